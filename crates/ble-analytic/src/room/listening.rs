//! When each scanner listens to each PDU of an event, once the phases are given.

use std::ops::Range;

use ble_gap::params::Advertiser;
use ble_phy::Channel;

use super::layout::Layout;
use super::timing::{Arc, Packet, Timing};
use super::work::Work;
use super::{CHANNELS, cost};
use crate::units::micros;

/// One event is not followed across more edges than this.
const MOST_EDGES: f64 = 1e6;

/// For each PDU of an event, the scanners that listen to all of it, a bit each.
pub(super) type Audience = [u64; CHANNELS];
const NOBODY: Audience = [0; CHANNELS];

/// One PDU of an event at one scanner, in one spell of its windows.
#[derive(Debug, Clone, Copy)]
struct Pair {
    slot: usize,
    scanner: usize,
    /// The first and the last start of an event at which the PDU lies in that spell.
    first: f64,
    last: f64,
}

/// A scanner that shares its radio with its node's own events.
#[derive(Debug, Clone)]
struct Sharing<'a> {
    timing: &'a Timing<'a>,
    /// The places of its pairs.
    pairs: Range<usize>,
    airtime: f64,
}

/// Where the start of an event enters or leaves one of a pair's arcs.
#[derive(Debug, Clone, Copy)]
struct Edge {
    time: f64,
    pair: usize,
    /// What that adds to the number of the pair's arcs that the start is outside.
    change: i32,
}

impl Edge {
    fn entering(time: f64, pair: usize) -> Self {
        Self { time, pair, change: -1 }
    }

    fn leaving(time: f64, pair: usize) -> Self {
        Self { time, pair, change: 1 }
    }
}

/// The starts of an event, in one layout, at which each scanner listens to each PDU.
#[derive(Debug, Clone)]
pub(super) struct Listening<'a> {
    pub(super) layout: Layout,
    /// Each with the place of its pair. A scanner listens while the start is inside all of a
    /// pair's.
    arcs: Vec<(Arc, usize)>,
    pairs: Vec<Pair>,
    sharing: Vec<Sharing<'a>>,
    /// How many edges all the arcs have in a microsecond.
    edge_rate: f64,
}

/// Buffers for [`Listening::stretches`], kept so that it need not allocate.
#[derive(Debug, Default)]
pub(super) struct Edges {
    edges: Vec<Edge>,
    /// For each pair, how many of its arcs the start is outside.
    outside: Vec<i32>,
}

impl<'a> Listening<'a> {
    pub(super) fn new(layout: Layout) -> Self {
        Self { layout, arcs: Vec::new(), pairs: Vec::new(), sharing: Vec::new(), edge_rate: 0.0 }
    }

    /// Adds a scanner. No pause may overlap a PDU, the `exchange` after it, or the packets of its
    /// `chain`.
    pub(super) fn add(
        &mut self,
        scanner: usize,
        timing: &'a Timing<'a>,
        device: &Advertiser,
        order: &[Channel],
        exchange: f64,
        chain: impl Iterator<Item = Packet> + Clone,
    ) {
        let first_pair = self.pairs.len();
        for (slot, &channel) in order.iter().enumerate() {
            let offset = self.layout.offsets[slot];
            let airtime = micros(device.airtime);
            let packets = chain.clone().chain([Packet { offset, length: airtime + exchange }]);
            let unpaused =
                packets.flat_map(|packet| timing.unpaused.iter().map(move |it| it.holding(packet)));
            for spell in timing.spells() {
                let phy = device.primary_phy();
                let Some(windows) = timing.on_channel(spell.windows, channel, phy) else { return };
                let window = windows.holding(Packet { offset, length: airtime });
                let arcs = unpaused.clone().chain([window]);
                self.edge_rate += arcs.clone().map(|arc| 2.0 / arc.period).sum::<f64>();
                self.arcs.extend(arcs.map(|arc| (arc, self.pairs.len())));
                let first = spell.from - offset;
                let last = spell.to - offset - airtime;
                self.pairs.push(Pair { slot, scanner, first, last });
            }
        }
        if timing.shares_radio() {
            let pairs = first_pair..self.pairs.len();
            self.sharing.push(Sharing { timing, pairs, airtime: micros(device.airtime) });
        }
    }

