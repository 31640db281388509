//! Where the nodes of `until: Delivered` stand, and which of them usually hear each other.

use std::collections::{BTreeSet, VecDeque};

use ble_des_core::{NodeId, RunId, Seed};
use ble_gap::params::{NodeRoles, Setup};
use ble_phy::{Dbm, Position, at_most};

use crate::prepared::PreparedPoint;

/// A node of a [`Network`].
#[derive(Debug, Clone, Copy)]
pub struct NetworkNode {
    /// Its number in the scenario.
    pub id: NodeId,
    /// Where it is at zero.
    pub position: Position,
    /// Whether it is a relay of a mesh.
    pub is_relay: bool,
}

/// The nodes that a message is for, after its origin, as they stand in the first run.
#[derive(Debug, Clone)]
pub struct Network {
    /// The origin comes first.
    pub nodes: Vec<NetworkNode>,
    /// Pairs of places in `nodes`. One of the two may send the message, and the other senses its
    /// median strength.
    pub links: BTreeSet<(usize, usize)>,
    /// Whether `links` leaves some long ones out. It never leaves a node cut off that is not.
    pub is_thinned: bool,
}

impl Network {
    /// A node keeps the links from so many of the nearest senders.
    pub const MOST_LINKS: usize = 12;

    /// That of a point, if all those nodes advertise and have places.
    pub fn of(setup: &Setup, seed: Seed) -> Option<Self> {
        let prepared = PreparedPoint::new(setup, seed);
        let paths = prepared.links(prepared.keys.run(RunId(0)));
        let roles: Vec<_> = std::iter::once(setup.origin()?).chain(setup.recipients()).collect();
        let place = |node: &NodeRoles| {
            let device = node.device?;
            let group = prepared.advertisers.group_of(device)?;
            let is_relay = setup.nodes[node.group].mesh().is_some_and(|it| it.is_relay(node.id));
            let position = paths.position(group, device)?;
            Some((NetworkNode { id: node.id, position, is_relay }, group.settings.tx_power))
        };
        let (nodes, powers): (Vec<_>, Vec<Dbm>) = roles.iter().map(place).collect::<Option<_>>()?;
        // What a user's protocol does is not known, so any of its nodes may send.
        let has_mesh = setup.has_mesh();
        let may_send = |place: usize| place == 0 || nodes[place].is_relay || !has_mesh;
        let reaches = |from: usize, to: usize| {
            let scanner = roles[to].scanner.map(|id| &setup.scanners[id.index()]);
            let [here, there] = [from, to].map(|place| nodes[place].position);
            let senses =
                |level| scanner.is_some_and(|it| it.sensitivity.is_none_or(|it| level >= it));
            from != to
                && may_send(from)
                && senses(at_most::median(&setup.path_loss, powers[from], here, there))
                && senses(setup.path_loss.median(powers[from], here.distance(there)))
        };

        let mut links = tree(nodes.len(), reaches);
        let mut is_thinned = false;
        for (to, node) in nodes.iter().enumerate() {
            let distance = |from: usize| nodes[from].position.distance(node.position).0;
            let senders = (0..nodes.len()).filter(|from| reaches(*from, to));
            let mut senders: Vec<_> = senders.map(|from| (distance(from), from)).collect();
            if senders.len() > Self::MOST_LINKS {
                senders.select_nth_unstable_by(Self::MOST_LINKS, |a, b| a.0.total_cmp(&b.0));
                senders.truncate(Self::MOST_LINKS);
                is_thinned = true;
            }
            links.extend(senders.into_iter().map(|(_, from)| (from.min(to), from.max(to))));
        }
        Some(Self { nodes, links, is_thinned })
    }
}

/// The links of the ways with fewest hops from the first node to each other.
fn tree(nodes: usize, reaches: impl Fn(usize, usize) -> bool) -> BTreeSet<(usize, usize)> {
    let mut links = BTreeSet::new();
    let mut unreached: Vec<_> = (1..nodes).collect();
    let mut senders = VecDeque::from([0]);
    while let Some(from) = senders.pop_front() {
        for to in unreached.extract_if(.., |to| reaches(from, *to)) {
            links.insert((from.min(to), from.max(to)));
            senders.push_back(to);
        }
    }
    links
}
