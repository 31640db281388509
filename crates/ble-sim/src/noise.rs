//! How far chance alone can move what a sample shows.

/// Half of a 95% interval, in standard errors.
pub const Z_95: f64 = 1.96;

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
