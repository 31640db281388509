//! How much each of many variables moves the answer.

use super::against::{scale, title};
use super::axis::Axis;
use super::chart::{Body, Chart, Mark, Rule, Series};
use super::grouping::Groups;
use crate::study::effects::Effect;
use crate::study::measure::Measure;

/// The rest have the least effect.
const MOST_ROWS: usize = 7;
/// What the top row's label needs, in rows.
const LABEL_ROOM: f64 = 0.2;

/// A row for each dimension, the one that matters most at the top.
pub(super) fn chart(groups: &Groups<'_>, measure: Measure) -> Option<Chart> {
    let sweep = groups.sweep;
    let mut effects = Effect::all(sweep, measure);
    effects.first().filter(|first| groups.is_faceted() && first.size() > 0.0)?;
    effects.truncate(MOST_ROWS);
    effects.reverse();
    let rows = || (0..).map(f64::from).zip(&effects);
    let mut series = Series::default();
    for (row, effect) in rows() {
        series.lines.push(effect.levels.iter().map(|it| (it.mean, row)).collect());
        series.points.extend(effect.levels.iter().map(|it| Mark {
            x: it.mean,
            y: row,
            ..Mark::default()
        }));
    }
    let x = scale(groups, measure, series.points.iter().map(|it| it.x));
    let label =
        |(row, effect): (f64, &Effect<'_>)| Some(Rule::Label(x.low, row, effect.range(measure)?));
    let mut y = Axis::of_names("", effects.iter().map(|it| it.name(sweep)));
    y.high += LABEL_ROOM;
    let caption = "Each point is one value of a variable, and gives the mean over all the others. The longer the line, the more it matters.";
    Some(Chart {
        rules: rows().filter_map(label).collect(),
        ..Chart::new(
            format!("{}, by variable: {}", title(&measure.name(sweep.study)), sweep.study.name),
            caption.to_owned(),
            [x.clone(), y],
            Body::Series(vec![series]),
        )
    })
}
