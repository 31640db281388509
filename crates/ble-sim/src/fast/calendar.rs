//! A crowd as the events of one slice of time, in buckets by their start.

use std::hint::select_unpredictable;
use std::ops::{ControlFlow, Range};

use ble_des_core::draw::Draws;
use ble_des_core::{Duration, Instant};
use ble_gap::Group;
use ble_phy::Channel;

use super::air::{AdvEvent, Crowd, Judge, Overlaps};
use super::entries::{Entries, Entry, EntryIndex, NOWHERE};
use super::load::{Load, Margins};
use super::source::{EventSource, Senders};
use super::vector::InstructionSet;
use crate::prepared::PreparedPoint;

/// The buckets beyond the whole ones that fit in a slice and its margins: one for the remainder,
/// and an empty one at each end.
const EXTRA_BUCKETS: usize = 3;
/// A bucket and the one on each side of it.
const NEARBY_BUCKETS: usize = 3;

/// Tells when two events of one group are sure to destroy all of each other's PDUs.
#[derive(Clone, Copy)]
struct SureCollision {
    /// The number of the group.
    group: u32,
    /// They do if they start at most this many nanoseconds apart. Zero means that it is never sure.
    within: u32,
}

pub(super) struct Calendar<'a> {
    load: Load,
    groups: &'a [Group<'a>],
    /// One for each device.
    sure_collisions: Vec<SureCollision>,
    /// For each primary channel, the part of an event in which any device may send on it.
    offsets: [Range<Duration>; 3],
    source: EventSource<'a>,
    /// The slice answers for events that start in this span.
    span: Range<Instant>,
    /// The events that start in the span, or in the load's margins around it.
    entries: Entries,
    /// The place of each bucket's first event. A bucket is an unsorted linked list: most events are
    /// never looked at, so sorting would cost more than it saves.
    buckets: Vec<EntryIndex>,
    /// For each place, that of the next event in its bucket.
    links: Vec<EntryIndex>,
    /// A bucket covers `1 << bucket_bits` nanoseconds.
    bucket_bits: u32,
    /// Scratch space for the events that pass from one slice to the next.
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
        // Events of one group overlap on every channel, unless their channels are shuffled. That
        // destroys both, unless one can be captured. Touching is no overlap, hence the 1 ns less.
        let sure_within = |group: &Group<'_>| match has_capture || !group.layout.is_fixed() {
            true => 0,
            false => u32::try_from(group.layout.airtime.as_nanos() - 1).unwrap_or(u32::MAX),
        };
        Self {
            load,
            groups,
            sure_collisions: (0..)
                .zip(groups)
                .flat_map(|(number, group)| {
                    group
                        .ids()
                        .map(move |_| SureCollision { group: number, within: sure_within(group) })
                })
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
        let Margins { before, after } = self.load.margins;
        let end = start + self.load.slice(start);
        let from = start - before;
        let to = end + after;
        // The source gives each event only once, so those that both slices need are carried over.
        let mut kept = std::mem::take(&mut self.kept);
        if !self.entries.places().is_empty() {
            kept.extend(self.starting(from..Instant::NEVER).map(Entry::from));
        }
        self.entries.clear();
        kept.drain(..).for_each(|entry| self.entries.push(entry));
        self.kept = kept;
        self.span = start..end;
        self.source.enter(from..to, &mut self.entries);
        self.link(to.since(from));
    }

    /// Makes a new slice if `time` is past this one, and gives the end of the slice that holds it.
    #[inline]
    pub(super) fn reach(&mut self, time: Instant) -> Instant {
        if time >= self.span.end {
            self.turn_to(time);
        }
        self.span.end
    }

    /// Where the next slice should begin: at this one's end, or at the next event if this is empty.
    pub(super) fn next_start(&self) -> Instant {
        if self.entries.places().is_empty() { self.source.next_start() } else { self.span.end }
    }

    /// The slice's events that start in a span. They come bucket by bucket, so they are only nearly
    /// in order of time, but each device's own are in order.
    #[inline]
    pub(super) fn starting(&self, span: Range<Instant>) -> impl Iterator<Item = AdvEvent<'a>> {
        let bucket = self.bucket();
        let last = self.buckets.len() - 1;
        let from = bucket(span.start).min(last);
        let to = bucket(span.end).min(last);
        let mut buckets = self.buckets[from..=to.max(from)].iter();
        let mut next = NOWHERE;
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
        let places = self.entries.places();
        let starts = self.entries.starts();
        // A bucket holds at most one event on average. Its width is a power of two, so that a
        // shift finds it.
        self.bucket_bits = (width.as_nanos() / places.len().max(1) as u64).max(1).ilog2();
        self.buckets.clear();
        self.buckets
            .resize((width.as_nanos() >> self.bucket_bits) as usize + EXTRA_BUCKETS, NOWHERE);
        self.links.resize(self.links.len().max(starts.len()), NOWHERE);
        let origin = self.origin();
        let bits = self.bucket_bits;
        let buckets = &mut self.buckets[..];
        let links = &mut self.links[..starts.len()];
        // Each event goes to the front of its list, so the last must go in first.
        for &place in places.iter().rev() {
            let first = &mut buckets[((starts[place as usize] - origin) >> bits) as usize];
            links[place as usize] = std::mem::replace(first, place);
        }
    }

    /// Where the first bucket begins. It and the last are empty, so every other has two neighbours.
    #[inline]
    fn origin(&self) -> i64 {
        (self.span.start - self.load.margins.before).as_nanos() - (1 << self.bucket_bits)
    }

    /// Gives the index of a time's bucket. For a late time, that can be past the last.
    #[inline]
    fn bucket(&self) -> impl Fn(Instant) -> usize + use<> {
        let origin = self.origin();
        let bits = self.bucket_bits;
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

    /// The longest time from any event's start to the end of its chain.
    pub(super) fn longest_with_chain(&self) -> Duration {
        self.load.longest_with_chain
    }

    pub(super) fn groups(&self) -> &'a [Group<'a>] {
        self.groups
    }

    /// Lists the places of the slice's events of the devices that are wanted, each device's in
    /// order of time. Some that are sure to collide are left out.
    #[inline(never)]
    pub(super) fn pick<'r>(
        &self,
        is_wanted: &[bool],
        scratch: &'r mut Vec<EntryIndex>,
    ) -> &'r mut [EntryIndex] {
        let places = self.entries.places();
        let devices = self.entries.devices();
        // Each of the two filters writes to its own half.
        scratch.resize(scratch.len().max(2 * places.len()), NOWHERE);
        let (wanted, survivors) = scratch.split_at_mut(places.len());
        let wanted = keep(places, wanted, |place| is_wanted[devices[place as usize] as usize]);
        keep(wanted, survivors, self.may_be_received())
    }

    /// The event at a place.
    #[inline]
    pub(super) fn event(&self, place: EntryIndex) -> AdvEvent<'a> {
        self.source.event(self.entries.at(place))
    }

    /// A quick test, with no branch, of whether the event at a place is worth judging.
    ///
    /// It is not if it lies in a margin, or if an event nearby is sure to destroy it. Only three
    /// others are tried, so an event that passes may still collide.
    #[inline(always)]
    fn may_be_received(&self) -> impl Fn(EntryIndex) -> bool {
        let origin = self.origin();
        let bits = self.bucket_bits;
        let starts = self.entries.starts();
        // With equal lengths, one bounds check serves all three lists.
        let devices = &self.entries.devices()[..starts.len()];
        let links = &self.links[..starts.len()];
        let span = self.span.clone();
        let buckets = &self.buckets[..];
        let sure_collisions = &self.sure_collisions[..];
        move |place| {
            let own = place as usize;
            let start = starts[own];
            let SureCollision { group, within } = sure_collisions[devices[own] as usize];
            // Try the first event of the bucket on each side, and one other of this bucket.
            let nearby = &buckets[((start - origin) >> bits) as usize - 1..][..NEARBY_BUCKETS];
            let &[earlier, first, later] = nearby else { unreachable!() };
            let alongside = select_unpredictable(first == place, links[own], first);
            let interferer =
                [earlier, later, alongside].into_iter().fold(NOWHERE, |found, other| {
                    // One unsigned comparison tests that the starts are at most `within` apart.
                    let shifted = starts[other as usize] - start + i64::from(within);
                    select_unpredictable((shifted as u64) <= 2 * u64::from(within), other, found)
                });
            // A device's own events are never that close, so the interferer is another device.
            let collides = (interferer != NOWHERE)
                & (within != 0)
                & (sure_collisions[devices[interferer as usize] as usize].group == group);
            (span.start.as_nanos() <= start) & (start < span.end.as_nanos()) & !collides
        }
    }
}

