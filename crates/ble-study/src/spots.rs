//! A few equally likely cases that stand for wherever a device and its scanners can be.

use ble_des_core::{Duration, Instant};
use ble_gap::params::{Advertiser, Place, Scanner, Setup};
use ble_phy::{Dbm, Metres, Position, Region, Scatter, Speed};

/// Points that turn by this share of a circle, as a sunflower's seeds do, cover a disc evenly.
const GOLDEN_TURN: f64 = 0.381_966_011_250_105;
/// A scanner's place moves by these shares, from the roots of 2 and 3. They keep step with no device's.
const SCANNER_STEPS: [f64; 2] = [0.414_213_562_373_095, 0.732_050_807_568_877];

/// Where a device starts in some run, or how strong it is if it has no place.
#[derive(Clone, Copy)]
pub(crate) struct Spot<'a> {
    setup: &'a Setup,
    pub(crate) device: &'a Advertiser,
    index: u32,
    /// How far along the cases it is, from 0 to 1.
    pub(crate) fraction: f64,
    /// Which device of a grid or a list it is.
    pub(crate) member: Option<u32>,
    start: Option<Position>,
}

/// Where a scanner is in such a case.
#[derive(Clone, Copy)]
pub(crate) struct Station {
    start: Position,
    speed: Speed,
    /// The root mean square of its distance from there.
    blur: Metres,
}

/// Up to `most` cases of a device. It gets that many even where it stands still, if something
/// else is to vary with them.
pub(crate) fn of<'a>(
    setup: &'a Setup,
    device: &'a Advertiser,
    most: u32,
    others_vary: bool,
) -> Vec<Spot<'a>> {
    let count = match &device.place {
        None if device.rssi.bounds().0 == device.rssi.bounds().1 => 1,
        None | Some(Place::Scattered(..)) => most,
        Some(_) if others_vary => most,
        Some(place) => place.fixed_count().unwrap_or(1).clamp(1, most),
    };
    let spot = |index: u32| {
        let fraction = (f64::from(index) + 0.5) / f64::from(count);
        let [along, across] = Region::even_fractions(index);
        let members = device.place.as_ref().and_then(Place::fixed_count);
        let member = members.map(|all| if all == count { index } else { part_of(all, along) });
        let start = device.place.as_ref().map(|place| {
            let region = place.region(member.unwrap_or(0));
            match region.scatter {
                Some(Scatter::Disc(_)) => region.point_at(fraction, GOLDEN_TURN * f64::from(index)),
                _ => region.point_at(along, across),
            }
        });
        Spot { setup, device, index, fraction, member, start }
    };
    (0..count).map(spot).collect()
}

/// Where so many steps end on a circle of length 1, from its middle.
fn stepped(step: f64, steps: f64) -> f64 {
    (0.5 + step * steps).fract()
}

/// The one of so many equal parts of 0 to 1 that holds a fraction.
fn part_of(parts: u32, fraction: f64) -> u32 {
    (fraction * f64::from(parts)) as u32
}

/// Whether a scanner has another place in each case. Nodes in a disc round the origin are too
/// many and too alike for that: each is taken at its root mean square distance.
pub(crate) fn is_sampled(setup: &Setup, scanner: &Scanner) -> bool {
    match scanner.scatter {
        None => false,
        Some(Scatter::Disc(_)) => !setup.has_nodes() || scanner.position != Position::default(),
        Some(Scatter::Area(_)) => true,
    }
}

impl Spot<'_> {
    /// A scanner's place in this case. Scanners of different `number` are drawn apart.
    pub(crate) fn station(&self, scanner: &Scanner, number: usize) -> Station {
        let mut station =
            Station { start: scanner.position, speed: scanner.speed, blur: Metres(0.0) };
        if is_sampled(self.setup, scanner) {
            let steps = f64::from(self.index + 1) * (number + 1) as f64;
            let [first, second] = SCANNER_STEPS.map(|step| stepped(step, steps));
            station.start = scanner.region().point_at(first, second);
        } else if let Some(Scatter::Disc(radius)) = scanner.scatter {
            station.blur = Metres(radius.0 * std::f64::consts::FRAC_1_SQRT_2);
        }
        station
    }

    /// One of so many, chosen apart from the device's own place.
    pub(crate) fn pick(&self, among: u32) -> u32 {
        part_of(among, stepped(SCANNER_STEPS[0], self.index.into()))
    }

    /// The device's median strength at a scanner.
    pub(crate) fn level(&self, station: Station, at: Instant) -> Dbm {
        let Some(start) = self.start else {
            let (weakest, strongest) = self.device.rssi.bounds();
            return Dbm(weakest.0 + self.fraction * (strongest.0 - weakest.0));
        };
        let apart =
            start.moved(self.device.speed, at).distance(station.start.moved(station.speed, at));
        self.setup.path_loss.median(self.device.tx_power, Metres(apart.0.hypot(station.blur.0)))
    }

    /// Whether the two move against each other.
    pub(crate) fn passes(&self, station: Station) -> bool {
        self.start.is_some() && self.device.speed != station.speed
    }

    /// When they are nearest, up to a time.
    pub(crate) fn nearest_time(&self, station: Station, within: Duration) -> Instant {
        let Some(start) = self.start.filter(|_| self.passes(station)) else { return Instant::ZERO };
        let closing = self.device.speed.relative_to(station.speed).metres_a_second;
        let seconds = (station.start.x.0 - start.x.0) / closing;
        instant(within, (seconds / within.as_secs_f64()).clamp(0.0, 1.0))
    }
}

/// The moment at a fraction of a time from zero.
pub(crate) fn instant(whole: Duration, fraction: f64) -> Instant {
    Instant::ZERO + Duration::from_nanos((whole.as_nanos() as f64 * fraction) as u64)
}
