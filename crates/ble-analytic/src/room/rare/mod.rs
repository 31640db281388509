//! The share of the waits that outlast some times, however small it is, and how far it may be off.
//!
//! One steady scanner goes to the Markov chain, and any other room to a march that drops nothing.
//! Each is worked out a second time with what the model approximates changed, and the ratio of the
//! two is the error. The share that outlasts a time is called its *rest*.

mod errors;
mod marched;
mod markov;

pub(crate) use markov::markov_gaps;

use super::Room;
use crate::decline::has_chain_period;
use crate::prediction::Share;
use crate::tail::{Closeness, LEAST_SHARE, Wait};
use errors::GRID_ERROR;
use marched::by_march;
use markov::by_markov_chain;

/// The Markov chain's grid for a tail has so many times the cells of that for a latency.
const USUAL_CELLS: usize = 2;
/// It is made finer, to this, only for a cycle of up to [`FINEST_CYCLE`] delays.
const FINE_CELLS: usize = 2 * USUAL_CELLS;
const FINEST_CYCLE: f64 = 500.0;
/// A tail is good enough with this relative error.
const GOOD: f64 = 0.1;

/// Overlaps that last for more than this share of a wait decide its tail.
const LASTING: f64 = 1e-3;

/// The share of the waits that is longer than each of some rising times.
pub(crate) fn rests(
    mut room: Room<'_>,
    wait: Wait,
    times: &[f64],
    closeness: Closeness,
) -> Option<Vec<Share>> {
    // AUX chains that keep their own period come round with no delay.
    let meets_period = room.setup.groups().any(|it| has_chain_period(&it.advertiser));
    if meets_period || room.recurrence.lasting + room.stuck_backoff_error() > LASTING {
        return None;
    }
    let is_good =
        |rests: &[Share]| rests.iter().all(|it| it.error <= GOOD * it.share + LEAST_SHARE);
    let Some(mut markov) = by_markov_chain(&mut room, wait, times, USUAL_CELLS) else {
        return by_march(&mut room, wait, times, closeness);
    };
    if closeness != Closeness::Each {
        return Some(markov);
    }
    // Where nothing is lost by chance, the very ends of the delays decide the tail.
    let is_sharp = !room.setup.has_loss() && room.setup.neighbours() == 0;
    if is_sharp && room.longest_period < FINEST_CYCLE * room.intervals.span && !is_good(&markov) {
        markov = by_markov_chain(&mut room, wait, times, FINE_CELLS)?;
    }
    // The march keeps the times and the steps as they are, but would meet the same crowd.
    let is_crowded = room.setup.neighbours() > 0 && room.step_error(1.0) < GRID_ERROR;
    if is_good(&markov) || is_crowded {
        return Some(markov);
    }
    let marched = by_march(&mut room, wait, times, closeness).unwrap_or_default();
    for (own, marched) in markov.iter_mut().zip(marched) {
        if !is_good(&[*own]) && marched.error < own.error {
            *own = marched;
        }
    }
    Some(markov)
}
