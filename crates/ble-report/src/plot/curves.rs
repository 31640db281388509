//! The few points that get a curve each, in a plot against time.

use ble_study::results::PointResult;

use super::grouping::{Groups, short_label, spread};
use crate::study::sweep::Sweep;

const MOST_CURVES: usize = 7;

pub(super) struct Curves<'a> {
    sweep: &'a Sweep<'a>,
    pub(super) points: Vec<&'a PointResult>,
    /// The variables that tell them apart.
    named_by: Vec<usize>,
    /// A sentence on where the other variables stand.
    pub(super) caption: Option<String>,
}

impl<'a> Curves<'a> {
    /// Every point of a small study, and otherwise each series at the end of the x axis, or a
    /// spread of the only series.
    pub(super) fn of(groups: &Groups<'a>) -> Self {
        let sweep = groups.sweep;
        let all = |points| Self { sweep, points, named_by: sweep.varying.clone(), caption: None };
        let series = match &groups.series[..] {
            _ if sweep.study.points.len() <= MOST_CURVES => {
                return all(sweep.study.points.iter().collect());
            }
            [(_, only)] => return all(spread(only, MOST_CURVES)),
            series => spread(series, MOST_CURVES),
        };
        let points: Vec<_> =
            series.iter().filter_map(|(_, points)| points.last().copied()).collect();
        let along = &groups.dimensions[0];
        let caption = match points.iter().all(|it| along.place(it) == along.place(points[0])) {
            true => format!("At {}.", sweep.settings(&along.variables, points[0])),
            false => format!("Each at its last value of {}.", sweep.name(along.variables[0])),
        };
        Self { sweep, points, named_by: groups.variables_after(1), caption: Some(caption) }
    }

    pub(super) fn name(&self, result: &PointResult) -> String {
        short_label(self.sweep, &self.named_by, result)
    }
}
