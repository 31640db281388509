//! Reasons and warnings, grouped so that a sweep does not say one thing a hundred times.

use std::collections::{BTreeMap, HashMap, HashSet};

use ble_analytic::Prediction;
use ble_gap::params::{Question, Until};
use ble_scenario::limits;
use ble_scenario::wording::{counted, grouped, percent_error};
use ble_study::results::{Advice, Gaps, PointResult, Resolution, Study, Topic, Verdict};

use super::command::{self, Command};
use super::measure::Measure;
use super::names::{self, Ending};
use super::sweep::Sweep;
use super::{difference, energy, rare};
use crate::terminal::Tone;

/// How many different sentences of one kind are spelt out.
const SHOWN_OF_A_KIND: usize = 3;
/// How many warnings about the file are spelt out.
const SHOWN_ABOUT_THE_FILE: usize = 10;
/// The chance that a bound at 95% confidence is wrong.
const DOUBT: f64 = 0.05;
/// A mean time to connect that leaves out this share of the runs gets a note.
const NOTABLE_LEFT_OUT: f64 = 0.01;
const VERDICTS: [Verdict; 4] =
    [Verdict::Agrees, Verdict::Differs, Verdict::Censored, Verdict::NoPrediction];

/// One thing to tell the user.
pub(crate) struct Note {
    pub(crate) tone: Tone,
    pub(crate) label: String,
    pub(crate) text: String,
}

pub(crate) fn tone(verdict: Verdict) -> Tone {
    match verdict {
        Verdict::Agrees => Tone::Good,
        Verdict::Differs => Tone::Bad,
        Verdict::Censored => Tone::Caution,
        _ => Tone::Strong,
    }
}

/// How many points have each verdict, in the tone of the worst. None if no point was judged.
pub(crate) fn tally(study: &Study) -> Option<Note> {
    let having = |verdict| study.points.iter().filter(|p| p.verdict == Some(verdict)).count();
    let worst = [Verdict::Differs, Verdict::Censored, Verdict::Agrees];
    let worst = worst.into_iter().find(|&verdict| having(verdict) > 0)?;
    let all = study.points.len();
    let text = if all == 1 {
        worst.to_string()
    } else if having(worst) == all {
        format!("{worst} at all {}", counted(all as u64, "point"))
    } else {
        let present = VERDICTS.into_iter().filter(|&verdict| having(verdict) > 0);
        let each =
            present.map(|verdict| format!("{verdict} at {}", grouped(having(verdict) as u64)));
        format!("{} of {}", each.collect::<Vec<_>>().join(", "), counted(all as u64, "point"))
    };
    Some(Note { tone: tone(worst), label: "verdict".to_owned(), text })
}

/// How many points have each verdict, why, and how far that can be trusted.
pub(crate) fn verdicts(sweep: &Sweep) -> Vec<Note> {
    tally(sweep.study)
        .into_iter()
        .chain(reasons(sweep))
        .chain(limit(sweep, |it| it.left_out.as_deref()))
        .chain(limit(sweep, |it| it.unmapped.as_deref()))
        .chain(limit(sweep, |it| it.unknown_tail.as_deref()))
        .chain(limit(sweep, |it| it.gaps.as_ref()?.unknown_rates.as_deref()))
        .chain(rare::notes(sweep))
        .chain(difference::notes(sweep))
        .chain(coarseness(sweep))
        .chain(short_runs(sweep))
        .chain(minority(sweep))
        .chain(no_miss(sweep))
        .chain(simulated_energy(sweep.study))
        .chain(energy_before_link(sweep.study))
        .collect()
}

/// Says what time a protocol's current is a mean over, or why it has none.
fn simulated_energy(study: &Study) -> Option<Note> {
    let is_known = |it: &&PointResult| it.energy.as_ref().is_some_and(energy::is_simulated);
    let known: Vec<_> = study.points.iter().filter(is_known).collect();
    let lacks_runs = |it: &PointResult| {
        let mut groups = it.point.setup.nodes.iter();
        it.simulated.is_none() && groups.any(|group| group.host.is_some() && group.radio.is_some())
    };
    let text = match known.first() {
        None if study.points.iter().any(lacks_runs) => {
            "A protocol's current is known only from runs."
        }
        None => return None,
        Some(_) if names::asks(study, Question::Delivery) => {
            "A node's current is its mean while the message is under way. For the long run, use `until: Horizon`."
        }
        Some(_)
            if names::asks(study, Question::Connection)
                || known.iter().all(|it| it.point.setup.until == Until::Horizon) =>
        {
            "A protocol's current is its mean over the simulated time."
        }
        Some(_) => {
            "A protocol's current is its mean over the simulated time, and a run ends with its last discovery. For the long run, use `until: Horizon`."
        }
    };
    Some(Note { tone: Tone::Plain, label: "current".to_owned(), text: text.to_owned() })
}

