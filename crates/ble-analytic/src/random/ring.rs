//! The one hot loop: adds a turned copy of a function on the ring.

use pulp::{Arch, Simd, WithSimd};

/// What the copy is multiplied by.
#[derive(Clone, Copy)]
pub(super) enum Factor<'a> {
    Constant(f64),
    /// One for each cell that is added to.
    Each(&'a [f64]),
}

/// Adds to each cell of `out` the value that lies `shift` cells behind it, times a factor.
///
/// Vector instructions change no bit here, since each cell is worked on alone.
pub(super) fn add_turned(out: &mut [f64], factor: Factor<'_>, values: &[f64], shift: usize) {
    Arch::new().dispatch(Turned { out, factor, values, shift });
}

struct Turned<'a> {
    out: &'a mut [f64],
    factor: Factor<'a>,
    values: &'a [f64],
    shift: usize,
}

impl WithSimd for Turned<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let shift = self.shift % self.out.len();
        let (low, high) = self.out.split_at_mut(shift);
        let (early, late) = self.values.split_at(self.values.len() - shift);
        for (start, out, values) in [(0, low, late), (shift, high, early)] {
            match self.factor {
                Factor::Constant(factor) => {
                    for (out, value) in out.iter_mut().zip(values) {
                        *out += factor * value;
                    }
                }
                Factor::Each(factors) => {
                    for ((out, value), factor) in out.iter_mut().zip(values).zip(&factors[start..])
                    {
                        *out += factor * value;
                    }
                }
            }
        }
    }
}
