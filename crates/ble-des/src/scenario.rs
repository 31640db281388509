//! Scenarios, and changes to them.

use std::fmt::Display;
use std::io::Read;
use std::path::Path;

use ble_des_core::Seed;
use ble_gap::host::SharedProtocol;
use ble_gap::{Protocol, Schedule, SharedSchedule};
use ble_scenario::{Assignment, ScenarioError, Source};
use ble_study::StudyError;

use crate::{Options, Results, Runner};

/// A scenario, every point of which has been checked.
///
/// ```
/// use ble_des::Scenario;
///
/// let scenario = Scenario::parse(r#"Scenario(
///     runs: 100,
///     scanners: [(window: "30ms", interval: "60ms")],
///     target: (adv_interval: "100ms"),
/// )"#)?;
/// println!("{}", scenario.run()?);
///
/// // An error shows the line, the cause and the fix.
/// let error = Scenario::parse("Scenario(rnus: 100)").unwrap_err();
/// assert!(error.to_string().contains("`runs`"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Scenario(pub(crate) ble_scenario::Scenario);

/// Your own advertising schedules. A scenario names one as `mode: Custom("its name")`.
#[derive(Debug, Clone, Default)]
pub struct Schedules(Vec<SharedSchedule>);

impl Schedules {
    /// No schedule.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a schedule, in place of any that has the same name.
    #[must_use]
    pub fn with(mut self, schedule: impl Schedule + 'static) -> Self {
        self.0.retain(|other| other.name() != schedule.name());
        self.0.push(SharedSchedule::new(schedule));
        self
    }
}

/// Your own protocols. A group of nodes names one as `protocol: Custom("its name")`.
#[derive(Debug, Clone, Default)]
pub struct Protocols(Vec<SharedProtocol>);

impl Protocols {
    /// No protocol.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a protocol, in place of any that has the same name. `make` gives its state for one node
    /// and run, and is often `MyProtocol::default`.
    #[must_use]
    pub fn with<P: Protocol + 'static>(
        mut self,
        name: &str,
        make: impl Fn() -> P + Send + Sync + 'static,
    ) -> Self {
        self.0.retain(|other| other.name() != name);
        self.0.push(SharedProtocol::new(name, make));
        self
    }

    /// Reads a scenario that may name these protocols. To read a file, or to name schedules too,
    /// use [`Overrides::protocols`].
    pub fn parse(&self, text: &str) -> Result<Scenario, ScenarioError> {
        Scenario::read("scenario", text.as_bytes(), &Overrides::new().protocols(self))
    }
}

/// Changes to a scenario from outside its file.
///
/// ```
/// use ble_des::{Overrides, Scenario};
///
/// let text = r#"Scenario(scanners: [(preset: "windows")], target: (adv_interval: "100ms"))"#;
/// let overrides = Overrides::new().runs(100).seed(7).set("target.payload", "[0, 31]");
/// let scenario = Scenario::read("beacon", text.as_bytes(), &overrides)?;
/// assert_eq!(scenario.run()?.points().len(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Overrides(ble_scenario::Overrides);

impl Overrides {
    /// No change.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives a sweep variable, or a field's path such as `target.payload`, one value, a list or a
    /// range, as `--set` does.
    #[must_use]
    pub fn set(mut self, variable: &str, value: impl Display) -> Self {
        self.0.set.push(Assignment::new(variable, &value.to_string()));
        self
    }

    /// Replaces the seed.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.0.seed = Some(Seed(seed));
        self
    }

    /// Replaces the number of runs a point.
    #[must_use]
    pub fn runs(mut self, runs: u64) -> Self {
        self.0.runs = Some(runs);
        self
    }

    /// Lets the scenario name these schedules.
    #[must_use]
    pub fn schedules(mut self, schedules: &Schedules) -> Self {
        self.0.code.schedules.clone_from(&schedules.0);
        self
    }

    /// Lets the scenario name these protocols.
    #[must_use]
    pub fn protocols(mut self, protocols: &Protocols) -> Self {
        self.0.code.protocols.clone_from(&protocols.0);
        self
    }
}

impl Scenario {
    /// Reads a scenario from its text.
    pub fn parse(text: &str) -> Result<Self, ScenarioError> {
        Self::parse_with(text, &Schedules::new())
    }

    /// Reads a scenario that may name your own schedules.
    pub fn parse_with(text: &str, schedules: &Schedules) -> Result<Self, ScenarioError> {
        Self::read("scenario", text.as_bytes(), &Overrides::new().schedules(schedules))
    }

    /// The same as [`Self::parse`]. Errors call the text `name`.
    #[doc(hidden)]
    pub fn parse_named(name: &str, text: &str) -> Result<Self, ScenarioError> {
        let overrides = Overrides::new();
        ble_scenario::Scenario::parse(&Source::from_text(name, text)?, &overrides.0).map(Self)
    }

    /// Reads a scenario from a file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        Self::load_with(path, &Overrides::new())
    }

    /// Reads a scenario from a file, and changes it.
    pub fn load_with(path: impl AsRef<Path>, overrides: &Overrides) -> Result<Self, ScenarioError> {
        ble_scenario::Scenario::parse(&Source::read(path.as_ref())?, &overrides.0).map(Self)
    }

    /// Reads a scenario from any input, and changes it. Errors call the input `name`.
    pub fn read(
        name: &str,
        input: impl Read,
        overrides: &Overrides,
    ) -> Result<Self, ScenarioError> {
        ble_scenario::Scenario::parse(&Source::from_reader(name, input)?, &overrides.0).map(Self)
    }

    /// Its text with the defaults and overrides filled in, which reads back to the same points.
    pub fn resolved(&self) -> &str {
        &self.0.resolved
    }

    /// What is allowed in it but doubtful, such as a value outside the specification.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// Simulates and predicts every point, on all cores.
    pub fn run(&self) -> Result<Results, StudyError> {
        Runner::new().run(self)
    }

    /// Simulates every point as `options` say.
    pub fn run_with(&self, options: &Options) -> Result<Results, StudyError> {
        Runner::new().options(*options).run(self)
    }

    /// Predicts every point, and simulates none.
    pub fn predict(&self) -> Result<Results, StudyError> {
        Runner::new().predict(self)
    }
}
