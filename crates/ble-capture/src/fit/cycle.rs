//! Finds intervals that are all equal, and the cycle in which `Dra` departs from them.

use std::num::NonZeroU32;

use super::lattice::Step;
use super::seconds::quantile;

/// How far equal intervals may be apart: by a perfect clock, a sleep clock and a rough sniffer's.
pub(super) const TOLERANCES: [f64; 3] = [4e-6, 80e-6, 600e-6];
/// The share of steps that may break the rule.
const SLIPS: f64 = 0.01;
const LONGEST_CYCLE: u32 = 2_000;

/// The steps that are whole numbers of one interval.
#[derive(Debug, Clone, Copy)]
pub(super) struct Plain {
    /// In seconds.
    pub(super) interval: f64,
    pub(super) tolerance: f64,
    pub(super) count: usize,
}

/// One interval in `m` has a delay.
#[derive(Debug, Clone)]
pub(super) struct Cycle {
    pub(super) m: NonZeroU32,
    /// The logarithm of how much likelier it is than delays at random places.
    pub(super) evidence: f64,
    pub(super) plain: Plain,
    /// Where the first of them is in each chain.
    phases: Vec<u32>,
}

impl Plain {
    /// Round the densest cluster of the shorter steps.
    pub(super) fn of(steps: &[Step], tolerance: f64) -> Self {
        let mut counts: Vec<_> = steps.iter().map(|it| it.intervals).collect();
        counts.sort_unstable();
        let short = steps.iter().filter(|it| it.intervals <= counts[counts.len() * 3 / 4]);
        let mut each: Vec<_> = short.map(|it| it.spacing / f64::from(it.intervals)).collect();
        each.sort_by(f64::total_cmp);
        let cluster = densest(&each, tolerance);
        let mut plain = Self { interval: quantile(cluster, 0.5), tolerance, count: 0 };
        for _ in 0..2 {
            let members: Vec<_> = steps.iter().filter(|it| plain.holds(**it)).collect();
            let intervals: f64 = members.iter().map(|it| f64::from(it.intervals)).sum();
            plain.count = members.len();
            plain.interval +=
                members.iter().map(|it| it.over(plain.interval)).sum::<f64>() / intervals.max(1.0);
        }
        plain
    }

    pub(super) fn holds(&self, step: Step) -> bool {
        step.over(self.interval).abs() <= self.tolerance
    }
}

/// The most of some sorted values that lie within `width`.
pub(super) fn densest(sorted: &[f64], width: f64) -> &[f64] {
    let from = |start: usize| {
        let rest = &sorted[start..];
        &rest[..rest.partition_point(|it| *it <= rest[0] + width)]
    };
    (0..sorted.len()).map(from).max_by_key(|it| it.len()).unwrap_or_default()
}

impl Cycle {
    /// The likeliest, if some steps are plain and some are not.
    pub(super) fn of(chains: &[Vec<Step>], plain: Plain) -> Option<Self> {
        let steps = || chains.iter().flatten();
        let delayed = steps().count() - plain.count;
        let intervals: f64 = steps().map(|it| f64::from(it.intervals)).sum();
        if delayed < 2 || plain.count < 2 {
            return None;
        }
        // Without a cycle, a step's chance to be plain depends only on its length.
        let mut classes = [[0.0; 2]; 4];
        for step in steps() {
            classes[step.intervals.min(4) as usize - 1][usize::from(plain.holds(*step))] += 1.0;
        }
        let by_chance: f64 = classes.iter().map(|&[no, yes]| entropy(no, yes)).sum();
        // At least every other single interval is plain, but for chance.
        let [delayed_singles, plain_singles] = classes[0];
        if plain_singles + 5.0 < 0.6 * delayed_singles {
            return None;
        }
        let longest = (2.0 * intervals / delayed as f64 + 2.0).min(LONGEST_CYCLE.into()) as u32;
        let each = (2..=longest).filter_map(NonZeroU32::new).map(|m| {
            let (likelihood, phases) = fitted(chains, plain, m.get());
            let evidence = likelihood - by_chance - 1.5 * f64::from(m.get()).ln();
            Self { m, evidence, plain, phases }
        });
        each.max_by(|a, b| a.evidence.total_cmp(&b.evidence))
    }

    /// The delayed intervals that a step holds just one of, in seconds.
    pub(super) fn delayed(&self, chains: &[Vec<Step>]) -> Vec<f64> {
        let (mut all, m) = (Vec::new(), self.m.get());
        for (chain, phase) in chains.iter().zip(&self.phases) {
            let mut ahead = *phase;
            for step in chain {
                if (ahead + 1..=ahead + m).contains(&step.intervals) {
                    all.push(step.over(self.plain.interval) + self.plain.interval);
                }
                ahead = (ahead + m - step.intervals % m) % m;
            }
        }
        // A few plain ones are there by a short chain's wrong phase, and not by a delay's value.
        let is_plain = |it: &f64| (it - self.plain.interval).abs() <= self.plain.tolerance;
        if all.iter().filter(|it| is_plain(it)).count() * 25 < all.len() {
            all.retain(|it| !is_plain(it));
        }
        all
    }
}

/// The logarithm of the likelihood of two counts, at their own shares.
fn entropy(a: f64, b: f64) -> f64 {
    [a, b].iter().filter(|it| **it > 0.0).map(|it| it * (it / (a + b)).ln()).sum()
}

/// The logarithm of the likelihood of a cycle over all its phases, and each chain's likeliest.
fn fitted(chains: &[Vec<Step>], plain: Plain, m: u32) -> (f64, Vec<u32>) {
    /// The chance that a delay is its own mean, and so does not show.
    const UNSEEN: f64 = 0.1;
    let (mut total, mut phases) = (0.0, Vec::new());
    let (outside, inside) =
        ([SLIPS, 1.0 - SLIPS].map(f64::ln), [1.0 - UNSEEN, UNSEEN].map(f64::ln));
    for chain in chains {
        let (mut gains, mut place) = (vec![0.0; m as usize], 0);
        for step in chain {
            let kind = usize::from(plain.holds(*step));
            total += outside[kind];
            for covered in place..place + step.intervals.min(m) {
                gains[(covered % m) as usize] += inside[kind] - outside[kind];
            }
            place = (place + step.intervals) % m;
        }
        let best = (0..m).zip(&gains).max_by(|a, b| a.1.total_cmp(b.1));
        let (phase, most) = best.map_or((0, 0.0), |(phase, gain)| (phase, *gain));
        total += most + (gains.iter().map(|it| (it - most).exp()).sum::<f64>() / f64::from(m)).ln();
        phases.push(phase);
    }
    (total, phases)
}
