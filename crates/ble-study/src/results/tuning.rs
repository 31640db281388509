//! What `tune` answers.

use std::path::PathBuf;

use ble_des_core::{Bounded, Seed};
use ble_gap::params::{Question, Setup};
use ble_scenario::{Value, Variable};

use super::{Criterion, Energy, Goal};

/// One value of a single variable, simulated until it is clear whether it meets the goal.
#[derive(Debug, Clone)]
pub struct Reading {
    /// The value.
    pub value: Value,
    /// What orders it among the others: its magnitude, or the number of radios that it places.
    pub size: Option<f64>,
    /// The figure of the first requirement, or else of the objective, in its worst case.
    pub figure: Option<Bounded>,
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
    /// Its objective, and then each of its requirements.
    pub criteria: Vec<Criterion>,
    /// What its figures are about.
    pub question: Question,
    /// Whether its scanners are too many for a column each.
    pub has_many_scanners: bool,
    /// The variables that it names.
    pub variables: Vec<Variable>,
    /// The winner, if any choice is feasible.
    pub best: Option<Candidate>,
    /// The next feasible choices, best first.
    pub runners_up: Vec<Candidate>,
    /// The best choice that is sure to meet the goal, if any is.
    pub best_sure: Option<Candidate>,
    /// About how many runs would make the winner sure, if it is not and its shares held.
    pub runs_needed: Option<u64>,
    /// Whether the winner is at an end of what was offered, so that a better may lie beyond.
    pub is_end_of_range: bool,
    /// Whether the next choice's objective is within the noise of the winner's.
    pub is_tied: bool,
    /// The choices that no other beats on both the objective and the first requirement, among those
    /// that meet the other requirements, if they were sought. The best objective comes first.
    pub front: Option<Vec<TradeOff>>,
    /// Every value in rising order, if a survey was asked for.
    pub readings: Vec<Reading>,
    /// The choice that came closest, if none is feasible.
    pub nearest_miss: Option<Candidate>,
    /// How many choices there are.
    pub values: usize,
    /// How many of them were simulated.
    pub simulated_values: usize,
    /// What the answer takes for granted, in sentences.
    pub assumptions: Vec<String>,
    /// What the user should know.
    pub warnings: Vec<String>,
    /// How long it took.
    pub wall: std::time::Duration,
}

impl Tuning {
    /// What makes one choice better.
    pub fn objective(&self) -> &Criterion {
        &self.criteria[0]
    }

    /// What a choice must meet.
    pub fn requirements(&self) -> &[Criterion] {
        &self.criteria[1..]
    }
}

/// The value that a choice gives one variable.
#[derive(Debug, Clone, PartialEq)]
pub struct Setting {
    /// The variable's name.
    pub name: String,
    /// The value.
    pub value: Value,
    /// If it sets an interval or window, what the controller is given, in units of 0.625 ms.
    pub controller_units: Option<f64>,
    /// If it sets a `grid` or `positions`, how many radios that makes.
    pub headcount: Option<Headcount>,
}

/// A choice on the front.
#[derive(Debug, Clone)]
pub struct TradeOff {
    /// The chosen variables, and then any that move together with them.
    pub settings: Vec<Setting>,
    /// The figure of each criterion, in its worst case.
    pub figures: Vec<f64>,
    /// The shortest life of a battery in any case.
    pub battery_days: Option<f64>,
    /// Whether it meets the first requirement too.
    pub is_feasible: bool,
}

/// How a candidate does by one criterion.
#[derive(Debug, Clone, Copy)]
pub struct Score {
    /// The figure in its worst case, with its 95% interval or the prediction's bounds. It is `None`
    /// if some case lacks it.
    pub figure: Option<Bounded>,
    /// The place of that case.
    pub case: usize,
    /// Whether every case is good enough.
    pub is_met: bool,
    /// Whether the worse end of every case's interval is too.
    pub is_sure: bool,
}

/// One choice, simulated in full.
#[derive(Debug, Clone)]
pub struct Candidate {
    /// The chosen variables, and then any that move together with them.
    pub settings: Vec<Setting>,
    /// One for each criterion.
    pub scores: Vec<Score>,
    /// The criterion that is required and has the least margin, or falls furthest short.
    pub binds: Option<usize>,
    /// One for each combination of the other variables, in the file's order.
    pub cases: Vec<Case>,
    /// The worst case of the first share that is required, or else of what binds.
    pub binding: usize,
    /// Whether every requirement is sure to be met.
    pub is_sure: bool,
    /// The currents of the case that decides a battery's life, if that is a criterion, and
    /// otherwise of the binding one.
    pub energy: Option<Energy>,
}

impl Candidate {
    /// That of the first chosen variable.
    pub fn first(&self) -> &Setting {
        &self.settings[0]
    }

    /// The lowest that the first required share is, if one is.
    pub fn share(&self) -> Option<f64> {
        self.cases[self.binding].share
    }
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
    /// The figure of each criterion.
    pub figures: Vec<Option<f64>>,
    /// The first share that is required, if one is.
    pub share: Option<f64>,
    /// That share's standard error, if it is simulated.
    pub se: Option<f64>,
}
