//! One point's runs: those that were saved, and the rest, which are saved as they are made.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use ble_scenario::Point;
use ble_sim::{Batches, Halt, Tally};

use super::progress::RunCounts;
use super::state::StudyState;
use super::{Amount, Estimate, precision};
use crate::disk::PointKey;
use crate::{Store, StudyError};

/// Work is saved about this often, and no more than this is lost to a crash.
pub(crate) const BATCH: Duration = Duration::from_millis(500);

pub(super) struct PointRunner<'a> {
    study: &'a StudyState<'a>,
    place: usize,
    point: &'a Point,
    progress: &'a RunCounts,
    batches: Batches<'a>,
    store: Option<(&'a Store, PointKey)>,
    tally: Tally,
}

impl<'a> PointRunner<'a> {
    pub(super) fn new(study: &'a StudyState<'a>, place: usize) -> Self {
        let (point, backend) = study.points[place];
        Self {
            study,
            place,
            point,
            progress: &study.progress.points[place],
            batches: Batches::new(
                &point.setup,
                point.seed,
                &point.deadlines,
                backend,
                study.plan.stop,
            ),
            store: study.plan.store_for(point).map(|store| (store, PointKey::of(point))),
            tally: Tally::default(),
        }
    }

    /// All the runs that the plan wants, or those made before a stop.
    pub(super) fn all(mut self) -> Result<Tally, StudyError> {
        self.add(self.study.plan.first_runs(self.point))?;
        while let Amount::Precision(wanted, most) = self.study.plan.amount
            && !self.study.plan.stop.is_requested()
        {
            let (made, needed) = (
                self.tally.runs(),
                precision::needed(&self.tally, &self.point.setup, wanted, self.point.runs)
                    .min(most),
            );
            if made == precision::first_runs(&self.point.setup) {
                self.study.progress.project(needed);
            }
            if needed <= made {
                break;
            }
            self.progress.wanted.store(self.progress.made.load(Relaxed) + needed - made, Relaxed);
            self.add(made..precision::next_stage(&self.tally, needed))?;
        }
        self.progress.wanted.store(self.progress.made.fetch_max(1, Relaxed), Relaxed);
        self.progress.is_over.store(true, Relaxed);
        Ok(self.tally)
    }

    fn add(&mut self, runs: Range<u64>) -> Result<(), StudyError> {
        let mut next = runs.start;
        let pieces = self
            .store
            .as_ref()
            .map_or_else(Vec::new, |(store, key)| store.pieces(key, runs.clone()));
        for piece in pieces {
            let loaded = self
                .store
                .as_ref()
                .and_then(|(store, key)| store.load(key, piece.clone(), self.point));
            if let Some(saved) = loaded {
                self.make(next..piece.start)?;
                self.study.reused.fetch_add(saved.runs(), Relaxed);
                self.tally.add(&saved);
                next = piece.end;
            }
        }
        self.make(next..runs.end)
    }

    fn make(&mut self, runs: Range<u64>) -> Result<(), StudyError> {
        let mut piece = Tally::default();
        while runs.start + piece.runs() < runs.end && !self.study.plan.stop.is_requested() {
            let batch = match self.batches.make(runs.start + piece.runs()..runs.end, Some(BATCH)) {
                Ok(batch) => batch,
                Err(Halt::Stopped) => break,
                Err(failure) => return Err(StudyError::halted(failure)),
            };
            let before = piece.runs();
            piece.add(&batch);
            self.tally.add(&batch);
            self.study.progress.offer(Estimate::of(self.place, self.point, &self.tally));
            self.progress.made.fetch_add(batch.runs(), Relaxed);
            if let Some((store, key)) = self.store.as_ref().filter(|_| batch.runs() > 0) {
                store.save(key, runs.start, &piece, before)?;
            }
        }
        Ok(())
    }
}
