//! The share of a moving group that is found, against where the group is.

use ble_analytic::Distribution;
use ble_scenario::wording::counted;
use ble_sim::Pass;
use ble_study::results::PointResult;

use super::axis::{Axis, Unit};
use super::chart::{Body, Chart, Mark, Rule, Series};
use super::grouping::{short_label, spread};
use crate::study::common;
use crate::study::site::group_name;
use crate::study::sweep::Sweep;

const MOST_CURVES: usize = 7;
const MARKERS_A_CURVE: u32 = 60;
/// All but this share of the discoveries, at either end, are sure to be in the plot.
const OUTLYING: f64 = 0.002;
/// Scanners that are nearer to each other than this share of the axis have one symbol.
const FINEST_PLACE: f64 = 0.01;

type Curve<'a> = (&'a PointResult, &'a Pass);

/// One for each group that moves, with a curve for each of a few points.
pub(super) fn charts(sweep: &Sweep) -> Vec<Chart> {
    let mut all: Vec<Curve> = Vec::new();
    for result in &sweep.study.points {
        all.extend(result.simulated.iter().flat_map(|it| &it.passes).map(|pass| (result, pass)));
    }
    all.sort_by_key(|(_, pass)| pass.group);
    let groups = all.chunk_by(|a, b| a.1.group == b.1.group);
    groups.filter_map(|curves| chart(sweep, curves)).collect()
}

/// The least and the greatest x to show of a pass: where it is found, and half as much on either
/// side, as far as the run goes.
fn stretch((result, pass): &Curve) -> Option<[f64; 2]> {
    let reaching = |part: f64| Some(pass.curve.iter().find(|it| it.1 >= part * pass.share)?.0);
    let (first, last) = (reaching(OUTLYING)?, reaching(1.0 - OUTLYING)?);
    let horizon = result.point.setup.horizon.as_secs_f64();
    let margin = if last > first { (last - first) / 2.0 } else { horizon };
    let ends = [(first - margin).max(0.0), (last + margin).min(horizon)];
    let [from, to] = ends.map(|seconds| pass.x_m_at(seconds));
    Some([from.min(to), from.max(to)])
}

fn chart(sweep: &Sweep, all: &[Curve]) -> Option<Chart> {
    let curves = spread(all, MOST_CURVES);
    let stretches = curves.iter().filter_map(stretch);
    let [low, high] = stretches.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])?;
    let x = Axis::linear("x of the group's centre", Unit::Named("m"), low, high);
    let series = curves.iter().enumerate().map(|(index, (result, pass))| {
        // Each curve has its own places, so that like curves do not hide each other.
        let offset = (index as f64 + 0.5) / curves.len() as f64;
        let places = (0..MARKERS_A_CURVE).map(|step| {
            low + (high - low) * (f64::from(step) + offset) / f64::from(MARKERS_A_CURVE)
        });
        let found = Distribution::from_curve(pass.curve.clone());
        let run = 0.0..=result.point.setup.horizon.as_secs_f64();
        let points = places.filter_map(|x| {
            let seconds = Some(seconds_at(pass, x)).filter(|it| run.contains(it))?;
            Some(Mark { x, y: found.cdf(seconds), ..Mark::default() })
        });
        let name = short_label(sweep, &sweep.varying, result);
        Series { name, points: points.collect(), lines: Vec::new() }
    });
    let series = series.collect();

    let (first_result, first) = curves[0];
    let is_one_way = common(curves.iter().map(|(_, it)| (it.x_m, it.speed_m_s))).is_some();
    let mut caption = vec!["Simulated.".to_owned()];
    if curves.len() < all.len() {
        caption.push(format!("{} of {}.", curves.len(), counted(all.len() as u64, "point")));
    }
    if curves.iter().all(|(_, pass)| pass.speed_m_s < 0.0) {
        caption.push("The group moves from right to left.".to_owned());
    }
    let (rules, of_scanners) = scanners(&curves, &x);
    caption.extend(of_scanners.into_iter().map(str::to_owned));
    let group = group_name(&first_result.point.setup, first.group);
    let upper_x = is_one_way.then(|| time_axis(first_result, first, &x));
    let y = Axis::linear("found so far", Unit::Share, 0.0, 1.0);
    let title = format!("The way of {group}: {}", sweep.study.name);
    Some(Chart {
        rules,
        upper_x,
        ..Chart::new(title, caption.join(" "), [x, y], Body::Series(series))
    })
}

fn seconds_at(pass: &Pass, x: f64) -> f64 {
    (x - pass.x_m) / pass.speed_m_s
}

/// The time at which the group is at each place of `x`.
fn time_axis(result: &PointResult, pass: &Pass, x: &Axis) -> Axis {
    let [low, high] = [x.low, x.high].map(|x| seconds_at(pass, x));
    let first = low.min(high).max(0.0);
    let last = low.max(high).min(result.point.setup.horizon.as_secs_f64());
    let mut axis = Axis::linear("time", Unit::Seconds, first, last);
    axis.ticks.retain(|(seconds, _)| (first..=low.max(high)).contains(seconds));
    Axis { low, high, ..axis }
}

/// The marks of the scanners that every curve has, and the sentences that explain them.
fn scanners(curves: &[Curve], x: &Axis) -> (Vec<Rule>, Vec<&'static str>) {
    let stretches = |(result, _): &Curve| {
        let still = result.point.setup.scanners.iter().filter(|it| it.speed.is_still());
        let mut all: Vec<_> =
            still.map(|it| it.region().bounds()).map(|it| (it.low.x.0, it.high.x.0)).collect();
        all.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        all.dedup();
        all
    };
    let Some(all) = common(curves.iter().map(stretches)) else {
        return (Vec::new(), vec!["The scanners' places differ between the points."]);
    };
    let (shown, beyond): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|(low, high)| *high >= x.low && *low <= x.high);
    let (mut spots, regions): (Vec<_>, Vec<_>) = shown.into_iter().partition(|it| it.0 == it.1);
    spots.dedup_by(|next, kept| x.place(next.0) - x.place(kept.0) < FINEST_PLACE);
    let mut scanners = curves.iter().flat_map(|(result, _)| &result.point.setup.scanners);
    let sentences = [
        (!spots.is_empty(), "White triangles: the scanners."),
        (!regions.is_empty(), "Shaded: scanners somewhere in there."),
        (!beyond.is_empty(), "Some scanners stand beyond the ends of the plot."),
        (scanners.any(|it| !it.speed.is_still()), "Scanners that move are not marked."),
    ];
    let spots = spots.into_iter().map(|(x, _)| Rule::Scanner(x));
    let rules = spots.chain(regions.into_iter().map(|(low, high)| Rule::Stretch(low, high)));
    (rules.collect(), sentences.into_iter().filter(|it| it.0).map(|it| it.1).collect())
}
