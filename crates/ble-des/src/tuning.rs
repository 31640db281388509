//! What a setting must achieve, and the values that do.

use std::fmt;

use ble_des_core::Duration;
use ble_report::{Format, Plot, Titles};
use ble_scenario::Colour;
use ble_study::results::{self, Aim, Energy, Prefer, Survey};

/// What a value of a sweep variable must achieve, for every value of the other variables.
///
/// [`Tuning`] shows how to meet one.
///
/// ```
/// use ble_des::{Aim, Duration, Goal};
///
/// // The longest interval at which 99% of the runs find the target within 3 s.
/// let found_in_time = Goal::largest("interval", 0.99, Duration::from_secs(3));
///
/// // The fewest events a message at which 99.9% of the messages are heard.
/// let messages_heard = Goal::smallest_for("events", 0.999, Aim::MessagesHeard);
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Goal(pub(crate) results::Goal);

impl Goal {
    /// The largest value of `variable` at which `share` of the runs are found `within` a deadline.
    pub fn largest(variable: &str, share: f64, within: Duration) -> Self {
        Self::largest_for(variable, share, Aim::Within(within))
    }

    /// The smallest such value.
    pub fn smallest(variable: &str, share: f64, within: Duration) -> Self {
        Self::smallest_for(variable, share, Aim::Within(within))
    }

    /// The largest value of `variable` at which any [`Aim`] reaches `share`.
    pub fn largest_for(variable: &str, share: f64, aim: Aim) -> Self {
        let variable = variable.trim_start_matches('$').to_owned();
        Self(results::Goal { variable, aim, share, prefer: Prefer::Largest, survey: Survey::No })
    }

    /// The smallest such value, such as the fewest events at which 99.9% of messages are heard.
    pub fn smallest_for(variable: &str, share: f64, aim: Aim) -> Self {
        Self(results::Goal {
            prefer: Prefer::Smallest,
            ..Self::largest_for(variable, share, aim).0
        })
    }

    /// Also judges the values that cannot win, so that the report shows every feasible stretch.
    #[must_use]
    pub fn with_survey(self) -> Self {
        Self(results::Goal { survey: Survey::Yes, ..self.0 })
    }
}

/// The answer to a [`Goal`]. It displays as the command's table.
///
/// ```
/// use ble_des::{Duration, Goal, Runner, Scenario};
///
/// let scenario = Scenario::parse(r#"Scenario(
///     runs: 100, sweep: {"interval": ["50ms", "100ms", "2s"]},
///     scanners: [(window: "30ms", interval: "60ms")],
///     target: (adv_interval: "$interval"),
/// )"#)?;
/// let goal = Goal::largest("interval", 0.9, Duration::from_secs(1));
/// let tuning = Runner::new().tune(&scenario, &goal)?;
///
/// let best = tuning.best().unwrap();
/// assert_eq!(best.value(), "100ms");
/// assert_eq!(best.controller_units(), Some(160.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Tuning(pub(crate) results::Tuning);

impl Tuning {
    /// The winner, if any value meets the goal.
    pub fn best(&self) -> Option<Candidate<'_>> {
        self.0.best.as_ref().map(Candidate)
    }

    /// The next values that meet it, best first.
    pub fn runners_up(&self) -> impl Iterator<Item = Candidate<'_>> {
        self.0.runners_up.iter().map(Candidate)
    }

    /// The best value that is [sure](Candidate::is_sure) to meet it, if any is.
    pub fn best_sure(&self) -> Option<Candidate<'_>> {
        self.0.best_sure.as_ref().map(Candidate)
    }

    /// About how many runs would make the winner sure, if it is not and its share held.
    pub fn runs_needed(&self) -> Option<u64> {
        self.0.runs_needed
    }

    /// Whether the winner is the best value that was offered, so that a better may lie beyond.
    pub fn is_end_of_range(&self) -> bool {
        self.0.is_end_of_range
    }

    /// The share at every value, if the goal had [a survey](Goal::with_survey) of several.
    pub fn plot(&self, titles: Titles) -> Option<Plot> {
        ble_report::tuning_plot(&self.0, titles)
    }

    /// The report, as one page that needs no other file.
    pub fn to_html(&self) -> String {
        ble_report::tuning_html(&self.0, self.plot(Titles::Shown).as_ref())
    }

    /// The value that came closest, if none meets it.
    pub fn nearest_miss(&self) -> Option<Candidate<'_>> {
        self.0.nearest_miss.as_ref().map(Candidate)
    }

    /// What to know about the scenario and the winner.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// As the command prints it.
    pub fn render(&self, format: Format) -> String {
        format.tuning(&self.0)
    }
}

impl fmt::Display for Tuning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.render(Format::Table(Colour::Plain)).trim_end())
    }
}

/// One value of the variable, simulated in full.
#[derive(Debug, Clone, Copy)]
pub struct Candidate<'a>(&'a results::Candidate);

impl<'a> Candidate<'a> {
    /// The value as a scenario would spell it, such as `152.5ms`.
    pub fn value(self) -> String {
        self.0.value.to_string()
    }

    /// If it sets an interval or a window, what the controller is given, in units of 0.625 ms.
    pub fn controller_units(self) -> Option<f64> {
        self.0.controller_units
    }

    /// The lowest that the goal's share is, over the values of the other variables.
    pub fn share(self) -> f64 {
        self.0.cases[self.0.binding].share
    }

    /// Whether the lower 95% confidence bound of that share meets the goal too.
    pub fn is_sure(self) -> bool {
        self.0.is_sure
    }

    /// The currents where that share is lowest, if a radio is given.
    pub fn energy(self) -> Option<&'a Energy> {
        self.0.energy.as_ref()
    }
}
