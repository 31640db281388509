//! The two engines of the ble-des simulator, and their tallies.
//!
//! It cannot see the prediction, so the two answers stay independent. Programs should depend on
//! `ble-des`, which re-exports the stable part of this crate.

mod batch;
mod engine;
mod event;
mod fast;
mod halt;
#[doc(hidden)]
pub mod noise;
mod outcome;
mod prepared;
#[doc(hidden)]
pub mod record;
mod simulated;
mod summary;
mod tally;

pub use engine::EngineChoice;
pub use simulated::{Engine, Missed, MissedEvents, Reception, Simulated, Within};
#[doc(hidden)]
pub use {
    batch::Batches,
    engine::{Backend, Simulator},
    event::Replay,
    fast::{InstructionSet, uncovered},
    halt::{Halt, Stop},
    outcome::{DiscoveryTracker, Outcome, ReceptionCounts},
    prepared::PreparedPoint,
    tally::{Counter, Tally},
};
