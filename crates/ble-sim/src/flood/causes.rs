//! Why a mesh's message has not come to some of its nodes.
//!
//! The message is carried on, in thought, from the nodes that have it. A node that lacks it gets
//! the cause at the first place on its shortest way where the message really stopped.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ble_des_core::{DeviceId, ScannerId};
use ble_gap::{Audiences, Links};

use super::Flood;
use crate::prepared::PreparedPoint;

/// As in [`super::MeshMissCauses`]. Of two ways with equally many hops, the cause that stands first
/// here counts. Saved sums are in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cause {
    Collided,
    Unheard,
    Horizon,
    Queue,
    Ttl,
    CutOff,
}

pub(super) const CAUSES: usize = Cause::CutOff as usize + 1;

/// A node that sent the message, or could have.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Sender {
    hop: u32,
    /// Why it did not, unless it did.
    stop: Option<Cause>,
    device: DeviceId,
}

/// Counts the cause for each node that lacks the message, at the end of a run of a mesh.
pub(crate) fn blame(
    flood: &mut Flood,
    prepared: &PreparedPoint<'_>,
    links: Links<'_>,
    audiences: &mut Audiences<'_>,
) {
    let setup = prepared.setup;
    let Some(mesh) = setup.carriers().next().and_then(|group| group.mesh()) else { return };
    let most_hops = u32::from(mesh.settings.ttl).max(1);
    let mut is_lacking = vec![false; flood.progress.len()];
    for id in &flood.recipients {
        is_lacking[id.index()] = flood.progress[id.index()].arrival.is_none();
    }
    let mut lacking = is_lacking.iter().filter(|it| **it).count();
    let sender = |id: ScannerId, hop, stop| {
        let node = prepared.node_of_scanner(id)?;
        let passes_on = hop == 0 || setup.nodes[node.group].mesh()?.is_relay(node.id);
        passes_on.then_some(Reverse(Sender { hop, stop, device: node.device? }))
    };

    let unsent = if flood.is_over() == Some(true) { Cause::Queue } else { Cause::Horizon };
    let nodes = flood.origin.iter().chain(&flood.recipients).filter(|_| lacking > 0);
    let reached = nodes.filter_map(|&id| {
        let progress = flood.progress[id.index()];
        sender(id, progress.arrival?.hop, (!progress.has_sent).then_some(unsent))
    });
    let mut senders: BinaryHeap<_> = reached.collect();
    while let Some(Reverse(Sender { hop, stop, device })) = senders.pop()
        && lacking > 0
    {
        let Some(group) = prepared.advertisers.group_of(device) else { continue };
        for id in audiences.in_range(links, group, device, &is_lacking) {
            let cause = match stop {
                _ if hop >= most_hops => Cause::Ttl,
                Some(cause) => cause,
                None if unsent == Cause::Horizon => Cause::Horizon,
                None if flood.progress[id.index()].has_collided => Cause::Collided,
                None => Cause::Unheard,
            };
            flood.sums.causes[cause as usize] += 1;
            flood.sums.hops_needed = flood.sums.hops_needed.max(hop + 1);
            is_lacking[id.index()] = false;
            lacking -= 1;
            senders.extend(sender(id, hop + 1, Some(cause)));
        }
    }
    flood.sums.causes[Cause::CutOff as usize] += lacking as u128;
}
