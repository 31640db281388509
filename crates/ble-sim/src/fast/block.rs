//! The hot loop: eight devices advanced at once.

use std::ops::Range;

use ble_des_core::draw::{Draws, GAMMA, Purpose, Stream};
use ble_des_core::{DeviceId, Duration, Instant};
use ble_gap::params::{Advertiser, Mode};
use ble_gap::{Cursor, IntervalCycle, PHASE_GRID};

use super::entries::Entries;
use super::pace::Pace;
use super::vector::{LANES, Row, Vector};
use super::words::{Words, below, halves_below, mix, skip};

/// Turns a difference of counters into a number of words.
const GAMMA_INVERSE: u64 = 0xF1DE_83E1_9937_733D;
const _: () = assert!(GAMMA.wrapping_mul(GAMMA_INVERSE) == 1);
/// A longer cycle could overflow a lane.
const LONGEST_CYCLE: u128 = 1 << 58;

/// The kinds of schedule, each of which has its own loop.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum IntervalKind {
    Periodic,
    Random,
    Mixed,
}

impl IntervalKind {
    pub(super) fn of(intervals: &IntervalCycle) -> Self {
        match intervals.cycle {
            _ if intervals.is_periodic() => Self::Periodic,
            1 => Self::Random,
            _ => Self::Mixed,
        }
    }
}

/// Whether lanes can hold a device with these settings and this `adv_interval`.
pub(super) fn fits(settings: &Advertiser, adv_interval: Duration) -> bool {
    let cycle = match settings.mode {
        Mode::Dra { m } => m.get(),
        _ => 1,
    };
    let longest = adv_interval + settings.max_delay;
    // Half of what 32 bits hold leaves room for any clock error.
    settings.burst.is_none()
        && settings.messages.is_none()
        && settings.delay_step.as_nanos() < 1 << 31
        && longest < PHASE_GRID * (1 << 31)
        && u128::from(cycle) * u128::from(longest.as_nanos()) < LONGEST_CYCLE
}

/// Eight devices whose intervals are of one kind. A random word holds two delays, so a stride is
/// two cycles, or one interval of a periodic device. Times are in nanoseconds.
#[derive(Debug, Clone, Default)]
#[repr(align(64))]
pub(super) struct Block {
    /// When the current stride began, when its second cycle did, and when it ends. A periodic
    /// device has only the first.
    at: Row,
    middle: Row,
    end: Row,
    /// The counter of its random word.
    counter: Row,
    /// What `counter` was at first, or `at` if the device is periodic.
    origin: Row,
    /// A cycle before its delay.
    fixed: Row,
    step: Row,
    choices: Row,
    periodic: Row,
    /// From a cycle's first event to its last.
    stretch: Row,
    event_length: Row,
    /// What the device's number adds to a stream's counter.
    skip: Row,
    cycle: Row,
    /// How many phases a periodic interval has, and the longest random one.
    phases: [Row; 2],
    devices: [u32; LANES],
    /// The time that the lanes were last advanced to. It changes the speed, and never a result.
    reached: i64,
    pace: Pace,
}

fn nanos(span: Duration) -> i64 {
    span.as_nanos() as i64
}

impl Block {
    #[inline]
    pub(super) fn set(
        &mut self,
        lane: usize,
        device: DeviceId,
        intervals: &IntervalCycle,
        event_length: Duration,
    ) {
        let stretch = intervals.periodic * u64::from(intervals.cycle - 1);
        self.fixed[lane] = nanos(stretch + intervals.base);
        self.step[lane] = nanos(intervals.step);
        self.choices[lane] = intervals.choices.into();
        self.periodic[lane] = nanos(intervals.periodic);
        self.stretch[lane] = nanos(stretch);
        self.event_length[lane] = nanos(event_length);
        self.skip[lane] = GAMMA.wrapping_mul(device.0.into()).cast_signed();
        self.cycle[lane] = intervals.cycle.into();
        self.devices[lane] = device.0;
        for (phases, span) in self.phases.iter_mut().zip([intervals.periodic, intervals.longest()])
        {
            phases[lane] = span.as_nanos().div_ceil(PHASE_GRID.as_nanos()) as i64;
        }
    }

    /// Takes note of its lanes' intervals, once all are set.
    pub(super) fn set_pace(&mut self) {
        let (mut quickest, mut slowest, mut choices) = (i64::MAX, 0, 0);
        for lane in 0..LANES {
            quickest = quickest.min(self.stretch[lane] + self.periodic[lane]);
            slowest = slowest.max(self.fixed[lane] + self.step[lane] * (self.choices[lane] - 1));
            choices = choices.max(self.choices[lane]);
        }
        self.pace = Pace::new(quickest, slowest, choices);
    }

