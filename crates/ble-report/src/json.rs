//! A study as JSON.

use ble_analytic::{Prediction, Share};
use ble_des_core::Duration;
use ble_scenario::Value;
use ble_study::results::{AttemptFailure, Baseline, Extent, PointResult, Study};
use serde_json::{Map, Value as Json, json};

use crate::document::{SCHEMA, VERSION, pretty};
use crate::study::site::{FloorMap, Place};

/// The study as JSON, with every figure in full.
pub fn json(study: &Study) -> String {
    pretty(&document(study))
}

fn document(study: &Study) -> Json {
    let shard = match study.extent {
        Extent::Shard(shard) => Some(shard),
        Extent::Whole | Extent::Interrupted | Extent::Preview => None,
    };
    let points: Vec<_> = study.points.iter().map(|result| point(study, result)).collect();
    let mut document = json!({
        "schema": SCHEMA,
        "meta": {
            "version": VERSION,
            "name": study.name,
            "seed": study.points.first().map(|result| result.point.seed),
            "draw_version": study.draw_version,
            "reused_runs": study.reused_runs,
            "reused_predictions": study.reused_predictions,
            "wall_s": study.wall.as_secs_f64(),
            "interrupted": study.extent == Extent::Interrupted,
            "shard": shard,
        },
        "warnings": study.warnings,
    });
    document["points"] = points.into();
    let skipped =
        study.skipped.iter().map(|it| json!({"vars": vars(study, &it.vars), "reason": it.reason}));
    document["skipped"] = skipped.collect();
    if let Some(Baseline { variable, value }) = &study.baseline {
        document["against"] = json!({&study.variables[*variable].name: value});
    }
    if let Some(counts) = study.trace {
        document["trace"] = json!(counts);
    }
    document
}

fn vars(study: &Study, values: &[Value]) -> Map<String, Json> {
    let names = study.variables.iter().map(|variable| variable.name.clone());
    names.zip(values.iter().map(|value| json!(value))).collect()
}

/// One point's object.
pub(crate) fn point(study: &Study, result: &PointResult) -> Json {
    let suggestion = result.suggestion.map(|it| {
        json!({"adv_interval": Value::Duration(it.adv_interval), "adv_interval_s": it.adv_interval.as_secs_f64(), "mean_s": it.mean_s})
    });
    let warnings: Vec<_> = result.warnings.iter().map(|advice| &advice.message).collect();
    let mut point = json!({
        "vars": vars(study, &result.point.vars),
        "simulated": simulated(result),
        "predicted": predicted(result),
        "verdict": result.verdict,
        "reason": result.reason,
        "energy": result.energy,
        "warnings": warnings,
        "resolution": result.resolution.map(|it| it.error),
        "runs_needed": result.resolution.and_then(|it| it.runs_needed),
        "suggestion": suggestion,
        "after_burst": result.after_burst.as_deref().map(after_burst),
    });
    if study.baseline.is_some() {
        point["difference"] = json!(result.difference);
    }
    if let Some(capture) = &study.capture {
        point["capture"] = crate::capture::comparison(capture, &result.point.deadlines);
    }
    point
}

fn after_burst(later: &PointResult) -> Json {
    json!({
        "simulated": simulated(later),
        "predicted": predicted(later),
        "verdict": later.verdict,
        "reason": later.reason,
    })
}

/// A point's `simulated`.
fn simulated(result: &PointResult) -> Option<Json> {
    let runs = result.simulated.as_ref()?;
    let mut figures = json!(runs);
    // Every cause is listed, so that a column of the CSV has the same one at every point.
    if let Some(connection) = &runs.connection {
        let failed = |cause| match connection.failures.iter().find(|it| it.cause == cause) {
            Some(failed) => json!(failed),
            None => {
                json!({"cause": cause, "mean_attempts": 0.0, "time_s": connection.time.map(|_| 0.0)})
            }
        };
        figures["connection"]["failures"] = AttemptFailure::ALL.map(failed).into();
    }
    Some(figures)
}

