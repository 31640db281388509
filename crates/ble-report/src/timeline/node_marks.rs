//! The marks of a picture in which each of a few nodes has lanes of its own.

use ble_des_core::Actor;
use ble_gap::params::NodeRoles;
use ble_sim::record::{Delivery, Happening, Pdu, PduKind, Record};
use ble_trace::words::{Hex, fate_phrase, message_phrase};

use super::lanes::Lane;
use super::marks::{Marks, PduMark, SentMark};

/// A packet's story shows so many bytes of a protocol's data.
const MOST_BYTES_SHOWN: usize = 31;

/// The place among some nodes of the one that has a role.
pub(super) fn place_of(nodes: &[NodeRoles], role: Actor) -> Option<usize> {
    nodes.iter().position(|node| match role {
        Actor::Device(id) => node.device == Some(id),
        Actor::Scanner(id) => node.scanner == Some(id),
    })
}

impl Marks<'_> {
    /// Takes the end of a packet. If one of the nodes sent it, it goes in that one's lanes, and its
    /// fate in those of each other that listened.
    pub(super) fn add_among(&mut self, nodes: &[NodeRoles], record: &Record<'_>) {
        let Happening::PduEnd(pdu, delivery) = record.what else { return };
        let Some(from) = place_of(nodes, record.actor) else { return };
        let kind = match pdu.kind {
            PduKind::Advertising { .. } => "PDU",
            PduKind::Aux { .. } => "AUX packet",
            PduKind::ScanRequest { .. } => "request",
            PduKind::ScanResponse { .. } => "response",
            PduKind::ConnectRequest { .. } => "connection request",
            PduKind::Link { .. } => "data packet",
        };
        let data = match record.data.split_at(record.data.len().min(MOST_BYTES_SHOWN)) {
            ([], _) => String::new(),
            (shown, []) => format!(" with data {}", Hex(shown)),
            (shown, _) => format!(" with data {}…", Hex(shown)),
        };
        let data = message_phrase(record, self.setup).map_or(data, |it| format!(" that {it}"));
        let story = format!("{kind}{data}, {}", fate_phrase(&delivery, self.setup));
        let span = pdu.start..pdu.end;
        self.sent.push(SentMark {
            place: from,
            channel: record.channel,
            span: span.clone(),
            story,
        });

        for (place, node) in nodes.iter().enumerate().filter(|(place, _)| *place != from) {
            let Some(radio) = addressee(*node, pdu) else { continue };
            let met = delivery.fates.iter().find(|(listener, _)| *listener == radio);
            let Some(&(_, fate)) = met else {
                self.unheard += 1;
                continue;
            };
            // The other radios' receptions and refusals are no part of this one's story.
            let here = Delivery { fate, received_by: &[], lost_at: &[], refusal: None, ..delivery };
            let story = format!("{}'s {kind}: {}", nodes[from].id, fate_phrase(&here, self.setup));
            let story = Some(story);
            self.pdus.push(PduMark {
                place,
                lane: Lane::of(record.channel),
                span: span.clone(),
                fate,
                story,
            });
        }
    }
}

/// The role of a node that a packet is for, if it is for any.
fn addressee(node: NodeRoles, pdu: Pdu) -> Option<Actor> {
    match pdu.kind {
        PduKind::ScanRequest { to } => node.device.filter(|own| *own == to).map(Actor::Device),
        PduKind::ScanResponse { to } => node.scanner.filter(|own| *own == to).map(Actor::Scanner),
        PduKind::Advertising { .. } | PduKind::Aux { .. } => node.scanner.map(Actor::Scanner),
        // They are between an initiator and the target, which is no node.
        PduKind::ConnectRequest { .. } | PduKind::Link { .. } => None,
    }
}
