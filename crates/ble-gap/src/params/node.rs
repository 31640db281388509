//! The settings of devices that have one radio for both roles.
//!
//! A node's scanner is one of the setup's scanners, and its advertiser one of the crowd. They come
//! after the plain ones, in the nodes' order. This file holds what ties the two together.

use ble_des_core::{Actor, DeviceId, Duration, Instant, NodeId, Peer, ScannerId};
use ble_phy::{Charge, Radio};
use serde::Serialize;

use super::{CrowdGroup, Mesh, Ppm, Scanner, Setup, Until};
use crate::host::{Parameters, Protocol, SharedProtocol};
use crate::mesh::Flooding;

/// What a node's scanner gives up for its own events.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub enum Yields {
    /// The PDUs that overlap their spans.
    #[default]
    Span,
    /// Every window that overlaps one.
    Window,
}

/// The protocol of a group of nodes.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Host {
    /// A user's.
    Custom {
        /// Its code.
        protocol: SharedProtocol,
        /// What the scenario tells it.
        parameters: Parameters,
    },
    /// Bluetooth Mesh.
    Mesh(Mesh),
}

impl Host {
    /// What messages call it.
    pub fn name(&self) -> &str {
        match self {
            Self::Custom { protocol, .. } => protocol.name(),
            Self::Mesh(_) => "mesh",
        }
    }

    /// What the scenario tells it.
    pub fn parameters(&self) -> &Parameters {
        static NONE: Parameters = Parameters::new(Vec::new());
        match self {
            Self::Custom { parameters, .. } => parameters,
            Self::Mesh(_) => &NONE,
        }
    }

    /// Its state for one node and run.
    pub fn make(&self, node: NodeId) -> Box<dyn Protocol> {
        match self {
            Self::Custom { protocol, .. } => protocol.make(),
            Self::Mesh(mesh) => Box::new(Flooding::new(mesh.of_node(node))),
        }
    }
}

/// Where the advertisers of a group of nodes stand among all the advertisers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct NodeAdvertisers {
    /// The place of their group in the crowd.
    pub group: usize,
    /// The first of them.
    pub first: DeviceId,
}

/// Nodes that share their settings.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct NodeGroup {
    /// The first of them.
    pub first: NodeId,
    /// How many there are.
    pub count: u32,
    /// Their advertisers, if they have any.
    pub advertisers: Option<NodeAdvertisers>,
    /// The first of their scanners, if they have any.
    pub first_scanner: Option<ScannerId>,
    /// How long before and after its own event a node's radio is taken.
    pub guard: Duration,
    /// What its scanner gives up for that.
    pub yields: Yields,
    /// How far its clock may be off. Both of its roles have the same figure.
    pub clock_ppm: Ppm,
    /// Its protocol. With none, both roles run steadily.
    pub host: Option<Host>,
    /// How long before zero that starts, by its own clock.
    #[serde(skip_serializing_if = "Duration::is_zero")]
    pub warm_up: Duration,
    /// Its currents. Neither of its roles has any.
    #[serde(skip)]
    pub radio: Option<Radio>,
    /// Its battery's capacity.
    #[serde(skip)]
    pub battery: Option<Charge>,
}

/// One node, and its roles.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct NodeRoles {
    /// The node.
    pub id: NodeId,
    /// The place of its group among the `nodes`.
    pub group: usize,
    /// Its advertiser, if it has one.
    pub device: Option<DeviceId>,
    /// Its scanner, if it has one.
    pub scanner: Option<ScannerId>,
}

impl NodeGroup {
    /// The `guard` of a group that gives none.
    pub const DEFAULT_GUARD: Duration = Duration::from_micros(300);

    /// Their numbers.
    pub fn ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (self.first.0..self.first.0 + self.count).map(NodeId)
    }

    /// Whether they follow a user's protocol.
    pub fn has_custom_protocol(&self) -> bool {
        matches!(self.host, Some(Host::Custom { .. }))
    }

    /// How many of them advertise: all or none.
    pub fn advertising(&self) -> u32 {
        self.advertisers.map_or(0, |_| self.count)
    }

    /// How many of them scan: all or none.
    pub fn scanning(&self) -> u32 {
        self.first_scanner.map_or(0, |_| self.count)
    }

    /// Whether they have both roles, which then share the radio.
    pub fn has_both_roles(&self) -> bool {
        self.advertisers.is_some() && self.first_scanner.is_some()
    }

    /// Before this, their scanners do not listen, and nothing that is over need be sent.
    pub fn active_from(&self) -> Instant {
        if self.warm_up.is_zero() { Instant::ZERO } else { Instant::MIN }
    }

    /// The member at this place in the group, which is itself at `group` among the `nodes`.
    fn member(&self, group: usize, place: u32) -> NodeRoles {
        NodeRoles {
            id: NodeId(self.first.0 + place),
            group,
            device: self.advertisers.map(|it| DeviceId(it.first.0 + place)),
            scanner: self.first_scanner.map(|first| ScannerId(first.0 + place)),
        }
    }

    /// The place in the group of the node that has this role, if one has.
    fn place_of(&self, role: Actor) -> Option<u32> {
        let place = match role {
            Actor::Device(device) => device.0.checked_sub(self.advertisers?.first.0),
            Actor::Scanner(scanner) => scanner.0.checked_sub(self.first_scanner?.0),
        };
        place.filter(|place| *place < self.count)
    }
}

impl Setup {
    /// How many nodes there are.
    pub fn node_count(&self) -> u32 {
        self.nodes.last().map_or(0, |last| last.first.0 + last.count)
    }

    /// Whether there is any node.
    pub fn has_nodes(&self) -> bool {
        self.node_count() > 0
    }

