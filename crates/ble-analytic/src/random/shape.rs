//! The distribution of the latency: a march for its head, and leaps for its tail.

use ble_gap::params::Latency;
use ble_phy::Channel;

use super::cohort::{Cohort, paired};
use super::doubling::{Doubling, Purpose};
use super::grid::Grid;
use super::krylov::sum;
use super::march::{LEAST_CYCLES, March, Reach, SHAPED_CYCLES, SPENT};
use super::moments::Moments;
use super::stretch::Stretch;
use crate::markov::{LAST_PLACE, MarkovChain};
use crate::pieces::{self, Piece};
use crate::renewal::places_later;
use crate::solution::Effort;
use crate::tail::LEAST_SHARE;
use crate::units::MICROS_A_SECOND;
use crate::{Distribution, NoPrediction};

/// The march's grid is refined while its cells times its taps stay below this.
const FINE_ENOUGH: usize = 50_000;
/// How far a peak's true shape can lie from the one fitted to its moments, as a share of it.
const MISFIT: f64 = 0.06;
/// The same where one delay can reach several windows, which gives a peak several lobes.
const LOBED_MISFIT: f64 = 0.25;
/// The share of the usual work that a rough march takes, and one that checks a finer march.
const ROUGH_WORK: f64 = 0.25;

/// A peak of at least this weight is heavy, and one of at least the second is middling.
const HEAVY_PEAK: f64 = 1e-2;
const MIDDLING_PEAK: f64 = 3e-4;
/// They are spread in so many pieces. Any lighter peak is one piece.
const HEAVY_PIECES: usize = 64;
const MIDDLING_PIECES: usize = 16;
/// In a far tail, the pieces of a peak that stands apart, and of one that has met its neighbours.
const DISTINCT_PIECES: usize = 48;
const MERGED_PIECES: usize = 8;

/// A tail ends after so many leaps, whatever is left.
const MOST_LEAPS: usize = 20_000;
/// The tail is fitted to the exact mean only if it makes up this much of it.
const TELLING_TAIL: f64 = 0.05;
/// That never shortens the tail to less than this share of its length.
const SHORTEST_TAIL: f64 = 0.5;
/// Otherwise the band's error in time is this many times the error of the distribution's mean.
const MEAN_MARGIN: f64 = 2.0;
/// A leap spans up to one [`LEAST_CYCLES`]th of its time. The band allows for a quarter of that.
const LEAP_BLUR: f64 = 0.25 / LEAST_CYCLES as f64;
/// The least error in time, as a share, of a distribution that has no leaps.
const LEAST_STRETCH: f64 = 1e-4;
/// The least error in share of any.
const LEAST_SHARE_ERROR: f64 = 1e-5;

/// A far tail is followed until this share is left.
const FAR_SPENT: f64 = LEAST_SHARE / 100.0;

/// How finely a far tail is followed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fineness {
    /// How many times as many cells its grid has as the usual one.
    pub(crate) cells: usize,
    /// The share of the usual work that it may take before it leaps.
    pub(crate) work: f64,
}

/// In how many pieces a peak is spread, by how much its shape can move the distribution.
fn by_weight(stretch: &Stretch<'_>, events: usize, moments: Moments) -> usize {
    match weight(stretch, events, moments.mass()) {
        HEAVY_PEAK.. => HEAVY_PIECES,
        MIDDLING_PEAK.. => MIDDLING_PIECES,
        _ => 1,
    }
}

/// The same where each peak matters, however slight, until it has merged with its neighbours.
fn by_width(stretch: &Stretch<'_>, _: usize, moments: Moments) -> usize {
    if moments.variance().sqrt() < stretch.markov.intervals.interval {
        DISTINCT_PIECES
    } else {
        MERGED_PIECES
    }
}

