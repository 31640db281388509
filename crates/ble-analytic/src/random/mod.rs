//! The solution for an advertiser that takes random intervals: RDA and DRA.
//!
//! The periodic intervals between two random ones are folded into one step, so only the offset
//! is left as the state. It is held on a grid of cells, which at its finest is the Markov chain's
//! own.

mod banded;
mod cohort;
mod defect;
mod doubling;
mod grid;
mod kernel;
mod krylov;
mod march;
mod mean;
mod moments;
mod resample;
mod ring;
mod shape;
mod stretch;

pub(crate) use kernel::triangle_below;
pub(crate) use march::LEAST_CYCLES;
pub use mean::Resolution;
pub(crate) use shape::Fineness;

use ble_gap::params::Latency;

use crate::NoPrediction;
use crate::markov::MarkovChain;
use crate::pieces::Piece;
use crate::solution::{Effort, Gap, Solution};
use crate::units::MICROS_A_SECOND;
use grid::Grid;
use march::{March, Reach};
use stretch::Stretch;

/// The solver takes delays as continuous. A `delay_step` for which that errs by more is declined.
const WORST_STEP_ERROR: f64 = 0.05;
/// A mean that is less sure than this has not converged.
const WORST_ERROR: f64 = 0.02;
/// The error in share of a distribution on the coarsest grid.
const COARSE_ERROR: f64 = 0.02;
/// The crowd model follows gaps for this many intervals.
const LONGEST_GAP: f64 = 2_000.0;

/// The error of spreading delays evenly, when they come in steps longer than the grid's.
fn step_error(markov: &MarkovChain) -> Result<f64, NoPrediction> {
    let intervals = markov.intervals;
    match (intervals.step / intervals.span.min(markov.width as f64)).powi(2) {
        _ if intervals.step == 1.0 => Ok(0.0),
        error @ ..=WORST_STEP_ERROR => Ok(error),
        _ => NoPrediction::field("delay_step", "it is too coarse beside the window or `max_delay`"),
    }
}

pub(crate) fn solve(markov: &MarkovChain, effort: Effort) -> Result<Solution, NoPrediction> {
    let step_error = step_error(markov)?;
    let stretch = Stretch::of(markov)?;
    let base = grid::base_cells(markov)?;
    let mut solution = Solution { found: 1.0, ..Solution::default() };
    if let Effort::Until(time) = effort {
        solution.distribution = shape::of_head(&stretch, &Grid::new(&stretch, base / 2), time)?;
        solution.distribution.band.share += COARSE_ERROR;
    } else {
        // The mean is solved on its own, far more exactly than a march could give it.
        let resolution =
            if effort == Effort::Full { Resolution::Finest } else { Resolution::Rough };
        let mean = mean::solve(&stretch, base, resolution)?;
        solution.mean = mean.value;
        solution.error = mean.error + step_error;
        solution.exact = mean.exact;
        if mean.error > WORST_ERROR {
            return NoPrediction::unsolved(
                "adv_interval",
                "the mean still changes as the grid is refined",
            );
        }
        solution.distribution = shape::of_whole(&stretch, base, mean.value, effort);
    }
    // The true distribution rises in steps, which the continuous delays smooth over.
    let band = &mut solution.distribution.band;
    band.stretch += step_error;
    band.slack_s += markov.intervals.step / MICROS_A_SECOND;
    Ok(solution)
}

/// The latencies for `EventToEvent` and the gaps for `Encounter`, far into their tail.
pub(crate) fn pieces(markov: &MarkovChain, fineness: Fineness) -> Result<Vec<Piece>, NoPrediction> {
    Ok(shape::far_pieces(&Stretch::of(markov)?, grid::base_cells(markov)?, fineness))
}

/// The mean alone, with its error.
pub(crate) fn mean(
    markov: &MarkovChain,
    resolution: Resolution,
) -> Result<(f64, f64), NoPrediction> {
    let step_error = step_error(markov)?;
    let stretch = Stretch::of(markov)?;
    let mean = mean::solve(&stretch, grid::base_cells(markov)?, resolution)?;
    Ok((mean.value, mean.error + step_error))
}

/// The gaps between heard events: those within a stretch, and then those with random intervals.
pub(crate) fn gaps(markov: &MarkovChain) -> Result<Vec<Gap>, NoPrediction> {
    // With no pitch, gaps between PDUs are gaps between events.
    let markov = MarkovChain { pitch: 0.0, ..markov.clone() };
    let stretch = Stretch::of(&markov)?;
    let grid = Grid::new(&stretch, grid::base_cells(&markov)? / 2);
    let march = March::run(
        &stretch,
        &grid,
        Latency::Encounter,
        Reach::Until(LONGEST_GAP * markov.intervals.interval),
    );
    let periodic = (0_u32..).zip(&stretch.gaps).skip(1).map(|(events, row)| Gap {
        mass: row.iter().sum(),
        intervals: events.into(),
        random: 0.0,
        delay: (0.0, 0.0),
    });
    let delayed = march.peaks().map(|(events, peak)| Gap {
        mass: peak.moments.mass(),
        intervals: events as f64,
        random: peak.cycles as f64,
        delay: (peak.moments.mean(), peak.moments.variance()),
    });
    Ok(periodic.chain(delayed).collect())
}
