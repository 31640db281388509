//! What a prediction holds, and the choice of the model that makes it.

use ble_des_core::Duration;
use ble_gap::params::{Setup, Until};
use serde::{Deserialize, Serialize};

use crate::chain::{Chain, MICROS_A_SECOND, micros};
use crate::crowd::{self, Crowded, Interferer, formula, inventory};
use crate::decline::check_covered;
use crate::solution::{Effort, Solution};
use crate::{Distribution, NoPrediction, Resolution, random, solver};

/// What the models expect of one point, with no horizon.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Prediction {
    /// The model and solver, in a few words.
    pub method: String,
    /// Whether the chain was solved without approximation.
    pub exact: bool,
    /// The relative error that the model admits to.
    pub tolerance: f64,
    /// The mean latency of the runs that are ever discovered.
    pub mean_s: Option<f64>,
    /// The standard deviation of their latency.
    pub std_dev_s: Option<f64>,
    /// The mean by the paper's crowd formula.
    pub closed_form_mean_s: Option<f64>,
    /// The median over all runs.
    pub p50_s: Option<f64>,
    /// The 90th percentile over all runs.
    pub p90_s: Option<f64>,
    /// The 99th percentile over all runs.
    pub p99_s: Option<f64>,
    /// The longest latency of a run that is ever discovered, where there is a longest.
    pub worst_s: Option<f64>,
    /// The share of runs that are never discovered.
    pub undiscovered: f64,
    /// The share of runs in which one neighbour blocks the target for ever.
    pub persistent_collision: f64,
    /// The share of all runs discovered by each deadline. Empty if there is no distribution.
    pub within: Vec<f64>,
    /// With `until: Horizon`, the share of the target's events with a PDU received.
    pub events_heard: Option<f64>,
    /// Rising (seconds, share discovered by then), for plots.
    pub curve: Vec<(f64, f64)>,
    /// The distribution in full. It is large, so a study drops it once the verdict is given.
    pub distribution: Option<Distribution>,
}

/// Predicts one point, on one thread.
pub fn predict(setup: &Setup, deadlines: &[Duration]) -> Result<Prediction, NoPrediction> {
    let alone = chain(setup)?;
    let interferers = interferers(setup);
    let crowded = Crowded::new(&alone, &setup.target, &interferers);
    let mut prediction = if setup.neighbours() == 0 {
        let solution = solver::solve(&alone, Effort::Full)?;
        let method = match (alone.intervals.is_periodic(), solution.exact) {
            (true, _) => "Markov chain, exact along its orbits",
            (_, true) => "Markov chain, exact on the 1 µs grid",
            (_, false) => "Markov chain, on a refined coarse grid",
        };
        let prediction = Prediction::of(method, solution);
        Prediction { closed_form_mean_s: prediction.mean_s, ..prediction }
    } else if setup.until == Until::All {
        let distribution = inventory::distribution(setup)?;
        let mean = distribution.moments_within(f64::MAX).map(|moments| moments.0 * MICROS_A_SECOND);
        let (found, error) = (mean.map_or(0.0, |_| 1.0), inventory::TOLERANCE);
        let solution = Solution {
            found,
            mean: mean.unwrap_or(0.0),
            error,
            distribution,
            ..Solution::default()
        };
        Prediction::of("independent devices, given the scanner's phase", solution)
    } else {
        let prediction = match crowded.solve(Effort::Rough) {
            Ok(solution) => {
                Prediction::of("Markov chain with lasting and lingering overlaps", solution)
            }
            Err(_) if setup.until == Until::Horizon => Prediction {
                method: "share of events heard; no model covers the latency".to_owned(),
                tolerance: crowd::TOLERANCE,
                undiscovered: crowded.persistent(),
                ..Prediction::default()
            },
            Err(cause) => return Err(cause),
        };
        let closed_form = lone_mean(&alone)
            .map(|mean| formula::mean(&alone, &interferers, mean) / MICROS_A_SECOND);
        Prediction {
            closed_form_mean_s: closed_form.filter(|mean| mean.is_finite()),
            persistent_collision: crowded.persistent(),
            ..prediction
        }
    };
    prediction.events_heard = (setup.until == Until::Horizon).then(|| crowded.events_heard());
    if let Some(distribution) = &prediction.distribution {
        prediction.within =
            deadlines.iter().map(|deadline| distribution.cdf(deadline.as_secs_f64())).collect();
    }
    Ok(prediction)
}

