//! What `tune` asks.

use ble_des_core::Duration;
use ble_scenario::{limits, suggestion};

use super::Gaps;
use crate::StudyError;

/// Which end of a figure is wanted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Prefer {
    /// The largest.
    Largest,
    /// The smallest.
    Smallest,
}

impl Prefer {
    /// A figure, turned so that more of it is better.
    pub(crate) fn score(self, value: f64) -> f64 {
        if self == Self::Largest { value } else { -value }
    }
}

/// The share that a goal is about. Each is simulated with the `until` that it needs.
///
/// With no target, events, messages and gaps are pooled over the pairs of nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Aim {
    /// Of the runs, those that are discovered by a deadline: among nodes, with every pair found,
    /// with `until: Connected`, those that are connected, and with `until: Delivered`, those in
    /// which every node has the message.
    Within(Duration),
    /// Of the target's events, those that are heard.
    EventsHeard,
    /// Of its messages, those that are heard.
    MessagesHeard,
    /// Of its events, those that the scanner which hears fewest hears.
    ByScanner,
    /// Of the gaps between its heard events or messages, those that are no longer than a deadline.
    Gaps(Duration),
    /// Of all devices, or of the ordered pairs of nodes, those that are found by a deadline. With
    /// `until: Delivered`, of the other nodes, those that have the message by then.
    Found(Duration),
}

impl Aim {
    /// The aim with this [name](Self::name), which must be given a deadline if it has one.
    #[doc(hidden)]
    pub fn named(name: &str, within: Option<Duration>) -> Result<Self, StudyError> {
        let time = within.unwrap_or_default();
        let all = [
            Self::Within(time),
            Self::EventsHeard,
            Self::MessagesHeard,
            Self::ByScanner,
            Self::Gaps(time),
            Self::Found(time),
        ];
        let refusal = match all.into_iter().find(|aim| aim.name() == name) {
            Some(aim) if aim.deadline() == within => return Ok(aim),
            Some(_) if within.is_none() => {
                "this goal needs a deadline: add one, as in --within 3s, or choose another --aim"
                    .to_owned()
            }
            Some(_) => "this --aim is counted up to the scenario's `horizon`: leave --within out"
                .to_owned(),
            None => format!("there is no such aim: {}", suggestion(name, all.map(Self::name))),
        };
        Err(StudyError::Goal(refusal))
    }

    /// The name of its figure in the JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Within(_) => "within",
            Self::EventsHeard => "events_heard",
            Self::MessagesHeard => "messages_heard",
            Self::ByScanner => "by_scanner",
            Self::Gaps(_) => "gaps",
            Self::Found(_) => "found",
        }
    }

    /// The horizon that it needs, where the `usual` one falls short of its deadline.
    pub(crate) fn horizon(self, usual: Duration) -> Duration {
        match self {
            Self::Gaps(time) if time >= usual => {
                (time * Gaps::DEADLINES_A_RUN).min(limits::HORIZON)
            }
            _ => self.deadline().unwrap_or_default().max(usual),
        }
    }

    /// Its deadline, if it has one.
    pub fn deadline(self) -> Option<Duration> {
        match self {
            Self::Within(time) | Self::Gaps(time) | Self::Found(time) => Some(time),
            Self::EventsHeard | Self::MessagesHeard | Self::ByScanner => None,
        }
    }
}

/// What some variables are to be chosen for. It must hold at every value of the others.
#[derive(Debug, Clone, PartialEq)]
pub struct Goal {
    /// The sweep variables to choose.
    pub variables: Vec<String>,
    /// The variable, or the key of a point, that makes a choice better. Without one, that is the
    /// first of the variables.
    pub objective: Option<String>,
    /// Which end of it wins.
    pub prefer: Prefer,
    /// The first requirement, if that is a least share of some aim.
    pub share: Option<(Aim, f64)>,
    /// The others, each as `KEY>=VALUE` or `KEY<=VALUE`.
    pub required: Vec<String>,
    /// How much is found out beyond the winner.
    pub survey: Survey,
}

impl Goal {
    /// The `prefer`red value of one variable, among those at which an aim reaches a share.
    pub fn plain(variable: &str, prefer: Prefer, aim: Aim, share: f64) -> Self {
        Self { prefer, share: Some((aim, share)), ..Self::choosing(vec![variable.to_owned()]) }
    }

    /// The largest value of the first of these, with nothing required.
    pub fn choosing(variables: Vec<String>) -> Self {
        Self {
            variables,
            objective: None,
            prefer: Prefer::Largest,
            share: None,
            required: Vec::new(),
            survey: Survey::No,
        }
    }

    /// Its aim and its share, if it is [plain](Self::plain).
    pub fn as_plain(&self) -> Option<(Aim, f64)> {
        let is_plain =
            self.variables.len() == 1 && self.objective.is_none() && self.required.is_empty();
        self.share.filter(|_| is_plain)
    }
}

/// Whether the choices that cannot win are judged too.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Survey {
    /// The search stops once it has its answer.
    No,
    /// It goes on to find the front.
    Front,
    /// It also judges every value of a single variable, to find each feasible stretch.
    Yes,
}

/// A figure that a goal judges choices by: its objective, or that of a requirement.
#[derive(Debug, Clone, PartialEq)]
pub struct Criterion {
    /// The name of a variable or of an aim, or a key of a point.
    pub key: String,
    /// What that stands for.
    pub subject: Subject,
    /// What it is measured in.
    pub unit: Unit,
    /// Which end of it is good.
    pub prefer: Prefer,
    /// The worst that it may be, if it is required.
    pub bound: Option<f64>,
    /// The deadline that it is for, if it has the same one at every point.
    pub deadline: Option<Duration>,
    /// Likewise, the share of its quantile.
    pub quantile: Option<f64>,
}

impl Criterion {
    /// Whether it is required and this figure is good enough, or it is not and there is any.
    pub fn is_met_by(&self, value: f64) -> bool {
        self.prefer.score(value) >= self.bound.map_or(f64::MIN, |it| self.prefer.score(it))
    }

    /// How far a figure falls short of what is required, as a share of that. A margin is negative.
    pub(crate) fn shortfall(&self, value: f64) -> f64 {
        let bound = self.bound.unwrap_or_default();
        self.prefer.score(bound - value) / if bound == 0.0 { 1.0 } else { bound.abs() }
    }
}

/// Where a criterion's figure comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    /// The sweep variable at this place.
    Variable(usize),
    /// Runs that end where an aim needs them to.
    Aim(Aim),
    /// A point's `energy`.
    Energy,
    /// Its `simulated`.
    Simulated,
    /// Its `predicted`.
    Predicted,
}

/// What a criterion's figure is measured in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    /// From 0 to 1.
    Share,
    /// Seconds.
    Seconds,
    /// Days.
    Days,
    /// Times a day.
    PerDay,
    /// µA.
    Microamps,
    /// µC.
    Microcoulombs,
    /// Anything else. A distance is in metres, and a speed in metres a second.
    Number,
}
