//! One point less another.

use ble_scenario::Value;
use serde::Serialize;

/// The value of a variable that a study's other points are set against.
#[derive(Debug, Clone)]
pub struct Baseline {
    /// The place of that variable.
    pub variable: usize,
    /// The value.
    pub value: Value,
}

/// A point's simulated figures, less those of the point that has the baseline's value and the same
/// others. A figure is `None` unless both have it.
///
/// The two points share their random draws, so each standard error is worked out run for run.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// In the mean latency. Each mean is of its own point's discovered runs.
    pub mean_s: Option<f64>,
    /// Its standard error.
    pub se_s: Option<f64>,
    /// In the share of the runs that is discovered by each deadline.
    pub within: Vec<ShareDifference>,
    /// In the share of the devices, pairs or nodes that is found by each, if that is measured.
    pub found: Vec<ShareDifference>,
    /// With `until: Horizon`, in the share of the events that is heard.
    pub events_heard: Option<f64>,
    /// Its standard error.
    pub events_heard_se: Option<f64>,
    /// In the share of the messages that is heard.
    pub messages_heard: Option<f64>,
    /// Its standard error.
    pub messages_heard_se: Option<f64>,
}

/// A difference in a share by a deadline.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ShareDifference {
    /// The deadline.
    pub t_s: f64,
    /// The difference, if both points have that deadline and their runs reach it.
    pub share: Option<f64>,
    /// Its standard error.
    pub share_se: Option<f64>,
}
