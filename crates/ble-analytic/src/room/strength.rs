//! The strength with which a device arrives at a scanner.

use ble_gap::params::{Advertiser, Place};
use ble_phy::{Dbm, Metres, PathLoss, Position, Scatter};

use super::quantiles::{GOLDEN_RATIO, midpoints, normal};

/// How many quantiles stand for a range or a disc, for any other shape, and for a normal draw.
const SPOTS: usize = 80;
const SITE_SPOTS: usize = 320;
const NORMALS: usize = 25;

/// What sets a device's strength in one run, apart from shadowing.
#[derive(Debug, Clone, Copy)]
pub(super) enum Spot {
    Rssi(f64),
    Placed(Position),
}

impl Spot {
    /// Whether it can differ from run to run, or from one device of a group to another.
    pub(super) fn is_drawn(device: &Advertiser) -> bool {
        let (least, most) = device.rssi.bounds();
        match &device.place {
            None => least < most,
            Some(Place::Scattered(_, Scatter::Disc(radius))) => radius.0 > 0.0,
            Some(Place::Scattered(_, Scatter::Area(_))) => true,
            Some(place) => place.fixed_count().is_some_and(|count| count > 1),
        }
    }

    /// That of any one device of a group.
    pub(super) fn at(device: &Advertiser, mut coordinate: impl FnMut() -> f64) -> Self {
        let count = device.place.as_ref().and_then(Place::fixed_count);
        let member = count.map_or(0, |count| (coordinate() * f64::from(count)) as u32);
        Self::of_member(device, member, coordinate)
    }

    pub(super) fn of_member(
        device: &Advertiser,
        member: u32,
        mut coordinate: impl FnMut() -> f64,
    ) -> Self {
        let (least, most) = device.rssi.bounds();
        match device.place.as_ref().map(|place| place.region(member)) {
            None if least < most => Self::Rssi(least.0 + (most.0 - least.0) * coordinate()),
            None => Self::Rssi(least.0),
            Some(region) if region.scatter.is_none() => Self::Placed(region.origin),
            Some(region) => Self::Placed(region.point_at(coordinate(), coordinate())),
        }
    }

    /// Equally likely ones that stand for all.
    pub(super) fn all(device: &Advertiser) -> impl Iterator<Item = Self> {
        let is_round = matches!(device.place, None | Some(Place::Scattered(_, Scatter::Disc(_))));
        Self::some(device, if is_round { SPOTS } else { SITE_SPOTS })
    }

    pub(super) fn some(device: &Advertiser, most: usize) -> impl Iterator<Item = Self> {
        let count = device.place.as_ref().and_then(Place::fixed_count).map(|it| it as usize);
        let spots = if Self::is_drawn(device) { count.map_or(most, |it| it.min(most)) } else { 1 };
        midpoints(spots).enumerate().map(move |(index, quantile)| {
            let turn = (index as f64 * GOLDEN_RATIO).fract();
            match count {
                // Members at even steps could all lie in one column of a grid.
                Some(count) => {
                    let member = (index as f64 + turn) * count as f64 / spots as f64;
                    Self::of_member(device, member as u32, || 0.0)
                }
                // In a disc, these make a sunflower's spiral.
                None => {
                    let mut spiral = [quantile, turn].into_iter();
                    Self::at(device, || spiral.next().unwrap_or(0.0))
                }
            }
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
            Self::Placed(start) => {
                level_across(device.tx_power, start.shifted(Metres(moved), Metres(0.0)), at, loss)
            }
        }
    }
}

pub(super) fn milliwatts(dbm: f64) -> f64 {
    10_f64.powf(dbm / 10.0)
}

/// The standard deviation in dB of shadowing and fading together.
pub(super) fn total_deviation(loss: &PathLoss) -> f64 {
    loss.shadowing.0.hypot(loss.fading.0)
}

/// The median strength with which something that is sent at one place arrives at another.
pub(super) fn level_across(power: Dbm, from: Position, to: Position, loss: &PathLoss) -> f64 {
    let metres = from.distance(to).0.max(1.0);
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
