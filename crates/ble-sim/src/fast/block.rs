//! The hot loop: eight devices advanced at once, each in one lane of a vector.
//!
//! A *cycle* is that of [`IntervalCycle`]: a *stretch* of periodic intervals, which RDA lacks, and
//! then one random interval. A *stride* is two cycles, since one random word holds two delays.

use std::ops::Range;

use ble_des_core::draw::{Draws, GAMMA, HALF_WORD_BITS, Purpose, Stream};
use ble_des_core::{DeviceId, Duration, Instant};
use ble_gap::params::{Advertiser, Mode};
use ble_gap::{Cursor, IntervalCycle, PHASE_GRID};

use super::entries::Entries;
use super::pace::{CYCLES_A_STRIDE, Pace};
use super::vector::{LANES, Row, Vector};
use super::words::{Words, below, halves_below, mix, skip};

/// Turns a difference of counters into a number of words.
const GAMMA_INVERSE: u64 = 0xF1DE_83E1_9937_733D;
const _: () = assert!(GAMMA.wrapping_mul(GAMMA_INVERSE) == 1);
/// A longer cycle could overflow a lane.
const LONGEST_CYCLE: u128 = 1 << 58;
/// Lanes multiply a delay's step, and a count of phases, as 32-bit numbers. Keeping below half of
/// what those hold leaves room for any clock error.
const FACTOR_LIMIT: u64 = 1 << (u32::BITS - 1);

/// The kinds of schedule, each of which has its own loop.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum IntervalKind {
    /// All intervals are equal, as in PDA.
    Periodic,
    /// Every interval has a delay, as in RDA.
    Random,
    /// One interval in each cycle has a delay, as in DRA.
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
    // A lane repeats one cycle for ever, so it can follow neither a burst nor messages.
    settings.burst.is_none()
        && settings.messages.is_none()
        && settings.delay_step.as_nanos() < FACTOR_LIMIT
        && longest < PHASE_GRID * FACTOR_LIMIT
        && u128::from(cycle) * u128::from(longest.as_nanos()) < LONGEST_CYCLE
}

/// How many points of [`PHASE_GRID`] lie within each lane's intervals.
#[derive(Debug, Clone, Default)]
struct PhaseCounts {
    periodic: Row,
    longest_random: Row,
}

/// Eight devices whose intervals are of one kind. Times are in nanoseconds.
///
/// It is aligned to a cache line, which is also the size of a row.
#[derive(Debug, Clone, Default)]
#[repr(align(64))]
pub(super) struct Block {
    /// When the current stride began. For a periodic device, a stride is one interval.
    at: Row,
    /// When the stride's second cycle begins. A periodic device uses neither this nor `end`.
    middle: Row,
    /// When the stride ends.
    end: Row,
    /// The counter of the stride's random word.
    counter: Row,
    /// What `counter` was at first, or `at` if the device is periodic.
    origin: Row,
    /// The length of a cycle without its delay.
    fixed: Row,
    /// Delays are multiples of this.
    step: Row,
    /// How many delays there are to draw from.
    choices: Row,
    /// The length of a periodic interval.
    periodic: Row,
    /// From a cycle's first event to its last.
    stretch: Row,
    event_length: Row,
    /// What the device's number adds to a stream's counter.
    stream_offset: Row,
    /// How many intervals a cycle has.
    cycle: Row,
    phases: PhaseCounts,
    devices: [u32; LANES],
    /// The time that the lanes were last advanced to. It changes the speed, and never a result.
    reached: i64,
    pace: Pace,
}

fn nanos(span: Duration) -> i64 {
    span.as_nanos() as i64
}

