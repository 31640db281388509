//! A protocol's own figures against the swept variable.

use ble_study::results::PointResult;

use super::against::abscissa;
use super::axis::{Axis, Unit};
use super::chart::{Body, Chart, Mark, Series};
use super::grouping::{Group, Groups};
use crate::study::custom::{self, Read};

/// The tables hold any further figures.
const MOST_FIGURES: usize = 20;
/// An axis that spans less than this has no ticks that can be written.
const LEAST_SPAN: f64 = 1e-100;

pub(super) fn charts(groups: &Groups<'_>) -> Vec<Chart> {
    let names = custom::names(groups.sweep.study).into_iter();
    let about = "The protocol's own figure, summed over a run's nodes.";
    let of_name = |name| chart(groups, name, about, &|result| custom::read(result, name));
    names.filter_map(of_name).take(MOST_FIGURES).collect()
}

/// Any count that a run gives, with a sentence `about` it.
pub(super) fn chart(groups: &Groups<'_>, name: &str, about: &str, read: Read<'_>) -> Option<Chart> {
    let along = groups.dimensions.first()?;
    let one = |(index, (label, results)): (usize, &Group<'_>)| {
        let mark = |result: &&PointResult| {
            let (y, error) = read(result)?;
            let x = abscissa(groups, index, result);
            Some(Mark::noisy(x, y, error.unwrap_or(0.0)))
        };
        let points = results.iter().filter_map(mark).collect();
        Series { name: label.clone(), lines: Vec::new(), points }
    };
    let series: Vec<_> = groups.series.iter().enumerate().map(one).collect();
    let marks = || series.iter().flat_map(|it| &it.points);
    // A figure may be negative, and its axis holds zero either way.
    let low = marks().map(|it| if it.y < 0.0 { it.bottom() } else { 0.0 }).fold(0.0, f64::min);
    let high = marks().map(Mark::top).fold(0.0, f64::max);
    if marks().count() < 2 || high - low < LEAST_SPAN {
        return None;
    }
    let mut caption = format!("{about} Points: simulated, with 95% intervals.");
    if groups.omitted > 0 {
        caption += &format!(" {} of {} series.", series.len(), series.len() + groups.omitted);
    }
    let y = Axis::linear(name, Unit::Named(""), low, high);
    let title = format!("{name}: {}", groups.sweep.study.name);
    Some(Chart::new(title, caption, [along.axis(), y], Body::Series(series)))
}
