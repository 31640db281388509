//! Two ways to shorten the long tail of a march.

use std::ops::Range;

use super::Room;
use super::found::Found;

/// Thinning starts after so many events, and keeps the mass that a point stands for near this.
const THIN_AFTER: u64 = 48;
const THIN_BELOW: f64 = 0.02;

/// As the mass that is left halves, every other point of the lattice stops, and the rest count
/// twice.
#[derive(Debug, Clone, Copy)]
pub(super) struct Thinning {
    quantile: f64,
    weight: f64,
}

impl Thinning {
    pub(super) fn new(quantile: f64) -> Self {
        Self { quantile, weight: 1.0 }
    }

    /// How many points this one stands for.
    pub(super) fn weight(self) -> f64 {
        self.weight
    }

    /// Whether this point goes on. One that stops adds its mass to `found` now, and one that goes
    /// on subtracts as much. On average those cancel, and each point's total stays right.
    pub(super) fn keeps(&mut self, events: u64, time: f64, mass: f64, found: &mut Found) -> bool {
        while events >= THIN_AFTER && mass * self.weight < THIN_BELOW {
            self.weight *= 2.0;
            if self.quantile * self.weight >= 1.0 {
                found.add(time, mass);
                return false;
            }
            found.add(time, -mass);
            found.weight *= 2.0;
        }
        true
    }
}

/// A rate is first looked for after so many events.
const FIRST_LOOK: u64 = 256;
/// The time between two checkpoints must hold so many of the room's longest period.
const LEAST_PERIODS: f64 = 4.0;
/// The fall for each event must be within these multiples of the share that is usually heard.
const USUAL_FALL: Range<f64> = 0.6..1.2;
/// The rates of successive doublings must agree this well.
const AGREEMENT: f64 = 0.15;
/// A mass that falls by more than this in one doubling is quicker to follow than to extrapolate.
const SLOW: f64 = 0.25;

/// The mass that was left at a time.
#[derive(Debug, Clone, Copy, Default)]
struct Checkpoint {
    time: f64,
    mass: f64,
}

impl Checkpoint {
    /// The logarithm of the factor by which the mass has fallen by a `later` one.
    fn fall(self, later: Self) -> f64 {
        (self.mass / later.mass).ln()
    }

    fn rate(self, later: Self) -> f64 {
        self.fall(later) / (later.time - self.time)
    }
}

/// Notices when so little is heard that the rest decays at the rate averaged over the phases.
#[derive(Debug, Clone, Copy)]
pub(super) struct Decay {
    /// The share of the counted events that would be heard over all phases, if that stays the same.
    usual: Option<f64>,
    /// A doubling must last this long to have met all phases.
    longest_period: f64,
    events: u64,
    /// At the last two doublings of the number of events.
    checkpoints: [Checkpoint; 2],
}

impl Decay {
    pub(super) fn new(room: &Room<'_>, usual: f64) -> Self {
        let is_steady = !room.is_moving() && !room.has_responses;
        let usual = is_steady.then(|| usual / f64::from(room.setup.target.frames.get()));
        Self {
            usual,
            longest_period: room.longest_period,
            events: 0,
            checkpoints: Default::default(),
        }
    }

    /// Takes the mass after one more event, and tells its rate of decay once that is known.
    pub(super) fn rate(&mut self, time: f64, mass: f64) -> Option<f64> {
        self.events += 1;
        let usual = self.usual.filter(|_| self.events.is_power_of_two())?;
        let [first, second] = self.checkpoints;
        let now = Checkpoint { time, mass };
        self.checkpoints = [second, now];
        if self.events < FIRST_LOOK
            || second.time - first.time < LEAST_PERIODS * self.longest_period
        {
            return None;
        }
        let fall = second.fall(now);
        // That fall took half of all the events so far.
        let is_usual = USUAL_FALL.contains(&(2.0 * fall / self.events as f64 / usual));
        let agrees = (first.rate(second) / second.rate(now) - 1.0).abs() < AGREEMENT;
        (fall < SLOW && is_usual && agrees).then(|| first.rate(now))
    }
}
