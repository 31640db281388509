//! Active scanning: a SCAN_REQ after a PDU, and a SCAN_RSP after that.

use ble_des_core::draw::{Purpose, Stream};
use ble_des_core::{Actor, DeviceId, Duration, Edge, Instant, ScannerId, Timer};
use ble_gap::{Backoff, Exchange, PduId, Transmission};
use ble_phy::airtime::{SCAN_REQ, T_IFS};
use ble_phy::{Dbm, Fate, OnAir, Power, Receiver};

use super::Run;
use super::observer::Observer;
use crate::record::PduKind;

/// The part of a scanner that sends requests.
pub(super) struct Requester {
    timer: Timer,
    backoff: Backoff,
    request: Option<Request>,
}

#[derive(Clone, Copy)]
struct Request {
    sent: Transmission,
    on_air: OnAir,
    invited_by: PduId,
    event_start: Instant,
}

/// A scan response that is due or on air.
pub(super) struct PendingResponse {
    pub(super) response: Transmission,
    pub(super) to: ScannerId,
    request: Request,
}

impl Requester {
    pub(super) fn new(timer: Timer, draws: Stream) -> Self {
        Self { timer, backoff: Backoff::new(draws), request: None }
    }
}

fn answering(pdu: Transmission, airtime: Duration) -> Transmission {
    let start = pdu.end + T_IFS;
    Transmission { channel: pdu.channel, start, end: start + airtime }
}

impl<O: Observer> Run<'_, '_, O> {
    fn request_power(&self) -> Power {
        if self.prepared.setup.has_capture() { Dbm::USUAL.into() } else { Power::ANY }
    }

    /// An active scanner has received a scannable device's PDU.
    pub(super) fn invite(
        &mut self,
        scanner: ScannerId,
        invited_by: PduId,
        pdu: Transmission,
        event_start: Instant,
    ) {
        let state = &mut self.scanners[scanner.index()];
        if !state.requester.backoff.invite() {
            return;
        }
        let sent = answering(pdu, SCAN_REQ);
        state.requester.request =
            Some(Request { sent, on_air: OnAir::default(), invited_by, event_start });
        state.machine.deafen_until(sent.end);
        self.queue.arm(state.requester.timer, sent.start, Edge::PduStart);
        self.devices[invited_by.device.index()].machine.hold_until(sent.end);
    }

    pub(super) fn request_starts(&mut self, scanner: ScannerId) {
        let power = self.request_power();
        let requester = &mut self.scanners[scanner.index()].requester;
        let Some(request) = &mut requester.request else {
            return;
        };
        request.on_air = self.medium.start(request.sent.channel, power);
        self.queue.arm(requester.timer, request.sent.end, Edge::PduEnd);
        let kind = PduKind::ScanRequest { to: request.invited_by.device };
        self.observer.starts(Actor::Scanner(scanner), request.sent, kind, || Dbm::USUAL);
    }

    pub(super) fn request_ends(&mut self, scanner: ScannerId) {
        let power = self.request_power();
        let state = &mut self.scanners[scanner.index()];
        let Some(request) = state.requester.request.take() else {
            return;
        };
        let id = request.invited_by.device;
        let interference = self.medium.end(request.sent.channel, power, request.on_air);
        // Strengths are known only at the scanners, so a device captures nothing.
        let receiver = Receiver::new(self.prepared.setup.scanners[scanner.index()].loss, None);
        let luck = || request.invited_by.luck(self.draws, Purpose::RequestLoss, scanner);
        let fate = receiver.fate(power, interference, luck);
        self.observer.meets(Actor::Device(id), fate);
        self.observer.ends(Actor::Scanner(scanner), request.sent.channel, fate);

        let device = &mut self.devices[id.index()];
        let payload = device.machine.group().settings.scan_response;
        let Some(payload) = payload.filter(|_| fate == Fate::Received) else {
            return state.requester.backoff.settle(Exchange::Failed);
        };
        let response = answering(request.sent, payload.airtime());
        state.machine.deafen_until(response.end);
        device.machine.hold_until(response.end + T_IFS);
        device.pending = Some(Box::new(PendingResponse { response, to: scanner, request }));
        self.queue.arm(device.timer, response.start, Edge::PduStart);
    }

    pub(super) fn response_ends(&mut self, id: DeviceId) {
        let device = &mut self.devices[id.index()];
        let Some(pending) = device.pending.take() else {
            return;
        };
        let PendingResponse { response, to, request } = *pending;
        let interference = self.medium.end(response.channel, device.power, device.on_air);
        let luck = || request.invited_by.luck(self.draws, Purpose::ResponseLoss, to);
        let fate = self.prepared.receivers[to.index()].fate(device.power, interference, luck);
        self.observer.meets(Actor::Scanner(to), fate);
        self.observer.ends(Actor::Device(id), response.channel, fate);

        let backoff = &mut self.scanners[to.index()].requester.backoff;
        if fate == Fate::Received {
            backoff.settle(Exchange::Answered);
            self.discover(id, request.event_start, response.end);
        } else {
            backoff.settle(Exchange::Failed);
        }
        self.arm_next_pdu(id);
    }
}
