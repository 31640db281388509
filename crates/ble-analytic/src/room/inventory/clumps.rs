//! Devices that collide are missed together, so the missing ones come in fewer, larger clumps.

use statrs::function::erf::erf;

use super::Members;
use crate::room::Room;
use crate::room::histogram::{Cumulative, end};
use crate::room::overlaps::shared;
use crate::starts::for_most_of;
use crate::units::micros;

/// A chance of being missing that is as good as none.
const NONE_MISSING: f64 = 1e-12;
/// Times the variance of one device's delays so far, this is the squared scale of the error
/// function that tells whether two which collided are still within a window of each other.
const DRIFT_SCALE: f64 = 16.0 / 3.0;
/// The first two PDUs of an event, as a set with a bit for each.
const FIRST_TWO: usize = 0b011;

/// How one kind of device comes to be missing along with others.
pub(super) struct Clumping {
    /// From each interval of each kind, the load of the collisions that cost both devices their
    /// event.
    loads: Vec<f64>,
    /// The chance of two collisions with the same neighbour.
    collides_twice: f64,
    /// The chance of two misses by mere chance.
    misses_twice: f64,
    /// For the scanner that hears most: its share of audible starts, and how long a stretch of them
    /// is.
    audible: f64,
    width: f64,
    /// The variance that delays add in a microsecond.
    diffusion: f64,
}

impl Clumping {
    pub(super) fn of(room: &Room<'_>, members: &[Members]) -> Self {
        let own = &room.setup.target;
        let each = members.iter().flat_map(|other| {
            let theirs = &other.setup.target;
            let width = micros(theirs.airtime + own.airtime) * shared(theirs, own);
            let count = other.count / other.choices.len() as f64;
            other.choices.iter().map(move |interval| width * count / interval)
        });
        // One of the two may be captured, or be heard by a second scanner on another channel.
        let covered = room.orders.iter().map(|it| it.shared[FIRST_TWO]).sum::<f64>()
            / room.orders.len() as f64;
        let escapes =
            room.second_scanner_chance() * (1.0 - covered / room.load().max(f64::MIN_POSITIVE));
        let mutual =
            room.harmful_load() * (2.0 - room.harm.recip()).max(0.0) * (1.0 - escapes).max(0.0);
        let scale = mutual / each.clone().sum::<f64>().max(f64::MIN_POSITIVE);

        let scanners = room.setup.scanners.iter();
        let best =
            scanners.max_by(|a, b| room.listened_share(a).total_cmp(&room.listened_share(b)));
        let best = best.map(|it| for_most_of(room.span, it));
        let best = best.as_deref();
        let audible = best.map_or(0.0, |it| it.audible_share(own));
        let listened = best.map_or(0.0, |it| room.listened_share(it));
        let width = best.map_or(0.0, |it| micros(it.listening()) - micros(own.airtime));
        let heard = listened / audible.max(f64::MIN_POSITIVE)
            * room.freest().1
            * (-room.harmful_load()).exp();
        Self {
            loads: each.map(|load| load * scale).collect(),
            collides_twice: room.recurrence.correlation.max(0.0),
            misses_twice: (1.0 - heard).powi(2),
            audible,
            width: width.max(0.0),
            diffusion: room.intervals.variance() / room.intervals.interval,
        }
    }

    /// How many others are missing at a time with one that is, given the `load` of those that can
    /// be, its own chance to be `missing`, and the `pairs` for each unit of load.
    fn others(&self, time: f64, load: f64, missing: f64, pairs: f64) -> f64 {
        // Two that collided did so about a third of the time ago, and have drifted apart since.
        // `alike` is the chance that they still meet the same windows.
        let drift = (DRIFT_SCALE * self.diffusion * time).sqrt().max(1.0);
        let alike = self.audible + (1.0 - self.audible) * erf(self.width / drift);
        let once = load * pairs * alike / missing;
        // Where two misses are enough, those that the same neighbour caused leave both missing.
        let again = self.collides_twice;
        let by_chance = self.misses_twice;
        let twice =
            again * (pairs * alike / (2.0 * by_chance)).min(1.0) / missing.max(again + by_chance);
        once + (1.0 - once).max(0.0) * if again > 0.0 && load > 0.0 { twice } else { 0.0 }
    }
}

/// One device of a kind, given its interval.
pub(super) struct Chances {
    /// That it is found by each time.
    pub(super) found: Cumulative,
    /// For each unit of load, that two such are both missing because they collided.
    pub(super) pairs: Cumulative,
}

/// The chance that no device is missing, from each kind's chances at each interval that it can
/// draw.
pub(super) fn all_found(
    kinds: &[Vec<Chances>],
    clumping: &[Clumping],
    members: &[Members],
) -> Cumulative {
    let bins = kinds.iter().flatten().map(|it| it.found.0.len()).max().unwrap_or(0).max(1);
    let each = (0..bins).map(|bin| {
        let missing = |it: &Chances| (1.0 - it.found.at(bin)).clamp(0.0, 1.0);
        // The clumps for each device that is missing.
        let clumps = |own: &Chances, clumping: &Clumping| {
            let loads = clumping.loads.iter().zip(kinds.iter().flatten());
            let load = loads.map(|(load, other)| load * (missing(other) / missing(own)).min(1.0));
            let others = clumping.others(end(bin), load.sum(), missing(own), own.pairs.at(bin));
            if others < 1.0 { 1.0 - others / 2.0 } else { 1.0 / (1.0 + others) }
        };
        // The devices of a kind count as so many independent ones as they make clumps.
        let logs = kinds.iter().zip(clumping).zip(members).map(|((kind, clumping), members)| {
            let late = kind.iter().filter(|it| missing(it) > NONE_MISSING);
            let sum: f64 = late.clone().map(missing).sum();
            let clumps: f64 = late.map(|it| missing(it) / sum * clumps(it, clumping)).sum();
            members.count * clumps * (-sum / kind.len() as f64).ln_1p()
        });
        logs.sum::<f64>().exp()
    });
    Cumulative(each.collect())
}
