//! A protocol's own figures against the swept variable.

use ble_study::results::PointResult;

use super::against::abscissa;
use super::axis::{Axis, Unit};
use super::chart::{Chart, Mark, Series};
use super::grouping::{Group, Groups};
use crate::study::custom::{self, Read};

/// The tables hold any further figures.
const MOST_FIGURES: usize = 20;
/// An axis that spans less than this has no ticks that can be written.
const LEAST_SPAN: f64 = 1e-100;

pub(super) fn charts(groups: &Groups<'_>) -> Vec<Chart> {
    let names = custom::names(groups.sweep.study).into_iter();
    let about = "The protocol's own figure, summed over a run's nodes.";
    let of_name = |name| {
        chart(groups, (name, Unit::Named("")), about, &|result| custom::read(result, name), &|_| {
            0.0
        })
    };
    names.filter_map(of_name).take(MOST_FIGURES).collect()
}

/// Any figure that the runs give with its standard error, and a sentence `about` it. It is
/// of all the runs but the share that is `left_out`.
pub(super) fn chart(
    groups: &Groups<'_>,
    (name, unit): (&str, Unit),
    about: &str,
    read: Read<'_>,
    left_out: &dyn Fn(&PointResult) -> f64,
) -> Option<Chart> {
    let along = groups.dimensions.first()?;
    let one = |index: usize, (label, results): &Group<'_>| {
        let mark = |result: &&PointResult| {
            let (y, error) = read(result)?;
            let x = abscissa(groups, index, result);
            Some(Mark { left_out: left_out(result), ..Mark::noisy(x, y, error.unwrap_or(0.0)) })
        };
        let points = results.iter().filter_map(mark).collect();
        Series { name: label.clone(), lines: Vec::new(), points }
    };
    let body = groups.body(&one);
    let marks = || body.marks();
    // A figure may be negative, and its axis holds zero either way.
    let low = marks().map(Mark::bottom).fold(0.0, f64::min);
    let high = marks().map(Mark::top).fold(0.0, f64::max);
    if marks().count() < 2 || high - low < LEAST_SPAN {
        return None;
    }
    let intervals = if groups.is_folded() { "" } else { ", with 95% intervals" };
    let mut caption = format!("{about} Points: simulated{intervals}.");
    caption.extend(groups.caveats().map(|sentence| format!(" {sentence}")));
    let y = Axis::linear(name, unit, low, high);
    let title = format!("{name}: {}", groups.sweep.study.name);
    Some(Chart::new(title, caption, [along.axis(), y], body))
}
