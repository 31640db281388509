//! What a scanner makes of a device's strength: sensitivity, capture and locks.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::f64::consts::{SQRT_2, TAU};

use ble_gap::params::{Advertiser, Place, Scanner, Setup};
use ble_phy::{Dbm, Locking, Metres, PathLoss, Phy, Position};
use statrs::function::erf::{erfc, erfc_inv};

use super::overlaps::Group;
use super::work::Work;
use crate::chain::micros;

/// Strengths that vary are rounded to this many dB.
const LEVEL_STEP: f64 = 0.25;
/// The power that a PDU can stand is split into this many parts.
const PARTS: usize = 48;
/// How many quantiles stand for a range or a disc, for a normal draw, and for one PDU's fading.
const SPOTS: usize = 80;
const NORMALS: usize = 25;
const FADES: usize = 8;
const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;

/// A quantile of the standard normal distribution.
pub(super) fn normal(quantile: f64) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * quantile.clamp(1e-15, 1.0 - 1e-15))
}

pub(super) fn midpoints(count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |index| (index as f64 + 0.5) / count as f64)
}

/// What a run draws once of a device's strength, but for shadowing.
#[derive(Debug, Clone, Copy)]
pub(super) enum Spot {
    Rssi(f64),
    Placed(Position),
}

impl Spot {
    pub(super) fn is_drawn(device: &Advertiser) -> bool {
        let (least, most) = device.rssi.bounds();
        device.place.map_or(least < most, |place| place.disc().1.0 > 0.0)
    }

    pub(super) fn at(device: &Advertiser, mut coordinate: impl FnMut() -> f64) -> Self {
        let (least, most) = device.rssi.bounds();
        match device.place {
            None if least < most => Self::Rssi(least.0 + (most.0 - least.0) * coordinate()),
            None => Self::Rssi(least.0),
            Some(Place::Radius(radius)) => {
                let (distance, (sine, cosine)) =
                    (radius.0 * coordinate().sqrt(), (TAU * coordinate()).sin_cos());
                Self::Placed(Position { x: Metres(distance * cosine), y: Metres(distance * sine) })
            }
            Some(place) => Self::Placed(place.disc().0),
        }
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
            Self::Placed(Position { x, y }) => {
                let metres = (x.0 + moved - at.x.0).hypot(y.0 - at.y.0).max(1.0);
                device.tx_power.0 - loss.at_1m.0 - 10.0 * loss.exponent * metres.log10()
            }
        }
    }
}

/// Equally likely strengths of a kind of device at a scanner, with a normal draw if it is placed.
pub(super) fn levels(
    device: &Advertiser,
    at: Position,
    loss: &PathLoss,
    deviation: f64,
) -> Vec<f64> {
    let spots = if Spot::is_drawn(device) { SPOTS } else { 1 };
    let normals = if device.place.is_some() && deviation > 0.0 { NORMALS } else { 1 };
    let gains: Vec<_> = midpoints(normals).map(|quantile| deviation * normal(quantile)).collect();
    let medians = midpoints(spots).enumerate().map(|(index, quantile)| {
        let mut spiral = [quantile, (index as f64 * GOLDEN_RATIO).fract()].into_iter();
        Spot::at(device, || spiral.next().unwrap_or(0.0)).level(device, 0.0, at, loss)
    });
    medians.flat_map(|median| gains.iter().map(move |gain| median + gain)).collect()
}

fn bounded(level: f64) -> f64 {
    level.clamp(Dbm::MIN.0, Dbm::MAX.0)
}

fn rounded(level: f64) -> f64 {
    ((bounded(level) / LEVEL_STEP).floor() + 0.5) * LEVEL_STEP
}

/// Neighbours of one strength.
#[derive(Debug, Clone, Copy, Default)]
struct Rivals {
    /// In milliwatts.
    power: f64,
    load: f64,
    /// The part of that load which began early enough to have the receiver locked.
    locking: f64,
}

/// One device at one scanner, at one mean strength.
#[derive(Debug, Clone, Copy)]
pub(super) struct Link {
    /// The chance that a PDU is strong enough.
    pub(super) sensed: f64,
    /// That each AUX packet is, or else a request at the device.
    pub(super) followed: f64,
    /// The share of the crowd's load that destroys a PDU that is strong enough.
    pub(super) harm: f64,
}

/// One scanner's receiver, as it bears on one device.
pub(super) struct Reception<'a> {
    scanner: &'a Scanner,
    device: &'a Advertiser,
    fading: f64,
    /// Whether the device has only one strength there.
    pub(super) is_fixed: bool,
    rivals: Vec<Rivals>,
    /// By the bits of a strength: the harm to a PDU that has it, and to one that fades about it.
    known: [RefCell<BTreeMap<u64, f64>>; 2],
    work: &'a Work,
}

