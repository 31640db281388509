//! A crowd as the events of one slice of time, in buckets by their start.

use std::ops::{ControlFlow, Range};

use ble_des_core::draw::Draws;
use ble_des_core::{DeviceId, Duration, Instant};
use ble_gap::{Cursor, Group, IntervalCycle, Timetable};

use super::air::{AdvEvent, Crowd, Judge, Overlaps};
use super::load::Load;
use crate::prepared::PreparedPoint;

struct Device<'a> {
    group: &'a Group<'a>,
    /// Its group's place among the groups.
    group_index: u32,
    is_redrawn: bool,
    timetable: Timetable,
    /// Its first event that no slice has held.
    cursor: Cursor,
}

#[derive(Clone, Copy)]
struct Entry {
    start: Instant,
    number: u64,
    device: DeviceId,
    group_index: u32,
}

/// Its loops avoid branches on what was drawn, which would be mispredicted all the time.
pub(super) struct Calendar<'a> {
    load: Load,
    groups: &'a [Group<'a>],
    has_messages: bool,
    /// The target, then the crowd.
    devices: Vec<Device<'a>>,
    /// For each group, how close two of its events must start to destroy all of each other's PDUs.
    fatal_within: Vec<u64>,
    /// The slice answers for events that start in this span.
    span: Range<Instant>,
    /// It holds those that start in the load's margins too, bucket by bucket.
    entries: Vec<Entry>,
    /// Where in `entries` each bucket begins, and where the last ends.
    buckets: Vec<u32>,
    /// A bucket covers 2 to this power nanoseconds.
    bucket_bits: u32,
    /// Room to work in: entries before they are sorted, and devices with more events to come.
    unsorted: Vec<Entry>,
    due: Vec<DeviceId>,
}

