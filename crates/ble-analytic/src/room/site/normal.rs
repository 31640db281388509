//! The standard normal distribution, from tables.

use ble_phy::{Decibels, chance_of_keeping};

use crate::room::quantiles::{midpoints, normal};

/// The table has 2 to this power quantiles.
pub(super) const QUANTILE_BITS: u32 = 12;
const QUANTILES: usize = 1 << QUANTILE_BITS;
/// So many at either end are too far apart to stand for what lies between them.
const OUTER: usize = 8;
/// No draw is taken to lie further from zero than so many deviations. One in 26 million does.
pub(super) const REACH: f64 = 5.5;
/// The chances are tabled at so many values for each deviation.
const STEPS: f64 = 128.0;
/// Strengths that differ by less than so many dB are equal.
pub(super) const TIE: f64 = 1e-9;

pub(super) struct Normal {
    /// Equally likely values, in rising order.
    pub(super) quantiles: Vec<f64>,
    /// The chance of a draw below each value from minus [`REACH`] on.
    below: Vec<f64>,
}

impl Normal {
    pub(super) fn new() -> Self {
        let values = (0..=(2.0 * REACH * STEPS) as usize + 1).map(|it| it as f64 / STEPS - REACH);
        Self {
            quantiles: midpoints(QUANTILES).map(normal).collect(),
            below: values.map(|it| chance_of_keeping(Decibels(it), Decibels(1.0))).collect(),
        }
    }

    #[inline]
    pub(super) fn quantile(&self, fraction: f64) -> f64 {
        let place = (fraction * QUANTILES as f64) as usize;
        let is_inner = (OUTER..QUANTILES - OUTER).contains(&place);
        if is_inner { self.quantiles[place] } else { normal(fraction) }
    }

    /// The chance that a draw with this `deviation` is below a `value`.
    #[inline]
    pub(super) fn below(&self, value: f64, deviation: f64) -> f64 {
        if value.abs() >= REACH * deviation {
            return f64::from(value > TIE);
        }
        let place = (value / deviation + REACH) * STEPS;
        let step = place as usize;
        self.below[step] + (place - step as f64) * (self.below[step + 1] - self.below[step])
    }
}
