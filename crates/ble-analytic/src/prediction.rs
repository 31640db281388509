//! What a prediction holds, and the choice of the model that makes it.

use ble_des_core::Duration;
use ble_gap::params::Setup;

use crate::{Distribution, NoPrediction};

/// What the models expect of one point, with no horizon.
#[derive(Debug, Clone, Default)]
pub struct Prediction {
    /// The model and solver, in a few words.
    pub method: String,
    /// Whether the chain was solved without approximation.
    pub exact: bool,
    /// The relative error that the model admits to.
    pub tolerance: f64,
    /// The mean latency of the runs that are ever discovered.
    pub mean_s: Option<f64>,
    /// The standard deviation of their latency.
    pub std_dev_s: Option<f64>,
    /// The mean by the paper's crowd formula.
    pub closed_form_mean_s: Option<f64>,
    /// The median over all runs.
    pub p50_s: Option<f64>,
    /// The 90th percentile over all runs.
    pub p90_s: Option<f64>,
    /// The 99th percentile over all runs.
    pub p99_s: Option<f64>,
    /// The longest latency of a run that is ever discovered, where there is a longest.
    pub worst_s: Option<f64>,
    /// The share of runs that are never discovered.
    pub undiscovered: f64,
    /// The share of runs in which one neighbour blocks the target for ever.
    pub persistent_collision: f64,
    /// The share of all runs discovered by each deadline. Empty if there is no distribution.
    pub within: Vec<f64>,
    /// With `until: Horizon`, the share of the target's events with a PDU received.
    pub events_heard: Option<f64>,
    /// The distribution of the latency.
    pub distribution: Option<Distribution>,
}

/// The share of runs discovered by a deadline.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ShareWithin {
    /// The share of all runs.
    pub share: f64,
    /// The absolute error that the model admits to.
    pub tolerance: f64,
}

const UNSOLVED: NoPrediction = NoPrediction::Field {
    field: "mode",
    why: "no solver takes it",
};

/// Predicts one point, on one thread.
pub fn predict(_setup: &Setup, _deadlines: &[Duration]) -> Result<Prediction, NoPrediction> {
    Err(UNSOLVED)
}

/// Predicts only the share discovered by `deadline`, quickly and more coarsely than [`predict`].
pub fn share_within(_setup: &Setup, _deadline: Duration) -> Result<ShareWithin, NoPrediction> {
    Err(UNSOLVED)
}
