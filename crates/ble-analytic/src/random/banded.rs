//! A matrix on a ring whose entries lie in a band about some shift.

use super::grid::Grid;
use super::ring::{add_turned, stretch_of, tiles, vectorised};

/// Diagonals with nothing larger than this are folded into their neighbours.
const NEGLIGIBLE: f64 = 1e-8;
/// Cubic interpolation onto a grid twice as fine, by distance in fine cells. Unlike straight
/// lines it keeps a kernel's variance, so that coarsening adds no diffusion.
const CUBIC: [(isize, f64); 5] = [(-3, FAR), (-1, NEAR), (0, 1.0), (1, NEAR), (3, FAR)];
/// The largest of those distances.
const REACH: usize = 3;
/// The weights of the coarse cells beside a fine cell that lies between two, and of the next ones.
const NEAR: f64 = 0.5625;
const FAR: f64 = -0.0625;
/// So many sums of products are kept in registers.
const LANES: usize = 16;

/// Row i has `diagonals[k][i]` in column `i − shift − k`.
pub(super) struct Banded {
    shift: usize,
    diagonals: Vec<Vec<f64>>,
}

/// A place on the ring. Most are inside it already, which saves a division.
fn wrapped(place: isize, cells: usize) -> usize {
    match usize::try_from(place) {
        Ok(inside) if inside < cells => inside,
        _ => place.rem_euclid(cells as isize) as usize,
    }
}

/// A function on a grid of half as many cells.
pub(super) fn halved(fine: &[f64]) -> Vec<f64> {
    let mut seam = Vec::new();
    let padded = stretch_of(fine, REACH * (fine.len() - 1), fine.len() + 2 * REACH - 1, &mut seam);
    let at = |near: &[f64]| {
        CUBIC.iter().map(|(by, weight)| weight / 2.0 * near[REACH.wrapping_add_signed(*by)]).sum()
    };
    padded.windows(2 * REACH + 1).step_by(2).map(at).collect()
}

/// Adds a function to one on a grid of twice as many cells.
pub(super) fn add_doubled(coarse: &[f64], fine: &mut [f64]) {
    let mut seam = Vec::new();
    // One cell before the first, and two after the last.
    let padded = stretch_of(coarse, coarse.len() - 1, coarse.len() + 3, &mut seam);
    for ([even, odd], around) in fine.as_chunks_mut().0.iter_mut().zip(padded.windows(4)) {
        // An even cell lies on a coarse one, and an odd cell between the middle two of four.
        *even += around[1];
        *odd += NEAR * (around[1] + around[2]) + FAR * (around[0] + around[3]);
    }
}

impl Banded {
    /// One step of the Markov chain.
    pub(super) fn step(grid: &Grid) -> Self {
        let cells = grid.cells();
        let mut diagonals = vec![vec![0.0; cells]; grid.kernel.taps.len().min(cells)];
        for (k, tap) in grid.kernel.taps.iter().enumerate() {
            add_turned(&mut diagonals[k % cells], *tap, &grid.survival, grid.kernel.first + k);
        }
        Self { shift: grid.kernel.first, diagonals }
    }

    pub(super) fn cells(&self) -> usize {
        self.diagonals[0].len()
    }

    /// The multiplications that squaring takes.
    pub(super) fn squaring_work(&self) -> usize {
        self.cells() * self.diagonals.len().pow(2)
    }

    /// The largest sum of a row.
    pub(super) fn height(&self) -> f64 {
        self.times(&vec![1.0; self.cells()]).into_iter().map(f64::abs).fold(0.0, f64::max)
    }

