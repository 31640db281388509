//! Tidy CSV: the JSON of each point, flattened into one row.

use ble_analytic::{PredictedConnection, PredictedConnectionTime, Prediction};
use ble_study::results::json::predicted;
use ble_study::results::{Study, has_many_alike};
use serde_json::json;

use crate::flat::flattened;
use crate::json::point;
use crate::scanner_lists::summed_up;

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
        "predicted": predicted(&blank, &[]),
    });
    let has_many = study.points.iter().any(|result| has_many_alike(&result.point));
    let row =
        |result| if has_many { summed_up(point(study, result)) } else { point(study, result) };
    flattened(always, || study.points.iter().map(row))
}
