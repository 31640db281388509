//! How much of the crowd's load destroys a packet at a receiver that can capture.

use std::cell::RefCell;
use std::collections::BTreeMap;

use ble_des_core::Duration;
use ble_gap::params::{Advertiser, Scanner, Setup};
use ble_phy::{Dbm, Locking, Position};

use super::cost;
use super::overlaps::Group;
use super::quantiles::{midpoints, normal};
use super::strength::{levels, milliwatts, total_deviation};
use super::work::Work;
use crate::crowd::unevenness;
use crate::units::micros;

/// Strengths that vary are rounded to this many dB.
const LEVEL_STEP: f64 = 0.25;
/// The power that a packet can stand is split into this many parts.
const PARTS: usize = 48;
/// A power of more parts than this is rounded up, so that two of just over half do not both fit.
const ROUND_UP_ABOVE: f64 = PARTS as f64 / 4.0;
/// Two powers that differ by less than this share are equal.
const TIE: f64 = 1e-9;
/// How many quantiles stand for one packet's fading.
const FADES: usize = 8;

fn bounded(level: f64) -> f64 {
    level.clamp(Dbm::MIN.0, Dbm::MAX.0)
}

fn rounded(level: f64) -> f64 {
    ((bounded(level) / LEVEL_STEP).floor() + 0.5) * LEVEL_STEP
}

/// How a packet's strength at the receiver varies.
#[derive(Debug, Clone, Copy)]
pub(super) enum Strength {
    /// It has only one.
    Fixed,
    /// It differs from run to run, or as the device moves.
    Drawn,
    /// It also fades, by a normal draw of this many dB. This share of the packets is strong enough.
    Fading { deviation: f64, sensed: f64 },
}

/// Neighbours of one strength.
#[derive(Debug, Clone, Copy, Default)]
struct Interferers {
    /// In milliwatts.
    power: f64,
    load: f64,
    /// The part of that load which began early enough to have the receiver locked.
    locking: f64,
}

/// When the overlaps that are judged begin.
#[derive(Debug, Clone, Copy)]
pub(super) enum Onset {
    /// At any time that makes them overlap.
    Any,
    /// Early enough to have a receiver locked.
    Early,
    /// Too late for that.
    Late,
}

/// The packets that are judged.
#[derive(Debug, Clone, Copy)]
pub(super) struct Packets<'a> {
    /// The device that sends them, or that they ask.
    pub(super) device: &'a Advertiser,
    pub(super) airtime: Duration,
    pub(super) onset: Onset,
    /// The receiver is equally likely to be at each of these.
    pub(super) places: &'a [Position],
}

/// The harms that have been worked out so far, by the bits of a strength.
type Harms = RefCell<BTreeMap<u64, f64>>;

/// The crowd, as it arrives at one receiver.
pub(super) struct Interference<'a> {
    margin: f64,
    interferers: Vec<Interferers>,
    /// The harm to a packet that has a strength, and to one that fades about it.
    steady: Harms,
    faded: Harms,
    work: &'a Work,
}

