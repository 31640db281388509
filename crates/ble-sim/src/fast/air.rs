//! The question that the `fast` engine asks of a crowd: what overlaps this PDU?

use std::ops::ControlFlow;

use ble_des_core::draw::Draws;
use ble_des_core::{DeviceId, Instant};
use ble_gap::{Chain, Group, PduId, Transmission};

/// One advertising event.
#[derive(Clone, Copy)]
pub(super) struct AdvEvent<'a> {
    pub(super) group: &'a Group<'a>,
    pub(super) device: DeviceId,
    pub(super) number: u64,
    pub(super) start: Instant,
}

impl AdvEvent<'_> {
    /// Whether it holds the kind of frame that counts.
    #[inline]
    pub(super) fn counts(self, draws: Draws<'_>) -> bool {
        self.group.counts(draws, self.device, self.number)
    }

    /// The chain that it points to, if it is extended.
    #[inline]
    pub(super) fn chain(self, draws: Draws<'_>) -> Option<Chain> {
        self.group.chain(draws, self.device, self.number, self.start)
    }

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

/// Takes an event that overlaps a PDU, and breaks once more could make no difference.
pub(super) trait Judge: FnMut(AdvEvent<'_>) -> ControlFlow<()> {}

impl<F: FnMut(AdvEvent<'_>) -> ControlFlow<()>> Judge for F {}

/// Picks out the events that overlap one PDU.
pub(super) struct Overlaps<'a, J> {
    pub(super) pdu: Transmission,
    pub(super) sender: DeviceId,
    pub(super) draws: Draws<'a>,
    pub(super) judge: J,
}

impl<J: Judge> Overlaps<'_, J> {
    /// Hands `event` to the judge if any of its PDUs overlaps.
    #[inline(always)]
    pub(super) fn add(&mut self, event: AdvEvent<'_>) -> ControlFlow<()> {
        let AdvEvent { group, device, number, start } = event;
        let order = group.layout.order(self.draws, device, number);
        match group.layout.overlaps(start, order, self.pdu) & (device != self.sender) {
            true => (self.judge)(event),
            false => ControlFlow::Continue(()),
        }
    }
}

/// The other devices of one run. It is asked about PDUs in order of time.
pub(super) trait Crowd {
    /// Shows `overlaps` every event that might overlap its PDU, until it breaks.
    fn search(&mut self, overlaps: &mut Overlaps<'_, impl Judge>) -> ControlFlow<()>;
}
