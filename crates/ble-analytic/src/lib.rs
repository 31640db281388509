//! Markov-chain predictions of discovery latency for the ble-des simulator.
//!
//! This crate is plumbing. Programs should depend on `ble-des`. It reads the simulator's
//! parameter types, shares none of its logic and draws no random numbers.
#![doc(hidden)]

mod decline;
mod distribution;
mod prediction;
mod resonance;

pub use decline::NoPrediction;
pub use distribution::Distribution;
pub use prediction::{Prediction, ShareWithin, predict, share_within};
pub use resonance::{Resonance, resonance};
