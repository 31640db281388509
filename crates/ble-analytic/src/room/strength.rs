//! What a scanner makes of a device's strength, and the device of the scanner's requests.

use std::f64::consts::{SQRT_2, TAU};

use ble_gap::params::{Advertiser, Place, ScanKind, Scanner, Setup};
use ble_phy::airtime::SCAN_REQ;
use ble_phy::{Dbm, Metres, PathLoss, Phy, Position};
use statrs::function::erf::{erfc, erfc_inv};

use super::interference::{Interference, Packets, Strength};
use super::overlaps::Group;
use super::work::Work;

/// How many quantiles stand for a range or a disc, and for a normal draw.
const SPOTS: usize = 80;
const NORMALS: usize = 25;
/// How many stand for where a device is when it is asked.
const ASKED_SPOTS: usize = 5;
/// The fractional parts of its multiples spread evenly, however many are taken.
pub(super) const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;
/// A quantile is kept this far from 0 and 1, where a normal draw is infinite.
const OUTERMOST: f64 = 1e-15;

/// A quantile of the standard normal distribution.
pub(super) fn normal(quantile: f64) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * quantile.clamp(OUTERMOST, 1.0 - OUTERMOST))
}

/// The middles of so many equal parts of the range from 0 to 1.
pub(super) fn midpoints(count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |index| (index as f64 + 0.5) / count as f64)
}

/// What sets a device's strength in one run, apart from shadowing.
#[derive(Debug, Clone, Copy)]
pub(super) enum Spot {
    Rssi(f64),
    Placed(Position),
}

impl Spot {
    pub(super) fn is_drawn(device: &Advertiser) -> bool {
        let (least, most) = device.rssi.bounds();
        device.place.map_or(least < most, |place| {
            let (_, radius) = place.disc();
            radius.0 > 0.0
        })
    }

    pub(super) fn at(device: &Advertiser, mut coordinate: impl FnMut() -> f64) -> Self {
        let (least, most) = device.rssi.bounds();
        match device.place {
            None if least < most => Self::Rssi(least.0 + (most.0 - least.0) * coordinate()),
            None => Self::Rssi(least.0),
            Some(Place::Radius(radius)) => {
                // The square root makes it even over the disc's area.
                let distance = radius.0 * coordinate().sqrt();
                let (sine, cosine) = (TAU * coordinate()).sin_cos();
                Self::Placed(Position { x: Metres(distance * cosine), y: Metres(distance * sine) })
            }
            Some(place) => Self::Placed(place.disc().0),
        }
    }

    /// Equally likely ones that stand for all.
    pub(super) fn all(device: &Advertiser) -> impl Iterator<Item = Self> {
        Self::some(device, SPOTS)
    }

    fn some(device: &Advertiser, most: usize) -> impl Iterator<Item = Self> {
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
            Self::Placed(Position { x, y }) => {
                level_across(device.tx_power, Position { x: Metres(x.0 + moved), y }, at, loss)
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

/// Equally likely places of a device when a scanner asks it. One with no place meets the crowd as
/// that scanner does.
fn asked_places(setup: &Setup, scanner: &Scanner, device: &Advertiser) -> Vec<Position> {
    let starts = Spot::some(device, ASKED_SPOTS).filter_map(|spot| match spot {
        Spot::Placed(position) => Some(position),
        Spot::Rssi(_) => None,
    });
    let starts: Vec<_> = starts.collect();
    let Some(&start) = starts.first() else { return vec![scanner.position] };
    let speed = device.speed.metres_a_second;
    if speed == 0.0 {
        return starts;
    }
    // Most are asked on their way to the scanner, or soon after they set out.
    let seconds =
        ((scanner.position.x.0 - start.x.0) / speed).clamp(0.0, setup.horizon.as_secs_f64());
    let along = |share: f64| Position { x: Metres(start.x.0 + speed * seconds * share), ..start };
    midpoints(ASKED_SPOTS).map(along).collect()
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
    /// The share that destroys a request at the device.
    pub(super) request_harm: f64,
}

/// One scanner's receiver, as it bears on one device.
pub(super) struct Receiver<'a> {
    scanner: &'a Scanner,
    device: &'a Advertiser,
    fading: f64,
    /// Whether the device has only one strength there.
    pub(super) is_fixed: bool,
    /// Whether a run draws its strength there.
    pub(super) is_drawn: bool,
    at_scanner: Interference<'a>,
    /// If the device is asked among placed radios. Elsewhere any overlap destroys a request.
    at_device: Option<Interference<'a>>,
}

impl<'a> Receiver<'a> {
    pub(super) fn new(
        (setup, work): (&Setup, &'a Work),
        scanner: &'a Scanner,
        device: &'a Advertiser,
        crowd: &[Group<'_>],
    ) -> Self {
        let loss = &setup.path_loss;
        let deviation = total_deviation(loss);
        let is_steady = deviation == 0.0 && device.speed.metres_a_second == 0.0;
        let interference = |airtime, places: &[Position]| {
            Interference::new((setup, work), scanner, Packets { device, airtime, places }, crowd)
        };
        let is_asked = scanner.kind == ScanKind::Active && device.scan_response.is_some();
        Self {
            scanner,
            device,
            fading: device.place.map_or(0.0, |_| loss.fading.0),
            is_fixed: !Spot::is_drawn(device) && (device.place.is_none() || is_steady),
            is_drawn: Spot::is_drawn(device) || (device.place.is_some() && loss.shadowing.0 > 0.0),
            at_scanner: interference(device.airtime, &[scanner.position]),
            at_device: (is_asked && setup.is_placed())
                .then(|| interference(SCAN_REQ, &asked_places(setup, scanner, device))),
        }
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

    /// For a packet either way, of which this share is strong enough.
    fn strength(&self, sensed: f64) -> Strength {
        match self.fading {
            _ if self.is_fixed => Strength::Fixed,
            0.0 => Strength::Drawn,
            deviation => Strength::Fading { deviation, sensed },
        }
    }

    pub(super) fn link(&self, level: f64) -> Link {
        let device = self.device;
        let phy = device.primary_phy();
        let request_level = level + self.scanner.tx_power.0 - device.tx_power.0;
        let sensed = self.sensed(level, phy);
        let followed = match (device.extended, device.place) {
            (Some(extended), _) => self.sensed(level, extended.secondary),
            (None, Some(_)) => self.sensed(request_level, phy),
            (None, None) => 1.0,
        };
        let request_harm = match (&self.at_device, device.place) {
            (None, _) => 1.0,
            (Some(interference), None) => interference.harm(Dbm::USUAL.0, Strength::Fixed),
            (Some(interference), Some(_)) => {
                interference.harm(request_level, self.strength(followed))
            }
        };
        let harm = self.at_scanner.harm(level, self.strength(sensed));
        Link { sensed, followed, harm, request_harm }
    }
}
