//! How long a gate holds up a train that keeps step with it.

use std::cmp::Ordering;

use super::HARMFUL;
use super::timing::{GateTiming, TrainTiming};

/// A continued fraction ends when less than this is left, which is only rounding.
const EXHAUSTED: f64 = 1e-12;

/// How a gate holds a train up.
#[derive(Default)]
pub(super) struct Stall {
    /// After so many periods, the offsets repeat.
    pub(super) beats: u64,
    /// The share of the runs that start between the openings.
    pub(super) share: f64,
    /// The time that they spend there, as a mean over all runs.
    pub(super) mean: f64,
}

impl Stall {
    pub(super) fn worse(self, other: Self) -> Self {
        if other.compare(&self).is_gt() { other } else { self }
    }

    /// Of two that never end, the one that strikes more runs is the worse.
    pub(super) fn compare(&self, other: &Self) -> Ordering {
        let size = |it: &Self| (it.mean, if it.mean > 0.0 { it.share } else { 0.0 });
        size(self).partial_cmp(&size(other)).unwrap_or(Ordering::Equal)
    }

    /// Whether a train of so many beats fares much worse than if each passed with this chance.
    pub(super) fn harms_short_train(&self, count: u64, chance: f64) -> bool {
        let missed_by_chance = (1.0 - chance).powf(count as f64);
        self.share >= (1.0 + HARMFUL) * missed_by_chance
            || HARMFUL * (1.0 - self.share) <= 1.0 - missed_by_chance
    }
}

impl TrainTiming {
    /// The lengths of the stretches of a circle at which no span meets an opening this long.
    fn spaces(&self, circle: f64, open: f64) -> Vec<f64> {
        let arc = |&(from, to): &(f64, f64)| {
            let start = from.rem_euclid(circle);
            (start, start + to - from + open)
        };
        let mut arcs: Vec<_> = self.spans.iter().map(arc).collect();
        arcs.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        // The arc that reaches furthest comes round to before the first.
        let mut covered = arcs.iter().map(|&(_, end)| end).fold(0.0, f64::max) - circle;
        let mut spaces = Vec::new();
        for (start, end) in arcs {
            spaces.extend((start - covered > self.blur).then_some(start - covered));
            covered = covered.max(end);
        }
        spaces
    }

    /// The chance that one beat, at a uniform offset, meets an opening.
    pub(super) fn share_passing(&self, cycle: GateTiming) -> f64 {
        1.0 - self.spaces(cycle.period, cycle.open).iter().sum::<f64>() / cycle.period
    }

    /// Whether it goes on for long enough to repeat after so many beats. If not, that does no harm.
    fn outlasts(&self, beats: f64) -> bool {
        self.count.is_none_or(|count| count as f64 > beats)
    }

    /// How long it takes to leave a space in a cycle from a uniform place, in rounds of so many
    /// beats: by drift or by diffusion, whichever is quicker.
    fn time_to_leave(&self, space: f64, cycle: GateTiming, beats: f64) -> f64 {
        let round = beats * self.period;
        let cycles = (round / cycle.period).round();
        if cycles == 0.0 {
            // It merely waits for the gate to open, as any train would.
            return 0.0;
        }
        let drift = (round - cycles * cycle.period).abs() + self.clock_error * round;
        // From a uniform place, drift has half of the space to cross. A random walk with the
        // variance v a round leaves it after space² / 6v rounds.
        let by_drift = space / (2.0 * drift);
        let by_diffusion = space * space / (6.0 * beats * self.variance);
        round * f64::min(by_drift, by_diffusion)
    }

    /// The worst way in which it keeps step with a gate.
    pub(super) fn stall(&self, cycle: GateTiming) -> Stall {
        let is_possible = |&beats: &f64| cycle.period / beats > cycle.open && self.outlasts(beats);
        let stall = |beats: f64| {
            // The beats visit evenly spaced offsets, which folds the cycle onto a shorter circle.
            let circle = cycle.period / beats;
            let spaces = self.spaces(circle, cycle.open);
            let waits = spaces.iter().map(|&it| it / circle * self.time_to_leave(it, cycle, beats));
            Stall {
                beats: (beats as u64).saturating_mul(self.frames),
                share: spaces.iter().sum::<f64>() / circle,
                mean: waits.sum(),
            }
        };
        let candidates = denominators(self.period / cycle.period).take_while(is_possible);
        candidates.map(stall).fold(Stall::default(), Stall::worse)
    }

    /// The same for two gates that each let some beats through, but never the same ones.
    pub(super) fn joint_stall(&self, first: GateTiming, second: GateTiming) -> Stall {
        let blurred = |cycle: GateTiming| {
            self.share_passing(GateTiming { open: cycle.open + self.blur, ..cycle })
        };
        let passing = blurred(first) * blurred(second);
        let is_possible = |beats: f64| beats * passing < 1.0 && self.outlasts(beats);
        let mut worst = Stall::default();
        for inner in denominators(self.period / first.period).take_while(|&it| is_possible(it)) {
            let outers = denominators(inner * self.period / second.period);
            for outer in outers.take_while(|outer| is_possible(inner * outer)) {
                let beats = inner * outer;
                // At least this share of the runs has no beat of a round pass both.
                let share = 1.0 - beats * passing;
                let wait_at = |cycle: GateTiming, offsets: f64| {
                    let circle = cycle.period / offsets;
                    let space =
                        self.spaces(circle, cycle.open).into_iter().fold(share * circle, f64::max);
                    self.time_to_leave(space, cycle, beats)
                };
                // Slipping against either gate ends the stall.
                let wait = wait_at(first, inner).min(wait_at(second, outer));
                worst = worst.worse(Stall {
                    beats: (beats as u64).saturating_mul(self.frames),
                    share,
                    mean: share * wait,
                });
            }
        }
        worst
    }
}

/// The denominators of the convergents of a ratio's continued fraction. No other number of periods
/// comes closer to a whole number of cycles than the last of these below it.
fn denominators(ratio: f64) -> impl Iterator<Item = f64> {
    let next = |&(before, latest, rest): &(f64, f64, f64)| {
        let inverse = rest.recip();
        (rest >= EXHAUSTED).then(|| (latest, inverse.floor() * latest + before, inverse.fract()))
    };
    std::iter::successors(Some((0.0, 1.0, ratio.fract())), next).map(|(_, latest, _)| latest)
}
