//! What a scanner makes of a device's strength, and the device of the scanner's requests.

use ble_gap::params::{Advertiser, Connectable, ScanKind, Scanner, Setup};
use ble_phy::airtime::{CONNECT_IND, SCAN_REQ};
use ble_phy::{Dbm, Metres, Phy, Position};
use statrs::function::erf::erfc;
use std::f64::consts::SQRT_2;

use super::interference::{Interference, Packets, Strength};
use super::overlaps::Group;
use super::quantiles::midpoints;
use super::strength::{Spot, total_deviation};
use super::work::Work;

/// How many stand for where a device is when it is asked.
const ASKED_SPOTS: usize = 5;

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
        setup: &Setup,
        work: &'a Work,
        scanner: &'a Scanner,
        device: &'a Advertiser,
        crowd: &[Group<'_>],
    ) -> Self {
        let loss = &setup.path_loss;
        let deviation = total_deviation(loss);
        let is_steady = deviation == 0.0 && device.speed.metres_a_second == 0.0;
        let interference = |airtime, places: &[Position]| {
            Interference::new(setup, work, scanner, Packets { device, airtime, places }, crowd)
        };
        let is_asked = scanner.kind == ScanKind::Active && device.scan_response.is_some();
        let is_sought = scanner.connect.is_some() && device.connectable == Connectable::Yes;
        let request = if is_sought { CONNECT_IND } else { SCAN_REQ };
        Self {
            scanner,
            device,
            fading: device.place.map_or(0.0, |_| loss.fading.0),
            is_fixed: !Spot::is_drawn(device) && (device.place.is_none() || is_steady),
            is_drawn: Spot::is_drawn(device) || (device.place.is_some() && loss.shadowing.0 > 0.0),
            at_scanner: interference(device.airtime, &[scanner.position]),
            at_device: ((is_asked || is_sought) && setup.is_placed())
                .then(|| interference(request, &asked_places(setup, scanner, device))),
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
