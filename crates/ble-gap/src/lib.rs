//! The settings, the controller and the traits for users' own code, for the ble-des simulator.
//!
//! Its state machines do no I/O: each is told the time, and answers when it next acts.
//! Programs should depend on `ble-des`, which re-exports the stable part of this crate.

mod advertiser_set;
mod attempt;
mod audiences;
mod availability;
mod backoff;
mod bookings;
mod chain;
mod clock;
mod controller;
#[doc(hidden)]
pub mod host;
mod intervals;
mod layout;
mod links;
#[doc(hidden)]
pub mod mesh;
#[doc(hidden)]
pub mod params;
mod pauses;
mod request;
mod schedule;
mod stepped;
mod timetable;
mod windows;

pub use attempt::AttemptFailure;
pub use host::{
    Advert, CommandError, Done, Handled, Node, Parameter, ParameterError, Parameters, Protocol,
    ProtocolError, ProtocolFault, Report, TimerId,
};
pub use schedule::{AdvertisingEvent, Schedule, ScheduleError, Timing};
#[doc(hidden)]
pub use {
    advertiser_set::{AdvertiserSet, Group},
    attempt::AttemptStep,
    audiences::Audiences,
    availability::{Availability, Incoming},
    backoff::{Backoff, Exchange},
    bookings::Refusal,
    chain::{Chain, ChainLayout},
    clock::{Clock, PHASE_GRID},
    controller::{
        AdvertiserRole, Controller, Controllers, Invitation, LinkPacket, Moment, Outgoing, Request,
        RequestKind, ScannerChange, ScannerRole,
    },
    host::Data,
    intervals::{Cursor, IntervalCycle},
    layout::{EventLayout, Footprint, PduId, Transmission},
    links::{Links, Role, Signal},
    pauses::Pauses,
    request::{Interference, RequestAtDevice},
    schedule::SharedSchedule,
    timetable::Timetable,
    windows::{ALL_CHANNELS, Window, Windows},
};
