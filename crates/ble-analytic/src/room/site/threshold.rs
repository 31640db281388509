//! The least strength with which a scanner receives a PDU, given the neighbours that overlap it.

use ble_gap::params::{Advertiser, Scanner, Setup};
use ble_phy::{Dbm, Decibels, Locking, Metres, PathLoss, Position, Speed};

use super::history::Pdu;
use super::normal::{Normal, QUANTILE_BITS, TIE};
use super::scramble::Scramble;
use crate::room::CHANNELS;
use crate::room::strength::{Spot, milliwatts, total_deviation};
use crate::units::MICROS_A_SECOND;

/// The table of gains by distance has 2 to this power entries for each doubling of its square.
const DISTANCE_BITS: u32 = 8;
/// It covers so many doublings, which reach 4 km.
const DOUBLINGS: usize = 24;
/// With less shadowing and fading than so many dB, the table's rounding could decide an outcome.
const LEAST_BLUR: f64 = 1.0;

/// Where something that starts at a position is at a time.
pub(super) fn moved(from: Position, speed: Speed, time: f64) -> Position {
    from.shifted(Metres(speed.metres_a_second * time / MICROS_A_SECOND), Metres(0.0))
}

/// The square of a distance in metres, which path loss takes to be at least 1.
#[inline]
pub(super) fn squared_distance(from: Position, to: Position) -> f64 {
    let sides = [from.x.0 - to.x.0, from.y.0 - to.y.0, from.z.0 - to.z.0];
    sides.iter().map(|side| side * side).sum::<f64>().max(1.0)
}

/// What a neighbour sends, in milliwatts.
#[derive(Debug, Clone, Copy)]
pub(super) enum Source {
    /// It arrives with this everywhere.
    Unplaced(f64),
    /// It sends this from a position.
    Placed(f64, Position),
}

impl Source {
    pub(super) fn of(device: &Advertiser, spot: Spot, time: f64) -> Self {
        match spot {
            Spot::Rssi(level) => Self::Unplaced(milliwatts(level)),
            Spot::Placed(start) => {
                Self::Placed(milliwatts(device.tx_power.0), moved(start, device.speed, time))
            }
        }
    }
}

/// An event of a neighbour that overlaps one of the device's.
#[derive(Debug, Clone, Copy)]
pub(super) struct Meeting {
    pub(super) source: Source,
    /// What its shadowing at each scanner branches from, and each of its PDUs' fading there.
    pub(super) shadowing: Scramble,
    pub(super) fading: Scramble,
    /// The device's PDUs that it overlaps, a bit each.
    pub(super) overlapped: u8,
    /// Those that it precedes by enough to have a receiver locked.
    pub(super) locked: u8,
}

/// What one scanner asks of a PDU.
#[derive(Debug, Clone, Copy)]
struct Demands {
    /// In dBm. It is minus infinity if any strength will do.
    sensitivity: f64,
    /// An earlier overlap of so many milliwatts locks it.
    locking_power: f64,
    capture_margin: Option<Decibels>,
}

impl Demands {
    fn of(scanner: &Scanner) -> Self {
        let least = scanner.sensitivity.filter(|it| *it > Dbm::MIN);
        let sensitivity = least.map_or(f64::NEG_INFINITY, |it| it.0);
        let locking_power = match scanner.locks {
            Locking::Locks => milliwatts(sensitivity - TIE),
            Locking::Free => f64::INFINITY,
        };
        Self { sensitivity, locking_power, capture_margin: scanner.capture_margin }
    }
}

pub(super) struct Thresholds {
    scanners: Vec<Demands>,
    loss: PathLoss,
    /// What is left of a power, by the leading bits of the distance's square. It may be empty.
    by_distance: Vec<f64>,
    /// Equally likely factors on a power.
    shadowing: Vec<f64>,
    fading: Vec<f64>,
    /// The least and the most milliwatts that anything arrives with.
    powers: (f64, f64),
}

