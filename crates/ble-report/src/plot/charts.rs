//! What each plot shows.

use ble_analytic::Distribution;
use ble_scenario::wording::{exact_time, plain, time_unit};
use ble_study::results::PointResult;

use super::axis::{Axis, Unit};
use super::grouping::{Groups, grouped, is_numeric, short_label, spread, unit_of};
use super::{Body, Chart, Series};
use crate::study::sweep::Sweep;

/// An error bar is a 95% interval.
const BAR: f64 = 1.96;
const MOST_CURVES: usize = 7;
const MARKERS_A_CURVE: u32 = 30;
const SAMPLES_A_CURVE: u32 = 500;
const MOST_DEADLINES: usize = 6;
const MOST_HEAT_MAPS: usize = 6;
const MOST_LABELS: usize = 11;

/// A figure of a point: simulated with its standard error, and predicted.
type Reading = (Option<(f64, f64)>, Option<f64>);

fn mean(result: &PointResult) -> Reading {
    let simulated =
        result.simulated.as_ref().and_then(|it| Some((it.mean_s?, it.se_s.unwrap_or(0.0))));
    (simulated, result.predicted.as_ref().and_then(|it| it.mean_s))
}

pub(super) fn latency(groups: &Groups<'_>) -> Option<Chart> {
    against_variable(groups, ("Mean latency", "mean latency", Unit::Seconds), mean)
}

pub(super) fn events_heard(groups: &Groups<'_>) -> Option<Chart> {
    against_variable(groups, ("Events heard", "events heard", Unit::Share), |result| {
        let seen = result.simulated.as_ref().and_then(|it| it.reception);
        (
            seen.map(|it| (it.events_heard, it.events_heard_se.unwrap_or(0.0))),
            result.predicted.as_ref().and_then(|it| it.events_heard),
        )
    })
}

pub(super) fn undiscovered(groups: &Groups<'_>) -> Option<Chart> {
    against_variable(groups, ("Undiscovered runs", "undiscovered", Unit::Share), |result| {
        let with_error =
            |share: f64, runs: u64| (share, (share * (1.0 - share) / runs as f64).sqrt());
        (
            result.simulated.as_ref().map(|it| with_error(it.undiscovered, it.runs)),
            result.predicted.as_ref().map(|it| it.undiscovered),
        )
    })
}

fn against_variable(
    groups: &Groups<'_>,
    (title, name, unit): (&str, &str, Unit),
    read: fn(&PointResult) -> Reading,
) -> Option<Chart> {
    let series = all_series(groups, read, |series, place, _| Some(groups.x(series, place)));
    chart(groups, title, groups.x_axis(), (name, unit), series)
}

/// Against the battery's life, or against the current if no battery is given.
pub(super) fn battery(groups: &Groups<'_>) -> Option<Chart> {
    let days = |result: &PointResult| result.energy.as_ref()?.battery_days;
    let has_battery = groups.sweep.study.points.iter().any(|result| days(result).is_some());
    let x = |result: &PointResult| {
        if has_battery { days(result) } else { result.energy.as_ref()?.target_mean_ua }
    };
    let (name, unit) = if has_battery { ("battery life", "days") } else { ("mean current", "µA") };
    let axis =
        Axis::chosen(name, Unit::Named(unit), groups.sweep.study.points.iter().filter_map(x));
    let series = all_series(groups, mean, |_, _, result| x(result));
    chart(groups, &format!("Latency against {name}"), axis, ("mean latency", Unit::Seconds), series)
}

fn all_series(
    groups: &Groups<'_>,
    read: fn(&PointResult) -> Reading,
    x: impl Fn(usize, usize, &PointResult) -> Option<f64>,
) -> Vec<Series> {
    let one = |(index, (name, results)): (usize, &(String, Vec<&PointResult>))| {
        let mut series = Series { name: name.clone(), lines: vec![Vec::new()], points: Vec::new() };
        for (place, result) in results.iter().enumerate() {
            let (x, (simulated, predicted)) = (x(index, place, result), read(result));
            series.points.extend(x.zip(simulated).map(|(x, (y, error))| (x, y, BAR * error)));
            series.lines.last_mut().into_iter().for_each(|line| line.extend(x.zip(predicted)));
            if groups.has_names() || x.zip(predicted).is_none() {
                series.lines.push(Vec::new());
            }
        }
        series.lines.retain(|line| !line.is_empty());
        series
    };
    groups.series.iter().enumerate().map(one).collect()
}

