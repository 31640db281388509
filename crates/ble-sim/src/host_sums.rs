//! Sums over runs of what protocols count, and of how much they use their radios.

use std::collections::BTreeMap;

use ble_des_core::{Duration, NANOS_A_SECOND};
use ble_gap::CommandError;
use ble_gap::host::limits;
use ble_gap::params::Setup;
use serde::{Deserialize, Serialize};

use crate::exact_sum::ExactSum;
use crate::simulated::{Activity, Figure};

/// The protocols' figures in one run.
#[derive(Debug, Default)]
pub(crate) struct RunFigures {
    /// Each that any run has had, with its total if this run has added to it.
    totals: Vec<(String, Option<f64>)>,
}

impl RunFigures {
    pub(crate) fn clear(&mut self) {
        self.totals.iter_mut().for_each(|(_, total)| *total = None);
    }

    pub(crate) fn add(&mut self, figure: &str, amount: f64) -> Result<(), CommandError> {
        let place = self.totals.iter().position(|(name, _)| name == figure);
        let total = place.and_then(|place| self.totals[place].1).unwrap_or(0.0) + amount;
        if total.is_nan() || total.abs() > limits::FIGURE_VALUE {
            return Err(CommandError::FigureValue { figure: figure.to_owned(), amount });
        }
        match place {
            Some(place) => self.totals[place].1 = Some(total),
            None if !is_figure_name(figure) => return Err(CommandError::FigureName),
            None if self.totals.len() == limits::FIGURES => {
                return Err(CommandError::TooManyFigures);
            }
            None => self.totals.push((figure.to_owned(), Some(total))),
        }
        Ok(())
    }
}

fn is_figure_name(name: &str) -> bool {
    (1..=limits::FIGURE_NAME_CHARS).contains(&name.chars().count())
}

/// One figure, over the runs that have added to it. It is 0 in all others.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
struct FigureSums {
    runs: u64,
    sum: ExactSum,
    squares: ExactSum,
    /// The bits of its value, if that was the same in all of those runs.
    constant: Option<u64>,
}

impl FigureSums {
    fn of(value: f64) -> Self {
        let constant = Some(value.to_bits());
        Self { runs: 1, sum: ExactSum::of(value), squares: ExactSum::of(value * value), constant }
    }

    fn add(&mut self, other: &Self) {
        self.runs = self.runs.saturating_add(other.runs);
        self.sum.add(&other.sum);
        self.squares.add(&other.squares);
        self.constant = self.constant.filter(|_| self.constant == other.constant);
    }

    fn figure(&self, runs: u64) -> Figure {
        let count = runs as f64;
        // Rounding must not give equal values a spread, nor any values a negative one.
        let constant = self.constant.filter(|_| self.runs == runs).map(f64::from_bits);
        let mean = constant.unwrap_or(self.sum.value() / count);
        let spread =
            constant.map_or((self.squares.value() - count * mean * mean).max(0.0), |_| 0.0);
        Figure { mean, se: (runs > 1).then(|| (spread / (count - 1.0) / count).sqrt()) }
    }
}

/// How much the nodes of one group have used their radios.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
struct RadioSums {
    events: u128,
    listened_ns: u128,
}

/// What the runs of a point with a protocol add up to.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct HostSums {
    pub(crate) runs: u64,
    /// How long they lasted.
    elapsed_ns: u128,
    /// For each group of nodes, up to the last that has a protocol.
    groups: Vec<RadioSums>,
    figures: BTreeMap<String, FigureSums>,
}

impl HostSums {
    pub(crate) fn count_run(&mut self, elapsed: Duration, figures: &RunFigures) {
        self.runs += 1;
        self.elapsed_ns += u128::from(elapsed.as_nanos());
        for (name, total) in &figures.totals {
            total.iter().for_each(|total| self.add_figure(name, &FigureSums::of(*total)));
        }
    }

    /// Counts one node of a group, in the latest run.
    pub(crate) fn count_node(&mut self, group: usize, events: u64, listened: Duration) {
        let sums = RadioSums { events: events.into(), listened_ns: listened.as_nanos().into() };
        self.add_group(group, sums);
    }

    fn add_figure(&mut self, name: &str, more: &FigureSums) {
        match self.figures.get_mut(name) {
            Some(sums) => sums.add(more),
            None => drop(self.figures.insert(name.to_owned(), more.clone())),
        }
    }

    fn add_group(&mut self, group: usize, more: RadioSums) {
        self.groups.resize(self.groups.len().max(group + 1), RadioSums::default());
        let sums = &mut self.groups[group];
        sums.events = sums.events.saturating_add(more.events);
        sums.listened_ns = sums.listened_ns.saturating_add(more.listened_ns);
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.runs = self.runs.saturating_add(other.runs);
        self.elapsed_ns = self.elapsed_ns.saturating_add(other.elapsed_ns);
        other.groups.iter().enumerate().for_each(|(group, more)| self.add_group(group, *more));
        other.figures.iter().for_each(|(name, more)| self.add_figure(name, more));
    }

    /// Whether sums that were read from a file can be those of so many runs.
    pub(crate) fn is_possible(&self, runs: u64) -> bool {
        let is_possible = |(name, sums): (&String, &FigureSums)| {
            let Figure { mean, se } = sums.figure(runs);
            is_figure_name(name) && sums.runs <= runs && (mean + se.unwrap_or(0.0)).is_finite()
        };
        self.runs == runs && self.figures.iter().all(is_possible)
    }

    /// Each figure, by its name.
    pub(crate) fn figures(&self) -> BTreeMap<String, Figure> {
        self.figures.iter().map(|(name, sums)| (name.clone(), sums.figure(self.runs))).collect()
    }

    /// For each group of nodes that has a protocol, what its mean node does.
    pub(crate) fn activity(&self, setup: &Setup) -> Vec<Option<Activity>> {
        let each = setup.nodes.iter().enumerate().map(|(place, group)| {
            let sums = self.groups.get(place).filter(|_| group.host.is_some())?;
            let node_ns = self.elapsed_ns as f64 * f64::from(group.count);
            (node_ns > 0.0).then(|| Activity {
                events_a_second: sums.events as f64 * NANOS_A_SECOND / node_ns,
                listening_share: sums.listened_ns as f64 / node_ns,
            })
        });
        each.collect()
    }
}
