//! What a setting must achieve, and the values that do.

use std::fmt;

use ble_des_core::Duration;
use ble_report::{Format, Plot, Titles};
use ble_scenario::Colour;
use ble_study::results::{self, Aim, Energy, Prefer, Setting, Survey};

/// What some sweep variables are to be chosen for. It must hold at every value of the others.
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
///
/// // The interval and the power that make the battery last longest, and are still in time.
/// let longest_life = Goal::choose(["interval", "power"])
///     .maximize("energy.battery_days")
///     .require("simulated.within.0.share>=95%");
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
        Self::choose([variable]).require_share(share, aim)
    }

    /// The smallest such value, such as the fewest events at which 99.9% of messages are heard.
    pub fn smallest_for(variable: &str, share: f64, aim: Aim) -> Self {
        Self::largest_for(variable, share, aim).smallest_first()
    }

    /// Chooses these variables together. Unless an objective is named, the largest value of the
    /// first wins.
    pub fn choose(variables: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let names = variables.into_iter().map(|it| it.as_ref().trim_start_matches('$').to_owned());
        Self(results::Goal::choosing(names.collect()))
    }

    /// Has the smallest value of the first variable win.
    #[must_use]
    pub fn smallest_first(self) -> Self {
        Self(results::Goal { objective: None, prefer: Prefer::Smallest, ..self.0 })
    }

    /// Has the choice win that has most of a variable, or of a key of a point's JSON, such as
    /// `energy.battery_days`.
    #[must_use]
    pub fn maximize(self, key: &str) -> Self {
        Self(results::Goal { objective: Some(key.to_owned()), prefer: Prefer::Largest, ..self.0 })
    }

    /// The same for the least, as of `simulated.mean_s`.
    #[must_use]
    pub fn minimize(self, key: &str) -> Self {
        Self(results::Goal { prefer: Prefer::Smallest, ..self.maximize(key).0 })
    }

    /// Adds a requirement, as `KEY>=VALUE` or `KEY<=VALUE`. It is checked when the goal is
    /// [tuned](crate::Runner::tune), before any run.
    #[must_use]
    pub fn require(mut self, requirement: &str) -> Self {
        self.0.required.push(requirement.to_owned());
        self
    }

    /// Requires an [`Aim`] to reach `share`, in place of any earlier one. It counts as the first
    /// requirement.
    #[must_use]
    pub fn require_share(self, share: f64, aim: Aim) -> Self {
        Self(results::Goal { share: Some((aim, share)), ..self.0 })
    }

    /// Also finds [the front](Tuning::front).
    #[must_use]
    pub fn with_front(self) -> Self {
        Self(results::Goal { survey: self.0.survey.max(Survey::Front), ..self.0 })
    }

    /// Also judges the values that cannot win, so that the report shows the front, and every
    /// feasible stretch of a single variable.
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

    /// Whether the next choice's objective is within the noise of the winner's.
    pub fn is_tied(&self) -> bool {
        self.0.is_tied
    }

    /// The choices that no other beats on both the objective and the first requirement, among those
    /// that meet the other requirements. The best objective comes first. There are none unless they
    /// were [asked for](Goal::with_front).
    pub fn front(&self) -> impl Iterator<Item = TradeOff<'_>> {
        self.0.front.iter().flatten().map(TradeOff)
    }

    /// The first of its [plots](Self::plots).
    pub fn plot(&self, titles: Titles) -> Option<Plot> {
        self.plots(titles).into_iter().next()
    }

    /// The front, and the share at every value, as far as the goal had [a survey](Goal::with_survey).
    pub fn plots(&self, titles: Titles) -> Vec<Plot> {
        ble_report::tuning_plots(&self.0, titles)
    }

    /// The report, as one page that needs no other file.
    pub fn to_html(&self) -> String {
        ble_report::tuning_html(&self.0, &self.plots(Titles::Shown))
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

fn value_of(settings: &[Setting], name: &str) -> Option<String> {
    settings.iter().find(|it| it.name == name).map(|it| it.value.to_string())
}

/// A choice on [the front](Tuning::front).
#[derive(Debug, Clone, Copy)]
pub struct TradeOff<'a>(&'a results::TradeOff);

impl TradeOff<'_> {
    /// The value of a chosen variable, as a scenario would spell it.
    pub fn var(self, name: &str) -> Option<String> {
        value_of(&self.0.settings, name)
    }

    /// The objective's figure, in its worst case.
    pub fn objective(self) -> f64 {
        self.0.figures[0]
    }

    /// The first requirement's, if there is one.
    pub fn requirement(self) -> Option<f64> {
        self.0.figures.get(1).copied()
    }
}

/// One choice, simulated in full.
#[derive(Debug, Clone, Copy)]
pub struct Candidate<'a>(&'a results::Candidate);

impl<'a> Candidate<'a> {
    /// The first variable's value as a scenario would spell it, such as `152.5ms`.
    pub fn value(self) -> String {
        self.0.first().value.to_string()
    }

    /// The same of any chosen variable.
    pub fn var(self, name: &str) -> Option<String> {
        value_of(&self.0.settings, name)
    }

    /// The objective's figure in its worst case, unless some case has none.
    pub fn objective(self) -> Option<f64> {
        self.0.scores[0].figure.map(|it| it.value)
    }

    /// The same of each requirement, in order.
    pub fn requirements(self) -> Vec<Option<f64>> {
        self.0.scores[1..].iter().map(|score| score.figure.map(|it| it.value)).collect()
    }

    /// The place among those of the one with the least margin, or that falls furthest short.
    pub fn binds(self) -> Option<usize> {
        self.0.binds.map(|place| place - 1)
    }

    /// If it sets an interval or a window, what the controller is given, in units of 0.625 ms.
    pub fn controller_units(self) -> Option<f64> {
        self.0.first().controller_units
    }

    /// The lowest that the goal's share is, over the values of the other variables. It is NaN if
    /// the goal requires no share.
    pub fn share(self) -> f64 {
        self.0.share().unwrap_or(f64::NAN)
    }

    /// Whether the lower 95% confidence bound of that share meets the goal too, and likewise
    /// for every other requirement.
    pub fn is_sure(self) -> bool {
        self.0.is_sure
    }

    /// The currents where that share is lowest, if a radio is given.
    pub fn energy(self) -> Option<&'a Energy> {
        self.0.energy.as_ref()
    }
}
