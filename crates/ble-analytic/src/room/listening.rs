//! When each scanner listens to each PDU of an event, once the phases are given.

use ble_gap::params::{Advertiser, Ppm, Scanner};
use ble_phy::{Channel, Phy};

use super::lattice::Coordinates;
use super::layout::Layout;
use super::strength::midpoints;
use super::work::Work;
use super::{CHANNELS, PER_MILLION, cost};
use crate::chain::micros;

/// One event is not followed across more edges than this.
const MOST_EDGES: f64 = 1e6;
/// So many of a channel's windows stand for all in a stretch of time.
const MOST_WINDOWS: f64 = 7.0;

/// For each PDU of an event, the scanners that listen to all of it, a bit each.
pub(super) type Audience = [u64; 3];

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
        let whole = turns as i64 as f64;
        let whole = if whole > turns { whole - 1.0 } else { whole };
        (whole, (turns - whole) * self.period)
    }

    /// How much of it has passed by a time, since some origin.
    fn elapsed(self, time: f64) -> f64 {
        let (turns, since) = self.turns(time);
        turns * self.width + since.min(self.width)
    }

    /// The starts of an event at which a packet so far into it, and so long, lies inside.
    fn holding(self, (offset, length): (f64, f64)) -> Self {
        Self { start: self.start - offset, width: self.width - length, ..self }
    }
}

/// What a clock's error multiplies times by.
pub(super) fn clock_rate(bound: Ppm, point: &mut Coordinates) -> f64 {
    if bound.0 > 0.0 { 1.0 + (2.0 * point.minor() - 1.0) * bound.0 * PER_MILLION } else { 1.0 }
}

/// One scanner's windows and pauses at one point of the lattice.
#[derive(Debug, Clone)]
pub(super) struct Timing {
    /// Its windows. The cycle starts with the first.
    windows: Arc,
    phys: &'static [Phy],
    /// For each pause, the time between.
    unpaused: Vec<Arc>,
}

impl Timing {
    pub(super) fn at(scanner: &Scanner, point: &mut Coordinates) -> Self {
        let (rate, phys) = (clock_rate(scanner.clock_ppm, point), scanner.phy.turns());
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
        let since = self.windows.turns(from).1;
        since <= self.windows.width || since + (to - from) >= self.windows.period
    }

    /// For how long its windows have been open by a time, since some origin.
    pub(super) fn open_time(&self, time: f64) -> f64 {
        self.windows.elapsed(time)
    }

    /// About how long it listens to each of 37 to 39 on 1M, between these times.
    pub(super) fn listened(&self, from: f64, to: f64) -> [f64; 3] {
        Channel::PRIMARY.map(|channel| {
            let Some(windows) = self.windows_on(channel, Phy::Le1M) else { return 0.0 };
            let open = windows.elapsed(to) - windows.elapsed(from);
            if self.unpaused.is_empty() || open <= 0.0 {
                return open;
            }
            // Pauses can keep step with windows, so some of those are looked at one by one.
            let (first, last) = (windows.turns(from).0, windows.turns(to).0);
            let (count, mut sums) = ((last - first + 1.0).min(MOST_WINDOWS), (0.0, 0.0));
            for place in midpoints(count as usize) {
                let turn = first + (place * (last - first + 1.0)).floor();
                let start = windows.start + turn * windows.period;
                let (from, to) = (from.max(start), to.min(start + windows.width));
                if to > from {
                    let share = |arc: &Arc| (arc.elapsed(to) - arc.elapsed(from)) / (to - from);
                    let share: f64 = self.unpaused.iter().map(share).product();
                    sums = (sums.0 + (to - from) * share, sums.1 + (to - from));
                }
            }
            open * sums.0 / sums.1.max(f64::MIN_POSITIVE)
        })
    }

    /// When they have been open for so long.
    pub(super) fn time_of(&self, open_time: f64) -> f64 {
        let Arc { start, width, period } = self.windows;
        let (turns, since) = Arc { start: 0.0, width, period: width }.turns(open_time);
        start + turns * period + since
    }

