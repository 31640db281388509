//! Records of the air, in and out: every radio event of some runs, and the referee that works
//! their latencies out again.
//!
//! Programs should depend on `ble-des`, which re-exports the stable part of this crate.

mod error;
#[doc(hidden)]
pub mod link_layer;
mod read;
#[doc(hidden)]
pub mod words;
mod write;

pub use error::{Problem, TraceError};
pub use write::TraceSummary;
#[doc(hidden)]
pub use {
    read::{Audit, Trace},
    write::{
        Attempt, AttemptEnd, AttemptLog, Capture, Ending, JsonLines, Sink, Stage, TraceHeader,
        Tracks, Workload, expected_events, fill, last_moment, steady_interval,
    },
};

use ble_des_core::Duration;

/// The newest version of the JSON Lines format.
const VERSION: u64 = words::Version::Floods as u64;

/// How far two times differ.
#[doc(hidden)]
pub fn apart(a: Duration, b: Duration) -> Duration {
    a.max(b) - a.min(b)
}
