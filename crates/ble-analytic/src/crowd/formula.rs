//! The crowd formula of Shen, Jiang, Fan and Guo.

use super::interferer::Interferer;
use crate::markov::MarkovChain;

/// Keeps a whole quotient from being rounded down to the number below.
const ROUNDING: f64 = 1e-9;

/// The mean latency in a crowd, from the mean `alone`.
///
/// For a periodic target it leaves out the periodic neighbours of its own interval, whose
/// collisions never end.
pub(crate) fn mean(markov: &MarkovChain, interferers: &[Interferer<'_>], alone: f64) -> f64 {
    let intervals = markov.intervals;
    // The chance of no collision, and the loads of the target's own interval and of all intervals.
    let mut clear = 1.0;
    let mut same = 0.0;
    let mut all = 0.0;
    for interferer in interferers {
        let theirs = interferer.kind.intervals;
        let count = interferer.kind.count * interferer.shared;
        let is_same = theirs.interval == intervals.interval;
        if !(is_same && intervals.is_periodic() && theirs.is_periodic()) {
            // The paper works in continuous time, where an overlap is 1 µs wider than on the grid.
            let overlap = ((interferer.width + 1.0) / theirs.interval).min(1.0);
            clear *= (1.0 - overlap).powf(count);
            all += count * overlap;
            same += if is_same { count * overlap } else { 0.0 };
        }
    }
    if all == 0.0 {
        return alone;
    }
    // Kac's lemma: the mean number of events from one that is heard to the next.
    let gamma = 1.0 / markov.events_heard();
    // The earlier of two uniform indexes is k for 2(m − k) + 1 of their m² pairs.
    let m = intervals.m as f64;
    let returns = (1..=intervals.m)
        .map(|k| (2.0 * (m - k as f64) + 1.0) * (k as f64 / gamma + ROUNDING).floor());
    let lasting = gamma * intervals.interval * returns.sum::<f64>() / (m * m);
    alone + (1.0 - clear) * (gamma * intervals.interval + same / all * lasting) / clear
}
