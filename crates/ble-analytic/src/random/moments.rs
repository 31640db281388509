//! Probability with the first moments of a time.

use std::ops::Range;

use statrs::distribution::{Beta, ContinuousCDF, Normal};

use crate::markov::MOST_PDUS;
use crate::pieces::Piece;

/// The mass and four moments.
pub(super) const ORDERS: usize = 5;
/// Pascal's triangle, up to that order.
pub(super) const BINOMIAL: [[f64; ORDERS]; ORDERS] = [
    [1.0, 0.0, 0.0, 0.0, 0.0],
    [1.0, 1.0, 0.0, 0.0, 0.0],
    [1.0, 2.0, 1.0, 0.0, 0.0],
    [1.0, 3.0, 3.0, 1.0, 0.0],
    [1.0, 4.0, 6.0, 4.0, 1.0],
];
/// A peak is cut this many standard deviations out.
const REACH: f64 = 4.5;
/// A peak with a smaller standard deviation is narrower than the 1 µs grid, and stays in one piece.
const NARROW: f64 = 0.5;
/// The kurtosis of a normal distribution.
const NORMAL_KURTOSIS: f64 = 3.0;
/// A beta distribution is used only if the sum of its two shape parameters lies in this range.
/// Below it the peak is nearly two points, and above it nearly normal.
const BETA_SHAPES: Range<f64> = 0.1..200.0;

/// A beta distribution that is laid over a span of time.
struct ScaledBeta {
    beta: Beta,
    start: f64,
    length: f64,
}

/// The mass times the mean of each power of the time.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Moments(pub(super) [f64; ORDERS]);

impl Moments {
    /// A mass of 1 at one time.
    pub(super) fn at(time: f64) -> Self {
        Self(std::array::from_fn(|order| time.powi(order as i32)))
    }

    /// The times 0, `pitch` and twice that, with these chances.
    pub(super) fn of_places(chances: [f64; MOST_PDUS], pitch: f64) -> Self {
        let mut sum = Self::default();
        (0..MOST_PDUS).for_each(|place| sum.add(chances[place], Self::at(place as f64 * pitch)));
        sum
    }

    pub(super) fn add(&mut self, weight: f64, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own += weight * other);
    }

    /// The sum of two independent times.
    pub(super) fn plus(self, other: Self) -> Self {
        Self(std::array::from_fn(|order| {
            (0..=order).map(|k| BINOMIAL[order][k] * self.0[k] * other.0[order - k]).sum()
        }))
    }

    pub(super) fn mass(self) -> f64 {
        let Self([mass, ..]) = self;
        mass
    }

    pub(super) fn mean(self) -> f64 {
        let Self([mass, first, ..]) = self;
        first / mass
    }

    pub(super) fn variance(self) -> f64 {
        let Self([mass, _, second, ..]) = self;
        (second / mass - self.mean().powi(2)).max(0.0)
    }

    /// The beta distribution with all four moments, if there is one.
    fn beta(self) -> Option<ScaledBeta> {
        let central = self.plus(Self::at(-self.mean())).0.map(|moment| moment / self.mass());
        let [_, _, variance, third, fourth] = central;
        let skew = third / variance.powf(1.5);
        let excess = fourth / variance.powi(2) - NORMAL_KURTOSIS;
        // The method of moments for a beta distribution with four parameters. `sum` is α + β.
        let sum = 3.0 * (excess - skew * skew + 2.0) / (1.5 * skew * skew - excess);
        let root = (((sum + 2.0) * skew).powi(2) + 16.0 * (sum + 1.0)).sqrt();
        let alpha = sum / 2.0 * (1.0 - (sum + 2.0) * skew / root);
        let length = variance.sqrt() * root / 2.0;
        let beta = Beta::new(alpha, sum - alpha)
            .ok()
            .filter(|_| BETA_SHAPES.contains(&sum) && length.is_finite())?;
        Some(ScaledBeta { beta, start: self.mean() - length * alpha / sum, length })
    }

    /// Spreads the mass about `origin` in `count` pieces. Without `is_shaped`, only the mean and
    /// the variance are known.
    pub(super) fn spread(self, origin: f64, is_shaped: bool, count: usize, into: &mut Vec<Piece>) {
        let mass = self.mass();
        let mean = self.mean();
        let deviation = self.variance().sqrt();
        if count == 1 || deviation < NARROW {
            // One flat piece of the same variance.
            let half = deviation * 3_f64.sqrt();
            return into.push(Piece { from: origin + mean - half, to: origin + mean + half, mass });
        }
        let beta = self.beta().filter(|_| is_shaped);
        let normal = Normal::standard();
        let mut from = mean - REACH * deviation;
        let mut to = mean + REACH * deviation;
        if let Some(ScaledBeta { start, length, .. }) = beta {
            from = from.max(start);
            to = to.min(start + length);
        }
        let below = |time: f64| match &beta {
            Some(ScaledBeta { beta, start, length }) => {
                beta.cdf(((time - start) / length).clamp(0.0, 1.0))
            }
            None => normal.cdf((time - mean) / deviation),
        };
        let edge = |place: usize| from + (to - from) * place as f64 / count as f64;
        let first = into.len();
        let mut before = 0.0;
        for place in 1..=count {
            // The first and last pieces also take what lies beyond the cut.
            let upto = if place == count { 1.0 } else { below(edge(place)) };
            into.push(Piece {
                from: edge(place - 1),
                to: edge(place),
                mass: mass * (upto - before),
            });
            before = upto;
        }
        // Flat pieces move the mean a little, and the mean is known exactly.
        let moved: f64 = into[first..]
            .iter()
            .map(|piece| piece.mass / mass * piece.from.midpoint(piece.to))
            .sum();
        for piece in &mut into[first..] {
            piece.from += origin + mean - moved;
            piece.to += origin + mean - moved;
        }
    }
}
