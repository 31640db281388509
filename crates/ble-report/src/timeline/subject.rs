//! Whom a run's picture is about, and the words for that.

use ble_des_core::{Actor, DeviceId};
use ble_gap::params::{NodeRoles, Setup, Until};
use ble_scenario::wording::{counted, grouped};
use ble_trace::Ending;

use super::attempts::MOST_LANES;

/// Of more nodes than this, only two are drawn.
pub(super) const MOST_NODES_DRAWN: u32 = 4;
/// Of a message's way, only its origin and its last nodes are drawn, up to so many in all.
const LONGEST_WAY: usize = 7;

#[derive(Clone)]
pub(super) enum Subject {
    /// The target, or the device that an inventory waited for, as all the scanners meet it.
    Device(DeviceId),
    /// Some nodes, each with lanes of its own.
    Nodes(Vec<NodeRoles>),
}

impl Subject {
    /// That of a run which ends so.
    pub(super) fn of(setup: &Setup, ending: &Ending) -> Self {
        if setup.delivers() {
            let all: Vec<_> = setup.origin().into_iter().chain(setup.recipients()).collect();
            let mut nodes = if all.len() <= LONGEST_WAY { all } else { ending.way.clone() };
            if nodes.len() > LONGEST_WAY {
                nodes.drain(1..=nodes.len() - LONGEST_WAY);
            }
            return Self::Nodes(nodes);
        }
        let Some(by) = ending.awaited_by else { return Self::Device(ending.awaited) };
        let is_drawn = |node: &NodeRoles| {
            setup.node_count() <= MOST_NODES_DRAWN
                || node.device == Some(ending.awaited)
                || node.scanner == Some(by)
        };
        Self::Nodes(setup.each_node().filter(is_drawn).collect())
    }

    /// How many sets of lanes it has.
    pub(super) fn places(&self) -> usize {
        match self {
            Self::Device(_) => 1,
            Self::Nodes(nodes) => nodes.len(),
        }
    }

    /// The devices whose packets are drawn.
    pub(super) fn devices(&self) -> Vec<DeviceId> {
        match self {
            Self::Device(device) => vec![*device],
            Self::Nodes(nodes) => nodes.iter().filter_map(|node| node.device).collect(),
        }
    }

    /// The set of lanes that shows what a scanner does, if any does.
    pub(super) fn place_of(&self, scanner: Actor) -> Option<usize> {
        match self {
            Self::Device(_) => Some(0),
            Self::Nodes(nodes) => super::node_marks::place_of(nodes, scanner),
        }
    }
}

/// What the pictures of a point show, as a sentence.
pub(super) fn described(setup: &Setup) -> String {
    let nodes = u64::from(setup.node_count());
    let neighbours = setup.plain_crowd().iter().map(|group| u64::from(group.count)).sum();
    if setup.delivers() {
        let drawn = match setup.recipients().count() + 1 {
            ..=LONGEST_WAY => "All the nodes".to_owned(),
            all => format!("Of {} nodes, those on the way to the last", grouped(all as u64)),
        };
        return format!(
            "{drawn}. A node's lanes show what it sent, and what it made of the others' PDUs."
        );
    }
    if setup.measures_pairs() {
        let drawn = match nodes <= MOST_NODES_DRAWN.into() {
            true => format!("All {nodes} nodes"),
            false => format!("Of {} nodes, only the pair that the run waited for", grouped(nodes)),
        };
        let others = neighbours + u64::from(setup.has_target());
        let among =
            (others > 0).then(|| format!(", among {}", counted(others, "other advertiser")));
        return format!(
            "{drawn}{}. A node's lanes show what it sent, and what it made of the others' PDUs.",
            among.unwrap_or_default()
        );
    }
    let drawn = if setup.until == Until::All {
        "The PDUs of the device that the inventory waited for"
    } else if setup.connects() {
        "The target's PDUs and the attempts to connect to it"
    } else if setup.target.frames.get() > 1 {
        "The target's PDUs of the kind of frame that counts"
    } else {
        "The target's PDUs"
    };
    let scanners = setup.plain_scanners().len() as u64;
    let advertiser = if setup.has_target() || setup.has_nodes() { "neighbour" } else { "device" };
    let radios = [(nodes, "node"), (scanners, "scanner"), (neighbours, advertiser)];
    // A picture with no nodes says even that there is no neighbour.
    let told =
        radios.into_iter().filter(|(count, kind)| *count > 0 || (nodes == 0 && *kind != "node"));
    let told: Vec<_> = told.map(|(count, kind)| counted(count, kind)).collect();
    let initiators = setup.initiators().count();
    let left_out = (initiators > MOST_LANES).then(|| {
        format!(" Of {} initiators, {MOST_LANES} have lanes.", grouped(initiators as u64))
    });
    format!("{drawn}, with {}.{}", told.join(" and "), left_out.unwrap_or_default())
}
