//! When the events of a PDA, RDA or DRA advertiser start.

use ble_des_core::draw::Stream;
use ble_des_core::{Duration, Instant};

use crate::clock::{Clock, phase_below};
use crate::params::{Advertiser, Mode};

/// The draw of a device's phase stream that gives its position in its cycle.
const POSITION_DRAW: u64 = 0;

/// One device's intervals in one run, by its own clock.
///
/// All three modes repeat a cycle of periodic intervals that ends in one random interval. RDA's
/// cycle is that interval alone, and PDA is RDA with only one delay to choose from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct IntervalCycle {
    /// A periodic interval, which is also the mean of a random one.
    pub periodic: Duration,
    /// The random interval before its delay.
    pub base: Duration,
    /// Delays are multiples of this.
    pub step: Duration,
    /// How many delays there are.
    pub choices: u32,
    /// How many intervals a cycle has.
    pub cycle: u32,
    /// Intervals that begin before this belong to the burst.
    burst_until: Instant,
    /// What the burst adds to an interval, in nanoseconds. A quicker burst's is negative.
    burst_shift: i64,
}

/// One of a device's events.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cursor {
    /// When it starts.
    pub at: Instant,
    /// How many cycles came before its own, which numbers that cycle's delay.
    pub cycles: u64,
    /// How many events of its cycle came before it.
    pub position: u32,
    /// How many events of its message came before it, if the device sends messages.
    pub sent: u32,
    /// The device's delays.
    pub delays: Stream,
}

impl IntervalCycle {
    /// The draw of a device's phase stream that gives its age: how long before time zero its last
    /// event, or message, started. If that age is rejected, the draws after it are tried in turn.
    pub const AGE_DRAW: u64 = 1;

    #[inline]
    pub(crate) fn new(
        settings: &Advertiser,
        choices: u32,
        adv_interval: Duration,
        clock: Clock,
    ) -> Self {
        let steps = choices - 1;
        // With only one delay to choose from, DRA is periodic and needs no cycle.
        let cycle = match settings.mode {
            Mode::Dra { m } if steps > 0 => m.get(),
            _ => 1,
        };
        let mean = |adv_interval| clock.scale(adv_interval + settings.mean_delay());
        let periodic = mean(adv_interval);
        let step = clock.scale(settings.delay_step);
        let (burst_until, in_burst) = match settings.burst {
            Some(burst) => (Instant::ZERO + burst.lasts, mean(burst.adv_interval)),
            None => (Instant::MIN, periodic),
        };
        Self {
            periodic,
            // Rounding to nanoseconds loses most of a step's clock error. So the base is worked
            // back from the mean, which keeps the mean right.
            base: periodic - step * steps.into() / 2,
            step,
            choices,
            cycle,
            burst_until,
            burst_shift: in_burst.as_nanos() as i64 - periodic.as_nanos() as i64,
        }
    }

    /// Whether all intervals outside the burst are equal.
    #[inline]
    pub fn is_periodic(&self) -> bool {
        self.choices == 1
    }

    /// The longest interval outside the burst.
    #[inline]
    pub fn longest(&self) -> Duration {
        self.base + self.step * u64::from(self.choices - 1)
    }

    /// Whether the interval that begins at `at` is past any burst.
    #[inline]
    pub fn is_steady(&self, at: Instant) -> bool {
        at >= self.burst_until
    }

    /// An event at time zero, at a uniform place in its cycle.
    #[inline]
    pub(crate) fn at_zero(&self, phase: Stream, delays: Stream) -> Cursor {
        let position =
            if self.cycle > 1 { phase.below(POSITION_DRAW, self.cycle.into()) as u32 } else { 0 };
        Cursor { at: Instant::ZERO, cycles: 0, position, sent: 0, delays }
    }

    /// The last event that starts at or before zero, for a device in steady state.
    #[inline]
    pub(crate) fn steady(&self, phase: Stream, delays: Stream) -> Cursor {
        let mut cursor = self.at_zero(phase, delays);
        if self.is_periodic() || cursor.position + 1 < self.cycle {
            // Zero falls in a periodic interval, whose length is known.
            cursor.at = Instant::ZERO - phase_below(self.periodic, phase, Self::AGE_DRAW);
            return cursor;
        }
        // Zero is likelier to fall in a long interval than in a short one. Drawing an age and an
        // interval until the age fits gives that bias, and makes zero uniform within the interval.
        for attempt in Self::AGE_DRAW.. {
            let age = phase_below(self.longest(), phase, attempt);
            if age < self.random_interval(&cursor) {
                cursor.at = Instant::ZERO - age;
                break;
            }
            cursor.delays = cursor.delays.skip(1);
        }
        cursor
    }

    /// The last interval of the cursor's cycle: the specification's advInterval plus advDelay
    /// (Core specification, vol 6, part B, 4.4.2.2.1).
    #[inline]
    fn random_interval(&self, cursor: &Cursor) -> Duration {
        self.base + self.step * cursor.delays.half_below(cursor.cycles, self.choices)
    }

    /// Counts the device's events, to address their other draws.
    #[inline]
    pub fn number(&self, cursor: &Cursor) -> u64 {
        cursor.cycles.wrapping_mul(self.cycle.into()).wrapping_add(cursor.position.into())
    }

