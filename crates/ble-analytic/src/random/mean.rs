//! The mean latency, from how often a run passes each offset before it is heard.

use super::defect::Defect;
use super::doubling::{Doubling, Purpose};
use super::grid::Grid;
use super::kernel::is_exact;
use super::krylov::{dot, improve};
use super::resample::{add_interpolated, gathered};
use super::stretch::Stretch;
use crate::NoPrediction;

/// No grid has more cells, which bounds the time and the memory.
const MOST_CELLS: usize = 2_400_000;
/// Each grid has this many times the cells of the last, and so about a sixteenth of its error.
const REFINEMENT: usize = 4;
/// What rounding can leave.
const ROUNDING: f64 = 1e-8;
/// The error that is aimed at where the mean is not exact.
const CLOSE: f64 = 1e-6;
/// A grid is corrected only if each cell holds so many offsets. Otherwise that saves nothing.
const OFFSETS_A_CELL: usize = 8;
/// Before a correction, the iteration may leave this share of the residual that would use up all
/// of the error allowed.
const BEFORE_CORRECTION: f64 = 0.4;
/// The relative residual that the iteration may leave in the correction itself.
const OF_CORRECTION: f64 = 1e-3;
/// After a correction that falls short, the next grid aims this many times below the error wanted.
const MARGIN: f64 = 2.0;
/// But it has at most this many times the cells.
const MOST_REFINEMENT: f64 = 32.0;

/// The 1 µs grid starts from the solution on one with this many times the base grid's cells.
const WARM_UP_REFINEMENT: usize = 16;
/// The relative residual that may be left there.
const WARM_UP_RESIDUAL: f64 = 1e-6;
/// The relative residual that may be left on the 1 µs grid.
const EXACT_RESIDUAL: f64 = ROUNDING / 10.0;

/// The mean has settled when a finer grid changes it by this share: for [`Resolution::Rough`], and
/// otherwise.
const ROUGHLY_SETTLED: f64 = 3e-3;
const SETTLED: f64 = 2e-6;
/// Each of those grids is solved this many times more closely, so that the change is the grid's.
const SETTLING_MARGIN: f64 = 100.0;

/// The error that an iteration leaves is taken as this many times its relative residual.
const ERROR_A_RESIDUAL: f64 = 4.0;
/// An iteration that misses its aim has stalled if its relative residual is also above this.
const STALLED: f64 = 1e-5;

/// How fine a grid the mean is solved on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Resolution {
    /// Coarser than the Markov chain's own, and corrected on that: to rounding if the cycle is
    /// short, and otherwise to a millionth.
    Finest,
    /// The Markov chain's own, cell by cell, if that is affordable, and otherwise as `Coarse`.
    Own,
    /// Coarser than the Markov chain's own, and refined until the mean settles to a few millionths.
    Coarse,
    /// Refined until it settles to a few thousandths.
    Rough,
}

pub(super) struct Mean {
    pub(super) value: f64,
    /// The relative error of that.
    pub(super) error: f64,
    pub(super) exact: bool,
}

struct Solver<'a> {
    stretch: &'a Stretch<'a>,
    doubling: Doubling,
    /// The latest grid's solution, from which the next starts.
    visits: Vec<f64>,
}

