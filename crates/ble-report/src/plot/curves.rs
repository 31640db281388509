//! The few points that get a curve each in a plot against time, or a bar each.

use ble_study::results::PointResult;

use super::axis::Axis;
use super::grouping::{Groups, short_label, spread};
use super::labels;
use crate::study::sweep::Sweep;

/// More curves than this cannot be told apart.
pub(super) const MOST_CURVES: usize = 7;
/// More bars than this would not fit a screen.
const MOST_BARS: usize = 16;

pub(super) struct Curves<'a> {
    sweep: &'a Sweep<'a>,
    pub(super) points: Vec<&'a PointResult>,
    /// The variables that tell them apart.
    named_by: Vec<usize>,
    /// Where the other variables stand, if that is one place.
    pub(super) setting: String,
    /// A sentence on the points that are left out, if that does not tell it.
    left_out: Option<String>,
}

impl<'a> Curves<'a> {
    /// Up to `most` of the points that `have` something to show. Of many variables, all but the
    /// first dimension's are held.
    pub(super) fn spread(
        groups: &Groups<'a>,
        most: usize,
        have: impl Fn(&PointResult) -> bool,
    ) -> Self {
        let sweep = groups.sweep;
        let (mut all, named_by) = match groups.is_faceted() {
            true => (groups.section(), groups.dimensions[0].variables.clone()),
            false => (sweep.study.points.iter().collect(), sweep.varying.clone()),
        };
        all.retain(|result| have(result));
        let held: Vec<_> =
            sweep.varying.iter().copied().filter(|it| !named_by.contains(it)).collect();
        let setting = all.first().map(|first| sweep.settings(&held, first)).unwrap_or_default();
        let left_out = (all.len() > most).then(|| format!("{most} of {} points.", all.len()));
        Self { sweep, points: spread(&all, most), named_by, setting, left_out }
    }

    /// The same for curves. Where two dimensions make too many, each series has its last point's.
    pub(super) fn of(groups: &Groups<'a>) -> Self {
        let sweep = groups.sweep;
        if groups.is_faceted()
            || groups.series.len() == 1
            || sweep.study.points.len() <= MOST_CURVES
        {
            return Self::spread(groups, MOST_CURVES, |_| true);
        }
        let points: Vec<_> =
            groups.series.iter().filter_map(|(_, points)| points.last().copied()).collect();
        let along = &groups.dimensions[0];
        let is_shared = points.iter().all(|it| along.place(it) == along.place(points[0]));
        let each = || format!("Each at its last value of {}.", sweep.name(along.variables[0]));
        Self {
            sweep,
            named_by: groups.variables_after(1),
            setting: sweep.settings(if is_shared { &along.variables } else { &[] }, points[0]),
            left_out: (!is_shared).then(each),
            points,
        }
    }

    /// The same for bars. An axis rises, and a table is read from the top, so the last comes first.
    pub(super) fn of_bars(groups: &Groups<'a>, have: impl Fn(&PointResult) -> bool) -> Self {
        let mut bars = Self::spread(groups, MOST_BARS, have);
        bars.points.reverse();
        bars
    }

    pub(super) fn name(&self, result: &PointResult) -> String {
        short_label(self.sweep, &self.named_by, result)
    }

    /// Sentences on which points these are.
    pub(super) fn caption(&self) -> impl Iterator<Item = String> + use<> {
        let setting = (!self.setting.is_empty()).then(|| format!("At {}.", self.setting));
        setting.into_iter().chain(self.left_out.clone())
    }

    /// An axis with a row for each, and a sentence on what its names are.
    pub(super) fn rows(&self) -> (Axis, Option<String>) {
        let name = |result: &&PointResult| {
            let values = self.named_by.iter().map(|&it| labels::value(&result.point.vars[it]));
            values.collect::<Vec<_>>().join(", ")
        };
        let variables = &self.sweep.study.variables;
        let quantity = |&variable: &usize| labels::quantity(&variables[variable], false).0;
        let quantities: Vec<_> = self.named_by.iter().map(quantity).collect();
        let by = (!quantities.is_empty()).then(|| format!("By {}.", quantities.join(" and ")));
        (Axis::of_names("", self.points.iter().map(name)), by)
    }
}
