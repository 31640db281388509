//! Reasons and warnings, grouped so that a sweep does not say one thing a hundred times.

use std::collections::{BTreeMap, HashMap, HashSet};

use ble_scenario::wording::{counted, grouped};
use ble_study::results::{Gaps, PointResult, Resolution, Study, Topic, Verdict};

use super::measure::Measure;
use super::sweep::Sweep;
use crate::terminal::Tone;

/// How many different sentences of one kind are spelt out.
const SHOWN_OF_A_KIND: usize = 3;
/// How many warnings about the file are spelt out.
const SHOWN_ABOUT_THE_FILE: usize = 10;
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
        .chain(left_out(sweep))
        .chain(coarseness(sweep))
        .chain(short_runs(sweep))
        .collect()
}

/// Says what a prediction leaves out, so that its verdict is not taken to cover that.
fn left_out(sweep: &Sweep) -> impl Iterator<Item = Note> {
    let points = sweep.study.points.iter();
    let reasons = points.filter_map(|it| Some((it.predicted.as_ref()?.left_out.as_deref()?, it)));
    let note = |text| Note { tone: Tone::Caution, label: "prediction".to_owned(), text };
    of_one_kind(sweep, reasons).into_iter().map(note)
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
    let passed =
        sweep.study.points.iter().filter(|result| result.verdict != Some(Verdict::Differs));
    let judged = passed.filter_map(|result| Some((result, result.resolution?)));
    let (points, coarse): (Vec<_>, Vec<_>) =
        judged.filter(|(_, it)| it.error > Resolution::COARSE).unzip();
    let error = coarse.iter().map(|it| it.error).reduce(f64::max)?;
    let place = prefix(sweep, &points);
    let remedy = match coarse.iter().filter_map(|it| it.runs_needed).max() {
        Some(runs) => format!("About {} runs would bring the noise down to 5%.", grouped(runs)),
        None => "That is the prediction's own error, which more runs do not lessen.".to_owned(),
    };
    let text = format!(
        "{place}The verdict is coarse: it would miss an error of up to {:.0}% in the mean. {remedy}",
        100.0 * error
    );
    Some(Note { tone: Tone::Caution, label: "resolution".to_owned(), text })
}

fn reasons(sweep: &Sweep) -> Vec<Note> {
    let study = sweep.study;
    let mut notes = Vec::new();
    for verdict in VERDICTS {
        let judged = study.points.iter().filter(|result| result.verdict == Some(verdict));
        let reasons = judged.filter_map(|result| Some((result.reason.as_deref()?, result)));
        notes.extend(of_one_kind(sweep, reasons).into_iter().map(|text| Note {
            tone: tone(verdict),
            label: verdict.to_string(),
            text,
        }));
    }
    notes
}

/// The warnings about the points.
pub(crate) fn warnings(sweep: &Sweep) -> Vec<String> {
    let study = sweep.study;
    let mut by_topic = BTreeMap::<Topic, Vec<_>>::new();
    for result in &study.points {
        for advice in &result.warnings {
            by_topic.entry(advice.topic).or_default().push((advice.message.as_str(), result));
        }
    }
    by_topic.into_values().flat_map(|said| of_one_kind(sweep, said)).collect()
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

/// How badly the worst of these points does: by its runs undiscovered, then by its mean.
fn severity(results: &[&PointResult]) -> (f64, f64) {
    let each = results.iter().map(|result| {
        let mean = Measure::Mean.read(result);
        (mean.left_out, mean.value().unwrap_or(0.0))
    });
    each.fold((0.0, 0.0), |worst, next| if next > worst { next } else { worst })
}

/// A few different sentences, each with the points it is about, and a count of the rest.
fn of_one_kind<'a>(
    sweep: &Sweep,
    said: impl IntoIterator<Item = (&'a str, &'a PointResult)>,
) -> Vec<String> {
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

    let line = |(sentence, results): &(&str, Vec<&PointResult>)| prefix(sweep, results) + sentence;
    let mut lines: Vec<_> = groups.iter().map(line).collect();
    let unsaid: usize = rest.iter().map(|(_, results)| results.len()).sum();
    if unsaid > 0 {
        lines.push(format!("{} more like this; `--format json` has each.", grouped(unsaid as u64)));
    }
    lines
}

/// What stands before a sentence to say which points it is about.
fn prefix(sweep: &Sweep, points: &[&PointResult]) -> String {
    sweep.describe(points).map_or_else(String::new, |place| format!("[{place}] "))
}