fn legend(series: &[Series], points: &str) -> String {
    let lines = series.iter().any(|it| !it.lines.is_empty()).then_some("Lines: predicted.");
    lines
        .into_iter()
        .chain(series.iter().any(|it| !it.points.is_empty()).then_some(points))
        .collect::<Vec<_>>()
        .join(" ")
}

fn chart(
    groups: &Groups<'_>,
    title: &str,
    x: Axis,
    (name, unit): (&str, Unit),
    series: Vec<Series>,
) -> Option<Chart> {
    let tops = |it: &Series| {
        it.points
            .iter()
            .map(|point| point.1 + point.2)
            .chain(it.lines.iter().flatten().map(|point| point.1))
            .collect::<Vec<_>>()
    };
    let values: Vec<_> = series.iter().flat_map(tops).collect();
    let mut caption = legend(&series, "Points: simulated, with 95% intervals.");
    if groups.omitted > 0 {
        caption += &format!(" {} of {} series.", series.len(), series.len() + groups.omitted);
    }
    (!values.is_empty()).then(|| Chart {
        title: format!("{title}: {}", groups.sweep.study.name),
        caption,
        x,
        y: Axis::measured(name, unit, values.into_iter()),
        body: Body::Series(series),
        deadlines: Vec::new(),
    })
}

/// Every point of a small study, and otherwise each series at the end of the x axis, or a spread
/// of the only series.
pub(super) fn distribution(groups: &Groups<'_>) -> Option<Chart> {
    let sweep = groups.sweep;
    let (chosen, named_by): (Vec<_>, Vec<_>) = match &groups.series[..] {
        _ if sweep.study.points.len() <= MOST_CURVES => {
            (sweep.study.points.iter().collect(), sweep.varying.clone())
        }
        [(_, only)] => (spread(only, MOST_CURVES), sweep.varying.clone()),
        all => {
            let others =
                sweep.varying.iter().copied().filter(|variable| Some(*variable) != groups.along);
            (
                spread(all, MOST_CURVES)
                    .iter()
                    .filter_map(|(_, points)| points.last().copied())
                    .collect(),
                others.collect(),
            )
        }
    };
    let curves = |result: &PointResult| {
        [
            result.simulated.as_ref().map(|it| it.curve.clone()),
            result.predicted.as_ref().map(|it| it.curve.clone()),
        ]
        .map(Option::unwrap_or_default)
    };
    let reaches = |share: f64| {
        let time = move |curve: Vec<(f64, f64)>| {
            Some(curve.iter().find(|point| point.1 >= share * curve[curve.len() - 1].1)?.0)
        };
        chosen.iter().filter_map(move |result| curves(result).into_iter().find_map(time))
    };
    let deadlines = spread(&chosen.first()?.point.deadlines, MOST_DEADLINES)
        .into_iter()
        .map(|time| time.as_secs_f64());
    let end = deadlines.clone().chain(reaches(0.995)).fold(0.0, f64::max);
    let x = match reaches(0.5).reduce(f64::min)? {
        quickest if quickest > 0.0 && end > 40.0 * quickest => Axis::logarithmic(
            "latency",
            Unit::Seconds,
            deadlines.clone().filter(|time| *time > 0.0).fold(quickest / 10.0, f64::min),
            end,
        ),
        _ => Axis::linear("latency", Unit::Seconds, 0.0, end),
    };

    let one = |(index, result): (usize, &&PointResult)| {
        let [simulated, predicted] = curves(result);
        let is_predicted = !predicted.is_empty();
        let [simulated, predicted] = [simulated, predicted].map(Distribution::from_curve);
        // Sampled, since a straight piece is a curve on a logarithmic axis.
        let times =
            (0..=SAMPLES_A_CURVE).map(|step| x.value(f64::from(step) / f64::from(SAMPLES_A_CURVE)));
        let predicted: Vec<_> =
            times.filter(|_| is_predicted).map(|time| (time, predicted.cdf(time))).collect();
        let horizon = result.point.setup.horizon.as_secs_f64();
        let times = (0..MARKERS_A_CURVE).map(|step| {
            x.value(
                (f64::from(step) + (index as f64 + 0.5) / chosen.len() as f64)
                    / f64::from(MARKERS_A_CURVE),
            )
        });
        let points = times
            .filter(|time| *time <= horizon && result.simulated.is_some())
            .map(|time| (time, simulated.cdf(time), 0.0));
        Series {
            name: short_label(sweep, &named_by, result),
            points: points.collect(),
            lines: Some(predicted).filter(|line| !line.is_empty()).into_iter().collect(),
        }
    };
    let series: Vec<_> = chosen.iter().enumerate().map(one).collect();
    let fixed = groups
        .along
        .filter(|along| !named_by.contains(along))
        .map(|along| format!(" At {}.", sweep.settings(&[along], chosen[0])));
    Some(Chart {
        title: format!("Distribution: {}", sweep.study.name),
        caption: legend(&series, "Points: simulated.") + &fixed.unwrap_or_default(),
        x,
        y: Axis::linear("discovered", Unit::Share, 0.0, 1.0),
        body: Body::Series(series),
        deadlines: deadlines.map(|time| (time, exact_time(time))).collect(),
    })
}

