//! Joins the two answers of the ble-des simulator: the runner, verdicts, advice, energy, saved
//! work, shards and tuning.
//!
//! Programs should depend on `ble-des`, which re-exports the stable part of this crate.

mod advice;
mod disk;
mod energy;
mod error;
#[doc(hidden)]
pub mod results;
mod study;
mod tune;
mod verdict;

pub use error::StudyError;
#[doc(hidden)]
pub use {
    disk::{ShardFile, Store, merge, write_atomically},
    study::{Amount, Plan, Predicting, Status, conclude, run},
    tune::tune,
    verdict::judge,
};
