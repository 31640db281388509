//! When one scanner listens, once its phases and its clock's error are given.

use std::ops::Range;

use ble_gap::params::{Ppm, Scanner, Yields};
use ble_phy::{Channel, Phy};

use super::CHANNELS;
use super::lattice::Coordinates;
use super::own_events::OwnEvents;
use super::quantiles::midpoints;
use super::work::Work;
use crate::nodes::OwnAdvertiser;
use crate::starts::starts_at_zero;
use crate::units::{PPM, micros};

/// So many of a channel's windows stand for all in a stretch of time.
const MOST_WINDOWS: f64 = 7.0;
/// Where no phase is drawn, a PDU can touch the very edge of a window, and is then heard. Such
/// windows are widened by this, which is under a nanosecond, so that rounding does not decide.
pub(super) const EDGE_MARGIN: f64 = 1e-4;

/// One packet of an event.
#[derive(Debug, Clone, Copy)]
pub(super) struct Packet {
    /// From the event's start to its own.
    pub(super) offset: f64,
    pub(super) length: f64,
}

/// A stretch of time that comes round for ever.
#[derive(Debug, Clone, Copy)]
pub(super) struct Arc {
    pub(super) start: f64,
    pub(super) width: f64,
    pub(super) period: f64,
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
    pub(super) fn since(self, time: f64) -> f64 {
        self.turns(time).1
    }

    /// For how long before a time it has been on, in all, since it first started.
    fn elapsed(self, time: f64) -> f64 {
        let (turns, since) = self.turns(time);
        turns * self.width + since.min(self.width)
    }

    /// The inverse of [`Self::elapsed`].
    fn time_of(self, elapsed: f64) -> f64 {
        let (turns, since) = Self { start: 0.0, period: self.width, ..self }.turns(elapsed);
        self.start + turns * self.period + since
    }

    /// The starts of an event at which one of its packets lies inside.
    pub(super) fn holding(self, Packet { offset, length }: Packet) -> Self {
        Self { start: self.start - offset, width: self.width - length, ..self }
    }
}

/// What a clock's error multiplies times by.
pub(super) fn clock_rate(bound: Ppm, point: &mut Coordinates) -> f64 {
    if bound.0 > 0.0 { 1.0 + (2.0 * point.minor() - 1.0) * bound.0 * PPM } else { 1.0 }
}

/// Windows that a scanner keeps from one time to another. Their cycle starts with the first.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spell {
    pub(super) windows: Arc,
    pub(super) from: f64,
    pub(super) to: f64,
}

impl Spell {
    /// The windows of a scanner that starts at a time: those of its burst, if any, and its own.
    fn starting(scanner: &Scanner, rate: f64, time: f64) -> (Option<Self>, Self) {
        let opening_at = |time: f64, width, period| Arc {
            start: time - EDGE_MARGIN,
            width: rate * micros(width) + 2.0 * EDGE_MARGIN,
            period: rate * micros(period),
        };
        let burst = scanner.burst.map(|it| Self {
            windows: opening_at(time, scanner.listening_in(it.window, it.interval), it.interval),
            from: time,
            to: time + micros(it.lasts) + EDGE_MARGIN,
        });
        let begins = time + scanner.burst.map_or(0.0, |it| micros(it.lasts));
        (burst, Self::for_ever(opening_at(begins, scanner.listening(), scanner.interval)))
    }

    fn for_ever(windows: Arc) -> Self {
        Self { windows, from: windows.start.max(0.0), to: f64::INFINITY }
    }
}

/// One scanner's windows and pauses at one point of the lattice.
#[derive(Debug, Clone)]
pub(super) struct Timing<'a> {
    burst: Option<Spell>,
    /// Its own windows, which follow any burst.
    steady: Spell,
    /// Whether those have a uniform phase.
    has_phase: bool,
    /// What its clock's error multiplies times by.
    rate: f64,
    phys: &'static [Phy],
    /// For each pause, the time from its end until it comes again.
    pub(super) unpaused: Vec<Arc>,
    /// Those of its node, if it shares a radio.
    own_events: Option<OwnEvents<'a>>,
}

impl<'a> Timing<'a> {
    pub(super) fn at(
        scanner: &Scanner,
        own: Option<OwnAdvertiser<'a>>,
        point: &mut Coordinates,
    ) -> Self {
        let rate = clock_rate(scanner.clock_ppm, point);
        let phys = scanner.phy.turns();
        let mut drawn = |width, period, turns: usize| {
            let period = rate * micros(period);
            Arc {
                start: -point.major() * period * turns as f64,
                width: rate * micros(width),
                period,
            }
        };
        let (burst, mut steady) = Spell::starting(scanner, rate, 0.0);
        let has_phase = !starts_at_zero(scanner);
        if has_phase {
            let turns = CHANNELS * phys.len();
            steady = Spell::for_ever(drawn(scanner.listening(), scanner.interval, turns));
        }
        let unpaused = scanner.pauses.iter().map(|it| drawn(it.every - it.lasts, it.every, 1));
        let unpaused = unpaused.collect();
        // A node has one clock for both of its roles.
        let own_events = own.map(|own| OwnEvents::at(own, rate, point));
        Self { burst, steady, has_phase, rate, phys, unpaused, own_events }
    }

    /// Starts afresh at a time with a `scanner`'s windows. Its clock and its pauses stay.
    pub(super) fn restart(&mut self, scanner: &Scanner, time: f64) {
        (self.burst, self.steady) = Spell::starting(scanner, self.rate, time);
        self.has_phase = false;
    }

