//! Builds a distribution from pieces of probability.

use crate::Distribution;
use crate::chain::{Chain, MICROS_A_SECOND};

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
}

/// The distribution of which these are the pieces.
pub(crate) fn of_latencies(pieces: &[Piece]) -> Distribution {
    // (time, jump, change of slope)
    let mut changes = Vec::with_capacity(2 * pieces.len());
    for &Piece { from, to, mass } in pieces.iter().filter(|piece| piece.mass > 0.0) {
        if to - from < 1e-3 {
            changes.push((from, mass, 0.0));
        } else {
            changes.extend([(from, 0.0, mass / (to - from)), (to, 0.0, -mass / (to - from))]);
        }
    }
    changes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut time, mut share, mut slope) = (0.0, 0.0, 0.0_f64);
    let mut knots = Vec::with_capacity(changes.len());
    for (at, jump, bend) in changes {
        share += slope.max(0.0) * (at - time);
        (time, slope) = (at, slope + bend);
        knots.push((time.max(0.0) / MICROS_A_SECOND, share));
        if jump > 0.0 {
            share += jump;
            knots.push((time.max(0.0) / MICROS_A_SECOND, share));
        }
    }
    Distribution::from_curve(knots)
}

/// The `Encounter` latency, from the gaps between received PDUs. Masses are counted an event.
///
/// Time zero falls in a gap in proportion to its length, and anywhere within it.
pub(crate) fn of_encounters(chain: &Chain, gaps: &[Piece]) -> Distribution {
    let mut gaps: Vec<_> = gaps
        .iter()
        .filter(|gap| gap.mass > 0.0)
        .map(|gap| (gap.from.midpoint(gap.to), gap.mass))
        .collect();
    gaps.sort_by(|a, b| b.0.total_cmp(&a.0));
    // Summed from the longest down, so that the tail loses no digits.
    let mut longer = 0.0;
    for gap in &mut gaps {
        longer += gap.1;
        gap.1 = longer;
    }
    // A wait of 0 to gap − 1 on the grid is spread half a microsecond to either side.
    let seconds = |wait: f64| (wait - 0.5 + chain.lag) / MICROS_A_SECOND;
    let (mut wait, mut share) = (0.0, 0.0);
    let mut knots = vec![(seconds(0.0), 0.0)];
    for (gap, longer) in gaps.into_iter().rev().filter(|gap| gap.0 > 0.0) {
        share += longer * (gap - wait) / chain.intervals.interval;
        wait = gap;
        knots.push((seconds(wait), share));
    }
    Distribution::from_curve(knots)
}
