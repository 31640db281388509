//! Each run's latency. A study keeps only sums, so its runs are made again from their seed.

use std::ops::Range;

use ble_des_core::draw::DRAW_VERSION;
use ble_des_core::{Duration, RunId};
use ble_sim::Batches;
use web_time::Instant;

use crate::StudyError;
use crate::results::{Extent, PointResult, Study};
use crate::study::{BATCH, Meter, Plan};

/// Up to this many runs are held at a time.
const MOST_HELD: u64 = 4_096;

/// Calls `make` on one range of `runs` after another. They grow only while they are quick, so that
/// slow runs show their progress too.
pub(crate) fn in_batches(
    runs: Range<u64>,
    first_size: u64,
    plan: &Plan<'_>,
    mut make: impl FnMut(Range<u64>) -> Result<(), StudyError>,
) -> Result<(), StudyError> {
    let mut start = runs.start;
    let mut size = first_size;
    while start < runs.end {
        if plan.stop.is_requested() {
            return Err(StudyError::Interrupted);
        }
        let began = Instant::now();
        make(start..runs.end.min(start + size))?;
        start += size;
        if began.elapsed() < BATCH {
            size = MOST_HELD.min(2 * size);
        }
    }
    Ok(())
}

/// Gives `take` the latencies of some of a study's points in order, a batch at a time, each with
/// its point and its first run.
pub fn replay(
    study: &Study,
    points: &[PointResult],
    plan: &Plan<'_>,
    mut take: impl FnMut(&PointResult, RunId, &[Option<Duration>]) -> Result<(), StudyError>,
) -> Result<(), StudyError> {
    let obstacle = match study.extent {
        _ if study.trace.is_some() => Some("were read from a trace"),
        _ if study.draw_version != DRAW_VERSION => Some("were made by another release's draws"),
        _ if study.is_outdated => Some("were made by an earlier release's rules"),
        _ if study.lacks_code => Some("were merged without the code of their protocol or schedule"),
        Extent::Interrupted => Some("were interrupted"),
        Extent::Whole | Extent::Preview | Extent::Shard(_) => None,
    };
    if let Some(obstacle) = obstacle {
        return Err(StudyError::Request(format!(
            "these runs {obstacle}, so their latencies cannot be replayed"
        )));
    }
    let runs = |result: &PointResult| result.simulated.as_ref().map_or(0, |it| it.runs);
    let pool = plan.pool()?;
    let meter = Meter::new(points.iter().map(runs).sum());
    let replay_point = |result: &PointResult| {
        let point = &result.point;
        let batches = Batches::new(&point.setup, point.seed, &[], plan.backend(point)?, plan.stop);
        let start = match study.extent {
            Extent::Shard(shard) => shard.part_of(point.runs).start,
            _ => 0,
        };
        in_batches(start..start + runs(result), pool.current_num_threads() as u64, plan, |runs| {
            let make = || meter.batch(|| batches.latencies(runs.clone()));
            let latencies = pool.install(make).map_err(StudyError::halted)?;
            take(result, RunId(runs.start), &latencies)?;
            meter.add(latencies.len() as u64);
            meter.tell(plan);
            Ok(())
        })
    };
    meter.watch(plan, || points.iter().try_for_each(replay_point))
}
