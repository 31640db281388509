//! What a prediction holds.

use ble_des_core::{Duration, Quantile, SilenceRate, TailCurve, Timeout};
use serde::{Deserialize, Serialize};

use crate::solution::{SURELY_FOUND, Solution};
use crate::tail::{LEAST_SHARE, TAIL};
use crate::units::MICROS_A_SECOND;
use crate::{Band, Distribution, PredictedMap};

/// A tail is known if its error is at most this share of it.
const KNOWN_TAIL: f64 = 0.2;
/// A tail that is surely rarer than this counts as known, whatever its error.
const FAR_TAIL: f64 = 1e-9;

/// A predicted share.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Share {
    /// From 0 to 1.
    pub share: f64,
    /// How far from that the model admits the true one to be.
    pub error: f64,
}

impl Share {
    pub(crate) const NEVER: Self = Self { share: 0.0, error: 0.0 };
    pub(crate) const ALWAYS: Self = Self { share: 1.0, error: 0.0 };

    /// A lower bound for the share, if its tail is so uncertain that only a bound is known.
    pub fn bound(self) -> Option<f64> {
        (self.has_unknown_tail() && self.error > self.rest()).then_some(self.share - self.error)
    }

    /// One minus the share.
    pub fn rest(self) -> f64 {
        1.0 - self.share
    }

    /// Whether the share is near 1, and its rest has an error of more than a fifth of that rest.
    /// A rest that is surely under one in a thousand million counts as known.
    pub fn has_unknown_tail(self) -> bool {
        let rest = self.rest();
        rest < TAIL && self.error > KNOWN_TAIL * rest && rest + self.error > FAR_TAIL
    }
}

/// The devices that an inventory has found by a deadline, or the ordered pairs of nodes.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct FoundShare {
    /// The mean share of them all.
    pub all: Share,
    /// The share for the target, and then for each group of the crowd, unless it is empty. Pairs
    /// go by the group of the node that advertises.
    pub by_group: Vec<Option<f64>>,
}

/// The gaps between heard events or messages, as runs to the horizon would pool them.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct PredictedGaps {
    /// Their median, and their 90th and 99th percentiles.
    pub quantiles_s: [f64; 3],
    /// The share of them that is no longer than each deadline.
    pub within: Vec<Share>,
    /// Rising (seconds, share of them that is no longer), for plots.
    pub curve: Vec<(f64, f64)>,
    /// Their length at each of the scenario's `quantiles`.
    pub quantiles: Vec<Quantile>,
    /// How often a silence outlasts each deadline, with no horizon, if that is predicted.
    pub longer: Option<Vec<SilenceRate>>,
    /// The silence that is outlasted once in each of some periods, likewise.
    pub timeouts: Option<Vec<Timeout>>,
    /// Why those two are missing, or some of the time-outs, in a sentence.
    pub unknown_rates: Option<String>,
    /// The silences a day that outlast some times, for plots.
    pub rate_curve: TailCurve,
}

impl PredictedGaps {
    pub(crate) fn of(gaps: &Distribution, deadlines: &[Duration]) -> Option<Self> {
        let [p50, p90, p99] = [0.5, 0.9, 0.99].map(|share| gaps.quantile(share));
        let within = deadlines.iter().map(|deadline| gaps.share_by(deadline.as_secs_f64()));
        Some(Self {
            quantiles_s: [p50?, p90?, p99?],
            within: within.collect(),
            curve: gaps.curve(),
            ..Self::default()
        })
    }
}

/// What becomes of the attempts to connect, in runs that stop at the horizon.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct PredictedConnection {
    /// The share of the connection requests that lead to no connection, if any is sent.
    pub requests_failed: Option<f64>,
    /// How far from that the model admits the true share to be.
    pub requests_failed_error: Option<f64>,
    /// How much that varies from run to run: the standard deviation of a run's failed requests,
    /// less that share of all its requests. It is large where a few runs fail again and again.
    pub failure_deviation: f64,
    /// The attempts of all the initiators in a run.
    pub mean_attempts: f64,
    /// The share of the runs in which every initiator uses up its attempts.
    pub gave_up: f64,
    /// Where the time goes, if there is a mean.
    pub time: Option<PredictedConnectionTime>,
}

/// The mean time to connect, as the initiator that succeeds spends it. The parts add up to the mean.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct PredictedConnectionTime {
    /// Scanning, until it has discovered the target.
    pub finding_s: f64,
    /// The `delay` of the attempt that succeeds.
    pub delay_s: f64,
    /// Listening in that attempt, until the end of the PDU that it answers.
    pub waiting_s: f64,
    /// From then until the first answer.
    pub establishing_s: f64,
    /// Earlier attempts, and the waits after them.
    pub failed_s: f64,
}

