//! Evenly spread values that stand for a distribution.

use statrs::function::erf::erfc_inv;
use std::f64::consts::SQRT_2;

/// The fractional parts of its multiples spread evenly, however many are taken.
pub(super) const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;
/// A quantile is kept this far from 0 and 1, where a normal draw is infinite.
const OUTERMOST: f64 = 1e-15;

/// A quantile of the standard normal distribution.
pub(super) fn normal(quantile: f64) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * quantile.clamp(OUTERMOST, 1.0 - OUTERMOST))
}

/// The middles of so many equal parts of the range from 0 to 1.
pub(super) fn midpoints(count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |index| (index as f64 + 0.5) / count as f64)
}
