//! Active scanning: a SCAN_REQ after a PDU, and a SCAN_RSP after that.

use ble_des_core::draw::Purpose;
use ble_des_core::{Actor, DeviceId, Edge, Instant, ScannerId};
use ble_gap::{
    Backoff, Exchange, Incoming, Interference, PduId, RequestAtDevice, Role, Signal, Transmission,
};
use ble_phy::airtime::{SCAN_REQ, T_IFS};
use ble_phy::{Arrival, Dbm, Fate, Power, Started};

use super::Run;
use super::observer::Observer;
use crate::record::{Overlap, PduKind};

/// The part of a scanner that sends requests.
pub(super) struct Requester {
    backoff: Backoff,
    request: Option<Request>,
}

#[derive(Clone, Copy)]
pub(super) struct Request {
    sent: Transmission,
    on_air: Started,
    pub(super) invited_by: PduId,
    event_start: Instant,
}

/// A scan response that is due or on air.
pub(super) struct PendingResponse {
    pub(super) response: Transmission,
    pub(super) to: ScannerId,
    pub(super) request: Request,
}

impl Requester {
    pub(super) fn new(backoff: Backoff) -> Self {
        Self { backoff, request: None }
    }
}

impl<'a, O: Observer> Run<'_, 'a, O> {
    /// A request's power in the medium's sums, which matters only to a `capture_margin`.
    fn request_power(&self) -> Power {
        if self.prepared.setup.has_capture() { Dbm::USUAL.into() } else { Power::ANY }
    }

    fn request_signal(&self, scanner: ScannerId, request: Request) -> Signal<'a> {
        let id = request.invited_by;
        let group = self.devices[id.device.index()].machine.group();
        Signal::new(group, id, Role::Request(scanner), request.sent)
    }

    /// An active scanner has received a scannable device's PDU.
    #[inline(never)]
    pub(super) fn invite(
        &mut self,
        scanner: ScannerId,
        invited_by: PduId,
        pdu: Transmission,
        event_start: Instant,
    ) {
        let state = &mut self.scanners[scanner.index()];
        let sent = pdu.answer(SCAN_REQ);
        // The request is yet to start, so a pause that has not begun may overlap it.
        let is_taken = state.pauses.overlap(sent) || state.availability.is_away(sent);
        if is_taken || !state.requester.backoff.invite() {
            return;
        }
        state.requester.request =
            Some(Request { sent, on_air: Started::default(), invited_by, event_start });
        state.availability.exchange_until(sent.end);
        self.queue.arm(state.timers.requests, sent.start, Edge::PduStart);
        // The device listens to the end of the request before it sends its next PDU.
        self.devices[invited_by.device.index()].machine.hold_until(sent.end);
    }

    #[inline(never)]
    pub(super) fn request_starts(&mut self, scanner: ScannerId) {
        let Some(request) = self.scanners[scanner.index()].requester.request else {
            return;
        };
        let power = self.request_power();
        let signal = self.request_signal(scanner, request);
        let state = &mut self.scanners[scanner.index()];
        let on_air = self.air.start(request.sent.channel, request.sent.start, power, || signal);
        state.requester.request = Some(Request { on_air, ..request });
        self.queue.arm(state.timers.requests, request.sent.end, Edge::PduEnd);
        let kind = || PduKind::ScanRequest { to: request.invited_by.device };
        self.observer.starts(request.sent, signal, self.links, kind);
    }

    /// Takes a request off the air, and to the device that it asks.
    fn request_fate(&mut self, scanner: ScannerId, request: Request) -> Fate {
        let Request { sent, on_air, invited_by, .. } = request;
        let ended = self.air.end(sent.channel, sent.end, on_air);
        let signal = self.request_signal(scanner, request);
        let links = self.links;
        let others = || self.air.overlaps(ended).into_iter().flat_map(|(_, others)| others);
        let at_device = |other: &Signal<'_>| links.beside_request(*other, signal, scanner);

        let interference = if links.is_placed {
            self.observer.overlaps(others().map(|other| {
                let Arrival { start, level, .. } = at_device(other);
                Overlap { sender: other.sender(), start, level }
            }));
            Interference::Measured(others().map(at_device))
        } else {
            // No strength at a device is known.
            Interference::Unmeasured { is_overlapped: ended.is_overlapped() }
        };
        let receiver = &self.prepared.receivers[scanner.index()];
        let loss_draws = || invited_by.draws_at(self.draws, Purpose::RequestLoss, scanner);
        RequestAtDevice { sent, level: links.at_device(signal, scanner), interference }.fate(
            receiver,
            || receiver.chance(sent.channel, loss_draws),
            || self.devices[invited_by.device.index()].pending.is_some(),
        )
    }

    #[inline(never)]
    pub(super) fn request_ends(&mut self, scanner: ScannerId) {
        let Some(request) = self.scanners[scanner.index()].requester.request.take() else {
            return;
        };
        let id = request.invited_by.device;
        let fate = self.request_fate(scanner, request);
        let state = &mut self.scanners[scanner.index()];
        self.observer.meets(Actor::Device(id), fate);
        self.observer.ends(Actor::Scanner(scanner), request.sent, fate);

        let device = &mut self.devices[id.index()];
        let payload = device.machine.group().settings.scan_response;
        let Some(payload) = payload.filter(|_| fate == Fate::Received) else {
            return state.requester.backoff.settle(Exchange::Failed);
        };
        let response = request.sent.answer(payload.airtime());
        state.availability.exchange_until(response.end);
        device.machine.hold_until(response.end + T_IFS);
        device.pending = Some(Box::new(PendingResponse { response, to: scanner, request }));
        self.queue.arm(device.timer, response.start, Edge::PduStart);
    }

    #[inline(never)]
    pub(super) fn response_ends(&mut self, id: DeviceId) {
        let device = &mut self.devices[id.index()];
        let Some(pending) = device.pending.take() else {
            return;
        };
        let PendingResponse { response, to, request } = *pending;
        let group = device.machine.group();
        let ended = self.air.end(response.channel, response.end, device.on_air);
        let fate = self.receive(to, Incoming::Response, request.invited_by, response, ended);
        self.observer.meets(Actor::Scanner(to), fate);
        self.observer.ends(Actor::Device(id), response, fate);

        let backoff = &mut self.scanners[to.index()].requester.backoff;
        if fate == Fate::Received {
            backoff.settle(Exchange::Answered);
            let invitation = request.invited_by;
            if group.counts(self.draws, invitation.device, invitation.event) {
                self.tracker.discover(id, to, request.event_start, response.end);
            }
        } else {
            backoff.settle(Exchange::Failed);
        }
        self.arm_next_pdu(id);
    }
}
