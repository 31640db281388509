//! The runs of a point whose bursts are over.

use ble_gap::params::Until;
use ble_scenario::Point;
use ble_sim::{Batches, Tally};

use super::conclusion::conclude;
use super::plan::{Amount, Plan};
use crate::results::{PointResult, has_many_alike};
use crate::{Forecast, StudyError};

/// These runs are neither saved nor shared among shards, so they stop at about this many events.
/// That is a second or less for the `fast` engine.
const MOST_EVENTS: f64 = 2e7;
/// If the events allow fewer runs than this, they would say too little.
const FEWEST_RUNS: u64 = 30;

/// The figures of a point without bursts. They follow from the point alone, so a merge gives what
/// one run does.
pub(super) fn result(
    steady: &Point,
    forecast: Option<Forecast>,
    plan: &Plan<'_>,
) -> Result<PointResult, StudyError> {
    if plan.amount == Amount::Nothing {
        return Ok(conclude(steady, None, forecast));
    }
    let backend = plan.backend(steady)?;
    let batches = Batches::new(&steady.setup, steady.seed, &steady.deadlines, backend, plan.stop);
    let mut tally = Tally::default();
    while let Some(runs) = next_stage(steady, &tally).filter(|_| !plan.stop.is_requested()) {
        match batches.make(tally.runs()..runs, None).map_err(StudyError::halted) {
            Err(StudyError::Interrupted) => break,
            made => tally.add(&made?),
        }
    }
    let is_enough = tally.runs() >= steady.runs.min(FEWEST_RUNS);
    Ok(conclude(steady, is_enough.then_some((backend.engine(), &tally)), forecast))
}

/// How many runs there are to be after the next stage, if there is one. Each stage doubles them.
fn next_stage(point: &Point, tally: &Tally) -> Option<u64> {
    let setup = &point.setup;
    let horizon = setup.horizon.as_secs_f64();
    let made = tally.runs();
    let seconds_a_run = match setup.until {
        Until::Horizon => horizon,
        _ => {
            let found = tally.discovered() as f64 * tally.mean().unwrap_or(0.0);
            (found + (made - tally.discovered()) as f64 * horizon) / made.max(1) as f64
        }
    };
    let crowd: f64 = setup.groups().map(|it| f64::from(it.count) * it.mean_rate()).sum();
    let target = setup.has_target().then(|| setup.target.mean_interval().as_secs_f64().recip());
    // Each node that scans has to judge each event, and so has each scanner of many.
    let is_large = setup.is_site() || has_many_alike(point);
    let spared = if is_large { 0 } else { setup.plain_scanners().len() };
    let listeners = (setup.scanners.len() - spared).max(1);
    let rate = (crowd + target.unwrap_or(0.0)) * listeners as f64;
    let events_a_run = rate * seconds_a_run + (1 + setup.neighbours()) as f64;
    let affordable = point.runs.min((MOST_EVENTS / events_a_run) as u64);
    let is_worth_it = affordable > made && affordable >= point.runs.min(FEWEST_RUNS);
    is_worth_it.then(|| affordable.min(2 * made + 1))
}