/// Says what the currents of a connection's two ends leave out.
fn energy_before_link(study: &Study) -> Option<Note> {
    let is_known = |it: &PointResult| it.energy.is_some() && it.point.setup.connects();
    let text = "The target is charged for advertising, and an initiator for the windows of its `connect`. The connections themselves are not counted.";
    study.points.iter().any(is_known).then(|| Note {
        tone: Tone::Plain,
        label: "current".to_owned(),
        text: text.to_owned(),
    })
}

/// Says what a prediction leaves out or does not know, so that its verdict is not taken to cover that.
fn limit(sweep: &Sweep, said: fn(&Prediction) -> Option<&str>) -> impl Iterator<Item = Note> {
    let points = sweep.study.points.iter();
    let reasons = points.filter_map(|it| Some((said(it.predicted.as_ref()?)?, it)));
    let note = |line: Line<'_>| Note {
        tone: Tone::Caution,
        label: "prediction".to_owned(),
        text: line.text,
    };
    of_one_kind(sweep, reasons).into_iter().map(note)
}

/// Explains the brackets round a mean, and that an initiator which gives up makes it look better.
fn minority(sweep: &Sweep) -> Option<Note> {
    let is_bracketed = |result: &PointResult| {
        let simulated =
            result.simulated.as_ref().and_then(|it| it.mean_s.and(Some(it.undiscovered)));
        let predicted =
            result.predicted.as_ref().and_then(|it| it.mean_s.and(Some(it.undiscovered)));
        simulated.into_iter().chain(predicted).any(Measure::is_minority)
    };
    let mut points = sweep.study.points.iter().flat_map(with_later);
    let is_partial = |result: &PointResult| Measure::Mean.read(result).left_out >= NOTABLE_LEFT_OUT;
    let has_partial_mean =
        |result: &PointResult| is_partial(result) && Measure::Mean.read(result).value().is_some();
    let is_of_site = names::asks(sweep.study, Question::Site);
    let is_of_delivery = names::asks(sweep.study, Question::Delivery);
    let text = match names::asks(sweep.study, Question::Connection) {
        _ if !Measure::shows_latency(sweep.study) => return None,
        _ if is_of_site && points.clone().any(is_bracketed) => {
            "The mean time to the last device is of the runs that find every one. In brackets, those are a minority."
        }
        _ if is_of_site && points.clone().any(is_partial) => {
            "The mean time to the last device is of the runs that find every one."
        }
        _ if is_of_delivery && points.clone().any(is_bracketed) => {
            "The mean time to the last node is of the runs that reach every one. In brackets, those are a minority."
        }
        _ if is_of_delivery && points.clone().any(has_partial_mean) => {
            "The mean time to the last node is of the runs that reach every one."
        }
        false if points.any(is_bracketed) => {
            "A mean in brackets is of the minority of runs that were discovered, and says nothing of the rest."
        }
        true if points.clone().any(is_bracketed) => {
            "A mean and its parts are of the runs that connect, and say nothing of the rest. In brackets, those are a minority."
        }
        true if points.any(has_partial_mean) => {
            "A mean and its parts are of the runs that connect, and say nothing of the rest."
        }
        _ => return None,
    };
    Some(Note { tone: Tone::Caution, label: "mean".to_owned(), text: text.to_owned() })
}

/// A point, and the same after its burst.
fn with_later(result: &PointResult) -> impl Iterator<Item = &PointResult> + Clone {
    std::iter::once(result).chain(result.after_burst.as_deref())
}

