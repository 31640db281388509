//! Neighbours whose interval is a simple multiple or ratio of the target's.
//!
//! While both are periodic, the target's audible events meet such neighbours at only a few
//! phases, and a few neighbours can block them all. The model does not follow that, so this
//! estimates how much it matters.

use std::collections::{BTreeMap, HashSet};

use super::neighbours::Interferer;
use crate::chain::{Chain, IntervalLaw};

/// Events that are followed from each of so many offsets, for the busiest intervals.
const EVENTS: usize = 4_000;
const OFFSETS: i64 = 24;
const INTERVALS: usize = 8;

#[derive(Debug, Default)]
pub(super) struct Harm {
    /// About how many runs are blocked for ever.
    pub(super) stuck: f64,
    /// About how much time the others lose on average.
    pub(super) delay: f64,
}

/// Neighbours of one interval.
#[derive(Default)]
struct IntervalClass {
    load: f64,
    /// For how many of the target's intervals both stay periodic, at the most.
    lasts: f64,
    width: f64,
}

pub(super) fn harm(chain: &Chain, interferers: &[Interferer<'_>]) -> Harm {
    let intervals = chain.intervals;
    let lasts = |other: IntervalLaw| {
        if other.is_periodic() {
            f64::INFINITY
        } else {
            other.m as f64 * other.interval / intervals.interval
        }
    };
    let mut classes = BTreeMap::<_, IntervalClass>::new();
    for interferer in interferers.iter().filter(|interferer| {
        !interferer.is_aligned
            && interferer.kind.intervals.has_stretches()
            && intervals.has_stretches()
    }) {
        let both = lasts(intervals).min(lasts(interferer.kind.intervals));
        let class = classes
            .entry((interferer.kind.intervals.interval as i64, both.is_finite()))
            .or_default();
        *class = IntervalClass {
            load: class.load + interferer.load(),
            lasts: class.lasts.max(both),
            width: class.width.max(interferer.width),
        };
    }
    let mut classes: Vec<_> = classes.into_iter().collect();
    classes.sort_by(|a, b| b.1.load.total_cmp(&a.1.load));
    let (mut harm, load) = (Harm::default(), interferers.iter().map(Interferer::load).sum::<f64>());
    for ((interval, _), class) in classes.iter().take(INTERVALS) {
        let mut own = Harm::default();
        (0..OFFSETS).for_each(|sample| follow(chain, (*interval).max(1), class, sample, &mut own));
        harm.stuck += own.stuck;
        // The other neighbours make a run meet such a spell more than once.
        harm.delay += own.delay * (load - class.load).exp();
    }
    harm
}

/// Adds the harm to the runs that start at one sample of the offset.
fn follow(chain: &Chain, interval: i64, class: &IntervalClass, sample: i64, harm: &mut Harm) {
    let (step, blocked) = (chain.intervals.interval as i64, -(-class.load).exp_m1());
    // The golden ratio spreads the samples without keeping step with the windows.
    let mut offset = ((sample as f64 * 0.618_033_988_75).fract() * chain.cycle as f64) as i64;
    let (mut phases, mut hits, mut phase, mut chance) = (HashSet::new(), 0, 0, 1.0);
    for event in 0..(class.lasts.min(EVENTS as f64) as usize) {
        if chain.audible(offset) != 0 {
            hits += 1;
            chance *=
                if phases.insert(phase / class.width.max(1.0) as i64) { blocked } else { 1.0 };
        }
        if chance < 1e-9 {
            return;
        }
        if hits > phases.len() && class.lasts.is_finite() {
            let unexpected = chance - blocked.powi(hits as i32);
            harm.delay +=
                unexpected * (1.0 - event as f64 / class.lasts) * chain.intervals.interval
                    / OFFSETS as f64;
        }
        (offset, phase) = ((offset + step) % chain.cycle, (phase + step) % interval);
    }
    if class.lasts.is_infinite() && hits > phases.len() {
        harm.stuck += chance / OFFSETS as f64;
    }
}
