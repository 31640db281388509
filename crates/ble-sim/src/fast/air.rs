//! The question that the `fast` engine asks of a crowd: what overlaps this PDU?

use std::ops::ControlFlow;

use ble_des_core::draw::{Draws, Purpose};
use ble_des_core::{DeviceId, Instant, ScannerId};
use ble_gap::{Group, PduId, Transmission, Windows};
use ble_phy::{Fate, Power, Receiver};

use crate::prepared::PreparedPoint;

/// One advertising event.
#[derive(Clone, Copy)]
pub(super) struct AdvEvent<'a> {
    pub(super) group: &'a Group<'a>,
    pub(super) device: DeviceId,
    pub(super) number: u64,
    pub(super) start: Instant,
}

impl AdvEvent<'_> {
    #[inline]
    pub(super) fn pdus(
        self,
        draws: Draws<'_>,
    ) -> impl Iterator<Item = (PduId, Transmission)> + use<> {
        let Self { group, device, number, start } = self;
        let pdus = group.layout.transmissions(start, group.layout.order(draws, device, number));
        (0..).map(move |slot| PduId { device, event: number, slot }).zip(pdus)
    }
}

/// Sums what overlaps one PDU, until no scanner could resolve it.
pub(super) struct Overlaps<'a> {
    pub(super) pdu: Transmission,
    sender: DeviceId,
    signal: Power,
    sum: Power,
    best_receiver: Receiver,
    draws: Draws<'a>,
}

impl Overlaps<'_> {
    /// Adds any PDU of `event` that overlaps, and breaks once more could make no difference.
    #[inline(always)]
    pub(super) fn add(&mut self, event: AdvEvent<'_>) -> ControlFlow<()> {
        let AdvEvent { group, device, number, start } = event;
        let order = group.layout.order(self.draws, device, number);
        if !(group.layout.overlaps(start, order, self.pdu) & (device != self.sender)) {
            return ControlFlow::Continue(());
        }
        self.sum += group.power(self.draws, device);
        match self.best_receiver.resolves(self.signal, self.sum) {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        }
    }
}

/// The other devices of one run. It is asked about PDUs in order of time.
pub(super) trait Crowd {
    /// Shows `overlaps` every event that might overlap its PDU, until it breaks.
    fn search(&mut self, overlaps: &mut Overlaps<'_>) -> ControlFlow<()>;
}

/// The scanners of one run.
pub(super) struct ScannerSet<'a> {
    prepared: &'a PreparedPoint<'a>,
    pub(super) draws: Draws<'a>,
    pub(super) windows: Vec<Windows>,
    /// The receiver that resolves whatever any of them does.
    best_receiver: Receiver,
}

impl<'a> ScannerSet<'a> {
    pub(super) fn new(prepared: &'a PreparedPoint<'a>, draws: Draws<'a>) -> Self {
        let margins = prepared.setup.scanners.iter().filter_map(|scanner| scanner.capture_margin);
        let best_receiver =
            Receiver::new(Default::default(), margins.min_by(|a, b| a.0.total_cmp(&b.0)));
        Self { prepared, draws, windows: Vec::new(), best_receiver }
    }

    #[inline]
    pub(super) fn reset(&mut self, draws: Draws<'a>) {
        let scanners = (0..).map(ScannerId).zip(&self.prepared.setup.scanners);
        self.draws = draws;
        self.windows.clear();
        self.windows.extend(scanners.map(|(id, settings)| Windows::new(settings, draws, id)));
    }

    /// Whether no scanner could ever receive a PDU of this group.
    #[inline]
    pub(super) fn are_deaf_to(&self, group: &Group<'_>) -> bool {
        let mut scanners = self.windows.iter().zip(&self.prepared.setup.scanners);
        scanners.all(|(windows, settings)| {
            windows.listening() < group.layout.airtime || settings.loss.0 >= 1.0
        })
    }

    /// False only if nobody listens to any PDU of an event that starts at `start`.
    #[inline]
    pub(super) fn may_hear(&self, group: &Group<'_>, start: Instant) -> bool {
        self.windows.iter().any(|windows| windows.may_contain(start, &group.layout))
    }

    /// The best fate of a PDU at any scanner. The crowd is searched only if one listens.
    #[inline]
    pub(super) fn fate(
        &self,
        group: &Group<'_>,
        id: PduId,
        pdu: Transmission,
        crowd: &mut impl Crowd,
    ) -> Fate {
        let first = self.windows.iter().position(|windows| windows.contain(pdu));
        let Some(first) = first.filter(|_| pdu.start >= Instant::ZERO) else {
            return Fate::NotListening;
        };
        let (draws, signal) = (self.draws, group.power(self.draws, id.device));
        let mut overlaps = Overlaps {
            pdu,
            sender: id.device,
            signal,
            sum: Power::ZERO,
            best_receiver: self.best_receiver,
            draws,
        };
        if crowd.search(&mut overlaps).is_break() {
            return Fate::Collided;
        }
        let listening = (first..self.windows.len())
            .filter(|&index| index == first || self.windows[index].contain(pdu));
        let fates = listening.map(|index| {
            let luck = || id.luck(draws, Purpose::Loss, ScannerId(index as u32));
            self.prepared.receivers[index].fate(signal, overlaps.sum, luck)
        });
        fates.fold(Fate::NotListening, Fate::max)
    }
}
