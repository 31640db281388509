//! An advertiser's packets on the primary channels, from their start to each scanner.

use ble_des_core::{Actor, DeviceId, Edge, EventQueue, Owner, ScannerId, Timer};
use ble_gap::{Audiences, Data, Done, Group, Incoming, Outgoing, PduId, Signal, Transmission};
use ble_phy::{Ended, Fate, Power, Started};

use super::Run;
use super::chains::{self, AuxTransmitter};
use super::observer::Observer;
use crate::halt::Halt;
use crate::record::PduKind;

/// What the kernel keeps for an advertiser.
pub(super) struct Transmitter {
    timer: Timer,
    pub(super) power: Power,
    /// Its packet that is on air on a primary channel.
    on_air: Option<Started>,
    /// Only if it is extended.
    pub(super) aux: Option<Box<AuxTransmitter>>,
}

impl Transmitter {
    pub(super) fn new(id: DeviceId, group: &Group<'_>, queue: &mut EventQueue) -> Self {
        let timer = queue.add_timer(Owner::Device(id));
        let aux = group.chains.map(|layout| {
            Box::new(AuxTransmitter::new(layout, queue.add_timer(Owner::Device(id))))
        });
        Self { timer, power: Power::ANY, on_air: None, aux }
    }
}

impl<O: Observer> Run<'_, '_, O> {
    pub(super) fn begin_advertiser(&mut self, id: DeviceId) {
        let transmitter = &mut self.transmitters[id.index()];
        let group = self.controllers.advertiser(id).group();
        if let Some(start) = group.node.and_then(|_| group.first_message(self.draws, id)) {
            self.tracker.begin_messages(id, start);
        }
        transmitter.power = group.power(self.draws, id);
        transmitter.on_air = None;
        if let Some(aux) = &mut transmitter.aux {
            aux.clear();
            self.arm_aux(id);
        }
        self.arm_advertiser(id);
    }

    /// Queues what an advertiser does next, after any change to it.
    #[inline(always)]
    pub(super) fn arm_advertiser(&mut self, id: DeviceId) {
        let role = self.controllers.advertiser(id);
        let transmitter = &self.transmitters[id.index()];
        if transmitter.on_air.is_none() {
            self.queue.arm(transmitter.timer, role.packet().sent.start, Edge::PduStart);
        }
        if role.group().node.is_some() {
            self.arm_node(id);
        }
    }

    /// A node's events also bear on its scanner and on its host.
    #[inline(never)]
    fn arm_node(&mut self, id: DeviceId) {
        let Some(node) = self.prepared.node_of_device(id) else { return };
        if let Some(scanner) = node.scanner {
            self.arm_span(id, scanner);
        }
        if let Some(at) = self.controllers.advertiser_mut(id).take_done() {
            self.will_be_done(node.id, at, Done::Advertising);
        }
    }

    #[inline(always)]
    pub(super) fn packet_starts(&mut self, id: DeviceId) {
        let role = self.controllers.advertiser_mut(id);
        role.begin_packet();
        let group = role.group();
        let Outgoing { sent, id: name, role: part, event_start } = role.packet();
        let signal = Signal::new(group, name, part, sent);
        let transmitter = &mut self.transmitters[id.index()];
        let on_air = self.air.start(sent.channel, sent.start, transmitter.power, || signal);
        transmitter.on_air = Some(on_air);
        self.queue.arm(transmitter.timer, sent.end, Edge::PduEnd);
        if group.chains.is_some() {
            self.point_to_chain(id);
        }
        let role = self.controllers.advertiser(id);
        let is_measured = group.node.is_some() && role.data().is_measured;
        if is_measured && sent.start == event_start {
            self.tracker.send_message(id, event_start);
        }
        self.observer.starts(sent, signal, self.links, || match role.answering() {
            Some(to) => (PduKind::ScanResponse { to }, Data::NONE),
            None => {
                let has_frames = group.settings.frames.get() > 1;
                let frame = has_frames.then(|| group.frame(self.draws, id, name.event));
                let chain = role.chain(self.draws);
                let pointer = chain.and_then(|chain| chains::pointer(group, self.draws, chain, 0));
                // An extended advertiser's data is in its AUX packets.
                let data = chain.map_or_else(|| role.data().clone(), |_| Data::NONE);
                let message_start =
                    group.node.and_then(|_| group.message_of(self.draws, id, event_start));
                (
                    PduKind::Advertising {
                        event_start,
                        frame,
                        message_start,
                        is_measured,
                        pointer,
                    },
                    data,
                )
            }
        });
    }

    /// Takes an advertiser's packet off its primary channel.
    #[inline(always)]
    pub(super) fn take_off_air(&mut self, id: DeviceId, sent: Transmission) -> Ended {
        let on_air = self.transmitters[id.index()].on_air.take().unwrap_or_default();
        self.air.end(sent.channel, sent.end, on_air)
    }