/// The most that the share discovered by `deadline` can be, by a quick and coarse prediction.
pub fn highest_share_within(setup: &Setup, deadline: Duration) -> Result<f64, NoPrediction> {
    // The band reaches past the deadline.
    let (alone, effort) = (chain(setup)?, Effort::Until(1.2 * micros(deadline) + 1e4));
    // An inventory takes at least as long as its target does.
    let solution = match setup.neighbours() {
        0 => solver::solve(&alone, effort)?,
        _ => Crowded::new(&alone, &setup.target, &interferers(setup)).solve(effort)?,
    };
    Ok(solution.distribution.cdf_bounds(deadline.as_secs_f64()).1)
}

/// A figure, quick and coarse, that ranks the target's intervals as their mean latencies would.
///
/// It counts a slow run only up to a few times the mean by pure chance, and the crowd only as loss.
pub fn rough_mean(setup: &Setup) -> Result<f64, NoPrediction> {
    let mut alone = chain(setup)?;
    let heard = Crowded::new(&alone, &setup.target, &interferers(setup)).events_heard();
    if heard == 0.0 {
        return Ok(f64::INFINITY);
    }
    alone.clear.chance = heard / alone.events_heard();
    let until =
        3.0 * (alone.intervals.interval / heard).max(alone.cycle as f64 / alone.slots.len() as f64);
    let (shape, until) =
        (solver::solve(&alone, Effort::Until(until))?.distribution, until / MICROS_A_SECOND);
    let (found, mean) =
        (shape.cdf(until), shape.moments_within(until).map_or(0.0, |moments| moments.0));
    Ok(found * mean + (1.0 - found) * 1.5 * until)
}

/// The mean latency in seconds of a target that takes random intervals and is alone, and the
/// relative error that the solver admits to, so that its grids can be checked against each other.
pub fn lone_mean_on_grid(
    setup: &Setup,
    resolution: Resolution,
) -> Result<(f64, f64), NoPrediction> {
    let chain = chain(setup)?;
    if chain.intervals.is_periodic() || chain.events_heard() == 0.0 {
        return NoPrediction::field("mode", "it needs no grid");
    }
    random::mean(&chain, resolution).map(|(mean, error)| (mean / MICROS_A_SECOND, error))
}

fn chain(setup: &Setup) -> Result<Chain, NoPrediction> {
    check_covered(setup)?;
    Chain::new(&setup.scanners[0], &setup.target, setup.latency)
}

fn interferers(setup: &Setup) -> Vec<Interferer<'_>> {
    let all = crowd::kinds(setup).into_iter().map(|kind| Interferer::new(kind, &setup.target));
    all.filter(|interferer| interferer.shared > 0.0).collect()
}

fn lone_mean(chain: &Chain) -> Option<f64> {
    if chain.intervals.is_periodic() || chain.events_heard() == 0.0 {
        return solver::solve(chain, Effort::Full)
            .ok()
            .filter(|solution| solution.found > 0.0)
            .map(|solution| solution.mean);
    }
    random::mean(chain, Resolution::Coarse).ok().map(|(mean, _)| mean)
}

impl Prediction {
    fn of(method: &str, solution: Solution) -> Self {
        let Solution { found, mean, error, exact, worst, distribution } = solution;
        let worst_s = worst.filter(|_| found > 0.0).map(|worst| worst / MICROS_A_SECOND);
        let quantile =
            |share| distribution.quantile(share).map(|time| time.min(worst_s.unwrap_or(time)));
        Self {
            method: method.to_owned(),
            exact,
            tolerance: error,
            mean_s: (found > 0.0).then_some(mean / MICROS_A_SECOND),
            std_dev_s: distribution.moments_within(f64::MAX).map(|moments| moments.1),
            p50_s: quantile(0.5),
            p90_s: quantile(0.9),
            p99_s: quantile(0.99),
            worst_s,
            undiscovered: if found > 1.0 - 1e-12 { 0.0 } else { 1.0 - found },
            curve: distribution.curve(),
            distribution: Some(distribution),
            ..Self::default()
        }
    }
}
