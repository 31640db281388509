//! Takes a function on the ring to a finer or a coarser grid.

use std::ops::Range;

/// Calls `visit` with each run of fine cells that lies between the centres of two coarse ones,
/// those two, and how far towards the second the run starts.
#[inline(always)]
pub(super) fn between_centres(
    fine: usize,
    coarse: usize,
    mut visit: impl FnMut(Range<usize>, [usize; 2], f64),
) {
    let ratio = coarse as f64 / fine as f64;
    let unit = 2 * coarse;
    // `past` is the first fine cell past the next centre. It advances by `stride`, and by one more
    // when the remainder `rest` carries, which saves a division for each centre.
    let mut past = (fine + coarse - 1) / unit;
    let mut rest = (fine + coarse - 1) % unit;
    let stride = fine / coarse;
    let more = 2 * (fine % coarse);
    let mut from = 0;
    for after in 0..=coarse {
        let before = after.checked_sub(1).unwrap_or(coarse - 1);
        // A cell's centre is half a cell past its start. This is from the coarse centre `before` to
        // the centre of the fine cell `from`, in coarse cells.
        let start = (from as isize as f64 + 0.5) * ratio + 0.5 - after as isize as f64;
        visit(from..past.min(fine), [before, if after < coarse { after } else { 0 }], start);
        let carries = rest + more >= unit;
        from = past;
        past += stride + usize::from(carries);
        rest = rest + more - if carries { unit } else { 0 };
    }
}

/// Adds a coarse function to a fine one, in straight lines between its centres.
pub(super) fn add_interpolated(coarse: &[f64], fine: &mut [f64]) {
    if coarse.len() == fine.len() {
        return fine.iter_mut().zip(coarse).for_each(|(fine, coarse)| *fine += coarse);
    }
    let ratio = coarse.len() as f64 / fine.len() as f64;
    between_centres(fine.len(), coarse.len(), |cells, [before, after], start| {
        let low = coarse[before];
        let rise = coarse[after] - coarse[before];
        for (place, value) in (0_i32..).zip(&mut fine[cells]) {
            *value += low + rise * (start + ratio * f64::from(place));
        }
    });
}

/// A fine function on a coarser grid, with the same mass and centre of mass.
pub(super) fn gathered(fine: &[f64], cells: usize) -> Vec<f64> {
    if fine.len() == cells {
        return fine.to_vec();
    }
    let ratio = cells as f64 / fine.len() as f64;
    let mut coarse = vec![0.0; cells];
    between_centres(fine.len(), cells, |run, [before, after], start| {
        let mut sum = 0.0;
        let mut moment = 0.0;
        // The sum of the running sums, from the far end, weights each value by its place.
        for value in fine[run].iter().rev() {
            moment += sum;
            sum += value;
        }
        let onward = sum * start + moment * ratio;
        coarse[before] += ratio * (sum - onward);
        coarse[after] += ratio * onward;
    });
    coarse
}
