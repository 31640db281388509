//! A measure against the swept variable, and the mean latency against what it costs.

use ble_gap::params::Question;
use ble_study::results::{Energy, PointResult};

use super::axis::{Axis, Unit};
use super::chart::{Body, Chart, Mark, Series};
use super::grouping::{Group, Groups};
use crate::study::answer::with_initial;
use crate::study::measure::Measure;
use crate::study::names::Ending;
use crate::study::{common, energy, names};

/// Where a point of the series with this number stands on the x axis.
type Abscissa<'a> = &'a dyn Fn(usize, &PointResult) -> Option<f64>;

pub(super) fn variable(groups: &Groups<'_>, measure: Measure) -> Option<Chart> {
    let along = groups.dimensions.first()?;
    let x = |series, result: &PointResult| Some(abscissa(groups, series, result));
    chart(groups, measure, title(&measure.name(groups.sweep.study)), along.axis(), &x)
}

/// Where a point of the series with this number stands along the first dimension.
pub(super) fn abscissa(groups: &Groups<'_>, series: usize, result: &PointResult) -> f64 {
    let along = &groups.dimensions[0];
    // Series at one name stand side by side.
    let aside = 0.6 * ((series as f64 + 0.5) / groups.series.len() as f64 - 0.5);
    along.size(result).unwrap_or_else(|| along.place(result) as f64 + aside)
}

/// Against the battery's life, or against the current if no battery is given. That is the target's
/// if it has a radio, and otherwise that of the nodes that fare worst.
pub(super) fn battery(groups: &Groups<'_>) -> Option<Chart> {
    type Cost = fn(&Energy) -> Option<f64>;
    let study = groups.sweep.study;
    let points = &study.points;
    let costs: [(Cost, &str, &str); 4] = [
        (energy::shortest_device_life, "battery life", "days"),
        (|it| it.target_mean_ua.or(energy::highest_crowd_current(it)), "mean current", "µA"),
        (energy::shortest_node_life, "node battery life", "days"),
        (energy::highest_node_current, "node current", "µA"),
    ];
    let energies = || points.iter().filter_map(|result| result.energy.as_ref());
    let (cost, name, unit) =
        costs.into_iter().find(|(cost, ..)| energies().any(|it| cost(it).is_some()))?;
    let x = |result: &PointResult| cost(result.energy.as_ref()?);
    if common(points.iter().filter_map(x)).is_some() {
        return None;
    }
    let axis = Axis::chosen(name, Unit::Named(unit), points.iter().filter_map(x));
    let (measure, what) = match Measure::leading(study) {
        Measure::MessagesHeard => (Measure::MessagesHeard, "Messages heard"),
        Measure::EventsHeard if names::asks(study, Question::Pairs) => {
            (Measure::EventsHeard, "Events heard")
        }
        found @ Measure::Found(_) if names::asks(study, Question::Pairs) => (found, "Pairs found"),
        found @ Measure::Found(_) if names::asks(study, Question::Site) => (found, "Devices found"),
        // Where runs give up, the mean of the rest is no guide to what a longer life costs.
        within @ Measure::Within(_) if names::asks(study, Question::Connection) => {
            (within, "Connected in time")
        }
        _ if names::asks(study, Question::Connection) => (Measure::Mean, "Time to connect"),
        _ => (Measure::Mean, "Latency"),
    };
    let title = format!("{what} against {name}");
    let mut chart = chart(groups, measure, title, axis, &|_, result| x(result))?;
    // No axis or key shows this variable.
    if let [along, _, ..] = &groups.dimensions[..] {
        let variable = groups.sweep.name(along.variables[0]);
        chart.caption += &format!(" Points of one kind differ in {variable}.");
    }
    Some(chart)
}

pub(super) fn title(name: &str) -> String {
    with_initial(name, str::to_uppercase)
}

