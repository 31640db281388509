//! The radio events and their total order.

use crate::{DeviceId, Instant, NodeId, Peer, ScannerId};

/// What happens. At one instant, edges take effect in the order listed here.
///
/// That order is the model's rule for ties. A PDU that ends as another starts is gone first, so
/// touching is no overlap. A PDU ends before a window closes and starts after one opens, so a
/// window includes both of its ends. A PDU that ends as a pause starts is not touched by it.
/// Hosts act once all has ended and before anything starts, so they can still start or stop it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Edge {
    /// A PDU leaves the air.
    PduEnd,
    /// An AUX packet leaves the air. It has edges of its own, since its sender may have a PDU on
    /// air too.
    AuxEnd,
    /// A packet of a connection ends.
    LinkEnd,
    /// A scanner stops listening.
    WindowClose,
    /// A host is told what its radio has received.
    Report,
    /// An initiator's attempt is due or over, a host's timer runs out, or what it asked for is over.
    Wake,
    /// A scanner starts listening.
    WindowOpen,
    /// Something else takes a scanner's radio.
    PauseStart,
    /// A node's own event takes its radio.
    SpanStart,
    /// A PDU goes on air.
    PduStart,
    /// An AUX packet goes on air.
    AuxStart,
    /// A packet of a connection starts.
    LinkStart,
}

/// Whose radio it happens to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Actor {
    /// An advertiser.
    Device(DeviceId),
    /// A scanner.
    Scanner(ScannerId),
}

impl Actor {
    /// Its radio as users know it, if that is no node.
    pub fn plain_peer(self) -> Peer {
        match self {
            Self::Device(DeviceId::TARGET) => Peer::Target,
            Self::Device(device) => Peer::Neighbour(device.0),
            Self::Scanner(scanner) => Peer::Scanner(scanner.0),
        }
    }
}

/// Whose event it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Owner {
    /// An advertiser's.
    Device(DeviceId),
    /// A scanner's.
    Scanner(ScannerId),
    /// That of a node's protocol.
    Host(NodeId),
}

/// An event. Events are ordered by time, then edge, then owner, so the order in which they
/// were scheduled never matters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Event {
    /// When it happens.
    pub at: Instant,
    /// What happens.
    pub edge: Edge,
    /// To whom.
    pub owner: Owner,
}

/// Every edge, at the index of its discriminant.
const EDGES: [Edge; 12] = [
    Edge::PduEnd,
    Edge::AuxEnd,
    Edge::LinkEnd,
    Edge::WindowClose,
    Edge::Report,
    Edge::Wake,
    Edge::WindowOpen,
    Edge::PauseStart,
    Edge::SpanStart,
    Edge::PduStart,
    Edge::AuxStart,
    Edge::LinkStart,
];

// From its lowest bit up, a rank holds the owner's number, whether that is a scanner, whether it is
// a host, the edge, and the time.
const SCANNER_BIT: u64 = 1 << u32::BITS;
const HOST_BIT: u64 = SCANNER_BIT << 1;
const EDGE_SHIFT: u32 = u32::BITS + 2;
const TIME_SHIFT: u32 = u64::BITS;

impl Event {
    /// One integer with the same order, which the heap compares without a branch.
    #[inline]
    pub(crate) fn rank(self) -> i128 {
        let owner = match self.owner {
            Owner::Device(device) => u64::from(device.0),
            Owner::Scanner(scanner) => SCANNER_BIT | u64::from(scanner.0),
            Owner::Host(node) => HOST_BIT | u64::from(node.0),
        };
        let tie = (self.edge as u64) << EDGE_SHIFT | owner;
        i128::from(self.at.as_nanos()) << TIME_SHIFT | i128::from(tie)
    }

    #[inline]
    pub(crate) fn from_rank(rank: i128) -> Self {
        let tie = rank as u64;
        Self {
            at: Instant::from_nanos((rank >> TIME_SHIFT) as i64),
            edge: EDGES[(tie >> EDGE_SHIFT) as usize],
            owner: match tie & (SCANNER_BIT | HOST_BIT) {
                0 => Owner::Device(DeviceId(tie as u32)),
                SCANNER_BIT => Owner::Scanner(ScannerId(tie as u32)),
                _ => Owner::Host(NodeId(tie as u32)),
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rank_keeps_the_event_and_its_order() {
        let owners = [
            Owner::Device(DeviceId(0)),
            Owner::Device(DeviceId(u32::MAX)),
            Owner::Scanner(ScannerId(0)),
            Owner::Host(NodeId(0)),
        ];
        let mut events = Vec::new();
        for at in [-5, 0, 7].map(Instant::from_nanos) {
            for edge in EDGES {
                events.extend(owners.map(|owner| Event { at, edge, owner }));
            }
        }
        assert!(events.is_sorted());
        assert!(events.iter().map(|event| event.rank()).is_sorted());
        assert!(events.iter().all(|&e| Event::from_rank(e.rank()) == e));
    }
}