    /// The channel's place and the PHY that it listens on at a time, if any.
    pub(super) fn tuning(&self, time: f64) -> Option<(usize, Phy)> {
        let (turns, since) = self.windows.turns(time);
        let turn = (turns as i64).rem_euclid(CHANNELS as i64 * self.phys.len() as i64) as usize;
        let is_free = self.unpaused.iter().all(|arc| arc.turns(time).1 < arc.width);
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

/// The starts of an event, in one layout, at which each scanner listens to each PDU.
#[derive(Debug, Clone)]
pub(super) struct Listening {
    pub(super) layout: Layout,
    /// A scanner listens while the start is inside all the arcs of its pair.
    arcs: Vec<(Arc, usize)>,
    /// A PDU's place, and a scanner's.
    pairs: Vec<(usize, usize)>,
    /// The edges of all the arcs, a microsecond.
    edge_rate: f64,
}

/// Room to work in.
#[derive(Debug, Default)]
pub(super) struct Edges {
    /// When, whose, and by how much its count changes.
    edges: Vec<(f64, usize, i32)>,
    /// For each pair, how many of its arcs the start is outside.
    outside: Vec<i32>,
}

impl Listening {
    pub(super) fn new(layout: Layout) -> Self {
        Self { layout, arcs: Vec::new(), pairs: Vec::new(), edge_rate: 0.0 }
    }

    /// Adds a scanner. No pause may overlap a PDU, the `exchange` after it, or the packets of its
    /// `chain`, each given by its offset in the event and its length.
    pub(super) fn add(
        &mut self,
        (scanner, timing): (usize, &Timing),
        (device, order): (&Advertiser, &[Channel]),
        exchange: f64,
        chain: impl Iterator<Item = (f64, f64)> + Clone,
    ) {
        for (slot, &channel) in order.iter().enumerate() {
            let Some(windows) = timing.windows_on(channel, device.primary_phy()) else { return };
            let (offset, airtime) = (self.layout.offsets[slot], micros(device.airtime));
            let packets = chain.clone().chain([(offset, airtime + exchange)]);
            let unpaused =
                packets.flat_map(|packet| timing.unpaused.iter().map(move |it| it.holding(packet)));
            let arcs = unpaused.chain([windows.holding((offset, airtime))]);
            self.edge_rate += arcs.clone().map(|arc| 2.0 / arc.period).sum::<f64>();
            self.arcs.extend(arcs.map(|arc| (arc, self.pairs.len())));
            self.pairs.push((slot, scanner));
        }
    }

    /// Calls `visit` with each stretch of starts from `from` to `to` that has one audience, unless
    /// that is empty. The first and the last have no end.
    pub(super) fn stretches(
        &self,
        (from, to): (f64, f64),
        (Edges { edges, outside }, work): (&mut Edges, &Work),
        mut visit: impl FnMut(f64, f64, Audience),
    ) {
        if (to - from) * self.edge_rate > MOST_EDGES {
            return work.exhaust();
        }
        edges.clear();
        outside.clear();
        outside.resize(self.pairs.len(), 0);
        for &(arc, pair) in &self.arcs {
            let since = arc.turns(from).1;
            outside[pair] += i32::from(since > arc.width);
            let mut start = from - since;
            while start <= to && arc.width >= 0.0 {
                edges.extend((start > from).then_some((start, pair, -1)));
                let end = start + arc.width;
                edges.extend(
                    (end < to && (start > from || since <= arc.width)).then_some((end, pair, 1)),
                );
                start += arc.period;
            }
        }
        // Nobody listens before time zero.
        for (pair, &(slot, _)) in self.pairs.iter().enumerate().filter(|_| from < 0.0) {
            let zero = -self.layout.offsets[slot];
            outside[pair] += i32::from(from < zero);
            edges.extend((from < zero && zero <= to).then_some((zero, pair, -1)));
        }
        edges.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (mut audience, mut start) = (Audience::default(), f64::NEG_INFINITY);
        for (&(slot, scanner), &count) in self.pairs.iter().zip(&*outside) {
            audience[slot] |= u64::from(count == 0) << scanner;
        }
        for &(time, pair, change) in &*edges {
            let (before, (slot, scanner)) = (outside[pair], self.pairs[pair]);
            outside[pair] += change;
            if (before == 0) != (outside[pair] == 0) {
                if audience != [0; 3] {
                    visit(start, time, audience);
                }
                (audience[slot], start) = (audience[slot] ^ 1 << scanner, time);
            }
        }
        if audience != [0; 3] {
            visit(start, f64::INFINITY, audience);
        }
        work.add(
            cost::STRETCHES
                + cost::STRETCHES_PER_ARC * self.arcs.len()
                + cost::STRETCHES_PER_EDGE * edges.len(),
        );
    }
}
