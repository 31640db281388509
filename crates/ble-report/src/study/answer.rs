//! A study's answer, in a sentence or two.

use ble_gap::params::Question;
use ble_scenario::wording::{counted, exact_time, percent, time};
use ble_study::results::{MOST_NAMED, PointResult, Study, Topic};

use super::effects::has_many_variables;
use super::measure::{Measure, subject};
use super::names::Ending;
use super::sweep::Sweep;
use super::{after_burst, connecting, delivery, difference, effects, hearing, names, notes, rare};

const MOST_DEADLINES: usize = 3;

pub(crate) fn answer(sweep: &Sweep) -> String {
    let study = sweep.study;
    let mut said = figures(sweep);
    if said.is_empty() {
        return "No model covers this scenario, so only a simulation can answer it.".to_owned();
    }
    match effects::answer(sweep) {
        Some(effects) => said.insert(1, effects),
        None => said.extend(super::site::answer(sweep)),
    }
    said.splice(0..0, difference::answer(study));
    let later = after_burst::study(study).map(|later| figures(&Sweep::of(&later)));
    let warns = |topic| study.points.iter().flat_map(|it| &it.warnings).any(|it| it.topic == topic);
    if warns(Topic::Burst) {
        said.push("That is for a scanner that is there when the burst begins.".to_owned());
        said.extend(later.filter(|it| !it.is_empty()).map(|later| {
            format!(
                "For one that arrives after it: {}",
                with_initial(&later.join(" "), str::to_lowercase)
            )
        }));
    }
    let slowed = format!("A resonance slows {}: see the warning.", Ending::of(study).process);
    let connects = names::asks(study, Question::Connection);
    let hopeless = match connects {
        true => "No connection can ever be made: see the warning.",
        false => "The target can never be heard: see the warning.",
    };
    let causes = [
        (Topic::Resonance, slowed.as_str()),
        (Topic::Inaudible, hopeless),
        (Topic::TimeOut, "A time-out is too short for the target's interval: see the warning."),
        (Topic::SpoiledRequests, "An active scanner spoils requests: see the warning."),
        (Topic::Rivals, "The initiators spoil each other's requests: see the warning."),
        (Topic::CutOff, "Some nodes are cut off: see the warning."),
        (Topic::Ttl, "The TTL is too short: see the warning."),
        (Topic::InStep, "Relays answer in step: see the warning."),
        (Topic::FullQueues, "Queues are full: see the warning."),
        (Topic::IdleRole, "A protocol leaves a role unused: see the warning."),
        (Topic::OwnEvents, "Some nodes lose most of their windows: see the warning."),
    ];
    let causes = causes.into_iter().filter(|(topic, _)| study.points.len() == 1 && warns(*topic));
    said.extend(causes.map(|(_, sentence)| sentence.to_owned()));
    // The notes say these too, and an answer about many variables is long enough.
    if !has_many_variables(sweep) {
        said.extend(notes::no_certainty(study, &headed(study)));
        said.extend(connects.then(|| connecting::ON_TOP.to_owned()));
    }
    said.join(" ")
}

/// The sentences that give a study's figures.
fn figures(sweep: &Sweep) -> Vec<String> {
    let sentences = match &sweep.study.points[..] {
        [only] if names::asks(sweep.study, Question::Connection) => vec![
            of_latency(sweep.study, only),
            lost(sweep.study, only),
            connecting::where_time_goes(only),
            connecting::failed_requests(only),
        ],
        [only] if names::asks(sweep.study, Question::Site) => vec![of_site(only), whole_runs(only)],
        _ if names::asks(sweep.study, Question::Site) => vec![of_sweep(sweep)],
        [only] if only.point.setup.delivers() => vec![delivery::answer(only)],
        _ if names::asks(sweep.study, Question::Delivery) => {
            vec![of_sweep(sweep), lost_in_sweep(sweep), delivery::costs(sweep.study)]
        }
        [only] => vec![
            rare::answer(sweep.study),
            of_inventory(only),
            of_hearing(sweep.study, only).or_else(|| of_latency(sweep.study, only)),
            lost(sweep.study, only),
        ],
        _ if names::asks(sweep.study, Question::Connection) => {
            let slowest = connecting::at_slowest(sweep);
            vec![
                of_sweep(sweep),
                lost_in_sweep(sweep),
                slowest.filter(|_| !has_many_variables(sweep)),
            ]
        }
        _ => vec![of_sweep(sweep), lost_in_sweep(sweep)],
    };
    // A share may be written in words.
    sentences.into_iter().flatten().map(|it| with_initial(&it, str::to_uppercase)).collect()
}

