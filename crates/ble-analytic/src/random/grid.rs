//! The scanner's cycle as a ring of cells, and one step of the Markov chain on it.

use std::ops::Range;

use super::ring::{tiles, union, vectorised};
use super::stretch::{Segment, Stretch};
use crate::NoPrediction;
use crate::markov::MarkovChain;

/// The base grid has at least this many cells across the delay.
const CELLS_A_DELAY: f64 = 8.0;
/// Legal settings need up to 100,000.
const MOST_BASE_CELLS: f64 = 260_000.0;
/// The most cells that it may have across the delay, where the cycle is short.
const MOST_BASE_TAPS: f64 = 20_000.0;
/// It has at least this many cells in all.
const FEWEST_BASE_CELLS: f64 = 64.0;
/// Its number of cells is rounded up to this many bits after the leading one. That adds about 3% at
/// most, and lets it be halved down to a few dozen.
const SIGNIFICANT_BITS: u32 = 5;

/// A box of width w has the variance w² / 12.
const SQUARED_WIDTH_A_VARIANCE: f64 = 12.0;
/// Sharing each point between two cells adds a variance of about 1 / 6, as would this much of w².
const SHARING: f64 = 2.0;
/// A kernel's width is corrected so many times.
const WIDTH_CORRECTIONS: usize = 8;

/// The cells of the coarsest grid that resolves the delay. The number can be halved many times.
pub(super) fn base_cells(markov: &MarkovChain) -> Result<usize, NoPrediction> {
    let cycle = markov.cycle as f64;
    let least = (cycle * CELLS_A_DELAY / markov.intervals.span).max(FEWEST_BASE_CELLS);
    if least > MOST_BASE_CELLS || least * markov.intervals.span / cycle > MOST_BASE_TAPS {
        return NoPrediction::unsolved(
            "max_delay",
            "it is out of all proportion to the scanner's cycle",
        );
    }
    let least = least.ceil() as usize;
    Ok(least.next_multiple_of(1 << (least.ilog2() - SIGNIFICANT_BITS)))
}

/// Where one stretch and its random interval take an offset.
pub(super) struct Kernel {
    /// The first tap moves it by this many cells.
    pub(super) first: usize,
    pub(super) taps: Vec<f64>,
    /// The place among the taps of a delay that equals the mean.
    pub(super) centre: f64,
}

/// Where one stretch and its shortest random interval take an offset of zero.
pub(super) fn shortest_move(markov: &MarkovChain) -> i64 {
    let intervals = markov.intervals;
    let cycle = markov.cycle;
    let periodic = (intervals.interval as i64 % cycle) * (intervals.m as i64 - 1);
    (periodic + (intervals.interval - intervals.span / 2.0) as i64) % cycle
}

impl Kernel {
    fn new(markov: &MarkovChain, cells: usize) -> Self {
        let intervals = markov.intervals;
        let cycle = markov.cycle;
        let shortest = shortest_move(markov);
        if is_exact(markov, cells) {
            // Each microsecond of delay is a tap.
            let choices = intervals.span as usize + 1;
            return Self {
                first: shortest as usize,
                taps: vec![1.0 / choices as f64; choices],
                centre: intervals.span / 2.0,
            };
        }
        let cell = cycle as f64 / cells as f64;
        let mean = (shortest as f64 + intervals.span / 2.0) / cell;
        let variance = intervals.variance() / cell / cell;
        // Sharing mass between cells spreads it, so the box is narrowed until the variance is right.
        let mut squared_width = SQUARED_WIDTH_A_VARIANCE * variance - SHARING;
        let mut kernel = Self::boxed(mean, squared_width.sqrt(), cells);
        for _ in 0..WIDTH_CORRECTIONS {
            squared_width += SQUARED_WIDTH_A_VARIANCE * (variance - kernel.variance());
            kernel = Self::boxed(mean, squared_width.sqrt(), cells);
        }
        kernel
    }

    /// In cells squared.
    pub(super) fn variance(&self) -> f64 {
        self.taps.iter().enumerate().map(|(k, tap)| tap * (k as f64 - self.centre).powi(2)).sum()
    }

