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
        let recipients = self.recipients.iter().map(|id| self.progress[id.index()]);
        let maps = self.sums.missed.chunks_mut(self.recipients.len().max(1));
        for (missed, time) in maps.zip(&self.times) {
            for (runs, node) in missed.iter_mut().zip(recipients.clone()) {
                *runs += u64::from(node.arrival.is_none_or(|it| it.at > *time));
            }
        }
        let mut arrivals: Vec<_> = recipients.clone().filter_map(|node| node.arrival).collect();
        // No hop is empty before the last, since each node has it from one at the hop before.
        arrivals.sort_unstable_by_key(|arrival| arrival.hop);
        let hops = arrivals.chunk_by(|a, b| a.hop == b.hop).map(|arrivals| {
            HopSums::of(arrivals.iter().map(|arrival| arrival.at.since(Instant::ZERO)))
        });
        let of_recipients = |nodes: usize| Ratio::of(nodes as u64, self.recipients.len() as u64);
        self.sums.add(&FloodSums {
            runs: 1,
            reached: of_recipients(arrivals.len()),
            collided: of_recipients(recipients.filter(|node| node.has_collided).count()),
            events: Ratio::of(self.events, 1),
            hops: hops.collect(),
            ..FloodSums::default()
        });
    }

    pub(crate) fn sums(&self) -> &FloodSums {
        &self.sums
    }
}
