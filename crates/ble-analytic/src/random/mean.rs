//! The mean latency, from how often a run passes each offset before it is heard.

use super::doubling::Doubling;
use super::grid::{Grid, add_interpolated, gathered, is_exact};
use super::krylov::improve;
use super::stretch::Stretch;
use crate::NoPrediction;

/// No grid has more cells, which bounds the time and the memory.
const MOST_CELLS: usize = 2_400_000;
/// Each grid has this many times the cells of the last, and so about a sixteenth of its error.
const REFINEMENT: usize = 4;
/// What rounding can leave.
const ROUNDING: f64 = 1e-8;

/// How fine a grid the mean is solved on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Resolution {
    /// The chain's own, if that is affordable, and otherwise as `Coarse`.
    Finest,
    /// Coarser than the chain's own, and refined until the mean settles to a few millionths.
    Coarse,
    /// Refined until it settles to a few thousandths.
    Rough,
}

pub(super) struct Mean {
    pub(super) value: f64,
    /// Relative.
    pub(super) error: f64,
    pub(super) exact: bool,
}

struct Solver<'a> {
    stretch: &'a Stretch<'a>,
    doubling: &'a Doubling,
    /// The latest grid's solution, from which the next starts.
    visits: Vec<f64>,
}

pub(super) fn solve(
    stretch: &Stretch<'_>,
    doubling: &Doubling,
    resolution: Resolution,
) -> Result<Mean, NoPrediction> {
    let (base, own) = (doubling.cells(), stretch.chain.cycle as usize);
    let mut solver = Solver { stretch, doubling, visits: vec![0.0; base] };
    if resolution == Resolution::Finest
        && (base..=MOST_CELLS).contains(&own)
        && is_exact(stretch.chain, own)
    {
        if 32 * base <= own {
            solver.on_grid(16 * base, 1e-6)?;
        }
        let (value, error) = solver.on_grid(own, ROUNDING / 10.0)?;
        return Ok(Mean { value, error: error.max(ROUNDING), exact: true });
    }
    let settled = if resolution == Resolution::Rough { 3e-3 } else { 2e-6 };
    let (mut cells, mut change) = (base, 0.0);
    let (mut value, _) = solver.on_grid(cells, settled / 100.0)?;
    loop {
        cells *= REFINEMENT;
        let (finer, residual) = solver.on_grid(cells, settled / 100.0)?;
        // Two grids can agree by chance, so the change before counts too.
        let expected = change / REFINEMENT.pow(2) as f64;
        change = if finer == value { 0.0 } else { (value / finer - 1.0).abs() };
        value = finer;
        let error = change.max(expected) + residual + ROUNDING;
        let is_confirmed = cells > base * REFINEMENT || resolution == Resolution::Rough;
        if (error <= settled && is_confirmed) || cells * REFINEMENT > MOST_CELLS {
            return Ok(Mean { value, error, exact: false });
        }
    }
}

impl Solver<'_> {
    /// The mean on one grid, and the relative error that the iteration leaves in it.
    fn on_grid(&mut self, cells: usize, wanted: f64) -> Result<(f64, f64), NoPrediction> {
        let (grid, segments) = (Grid::new(self.stretch, cells), &self.stretch.segments);
        let mut sums = Vec::new();
        // Visits are the source, and the visits that survive, moved on: v = K(source + survival v).
        let corrected = |mut residual: Vec<f64>, less: &[f64], sign: f64| {
            residual.iter_mut().zip(less).for_each(|(moved, less)| *moved = sign * (*moved - less));
            let future = self.doubling.future(&gathered(&residual, self.doubling.cells()));
            add_interpolated(&future, &mut residual);
            residual
        };
        let (mut visits, survival) = (vec![0.0; cells], &grid.survival);
        add_interpolated(&self.visits, &mut visits);
        let source = grid.paint(segments.iter().map(|segment| segment.source));
        let moved = grid.spread(|cell| source[cell] + survival[cell] * visits[cell], &mut sums);
        drop(source);
        let residual = corrected(moved, &visits, 1.0);
        let reached = improve(&mut visits, residual, wanted, |values| {
            corrected(grid.spread(|cell| survival[cell] * values[cell], &mut sums), values, -1.0)
        });
        if reached.is_nan() || reached > wanted.max(1e-5) {
            return NoPrediction::unsolved("adv_interval", "the iteration stalled");
        }
        let spent = segments
            .iter()
            .zip(&grid.footprints)
            .map(|(segment, cells)| segment.duration * cells.sum(&visits));
        let value = self.stretch.head_start + spent.sum::<f64>() / cells as f64;
        self.visits = visits;
        Ok((value.max(0.0), 4.0 * reached))
    }
}