/// The axis of a measure, which holds these values.
pub(super) fn scale(
    groups: &Groups<'_>,
    measure: Measure,
    values: impl Iterator<Item = f64>,
) -> Axis {
    let name = measure.name(groups.sweep.study);
    match measure {
        Measure::Mean => Axis::measured(&name, Unit::Seconds, values),
        Measure::Within(_)
        | Measure::Gaps(_)
        | Measure::Found(_)
        | Measure::Either(_)
        | Measure::Both(_)
        | Measure::MessagesHeard => Axis::linear(&name, Unit::Share, 0.0, 1.0),
        _ => Axis::measured(&name, Unit::Share, values.map(|share| share.min(1.0))),
    }
}

/// One series of a measure, which is simulated at some point of the study, or else predicted.
fn series(
    groups: &Groups<'_>,
    measure: Measure,
    is_simulated: bool,
    x: &dyn Fn(&PointResult) -> Option<f64>,
    (name, results): &Group<'_>,
) -> Series {
    let mut series = Series { name: name.clone(), ..Series::default() };
    let mut previous = None;
    for &result in results {
        let (Some(x), reading) = (x(result), measure.read(result)) else { continue };
        let shown =
            if is_simulated { reading.simulated } else { reading.predicted.map(|y| (y, 0.0)) };
        let mark = |(y, error)| Mark { left_out: reading.left_out, ..Mark::noisy(x, y, error) };
        series.points.extend(shown.map(mark));
        let is_joined =
            previous.is_some_and(|previous| groups.dimensions[0].are_adjacent(previous, result));
        match (reading.predicted, series.lines.last_mut()) {
            (Some(y), Some(line)) if is_joined => line.push((x, y)),
            (Some(y), _) => series.lines.push(vec![(x, y)]),
            (None, _) => {}
        }
        previous = reading.predicted.and(Some(result));
    }
    series.lines.retain(|line| is_simulated || line.len() > 1);
    series
}

/// All the series of a measure, and the axis that holds them.
fn body(groups: &Groups<'_>, measure: Measure, x: Abscissa<'_>) -> (Axis, Body) {
    let is_simulated = measure.is_simulated(groups.sweep.study);
    let body = groups
        .body(&|index, group| series(groups, measure, is_simulated, &|it| x(index, it), group));
    let heights = body.marks().map(Mark::top).chain(body.lines().flatten().map(|point| point.1));
    (scale(groups, measure, heights), body)
}

fn chart(
    groups: &Groups<'_>,
    measure: Measure,
    title: String,
    x: Axis,
    abscissa: Abscissa<'_>,
) -> Option<Chart> {
    let study = groups.sweep.study;
    let skips_intervals = groups.dimensions.first()?.skips_intervals();
    let (y, drawn) = body(groups, measure, abscissa);
    if drawn.marks().count().max(drawn.lines().flatten().count()) < 2 {
        return None;
    }
    let is_censored = groups
        .series
        .iter()
        .flat_map(|(_, points)| points)
        .any(|it| measure.read(it).left_out > 0.0);
    let is_simulated = measure.is_simulated(study);
    let ending = Ending::of(study);
    let hollow = format!(
        "Hollow points leave out {}, so they look better than they are.",
        ending.unmet_runs
    );
    let caption = [
        (is_simulated && !groups.is_folded(), "Points: simulated, with 95% intervals."),
        (is_simulated && groups.is_folded(), "Points: simulated."),
        (!is_simulated, "Points: predicted."),
        (drawn.lines().any(|line| line.len() == 1), "Dashes: predicted."),
        (drawn.lines().any(|line| line.len() > 1), "Lines: predicted at every step."),
        (is_censored, &hollow),
        (skips_intervals, "Intervals between the points were not computed, and can be far worse."),
    ];
    let caption = caption.into_iter().filter(|(holds, _)| *holds).map(|(_, text)| text.to_owned());
    let caption: Vec<_> = caption.chain(groups.caveats()).collect();
    let strip = match is_censored.then(|| body(groups, Measure::Undiscovered, abscissa)) {
        Some((axis, Body::Series(series))) => Some((axis, series)),
        _ => None,
    };
    Some(Chart {
        strip,
        left_out_as: ending.unmet_mark,
        ..Chart::new(format!("{title}: {}", study.name), caption.join(" "), [x, y], drawn)
    })
}
