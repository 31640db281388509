//! What the scanners of one run make of a PDU, with no state that passes from one to the next.

use std::ops::ControlFlow;

use ble_des_core::draw::{Draws, Purpose};
use ble_des_core::{DeviceId, Duration, Instant, ScannerId};
use ble_gap::params::{Openings, Until};
use ble_gap::{
    Footprint, Group, IntervalCycle, Pauses, PduId, Role, Signal, Transmission, Windows,
};
use ble_phy::{Arrival, Fate, Locking, Loss, Power, Receiver};

use super::air::{AdvEvent, Crowd, Overlaps};
use super::chains::Sequel;
use super::history::{History, Standing};
use super::source::EventCursor;
use crate::prepared::PreparedPoint;

/// A device's next event is looked for only if that takes no more draws than this.
const MOST_RETRACED: u64 = 64;

/// One advertising PDU, or an AUX packet.
#[derive(Clone, Copy)]
pub(super) struct AdvPdu<'a> {
    pub(super) group: &'a Group<'a>,
    pub(super) id: PduId,
    pub(super) sent: Transmission,
}

impl AdvPdu<'_> {
    /// Its end and its sender, which is the order in which receptions take effect.
    #[inline]
    pub(super) fn ending(&self) -> (Instant, DeviceId) {
        (self.sent.end, self.id.device)
    }
}

/// The scanners of one run.
pub(super) struct ScannerSet<'a> {
    pub(super) prepared: &'a PreparedPoint<'a>,
    pub(super) draws: Draws<'a>,
    windows: Vec<Windows>,
    /// Empty if no scanner has any.
    pauses: Vec<Pauses>,
    /// The receiver that resolves whatever any of them does.
    best_receiver: Receiver,
}

impl<'a> ScannerSet<'a> {
    pub(super) fn new(prepared: &'a PreparedPoint<'a>, draws: Draws<'a>) -> Self {
        let scanners = &prepared.setup.scanners;
        let margins = scanners.iter().filter_map(|scanner| scanner.capture_margin);
        let least = margins.min_by(|a, b| a.0.total_cmp(&b.0));
        let has_pauses = prepared.setup.has_pauses();
        let numbered = (0..).map(ScannerId).zip(scanners);
        let pauses = numbered.clone().filter(|_| has_pauses);
        Self {
            prepared,
            draws,
            windows: numbered.map(|(id, settings)| Windows::new(settings, draws, id)).collect(),
            pauses: pauses.map(|(id, settings)| Pauses::new(settings, draws, id)).collect(),
            best_receiver: Receiver::new(Loss::default(), least, None, Locking::Free),
        }
    }

    #[inline]
    pub(super) fn reset(&mut self, draws: Draws<'a>) {
        let scanners = (0..).map(ScannerId).zip(&self.prepared.setup.scanners);
        self.draws = draws;
        for (windows, (id, settings)) in self.windows.iter_mut().zip(scanners.clone()) {
            *windows = Windows::new(settings, draws, id);
        }
        for (pauses, (id, settings)) in self.pauses.iter_mut().zip(scanners) {
            *pauses = Pauses::new(settings, draws, id);
        }
    }

