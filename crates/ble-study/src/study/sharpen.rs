//! A study whose points advance together in short steps, so that it can be shown as it goes.

use std::sync::Arc;

use ble_scenario::Scenario;
use ble_sim::{Batches, Halt, Tally};
use rayon::prelude::*;
use web_time::{Duration, Instant};

use super::{Forecaster, Plan, conclude};
use crate::results::{Extent, Study};
use crate::suggestion::Suggester;
use crate::{Forecast, StudyError};

/// The first step takes about so long. That doubles, up to the longest.
const FIRST_STEP: Duration = Duration::from_millis(30);
const LONGEST_STEP: Duration = Duration::from_millis(250);
/// A step takes at least this many times as long as it took to show the one before.
const WORK_TO_SHOW: u32 = 2;

/// A study under way. Its last step gives what [`run`](super::run) does.
pub struct Sharpening {
    scenario: Scenario,
    tallies: Vec<Tally>,
    /// Those of the first points.
    forecasts: Vec<Option<Forecast>>,
    suggester: Arc<Suggester>,
    /// How many runs a round adds to each point.
    stride: u64,
    /// The time that its steps have taken.
    worked: Duration,
    stage: Stage,
}

#[derive(Clone, Copy)]
enum Stage {
    New,
    Paused { since: Instant },
    Over,
}

impl Sharpening {
    /// Nothing is run before the first step.
    pub fn new(scenario: Scenario) -> Self {
        let tallies = vec![Tally::default(); scenario.points.len()];
        let (forecasts, suggester, worked) = (Vec::new(), Arc::default(), Duration::ZERO);
        Self { scenario, tallies, forecasts, suggester, stride: 1, worked, stage: Stage::New }
    }

    /// Works for a moment and gives all that is known, unless the study is over.
    pub fn step(&mut self, plan: &Plan<'_>) -> Option<Result<Study, StudyError>> {
        let (simulating, predicting) = match std::mem::replace(&mut self.stage, Stage::Over) {
            // One prediction can take seconds, so the first figures wait for none.
            Stage::New => (FIRST_STEP, Duration::ZERO),
            Stage::Paused { since } => {
                // A caller that was only idle does not make the step long.
                let showing = since.elapsed().min(self.worked).min(4 * LONGEST_STEP);
                let time = self.worked.clamp(FIRST_STEP, LONGEST_STEP).max(WORK_TO_SHOW * showing);
                (time, time)
            }
            Stage::Over => return None,
        };
        Some(self.work(plan, simulating, predicting))
    }

    fn work(
        &mut self,
        plan: &Plan<'_>,
        simulating: Duration,
        predicting: Duration,
    ) -> Result<Study, StudyError> {
        let began = Instant::now();
        plan.pool()?.install(|| {
            self.simulate(plan, simulating)?;
            self.predict(plan, predicting)
        })?;
        self.worked += began.elapsed();
        let extent = if plan.stop.is_requested() {
            Extent::Interrupted
        } else if self.has_all_runs() && self.forecasts.len() == self.tallies.len() {
            Extent::Whole
        } else {
            self.stage = Stage::Paused { since: Instant::now() };
            Extent::Preview
        };
        let points = self.scenario.points.iter().zip(&self.tallies).enumerate();
        let results = points.map(|(place, (point, tally))| {
            let forecast = self.forecasts.get(place).cloned().flatten();
            Ok(conclude(point, Some((plan.backend(point)?.engine(), tally)), forecast))
        });
        let results = results.collect::<Result<_, StudyError>>()?;
        Ok(Study::of(&self.scenario, results, extent, self.worked))
    }

    fn has_all_runs(&self) -> bool {
        self.scenario.points.iter().zip(&self.tallies).all(|(it, tally)| tally.runs() == it.runs)
    }

    /// At least one round, so that every step has figures.
    fn simulate(&mut self, plan: &Plan<'_>, time: Duration) -> Result<(), StudyError> {
        let began = Instant::now();
        while !self.has_all_runs() && !plan.stop.is_requested() {
            let (round, stride) = (Instant::now(), self.stride);
            let points = self.scenario.points.par_iter().zip(&mut self.tallies);
            points.filter(|(it, tally)| tally.runs() < it.runs).try_for_each(|(it, tally)| {
                let batches =
                    Batches::new(&it.setup, it.seed, &it.deadlines, plan.backend(it)?, plan.stop);
                match batches.make(tally.runs()..it.runs.min(tally.runs() + stride), None) {
                    Ok(batch) => tally.add(&batch),
                    Err(Halt::Stopped) => {}
                    Err(failure) => return Err(StudyError::halted(failure)),
                }
                Ok(())
            })?;
            if round.elapsed() < time / 4 {
                self.stride *= 2;
            }
            if began.elapsed() >= time {
                break;
            }
        }
        Ok(())
    }

    fn predict(&mut self, plan: &Plan<'_>, time: Duration) -> Result<(), StudyError> {
        let (began, forecaster) =
            (Instant::now(), Forecaster::sharing(plan, self.suggester.clone()));
        while began.elapsed() < time && self.forecasts.len() < self.tallies.len() {
            let left = self.scenario.points[self.forecasts.len()..].par_iter();
            let next = left.take(rayon::current_num_threads()).map(|point| forecaster.of(point));
            self.forecasts.extend(next.collect::<Result<Vec<_>, _>>()?);
        }
        Ok(())
    }
}
