//! Which of many variables matter most to a study's answer.

use std::collections::HashMap;

use ble_scenario::wording::{listed, percent, shortened, time};
use ble_study::results::PointResult;

use super::measure::Measure;
use super::notes::Note;
use super::sweep::{Sweep, brief};
use crate::terminal::Tone;

/// A study with so many variables is summed up by their effects, and not by its points.
const MANY_VARIABLES: usize = 3;
/// An effect of less than this share of the largest is little.
const LITTLE: f64 = 0.1;
/// A sentence names so many variables of a kind.
const MOST_NAMED: usize = 3;
const LONGEST_NAME: usize = 30;

/// A variable's value, and the mean of a measure over all the points that have it.
#[derive(Clone, Copy)]
pub(crate) struct Level<'a> {
    /// One of those points.
    pub(crate) result: &'a PointResult,
    pub(crate) mean: f64,
}

/// What one variable does to a measure, or several that move together.
pub(crate) struct Effect<'a> {
    pub(crate) variables: Vec<usize>,
    /// The lowest mean first.
    pub(crate) levels: Vec<Level<'a>>,
}

impl<'a> Effect<'a> {
    fn of(sweep: &Sweep<'a>, measure: Measure, variables: &[usize]) -> Self {
        let mut places = HashMap::new();
        let mut sums: Vec<(Level<'a>, f64)> = Vec::new();
        for (value, result) in measure.values(sweep.study) {
            let place = *places.entry(Sweep::key(variables, result)).or_insert(sums.len());
            if place == sums.len() {
                sums.push((Level { result, mean: 0.0 }, 0.0));
            }
            let (level, count) = &mut sums[place];
            *count += 1.0;
            level.mean += (value - level.mean) / *count;
        }
        let mut levels: Vec<_> = sums.into_iter().map(|(level, _)| level).collect();
        levels.sort_by(|a, b| a.mean.total_cmp(&b.mean));
        Self { variables: variables.to_vec(), levels }
    }

    /// The effect of each dimension of a sweep, the largest first.
    pub(crate) fn all(sweep: &Sweep<'a>, measure: Measure) -> Vec<Self> {
        let mut all: Vec<_> = sweep.dimensions().map(|it| Self::of(sweep, measure, it)).collect();
        all.sort_by(|a, b| b.size().total_cmp(&a.size()));
        all
    }

    pub(crate) fn size(&self) -> f64 {
        self.levels
            .last()
            .zip(self.levels.first())
            .map_or(0.0, |(most, least)| most.mean - least.mean)
    }

    pub(crate) fn name(&self, sweep: &Sweep<'_>) -> String {
        shortened(sweep.name(self.variables[0]), LONGEST_NAME)
    }

    /// `from 41% at 852.5 ms to 98% at 152.5 ms`.
    pub(crate) fn range(&self, measure: Measure) -> Option<String> {
        let level = |it: &Level<'_>| {
            let value = brief(&it.result.point.vars[self.variables[0]]);
            format!("{} at {}", shown(measure, it.mean), shortened(&value, LONGEST_NAME))
        };
        Some(format!("from {} to {}", level(self.levels.first()?), level(self.levels.last()?)))
    }
}

fn shown(measure: Measure, value: f64) -> String {
    if measure == Measure::Mean { time(value, 3) } else { percent(value, 0) }
}

/// Whether to name a point of this sweep takes too many words for an answer.
pub(crate) fn has_many_variables(sweep: &Sweep<'_>) -> bool {
    sweep.varying.len() >= MANY_VARIABLES && sweep.dimensions().count() > 1
}

/// `a, b and c`, or the first few and a count.
fn names(sweep: &Sweep<'_>, effects: &[&Effect<'_>]) -> Option<String> {
    let mut names: Vec<_> = effects.iter().take(MOST_NAMED).map(|it| it.name(sweep)).collect();
    names.extend(
        (effects.len() > MOST_NAMED).then(|| format!("{} more", effects.len() - MOST_NAMED)),
    );
    (!names.is_empty()).then(|| listed(&names))
}

/// What matters most to the leading measure, what next, and what hardly at all.
pub(crate) fn answer(sweep: &Sweep<'_>) -> Option<String> {
    if !has_many_variables(sweep) {
        return None;
    }
    let measure = Measure::leading(sweep.study);
    let effects = Effect::all(sweep, measure);
    let (first, others) = effects.split_first().filter(|(first, _)| first.size() > 0.0)?;
    let (next, little): (Vec<_>, Vec<_>) =
        others.iter().partition(|it| it.size() >= LITTLE * first.size());
    let mut said = format!(
        "What matters most is {}: on average, {}.",
        first.name(sweep),
        first.range(measure)?
    );
    said.extend(names(sweep, &next).map(|names| format!(" Then {names}.")));
    said.extend(
        names(sweep, &little).map(|names| format!(" On average, little depends on {names}.")),
    );
    Some(said)
}

/// The points at the two ends of the leading measure, which such an answer does not name.
pub(crate) fn notes(sweep: &Sweep<'_>) -> Vec<Note> {
    let study = sweep.study;
    if !has_many_variables(sweep) {
        return Vec::new();
    }
    let measure = Measure::leading(study);
    let values = || measure.values(study).map(|(value, _)| value);
    let note = |(label, value): (&str, Option<f64>)| {
        let equal = measure.values(study).filter(|(it, _)| Some(*it) == value);
        let place = sweep.describe(&equal.map(|(_, result)| result).collect::<Vec<_>>())?;
        let text = format!("{} {}, at {place}.", measure.name(study), shown(measure, value?));
        Some(Note { tone: Tone::Strong, label: label.to_owned(), text })
    };
    let ends = [("highest", values().reduce(f64::max)), ("lowest", values().reduce(f64::min))];
    ends.into_iter().filter(|_| ends[0].1 != ends[1].1).filter_map(note).collect()
}
