//! The scanner's cycle as a ring of cells, and one step of the Markov chain on it.

use std::ops::Range;

use super::kernel::Kernel;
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
