//! What a signal loses between two places.

use ble_des_core::draw::Stream;
use serde::Serialize;

use crate::{Dbm, Decibels, Metres};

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

/// The chance that such a draw leaves a signal with this `margin` strong enough.
pub fn chance_of_keeping(margin: Decibels, deviation: Decibels) -> f64 {
    if deviation.0 == 0.0 {
        return f64::from(u8::from(margin.0 >= 0.0));
    }
    libm::erfc(-margin.0 / (deviation.0 * std::f64::consts::SQRT_2)) / 2.0
}
