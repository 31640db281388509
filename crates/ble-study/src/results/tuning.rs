//! What `tune` asks and answers.

use std::path::PathBuf;

use ble_des_core::{Duration, Seed};
use ble_gap::params::{Question, Setup};
use ble_scenario::{Value, Variable, limits, suggestion};

use super::{Energy, Gaps};
use crate::StudyError;

/// Which end of the feasible values is wanted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Prefer {
    /// The largest.
    Largest,
    /// The smallest.
    Smallest,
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

/// What a value must achieve for every value of the other variables.
#[derive(Debug, Clone, PartialEq)]
pub struct Goal {
    /// The sweep variable to choose.
    pub variable: String,
    /// What is counted.
    pub aim: Aim,
    /// The least that its share may be.
    pub share: f64,
    /// Which of the feasible values wins.
    pub prefer: Prefer,
    /// Whether every value is judged, for the report.
    pub survey: Survey,
}

/// Whether the values that cannot win are judged too.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Survey {
    /// The search stops once it has its answer.
    No,
    /// It goes on, to find every feasible stretch.
    Yes,
}

/// One value of the variable, simulated until it is clear whether it meets the goal.
#[derive(Debug, Clone)]
pub struct Reading {
    /// The value.
    pub value: Value,
    /// What orders it among the others: its magnitude, or the number of radios that it places.
    pub size: f64,
    /// Its lowest share, from as many runs as made that clear.
    pub share: f64,
    /// Whether it meets the goal.
    pub is_feasible: bool,
}

/// The answer to a [`Goal`].
#[derive(Debug, Clone)]
pub struct Tuning {
    /// The scenario's name, which is the user's text.
    pub name: String,
    /// The scenario's file, if it has one.
    pub file: Option<PathBuf>,
    /// The scenario with its defaults and flags filled in.
    pub resolved: String,
    /// The seed of its first point.
    pub seed: Seed,
    /// What was asked.
    pub goal: Goal,
    /// What its share is about.
    pub question: Question,
    /// Whether its scanners are too many for a column each.
    pub has_many_scanners: bool,
    /// The variable that it names.
    pub variable: Variable,
    /// The winner, if any value is feasible.
    pub best: Option<Candidate>,
    /// The next feasible values, best first.
    pub runners_up: Vec<Candidate>,
    /// The best value that is sure to meet it, if any is.
    pub best_sure: Option<Candidate>,
    /// About how many runs would make the winner sure, if it is not and its share held.
    pub runs_needed: Option<u64>,
    /// Whether the winner is the best value that was offered, so that a better may lie beyond.
    pub is_end_of_range: bool,
    /// Every value in rising order, if a survey was asked for.
    pub readings: Vec<Reading>,
    /// The value that came closest, if none is feasible.
    pub nearest_miss: Option<Candidate>,
    /// How many values the variable has.
    pub values: usize,
    /// How many of them were simulated.
    pub simulated_values: usize,
    /// What the user should know.
    pub warnings: Vec<String>,
    /// How long it took.
    pub wall: std::time::Duration,
}

/// One value of the variable, simulated in full.
#[derive(Debug, Clone)]
pub struct Candidate {
    /// The value.
    pub value: Value,
    /// If it sets an interval or window, what the controller is given, in units of 0.625 ms.
    pub controller_units: Option<f64>,
    /// If it sets a `grid` or `positions`, how many radios that makes.
    pub headcount: Option<Headcount>,
    /// One for each combination of the other variables, in the file's order.
    pub cases: Vec<Case>,
    /// The case with the lowest share. That share less the goal's is the margin.
    pub binding: usize,
    /// Whether the lower 95% confidence bound of every case meets the goal too.
    pub is_sure: bool,
    /// The currents of that case, where a radio is given.
    pub energy: Option<Energy>,
}

/// How many radios of one kind a point has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Headcount {
    /// `scanner`, `node` or `device`.
    pub noun: &'static str,
    /// How many there are.
    pub count: u64,
}

impl Headcount {
    /// Those whose number a variable sets by a `grid` or `positions`, if it does.
    pub fn of(variable: &Variable, setup: &Setup) -> Option<Self> {
        let nodes = || setup.nodes.iter().map(|group| u64::from(group.count)).sum();
        variable.fields.iter().find_map(|path| {
            let (list, field) = path.split_once('.')?;
            let (noun, count) = match list {
                _ if !["grid", "positions"].contains(&field) => return None,
                "scanners" => ("scanner", setup.plain_scanners().len() as u64),
                "nodes" => ("node", nodes()),
                "crowd" => {
                    ("device", setup.plain_crowd().iter().map(|it| u64::from(it.count)).sum())
                }
                _ => return None,
            };
            Some(Self { noun, count })
        })
    }
}

/// Where a case does worst.
#[derive(Debug, Clone, PartialEq)]
pub struct Weakest {
    /// A scanner with its place, or a place of the floor.
    pub name: String,
    /// The share there.
    pub share: f64,
}

/// A candidate at one combination of the other variables.
#[derive(Debug, Clone)]
pub struct Case {
    /// The other variables, by name.
    pub vars: Vec<(String, Value)>,
    /// Its scanners, as `window/interval`. A group of nodes counts once, and many are summed up.
    pub scanners: String,
    /// The scanner that hears fewest, or the worst place of a map, if the aim has one.
    pub weakest: Option<Weakest>,
    /// The simulated share that the goal aims at.
    pub share: f64,
    /// That share's standard error.
    pub se: f64,
}