/// The pieces of all that a march has heard.
fn heard(
    stretch: &Stretch<'_>,
    march: &March,
    count: fn(&Stretch<'_>, usize, Moments) -> usize,
) -> Vec<Piece> {
    let markov = stretch.markov;
    let interval = stretch.markov.intervals.interval;
    // What is heard before any random interval falls on exact times.
    let mut pieces: Vec<_> = match markov.latency {
        Latency::EventToEvent => (0_u32..)
            .zip(&stretch.waits)
            .map(|(n, &mass)| Piece::at(f64::from(n) * interval, mass))
            .collect(),
        Latency::Encounter => {
            let gap = |n: u32, column: usize, mass| {
                Piece::at(f64::from(n) * interval + places_later(column) * markov.pitch, mass)
            };
            (0..)
                .zip(&stretch.gaps)
                .flat_map(|(n, row)| {
                    (0..).zip(row).map(move |(column, &mass)| gap(n, column, mass))
                })
                .collect()
        }
    };
    for (events, peak) in march.peaks() {
        peak.moments.spread(
            events as f64 * interval,
            peak.cycles <= SHAPED_CYCLES,
            count(stretch, events, peak.moments),
            &mut pieces,
        );
    }
    pieces
}

/// How much the shape of a peak of this mass can move the distribution.
fn weight(stretch: &Stretch<'_>, events: usize, mass: f64) -> f64 {
    let intervals = stretch.markov.intervals;
    match stretch.markov.latency {
        Latency::EventToEvent => mass,
        // Only the peak's integral matters.
        Latency::Encounter => {
            mass * (intervals.variance() * events.div_ceil(intervals.m) as f64).sqrt()
                / intervals.interval
        }
    }
}

/// The distribution of these pieces, with a band for the misfit of the march's tallest peak.
fn assembled(stretch: &Stretch<'_>, march: &March, pieces: &[Piece]) -> Distribution {
    let mut distribution = match stretch.markov.latency {
        Latency::EventToEvent => pieces::of_latencies(pieces),
        Latency::Encounter => pieces::of_encounters(stretch.markov, pieces),
    };
    let tallest = march
        .peaks()
        .map(|(events, peak)| weight(stretch, events, peak.moments.mass()))
        .fold(0.0, f64::max);
    let markov = stretch.markov;
    let scan_interval = markov.cycle as f64 / Channel::PRIMARY.len() as f64;
    let has_lobes = scan_interval - LAST_PLACE * markov.pitch < 2.0 * markov.intervals.span;
    let misfit = if march.blur > 1 {
        // A cohort of several mode indexes mixes several peaks, so all of one is in doubt.
        1.0
    } else if has_lobes {
        LOBED_MISFIT
    } else {
        MISFIT
    };
    distribution.band.share = tallest * misfit;
    distribution
}

/// The distribution as far as a march went.
fn head(stretch: &Stretch<'_>, march: &March) -> Distribution {
    let mut pieces = heard(stretch, march, by_weight);
    // The runs that are left are put well past the end, where they do not bear on the head.
    let left = march.rest.iter().map(Cohort::mass);
    pieces.push(Piece::at(
        2.0 * march.earliest_left(stretch).max(0.0) + stretch.markov.intervals.interval,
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
    let march = March::run(stretch, grid, stretch.markov.latency, Reach::Until(time));
    if !march.rest.is_empty() && march.earliest_left(stretch) <= time {
        return NoPrediction::unsolved(
            "deadlines",
            "it lies too many events away for a quick answer",
        );
    }
    Ok(head(stretch, &march))
}

/// The finest grid that is cheap to march on.
fn refined(stretch: &Stretch<'_>, base: usize) -> Grid {
    let mut grid = Grid::new(stretch, base);
    while grid.cells() * grid.kernel.taps.len() < FINE_ENOUGH {
        grid = Grid::new(stretch, 2 * grid.cells());
    }
    grid
}

/// The pieces of a latency, or of the gaps, until hardly any is left.
pub(super) fn far_pieces(stretch: &Stretch<'_>, base: usize, fineness: Fineness) -> Vec<Piece> {
    let markov = stretch.markov;
    let Fineness { cells, work } = fineness;
    let grid = Grid::new(stretch, cells * refined(stretch, base).cells());
    let reach = Reach::Whole { events: markov.events_heard().recip(), work, spent: FAR_SPENT };
    let mut march = March::run(stretch, &grid, markov.latency, reach);
    let mut pieces = heard(stretch, &march, by_width);
    let mut leaps = Vec::new();
    add_tail(stretch, base, &mut march, &mut leaps, FAR_SPENT);
    let is_gap = markov.latency == Latency::Encounter;
    pieces
        .extend(leaps.into_iter().map(|it| if is_gap { between_windows(markov, it) } else { it }));
    pieces
}

/// A leap blurs a gap, which can only reach from one window to another. This moves it to the
/// nearest such length.
fn between_windows(markov: &MarkovChain, gaps: Piece) -> Piece {
    let cycle = markov.cycle as f64;
    if gaps.to - gaps.from > cycle / markov.slots.len() as f64 {
        return gaps;
    }
    let middle = gaps.from.midpoint(gaps.to);
    let pairs =
        markov.slots.iter().flat_map(|a| markov.slots.iter().map(move |b| a.opens - b.opens));
    let misses =
        pairs.map(|apart| (middle - apart as f64 + cycle / 2.0).rem_euclid(cycle) - cycle / 2.0);
    let nearest = middle - misses.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
    let reach = markov.width as f64 + LAST_PLACE * markov.pitch;
    let inside = |time: f64| time.clamp(nearest - reach, nearest + reach);
    Piece { from: inside(gaps.from), to: inside(gaps.to), ..gaps }
}

/// The whole distribution of a latency whose mean is known.
pub(super) fn of_whole(
    stretch: &Stretch<'_>,
    base: usize,
    mean: f64,
    effort: Effort,
) -> Distribution {
    let markov = stretch.markov;
    let grid =
        if effort == Effort::Full { refined(stretch, base) } else { Grid::new(stretch, base) };
    let events = mean / markov.intervals.interval;
    let work = if effort == Effort::Full { 1.0 } else { ROUGH_WORK };
    let mut march =
        March::run(stretch, &grid, markov.latency, Reach::Whole { events, work, spent: SPENT });
    let mut pieces = heard(stretch, &march, by_weight);
    let mut end_of_head = march.earliest_left(stretch) / MICROS_A_SECOND;
    let tail_start = add_tail(stretch, base, &mut march, &mut pieces, SPENT);
    let mut distribution = assembled(stretch, &march, &pieces);
    fit(&mut distribution, tail_start.unwrap_or(0.0) / MICROS_A_SECOND, mean / MICROS_A_SECOND);

    if effort == Effort::Full {
        // The same march, half as fine, shows how much the grid matters.
        let coarse = Grid::new(stretch, grid.cells() / 2);
        let check = March::run(
            stretch,
            &coarse,
            markov.latency,
            Reach::Whole { events, work: ROUGH_WORK, spent: SPENT },
        );
        end_of_head = end_of_head.min(check.earliest_left(stretch) / MICROS_A_SECOND);
        distribution.band.share += distribution.distance(&head(stretch, &check), end_of_head);
    }
    distribution
}

/// Follows what the march left until the share `spent` of that is left, and gives the time from
/// which it did.
fn add_tail(
    stretch: &Stretch<'_>,
    base: usize,
    march: &mut March,
    pieces: &mut Vec<Piece>,
    spent: f64,
) -> Option<f64> {
    let intervals = stretch.markov.intervals;
    let mut cohorts = std::mem::take(&mut march.rest);
    while cohorts.len() > 1 {
        cohorts = paired(cohorts, intervals.interval);
    }
    let cohort = cohorts.pop()?;
    let doubling = Doubling::new(&Grid::new(stretch, base), Purpose::Tail);
    // Leaps spread runs evenly, so each event's runs start half an interval before it.
    let start = (cohort.events as f64 - 0.5) * intervals.interval + cohort.mean_delay();
    // Leaps take runs as they arrive at a stretch, and the march left them at the end of one.
    let leaving = cohort.density();
    let mut values =
        Grid::new(stretch, leaving.len()).spread(|cell| leaving[cell], &mut Vec::new());

    let mass = |values: &[f64]| sum(values) / values.len() as f64;
    let first = mass(&values);
    let mut cycles = 0.0;
    let mut left = first;
    let time = |cycles: f64| start + cycles * intervals.m as f64 * intervals.interval;
    for _ in 0..MOST_LEAPS {
        // Leaps grow with the time, so that each blurs it by about the same share.
        let leap = doubling.leap(&mut values, (march.cycles as f64 + cycles) / LEAST_CYCLES as f64);
        let after = mass(&values).clamp(0.0, left);
        pieces.push(Piece { from: time(cycles), to: time(cycles + leap), mass: left - after });
        left = after;
        cycles += leap;
        if left * (1.0 + cycles / march.cycles as f64) < first * spent {
            break;
        }
    }
    Some(start)
}

/// Scales what follows `start` so that the whole has a share of 1 and, if the tail is large
/// enough to tell, the exact mean. What had to be changed is counted as error.
fn fit(distribution: &mut Distribution, start: f64, mean: f64) {
    let mean_of = |distribution: &Distribution| {
        distribution.moments_within(f64::MAX).map_or(0.0, |(mean, _)| mean)
    };
    let before = if start > 0.0 { distribution.cdf(start) } else { 0.0 };
    let tail = distribution.knots.partition_point(|&(t, _)| t < start);
    let total = distribution.knots.last().map_or(1.0, |&(_, share)| share);
    let scale = if total > before { (1.0 - before) / (total - before) } else { 1.0 };
    distribution.knots[tail..]
        .iter_mut()
        .for_each(|(_, share)| *share = (before + (*share - before) * scale).clamp(0.0, 1.0));

    // The tail's part of the mean is the area above it.
    let beyond = distribution.knots[tail..]
        .array_windows()
        .map(|&[(from, low), (to, high)]| (to - from) * (1.0 - low.midpoint(high)));
    let beyond: f64 = beyond.sum();
    let found = mean_of(distribution);
    let mut stretch = if mean > 0.0 { MEAN_MARGIN * (found / mean - 1.0).abs() } else { 0.0 };
    if start > 0.0 && beyond > TELLING_TAIL * mean {
        let factor = (1.0 + (mean - found) / beyond).max(SHORTEST_TAIL);
        distribution.knots[tail..].iter_mut().for_each(|(t, _)| *t = start + (*t - start) * factor);
        stretch = (factor - 1.0).abs();
    }
    distribution.band.stretch = stretch + if start > 0.0 { LEAP_BLUR } else { LEAST_STRETCH };
    distribution.band.share += (total - 1.0).abs() / 2.0 + LEAST_SHARE_ERROR;
}
