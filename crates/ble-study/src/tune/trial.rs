//! Tries one value: the prediction screens it, and the simulation decides.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ble_analytic::highest_share_within;
use ble_scenario::Point;
use ble_sim::{Batches, Tally};

use super::aim::{self, Lowest, Share, lowest};
use crate::results::{Aim, Energy, Goal};
use crate::study::{BATCH, Meter, Plan, Predicting};
use crate::verdict::is_surprising;
use crate::{StudyError, energy};

/// Runs are made in stages that start this small and double, so that a clear miss ends early.
const FIRST_STAGE: u64 = 1_000;
const FIRST_STAGE_IF_CLEAR: u64 = 32;
/// This many of the values that look nearest are simulated in full.
const FINALISTS: usize = 4;
/// A protocol's currents are taken from up to this many runs.
const ENERGY_RUNS: u64 = 1_000;

/// What it takes to drop a value that is to be found within a deadline.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dropping {
    /// So many late runs that the others cannot make up for them.
    WhenCertain,
    /// A miss by 5 standard errors, which a few dozen runs can show.
    WhenClear,
}

pub(super) enum Feasibility {
    /// With these shares.
    Meets(Vec<Share>),
    Misses {
        at_most: f64,
    },
}

pub(super) struct Trials<'a> {
    goal: &'a Goal,
    plan: &'a Plan<'a>,
    dropping: Dropping,
    simulated: AtomicUsize,
    /// Counts runs: those that are made, and those that a value turns out not to need.
    pub(super) meter: Meter,
}

impl<'a> Trials<'a> {
    pub(super) fn new(goal: &'a Goal, plan: &'a Plan<'a>, dropping: Dropping) -> Self {
        Self { goal, plan, dropping, simulated: 0.into(), meter: Meter::new(0) }
    }

    /// How many values the screen let through.
    pub(super) fn simulated(&self) -> usize {
        self.simulated.load(Relaxed)
    }

    pub(super) fn test(&self, points: &[&Point]) -> Result<Feasibility, StudyError> {
        let wanted = self.goal.share;
        for point in points.iter().filter(|_| self.plan.predicting == Predicting::Yes) {
            self.check_stop()?;
            // The quick prediction is of a target and a scanner that has its radio to itself.
            if let Aim::Within(deadline) = self.goal.aim
                && point.setup.has_target()
                && !point.setup.has_nodes()
                && let Ok(at_most) = highest_share_within(&point.setup, deadline)
                && at_most < wanted
                && is_surprising(wanted, at_most, point.runs)
            {
                return Ok(Feasibility::Misses { at_most });
            }
        }
        self.simulated.fetch_add(1, Relaxed);
        let shares = self.shares(points, u64::MAX, wanted)?;
        Ok(shares.map_or(Feasibility::Misses { at_most: wanted }, Feasibility::Meets))
    }

    /// The value whose lowest share is highest, among some that all miss and their upper bounds.
    pub(super) fn nearest<T>(
        &self,
        mut missed: Vec<(f64, &[&Point], T)>,
    ) -> Result<Option<(T, Vec<Share>)>, StudyError> {
        let noise = 2.0 / (FIRST_STAGE as f64).sqrt();
        missed.sort_by(|a, b| b.0.total_cmp(&a.0));
        let runs =
            |points: &[&Point], most: u64| points.iter().map(|it| it.runs.min(most)).sum::<u64>();
        let sampling = missed.iter().map(|it| runs(it.1, FIRST_STAGE));
        let finals = missed.iter().take(FINALISTS).map(|it| runs(it.1, u64::MAX));
        self.meter.expect(sampling.chain(finals).sum());
        let (mut best, mut sampled) = (0.0, Vec::new());
        for (at_most, points, value) in missed {
            if at_most < best - noise {
                break;
            }
            if let Some(shares) = self.shares(points, FIRST_STAGE, best - noise)? {
                best = lowest(&shares).max(best);
                sampled.push((lowest(&shares), points, value));
            }
        }
        // The samples only put the values in order. Each is then dropped once it cannot win.
        sampled.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut nearest: Option<(T, Vec<Share>)> = None;
        for (place, (sample, points, value)) in sampled.into_iter().enumerate() {
            let to_beat = nearest.as_ref().map_or(0.0, |(_, shares)| lowest(shares));
            let is_hopeless = sample < to_beat && is_surprising(sample, to_beat, FIRST_STAGE);
            if place >= FINALISTS && (is_hopeless || sample == 0.0) {
                break;
            }
            let shares = self
                .shares(points, u64::MAX, to_beat)?
                .filter(|shares| nearest.is_none() || lowest(shares) > to_beat);
            nearest = shares.map(|shares| (value, shares)).or(nearest);
        }
        Ok(nearest)
    }

