//! Extended advertising: a booking after a PDU, and the AUX packets that it waits for.

use std::collections::VecDeque;

use ble_des_core::draw::Draws;
use ble_des_core::{Actor, DeviceId, Edge, EventQueue, ScannerId, Timer};
use ble_gap::{AuxSending, Chain, ChainLayout, Group, Incoming, PduId, Role, Signal, Transmission};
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
        let pdu = machine.pdu();
        let name = machine.pdu_id();
        let counted_event = counts.then_some(machine.event_start());
        machine.advance(self.draws)?;

        let mut best = Fate::NotListening;
        for scanner in (0..self.scanners.len() as u32).map(ScannerId) {
            let fate = self.meet(scanner, name, pdu, ended);
            let Some((chain, reception)) = latest(self.aux_senders, id) else { continue };
            let availability = &mut self.scanners[scanner.index()].availability;
            let fate = reception.meet_pointer(scanner, counted_event, fate, || {
                let away = availability.book(pdu, chain.span());
                let booked = away.map(|it| Booked { device: id, from: it.start, until: it.end });
                self.observer.books(scanner, booked);
                booked.is_ok()
            });
            self.observer.meets(Actor::Scanner(scanner), fate);
            best = best.max(fate);
        }
        if let Some((_, reception)) = latest(self.aux_senders, id) {
            reception.end_pointer(counted_event.filter(|_| id == DeviceId::TARGET));
        }
        self.observer.ends(Actor::Device(id), pdu, best);
        self.arm_next_pdu(id);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn aux_starts(&mut self, id: DeviceId) {
        let Some(sender) = &mut self.aux_senders[id.index()] else { return };
        let Some((chain, index)) = sender.machine.packet() else { return };
        let device = &self.devices[id.index()];
        let (name, packet) = sender.layout.packet(self.draws, chain, index);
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
        let Some((chain, _)) = sender.machine.packet() else { return };
        let Some((name, packet, on_air)) = sender.on_air.take() else { return };
        let ended = self.air.end(packet.channel, packet.end, on_air);
        sender.machine.advance(&sender.layout);
        sender.arm(self.queue);

        // A chain that was pointed to before the run began has no reception.
        let awaited = sender.receptions.pop_front_if(|(first, _)| *first == chain);
        let Some((_, mut reception)) = awaited else {
            return self.observer.ends(Actor::Device(id), packet, Fate::NotListening);
        };
        let best = reception.meet(|scanner| {
            let fate = self.receive(scanner, Incoming::Aux, name, packet, ended);
            self.observer.meets(Actor::Scanner(scanner), fate);
            fate
        });
        self.observer.ends(Actor::Device(id), packet, best);

        if packet.end == chain.end {
            reception.finish(id, chain.end, self.tracker, || true);
        } else if let Some(sender) = &mut self.aux_senders[id.index()] {
            sender.receptions.push_front((chain, reception));
        }
    }
}