    /// `IntervalCycle::steady` for eight devices. Each lane stops at the beginning of its first cycle.
    #[inline(always)]
    pub(super) fn start<V: Vector>(&mut self, v: V, kind: IntervalKind, draws: Draws<'_>) {
        let (gamma, grid, zero) =
            (v.splat(GAMMA.cast_signed()), v.splat(nanos(PHASE_GRID)), v.splat(0));
        let phase = self.streams(v, draws, Purpose::Phase);
        let mut attempt = skip(v, phase, 1);
        let mut word = mix(v, attempt);
        let mut age = v.mul_low_halves(below(v, word, v.load(self.phases[0])), grid);
        if kind == IntervalKind::Periodic {
            self.at = v.store(v.sub(zero, age));
            self.origin = self.at;
            return;
        }
        let (mut counter, stretch) = (self.streams(v, draws, Purpose::Delay), v.load(self.stretch));
        let into_cycle = match kind {
            IntervalKind::Mixed => {
                v.mul(below(v, mix(v, phase), v.load(self.cycle)), v.load(self.periodic))
            }
            _ => zero,
        };
        let mut is_open = v.less(stretch, v.add(into_cycle, v.splat(1)));
        let cycles = loop {
            let drawn = v.mul_low_halves(below(v, word, v.load(self.phases[1])), grid);
            let cycles = self.cycles(v, counter);
            age = v.select(is_open, drawn, age);
            is_open = v.both(is_open, v.less(v.sub(cycles[0], stretch), v.add(drawn, v.splat(1))));
            if v.bits(is_open) == 0 {
                break cycles;
            }
            counter = v.add_where(is_open, counter, gamma);
            attempt = skip(v, attempt, 1);
            word = mix(v, attempt);
        };
        self.begin_stride(v, v.sub(v.sub(zero, age), into_cycle), counter, cycles);
        (self.origin, self.reached) = (self.counter, 0);
    }

    #[inline(always)]
    fn begin_stride<V: Vector>(
        &mut self,
        v: V,
        at: V::Lanes,
        counter: V::Lanes,
        [first, second]: [V::Lanes; 2],
    ) {
        let middle = v.add(at, first);
        (self.at, self.middle, self.end) =
            (v.store(at), v.store(middle), v.store(v.add(middle, second)));
        self.counter = v.store(counter);
    }

    #[inline(always)]
    fn streams<V: Vector>(&self, v: V, draws: Draws<'_>, purpose: Purpose) -> V::Lanes {
        mix(v, v.add(v.splat(draws.purpose(purpose).counter().cast_signed()), v.load(self.skip)))
    }

    /// An event of a lane's device, no later than any that [`Self::near`] last looked for.
    #[inline]
    pub(super) fn cursor(&self, lane: usize, kind: IntervalKind) -> Cursor {
        let (at, origin) = (self.at[lane], self.origin[lane]);
        let cycles = match kind {
            IntervalKind::Periodic => ((at - origin) / self.periodic[lane]).cast_unsigned(),
            _ => {
                2 * self.counter[lane]
                    .wrapping_sub(origin)
                    .cast_unsigned()
                    .wrapping_mul(GAMMA_INVERSE)
            }
        };
        Cursor {
            at: Instant::from_nanos(at),
            cycles,
            position: 0,
            sent: 0,
            delays: Stream::from_counter(origin.cast_unsigned()),
        }
    }

    /// Before what an event must start in each lane, to be over by `time`.
    #[inline(always)]
    pub(super) fn over_by<V: Vector>(&self, v: V, time: Instant) -> V::Lanes {
        v.sub(v.splat(time.as_nanos() + 1), v.load(self.event_length))
    }

    #[inline(always)]
    pub(super) fn has_reached(&self, time: Instant) -> bool {
        self.reached >= time.as_nanos()
    }

    /// Passes whole strides that end before `limit`, which is about `time`. [`Self::step`] must
    /// follow. The loop is counted, since an end that waits for a draw is dear to mispredict.
    #[inline(always)]
    pub(super) fn jump<V: Vector>(&mut self, v: V, time: Instant, limit: V::Lanes) {
        let span = time.as_nanos() - std::mem::replace(&mut self.reached, time.as_nanos());
        let Some((sure, more)) = self.pace.strides(span) else { return };
        let (mut end, mut counter) = (v.load(self.end), v.load(self.counter));
        let (choices, fixed) =
            (v.load(self.choices), v.add(v.load(self.fixed), v.load(self.fixed)));
        let (mut words, mut steps) = (Words::after(v, counter), v.splat(0));
        for _ in 0..sure {
            let [first, second] = halves_below(v, words.next(v), choices);
            steps = v.add_high_halves(v.add_high_halves(steps, first), second);
        }
        let (mut time, mut left) = (v.add(end, v.mul(fixed, v.splat(sure))), more);
        loop {
            time = v.add(time, self.delay(v, steps));
            let is_passed = v.less(time, limit);
            end = v.select(is_passed, time, end);
            counter = v.select(is_passed, words.last_counter(v), counter);
            if left == 0 {
                break;
            }
            let [first, second] = halves_below(v, words.next(v), choices);
            (steps, time) = (v.add_high_halves(first, second), v.add(time, fixed));
            left -= 1;
        }
        (self.end, self.counter) = (v.store(end), v.store(counter));
    }

