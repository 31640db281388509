//! The predicted map of a site.

use serde::{Deserialize, Serialize};

/// The floor of an inventory's devices that stand still, in the cells of the simulated map.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PredictedMap {
    /// Its least x.
    pub x_m: f64,
    /// Its least y.
    pub y_m: f64,
    /// Its side along x.
    pub width_m: f64,
    /// Its side along y.
    pub depth_m: f64,
    /// How many cells lie along x. Cells are numbered along x first.
    pub columns: usize,
    /// How many lie along y.
    pub rows: usize,
    /// The mean number of devices in each cell.
    pub devices: Vec<f64>,
    /// What is found by each of the first four deadlines, or with none, by the horizon.
    pub found: Vec<PredictedMapFound>,
}

/// A predicted map at one time.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PredictedMapFound {
    /// The time.
    pub t_s: f64,
    /// The share of each cell's devices that is found by then. A cell with no device has none.
    pub share: Vec<Option<f64>>,
    /// How far from its share the model admits a cell's true one to be, at most.
    pub share_error: f64,
}
