//! When each scanner listens to each PDU of an event, once the phases are given.

use ble_gap::params::{Advertiser, Ppm, Scanner};
use ble_phy::{Channel, Phy};

use super::lattice::Coordinates;
use super::layout::Layout;
use super::quantiles::midpoints;
use super::work::Work;
use super::{CHANNELS, cost};
use crate::units::{PPM, micros};

/// One event is not followed across more edges than this.
const MOST_EDGES: f64 = 1e6;
/// So many of a channel's windows stand for all in a stretch of time.
const MOST_WINDOWS: f64 = 7.0;

/// For each PDU of an event, the scanners that listen to all of it, a bit each.
pub(super) type Audience = [u64; CHANNELS];
const NOBODY: Audience = [0; CHANNELS];

/// One packet of an event.
#[derive(Debug, Clone, Copy)]
pub(super) struct Packet {
    /// From the event's start to its own.
    pub(super) offset: f64,
    pub(super) length: f64,
}

/// A stretch of time that comes round for ever.
#[derive(Debug, Clone, Copy)]
struct Arc {
    start: f64,
    width: f64,
    period: f64,
}

impl Arc {
    /// How often it has started by a time, and how long ago it last did.
    #[inline]
    fn turns(self, time: f64) -> (f64, f64) {
        let turns = (time - self.start) / self.period;
        // This rounds down.
        let whole = turns as i64 as f64;
        let whole = if whole > turns { whole - 1.0 } else { whole };
        (whole, (turns - whole) * self.period)
    }

    /// How long before a time it last started.
    #[inline]
    fn since(self, time: f64) -> f64 {
        self.turns(time).1
    }

    /// For how long before a time it has been on, in all, since some origin.
    fn elapsed(self, time: f64) -> f64 {
        let (turns, since) = self.turns(time);
        turns * self.width + since.min(self.width)
    }

    /// The starts of an event at which one of its packets lies inside.
    fn holding(self, Packet { offset, length }: Packet) -> Self {
        Self { start: self.start - offset, width: self.width - length, ..self }
    }
}

/// What a clock's error multiplies times by.
pub(super) fn clock_rate(bound: Ppm, point: &mut Coordinates) -> f64 {
    if bound.0 > 0.0 { 1.0 + (2.0 * point.minor() - 1.0) * bound.0 * PPM } else { 1.0 }
}

/// One scanner's windows and pauses at one point of the lattice.
#[derive(Debug, Clone)]
pub(super) struct Timing {
    /// Its windows. The cycle starts with the first.
    windows: Arc,
    phys: &'static [Phy],
    /// For each pause, the time from its end until it comes again.
    unpaused: Vec<Arc>,
}

impl Timing {
    pub(super) fn at(scanner: &Scanner, point: &mut Coordinates) -> Self {
        let rate = clock_rate(scanner.clock_ppm, point);
        let phys = scanner.phy.turns();
        let mut arc = |width, period, turns: usize| {
            let period = rate * micros(period);
            Arc {
                start: -point.major() * period * turns as f64,
                width: rate * micros(width),
                period,
            }
        };
        let windows = arc(scanner.listening(), scanner.interval, CHANNELS * phys.len());
        let unpaused = scanner.pauses.iter().map(|it| arc(it.every - it.lasts, it.every, 1));
        Self { windows, phys, unpaused: unpaused.collect() }
    }

    /// The same, with its phases counted from another time.
    pub(super) fn delay(&mut self, time: f64) {
        self.unpaused.iter_mut().chain([&mut self.windows]).for_each(|arc| arc.start += time);
    }

    /// Whether a window is open at any time between these.
    #[inline]
    pub(super) fn opens_within(&self, from: f64, to: f64) -> bool {
        let since = self.windows.since(from);
        since <= self.windows.width || since + (to - from) >= self.windows.period
    }

    /// For how long its windows have been open by a time, since some origin.
    pub(super) fn open_time(&self, time: f64) -> f64 {
        self.windows.elapsed(time)
    }

    /// About how long it listens to each of 37 to 39 on 1M, between these times.
    pub(super) fn listened(&self, from: f64, to: f64) -> [f64; CHANNELS] {
        Channel::PRIMARY.map(|channel| {
            let Some(windows) = self.windows_on(channel, Phy::Le1M) else { return 0.0 };
            let open = windows.elapsed(to) - windows.elapsed(from);
            if self.unpaused.is_empty() || open <= 0.0 {
                return open;
            }
            // Pauses can keep step with windows, so some of those are looked at one by one.
            let (first, _) = windows.turns(from);
            let (last, _) = windows.turns(to);
            let count = (last - first + 1.0).min(MOST_WINDOWS);
            let mut unpaused = 0.0;
            let mut sampled = 0.0;
            for place in midpoints(count as usize) {
                let turn = first + (place * (last - first + 1.0)).floor();
                let start = windows.start + turn * windows.period;
                let from = from.max(start);
                let to = to.min(start + windows.width);
                if to > from {
                    let share = |arc: &Arc| (arc.elapsed(to) - arc.elapsed(from)) / (to - from);
                    let share: f64 = self.unpaused.iter().map(share).product();
                    unpaused += (to - from) * share;
                    sampled += to - from;
                }
            }
            open * unpaused / sampled.max(f64::MIN_POSITIVE)
        })
    }

