//! Extended advertising: a booking after a PDU, and the AUX packets that it waits for.

use std::collections::VecDeque;

use ble_des_core::draw::{Draws, Purpose};
use ble_des_core::{Actor, DeviceId, Edge, EventQueue, Instant, ScannerId, Timer};
use ble_gap::{AuxSending, Chain, ChainLayout, PduId, Role, Signal, Transmission};
use ble_phy::Fate;

use super::Run;
use super::air::Ticket;
use super::observer::Observer;
use crate::ChainReception;
use crate::record::{Booked, PduKind, Pointer};

/// The part of an extended advertiser that sends AUX packets.
pub(super) struct AuxSender {
    pub(super) machine: AuxSending,
    layout: ChainLayout,
    timer: Timer,
    /// The packet that is on air.
    on_air: Option<(PduId, Transmission, Ticket)>,
    /// The chains that a PDU has pointed to in the run, in order, each with its start.
    receptions: VecDeque<(Instant, ChainReception)>,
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

    /// Takes the chain of a PDU that starts now.
    pub(super) fn point_to(&mut self, chain: Chain, queue: &mut EventQueue) {
        let was_idle = self.machine.packet().is_none();
        self.machine.point_to(chain);
        if was_idle {
            self.arm(queue);
        }
        if self.receptions.back().is_none_or(|(start, _)| *start != chain.start) {
            self.receptions.push_back((chain.start, ChainReception::default()));
        }
    }

    /// The reception of the chain that was last pointed to.
    pub(super) fn reception(&mut self) -> Option<&mut ChainReception> {
        self.receptions.back_mut().map(|(_, reception)| reception)
    }

    /// The pointer to one of a chain's packets, if it has so many.
    pub(super) fn pointer(&self, draws: Draws<'_>, chain: Chain, index: u8) -> Option<Pointer> {
        (index < self.layout.packets).then(|| Pointer {
            to: self.layout.packet(draws, chain, index).1,
            chain_end: chain.end,
        })
    }
}

impl<O: Observer> Run<'_, '_, O> {
    /// A scanner has received a PDU that points to a chain. It gives that PDU's fate there.
    pub(super) fn book(
        &mut self,
        scanner: ScannerId,
        pdu: Transmission,
        chain: Chain,
        event_start: Option<Instant>,
    ) -> Fate {
        let bookings = &mut self.scanners[scanner.index()].machine.bookings;
        let booking = bookings.book(pdu.end, chain.span()).map(|()| {
            let span = bookings.guarded(chain.span());
            Booked { device: chain.device, from: span.start, until: span.end }
        });
        self.observer.books(scanner, booking);
        let sender = self.aux_senders[chain.device.index()].as_mut();
        match sender.and_then(AuxSender::reception).filter(|_| booking.is_ok()) {
            Some(reception) => {
                reception.book(scanner, event_start);
                Fate::Received
            }
            None => Fate::Busy,
        }
    }

    pub(super) fn aux_starts(&mut self, id: DeviceId) {
        let Some(sender) = &mut self.aux_senders[id.index()] else { return };
        let Some((chain, index)) = sender.machine.packet() else { return };
        let (device, (name, packet)) =
            (&self.devices[id.index()], sender.layout.packet(self.draws, chain, index));
        let signal = Signal::new(device.machine.group(), name, Role::Advertising, packet);
        sender.on_air = Some((name, packet, self.air.start(packet, device.power, signal)));
        self.queue.arm(sender.timer, packet.end, Edge::AuxEnd);
        let kind = || PduKind::Aux { index, pointer: sender.pointer(self.draws, chain, index + 1) };
        self.observer.starts(packet, signal, self.links, kind);
    }

    pub(super) fn aux_ends(&mut self, id: DeviceId) {
        let Some(sender) = &mut self.aux_senders[id.index()] else { return };
        let Some(((chain, _), (name, packet, ticket))) =
            sender.machine.packet().zip(sender.on_air.take())
        else {
            return;
        };
        let ended = self.air.end(packet, self.devices[id.index()].power, ticket);
        let reception = sender.receptions.front_mut().filter(|(start, _)| *start == chain.start);
        let best = reception.map_or(Fate::NotListening, |(_, reception)| {
            reception.meet(|scanner| {
                let receiver = &self.prepared.receivers[scanner.index()];
                let harm = match self.scanners[scanner.index()].machine.was_paused(packet) {
                    true => Some(Fate::Busy),
                    false => self.air.harm(ended, self.links, scanner, receiver),
                };
                let luck = || name.luck(self.draws, Purpose::Loss, scanner);
                let fate = harm.unwrap_or_else(|| receiver.chance(packet.channel, luck));
                self.observer.meets(Actor::Scanner(scanner), fate);
                fate
            })
        });
        self.observer.ends(Actor::Device(id), packet, best);
        sender.machine.advance(&sender.layout);
        sender.arm(self.queue);

        let is_over =
            |(start, _): &mut (Instant, _)| *start == chain.start && packet.end == chain.end;
        if let Some((_, reception)) = sender.receptions.pop_front_if(is_over) {
            for (by, event_start) in reception.receivers() {
                self.tracker.discover(id, by, event_start, chain.end);
            }
            reception.tell(chain.end, self.tracker);
        }
    }
}
