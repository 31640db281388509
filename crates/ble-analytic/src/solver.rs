//! Hands a Markov chain to the solver for its kind of intervals.

use ble_gap::params::Latency;

use crate::markov::MarkovChain;
use crate::random::Fineness;
use crate::solution::{Effort, Gap, Solution};
use crate::tail::{Outlasting, Wait};
use crate::{NoPrediction, Resolution, periodic, pieces, random};

pub(crate) fn solve(markov: &MarkovChain, effort: Effort) -> Result<Solution, NoPrediction> {
    if markov.events_heard() == 0.0 {
        Ok(Solution { exact: true, ..Solution::default() })
    } else if markov.intervals.is_periodic() {
        periodic::solve(markov)
    } else {
        random::solve(markov, effort)
    }
}

/// The commoner gaps of a Markov chain that is heard at all.
pub(crate) fn gaps(markov: &MarkovChain) -> Result<Vec<Gap>, NoPrediction> {
    if markov.intervals.is_periodic() { periodic::gaps(markov) } else { random::gaps(markov) }
}

/// The mean alone, coarsely, if any run is discovered.
pub(crate) fn mean(markov: &MarkovChain) -> Option<f64> {
    if markov.intervals.is_periodic() || markov.events_heard() == 0.0 {
        return solve(markov, Effort::Full)
            .ok()
            .filter(|solution| solution.found > 0.0)
            .map(|solution| solution.mean);
    }
    random::mean(markov, Resolution::Coarse).ok().map(|(mean, _)| mean)
}

/// How much of a wait outlasts each time, with a small relative error even far into the tail.
pub(crate) fn outlasting(
    markov: &MarkovChain,
    wait: Wait,
    times: &[f64],
    fineness: Fineness,
) -> Result<Outlasting, NoPrediction> {
    // The solvers give gaps only for `Encounter`, whose latency is made from them.
    let latency = if wait == Wait::Latency { markov.latency } else { Latency::Encounter };
    let markov = MarkovChain { latency, ..markov.clone() };
    let (pieces, found) = if markov.events_heard() == 0.0 {
        (Vec::new(), 0.0)
    } else if markov.intervals.is_periodic() {
        periodic::pieces(&markov)?
    } else {
        (random::pieces(&markov, fineness)?, 1.0)
    };
    Ok(pieces::outlasting(&markov, &pieces, found, wait, times))
}
