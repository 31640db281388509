//! Markov-chain predictions of discovery latency for the ble-des simulator.
//!
//! This crate is plumbing. Programs should depend on `ble-des`. It reads the simulator's
//! parameter types, shares none of its logic and draws no random numbers. `docs/prediction.md`
//! derives the models. Inside the crate, times are in microseconds, unless a name ends in `_s`.
#![doc(hidden)]

mod certainty;
mod crowd;
mod cycle;
mod decline;
mod distribution;
mod intervals;
mod map;
mod markov;
mod models;
mod nodes;
mod periodic;
mod pieces;
mod prediction;
mod random;
mod rare_events;
mod renewal;
mod resonance;
mod room;
mod shares;
mod solution;
mod solver;
mod starts;
mod tail;
mod units;

pub use decline::NoPrediction;
pub use distribution::{Band, Distribution};
pub use map::{PredictedMap, PredictedMapFound};
pub use models::{highest_share_within, lone_mean_on_grid, predict, rough_mean};
pub use prediction::{
    FoundShare, PredictedConnection, PredictedConnectionTime, PredictedGaps, Prediction, Share,
};
pub use random::Resolution;
pub use resonance::{Gate, Resonance, Train, resonance};

/// Rises with every change to what a prediction gives, so that saved ones are made again.
pub const MODEL_VERSION: u32 = 7;
