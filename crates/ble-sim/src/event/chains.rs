//! Extended advertising: a booking after a PDU, and the AUX packets that it waits for.

use std::collections::VecDeque;

use ble_des_core::draw::{Draws, Purpose};
use ble_des_core::{Actor, DeviceId, Edge, EventQueue, Instant, ScannerId, Timer};
use ble_gap::{AuxSending, Chain, ChainLayout, Group, PduId, Role, Signal, Transmission};
use ble_phy::{Ended, Fate, Started};

use super::Run;
use super::observer::Observer;
use crate::ChainReception;
use crate::halt::Halt;
use crate::record::{Booked, PduKind, Pointer};

/// The part of an extended advertiser that sends AUX packets.
pub(super) struct AuxSender {
    pub(super) machine: AuxSending,
    layout: ChainLayout,
    timer: Timer,
    /// The packet that is on air.
    on_air: Option<(PduId, Transmission, Started)>,
    /// The chains that a PDU has pointed to in the run, in order.
    receptions: VecDeque<(Chain, ChainReception)>,
}

impl AuxSender {
    pub(super) fn new(layout: ChainLayout, timer: Timer) -> Self {
        Self {
            machine: AuxSending::default(),
            layout,
            timer,
            on_air: None,
            receptions: VecDeque::new(),
        }
    }

    pub(super) fn clear(&mut self) {
        self.machine.clear();
        self.receptions.clear();
    }

    /// Waits for its next packet, if one is due.
    pub(super) fn arm(&self, queue: &mut EventQueue) {
        if let Some((chain, index)) = self.machine.packet() {
            queue.arm(self.timer, self.layout.span(chain, index).start, Edge::AuxStart);
        }
    }
}

/// The chain that a device has last pointed to.
fn latest(
    senders: &mut [Option<AuxSender>],
    device: DeviceId,
) -> Option<&mut (Chain, ChainReception)> {
    senders[device.index()].as_mut()?.receptions.back_mut()
}

/// The pointer to one of a chain's packets, if it has so many.
pub(super) fn pointer(
    group: &Group<'_>,
    draws: Draws<'_>,
    chain: Chain,
    index: u8,
) -> Option<Pointer> {
    let layout = group.chains.filter(|layout| index < layout.packets)?;
    Some(Pointer { to: layout.packet(draws, chain, index).1, chain_end: chain.end })
}

impl<O: Observer> Run<'_, '_, O> {
    /// An extended device's PDU has started.
    #[inline(never)]
    pub(super) fn point_to_chain(&mut self, id: DeviceId) {
        let chain = self.devices[id.index()].machine.chain(self.draws);
        let Some((sender, chain)) = self.aux_senders[id.index()].as_mut().zip(chain) else {
            return;
        };
        let was_idle = sender.machine.packet().is_none();
        sender.machine.point_to(chain);
        if was_idle {
            sender.arm(self.queue);
        }
        if sender.receptions.back().is_none_or(|(last, _)| *last != chain) {
            sender.receptions.push_back((chain, ChainReception::default()));
        }
    }

    /// That PDU has ended, and each scanner that receives it tries to book its chain.
    #[inline(never)]
    pub(super) fn pointer_ends(
        &mut self,
        id: DeviceId,
        ended: Ended,
        counts: bool,
    ) -> Result<(), Halt> {
        let machine = &mut self.devices[id.index()].machine;
        let (pdu, name, event_start) = (machine.pdu(), machine.pdu_id(), machine.event_start());
        machine.advance(self.draws)?;
        let (mut best, mut unbooked) = (Fate::NotListening, Fate::NotListening);
        for scanner in (0..self.scanners.len() as u32).map(ScannerId) {
            let fate = match self.meet(scanner, name, pdu, ended) {
                Fate::Received
                    if !self.book(scanner, id, pdu.end, counts.then_some(event_start)) =>
                {
                    Fate::Busy
                }
                fate => fate,
            };
            self.observer.meets(Actor::Scanner(scanner), fate);
            best = best.max(fate);
            if fate != Fate::Received {
                unbooked = unbooked.max(fate);
            }
        }
        if let Some((_, reception)) =
            latest(self.aux_senders, id).filter(|_| counts && id == DeviceId::TARGET)
        {
            reception.point(event_start, unbooked);
        }
        self.observer.ends(Actor::Device(id), pdu, best);
        self.arm_next_pdu(id);
        Ok(())
    }

    /// Whether a scanner books the chain that a device has last pointed to.
    fn book(
        &mut self,
        scanner: ScannerId,
        device: DeviceId,
        now: Instant,
        event_start: Option<Instant>,
    ) -> bool {
        let Some((chain, reception)) = latest(self.aux_senders, device) else { return false };
        let bookings = &mut self.scanners[scanner.index()].machine.bookings;
        let booking = bookings.book(now, chain.span()).map(|()| {
            reception.book(scanner, event_start);
            let span = bookings.guarded(chain.span());
            Booked { device, from: span.start, until: span.end }
        });
        self.observer.books(scanner, booking);
        booking.is_ok()
    }

    #[inline(never)]
    pub(super) fn aux_starts(&mut self, id: DeviceId) {
        let Some(sender) = &mut self.aux_senders[id.index()] else { return };
        let Some((chain, index)) = sender.machine.packet() else { return };
        let (device, (name, packet)) =
            (&self.devices[id.index()], sender.layout.packet(self.draws, chain, index));
        let signal = Signal::new(device.machine.group(), name, Role::Advertising, packet);
        let on_air = self.air.start(packet.channel, packet.start, device.power, || signal);
        sender.on_air = Some((name, packet, on_air));
        self.queue.arm(sender.timer, packet.end, Edge::AuxEnd);
        let kind =
            || PduKind::Aux { index, pointer: pointer(signal.group, self.draws, chain, index + 1) };
        self.observer.starts(packet, signal, self.links, kind);
    }

    #[inline(never)]
    pub(super) fn aux_ends(&mut self, id: DeviceId) {
        let Some(sender) = &mut self.aux_senders[id.index()] else { return };
        let Some(((chain, _), (name, packet, on_air))) =
            sender.machine.packet().zip(sender.on_air.take())
        else {
            return;
        };
        let ended = self.air.end(packet.channel, packet.end, on_air);
        let reception = sender.receptions.front_mut().filter(|(first, _)| *first == chain);
        let best = reception.map_or(Fate::NotListening, |(_, reception)| {
            reception.meet(|scanner| {
                let receiver = &self.prepared.receivers[scanner.index()];
                let luck = || name.luck(self.draws, Purpose::Loss, scanner);
                let fate = match self.scanners[scanner.index()].machine.was_paused(packet) {
                    true => Fate::Busy,
                    false => self
                        .air
                        .harm(ended, receiver, |signal| self.links.at_scanner(*signal, scanner))
                        .unwrap_or_else(|| receiver.chance(packet.channel, luck)),
                };
                self.observer.meets(Actor::Scanner(scanner), fate);
                fate
            })
        });
        self.observer.ends(Actor::Device(id), packet, best);
        sender.machine.advance(&sender.layout);
        sender.arm(self.queue);

        let is_over = |(first, _): &mut (Chain, _)| *first == chain && packet.end == chain.end;
        if let Some((_, reception)) = sender.receptions.pop_front_if(is_over) {
            for (by, event_start) in reception.receivers() {
                self.tracker.discover(id, by, event_start, chain.end);
            }
            reception.tell(chain.end, self.tracker);
        }
    }
}
