//! Joins the two answers of the ble-des simulator: the runner, verdicts, advice, energy, saved
//! work, shards and tuning.
//!
//! Programs should depend on `ble-des`, which re-exports the stable part of this crate.

mod advice;
mod after_burst;
mod audibility;
mod bookings;
mod compare;
mod difference;
mod disk;
mod energy;
mod error;
mod forecast;
mod intervals;
mod nodes;
#[doc(hidden)]
pub mod results;
mod samples;
mod spots;
mod stages;
mod study;
mod suggestion;
mod tune;
mod verdict;

pub use disk::OutputFile;
pub use error::StudyError;
pub use results::{
    CrowdEnergy, CurrentParts, Difference, Energy, NodeEnergy, Resolution, ShareDifference,
    Suggestion, TraceCounts, Verdict,
};
pub use study::{Estimate, Progress, RunningFigure, Shortcut};
#[doc(hidden)]
pub use {
    compare::{compare, fit, only_point},
    difference::Pairing,
    disk::{ShardFile, Store},
    forecast::Forecast,
    intervals::{Sweeping, tune_interval},
    samples::replay,
    study::{
        Amount, Meter, Plan, Predicting, RESOLVED, Sharpening, ThreadWrapper, conclude, merge, run,
    },
    tune::tune,
    verdict::judge,
};
