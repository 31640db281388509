//! Neighbours that linger near the target, and so make one run's crowd thinner or thicker.

/// A lingering neighbour is never taken to overlap a larger share of the events than this.
const SUREST_RECURRENCE: f64 = 0.9;
/// Below this correlation, one density of the crowd is as good as two.
const NEGLIGIBLE_CORRELATION: f64 = 1e-4;

/// The load on the channel where an overlap usually happens, as a multiple of the mean load.
///
/// A crowd that is on one channel of three has all its load there, and all its correlation.
pub(crate) fn unevenness(loads: impl Iterator<Item = f64> + Clone) -> f64 {
    let sum: f64 = loads.clone().sum();
    let channels = loads.clone().count() as f64;
    if sum > 0.0 { channels * loads.map(|load| (load / sum).powi(2)).sum::<f64>() } else { 1.0 }
}

/// The chance that a lingering neighbour overlaps an event, in a crowd of this load and correlation.
pub(crate) fn lingering_recurrence(load: f64, correlation: f64) -> f64 {
    (correlation.ln_1p() / load).clamp(0.0, SUREST_RECURRENCE)
}

/// Two (chance, density) pairs that give a crowd with this `load` this correlation.
///
/// A Poisson number of neighbours linger nearby, and each overlaps an event with some chance.
/// These are the nodes of the Gauss rule for that number.
pub(crate) fn load_factors(load: f64, correlation: f64) -> Vec<(f64, f64)> {
    let recurrence = lingering_recurrence(load, correlation);
    if correlation < NEGLIGIBLE_CORRELATION {
        return vec![(1.0, 1.0)];
    }
    let lingering = load / recurrence;
    // For a Poisson mean λ, the nodes are λ + ½ ± √(λ + ¼).
    let root = (lingering + 0.25).sqrt();
    let nodes = [-1.0, 1.0].map(|side: f64| {
        let weight = (1.0 - side * 0.5 / root) / 2.0;
        let neighbours = lingering + 0.5 + side * root;
        (weight, (1.0 - recurrence).powf(neighbours))
    });
    // Scaled so that the mean chance of a clear event is exactly right.
    let scale = f64::exp(-load) / nodes.iter().map(|(weight, clear)| weight * clear).sum::<f64>();
    nodes.map(|(weight, clear)| (weight, (-(clear * scale).ln() / load).max(0.0))).to_vec()
}
