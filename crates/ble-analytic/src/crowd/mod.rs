//! The target in a crowd.
//!
//! The chance that one event is clear, and that two are, follows exactly from the neighbours'
//! schedules. Overlaps that last through periodic intervals enter the Markov chain as its memory.
//! The weaker, slower correlation of neighbours that linger nearby makes each run's crowd a little
//! thinner or thicker, and the Markov chain is solved for both.

mod blocking;
pub(crate) mod formula;
mod harmonics;
mod interferer;
mod lasting;
mod lingering;
mod neighbours;
mod patterns;
mod steps;
mod tolerance;

pub(crate) use interferer::{Interferer, blurred_triangle};
pub(crate) use lingering::{lingering_recurrence, load_factors, unevenness};
pub(crate) use neighbours::{Kind, MOST_CHOICES, is_dealt, kinds, kinds_of};
pub(crate) use patterns::Patterns;

use std::ops::RangeInclusive;

use ble_gap::params::Advertiser;

use crate::markov::{Clearance, MarkovChain};
use crate::solution::{Effort, Gap, MOST_TOLERANCE, Solution};
use crate::{NoPrediction, solver};
use blocking::Blocking;

/// The relative error of a quick solution, which has no mean to work its own out from.
const QUICK_TOLERANCE: f64 = 0.05;
/// The correlation is how much likelier than by chance a second clear event is. Outside this range, a
/// first-order account of lingering neighbours does not hold.
const CORRELATIONS: RangeInclusive<f64> = -0.05..=0.25;
/// Nor does it if a lingering neighbour overlaps a larger share of the events than this.
const MOST_RECURRENCE: f64 = 0.2;
/// Such a crowd is still predicted, as if none lingered, if its correlation is at most this.
const SLIGHT_CORRELATION: f64 = 0.005;

/// A point is declined if several neighbours together block a larger share of its runs for ever.
const MOST_STUCK: f64 = 1e-4;
/// That share is only estimated, so the band allows for this many times as much.
const STUCK_MARGIN: f64 = 10.0;
/// The band's relative error in share, as a multiple of the mean's tolerance.
const ODDS_A_TOLERANCE: f64 = 2.0;

/// The correlation is summed over at most this many pairs of a gap and a kind of neighbour.
const MOST_PAIRS: usize = 2_000_000;
/// But this many of the commonest gaps are always allowed.
const FEWEST_GAPS: usize = 20;
/// A gap that makes up a smaller share of all gaps is left out of that sum.
const RAREST_GAP: f64 = 1e-6;
/// A set of clear PDUs with a smaller chance is not solved for.
const RAREST_CASE: f64 = 1e-12;
/// A chance of being heard that is too small to solve for.
const HOPELESS: f64 = 1e-9;

/// The target's Markov chain, and the neighbours that bear on it.
pub(crate) struct Crowded<'a> {
    alone: &'a MarkovChain,
    target: &'a Advertiser,
    /// Those whose overlaps come and go.
    passing: Vec<Interferer<'a>>,
    /// The passing neighbours that share an interval.
    patterns: Patterns<'a>,
    /// What the others do, whose overlaps never end.
    blocking: Blocking,
}

impl<'a> Crowded<'a> {
    pub(crate) fn new(
        alone: &'a MarkovChain,
        target: &'a Advertiser,
        interferers: &[Interferer<'a>],
    ) -> Self {
        let keeps_step = |interferer: &Interferer<'_>| {
            interferer.is_aligned
                && alone.intervals.is_periodic()
                && interferer.kind.intervals.is_periodic()
        };
        let (lasting, passing): (Vec<_>, Vec<_>) =
            interferers.iter().copied().partition(keeps_step);
        // With no capture, every overlap harms.
        let patterns = Patterns::of(passing.iter().map(|it| (*it, 1.0)));
        Self { alone, target, passing, patterns, blocking: Blocking::by(&lasting, target) }
    }

    /// The share of the runs in which one neighbour blocks the target for ever.
    pub(crate) fn persistent(&self) -> f64 {
        self.blocking.persistent
    }

    /// The Markov chain in which overlaps are independent, with `density` times the neighbours.
    fn independent(&self, density: f64) -> MarkovChain {
        let clear = |channel| {
            (density
                * self.passing.iter().map(|interferer| interferer.log_clear(channel)).sum::<f64>())
            .exp()
        };
        let each: Vec<_> = self.target.channels.iter().copied().map(clear).collect();
        // A neighbour that overlaps one PDU of an event mostly overlaps them all.
        let chance = each.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let mut markov =
            MarkovChain { clear: Clearance { chance, memory: Vec::new() }, ..self.alone.clone() };
        markov.slots.iter_mut().zip(each).for_each(|(slot, clear)| slot.chance *= clear / chance);
        markov
    }

    /// A Markov chain for each set of PDUs that may be left clear for ever, with its chance.
    fn cases(&self, markov: &MarkovChain) -> Vec<(f64, MarkovChain)> {
        let case = |(set, &chance): (usize, &f64)| {
            let mut markov = markov.clone();
            (0..)
                .zip(&mut markov.slots)
                .for_each(|(place, slot)| slot.chance *= (set >> place & 1) as f64);
            (chance, markov)
        };
        self.blocking
            .clear
            .iter()
            .enumerate()
            .filter(|(_, chance)| **chance > RAREST_CASE)
            .map(case)
            .collect()
    }

    /// The share of the target's events with a PDU received.
    pub(crate) fn events_heard(&self) -> f64 {
        self.cases(&self.independent(1.0))
            .iter()
            .map(|(chance, markov)| chance * markov.events_heard())
            .sum()
    }