pub(crate) fn with_initial(sentence: &str, case: fn(&str) -> String) -> String {
    let (initial, rest) = sentence.split_at_checked(1).unwrap_or(("", sentence));
    case(initial) + rest
}

/// The shares of success that those sentences give.
fn headed(study: &Study) -> Vec<Measure> {
    match &study.points[..] {
        [only] if Measure::EventsHeard.read(only).value().is_some() => {
            vec![Measure::MessagesHeard, Measure::EventsHeard, Measure::Gaps(0)]
        }
        [_] if names::asks(study, Question::Site) => {
            (0..MOST_DEADLINES).map(Measure::Found).collect()
        }
        [_] => (0..MOST_DEADLINES).map(Measure::Within).chain([Measure::Found(0)]).collect(),
        _ => match Measure::leading(study) {
            Measure::Mean | Measure::Undiscovered => Vec::new(),
            share => vec![share],
        },
    }
}

/// With `until: Horizon`.
fn of_hearing(study: &Study, result: &PointResult) -> Option<String> {
    let value = |measure: Measure| measure.read(result).value();
    let heard = value(Measure::EventsHeard)?;
    let whose = names::senders(study);
    let mut said = match value(Measure::MessagesHeard) {
        Some(messages) => format!("{} of {whose} messages are heard.", percent(messages, 0)),
        None => {
            let gap =
                result.simulated.as_ref().and_then(|it| it.reception).map(|it| it.longest_gap_s);
            let gap = gap.map(|gap| format!(", and the longest silence was {}", time(gap, 3)));
            format!("{} of {whose} events are heard{}.", percent(heard, 0), gap.unwrap_or_default())
        }
    };
    said.extend(value(Measure::WorstScanner).map(|worst| {
        let is_one_of_many = result.point.setup.scanners.len() > MOST_NAMED;
        let name = hearing::worst_scanner(result).filter(|_| is_one_of_many);
        let name = name.map(|name| format!(", {name},")).unwrap_or_default();
        format!(" The worst scanner{name} hears {} of its events.", percent(worst, 0))
    }));
    said.extend(value(Measure::Gaps(0)).map(|gaps| {
        format!(
            " {} of the {}.",
            percent(gaps, 0),
            Measure::Gaps(0).name(study).replacen("within", "are within", 1)
        )
    }));
    Some(said)
}

fn of_inventory(result: &PointResult) -> Option<String> {
    let (share, deadline) =
        (Measure::Found(0).read(result).value()?, result.point.deadlines.first()?);
    let setup = &result.point.setup;
    let noun = if setup.measures_pairs() { "ordered pair" } else { "device" };
    let value = |measure: Measure| Some(percent(measure.read(result).value()?, 1));
    let ways = value(Measure::Either(0)).zip(value(Measure::Both(0)));
    // They are the same where no two nodes can each find the other.
    let ways = ways.filter(|(either, both)| either != both);
    let ways = ways.map(|(either, both)| format!(" ({either} either way, {both} both ways)"));
    Some(format!(
        "On average, {} of the {} are found within {}{}.",
        percent(share, 1),
        counted(names::sought_count(setup), noun),
        exact_time(deadline.as_secs_f64()),
        ways.unwrap_or_default(),
    ))
}

/// The answer that a table begins with, if it is of a kind that has one.
pub(crate) fn above_table(study: &Study) -> Option<String> {
    let [result] = &study.points[..] else {
        let sweep = Sweep::of(study);
        let effects = effects::answer(&sweep)?;
        return Some(format!("{} {effects}", with_initial(&of_sweep(&sweep)?, str::to_uppercase)));
    };
    match result.point.setup.question() {
        Question::Site => of_site(result),
        Question::Delivery => delivery::answer(result),
        _ => rare::answer(study),
    }
}

