//! A measure over two dimensions of a sweep.

use ble_study::results::PointResult;

use super::against::{scale, title};
use super::chart::{Body, Cell, Chart, Scale};
use super::grouping::{Groups, grouped, spread};
use crate::study::measure::Measure;
use crate::study::names::Ending;

const MOST_HEAT_MAPS: usize = 6;

/// One for each combination of the other dimensions.
pub(super) fn charts(groups: &Groups<'_>, measure: Measure) -> Vec<Chart> {
    let (study, [across, down, ..]) = (groups.sweep.study, &groups.dimensions[..]) else {
        return Vec::new();
    };
    let scale = scale(groups, measure, measure.values(study).map(|(value, _)| value));
    let scale =
        if measure.is_success() { Scale::HighIsGood(scale) } else { Scale::LowIsGood(scale) };
    let map = |(label, results): (String, Vec<&PointResult>)| {
        let cell = |result: &&PointResult| {
            let (x, y, reading) =
                (across.place(result) as f64, down.place(result) as f64, measure.read(result));
            Cell { x, y, value: reading.value(), left_out: reading.left_out }
        };
        let cells: Vec<_> = results.iter().map(cell).collect();
        cells.iter().find(|cell| cell.value > Some(0.0))?;
        let is_simulated = results.iter().any(|result| measure.read(result).simulated.is_some());
        let mut caption = if is_simulated { "Simulated" } else { "Predicted" }.to_owned();
        caption += &if label.is_empty() { ".".to_owned() } else { format!(", for {label}.") };
        if cells.iter().any(|cell| cell.left_out > 0.0) {
            caption += &format!(
                " A crossed cell leaves out {}, so it looks better than it is; a large cross is 1% or more.",
                Ending::of(study).unmet_runs
            );
        }
        if !study.skipped.is_empty() || cells.iter().any(|cell| cell.value.is_none()) {
            caption += " A blank cell has no value.";
        }
        let title = format!("{}: {}", title(&measure.name(study)), study.name);
        let chart = Chart::new(
            title,
            caption,
            [across.stepped_axis(), down.stepped_axis()],
            Body::Cells(scale.clone(), cells),
        );
        Some(Chart { setting: label, ..chart })
    };
    spread(&grouped(groups.sweep, &groups.variables_after(2)), MOST_HEAT_MAPS)
        .into_iter()
        .filter_map(map)
        .collect()
}
