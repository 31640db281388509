//! The distribution of the latency: a march for its head, and leaps for its tail.

use ble_gap::params::Latency;

use super::cohort::{Cohort, paired};
use super::doubling::{Doubling, Purpose};
use super::grid::Grid;
use super::krylov::sum;
use super::march::{LEAST_CYCLES, March, Reach, SHAPED_CYCLES};
use super::stretch::Stretch;
use crate::chain::MICROS_A_SECOND;
use crate::law::{self, Piece};
use crate::solution::Effort;
use crate::{Distribution, NoPrediction};

/// The march's grid is refined while its cells times its taps stay below this.
const FINE_ENOUGH: usize = 50_000;
/// How far a peak's true shape can lie from the one fitted to its moments, as a share of it.
const MISFIT: f64 = 0.06;
/// The same where one delay can reach several windows, which gives a peak several lobes.
const LOBED_MISFIT: f64 = 0.25;
const MOST_LEAPS: usize = 20_000;
/// The tail is fitted to the exact mean only if it makes up this much of it.
const TELLING_TAIL: f64 = 0.05;

/// The pieces of all that a march has heard.
fn heard(stretch: &Stretch<'_>, march: &March) -> Vec<Piece> {
    let (chain, interval) = (stretch.chain, stretch.chain.intervals.interval);
    let mut pieces: Vec<_> = match chain.latency {
        Latency::EventToEvent => (0_u32..)
            .zip(&stretch.waits)
            .map(|(n, &mass)| Piece::at(f64::from(n) * interval, mass))
            .collect(),
        Latency::Encounter => {
            let gap = |n: u32, place: i32, mass| {
                Piece::at(f64::from(n) * interval + f64::from(place - 2) * chain.pitch, mass)
            };
            (0..)
                .zip(&stretch.gaps)
                .flat_map(|(n, row)| (0..).zip(row).map(move |(place, &mass)| gap(n, place, mass)))
                .collect()
        }
    };
    for (events, peak) in march.peaks() {
        let count = match weight(stretch, events, peak.moments.mass()) {
            1e-2.. => 64,
            3e-4.. => 16,
            _ => 1,
        };
        peak.moments.spread(
            events as f64 * interval,
            peak.cycles <= SHAPED_CYCLES,
            count,
            &mut pieces,
        );
    }
    pieces
}

/// How much the shape of a peak of this mass can move the distribution.
fn weight(stretch: &Stretch<'_>, events: usize, mass: f64) -> f64 {
    let intervals = stretch.chain.intervals;
    match stretch.chain.latency {
        Latency::EventToEvent => mass,
        // Only the peak's integral matters.
        Latency::Encounter => {
            mass * (intervals.variance() * events.div_ceil(intervals.m) as f64).sqrt()
                / intervals.interval
        }
    }
}

fn assembled(stretch: &Stretch<'_>, march: &March, pieces: &[Piece]) -> Distribution {
    let mut distribution = match stretch.chain.latency {
        Latency::EventToEvent => law::of_latencies(pieces),
        Latency::Encounter => law::of_encounters(stretch.chain, pieces),
    };
    let tallest = march
        .peaks()
        .map(|(events, peak)| weight(stretch, events, peak.moments.mass()))
        .fold(0.0, f64::max);
    let chain = stretch.chain;
    let has_lobes = chain.cycle as f64 / 3.0 - 2.0 * chain.pitch < 2.0 * chain.intervals.span;
    distribution.band.share = tallest
        * if march.blur > 1 {
            1.0
        } else if has_lobes {
            LOBED_MISFIT
        } else {
            MISFIT
        };
    distribution
}

/// The distribution as far as a march went.
fn head(stretch: &Stretch<'_>, march: &March) -> Distribution {
    let mut pieces = heard(stretch, march);
    let left = march.rest.iter().map(Cohort::mass);
    pieces.push(Piece::at(
        2.0 * march.earliest_left(stretch).max(0.0) + stretch.chain.intervals.interval,
        left.sum(),
    ));
    assembled(stretch, march, &pieces)
}

/// The distribution up to `time`.
pub(super) fn of_head(
    stretch: &Stretch<'_>,
    grid: &Grid,
    time: f64,
) -> Result<Distribution, NoPrediction> {
    let march = March::run(stretch, grid, stretch.chain.latency, Reach::Until(time));
    if !march.rest.is_empty() && march.earliest_left(stretch) <= time {
        return NoPrediction::unsolved(
            "deadlines",
            "it lies too many events away for a quick answer",
        );
    }
    Ok(head(stretch, &march))
}