/// Copies the places that pass a test to the front of `out`, with no branch on each result.
#[inline(always)]
fn keep<'r>(
    places: &[EntryIndex],
    out: &'r mut [EntryIndex],
    keeps: impl Fn(EntryIndex) -> bool,
) -> &'r mut [EntryIndex] {
    let mut count = 0;
    // A chunk's results are first gathered as bits. If each place were stored as it was tested, the
    // store's address would wait for the last test, and hold up the loads of the next.
    for places in places.chunks(u64::BITS as usize) {
        let mut kept =
            places.iter().rev().fold(0_u64, |kept, &place| 2 * kept + u64::from(keeps(place)));
        while kept != 0 {
            out[count] = places[kept.trailing_zeros() as usize];
            count += 1;
            kept &= kept - 1;
        }
    }
    &mut out[..count]
}

/// Searches the slice as it stands, for a PDU of one of its own events.
impl Crowd for &Calendar<'_> {
    #[inline(always)]
    fn search(&mut self, overlaps: &mut Overlaps<'_, impl Judge>) -> ControlFlow<()> {
        let pdu = overlaps.pdu;
        let bucket = self.bucket();
        // An event can overlap the PDU only with the part of it that is on the PDU's channel.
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

/// Makes the slice that holds the PDU, if need be, and then searches it.
impl Crowd for Calendar<'_> {
    fn search(&mut self, overlaps: &mut Overlaps<'_, impl Judge>) -> ControlFlow<()> {
        self.reach(overlaps.pdu.start);
        (&*self).search(overlaps)
    }
}
