//! How many runs a precision takes. Each stage follows from the runs before it alone, so the
//! result is the same on any number of threads.

use ble_gap::params::Setup;
use ble_sim::noise::Z_95;
use ble_sim::{Ratio, Tally};

/// Enough to meet the slow runs that a smaller sample's error would leave out.
pub(super) const FIRST_RUNS: u64 = 2_000;
/// A run of a site tries many devices, so these show the spread of its share found.
const FIRST_RUNS_OF_SITE: u64 = 100;
/// Fewer discovered runs say too little about their spread.
pub(super) const FEWEST_DISCOVERED: u64 = 100;
/// A stage adds at least a tenth, and at most this many times the runs so far.
const MOST_GROWTH: u64 = 8;
/// If no trial of n has failed, the chance of a failure may still be this over n, at 95% confidence.
const RULE_OF_THREE: f64 = 3.0;

/// The runs that a point gets, whatever the precision.
pub(super) fn first_runs(setup: &Setup) -> u64 {
    if setup.is_site() { FIRST_RUNS_OF_SITE } else { FIRST_RUNS }
}

/// Half of the 95% interval of the mean, relative to it, once that can be told. At a site, it is
/// that of the share of devices found, by the deadline at which that is least sure.
pub(super) fn reached(tally: &Tally, setup: &Setup) -> Option<f64> {
    if setup.is_site() {
        let relative = |found: &Ratio| {
            let margin = Z_95 * found.error(tally.runs())?;
            let margin = margin.max(RULE_OF_THREE / found.trials as f64);
            (found.hits >= FEWEST_DISCOVERED.into()).then(|| margin / found.share())
        };
        return tally.pooled()?.found_within.iter().filter_map(relative).reduce(f64::max);
    }
    let (mean, error) = (tally.mean()?, tally.standard_error()?);
    (tally.discovered() >= FEWEST_DISCOVERED)
        .then(|| if error == 0.0 { 0.0 } else { Z_95 * error / mean })
}

/// About how many runs are needed in all. A point that is hardly ever discovered gets `usual`.
pub(super) fn needed(tally: &Tally, setup: &Setup, wanted: f64, usual: u64) -> u64 {
    match reached(tally, setup) {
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
