//! What a signal loses between two places.

use std::f64::consts::{LN_2, LOG10_2};

use ble_des_core::draw::Stream;
use serde::Serialize;

use crate::{Dbm, Decibels, Metres, Position};

/// The log-distance model.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct PathLoss {
    /// The loss at one metre, and at any shorter distance.
    pub at_1m: Decibels,
    /// Ten times the distance loses ten times this many dB.
    pub exponent: f64,
    /// The deviation of a normal draw for each pair of radios and run.
    pub shadowing: Decibels,
    /// The deviation of one for each PDU and receiver.
    pub fading: Decibels,
}

/// Free space.
impl Default for PathLoss {
    fn default() -> Self {
        Self {
            at_1m: Decibels(40.0),
            exponent: 2.0,
            shadowing: Decibels(0.0),
            fading: Decibels(0.0),
        }
    }
}

impl PathLoss {
    /// The strength at a distance, before shadowing and fading.
    pub fn median(&self, tx_power: Dbm, distance: Metres) -> Dbm {
        Dbm(tx_power.0 - self.at_1m.0 - 10.0 * self.exponent * libm::log10(distance.0.max(1.0)))
    }

    /// No less than [`Self::median`] between two places, but for rounding, and far quicker.
    #[inline]
    pub fn median_at_most(&self, tx_power: Dbm, from: Position, to: Position) -> Dbm {
        let decades = LOG10_2 * log2_at_least(from.distance(to).0.max(1.0));
        Dbm(tx_power.0 - self.at_1m.0 - 10.0 * self.exponent * decades)
    }
}

/// No more than the logarithm to base 2 of a positive number, and within 0.09 of it.
///
/// A float's bits, read as a number, give the chords of the logarithm, which lie below it.
#[inline]
fn log2_at_least(x: f64) -> f64 {
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    (x.to_bits() as i64 - 1.0_f64.to_bits() as i64) as f64 / (1_u64 << FRACTION_BITS) as f64
}

/// No draw of [`normal`] lies further from zero than this many deviations.
pub const LARGEST_NORMAL: f64 = 8.6;

/// A normal draw about zero, by Box and Muller. It is spelled out so that what a seed gives does
/// not depend on a library's version.
pub fn normal(deviation: Decibels, draws: impl FnOnce() -> Stream) -> Decibels {
    if deviation.0 == 0.0 {
        return deviation;
    }
    let draws = draws();
    let length = (-2.0 * libm::log(1.0 - draws.fraction(0))).sqrt();
    Decibels(deviation.0 * length * libm::cos(std::f64::consts::TAU * draws.fraction(1)))
}

/// No less than the [`normal`] of the same draws, but for rounding, nor than zero. It is far quicker.
#[inline]
pub fn normal_at_most(deviation: Decibels, draws: impl FnOnce() -> Stream) -> Decibels {
    if deviation.0 == 0.0 {
        return deviation;
    }
    let draws = draws();
    let length = (-2.0 * LN_2 * log2_at_least(1.0 - draws.fraction(0))).sqrt();
    // This parabola lies above the cosine for half a turn either way.
    let turn = 0.5 - (draws.fraction(1) - 0.5).abs();
    Decibels(deviation.0 * length * (1.0 - 8.0 * turn * turn).max(0.0))
}

/// The chance that such a draw leaves a signal with this `margin` strong enough.
pub fn chance_of_keeping(margin: Decibels, deviation: Decibels) -> f64 {
    if deviation.0 == 0.0 {
        return f64::from(u8::from(margin.0 >= 0.0));
    }
    libm::erfc(-margin.0 / (deviation.0 * std::f64::consts::SQRT_2)) / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bounds_are_never_below_the_values() {
        let path_loss = PathLoss { exponent: 4.0, ..PathLoss::default() };
        for case in 0..200_000 {
            let draws = Stream::from_counter(7).child(case);
            let exact = normal(Decibels(6.0), || draws).0;
            let bound = normal_at_most(Decibels(6.0), || draws).0;
            assert!(bound >= exact - 1e-6, "{bound} is below {exact}");
        }
        for step in 0..2_000 {
            let there = Position::flat(Metres(0.3 * 1.005_f64.powi(step)), Metres(0.0));
            let exact = path_loss.median(Dbm(0.0), there.x).0;
            let bound = path_loss.median_at_most(Dbm(0.0), Position::default(), there).0;
            assert!((exact - 1e-6..exact + 1.1).contains(&bound), "{bound} for {exact}");
        }
    }
}