    /// Adds the edges of the starts at which a PDU overlaps what a node gives up to its own events.
    fn add_own_events(&self, (from, to): (f64, f64), buffers: &mut Edges, work: &Work) {
        let Edges { edges, outside } = buffers;
        for Sharing { timing, pairs, airtime } in &self.sharing {
            let last_end = to + self.layout.offsets[CHANNELS - 1] + airtime;
            timing.yielded(from, last_end, work, |start, end| {
                for pair in pairs.clone() {
                    let offset = self.layout.offsets[self.pairs[pair].slot];
                    let first = start - offset - airtime;
                    let last = end - offset;
                    if last <= from || to < first {
                        continue;
                    }
                    outside[pair] += i32::from(first < from);
                    edges.extend((from <= first).then_some(Edge::leaving(first, pair)));
                    edges.extend((last <= to).then_some(Edge::entering(last, pair)));
                }
                if edges.len() as f64 > MOST_EDGES {
                    work.exhaust();
                }
            });
        }
    }

    /// Calls `visit` with each stretch of starts from `from` to `to` that has one audience, unless
    /// that is empty. The first and the last have no end.
    pub(super) fn stretches(
        &self,
        (from, to): (f64, f64),
        buffers: &mut Edges,
        work: &Work,
        mut visit: impl FnMut(f64, f64, Audience),
    ) {
        if (to - from) * self.edge_rate > MOST_EDGES {
            return work.exhaust();
        }
        buffers.edges.clear();
        buffers.outside.clear();
        buffers.outside.resize(self.pairs.len(), 0);
        self.add_own_events((from, to), buffers, work);
        let Edges { edges, outside } = buffers;
        for &(arc, pair) in &self.arcs {
            let since = arc.since(from);
            outside[pair] += i32::from(since > arc.width);
            let mut start = from - since;
            while start <= to && arc.width >= 0.0 {
                edges.extend((start > from).then_some(Edge::entering(start, pair)));
                let end = start + arc.width;
                let ends_inside = end < to && (start > from || since <= arc.width);
                edges.extend(ends_inside.then_some(Edge::leaving(end, pair)));
                start += arc.period;
            }
        }
        // Nobody listens before time zero, and a burst's windows end with it.
        for (pair, &Pair { first, last, .. }) in self.pairs.iter().enumerate() {
            outside[pair] += i32::from(from < first) + i32::from(last < from);
            edges.extend((from < first && first <= to).then_some(Edge::entering(first, pair)));
            edges.extend((from <= last && last < to).then_some(Edge::leaving(last, pair)));
        }
        // Sweep across the edges. The audience changes where a pair's count reaches or leaves zero.
        edges.sort_unstable_by(|a, b| a.time.total_cmp(&b.time));
        let mut audience = Audience::default();
        let mut start = f64::NEG_INFINITY;
        for (&Pair { slot, scanner, .. }, &count) in self.pairs.iter().zip(&*outside) {
            audience[slot] |= u64::from(count == 0) << scanner;
        }
        for &Edge { time, pair, change } in &*edges {
            let Pair { slot, scanner, .. } = self.pairs[pair];
            let before = outside[pair];
            outside[pair] += change;
            if (before == 0) != (outside[pair] == 0) {
                if audience != NOBODY {
                    visit(start, time, audience);
                }
                audience[slot] ^= 1 << scanner;
                start = time;
            }
        }
        if audience != NOBODY {
            visit(start, f64::INFINITY, audience);
        }
        work.add(
            cost::STRETCHES
                + cost::STRETCHES_PER_ARC * self.arcs.len()
                + cost::STRETCHES_PER_EDGE * edges.len(),
        );
    }
}