    /// The latency among these neighbours, unless their overlaps recur beyond the model.
    pub(crate) fn solve(&self, effort: Effort) -> Result<Solution, NoPrediction> {
        let usual = lasting::remembering(self.independent(1.0), self.target, &self.passing, 1.0)?;
        if self.alone.events_heard() == 0.0 {
            return solver::solve(self.alone, effort);
        }
        if usual.events_heard() < HOPELESS * self.alone.events_heard() {
            return NoPrediction::field("crowd", "it leaves hardly any PDU clear");
        }

        // The model misses runs that several neighbours block between them, so those must be rare.
        let harmonic = harmonics::error(self.alone, &self.passing);
        if harmonic.stuck > MOST_STUCK {
            return NoPrediction::field(
                "crowd",
                "periodic neighbours of other intervals can block a periodic target for ever",
            );
        }
        let on_grid = self.patterns.stuck();
        if on_grid > MOST_STUCK {
            return NoPrediction::field(
                "crowd",
                "periodic neighbours can block every place that the target's steps reach",
            );
        }

        let correlation = self.correlation(&solver::gaps(&usual)?, usual.clear.memory.len());
        let is_regular = correlation.ln_1p() > MOST_RECURRENCE * self.load();
        if !CORRELATIONS.contains(&correlation) || (is_regular && correlation > SLIGHT_CORRELATION)
        {
            let (field, why) = recurrence_cause(&self.passing);
            return NoPrediction::field(field, why);
        }

        // Solve for a thinner and a thicker crowd, and in each for every set of PDUs left clear.
        let mut parts = Vec::new();
        let uneven = unevenness(self.loads());
        let lingering = if is_regular { 0.0 } else { correlation };
        for (weight, density) in load_factors(uneven * self.load(), uneven * lingering) {
            for (chance, markov) in self.cases(&self.independent(density)) {
                let markov = lasting::remembering(markov, self.target, &self.passing, density)?;
                parts.push((weight * chance, solver::solve(&markov, effort)?));
            }
        }
        let mut solution = Solution::mixture(&parts);

        // The tolerance is relative to the mean. A quick solution has none, so it takes a lower
        // bound: the wait if heard events were evenly spaced.
        let mean = solution
            .mean
            .max(self.alone.intervals.interval * (1.0 / usual.events_heard() - 1.0) / 2.0);
        let model_error = match effort {
            Effort::Until(_) => QUICK_TOLERANCE,
            _ => self.tolerance(&usual, correlation, mean)?,
        };
        let tolerance = model_error + solution.error + harmonic.delay / mean.max(1.0);
        if tolerance > MOST_TOLERANCE {
            return NoPrediction::field(
                "crowd",
                "its overlaps recur in a pattern that the model cannot follow",
            );
        }
        let band = &mut solution.distribution.band;
        band.stretch = tolerance.max(band.stretch);
        band.odds = ODDS_A_TOLERANCE * tolerance;
        band.share += MOST_STUCK.min(STUCK_MARGIN * (harmonic.stuck + on_grid));
        solution.error = tolerance;
        Ok(solution)
    }

    /// How much likelier than by chance the end of a gap is clear, given that its start is, beyond
    /// what the Markov chain remembers for `memory` intervals.
    ///
    /// The events of one clear spell are one chance, not many, so gaps within the memory count by
    /// their length.
    fn correlation(&self, gaps: &[Gap], memory: usize) -> f64 {
        let weighed = |gap: &Gap| Gap {
            mass: gap.mass * (gap.intervals / memory.max(1) as f64).min(1.0),
            ..*gap
        };
        // Gaps that were too long to follow have no correlation, but count in the whole.
        let unfollowed = (self.independent(1.0).events_heard()
            - gaps.iter().map(|gap| gap.mass).sum::<f64>())
        .max(0.0);
        let mut gaps: Vec<_> = gaps.iter().map(weighed).collect();
        gaps.sort_by(|a, b| b.mass.total_cmp(&a.mass));
        let all = unfollowed + gaps.iter().map(|gap| gap.mass).sum::<f64>();
        let common = gaps
            .iter()
            .take_while(|gap| gap.mass > RAREST_GAP * all)
            .take((MOST_PAIRS / self.passing.len().max(1)).max(FEWEST_GAPS));
        let interval = self.alone.intervals.interval;
        let excess = |gap: &Gap| {
            let apart: f64 = self
                .passing
                .iter()
                .map(|interferer| interferer.lingering_correlation(interval, gap))
                .sum();
            gap.mass / all * (apart.exp_m1() + self.patterns.correlation(interval, gap))
        };
        common.map(excess).sum()
    }

    /// The load on a PDU on each of the target's channels.
    fn loads(&self) -> impl Iterator<Item = f64> + Clone {
        let load = |&channel| -self.passing.iter().map(|it| it.log_clear(channel)).sum::<f64>();
        self.target.channels.iter().map(load)
    }

    /// The mean load over the target's channels.
    fn load(&self) -> f64 {
        self.loads().sum::<f64>() / self.target.channels.len() as f64
    }
}

/// The field to name where collisions recur too often for the models, and why.
pub(crate) fn recurrence_cause(interferers: &[Interferer<'_>]) -> (&'static str, &'static str) {
    if interferers.iter().any(Interferer::has_coarse_steps) {
        return ("delay_step", "its steps bring the same neighbours back too often");
    }
    ("crowd", "its collisions recur too regularly to be taken as chance")
}
