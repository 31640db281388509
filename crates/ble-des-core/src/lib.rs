//! Time, the event queue and keyed random draws for the ble-des simulator.
//!
//! Programs should depend on `ble-des`, which re-exports the stable part of this crate.

#[doc(hidden)]
pub mod draw;
mod event;
mod id;
mod queue;
mod rare;
mod time;

#[doc(hidden)]
pub use event::{Actor, Edge, Event, Owner};
#[doc(hidden)]
pub use id::{DeviceId, ScannerId};
pub use id::{NodeId, Peer, RunId, Seed};
#[doc(hidden)]
pub use queue::{EventQueue, Timer};
#[doc(hidden)]
pub use rare::{Bounded, TailCurve, time_to_fall};
pub use rare::{Quantile, SilenceRate, Timeout};
pub use time::Duration;
#[doc(hidden)]
pub use time::{DAYS_A_YEAR, Instant, NANOS_A_SECOND, SECONDS_A_DAY};
