//! A study as JSON.

use ble_scenario::Value;
use ble_study::results::json as figures;
use ble_study::results::{Baseline, Extent, PointResult, Study};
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
        "simulated": result.simulated.as_ref().map(figures::simulated),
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
        "simulated": later.simulated.as_ref().map(figures::simulated),
        "predicted": predicted(later),
        "verdict": later.verdict,
        "reason": later.reason,
    })
}

/// A point's `predicted`.
fn predicted(result: &PointResult) -> Option<Json> {
    let predicted = result.predicted.as_ref()?;
    let mut all = figures::predicted(predicted, &result.point.deadlines);
    if let Some(unmapped) = &predicted.unmapped {
        all["unmapped"] = json!(unmapped);
    }
    if let Some(map) = &predicted.map {
        all["map"] = json!(map);
        for time in 0..map.found.len() {
            let worst = FloorMap::predicted(result, time).and_then(|it| it.worst);
            all["map"]["found"][time]["worst"] = json!(worst.map(worst_place));
        }
    }
    Some(all)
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
