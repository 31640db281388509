//! A tuning put into words, for the terminal's table and the page alike.

use ble_gap::params::Question;
use ble_scenario::Colour;
use ble_scenario::wording::{
    counted, current, exact_time, grouped, life, percent, percent_against, percent_error, plain,
    time,
};
use ble_study::results::{Aim, Candidate, Case, MOST_NAMED, Prefer, Reading, Tuning};

use super::{binding, ranked, stretches};
use crate::study::figures::ABSENT;
use crate::study::notes::Note;
use crate::study::sweep::{brief, setting};
use crate::study::{MOST_LISTED, connecting, energy};
use crate::terminal::{Align, Block, Column, Screen, Tone};

const MOST_STRETCHES: usize = 12;
/// The smallest margin that two decimal places show.
const LEAST_POINTS: f64 = 0.01;

/// What tells a case from the others, and where it does worst.
fn named(case: &Case) -> String {
    let vars = case.vars.iter().map(|(name, value)| setting(name, value));
    let weakest = case.weakest.iter().map(|it| format!("{}: {}", it.name, percent(it.share, 1)));
    let parts: Vec<_> = vars.chain(weakest).collect();
    // Scanners that are counted need no word to say what they are.
    let is_counted = case.scanners.contains('×') || case.scanners.contains(" kinds");
    match parts[..] {
        [] if is_counted => format!("scanners: {}", case.scanners),
        [] => format!("scanner {}", case.scanners),
        _ => parts.join(", "),
    }
}

/// Its value, with the number of radios that a grid or a list makes.
fn with_count(candidate: &Candidate) -> String {
    let count = candidate.headcount.map(|it| format!(", with {}", counted(it.count, it.noun)));
    brief(&candidate.value) + &count.unwrap_or_default()
}

fn margin(tuning: &Tuning, case: &Case) -> String {
    match 100.0 * (case.share - tuning.goal.share) {
        // Two places would show a miss as no margin at all.
        points if points != 0.0 && points.abs() < LEAST_POINTS => format!("{points:+.1e} points"),
        points => format!("{points:+.2} points"),
    }
}

fn share(tuning: &Tuning, case: &Case, decimals: usize) -> String {
    percent_against(case.share, tuning.goal.share, decimals)
}

/// `largest interval at which 95% are found within 3 s`.
fn question(tuning: &Tuning) -> String {
    let goal = &tuning.goal;
    let end = if goal.prefer == Prefer::Largest { "largest" } else { "smallest" };
    let (whole, deed) = aim_words(tuning);
    let are = match (whole, tuning.question) {
        ("", Question::Target | Question::Connection) => "are".to_owned(),
        ("", _) => "of the runs have".to_owned(),
        _ => format!("of the {whole} are"),
    };
    format!("{end} {} at which {}% {are} {deed}", goal.variable, plain(100.0 * goal.share))
}

/// What an aim is a share of, unless that is the runs, and what those must be.
fn aim_words(tuning: &Tuning) -> (&'static str, String) {
    let aim = tuning.goal.aim;
    let deadline = exact_time(aim.deadline().unwrap_or_default().as_secs_f64());
    let within = |deed: &str| format!("{deed} within {deadline}");
    match (aim, tuning.question) {
        (Aim::Within(_), Question::Pairs) => ("", within("every pair found")),
        (Aim::Within(_), Question::Inventory | Question::Site) => {
            ("", within("every device found"))
        }
        (Aim::Within(_), Question::Connection) => ("", within("connected")),
        (Aim::Within(_), Question::Delivery) => ("", within("every node reached")),
        (Aim::Found(_), Question::Pairs) => ("pairs", within("found")),
        (Aim::Found(_), Question::Delivery) => ("nodes", within("reached")),
        (Aim::Found(_), _) => ("devices", within("found")),
        (Aim::EventsHeard, Question::Pairs) => ("other nodes' events", "heard".to_owned()),
        (Aim::EventsHeard, _) => ("events", "heard".to_owned()),
        (Aim::MessagesHeard, _) => ("messages", "heard".to_owned()),
        (Aim::ByScanner, _) => ("events", "heard by each scanner".to_owned()),
        (Aim::Gaps(_), _) => ("gaps", format!("within {deadline}")),
        _ => ("", within("found")),
    }
}

