//! A scanner's request after a PDU, and the SCAN_RSP after a SCAN_REQ.

use ble_des_core::draw::Purpose;
use ble_des_core::{Actor, DeviceId, Edge, ScannerId};
use ble_gap::{
    Data, Incoming, Interference, Outgoing, Request, RequestAtDevice, RequestKind, Role, Signal,
};
use ble_phy::{Arrival, Dbm, Fate, Power};

use super::Run;
use super::observer::Observer;
use crate::halt::Halt;
use crate::record::{Overlap, PduKind};

impl<'a, O: Observer> Run<'_, 'a, O> {
    /// A request's power in the medium's sums, which matters only to a `capture_margin`.
    fn request_power(&self) -> Power {
        if self.prepared.has_capture { Dbm::USUAL.into() } else { Power::ANY }
    }

    fn request_signal(&self, scanner: ScannerId, request: Request) -> Signal<'a> {
        let id = request.invitation.id;
        let group = self.controllers.advertiser(id.device).group();
        Signal::new(group, id, Role::Request(scanner), request.sent)
    }

    /// An active scanner has received a scannable device's PDU.
    #[inline(never)]
    pub(super) fn invite(&mut self, scanner: ScannerId, pdu: Outgoing) {
        if let Some(request) = self.controllers.invite(scanner, pdu) {
            self.queue.arm(self.listeners[scanner.index()].requests, request.start, Edge::PduStart);
        }
    }

    #[inline(never)]
    pub(super) fn request_starts(&mut self, scanner: ScannerId) {
        let Some(request) = self.controllers.scanner(scanner).request() else { return };
        let sent = request.sent;
        let power = self.request_power();
        let signal = self.request_signal(scanner, request);
        let listener = &mut self.listeners[scanner.index()];
        listener.on_air = self.air.start(sent.channel, sent.start, power, || signal);
        self.queue.arm(listener.requests, sent.end, Edge::PduEnd);
        let to = signal.id.device;
        let kind = match (request.kind, self.prepared.setup.scanners[scanner.index()].connect) {
            (RequestKind::Connect, Some(connect)) => {
                PduKind::ConnectRequest { to, conn_interval: connect.conn_interval }
            }
            _ => PduKind::ScanRequest { to },
        };
        self.observer.starts(sent, signal, self.links, || (kind, Data::NONE));
    }

    /// Takes a request off the air, and to the device that it asks.
    fn request_fate(&mut self, scanner: ScannerId, request: Request) -> Fate {
        let sent = request.sent;
        let ended = self.air.end(sent.channel, sent.end, self.listeners[scanner.index()].on_air);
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
        let loss_draws = || signal.id.draws_at(self.draws, Purpose::RequestLoss, scanner);
        RequestAtDevice { sent, level: links.at_device(signal, scanner), interference }.fate(
            receiver,
            || receiver.chance(sent.channel, loss_draws),
            || self.controllers.advertiser(signal.id.device).is_engaged(sent.end),
        )
    }

    #[inline(never)]
    pub(super) fn request_ends(&mut self, scanner: ScannerId) -> Result<(), Halt> {
        let Some(request) = self.controllers.scanner(scanner).request() else { return Ok(()) };
        let id = request.invitation.id.device;
        let fate = self.request_fate(scanner, request);
        self.observer.meets(Actor::Device(id), fate);
        self.observer.ends(Actor::Scanner(scanner), request.sent, fate);
        if request.kind == RequestKind::Connect {
            self.controllers.end_connect_request(scanner, fate, self.draws)?;
            if fate == Fate::Received {
                self.arm_advertiser(id);
            }
            self.arm_initiator(scanner);
        } else if self.controllers.end_request(scanner, fate) {
            self.arm_advertiser(id);
            self.report_request(scanner, self.request_signal(scanner, request), request.sent);
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn response_ends(&mut self, id: DeviceId, to: ScannerId) {
        let role = self.controllers.advertiser(id);
        let group = role.group();
        let response = role.packet();
        let ended = self.take_off_air(id, response.sent);
        let fate = self.receive(to, Incoming::Response, response.id, response.sent, ended);
        self.observer.meets(Actor::Scanner(to), fate);
        self.observer.ends(Actor::Device(id), response.sent, fate);
        self.controllers.end_response(id, fate);

        // A scanner that does not wait for the response has reported the PDU already.
        let awaits = self.prepared.setup.scanners[to.index()].awaits_responses();
        if fate == Fate::Received && awaits && group.counts(self.draws, id, response.id.event) {
            self.report(to, response, None);
        }
        self.arm_advertiser(id);
    }
}
