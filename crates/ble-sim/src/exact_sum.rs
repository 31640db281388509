//! A sum of floats that does not depend on their order.

use serde::{Deserialize, Serialize};

const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
const EXPONENT_MASK: u64 = 0x7FF;

/// A float is a whole number times a power of two. The whole numbers of each power are summed as
/// integers, so nothing is rounded until the sum is read.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct ExactSum {
    /// Each biased exponent that has occurred, rising, with the sum of its whole numbers.
    terms: Vec<(u16, i128)>,
}

impl ExactSum {
    /// The sum of one finite value.
    pub(crate) fn of(value: f64) -> Self {
        let bits = value.to_bits();
        let exponent = (bits >> FRACTION_BITS & EXPONENT_MASK) as u16;
        // All but the very smallest floats have a leading 1 that is not stored.
        let leading = u64::from(exponent > 0) << FRACTION_BITS;
        let whole = i128::from(leading | (bits % (1 << FRACTION_BITS)));
        Self { terms: vec![(exponent.max(1), if value < 0.0 { -whole } else { whole })] }
    }

    pub(crate) fn add(&mut self, other: &Self) {
        for &(exponent, whole) in &other.terms {
            match self.terms.binary_search_by_key(&exponent, |term| term.0) {
                Ok(place) => self.terms[place].1 = self.terms[place].1.saturating_add(whole),
                Err(place) => self.terms.insert(place, (exponent, whole)),
            }
        }
    }

    pub(crate) fn value(&self) -> f64 {
        let term = |&(exponent, whole): &(u16, i128)| {
            let power = f64::from_bits(u64::from(exponent) << FRACTION_BITS);
            whole as f64 * f64::EPSILON * power
        };
        self.terms.iter().map(term).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum(values: &[f64]) -> ExactSum {
        let mut sum = ExactSum::default();
        values.iter().for_each(|value| sum.add(&ExactSum::of(*value)));
        sum
    }

    #[test]
    fn one_value_is_kept_to_the_bit() {
        for value in [0.0, 1.0, -0.1, 1e100, 1e-200, 5e-324, 123_456.789] {
            assert_eq!(ExactSum::of(value).value(), value);
        }
    }

    #[test]
    fn the_order_does_not_matter() {
        // A plain sum gives 0 in the first order, and 1 in the second.
        assert_eq!(sum(&[1e30, 1.0, -1e30]), sum(&[1e30, -1e30, 1.0]));
        assert_eq!(sum(&[1e30, 1.0, -1e30]).value(), 1.0);
    }
}
