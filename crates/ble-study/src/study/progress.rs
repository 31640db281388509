//! How far work has come, as its threads count it and as its watcher is told.

use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, MutexGuard, PoisonError};

use web_time::Duration;

use super::Estimate;

pub(super) const TICK: Duration = Duration::from_millis(100);

/// How far a study has come.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// From 0 to 1.
    pub done: f64,
    /// About how long the rest will take, once that can be told.
    pub remaining: Option<Duration>,
    /// What a point that is under way has given so far, or else the last that ended.
    pub estimate: Option<Estimate>,
    /// What would save most of the remaining time, if anything that the study allows saves much.
    pub shortcut: Option<Shortcut>,
}

impl Progress {
    pub(crate) fn new(done: f64, remaining: Option<Duration>) -> Self {
        Self { done, remaining, estimate: None, shortcut: None }
    }
}

/// A way to make a study sooner.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shortcut {
    /// Ask for a precision, instead of a number of runs.
    Precision,
    /// Leave the predictions out.
    WithoutPrediction,
    /// Make fewer runs of a site, each of which tries all its devices.
    FewerRuns,
}

/// The runs of one point that this command has to make, and has made.
#[derive(Default)]
pub(super) struct RunCounts {
    pub(super) wanted: AtomicU64,
    pub(super) made: AtomicU64,
    pub(super) is_over: AtomicBool,
}

pub(super) fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