    /// Whether all of a packet on 1M lies in a window on its channel, and in no pause.
    #[inline]
    pub(super) fn holds(&self, channel: Channel, start: f64, end: f64) -> bool {
        let Spell { windows, to, .. } = self.spell_at(start);
        windows.since(start) + (end - start) <= windows.width
            && end <= to
            && self.tuning(start) == Some((channel.place(), Phy::Le1M))
            && self.is_unpaused(start, end)
    }

    /// Whether no pause overlaps the time between these.
    pub(super) fn is_unpaused(&self, from: f64, to: f64) -> bool {
        self.unpaused.iter().all(|arc| arc.since(from) + (to - from) <= arc.width)
    }

    /// The same, with its uniform phases counted from another time.
    pub(super) fn delay(&mut self, time: f64) {
        let windows = self.has_phase.then_some(&mut self.steady.windows);
        self.unpaused.iter_mut().chain(windows).for_each(|arc| arc.start += time);
        self.own_events.iter_mut().for_each(|it| it.delay(time));
    }

    pub(super) fn shares_radio(&self) -> bool {
        self.own_events.is_some()
    }

    /// Calls `visit` with the ends of each stretch that it gives up to its node's own events. Those
    /// cover all that it gives up between these times, and may overlap.
    pub(super) fn yielded(&self, from: f64, to: f64, work: &Work, mut visit: impl FnMut(f64, f64)) {
        let Some(own) = &self.own_events else { return };
        own.spans(from, to, work, |start, end| match own.yields {
            Yields::Span => visit(start, end),
            Yields::Window => visit(
                self.window_at(start).map_or(start, |window| window.start.min(start)),
                self.window_at(end).map_or(end, |window| window.end.max(end)),
            ),
        });
    }

    /// The window that is open at a time, if one is. It is narrowed so as not to touch the next.
    fn window_at(&self, time: f64) -> Option<Range<f64>> {
        let Spell { windows, to, .. } = self.spell_at(time);
        let opens = time - windows.since(time);
        let closes = to.min(opens + windows.width);
        (time < closes).then_some(opens + 3.0 * EDGE_MARGIN..closes - 3.0 * EDGE_MARGIN)
    }

    pub(super) fn spells(&self) -> impl Iterator<Item = Spell> + use<> {
        self.burst.into_iter().chain([self.steady])
    }

    #[inline]
    fn spell_at(&self, time: f64) -> Spell {
        self.burst.filter(|_| time < self.steady.from).unwrap_or(self.steady)
    }

    /// Whether a window is open at any time between these.
    #[inline]
    pub(super) fn opens_within(&self, from: f64, to: f64) -> bool {
        let spell = self.spell_at(from);
        let Arc { width, period, .. } = spell.windows;
        let since = spell.windows.since(from);
        since <= width || since + (to - from) >= period || to >= spell.to
    }

    /// For how long the windows of its burst are open in all.
    fn open_in_burst(&self) -> f64 {
        self.burst.map_or(0.0, |it| it.windows.elapsed(self.steady.from))
    }

    /// For how long its windows have been open by a time, since some origin.
    pub(super) fn open_time(&self, time: f64) -> f64 {
        match self.burst {
            Some(burst) if time < self.steady.from => burst.windows.elapsed(time),
            _ => self.open_in_burst() + self.steady.windows.elapsed(time),
        }
    }

    /// The inverse of [`Self::open_time`].
    pub(super) fn time_of(&self, open_time: f64) -> f64 {
        match self.burst {
            Some(burst) if open_time < self.open_in_burst() => burst.windows.time_of(open_time),
            _ => self.steady.windows.time_of(open_time - self.open_in_burst()),
        }
    }

    /// About how long it listens to each of 37 to 39 on 1M, between these times from zero on.
    pub(super) fn listened(&self, from: f64, to: f64) -> [f64; CHANNELS] {
        Channel::PRIMARY.map(|channel| {
            let each = self.spells().filter_map(|spell| {
                let windows = self.on_channel(spell.windows, channel, Phy::Le1M)?;
                let within = |time: f64| time.clamp(spell.from, spell.to);
                Some(self.listened_in(windows, within(from), within(to)))
            });
            each.sum()
        })
    }

    fn listened_in(&self, windows: Arc, from: f64, to: f64) -> f64 {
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
    }

    /// The channel's place and the PHY that it listens on at a time, if any.
    pub(super) fn tuning(&self, time: f64) -> Option<(usize, Phy)> {
        let windows = self.spell_at(time).windows;
        let (turns, since) = windows.turns(time);
        let turn = (turns as i64).rem_euclid(CHANNELS as i64 * self.phys.len() as i64) as usize;
        let is_free = self.unpaused.iter().all(|arc| arc.since(time) < arc.width);
        (since <= windows.width && is_free)
            .then(|| (turn / self.phys.len(), self.phys[turn % self.phys.len()]))
    }

    /// Those of some `windows` that are on a channel and PHY, if any are.
    pub(super) fn on_channel(&self, windows: Arc, channel: Channel, phy: Phy) -> Option<Arc> {
        let turn =
            channel.place() * self.phys.len() + self.phys.iter().position(|it| *it == phy)?;
        Some(Arc {
            start: windows.start + turn as f64 * windows.period,
            period: windows.period * CHANNELS as f64 * self.phys.len() as f64,
            ..windows
        })
    }
}