/// A point's `predicted`.
fn predicted(result: &PointResult) -> Option<Json> {
    let predicted = result.predicted.as_ref()?;
    let mut figures = prediction(predicted, &result.point.deadlines);
    if let Some(unmapped) = &predicted.unmapped {
        figures["unmapped"] = json!(unmapped);
    }
    if let Some(map) = &predicted.map {
        figures["map"] = json!(map);
        for time in 0..map.found.len() {
            let worst = FloorMap::predicted(result, time).and_then(|it| it.worst);
            figures["map"]["found"][time]["worst"] = json!(worst.map(worst_place));
        }
    }
    Some(figures)
}

fn worst_place(place: Place) -> Json {
    let centre = place.bounds.centre();
    let size = place.bounds.size();
    json!({
        "x_m": centre.x,
        "y_m": centre.y,
        "width_m": size.width,
        "depth_m": size.depth,
        "is_tied": place.is_tied,
        "share": place.share,
    })
}

/// The same, of any prediction.
pub(crate) fn prediction(predicted: &Prediction, deadlines: &[Duration]) -> Json {
    let times = || deadlines.iter().map(|time| time.as_secs_f64());
    let share =
        |(time, it): (f64, Share)| json!({"t_s": time, "share": it.share, "share_error": it.error});
    let within = times().zip(predicted.shares_within()).map(share);
    let gaps = predicted.gaps.as_ref().map(|gaps| {
        let within = times().zip(gaps.within.iter().copied()).map(share);
        let [p50, p90, p99] = gaps.quantiles_s;
        json!({
            "p50_s": p50,
            "p90_s": p90,
            "p99_s": p99,
            "within": within.collect::<Vec<_>>(),
            "quantiles": gaps.quantiles,
            "longer": gaps.longer,
            "timeouts": gaps.timeouts,
            "unknown_rates": gaps.unknown_rates,
        })
    });
    let found = times().zip(&predicted.found).map(|(time, it)| {
        json!({"t_s": time, "share": it.all.share, "share_error": it.all.error, "by_group": it.by_group})
    });
    let listed = |items: Vec<Json>| Some(items).filter(|items| !items.is_empty());
    let by_scanner = |of: fn(&Share) -> f64| {
        listed(predicted.by_scanner.iter().map(|it| of(it).into()).collect())
    };
    let mut figures = json!({
        "method": predicted.method,
        "exact": predicted.exact,
        "tolerance": predicted.tolerance,
        "mean_s": predicted.mean_s,
        "std_dev_s": predicted.std_dev_s,
        "closed_form_mean_s": predicted.closed_form_mean_s,
        "p50_s": predicted.p50_s,
        "p90_s": predicted.p90_s,
        "p99_s": predicted.p99_s,
        "worst_s": predicted.worst_s,
        "undiscovered": predicted.undiscovered,
        "persistent_collision": predicted.persistent_collision,
        "within": within.collect::<Vec<_>>(),
        "events_heard": predicted.events_heard,
        "events_heard_error": predicted.events_heard.map(|_| predicted.events_heard_error),
        "messages_heard": predicted.messages_heard.map(|it| it.share),
        "messages_heard_error": predicted.messages_heard.map(|it| it.error),
        "by_scanner": by_scanner(|it| it.share),
        "by_scanner_error": by_scanner(|it| it.error),
        "gaps": gaps,
        "found": listed(found.collect()),
        "band": predicted.band,
        "left_out": predicted.left_out,
        "undiscovered_error": predicted.undiscovered_error,
        "unknown_tail": predicted.unknown_tail,
        "quantiles": predicted.quantiles,
    });
    if let Some(connection) = predicted.connection {
        figures["connection"] = json!({
            "requests_failed": connection.requests_failed,
            "requests_failed_error": connection.requests_failed_error,
            "mean_attempts": connection.mean_attempts,
            "gave_up": connection.gave_up,
            "time": connection.time,
        });
    }
    figures
}