    /// A box, each point of which is shared between its two nearest cells.
    fn boxed(mean: f64, width: f64, cells: usize) -> Self {
        let first = (mean - width / 2.0).floor();
        let centre = mean - first;
        let tap = |k: usize| {
            (triangle_below(centre + width / 2.0 - k as f64)
                - triangle_below(centre - width / 2.0 - k as f64))
                / width
        };
        Self {
            first: (first as i64).rem_euclid(cells as i64) as usize,
            taps: (0..=(centre + width / 2.0).ceil() as usize).map(tap).collect(),
            centre,
        }
    }
}

/// The area below `x` of a triangle of height 1 from -1 to 1.
pub(crate) fn triangle_below(x: f64) -> f64 {
    let outside = (1.0 - x.abs()).max(0.0).powi(2) / 2.0;
    if x < 0.0 { outside } else { 1.0 - outside }
}

/// Whether a grid of so many cells is the Markov chain's own, with no approximation.
pub(super) fn is_exact(markov: &MarkovChain, cells: usize) -> bool {
    cells as i64 == markov.cycle && markov.intervals.step == 1.0
}

/// The cells that a segment lies on.
pub(super) struct Footprint {
    cells: Range<usize>,
    /// The share of the first cell that lies before the segment.
    before: f64,
    /// The share of the last cell that lies after it.
    after: f64,
}

impl Footprint {
    pub(super) fn cells(&self) -> &Range<usize> {
        &self.cells
    }

    /// The sum of `values` over the segment.
    pub(super) fn sum(&self, values: &[f64]) -> f64 {
        self.sum_within(&self.cells, values)
    }

    /// The same over some cells, which it must meet.
    pub(super) fn sum_within(&self, part: &Range<usize>, values: &[f64]) -> f64 {
        let Range { start, end } = self.cells;
        let at = |cell: usize| if part.contains(&cell) { values[cell] } else { 0.0 };
        super::krylov::sum(&values[start.max(part.start)..end.min(part.end)])
            - self.before * at(start)
            - self.after * at(end - 1)
    }
}

/// A stretch and its random interval, on a ring of cells.
pub(super) struct Grid {
    pub(super) kernel: Kernel,
    /// One for each segment of the stretch.
    pub(super) footprints: Vec<Footprint>,
    /// The share of each cell that a stretch leaves unheard.
    pub(super) survival: Vec<f64>,
    /// The cells where that is below 1, rising and apart.
    pub(super) heard: Vec<Range<usize>>,
}

impl Grid {
    pub(super) fn new(stretch: &Stretch<'_>, cells: usize) -> Self {
        let cycle = stretch.markov.cycle as u128;
        // An offset's cell, and how far into it the offset lies. Integers keep the cell exact.
        let split = |edge: i64| {
            let scaled = edge as u128 * cells as u128;
            ((scaled / cycle) as usize, (scaled % cycle) as f64 / cycle as f64)
        };
        let footprint = |segment: &Segment| match (split(segment.from), split(segment.to)) {
            ((first, before), (end, 0.0)) => Footprint { cells: first..end, before, after: 0.0 },
            ((first, before), (last, within)) => {
                Footprint { cells: first..last + 1, before, after: 1.0 - within }
            }
        };
        let footprints: Vec<_> = stretch.segments.iter().map(footprint).collect();
        // Painting what is heard keeps the other cells at exactly 1, so that no mass leaks.
        let mut survival = painted(
            &footprints,
            cells,
            stretch.segments.iter().map(|segment| segment.survival - 1.0),
        );
        survival.iter_mut().for_each(|share| *share = (*share + 1.0).max(0.0));
        let heard = footprints.iter().zip(&stretch.segments).filter(|(_, it)| it.survival != 1.0);
        let heard = union(heard.map(|(footprint, _)| footprint.cells.clone()).collect());
        Self { kernel: Kernel::new(stretch.markov, cells), footprints, survival, heard }
    }

    pub(super) fn cells(&self) -> usize {
        self.survival.len()
    }

    /// The mean in each cell of a function that has one value a segment.
    pub(super) fn paint(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        painted(&self.footprints, self.cells(), values)
    }

