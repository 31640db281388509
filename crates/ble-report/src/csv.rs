//! Tidy CSV: the JSON of each point, flattened into one row.

use ble_analytic::Prediction;
use ble_study::results::Study;
use serde_json::json;

use crate::flat::flattened;
use crate::json::{point, prediction};

/// The study as CSV: a row a point, with its variables and then its JSON keys joined by dots.
pub fn csv(study: &Study) -> String {
    // So that scripts find the prediction's columns even where no point has a prediction.
    let always = json!({
        "vars": {},
        "simulated": null,
        "predicted": prediction(&Prediction::default(), &[]),
    });
    flattened(always, || study.points.iter().map(|result| point(study, result)))
}