impl<'a> Calendar<'a> {
    pub(super) fn new(prepared: &'a PreparedPoint<'a>, draws: Draws<'_>, load: Load) -> Self {
        let device = |(id, group_index, group): (DeviceId, u32, &'a Group<'a>)| {
            let timetable = group.timetable(draws, id);
            Device {
                group,
                group_index,
                is_redrawn: group.is_redrawn(),
                timetable,
                cursor: group.start(draws, id, &timetable),
            }
        };
        let groups = prepared.advertisers.groups();
        let devices = (0..)
            .zip(groups)
            .flat_map(|(group_index, group)| group.ids().map(move |id| (id, group_index, group)));
        let has_capture = prepared.setup.has_capture();
        let fatal_within = |group: &Group<'_>| {
            if has_capture || !group.layout.is_fixed() {
                0
            } else {
                group.layout.airtime.as_nanos()
            }
        };
        Self {
            load,
            groups,
            has_messages: prepared.setup.advertisers().any(|settings| settings.messages.is_some()),
            devices: devices.map(device).collect(),
            fatal_within: groups.iter().map(fatal_within).collect(),
            span: Instant::MIN..Instant::MIN,
            entries: Vec::new(),
            buckets: Vec::new(),
            bucket_bits: 0,
            unsorted: Vec::new(),
            due: vec![DeviceId::TARGET; prepared.advertisers.count()],
        }
    }

    pub(super) fn reset(&mut self, draws: Draws<'_>) {
        for (id, device) in (0..).map(DeviceId).zip(&mut self.devices) {
            if device.is_redrawn {
                device.timetable = device.group.timetable(draws, id);
            }
            device.cursor = device.group.start(draws, id, &device.timetable);
        }
        self.span = Instant::MIN..Instant::MIN;
        self.entries.clear();
    }

    /// Makes the slice that begins at `start`, which is not before the last one's end.
    pub(super) fn turn_to(&mut self, start: Instant) {
        let ((before, after), end) = (self.load.margins, start + self.load.slice(start));
        let (from, to) = (start - before, end + after);
        self.unsorted.clear();
        if !self.entries.is_empty() {
            let kept = self.buckets[self.bucket()(from).min(self.buckets.len() - 1)] as usize;
            self.unsorted.extend(self.entries[kept..].iter().filter(|entry| entry.start > from));
        }
        if start != self.span.end {
            self.devices
                .iter_mut()
                .for_each(|device| device.timetable.seek(&mut device.cursor, from));
        }
        self.span = start..end;
        match self.has_messages {
            true => self.enter_until(to, Timetable::advance),
            false => self.enter_until(to, |timetable, cursor| timetable.intervals.advance(cursor)),
        }
        self.sort(to.since(from));
    }

    /// Turns to a time that is past the slice, and gives the end of the slice that holds it.
    #[inline]
    pub(super) fn reach(&mut self, time: Instant) -> Instant {
        if time >= self.span.end {
            self.turn_to(time);
        }
        self.span.end
    }

    /// The end of the slice, or of the silence that it is part of.
    pub(super) fn next_start(&self) -> Instant {
        match self.entries.is_empty() {
            true => {
                self.devices.iter().map(|device| device.cursor.at).min().unwrap_or(self.span.end)
            }
            false => self.span.end,
        }
    }

    /// A device's intervals, and the start of its first event that no slice has held.
    pub(super) fn upcoming(&self, device: DeviceId) -> (IntervalCycle, Instant) {
        let device = &self.devices[device.index()];
        (device.timetable.intervals, device.cursor.at)
    }

    /// The events that it holds and that start in a span, each device's in order of time.
    pub(super) fn starting(
        &self,
        span: Range<Instant>,
    ) -> impl DoubleEndedIterator<Item = AdvEvent<'a>> {
        let (bucket, last) = (self.bucket(), self.span.end + self.load.margins.1);
        let place = |at: Instant, more: usize| {
            self.buckets[(bucket(at.min(last)) + more).min(self.buckets.len() - 1)] as usize
        };
        let near = &self.entries[place(span.start, 0)..place(span.end, 1)];
        near.iter().filter(move |entry| span.contains(&entry.start)).map(|entry| self.sent(entry))
    }

    /// Takes one event of each device that is due, round after round.
    fn enter_until(&mut self, end: Instant, advance: impl Fn(&Timetable, &mut Cursor)) {
        let (due, devices) = (&mut self.due[..], &mut self.devices[..]);
        (0..).zip(due.iter_mut()).for_each(|(device, due)| *due = DeviceId(device));
        let mut count = due.len();
        while count > 0 {
            // Two loops, so that no load waits to learn where a store after a draw will go.
            for place in 0..std::mem::take(&mut count) {
                let device = due[place];
                due[count] = device;
                count += usize::from(devices[device.index()].cursor.at < end);
            }
            self.unsorted.extend(due[..count].iter().map(|&device| {
                let Device { timetable, cursor, group_index, .. } = &mut devices[device.index()];
                let entry = Entry {
                    start: cursor.at,
                    number: timetable.number(cursor),
                    device,
                    group_index: *group_index,
                };
                advance(timetable, cursor);
                entry
            }));
        }
    }

    /// A stable counting sort: `buckets` holds the counts, then the ends, then the beginnings.
    fn sort(&mut self, width: Duration) {
        let events = self.unsorted.len().max(self.devices.len()) as u64;
        self.bucket_bits = (width.as_nanos() / events).max(1).ilog2();
        self.buckets.clear();
        self.buckets.resize((width.as_nanos() >> self.bucket_bits) as usize + 2, 0);
        self.entries.truncate(self.unsorted.len());
        self.entries.extend_from_slice(&self.unsorted[self.entries.len()..]);
        let bucket = self.bucket();
        let (buckets, entries) = (&mut self.buckets[..], &mut self.entries[..]);
        self.unsorted.iter().for_each(|entry| buckets[bucket(entry.start)] += 1);
        buckets.iter_mut().fold(0, |before, count| {
            *count += before;
            *count
        });
        for entry in self.unsorted.iter().rev() {
            let next = &mut buckets[bucket(entry.start)];
            *next -= 1;
            entries[*next as usize] = *entry;
        }
    }

    /// Gives the bucket of a time within the slice's reach.
    #[inline]
    fn bucket(&self) -> impl Fn(Instant) -> usize + use<> {
        let (first, bits) = ((self.span.start - self.load.margins.0).as_nanos(), self.bucket_bits);
        move |at| ((at.as_nanos() - first) >> bits) as usize
    }

    /// How long the longest event of any device lasts.
    pub(super) fn longest_event(&self) -> Duration {
        self.load.longest_event
    }

    /// The same, to the end of its chain.
    pub(super) fn longest_with_chain(&self) -> Duration {
        self.load.longest_with_chain
    }

    pub(super) fn groups(&self) -> &'a [Group<'a>] {
        self.groups
    }

    /// Lists the places of the slice's events of the devices that are wanted, each device's in
    /// order of time. Some that are sure to collide are left out.
    pub(super) fn pick(&self, is_wanted: &[bool], places: &mut Vec<u32>) {
        let (Range { start, end }, mut count) = (self.span.clone(), 0);
        places.resize(self.entries.len(), 0);
        for (place, entry) in (0..).zip(&self.entries) {
            places[count] = place;
            count += usize::from(
                is_wanted[entry.device.index()] & (start <= entry.start) & (entry.start < end),
            );
        }
        let mut hopeful = 0;
        for wanted in 0..count {
            places[hopeful] = places[wanted];
            hopeful += usize::from(!self.is_doomed(places[wanted] as usize));
        }
        places.truncate(hopeful);
    }

    /// The event at one of those.
    #[inline]
    pub(super) fn event(&self, place: u32) -> AdvEvent<'a> {
        self.sent(&self.entries[place as usize])
    }

    /// Whether an entry nearby is of the same group and overlaps all of this one's PDUs. A
    /// device's own events are never that close.
    #[inline]
    fn is_doomed(&self, place: usize) -> bool {
        let own = &self.entries[place];
        let within = self.fatal_within[own.group_index as usize];
        let destroys = |other: &Entry| {
            (other.group_index == own.group_index)
                & (other.start.as_nanos().abs_diff(own.start.as_nanos()) < within)
        };
        let beside = [place.wrapping_sub(2), place.wrapping_sub(1), place + 1, place + 2];
        beside.into_iter().fold(false, |is_doomed, place| {
            is_doomed | self.entries.get(place).is_some_and(destroys)
        })
    }

    #[inline]
    fn sent(&self, entry: &Entry) -> AdvEvent<'a> {
        let &Entry { start, number, device, .. } = entry;
        AdvEvent { group: self.devices[device.index()].group, device, number, start }
    }
}

/// Searches the slice as it stands, for a PDU of one of its own events.
impl Crowd for &Calendar<'_> {
    #[inline]
    fn search(&mut self, overlaps: &mut Overlaps<'_, impl Judge>) -> ControlFlow<()> {
        let (bucket, pdu) = (self.bucket(), overlaps.pdu);
        let first = self.buckets[bucket(pdu.start - self.load.longest_event)];
        let end = self.buckets[(bucket(pdu.end) + 1).min(self.buckets.len() - 1)];
        for entry in &self.entries[first as usize..end as usize] {
            overlaps.add(self.sent(entry))?;
        }
        ControlFlow::Continue(())
    }
}

/// Turns to the PDU's time first.
impl Crowd for Calendar<'_> {
    fn search(&mut self, overlaps: &mut Overlaps<'_, impl Judge>) -> ControlFlow<()> {
        self.reach(overlaps.pdu.start);
        (&*self).search(overlaps)
    }
}