    /// Moves each cell's `value` on by the kernel, as a difference of running sums.
    pub(super) fn spread(&self, value: impl Fn(usize) -> f64, sums: &mut Vec<f64>) -> Vec<f64> {
        let cells = self.cells();
        let taps = &self.kernel.taps;
        // Summing each value's difference from the first keeps the sums, and their rounding, small.
        let level = value(0);
        let mut from = (cells - (self.kernel.first + taps.len() - 1) % cells) % cells;
        let mut sum = 0.0;
        sums.clear();
        sums.reserve_exact(cells + taps.len());
        sums.push(sum);
        while sums.len() < cells + taps.len() {
            let to = cells.min(from + cells + taps.len() - sums.len());
            sums.extend((from..to).map(|cell| {
                sum += value(cell) - level;
                sum
            }));
            from = 0;
        }
        // Most taps equal their neighbours, so only the kernel's few edges cost anything.
        let rise = |k: usize| taps[k] - k.checked_sub(1).map_or(0.0, |before| taps[before]);
        let rises: Vec<_> =
            (0..taps.len()).map(|k| (k, rise(k))).filter(|&(_, rise)| rise != 0.0).collect();
        let mut out = vec![level; cells];
        vectorised(
            #[inline(always)]
            || {
                for tile in tiles(0..cells) {
                    let out = &mut out[tile.clone()];
                    let sums = &sums[tile.start..];
                    for &(k, rise) in &rises {
                        let each = out.iter_mut().zip(&sums[taps.len() - k..]).zip(sums);
                        for ((out, sum), last) in each {
                            *out += rise * (sum - last);
                        }
                    }
                }
            },
        );
        out
    }
}

fn painted(footprints: &[Footprint], cells: usize, values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut painted = vec![0.0; cells];
    for (footprint, value) in footprints.iter().zip(values).filter(|(_, value)| *value != 0.0) {
        let cells = &mut painted[footprint.cells.clone()];
        cells.iter_mut().for_each(|cell| *cell += value);
        cells[0] -= value * footprint.before;
        cells[cells.len() - 1] -= value * footprint.after;
    }
    painted
}

/// Calls `visit` with each run of fine cells that lies between the centres of two coarse ones,
/// those two, and how far towards the second the run starts.
#[inline(always)]
pub(super) fn between_centres(
    fine: usize,
    coarse: usize,
    mut visit: impl FnMut(Range<usize>, [usize; 2], f64),
) {
    let ratio = coarse as f64 / fine as f64;
    let unit = 2 * coarse;
    // `past` is the first fine cell past the next centre. It advances by `stride`, and by one more
    // when the remainder `rest` carries, which saves a division for each centre.
    let mut past = (fine + coarse - 1) / unit;
    let mut rest = (fine + coarse - 1) % unit;
    let stride = fine / coarse;
    let more = 2 * (fine % coarse);
    let mut from = 0;
    for after in 0..=coarse {
        let before = after.checked_sub(1).unwrap_or(coarse - 1);
        let start = (from as isize as f64 + 0.5) * ratio + 0.5 - after as isize as f64;
        visit(from..past.min(fine), [before, if after < coarse { after } else { 0 }], start);
        let carries = rest + more >= unit;
        from = past;
        past += stride + usize::from(carries);
        rest = rest + more - if carries { unit } else { 0 };
    }
}

/// Adds a coarse function to a fine one, in straight lines between its centres.
pub(super) fn add_interpolated(coarse: &[f64], fine: &mut [f64]) {
    if coarse.len() == fine.len() {
        return fine.iter_mut().zip(coarse).for_each(|(fine, coarse)| *fine += coarse);
    }
    let ratio = coarse.len() as f64 / fine.len() as f64;
    between_centres(fine.len(), coarse.len(), |cells, [before, after], start| {
        let low = coarse[before];
        let rise = coarse[after] - coarse[before];
        for (place, value) in (0_i32..).zip(&mut fine[cells]) {
            *value += low + rise * (start + ratio * f64::from(place));
        }
    });
}

/// A fine function on a coarser grid, with the same mass and centre of mass.
pub(super) fn gathered(fine: &[f64], cells: usize) -> Vec<f64> {
    if fine.len() == cells {
        return fine.to_vec();
    }
    let ratio = cells as f64 / fine.len() as f64;
    let mut coarse = vec![0.0; cells];
    between_centres(fine.len(), cells, |run, [before, after], start| {
        let mut sum = 0.0;
        let mut moment = 0.0;
        // The sum of the running sums, from the far end, weights each value by its place.
        for value in fine[run].iter().rev() {
            moment += sum;
            sum += value;
        }
        let onward = sum * start + moment * ratio;
        coarse[before] += ratio * (sum - onward);
        coarse[after] += ratio * onward;
    });
    coarse
}