    /// For each scanner, whether it is sure to receive no event of a device from the one at `from` on.
    pub(super) fn will_miss<'s>(
        &'s self,
        (group, device): (&'s Group<'_>, DeviceId),
        intervals: IntervalCycle,
        from: Instant,
    ) -> impl Iterator<Item = bool> + 's {
        let (prepared, layout) = (self.prepared, &group.layout);
        // One scanner's request can move a PDU into another's window.
        let is_held_up =
            prepared.setup.until == Until::AllScanners && group.longest_on_primary > layout.length;
        let is_periodic = intervals.is_periodic()
            && intervals.is_steady(from)
            && layout.is_fixed()
            && group.settings.messages.is_none()
            && !is_held_up;
        (0..).map(ScannerId).zip(&self.windows).map(move |(scanner, windows)| {
            let between_pauses = self.pauses.get(scanner.index()).and_then(Pauses::longest_free);
            let openings = Openings { window: windows.listening(), between_pauses };
            let strongest = prepared.links(self.draws).strongest(group, device, scanner, from);
            let mut pdus = layout.transmissions(from, layout.order(self.draws, device, 0));
            let settings = &prepared.setup.scanners[scanner.index()];
            settings.never_hears(group.settings, openings)
                || !prepared.receivers[scanner.index()]
                    .senses(strongest, group.settings.weakest_phy())
                || (is_periodic && !pdus.any(|pdu| windows.ever_contain(pdu, intervals.periodic)))
        })
    }

    /// Whether no event of a device that starts from a time on can be received, or is sent.
    pub(super) fn is_beyond_reach(
        &self,
        group: &Group<'_>,
        device: DeviceId,
        from: Instant,
    ) -> bool {
        let mut events = EventCursor::new(group, device, self.draws);
        let intervals = events.timetable.intervals;
        let is_quick = intervals.is_periodic()
            || group.settings.messages.is_some()
            || from.since(Instant::ZERO) / MOST_RETRACED < intervals.periodic;
        if is_quick {
            events.seek(from - Duration::from_nanos(1));
        }
        let next = events.cursor.at.max(from);
        next > self.prepared.horizon()
            || self.will_miss((group, device), intervals, next).all(|misses| misses)
    }

    #[inline]
    pub(super) fn windows(&self) -> &[Windows] {
        &self.windows
    }

    /// False only if something that starts at `start` meets no scanner's window.
    #[inline]
    pub(super) fn may_meet(&self, start: Instant, footprint: Footprint) -> bool {
        self.windows.iter().any(|windows| windows.may_meet(start, footprint))
    }

    /// A bit for each channel on which it may meet one.
    #[inline(always)]
    pub(super) fn channels_met(&self, start: Instant, footprint: Footprint) -> u8 {
        self.windows.iter().fold(0, |met, windows| met | windows.channels_met(start, footprint))
    }

    /// A time that is not negative, or if all are in a pause then, when the first is out of it.
    pub(super) fn resumes(&self, at: Instant) -> Instant {
        self.pauses.iter().map(|pauses| pauses.resumes(at)).min().unwrap_or(at)
    }

    #[inline]
    pub(super) fn is_paused(&self, scanner: ScannerId, pdu: Transmission) -> bool {
        self.pauses.get(scanner.index()).is_some_and(|pauses| pauses.overlap(pdu))
    }

    /// Tells the PDUs that one scanner's windows hold and no pause overlaps, with their events' starts.
    #[inline]
    pub(super) fn in_windows<'e>(
        &self,
        events: impl Iterator<Item = AdvEvent<'e>>,
        scanner: ScannerId,
        mut tell: impl FnMut(AdvPdu<'e>, Instant),
    ) {
        let windows = &self.windows[scanner.index()];
        let (mut window, mut turn) = windows.turn_at(Instant::ZERO);
        for AdvEvent { group, device, number, start } in events {
            let (layout, order) = (&group.layout, group.layout.order(self.draws, device, number));
            let mut offer = |slot, sent: Transmission| {
                if sent.start >= Instant::ZERO && !self.is_paused(scanner, sent) {
                    tell(AdvPdu { group, id: PduId { device, event: number, slot }, sent }, start);
                }
            };
            if turn.start <= start && start + layout.length <= turn.end {
                let (slot, sent) = layout.on(start, order, window.channel);
                if window.contains(sent) {
                    offer(slot, sent);
                }
            } else {
                let pdus = (0..).zip(layout.transmissions(start, order));
                pdus.filter(|(_, sent)| windows.contain(*sent))
                    .for_each(|(slot, sent)| offer(slot, sent));
                (window, turn) = windows.turn_at(start);
            }
        }
    }

    /// The best fate at any scanner of a sought device's PDU, with its sequel. The crowd is
    /// searched only if one can receive it.
    #[inline(always)]
    pub(super) fn fate(
        &self,
        pdu: AdvPdu<'_>,
        sequel: Option<&Sequel<'_, '_>>,
        crowd: &mut impl Crowd,
        history: Option<&History<'_>>,
        mut receives: impl FnMut(ScannerId),
    ) -> Fate {
        let (mut best, mut powers) = (Fate::NotListening, None);
        for (scanner, windows) in (0..).map(ScannerId).zip(&self.windows) {
            if !windows.contain(pdu.sent) || pdu.sent.start < Instant::ZERO {
                continue;
            }
            let fate = match (history.and_then(|it| it.standing(scanner, pdu)), sequel) {
                (Some(Standing::Booked), Some(sequel)) => sequel.fate(scanner, self),
                (Some(_), _) => Fate::Busy,
                _ if self.is_paused(scanner, pdu.sent) => Fate::Busy,
                _ => match self.fate_at(pdu, scanner, crowd, &mut powers) {
                    Fate::Received if pdu.group.chains.is_some() => Fate::Busy,
                    fate => fate,
                },
            };
            if fate == Fate::Received {
                receives(scanner);
            }
            best = best.max(fate);
        }
        best
    }

    /// The fate of a PDU at a scanner that listens to all of it. `powers` saves the next a search.
    #[inline(always)]
    pub(super) fn fate_at(
        &self,
        pdu: AdvPdu<'_>,
        scanner: ScannerId,
        crowd: &mut impl Crowd,
        powers: &mut Option<(Power, Power)>,
    ) -> Fate {
        let receiver = &self.prepared.receivers[scanner.index()];
        let harm = if self.prepared.has_range {
            self.harm_in_range(pdu, scanner, crowd)
        } else {
            let (signal, sum) = match *powers {
                Some(known) => known,
                None => *powers.insert(self.powers(pdu, crowd)),
            };
            receiver.harm_of_sum(signal, sum)
        };
        let luck = || pdu.id.luck(self.draws, Purpose::Loss, scanner);
        harm.unwrap_or_else(|| receiver.chance(pdu.sent.channel, luck))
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

    /// A PDU's power, and the sum of what overlaps it, as far as any scanner could resolve that.
    #[inline(always)]
    fn powers(&self, pdu: AdvPdu<'_>, crowd: &mut impl Crowd) -> (Power, Power) {
        let (signal, mut sum) = (pdu.group.power(self.draws, pdu.id.device), Power::ZERO);
        self.search(pdu, crowd, |event| {
            sum += event.group.power(self.draws, event.device);
            !self.best_receiver.resolves(signal, sum)
        });
        (signal, sum)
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
