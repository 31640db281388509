//! Neighbours whose interval is a simple multiple or ratio of the target's.
//!
//! While both are periodic, the target's audible events meet such neighbours at only a few
//! phases, and a few neighbours can block them all. The model does not follow that, so this
//! estimates how much it matters.

use std::collections::{BTreeMap, HashSet};

use super::interferer::Interferer;
use crate::intervals::IntervalLaw;
use crate::markov::MarkovChain;

/// So many of the target's events are followed from each starting offset.
const EVENTS: usize = 4_000;
/// So many starting offsets are sampled.
const OFFSETS: i64 = 24;
/// Only so many of the neighbours' intervals are looked at: those with the most load.
const INTERVALS: usize = 8;
/// The golden ratio, less 1. Its multiples spread samples without keeping step with the windows.
const GOLDEN_STEP: f64 = 0.618_033_988_75;
/// A sample is followed until the chance that it is still blocked is below this.
const NEGLIGIBLE: f64 = 1e-9;

/// What such neighbours add to the model's error.
#[derive(Debug, Default)]
pub(super) struct HarmonicError {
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

pub(super) fn error(markov: &MarkovChain, interferers: &[Interferer<'_>]) -> HarmonicError {
    let intervals = markov.intervals;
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
    classes.sort_by(|(_, a), (_, b)| b.load.total_cmp(&a.load));
    let mut error = HarmonicError::default();
    let load = interferers.iter().map(Interferer::load).sum::<f64>();
    for ((interval, _), class) in classes.iter().take(INTERVALS) {
        let mut own = HarmonicError::default();
        (0..OFFSETS).for_each(|sample| follow(markov, (*interval).max(1), class, sample, &mut own));
        error.stuck += own.stuck;
        // The other neighbours make a run meet such a spell more than once.
        error.delay += own.delay * (load - class.load).exp();
    }
    error
}

/// Adds the error for the runs that start at one sample of the offset.
fn follow(
    markov: &MarkovChain,
    interval: i64,
    class: &IntervalClass,
    sample: i64,
    error: &mut HarmonicError,
) {
    let step = markov.intervals.interval as i64;
    let blocked = -(-class.load).exp_m1();
    let mut offset = ((sample as f64 * GOLDEN_STEP).fract() * markov.cycle as f64) as i64;
    let mut phases = HashSet::new();
    let mut hits = 0;
    let mut phase = 0;
    let mut chance = 1.0;
    for event in 0..(class.lasts.min(EVENTS as f64) as usize) {
        if markov.audible(offset) != 0 {
            hits += 1;
            // Only a new phase of the neighbours' interval is a new chance to get through.
            let is_new = phases.insert(phase / class.width.max(1.0) as i64);
            chance *= if is_new { blocked } else { 1.0 };
        }
        if chance < NEGLIGIBLE {
            return;
        }
        if hits > phases.len() && class.lasts.is_finite() {
            // The model takes every hit as a new chance. The excess lasts until a delay is taken.
            let unexpected = chance - blocked.powi(hits as i32);
            error.delay +=
                unexpected * (1.0 - event as f64 / class.lasts) * markov.intervals.interval
                    / OFFSETS as f64;
        }
        offset = (offset + step) % markov.cycle;
        phase = (phase + step) % interval;
    }
    if class.lasts.is_infinite() && hits > phases.len() {
        error.stuck += chance / OFFSETS as f64;
    }
}
