//! The two engines of the ble-des simulator, and their tallies.
//!
//! It cannot see the prediction, so the two answers stay independent. Programs should depend on
//! `ble-des`, which re-exports the stable part of this crate.

mod attempts;
mod batch;
mod buckets;
mod census;
mod chain_reception;
mod connection;
mod engine;
mod event;
mod exact_sum;
mod fast;
mod flood;
mod halt;
mod hearing;
mod host_sums;
#[doc(hidden)]
pub mod noise;
mod outcome;
mod pairs;
mod pooled;
mod prepared;
mod rare;
#[doc(hidden)]
pub mod record;
mod run_counts;
mod silences;
mod simulated;
mod site;
mod summary;
mod tally;

pub use connection::{Connection, ConnectionTime, FailedAttempts};
pub use engine::EngineChoice;
pub use flood::{Hop, MeshFigures, MeshMissCauses, MissedNodes};
pub use simulated::{
    Engine, Figure, Found, Gaps, Missed, MissedEvents, Reception, Simulated, Within,
};
pub use site::{MapFound, MissCause, MissCauses, Pass, SiteMap, WorstPlace};
#[doc(hidden)]
pub use {
    batch::Batches,
    chain_reception::ChainReception,
    engine::{Backend, Simulator},
    event::Replay,
    fast::{InstructionSet, uncovered},
    flood::{Network, NetworkNode},
    halt::{Halt, Stop},
    hearing::ReceptionCounts,
    outcome::{DiscoveryTracker, Outcome},
    pooled::{Pooled, Ratio},
    prepared::PreparedPoint,
    run_counts::{Count, RunCounts},
    simulated::Activity,
    site::is_surveyed,
    tally::{Counter, Tally},
};
