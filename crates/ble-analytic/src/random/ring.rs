//! Slices and rotations of a function on the ring: the scanner's cycle, cut into cells.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

/// So many cells are worked on together, which keeps them in the cache.
const TILE: usize = 512;

/// Cuts a range of cells into tiles.
pub(super) fn tiles(cells: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    cells.clone().step_by(TILE).map(move |start| start..cells.end.min(start + TILE))
}

/// The same cells, as ranges that are rising and apart.
pub(super) fn union(mut ranges: Vec<Range<usize>>) -> Vec<Range<usize>> {
    ranges.retain(|range| !range.is_empty());
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|next, last| {
        let meets = next.start <= last.end;
        if meets {
            last.end = last.end.max(next.end);
        }
        meets
    });
    ranges
}

/// So many values from `start` on. If they pass the ring's end, they are copied to `seam`.
#[inline(always)]
pub(super) fn stretch_of<'a>(
    values: &'a [f64],
    start: usize,
    length: usize,
    seam: &'a mut Vec<f64>,
) -> &'a [f64] {
    let mut start = start % values.len();
    if let Some(whole) = values.get(start..start + length) {
        return whole;
    }
    seam.clear();
    while seam.len() < length {
        seam.extend_from_slice(&values[start..values.len().min(start + length - seam.len())]);
        start = 0;
    }
    seam
}

/// Adds to each cell of `out` the value that lies `shift` cells behind it, times a factor.
pub(super) fn add_turned(out: &mut [f64], factor: f64, values: &[f64], shift: usize) {
    let (low, high) = out.split_at_mut(shift % values.len());
    let (early, late) = values.split_at(high.len());
    vectorised(
        #[inline(always)]
        || {
            for (out, values) in [(low, late), (high, early)] {
                for (out, value) in out.iter_mut().zip(values) {
                    *out += factor * value;
                }
            }
        },
    );
}

/// Compiles `work` for the widest vectors that the processor has. Only what is inlined into it
/// gains, so its loops are `for` loops.
///
/// That changes no bit of a result, since the compiler neither reorders sums nor fuses products.
pub(super) fn vectorised(work: impl FnOnce()) {
    struct Inlined<F>(F);

    impl<F: FnOnce()> WithSimd for Inlined<F> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) {
            (self.0)();
        }
    }

    Arch::new().dispatch(Inlined(work));
}