fn no_miss(sweep: &Sweep) -> Option<Note> {
    let study = sweep.study;
    let kinds = [Measure::Within, Measure::Found, Measure::Gaps].into_iter();
    let mut measures: Vec<_> = kinds.flat_map(|kind| Measure::deadlines(study, kind)).collect();
    measures.extend([Measure::MessagesHeard, Measure::EventsHeard]);
    let text = no_certainty(study, &measures)?;
    Some(Note { tone: Tone::Plain, label: "sample".to_owned(), text })
}

/// Says how little it proves, if the runs of some point never missed by one of these measures.
pub(super) fn no_certainty(study: &Study, measures: &[Measure]) -> Option<String> {
    let is_perfect = |result: &&PointResult| {
        measures.iter().any(|it| it.read(result).simulated.is_some_and(|(share, _)| share == 1.0))
    };
    let perfect = study.points.iter().flat_map(with_later).filter(is_perfect);
    let runs = perfect.filter_map(|result| Some(result.simulated.as_ref()?.runs)).min()?;
    // The largest chance of a miss that would still, as often as that, give none.
    let bound = -(DOUBT.ln() / runs as f64).exp_m1();
    let fail = if names::asks(study, Question::Site) {
        "of runs could still lack a device"
    } else {
        "could still miss"
    };
    Some(format!(
        "100% of {} is no certainty: up to {} {fail}, at 95% confidence.",
        counted(runs, "run"),
        percent_error(bound)
    ))
}

/// Says so if the runs are too short for their longest gaps.
fn short_runs(sweep: &Sweep) -> Option<Note> {
    let is_short = |result: &&PointResult| {
        let gaps = result.simulated.as_ref().and_then(|it| it.gaps.as_ref());
        gaps.is_some_and(|it| {
            it.p99_s > (result.point.setup.horizon / Gaps::DEADLINES_A_RUN).as_secs_f64()
        })
    };
    let points: Vec<_> = sweep.study.points.iter().filter(is_short).collect();
    points.first()?;
    let place = prefix(sweep, &points);
    let text = format!(
        "{place}A long gap seldom fits between a run's two ends, so the gaps look shorter than they are. Lengthen `horizon`."
    );
    Some(Note { tone: Tone::Caution, label: "gaps".to_owned(), text })
}

/// Says so if an agreement could hide a large error.
fn coarseness(sweep: &Sweep) -> Option<Note> {
    let study = sweep.study;
    let passed = study.points.iter().filter(|result| result.verdict != Some(Verdict::Differs));
    let judged = passed.filter_map(|result| Some((result, result.resolution?)));
    let (points, coarse): (Vec<_>, Vec<_>) =
        judged.filter(|(_, it)| it.error > Resolution::COARSE).unzip();
    let error = coarse.iter().map(|it| it.error).reduce(f64::max)?;
    let place = prefix(sweep, &points);
    let harm = match error {
        ..1.0 => format!("it would miss an error of up to {} in the mean", percent_error(error)),
        _ => "it cannot test the mean at all".to_owned(),
    };
    let remedy = match coarse.iter().filter_map(|it| it.runs_needed).max() {
        Some(limits::RUNS) => {
            format!("Too few runs are {} for more of them to help.", Ending::of(study).met)
        }
        Some(runs) => format!("About {} runs would bring the noise down to 5%.", grouped(runs)),
        None => "That is the prediction's own error, which more runs do not lessen.".to_owned(),
    };
    let text = format!("{place}The verdict is coarse: {harm}. {remedy}");
    Some(Note { tone: Tone::Caution, label: "resolution".to_owned(), text })
}

fn reasons(sweep: &Sweep) -> Vec<Note> {
    let study = sweep.study;
    let mut notes = Vec::new();
    for verdict in VERDICTS {
        let judged = study.points.iter().filter(|result| result.verdict == Some(verdict));
        let reasons = judged.filter_map(|result| Some((result.reason.as_deref()?, result)));
        notes.extend(of_one_kind(sweep, reasons).into_iter().map(|line| Note {
            tone: tone(verdict),
            label: verdict.to_string(),
            text: line.text,
        }));
    }
    notes
}

/// A warning about some points.
pub(crate) struct Warning {
    pub(crate) topic: Topic,
    pub(crate) text: String,
    /// What the text leads up to, for the first of those points.
    pub(crate) command: Option<Command>,
}

