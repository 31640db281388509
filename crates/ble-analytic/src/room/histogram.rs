//! Masses by their time, in bins that widen with it.

use std::iter::{once, repeat_n};

use super::lattice::Shifts;
use crate::Distribution;
use crate::units::MICROS_A_SECOND;

/// Bins are all alike below this time, in microseconds.
const KNEE: f64 = 16_384.0;
/// An octave has 2 to this power bins.
const BITS: u32 = 7;
/// A decay is followed until this much of it is left.
const SPENT: f64 = 1e-7;
/// A share that is closer to 1 than this has lost the rest only to rounding and to spent decays.
const ROUNDING: f64 = 10.0 * SPENT;

/// The first bin holds time zero alone.
#[derive(Debug, Clone, Default)]
pub(super) struct Histogram {
    pub(super) bins: Vec<f64>,
}

/// A float's exponent and leading bits, read as an integer, grow about as its logarithm does.
fn rank(time: f64) -> u64 {
    (time + KNEE).to_bits() >> (f64::MANTISSA_DIGITS - 1 - BITS)
}

fn bin(time: f64) -> usize {
    if time > 0.0 { (rank(time) - rank(0.0)) as usize + 1 } else { 0 }
}

/// A share that is at least 0, and exactly 1 if it is nearly so.
pub(super) fn rounded(share: f64) -> f64 {
    if share > 1.0 - ROUNDING { 1.0 } else { share.max(0.0) }
}

/// When a bin ends.
pub(super) fn end(bin: usize) -> f64 {
    f64::from_bits((rank(0.0) + bin as u64) << (f64::MANTISSA_DIGITS - 1 - BITS)) - KNEE
}

impl Histogram {
    /// No bin is wider than this share of its time, plus [`Self::LEAST_WIDTH_S`].
    pub(super) const RELATIVE_WIDTH: f64 = 1.0 / (1 << BITS) as f64;
    pub(super) const LEAST_WIDTH_S: f64 = KNEE / (1 << BITS) as f64 / MICROS_A_SECOND;

    #[inline]
    pub(super) fn add(&mut self, time: f64, mass: f64) {
        let bin = bin(time);
        if bin >= self.bins.len() {
            self.bins.resize(bin + 1, 0.0);
        }
        self.bins[bin] += mass;
    }

    /// Adds a mass that decays at this `rate` from `start` up to `last`, and tells in how many
    /// bins.
    pub(super) fn add_decay(&mut self, start: f64, mass: f64, rate: f64, last: f64) -> usize {
        let last = last.min(start - SPENT.ln() / rate).max(start);
        // Makes sure that all the bins exist.
        self.add(last, 0.0);
        let bins = bin(start)..bin(last) + 1;
        let mut left = mass;
        for bin in bins.clone() {
            let after = mass * (-rate * (end(bin).min(last) - start)).exp();
            self.bins[bin] += left - after;
            left = after;
        }
        bins.len()
    }

    /// Makes each bin hold all up to its end.
    #[must_use]
    pub(super) fn accumulated(mut self) -> Cumulative {
        (1..self.bins.len()).for_each(|bin| self.bins[bin] += self.bins[bin - 1]);
        Cumulative(self.bins)
    }
}

/// The mass up to the end of each bin.
#[derive(Debug, Clone, Default)]
pub(super) struct Cumulative(pub(super) Vec<f64>);

impl Cumulative {
    pub(super) fn at(&self, bin: usize) -> f64 {
        self.0.get(bin).or(self.0.last()).copied().unwrap_or(0.0)
    }

    pub(super) fn total(&self) -> f64 {
        self.at(usize::MAX)
    }

    /// The time by which this share of the total has come.
    pub(super) fn quantile(&self, share: f64) -> f64 {
        let bin = self.0.partition_point(|mass| *mass < share * self.total());
        end(bin.saturating_sub(1)).midpoint(end(bin))
    }

    /// The sum of mass times time.
    pub(super) fn moment(&self) -> f64 {
        let each = self.0.windows(2).enumerate();
        each.map(|(bin, pair)| (pair[1] - pair[0]) * end(bin).midpoint(end(bin + 1))).sum()
    }

    /// Joins each bin's value with another's.
    pub(super) fn combine(&mut self, other: &Self, join: impl Fn(f64, f64) -> f64) {
        self.0.resize(self.0.len().max(other.0.len()), self.total());
        self.0.iter_mut().enumerate().for_each(|(bin, own)| *own = join(*own, other.at(bin)));
    }
}

/// A distribution that was averaged over the shifts of a lattice.
pub(super) struct Curve {
    pub(super) distribution: Distribution,
    /// The largest standard error of any of its shares.
    pub(super) error: f64,
}

impl Curve {
    /// What refining a lattice brings down. A share may be twice as far off as a mean.
    pub(super) fn refinement_error(&self) -> f64 {
        self.error / 2.0
    }
}

impl<T> Shifts<T> {
    /// The mean of the shifts' curves, and its largest standard error. `of` gives a shift's masses,
    /// and the whole that they are shares of.
    pub(super) fn curve(&self, of: impl Fn(&T) -> (&Cumulative, f64)) -> Curve {
        let masses = self.each.iter().map(|it| of(it).0);
        let bins = masses.map(|it| it.0.len()).max().unwrap_or(0);
        let share = |bin: usize| self.ratio(|it| of(it).0.at(bin), |it| of(it).1);
        let top = rounded(share(usize::MAX).mean);
        let (shares, errors): (Vec<_>, Vec<_>) =
            (0..bins).map(share).map(|it| (it.mean, it.error)).unzip();
        let knot = |(bin, share)| (end(bin) / MICROS_A_SECOND, rounded(share).min(top));
        let knots = once((0.0, 0.0)).chain(rising(&shares).enumerate().map(knot));
        Curve {
            distribution: Distribution::from_curve(knots.collect()),
            error: errors.into_iter().fold(0.0, f64::max),
        }
    }
}

/// The nearest shares that never fall, by pooling adjacent violators. Thinning and subtracted terms
/// make a sum overshoot for a moment, which must not be kept as a step.
fn rising(shares: &[f64]) -> impl Iterator<Item = f64> {
    struct Level {
        share: f64,
        time: f64,
        bins: usize,
    }
    let mut levels: Vec<Level> = Vec::new();
    for (bin, &share) in shares.iter().enumerate() {
        let mut own = Level { share, time: end(bin + 1) - end(bin), bins: 1 };
        while let Some(higher) = levels.pop_if(|it| it.share > own.share) {
            own.time += higher.time;
            own.bins += higher.bins;
            own.share += (higher.share - own.share) * higher.time / own.time;
        }
        levels.push(own);
    }
    levels.into_iter().flat_map(|it| repeat_n(it.share, it.bins))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decay_keeps_its_mass_and_mean() {
        let mut histogram = Histogram::default();
        histogram.add(0.0, 0.25);
        histogram.add_decay(3e5, 0.75, 1e-6, f64::MAX);
        let sums = histogram.accumulated();
        assert_eq!(sums.at(0), 0.25);
        assert!((sums.total() - 1.0).abs() < 1e-6 && (sums.moment() / 975e3 - 1.0).abs() < 1e-4);
    }
}
