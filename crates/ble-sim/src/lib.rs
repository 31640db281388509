//! The engines, statistics and study runner of the ble-des simulator.
//!
//! Programs should depend on `ble-des`, which re-exports the stable part of this crate.

mod engine;
mod event;
mod fast;
mod halt;
mod outcome;
#[doc(hidden)]
pub mod record;
#[doc(hidden)]
pub mod results;
mod stage;

pub use engine::EngineChoice;
#[doc(hidden)]
pub use {
    engine::{Drive, Simulator},
    event::Replay,
    fast::InstructionSet,
    halt::Halt,
    outcome::{Hearing, Outcome, Watch},
    stage::Stage,
};
