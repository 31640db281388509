//! A crowd as the events of one slice of time, in buckets by their start.

use std::hint::select_unpredictable;
use std::ops::{ControlFlow, Range};

use ble_des_core::draw::Draws;
use ble_des_core::{Duration, Instant};
use ble_gap::Group;
use ble_phy::Channel;

use super::air::{AdvEvent, Crowd, Judge, Overlaps};
use super::entries::{Entries, Entry, NOWHERE, Place};
use super::load::Load;
use super::source::{EventSource, Senders};
use super::vector::InstructionSet;
use crate::prepared::PreparedPoint;

pub(super) struct Calendar<'a> {
    load: Load,
    groups: &'a [Group<'a>],
    /// Each device's group's number, and within how many nanoseconds of each other two of that
    /// group's events must start to destroy all of each other's PDUs. With none, they never do.
    fatal: Vec<(u32, u32)>,
    /// For each primary channel, the part of an event in which any device may send on it.
    offsets: [Range<Duration>; 3],
    source: EventSource<'a>,
    /// The slice answers for events that start in this span.
    span: Range<Instant>,
    /// It holds those that start in the load's margins too.
    entries: Entries,
    /// Each bucket's first place, and each place's next in its bucket. Sorting would cost more
    /// than it saves, since most events are never looked at.
    buckets: Vec<Place>,
    links: Vec<Place>,
    /// A bucket covers 2 to this power nanoseconds.
    bucket_bits: u32,
    /// Room for the events that pass from one slice to the next.
    kept: Vec<Entry>,
}

