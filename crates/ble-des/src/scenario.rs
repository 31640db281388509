//! Scenarios, and how to run them.

use std::num::NonZeroUsize;
use std::path::Path;

use ble_gap::{Schedule, SharedSchedule};
use ble_scenario::{Overrides, ScenarioError, Source};
use ble_sim::{EngineChoice, Stop};
use ble_study::{Amount, Plan, Predicting, StudyError};

use crate::Results;

/// A scenario, every point of which has been checked.
#[derive(Debug, Clone)]
pub struct Scenario(ble_scenario::Scenario);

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

/// How a scenario is run. None of it changes a simulated figure.
#[derive(Debug, Clone, Copy)]
pub struct Options {
    engine: EngineChoice,
    threads: Option<NonZeroUsize>,
    predicting: Predicting,
}

impl Default for Options {
    /// The quickest engine on all cores, with predictions.
    fn default() -> Self {
        Self { engine: EngineChoice::Auto, threads: None, predicting: Predicting::Yes }
    }
}

impl Options {
    /// Chooses the engine.
    #[must_use]
    pub fn engine(self, engine: EngineChoice) -> Self {
        Self { engine, ..self }
    }

    /// Uses this many threads.
    #[must_use]
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Leaves the predictions out.
    #[must_use]
    pub fn without_prediction(self) -> Self {
        Self { predicting: Predicting::No, ..self }
    }
}

impl Scenario {
    /// Reads a scenario from its text.
    pub fn parse(text: &str) -> Result<Self, ScenarioError> {
        Self::parse_with(text, &Schedules::new())
    }

    /// Reads a scenario that may name your own schedules.
    pub fn parse_with(text: &str, schedules: &Schedules) -> Result<Self, ScenarioError> {
        let overrides = Overrides { schedules: schedules.0.clone(), ..Overrides::default() };
        ble_scenario::Scenario::parse(
            &Source::from_reader("scenario", text.as_bytes())?,
            &overrides,
        )
        .map(Self)
    }

    /// Reads a scenario from a file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        ble_scenario::Scenario::parse(&Source::read(path.as_ref())?, &Overrides::default())
            .map(Self)
    }

    /// What is allowed in it but doubtful, such as a value outside the specification.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// Simulates and predicts every point, on all cores.
    pub fn run(&self) -> Result<Results, StudyError> {
        self.run_with(&Options::default())
    }

    /// Simulates every point as `options` say.
    pub fn run_with(&self, options: &Options) -> Result<Results, StudyError> {
        let (Options { engine, threads, predicting }, stop) = (*options, Stop::default());
        ble_study::run(&self.0, &Plan { engine, threads, predicting, ..Plan::new(&stop) })
            .map(Results)
    }

    /// Predicts every point, and simulates none.
    pub fn predict(&self) -> Result<Results, StudyError> {
        ble_study::run(&self.0, &Plan { amount: Amount::Nothing, ..Plan::new(&Stop::default()) })
            .map(Results)
    }
}
