//! What the floods of many runs add up to.

use ble_des_core::Duration;
use serde::{Deserialize, Serialize};

use super::causes::CAUSES;
use crate::pooled::{Ratio, add_all, add_counts, add_each};

/// The nodes that had the message after one number of hops.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct HopSums {
    /// The runs that had any.
    pub(super) runs: u64,
    /// Their latencies over their number.
    pub(super) latency_ns: Ratio,
    pub(super) longest: Duration,
}

impl HopSums {
    /// Those of one run, whose nodes had these latencies.
    pub(super) fn of(latencies: impl ExactSizeIterator<Item = Duration> + Clone) -> Self {
        let total_ns = latencies.clone().map(Duration::as_nanos).fold(0, u64::saturating_add);
        Self {
            runs: 1,
            latency_ns: Ratio::of(total_ns, latencies.len() as u64),
            longest: latencies.max().unwrap_or_default(),
        }
    }

    fn add(&mut self, other: &Self) {
        self.runs = self.runs.saturating_add(other.runs);
        self.latency_ns.add(&other.latency_ns);
        self.longest = self.longest.max(other.longest);
    }
}

/// The sums of some runs with `until: Delivered`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct FloodSums {
    pub(crate) runs: u64,
    /// The recipients that had the message by the horizon.
    pub(super) reached: Ratio,
    /// Those at which a copy collided before they had one.
    pub(super) collided: Ratio,
    /// The events that held it, over the runs.
    pub(super) events: Ratio,
    /// From the first hop on.
    pub(super) hops: Vec<HopSums>,
    /// How often each recipient lacked it: all of them at the first mapped time, then at the next.
    pub(super) missed: Vec<u64>,
    /// Those that lacked it at the end, by cause. Only a mesh's own runs tell those.
    pub(super) causes: [u128; CAUSES],
    /// The most hops that it would have taken to any of those.
    pub(super) hops_needed: u32,
}

impl FloodSums {
    pub(crate) fn add(&mut self, other: &Self) {
        self.runs = self.runs.saturating_add(other.runs);
        self.reached.add(&other.reached);
        self.collided.add(&other.collided);
        self.events.add(&other.events);
        add_all(&mut self.hops, &other.hops, HopSums::add);
        add_counts(&mut self.missed, &other.missed);
        add_each(&mut self.causes, &other.causes);
        self.hops_needed = self.hops_needed.max(other.hops_needed);
    }

    /// Whether sums that were read from a file can be those of so many runs.
    pub(crate) fn is_possible(&self, runs: u64, horizon: Duration) -> bool {
        let by_hop = self.hops.iter().map(|hop| hop.latency_ns.trials);
        self.runs == runs
            && self.events.trials == u128::from(runs)
            && [self.reached, self.collided].iter().all(|it| it.hits <= it.trials)
            && by_hop.fold(0, u128::saturating_add) == self.reached.hits
            && self.hops.iter().all(|hop| hop.longest <= horizon)
            && self.missed.iter().all(|missed| *missed <= runs)
    }
}
