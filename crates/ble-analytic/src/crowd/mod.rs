//! The target in a crowd.
//!
//! The chance that one event is clear, and that two are, follows exactly from the neighbours'
//! schedules. Overlaps that last through periodic intervals enter the chain as its memory. The
//! weaker, slower correlation of neighbours that linger nearby makes each run's crowd a little
//! thinner or thicker, and the chain is solved for both.

mod blocking;
pub(crate) mod formula;
pub(crate) mod inventory;
mod lasting;
mod neighbours;

pub(crate) use neighbours::{Kind, Rival, kinds};

use ble_gap::params::Advertiser;

use crate::chain::{Chain, Clearance};
use crate::solution::{self, Effort, Gap, Solution};
use crate::{NoPrediction, periodic};
use blocking::Blocking;

/// The relative error that the crowd model admits to.
pub(crate) const TOLERANCE: f64 = 0.05;
/// Beyond these, a first-order account of lingering neighbours does not hold: how much likelier
/// than by chance a second clear event is, and how often a lingering neighbour overlaps.
const MOST_AFFINITY: f64 = 0.25;
const MOST_RECURRENCE: f64 = 0.2;

/// Gaps times kinds of neighbour.
const MOST_PAIRS: usize = 2_000_000;
/// A chance of being heard that is too small to solve for.
const HOPELESS: f64 = 1e-9;

/// The target's chain, and the neighbours that bear on it.
pub(crate) struct Crowded<'a> {
    alone: &'a Chain,
    target: &'a Advertiser,
    /// Those whose overlaps come and go.
    passing: Vec<Rival<'a>>,
    blocking: Blocking,
}

impl<'a> Crowded<'a> {
    pub(crate) fn new(alone: &'a Chain, target: &'a Advertiser, rivals: &[Rival<'a>]) -> Self {
        let keeps_step = |rival: &Rival<'_>| {
            rival.is_aligned && alone.pace.is_periodic() && rival.kind.pace.is_periodic()
        };
        let (lasting, passing): (Vec<_>, _) = rivals.iter().copied().partition(keeps_step);
        Self { alone, target, passing, blocking: Blocking::by(&lasting, target) }
    }

    pub(crate) fn persistent(&self) -> f64 {
        self.blocking.persistent
    }

    /// The chain in which overlaps are independent, with `density` times the neighbours.
    fn independent(&self, density: f64) -> Chain {
        let clear = |channel| {
            (density * self.passing.iter().map(|rival| rival.log_clear(channel)).sum::<f64>()).exp()
        };
        let each: Vec<_> = self.target.channels.iter().copied().map(clear).collect();
        // A neighbour that overlaps one PDU of an event mostly overlaps them all.
        let chance = each.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let mut chain =
            Chain { clear: Clearance { chance, memory: Vec::new() }, ..self.alone.clone() };
        chain.slots.iter_mut().zip(each).for_each(|(slot, clear)| slot.chance *= clear / chance);
        chain
    }

    /// That chain, with the overlaps that last through periodic intervals.
    fn remembering(&self, density: f64, lasting: &[f64]) -> Chain {
        let mut chain = self.independent(density);
        let given = |affinity: &f64| (chain.clear.chance * (density * affinity).exp()).min(1.0);
        chain.clear.memory = lasting.iter().map(given).collect();
        chain
    }

    /// A chain for each set of PDUs that may be left clear for ever, with its chance.
    fn cases(&self, chain: &Chain) -> Vec<(f64, Chain)> {
        let case = |(set, &chance): (usize, &f64)| {
            let mut chain = chain.clone();
            (0..)
                .zip(&mut chain.slots)
                .for_each(|(place, slot)| slot.chance *= (set >> place & 1) as f64);
            (chance, chain)
        };
        self.blocking
            .clear
            .iter()
            .enumerate()
            .filter(|(_, chance)| **chance > 1e-12)
            .map(case)
            .collect()
    }

    /// The share of the target's events with a PDU received.
    pub(crate) fn events_heard(&self) -> f64 {
        self.cases(&self.independent(1.0))
            .iter()
            .map(|(chance, chain)| chance * chain.events_heard())
            .sum()
    }

    pub(crate) fn solve(&self, effort: Effort) -> Result<Solution, NoPrediction> {
        let lasting = lasting::affinities(self.alone, self.target, &self.passing)?;
        let usual = self.remembering(1.0, &lasting);
        if self.alone.events_heard() == 0.0 {
            return Solution::of(self.alone, effort);
        }
        if usual.events_heard() < HOPELESS * self.alone.events_heard() {
            return NoPrediction::field("crowd", "it leaves hardly any PDU clear");
        }

        let stuck = self.stuck_share()?;
        let affinity = self.affinity(&solution::gaps(&usual)?);
        let mut parts = Vec::new();
        for (weight, density) in self.densities(affinity)? {
            for (chance, chain) in self.cases(&self.remembering(density, &lasting)) {
                parts.push((weight * chance, Solution::of(&chain, effort)?));
            }
        }
        let mut solution = Solution::mixture(&parts);
        if solution.error > TOLERANCE / 2.0 {
            return NoPrediction::field(
                "crowd",
                "its overlaps recur in a pattern that the model cannot follow",
            );
        }
        let band = &mut solution.distribution.band;
        (band.stretch, band.odds, band.share) =
            (TOLERANCE.max(band.stretch), TOLERANCE, band.share + stuck);
        solution.error = TOLERANCE;
        Ok(solution)
    }

