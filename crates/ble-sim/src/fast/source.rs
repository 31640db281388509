//! The events of one run's devices, a span of time after another.

use std::ops::Range;

use ble_des_core::draw::Draws;
use ble_des_core::{DeviceId, Duration, Instant};
use ble_gap::{Cursor, Group, Timetable};

use super::air::AdvEvent;
use super::entries::{Entries, Entry};
use super::lanes::Lanes;
use super::vector::InstructionSet;
use crate::prepared::PreparedPoint;

/// One device, at one of its events.
pub(super) struct EventCursor<'a> {
    pub(super) group: &'a Group<'a>,
    device: DeviceId,
    is_redrawn: bool,
    pub(super) timetable: Timetable,
    pub(super) cursor: Cursor,
}

impl<'a> EventCursor<'a> {
    pub(super) fn new(group: &'a Group<'a>, device: DeviceId, draws: Draws<'_>) -> Self {
        let timetable = group.timetable(draws, device);
        let cursor = group.start(draws, device, &timetable);
        Self { group, device, is_redrawn: group.is_redrawn(), timetable, cursor }
    }

    #[inline(always)]
    pub(super) fn reset(&mut self, draws: Draws<'_>) {
        if self.is_redrawn {
            self.timetable = self.group.timetable(draws, self.device);
        }
        self.cursor = self.group.start(draws, self.device, &self.timetable);
    }

    /// Gives its event, and moves on.
    #[inline(always)]
    pub(super) fn next(&mut self) -> AdvEvent<'a> {
        let number = self.timetable.number(&self.cursor);
        let start = self.cursor.at;
        self.timetable.advance(&mut self.cursor);
        AdvEvent { group: self.group, device: self.device, number, start }
    }

    /// Moves to its first event that starts after a time.
    #[inline]
    pub(super) fn seek(&mut self, time: Instant) {
        self.timetable.seek(&mut self.cursor, time);
    }
}

/// Whose events a source gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Senders {
    All,
    Neighbours,
}

impl Senders {
    /// How many to skip in a list of all devices, or of all groups. The target is first in both.
    pub(super) fn skipped(self) -> usize {
        usize::from(self == Self::Neighbours)
    }
}

/// Makes the events of many devices: in lanes where it can, and otherwise one by one.
pub(super) struct EventSource<'a> {
    /// Each device's group.
    groups: Vec<&'a Group<'a>>,
    lanes: Lanes<'a>,
    /// The devices that lanes cannot hold, each at its first event that is yet to be entered.
    others: Vec<EventCursor<'a>>,
    /// Scratch space: the indices in `others` of the devices with more events in the span.
    due: Vec<u32>,
    /// Where the last span ended.
    entered_to: Instant,
}

impl<'a> EventSource<'a> {
    pub(super) fn new(
        prepared: &'a PreparedPoint<'a>,
        senders: Senders,
        draws: Draws<'_>,
        instructions: InstructionSet,
    ) -> Self {
        let devices = prepared.advertisers.devices().skip(senders.skipped());
        let others = devices.filter(|(id, group)| group.is_steady && !Lanes::hold(*id, group));
        let others: Vec<_> = others.map(|(id, group)| EventCursor::new(group, id, draws)).collect();
        Self {
            groups: prepared.advertisers.devices().map(|(_, group)| group).collect(),
            lanes: Lanes::new(prepared, draws, instructions),
            due: vec![0; others.len()],
            others,
            entered_to: Instant::MIN,
        }
    }

    #[inline]
    pub(super) fn reset(&mut self, draws: Draws<'_>) {
        self.lanes.reset(draws);
        self.others.iter_mut().for_each(|device| device.reset(draws));
        self.entered_to = Instant::MIN;
    }

    /// Enters the events that start in a span, leaving out any part that the last span covered.
    #[inline]
    pub(super) fn enter(&mut self, span: Range<Instant>, entries: &mut Entries) {
        let entered_to = std::mem::replace(&mut self.entered_to, span.end);
        self.lanes.enter(span.start.max(entered_to)..span.end, entries);
        if self.others.is_empty() {
            return;
        }
        // The events between the last span and this one are skipped.
        if span.start > entered_to {
            let before = span.start - Duration::from_nanos(1);
            self.others.iter_mut().for_each(|device| device.seek(before));
        }
        self.enter_others(span.end, entries);
    }

    /// Takes one event of each device that is due, round after round, with no branch on a draw.
    fn enter_others(&mut self, end: Instant, entries: &mut Entries) {
        let due = &mut self.due[..];
        let devices = &mut self.others[..];
        (0..).zip(due.iter_mut()).for_each(|(index, due)| *due = index);
        let mut count = due.len();
        while count > 0 {
            // First drop the devices that have passed the end, and then step the rest. In one
            // loop, each store's address would wait for a draw, and hold up the loads after it.
            for index in 0..std::mem::take(&mut count) {
                let device = due[index];
                due[count] = device;
                count += usize::from(devices[device as usize].cursor.at < end);
            }
            for &device in &due[..count] {
                entries.push(devices[device as usize].next().into());
            }
        }
    }

    /// The event of an entry.
    #[inline(always)]
    pub(super) fn event(&self, Entry { start, number, device }: Entry) -> AdvEvent<'a> {
        AdvEvent { group: self.groups[device.index()], device, number, start }
    }

    /// The first start of an event that is yet to be entered.
    pub(super) fn next_start(&self) -> Instant {
        let others = self.others.iter().map(|device| device.cursor.at);
        others.chain(self.lanes.next_start(self.entered_to)).min().unwrap_or(Instant::NEVER)
    }
}
