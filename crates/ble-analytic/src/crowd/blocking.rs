//! Periodic neighbours that keep step with a periodic target, and so block it for ever or never.

use std::ops::Range;

use ble_gap::params::Advertiser;

use super::interferer::Interferer;
use crate::markov::arcs;
use crate::units::micros;

/// Which of the target's PDUs such neighbours block.
pub(super) struct Blocking {
    /// For each set of its PDUs, a bit each, the chance that exactly that set stays clear.
    pub(super) clear: Vec<f64>,
    /// The chance that one neighbour blocks them all.
    pub(super) persistent: f64,
}

impl Blocking {
    pub(super) fn by(interferers: &[Interferer<'_>], target: &Advertiser) -> Self {
        let sets = 1 << target.channels.len();
        let all_pdus = sets - 1;
        // First the chance that at least each set stays clear, which multiplies over neighbours.
        let mut clear = vec![1.0; sets];
        let mut free = 1.0;
        for interferer in interferers {
            let shares = overlapped(interferer, target);
            for (set, clear) in clear.iter_mut().enumerate() {
                let spared = shares.iter().enumerate().filter(|(blocked, _)| blocked & set == 0);
                *clear *= spared.map(|(_, share)| share).sum::<f64>().powf(interferer.kind.count);
            }
            free *= (1.0 - shares[all_pdus]).powf(interferer.kind.count);
        }
        // Inclusion and exclusion turn "at least this set" into "exactly this set".
        for bit in (0..target.channels.len()).map(|place| 1 << place) {
            (0..sets).filter(|set| set & bit == 0).for_each(|set| clear[set] -= clear[set | bit]);
        }
        Self { clear, persistent: 1.0 - free }
    }
}

/// The share of one neighbour's phases at which it overlaps exactly these PDUs, a bit each.
fn overlapped(interferer: &Interferer<'_>, target: &Advertiser) -> Vec<f64> {
    let other = interferer.kind.settings;
    let period = (interferer.kind.intervals.interval as i64).max(1);
    let start = |settings: &Advertiser, place: usize| {
        micros((settings.airtime + settings.gap) * place as u64) as i64
    };
    // The neighbour's phases at which it overlaps one of the target's PDUs.
    let phases = |(place, channel)| -> Range<i64> {
        let Some(theirs) = other.channels.iter().position(|theirs| theirs == channel) else {
            return 0..0;
        };
        let together = start(target, place) - start(other, theirs);
        together - micros(other.airtime) as i64 + 1..together + micros(target.airtime) as i64
    };
    let ranges: Vec<_> = target.channels.iter().enumerate().map(phases).collect();
    let mut shares = vec![0.0; 1 << ranges.len()];
    for (from, to) in arcs(ranges.iter().flat_map(|range| [range.start, range.end]), period) {
        let holds =
            |range: &Range<i64>| (from - range.start).rem_euclid(period) < range.end - range.start;
        let set = ranges.iter().rev().fold(0, |bits, range| bits << 1 | usize::from(holds(range)));
        shares[set] += (to - from) as f64 / period as f64;
    }
    shares
}
