//! Channels, PHYs, airtime, path loss and the shared medium for the ble-des simulator.
//!
//! This crate is plumbing. Programs should depend on `ble-des`.
#![doc(hidden)]

mod air;
pub mod airtime;
pub mod at_most;
mod channel;
mod medium;
mod path_loss;
mod phy;
mod position;
mod radio;
mod receiver;
mod signal;

pub use air::{Air, Ended, OverlapDetail, Started};
pub use channel::Channel;
pub use path_loss::{LARGEST_NORMAL, PathLoss, chance_of_keeping, normal};
pub use phy::Phy;
pub use position::{Bounds, Metres, Position, Region, Scatter, Size, Speed};
pub use radio::{Charge, Current, Radio, RadioModel, Usage};
pub use receiver::{Arrival, Fate, Locking, Loss, Receiver};
pub use signal::{Dbm, Decibels, Power};
