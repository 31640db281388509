//! Rare events against time, on a logarithmic axis: slow runs, and long silences.

use ble_des_core::{Bounded, Timeout};
use ble_scenario::wording::plain;
use ble_study::results::PointResult;

use super::axis::{Axis, Unit};
use super::chart::{Body, Chart, Mark, Rule, Series};
use super::curves::Curves;
use super::grouping::{Groups, spread};
use crate::study::names::Ending;
use crate::study::rare;

/// The axis goes down to this share of the rarest figure that is asked about.
const BELOW_RAREST: f64 = 0.3;
/// The times go this far past the last, which leaves room for a label.
const HEADROOM: f64 = 1.15;
/// So many levels get a line.
const MOST_LEVELS: usize = 5;

/// What falls with time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tail {
    Latency,
    Silences,
}

impl Tail {
    /// As simulated, and as predicted.
    fn of(self, result: &PointResult) -> [&[(f64, Bounded)]; 2] {
        let (runs, model) = (result.simulated.as_ref(), result.predicted.as_ref());
        let curves = match self {
            Self::Latency => [runs.map(|it| &it.tail_curve), model.map(|it| &it.tail_curve)],
            Self::Silences => [
                runs.and_then(|it| Some(&it.gaps.as_ref()?.rate_curve)),
                model.and_then(|it| Some(&it.gaps.as_ref()?.rate_curve)),
            ],
        };
        curves.map(|curve| curve.map_or(&[][..], Vec::as_slice))
    }

    /// The levels that a reader looks for, each with its name.
    fn levels(self, result: &PointResult) -> Vec<(f64, String)> {
        match self {
            Self::Latency => {
                let shares = spread(&result.point.quantiles, MOST_LEVELS).into_iter();
                shares.map(|share| (1.0 - share, rare::quantile_name(share))).collect()
            }
            Self::Silences => {
                Timeout::PERIODS.map(|(name, days)| (days.recip(), format!("once {name}"))).into()
            }
        }
    }
}

pub(super) fn chart(groups: &Groups<'_>, kind: Tail) -> Option<Chart> {
    let study = groups.sweep.study;
    let curves = Curves::of(groups);
    let levels = kind.levels(curves.points.first()?);
    let rarest = levels.iter().map(|(level, _)| *level).reduce(f64::min)?;
    let one = |result: &&PointResult| {
        let [simulated, predicted] = kind.of(result);
        let line: Vec<_> = predicted.iter().map(|(time, it)| (*time, it.value)).collect();
        Series {
            name: curves.name(result),
            points: simulated.iter().map(|&(time, it)| Mark::bounded(time, it)).collect(),
            lines: Vec::from_iter(Some(line).filter(|line| line.len() > 1)),
        }
    };
    let series: Vec<_> = curves.points.iter().map(one).collect();
    let marks = || series.iter().flat_map(|it| &it.points);
    let lines = || series.iter().flat_map(|it| it.lines.iter().flatten().copied());
    let all = || marks().map(|it| (it.x, it.y)).chain(lines());
    let last = all().map(|(time, _)| time).reduce(f64::max)?;
    let highest = all().map(|(_, level)| level).fold(rarest, f64::max);
    let lowest = BELOW_RAREST * marks().map(|it| it.y).fold(rarest, f64::min);

    let mut rules: Vec<_> =
        levels.into_iter().map(|(level, name)| Rule::Level(level, name)).collect();
    let reached = marks().map(|it| it.x).reduce(f64::max).filter(|reached| *reached < last);
    rules.extend(
        reached
            .filter(|_| series.len() == 1)
            .map(|it| Rule::Beyond(it, "predicted only".to_owned())),
    );
    let caption = [
        marks().next().map(|_| "Points: simulated, with 95% intervals, as far as the runs reach."),
        lines().next().map(|_| "Lines: predicted."),
        Some(rare::NOT_IN_THE_MODEL),
    ];
    let caption = caption.into_iter().flatten().map(str::to_owned).chain(curves.caption());
    let (title, across, up) = match kind {
        Tail::Latency => {
            ("The slowest runs", Ending::of(study).latency, "share of runs that take longer")
        }
        Tail::Silences => ("Long silences", "time-out", "longer silences a day"),
    };
    let mut y = Axis::logarithmic(up, Unit::Named(""), lowest, highest);
    if kind == Tail::Latency {
        y.ticks
            .iter_mut()
            .for_each(|(share, label)| *label = format!("{}%", plain(100.0 * *share)));
    }
    Some(Chart {
        setting: curves.setting.clone(),
        rules,
        ..Chart::new(
            format!("{title}: {}", study.name),
            caption.collect::<Vec<_>>().join(" "),
            [Axis::linear(across, Unit::Seconds, 0.0, HEADROOM * last), y],
            Body::Series(series),
        )
    })
}
