//! All that the models say of a point, which is saved like its runs.

use ble_analytic::Prediction;
use serde::{Deserialize, Serialize};

use crate::results::{PointResult, Suggestion};

/// All that the models say of a point.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Forecast {
    /// Its prediction, or the reason that it has none.
    pub prediction: Result<Prediction, String>,
    /// At a resonance, a better interval. Without a whole prediction, it is of an idealised point.
    pub suggestion: Option<Suggestion>,
    /// The point after its bursts. Like a prediction, it is made once for a whole study and by no
    /// shard. It is not saved.
    #[serde(skip)]
    pub after_burst: Option<Box<PointResult>>,
}
