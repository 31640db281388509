//! Neighbours whose interval is a simple multiple or ratio of the target's.
//!
//! While both are periodic, the target's audible events meet such neighbours at only a few
//! phases, and a few neighbours can block them all. The model does not follow that, so this
//! estimates how much it matters.

use std::collections::{BTreeMap, HashSet};

use super::neighbours::Rival;
use crate::chain::{Chain, Pace};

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
struct Chord {
    load: f64,
    /// For how many of the target's intervals both stay periodic, at the most.
    lasts: f64,
    width: f64,
}

pub(super) fn harm(chain: &Chain, rivals: &[Rival<'_>]) -> Harm {
    let pace = chain.pace;
    let lasts = |other: Pace| {
        if other.is_periodic() {
            f64::INFINITY
        } else {
            other.m as f64 * other.interval / pace.interval
        }
    };
    let mut chords = BTreeMap::<_, Chord>::new();
    for rival in rivals.iter().filter(|rival| {
        !rival.is_aligned && rival.kind.pace.has_stretches() && pace.has_stretches()
    }) {
        let both = lasts(pace).min(lasts(rival.kind.pace));
        let chord = chords.entry((rival.kind.pace.interval as i64, both.is_finite())).or_default();
        *chord = Chord {
            load: chord.load + rival.load(),
            lasts: chord.lasts.max(both),
            width: chord.width.max(rival.width),
        };
    }
    let mut chords: Vec<_> = chords.into_iter().collect();
    chords.sort_by(|a, b| b.1.load.total_cmp(&a.1.load));
    let (mut harm, load) = (Harm::default(), rivals.iter().map(Rival::load).sum::<f64>());
    for ((interval, _), chord) in chords.iter().take(INTERVALS) {
        let mut own = Harm::default();
        (0..OFFSETS).for_each(|sample| follow(chain, (*interval).max(1), chord, sample, &mut own));
        harm.stuck += own.stuck;
        // The other neighbours make a run meet such a spell more than once.
        harm.delay += own.delay * (load - chord.load).exp();
    }
    harm
}

/// Adds the harm to the runs that start at one sample of the offset.
fn follow(chain: &Chain, interval: i64, chord: &Chord, sample: i64, harm: &mut Harm) {
    let (step, blocked) = (chain.pace.interval as i64, -(-chord.load).exp_m1());
    // The golden ratio spreads the samples without keeping step with the windows.
    let mut offset = ((sample as f64 * 0.618_033_988_75).fract() * chain.cycle as f64) as i64;
    let (mut phases, mut hits, mut phase, mut chance) = (HashSet::new(), 0, 0, 1.0);
    for event in 0..(chord.lasts.min(EVENTS as f64) as usize) {
        if chain.audible(offset) != 0 {
            hits += 1;
            chance *=
                if phases.insert(phase / chord.width.max(1.0) as i64) { blocked } else { 1.0 };
        }
        if chance < 1e-9 {
            return;
        }
        if hits > phases.len() && chord.lasts.is_finite() {
            let unexpected = chance - blocked.powi(hits as i32);
            harm.delay += unexpected * (1.0 - event as f64 / chord.lasts) * chain.pace.interval
                / OFFSETS as f64;
        }
        (offset, phase) = ((offset + step) % chain.cycle, (phase + step) % interval);
    }
    if chord.lasts.is_infinite() && hits > phases.len() {
        harm.stuck += chance / OFFSETS as f64;
    }
}
