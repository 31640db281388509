//! Hands a chain to the solver for its kind of intervals.

use ble_gap::params::Latency;

use crate::chain::Chain;
use crate::random::Fineness;
use crate::solution::{Effort, Gap, Solution};
use crate::tail::{Outlasting, Wait};
use crate::{NoPrediction, Resolution, law, periodic, random};

pub(crate) fn solve(chain: &Chain, effort: Effort) -> Result<Solution, NoPrediction> {
    if chain.events_heard() == 0.0 {
        Ok(Solution { exact: true, ..Solution::default() })
    } else if chain.intervals.is_periodic() {
        periodic::solve(chain)
    } else {
        random::solve(chain, effort)
    }
}

/// The commoner gaps of a chain that is heard at all.
pub(crate) fn gaps(chain: &Chain) -> Result<Vec<Gap>, NoPrediction> {
    if chain.intervals.is_periodic() { periodic::gaps(chain) } else { random::gaps(chain) }
}

/// The mean alone, coarsely, if any run is discovered.
pub(crate) fn mean(chain: &Chain) -> Option<f64> {
    if chain.intervals.is_periodic() || chain.events_heard() == 0.0 {
        return solve(chain, Effort::Full)
            .ok()
            .filter(|solution| solution.found > 0.0)
            .map(|solution| solution.mean);
    }
    random::mean(chain, Resolution::Coarse).ok().map(|(mean, _)| mean)
}

/// How much of a wait outlasts each time, with a small relative error even far into the tail.
pub(crate) fn outlasting(
    chain: &Chain,
    wait: Wait,
    times: &[f64],
    fineness: Fineness,
) -> Result<Outlasting, NoPrediction> {
    // The solvers give gaps only for `Encounter`, whose latency is made from them.
    let latency = if wait == Wait::Latency { chain.latency } else { Latency::Encounter };
    let chain = Chain { latency, ..chain.clone() };
    let (pieces, found) = if chain.events_heard() == 0.0 {
        (Vec::new(), 0.0)
    } else if chain.intervals.is_periodic() {
        periodic::pieces(&chain)?
    } else {
        (random::pieces(&chain, fineness)?, 1.0)
    };
    Ok(law::outlasting(&chain, &pieces, found, wait, times))
}