/// The whole distribution of a latency whose mean is known.
pub(super) fn of_whole(
    stretch: &Stretch<'_>,
    base: usize,
    mean: f64,
    effort: Effort,
) -> Distribution {
    let chain = stretch.chain;
    let mut grid = Grid::new(stretch, base);
    while effort == Effort::Full && grid.cells() * grid.kernel.taps.len() < FINE_ENOUGH {
        grid = Grid::new(stretch, 2 * grid.cells());
    }
    let events = mean / chain.intervals.interval;
    let work = if effort == Effort::Full { 1.0 } else { 0.25 };
    let mut march = March::run(stretch, &grid, chain.latency, Reach::Whole { events, work });
    let mut pieces = heard(stretch, &march);
    let mut end_of_head = march.earliest_left(stretch) / MICROS_A_SECOND;
    let tail_start = add_tail(stretch, base, &mut march, &mut pieces);
    let mut distribution = assembled(stretch, &march, &pieces);
    fit(&mut distribution, tail_start.unwrap_or(0.0) / MICROS_A_SECOND, mean / MICROS_A_SECOND);

    if effort == Effort::Full {
        // The same march, half as fine, shows how much the grid matters.
        let coarse = Grid::new(stretch, grid.cells() / 2);
        let check =
            March::run(stretch, &coarse, chain.latency, Reach::Whole { events, work: 0.25 });
        end_of_head = end_of_head.min(check.earliest_left(stretch) / MICROS_A_SECOND);
        distribution.band.share += distribution.distance(&head(stretch, &check), end_of_head);
    }
    distribution
}

/// Follows what the march left, and gives the time from which it did.
fn add_tail(
    stretch: &Stretch<'_>,
    base: usize,
    march: &mut March,
    pieces: &mut Vec<Piece>,
) -> Option<f64> {
    let intervals = stretch.chain.intervals;
    let mut cohorts = std::mem::take(&mut march.rest);
    while cohorts.len() > 1 {
        cohorts = paired(cohorts, intervals.interval);
    }
    let cohort = cohorts.pop()?;
    let doubling = Doubling::new(&Grid::new(stretch, base), Purpose::Tail);
    let start = (cohort.events as f64 - 0.5) * intervals.interval + cohort.mean_delay();
    // Leaps take runs as they arrive at a stretch, and the march left them at the end of one.
    let leaving = cohort.density();
    let mut values =
        Grid::new(stretch, leaving.len()).spread(|cell| leaving[cell], &mut Vec::new());

    let mass = |values: &[f64]| sum(values) / values.len() as f64;
    let (first, mut cycles) = (mass(&values), 0.0);
    let (mut left, time) =
        (first, |cycles: f64| start + cycles * intervals.m as f64 * intervals.interval);
    for _ in 0..MOST_LEAPS {
        let leap = doubling.leap(&mut values, (march.cycles as f64 + cycles) / LEAST_CYCLES as f64);
        let after = mass(&values).clamp(0.0, left);
        pieces.push(Piece { from: time(cycles), to: time(cycles + leap), mass: left - after });
        (left, cycles) = (after, cycles + leap);
        if left * (1.0 + cycles / march.cycles as f64) < first * 1e-9 {
            break;
        }
    }
    Some(start)
}

/// Scales what follows `start` so that the whole has a share of 1 and, if the tail is large
/// enough to tell, the exact mean. What had to be changed is counted as error.
fn fit(distribution: &mut Distribution, start: f64, mean: f64) {
    let mean_of = |distribution: &Distribution| {
        distribution.moments_within(f64::MAX).map_or(0.0, |moments| moments.0)
    };
    let before = if start > 0.0 { distribution.cdf(start) } else { 0.0 };
    let tail = distribution.knots.partition_point(|knot| knot.0 < start);
    let total = distribution.knots.last().map_or(1.0, |knot| knot.1);
    let scale = if total > before { (1.0 - before) / (total - before) } else { 1.0 };
    distribution.knots[tail..]
        .iter_mut()
        .for_each(|knot| knot.1 = (before + (knot.1 - before) * scale).clamp(0.0, 1.0));

    let beyond = distribution.knots[tail..]
        .windows(2)
        .map(|pair| (pair[1].0 - pair[0].0) * (1.0 - pair[0].1.midpoint(pair[1].1)));
    let (beyond, found): (f64, f64) = (beyond.sum(), mean_of(distribution));
    let mut stretch = if mean > 0.0 { 2.0 * (found / mean - 1.0).abs() } else { 0.0 };
    if start > 0.0 && beyond > TELLING_TAIL * mean {
        let factor = (1.0 + (mean - found) / beyond).max(0.5);
        distribution.knots[tail..]
            .iter_mut()
            .for_each(|knot| knot.0 = start + (knot.0 - start) * factor);
        stretch = (factor - 1.0).abs();
    }
    // The tail blurs each leap, which spans up to this share of its time.
    distribution.band.stretch =
        stretch + if start > 0.0 { 0.25 / LEAST_CYCLES as f64 } else { 1e-4 };
    distribution.band.share += (total - 1.0).abs() / 2.0 + 1e-5;
}
