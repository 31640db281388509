//! The scanners that listen during one span of time.

use std::ops::Range;

use ble_des_core::{Duration, Instant, ScannerId};
use ble_gap::{Footprint, Group, Windows};

pub(super) struct Tuned {
    /// How long after a window an exchange can end.
    overhang: Duration,
    longest_event: Duration,
    scanners: Vec<ScannerId>,
    /// A bit for each channel that they are on.
    channels: u8,
}

impl Tuned {
    pub(super) fn new(overhang: Duration, longest_event: Duration) -> Self {
        Self { overhang, longest_event, scanners: Vec::new(), channels: 0 }
    }

    /// An event can destroy an exchange that outlasts its window.
    #[inline]
    pub(super) fn footprint(&self, group: &Group<'_>) -> Footprint {
        Footprint { overhang: self.overhang, ..Footprint::of(group.longest_on_primary) }
    }

    /// Turns to the events that start in a span.
    #[inline(always)]
    pub(super) fn turn_to(&mut self, span: Range<Instant>, all: &[Windows]) {
        let length = span.end.since(span.start) + self.longest_event;
        let whole = Footprint { overhang: self.overhang, ..Footprint::of(length) };
        self.scanners.clear();
        self.channels = 0;
        for (id, windows) in (0..).map(ScannerId).zip(all) {
            let channels = windows.channels_met(span.start, whole);
            if channels != 0 {
                self.scanners.push(id);
                self.channels |= channels;
            }
        }
    }

    /// No other scanner hears anything that ends in the span.
    #[inline]
    pub(super) fn scanners(&self) -> &[ScannerId] {
        &self.scanners
    }

    /// The bit of their channel, if they have only one.
    #[inline]
    pub(super) fn only_channel(&self) -> Option<u8> {
        self.channels.is_power_of_two().then_some(self.channels)
    }

    /// A bit for each channel on which one of those events may matter.
    #[inline(always)]
    pub(super) fn channels_met(&self, start: Instant, group: &Group<'_>, all: &[Windows]) -> u8 {
        let footprint = self.footprint(group);
        match self.scanners[..] {
            [only] if !all[only.index()].may_meet(start, footprint) => 0,
            _ => self
                .scanners
                .iter()
                .fold(0, |met, id| met | all[id.index()].channels_met(start, footprint)),
        }
    }
}
