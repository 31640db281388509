//! One point's runs: those that were saved, and the rest, which are saved as they are made.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use ble_scenario::Point;
use ble_sim::{Batches, Halt, Tally};

use super::progress::Runs;
use super::{Amount, Work, precision};
use crate::disk::Key;
use crate::{Store, StudyError};

/// Work is saved about this often, and no more than this is lost to a crash.
const BATCH: Duration = Duration::from_millis(500);

pub(super) struct Runner<'a> {
    work: &'a Work<'a>,
    point: &'a Point,
    progress: &'a Runs,
    batches: Batches<'a>,
    store: Option<(&'a Store, Key)>,
    tally: Tally,
}

impl<'a> Runner<'a> {
    pub(super) fn new(work: &'a Work<'a>, place: usize) -> Self {
        let (point, drive) = work.points[place];
        Self {
            work,
            point,
            progress: &work.progress.points[place],
            batches: Batches::new(
                &point.setup,
                point.seed,
                &point.deadlines,
                drive,
                work.plan.stop,
            ),
            store: work.plan.store.map(|store| (store, Key::of(point))),
            tally: Tally::default(),
        }
    }

    /// All the runs that the plan wants, or those made before a stop.
    pub(super) fn all(mut self) -> Result<Tally, StudyError> {
        self.add(self.work.plan.first_runs(self.point))?;
        while let Amount::Precision(wanted, most) = self.work.plan.amount
            && !self.work.plan.stop.is_requested()
        {
            let (made, needed) = (
                self.tally.runs(),
                precision::needed(&self.tally, wanted, self.point.runs).min(most),
            );
            if made == precision::FIRST_RUNS {
                self.work.progress.project(needed);
            }
            if needed <= made {
                break;
            }
            self.progress.wanted.store(self.progress.made.load(Relaxed) + needed - made, Relaxed);
            self.add(made..precision::next_stage(&self.tally, needed))?;
        }
        self.progress.wanted.store(self.progress.made.fetch_max(1, Relaxed), Relaxed);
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
                self.work.reused.fetch_add(saved.runs(), Relaxed);
                self.tally.add(&saved);
                next = piece.end;
            }
        }
        self.make(next..runs.end)
    }

    fn make(&mut self, runs: Range<u64>) -> Result<(), StudyError> {
        let mut piece = Tally::default();
        while runs.start + piece.runs() < runs.end && !self.work.plan.stop.is_requested() {
            let batch = match self.batches.make(runs.start + piece.runs()..runs.end, Some(BATCH)) {
                Ok(batch) => batch,
                Err(Halt::Stopped) => break,
                Err(Halt::Schedule(error)) => return Err(error.into()),
            };
            let before = piece.runs();
            piece.add(&batch);
            self.progress.made.fetch_add(batch.runs(), Relaxed);
            if let Some((store, key)) = self.store.as_ref().filter(|_| batch.runs() > 0) {
                store.save(key, runs.start, &piece, before)?;
            }
        }
        self.tally.add(&piece);
        Ok(())
    }
}
