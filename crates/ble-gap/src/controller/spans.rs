//! When a node's own events take its radio from its scanner.

use std::collections::VecDeque;
use std::ops::Range;

use ble_des_core::{Duration, Instant};

use crate::params::Yields;

/// The spans of one node's own packets, each with a guard at both ends. They may overlap.
#[derive(Debug, Clone)]
pub(super) struct OwnSpans {
    guard: Duration,
    pub(super) yields: Yields,
    /// That of its next event, which a host can still call off.
    next_event: Option<Range<Instant>>,
    /// The others that have not begun, by their starts.
    fixed: VecDeque<Range<Instant>>,
    /// The end of those that have begun.
    taken_until: Instant,
}

impl OwnSpans {
    pub(super) fn new(guard: Duration, yields: Yields) -> Self {
        Self { guard, yields, next_event: None, fixed: VecDeque::new(), taken_until: Instant::MIN }
    }

    /// The span of packets that are on air for this time.
    pub(super) fn around(&self, packets: Range<Instant>) -> Range<Instant> {
        packets.start - self.guard..packets.end + self.guard
    }

    /// Plans its next event, or that there is none.
    pub(super) fn plan(&mut self, event: Option<Range<Instant>>) {
        self.next_event = event.map(|packets| self.around(packets));
    }

    /// Adds the span of packets that nothing can call off.
    pub(super) fn fix(&mut self, packets: Range<Instant>) {
        let span = self.around(packets);
        let place = self.fixed.partition_point(|other| other.start <= span.start);
        self.fixed.insert(place, span);
    }

    /// Keeps the radio from now until packets that end at this time are over, unless it does so.
    pub(super) fn extend(&mut self, now: Instant, packets_end: Instant) {
        if packets_end + self.guard > self.taken_until {
            self.fix(now..packets_end);
        }
    }

    /// When the next one begins. That may have passed, if the last is still under way.
    pub(super) fn next_start(&self) -> Option<Instant> {
        self.next_event.iter().chain(self.fixed.front()).map(|span| span.start).min()
    }

    /// Begins that one, and gives its end.
    pub(super) fn begin(&mut self) -> Option<Instant> {
        let start = self.next_start()?;
        let event = self.next_event.take_if(|span| span.start == start);
        let span = event.or_else(|| self.fixed.pop_front())?;
        self.taken_until = self.taken_until.max(span.end);
        Some(span.end)
    }

    /// Whether one that has begun or is planned overlaps a time that is not over. Touching is no
    /// overlap.
    pub(super) fn overlap(&self, time: Range<Instant>) -> bool {
        let mut planned = self.next_event.iter().chain(&self.fixed);
        time.start < self.taken_until || planned.any(|span| overlap(span, &time))
    }
}

pub(super) fn overlap(a: &Range<Instant>, b: &Range<Instant>) -> bool {
    a.start < b.end && b.start < a.end
}