    /// The inverse of [`Self::open_time`].
    pub(super) fn time_of(&self, open_time: f64) -> f64 {
        let Arc { start, width, period } = self.windows;
        let (turns, since) = Arc { start: 0.0, width, period: width }.turns(open_time);
        start + turns * period + since
    }

    /// The channel's place and the PHY that it listens on at a time, if any.
    pub(super) fn tuning(&self, time: f64) -> Option<(usize, Phy)> {
        let (turns, since) = self.windows.turns(time);
        let turn = (turns as i64).rem_euclid(CHANNELS as i64 * self.phys.len() as i64) as usize;
        let is_free = self.unpaused.iter().all(|arc| arc.since(time) < arc.width);
        (since <= self.windows.width && is_free)
            .then(|| (turn / self.phys.len(), self.phys[turn % self.phys.len()]))
    }

    fn windows_on(&self, channel: Channel, phy: Phy) -> Option<Arc> {
        let turn =
            channel.place() * self.phys.len() + self.phys.iter().position(|it| *it == phy)?;
        Some(Arc {
            start: self.windows.start + turn as f64 * self.windows.period,
            period: self.windows.period * CHANNELS as f64 * self.phys.len() as f64,
            ..self.windows
        })
    }
}

/// One PDU of an event at one scanner.
#[derive(Debug, Clone, Copy)]
struct Pair {
    slot: usize,
    scanner: usize,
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
pub(super) struct Listening {
    pub(super) layout: Layout,
    /// Each with the place of its pair. A scanner listens while the start is inside all of a
    /// pair's.
    arcs: Vec<(Arc, usize)>,
    pairs: Vec<Pair>,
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

impl Listening {
    pub(super) fn new(layout: Layout) -> Self {
        Self { layout, arcs: Vec::new(), pairs: Vec::new(), edge_rate: 0.0 }
    }

    /// Adds a scanner. No pause may overlap a PDU, the `exchange` after it, or the packets of its
    /// `chain`.
    pub(super) fn add(
        &mut self,
        scanner: usize,
        timing: &Timing,
        device: &Advertiser,
        order: &[Channel],
        exchange: f64,
        chain: impl Iterator<Item = Packet> + Clone,
    ) {
        for (slot, &channel) in order.iter().enumerate() {
            let Some(windows) = timing.windows_on(channel, device.primary_phy()) else { return };
            let offset = self.layout.offsets[slot];
            let airtime = micros(device.airtime);
            let packets = chain.clone().chain([Packet { offset, length: airtime + exchange }]);
            let unpaused =
                packets.flat_map(|packet| timing.unpaused.iter().map(move |it| it.holding(packet)));
            let arcs = unpaused.chain([windows.holding(Packet { offset, length: airtime })]);
            self.edge_rate += arcs.clone().map(|arc| 2.0 / arc.period).sum::<f64>();
            self.arcs.extend(arcs.map(|arc| (arc, self.pairs.len())));
            self.pairs.push(Pair { slot, scanner });
        }
    }

    /// Calls `visit` with each stretch of starts from `from` to `to` that has one audience, unless
    /// that is empty. The first and the last have no end.
    pub(super) fn stretches(
        &self,
        (from, to): (f64, f64),
        Edges { edges, outside }: &mut Edges,
        work: &Work,
        mut visit: impl FnMut(f64, f64, Audience),
    ) {
        if (to - from) * self.edge_rate > MOST_EDGES {
            return work.exhaust();
        }
        edges.clear();
        outside.clear();
        outside.resize(self.pairs.len(), 0);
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
        // Nobody listens before time zero.
        for (pair, &Pair { slot, .. }) in self.pairs.iter().enumerate().filter(|_| from < 0.0) {
            let zero = -self.layout.offsets[slot];
            outside[pair] += i32::from(from < zero);
            edges.extend((from < zero && zero <= to).then_some(Edge::entering(zero, pair)));
        }
        // Sweep across the edges. The audience changes where a pair's count reaches or leaves zero.
        edges.sort_unstable_by(|a, b| a.time.total_cmp(&b.time));
        let mut audience = Audience::default();
        let mut start = f64::NEG_INFINITY;
        for (&Pair { slot, scanner }, &count) in self.pairs.iter().zip(&*outside) {
            audience[slot] |= u64::from(count == 0) << scanner;
        }
        for &Edge { time, pair, change } in &*edges {
            let Pair { slot, scanner } = self.pairs[pair];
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
