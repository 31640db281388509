//! Each point's difference from its baseline, against the swept variable.

use super::against::title;
use super::axis::Unit;
use super::chart::{Chart, Rule};
use super::custom;
use super::grouping::Groups;
use crate::study::difference;
use crate::study::measure::Measure;
use crate::study::names::Ending;

/// The table has any further differences.
const MOST_MEASURES: usize = 4;
const PERCENTAGE_POINTS: Unit = Unit::Sized("points", 0.01);

pub(super) fn charts(groups: &Groups<'_>) -> Vec<Chart> {
    let study = groups.sweep.study;
    let Some(baseline) = difference::baseline(study) else { return Vec::new() };
    let about = format!(
        "Each point less the one with {baseline}. An interval that holds zero shows no difference."
    );
    let chart = |measure: Measure| {
        let name = format!("difference in {}", measure.name(study));
        let unit = if measure == Measure::Mean { Unit::Seconds } else { PERCENTAGE_POINTS };
        let chart = custom::chart(
            groups,
            (&name, unit),
            &about,
            &|it| difference::read(measure, it),
            &|it| measure.read(it).left_out,
        )?;
        let ending = Ending::of(study);
        let is_partial = chart.body.marks().any(|it| it.left_out > 0.0);
        let hollow = is_partial.then(|| format!(" Hollow points leave out {}.", ending.unmet_runs));
        Some(Chart {
            title: format!("{}: {}", title(&name), study.name),
            caption: chart.caption + &hollow.unwrap_or_default(),
            left_out_as: ending.unmet_mark,
            setting: format!("less {baseline}"),
            rules: vec![Rule::AtY(0.0, String::new())],
            ..chart
        })
    };
    difference::measures(study).into_iter().filter_map(chart).take(MOST_MEASURES).collect()
}