    /// About how many runs of a periodic target several periodic neighbours block between them.
    fn stuck_share(&self) -> Result<f64, NoPrediction> {
        const MOST_STUCK: f64 = 1e-4;
        if !self.alone.pace.is_periodic() {
            return Ok(0.0);
        }
        let events = periodic::orbit(self.alone).1;
        let orbit = i128::from(events) * self.alone.pace.interval as i128;
        let chances_a_lap = (events as f64 * self.alone.events_heard()).floor().max(1.0);
        // After how many laps of the orbit each kind is back where it was.
        let laps = |rival: &Rival<'_>| {
            let period = (rival.kind.pace.interval as i128).max(1);
            (period / num_integer::gcd(period, orbit), rival.kind.count * rival.overlap())
        };
        let mut returning: Vec<_> =
            self.passing.iter().filter(|rival| rival.kind.pace.is_periodic()).map(laps).collect();
        returning.sort_by_key(|kind| kind.0);
        let (mut load, mut stuck) = (0.0, 0.0_f64);
        for (laps, overlaps) in returning {
            load += overlaps;
            stuck = stuck.max((1.0 - f64::exp(-load)).powf(chances_a_lap * laps as f64));
        }
        if stuck > MOST_STUCK {
            return NoPrediction::field(
                "crowd",
                "periodic neighbours of other intervals can block a periodic target for ever",
            );
        }
        Ok(stuck)
    }

    /// How much likelier than by chance the end of a gap is clear, given that its start is, beyond
    /// what the chain remembers.
    fn affinity(&self, gaps: &[Gap]) -> f64 {
        let mut gaps = gaps.to_vec();
        gaps.sort_by(|a, b| b.mass.total_cmp(&a.mass));
        let all = self.independent(1.0).events_heard();
        let common = gaps
            .iter()
            .take_while(|gap| gap.mass > 1e-6 * all)
            .take((MOST_PAIRS / self.passing.len().max(1)).max(20));
        let interval = self.alone.pace.interval;
        let excess = |gap: &Gap| {
            let apart: f64 =
                self.passing.iter().map(|rival| rival.lingering_affinity(interval, gap)).sum();
            // A delay of the target's own brings it back to all who stood still at once.
            let (mut still, mut returning) = (0.0, 0.0);
            for rival in self.passing.iter().filter(|rival| rival.is_aligned && gap.random > 0.0) {
                let load = rival.load() * rival.steadiness(gap.intervals * interval);
                (still, returning) = (still + load, returning + load * rival.return_to(gap));
            }
            let together = if still > 1e-3 {
                returning * (2.0 * (still.exp_m1() / still - 1.0) / still - 1.0)
            } else {
                0.0
            };
            gap.mass / all * (apart.exp_m1() + together)
        };
        common.map(excess).sum()
    }

    /// Two densities of the crowd, with their chances, that give this affinity.
    ///
    /// A Poisson number of neighbours linger nearby, and each overlaps an event with some chance.
    /// These are the nodes of the Gauss rule for that number.
    fn densities(&self, affinity: f64) -> Result<Vec<(f64, f64)>, NoPrediction> {
        let load = -self.independent(1.0).clear.chance.ln();
        let recurrence = affinity.ln_1p() / load;
        if !(-TOLERANCE..=MOST_AFFINITY).contains(&affinity)
            || (recurrence > MOST_RECURRENCE && affinity > TOLERANCE / 10.0)
        {
            return NoPrediction::field(
                "crowd",
                "its collisions recur too regularly to be taken as chance",
            );
        }
        if affinity < 1e-4 || recurrence > MOST_RECURRENCE {
            return Ok(vec![(1.0, 1.0)]);
        }
        let lingering = load / recurrence;
        let root = (lingering + 0.25).sqrt();
        let nodes = [-1.0, 1.0].map(|side: f64| {
            (
                (1.0 - side * 0.5 / root) / 2.0,
                (1.0 - recurrence).powf(lingering + 0.5 + side * root),
            )
        });
        // Scaled so that the mean chance of a clear event is exactly right.
        let scale =
            f64::exp(-load) / nodes.iter().map(|(weight, clear)| weight * clear).sum::<f64>();
        Ok(nodes.map(|(weight, clear)| (weight, (-(clear * scale).ln() / load).max(0.0))).to_vec())
    }
}
