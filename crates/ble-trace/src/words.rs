//! What traces call radios, PDUs, fates and the steps of an attempt to connect.

use std::fmt;

use ble_des_core::{Actor, NodeId, Peer};
use ble_gap::mesh::Message;
use ble_gap::params::Setup;
use ble_gap::{AttemptFailure, AttemptStep, Refusal};
use ble_phy::Fate;
use ble_sim::record::{Delivery, Discovered, Happening, PduKind, Record};
use serde::{Deserialize, Serialize};

pub(super) const TARGET: &str = "target";
const NEIGHBOUR: &str = "neighbour-";
const SCANNER: &str = "scanner-";
const NODE: &str = "node-";

/// The radio that displays as this name, if any does. No such name needs escaping in any format.
pub(super) fn peer_named(name: &str) -> Option<Peer> {
    let numbered = |prefix| name.strip_prefix(prefix)?.parse().ok();
    let target = (name == TARGET).then_some(Peer::Target);
    target
        .or_else(|| numbered(NEIGHBOUR).filter(|&number| number > 0).map(Peer::Neighbour))
        .or_else(|| numbered(SCANNER).map(Peer::Scanner))
        .or_else(|| numbered(NODE).map(|number| Peer::Node(NodeId(number))))
}

/// Displays a protocol's data, with two hexadecimal digits a byte.
pub struct Hex<'a>(pub &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

/// The mesh's message that a packet holds, if a node of a mesh has sent it.
pub(super) fn mesh_message(record: &Record<'_>, setup: &Setup) -> Option<Message> {
    let message = Message::read(record.data)?;
    setup.nodes[setup.node_of(record.actor)?.group].mesh().map(|_| message)
}

/// What the sender of a PDU does with a message, such as `relays node-0's message 0, with a TTL of
/// 6`, if it holds a mesh's or the measured one.
pub fn message_phrase(record: &Record<'_>, setup: &Setup) -> Option<String> {
    let (Happening::PduStart(pdu, _) | Happening::PduEnd(pdu, _)) = record.what else {
        return None;
    };
    let is_measured = matches!(pdu.kind, PduKind::Advertising { is_measured: true, .. });
    let Some(Message { source, sequence, ttl }) = mesh_message(record, setup) else {
        return is_measured.then(|| "sends the measured message".to_owned());
    };
    let verb = if setup.peer(record.actor) == source.into() { "sends" } else { "relays" };
    Some(match is_measured {
        true => format!("{verb} the measured message of {source}, with a TTL of {ttl}"),
        false => format!("{verb} message {sequence} of {source}, with a TTL of {ttl}"),
    })
}

/// A discovery in a few words of English, which follow the name of the node that makes it.
pub fn discovery_phrase(found: Discovered, setup: &Setup) -> String {
    let device = setup.peer(Actor::Device(found.device));
    match setup.delivers() {
        true => format!("has the message from {device}"),
        false => format!("discovers {device}"),
    }
}

/// A fate as a trace spells it.
pub const fn fate_word(fate: Fate) -> &'static str {
    match fate {
        Fate::NotListening => "not_listening",
        Fate::Busy => "busy",
        Fate::TooWeak => "too_weak",
        Fate::Collided => "collided",
        Fate::Lost => "lost",
        Fate::Received => "received",
    }
}

/// The fate that a trace's word stands for.
pub(super) fn fate_named(word: &str) -> Option<Fate> {
    let all =
        [Fate::NotListening, Fate::Busy, Fate::TooWeak, Fate::Collided, Fate::Lost, Fate::Received];
    all.into_iter().find(|&fate| fate_word(fate) == word)
}

/// An initiator's step, as a trace spells it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Step {
    Due,
    Answers,
    Failed,
    GaveUp,
    CalledOff,
    Connected,
}

impl From<AttemptStep> for Step {
    fn from(step: AttemptStep) -> Self {
        match step {
            AttemptStep::Due { .. } => Self::Due,
            AttemptStep::Answers => Self::Answers,
            AttemptStep::Failed(_) => Self::Failed,
            AttemptStep::GaveUp => Self::GaveUp,
            AttemptStep::CalledOff => Self::CalledOff,
            AttemptStep::Connected => Self::Connected,
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// Why an attempt has failed, in a few words of English.
pub const fn failure_phrase(cause: AttemptFailure) -> &'static str {
    match cause {
        AttemptFailure::TimedOut => "timed out",
        AttemptFailure::ScanRequest => "spoiled by a scan request",
        AttemptFailure::OtherInitiator => "spoiled by another initiator",
        AttemptFailure::Collided => "request collided",
        AttemptFailure::Lost => "request lost",
        AttemptFailure::TooWeak => "request too weak",
        AttemptFailure::NoAnswer => "no answer at the anchors",
        _ => "failed",
    }
}

/// A version of the format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Version {
    First = 1,
    /// It adds pauses, frames, strengths at each radio, and the fates `busy` and `too_weak`.
    WithRange = 2,
    /// It adds PHYs, pointers, AUX packets and bookings.
    Extended = 3,
    /// It adds the strengths, at a device, of what overlaps a request to it.
    CapturedRequests = 4,
    /// It adds nodes, with their own events, their discoveries and their protocols' data. It also
    /// adds connecting: the steps of attempts, CONNECT_INDs and data packets.
    NodesAndConnections = 5,
    /// It adds warm-ups, in which nodes listen before zero, and a message's way from node to node.
    Floods = 6,
}

impl Version {
    /// The oldest that can tell a point's runs, so that older readers keep working.
    pub(super) fn of(setup: &Setup) -> Self {
        let is_busy = setup.has_pauses() || setup.has_dead_time();
        if setup.has_floods() {
            Self::Floods
        } else if setup.has_nodes() || setup.connects() {
            Self::NodesAndConnections
        } else if setup.captures_requests() {
            Self::CapturedRequests
        } else if setup.has_extended() || setup.has_coded_scanner() {
            Self::Extended
        } else if is_busy || setup.has_range() || setup.target.frames.get() > 1 {
            Self::WithRange
        } else {
            Self::First
        }
    }

    pub(super) fn word(self, fate: Fate) -> &'static str {
        fate_word(if (self, fate) == (Self::First, Fate::Busy) { Fate::NotListening } else { fate })
    }
}

/// A fate in a few words of English, such as `collided with neighbour-7 and 2 more`.
pub fn fate_phrase(delivery: &Delivery<'_>, setup: &Setup) -> String {
    let (verb, preposition, radios) = match delivery.fate {
        Fate::NotListening => return "nobody listening".to_owned(),
        Fate::Busy => {
            return match delivery.refusal {
                None => "scanner busy",
                Some(Refusal::NoSlot) => "no free AUX slot",
                Some(Refusal::Overlap) => "AUX time already booked",
                Some(Refusal::OwnEvent) => "AUX time taken by its own event",
            }
            .to_owned();
        }
        Fate::TooWeak => return "too weak".to_owned(),
        Fate::Collided => ("collided", "with", delivery.overlapped_by),
        Fate::Lost => ("lost", "at", delivery.lost_at),
        Fate::Received => ("received", "by", delivery.received_by),
    };
    match *radios {
        [] => verb.to_owned(),
        [only] => format!("{verb} {preposition} {}", setup.peer(only)),
        [first, second] => {
            format!("{verb} {preposition} {} and {}", setup.peer(first), setup.peer(second))
        }
        [first, ref rest @ ..] => {
            format!("{verb} {preposition} {} and {} more", setup.peer(first), rest.len())
        }
    }
}