    /// Moves the lanes whose stride ends before `limit` to their next, and tells which those were.
    #[inline(always)]
    pub(super) fn step<V: Vector>(&mut self, v: V, limit: V::Lanes) -> u8 {
        let end = v.load(self.end);
        let moves = v.less(end, limit);
        if v.bits(moves) != 0 {
            let counter = v.add_where(moves, v.load(self.counter), v.splat(GAMMA.cast_signed()));
            let at = v.select(moves, end, v.load(self.at));
            self.begin_stride(v, at, counter, self.cycles(v, counter));
        }
        v.bits(moves)
    }

    /// Advances to `limit`, and gives the lanes with an event that starts from there to `end`.
    #[inline(always)]
    pub(super) fn near<V: Vector>(
        &mut self,
        v: V,
        kind: IntervalKind,
        limit: V::Lanes,
        end: Instant,
    ) -> u8 {
        let periodic = v.load(self.periodic);
        let next = if kind == IntervalKind::Periodic {
            let at = last_before(v, v.load(self.at), periodic, limit);
            self.at = v.store(at);
            v.add_where(v.less(at, limit), at, periodic)
        } else {
            while self.step(v, limit) != 0 {}
            let (at, middle) = (v.load(self.at), v.load(self.middle));
            let in_second = v.less(middle, limit);
            let mut next = v.select(in_second, v.load(self.end), middle);
            if kind == IntervalKind::Mixed {
                let begins = v.select(in_second, middle, at);
                let last = v.add(begins, v.load(self.stretch));
                let in_stretch = v.less(limit, v.add(last, v.splat(1)));
                let before = last_before(v, begins, periodic, v.select(in_stretch, limit, begins));
                next = v.select(in_stretch, v.add(before, periodic), next);
            }
            v.select(v.less(at, limit), next, at)
        };
        v.bits(v.less(next, v.splat(end.as_nanos())))
    }

    /// Enters the events of some `lanes` that start in a span. Every interval must be random.
    #[inline(always)]
    pub(super) fn enter<V: Vector>(
        &mut self,
        v: V,
        mut lanes: u8,
        span: Range<Instant>,
        entries: &mut Entries,
    ) {
        let (from, to) = (v.splat(span.start.as_nanos()), v.splat(span.end.as_nanos()));
        while self.step(v, from) != 0 {}
        let words = v.sub(v.load(self.counter), v.load(self.origin));
        let mut number = v.mul(words, v.splat(GAMMA_INVERSE.wrapping_mul(2).cast_signed()));
        // Only a device's very first stride can begin in the span.
        let first = lanes & !v.bits(v.less(v.load(self.at), from));
        if first != 0 {
            let first = first & v.bits(v.less(v.load(self.at), to));
            entries.push_row(&self.at, v.store(number), &self.devices, first);
        }
        let mut due = lanes & !v.bits(v.less(v.load(self.middle), from));
        loop {
            due &= v.bits(v.less(v.load(self.middle), to));
            entries.push_row(&self.middle, v.store(v.add(number, v.splat(1))), &self.devices, due);
            let moved = self.step(v, to);
            if moved == 0 {
                break;
            }
            lanes &= moved;
            (number, due) = (v.add(number, v.splat(2)), lanes);
            entries.push_row(&self.at, v.store(number), &self.devices, due);
        }
        self.reached = span.end.as_nanos();
    }

    /// The lengths of a stride's two cycles.
    #[inline(always)]
    fn cycles<V: Vector>(&self, v: V, counter: V::Lanes) -> [V::Lanes; 2] {
        let [first, second] = halves_below(v, mix(v, counter), v.load(self.choices));
        let fixed = v.load(self.fixed);
        [v.add(fixed, self.delay(v, first)), v.add(fixed, self.delay(v, second))]
    }

    /// The delay of as many steps as the high halves hold.
    #[inline(always)]
    fn delay<V: Vector>(&self, v: V, steps: V::Lanes) -> V::Lanes {
        v.mul_low_halves(v.shift_right(steps, 32), v.load(self.step))
    }
}

/// The last of `at`, `at + period`, … that is before `limit`, or `at` if none is.
///
/// Vector units cannot divide, so the jump doubles until it overshoots and then halves.
#[inline(always)]
fn last_before<V: Vector>(v: V, mut at: V::Lanes, period: V::Lanes, limit: V::Lanes) -> V::Lanes {
    let (mut jump, mut doublings) = (period, 0);
    loop {
        let short = v.less(v.add(at, jump), limit);
        if v.bits(short) == 0 {
            break;
        }
        jump = v.add_where(short, jump, jump);
        doublings += 1;
    }
    for _ in 0..doublings {
        jump = v.select(v.less(period, jump), v.shift_right(jump, 1), jump);
        at = v.add_where(v.less(v.add(at, jump), limit), at, jump);
    }
    at
}
