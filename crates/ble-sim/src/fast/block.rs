//! The hot loop: eight devices advanced at once.

use ble_des_core::draw::{GAMMA, MULTIPLIERS};
use ble_des_core::{Duration, Instant};
use ble_gap::{Cadence, Cursor};

use super::vector::{LANES, Row, Vector};

/// Later than any PDU, with room to add to. An empty lane rests here.
const NEVER: i64 = 1 << 60;
/// A longer cycle could overflow a lane.
const LONGEST_CYCLE: u128 = 1 << 58;

/// The kinds of schedule, each of which has its own loop.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Gait {
    Periodic,
    Random,
    Mixed,
}

impl Gait {
    pub(super) fn of(cadence: &Cadence) -> Self {
        match cadence.cycle {
            _ if cadence.is_periodic() => Self::Periodic,
            1 => Self::Random,
            _ => Self::Mixed,
        }
    }
}

/// Whether lanes can hold a device with this cycle, delay step and longest interval.
pub(super) fn fits(cycle: u32, step: Duration, longest: Duration) -> bool {
    // Half of what 32 bits hold leaves room for any clock error.
    step.as_nanos() < 1 << 31 && u128::from(cycle) * u128::from(longest.as_nanos()) < LONGEST_CYCLE
}

/// Eight devices of one gait. A random word holds two delays, so a stride is two cycles, or one
/// interval of a periodic device. Times are in nanoseconds.
#[derive(Debug, Clone)]
#[repr(align(64))]
pub(super) struct Block {
    /// When the current stride began.
    at: Row,
    /// How many strides came before it, unless the device is periodic.
    strides: Row,
    /// The counter of its random word.
    counter: Row,
    /// A cycle before its delay.
    fixed: Row,
    step: Row,
    choices: Row,
    periodic: Row,
    /// From a cycle's first event to its last.
    stretch: Row,
    event_length: Row,
}

impl Default for Block {
    fn default() -> Self {
        let ones = [1; LANES];
        Self {
            at: [NEVER; LANES],
            strides: ones,
            counter: ones,
            fixed: ones,
            step: ones,
            choices: ones,
            periodic: ones,
            stretch: ones,
            event_length: ones,
        }
    }
}

fn nanos(span: Duration) -> i64 {
    span.as_nanos() as i64
}

impl Block {
    #[inline]
    pub(super) fn set_cadence(&mut self, lane: usize, cadence: &Cadence, event_length: Duration) {
        let stretch = cadence.periodic * u64::from(cadence.cycle - 1);
        self.fixed[lane] = nanos(stretch + cadence.base);
        self.step[lane] = nanos(cadence.step);
        self.choices[lane] = cadence.choices.into();
        self.periodic[lane] = nanos(cadence.periodic);
        self.stretch[lane] = nanos(stretch);
        self.event_length[lane] = nanos(event_length);
    }

    /// Puts a lane at the beginning of the cycle that holds its device's first event.
    #[inline]
    pub(super) fn set_start(&mut self, lane: usize, first: &Cursor) {
        self.at[lane] = first.at.as_nanos() - self.periodic[lane] * i64::from(first.position);
        self.strides[lane] = 0;
        self.counter[lane] = first.delays.counter().cast_signed();
    }

    /// An event of a lane's device, no later than any that [`Self::near`] last looked for.
    #[inline]
    pub(super) fn cursor(&self, lane: usize, gait: Gait, first: Cursor) -> Cursor {
        let (at, cycles) = (Instant::from_nanos(self.at[lane]), 2 * self.strides[lane] as u64);
        if gait == Gait::Periodic { first } else { Cursor { at, cycles, position: 0, ..first } }
    }

    /// Advances to `start`, and gives the lanes with an event under way between there and `end`.
    #[inline(always)]
    pub(super) fn near<V: Vector>(&mut self, v: V, gait: Gait, start: Instant, end: Instant) -> u8 {
        // An event that starts before this is over by `start`.
        let limit = v.sub(v.splat(start.as_nanos() + 1), v.load(self.event_length));
        let periodic = v.load(self.periodic);
        let next = if gait == Gait::Periodic {
            let at = last_before(v, v.load(self.at), periodic, limit);
            self.at = v.store(at);
            v.add_where(v.less(at, limit), at, periodic)
        } else {
            let (at, counter) = self.stride_to(v, limit);
            let [first, second] = self.cycles(v, counter);
            let middle = v.add(at, first);
            let in_second = v.less(middle, limit);
            let begins = v.select(in_second, middle, at);
            let mut next = v.add_where(in_second, middle, second);
            if gait == Gait::Mixed {
                let last = v.add(begins, v.load(self.stretch));
                let in_stretch = v.less(limit, v.add(last, v.splat(1)));
                let before = last_before(v, begins, periodic, v.select(in_stretch, limit, begins));
                next = v.select(in_stretch, v.add(before, periodic), next);
            }
            v.select(v.less(at, limit), next, at)
        };
        v.bits(v.less(next, v.splat(end.as_nanos())))
    }

    /// Moves each lane to its last stride that begins before `limit`.
    #[inline(always)]
    fn stride_to<V: Vector>(&mut self, v: V, limit: V::Lanes) -> (V::Lanes, V::Lanes) {
        let (gamma, one) = (v.splat(GAMMA.cast_signed()), v.splat(1));
        let (step, fixed) = (v.load(self.step), v.load(self.fixed));
        let (mut at, mut taken, mut ahead) = (v.load(self.at), v.splat(0), v.load(self.counter));
        let mut moving = v.less(at, limit);
        // The counter runs ahead in every lane, so that no draw waits for the one before it.
        while v.bits(moving) != 0 {
            let [first, second] = self.delays(v, ahead);
            let stride = v.add(v.add(fixed, fixed), v.mul_low_halves(v.add(first, second), step));
            ahead = v.add(ahead, gamma);
            moving = v.both(moving, v.less(v.add(at, stride), limit));
            at = v.add_where(moving, at, stride);
            taken = v.add_where(moving, taken, one);
        }
        let counter = v.add(v.load(self.counter), v.mul(taken, gamma));
        self.at = v.store(at);
        self.strides = v.store(v.add(v.load(self.strides), taken));
        self.counter = v.store(counter);
        (at, counter)
    }

    /// The two delays of a word, in steps: `Stream::half_below` for eight streams.
    #[inline(always)]
    fn delays<V: Vector>(&self, v: V, counter: V::Lanes) -> [V::Lanes; 2] {
        let z = v
            .mul(v.xor(counter, v.shift_right(counter, 30)), v.splat(MULTIPLIERS[0].cast_signed()));
        let z = v.mul(v.xor(z, v.shift_right(z, 27)), v.splat(MULTIPLIERS[1].cast_signed()));
        let (word, choices) = (v.xor(z, v.shift_right(z, 31)), v.load(self.choices));
        [
            v.shift_right(v.mul_low_halves(word, choices), 32),
            v.shift_right(v.mul_low_halves(v.shift_right(word, 32), choices), 32),
        ]
    }

    /// The lengths of a stride's two cycles.
    #[inline(always)]
    fn cycles<V: Vector>(&self, v: V, counter: V::Lanes) -> [V::Lanes; 2] {
        let ([first, second], step, fixed) =
            (self.delays(v, counter), v.load(self.step), v.load(self.fixed));
        [v.add(fixed, v.mul_low_halves(first, step)), v.add(fixed, v.mul_low_halves(second, step))]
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