/// What the models expect of one point, with no horizon.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Prediction {
    /// The model and solver, in a few words.
    pub method: String,
    /// Whether its mean is that of the Markov chain itself, to within rounding.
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
    /// The latency at each of the scenario's `quantiles`.
    pub quantiles: Vec<Quantile>,
    /// With those, the share of the runs that take longer than some times, for plots.
    pub tail_curve: TailCurve,
    /// The longest latency of a run that is ever discovered, where there is a longest.
    pub worst_s: Option<f64>,
    /// The share of runs that are never discovered.
    pub undiscovered: f64,
    /// How far from that the model admits the true share to be, if it follows the latency.
    #[serde(default)]
    pub undiscovered_error: Option<f64>,
    /// The share of runs in which one neighbour blocks the target for ever.
    pub persistent_collision: f64,
    /// The share of all runs discovered by each deadline. Empty if there is no distribution.
    pub within: Vec<f64>,
    /// How far from each of those the model admits the true share to be.
    #[serde(default)]
    pub within_errors: Vec<f64>,
    /// With `until: Horizon`, the share of the target's events with a PDU received. With no target,
    /// it is pooled over the pairs of nodes.
    pub events_heard: Option<f64>,
    /// How far from that the model admits the true share to be.
    pub events_heard_error: f64,
    /// The share of its messages with an event heard, if it sends any.
    pub messages_heard: Option<Share>,
    /// The share of its events that each scanner hears. Empty if that is not predicted.
    pub by_scanner: Vec<Share>,
    /// The gaps between those that are heard.
    pub gaps: Option<PredictedGaps>,
    /// The devices of an inventory, or the pairs of nodes, that are found by each deadline. Empty
    /// if that is not predicted.
    pub found: Vec<FoundShare>,
    /// Where on a site's floor those devices are found, if that is predicted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub map: Option<PredictedMap>,
    /// Why a site's share found is predicted and its map is not, in a sentence.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unmapped: Option<String>,
    /// As how many independent trials a run's devices count, if that is known to be more than one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trials_a_run: Option<f64>,
    /// With `until: Connected`, what becomes of the attempts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub connection: Option<PredictedConnection>,
    /// If the slowest runs are beyond the model, the time at which the distribution stops. There is
    /// then no mean.
    pub followed_s: Option<f64>,
    /// Why there is no mean, in a sentence, unless that is because no run is ever discovered.
    pub left_out: Option<String>,
    /// Which shares near 1 leave a rest that is not known to a fifth, in a sentence.
    #[serde(default)]
    pub unknown_tail: Option<String>,
    /// How far the true distribution may lie from the predicted one, if there is one.
    pub band: Option<Band>,
    /// Rising (seconds, share discovered by then), for plots.
    pub curve: Vec<(f64, f64)>,
    /// The distribution in full. It is large, so a study drops it once the verdict is given.
    pub distribution: Option<Distribution>,
}

impl Prediction {
    /// Whether it follows every run to its end.
    pub fn is_whole(&self) -> bool {
        self.left_out.is_none()
    }

    /// `undiscovered`, or zero where the model met no such run and only cannot rule one out.
    pub fn met_undiscovered(&self) -> f64 {
        if self.undiscovered > LEAST_SHARE { self.undiscovered } else { 0.0 }
    }

    /// `within`, each with its error.
    pub fn shares_within(&self) -> impl Iterator<Item = Share> {
        self.within.iter().zip(&self.within_errors).map(|(&share, &error)| Share { share, error })
    }

    pub(crate) fn set_events_heard(&mut self, heard: Share) {
        // With no latency, the tolerance is that of this figure.
        if self.distribution.is_none() && heard.share > 0.0 {
            self.tolerance = (heard.error / heard.share).min(1.0);
        }
        self.events_heard_error = heard.error;
        self.events_heard = Some(heard.share);
    }

    pub(crate) fn of(method: &str, solution: Solution) -> Self {
        let Solution { found, mean, error, exact, worst, followed, distribution } = solution;
        let worst_s = worst.filter(|_| found > 0.0).map(|worst| worst / MICROS_A_SECOND);
        // The distribution's straight lines can end a little after the exact worst case.
        let quantile =
            |share| distribution.quantile(share).map(|time| time.min(worst_s.unwrap_or(time)));
        Self {
            method: method.to_owned(),
            exact,
            tolerance: error,
            mean_s: (found > 0.0 && followed.is_none()).then_some(mean / MICROS_A_SECOND),
            std_dev_s: distribution
                .moments_within(f64::MAX)
                .filter(|_| followed.is_none())
                .map(|(_, std_dev)| std_dev),
            p50_s: quantile(0.5),
            p90_s: quantile(0.9),
            p99_s: quantile(0.99),
            worst_s,
            undiscovered: if found > SURELY_FOUND { 0.0 } else { 1.0 - found },
            followed_s: followed.map(|time| time / MICROS_A_SECOND),
            left_out: followed.map(|_| {
                "The mean rests on runs that are too slow or too rare for the model, so it gives only the distribution up to the horizon.".to_owned()
            }),
            band: Some(distribution.band),
            curve: distribution.curve(),
            distribution: Some(distribution),
            ..Self::default()
        }
    }
}
