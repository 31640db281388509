//! The powers 1, 2, 4, … of the Markov chain's step, on grids that coarsen as the delays add up.
//!
//! They reach any time in a few products. That makes them an approximate inverse of the Markov
//! chain, however slow it is, and a way to follow its tail.

use super::banded::{Banded, add_doubled, halved};
use super::grid::Grid;

/// A grid is halved once a power spreads this many of its cells, as a standard deviation.
const SPREAD_TO_HALVE: f64 = 3.0;
/// For a tail, it is not halved while squaring takes less work than this, in all or for each cell
/// of the first grid.
const SMALL_WORK: usize = 4_000_000;
const SMALL_WORK_A_CELL: usize = 500;
/// The same for an inverse, which can be coarser.
const SMALL_WORK_OF_INVERSE: usize = 100_000;
/// The last power is the first that leaves this share of the runs unheard, or less.
const SPENT: f64 = 0.01;
/// That many reach further than any run lasts.
const MOST_POWERS: usize = 60;

/// What the powers are wanted for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// To speed up an iteration, which corrects their errors.
    Inverse,
    /// To follow the runs themselves.
    Tail,
}

pub(super) struct Doubling {
    powers: Vec<Banded>,
}

impl Doubling {
    pub(super) fn new(grid: &Grid, purpose: Purpose) -> Self {
        let mut variance = grid.kernel.variance();
        let small_work = match purpose {
            Purpose::Inverse => SMALL_WORK_OF_INVERSE,
            Purpose::Tail => SMALL_WORK.max(SMALL_WORK_A_CELL * grid.cells()),
        };
        let mut powers = vec![Banded::step(grid)];
        while let Some(last) =
            powers.last().filter(|last| last.height() > SPENT && powers.len() < MOST_POWERS)
        {
            let mut next = last.squared();
            variance *= 2.0;
            if variance.sqrt() >= SPREAD_TO_HALVE
                && next.squaring_work() > small_work
                && next.cells().is_multiple_of(2)
            {
                next = next.coarsened();
                // It is counted in cells, which are now twice as long.
                variance /= 4.0;
            }
            powers.push(next);
        }
        Self { powers }
    }

    pub(super) fn cells(&self) -> usize {
        self.powers[0].cells()
    }

    /// About how many steps leave almost no run unheard.
    pub(super) fn steps(&self) -> f64 {
        2_f64.powi(self.powers.len() as i32 - 1)
    }

    /// About the sum of `values` after one step, two steps, and so on for ever.
    pub(super) fn future(&self, values: &[f64]) -> Vec<f64> {
        self.sum_from(0, self.powers[0].times(values))
    }

    /// Uses 1 + B + B² + … = (1 + B)(1 + B² + B⁴ + …).
    fn sum_from(&self, level: usize, mut values: Vec<f64>) -> Vec<f64> {
        let power = &self.powers[level];
        match self.powers.get(level + 1) {
            None => {}
            Some(next) if next.cells() == power.cells() => {
                values = self.sum_from(level + 1, values)
            }
            Some(_) => {
                // Only what two steps have smoothed can go to the coarser grid.
                let smooth = halved(&power.times(&power.times(&values)));
                add_doubled(&self.sum_from(level + 1, smooth), &mut values);
            }
        }
        let mut moved = power.times(&values);
        moved.iter_mut().zip(values).for_each(|(moved, value)| *moved += value);
        moved
    }

    /// Moves `values` on by the largest power up to `most_steps`, and gives that power.
    pub(super) fn leap(&self, values: &mut Vec<f64>, most_steps: f64) -> f64 {
        let level = (most_steps.log2().max(0.0) as usize).min(self.powers.len() - 1);
        while values.len() > self.powers[level].cells() {
            *values = halved(values);
        }
        *values = self.powers[level].times(values);
        2_f64.powi(level as i32)
    }
}
