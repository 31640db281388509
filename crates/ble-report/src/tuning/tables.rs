//! A tuning's candidates and their cases, in columns.

use ble_scenario::Colour;
use ble_scenario::wording::{current, grouped, life, percent_against, percent_error, plain};
use ble_study::results::{Candidate, Case, Criterion, MOST_NAMED, Subject, Tuning};

use super::words::{facts, named, notes, question, verdicts};
use super::{criteria, ranked};
use crate::study::figures::ABSENT;
use crate::study::sweep::brief;
use crate::study::{MOST_LISTED, energy};
use crate::terminal::{Align, Block, Column, Screen, Tone};

/// The smallest margin that two decimal places show.
const LEAST_POINTS: f64 = 0.01;

/// The columns that say what the rows are, and the figures.
pub(crate) type Table = (Vec<Column>, Vec<Column>);

fn margin(share: f64, goal: f64) -> String {
    match 100.0 * (share - goal) {
        // Two places would show a miss as no margin at all.
        points if points != 0.0 && points.abs() < LEAST_POINTS => format!("{points:+.1e} points"),
        points => format!("{points:+.2} points"),
    }
}

/// The criteria that a table has no other column for, with their places.
fn measured(tuning: &Tuning) -> impl Iterator<Item = (usize, &Criterion)> {
    let each = tuning.criteria.iter().enumerate();
    each.filter(|(_, it)| {
        !matches!(it.subject, Subject::Variable(_)) && tuning.goal.as_plain().is_none()
    })
}

/// A row for each candidate.
pub(crate) fn candidates(tuning: &Tuning) -> Table {
    let column = |name: &str, align, cell: &dyn Fn(&Candidate) -> Option<String>| {
        let cells: Vec<_> = ranked(tuning).map(|(_, candidate)| cell(candidate)).collect();
        let filled = cells.iter().map(|cell| cell.as_deref().unwrap_or(ABSENT));
        cells.iter().any(Option::is_some).then(|| Column::new(&[name], align, filled))
    };
    let mut keys = vec![Column::new(&[""], Align::Left, ranked(tuning).map(|(role, _)| role))];
    let mut figures = Vec::new();
    for (place, variable) in tuning.variables.iter().enumerate() {
        keys.extend(column(&variable.name, Align::Right, &|it| {
            Some(brief(&it.settings[place].value))
        }));
        let noun = ranked(tuning)
            .find_map(|(_, it)| Some(format!("{}s", it.settings[place].headcount?.noun)));
        figures.push(noun.and_then(|noun| {
            column(&noun, Align::Right, &|it| Some(grouped(it.settings[place].headcount?.count)))
        }));
    }
    if let Some((_, goal)) = tuning.goal.as_plain() {
        figures.extend([
            column("units", Align::Right, &|it| it.first().controller_units.map(plain)),
            column("lowest share", Align::Right, &|it| Some(percent_against(it.share()?, goal, 2))),
            column("margin", Align::Right, &|it| Some(margin(it.share()?, goal))),
        ]);
    }
    figures.extend(measured(tuning).map(|(place, criterion)| {
        let cell =
            |it: &Candidate| Some(criteria::shown(criterion, it.scores[place].figure?.value));
        column(&criteria::name(tuning, criterion), Align::Right, &cell)
    }));
    let has_doubt = tuning.best.iter().chain(&tuning.runners_up).any(|it| !it.is_sure);
    let lacks_life = !tuning.criteria.iter().any(|it| it.key.ends_with("battery_days"));
    let has_cases = |it: &Candidate| it.cases.len() > 1 || tuning.goal.as_plain().is_some();
    figures.extend([
        column("sure", Align::Left, &|it| {
            has_doubt.then(|| if it.is_sure { "yes" } else { "no" }.to_owned())
        }),
        column("battery life", Align::Right, &|it| {
            energy::shortest_device_life(it.energy.as_ref()?).filter(|_| lacks_life).map(life)
        }),
        column("scanner current", Align::Right, &scanner_currents),
        column("node current", Align::Right, &node_currents),
        column("node battery life", Align::Right, &|it| {
            listed(it.energy.as_ref()?.nodes.iter().filter_map(|it| it.battery_days), life)
        }),
        column("binds", Align::Left, &|it| has_cases(it).then(|| named(&it.cases[it.binding]))),
    ]);
    (keys, figures.into_iter().flatten().collect())
}

/// A row for each case of the first candidate, if it has several.
pub(crate) fn cases(tuning: &Tuning) -> Option<Table> {
    let (role, first) = ranked(tuning).next().filter(|(_, first)| first.cases.len() > 1)?;
    let each = |name: &str, align, cell: &dyn Fn(&Case) -> Option<String>| {
        Column::new(
            &[name],
            align,
            first.cases.iter().map(|it| cell(it).unwrap_or(ABSENT.to_owned())),
        )
    };
    let mut figures =
        vec![each("window/interval", Align::Left, &|case| Some(case.scanners.clone()))];
    if let Some((_, goal)) = tuning.goal.as_plain() {
        figures.extend([
            each("share", Align::Right, &|case| Some(percent_against(case.share?, goal, 2))),
            each("± s.e.", Align::Right, &|case| Some(format!("± {}", percent_error(case.se?)))),
            each("margin", Align::Right, &|case| Some(margin(case.share?, goal))),
        ]);
    }
    figures.extend(measured(tuning).map(|(place, criterion)| {
        let cell = |case: &Case| Some(criteria::shown(criterion, case.figures[place]?));
        each(&criteria::name(tuning, criterion), Align::Right, &cell)
    }));
    Some((vec![each(&format!("at the {role}"), Align::Left, &|case| Some(named(case)))], figures))
}

/// All of it, for the terminal.
pub(crate) fn table(tuning: &Tuning, colour: Colour) -> String {
    let mut screen = Screen::new(colour);
    screen.paragraph(Tone::Strong, &tuning.name);
    screen.paragraph(Tone::Plain, &question(tuning));
    screen.paragraph(Tone::Plain, &facts(tuning));
    screen.gap();
    for note in verdicts(tuning).into_iter().chain(notes(tuning)) {
        screen.note(note.tone, &note.label, &note.text);
    }
    for (keys, figures) in [candidates(tuning)].into_iter().chain(cases(tuning)) {
        screen
            .tables(keys, figures.into_iter().map(|column| Block::Needed(vec![column])).collect());
    }
    screen.finish()
}

pub(crate) fn scanner_currents(candidate: &Candidate) -> Option<String> {
    listed(candidate.energy.as_ref()?.scanner_mean_ua.iter().flatten().copied(), current)
}

pub(crate) fn node_currents(candidate: &Candidate) -> Option<String> {
    listed(candidate.energy.as_ref()?.nodes.iter().filter_map(|group| group.mean_ua), current)
}

/// Each of a few values, or the range of many.
fn listed(values: impl Iterator<Item = f64>, show: fn(f64) -> String) -> Option<String> {
    let values: Vec<_> = values.collect();
    let least = values.iter().copied().reduce(f64::min)?;
    let most = values.iter().copied().reduce(f64::max)?;
    Some(match values.len() {
        count if count > MOST_NAMED && least == most => show(most),
        ..=MOST_LISTED => values.into_iter().map(show).collect::<Vec<_>>().join(", "),
        _ => format!("{} to {}", show(least), show(most)),
    })
}
