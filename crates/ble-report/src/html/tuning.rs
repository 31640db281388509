//! A tuning as one page for a manager: the setting, what it promises, what it costs, what it
//! assumes, and the next best choices.

use ble_gap::params::Question;
use ble_scenario::wording::{counted, current, escaped, life};
use ble_study::results::{Candidate, Criterion, Score, Setting, Subject, Tuning};

use super::page::{figure, note, page, paragraph, table};
use super::warnings;
use crate::Plot;
use crate::plot::labels::quantity;
use crate::study::answer::with_initial;
use crate::study::sweep::brief;
use crate::study::{energy, notes};
use crate::tuning::{criteria, ranked, tables, words};

/// A line of a card: what it is, the figure, and a remark in small print.
type Line = (String, String, Option<String>);

fn card(heading: &str, lines: Vec<Line>) -> String {
    if lines.is_empty() {
        return String::new();
    }
    let line = |(name, figure, remark): Line| {
        let remark =
            remark.map(|it| format!("<small>{}</small>", escaped(&it))).unwrap_or_default();
        format!("<dt>{}</dt><dd><b>{}</b>{remark}</dd>\n", escaped(&name), escaped(&figure))
    };
    format!(
        "<section><h2>{heading}</h2>\n<dl>\n{}</dl></section>\n",
        lines.into_iter().map(line).collect::<String>()
    )
}

fn setting(tuning: &Tuning, it: &Setting) -> Line {
    let variable = tuning.variables.iter().find(|variable| variable.name == it.name);
    let is_of_site = tuning.question == Question::Site;
    let (name, unit) = variable.map_or((it.name.as_str(), ""), |it| quantity(it, is_of_site));
    let value = format!("{} {unit}", brief(&it.value)).trim_end().to_owned();
    let count = it.headcount.map(|it| counted(it.count, it.noun));
    (name.to_owned(), value, it.controller_units.map(words::in_controller_units).or(count))
}

fn promise(
    tuning: &Tuning,
    candidate: &Candidate,
    (criterion, score): (&Criterion, &Score),
) -> Line {
    let standing = match score {
        _ if criterion.bound.is_none() => None,
        Score { is_met: false, .. } => Some("Not met."),
        Score { is_sure: false, .. } => Some("Met, but not surely."),
        _ => Some("Met."),
    };
    let bounds =
        if criterion.subject == Subject::Predicted { "The model's bounds" } else { "95% interval" };
    let is_everywhere = candidate.cases.len() == 1 || criterion.subject == Subject::Energy;
    let remarks = [
        criteria::demand(criterion).map(|demand| format!("Asked: {demand}.")),
        standing.map(str::to_owned),
        score
            .figure
            .and_then(|it| criteria::interval(criterion, it))
            .map(|it| format!("{bounds}: {it}.")),
        (!is_everywhere)
            .then(|| format!("Worst case: {}.", words::named(&candidate.cases[score.case]))),
    ];
    (
        criteria::name(tuning, criterion),
        score.figure.map_or("not known".to_owned(), |it| criteria::shown(criterion, it.value)),
        Some(remarks.into_iter().flatten().collect::<Vec<_>>().join(" "))
            .filter(|it| !it.is_empty()),
    )
}

/// Each requirement, and then an objective that is neither a setting nor a cost.
fn promises(tuning: &Tuning, candidate: &Candidate) -> Vec<Line> {
    let mut all: Vec<_> = tuning.criteria.iter().zip(&candidate.scores).collect();
    all.rotate_left(1);
    all.retain(|(it, _)| {
        it.bound.is_some() || matches!(it.subject, Subject::Simulated | Subject::Predicted)
    });
    all.into_iter().map(|it| promise(tuning, candidate, it)).collect()
}

fn costs(candidate: &Candidate) -> Vec<Line> {
    let Some(energy) = &candidate.energy else {
        let remedy = "Give the device a `radio` and a `battery` to see it.".to_owned();
        return vec![("battery life".to_owned(), "not known".to_owned(), Some(remedy))];
    };
    let mean = energy
        .target_mean_ua
        .or(energy::highest_crowd_current(energy))
        .or(energy::highest_node_current(energy));
    let parts =
        energy::where_charge_goes(energy).map(|it| with_initial(&it, str::to_uppercase) + ".");
    let lines = [
        ("battery life", energy.shortest_life().map(life), None),
        ("mean current", mean.map(current), parts),
        ("scanner's current", tables::scanner_currents(candidate), None),
    ];
    lines
        .into_iter()
        .filter_map(|(name, figure, remark)| Some((name.to_owned(), figure?, remark)))
        .collect()
}

/// A tuning's report, with its `plots`.
pub fn tuning_html(tuning: &Tuning, plots: &[Plot]) -> String {
    let mut body = String::new();
    if let Some((_, first)) = ranked(tuning).next() {
        let is_feasible = tuning.best.is_some();
        let cards = [
            card(
                if is_feasible { "The setting" } else { "The nearest miss" },
                first.settings.iter().map(|it| setting(tuning, it)).collect(),
            ),
            card(
                if is_feasible { "What it promises" } else { "What it would give" },
                promises(tuning, first),
            ),
            card("What it costs", costs(first)),
        ];
        body += &format!("<div class=\"cards\">\n{}</div>\n", cards.concat());
    }
    body.extend(plots.iter().map(figure));
    let verdicts = words::verdicts(tuning).into_iter();
    body.extend(verdicts.chain(words::notes(tuning)).map(|it| note(it.tone, &it.label, &it.text)));
    body += &warnings(notes::abridged(&tuning.warnings));

    let assumed: String =
        tuning.assumptions.iter().map(|it| format!("<li>{}</li>\n", escaped(it))).collect();
    body += &format!("<h2>What it assumes</h2>\n<ul>\n{assumed}</ul>\n");
    body += if tuning.best.is_some() {
        "<h2>The next best choices</h2>\n"
    } else {
        "<h2>Figures</h2>\n"
    };
    body += &paragraph(&words::facts(tuning));
    let all = [tables::candidates(tuning)].into_iter().chain(tables::cases(tuning));
    body.extend(all.map(|(keys, figures)| table(&[keys, figures].concat())));
    page(&tuning.name, &words::answer(tuning), &body, &tuning.resolved)
}