/// The share of a site's devices that is found by each of its first deadlines.
fn of_site(result: &PointResult) -> Option<String> {
    let deadlines = (0..).map(Measure::Found).zip(&result.point.deadlines);
    let mut shares = deadlines.filter_map(|(measure, time)| {
        let at_least = if measure.is_bound(result) { "at least " } else { "" };
        let share = percent(measure.read(result).value()?, 1);
        Some((format!("{at_least}{share}"), exact_time(time.as_secs_f64())))
    });
    let (share, time) = shares.next()?;
    let later = shares.take(MOST_DEADLINES - 1);
    let later: String = later.map(|(share, time)| format!(", {share} within {time}")).collect();
    Some(format!(
        "On average, {share} of the {} are found within {time}{later}.",
        counted(names::sought_count(&result.point.setup), "device"),
    ))
}

/// How often a site's run has found every last device, by its horizon.
fn whole_runs(result: &PointResult) -> Option<String> {
    let runs = result.simulated.as_ref()?;
    let horizon = exact_time(result.point.setup.horizon.as_secs_f64());
    match 1.0 - runs.undiscovered {
        0.0 => None,
        share => {
            Some(format!("{} of the runs find every one within {horizon}.", percent(share, 0)))
        }
    }
}

fn of_latency(study: &Study, result: &PointResult) -> Option<String> {
    let value = |measure: Measure| measure.read(result).value();
    let deadlines = (0..).map(Measure::Within).zip(&result.point.deadlines);
    let mut shares: Vec<_> = deadlines
        .filter_map(|(measure, time)| Some((value(measure)?, exact_time(time.as_secs_f64()))))
        .take(MOST_DEADLINES)
        .collect();
    if shares.is_empty() {
        let simulated = result.simulated.as_ref().map(|it| [it.p50_s, it.p90_s]);
        let quantiles = simulated.or(result.predicted.as_ref().map(|it| [it.p50_s, it.p90_s]))?;
        shares.extend(
            [0.5, 0.9]
                .into_iter()
                .zip(quantiles)
                .filter_map(|(share, at)| Some((share, time(at?, 3)))),
        );
    }
    let ((share, time), rest) = shares.split_first()?;
    let rest: String = rest
        .iter()
        .map(|(share, time)| format!(", {} within {time}", percent(*share, 0)))
        .collect();
    let (are, found) = subject(study);
    Some(format!("{} {are} {found} within {time}{rest}.", percent(*share, 0)))
}

/// What becomes of the runs that a point's mean leaves out.
fn fate(study: &Study, result: &PointResult) -> String {
    let (are, found) = subject(study);
    match result.simulated {
        _ if result.point.setup.delivers() => "of the runs miss a node".to_owned(),
        Some(_) if result.point.setup.measures_pairs() => format!(
            "of the runs still lack a pair after {}",
            exact_time(result.point.setup.horizon.as_secs_f64())
        ),
        None if result.point.setup.measures_pairs() => {
            "of the runs lack a pair for ever".to_owned()
        }
        // The horizon has no part in their fate.
        _ if have_all_given_up(result) => "give up".to_owned(),
        Some(_) if result.gave_up() > 0.0 => format!(
            "give up, or are still not connected after {}",
            exact_time(result.point.setup.horizon.as_secs_f64())
        ),
        Some(_) => format!(
            "{are} still not {found} after {}",
            exact_time(result.point.setup.horizon.as_secs_f64())
        ),
        None => format!("{are} never {found}"),
    }
}

/// Whether the runs that do not connect are those that give up, as far as can be told.
fn have_all_given_up(result: &PointResult) -> bool {
    let error =
        Measure::Undiscovered.predicted_error(result).filter(|_| result.simulated.is_none());
    let unconnected = Measure::Undiscovered.read(result).value().unwrap_or(0.0);
    result.gave_up() > 0.0 && result.gave_up() + error.unwrap_or(0.0) >= unconnected
}

