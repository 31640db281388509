//! The latency and the battery life at other intervals of the target.

use ble_scenario::wording::{exact_time, life};
use ble_study::results::{IntervalSweep, PointResult};

use super::against;
use super::axis::{Axis, Unit};
use super::chart::{Body, Chart, Rule, Series};
use super::grouping::Groups;
use crate::study::measure::Measure;
use crate::study::sweep::Sweep;

fn interval(result: &PointResult) -> f64 {
    result.point.setup.target.adv_interval().as_secs_f64()
}

fn axis(points: &[PointResult]) -> Option<Axis> {
    let [first, last] = [points.first()?, points.last()?].map(interval);
    Some(Axis::logarithmic("adv_interval", Unit::Seconds, first, last))
}

/// With the resonances shaded.
pub(super) fn latency(sweep: &IntervalSweep) -> Option<Chart> {
    let (x, own) = (axis(&sweep.study.points)?, sweep.own.as_secs_f64());
    let stretches =
        sweep.resonant.iter().map(|it| [it.start(), it.end()].map(|at| at.as_secs_f64()));
    let mut rules: Vec<_> = stretches
        .filter(|[from, to]| *to >= x.low && *from <= x.high)
        .map(|[from, to]| Rule::Hazard(from.max(x.low), to.min(x.high)))
        .collect();
    let shading = match rules.is_empty() {
        true => "",
        false => {
            "Shaded: resonances, where the events keep missing the windows or meeting the pauses. "
        }
    };
    rules.push(Rule::AtX(own, format!("yours, {}", exact_time(own))));
    let chart = against::variable(&Groups::of(&Sweep::of(&sweep.study)), Measure::Mean)?;
    let later =
        if sweep.is_after_burst { "For a scanner that arrives after the burst. " } else { "" };
    Some(Chart { caption: format!("{later}{shading}{}", chart.caption), x, rules, ..chart })
}

pub(super) fn battery(sweep: &IntervalSweep) -> Option<Chart> {
    let (points, own) = (&sweep.study.points, sweep.own.as_secs_f64());
    let lives = points.iter().map(|it| Some((interval(it), it.energy.as_ref()?.battery_days?)));
    let line: Vec<_> = lives.collect::<Option<_>>()?;
    let &(_, days) = line.iter().find(|(interval, _)| *interval == own)?;
    let y = Axis::measured("battery life", Unit::Named("days"), line.iter().map(|it| it.1));
    Some(Chart {
        rules: vec![Rule::AtX(own, format!("yours, {}", life(days)))],
        ..Chart::new(
            format!("Battery life: {}", sweep.study.name),
            "From the radio's currents alone, with no self-discharge.".to_owned(),
            [axis(points)?, y],
            Body::Series(vec![Series { lines: vec![line], ..Series::default() }]),
        )
    })
}
