//! The strength with which a device arrives at a scanner.

use std::f64::consts::TAU;

use ble_gap::params::{Advertiser, Place};
use ble_phy::{Dbm, Metres, PathLoss, Position, Scatter};

use super::quantiles::{GOLDEN_RATIO, midpoints, normal};

/// How many quantiles stand for a range or a disc, and for a normal draw.
const SPOTS: usize = 80;
const NORMALS: usize = 25;

/// What sets a device's strength in one run, apart from shadowing.
#[derive(Debug, Clone, Copy)]
pub(super) enum Spot {
    Rssi(f64),
    Placed(Position),
}

impl Spot {
    pub(super) fn is_drawn(device: &Advertiser) -> bool {
        let (least, most) = device.rssi.bounds();
        device.place.as_ref().map_or(least < most, |place| {
            let (_, radius) = place.disc();
            radius.0 > 0.0
        })
    }

    pub(super) fn at(device: &Advertiser, mut coordinate: impl FnMut() -> f64) -> Self {
        let (least, most) = device.rssi.bounds();
        match &device.place {
            None if least < most => Self::Rssi(least.0 + (most.0 - least.0) * coordinate()),
            None => Self::Rssi(least.0),
            Some(Place::Scattered(_, Scatter::Disc(radius))) => {
                // The square root makes it even over the disc's area.
                let distance = radius.0 * coordinate().sqrt();
                let (sine, cosine) = (TAU * coordinate()).sin_cos();
                Self::Placed(Position::flat(Metres(distance * cosine), Metres(distance * sine)))
            }
            Some(place) => Self::Placed(place.disc().0),
        }
    }

    /// Equally likely ones that stand for all.
    pub(super) fn all(device: &Advertiser) -> impl Iterator<Item = Self> {
        Self::some(device, SPOTS)
    }

    pub(super) fn some(device: &Advertiser, most: usize) -> impl Iterator<Item = Self> {
        let spots = if Self::is_drawn(device) { most } else { 1 };
        midpoints(spots).enumerate().map(|(index, quantile)| {
            // In a disc, these make a sunflower's spiral.
            let mut spiral = [quantile, (index as f64 * GOLDEN_RATIO).fract()].into_iter();
            Self::at(device, || spiral.next().unwrap_or(0.0))
        })
    }

    /// The strength at a scanner, once the device has moved so far along x.
    pub(super) fn level(
        self,
        device: &Advertiser,
        moved: f64,
        at: Position,
        loss: &PathLoss,
    ) -> f64 {
        match self {
            Self::Rssi(level) => level,
            Self::Placed(Position { x, y, z }) => {
                level_across(device.tx_power, Position { x: Metres(x.0 + moved), y, z }, at, loss)
            }
        }
    }
}

/// The standard deviation in dB of shadowing and fading together.
pub(super) fn total_deviation(loss: &PathLoss) -> f64 {
    loss.shadowing.0.hypot(loss.fading.0)
}

/// The median strength with which something that is sent at one place arrives at another.
pub(super) fn level_across(power: Dbm, from: Position, to: Position, loss: &PathLoss) -> f64 {
    let metres = (from.x.0 - to.x.0).hypot(from.y.0 - to.y.0).max(1.0);
    power.0 - loss.at_1m.0 - 10.0 * loss.exponent * metres.log10()
}

/// Equally likely strengths of a kind of device at a scanner, with a normal draw if it is placed.
pub(super) fn levels(
    device: &Advertiser,
    at: Position,
    loss: &PathLoss,
    deviation: f64,
) -> Vec<f64> {
    let normals = if device.place.is_some() && deviation > 0.0 { NORMALS } else { 1 };
    let gains: Vec<_> = midpoints(normals).map(|quantile| deviation * normal(quantile)).collect();
    let medians = Spot::all(device).map(|spot| spot.level(device, 0.0, at, loss));
    medians.flat_map(|median| gains.iter().map(move |gain| median + gain)).collect()
}
