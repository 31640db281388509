//! A message's latency by hop, and what it costs.

use ble_study::results::PointResult;

use super::axis::{Axis, Unit};
use super::chart::{Body, Chart, Mark, Series};
use super::curves::{Curves, MOST_CURVES};
use super::custom;
use super::grouping::Groups;
use crate::study::delivery;

/// A hop that fewer nodes than this are at, in a run, has too few for a mean.
const FEWEST_NODES: f64 = 0.01;

/// The mean latency at each hop, for a few points.
pub(super) fn by_hop(groups: &Groups<'_>) -> Option<Chart> {
    let sweep = groups.sweep;
    let curves = Curves::spread(groups, MOST_CURVES, |it| delivery::simulated(it).is_some());
    let curve = |result: &PointResult| {
        let hops = delivery::simulated(result).into_iter().flat_map(|it| &it.by_hop);
        let points = hops
            .filter(|hop| hop.nodes >= FEWEST_NODES)
            .map(|hop| Mark::noisy(hop.hop.into(), hop.mean_s, hop.se_s.unwrap_or(0.0)));
        let name = curves.name(result);
        Series { name, points: points.collect(), lines: Vec::new() }
    };
    let series: Vec<_> = curves.points.iter().copied().map(curve).collect();
    let marks = || series.iter().flat_map(|it| &it.points);
    let last_hop = marks().map(|it| it.x).reduce(f64::max).filter(|hop| *hop > 1.0)?;
    let mut x = Axis::linear("hops that a node's first copy took", Unit::Named(""), 0.0, last_hop);
    x.ticks.retain(|(hop, _)| hop.fract() == 0.0);
    let slowest = marks().map(Mark::top).fold(0.0, f64::max);
    let y = Axis::linear("mean latency", Unit::Seconds, 0.0, slowest);
    let mut caption =
        "Points: simulated, with 95% intervals. Nodes that are missed are not in them.".to_owned();
    caption.extend(curves.caption().map(|sentence| format!(" {sentence}")));
    let title = format!("Latency by hop: {}", sweep.study.name);
    Some(Chart {
        setting: curves.setting,
        ..Chart::new(title, caption, [x, y], Body::Series(series))
    })
}

/// The events of a message against the swept variable.
pub(super) fn cost(groups: &Groups<'_>) -> Option<Chart> {
    let about = "The advertising events in which any node sends one message.";
    let chart = custom::chart(
        groups,
        (delivery::EVENTS, Unit::Named("")),
        about,
        &delivery::events_sent,
        &|_| 0.0,
    )?;
    Some(Chart { title: format!("The cost of a message: {}", groups.sweep.study.name), ..chart })
}