impl Block {
    /// Puts a device in a lane. [`Self::set_pace`] must follow.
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
        self.stream_offset[lane] = GAMMA.wrapping_mul(device.0.into()).cast_signed();
        self.cycle[lane] = intervals.cycle.into();
        self.devices[lane] = device.0;
        let phases_in = |span: Duration| span.as_nanos().div_ceil(PHASE_GRID.as_nanos()) as i64;
        self.phases.periodic[lane] = phases_in(intervals.periodic);
        self.phases.longest_random[lane] = phases_in(intervals.longest());
    }

    /// Works out the pace from the lanes' intervals, once all are set.
    pub(super) fn set_pace(&mut self) {
        let mut quickest = i64::MAX;
        let mut slowest = 0;
        let mut choices = 0;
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
        let gamma = v.splat(GAMMA.cast_signed());
        let grid = v.splat(nanos(PHASE_GRID));
        let zero = v.splat(0);
        let phase = self.streams(v, draws, Purpose::Phase);
        let mut attempt = skip(v, phase, IntervalCycle::AGE_DRAW.cast_signed());
        let mut word = mix(v, attempt);
        // How long before zero the last event started, if zero falls in a periodic interval.
        let mut age = v.mul_low_halves(below(v, word, v.load(self.phases.periodic)), grid);
        if kind == IntervalKind::Periodic {
            self.at = v.store(v.sub(zero, age));
            self.origin = self.at;
            return;
        }
        let mut counter = self.streams(v, draws, Purpose::Delay);
        let stretch = v.load(self.stretch);
        // From the cycle's beginning to that event. The stream's first word gives its position.
        let into_cycle = match kind {
            IntervalKind::Mixed => {
                v.mul(below(v, mix(v, phase), v.load(self.cycle)), v.load(self.periodic))
            }
            _ => zero,
        };
        // Where zero falls in the random interval, ages and delays are drawn until the age fits
        // in the interval. Lanes have no `<=`, so `a <= b` is written `a < b + 1`.
        let mut is_pending = v.less(stretch, v.add(into_cycle, v.splat(1)));
        let cycles = loop {
            let drawn = v.mul_low_halves(below(v, word, v.load(self.phases.longest_random)), grid);
            let cycles @ [first_cycle, _] = self.cycles(v, counter);
            age = v.select(is_pending, drawn, age);
            let is_rejected = v.less(v.sub(first_cycle, stretch), v.add(drawn, v.splat(1)));
            is_pending = v.both(is_pending, is_rejected);
            if v.bits(is_pending) == 0 {
                break cycles;
            }
            counter = v.add_where(is_pending, counter, gamma);
            attempt = skip(v, attempt, 1);
            word = mix(v, attempt);
        };
        self.begin_stride(v, v.sub(v.sub(zero, age), into_cycle), counter, cycles);
        self.origin = self.counter;
        self.reached = 0;
    }

    /// Stores a stride that begins at `at`, given the lengths of its two cycles.
    #[inline(always)]
    fn begin_stride<V: Vector>(
        &mut self,
        v: V,
        at: V::Lanes,
        counter: V::Lanes,
        [first, second]: [V::Lanes; 2],
    ) {
        let middle = v.add(at, first);
        self.at = v.store(at);
        self.middle = v.store(middle);
        self.end = v.store(v.add(middle, second));
        self.counter = v.store(counter);
    }

    /// `Draws::device` for eight devices: the first counter of each one's stream.
    #[inline(always)]
    fn streams<V: Vector>(&self, v: V, draws: Draws<'_>, purpose: Purpose) -> V::Lanes {
        let parent = v.splat(draws.purpose(purpose).counter().cast_signed());
        mix(v, v.add(parent, v.load(self.stream_offset)))
    }

    /// The event that begins a lane's current stride. The events that [`Self::near`] last looked
    /// for are no earlier, so they can be reached from it.
    #[inline]
    pub(super) fn cursor(&self, lane: usize, kind: IntervalKind) -> Cursor {
        let at = self.at[lane];
        let origin = self.origin[lane];
        // Lanes keep no count of their cycles, so it is worked out from how far they have come.
        let cycles = match kind {
            IntervalKind::Periodic => ((at - origin) / self.periodic[lane]).cast_unsigned(),
            _ => {
                let counted = self.counter[lane].wrapping_sub(origin).cast_unsigned();
                CYCLES_A_STRIDE.cast_unsigned() * counted.wrapping_mul(GAMMA_INVERSE)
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

    /// A limit for each lane: an event that starts before it is over by `time`.
    #[inline(always)]
    pub(super) fn over_by<V: Vector>(&self, v: V, time: Instant) -> V::Lanes {
        v.sub(v.splat(time.as_nanos() + 1), v.load(self.event_length))
    }

    #[inline(always)]
    pub(super) fn has_reached(&self, time: Instant) -> bool {
        self.reached >= time.as_nanos()
    }

    /// Passes whole strides that end before `limit`, which is about `time`. It updates only `end`
    /// and `counter`, so [`Self::step`] must follow.
    ///
    /// The number of strides is chosen beforehand. A loop that ended on the result of a draw would
    /// be mispredicted, which costs more than a few spare draws.
    #[inline(always)]
    pub(super) fn jump<V: Vector>(&mut self, v: V, time: Instant, limit: V::Lanes) {
        let span = time.as_nanos() - std::mem::replace(&mut self.reached, time.as_nanos());
        let Some((sure, more)) = self.pace.strides(span) else { return };
        let mut end = v.load(self.end);
        let mut counter = v.load(self.counter);
        let choices = v.load(self.choices);
        let fixed_stride = v.add(v.load(self.fixed), v.load(self.fixed));
        let mut words = Words::after(v, counter);
        // The strides that every lane passes need no test, so their delays are only added up.
        let mut steps = v.splat(0);
        for _ in 0..sure {
            let [first, second] = halves_below(v, words.next(v), choices);
            steps = v.add_high_halves(v.add_high_halves(steps, first), second);
        }
        // All lanes go on through the other strides, and each keeps the last end before its limit.
        let mut time = v.add(end, v.mul(fixed_stride, v.splat(sure)));
        let mut left = more;
        loop {
            time = v.add(time, self.delay(v, steps));
            let is_passed = v.less(time, limit);
            end = v.select(is_passed, time, end);
            counter = v.select(is_passed, words.last_counter(v), counter);
            if left == 0 {
                break;
            }
            let [first, second] = halves_below(v, words.next(v), choices);
            steps = v.add_high_halves(first, second);
            time = v.add(time, fixed_stride);
            left -= 1;
        }
        self.end = v.store(end);
        self.counter = v.store(counter);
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
        // Each lane's first event from `limit` on.
        let next = if kind == IntervalKind::Periodic {
            let at = last_before(v, v.load(self.at), periodic, limit);
            self.at = v.store(at);
            v.add_where(v.less(at, limit), at, periodic)
        } else {
            while self.step(v, limit) != 0 {}
            let at = v.load(self.at);
            let middle = v.load(self.middle);
            // In RDA, that event begins the cycle after the one in which the limit falls.
            let in_second = v.less(middle, limit);
            let mut next = v.select(in_second, v.load(self.end), middle);
            if kind == IntervalKind::Mixed {
                // In DRA it comes sooner, if the limit falls among the cycle's periodic intervals.
                let begins = v.select(in_second, middle, at);
                let last = v.add(begins, v.load(self.stretch));
                let in_stretch = v.less(limit, v.add(last, v.splat(1)));
                let before = last_before(v, begins, periodic, v.select(in_stretch, limit, begins));
                next = v.select(in_stretch, v.add(before, periodic), next);
            }
            // A device's very first stride may itself begin at or after the limit.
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
        let from = v.splat(span.start.as_nanos());
        let to = v.splat(span.end.as_nanos());
        while self.step(v, from) != 0 {}
        // A cycle is one event here, so the words drawn so far number the event at `at`.
        let counted = v.sub(v.load(self.counter), v.load(self.origin));
        let mut number =
            v.mul(counted, v.splat(GAMMA_INVERSE.cast_signed().wrapping_mul(CYCLES_A_STRIDE)));
        // Only a device's very first stride can begin in the span.
        let first = lanes & !v.bits(v.less(v.load(self.at), from));
        if first != 0 {
            let first = first & v.bits(v.less(v.load(self.at), to));
            entries.push_row(&self.at, v.store(number), &self.devices, first);
        }
        let mut due = lanes & !v.bits(v.less(v.load(self.middle), from));
        // Each turn enters the second event of one stride, and the first of the next.
        loop {
            due &= v.bits(v.less(v.load(self.middle), to));
            entries.push_row(&self.middle, v.store(v.add(number, v.splat(1))), &self.devices, due);
            let moved = self.step(v, to);
            if moved == 0 {
                break;
            }
            lanes &= moved;
            number = v.add(number, v.splat(CYCLES_A_STRIDE));
            due = lanes;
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

    /// A delay in nanoseconds, from a number of steps in the high half of each lane.
    #[inline(always)]
    fn delay<V: Vector>(&self, v: V, steps: V::Lanes) -> V::Lanes {
        v.mul_low_halves(v.shift_right(steps, HALF_WORD_BITS), v.load(self.step))
    }
}

/// The last of `at`, `at + period`, … that is before `limit`, or `at` if none is.
///
/// Vector units cannot divide, so the jump doubles until it overshoots and then halves.
#[inline(always)]
fn last_before<V: Vector>(v: V, mut at: V::Lanes, period: V::Lanes, limit: V::Lanes) -> V::Lanes {
    let mut jump = period;
    let mut doublings = 0;
    loop {
        let short = v.less(v.add(at, jump), limit);
        if v.bits(short) == 0 {
            break;
        }
        jump = v.add_where(short, jump, jump);
        doublings += 1;
    }
    for _ in 0..doublings {
        // A lane that doubled less often than the others stops halving at one period.
        jump = v.select(v.less(period, jump), v.shift_right(jump, 1), jump);
        at = v.add_where(v.less(v.add(at, jump), limit), at, jump);
    }
    at
}
