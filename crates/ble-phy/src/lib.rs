//! Channels, airtime and the shared medium for the ble-des simulator.
//!
//! This crate is plumbing. Programs should depend on `ble-des`.
#![doc(hidden)]

pub mod airtime;
mod channel;
mod medium;
mod radio;
mod signal;

pub use channel::Channel;
pub use medium::{Fate, Loss, Medium, OnAir, Receiver};
pub use radio::{Charge, Current, Radio};
pub use signal::{Dbm, Decibels, Power};