    #[inline(always)]
    pub(super) fn pdu_ends(&mut self, id: DeviceId) -> Result<(), Halt> {
        let role = self.controllers.advertiser_mut(id);
        let group = role.group();
        let pdu = role.pdu();
        // It moves on first, so that a request can hold up its next PDU.
        role.end_pdu(self.draws)?;
        let ended = self.take_off_air(id, pdu.sent);
        let counts = group.counts(self.draws, id, pdu.id.event);
        let best = match group.chains {
            Some(_) => self.offer_pointer(pdu, ended, counts),
            // Only a trace, or a count of the misses, needs to know where a PDU is too weak.
            None if !O::WANTS_ENDS
                && Audiences::serves(self.links, group)
                && !self.tracker.pools_pairs() =>
            {
                self.offer_to_audience(group, pdu, ended, counts)
            }
            None => self.offer_pdu(self.prepared.scanners(), group, pdu, ended, counts),
        };
        self.observer.ends(Actor::Device(id), pdu.sent, best);
        self.arm_advertiser(id);
        Ok(())
    }

    /// Takes a node's legacy PDU only to the scanners that may sense it.
    #[inline(never)]
    fn offer_to_audience(
        &mut self,
        group: &Group<'_>,
        pdu: Outgoing,
        ended: Ended,
        counts: bool,
    ) -> Fate {
        let mut audience = std::mem::take(&mut self.audience);
        if let Some((own, others)) = self.air.overlaps(ended) {
            self.audiences.begin(self.links, *own, others.copied(), &mut audience);
        }
        let best = self.offer_pdu(audience.drain(..), group, pdu, ended, counts);
        self.audiences.end();
        self.audience = audience;
        best
    }

    /// Takes a legacy PDU to some scanners, and gives its best fate. Only one that `counts` holds the
    /// kind of frame that they seek.
    #[inline(always)]
    fn offer_pdu(
        &mut self,
        scanners: impl Iterator<Item = ScannerId>,
        group: &Group<'_>,
        pdu: Outgoing,
        ended: Ended,
        counts: bool,
    ) -> Fate {
        let Outgoing { sent, event_start, .. } = pdu;
        let id = pdu.id.device;
        let is_target = counts && id == DeviceId::TARGET;
        let is_pooled = group.node.is_some() && self.tracker.pools_pairs();
        let is_measured =
            group.node.is_some() && self.controllers.advertiser(id).data().is_measured;
        let mut best = Fate::NotListening;
        for scanner in scanners {
            let fate = self.meet(scanner, pdu, ended);
            self.observer.meets(Actor::Scanner(scanner), fate);
            best = best.max(fate);
            if is_pooled {
                self.tracker.hear_pair(id, scanner, event_start, sent.end, fate);
            }
            if is_measured {
                self.tracker.offer_message(scanner, sent.end, fate);
            }
            if fate != Fate::Received {
                continue;
            }
            if self.controllers.scanner(scanner).is_initiating() {
                if id == DeviceId::TARGET {
                    self.answer(scanner, pdu);
                }
                continue;
            }
            let settings = &self.prepared.setup.scanners[scanner.index()];
            if settings.is_invited_by(group.settings) {
                self.invite(scanner, pdu);
            }
            if is_target {
                self.tracker.receive(scanner, event_start);
            }
            if counts && settings.discovers_by_pdu(group.settings) {
                self.report(scanner, pdu, None);
            }
        }
        if is_target {
            self.tracker.hear(event_start, sent.end, best);
        }
        best
    }

    /// Takes an advertising PDU, which has just ended, to one scanner.
    #[inline(always)]
    pub(super) fn meet(&mut self, scanner: ScannerId, pdu: Outgoing, ended: Ended) -> Fate {
        let is_own = || self.prepared.setup.scanners[scanner.index()].shares == Some(pdu.id.device);
        if !self.controllers.scanner(scanner).listens_to(pdu.sent) || is_own() {
            return Fate::NotListening;
        }
        self.receive(scanner, Incoming::Advertisement, pdu.id, pdu.sent, ended)
    }

    /// The fate of any packet that has just ended, at a scanner that is tuned to it.
    #[inline(always)]
    pub(super) fn receive(
        &mut self,
        scanner: ScannerId,
        kind: Incoming,
        name: PduId,
        sent: Transmission,
        ended: Ended,
    ) -> Fate {
        let receiver = &self.prepared.receivers[scanner.index()];
        let arrival = |signal: &Signal<'_>| self.links.at_scanner(*signal, scanner);
        let loss_draws = || name.draws_at(self.draws, kind.loss_purpose(), scanner);
        self.controllers.scanner_mut(scanner).receive(
            kind,
            sent,
            #[inline(always)]
            || {
                let harm = match self.audiences.has_pdu() {
                    true => self.audiences.harm(self.links, scanner, receiver),
                    false => self.air.harm(ended, receiver, arrival),
                };
                harm.unwrap_or_else(|| receiver.chance(sent.channel, loss_draws))
            },
        )
    }
}
