//! A tuning as JSON and CSV.

use ble_study::results::{Candidate, Case, Prefer, Tuning};
use serde_json::{Map, Value as Json, json};

use super::{binding, ranked};
use crate::document::{SCHEMA, VERSION, pretty};
use crate::flat::flattened;
use crate::scanner_lists::summed_up;

fn case(tuning: &Tuning, case: &Case) -> Json {
    let vars: Map<_, _> =
        case.vars.iter().map(|(name, value)| (name.clone(), json!(value))).collect();
    json!({"vars": vars, "scanners": case.scanners, "share": case.share, "se": case.se, "margin": case.share - tuning.goal.share})
}

fn candidate(tuning: &Tuning, candidate: &Candidate) -> Json {
    let mut figures = json!({
        "value": candidate.value,
        "controller_units": candidate.controller_units,
        "share": binding(candidate).share,
        "margin": binding(candidate).share - tuning.goal.share,
        "binding": case(tuning, binding(candidate)),
        "cases": candidate.cases.iter().map(|each| case(tuning, each)).collect::<Vec<_>>(),
        "energy": candidate.energy,
        "is_sure": candidate.is_sure,
    });
    if let Some(radios) = candidate.headcount {
        figures["count"] = radios.count.into();
    }
    if let Some(weakest) = &binding(candidate).weakest {
        figures["worst"] = json!({"name": weakest.name, "share": weakest.share});
    }
    figures
}

pub(crate) fn json(tuning: &Tuning) -> String {
    let (goal, full) = (&tuning.goal, |each| candidate(tuning, each));
    pretty(&json!({
        "schema": SCHEMA,
        "meta": {"version": VERSION, "name": tuning.name, "seed": tuning.seed, "wall_s": tuning.wall.as_secs_f64()},
        "goal": {"var": goal.variable, "aim": goal.aim.name(), "within_s": goal.aim.deadline().map(|time| time.as_secs_f64()), "share": goal.share, "smallest": goal.prefer == Prefer::Smallest},
        "best": tuning.best.as_ref().map(|best| &best.value),
        "is_sure": tuning.best.as_ref().is_some_and(|best| best.is_sure),
        "best_sure": tuning.best_sure.as_ref().map(|sure| &sure.value),
        "runs_needed": tuning.runs_needed,
        "is_end_of_range": tuning.is_end_of_range,
        "winner": tuning.best.as_ref().map(full),
        "runners_up": tuning.runners_up.iter().map(full).collect::<Vec<_>>(),
        "sure_winner": tuning.best_sure.as_ref().map(full),
        "nearest_miss": tuning.nearest_miss.as_ref().map(full),
        "values": tuning.values,
        "simulated_values": tuning.simulated_values,
        "warnings": tuning.warnings,
    }))
}

/// A row for each case of each candidate.
pub(crate) fn csv(tuning: &Tuning) -> String {
    let rows = || {
        ranked(tuning).flat_map(move |(role, candidate)| {
            candidate.cases.iter().map(move |each| {
                let mut row = case(tuning, each);
                row["role"] = role.into();
                row["value"] = json!(candidate.value);
                row["controller_units"] = json!(candidate.controller_units);
                row["energy"] = json!(candidate.energy);
                row["is_sure"] = candidate.is_sure.into();
                if let Some(radios) = candidate.headcount {
                    row["count"] = radios.count.into();
                }
                if tuning.has_many_scanners { summed_up(row) } else { row }
            })
        })
    };
    flattened(json!({"role": null, "value": null}), rows)
}
