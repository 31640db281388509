//! Extended advertising: a booking after a PDU, and the AUX packets that it waits for.

use std::collections::VecDeque;

use ble_des_core::draw::Draws;
use ble_des_core::{Actor, DeviceId, Edge, Timer};
use ble_gap::{
    Chain, ChainLayout, Data, Group, Incoming, Outgoing, PduId, Role, Signal, Transmission,
};
use ble_phy::{Ended, Fate, Started};

use super::Run;
use super::observer::Observer;
use crate::ChainReception;
use crate::record::{Booked, PduKind, Pointer};

/// A chain that a PDU has pointed to in the run.
struct Awaited {
    chain: Chain,
    /// The data of the first event that pointed to it.
    data: Data,
    reception: ChainReception,
}

/// What the kernel keeps for an extended advertiser's AUX packets.
pub(super) struct AuxTransmitter {
    layout: ChainLayout,
    timer: Timer,
    /// The packet that is on air.
    on_air: Option<(PduId, Transmission, Started)>,
    /// In order.
    awaited: VecDeque<Awaited>,
}

impl AuxTransmitter {
    pub(super) fn new(layout: ChainLayout, timer: Timer) -> Self {
        Self { layout, timer, on_air: None, awaited: VecDeque::new() }
    }

    pub(super) fn clear(&mut self) {
        self.on_air = None;
        self.awaited.clear();
    }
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
    /// The chains that a device has pointed to in the run, and not finished.
    fn awaited(&mut self, id: DeviceId) -> Option<&mut VecDeque<Awaited>> {
        Some(&mut self.transmitters[id.index()].aux.as_mut()?.awaited)
    }

    /// Waits for a device's next AUX packet, if one is due.
    pub(super) fn arm_aux(&mut self, id: DeviceId) {
        let next = self.controllers.advertiser(id).aux_packet();
        if let Some((aux, (chain, index))) = self.transmitters[id.index()].aux.as_ref().zip(next) {
            self.queue.arm(aux.timer, aux.layout.span(chain, index).start, Edge::AuxStart);
        }
    }

    /// An extended device's PDU has started.
    #[inline(never)]
    pub(super) fn point_to_chain(&mut self, id: DeviceId) {
        let role = self.controllers.advertiser_mut(id);
        let Some(chain) = role.chain(self.draws) else { return };
        let was_idle = role.aux_packet().is_none();
        role.point_to(chain);
        let data = role.data().clone();
        let is_pooled = role.group().node.is_some() && self.tracker.pools_pairs();
        if was_idle {
            self.arm_aux(id);
        }
        if let Some(awaited) = self.awaited(id)
            && awaited.back().is_none_or(|last| last.chain != chain)
        {
            let reception =
                if is_pooled { ChainReception::by_pair() } else { ChainReception::default() };
            awaited.push_back(Awaited { chain, data, reception });
        }
    }

    /// Takes that PDU to each scanner, which tries to book its chain if it receives it. Gives its
    /// best fate.
    #[inline(never)]
    pub(super) fn offer_pointer(&mut self, pdu: Outgoing, ended: Ended, counts: bool) -> Fate {
        let id = pdu.id.device;
        let Some(mut latest) = self.awaited(id).and_then(VecDeque::pop_back) else {
            return Fate::NotListening;
        };
        let counted_event = counts.then_some(pdu.event_start);
        let mut best = Fate::NotListening;
        for scanner in self.prepared.scanners() {
            let fate = self.meet(scanner, pdu, ended);
            let fate = latest.reception.meet_pointer(scanner, counted_event, fate, || {
                let mut controller = self.controllers.of_scanner(scanner);
                let away = controller.book(pdu.sent, latest.chain.span(), self.draws);
                let booked = away.map(|it| Booked { device: id, from: it.start, until: it.end });
                self.observer.books(scanner, booked);
                booked.is_ok()
            });
            self.observer.meets(Actor::Scanner(scanner), fate);
            best = best.max(fate);
        }
        latest.reception.end_pointer(counted_event.filter(|_| id == DeviceId::TARGET));
        if let Some(awaited) = self.awaited(id) {
            awaited.push_back(latest);
        }
        best
    }

    #[inline(never)]
    pub(super) fn aux_starts(&mut self, id: DeviceId) {
        let role = self.controllers.advertiser(id);
        let transmitter = &mut self.transmitters[id.index()];
        let Some((aux, (chain, index))) = transmitter.aux.as_mut().zip(role.aux_packet()) else {
            return;
        };
        let (name, packet) = aux.layout.packet(self.draws, chain, index);
        let signal = Signal::new(role.group(), name, Role::Advertising, packet);
        let on_air = self.air.start(packet.channel, packet.start, transmitter.power, || signal);
        aux.on_air = Some((name, packet, on_air));
        self.queue.arm(aux.timer, packet.end, Edge::AuxEnd);
        self.observer.starts(packet, signal, self.links, || {
            let pointer = pointer(signal.group, self.draws, chain, index + 1);
            let awaited = aux.awaited.front().filter(|first| first.chain == chain);
            (PduKind::Aux { index, pointer }, awaited.map_or(role.data(), |it| &it.data).clone())
        });
    }

    #[inline(never)]
    pub(super) fn aux_ends(&mut self, id: DeviceId) {
        let role = self.controllers.advertiser_mut(id);
        let aux = self.transmitters[id.index()].aux.as_mut();
        let Some((aux, (chain, _))) = aux.zip(role.aux_packet()) else { return };
        let Some((name, packet, on_air)) = aux.on_air.take() else { return };
        let ended = self.air.end(packet.channel, packet.end, on_air);
        role.end_aux_packet();
        // A chain that was pointed to before the run began is not awaited.
        let awaited = aux.awaited.pop_front_if(|first| first.chain == chain);
        self.arm_aux(id);
        let Some(mut awaited) = awaited else {
            return self.observer.ends(Actor::Device(id), packet, Fate::NotListening);
        };
        let best = awaited.reception.meet(|scanner| {
            let fate = self.receive(scanner, Incoming::Aux, name, packet, ended);
            self.observer.meets(Actor::Scanner(scanner), fate);
            fate
        });
        self.observer.ends(Actor::Device(id), packet, best);

        if packet.end == chain.end {
            for (scanner, event_start) in awaited.reception.reports() {
                let last =
                    Outgoing { sent: packet, id: name, role: Role::Advertising, event_start };
                self.report(scanner, last, Some(&awaited.data));
            }
            awaited.reception.count(id, chain.end, self.tracker);
        } else if let Some(all) = self.awaited(id) {
            all.push_front(awaited);
        }
    }
}
