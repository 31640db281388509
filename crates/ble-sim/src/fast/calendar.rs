//! A crowd as the events of one slice of time, in buckets by their start.

use std::ops::{ControlFlow, Range};

use ble_des_core::draw::Draws;
use ble_des_core::{DeviceId, Duration, Instant};
use ble_gap::{Cadence, Cursor, Group};

use super::air::{Crowd, Overlaps, Sent};
use super::load::Load;
use crate::stage::Stage;

const END_OF_LIST: u32 = u32::MAX;

struct Member<'a> {
    group: &'a Group<'a>,
    is_redrawn: bool,
    cadence: Cadence,
    /// No later than its first event that the next slice needs.
    cursor: Cursor,
}

struct Entry {
    start: Instant,
    number: u64,
    device: DeviceId,
    next_in_bucket: u32,
}

pub(super) struct Calendar<'a> {
    load: Load,
    /// The target, then the crowd.
    members: Vec<Member<'a>>,
    /// The slice answers for events that start in this span.
    span: Range<Instant>,
    /// It holds those that start up to one longest event outside it too, device by device.
    entries: Vec<Entry>,
    buckets: Vec<u32>,
    /// A bucket covers 2 to this power nanoseconds.
    bucket_bits: u32,
}

impl<'a> Calendar<'a> {
    pub(super) fn new(stage: &'a Stage<'a>, draws: Draws<'_>, load: Load) -> Self {
        let member = |(id, group): (DeviceId, &'a Group<'a>)| {
            let cadence = group.cadence(draws, id);
            Member {
                group,
                is_redrawn: group.is_redrawn(),
                cadence,
                cursor: group.start(draws, id, &cadence),
            }
        };
        Self {
            load,
            members: stage.lineup.devices().map(member).collect(),
            span: Instant::MIN..Instant::MIN,
            entries: Vec::new(),
            buckets: Vec::new(),
            bucket_bits: 0,
        }
    }

    pub(super) fn reset(&mut self, draws: Draws<'_>) {
        for (id, member) in (0..).map(DeviceId).zip(&mut self.members) {
            if member.is_redrawn {
                member.cadence = member.group.cadence(draws, id);
            }
            member.cursor = member.group.start(draws, id, &member.cadence);
        }
        self.span = Instant::MIN..Instant::MIN;
    }

    /// Makes the slice that begins at `start`, which is not before the last one's end.
    pub(super) fn turn_to(&mut self, start: Instant) -> Range<Instant> {
        let reach = self.load.longest_event;
        let length = self.load.slice(start);
        self.span = start..start + length;
        let (from, keep_from, to) = (start - reach, self.span.end - reach, self.span.end + reach);

        let width = to.since(from).as_nanos();
        self.bucket_bits = (width / self.load.events_in_slice()).max(1).ilog2();
        self.buckets.clear();
        self.buckets.resize((width >> self.bucket_bits) as usize + 1, END_OF_LIST);
        self.entries.clear();
        for (device, member) in (0..).map(DeviceId).zip(&mut self.members) {
            let (cadence, mut cursor) = (&member.cadence, member.cursor);
            cadence.seek(&mut cursor, from);
            member.cursor = cursor;
            while cursor.at < to {
                let bucket = &mut self.buckets
                    [(cursor.at.since(from).as_nanos() >> self.bucket_bits) as usize];
                let next_in_bucket = std::mem::replace(bucket, self.entries.len() as u32);
                self.entries.push(Entry {
                    start: cursor.at,
                    number: cadence.number(&cursor),
                    device,
                    next_in_bucket,
                });
                let is_spent = cursor.at <= keep_from;
                cadence.advance(&mut cursor);
                if is_spent {
                    member.cursor = cursor;
                }
            }
        }
        self.span.clone()
    }

    /// How long the longest event of any device lasts.
    pub(super) fn longest_event(&self) -> Duration {
        self.load.longest_event
    }

    /// The slice's events of the devices that `is_wanted` picks, each device's in order of time.
    pub(super) fn collect(&self, is_wanted: impl Fn(DeviceId) -> bool, into: &mut Vec<Sent<'a>>) {
        let wanted = self
            .entries
            .iter()
            .filter(|entry| is_wanted(entry.device) && self.span.contains(&entry.start));
        into.clear();
        into.extend(wanted.map(|entry| self.sent(entry)));
    }

    #[inline]
    fn sent(&self, entry: &Entry) -> Sent<'a> {
        let &Entry { start, number, device, .. } = entry;
        Sent { group: self.members[device.index()].group, device, number, start }
    }
}

/// Searches the slice as it stands, for a PDU of one of its own events.
impl Crowd for &Calendar<'_> {
    #[inline]
    fn search(&mut self, overlaps: &mut Overlaps<'_>) -> ControlFlow<()> {
        let reach = self.load.longest_event;
        let (from, to) = (overlaps.pdu.start - reach, overlaps.pdu.end);
        let bucket = |at: Instant| {
            (at.since(self.span.start - reach).as_nanos() >> self.bucket_bits) as usize
        };
        for &head in &self.buckets[bucket(from)..=bucket(to).min(self.buckets.len() - 1)] {
            let mut place = head;
            while let Some(entry) = self.entries.get(place as usize) {
                overlaps.add(self.sent(entry))?;
                place = entry.next_in_bucket;
            }
        }
        ControlFlow::Continue(())
    }
}

/// Turns to the PDU's time first.
impl Crowd for Calendar<'_> {
    fn search(&mut self, overlaps: &mut Overlaps<'_>) -> ControlFlow<()> {
        if overlaps.pdu.start >= self.span.end {
            self.turn_to(overlaps.pdu.start);
        }
        (&*self).search(overlaps)
    }
}
