//! The figures of a point with `until: Delivered`.

use ble_des_core::{Duration, NANOS_A_SECOND};
use ble_gap::params::Setup;
use serde::Serialize;

use super::FloodSums;
use super::causes::Cause;
use crate::simulated::Figure;

/// How the message spread, with `until: Delivered`. Its shares are of the nodes other than the one
/// that sent it.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MeshFigures {
    /// The mean share that has it by the horizon.
    pub reached: f64,
    /// That share's standard error.
    pub reached_se: Option<f64>,
    /// The nodes that had it after one hop, after two, and so on.
    pub by_hop: Vec<Hop>,
    /// The mean number of events in which any node sent it, before or after the last had it.
    pub events_sent: f64,
    /// That mean's standard error.
    pub events_sent_se: Option<f64>,
    /// The mean number of its relays that were dropped from full queues. A trace does not tell it,
    /// nor does a protocol of your own.
    pub dropped: Option<f64>,
    /// That mean's standard error.
    pub dropped_se: Option<f64>,
    /// The mean share at which a copy collided before they had one.
    pub collided: f64,
    /// How often each node lacks it, at each of the first four deadlines, or else at the horizon.
    pub missed: Vec<MissedNodes>,
    /// Why nodes lack it at the end, if any does. Only the runs of a mesh tell that.
    pub causes: Option<MeshMissCauses>,
    /// The most hops that it would have taken to any of those.
    #[doc(hidden)]
    #[serde(skip)]
    pub hops_needed: u32,
}

/// The nodes whose first copy had come over one number of hops.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Hop {
    /// That number. Those that hear the message from its origin are at hop 1.
    pub hop: u32,
    /// How many there are in a run, as a mean.
    pub nodes: f64,
    /// Their mean latency.
    pub mean_s: f64,
    /// That mean's standard error.
    pub se_s: Option<f64>,
    /// The longest latency of any of them.
    pub max_s: f64,
}

/// How often each node lacks the message at a time.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MissedNodes {
    /// That time, or the horizon if it comes first.
    pub t_s: f64,
    /// A share of the runs for each node. The origin has none, nor has a node that it is not for.
    pub by_node: Vec<Option<f64>>,
}

/// Shares of the nodes that never had the message, by cause. They sum to 1.
///
/// A node that lies behind others that were missed has their cause.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MeshMissCauses {
    /// No chain of relays leads to it.
    pub cut_off: f64,
    /// The TTL was spent, or would have been.
    pub ttl: f64,
    /// A relay dropped the message from a full queue.
    pub queue: f64,
    /// It was in range of a sender, and a copy collided.
    pub collided: f64,
    /// It was in range of a sender, but did not listen, or the copies faded or fell to its `loss`.
    pub unheard: f64,
    /// The message was still on its way at the horizon.
    pub horizon: f64,
}

impl FloodSums {
    /// `dropped` is the figure that the mesh keeps of that.
    pub(crate) fn figures(
        &self,
        setup: &Setup,
        deadlines: &[Duration],
        dropped: Option<Figure>,
    ) -> MeshFigures {
        let runs = self.runs.max(1) as f64;
        let by_hop = (1..).zip(&self.hops).map(|(hop, sums)| Hop {
            hop,
            nodes: sums.latency_ns.trials as f64 / runs,
            mean_s: sums.latency_ns.share() / NANOS_A_SECOND,
            se_s: sums.latency_ns.error(sums.runs).map(|nanos| nanos / NANOS_A_SECOND),
            max_s: sums.longest.as_secs_f64(),
        });
        MeshFigures {
            reached: self.reached.share(),
            reached_se: self.reached.error(self.runs),
            by_hop: by_hop.collect(),
            events_sent: self.events.share(),
            events_sent_se: self.events.error(self.runs),
            dropped: dropped.map(|it| it.mean),
            dropped_se: dropped.and_then(|it| it.se),
            collided: self.collided.share(),
            missed: self.missed_nodes(setup, deadlines),
            causes: self.miss_causes(),
            hops_needed: self.hops_needed,
        }
    }

    fn missed_nodes(&self, setup: &Setup, deadlines: &[Duration]) -> Vec<MissedNodes> {
        let recipients: Vec<_> = setup.recipients().map(|node| node.id).collect();
        let maps = self.missed.chunks(recipients.len().max(1));
        let of_time = |(time, counts): (Duration, &[u64])| {
            let mut by_node = vec![None; setup.node_count() as usize];
            for (node, missed) in recipients.iter().zip(counts) {
                by_node[node.index()] = Some(*missed as f64 / self.runs as f64);
            }
            MissedNodes { t_s: time.min(setup.horizon).as_secs_f64(), by_node }
        };
        setup.mapped_times(deadlines).into_iter().zip(maps).map(of_time).collect()
    }

    fn miss_causes(&self) -> Option<MeshMissCauses> {
        let blamed = self.causes.into_iter().fold(0, u128::saturating_add);
        let share = |cause: Cause| self.causes[cause as usize] as f64 / blamed as f64;
        (blamed > 0).then(|| MeshMissCauses {
            cut_off: share(Cause::CutOff),
            ttl: share(Cause::Ttl),
            queue: share(Cause::Queue),
            collided: share(Cause::Collided),
            unheard: share(Cause::Unheard),
            horizon: share(Cause::Horizon),
        })
    }
}