impl<'a> Interference<'a> {
    /// The receiver judges as this scanner does.
    pub(super) fn new(
        setup: &Setup,
        work: &'a Work,
        scanner: &Scanner,
        packets: Packets<'_>,
        crowd: &[Group<'_>],
    ) -> Self {
        let loss = &setup.path_loss;
        let phy = packets.device.primary_phy();
        let deviation = total_deviation(loss);
        let mut interferers = BTreeMap::<_, Interferers>::new();
        // Overlaps add up on the channels that they are on.
        let uneven =
            unevenness(packets.device.channels.iter().map(|&channel| {
                crowd.iter().filter(|it| it.uses(channel)).map(|it| it.rate).sum()
            }));
        for group in crowd.iter().filter(|_| scanner.capture_margin.is_some()) {
            let theirs = group.settings.primary_phy();
            let airtime = micros(group.settings.airtime);
            let at = |&place: &Position| levels(group.settings, place, loss, deviation);
            let levels: Vec<_> = packets.places.iter().flat_map(at).collect();
            let load = uneven * group.load_on(packets.device) / levels.len() as f64;
            // The share of their overlaps that begin more than a sync word before the packet.
            let early = match packets.onset {
                Onset::Any => {
                    (airtime - micros(phy.sync())).max(0.0) / (airtime + micros(packets.airtime))
                }
                Onset::Early => 1.0,
                Onset::Late => 0.0,
            };
            let can_lock = scanner.locks == Locking::Locks && theirs == phy;
            let least = scanner.sensitivity.map(|it| it.0 + theirs.sensitivity_shift().0);
            work.add(cost::LEVEL * levels.len() + cost::LOAD_PER_KIND * group.kinds.len());
            for &level in &levels {
                let locks = can_lock && least.is_none_or(|least| level >= least);
                let level = if levels.len() > 1 { rounded(level) } else { bounded(level) };
                let alike = interferers.entry(level.to_bits()).or_default();
                alike.power = milliwatts(level);
                alike.load += load;
                alike.locking += if locks { load * early } else { 0.0 };
            }
        }
        Self {
            margin: scanner.capture_margin.map_or(0.0, |it| it.0),
            interferers: interferers.into_values().filter(|it| it.load > 0.0).collect(),
            steady: Harms::default(),
            faded: Harms::default(),
            work,
        }
    }

    /// The share of the load that destroys a packet of this mean strength, if that is strong
    /// enough.
    pub(super) fn harm(&self, level: f64, strength: Strength) -> f64 {
        match strength {
            _ if self.interferers.is_empty() => 1.0,
            Strength::Fixed => self.steady_harm(bounded(level)),
            Strength::Drawn => self.steady_harm(rounded(level)),
            Strength::Fading { deviation, sensed } => {
                self.faded_harm(rounded(level), deviation, sensed)
            }
        }
    }

    /// Looks a harm up, or has `find` work it out from the whole load.
    fn remembered(&self, table: &Harms, level: f64, find: impl FnOnce(f64) -> f64) -> f64 {
        let known = table.borrow().get(&level.to_bits()).copied();
        known.unwrap_or_else(|| {
            let harm = find(self.interferers.iter().map(|it| it.load).sum());
            table.borrow_mut().insert(level.to_bits(), harm);
            harm
        })
    }

    fn faded_harm(&self, level: f64, deviation: f64, sensed: f64) -> f64 {
        self.remembered(&self.faded, level, |load| {
            // Only the fades that leave it strong enough count.
            let fades = midpoints(FADES).map(|it| level - deviation * normal(it * sensed));
            let clear = fades.map(|level| (-load * self.steady_harm(rounded(level))).exp());
            (-(clear.sum::<f64>() / FADES as f64).ln() / load).min(1.0)
        })
    }

    /// The overlaps that it can stand one by one add up as a compound Poisson sum, whose chances
    /// follow from Panjer's recursion.
    fn steady_harm(&self, level: f64) -> f64 {
        self.remembered(&self.steady, level, |load| {
            let bearable = milliwatts(level - self.margin) * (1.0 + TIE);
            // The load of the bearable overlaps, by how many parts of the bearable power they take.
            let mut loads = [0.0; PARTS + 1];
            let mut harmless = 0.0;
            let mut at_limit = 0.0;
            for interferers in self.interferers.iter().filter(|it| it.power <= bearable) {
                // One that takes all that it can stand leaves no room even for the faintest.
                if interferers.power * (1.0 + 2.0 * TIE) >= bearable {
                    at_limit += interferers.load - interferers.locking;
                    continue;
                }
                let parts = PARTS as f64 * interferers.power / bearable;
                let parts = if parts > ROUND_UP_ABOVE { parts.ceil() } else { parts.round() };
                match parts as usize {
                    0 => harmless += interferers.load - interferers.locking,
                    parts => loads[parts] += interferers.load - interferers.locking,
                }
            }
            // The chance that they sum to each number of parts, over the chance that none comes.
            let mut odds = [1.0; PARTS + 1];
            for sum in 1..=PARTS {
                let ways = (1..=sum).map(|last| last as f64 * loads[last] * odds[sum - last]);
                odds[sum] = ways.sum::<f64>() / sum as f64;
            }
            self.work.add(cost::PANJER + cost::PANJER_PER_LEVEL * self.interferers.len());
            let odds = odds.iter().sum::<f64>() + at_limit * f64::exp(-harmless);
            (1.0 - (harmless + odds.ln()) / load).clamp(0.0, 1.0)
        })
    }
}
