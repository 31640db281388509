//! Sums over runs of what one run has many of: messages, gaps, scanners and devices.

use ble_des_core::Duration;
use serde::{Deserialize, Serialize};

use crate::buckets::Buckets;
use crate::connection::ConnectionSums;
use crate::flood::FloodSums;
use crate::host_sums::HostSums;
use crate::silences::SilenceSums;
use crate::site::SiteSums;

/// No real gap is this long. The horizon is no bound, since the last message may be heard after it.
const LONGEST_GAP: Duration = Duration::from_nanos(1 << 60);

/// a², ab and b², whose sums over runs give a variance. Saved work stores them in this order.
pub(crate) fn products(a: u64, b: u64) -> [u128; 3] {
    [(a, a), (a, b), (b, b)].map(|(a, b)| u128::from(a) * u128::from(b))
}

/// Adds each of `more` to the sum at the same index.
pub(crate) fn add_each(sums: &mut [u128], more: &[u128]) {
    sums.iter_mut().zip(more).for_each(|(sum, more)| *sum = sum.saturating_add(*more));
}

/// The same for sums of any kind, which grow to hold all of `more`.
pub(crate) fn add_all<T: Clone + Default>(sums: &mut Vec<T>, more: &[T], add: fn(&mut T, &T)) {
    sums.resize(sums.len().max(more.len()), T::default());
    sums.iter_mut().zip(more).for_each(|(sum, more)| add(sum, more));
}

pub(crate) fn add_counts(sums: &mut Vec<u64>, more: &[u64]) {
    add_all(sums, more, |sum, more| *sum = sum.saturating_add(*more));
}

/// The share of trials that succeed, over many runs. The trials of one run are not independent,
/// so its error is worked out from the spread between runs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ratio {
    /// How many succeeded.
    pub hits: u128,
    /// How many there were.
    pub trials: u128,
    /// The sums, over the runs, of trials², trials × hits and hits².
    pub(crate) products: [u128; 3],
}

impl Ratio {
    /// The ratio of a single run.
    pub(crate) fn of(hits: u64, trials: u64) -> Self {
        Self { hits: hits.into(), trials: trials.into(), products: products(trials, hits) }
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.hits = self.hits.saturating_add(other.hits);
        self.trials = self.trials.saturating_add(other.trials);
        add_each(&mut self.products, &other.products);
    }

    /// The share, which is zero without a trial.
    pub fn share(&self) -> f64 {
        self.hits as f64 / self.trials.max(1) as f64
    }

    /// The sum over the runs of (hits - share × trials)². Rounding could take it below zero.
    fn squares_around(&self, share: f64) -> f64 {
        let [trials_squared, cross, hits_squared] = self.products.map(|sum| sum as f64);
        (hits_squared - 2.0 * share * cross + share * share * trials_squared).max(0.0)
    }

    /// The standard error of `hits`, if the true share were this.
    pub fn spread_around(&self, share: f64) -> f64 {
        self.squares_around(share).sqrt()
    }

    /// The share's standard error, given how many `runs` were summed.
    pub fn error(&self, runs: u64) -> Option<f64> {
        let spread = self.squares_around(self.share());
        (runs > 1 && self.trials > 0)
            .then(|| (spread * runs as f64 / (runs as f64 - 1.0)).sqrt() / self.trials as f64)
    }
}

/// What is summed over runs beside their outcomes: with `until: Horizon`, `All`, `AllPairs`,
/// `Connected` or `Delivered`, or with a protocol.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pooled {
    /// How many runs were summed. Version 1 of the saved format has no such sums, so this can be
    /// fewer than the tally's runs.
    pub(crate) runs: u64,
    /// The target's messages that were heard.
    pub messages: Ratio,
    /// Its events that each scanner heard.
    pub by_scanner: Vec<Ratio>,
    /// The gaps that are within each deadline.
    pub gaps_within: Vec<Ratio>,
    /// The lengths of all gaps.
    pub(crate) gaps: Buckets,
    /// The silences, which have no bias from a run's two ends.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) silences: Option<SilenceSums>,
    /// The devices, or the ordered pairs, that were found by each deadline.
    pub found_within: Vec<Ratio>,
    /// How many of each group were found: all groups by the first deadline, then by the next.
    pub(crate) found_by_group: Vec<u128>,
    /// The times at which devices were found.
    pub(crate) found: Buckets,
    /// The unordered pairs of nodes that were found one way or both, by each deadline.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub either_within: Vec<Ratio>,
    /// Those that were found every way that their roles allow.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub both_within: Vec<Ratio>,
    /// What the protocols have counted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) hosts: Option<HostSums>,
    /// What the initiators have done.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) connection: Option<ConnectionSums>,
    /// Where an inventory's devices were missed, and when those that move were found.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) site: Option<SiteSums>,
    /// How the message of `until: Delivered` spread.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) flood: Option<FloodSums>,
}

impl Pooled {
    /// With `until: Connected`, the connection requests that failed, out of all.
    pub fn failed_requests(&self) -> Option<Ratio> {
        Some(self.connection.as_ref()?.requests)
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.runs += other.runs;
        self.messages.add(&other.messages);
        add_all(&mut self.by_scanner, &other.by_scanner, Ratio::add);
        add_all(&mut self.gaps_within, &other.gaps_within, Ratio::add);
        add_all(&mut self.found_within, &other.found_within, Ratio::add);
        self.found_by_group.resize(self.found_by_group.len().max(other.found_by_group.len()), 0);
        add_each(&mut self.found_by_group, &other.found_by_group);
        self.gaps.add(&other.gaps);
        self.found.add(&other.found);
        add_all(&mut self.either_within, &other.either_within, Ratio::add);
        add_all(&mut self.both_within, &other.both_within, Ratio::add);
        if let Some(more) = &other.silences {
            self.silences.get_or_insert_default().add(more);
        }
        if let Some(more) = &other.hosts {
            self.hosts.get_or_insert_default().add(more);
        }
        if let Some(more) = &other.connection {
            self.connection.get_or_insert_default().add(more);
        }
        if let Some(more) = &other.site {
            self.site.get_or_insert_default().add(more);
        }
        if let Some(more) = &other.flood {
            self.flood.get_or_insert_default().add(more);
        }
    }

    /// Whether sums that were read from a file can be those of so many runs and deadlines.
    pub(crate) fn is_possible(&self, runs: u64, deadlines: usize, horizon: Duration) -> bool {
        let within =
            [&self.gaps_within, &self.found_within, &self.either_within, &self.both_within];
        let mut ratios =
            within.into_iter().flatten().chain(&self.by_scanner).chain([&self.messages]);
        self.runs <= runs
            && within.iter().all(|list| list.is_empty() || list.len() == deadlines)
            && ratios.all(|ratio| ratio.hits <= ratio.trials)
            && self.gaps.are_within(LONGEST_GAP)
            && self.found.are_within(horizon)
            && self.silences.as_ref().is_none_or(|it| it.is_possible(self.runs, deadlines, horizon))
            && self.hosts.as_ref().is_none_or(|hosts| hosts.is_possible(self.runs))
            && self.connection.as_ref().is_none_or(|sums| sums.is_possible(self.runs))
            && self.site.as_ref().is_none_or(|sums| sums.is_possible(self.runs, horizon))
            && self.flood.as_ref().is_none_or(|sums| sums.is_possible(self.runs, horizon))
    }
}
