//! Requests, with which one controller's scanner holds up another's advertiser, and the responses
//! of active scanning (Core specification, vol 6, part B, 4.4.3.2).

use ble_des_core::{DeviceId, Duration, Instant, ScannerId};
use ble_phy::Fate;
use ble_phy::airtime::{CONNECT_IND, SCAN_REQ, T_IFS};

use super::{AdvertiserRole, Controllers, Outgoing};
use crate::{Exchange, PduId, Role, Transmission};

/// The advertising PDU that an exchange follows.
#[derive(Debug, Clone, Copy)]
pub struct Invitation {
    /// The PDU.
    pub id: PduId,
    /// When its event started.
    pub event_start: Instant,
}

/// What a scanner asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum RequestKind {
    /// A scan response, with a SCAN_REQ.
    Scan,
    /// A connection, with a CONNECT_IND.
    Connect,
}

impl RequestKind {
    /// How long the request lasts.
    pub fn airtime(self) -> Duration {
        match self {
            Self::Scan => SCAN_REQ,
            Self::Connect => CONNECT_IND,
        }
    }
}

/// A scanner's packet that follows an advertising PDU.
#[derive(Debug, Clone, Copy)]
pub struct Request {
    /// What it asks for.
    pub kind: RequestKind,
    /// When and where it is on air.
    pub sent: Transmission,
    /// What it follows.
    pub invitation: Invitation,
}

/// A SCAN_RSP.
#[derive(Debug, Clone, Copy)]
pub(super) struct Response {
    sent: Transmission,
    invitation: Invitation,
    to: ScannerId,
}

impl Response {
    #[inline]
    pub(super) fn packet(&self) -> Outgoing {
        let Invitation { id, event_start } = self.invitation;
        Outgoing { sent: self.sent, id, role: Role::Response, event_start }
    }
}

impl AdvertiserRole<'_> {
    /// The scanner that it is answering, from the end of the request to that of the response.
    #[inline(always)]
    pub fn answering(&self) -> Option<ScannerId> {
        self.response.as_ref().map(|response| response.to)
    }
}

impl Controllers<'_> {
    /// An active scanner has received a scannable device's PDU. Gives its request, if it asks.
    pub fn invite(&mut self, id: ScannerId, pdu: Outgoing) -> Option<Transmission> {
        let sent = self.request_after(id, pdu, RequestKind::Scan)?;
        if !self.scanners[id.index()].backoff.invite() {
            return None;
        }
        self.send_request(id, pdu, RequestKind::Scan, sent);
        Some(sent)
    }

    /// The request that would follow a PDU, if the scanner's radio is free for it.
    pub(super) fn request_after(
        &mut self,
        id: ScannerId,
        pdu: Outgoing,
        kind: RequestKind,
    ) -> Option<Transmission> {
        let sent = pdu.sent.answer(kind.airtime());
        let is_for_own_event = self.of_scanner(id).is_taken_for(sent);
        let scanner = &self.scanners[id.index()];
        // The request is yet to start, so a pause that has not begun may overlap it.
        let is_away = scanner.pauses.overlap(sent) || scanner.availability.is_away(sent);
        (!is_for_own_event && !is_away).then_some(sent)
    }

    /// Makes that request due.
    pub(super) fn send_request(
        &mut self,
        id: ScannerId,
        pdu: Outgoing,
        kind: RequestKind,
        sent: Transmission,
    ) {
        let scanner = &mut self.scanners[id.index()];
        let device = &mut self.advertisers[pdu.id.device.index()];
        let invitation = Invitation { id: pdu.id, event_start: pdu.event_start };
        scanner.request = Some(Request { kind, sent, invitation });
        scanner.last_request = scanner.request;
        scanner.availability.exchange_until(sent.end);
        scanner.exchange_bound = match kind {
            RequestKind::Scan => pdu.sent.end + device.group().settings.exchange_length(),
            RequestKind::Connect => sent.end,
        };
        // The device listens to the end of the request before it sends its next PDU.
        device.hold(pdu.sent.end, sent.end, sent.end);
    }

    /// A scanner's SCAN_REQ has ended, with this fate at its device. Says whether that answers.
    pub fn end_request(&mut self, id: ScannerId, fate: Fate) -> bool {
        let scanner = &mut self.scanners[id.index()];
        let Some(Request { sent: request, invitation, .. }) = scanner.request.take() else {
            return false;
        };
        let device = &mut self.advertisers[invitation.id.device.index()];
        let payload = device.group().settings.scan_response;
        let Some(payload) = payload.filter(|_| fate == Fate::Received) else {
            scanner.backoff.settle(Exchange::Failed);
            return false;
        };
        let sent = request.answer(payload.airtime());
        scanner.availability.exchange_until(sent.end);
        device.hold(request.end, sent.end, sent.end + T_IFS);
        device.response = Some(Box::new(Response { sent, invitation, to: id }));
        true
    }

    /// A device's response has ended, with this fate at the scanner that asked.
    pub fn end_response(&mut self, id: DeviceId, fate: Fate) {
        if let Some(response) = self.advertisers[id.index()].response.take() {
            let outcome =
                if fate == Fate::Received { Exchange::Answered } else { Exchange::Failed };
            self.scanners[response.to.index()].backoff.settle(outcome);
        }
    }
}