impl<'a> Reception<'a> {
    pub(super) fn new(
        (setup, work): (&Setup, &'a Work),
        scanner: &'a Scanner,
        device: &'a Advertiser,
        crowd: &[Group<'_>],
    ) -> Self {
        let (loss, phy) = (&setup.path_loss, device.primary_phy());
        let deviation = loss.shadowing.0.hypot(loss.fading.0);
        let is_steady = deviation == 0.0 && device.speed.metres_a_second == 0.0;
        let mut own = Self {
            scanner,
            device,
            fading: device.place.map_or(0.0, |_| loss.fading.0),
            is_fixed: !Spot::is_drawn(device) && (device.place.is_none() || is_steady),
            rivals: Vec::new(),
            known: Default::default(),
            work,
        };
        let mut rivals = BTreeMap::<_, Rivals>::new();
        for group in crowd.iter().filter(|_| scanner.capture_margin.is_some()) {
            let (theirs, airtime) = (group.settings.primary_phy(), micros(group.settings.airtime));
            let levels = levels(group.settings, scanner.position, loss, deviation);
            let load = group.load_on(device) / levels.len() as f64;
            let early =
                (airtime - micros(phy.sync())).max(0.0) / (airtime + micros(device.airtime));
            let can_lock = scanner.locks == Locking::Locks && theirs == phy;
            work.add(100 * levels.len() + 20 * group.kinds.len());
            for &level in &levels {
                let locks = can_lock && own.least(theirs).is_none_or(|least| level >= least);
                let level = if levels.len() > 1 { rounded(level) } else { bounded(level) };
                let alike = rivals.entry(level.to_bits()).or_default();
                alike.power = 10_f64.powf(level / 10.0);
                alike.load += load;
                alike.locking += if locks { load * early } else { 0.0 };
            }
        }
        own.rivals = rivals.into_values().filter(|it| it.load > 0.0).collect();
        own
    }

    fn least(&self, phy: Phy) -> Option<f64> {
        Some(self.scanner.sensitivity?.0 + phy.sensitivity_shift().0)
    }

    fn sensed(&self, level: f64, phy: Phy) -> f64 {
        match self.least(phy).filter(|least| *least > Dbm::MIN.0) {
            None => 1.0,
            Some(least) if self.fading == 0.0 => f64::from(level >= least),
            Some(least) => erfc((least - level) / (self.fading * SQRT_2)) / 2.0,
        }
    }

    pub(super) fn link(&self, level: f64) -> Link {
        let (device, phy) = (self.device, self.device.primary_phy());
        let followed = match (device.extended, device.place) {
            (Some(extended), _) => self.sensed(level, extended.secondary),
            (None, Some(_)) => {
                self.sensed(level + self.scanner.tx_power.0 - device.tx_power.0, phy)
            }
            (None, None) => 1.0,
        };
        let harm = match () {
            () if self.rivals.is_empty() => 1.0,
            () if self.is_fixed => self.harm(bounded(level)),
            () if self.fading == 0.0 => self.harm(rounded(level)),
            () => self.faded_harm(rounded(level)),
        };
        Link { sensed: self.sensed(level, phy), followed, harm }
    }

    fn remembered(&self, table: usize, level: f64, find: impl FnOnce(f64) -> f64) -> f64 {
        let known = self.known[table].borrow().get(&level.to_bits()).copied();
        known.unwrap_or_else(|| {
            let harm = find(self.rivals.iter().map(|it| it.load).sum());
            self.known[table].borrow_mut().insert(level.to_bits(), harm);
            harm
        })
    }

    fn faded_harm(&self, level: f64) -> f64 {
        self.remembered(1, level, |load| {
            let sensed = self.sensed(level, self.device.primary_phy());
            let fades = midpoints(FADES).map(|it| level - self.fading * normal(it * sensed));
            let clear: f64 = fades.map(|level| (-load * self.harm(rounded(level))).exp()).sum();
            (-(clear / FADES as f64).ln() / load).min(1.0)
        })
    }

    /// The overlaps that it can stand one by one add up as a compound Poisson sum, whose chances
    /// follow from Panjer's recursion.
    fn harm(&self, level: f64) -> f64 {
        self.remembered(0, level, |load| {
            let margin = self.scanner.capture_margin.map_or(0.0, |it| it.0);
            let bearable = 10_f64.powf((level - margin) / 10.0) * (1.0 + 1e-9);
            let (mut loads, mut harmless) = ([0.0; PARTS + 1], 0.0);
            for rivals in self.rivals.iter().filter(|it| it.power <= bearable) {
                let parts = PARTS as f64 * rivals.power / bearable;
                // Two that are each just over half of it must not fit.
                match if parts > PARTS as f64 / 4.0 { parts.ceil() } else { parts.round() } as usize
                {
                    0 => harmless += rivals.load - rivals.locking,
                    parts => loads[parts] += rivals.load - rivals.locking,
                }
            }
            let mut odds = [1.0; PARTS + 1];
            for sum in 1..=PARTS {
                let ways = (1..=sum).map(|last| last as f64 * loads[last] * odds[sum - last]);
                odds[sum] = ways.sum::<f64>() / sum as f64;
            }
            self.work.add(2_000 + 5 * self.rivals.len());
            (1.0 - (harmless + odds.iter().sum::<f64>().ln()) / load).clamp(0.0, 1.0)
        })
    }
}
