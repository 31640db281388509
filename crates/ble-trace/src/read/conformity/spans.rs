//! The spans of a node's own events, against its packets and its `guard`.

use std::collections::VecDeque;
use std::ops::Range;

use ble_des_core::{Duration, Instant};
use ble_gap::Group;
use ble_gap::params::ScanKind;
use ble_scenario::spelled;

use super::{Conformity, ROUNDING};

/// An event's span is sought among so many of the latest.
const MOST_KEPT: usize = 1_000;

/// One node with both roles, in one run.
pub(crate) struct SpanWatch {
    /// Its name, safe to print.
    name: String,
    guard: Duration,
    /// The spans that have begun, but for some that are over.
    recent: VecDeque<Range<Instant>>,
    /// The latest stretch for which they have held the radio without a break.
    taken: Option<Range<Instant>>,
}

impl SpanWatch {
    pub(crate) fn new(name: String, guard: Duration) -> Self {
        Self { name, guard, recent: VecDeque::new(), taken: None }
    }

    /// Whether the run has shown any span yet.
    pub(crate) fn has_any(&self) -> bool {
        self.taken.is_some()
    }

    /// The latest stretch for which its events have held the radio, or still do.
    pub(crate) fn latest(&self) -> Option<Range<Instant>> {
        self.taken.clone()
    }

    /// Takes a span that begins now.
    pub(crate) fn begins(&mut self, span: Range<Instant>) {
        let earlier = self.taken.take().filter(|taken| span.start <= taken.end);
        if earlier.is_none() {
            self.recent.clear();
        } else if self.recent.len() == MOST_KEPT {
            self.recent.pop_front();
        }
        self.taken = Some(earlier.map_or(span.clone(), |it| it.start..it.end.max(span.end)));
        self.recent.push_back(span);
    }

    /// Takes the start of an event, whose first PDU has just ended.
    pub(crate) fn check_event(&self, start: Instant, group: &Group<'_>, all: &mut Conformity) {
        let Some(taken) = &self.taken else { return };
        let from = start - self.guard;
        // A tool that starts at zero cuts the event that is under way.
        if taken.start == Instant::ZERO && from < Instant::ZERO + group.longest_event {
            return;
        }
        // Its exchanges may be in this span, or have spans of their own.
        let least_end = start + group.settings.longest_event(ScanKind::Passive) + self.guard;
        let most_end = start + group.longest_event + self.guard;
        // A span may be told late, if another holds the radio until then.
        let is_its_own = |span: &Range<Instant>| {
            from <= span.start + ROUNDING
                && (least_end - ROUNDING..=most_end + ROUNDING).contains(&span.end)
        };
        if from + ROUNDING < taken.start || !self.recent.iter().rev().any(is_its_own) {
            self.refute(all);
        }
    }

    /// Takes the end of one of its advertiser's packets.
    pub(crate) fn check_packet(&self, end: Instant, all: &mut Conformity) {
        if self.taken.as_ref().is_none_or(|taken| taken.end + ROUNDING < end + self.guard) {
            self.refute(all);
        }
    }

    fn refute(&self, all: &mut Conformity) {
        all.refute(|| {
            format!(
                "The trace shows {} with an `own_event` that does not fit its packets and the scenario's `guard` of {}.",
                self.name,
                spelled(self.guard)
            )
        });
    }
}
