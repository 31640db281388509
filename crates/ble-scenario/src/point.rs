//! What the engines and the prediction are given.

use ble_des_core::{Duration, Seed};
use ble_gap::params::Setup;

use crate::value::Value;

/// One combination of the sweep's values.
#[derive(Debug, Clone, PartialEq)]
pub struct Point {
    /// The value of each variable.
    pub vars: Vec<Value>,
    /// The radios, and what is measured.
    pub setup: Setup,
    /// For each of the `scanners` as they are counted out, the place of its entry in that list.
    pub scanner_entries: Vec<usize>,
    /// The times by which the share discovered is reported.
    pub deadlines: Vec<Duration>,
    /// The shares, above 0 and below 1, whose times are reported beside the usual ones.
    pub quantiles: Vec<f64>,
    /// The seed of its runs.
    pub seed: Seed,
    /// How many runs it has.
    pub runs: u64,
}
