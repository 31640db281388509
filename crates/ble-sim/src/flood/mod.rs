//! The way of one message from node to node, with `until: Delivered`.

mod causes;
mod figures;
mod network;
mod sums;

pub(crate) use causes::blame;
pub use figures::{Hop, MeshFigures, MeshMissCauses, MissedNodes};
pub use network::{Network, NetworkNode};
pub(crate) use sums::FloodSums;

use std::collections::BTreeMap;

use ble_des_core::{DeviceId, Duration, Instant, ScannerId};
use ble_gap::params::Setup;

use crate::pooled::Ratio;
use sums::HopSums;

/// How a node came by the message.
#[derive(Debug, Clone, Copy)]
struct Arrival {
    at: Instant,
    /// How many nodes it was sent by on its way. That is 0 at the origin.
    hop: u32,
    /// The last of those, if it scans.
    from: Option<ScannerId>,
}

/// What has happened at one node in one run.
#[derive(Debug, Clone, Copy, Default)]
struct Progress {
    arrival: Option<Arrival>,
    /// Whether a copy collided here before it had one.
    has_collided: bool,
    has_sent: bool,
}

/// Follows the message of one run after another. Nodes go by their scanners.
#[derive(Debug, Clone)]
pub(crate) struct Flood {
    origin: Option<ScannerId>,
    recipients: Vec<ScannerId>,
    scanner_of: BTreeMap<DeviceId, ScannerId>,
    /// When the maps are taken. Nothing arrives after the horizon.
    times: Vec<Instant>,
    progress: Vec<Progress>,
    /// How many nodes hold the message, once any has.
    holders: Option<u32>,
    events: u64,
    sums: FloodSums,
}

impl Flood {
    pub(crate) fn new(setup: &Setup, deadlines: &[Duration]) -> Self {
        let times = setup.mapped_times(deadlines).into_iter();
        let times: Vec<_> = times.map(|time| Instant::ZERO + time.min(setup.horizon)).collect();
        let recipients: Vec<_> = setup.recipients().filter_map(|node| node.scanner).collect();
        let mut flood = Self {
            origin: setup.origin().and_then(|node| node.scanner),
            scanner_of: setup.each_node().filter_map(|it| it.device.zip(it.scanner)).collect(),
            progress: vec![Progress::default(); setup.scanners.len()],
            holders: None,
            events: 0,
            sums: FloodSums {
                missed: vec![0; times.len() * recipients.len()],
                ..FloodSums::default()
            },
            recipients,
            times,
        };
        flood.begin();
        flood
    }

    /// Goes to the start of the next run.
    pub(crate) fn begin(&mut self) {
        self.progress.fill(Progress::default());
        if let Some(origin) = self.origin {
            let arrival = Arrival { at: Instant::ZERO, hop: 0, from: None };
            self.progress[origin.index()].arrival = Some(arrival);
        }
        self.holders = None;
        self.events = 0;
    }

    /// A recipient has its first copy.
    pub(crate) fn arrives(&mut self, sender: DeviceId, by: ScannerId, at: Instant) {
        let from = self.scanner_of.get(&sender).copied();
        // A protocol may name a sender that never had it, which must not make a loop.
        let earlier = from.and_then(|from| self.progress[from.index()].arrival);
        let hop = earlier.map_or(0, |it| it.hop) + 1;
        self.progress[by.index()].arrival = Some(Arrival { at, hop, from: earlier.and(from) });
    }

    /// A copy has collided at a scanner.
    pub(crate) fn collides(&mut self, at: ScannerId) {
        let progress = &mut self.progress[at.index()];
        progress.has_collided |= progress.arrival.is_none();
    }

    /// A device begins an event that holds the message.
    pub(crate) fn is_sent(&mut self, by: DeviceId) {
        self.events += 1;
        if let Some(own) = self.scanner_of.get(&by) {
            self.progress[own.index()].has_sent = true;
        }
    }

    /// One more node holds the message.
    pub(crate) fn hold(&mut self) {
        *self.holders.get_or_insert(0) += 1;
    }

    /// One of those has released it.
    pub(crate) fn release(&mut self) {
        self.holders = self.holders.map(|holders| holders - 1);
    }

    /// Whether it has died out, if the nodes say when they hold it.
    #[inline]
    pub(crate) fn is_over(&self) -> Option<bool> {
        self.holders.map(|holders| holders == 0)
    }

    /// The nodes by which it came to the last that has it, from the origin on. If any lacks it, one
    /// of those follows, and best one at which a copy collided.
    pub(crate) fn longest_way(&self) -> Vec<ScannerId> {
        let arrival = |id: &ScannerId| self.progress[id.index()].arrival;
        let reached = self.origin.iter().chain(&self.recipients).filter(|id| arrival(id).is_some());
        let last = reached.max_by_key(|id| arrival(id).map(|it| it.at)).copied();
        let mut way: Vec<_> = std::iter::successors(last, |id| arrival(id)?.from).collect();
        way.reverse();
        let lacking = self.recipients.iter().filter(|id| arrival(id).is_none());
        way.extend(lacking.min_by_key(|id| !self.progress[id.index()].has_collided));
        way
    }

    /// Ends a run.
    pub(crate) fn finish(&mut self) {
        let mut hops: Vec<(u64, u64, Duration)> = Vec::new();
        let mut collided = 0;
        for (place, id) in self.recipients.iter().enumerate() {
            let Progress { arrival, has_collided, .. } = self.progress[id.index()];
            collided += u64::from(has_collided);
            for (map, time) in self.times.iter().enumerate() {
                let is_missed = arrival.is_none_or(|it| it.at > *time);
                self.sums.missed[map * self.recipients.len() + place] += u64::from(is_missed);
            }
            let Some(Arrival { at, hop, .. }) = arrival else { continue };
            let latency = at.since(Instant::ZERO);
            hops.resize(hops.len().max(hop as usize), Default::default());
            let (nodes, total_ns, longest) = &mut hops[hop as usize - 1];
            *nodes += 1;
            *total_ns = total_ns.saturating_add(latency.as_nanos());
            *longest = latency.max(*longest);
        }
        let recipients = self.recipients.len() as u64;
        let reached = hops.iter().map(|(nodes, ..)| nodes).sum();
        let of_hop = |(nodes, total_ns, longest)| HopSums {
            latency_ns: Ratio::of(total_ns, nodes),
            longest,
        };
        self.sums.add(&FloodSums {
            runs: 1,
            reached: Ratio::of(reached, recipients),
            collided: Ratio::of(collided, recipients),
            events: Ratio::of(self.events, 1),
            hops: hops.into_iter().map(of_hop).collect(),
            ..FloodSums::default()
        });
    }

    pub(crate) fn sums(&self) -> &FloodSums {
        &self.sums
    }
}
