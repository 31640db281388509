//! The radio events and their total order.

use crate::{DeviceId, Instant, ScannerId};

/// What happens. At one instant, edges take effect in the order listed here.
///
/// That order is the model's rule for ties. A PDU that ends as another starts is gone first, so
/// touching is no overlap. A PDU ends before a window closes and starts after one opens, so a
/// window includes both of its ends. A PDU that ends as a pause starts is not touched by it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Edge {
    /// A PDU leaves the air.
    PduEnd,
    /// An AUX packet leaves the air. It has edges of its own, since its sender may have a PDU on
    /// air too.
    AuxEnd,
    /// A scanner stops listening.
    WindowClose,
    /// A scanner starts listening.
    WindowOpen,
    /// Something else takes a scanner's radio.
    PauseStart,
    /// A PDU goes on air.
    PduStart,
    /// An AUX packet goes on air.
    AuxStart,
}

/// Whose radio it happens to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Actor {
    /// An advertiser.
    Device(DeviceId),
    /// A scanner.
    Scanner(ScannerId),
}

/// A radio event. Events are ordered by time, then edge, then actor, so the order in which they
/// were scheduled never matters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Event {
    /// When it happens.
    pub at: Instant,
    /// What happens.
    pub edge: Edge,
    /// Whose radio it happens to.
    pub actor: Actor,
}

/// Every edge, at the index of its discriminant.
const EDGES: [Edge; 7] = [
    Edge::PduEnd,
    Edge::AuxEnd,
    Edge::WindowClose,
    Edge::WindowOpen,
    Edge::PauseStart,
    Edge::PduStart,
    Edge::AuxStart,
];

// From its lowest bit up, a rank holds the actor's number, whether that is a scanner, the edge,
// and the time.
const SCANNER_BIT: u64 = 1 << u32::BITS;
const EDGE_SHIFT: u32 = u32::BITS + 1;
const TIME_SHIFT: u32 = u64::BITS;

impl Event {
    /// One integer with the same order, which the heap compares without a branch.
    #[inline]
    pub(crate) fn rank(self) -> i128 {
        let actor = match self.actor {
            Actor::Device(device) => u64::from(device.0),
            Actor::Scanner(scanner) => SCANNER_BIT | u64::from(scanner.0),
        };
        let tie = (self.edge as u64) << EDGE_SHIFT | actor;
        i128::from(self.at.as_nanos()) << TIME_SHIFT | i128::from(tie)
    }

    #[inline]
    pub(crate) fn from_rank(rank: i128) -> Self {
        let tie = rank as u64;
        Self {
            at: Instant::from_nanos((rank >> TIME_SHIFT) as i64),
            edge: EDGES[(tie >> EDGE_SHIFT) as usize],
            actor: match tie & SCANNER_BIT {
                0 => Actor::Device(DeviceId(tie as u32)),
                _ => Actor::Scanner(ScannerId(tie as u32)),
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rank_keeps_the_event_and_its_order() {
        let actors = [
            Actor::Device(DeviceId(0)),
            Actor::Device(DeviceId(u32::MAX)),
            Actor::Scanner(ScannerId(0)),
        ];
        let mut events = Vec::new();
        for at in [-5, 0, 7].map(Instant::from_nanos) {
            for edge in EDGES {
                events.extend(actors.map(|actor| Event { at, edge, actor }));
            }
        }
        assert!(events.is_sorted());
        assert!(events.iter().map(|event| event.rank()).is_sorted());
        assert!(events.iter().all(|&e| Event::from_rank(e.rank()) == e));
    }
}
