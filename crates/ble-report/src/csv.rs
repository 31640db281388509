//! Tidy CSV: the JSON of each point, flattened into one row.

use ble_analytic::{PredictedConnection, PredictedConnectionTime, Prediction};
use ble_study::results::Study;
use serde_json::json;

use crate::flat::flattened;
use crate::json::{point, prediction};

/// The study as CSV: a row a point, with its variables and then its JSON keys joined by dots.
pub fn csv(study: &Study) -> String {
    // So that scripts find the prediction's columns even where no point has a prediction.
    let mut blank = Prediction::default();
    if study.points.iter().any(|result| result.point.setup.connects()) {
        let time = Some(PredictedConnectionTime::default());
        blank.connection = Some(PredictedConnection { time, ..PredictedConnection::default() });
    }
    let always = json!({
        "vars": {},
        "simulated": null,
        "predicted": prediction(&blank, &[]),
    });
    flattened(always, || study.points.iter().map(|result| point(study, result)))
}
