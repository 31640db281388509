//! Advertiser and scanner state machines for the ble-des simulator.
//!
//! They own no clock and do no I/O: each is told the time, and answers when it next acts.
//! Programs should depend on `ble-des`, which re-exports the stable part of this crate.

mod advertising;
mod backoff;
mod cadence;
mod clock;
mod custom;
mod lineup;
#[doc(hidden)]
pub mod params;
mod scanning;
mod schedule;
mod shape;

pub use schedule::{AdvertisingEvent, Schedule, ScheduleError, Timing};
#[doc(hidden)]
pub use {
    advertising::Advertising,
    backoff::{Backoff, Exchange},
    cadence::{Cadence, Cursor},
    clock::PHASE_GRID,
    lineup::{Group, Lineup},
    scanning::{Scanning, Window, Windows},
    schedule::SharedSchedule,
    shape::{PduId, Shape, Transmission},
};