/// As an axis calls it.
pub(crate) fn aim_name(tuning: &Tuning) -> String {
    let (whole, deed) = aim_words(tuning);
    format!("{whole} {deed}").trim_start().to_owned()
}

pub(crate) fn answer(tuning: &Tuning) -> String {
    let Some(best) = &tuning.best else {
        let nearest = tuning.nearest_miss.as_ref().filter(|it| binding(it).share > 0.0);
        let nearest = nearest.map(|miss| {
            format!(
                " The nearest is {}{} {}.",
                with_count(miss),
                if miss.headcount.is_some() { ", at" } else { ", with" },
                share(tuning, binding(miss), 1)
            )
        });
        return format!("No value that was tried meets the goal.{}", nearest.unwrap_or_default());
    };
    let doubt = match (&tuning.best_sure, best.is_sure) {
        (_, true) => String::new(),
        (Some(sure), _) => format!(
            " That may be luck; {}{} is sure.",
            with_count(sure),
            sure.headcount.map_or("", |_| ",")
        ),
        (None, _) => " That may be luck, and no value is sure.".to_owned(),
    };
    let end = if tuning.is_end_of_range { " The range ends there." } else { "" };
    format!("The {} is {}.{doubt}{end}", question(tuning), with_count(best))
}

pub(crate) fn facts(tuning: &Tuning) -> String {
    let (values, simulated) =
        (counted(tuning.values as u64, "value"), grouped(tuning.simulated_values as u64));
    format!(
        "{values}, {simulated} simulated · seed {} · took {}",
        tuning.seed,
        time(tuning.wall.as_secs_f64(), 2)
    )
}

pub(crate) fn notes(tuning: &Tuning) -> Vec<Note> {
    let note = |tone, label: &str, text| Note { tone, label: label.to_owned(), text };
    let mut notes = vec![match &tuning.best {
        Some(best) if best.is_sure => note(Tone::Good, "best", headline(tuning, best)),
        Some(best) => note(Tone::Caution, "best", format!("{} (not sure)", headline(tuning, best))),
        None => note(
            Tone::Bad,
            "nothing is feasible",
            "no value meets the goal in every case.".to_owned(),
        ),
    }];
    let sure =
        tuning.best_sure.iter().filter(|_| tuning.best.as_ref().is_some_and(|best| !best.is_sure));
    notes.extend(sure.map(|sure| note(Tone::Good, "best sure", headline(tuning, sure))));
    notes.extend(
        tuning
            .nearest_miss
            .iter()
            .map(|miss| note(Tone::Caution, "nearest miss", headline(tuning, miss))),
    );

    if tuning.question == Question::Connection {
        notes.push(note(Tone::Plain, "time to connect", connecting::ON_TOP.to_owned()));
    }
    if ranked(tuning).any(|(_, it)| it.energy.as_ref().is_some_and(energy::is_simulated)) {
        let text = "A protocol's current is its mean over the simulated time of the first runs, each of which ends by the scenario's own `until` and `horizon`.";
        notes.push(note(Tone::Plain, "current", text.to_owned()));
    }

    let span = |[first, last]: [&Reading; 2]| match first.value == last.value {
        true => brief(&first.value),
        false => format!("{} to {}", brief(&first.value), brief(&last.value)),
    };
    let mut spans: Vec<_> = stretches(tuning).map(span).collect();
    if spans.len() > MOST_STRETCHES {
        let more = format!("{} more", spans.len() - MOST_STRETCHES);
        spans.splice(MOST_STRETCHES / 2..spans.len() - MOST_STRETCHES / 2, [more]);
    }
    notes.extend((!spans.is_empty()).then(|| {
        note(Tone::Strong, "feasible", spans.join("; ") + ". No value between the steps was tried.")
    }));
    notes
}

