//! What a point's runs say before they are all made.

use ble_scenario::Point;
use ble_sim::Tally;

/// Fewer runs say too little about their own spread.
const FEWEST_RUNS: u64 = 30;

/// What the runs of one point have given so far.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The point's place in the sweep, from 0.
    pub point: usize,
    /// How many of its runs have ended, with those that were saved earlier.
    pub runs: u64,
    /// How many of those discovered the target.
    pub discovered: u64,
    /// Its main figure, once enough runs show it.
    pub figure: Option<RunningFigure>,
}

/// A point's main figure so far, with its standard error.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum RunningFigure {
    /// The mean latency of the discovered runs.
    MeanLatency {
        /// In seconds.
        mean_s: f64,
        /// Its standard error.
        se_s: f64,
    },
    /// With `until: Horizon`, the share of the target's events that were heard.
    EventsHeard {
        /// From 0 to 1.
        share: f64,
        /// Its standard error.
        se: f64,
    },
    /// At a site, the share of the devices that are found by its first deadline.
    DevicesFound {
        /// From 0 to 1.
        share: f64,
        /// Its standard error.
        se: f64,
    },
}

impl Estimate {
    pub(super) fn of(point: usize, settings: &Point, tally: &Tally) -> Self {
        let (runs, discovered) = (tally.runs(), tally.discovered());
        if settings.setup.is_site() {
            let found = tally.pooled().and_then(|it| it.found_within.first());
            let figure = found.filter(|_| runs >= FEWEST_RUNS).and_then(|found| {
                Some(RunningFigure::DevicesFound { share: found.share(), se: found.error(runs)? })
            });
            return Self { point, runs, discovered, figure };
        }
        let figure = || match tally.events() {
            Some(events) => {
                Some(RunningFigure::EventsHeard { share: events.share(), se: events.error(runs)? })
            }
            None => Some(RunningFigure::MeanLatency {
                mean_s: tally.mean()?,
                se_s: tally.standard_error()?,
            }),
        };
        // Either figure's spread comes from the runs that heard something.
        Self { point, runs, discovered, figure: figure().filter(|_| discovered >= FEWEST_RUNS) }
    }
}