/// The mean over two numeric variables, for each combination of the others.
pub(super) fn heat_maps(sweep: &Sweep<'_>) -> Vec<Chart> {
    let mut numeric: Vec<_> =
        sweep.varying.iter().copied().filter(|&variable| is_numeric(sweep, variable)).collect();
    numeric.sort_by_key(|&variable| sweep.study.variables[variable].values);
    let [.., down, across] = numeric[..] else { return Vec::new() };
    let value =
        |result: &PointResult| mean(result).0.map(|simulated| simulated.0).or(mean(result).1);
    let scale =
        Axis::measured("mean latency", Unit::Seconds, sweep.study.points.iter().filter_map(value));
    let ((x, columns), (y, rows)) = (steps(sweep, across), steps(sweep, down));
    let others: Vec<_> = sweep
        .varying
        .iter()
        .copied()
        .filter(|variable| ![across, down].contains(variable))
        .collect();
    let map = |(label, results): (String, Vec<&PointResult>)| {
        let place = |values: &[f64], variable: usize, result: &PointResult| {
            values.partition_point(|value| Some(*value) < result.point.vars[variable].magnitude())
                as f64
        };
        let cells = results.iter().filter_map(|result| {
            Some((place(&columns, across, result), place(&rows, down, result), value(result)?))
        });
        let source = if results.iter().any(|result| result.simulated.is_some()) {
            "Simulated"
        } else {
            "Predicted"
        };
        Chart {
            title: format!("Mean latency: {}", sweep.study.name),
            caption: format!(
                "{source}{}{label}. A blank cell has no mean.",
                if label.is_empty() { "" } else { ", for " }
            ),
            x: x.clone(),
            y: y.clone(),
            body: Body::Cells(scale.clone(), cells.collect()),
            deadlines: Vec::new(),
        }
    };
    spread(&grouped(sweep, &others), MOST_HEAT_MAPS).into_iter().map(map).collect()
}

/// A numeric variable's values in order, and an axis with a step for each.
fn steps(sweep: &Sweep<'_>, variable: usize) -> (Axis, Vec<f64>) {
    let mut values: Vec<_> = sweep
        .study
        .points
        .iter()
        .filter_map(|result| result.point.vars[variable].magnitude())
        .collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    let (name, size) = match unit_of(sweep, variable) {
        Unit::Seconds => {
            let (unit, size) = time_unit(values[0].max(values[values.len() - 1] / 100.0).min(1.0));
            (format!("{} ({unit})", sweep.name(variable)), size)
        }
        _ => (sweep.name(variable).to_owned(), 1.0),
    };
    let mut axis = Axis::of_names(&name, &vec![String::new(); values.len()]);
    let ticks = (0..).zip(&values).step_by(values.len().div_ceil(MOST_LABELS));
    axis.ticks = ticks.map(|(place, value)| (f64::from(place), plain(value / size))).collect();
    (axis, values)
}
