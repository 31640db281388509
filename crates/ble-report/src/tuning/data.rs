//! A tuning as JSON and CSV.

use ble_study::results::{
    Candidate, Case, Criterion, Prefer, Score, Setting, TradeOff, Tuning, Unit,
};
use serde_json::{Map, Value as Json, json};

use super::ranked;
use crate::document::{SCHEMA, VERSION, pretty};
use crate::flat::flattened;
use crate::scanner_lists::summed_up;

fn vars(settings: &[Setting]) -> Map<String, Json> {
    settings.iter().map(|it| (it.name.clone(), json!(it.value))).collect()
}

/// Each criterion's figure, by its key.
fn by_key(tuning: &Tuning, figures: impl Iterator<Item = Option<f64>>) -> Map<String, Json> {
    tuning
        .criteria
        .iter()
        .zip(figures)
        .map(|(it, figure)| (it.key.clone(), json!(figure)))
        .collect()
}

/// By how much a share passes the first that is required.
fn margin(tuning: &Tuning, share: Option<f64>) -> Option<f64> {
    let required = tuning.requirements().iter().find(|it| it.unit == Unit::Share)?;
    let excess = share? - required.bound?;
    Some(if required.prefer == Prefer::Largest { excess } else { -excess })
}

fn case(tuning: &Tuning, case: &Case) -> Json {
    let vars: Map<_, _> =
        case.vars.iter().map(|(name, value)| (name.clone(), json!(value))).collect();
    let mut all = json!({
        "vars": vars,
        "scanners": case.scanners,
        "share": case.share,
        "se": case.se,
        "margin": margin(tuning, case.share),
    });
    if tuning.goal.as_plain().is_none() {
        all["figures"] = by_key(tuning, case.figures.iter().copied()).into();
    }
    all
}

fn requirement(criterion: &Criterion) -> Json {
    let sign = if criterion.prefer == Prefer::Largest { ">=" } else { "<=" };
    json!({"key": criterion.key, "sign": sign, "bound": criterion.bound})
}

fn candidate(tuning: &Tuning, candidate: &Candidate) -> Json {
    let first = candidate.first();
    let binding = &candidate.cases[candidate.binding];
    let judged = |(criterion, score): (&Criterion, &Score)| {
        let mut judged = requirement(criterion);
        judged["value"] = json!(score.figure.map(|it| it.value));
        judged["low"] = json!(score.figure.map(|it| it.low));
        judged["high"] = json!(score.figure.map(|it| it.high));
        judged["is_met"] = score.is_met.into();
        judged["is_sure"] = score.is_sure.into();
        judged["case"] = score.case.into();
        judged
    };
    let mut figures = json!({
        "value": first.value,
        "controller_units": first.controller_units,
        "share": binding.share,
        "margin": margin(tuning, binding.share),
        "binding": case(tuning, binding),
        "cases": candidate.cases.iter().map(|each| case(tuning, each)).collect::<Vec<_>>(),
        "energy": candidate.energy,
        "is_sure": candidate.is_sure,
        "vars": vars(&candidate.settings),
        "objective": candidate.scores[0].figure.map(|it| it.value),
        "requirements": tuning.criteria.iter().zip(&candidate.scores).skip(1).map(judged).collect::<Vec<_>>(),
        "binds": candidate.binds.map(|place| &tuning.criteria[place].key),
    });
    if let Some(radios) = first.headcount {
        figures["count"] = radios.count.into();
    }
    if let Some(weakest) = &binding.weakest {
        figures["worst"] = json!({"name": weakest.name, "share": weakest.share});
    }
    figures
}

fn trade_off(tuning: &Tuning, it: &TradeOff) -> Json {
    json!({
        "vars": vars(&it.settings),
        "objective": it.figures[0],
        "requirement": it.figures.get(1),
        "figures": by_key(tuning, it.figures.iter().copied().map(Some)),
        "battery_days": it.battery_days,
        "is_feasible": it.is_feasible,
    })
}

pub(crate) fn json(tuning: &Tuning) -> String {
    let goal = &tuning.goal;
    let (aim, share) = goal.share.unzip();
    let full = |each| candidate(tuning, each);
    let front = tuning
        .front
        .as_ref()
        .map(|all| all.iter().map(|it| trade_off(tuning, it)).collect::<Vec<_>>());
    pretty(&json!({
        "schema": SCHEMA,
        "meta": {"version": VERSION, "name": tuning.name, "seed": tuning.seed, "wall_s": tuning.wall.as_secs_f64()},
        "goal": {
            "var": goal.variables[0],
            "aim": aim.map(|it| it.name()),
            "within_s": aim.and_then(|it| it.deadline()).map(|time| time.as_secs_f64()),
            "share": share,
            "smallest": goal.prefer == Prefer::Smallest,
            "vars": goal.variables,
            "objective": tuning.objective().key,
            "requirements": tuning.requirements().iter().map(requirement).collect::<Vec<_>>(),
        },
        "best": tuning.best.as_ref().map(|best| &best.first().value),
        "best_vars": tuning.best.as_ref().map(|best| vars(&best.settings)),
        "is_sure": tuning.best.as_ref().is_some_and(|best| best.is_sure),
        "best_sure": tuning.best_sure.as_ref().map(|sure| &sure.first().value),
        "runs_needed": tuning.runs_needed,
        "is_end_of_range": tuning.is_end_of_range,
        "is_tied": tuning.is_tied,
        "winner": tuning.best.as_ref().map(full),
        "runners_up": tuning.runners_up.iter().map(full).collect::<Vec<_>>(),
        "sure_winner": tuning.best_sure.as_ref().map(full),
        "nearest_miss": tuning.nearest_miss.as_ref().map(full),
        "front": front,
        "values": tuning.values,
        "simulated_values": tuning.simulated_values,
        "assumptions": tuning.assumptions,
        "warnings": tuning.warnings,
    }))
}

/// A row for each case of each candidate.
pub(crate) fn csv(tuning: &Tuning) -> String {
    let rows = || {
        ranked(tuning).flat_map(move |(role, candidate)| {
            candidate.cases.iter().map(move |each| {
                let mut row = case(tuning, each);
                let first = candidate.first();
                row["role"] = role.into();
                row["value"] = json!(first.value);
                row["controller_units"] = json!(first.controller_units);
                row["energy"] = json!(candidate.energy);
                row["is_sure"] = candidate.is_sure.into();
                if let Some(radios) = first.headcount {
                    row["count"] = radios.count.into();
                }
                for it in candidate.settings.iter().filter(|_| tuning.goal.as_plain().is_none()) {
                    row["vars"][&it.name] = json!(it.value);
                }
                if tuning.has_many_scanners { summed_up(row) } else { row }
            })
        })
    };
    flattened(json!({"role": null, "value": null}), rows)
}