pub(super) fn solve(
    stretch: &Stretch<'_>,
    base: usize,
    resolution: Resolution,
) -> Result<Mean, NoPrediction> {
    // A cycle that a browser's 32 bits cannot count is left to the coarser grids.
    let own = isize::try_from(stretch.markov.cycle).unwrap_or(0).cast_unsigned();
    let doubling = Doubling::new(&Grid::new(stretch, base), Purpose::Inverse);
    let mut solver = Solver { stretch, doubling, visits: vec![0.0; base] };
    let is_whole = is_exact(stretch.markov, own);
    let exact = is_whole && (base..=MOST_CELLS).contains(&own);
    // The quickest way is a coarse grid that is corrected on the 1 µs grid.
    if resolution == Resolution::Finest
        && is_whole
        && let Some((value, error)) = solver.by_correction(if exact { ROUNDING } else { CLOSE })?
    {
        return Ok(Mean { value, error: error.max(ROUNDING), exact });
    }
    // Failing that, solve the 1 µs grid cell by cell.
    if matches!(resolution, Resolution::Finest | Resolution::Own) && exact {
        // A coarser solution is a cheap start, if it has at most half as many cells.
        if 2 * WARM_UP_REFINEMENT * base <= own {
            solver.on_grid(WARM_UP_REFINEMENT * base, WARM_UP_RESIDUAL)?;
        }
        let (value, error) = solver.on_grid(own, EXACT_RESIDUAL)?;
        return Ok(Mean { value, error: error.max(ROUNDING), exact: true });
    }
    // Failing that too, refine a coarse grid until the mean settles.
    let settled = if resolution == Resolution::Rough { ROUGHLY_SETTLED } else { SETTLED };
    let mut cells = base;
    let mut change = 0.0;
    let (mut value, _) = solver.on_grid(cells, settled / SETTLING_MARGIN)?;
    loop {
        cells *= REFINEMENT;
        let (finer, residual) = solver.on_grid(cells, settled / SETTLING_MARGIN)?;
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
        let grid = Grid::new(self.stretch, cells);
        let reached = self.refine(&grid, wanted)?;
        let value = self.stretch.head_start + self.spent(&grid, &self.visits);
        Ok((value.max(0.0), ERROR_A_RESIDUAL * reached))
    }

    /// The Markov chain's own mean and its relative error, unless no affordable grid makes that
    /// `wanted`.
    fn by_correction(&mut self, wanted: f64) -> Result<Option<(f64, f64)>, NoPrediction> {
        let base = self.doubling.cells();
        let own = self.stretch.markov.cycle as usize;
        let mut cells = base;
        let most = (own / OFFSETS_A_CELL).min(MOST_CELLS / REFINEMENT);
        while cells <= most {
            let (value, error) = self.corrected(cells, wanted)?;
            if let Some(value) = value {
                return Ok(Some((value, error)));
            }
            // The error falls as the cube of a cell's length.
            let finer = (MARGIN * error / wanted).cbrt().min(MOST_REFINEMENT);
            cells = ((cells as f64 * finer) as usize).next_multiple_of(base);
        }
        // The grids that follow may be coarser than the last.
        self.visits = gathered(&self.visits, base);
        Ok(None)
    }

    /// The Markov chain's own mean from one grid, if its relative error is as `wanted`, and that
    /// error.
    ///
    /// The grid's solution leaves a residual, whose effect on the mean is solved on the grid in
    /// turn. What that misses is the residual times the error of the time still to go from each
    /// offset. That time is the visits of the mirrored Markov chain, so its error is like theirs.
    fn corrected(&mut self, cells: usize, wanted: f64) -> Result<(Option<f64>, f64), NoPrediction> {
        let grid = Grid::new(self.stretch, cells);
        let intervals = self.stretch.markov.intervals;
        self.refine(&grid, BEFORE_CORRECTION * (wanted / self.doubling.steps()).sqrt())?;
        let Defect { spent, source, size } = Defect::of(self.stretch, &self.visits);
        let value = self.stretch.head_start + spent;
        let relative = |visits: f64| match visits * intervals.m as f64 * intervals.interval {
            0.0 => 0.0,
            time => time / value.abs(),
        };
        // The correction can only add to this error, so there is no use in solving for it.
        if relative(size * size) > wanted {
            return Ok((None, relative(size * size)));
        }
        let norm = |values: &[f64]| (dot(values, values) / cells as f64).sqrt();
        let felt = norm(&source);
        let mut correction = vec![0.0; cells];
        let reached = self.iterate(&grid, source, &mut correction, OF_CORRECTION)?;
        let error = relative(size * size + (felt + ERROR_A_RESIDUAL * reached) * norm(&correction));
        let value = (value + self.spent(&grid, &correction)).max(0.0);
        Ok(((error <= wanted).then_some(value), error))
    }

    /// The time that these visits spend in whole stretches.
    fn spent(&self, grid: &Grid, visits: &[f64]) -> f64 {
        let each = self.stretch.segments.iter().zip(&grid.footprints);
        each.map(|(segment, cells)| segment.duration * cells.sum(visits)).sum::<f64>()
            / grid.cells() as f64
    }

    /// Takes the visits to another grid, and gives the share of them that may still be wrong.
    fn refine(&mut self, grid: &Grid, wanted: f64) -> Result<f64, NoPrediction> {
        let mut visits = vec![0.0; grid.cells()];
        add_interpolated(&self.visits, &mut visits);
        let source = grid.paint(self.stretch.segments.iter().map(|segment| segment.source));
        let reached = self.iterate(grid, source, &mut visits, wanted)?;
        self.visits = visits;
        Ok(reached)
    }

    /// Visits are the source, and the visits that survive, moved on: v = K(source + survival v).
    fn iterate(
        &self,
        grid: &Grid,
        source: Vec<f64>,
        visits: &mut [f64],
        wanted: f64,
    ) -> Result<f64, NoPrediction> {
        let survival = &grid.survival;
        let mut sums = Vec::new();
        // Subtracts `less`, and applies the approximate inverse 1 + B + B² + … on the base grid.
        let preconditioned = |mut residual: Vec<f64>, less: &[f64], sign: f64| {
            residual.iter_mut().zip(less).for_each(|(moved, less)| *moved = sign * (*moved - less));
            let future = self.doubling.future(&gathered(&residual, self.doubling.cells()));
            add_interpolated(&future, &mut residual);
            residual
        };
        let moved = grid.spread(|cell| source[cell] + survival[cell] * visits[cell], &mut sums);
        drop(source);
        let residual = preconditioned(moved, visits, 1.0);
        let reached = improve(visits, residual, wanted, |values| {
            let moved = grid.spread(|cell| survival[cell] * values[cell], &mut sums);
            preconditioned(moved, values, -1.0)
        });
        if reached.is_nan() || reached > wanted.max(STALLED) {
            return NoPrediction::unsolved("adv_interval", "the iteration stalled");
        }
        Ok(reached)
    }
}
