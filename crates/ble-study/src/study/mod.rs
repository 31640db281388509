//! Makes a study: every point's runs, its prediction and its verdict.

mod conclusion;
mod estimate;
mod forecaster;
mod merge;
mod meter;
mod plan;
mod precision;
mod progress;
mod progress_meter;
mod runs;
mod sharpen;
mod state;
mod steady;
mod survey;

pub use conclusion::conclude;
pub use estimate::{Estimate, RunningFigure};
pub(crate) use forecaster::Forecaster;
pub use merge::{RESOLVED, merge};
pub use meter::Meter;
pub use plan::{Amount, Plan, Predicting, ThreadWrapper};
pub use progress::{Progress, Shortcut};
pub(crate) use runs::BATCH;
pub use sharpen::Sharpening;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ble_gap::params::Until;
use ble_scenario::wording::percent;
use ble_scenario::{Point, Scenario};
use ble_sim::Halt;
use web_time::Instant;

use crate::StudyError;
use crate::disk::users_code::Fingerprint;
use crate::disk::{PointKey, ShardWriter};
use crate::results::{Advice, Extent, PointResult, Study, Topic};
use progress_meter::ProgressMeter;
use runs::PointRunner;
use state::StudyState;

/// Makes a study. If it is stopped, it gives what is known so far.
pub fn run(scenario: &Scenario, plan: &Plan<'_>) -> Result<Study, StudyError> {
    let began = Instant::now();
    let points = scenario.points.iter().map(|point| Ok((point, plan.backend(point)?)));
    let missing = |point: &Point| {
        let runs = plan.first_runs(point);
        let saved = plan
            .store_for(point)
            .map_or_else(Vec::new, |store| store.pieces(&PointKey::of(point), runs.clone()));
        runs.end - runs.start - saved.iter().map(|piece| piece.end - piece.start).sum::<u64>()
    };
    let study = StudyState {
        plan,
        points: points.collect::<Result<_, StudyError>>()?,
        progress: ProgressMeter::new(
            plan,
            &scenario.points[0].setup,
            scenario.points.iter().map(missing),
        ),
        shard: match plan.amount {
            Amount::Shard(shard, folder) => Some(ShardWriter::new(folder, scenario, shard)?),
            _ => None,
        },
        forecaster: Forecaster::new(plan),
        reused: 0.into(),
    };
    let results = study.all_points()?;
    let extent = match (plan.amount, study.shard) {
        _ if plan.stop.is_requested() => Extent::Interrupted,
        (Amount::Shard(shard, _), Some(writer)) => {
            writer.finish().map(|()| Extent::Shard(shard))?
        }
        _ => Extent::Whole,
    };
    Ok(Study {
        warnings: scenario.warnings.iter().cloned().chain(unsaved(scenario, plan)).collect(),
        reused_runs: study.reused.into_inner(),
        reused_predictions: study.forecaster.reused(),
        ..Study::of(scenario, results, extent, began.elapsed())
    })
}

/// A sentence on runs that the user expects to be kept, and that are not.
fn unsaved(scenario: &Scenario, plan: &Plan<'_>) -> Option<String> {
    let is_unsaved = |point| plan.store.is_some() && plan.store_for(point).is_none();
    let consequence = match plan.amount {
        Amount::Nothing => return None,
        Amount::Shard(..) => "they are not saved, and a shard that is interrupted starts again",
        Amount::AsWritten | Amount::Precision(..) => {
            "they are not saved, and are made again each time"
        }
    };
    scenario.points.iter().any(is_unsaved).then(|| {
        format!("nothing tells whether a protocol or a `Custom` schedule has changed since its runs were made, so {consequence}.")
    })
}

impl StudyState<'_> {
    /// Each thread takes the next point. One that finds none left helps with the others' runs.
    fn all_points(&self) -> Result<Vec<PointResult>, StudyError> {
        let (pool, next) = (self.plan.pool()?, AtomicUsize::new(0));
        let threads = pool.current_num_threads();
        tracing::info!(
            points = self.points.len(),
            threads,
            instructions = ble_sim::InstructionSet::best().name(),
            "starting"
        );
        let take_points = || {
            let places = std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
                .take_while(|&place| place < self.points.len());
            let each = places.map(|place| {
                Ok((place, self.point(place).inspect_err(|_| self.plan.stop.abort())?))
            });
            each.collect::<Result<Vec<_>, StudyError>>()
        };
        let (running, over) = std::sync::mpsc::channel();
        let taken = std::thread::scope(|scope| {
            if let Some(watcher) = self.plan.watcher.filter(|_| plan::HAS_THREADS) {
                scope.spawn(move || self.progress.report(&self.points, threads, watcher, &over));
            }
            let _running = running;
            pool.broadcast(|_| take_points())
        });
        let mut results: Vec<_> =
            taken.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect();
        results.sort_by_key(|(place, _)| *place);
        Ok(results.into_iter().map(|(_, result)| result).collect())
    }

    fn point(&self, place: usize) -> Result<PointResult, StudyError> {
        let ((point, backend), began) = (self.points[place], Instant::now());
        let predict = || self.progress.time_prediction(|| self.forecaster.of(point));
        let (tally, predicted) = rayon::join(|| PointRunner::new(self, place).all(), predict);
        let tally = tally?;
        if let Some(writer) = &self.shard {
            match Fingerprint::of(point, backend, self.plan.stop) {
                Ok(fingerprint) => writer.add(place, backend.engine(), &tally, fingerprint)?,
                // A shard that is stopped is never finished.
                Err(Halt::Stopped) => {}
                Err(failure) => return Err(StudyError::halted(failure)),
            }
        }
        let mut result = conclude(point, Some((backend.engine(), &tally)), predicted?);
        if let Amount::Precision(wanted, _) = self.plan.amount
            && precision::reached(&tally, &point.setup).is_none_or(|reached| reached > wanted)
            && !self.plan.stop.is_requested()
        {
            let too_few = match point.setup.until {
                Until::Connected => "too few connected",
                Until::Delivered => "too few came to every node",
                _ if point.setup.is_site() => "too few devices were found",
                _ => "too few were discovered",
            };
            let why = precision::reached(&tally, &point.setup)
                .map_or(too_few.to_owned(), |reached| {
                    format!("it stands at {}", percent(reached, 1))
                });
            let message = format!(
                "The precision was not reached in {} runs: {why}. Allow more runs.",
                tally.runs()
            );
            result.warnings.push(Advice::new(Topic::Precision, message));
        }
        tracing::info!(point = place + 1, runs = tally.runs(), engine = %backend.engine(), took = ?began.elapsed(), "finished");
        Ok(result)
    }
}