impl Warning {
    /// With its command.
    pub(crate) fn whole(&self) -> String {
        match &self.command {
            Some(command) => format!("{} {}", self.text, command::line(command)),
            None => self.text.clone(),
        }
    }
}

/// The warnings about the points.
pub(crate) fn warnings(sweep: &Sweep) -> Vec<Warning> {
    let study = sweep.study;
    let mut by_topic = BTreeMap::<Topic, Vec<_>>::new();
    for result in &study.points {
        for advice in &result.warnings {
            by_topic.entry(advice.topic).or_default().push((advice.reason(), result));
        }
    }
    let warning = |topic, Line { text, source }| {
        let command = source.and_then(|(reason, result)| {
            let advice = result.warnings.iter().find(|it| it.reason() == reason)?;
            Some(command::tune(study, result, advice.tuning.as_ref()?))
        });
        let lead = if command.is_some() { Advice::TO_TUNE } else { "" };
        Warning { topic, text: text + lead, command }
    };
    let each = by_topic.into_iter().flat_map(|(topic, said)| {
        of_one_kind(sweep, said).into_iter().map(move |line| warning(topic, line))
    });
    each.collect()
}

/// The first few different `warnings`, and a count of the rest.
pub(crate) fn abridged(warnings: &[String]) -> Vec<String> {
    let mut seen = HashSet::new();
    let mut shown: Vec<_> = warnings.iter().filter(|text| seen.insert(*text)).cloned().collect();
    if shown.len() > SHOWN_ABOUT_THE_FILE + 1 {
        let rest = shown.split_off(SHOWN_ABOUT_THE_FILE).len();
        shown.push(format!("{}; `--format json` has each.", counted(rest as u64, "more warning")));
    }
    shown
}

/// How badly the worst of these points does: by its runs undiscovered, then by its mean. At a
/// site, it is by the devices that are missed.
fn severity(results: &[&PointResult]) -> (f64, f64) {
    let each = results.iter().map(|result| {
        if result.point.setup.is_site() {
            return (1.0 - Measure::Found(0).read(result).value().unwrap_or(1.0), 0.0);
        }
        let mean = Measure::Mean.read(result);
        (mean.left_out, mean.value().unwrap_or(0.0))
    });
    each.fold((0.0, 0.0), |worst, next| if next > worst { next } else { worst })
}

/// A sentence with the points that it is about, or a count of others.
struct Line<'a> {
    text: String,
    /// The sentence alone, and the first of its points.
    source: Option<(&'a str, &'a PointResult)>,
}

/// A few different sentences, each with the points it is about, and a count of the rest.
fn of_one_kind<'a>(
    sweep: &Sweep,
    said: impl IntoIterator<Item = (&'a str, &'a PointResult)>,
) -> Vec<Line<'a>> {
    let mut places = HashMap::new();
    let mut groups: Vec<(&str, Vec<&PointResult>)> = Vec::new();
    for (sentence, result) in said {
        let place = *places.entry(sentence).or_insert(groups.len());
        if place == groups.len() {
            groups.push((sentence, Vec::new()));
        }
        groups[place].1.push(result);
    }
    let mut rest = Vec::new();
    if groups.len() > SHOWN_OF_A_KIND {
        // Readers take those that are spelt out for the worst.
        groups.sort_by(|(_, a), (_, b)| {
            let (a, b) = (severity(a), severity(b));
            b.0.total_cmp(&a.0).then(b.1.total_cmp(&a.1))
        });
        rest = groups.split_off(SHOWN_OF_A_KIND - 1);
    }

    let line = |(sentence, results): (&'a str, Vec<&'a PointResult>)| Line {
        text: prefix(sweep, &results) + sentence,
        source: results.first().map(|&first| (sentence, first)),
    };
    let mut lines: Vec<_> = groups.into_iter().map(line).collect();
    let unsaid: usize = rest.iter().map(|(_, results)| results.len()).sum();
    if unsaid > 0 {
        let text = format!("{} more like this; `--format json` has each.", grouped(unsaid as u64));
        lines.push(Line { text, source: None });
    }
    lines
}

/// What stands before a sentence to say which points it is about.
pub(super) fn prefix(sweep: &Sweep, points: &[&PointResult]) -> String {
    sweep.describe(points).map_or_else(String::new, |place| format!("[{place}] "))
}