    /// The share at each point, in up to `most` runs, unless one is below `least`.
    fn shares(
        &self,
        points: &[&Point],
        most: u64,
        least: f64,
    ) -> Result<Option<Vec<Share>>, StudyError> {
        let mut shares = Vec::new();
        for point in points {
            let Some(share) = self.share(point, point.runs.min(most), least)? else {
                return Ok(None);
            };
            shares.push(share);
        }
        Ok(Some(shares))
    }

    /// The lowest share, each from just enough runs to tell on which side of the goal all would end.
    pub(super) fn survey(&self, points: &[&Point]) -> Result<f64, StudyError> {
        let is_clear = |share: Share| is_surprising(share.value, self.goal.share, share.trials);
        points.iter().try_fold(1.0, |lowest: f64, point| {
            Ok(lowest.min(self.stages(point, point.runs, is_clear)?.value))
        })
    }

    fn share(&self, point: &Point, runs: u64, least: f64) -> Result<Option<Share>, StudyError> {
        let falls_short = |share: Share| match self.goal.aim {
            // Even if all the other runs are in time.
            Aim::Within(_) if self.dropping == Dropping::WhenCertain => {
                let late = ((1.0 - share.value) * share.runs as f64).round();
                (runs as f64 - late) / (runs as f64) < least
            }
            _ => share.value < least && is_surprising(share.value, least, share.trials),
        };
        Ok(Some(self.stages(point, runs, falls_short)?).filter(|share| share.value >= least))
    }

    /// The share in up to `runs`, which stop once it `is_decided`.
    fn stages(
        &self,
        point: &Point,
        runs: u64,
        is_decided: impl Fn(Share) -> bool,
    ) -> Result<Share, StudyError> {
        let point = Point { setup: aim::setup(self.goal.aim, &point.setup)?, ..point.clone() };
        let (backend, deadline) = (self.plan.backend(&point)?, self.goal.aim.deadline());
        let batches =
            Batches::new(&point.setup, point.seed, deadline.as_slice(), backend, self.plan.stop);
        let first_stage = match self.dropping {
            // One run of a site tries many devices.
            _ if matches!(self.goal.aim, Aim::Found(_)) && point.setup.is_site() => {
                FIRST_STAGE_IF_CLEAR
            }
            Dropping::WhenCertain => FIRST_STAGE,
            Dropping::WhenClear => FIRST_STAGE_IF_CLEAR,
        };
        let mut tally = Tally::default();
        loop {
            let stage_end = runs.min(tally.runs() + tally.runs().max(first_stage));
            while tally.runs() < stage_end {
                let more = self.meter.batch(|| batches.make(tally.runs()..stage_end, Some(BATCH)));
                let more = more.map_err(StudyError::halted)?;
                self.meter.add(more.runs());
                tally.add(&more);
                self.check_stop()?;
            }
            let share = Share::of(self.goal.aim, &point.setup, &tally);
            if tally.runs() == runs || is_decided(share) {
                let lowest_at = Lowest::of(self.goal.aim, &point.setup, backend.engine(), &tally);
                return Ok(Share { lowest_at, ..share });
            }
        }
    }

    /// A point's currents. A protocol's come from runs of the point as it is written, since those
    /// of a trial may end sooner.
    pub(super) fn energy(&self, point: &Point) -> Result<Option<Energy>, StudyError> {
        let setup = &point.setup;
        let steady = energy::of(setup, &[]);
        if steady.is_none() || !setup.has_protocol() {
            return Ok(steady);
        }
        let backend = self.plan.backend(point)?;
        let batches = Batches::new(setup, point.seed, &[], backend, self.plan.stop);
        let made = self.meter.batch(|| batches.make(0..point.runs.min(ENERGY_RUNS), None));
        let tally = made.map_err(StudyError::halted)?;
        self.check_stop()?;
        Ok(energy::of(setup, &tally.summary(backend.engine(), &[], setup).activity))
    }

    fn check_stop(&self) -> Result<(), StudyError> {
        if self.plan.stop.is_requested() { Err(StudyError::Interrupted) } else { Ok(()) }
    }
}
