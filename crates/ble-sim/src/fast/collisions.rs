//! What the crowd's PDUs do to one that a scanner listens to.

use std::ops::ControlFlow;

use ble_des_core::ScannerId;
use ble_des_core::draw::Purpose;
use ble_gap::{Role, Signal};
use ble_phy::{Arrival, Fate, Power};

use super::air::{AdvEvent, AdvPdu, Crowd, Overlaps};
use super::scanners::ScannerSet;

/// A PDU's power and the sum of what overlaps it, where those are the same at every scanner.
#[derive(Clone, Copy)]
pub(super) struct Powers {
    signal: Power,
    interference: Power,
}

impl ScannerSet<'_> {
    /// The fate of a PDU at a scanner that listens to all of it. `powers` keeps what the search of
    /// the crowd has found, for the next scanner.
    #[inline(always)]
    pub(super) fn fate_at(
        &self,
        pdu: AdvPdu<'_>,
        scanner: ScannerId,
        crowd: &mut impl Crowd,
        powers: &mut Option<Powers>,
    ) -> Fate {
        let receiver = &self.prepared.receivers[scanner.index()];
        let harm = if self.prepared.has_range {
            self.harm_in_range(pdu, scanner, crowd)
        } else {
            let Powers { signal, interference } = match *powers {
                Some(known) => known,
                None => *powers.insert(self.powers(pdu, crowd)),
            };
            receiver.harm_of_sum(signal, interference)
        };
        let loss_draws = || pdu.id.draws_at(self.draws, Purpose::Loss, scanner);
        harm.unwrap_or_else(|| receiver.chance(pdu.sent.channel, loss_draws))
    }

    pub(super) fn arrival(&self, pdu: AdvPdu<'_>, scanner: ScannerId) -> Arrival {
        let signal = Signal::new(pdu.group, pdu.id, Role::Advertising, pdu.sent);
        self.prepared.links(self.draws).at_scanner(signal, scanner)
    }

    /// Whether the sender of a PDU is blocked for ever. Only what overlaps this one can do that.
    pub(super) fn is_blocked(&self, pdu: AdvPdu<'_>, crowd: &mut impl Crowd) -> bool {
        let blocks = self.prepared.blocks(self.draws, pdu.id.device);
        blocks.is_some_and(|blocks| {
            self.search(pdu, crowd, |event| blocks(event.group, event.device))
        })
    }

    /// What keeps a PDU from one scanner, where each overlap's own strength and start matter.
    #[inline(always)]
    fn harm_in_range(
        &self,
        pdu: AdvPdu<'_>,
        scanner: ScannerId,
        crowd: &mut impl Crowd,
    ) -> Option<Fate> {
        let receiver = &self.prepared.receivers[scanner.index()];
        let arrival = |pdu: AdvPdu<'_>| self.arrival(pdu, scanner);
        let own = arrival(pdu);
        if !receiver.senses(own.level, own.phy) {
            return Some(Fate::TooWeak);
        }
        let mut destroys = receiver.contest(own);
        let is_destroyed = self.search(pdu, crowd, |event| {
            let mut others = event.pdus(self.draws).filter(|(_, sent)| sent.overlaps(pdu.sent));
            others.any(|(id, sent)| destroys(arrival(AdvPdu { group: event.group, id, sent })))
        });
        is_destroyed.then_some(Fate::Collided)
    }

    /// Stops adding overlaps once they are too strong for every scanner.
    #[inline(always)]
    fn powers(&self, pdu: AdvPdu<'_>, crowd: &mut impl Crowd) -> Powers {
        let signal = pdu.group.power(self.draws, pdu.id.device);
        let mut interference = Power::ZERO;
        self.search(pdu, crowd, |event| {
            interference += event.group.power(self.draws, event.device);
            !self.best_receiver.resolves(signal, interference)
        });
        Powers { signal, interference }
    }

    /// Whether, of the events that overlap a PDU, one after another, any `is_fatal`.
    #[inline(always)]
    fn search(
        &self,
        pdu: AdvPdu<'_>,
        crowd: &mut impl Crowd,
        mut is_fatal: impl FnMut(AdvEvent<'_>) -> bool,
    ) -> bool {
        let judge = |event: AdvEvent<'_>| {
            if is_fatal(event) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        crowd
            .search(&mut Overlaps {
                pdu: pdu.sent,
                sender: pdu.id.device,
                draws: self.draws,
                judge,
            })
            .is_break()
    }
}
