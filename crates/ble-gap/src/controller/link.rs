//! The first packets of a connection, from the CONNECT_IND to the first answer or the sixth anchor.

use ble_des_core::{Actor, Instant, ScannerId};
use ble_phy::airtime::EMPTY_PDU;
use ble_phy::{Channel, Fate, Phy};

use super::Request;
use crate::params::Connect;
use crate::{AttemptFailure, PduId, Role, Transmission};

/// A link's draws are addressed as later PDUs of the event that it began in.
const FIRST_SLOT: u8 = Channel::PRIMARY.len() as u8;

/// An empty packet on a data channel.
#[derive(Debug, Clone, Copy)]
pub struct LinkPacket {
    /// When and where it is on air.
    pub sent: Transmission,
    /// Addresses its draws.
    pub id: PduId,
    /// A request from the initiator, or the target's response.
    pub role: Role,
    /// Who it is for.
    pub to: Actor,
    /// Whether that listens. A target that has missed the CONNECT_IND does not.
    pub is_awaited: bool,
    /// Its anchor, from 0.
    pub anchor: u8,
}

/// Who sends next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Turn {
    Initiator,
    Target,
}

/// What has become of a link.
pub(super) enum Progress {
    GoesOn,
    Connected,
    /// It has no anchor left.
    Unanswered,
}

/// A link that is being set up.
#[derive(Debug, Clone, Copy)]
pub(super) struct Link {
    /// The PDU that was answered.
    invitation: PduId,
    request_end: Instant,
    /// Why it will have failed, if it does. The initiator itself cannot tell.
    pub(super) failure: AttemptFailure,
    anchor: u8,
    turn: Turn,
}

impl Link {
    pub(super) fn new(request: Request, failure: AttemptFailure) -> Self {
        Self {
            invitation: request.invitation.id,
            request_end: request.sent.end,
            failure,
            anchor: 0,
            turn: Turn::Initiator,
        }
    }

    /// When it has failed, if no answer has come by then.
    pub(super) fn fails_at(&self, settings: &Connect) -> Instant {
        self.request_end + settings.failure_after()
    }

    /// Its packet that is on air, or else the next.
    pub(super) fn packet(&self, settings: &Connect, initiator: ScannerId) -> LinkPacket {
        let start = self.request_end + settings.anchor_after(self.anchor);
        let channel = Channel::secondary(Connect::HOP * (self.anchor + 1));
        let poll = Transmission { channel, phy: Phy::Le1M, start, end: start + EMPTY_PDU };
        let (sent, role, to) = match self.turn {
            Turn::Initiator => {
                (poll, Role::Request(initiator), Actor::Device(self.invitation.device))
            }
            Turn::Target => (poll.answer(EMPTY_PDU), Role::Response, Actor::Scanner(initiator)),
        };
        LinkPacket {
            sent,
            id: PduId { slot: FIRST_SLOT + self.anchor, ..self.invitation },
            role,
            to,
            is_awaited: self.failure == AttemptFailure::NoAnswer,
            anchor: self.anchor,
        }
    }

    /// That packet has ended, with this fate.
    pub(super) fn advance(&mut self, fate: Fate) -> Progress {
        match (self.turn, fate) {
            (Turn::Target, Fate::Received) => return Progress::Connected,
            (Turn::Initiator, Fate::Received) => self.turn = Turn::Target,
            _ => {
                self.turn = Turn::Initiator;
                self.anchor += 1;
            }
        }
        if self.anchor == Connect::ANCHORS { Progress::Unanswered } else { Progress::GoesOn }
    }
}
