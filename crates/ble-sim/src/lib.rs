//! The engines, statistics and study runner of the ble-des simulator.
//!
//! Programs should depend on `ble-des`, which re-exports the stable part of this crate.

mod advice;
mod batch;
mod disk;
mod energy;
mod engine;
mod error;
mod event;
mod fast;
mod halt;
mod outcome;
#[doc(hidden)]
pub mod record;
#[doc(hidden)]
pub mod results;
mod stage;
mod study;
mod summary;
mod tally;
mod tune;
mod verdict;

pub use engine::EngineChoice;
pub use error::StudyError;
#[doc(hidden)]
pub use {
    batch::simulate,
    disk::{ShardFile, Store, merge, write_atomically},
    engine::{Drive, Simulator},
    event::Replay,
    fast::InstructionSet,
    halt::{Halt, Stop},
    outcome::{Hearing, Outcome, Watch},
    stage::Stage,
    study::{Amount, Plan, Predicting, Status, conclude, run},
    tally::{Counter, Tally},
    tune::tune,
    verdict::judge,
};
