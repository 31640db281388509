//! Shares against time: of the runs discovered, of the devices found, and of the gaps.

use ble_analytic::Distribution;
use ble_gap::params::{Setup, Until};
use ble_scenario::wording::{exact_time, grouped};
use ble_study::results::PointResult;

use super::axis::{Axis, Unit};
use super::chart::{Body, Chart, Mark, Rule, Series};
use super::curves::Curves;
use super::grouping::{Groups, spread};
use crate::study::measure::Measure;
use crate::study::{common, names};

const MARKERS_A_CURVE: u32 = 30;
const SAMPLES_A_CURVE: u32 = 500;
const MOST_DEADLINES: usize = 6;

/// What rises with time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Curve {
    Latency,
    Found,
    Gaps,
}

impl Curve {
    /// As simulated, and as predicted.
    fn of(self, result: &PointResult) -> [&[(f64, f64)]; 2] {
        let (runs, model) = (result.simulated.as_ref(), result.predicted.as_ref());
        let curves = match self {
            Self::Latency => return [result.simulated_curve(), result.predicted_curve()],
            Self::Found => [runs.map(|it| &it.found_curve), None],
            Self::Gaps => {
                [runs.map(|it| &it.gaps_curve), model.and_then(|it| Some(&it.gaps.as_ref()?.curve))]
            }
        };
        curves.map(|curve| curve.map_or(&[][..], Vec::as_slice))
    }

    /// The names of the chart and of its two axes.
    fn names(self, chosen: &[&PointResult]) -> (&'static str, &'static str, String) {
        let setups = || chosen.iter().map(|result| &result.point.setup);
        let is_of_pairs = setups().all(Setup::measures_pairs);
        match self {
            Self::Latency if setups().all(|it| it.connects()) => {
                ("Distribution", "time to connect", "connected".to_owned())
            }
            Self::Latency => (
                "Distribution",
                "latency",
                match common(setups().map(|it| it.until)) {
                    _ if is_of_pairs => "runs with every pair found",
                    Some(Until::All) => "inventories complete",
                    Some(Until::AllScanners) => "discovered by every scanner",
                    Some(Until::Delivered) => "runs with every node reached",
                    _ => "discovered",
                }
                .to_owned(),
            ),
            Self::Found => {
                let count = common(setups().map(names::sought_count));
                let of = count.map_or_else(String::new, |count| format!(", of {}", grouped(count)));
                if is_of_pairs {
                    ("Pairs found against time", "time", format!("ordered pairs found{of}"))
                } else if setups().all(Setup::delivers) {
                    ("Nodes reached against time", "time", format!("other nodes reached{of}"))
                } else if setups().any(Setup::measures_pairs) {
                    ("Found against time", "time", "devices or pairs found".to_owned())
                } else {
                    ("Devices found against time", "time", format!("devices found{of}"))
                }
            }
            Self::Gaps if setups().flat_map(Setup::sought).all(|it| it.messages.is_some()) => {
                ("Gaps between heard messages", "gap", "gaps up to this long".to_owned())
            }
            Self::Gaps => ("Gaps between heard events", "gap", "gaps up to this long".to_owned()),
        }
    }
}

pub(super) fn chart(groups: &Groups<'_>, kind: Curve) -> Option<Chart> {
    let sweep = groups.sweep;
    let curves = Curves::of(groups);
    let chosen = &curves.points;
    let reaches = |share: f64| {
        let time = move |curve: &[(f64, f64)]| {
            Some(curve.iter().find(|point| point.1 >= share * curve[curve.len() - 1].1)?.0)
        };
        chosen.iter().filter_map(move |result| kind.of(result).into_iter().find_map(time))
    };
    let deadlines = spread(&chosen.first()?.point.deadlines, MOST_DEADLINES)
        .into_iter()
        .map(|time| time.as_secs_f64());
    let end = deadlines.clone().chain(reaches(0.995)).fold(0.0, f64::max);
    let (title, across, up) = kind.names(chosen);
    let x = match reaches(0.5).reduce(f64::min)? {
        quickest if quickest > 0.0 && end > 40.0 * quickest => Axis::logarithmic(
            across,
            Unit::Seconds,
            deadlines.clone().filter(|time| *time > 0.0).fold(quickest / 10.0, f64::min),
            end,
        ),
        _ => Axis::linear(across, Unit::Seconds, 0.0, end),
    };

    let one = |(index, result): (usize, &&PointResult)| {
        let is_predicted = !kind.of(result)[1].is_empty();
        let is_simulated = !kind.of(result)[0].is_empty()
            || (kind == Curve::Latency && result.simulated.is_some());
        let [simulated, predicted] =
            kind.of(result).map(|curve| Distribution::from_curve(curve.to_vec()));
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
        let points = times.filter(|time| *time <= horizon && is_simulated).map(|time| Mark {
            x: time,
            y: simulated.cdf(time),
            ..Mark::default()
        });
        // The pairs found are predicted at the deadlines alone.
        let deadlines = result.point.deadlines.iter().enumerate();
        let dashes = deadlines
            .filter(|_| kind == Curve::Found && result.point.setup.measures_pairs())
            .filter_map(|(place, time)| {
                Some(vec![(time.as_secs_f64(), Measure::Found(place).read(result).predicted?)])
            });
        Series {
            name: curves.name(result),
            points: points.collect(),
            lines: Some(predicted)
                .filter(|line| !line.is_empty())
                .into_iter()
                .chain(dashes)
                .collect(),
        }
    };
    let series: Vec<_> = chosen.iter().enumerate().map(one).collect();
    let lines = || series.iter().flat_map(|it| &it.lines);
    let caption = [
        series.iter().any(|it| !it.points.is_empty()).then_some("Points: simulated."),
        lines().any(|line| line.len() > 1).then_some("Lines: predicted."),
        lines().any(|line| line.len() == 1).then_some("Dashes: predicted."),
    ];
    let y = Axis::linear(&up, Unit::Share, 0.0, 1.0);
    let (title, caption) = (
        format!("{title}: {}", sweep.study.name),
        caption
            .into_iter()
            .flatten()
            .map(str::to_owned)
            .chain(curves.caption())
            .collect::<Vec<_>>()
            .join(" "),
    );
    Some(Chart {
        setting: curves.setting.clone(),
        rules: deadlines.map(|time| Rule::AtX(time, exact_time(time))).collect(),
        ..Chart::new(title, caption, [x, y], Body::Series(series))
    })
}
