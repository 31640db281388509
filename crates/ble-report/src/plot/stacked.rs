//! The points that get a bar each, in a plot of stacked parts.

use ble_study::results::PointResult;

use super::axis::Axis;
use super::grouping::spread;
use super::labels;
use crate::study::sweep::Sweep;

/// More bars than this would not fit a screen.
const MOST_BARS: usize = 16;

pub(super) struct Rows<'a> {
    sweep: &'a Sweep<'a>,
    /// From the bottom up.
    pub(super) shown: Vec<&'a PointResult>,
    /// How many could have been.
    known: usize,
}

impl<'a> Rows<'a> {
    pub(super) fn of(sweep: &'a Sweep<'a>, has_bar: impl Fn(&PointResult) -> bool) -> Self {
        let known: Vec<_> = sweep.study.points.iter().filter(|it| has_bar(it)).collect();
        let mut shown = spread(&known, MOST_BARS);
        // The axis rises, and a table is read from the top.
        shown.reverse();
        Self { sweep, shown, known: known.len() }
    }

    pub(super) fn axis(&self) -> Axis {
        let name = |result: &&PointResult| {
            let values = self.sweep.varying.iter().map(|&it| labels::value(&result.point.vars[it]));
            values.collect::<Vec<_>>().join(", ")
        };
        Axis::of_names("", self.shown.iter().map(name))
    }

    /// Sentences on what tells the bars apart, and on any that are left out.
    pub(super) fn caption(&self) -> impl Iterator<Item = String> + use<> {
        let variables = &self.sweep.study.variables;
        let quantity = |&variable: &usize| labels::quantity(&variables[variable], false).0;
        let quantities: Vec<_> = self.sweep.varying.iter().map(quantity).collect();
        let shown = self.shown.len();
        let sentences = [
            (!quantities.is_empty()).then(|| format!("By {}.", quantities.join(" and "))),
            (shown < self.known).then(|| format!("{shown} of {} points.", self.known)),
        ];
        sentences.into_iter().flatten()
    }
}