fn lost(study: &Study, result: &PointResult) -> Option<String> {
    let share = Measure::Undiscovered.read(result).value().filter(|share| *share > 0.0)?;
    Some(format!("{} {}.", percent(share, 0), fate(study, result)))
}

fn of_sweep(sweep: &Sweep) -> Option<String> {
    let (study, measure) = (sweep.study, Measure::leading(sweep.study));
    let by_value = |a: &(f64, _), b: &(f64, _)| a.0.total_cmp(&b.0);
    let connects = names::asks(study, Question::Connection);
    let is_telling = |result| !Measure::is_minority(measure.read(result).left_out);
    let telling = || measure.values(study).filter(|(_, result)| is_telling(result));
    // A mean that leaves runs out is lower than the truth, so it can never be the best. But where
    // attempts are limited, some runs give up at every point.
    let whole = telling().filter(|(_, result)| measure.read(result).left_out == 0.0);
    let least =
        whole.min_by(by_value).or_else(|| telling().min_by(by_value).filter(|_| connects))?;
    let most = telling().max_by(by_value)?;
    let range = |show: fn(f64) -> String, join: &str| {
        let at = |(value, result): (f64, &PointResult)| {
            let left_out = measure.read(result).left_out;
            let more = match left_out {
                0.0 => String::new(),
                _ if connects => format!(" for the {} that connect", percent(1.0 - left_out, 0)),
                _ => " or more".to_owned(),
            };
            if has_many_variables(sweep) {
                return show(value) + &more;
            }
            // To name one of several equal points would make it look special.
            let equal = study.points.iter().filter(|other| {
                let reading = measure.read(other);
                reading.value() == Some(value) && reading.left_out == left_out
            });
            let place = sweep.describe(&equal.collect::<Vec<_>>());
            format!("{}{more} ({})", show(value), place.unwrap_or_default())
        };
        (show(least.0) != show(most.0)).then(|| format!("{} {join} {}", at(least), at(most)))
    };
    let shares = range(|share| percent(share, 0), "and").map_or_else(
        || format!("At every point, {}", percent(most.0, 0)),
        |range| format!("Between {range}"),
    );
    let whose = names::senders(study);
    Some(match measure {
        Measure::Mean => match range(|mean| time(mean, 3), "to") {
            Some(range) => format!("The {} runs from {range}.", measure.name(study)),
            None => format!("The {} is at best {}.", measure.name(study), time(least.0, 3)),
        },
        Measure::Within(_) => format!("{shares} {} {}.", subject(study).0, measure.name(study)),
        Measure::Found(_) => {
            let name = measure.name(study);
            let found = names::found(study);
            format!("{shares} of the {}.", name.replacen(found, &format!("are {found}"), 1))
        }
        Measure::MessagesHeard => format!("{shares} of {whose} messages are heard."),
        Measure::EventsHeard => format!("{shares} of {whose} events are heard."),
        Measure::Undiscovered
        | Measure::GaveUp
        | Measure::RequestsFailed
        | Measure::WorstScanner
        | Measure::Gaps(_)
        | Measure::Either(_)
        | Measure::Both(_) => return None,
    })
}

fn lost_in_sweep(sweep: &Sweep) -> Option<String> {
    let lossy = || Measure::Undiscovered.values(sweep.study).filter(|(share, _)| *share > 0.0);
    let (share, worst) = lossy().max_by(|a, b| a.0.total_cmp(&b.0))?;
    let others = match lossy().count() as u64 - 1 {
        0 => String::new(),
        others if names::asks(sweep.study, Question::Connection) => {
            format!("; some fail at {} too", counted(others, "other point"))
        }
        others => format!("; some are missed at {} too", counted(others, "other point")),
    };
    let place = match has_many_variables(sweep) {
        true => "worst".to_owned(),
        false => sweep.settings(&sweep.varying, worst),
    };
    let fate = fate(sweep.study, worst);
    Some(format!("At {place}, {} {fate}{others}.", percent(share, 0)))
}
