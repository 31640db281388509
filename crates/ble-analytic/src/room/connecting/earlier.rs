//! What an earlier PDU of an event tells of the next: a neighbour that overlaps one often overlaps
//! the others. So does one that overlaps the request after it.

use crate::room::TINY;
use crate::room::overlaps::Order;

/// How the crowd bears on one PDU, or on the request after it.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Clearness {
    /// The PDU's place in the event.
    pub(super) slot: usize,
    /// Its harmful load, as a multiple of the load on a PDU.
    pub(super) harm: f64,
    /// The chance that it is clear, if nothing else is known.
    pub(super) usual: f64,
}

impl Clearness {
    /// From the `usual` chance, and the `load` on a PDU.
    pub(super) fn of(slot: usize, usual: f64, load: f64) -> Self {
        let harm = if usual < 1.0 { -usual.max(TINY).ln() / load } else { 0.0 };
        Self { slot, harm, usual }
    }
}

/// What is known of an earlier packet of the event.
#[derive(Debug, Clone, Copy)]
pub(super) struct Earlier {
    packet: Clearness,
    /// The chance that it was clear, given what has happened.
    clear: f64,
    /// The share of the neighbours in step with it that are still in step with the later PDUs.
    in_step: f64,
}

impl Earlier {
    pub(super) fn new(packet: Clearness, clear: f64) -> Self {
        Self { packet, clear, in_step: 1.0 }
    }

    pub(super) fn found_clear(self) -> Self {
        Self { clear: 1.0, ..self }
    }

    /// The same if it has not arrived, which it would have with this chance.
    pub(super) fn unless(self, arrives: f64) -> Self {
        let clear = (self.clear - arrives).max(0.0) / (1.0 - arrives).max(TINY);
        Self { clear, ..self }
    }

    /// The same if the later packets are late `by` a time, and a neighbour overlaps one from a
    /// stretch of starts with this `width`.
    pub(super) fn shifted(self, by: f64, width: f64) -> Self {
        Self { in_step: (1.0 - by / width).max(0.0), ..self }
    }

    /// How many times as likely as usual a `later` packet of its kind is to be clear.
    pub(super) fn factor(self, later: Clearness, order: &Order) -> f64 {
        let own = self.packet;
        if own.usual >= 1.0 {
            return 1.0;
        }
        let shared = self.in_step * order.shared[1 << own.slot | 1 << later.slot];
        let most = own.usual.max(later.usual).max(TINY).recip();
        let after_clear = (own.harm.min(later.harm) * shared).exp().min(most);
        // The two cases must average to the usual chance.
        let after_overlap = (1.0 - own.usual * after_clear) / (1.0 - own.usual);
        self.clear * after_clear + (1.0 - self.clear) * after_overlap
    }
}
