//! How a run ends early.

use std::sync::atomic::{AtomicBool, Ordering};

use ble_gap::ScheduleError;

/// Why a run gave no outcome.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Halt {
    /// It was asked to stop.
    Stopped,
    /// A user's schedule gave an impossible interval.
    Schedule(ScheduleError),
}

impl From<ScheduleError> for Halt {
    fn from(error: ScheduleError) -> Self {
        Self::Schedule(error)
    }
}

/// Fails once `stop` is set. It is cheap enough to ask at every event.
#[inline]
pub(crate) fn proceed(stop: &AtomicBool) -> Result<(), Halt> {
    if stop.load(Ordering::Relaxed) {
        Err(Halt::Stopped)
    } else {
        Ok(())
    }
}
