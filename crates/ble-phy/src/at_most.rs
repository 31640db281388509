//! Bounds on a signal's strength that take no logarithm, with which far radios are ruled out quickly.
//!
//! None is ever below the true value. A float's bits, read as a number, give the chords of the
//! logarithm to base 2, which lie below it. The other way round, they give those of a power of 2.

use std::f64::consts::{LN_2, LOG10_2};

use ble_des_core::draw::Stream;

use crate::{Dbm, Decibels, PathLoss, Position};

/// One in the exponent of a float, read as a number.
const OCTAVE: f64 = (1_u64 << (f64::MANTISSA_DIGITS - 1)) as f64;
/// A chord lies no further than this below the logarithm.
const CHORD_ERROR: f64 = 0.09;
/// Twice the power is so many dB more.
const DOUBLING: f64 = 10.0 * LOG10_2;
/// Far more than any rounding, in dB.
const SLACK: f64 = 1e-3;

#[inline]
fn log2_at_least(x: f64) -> f64 {
    (x.to_bits() as i64 - 1.0_f64.to_bits() as i64) as f64 / OCTAVE
}

#[inline]
fn exp2_at_most(x: f64) -> f64 {
    f64::from_bits(((x * OCTAVE) as i64 + 1.0_f64.to_bits() as i64) as u64)
}

/// A bound on [`PathLoss::median`] between two places.
#[inline]
pub fn median(path_loss: &PathLoss, tx_power: Dbm, from: Position, to: Position) -> Dbm {
    let sides = [from.x.0 - to.x.0, from.y.0 - to.y.0, from.z.0 - to.z.0];
    let square: f64 = sides.into_iter().map(|side| side * side).sum();
    let doublings = log2_at_least(square.max(1.0)) / 2.0;
    Dbm(tx_power.0 - path_loss.at_1m.0 - path_loss.exponent * DOUBLING * doublings + SLACK)
}

/// A bound on the [`normal`](crate::normal) of the same draws. It is not negative.
#[inline(always)]
pub fn normal(deviation: Decibels, draws: impl FnOnce() -> Stream) -> Decibels {
    if deviation.0 == 0.0 {
        return deviation;
    }
    let draws = draws();
    let length = (-2.0 * LN_2 * log2_at_least(1.0 - draws.fraction(0))).sqrt();
    // This parabola lies above the cosine for half a turn either way.
    let turn = 0.5 - (draws.fraction(1) - 0.5).abs();
    Decibels(deviation.0 * length * (1.0 - 8.0 * turn * turn).max(0.0) + SLACK)
}

/// The first of the draws of a [`normal`](crate::normal), which limits its size. That is the
/// cheapest test of all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Luck(u32);

impl Luck {
    /// That of some draws.
    #[inline(always)]
    pub fn of(draws: Stream) -> Self {
        Self((draws.word(0) >> u32::BITS) as u32)
    }

    /// With any less, the draw cannot come to `gain`.
    #[inline]
    pub fn needed(deviation: Decibels, gain: Decibels) -> Self {
        // With no deviation this may be no number, which loses to zero.
        let length = ((gain.0 - SLACK) * deviation.0.recip()).max(0.0);
        let halvings = (length * length * (0.5 / LN_2)).min(u32::BITS.into());
        Self(((1.0 - exp2_at_most(-halvings)) * f64::from(u32::MAX)) as u32)
    }
}

/// A bound on the summed power of some signals.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sum {
    milliwatts: f64,
}

impl Sum {
    /// Adds a signal.
    #[inline]
    pub fn add(&mut self, level: Dbm) {
        self.milliwatts += exp2_at_most(level.0 / DOUBLING);
    }

    /// The strength of one signal that is no weaker than all of them together, if there are any.
    #[inline]
    pub fn level(self) -> Option<Dbm> {
        (self.milliwatts > 0.0)
            .then(|| Dbm(DOUBLING * (log2_at_least(self.milliwatts) + CHORD_ERROR)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Metres;

    #[test]
    fn no_normal_draw_passes_its_bounds() {
        const DEVIATION: Decibels = Decibels(6.0);
        for case in 0..200_000 {
            let draws = Stream::from_counter(7).child(case);
            let exact = crate::normal(DEVIATION, || draws);
            assert!(normal(DEVIATION, || draws) >= exact, "{exact:?}");
            assert!(Luck::of(draws) >= Luck::needed(DEVIATION, exact), "{exact:?}");
        }
        // Three deviations take a length that one draw in 90 has.
        let passing =
            1.0 - f64::from(Luck::needed(DEVIATION, Decibels(18.0)).0) / f64::from(u32::MAX);
        assert!((1.0..1.07).contains(&(passing / (-4.5_f64).exp())), "{passing}");
    }

    #[test]
    fn a_median_and_a_sum_lie_just_below_their_bounds() {
        let path_loss = PathLoss { exponent: 4.0, ..PathLoss::default() };
        let mut sum = Sum::default();
        let mut milliwatts = 0.0;
        for step in (0..2_000).rev() {
            let there = Position::flat(Metres(0.3 * 1.005_f64.powi(step)), Metres(0.0));
            let exact = path_loss.median(Dbm(0.0), there.x);
            let bound = median(&path_loss, Dbm(0.0), Position::default(), there);
            assert!((0.0..0.6).contains(&(bound.0 - exact.0)), "{bound:?} for {exact:?}");

            sum.add(exact);
            milliwatts += Decibels(exact.0).ratio();
            let excess = sum.level().unwrap().0 - 10.0 * f64::log10(milliwatts);
            assert!((0.0..0.6).contains(&excess), "{excess}");
        }
    }
}