    /// Whether any node follows a protocol: a user's, or that of a mesh.
    pub fn has_protocol(&self) -> bool {
        self.nodes.iter().any(|group| group.count > 0 && group.host.is_some())
    }

    /// Whether any follows a user's.
    pub fn has_custom_protocol(&self) -> bool {
        self.nodes.iter().any(|group| group.count > 0 && group.has_custom_protocol())
    }

    /// How long before zero its first protocol starts.
    pub fn warm_up(&self) -> Duration {
        let groups = self.nodes.iter().filter(|group| group.count > 0);
        groups.map(|group| group.warm_up).max().unwrap_or_default()
    }

    /// Whether its figures are about ordered pairs of nodes: one that scans, and another that
    /// advertises.
    pub fn measures_pairs(&self) -> bool {
        self.until == Until::AllPairs || (self.until == Until::Horizon && !self.has_target())
    }

    /// How many such pairs there are.
    pub fn pairs(&self) -> u64 {
        self.nodes.iter().map(|group| self.pairs_that_seek(group)).sum()
    }

    /// How many unordered pairs can be found both ways: those of nodes that both have both roles.
    pub fn two_way_pairs(&self) -> u64 {
        let with_both = self.nodes.iter().filter(|group| group.has_both_roles());
        let with_both: u64 = with_both.map(|group| u64::from(group.count)).sum();
        with_both * with_both.saturating_sub(1) / 2
    }

    /// How many ordered pairs have their advertiser in a group.
    pub fn pairs_that_seek(&self, group: &NodeGroup) -> u64 {
        let scanning: u64 = self.nodes.iter().map(|it| u64::from(it.scanning())).sum();
        // No node discovers itself.
        let others = scanning.saturating_sub(group.has_both_roles().into());
        u64::from(group.advertising()) * others
    }

    /// Each group that has such pairs with a group of advertisers, that group, and how many.
    pub fn pairs_of_groups(&self) -> impl Iterator<Item = (&NodeGroup, &NodeGroup, u64)> {
        let each = self.nodes.iter().flat_map(move |scanning| {
            self.nodes.iter().map(move |advertising| {
                let own = u32::from(std::ptr::eq(scanning, advertising));
                let others = advertising.advertising().saturating_sub(own);
                (scanning, advertising, u64::from(scanning.scanning()) * u64::from(others))
            })
        });
        each.filter(|(.., pairs)| *pairs > 0)
    }

    /// How many pairs can never be found, by their scanners' `phy` and `aux_slots` alone.
    pub fn deaf_pairs(&self) -> u64 {
        let deaf = self.pairs_of_groups().filter_map(|(scanning, advertising, pairs)| {
            let device = &self.advertisers_of(advertising)?.advertiser;
            self.scanner_of(scanning)?.deafness(device).map(|_| pairs)
        });
        deaf.sum()
    }

    /// The advertisers of a group of nodes, if they have any.
    pub fn advertisers_of(&self, group: &NodeGroup) -> Option<&CrowdGroup> {
        self.crowd.get(group.advertisers?.group)
    }

    /// The settings of the first scanner of a group of nodes, if it has one. The others differ only
    /// in their places, and in whose radio they share.
    pub fn scanner_of(&self, group: &NodeGroup) -> Option<&Scanner> {
        self.scanners.get(group.first_scanner?.index()).filter(|_| group.count > 0)
    }

    /// The groups of the crowd that are not of nodes.
    pub fn plain_crowd(&self) -> &[CrowdGroup] {
        let first = self.nodes.iter().find_map(|group| group.advertisers);
        &self.crowd[..first.map_or(self.crowd.len(), |it| it.group)]
    }

    /// The scanners that are not of nodes.
    pub fn plain_scanners(&self) -> &[Scanner] {
        let first = self.nodes.iter().find_map(|group| group.first_scanner);
        &self.scanners[..first.map_or(self.scanners.len(), ScannerId::index)]
    }

    /// Every node, in order.
    pub fn each_node(&self) -> impl Iterator<Item = NodeRoles> {
        let groups = self.nodes.iter().enumerate();
        groups.flat_map(|(index, group)| {
            (0..group.count).map(move |place| group.member(index, place))
        })
    }

    /// A node by its number, if there is one.
    pub fn node(&self, id: NodeId) -> Option<NodeRoles> {
        let index = self.nodes.partition_point(|group| group.first.0 + group.count <= id.0);
        let group = self.nodes.get(index)?;
        Some(group.member(index, id.0 - group.first.0))
    }

    /// The node that has this role, unless it is a plain advertiser or scanner.
    pub fn node_of(&self, role: Actor) -> Option<NodeRoles> {
        let mut groups = self.nodes.iter().enumerate();
        groups.find_map(|(index, group)| Some(group.member(index, group.place_of(role)?)))
    }

    /// The radio that has this role, as users know it.
    pub fn peer(&self, role: Actor) -> Peer {
        self.node_of(role).map_or(role.plain_peer(), |node| Peer::Node(node.id))
    }

    /// One role of a radio, if there is such a radio. That is its advertiser, if it has one.
    pub fn role_of(&self, peer: Peer) -> Option<Actor> {
        let role = match peer {
            Peer::Node(id) => {
                let node = self.node(id)?;
                return node.device.map(Actor::Device).or(node.scanner.map(Actor::Scanner));
            }
            Peer::Target if self.has_target() => Actor::Device(DeviceId::TARGET),
            Peer::Neighbour(number) if u64::from(number) <= self.neighbours() => {
                Actor::Device(DeviceId(number))
            }
            Peer::Scanner(number) if (number as usize) < self.scanners.len() => {
                Actor::Scanner(ScannerId(number))
            }
            _ => return None,
        };
        (self.peer(role) == peer).then_some(role)
    }
}
