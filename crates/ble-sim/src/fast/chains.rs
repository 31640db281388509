//! What becomes of a chain at a scanner that has booked it.

use ble_des_core::draw::{Draws, Purpose};
use ble_des_core::{Duration, Instant, ScannerId};
use ble_gap::{Chain, Group};
use ble_phy::Fate;

use super::air::{AdvEvent, AdvPdu};
use super::calendar::Calendar;
use super::scanners::ScannerSet;

/// A chain, with its sender's group.
#[derive(Clone, Copy)]
struct SentChain<'a> {
    group: &'a Group<'a>,
    chain: Chain,
}

/// What a scanner must fetch after an extended event's PDU.
#[derive(Clone, Copy)]
pub(super) struct AuxChain<'c, 'a> {
    own: SentChain<'a>,
    calendar: &'c Calendar<'a>,
}

impl<'a> AdvEvent<'a> {
    /// Its chain, if it is extended. The calendar's slice must hold its start or its last PDU's end.
    #[inline]
    pub(super) fn aux_chain<'c>(
        self,
        draws: Draws<'_>,
        calendar: &'c Calendar<'a>,
    ) -> Option<AuxChain<'c, 'a>> {
        Some(AuxChain { own: SentChain { group: self.group, chain: self.chain(draws)? }, calendar })
    }
}

impl<'a> SentChain<'a> {
    /// Its packets that are on air between two times.
    fn packets(
        self,
        draws: Draws<'_>,
        start: Instant,
        end: Instant,
    ) -> impl Iterator<Item = AdvPdu<'a>> {
        let Self { group, chain } = self;
        group.chains.iter().flat_map(move |layout| {
            let is_near = move |index: &u8| {
                let span = layout.span(chain, *index);
                span.start < end && start < span.end
            };
            (0..layout.packets).filter(is_near).map(move |index| {
                let (id, sent) = layout.packet(draws, chain, index);
                AdvPdu { group, id, sent }
            })
        })
    }
}

impl<'a> AuxChain<'_, 'a> {
    pub(super) fn end(self) -> Instant {
        self.own.chain.end
    }

    /// The fate of its first packet that is missed, if any is.
    #[inline(never)]
    pub(super) fn fate(self, scanner: ScannerId, scanners: &ScannerSet<'_>) -> Fate {
        let concurrent = self.concurrent(scanners.draws);
        let draws = scanners.draws;
        let receiver = &scanners.prepared.receivers[scanner.index()];
        let mut fates = self.own.packets(draws, self.own.chain.start, self.end()).map(|own| {
            let near =
                concurrent.iter().flat_map(|it| it.packets(draws, own.sent.start, own.sent.end));
            let others = near.filter(|other| other.sent.channel == own.sent.channel);
            let harm = if scanners.is_paused(scanner, own.sent) {
                Some(Fate::Busy)
            } else if scanners.prepared.has_range {
                let arrival = |pdu| scanners.arrival(pdu, scanner);
                receiver.harm(arrival(own), others.map(arrival))
            } else {
                let power = |pdu: AdvPdu<'_>| pdu.group.power(draws, pdu.id.device);
                others
                    .map(power)
                    .reduce(|a, b| a + b)
                    .and_then(|sum| receiver.harm_of_sum(power(own), sum))
            };
            let loss_draws = || own.id.draws_at(draws, Purpose::Loss, scanner);
            harm.unwrap_or_else(|| receiver.chance(own.sent.channel, loss_draws))
        });
        fates.find(|fate| *fate != Fate::Received).unwrap_or(Fate::Received)
    }

    /// The other devices' chains that are under way during it, each once.
    fn concurrent(self, draws: Draws<'_>) -> Vec<SentChain<'a>> {
        let own = self.own.chain;
        let calendar = self.calendar;
        let mut concurrent = Vec::new();
        let mut add = |group, chain: Chain| {
            if chain.device != own.device && chain.start < own.end && own.start < chain.end {
                concurrent.push(SentChain { group, chain });
            }
        };
        for event in calendar.starting(own.start - calendar.longest_with_chain()..own.end) {
            event.chain(draws).into_iter().for_each(|chain| add(event.group, chain));
        }
        // With `aux_every`, an event from before the run began can have a chain that is still to come.
        let lingers = |group: &&Group<'_>| {
            let overhang = group.chains.as_ref().map_or(Duration::ZERO, |it| it.overhang());
            group.is_steady && overhang > own.start.since(Instant::ZERO)
        };
        for group in calendar.groups().iter().filter(lingers) {
            for device in group.ids() {
                let first = group.start(draws, device, &group.timetable(draws, device)).at;
                group.earlier_chains(draws, device, first).for_each(|chain| add(group, chain));
            }
        }
        // Several events can point to one chain.
        concurrent.sort_unstable_by_key(|other| (other.chain.device, other.chain.start));
        concurrent.dedup_by_key(|other| other.chain);
        concurrent
    }
}
