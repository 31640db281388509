//! Connecting: an initiator's attempts, and the first packets of its link.

use ble_des_core::draw::Purpose;
use ble_des_core::{Actor, DeviceId, Edge, Instant, ScannerId};
use ble_gap::{AttemptStep, Done, LinkPacket, Outgoing, ScannerChange, Signal};
use ble_phy::Fate;

use super::Run;
use super::observer::Observer;
use crate::halt::Halt;
use crate::record::Happening;

impl<'a, O: Observer> Run<'_, 'a, O> {
    /// Queues what an initiator does next, after any change to it.
    pub(super) fn arm_initiator(&mut self, id: ScannerId) {
        let Some(timer) = self.listeners[id.index()].attempts else { return };
        let role = self.controllers.scanner(id);
        let packet = role.link_packet().map(|packet| (packet.sent.start, Edge::LinkStart));
        let step = role.next_step().map(|at| (at, Edge::Wake));
        self.queue.arm_or_cancel(timer, packet.or(step));
    }

    /// A scanner with no protocol has discovered the target.
    #[inline(never)]
    pub(super) fn find_target(&mut self, id: ScannerId, now: Instant) {
        self.controllers.scanner_mut(id).find_target(now);
        self.arm_step(id);
    }

    /// The same as [`Self::arm_initiator`], where a packet of its link may be on air.
    pub(super) fn arm_step(&mut self, id: ScannerId) {
        if self.controllers.scanner(id).link_packet().is_none() {
            self.arm_initiator(id);
        }
    }

    /// An initiator has received a PDU of the target.
    #[inline(never)]
    pub(super) fn answer(&mut self, id: ScannerId, pdu: Outgoing) {
        let Some(request) = self.controllers.answer(id, pdu) else { return };
        self.queue.arm(self.listeners[id.index()].requests, request.start, Edge::PduStart);
        self.arm_window(id);
        self.arm_initiator(id);
        self.note_step(id, pdu.sent.end, AttemptStep::Answers);
    }

    /// An attempt is due, or is over.
    #[inline(never)]
    pub(super) fn initiator_wakes(&mut self, id: ScannerId, now: Instant) {
        let change = self.controllers.scanner_mut(id).take_step(now, self.draws);
        self.note_change(id, now, change);
        self.arm_window(id);
        self.arm_initiator(id);
        if change.step == Some(AttemptStep::GaveUp)
            && let Some(node) = self.prepared.node_of_scanner(id)
        {
            self.will_be_done(node.id, now, Done::GaveUp);
        }
    }

    /// Tells of what a scanner has done on a command or a step.
    pub(super) fn note_change(&mut self, id: ScannerId, now: Instant, change: ScannerChange) {
        if let Some(window) = change.closed {
            self.observer.window(id, window, Edge::WindowClose);
        }
        if let Some(step) = change.step {
            self.note_step(id, now, step);
        }
    }

    fn note_step(&mut self, id: ScannerId, now: Instant, step: AttemptStep) {
        self.tracker.attempt(id, now, step);
        self.observer.note_later(id, now, Happening::Attempt(step));
    }

    /// Ends a run whose target has fallen silent for good, once no initiator has a step left to take.
    #[inline(never)]
    pub(super) fn end_if_hopeless(&mut self) {
        let next_packet = self.controllers.advertiser(DeviceId::TARGET).packet();
        let is_silent = next_packet.sent.start >= Instant::NEVER;
        if is_silent && self.hosts.is_empty() && self.controllers.only_listen() {
            self.tracker.abandon();
        }
    }

    fn link_signal(&self, packet: LinkPacket) -> Signal<'a> {
        let group = self.controllers.advertiser(packet.id.device).group();
        Signal::new(group, packet.id, packet.role, packet.sent)
    }

    /// A link's packets meet no others, so they are never put on the air.
    #[inline(never)]
    pub(super) fn link_packet_starts(&mut self, id: ScannerId) {
        let packet = self.controllers.scanner(id).link_packet();
        let Some((packet, timer)) = packet.zip(self.listeners[id.index()].attempts) else { return };
        self.queue.arm(timer, packet.sent.end, Edge::LinkEnd);
        self.observer.link_packet(packet, self.link_signal(packet), self.links, None);
    }

    #[inline(never)]
    pub(super) fn link_packet_ends(&mut self, id: ScannerId, now: Instant) -> Result<(), Halt> {
        let Some(packet) = self.controllers.scanner(id).link_packet() else { return Ok(()) };
        let fate = self.link_packet_fate(id, packet);
        self.observer.link_packet(packet, self.link_signal(packet), self.links, Some(fate));
        let step = self.controllers.scanner_mut(id).end_link_packet(fate);
        self.arm_initiator(id);
        let Some(step) = step else { return Ok(()) };
        self.note_step(id, now, step);
        // The run ends with this, so the host cannot wait for its turn in the queue.
        let node = self.prepared.node_of_scanner(id);
        node.map_or(Ok(()), |node| self.tell_now(node.id, now, Done::Connected))
    }

    fn link_packet_fate(&self, id: ScannerId, packet: LinkPacket) -> Fate {
        if !packet.is_awaited {
            return Fate::NotListening;
        }
        let level = self.links.of_link_packet(self.link_signal(packet), packet.to);
        let purpose = match packet.to {
            Actor::Device(_) => Purpose::RequestLoss,
            Actor::Scanner(_) => Purpose::ResponseLoss,
        };
        // The target has no receiver of its own, so it judges with the initiator's.
        let receiver = &self.prepared.receivers[id.index()];
        if level.is_some_and(|level| !receiver.senses(level, packet.sent.phy)) {
            return Fate::TooWeak;
        }
        receiver.chance(packet.sent.channel, || packet.id.draws_at(self.draws, purpose, id))
    }
}
