//! The two engines of the ble-des simulator, and their tallies.
//!
//! It cannot see the prediction, so the two answers stay independent. Programs should depend on
//! `ble-des`, which re-exports the stable part of this crate.

mod batch;
mod buckets;
mod census;
mod chain_reception;
mod engine;
mod event;
mod fast;
mod halt;
mod hearing;
#[doc(hidden)]
pub mod noise;
mod outcome;
mod pooled;
mod prepared;
#[doc(hidden)]
pub mod record;
mod simulated;
mod summary;
mod tally;

pub use engine::EngineChoice;
pub use simulated::{Engine, Found, Gaps, Missed, MissedEvents, Reception, Simulated, Within};
#[doc(hidden)]
pub use {
    batch::Batches,
    chain_reception::ChainReception,
    engine::{Backend, Simulator},
    event::Replay,
    fast::{InstructionSet, uncovered},
    halt::{Halt, Stop},
    hearing::ReceptionCounts,
    outcome::{DiscoveryTracker, Outcome},
    pooled::{Pooled, Ratio},
    prepared::PreparedPoint,
    tally::{Counter, Tally},
};
