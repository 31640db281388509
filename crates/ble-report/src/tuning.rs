//! The answer of `tune`.

use ble_scenario::Colour;
use ble_scenario::wording::{counted, current, exact_time, grouped, life, percent, plain, time};
use ble_study::results::{Candidate, Case, Prefer, Tuning};
use serde_json::{Map, Value as Json, json};

use crate::csv::flattened;
use crate::json::{SCHEMA, VERSION, pretty};
use crate::study::figures::ABSENT;
use crate::study::sweep::{setting, shown};
use crate::terminal::{Align, Block, Column, Screen, Tone};

/// Each candidate that is shown, with its role.
fn ranked(tuning: &Tuning) -> impl Iterator<Item = (&'static str, &Candidate)> {
    let best = tuning.best.iter().map(|candidate| ("best", candidate));
    let others = tuning.runners_up.iter().map(|candidate| ("runner-up", candidate));
    best.chain(others)
        .chain(tuning.nearest_miss.iter().map(|candidate| ("nearest miss", candidate)))
}

fn binding(candidate: &Candidate) -> &Case {
    &candidate.cases[candidate.binding]
}

fn named(case: &Case) -> String {
    match case.vars[..] {
        [] => format!("scanner {}", case.scanners),
        _ => case
            .vars
            .iter()
            .map(|(name, value)| setting(name, value))
            .collect::<Vec<_>>()
            .join(", "),
    }
}

fn margin(tuning: &Tuning, case: &Case) -> String {
    format!("{:+.2} points", 100.0 * (case.share - tuning.goal.share))
}

pub(crate) fn table(tuning: &Tuning, colour: Colour) -> String {
    let goal = &tuning.goal;
    let mut screen = Screen::new(colour);
    screen.paragraph(Tone::Strong, &tuning.name);
    let end = if goal.prefer == Prefer::Largest { "largest" } else { "smallest" };
    let (share, deadline) = (plain(100.0 * goal.share), exact_time(goal.within.as_secs_f64()));
    screen.paragraph(
        Tone::Plain,
        &format!("The {end} {} at which {share}% are found within {deadline}", goal.variable),
    );
    let (values, simulated) =
        (counted(tuning.values as u64, "value"), grouped(tuning.simulated_values as u64));
    screen.paragraph(
        Tone::Plain,
        &format!(
            "{values}, {simulated} simulated · seed {} · took {}",
            tuning.seed,
            time(tuning.wall.as_secs_f64(), 2)
        ),
    );
    screen.gap();
    match &tuning.best {
        Some(best) => screen.note(Tone::Good, "best", &headline(tuning, best)),
        None => screen.note(
            Tone::Bad,
            "nothing is feasible",
            "no value meets the deadline in every case.",
        ),
    }
    tuning
        .nearest_miss
        .iter()
        .for_each(|miss| screen.note(Tone::Caution, "nearest miss", &headline(tuning, miss)));

    let column = |name, align, cell: &dyn Fn(&Candidate) -> Option<String>| {
        let cells: Vec<_> = ranked(tuning).map(|(_, candidate)| cell(candidate)).collect();
        let filled = cells.iter().map(|cell| cell.as_deref().unwrap_or(ABSENT));
        cells.iter().any(Option::is_some).then(|| Column::new(&[name], align, filled))
    };
    let roles = Column::new(&[""], Align::Left, ranked(tuning).map(|(role, _)| role));
    let keys = [roles]
        .into_iter()
        .chain(column(goal.variable.as_str(), Align::Right, &|it| Some(shown(&it.value))));
    let figures = [
        column("units", Align::Right, &|it| it.controller_units.map(plain)),
        column("lowest share", Align::Right, &|it| Some(percent(binding(it).share, 2))),
        column("margin", Align::Right, &|it| Some(margin(tuning, binding(it)))),
        column("battery life", Align::Right, &|it| it.energy.as_ref()?.battery_days.map(life)),
        column("binds", Align::Left, &|it| Some(named(binding(it)))),
    ];
    screen.tables(
        keys.collect(),
        figures.into_iter().flatten().map(|column| Block::Needed(vec![column])).collect(),
    );

    if let Some((role, first)) = ranked(tuning).next().filter(|(_, first)| first.cases.len() > 1) {
        let each = |name: &str, align, cell: &dyn Fn(&Case) -> String| {
            Column::new(&[name], align, first.cases.iter().map(cell))
        };
        let figures = [
            each("window/interval", Align::Left, &|case| case.scanners.clone()),
            each("share", Align::Right, &|case| percent(case.share, 2)),
            each("± s.e.", Align::Right, &|case| format!("± {}", percent(case.se, 2))),
            each("margin", Align::Right, &|case| margin(tuning, case)),
        ];
        screen.tables(
            vec![each(&format!("at the {role}"), Align::Left, &named)],
            figures.map(|column| Block::Needed(vec![column])).into(),
        );
    }
    screen.finish()
}

fn headline(tuning: &Tuning, candidate: &Candidate) -> String {
    let mut parts = vec![setting(&tuning.goal.variable, &candidate.value)];
    parts.extend(candidate.controller_units.map(|units| match units.fract() {
        0.0 => format!("{units} (0x{:04X}) in controller units of 0.625 ms", units as u64),
        _ => format!(
            "{} controller units of 0.625 ms, which a controller has to round",
            plain(units)
        ),
    }));
    parts.extend(candidate.energy.as_ref().and_then(|energy| energy.target_mean_ua).map(current));
    parts.join(" · ")
}

fn case(tuning: &Tuning, case: &Case) -> Json {
    let vars: Map<_, _> =
        case.vars.iter().map(|(name, value)| (name.clone(), json!(value))).collect();
    json!({"vars": vars, "scanners": case.scanners, "share": case.share, "se": case.se, "margin": case.share - tuning.goal.share})
}

fn candidate(tuning: &Tuning, candidate: &Candidate) -> Json {
    json!({
        "value": candidate.value,
        "controller_units": candidate.controller_units,
        "share": binding(candidate).share,
        "margin": binding(candidate).share - tuning.goal.share,
        "binding": case(tuning, binding(candidate)),
        "cases": candidate.cases.iter().map(|each| case(tuning, each)).collect::<Vec<_>>(),
        "energy": candidate.energy,
    })
}

pub(crate) fn json(tuning: &Tuning) -> String {
    let (goal, full) = (&tuning.goal, |each| candidate(tuning, each));
    pretty(&json!({
        "schema": SCHEMA,
        "meta": {"version": VERSION, "name": tuning.name, "seed": tuning.seed, "wall_s": tuning.wall.as_secs_f64()},
        "goal": {"var": goal.variable, "within_s": goal.within.as_secs_f64(), "share": goal.share, "smallest": goal.prefer == Prefer::Smallest},
        "best": tuning.best.as_ref().map(|best| &best.value),
        "winner": tuning.best.as_ref().map(full),
        "runners_up": tuning.runners_up.iter().map(full).collect::<Vec<_>>(),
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
                row
            })
        })
    };
    flattened(json!({"role": null, "value": null}), rows)
}
