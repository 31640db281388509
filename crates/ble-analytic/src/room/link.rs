//! What a scanner makes of a device's strength, and the device of the scanner's requests.

use ble_gap::params::{Advertiser, Connectable, ScanKind, Scanner, Setup};
use ble_phy::airtime::{CONNECT_IND, SCAN_REQ};
use ble_phy::{Dbm, Metres, Phy, Position};
use statrs::function::erf::erfc;
use std::f64::consts::SQRT_2;

use super::interference::{Interference, Onset, Packets, Strength};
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
    if starts.is_empty() {
        return vec![scanner.position];
    }
    let speed = device.speed.metres_a_second;
    if speed == 0.0 {
        return starts;
    }
    // Most are asked on their way to the scanner, or soon after they set out.
    let along = |(share, start): (f64, &Position)| {
        let seconds =
            ((scanner.position.x.0 - start.x.0) / speed).clamp(0.0, setup.horizon.as_secs_f64());
        start.shifted(Metres(speed * seconds * share), Metres(0.0))
    };
    midpoints(ASKED_SPOTS).zip(starts.iter().cycle()).map(along).collect()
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

/// Something for the overlaps that begin [`Onset::Early`], and for those that begin late.
#[derive(Debug, Clone, Copy)]
pub(super) struct ByOnset<T> {
    pub(super) early: T,
    pub(super) late: T,
}

impl<T> ByOnset<T> {
    fn of(each: impl Fn(Onset) -> T) -> Self {
        Self { early: each(Onset::Early), late: each(Onset::Late) }
    }

    fn map<U>(&self, each: impl Fn(&T) -> U) -> ByOnset<U> {
        ByOnset { early: each(&self.early), late: each(&self.late) }
    }
}

/// The shares of the load that destroy a connection request, and the PDU that it answers.
#[derive(Debug, Clone, Copy)]
pub(super) struct ConnectHarm {
    pub(super) request: ByOnset<f64>,
    pub(super) pdu: ByOnset<f64>,
}

/// The crowd, as it bears on each of those.
struct ConnectInterference<'a> {
    /// With no places, any overlap destroys a request.
    request: ByOnset<Option<Interference<'a>>>,
    pdu: ByOnset<Interference<'a>>,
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
    /// If the scanner connects to the device.
    connecting: Option<ConnectInterference<'a>>,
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
        let interference = |airtime, onset, places: &[Position]| {
            let packets = Packets { device, airtime, onset, places };
            Interference::new(setup, work, scanner, packets, crowd)
        };
        let at_scanner = |onset| interference(device.airtime, onset, &[scanner.position]);
        let at_device = |airtime, onset| {
            let places = setup.is_placed().then(|| asked_places(setup, scanner, device))?;
            Some(interference(airtime, onset, &places))
        };
        let connects = scanner.connect.is_some() && device.connectable == Connectable::Yes;
        let is_asked = scanner.kind == ScanKind::Active && device.scan_response.is_some();
        Self {
            scanner,
            device,
            fading: device.place.as_ref().map_or(0.0, |_| loss.fading.0),
            is_fixed: !Spot::is_drawn(device) && (device.place.is_none() || is_steady),
            is_drawn: Spot::is_drawn(device) || (device.place.is_some() && loss.shadowing.0 > 0.0),
            at_scanner: at_scanner(Onset::Any),
            at_device: is_asked.then(|| at_device(SCAN_REQ, Onset::Any)).flatten(),
            connecting: connects.then(|| ConnectInterference {
                request: ByOnset::of(|onset| at_device(CONNECT_IND, onset)),
                pdu: ByOnset::of(at_scanner),
            }),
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

    /// The mean strength of a request at a placed device, which has this `level` at the scanner.
    fn request_level(&self, level: f64) -> f64 {
        level + self.scanner.tx_power.0 - self.device.tx_power.0
    }

    /// The share of some `interference` at the device that destroys a request, of which the share
    /// `followed` is strong enough.
    fn request_harm(
        &self,
        interference: Option<&Interference<'_>>,
        level: f64,
        followed: f64,
    ) -> f64 {
        match (interference, &self.device.place) {
            (None, _) => 1.0,
            (Some(interference), None) => interference.harm(Dbm::USUAL.0, Strength::Fixed),
            (Some(interference), Some(_)) => {
                interference.harm(self.request_level(level), self.strength(followed))
            }
        }
    }

    /// For the `link` at this mean strength, if the scanner connects to the device.
    pub(super) fn connect_harm(&self, level: f64, link: Link) -> Option<ConnectHarm> {
        let ConnectInterference { request, pdu } = self.connecting.as_ref()?;
        Some(ConnectHarm {
            request: request.map(|it| self.request_harm(it.as_ref(), level, link.followed)),
            pdu: pdu.map(|it| it.harm(level, self.strength(link.sensed))),
        })
    }

    pub(super) fn link(&self, level: f64) -> Link {
        let device = self.device;
        let phy = device.primary_phy();
        let sensed = self.sensed(level, phy);
        let followed = match (device.extended, &device.place) {
            (Some(extended), _) => self.sensed(level, extended.secondary),
            (None, Some(_)) => self.sensed(self.request_level(level), phy),
            (None, None) => 1.0,
        };
        let request_harm = self.request_harm(self.at_device.as_ref(), level, followed);
        let harm = self.at_scanner.harm(level, self.strength(sensed));
        Link { sensed, followed, harm, request_harm }
    }
}
