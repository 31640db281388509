//! A matrix on a ring whose entries lie in a band about some shift.

use super::grid::Grid;
use super::ring::{Factor, add_turned};

/// Diagonals with nothing larger than this are folded into their neighbours.
const NEGLIGIBLE: f64 = 1e-8;
/// Cubic interpolation onto a grid twice as fine, by distance in fine cells. Unlike straight
/// lines it keeps a kernel's variance, so that coarsening adds no diffusion.
const CUBIC: [(isize, f64); 5] = [(-3, -0.0625), (-1, 0.5625), (0, 1.0), (1, 0.5625), (3, -0.0625)];

/// Row i has `diagonals[k][i]` in column `i − shift − k`.
pub(super) struct Banded {
    shift: usize,
    diagonals: Vec<Vec<f64>>,
}

fn wrapped(place: isize, cells: usize) -> usize {
    match usize::try_from(place) {
        Ok(inside) if inside < cells => inside,
        _ => place.rem_euclid(cells as isize) as usize,
    }
}

/// A function on a grid of half as many cells.
pub(super) fn halved(fine: &[f64]) -> Vec<f64> {
    let at = |cell: usize| {
        CUBIC
            .iter()
            .map(|(by, weight)| weight / 2.0 * fine[wrapped(2 * cell as isize + by, fine.len())])
            .sum()
    };
    (0..fine.len() / 2).map(at).collect()
}

/// Adds a function to one on a grid of twice as many cells.
pub(super) fn add_doubled(coarse: &[f64], fine: &mut [f64]) {
    for (cell, value) in coarse.iter().enumerate() {
        for (by, weight) in CUBIC {
            fine[wrapped(2 * cell as isize + by, fine.len())] += weight * value;
        }
    }
}

impl Banded {
    /// One step of the chain.
    pub(super) fn step(grid: &Grid) -> Self {
        let cells = grid.cells();
        let mut diagonals = vec![vec![0.0; cells]; grid.kernel.taps.len().min(cells)];
        for (k, tap) in grid.kernel.taps.iter().enumerate() {
            add_turned(
                &mut diagonals[k % cells],
                Factor::Constant(*tap),
                &grid.survival,
                grid.kernel.first + k,
            );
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

    pub(super) fn times(&self, values: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; values.len()];
        for (k, diagonal) in self.diagonals.iter().enumerate() {
            add_turned(&mut out, Factor::Each(diagonal), values, self.shift + k);
        }
        out
    }

    pub(super) fn squared(&self) -> Self {
        let (cells, width) = (self.cells(), self.diagonals.len());
        let mut diagonals = vec![vec![0.0; cells]; (2 * width - 1).min(cells)];
        for (a, second) in self.diagonals.iter().enumerate() {
            for (b, first) in self.diagonals.iter().enumerate() {
                add_turned(
                    &mut diagonals[(a + b) % cells],
                    Factor::Each(second),
                    first,
                    self.shift + a,
                );
            }
        }
        Self { shift: 2 * self.shift % cells, diagonals }.trimmed()
    }

    /// The same matrix on a grid of half as many cells.
    pub(super) fn coarsened(&self) -> Self {
        const REACH: isize = 6;
        let cells = self.cells() / 2;
        let shift = (self.shift as isize - REACH).div_euclid(2);
        let width = (self.diagonals.len() / 2 + REACH as usize + 2).min(cells);
        let mut diagonals = vec![vec![0.0; cells]; width];
        let mut rows = vec![0.0; cells];
        for (k, diagonal) in self.diagonals.iter().enumerate() {
            for (row_by, row_weight) in CUBIC {
                for (cell, row) in rows.iter_mut().enumerate() {
                    *row =
                        row_weight / 2.0 * diagonal[wrapped(2 * cell as isize + row_by, 2 * cells)];
                }
                for (column_by, column_weight) in CUBIC {
                    let distance = (self.shift + k) as isize - row_by + column_by;
                    if distance % 2 == 0 {
                        let into = &mut diagonals[wrapped(distance / 2 - shift, cells)];
                        into.iter_mut()
                            .zip(&rows)
                            .for_each(|(entry, row)| *entry += column_weight * row);
                    }
                }
            }
        }
        Self { shift: wrapped(shift, cells), diagonals }.trimmed()
    }

    /// Folding keeps each row's sum, which millions of steps would otherwise drain.
    fn trimmed(mut self) -> Self {
        self.fold_last();
        self.diagonals.reverse();
        self.shift = (self.shift + self.fold_last()) % self.cells();
        self.diagonals.reverse();
        self
    }

    /// Gives how many diagonals went.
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
