//! Fractions for the many lesser draws of a history, which are more than a lattice has coordinates.

use crate::room::lattice::Coordinates;

/// The golden ratio's fractional part in 64 bits, which is the step of SplitMix64.
const STEP: u64 = 0x9e37_79b9_7f4a_7c15;
/// Its shifts and multipliers.
const ROUNDS: [(u32, u64); 2] = [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb)];

/// A fixed scramble of one coordinate of the lattice.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Scramble(u64);

impl Scramble {
    pub(super) fn of(point: &mut Coordinates) -> Self {
        Self(point.minor().to_bits()).branch(0)
    }

    /// Another, which is always the same for one `index`.
    #[inline]
    pub(super) fn branch(self, index: u64) -> Self {
        let start = self.0.wrapping_add(index.wrapping_mul(STEP));
        Self(
            ROUNDS
                .iter()
                .fold(start, |bits, &(shift, by)| (bits ^ (bits >> shift)).wrapping_mul(by)),
        )
    }

    /// A number below 2 to the power of `bits`.
    #[inline]
    pub(super) fn leading(self, bits: u32) -> usize {
        (self.0 >> (u64::BITS - bits)) as usize
    }

    /// The next fraction, from 0 up to 1.
    #[inline]
    pub(super) fn fraction(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(STEP);
        let digits = self.branch(0).0 >> (u64::BITS - f64::MANTISSA_DIGITS);
        digits as i64 as f64 / (1_u64 << f64::MANTISSA_DIGITS) as f64
    }
}
