//! Why a device was missed. Its events are gone through again with the same draws, but with no other
//! device on the air.

use ble_des_core::draw::{Draws, Purpose};
use ble_des_core::{DeviceId, Instant, ScannerId};
use ble_gap::{
    AdvertiserRole, Chain, Group, Incoming, Links, Outgoing, Pauses, PduId, Role, Signal,
    Transmission, Windows,
};
use ble_phy::Fate;
use ble_phy::airtime::SCAN_REQ;

use super::figures::MissCause;
use crate::halt::Halt;
use crate::prepared::PreparedPoint;

/// A device's first events tell enough, and a horizon can hold billions.
const MOST_EVENTS: usize = 256;

/// The scanners of one run, with the air to one device at a time.
pub(super) struct Alone<'a> {
    prepared: &'a PreparedPoint<'a>,
    links: Links<'a>,
    /// Each scanner's times, which are drawn when the first device is missed.
    listening: Vec<(Windows, Pauses)>,
}

impl<'a> Alone<'a> {
    pub(super) fn new(prepared: &'a PreparedPoint<'a>, draws: Draws<'a>) -> Self {
        Self { prepared, links: prepared.links(draws), listening: Vec::new() }
    }

    /// Why a device was not found by a time. What a protocol would have done alone is not known.
    pub(super) fn cause(
        &mut self,
        group: &Group<'_>,
        device: DeviceId,
        by: Instant,
    ) -> Result<Option<MissCause>, Halt> {
        let setup = self.prepared.setup;
        let draws = self.links.draws;
        if setup.has_protocol() {
            return Ok(None);
        }
        if self.listening.is_empty() {
            let scanners = self.prepared.scanners().zip(&setup.scanners);
            let times = |(id, it)| (Windows::new(it, draws, id), Pauses::new(it, draws, id));
            self.listening = scanners.map(times).collect();
        }
        let mut role = AdvertiserRole::new(group, draws, device)?;
        // How many events met each fate at the scanner where the device is strongest.
        let [mut weak, mut lost, mut unheard] = [0_usize; 3];
        while role.pdu().sent.end <= by && weak + lost + unheard < MOST_EVENTS {
            match self.next_event(&mut role, by)? {
                Fate::Received => return Ok(Some(MissCause::Collisions)),
                Fate::TooWeak => weak += 1,
                Fate::Lost => lost += 1,
                _ => unheard += 1,
            }
        }
        let is_weak = weak + lost + unheard == 0 && self.strongest(&role).is_none();
        Ok(Some(if is_weak || weak > lost.max(unheard) {
            MissCause::Range
        } else if lost > unheard {
            MissCause::Loss
        } else {
            MissCause::Timing
        }))
    }

    /// Goes through a device's next event. It is `Received` if any scanner would discover the device
    /// in time. Otherwise its fate is that at the strongest scanner.
    fn next_event(&self, role: &mut AdvertiserRole<'_>, by: Instant) -> Result<Fate, Halt> {
        let draws = self.links.draws;
        let group = role.group();
        let event = role.pdu().id;
        let chain = role.chain(draws);
        let counts = group.counts(draws, event.device, event.event);
        let strongest = self.strongest(role);
        // Listening would not have helped a device that is out of range.
        let mut fate = strongest.map_or(Fate::TooWeak, |_| Fate::NotListening);
        loop {
            let pdu = role.pdu();
            for scanner in self.others(event.device).filter(|_| counts) {
                match self.fate(group, pdu, chain, scanner, by) {
                    Fate::Received => return Ok(Fate::Received),
                    there if Some(scanner) == strongest => fate = fate.max(there),
                    _ => {}
                }
            }
            role.end_pdu(draws)?;
            if role.pdu().id.slot == 0 {
                return Ok(fate);
            }
        }
    }

    /// The scanners that are not on a device's own radio.
    fn others(&self, device: DeviceId) -> impl Iterator<Item = ScannerId> {
        let scanners = self.prepared.scanners().zip(&self.prepared.setup.scanners);
        scanners.filter(move |(_, it)| it.shares != Some(device)).map(|(id, _)| id)
    }

    /// Of the scanners that sense a device's next PDU before fading, the one where it is strongest.
    fn strongest(&self, role: &AdvertiserRole<'_>) -> Option<ScannerId> {
        let Outgoing { id, sent, .. } = role.pdu();
        let settings = role.group().settings;
        let levels = self.others(id.device).filter_map(|scanner| {
            let level = self.links.unfaded(
                role.group(),
                id.device,
                settings.tx_power,
                scanner,
                sent.start,
            )?;
            let receiver = &self.prepared.receivers[scanner.index()];
            receiver.senses(level, settings.weakest_phy()).then_some((scanner, level))
        });
        levels.max_by(|(_, a), (_, b)| a.0.total_cmp(&b.0)).map(|(scanner, _)| scanner)
    }

    /// At one scanner, the fate of the first packet that fails, of all that a discovery takes.
    fn fate(
        &self,
        group: &Group<'_>,
        pdu: Outgoing,
        chain: Option<Chain>,
        scanner: ScannerId,
        by: Instant,
    ) -> Fate {
        let settings = &self.prepared.setup.scanners[scanner.index()];
        let (windows, pauses) = &self.listening[scanner.index()];
        let is_deaf = settings.deafness(group.settings).is_some();
        if pdu.sent.start < Instant::ZERO || !windows.contain(pdu.sent) || is_deaf {
            return Fate::NotListening;
        }
        let receiver = &self.prepared.receivers[scanner.index()];
        let packet = |id: PduId, role, sent: Transmission, loss: Purpose| {
            if sent.end > by || pauses.overlap(sent) {
                return Fate::NotListening;
            }
            let signal = Signal::new(group, id, role, sent);
            let level = match role {
                Role::Request(_) => self.links.at_device(signal, scanner),
                _ => Some(self.links.at_scanner(signal, scanner).level),
            };
            if level.is_some_and(|level| !receiver.senses(level, sent.phy)) {
                return Fate::TooWeak;
            }
            receiver.chance(sent.channel, || id.draws_at(self.links.draws, loss, scanner))
        };

        let own = (pdu.id, Role::Advertising, pdu.sent, Incoming::Advertisement.loss_purpose());
        let awaited = group.settings.scan_response.filter(|_| settings.awaits_responses());
        let exchange = awaited.into_iter().flat_map(|response| {
            let request = pdu.sent.answer(SCAN_REQ);
            let response = request.answer(response.airtime());
            [
                (pdu.id, Role::Request(scanner), request, Purpose::RequestLoss),
                (pdu.id, Role::Response, response, Incoming::Response.loss_purpose()),
            ]
        });
        let aux = group.chains.iter().zip(chain).flat_map(|(layout, chain)| {
            (0..layout.packets).map(move |index| {
                let (id, sent) = layout.packet(self.links.draws, chain, index);
                (id, Role::Advertising, sent, Incoming::Aux.loss_purpose())
            })
        });
        let packets = std::iter::once(own).chain(exchange).chain(aux);
        let mut fates = packets.map(|(id, role, sent, loss)| packet(id, role, sent, loss));
        fates.find(|fate| *fate != Fate::Received).unwrap_or(Fate::Received)
    }
}
