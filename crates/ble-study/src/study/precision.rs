//! How many runs a precision takes. Each stage follows from the runs before it alone, so the
//! result is the same on any number of threads.

use ble_sim::Tally;
use ble_sim::noise::Z_95;

/// Enough to meet the slow runs that a smaller sample's error would leave out.
pub(super) const FIRST_RUNS: u64 = 2_000;
/// Fewer discovered runs say too little about their spread.
pub(super) const FEWEST_DISCOVERED: u64 = 100;
/// A stage adds at least a tenth, and at most this many times the runs so far.
const MOST_GROWTH: u64 = 8;

/// Half of the 95% interval of the mean, relative to it, once that can be told.
pub(super) fn reached(tally: &Tally) -> Option<f64> {
    let (mean, error) = (tally.mean()?, tally.standard_error()?);
    (tally.discovered() >= FEWEST_DISCOVERED)
        .then(|| if error == 0.0 { 0.0 } else { Z_95 * error / mean })
}

/// About how many runs are needed in all. A point that is hardly ever discovered gets `usual`.
pub(super) fn needed(tally: &Tally, wanted: f64, usual: u64) -> u64 {
    match reached(tally) {
        Some(reached) if reached <= wanted => tally.runs(),
        Some(reached) => ((tally.runs() as f64 * (reached / wanted).powi(2) * 1.02) as u64)
            .max(tally.runs() + tally.runs() / 10),
        None => usual.max(tally.runs()),
    }
}

/// Where the next stage ends.
pub(super) fn next_stage(tally: &Tally, needed: u64) -> u64 {
    needed.min(tally.runs() * MOST_GROWTH)
}
