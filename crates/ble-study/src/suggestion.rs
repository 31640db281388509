//! The best interval near one that resonates.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use ble_analytic::{Gate, Resonance, predict, rough_mean};
use ble_des_core::Duration;
use ble_gap::params::{
    ADV_INTERVALS, Advertiser, CONTROLLER_UNIT, ChannelOrder, LEGACY_ADV_INTERVAL, Ppm, Scanner,
    Setup,
};
use ble_phy::{Loss, Speed};
use ble_sim::Stop;
use rayon::prelude::*;

use crate::advice::resonant;
use crate::audibility::as_heard;
use crate::disk::digest;
use crate::results::Suggestion;

/// Intervals are sought within one part in this many.
pub(crate) const REACH: u64 = 10;
/// Past this many candidates, only every so many is one.
const MOST_CANDIDATES: u64 = 4_096;
/// So many candidates are ranked first, evenly spread, and then those around the best few.
const FIRST_PASS: usize = 512;
/// Candidates are tested against no more scanners than this.
const MOST_SCANNERS: usize = 20;
/// This many of those that rank best are predicted in full.
const FINALISTS: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Effort {
    Rough,
    Full,
}

/// The share that is never discovered, and the mean of the rest: the lower, the better.
type Score = Option<(f64, f64)>;

/// Remembers what it works out, since the resonant points of a sweep have most candidates in common.
#[derive(Default)]
pub(crate) struct Suggester(Mutex<HashMap<(String, Duration, Effort), Score>>);

impl Suggester {
    /// The legal interval within a tenth of the target's that has the lowest predicted mean.
    pub(crate) fn best(&self, setup: &Setup, stop: &Stop) -> Option<Suggestion> {
        // Where few events count, the interval that is quickest in the long run may be no better.
        setup.target.messages.is_none().then(|| self.among(candidates(setup), setup, stop))?
    }

    /// The same for a point that has no predicted mean, from a simpler one that has.
    pub(crate) fn best_if_ideal(
        &self,
        setup: &Setup,
        found: Resonance,
        stop: &Stop,
    ) -> Option<Suggestion> {
        let scanner = &setup.scanners[found.scanner.index()];
        // The simpler point must count the same events, on 1M, and has no pauses to keep step with.
        let target = &setup.target;
        if found.gate != Gate::Windows
            || setup.connects()
            || scanner.burst.is_some()
            || target.messages.is_some()
            || target.frames.get() > 1
            || target.extended.is_some()
            || setup.has_coded_scanner()
        {
            return None;
        }
        let scanner = Scanner {
            loss: scanner.loss.uniform().map_or_else(Loss::default, |_| scanner.loss),
            switch_gap: scanner.switch_gap,
            starts: scanner.starts,
            ..Scanner::new(scanner.window, scanner.interval)
        };
        let target = Advertiser {
            clock_ppm: Ppm::default(),
            channel_order: ChannelOrder::InOrder,
            place: None,
            speed: Speed::default(),
            ..setup.target.clone()
        };
        self.among(
            candidates(setup),
            &Setup { latency: setup.latency, ..Setup::new(scanner, target) },
            stop,
        )
    }

    fn among(&self, candidates: Vec<Duration>, setup: &Setup, stop: &Stop) -> Option<Suggestion> {
        let family = digest(&setup.at(Duration::ZERO));
        let ranked = |intervals: &[Duration], effort| {
            let score = |&interval: &Duration| {
                let key = (family.clone(), interval, effort);
                Some((self.score(key, setup, stop)?, interval))
            };
            let mut scored: Vec<_> = intervals.par_iter().filter_map(score).collect();
            scored.sort_by(|(a, _), (b, _)| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
            scored
        };
        let best = |intervals: &[Duration]| -> Vec<_> {
            ranked(intervals, Effort::Rough).iter().take(FINALISTS).map(|it| it.1).collect()
        };
        let stride = candidates.len().div_ceil(FIRST_PASS).max(1);
        let leaders = best(&candidates.iter().copied().step_by(stride).collect::<Vec<_>>());
        let is_near_leader = |place: &usize| {
            candidates[place.saturating_sub(stride - 1)..]
                .iter()
                .take(2 * stride - 1)
                .any(|it| leaders.contains(it))
        };
        let nearby = (0..candidates.len()).filter(is_near_leader).map(|place| candidates[place]);
        let finalists = best(&nearby.collect::<Vec<_>>());
        let &((_, mean_s), adv_interval) = ranked(&finalists, Effort::Full).first()?;
        Some(Suggestion { adv_interval, mean_s })
    }

    fn score(&self, key: (String, Duration, Effort), setup: &Setup, stop: &Stop) -> Score {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(score) = known().get(&key) {
            return *score;
        }
        let (_, interval, effort) = key;
        let score = match effort {
            _ if stop.is_requested() => return None,
            Effort::Rough => rough_mean(&setup.at(interval)).ok().map(|mean| (0.0, mean)),
            Effort::Full => predict(&setup.at(interval), &[])
                .ok()
                .and_then(|it| Some((it.undiscovered, it.mean_s?))),
        };
        known().insert(key, score);
        score
    }
}

/// The longest interval of a controller that takes `own`: a legacy one, if that will do.
pub(crate) fn longest_like(own: Duration) -> Duration {
    if own <= LEGACY_ADV_INTERVAL { LEGACY_ADV_INTERVAL } else { *ADV_INTERVALS.end() }
}

/// The same radios, with few enough scanners to test thousands of intervals: one of each timing,
/// among those that can hear the target.
pub(crate) fn few_scanners(mut lone: Setup) -> Setup {
    if lone.scanners.len() <= MOST_SCANNERS {
        return lone;
    }
    let timing = |it: &Scanner| (it.window, it.interval, it.pauses.clone(), it.burst, it.connect);
    let mut kinds: Vec<Scanner> = Vec::new();
    for scanner in lone.scanners.iter().filter(|it| !it.loses_all_of(&lone.target)) {
        if kinds.len() < MOST_SCANNERS && kinds.iter().all(|it| timing(it) != timing(scanner)) {
            kinds.push(scanner.clone());
        }
    }
    if !kinds.is_empty() {
        lone.scanners = kinds;
    }
    lone
}

/// Those that a controller takes, and that resonate with no scanner if there are such.
fn candidates(setup: &Setup) -> Vec<Duration> {
    let (own, unit) = (setup.target.adv_interval(), CONTROLLER_UNIT.as_nanos());
    let shortest = setup.target.event_length_if_scanned().max(*ADV_INTERVALS.start());
    let first = (own - own / REACH).max(shortest).as_nanos().div_ceil(unit);
    let last = (own + own / REACH).min(longest_like(own)).as_nanos() / unit;
    // An odd stride meets every remainder of a round scan interval.
    let stride = (last.saturating_sub(first) / MOST_CANDIDATES + 1) | 1;
    let all = (first..=last).step_by(stride as usize).map(|units| CONTROLLER_UNIT * units);
    let lone = few_scanners(as_heard(setup));
    let is_free = |&interval: &Duration| {
        resonant::worst_at_any_offset(&lone.at(interval)).is_none_or(|it| !it.is_harmful())
    };
    let (free, others): (Vec<_>, Vec<_>) = all.partition(is_free);
    if free.is_empty() { others } else { free }
}