/// The candidates, and then the cases of the first: each table's keys and figures.
pub(crate) fn tables(tuning: &Tuning) -> Vec<(Vec<Column>, Vec<Column>)> {
    let column = |name, align, cell: &dyn Fn(&Candidate) -> Option<String>| {
        let cells: Vec<_> = ranked(tuning).map(|(_, candidate)| cell(candidate)).collect();
        let filled = cells.iter().map(|cell| cell.as_deref().unwrap_or(ABSENT));
        cells.iter().any(Option::is_some).then(|| Column::new(&[name], align, filled))
    };
    let has_doubt = tuning.best.iter().chain(&tuning.runners_up).any(|it| !it.is_sure);
    let roles = Column::new(&[""], Align::Left, ranked(tuning).map(|(role, _)| role));
    let values = column(tuning.goal.variable.as_str(), Align::Right, &|it| Some(brief(&it.value)));
    let counted_noun = ranked(tuning).find_map(|(_, it)| Some(format!("{}s", it.headcount?.noun)));
    let figures = [
        counted_noun
            .as_deref()
            .and_then(|noun| column(noun, Align::Right, &|it| Some(grouped(it.headcount?.count)))),
        column("units", Align::Right, &|it| it.controller_units.map(plain)),
        column("lowest share", Align::Right, &|it| Some(share(tuning, binding(it), 2))),
        column("margin", Align::Right, &|it| Some(margin(tuning, binding(it)))),
        column("sure", Align::Left, &|it| {
            has_doubt.then(|| if it.is_sure { "yes" } else { "no" }.to_owned())
        }),
        column("battery life", Align::Right, &|it| {
            energy::shortest_device_life(it.energy.as_ref()?).map(life)
        }),
        column("scanner current", Align::Right, &scanner_currents),
        column("node current", Align::Right, &node_currents),
        column("node battery life", Align::Right, &|it| {
            listed(it.energy.as_ref()?.nodes.iter().filter_map(|it| it.battery_days), life)
        }),
        column("binds", Align::Left, &|it| Some(named(binding(it)))),
    ];
    let mut tables = vec![(
        [roles].into_iter().chain(values).collect(),
        figures.into_iter().flatten().collect(),
    )];

    if let Some((role, first)) = ranked(tuning).next().filter(|(_, first)| first.cases.len() > 1) {
        let each = |name: &str, align, cell: &dyn Fn(&Case) -> String| {
            Column::new(&[name], align, first.cases.iter().map(cell))
        };
        let figures = vec![
            each("window/interval", Align::Left, &|case| case.scanners.clone()),
            each("share", Align::Right, &|case| share(tuning, case, 2)),
            each("± s.e.", Align::Right, &|case| format!("± {}", percent_error(case.se))),
            each("margin", Align::Right, &|case| margin(tuning, case)),
        ];
        tables.push((vec![each(&format!("at the {role}"), Align::Left, &named)], figures));
    }
    tables
}

pub(crate) fn table(tuning: &Tuning, colour: Colour) -> String {
    let mut screen = Screen::new(colour);
    screen.paragraph(Tone::Strong, &tuning.name);
    screen.paragraph(Tone::Plain, &format!("The {}", question(tuning)));
    screen.paragraph(Tone::Plain, &facts(tuning));
    screen.gap();
    notes(tuning).iter().for_each(|note| screen.note(note.tone, &note.label, &note.text));
    for (keys, figures) in tables(tuning) {
        screen
            .tables(keys, figures.into_iter().map(|column| Block::Needed(vec![column])).collect());
    }
    screen.finish()
}

fn scanner_currents(candidate: &Candidate) -> Option<String> {
    listed(candidate.energy.as_ref()?.scanner_mean_ua.iter().flatten().copied(), current)
}

fn node_currents(candidate: &Candidate) -> Option<String> {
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

fn headline(tuning: &Tuning, candidate: &Candidate) -> String {
    let mut parts = vec![setting(&tuning.goal.variable, &candidate.value)];
    parts.extend(candidate.headcount.map(|it| counted(it.count, it.noun)));
    parts.extend(candidate.controller_units.map(|units| match units.fract() {
        0.0 => format!("{units} (0x{:04X}) in controller units of 0.625 ms", units as u64),
        _ => format!(
            "{} controller units of 0.625 ms, which a controller has to round",
            plain(units)
        ),
    }));
    let target = candidate.energy.as_ref().and_then(|energy| energy.target_mean_ua);
    parts.extend(target.map(|microamps| format!("target {}", current(microamps))));
    let crowd = candidate.energy.as_ref().and_then(energy::highest_crowd_current);
    parts.extend(crowd.map(|microamps| format!("device {}", current(microamps))));
    parts.extend(scanner_currents(candidate).map(|currents| format!("scanner {currents}")));
    parts.extend(node_currents(candidate).map(|currents| format!("node {currents}")));
    parts.join(" · ")
}
