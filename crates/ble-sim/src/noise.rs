//! How far chance alone can move what a sample shows.

use ble_des_core::Bounded;
use statrs::distribution::{ContinuousCDF, StudentsT};

/// Half of a 95% interval, in standard errors.
pub const Z_95: f64 = 1.96;

/// With more runs than this, Student's interval is as good as the normal one.
const MANY_RUNS: u64 = 500;
/// The share of a distribution that lies below the upper end of its 95% interval.
const UPPER_END: f64 = 0.975;

/// How many times wider an interval must be, for taking its spread from only so many runs.
pub fn widening(runs: u64) -> f64 {
    match StudentsT::new(0.0, 1.0, runs.saturating_sub(1) as f64) {
        Ok(student) if runs <= MANY_RUNS => student.inverse_cdf(UPPER_END) / Z_95,
        _ => 1.0,
    }
}

/// Wilson's interval of `errors` standard errors, for a share of so many trials.
pub fn share_interval(share: f64, trials: u64, errors: f64) -> Bounded {
    let prior = errors * errors / trials as f64;
    let half = (prior * (share * (1.0 - share) + prior / 4.0)).sqrt();
    let end = |side: f64| (share + prior / 2.0 + side * half) / (1.0 + prior);
    Bounded { value: share, low: end(-1.0).clamp(0.0, share), high: end(1.0).clamp(share, 1.0) }
}

/// The interval of `errors` standard errors, for a count whose variance is `dispersion` times its
/// mean. It is Byar's form of the mid-p interval of a Poisson count, which holds for a few too.
pub(crate) fn count_interval(count: f64, dispersion: f64, errors: f64) -> Bounded {
    let middle = count / dispersion + 0.5;
    let end = |side: f64| {
        let root = 1.0 - 1.0 / (9.0 * middle) + side * errors / (3.0 * middle.sqrt());
        dispersion * middle * root.max(0.0).powi(3)
    };
    // With no count, the mid-p interval ends where the chance of none is twice its tail.
    let high = end(1.0).max(count + dispersion * errors * errors * NONE_SEEN);
    Bounded { value: count, low: end(-1.0).min(count), high }
}

/// Makes that end 3.0 at 95%.
const NONE_SEEN: f64 = 0.78;

/// The ranks, from 1, of a quantile and of the ends of its interval, among so many independent
/// values. The interval is the binomial one, by the normal law with its first term for skew.
pub(crate) fn quantile_ranks(share: f64, count: f64, errors: f64) -> Bounded {
    let reach = errors * (count * share * (1.0 - share)).sqrt();
    let skew = (errors * errors - 1.0) * (1.0 - 2.0 * share) / 6.0;
    // The term for skew is too strong on the short side of a very small count.
    let below = reach - skew.min(reach / 2.0);
    let above = reach + skew.max(-reach / 2.0);
    let middle = count * share;
    Bounded {
        value: middle,
        low: (middle - below + 0.5).floor(),
        high: (middle + above + 0.5).ceil(),
    }
}

/// The fewest runs that bound a quantile on both sides, at 95% confidence.
pub fn runs_for_quantile(share: f64) -> u64 {
    let is_bounded = |runs: u64| {
        let ranks = quantile_ranks(share, runs as f64, Z_95);
        ranks.low >= 1.0 && ranks.high <= runs as f64
    };
    // Each bit of the most runs that are too few, from the highest down.
    let bits = (0..u64::BITS - 1).rev().map(|bit| 1 << bit);
    bits.fold(0, |too_few, bit| if is_bounded(too_few + bit) { too_few } else { too_few + bit }) + 1
}

/// The standard error of a share of so many trials.
pub fn share_error(share: f64, trials: u64) -> f64 {
    (share * (1.0 - share) / trials as f64).sqrt()
}

/// Minus the logarithm of Chernoff's bound on the chance that a share lies as far from `chance` as
/// `seen` does. Unlike a standard error, it holds for rare events too.
pub fn surprise(seen: f64, chance: f64, trials: u64) -> f64 {
    let term = |seen: f64, chance: f64| if seen > 0.0 { seen * (seen / chance).ln() } else { 0.0 };
    trials as f64 * (term(seen, chance) + term(1.0 - seen, 1.0 - chance))
}

/// How far a sample's distribution strays from the true one, but for a chance of `false_alarm`, by
/// the Dvoretzky–Kiefer–Wolfowitz inequality.
pub fn distribution_band(samples: u64, false_alarm: f64) -> f64 {
    ((2.0 / false_alarm).ln() / (2.0 * samples as f64)).sqrt()
}
