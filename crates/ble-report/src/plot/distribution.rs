//! The share discovered against time.

use ble_analytic::Distribution;
use ble_gap::params::Until;
use ble_scenario::wording::exact_time;
use ble_study::results::PointResult;

use super::axis::{Axis, Unit};
use super::chart::{Body, Chart, Mark, Rule, Series};
use super::grouping::{Groups, short_label, spread};

const MOST_CURVES: usize = 7;
const MARKERS_A_CURVE: u32 = 30;
const SAMPLES_A_CURVE: u32 = 500;
const MOST_DEADLINES: usize = 6;

/// Every point of a small study, and otherwise each series at the end of the x axis, or a spread
/// of the only series.
pub(super) fn chart(groups: &Groups<'_>) -> Option<Chart> {
    let sweep = groups.sweep;
    let (chosen, named_by): (Vec<_>, Vec<_>) = match &groups.series[..] {
        _ if sweep.study.points.len() <= MOST_CURVES => {
            (sweep.study.points.iter().collect(), sweep.varying.clone())
        }
        [(_, only)] => (spread(only, MOST_CURVES), sweep.varying.clone()),
        all => {
            let ends = spread(all, MOST_CURVES)
                .into_iter()
                .filter_map(|(_, points)| points.last().copied());
            (ends.collect(), groups.variables_after(1))
        }
    };
    let reaches = |share: f64| {
        let time = move |curve: &[(f64, f64)]| {
            Some(curve.iter().find(|point| point.1 >= share * curve[curve.len() - 1].1)?.0)
        };
        chosen.iter().filter_map(move |result| {
            time(result.simulated_curve()).or_else(|| time(result.predicted_curve()))
        })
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
        let is_predicted = !result.predicted_curve().is_empty();
        let [simulated, predicted] = [result.simulated_curve(), result.predicted_curve()]
            .map(|curve| Distribution::from_curve(curve.to_vec()));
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
            .map(|time| Mark { x: time, y: simulated.cdf(time), ..Mark::default() });
        Series {
            name: short_label(sweep, &named_by, result),
            points: points.collect(),
            lines: Some(predicted).filter(|line| !line.is_empty()).into_iter().collect(),
        }
    };
    let series: Vec<_> = chosen.iter().enumerate().map(one).collect();
    let is_named = named_by.len() == sweep.varying.len();
    let fixed = groups.dimensions.first().filter(|_| !is_named).map(|along| {
        let is_shared = chosen.iter().all(|result| along.place(result) == along.place(chosen[0]));
        match is_shared {
            true => format!("At {}.", sweep.settings(&along.variables, chosen[0])),
            false => format!("Each at its last value of {}.", sweep.name(along.variables[0])),
        }
    });
    let caption = [
        series.iter().any(|it| !it.points.is_empty()).then_some("Points: simulated."),
        series.iter().any(|it| !it.lines.is_empty()).then_some("Lines: predicted."),
        fixed.as_deref(),
    ];
    let is_inventory = chosen.iter().all(|result| result.point.setup.until == Until::All);
    let y = Axis::linear(
        if is_inventory { "inventories complete" } else { "discovered" },
        Unit::Share,
        0.0,
        1.0,
    );
    let (title, caption) = (
        format!("Distribution: {}", sweep.study.name),
        caption.into_iter().flatten().collect::<Vec<_>>().join(" "),
    );
    Some(Chart {
        rules: deadlines.map(|time| Rule::AtX(time, exact_time(time))).collect(),
        ..Chart::new(title, caption, [x, y], Body::Series(series))
    })
}
