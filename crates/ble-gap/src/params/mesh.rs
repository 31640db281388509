//! The settings of a group of nodes in a mesh.

use ble_des_core::{Duration, NodeId};
use serde::Serialize;

use super::{Host, NodeGroup, Setup};
use crate::mesh::MeshSettings;

/// A mesh warms up for no longer than this, unless it is told to.
const LONGEST_WARM_UP: Duration = Duration::from_secs(60);
/// Queues that are always busy get the time to fill this many times over.
const QUEUE_FILLINGS: f64 = 2.0;

/// A group's `mesh`.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Mesh {
    /// How its nodes send.
    pub settings: MeshSettings,
    /// Those of them that relay, in order, unless all may.
    pub relays: Option<Vec<NodeId>>,
}

impl Mesh {
    /// The settings of a `mesh` that gives none.
    pub const USUAL: MeshSettings = MeshSettings {
        events: 3,
        relay_events: 3,
        shortest_delay: Duration::ZERO,
        longest_delay: Duration::ZERO,
        ttl: 7,
        queue: 32,
        cache: 32,
        every: None,
    };

    /// Whether one of its nodes relays.
    pub fn is_relay(&self, node: NodeId) -> bool {
        self.settings.relay_events > 0
            && self.relays.as_ref().is_none_or(|relays| relays.binary_search(&node).is_ok())
    }

    /// The settings of one of its nodes.
    pub fn of_node(&self, node: NodeId) -> MeshSettings {
        let relay_events = if self.is_relay(node) { self.settings.relay_events } else { 0 };
        MeshSettings { relay_events, ..self.settings }
    }
}

impl NodeGroup {
    /// Its `mesh`, if it has one.
    pub fn mesh(&self) -> Option<&Mesh> {
        match &self.host {
            Some(Host::Mesh(mesh)) => Some(mesh),
            _ => None,
        }
    }

    /// How many of its nodes are relays of a mesh.
    pub fn relays(&self) -> u32 {
        let mesh = self.mesh().filter(|mesh| mesh.settings.relay_events > 0);
        mesh.map_or(0, |mesh| mesh.relays.as_ref().map_or(self.count, |all| all.len() as u32))
    }
}

impl Setup {
    /// Each group that has a `mesh` and any node, with that.
    pub fn meshes(&self) -> impl Iterator<Item = (&NodeGroup, &Mesh)> {
        let groups = self.nodes.iter().filter(|group| group.count > 0);
        groups.filter_map(|group| Some((group, group.mesh()?)))
    }

    /// Whether any node is in a mesh.
    pub fn has_mesh(&self) -> bool {
        self.meshes().next().is_some()
    }

    /// How many messages of background traffic begin in a second.
    pub fn background_rate(&self) -> f64 {
        let rate = |(group, mesh): (&NodeGroup, &Mesh)| {
            Some(f64::from(group.count) / mesh.settings.every?.as_secs_f64())
        };
        self.meshes().filter_map(rate).sum()
    }

    /// For about how many seconds so many events keep a node of a group from its next message.
    pub fn sending_time(&self, group: &NodeGroup, events: u32) -> f64 {
        self.advertisers_of(group).map_or(0.0, |it| f64::from(events) / it.mean_rate())
    }

    /// How long the background traffic takes to settle: until a flood has used up its TTL, and for
    /// as long again as the queues need at their load.
    pub fn settling_time(&self) -> Duration {
        let rate = self.background_rate();
        let sources = self.meshes().filter(|(_, mesh)| mesh.settings.every.is_some());
        let Some(ttl) = sources.map(|(_, mesh)| mesh.settings.ttl).max() else {
            return Duration::ZERO;
        };
        let relays: u32 = self.meshes().map(|(group, _)| group.relays()).sum();
        let hops = f64::from(u32::from(ttl).clamp(1, relays + 1));
        let seconds = self.meshes().map(|(group, mesh)| {
            let MeshSettings { events, relay_events, longest_delay, queue, .. } = mesh.settings;
            let sending = self.sending_time(group, events.max(relay_events));
            let hop = sending + longest_delay.max(group.guard).as_secs_f64();
            let load = (rate * hop).min(1.0);
            hop * (hops + QUEUE_FILLINGS * load * f64::from(queue))
        });
        let millis = (seconds.fold(0.0, f64::max) * 1e3).ceil();
        Duration::from_millis(millis.min(LONGEST_WARM_UP.as_secs_f64() * 1e3) as u64)
    }
}
