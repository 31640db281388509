//! When the scanners of one run listen. No state passes from one question to the next.

use ble_des_core::draw::Draws;
use ble_des_core::{Duration, Instant, ScannerId};
use ble_gap::{Footprint, Pauses, PduId, Transmission, Windows};
use ble_phy::{Locking, Loss, Receiver};

use super::air::{AdvEvent, AdvPdu};
use crate::prepared::PreparedPoint;

/// The scanners of one run.
pub(super) struct ScannerSet<'a> {
    pub(super) prepared: &'a PreparedPoint<'a>,
    pub(super) draws: Draws<'a>,
    windows: Vec<Windows>,
    /// Empty if no scanner has any.
    pauses: Vec<Pauses>,
    /// The receiver that resolves whatever any of them does.
    pub(super) best_receiver: Receiver,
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

    /// The longest time that a scanner's pauses can leave free, if it has any.
    pub(super) fn between_pauses(&self, scanner: ScannerId) -> Option<Duration> {
        self.pauses.get(scanner.index())?.longest_free()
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
            let layout = &group.layout;
            let order = layout.order(self.draws, device, number);
            let mut offer = |slot, sent: Transmission| {
                if sent.start >= Instant::ZERO && !self.is_paused(scanner, sent) {
                    tell(AdvPdu { group, id: PduId { device, event: number, slot }, sent }, start);
                }
            };
            // Most events lie within the turn of the one before, so one PDU alone can be heard.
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
}
