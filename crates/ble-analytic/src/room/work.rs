//! The bound on what a prediction may cost.

use std::cell::Cell;

use crate::NoPrediction;

pub(super) const MOST_WORK: u64 = 2_000_000_000;

pub(super) fn too_long<T>() -> Result<T, NoPrediction> {
    NoPrediction::unsolved("horizon", "too many events come before it to be followed")
}

/// The work done for one prediction, in units of a nanosecond or two. It is counted, not timed, so
/// that the result does not depend on the machine's speed.
#[derive(Debug, Default)]
pub(crate) struct Work(Cell<u64>);

impl Work {
    /// For a part of a prediction that may take half as much.
    pub(crate) fn halved() -> Self {
        Self(Cell::new(MOST_WORK / 2))
    }

    /// For one of so many rooms that share the work, so that none can use up that of the others.
    pub(super) fn part(parts: usize) -> Self {
        Self(Cell::new(MOST_WORK - MOST_WORK / parts as u64))
    }

    pub(super) fn add(&self, units: usize) {
        self.0.set(self.0.get() + units as u64);
    }

    /// For a step that would take too much by itself.
    pub(super) fn exhaust(&self) {
        self.0.set(self.done().max(MOST_WORK));
    }

    pub(super) fn done(&self) -> u64 {
        self.0.get()
    }

    pub(super) fn check(&self) -> Result<(), NoPrediction> {
        match self.done() {
            ..MOST_WORK => Ok(()),
            _ => too_long(),
        }
    }
}
