//! Advertiser and scanner state machines for the ble-des simulator.
//!
//! They own no clock and do no I/O: each is told the time, and answers when it next acts.
//! Programs should depend on `ble-des`, which re-exports the stable part of this crate.

#[doc(hidden)]
pub mod params;
mod schedule;

#[doc(hidden)]
pub use schedule::SharedSchedule;
pub use schedule::{AdvertisingEvent, Schedule, ScheduleError, Timing};
