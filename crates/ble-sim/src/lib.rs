//! The engines, statistics and study runner of the ble-des simulator.
//!
//! Programs should depend on `ble-des`, which re-exports the stable part of this crate.

#[doc(hidden)]
pub mod record;
