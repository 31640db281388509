//! A scanner's state machine for the AUX packets that it means to fetch.

use std::collections::VecDeque;
use std::ops::Range;

use ble_des_core::Instant;

use crate::Transmission;
use crate::params::AuxScan;

/// Why a scanner did not book a chain.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Refusal {
    /// All its slots are taken, or it has none.
    NoSlot,
    /// The chain's span overlaps that of another booking, or is one that it has already.
    Overlap,
    /// The chain overlaps the span of an event of the node's own.
    OwnEvent,
}

/// The bookings of one scanner in one run. It is told of PDUs in the order of their ends.
#[derive(Debug, Clone)]
pub(crate) struct Bookings {
    settings: AuxScan,
    /// The spans that may still hold a slot, guards included, in order. No two overlap.
    spans: VecDeque<Range<Instant>>,
    /// The end of the last span that has given its slot back.
    released: Instant,
}

impl Bookings {
    /// A scanner that holds none.
    pub fn new(settings: AuxScan) -> Self {
        Self { settings, spans: VecDeque::new(), released: Instant::MIN }
    }

    /// Drops all.
    pub fn clear(&mut self) {
        self.spans.clear();
        self.released = Instant::MIN;
    }

    /// The span for which it would be away to fetch a chain.
    #[inline]
    fn guarded(&self, chain: Range<Instant>) -> Range<Instant> {
        chain.start - self.settings.guard..chain.end + self.settings.guard
    }

    /// Whether it is away for any of a PDU that ends now, or later. Touching is no overlap.
    #[inline]
    pub fn overlap(&self, pdu: Transmission) -> bool {
        // Most scanners hold none, and are spared the search.
        pdu.start < self.released
            || (!self.spans.is_empty() && self.place(&(pdu.start..pdu.end)).is_none())
    }

    /// Where a span would stand among the others, unless it overlaps one.
    #[inline]
    fn place(&self, span: &Range<Instant>) -> Option<usize> {
        let place = self.spans.iter().take_while(|other| other.end <= span.start).count();
        let is_free = self.spans.get(place).is_none_or(|next| span.end <= next.start);
        (is_free && self.released <= span.start).then_some(place)
    }

    /// Whether a slot is free now.
    #[inline]
    pub fn has_slot(&mut self, now: Instant) -> bool {
        while let Some(over) = self.spans.pop_front_if(|span| span.end <= now) {
            self.released = over.end;
        }
        self.spans.len() < usize::from(self.settings.slots)
    }

    /// Whether a chain's span is clear of all the others.
    #[inline]
    pub fn has_time(&self, chain: Range<Instant>) -> bool {
        self.place(&self.guarded(chain)).is_some()
    }

    /// Books the chain that a PDU points to, which it has received just now. Gives its span,
    /// guards included.
    #[inline]
    pub fn book(&mut self, now: Instant, chain: Range<Instant>) -> Result<Range<Instant>, Refusal> {
        if !self.has_slot(now) {
            return Err(Refusal::NoSlot);
        }
        let span = self.guarded(chain);
        let place = self.place(&span).ok_or(Refusal::Overlap)?;
        self.spans.insert(place, span.clone());
        Ok(span)
    }
}

#[cfg(test)]
mod tests {
    use ble_des_core::Duration;
    use ble_phy::{Channel, Phy};

    use super::*;

    fn at(nanos: i64) -> Instant {
        Instant::from_nanos(nanos)
    }

    fn with_slots(slots: u16) -> Bookings {
        Bookings::new(AuxScan { slots, guard: Duration::from_nanos(10) })
    }

    #[test]
    fn spans_may_touch_with_their_guards_and_no_more() {
        let mut bookings = with_slots(8);
        assert_eq!(bookings.book(at(0), at(100)..at(200)), Ok(at(90)..at(210)));
        assert_eq!(bookings.book(at(1), at(219)..at(300)), Err(Refusal::Overlap));
        assert_eq!(bookings.book(at(1), at(50)..at(81)), Err(Refusal::Overlap));
        assert_eq!(bookings.book(at(1), at(220)..at(300)), Ok(at(210)..at(310)));
        assert_eq!(bookings.book(at(1), at(50)..at(80)), Ok(at(40)..at(90)));
        let misses = |start, end| {
            let channel = Channel::PRIMARY[0];
            let phy = Phy::Le1M;
            bookings.overlap(Transmission { channel, phy, start: at(start), end: at(end) })
        };
        assert_eq!(
            [misses(30, 40), misses(30, 41), misses(309, 320), misses(310, 320)],
            [false, true, true, false]
        );
    }

    #[test]
    fn a_slot_is_held_until_its_span_ends() {
        let mut bookings = with_slots(1);
        assert_eq!(bookings.book(at(0), at(100)..at(200)), Ok(at(90)..at(210)));
        assert_eq!(bookings.book(at(209), at(500)..at(600)), Err(Refusal::NoSlot));
        assert_eq!(bookings.book(at(210), at(219)..at(600)), Err(Refusal::Overlap));
        assert_eq!(bookings.book(at(210), at(500)..at(600)), Ok(at(490)..at(610)));
        assert_eq!(with_slots(0).book(at(0), at(100)..at(200)), Err(Refusal::NoSlot));
    }
}
