//! Two ways to shorten the long tail of a march.

use super::Room;
use super::found::Found;

/// Thinning starts after so many events, and keeps the mass that a point stands for near this.
const THIN_AFTER: u64 = 48;
const THIN_BELOW: f64 = 0.02;

/// As the mass that is left halves, every other point of the lattice stops, and the rest count twice.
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

    /// Whether it goes on. What it hands to other points, or takes from them, cancels in `found`.
    pub(super) fn keeps(
        &mut self,
        events: u64,
        (time, mass): (f64, f64),
        found: &mut Found,
    ) -> bool {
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
const FIRST_LOOK: u64 = 64;
/// The rates of successive doublings must agree this well.
const AGREEMENT: f64 = 0.15;
/// A mass that falls by more than this in one doubling is quicker to follow than to extrapolate.
const SLOW: f64 = 0.25;

/// Notices when so little is heard that the rest decays at the rate averaged over the phases.
#[derive(Debug, Clone, Copy)]
pub(super) struct Decay {
    /// The share of the counted events that would be heard over all phases, if that stays the same.
    usual: Option<f64>,
    /// A doubling must last this long to have met all phases.
    longest_period: f64,
    events: u64,
    /// The time and the mass at the last two doublings.
    marks: [(f64, f64); 2],
}

impl Decay {
    pub(super) fn new(room: &Room<'_>, usual: f64) -> Self {
        let is_steady = !room.is_moving() && !room.has_responses;
        let usual = is_steady.then(|| usual / f64::from(room.setup.target.frames.get()));
        Self { usual, longest_period: room.longest_period, events: 0, marks: [(0.0, 0.0); 2] }
    }

    /// Takes the mass after one more event, and tells its rate of decay once that is known.
    pub(super) fn rate(&mut self, time: f64, mass: f64) -> Option<f64> {
        self.events += 1;
        let usual = self.usual.filter(|_| self.events.is_power_of_two())?;
        let [first, second] = self.marks;
        self.marks = [second, (time, mass)];
        if self.events < 4 * FIRST_LOOK || second.0 - first.0 < 4.0 * self.longest_period {
            return None;
        }
        let fall = |from: (f64, f64), to: (f64, f64)| (from.1 / to.1).ln();
        let rate = |from: (f64, f64), to: (f64, f64)| fall(from, to) / (to.0 - from.0);
        let (last, now) = (fall(second, self.marks[1]), self.marks[1]);
        let is_usual = (0.6..1.2).contains(&(2.0 * last / self.events as f64 / usual));
        let agrees = (rate(first, second) / rate(second, now) - 1.0).abs() < AGREEMENT;
        (last < SLOW && is_usual && agrees).then(|| rate(first, now))
    }
}
