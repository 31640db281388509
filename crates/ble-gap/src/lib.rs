//! Advertiser and scanner state machines for the ble-des simulator.
//!
//! They own no clock and do no I/O: each is told the time, and answers when it next acts.
//! Programs should depend on `ble-des`, which re-exports the stable part of this crate.

mod advertiser_set;
mod advertising;
mod aux_sending;
mod availability;
mod backoff;
mod bookings;
mod chain;
mod clock;
mod intervals;
mod layout;
mod links;
#[doc(hidden)]
pub mod params;
mod pauses;
mod request;
mod scanning;
mod schedule;
mod stepped;
mod timetable;

pub use schedule::{AdvertisingEvent, Schedule, ScheduleError, Timing};
#[doc(hidden)]
pub use {
    advertiser_set::{AdvertiserSet, Group},
    advertising::Advertising,
    aux_sending::AuxSending,
    availability::{Availability, Incoming},
    backoff::{Backoff, Exchange},
    bookings::Refusal,
    chain::{Chain, ChainLayout},
    clock::PHASE_GRID,
    intervals::{Cursor, IntervalCycle},
    layout::{EventLayout, Footprint, PduId, Transmission},
    links::{Links, Role, Signal},
    pauses::Pauses,
    request::{Interference, RequestAtDevice},
    scanning::{ALL_CHANNELS, Scanning, Window, Windows},
    schedule::SharedSchedule,
    timetable::Timetable,
};
