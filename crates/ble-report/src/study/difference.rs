//! The points' differences from their baselines, in words.

use ble_scenario::wording::{counted, number, time};
use ble_sim::noise::Z_95;
use ble_study::results::{PointResult, Study};

use super::figures::{Figure, Figures};
use super::measure::Measure;
use super::notes::Note;
use super::sweep::{Sweep, setting};
use crate::terminal::Tone;

/// A difference in a measure, and its standard error.
pub(crate) fn read(measure: Measure, result: &PointResult) -> Option<(f64, Option<f64>)> {
    let it = result.difference.as_ref()?;
    let (difference, error) = match measure {
        Measure::Mean => (it.mean_s, it.se_s),
        Measure::Within(place) => it.within.get(place).map(|it| (it.share, it.share_se))?,
        Measure::Found(place) => it.found.get(place).map(|it| (it.share, it.share_se))?,
        Measure::EventsHeard => (it.events_heard, it.events_heard_se),
        Measure::MessagesHeard => (it.messages_heard, it.messages_heard_se),
        _ => return None,
    };
    Some((difference?, error))
}

/// `mode = Rda`.
pub(crate) fn baseline(study: &Study) -> Option<String> {
    let baseline = study.baseline.as_ref()?;
    Some(setting(&study.variables[baseline.variable].name, &baseline.value))
}

/// The points that are set against another.
fn others(study: &Study) -> impl Iterator<Item = &PointResult> {
    let is_other = |result: &&PointResult| {
        study.baseline.as_ref().is_some_and(|it| result.point.vars[it.variable] != it.value)
    };
    study.points.iter().filter(is_other)
}

/// The measures in which some point has a difference, the one that the study asks about first.
pub(crate) fn measures(study: &Study) -> Vec<Measure> {
    let mut all = vec![Measure::MessagesHeard, Measure::EventsHeard];
    all.extend(Measure::deadlines(study, Measure::Found));
    all.extend(Measure::shows_latency(study).then_some(Measure::Mean));
    all.extend(Measure::deadlines(study, Measure::Within));
    let is_measured = |it: &Measure| it.values(study).any(|(value, _)| value > 0.0);
    all.retain(|it| is_measured(it) && others(study).any(|result| read(*it, result).is_some()));
    let leading = Measure::leading(study);
    all.sort_by_key(|it| *it != leading);
    all
}

/// `+12.3 ms`, or `-0.52 points`.
fn signed(measure: Measure, value: f64) -> String {
    let sign = match value {
        0.0 => return "0".to_owned(),
        ..0.0 => '-',
        _ => '+',
    };
    match measure {
        Measure::Mean => format!("{sign}{}", time(value.abs(), 3)),
        _ => format!("{sign}{} points", number(100.0 * value.abs(), 3)),
    }
}

fn interval(measure: Measure, difference: f64, error: f64) -> String {
    let [low, high] = [-Z_95, Z_95].map(|errors| signed(measure, difference + errors * error));
    format!("{} to {high}", low.trim_end_matches(" points"))
}

impl Figures<'_> {
    pub(crate) fn differences(self) -> Vec<Figure> {
        let figure = |measure: Measure| {
            let difference = self.cells(|result| Some(signed(measure, read(measure, result)?.0)));
            let error = self.cells(|result| {
                let (difference, error) = read(measure, result)?;
                error.filter(|it| *it > 0.0).map(|it| interval(measure, difference, it))
            });
            Figure { error, ..Figure::new(measure.name(self.0), difference, None) }
        };
        measures(self.0).into_iter().map(figure).collect()
    }
}

/// What the table of differences holds.
pub(crate) fn definition(study: &Study) -> Option<String> {
    Some(format!("Each point less the one with {}, as simulated:", baseline(study)?))
}

/// How the first measure differs from the baseline's, and how much of that may be chance.
pub(crate) fn answer(study: &Study) -> Option<String> {
    let baseline = baseline(study)?;
    let measure = *measures(study).first()?;
    let all: Vec<_> = others(study).filter_map(|result| read(measure, result)).collect();
    let is_clear = |(difference, error): &&(f64, Option<f64>)| {
        error.is_some_and(|error| difference.abs() > Z_95 * error)
    };
    let unclear = all.len() - all.iter().filter(is_clear).count();
    let differences = || all.iter().map(|(difference, _)| *difference);
    let [least, most] = [differences().reduce(f64::min)?, differences().reduce(f64::max)?];
    let size = match all[..] {
        [(only, Some(error))] => {
            format!("{} (95% interval: {})", signed(measure, only), interval(measure, only, error))
        }
        _ if least == most => signed(measure, most),
        _ => format!("between {} and {}", signed(measure, least), signed(measure, most)),
    };
    let chance = match unclear {
        0 => String::new(),
        _ if unclear == all.len() => " That may all be chance.".to_owned(),
        _ => format!(" At {unclear} of {}, it may be chance.", counted(all.len() as u64, "point")),
    };
    Some(format!(
        "Against {baseline}, the difference in {} is {size}.{chance}",
        measure.name(study)
    ))
}

/// What a difference leaves out.
pub(crate) fn notes(sweep: &Sweep<'_>) -> Vec<Note> {
    let study = sweep.study;
    let compared = || study.points.iter().filter(|it| it.difference.is_some());
    let is_partial = compared().any(|it| Measure::Mean.read(it).left_out > 0.0);
    let texts = [
        (is_partial && measures(study).contains(&Measure::Mean))
            .then_some("Each mean leaves out its own point's unfinished runs, so a point that fails more often can seem the faster. Compare the shares."),
        (study.baseline.is_some() && compared().count() < study.points.len())
            .then_some("A point whose baseline was skipped as impossible has none."),
    ];
    let note = |text: &str| Note {
        tone: Tone::Caution,
        label: "difference".to_owned(),
        text: text.to_owned(),
    };
    texts.into_iter().flatten().map(note).collect()
}
