//! Places, and what a signal loses between them.

use ble_des_core::draw::Stream;
use ble_des_core::{Instant, NANOS_A_SECOND};
use serde::Serialize;

use crate::{Dbm, Decibels};

/// A length or a coordinate.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Serialize)]
#[serde(transparent)]
pub struct Metres(pub f64);

/// A speed along x.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Serialize)]
pub struct Speed {
    /// Negative towards lower x.
    pub metres_a_second: f64,
}

/// A point of the floor.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Position {
    /// Along the way that a target moves.
    pub x: Metres,
    /// Across it.
    pub y: Metres,
}

impl Position {
    /// How far away `other` is.
    pub fn distance(self, other: Self) -> Metres {
        let x = self.x.0 - other.x.0;
        let y = self.y.0 - other.y.0;
        Metres((x * x + y * y).sqrt())
    }

    /// Where something that is here at time zero has got to.
    #[must_use]
    pub fn moved(self, speed: Speed, at: Instant) -> Self {
        Self {
            x: Metres(self.x.0 + speed.metres_a_second * at.as_nanos() as f64 / NANOS_A_SECOND),
            ..self
        }
    }

    /// Where something that moves on from here comes nearest to `other`.
    #[must_use]
    pub fn nearest(self, speed: Speed, other: Self) -> Self {
        let is_nearing = (other.x.0 - self.x.0) * speed.metres_a_second > 0.0;
        if is_nearing { Self { x: other.x, ..self } } else { self }
    }

    /// A uniform point of a disc round the origin.
    pub fn drawn(radius: Metres, draws: Stream) -> Self {
        let distance = radius.0 * draws.fraction(0).sqrt();
        let (sine, cosine) = libm::sincos(std::f64::consts::TAU * draws.fraction(1));
        Self { x: Metres(distance * cosine), y: Metres(distance * sine) }
    }
}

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