    /// Moves to the next event.
    #[inline]
    pub fn advance(&self, cursor: &mut Cursor) {
        let shift = if self.is_steady(cursor.at) { 0 } else { self.burst_shift };
        let interval = if cursor.position + 1 < self.cycle {
            cursor.position += 1;
            self.periodic
        } else {
            let interval =
                if self.is_periodic() { self.periodic } else { self.random_interval(cursor) };
            cursor.position = 0;
            cursor.cycles += 1;
            interval
        };
        cursor.at = Instant::from_nanos((cursor.at + interval).as_nanos() + shift);
    }

    /// Skips up to `most` events for as long as their starts pass a test, and tells how many.
    #[inline(always)]
    pub fn skip_while(
        &self,
        cursor: &mut Cursor,
        most: u64,
        passes: impl Fn(Instant) -> bool,
    ) -> u64 {
        let mut next = *cursor;
        let mut left = most;
        if self.cycle == 1 && !self.is_periodic() && self.is_steady(next.at) {
            // RDA past its burst has only random intervals, and needs none of `advance`'s branches.
            while left > 0 && passes(next.at) {
                next.at += self.random_interval(&next);
                next.cycles += 1;
                left -= 1;
            }
        } else {
            while left > 0 && passes(next.at) {
                self.advance(&mut next);
                left -= 1;
            }
        }
        *cursor = next;
        most - left
    }

    /// Moves to the first event that starts after `time`, jumping over periodic stretches.
    #[inline]
    pub fn seek(&self, cursor: &mut Cursor, time: Instant) {
        while cursor.at <= time {
            let periodic_left = self.cycle - 1 - cursor.position;
            // A burst's intervals, and random ones, are taken one at a time.
            if !self.is_steady(cursor.at) || (periodic_left == 0 && !self.is_periodic()) {
                self.advance(cursor);
                continue;
            }
            let mut jumps = time.since(cursor.at).as_nanos() / self.periodic.as_nanos() + 1;
            if self.is_periodic() {
                cursor.cycles += jumps;
            } else {
                jumps = jumps.min(periodic_left.into());
                cursor.position += jumps as u32;
            }
            cursor.at += self.periodic * jumps;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::params::{Burst, Interval, Ppm};
    use ble_des_core::draw::{Keys, Purpose};
    use ble_des_core::{DeviceId, RunId, Seed};

    fn ms(n: u64) -> Duration {
        Duration::from_millis(n)
    }

    fn dra(m: u32) -> Mode {
        Mode::Dra { m: m.try_into().unwrap() }
    }

    fn cycle_of(settings: &Advertiser) -> IntervalCycle {
        let clock = Clock::drawn(Ppm(0.0), || unreachable!());
        IntervalCycle::new(settings, settings.delay_choices(), settings.adv_interval(), clock)
    }

    fn streams(run: u64) -> (Stream, Stream) {
        let keys = Keys::new(Seed(1));
        let of = |purpose| keys.run(RunId(run)).device(DeviceId(0), purpose);
        (of(Purpose::Phase), of(Purpose::Delay))
    }

    fn intervals(settings: &Advertiser, count: usize) -> Vec<Duration> {
        let intervals = cycle_of(settings);
        let (phase, delays) = streams(0);
        let mut cursor = intervals.at_zero(phase, delays);
        let step = |_| {
            let before = cursor.at;
            intervals.advance(&mut cursor);
            cursor.at.since(before)
        };
        (0..count).map(step).collect()
    }

    #[test]
    fn dra_takes_one_random_interval_in_m() {
        let drawn = intervals(&Advertiser::new(dra(5), Interval::Mean(ms(100))), 100);
        let random: Vec<_> = (0..100).filter(|&i| drawn[i] != ms(100)).collect();
        assert_eq!(random.len(), 20);
        assert!(random.windows(2).all(|pair| pair[1] - pair[0] == 5));
        assert!(drawn.iter().all(|i| (ms(95)..=ms(105)).contains(i)));
    }

    #[test]
    fn a_burst_covers_the_intervals_that_begin_before_it_ends() {
        let mut settings = Advertiser::new(Mode::Pda, Interval::Adv(ms(100)));
        settings.burst = Some(Burst { adv_interval: ms(20), lasts: ms(60) });
        assert_eq!(intervals(&settings, 5), [20, 20, 20, 100, 100].map(ms));
    }

    #[test]
    fn seeking_lands_where_stepping_does() {
        for mode in [Mode::Pda, Mode::Rda, dra(2), dra(7)] {
            let intervals = cycle_of(&Advertiser::new(mode, Interval::Adv(ms(30))));
            let (phase, delays) = streams(3);
            let mut stepped = intervals.steady(phase, delays);
            let mut sought = stepped;
            for time in (0..40).map(|i| Instant::ZERO + ms(i * i * 7)) {
                while stepped.at <= time {
                    intervals.advance(&mut stepped);
                }
                intervals.seek(&mut sought, time);
                assert_eq!(sought, stepped);
            }
        }
    }

    #[test]
    fn the_interval_around_zero_is_length_biased() {
        // Intervals of 10 or 30 ms are equally common, so zero falls in a long one 3 times in 4.
        let mut settings = Advertiser::new(Mode::Rda, Interval::Adv(ms(10)));
        settings.max_delay = ms(20);
        settings.delay_step = ms(20);
        let intervals = cycle_of(&settings);
        let runs = 20_000;
        let is_long = |&run: &u64| {
            let (phase, delays) = streams(run);
            intervals.random_interval(&intervals.steady(phase, delays)) == ms(30)
        };
        let share = (0..runs).filter(is_long).count() as f64 / runs as f64;
        assert!((share - 0.75).abs() < 4.0 * (0.75 * 0.25 / runs as f64).sqrt(), "{share}");
    }
}