/// A float's exponent and leading bits, counted from those of 1.
#[inline]
fn rank(squared_distance: f64) -> usize {
    ((squared_distance.to_bits() - 1_f64.to_bits()) >> DROPPED_BITS) as usize
}

const DROPPED_BITS: u32 = f64::MANTISSA_DIGITS - 1 - DISTANCE_BITS;

fn gain(loss: &PathLoss, squared_distance: f64) -> f64 {
    milliwatts(loss.median(Dbm(0.0), Metres(squared_distance.sqrt())).0)
}

impl Thresholds {
    pub(super) fn new(setup: &Setup, normal: &Normal) -> Self {
        let loss = setup.path_loss;
        let factors = |deviation: Decibels| {
            normal.quantiles.iter().map(move |it| milliwatts(deviation.0 * it))
        };
        let ranks =
            if total_deviation(&loss) < LEAST_BLUR { 0 } else { DOUBLINGS << DISTANCE_BITS };
        let start = |rank: usize| f64::from_bits(1_f64.to_bits() + ((rank as u64) << DROPPED_BITS));
        let middles = (0..ranks).map(|rank| start(rank).midpoint(start(rank + 1)));
        Self {
            scanners: setup.scanners.iter().map(Demands::of).collect(),
            loss,
            by_distance: middles.map(|it| gain(&loss, it)).collect(),
            shadowing: factors(loss.shadowing).collect(),
            fading: factors(loss.fading).collect(),
            powers: (milliwatts(Dbm::MIN.0), milliwatts(Dbm::MAX.0)),
        }
    }

    /// The threshold of a scanner with no overlap.
    pub(super) fn sensitivity(&self, scanner: usize) -> f64 {
        self.scanners[scanner].sensitivity
    }

    /// The threshold of a PDU at a `scanner` that is `at` a position, in dBm. It can be infinite
    /// either way.
    #[inline]
    pub(super) fn of(&self, scanner: usize, at: Position, pdu: Pdu, meetings: &[Meeting]) -> f64 {
        let demands = &self.scanners[scanner];
        let mut sum = 0.0;
        for meeting in meetings.iter().filter(|it| it.overlapped >> pdu.slot & 1 == 1) {
            let power = self.power(meeting, scanner, at, pdu.slot);
            let is_early = meeting.locked >> pdu.slot & 1 == 1;
            if (is_early & (power >= demands.locking_power)) | demands.capture_margin.is_none() {
                return f64::INFINITY;
            }
            sum += power;
        }
        let Some(margin) = demands.capture_margin.filter(|_| sum > 0.0) else {
            return demands.sensitivity;
        };
        // The device's own strength is kept within the same bounds as any other.
        match (10.0 * sum.log10() + margin.0).max(demands.sensitivity) {
            needed if needed > Dbm::MAX.0 + TIE => f64::INFINITY,
            needed if needed < Dbm::MIN.0 + TIE => f64::NEG_INFINITY,
            needed => needed,
        }
    }

    /// The milliwatts with which a meeting arrives.
    #[inline]
    fn power(&self, meeting: &Meeting, scanner: usize, at: Position, slot: usize) -> f64 {
        let (sent, from) = match meeting.source {
            Source::Unplaced(power) => return power,
            Source::Placed(sent, from) => (sent, from),
        };
        let squared = squared_distance(from, at);
        let tabled = self.by_distance.get(rank(squared)).copied();
        let shadowing = meeting.shadowing.branch(scanner as u64).leading(QUANTILE_BITS);
        let fading =
            meeting.fading.branch((scanner * CHANNELS + slot) as u64).leading(QUANTILE_BITS);
        let median = sent * tabled.unwrap_or_else(|| gain(&self.loss, squared));
        let (least, most) = self.powers;
        (median * self.shadowing[shadowing] * self.fading[fading]).max(least).min(most)
    }
}
