//! How a run ends early.

use std::sync::atomic::{AtomicBool, Ordering};

use ble_gap::{ProtocolError, ScheduleError};

/// How long the runs under way have to finish, once a stop is requested.
const GRACE_PERIOD: std::time::Duration = std::time::Duration::from_millis(200);

/// Why a run gave no outcome.
#[derive(Debug, Clone)]
pub enum Halt {
    /// It was asked to stop.
    Stopped,
    /// A user's schedule gave an impossible interval.
    Schedule(ScheduleError),
    /// A user's protocol failed. It is boxed, since every edge of a run may give a `Halt`.
    Protocol(Box<ProtocolError>),
}

impl From<ScheduleError> for Halt {
    fn from(error: ScheduleError) -> Self {
        Self::Schedule(error)
    }
}

/// Fails once `stop` is set. It is cheap enough to ask at every event.
#[inline]
pub(crate) fn proceed(stop: &AtomicBool) -> Result<(), Halt> {
    if stop.load(Ordering::Relaxed) { Err(Halt::Stopped) } else { Ok(()) }
}

/// Asks a study to end early, from any thread.
#[derive(Debug, Default)]
pub struct Stop {
    /// No more runs are begun.
    soon: AtomicBool,
    /// Runs under way are given up.
    now: AtomicBool,
}

impl Stop {
    /// Lets the runs under way finish for a moment, so that they can be kept, and then ends them.
    pub fn request(&self) {
        self.soon.store(true, Ordering::Relaxed);
        std::thread::sleep(GRACE_PERIOD);
        self.abort();
    }

    /// Ends the runs under way.
    pub fn abort(&self) {
        self.soon.store(true, Ordering::Relaxed);
        self.now.store(true, Ordering::Relaxed);
    }

    /// Whether a stop has been asked for.
    pub fn is_requested(&self) -> bool {
        self.soon.load(Ordering::Relaxed)
    }

    /// The flag that is set when work under way must be given up.
    pub fn flag(&self) -> &AtomicBool {
        &self.now
    }
}
