//! What solving a Markov chain gives.

use crate::Distribution;

/// No prediction admits to a larger relative error than this.
pub(crate) const MOST_TOLERANCE: f64 = 0.1;

/// A share of discovered runs above this is 1, but for rounding.
pub(crate) const SURELY_FOUND: f64 = 1.0 - 1e-12;

/// How much of a Markov chain's solution is wanted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Effort {
    /// Everything, as exactly as is affordable.
    Full,
    /// Everything, well within the error of the crowd model.
    Rough,
    /// Only the distribution up to this time, coarsely.
    Until(f64),
}

/// The latency that a model gives.
#[derive(Debug, Clone, Default)]
pub(crate) struct Solution {
    /// The share of runs that are ever discovered.
    pub(crate) found: f64,
    /// Their mean latency.
    pub(crate) mean: f64,
    /// The relative error of that mean.
    pub(crate) error: f64,
    /// Whether the Markov chain was solved on its own grid.
    pub(crate) exact: bool,
    /// Their longest latency, if there is a longest.
    pub(crate) worst: Option<f64>,
    /// If the slowest runs are beyond the model: the time at which `distribution` stops. Then
    /// `mean` is not known, and `found` includes them.
    pub(crate) followed: Option<f64>,
    pub(crate) distribution: Distribution,
}

/// Some of the gaps from one heard event to the next.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Gap {
    /// How many of them there are for each event that is sent.
    pub(crate) mass: f64,
    /// How many intervals they span.
    pub(crate) intervals: f64,
    /// How many of those are random.
    pub(crate) random: f64,
    /// The mean and variance of what those add to the gap.
    pub(crate) delay: (f64, f64),
}

impl Solution {
    /// The mixture of several cases, each with its chance. If the chances add up to less than 1,
    /// the other runs are never discovered.
    pub(crate) fn mixture(parts: &[(f64, Self)]) -> Self {
        let sum = |of: fn(&Self) -> f64| {
            parts.iter().map(|(weight, part)| weight * of(part)).sum::<f64>()
        };
        let found = sum(|part| part.found);
        let distributions: Vec<_> =
            parts.iter().map(|(weight, part)| (*weight, &part.distribution)).collect();
        Self {
            found,
            mean: if found > 0.0 { sum(|part| part.found * part.mean) / found } else { 0.0 },
            error: parts.iter().map(|(_, part)| part.error).fold(0.0, f64::max),
            exact: false,
            worst: None,
            followed: None,
            distribution: Distribution::mixture(&distributions),
        }
    }
}
