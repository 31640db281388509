//! Each run's latency. A study keeps only sums, so its runs are made again from their seed.

use ble_des_core::draw::DRAW_VERSION;
use ble_des_core::{Duration, RunId};
use ble_sim::Batches;
use web_time::Instant;

use crate::StudyError;
use crate::results::{Extent, PointResult, Study};
use crate::study::{Plan, Progress};

/// This many runs are held at a time.
const BATCH: u64 = 4_096;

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
        Extent::Interrupted => Some("were interrupted"),
        Extent::Whole | Extent::Preview | Extent::Shard(_) => None,
    };
    if let Some(obstacle) = obstacle {
        return Err(StudyError::Request(format!(
            "these runs {obstacle}, so their latencies cannot be replayed"
        )));
    }
    let runs = |result: &PointResult| result.simulated.as_ref().map_or(0, |it| it.runs);
    let (pool, began) = (plan.pool()?, Instant::now());
    let (all, mut made) = (points.iter().map(runs).sum::<u64>() as f64, 0.0);
    for result in points {
        let point = &result.point;
        let batches = Batches::new(&point.setup, point.seed, &[], plan.backend(point)?, plan.stop);
        let first = match study.extent {
            Extent::Shard(shard) => shard.part_of(point.runs).start,
            _ => 0,
        };
        let end = first + runs(result);
        for start in (first..end).step_by(BATCH as usize) {
            if plan.stop.is_requested() {
                return Err(StudyError::Interrupted);
            }
            let latencies = pool
                .install(|| batches.latencies(start..end.min(start + BATCH)))
                .map_err(StudyError::halted)?;
            take(result, RunId(start), &latencies)?;
            made += latencies.len() as f64;
            let remaining = std::time::Duration::try_from_secs_f64(
                began.elapsed().as_secs_f64() * (all - made) / made,
            )
            .ok();
            plan.watcher.inspect(|watcher| watcher(Progress::new(made / all, remaining)));
        }
    }
    Ok(())
}