    /// The product of the matrix and a function on the ring.
    pub(super) fn times(&self, values: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; values.len()];
        let cells = values.len();
        let reach = self.diagonals.len() - 1;
        let mut seam = Vec::new();
        let back = cells - (self.shift + reach) % cells;
        vectorised(
            #[inline(always)]
            || {
                for tile in tiles(0..cells) {
                    let from = stretch_of(values, tile.start + back, tile.len() + reach, &mut seam);
                    let out = &mut out[tile.clone()];
                    for (k, diagonal) in self.diagonals.iter().enumerate() {
                        let each =
                            out.iter_mut().zip(&diagonal[tile.clone()]).zip(&from[reach - k..]);
                        for ((out, entry), value) in each {
                            *out += entry * value;
                        }
                    }
                }
            },
        );
        out
    }

    /// The matrix of twice as many steps.
    pub(super) fn squared(&self) -> Self {
        let cells = self.cells();
        let width = self.diagonals.len();
        let mut diagonals = vec![vec![0.0; cells]; (2 * width - 1).min(cells)];
        // The entries that a tile's rows need, packed so that they stay in the cache.
        let mut firsts = Vec::new();
        let mut seconds = Vec::new();
        let mut seam = Vec::new();
        let back = cells - (self.shift + width - 1) % cells;
        for tile in tiles(0..cells) {
            let length = tile.len().next_multiple_of(LANES) + width - 1;
            for (packed, start) in [(&mut firsts, tile.start + back), (&mut seconds, tile.start)] {
                packed.clear();
                for diagonal in &self.diagonals {
                    packed.extend_from_slice(stretch_of(diagonal, start, length, &mut seam));
                }
            }
            vectorised(
                #[inline(always)]
                || {
                    for row in (0..tile.len()).step_by(LANES) {
                        for k in 0..2 * width - 1 {
                            // Diagonal k of the square sums the products of diagonals a and k − a.
                            let mut sums = [0.0; LANES];
                            for a in (k + 1).saturating_sub(width)..width.min(k + 1) {
                                let second = &seconds[a * length + row..][..LANES];
                                let first =
                                    &firsts[(k - a) * length + row + width - 1 - a..][..LANES];
                                for lane in 0..LANES {
                                    sums[lane] += second[lane] * first[lane];
                                }
                            }
                            let into =
                                &mut diagonals[wrapped(k as isize, cells)][tile.start + row..];
                            for (into, sum) in into.iter_mut().zip(&sums) {
                                *into += sum;
                            }
                        }
                    }
                },
            );
        }
        Self { shift: 2 * self.shift % cells, diagonals }.trimmed()
    }

    /// The same matrix on a grid of half as many cells.
    pub(super) fn coarsened(&self) -> Self {
        let cells = self.cells() / 2;
        let shift = (self.shift as isize - 2 * REACH as isize).div_euclid(2);
        let width = (self.diagonals.len() / 2 + 2 * REACH + 2).min(cells);
        let mut diagonals = vec![vec![0.0; cells]; width];
        for (k, diagonal) in self.diagonals.iter().enumerate() {
            let pairs = diagonal.as_chunks::<2>().0;
            let rows = [0, 1].map(|parity| Vec::from_iter(pairs.iter().map(|pair| pair[parity])));
            // Interpolate to the fine grid, apply the matrix, and restrict to the coarse one. Only
            // an even distance leads from one coarse cell to another.
            for (row_by, row_weight) in CUBIC {
                for (column_by, column_weight) in CUBIC {
                    let distance = (self.shift + k) as isize - row_by + column_by;
                    if distance % 2 == 0 {
                        add_turned(
                            &mut diagonals[wrapped(distance / 2 - shift, cells)],
                            column_weight * row_weight / 2.0,
                            &rows[row_by.rem_euclid(2) as usize],
                            wrapped(-row_by.div_euclid(2), cells),
                        );
                    }
                }
            }
        }
        Self { shift: wrapped(shift, cells), diagonals }.trimmed()
    }

    /// Folds the negligible diagonals at both edges into their neighbours. Dropping them would
    /// lower each row's sum, and millions of steps would then drain the mass.
    fn trimmed(mut self) -> Self {
        self.fold_last();
        self.diagonals.reverse();
        self.shift = (self.shift + self.fold_last()) % self.cells();
        self.diagonals.reverse();
        self
    }

    /// Folds the negligible diagonals at the far edge, and returns how many there were.
    fn fold_last(&mut self) -> usize {
        let before = self.diagonals.len();
        while let [.., kept, last] = &mut self.diagonals[..]
            && last.iter().all(|entry| entry.abs() < NEGLIGIBLE)
        {
            kept.iter_mut().zip(last).for_each(|(kept, last)| *kept += *last);
            self.diagonals.pop();
        }
        before - self.diagonals.len()
    }
}