impl<'a> Calendar<'a> {
    pub(super) fn new(
        prepared: &'a PreparedPoint<'a>,
        draws: Draws<'_>,
        load: Load,
        instructions: InstructionSet,
    ) -> Self {
        let groups = prepared.advertisers.groups();
        let offsets = Channel::PRIMARY.map(|channel| {
            let each = groups.iter().filter_map(|group| group.layout.part_on(channel));
            each.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default()
        });
        let has_capture = prepared.setup.has_capture();
        let fatal_within = |group: &Group<'_>| match has_capture || !group.layout.is_fixed() {
            true => 0,
            false => u32::try_from(group.layout.airtime.as_nanos() - 1).unwrap_or(u32::MAX),
        };
        Self {
            load,
            groups,
            fatal: (0..)
                .zip(groups)
                .flat_map(|(number, group)| group.ids().map(move |_| (number, fatal_within(group))))
                .collect(),
            offsets,
            source: EventSource::new(prepared, Senders::All, draws, instructions),
            span: Instant::MIN..Instant::MIN,
            entries: Entries::new(),
            buckets: Vec::new(),
            links: Vec::new(),
            bucket_bits: 0,
            kept: Vec::new(),
        }
    }

    pub(super) fn reset(&mut self, draws: Draws<'_>) {
        self.source.reset(draws);
        self.span = Instant::MIN..Instant::MIN;
        self.entries.clear();
    }

    /// Makes the slice that begins at `start`, which is not before the last one's end.
    pub(super) fn turn_to(&mut self, start: Instant) {
        let ((before, after), end) = (self.load.margins, start + self.load.slice(start));
        let (from, to) = (start - before, end + after);
        let mut kept = std::mem::take(&mut self.kept);
        if !self.entries.places().is_empty() {
            kept.extend(self.starting(from..Instant::NEVER).map(Entry::from));
        }
        self.entries.clear();
        kept.drain(..).for_each(|entry| self.entries.push(entry));
        (self.kept, self.span) = (kept, start..end);
        self.source.enter(from..to, &mut self.entries);
        self.link(to.since(from));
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
        if self.entries.places().is_empty() { self.source.next_start() } else { self.span.end }
    }

    /// The events that it holds and that start in a span, nearly in order, and each device's in order.
    #[inline]
    pub(super) fn starting(&self, span: Range<Instant>) -> impl Iterator<Item = AdvEvent<'a>> {
        let (bucket, last) = (self.bucket(), self.buckets.len() - 1);
        let (from, to) = (bucket(span.start).min(last), bucket(span.end).min(last));
        let (mut buckets, mut next) = (self.buckets[from..=to.max(from)].iter(), NOWHERE);
        let places = std::iter::from_fn(move || {
            let place =
                if next == NOWHERE { *buckets.find(|first| **first != NOWHERE)? } else { next };
            next = self.links[place as usize];
            Some(place)
        });
        places.map(|place| self.event(place)).filter(move |event| span.contains(&event.start))
    }

    /// Lists each bucket's events in the order in which they were entered.
    fn link(&mut self, width: Duration) {
        let (places, starts) = (self.entries.places(), self.entries.starts());
        self.bucket_bits = (width.as_nanos() / places.len().max(1) as u64).max(1).ilog2();
        self.buckets.clear();
        self.buckets.resize((width.as_nanos() >> self.bucket_bits) as usize + 3, NOWHERE);
        self.links.resize(self.links.len().max(starts.len()), NOWHERE);
        let (origin, bits) = (self.origin(), self.bucket_bits);
        let (buckets, links) = (&mut self.buckets[..], &mut self.links[..starts.len()]);
        for &place in places.iter().rev() {
            let first = &mut buckets[((starts[place as usize] - origin) >> bits) as usize];
            links[place as usize] = std::mem::replace(first, place);
        }
    }

    /// Where the first bucket begins. It and the last are empty, so every other has two neighbours.
    #[inline]
    fn origin(&self) -> i64 {
        (self.span.start - self.load.margins.0).as_nanos() - (1 << self.bucket_bits)
    }

    #[inline]
    fn bucket(&self) -> impl Fn(Instant) -> usize + use<> {
        let (origin, bits) = (self.origin(), self.bucket_bits);
        // A far time must not wrap where a `usize` has 32 bits, as in a browser.
        move |at| {
            let bucket = (at.as_nanos() - origin).max(0).cast_unsigned() >> bits;
            usize::try_from(bucket).unwrap_or(usize::MAX)
        }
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
    #[inline(never)]
    pub(super) fn pick<'r>(&self, is_wanted: &[bool], room: &'r mut Vec<Place>) -> &'r mut [Place] {
        let (places, devices) = (self.entries.places(), self.entries.devices());
        room.resize(room.len().max(2 * places.len()), NOWHERE);
        let (wanted, hopeful) = room.split_at_mut(places.len());
        let wanted = keep(places, wanted, |place| is_wanted[devices[place as usize] as usize]);
        keep(wanted, hopeful, self.is_hopeful())
    }

    /// The event at one of those.
    #[inline]
    pub(super) fn event(&self, place: Place) -> AdvEvent<'a> {
        self.source.event(self.entries.at(place))
    }

    /// False if an event is in a margin, or if one nearby is of the same group and overlaps all of
    /// its PDUs. A device's own events are never that close.
    #[inline(always)]
    fn is_hopeful(&self) -> impl Fn(Place) -> bool {
        let (origin, bits, starts) = (self.origin(), self.bucket_bits, self.entries.starts());
        let (devices, links) =
            (&self.entries.devices()[..starts.len()], &self.links[..starts.len()]);
        let (span, buckets, fatal) = (self.span.clone(), &self.buckets[..], &self.fatal[..]);
        move |place| {
            let (own, start) = (place as usize, starts[place as usize]);
            let (group, within) = fatal[devices[own] as usize];
            let near = &buckets[((start - origin) >> bits) as usize - 1..][..3];
            let mate = select_unpredictable(near[1] == place, links[own], near[1]);
            let rival = [near[0], near[2], mate].into_iter().fold(NOWHERE, |rival, other| {
                let lead = starts[other as usize] - start + i64::from(within);
                select_unpredictable((lead as u64) <= 2 * u64::from(within), other, rival)
            });
            let is_doomed = (rival != NOWHERE)
                & (within != 0)
                & (fatal[devices[rival as usize] as usize].0 == group);
            (span.start.as_nanos() <= start) & (start < span.end.as_nanos()) & !is_doomed
        }
    }
}

/// Filters places into other room, with no branch on a draw.
#[inline(always)]
fn keep<'r>(
    places: &[Place],
    room: &'r mut [Place],
    keeps: impl Fn(Place) -> bool,
) -> &'r mut [Place] {
    let mut count = 0;
    // Verdicts first, so that no load waits to learn where a store after one will go.
    for places in places.chunks(u64::BITS as usize) {
        let mut kept =
            places.iter().rev().fold(0_u64, |kept, &place| 2 * kept + u64::from(keeps(place)));
        while kept != 0 {
            room[count] = places[kept.trailing_zeros() as usize];
            (count, kept) = (count + 1, kept & (kept - 1));
        }
    }
    &mut room[..count]
}

/// Searches the slice as it stands, for a PDU of one of its own events.
impl Crowd for &Calendar<'_> {
    #[inline(always)]
    fn search(&mut self, overlaps: &mut Overlaps<'_, impl Judge>) -> ControlFlow<()> {
        let (pdu, bucket) = (overlaps.pdu, self.bucket());
        let offsets = &self.offsets[pdu.channel.place()];
        let buckets = bucket(pdu.start - offsets.end)
            ..=bucket(pdu.end - offsets.start).min(self.buckets.len() - 1);
        for &(mut place) in &self.buckets[buckets] {
            while place != NOWHERE {
                if self.entries.devices()[place as usize] != overlaps.sender.0 {
                    overlaps.add(self.event(place))?;
                }
                place = self.links[place as usize];
            }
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
