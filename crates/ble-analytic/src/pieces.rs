//! Builds a distribution from pieces of probability.

use ble_gap::params::Latency;

use crate::Distribution;
use crate::markov::{LAST_PLACE, MarkovChain};
use crate::tail::{Outlasting, Wait};
use crate::units::MICROS_A_SECOND;

/// A piece that is shorter than a nanosecond makes a step.
const SHORTEST_SLOPE: f64 = 1e-3;
/// Half of the 1 µs between two offsets.
const HALF_TICK: f64 = 0.5;

/// Probability that is spread evenly over a span of time, which may have no length.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Piece {
    pub(crate) from: f64,
    pub(crate) to: f64,
    pub(crate) mass: f64,
}

impl Piece {
    pub(crate) fn at(time: f64, mass: f64) -> Self {
        Self { from: time, to: time, mass }
    }

    fn beyond(self, time: f64) -> Beyond {
        let share = match time {
            _ if time < self.from => 1.0,
            _ if time < self.to => (self.to - time) / (self.to - self.from),
            _ => 0.0,
        };
        let mass = self.mass * share;
        Beyond { mass, excess: mass * (self.from.max(time).midpoint(self.to) - time) }
    }
}

/// What happens to a distribution at one time.
struct Change {
    time: f64,
    /// In the share.
    jump: f64,
    /// In the slope.
    bend: f64,
}

/// The distribution of which these are the pieces.
pub(crate) fn of_latencies(pieces: &[Piece]) -> Distribution {
    let mut changes = Vec::with_capacity(2 * pieces.len());
    for &Piece { from, to, mass } in pieces.iter().filter(|piece| piece.mass > 0.0) {
        if to - from < SHORTEST_SLOPE {
            changes.push(Change { time: from, jump: mass, bend: 0.0 });
        } else {
            let density = mass / (to - from);
            changes.extend([
                Change { time: from, jump: 0.0, bend: density },
                Change { time: to, jump: 0.0, bend: -density },
            ]);
        }
    }
    changes.sort_by(|a, b| a.time.total_cmp(&b.time));
    let mut time = 0.0;
    let mut share = 0.0;
    let mut slope = 0.0_f64;
    let mut knots = Vec::with_capacity(changes.len());
    for Change { time: at, jump, bend } in changes {
        // Rounding can leave the slope just below zero where no piece lies.
        share += slope.max(0.0) * (at - time);
        time = at;
        slope += bend;
        knots.push((time.max(0.0) / MICROS_A_SECOND, share));
        if jump > 0.0 {
            share += jump;
            knots.push((time.max(0.0) / MICROS_A_SECOND, share));
        }
    }
    Distribution::from_curve(knots)
}

/// The `Encounter` latency, from the gaps between received PDUs. Their masses are per event sent.
///
/// Time zero falls in a gap in proportion to its length, and anywhere within it.
pub(crate) fn of_encounters(markov: &MarkovChain, gaps: &[Piece]) -> Distribution {
    let mut gaps: Vec<_> = gaps
        .iter()
        .filter(|gap| gap.mass > 0.0)
        .map(|gap| (gap.from.midpoint(gap.to), gap.mass))
        .collect();
    gaps.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    // Each mass becomes that of all gaps at least as long. Summing from the longest down loses no
    // digits in the tail.
    let mut longer = 0.0;
    for (_, mass) in &mut gaps {
        longer += *mass;
        *mass = longer;
    }
    // A wait of 0 to gap − 1 on the grid is spread half a microsecond to either side.
    let seconds = |wait: f64| (wait - HALF_TICK + markov.lag) / MICROS_A_SECOND;
    let mut wait = 0.0;
    let mut share = 0.0;
    let mut knots = vec![(seconds(0.0), 0.0)];
    for (gap, longer) in gaps.into_iter().rev().filter(|&(gap, _)| gap > 0.0) {
        share += longer * (gap - wait) / markov.intervals.interval;
        wait = gap;
        knots.push((seconds(wait), share));
    }
    Distribution::from_curve(knots)
}

/// How much of a wait outlasts each time. The `pieces` are a Markov chain's latencies for
/// `EventToEvent`, and its gaps for `Encounter`, in the share of the runs that is ever `found`.
pub(crate) fn outlasting(
    markov: &MarkovChain,
    pieces: &[Piece],
    found: f64,
    wait: Wait,
    times: &[f64],
) -> Outlasting {
    if wait != Wait::Latency {
        // A gap counts as often as it fits before any horizon, unless it lies within one event.
        let fits = |it: &Piece| match wait {
            Wait::Gap { horizon } => (horizon - it.from.midpoint(it.to)).max(0.0),
            Wait::Silence | Wait::Latency => 1.0,
        };
        let gaps = pieces.iter().filter(|it| it.to > LAST_PLACE * markov.pitch);
        let fitting = gaps.map(|it| Piece { mass: it.mass * fits(it), ..*it });
        let longer = beyond(fitting.clone(), times).into_iter().map(|it| it.mass);
        return Outlasting { longer: longer.collect(), all: fitting.map(|it| it.mass).sum() };
    }
    let all = pieces.iter().copied();
    let (longer, whole): (Vec<_>, f64) = match markov.latency {
        Latency::EventToEvent => {
            let longer = beyond(all.clone(), times).into_iter().map(|it| it.mass);
            (longer.collect(), all.map(|it| it.mass).sum())
        }
        // Time zero is equally likely anywhere in a gap, so a gap counts by its excess length.
        Latency::Encounter => {
            let waits: Vec<_> = times.iter().map(|time| (time - markov.lag).max(0.0)).collect();
            let longer = beyond(all.clone(), &waits).into_iter().map(|it| it.excess);
            (longer.collect(), all.map(|it| it.beyond(0.0).excess).sum())
        }
    };
    let share = |longer: f64| 1.0 - found + found * longer / whole.max(f64::MIN_POSITIVE);
    Outlasting { longer: longer.into_iter().map(share).collect(), all: 1.0 }
}

/// What lies after a time.
#[derive(Debug, Clone, Copy, Default)]
struct Beyond {
    mass: f64,
    /// That mass, times how long after the time it lies.
    excess: f64,
}

/// What some pieces have after each time. It is summed from the latest, and so loses no digits.
fn beyond(pieces: impl Iterator<Item = Piece>, times: &[f64]) -> Vec<Beyond> {
    let mut rising = times.to_vec();
    rising.sort_by(f64::total_cmp);
    // What lies after each time and up to the next.
    let mut sums = vec![Beyond::default(); rising.len()];
    for piece in pieces {
        let first = rising.partition_point(|time| *time < piece.from).saturating_sub(1);
        for place in (first..rising.len()).take_while(|&place| rising[place] < piece.to) {
            let own = piece.beyond(rising[place]);
            let next = rising.get(place + 1).copied().unwrap_or(piece.to);
            let later = piece.beyond(next);
            sums[place].mass += own.mass - later.mass;
            sums[place].excess += own.excess - later.excess - later.mass * (next - rising[place]);
        }
    }
    // Then each time takes in all that lies after the next one.
    for place in (1..sums.len()).rev() {
        let later = sums[place];
        sums[place - 1].mass += later.mass;
        sums[place - 1].excess += later.excess + later.mass * (rising[place] - rising[place - 1]);
    }
    times.iter().map(|time| sums[rising.partition_point(|it| it < time)]).collect()
}
