//! Runs as integer sums and a histogram, so that the order of merging cannot matter.

use std::sync::LazyLock;

use ble_des_core::{DeviceId, Duration, RunId};
use hdrhistogram::Histogram;
use serde::{Deserialize, Serialize};

use crate::outcome::{CAUSES, Outcome, ReceptionCounts};

/// A latency is squared in two halves of this many bits, whose sums cannot overflow.
pub(crate) const HALF_BITS: u32 = 28;

/// Buckets are at most a thousandth of their value wide.
fn histogram() -> Histogram<u64> {
    Histogram::new(3).expect("three digits are within what a histogram can keep")
}

/// The last latency, in nanoseconds, of the bucket that holds `nanos`.
pub(crate) fn bucket_end(nanos: u64) -> u64 {
    static LAYOUT: LazyLock<Histogram<u64>> = LazyLock::new(histogram);
    LAYOUT.highest_equivalent(nanos)
}

/// What some runs of one point gave. This is also how saved work and shards store them.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    pub(crate) runs: u64,
    pub(crate) discovered: u64,
    pub(crate) persistent: u64,
    /// Of the latencies in nanoseconds.
    pub(crate) sum: u128,
    /// Of their halves' products: high by high, high by low, and low by low.
    pub(crate) squares: [u128; 3],
    pub(crate) shortest: Option<Duration>,
    pub(crate) slowest: Option<(Duration, RunId)>,
    /// The last device found in that run of an inventory. Version 1 lacks it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) slowest_device: Option<DeviceId>,
    pub(crate) first_undiscovered: Option<RunId>,
    /// The runs discovered by each deadline.
    pub(crate) within: Vec<u64>,
    pub(crate) hearing: Option<ReceptionSums>,
    /// Each bucket's first latency and its count, in rising order.
    pub(crate) buckets: Vec<(u64, u64)>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ReceptionSums {
    pub(crate) events: u128,
    pub(crate) heard: u128,
    /// Of each run's events squared, events by heard, and heard squared.
    pub(crate) products: [u128; 3],
    pub(crate) longest_gap: Duration,
    pub(crate) missed: [u128; 3],
    /// Version 1 lacks them, so they fall short of the missed events if any runs are that old.
    #[serde(default)]
    pub(crate) missed_events: [u128; CAUSES],
}

fn add_each<const N: usize>(sums: &mut [u128; N], more: [u128; N]) {
    sums.iter_mut().zip(more).for_each(|(sum, more)| *sum = sum.saturating_add(more));
}

fn products(a: u64, b: u64) -> [u128; 3] {
    [(a, a), (a, b), (b, b)].map(|(a, b)| u128::from(a) * u128::from(b))
}

fn least<T: Ord>(a: Option<T>, b: Option<T>) -> Option<T> {
    a.into_iter().chain(b).min()
}

impl ReceptionSums {
    fn of(run: ReceptionCounts) -> Self {
        Self {
            events: run.events.into(),
            heard: run.heard.into(),
            products: products(run.events, run.heard),
            longest_gap: run.longest_gap,
            missed: run.missed.map(u128::from),
            missed_events: run.missed_events.map(u128::from),
        }
    }

    fn add(&mut self, other: &Self) {
        self.events = self.events.saturating_add(other.events);
        self.heard = self.heard.saturating_add(other.heard);
        self.longest_gap = self.longest_gap.max(other.longest_gap);
        add_each(&mut self.products, other.products);
        add_each(&mut self.missed, other.missed);
        add_each(&mut self.missed_events, other.missed_events);
    }
}

impl Tally {
    /// How many runs it holds.
    pub fn runs(&self) -> u64 {
        self.runs
    }

    /// How many of them were discovered.
    pub fn discovered(&self) -> u64 {
        self.discovered
    }

    /// How many events of the target they counted, with `until: Horizon`.
    pub fn events(&self) -> Option<u128> {
        self.hearing.as_ref().map(|sums| sums.events)
    }

    /// Adds other runs of the same point.
    pub fn add(&mut self, other: &Self) {
        self.runs += other.runs;
        self.discovered += other.discovered;
        self.persistent += other.persistent;
        self.sum += other.sum;
        add_each(&mut self.squares, other.squares);
        self.shortest = least(self.shortest, other.shortest);
        self.first_undiscovered = least(self.first_undiscovered, other.first_undiscovered);
        if let Some((latency, run)) = other.slowest {
            self.note_slow(latency, run, other.slowest_device);
        }
        self.within.resize(self.within.len().max(other.within.len()), 0);
        self.within.iter_mut().zip(&other.within).for_each(|(count, more)| *count += more);
        if let Some(more) = &other.hearing {
            self.hearing.get_or_insert_default().add(more);
        }
        self.buckets.extend(&other.buckets);
        self.buckets.sort_by_key(|bucket| bucket.0);
        self.buckets.dedup_by(|later, kept| {
            let is_same = later.0 == kept.0;
            kept.1 += if is_same { later.1 } else { 0 };
            is_same
        });
    }

    #[inline]
    fn note_slow(&mut self, latency: Duration, run: RunId, device: Option<DeviceId>) {
        if self
            .slowest
            .is_none_or(|(longest, first)| latency > longest || (latency == longest && run < first))
        {
            (self.slowest, self.slowest_device) = (Some((latency, run)), device);
        }
    }

    /// Whether a tally that was read from a file can be that of so many runs and deadlines.
    pub fn is_possible(&self, runs: u64, deadlines: usize, horizon: Duration) -> bool {
        let counted: u128 = self.buckets.iter().map(|bucket| u128::from(bucket.1)).sum();
        let longest = self.slowest.map(|slowest| slowest.0);
        self.runs == runs
            && counted == u128::from(self.discovered)
            && self.persistent.saturating_add(self.discovered) <= runs
            && (self.within.len() == deadlines || runs == 0)
            && self.within.iter().all(|&count| count <= self.discovered)
            && [self.shortest, longest].iter().all(|end| end.is_some() == (self.discovered > 0))
            && self.shortest <= longest
            && longest.is_none_or(|longest| longest <= horizon)
            && self.sum
                <= u128::from(self.discovered) * u128::from(longest.unwrap_or_default().as_nanos())
            && self.buckets.iter().all(|bucket| Some(Duration::from_nanos(bucket.0)) <= longest)
            && self.buckets.is_sorted_by(|a, b| a.0 < b.0)
    }
}

/// Counts runs one by one.
pub struct Counter<'a> {
    deadlines: &'a [Duration],
    tally: Tally,
    latencies: Histogram<u64>,
}

impl<'a> Counter<'a> {
    /// No runs yet.
    pub fn new(deadlines: &'a [Duration]) -> Self {
        Self {
            deadlines,
            tally: Tally { within: vec![0; deadlines.len()], ..Tally::default() },
            latencies: histogram(),
        }
    }

    /// Counts one run.
    #[inline]
    pub fn count(&mut self, run: RunId, outcome: Outcome) {
        let tally = &mut self.tally;
        tally.runs += 1;
        tally.persistent += u64::from(outcome.persistent_collision);
        if let Some(hearing) = outcome.hearing {
            tally.hearing.get_or_insert_default().add(&ReceptionSums::of(hearing));
        }
        let Some(latency) = outcome.latency else {
            tally.first_undiscovered = least(tally.first_undiscovered, Some(run));
            return;
        };
        let nanos = latency.as_nanos();
        tally.discovered += 1;
        tally.sum += u128::from(nanos);
        add_each(&mut tally.squares, products(nanos >> HALF_BITS, nanos % (1 << HALF_BITS)));
        tally.shortest = Some(tally.shortest.map_or(latency, |shortest| shortest.min(latency)));
        tally.note_slow(latency, run, outcome.last_found);
        tally
            .within
            .iter_mut()
            .zip(self.deadlines)
            .for_each(|(count, deadline)| *count += u64::from(latency <= *deadline));
        self.latencies.record(nanos).expect("a histogram grows to hold any latency");
    }

    /// All that was counted.
    pub fn finish(self) -> Tally {
        let bucket = |bucket: hdrhistogram::iterators::IterationValue<u64>| {
            (self.latencies.lowest_equivalent(bucket.value_iterated_to()), bucket.count_at_value())
        };
        Tally { buckets: self.latencies.iter_recorded().map(bucket).collect(), ..self.tally }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulated::Engine;

    /// The longest that a scenario may have.
    const HORIZON: Duration = Duration::from_secs(10_000 * 3_600);
    const DEADLINES: [Duration; 1] = [Duration::from_millis(30)];

    fn tally(runs: impl Iterator<Item = (u64, Option<u64>)>) -> Tally {
        let mut counter = Counter::new(&DEADLINES);
        for (run, millis) in runs {
            counter.count(
                RunId(run),
                Outcome { latency: millis.map(Duration::from_millis), ..Outcome::default() },
            );
        }
        counter.finish()
    }

    #[test]
    fn quantiles_and_shares_count_the_undiscovered_and_the_mean_does_not() {
        let latencies = (1..=100).map(|run| (run, (run <= 95).then_some(run)));
        let figures = tally(latencies).summary(Engine::Fast, &DEADLINES, HORIZON);
        assert_eq!((figures.mean_s, figures.max_s), (Some(0.048), Some(0.095)));
        assert_eq!((figures.undiscovered, figures.within[0].share), (0.05, 0.3));
        assert!((figures.p50_s.unwrap() / 0.05 - 1.0).abs() < 1e-3);
        assert!((figures.p90_s.unwrap() / 0.09 - 1.0).abs() < 1e-3);
        assert_eq!(figures.p99_s, None);
        // The variance of 1 to n is n(n + 1)/12.
        assert!((figures.se_s.unwrap() - (96.0_f64 / 12.0).sqrt() / 1e3).abs() < 1e-12);
        assert_eq!(
            (figures.slowest_run, figures.first_undiscovered_run),
            (Some(RunId(95)), Some(RunId(96)))
        );
    }

    #[test]
    fn the_order_of_merging_does_not_matter() {
        let run = |run: u64| (run, (!run.is_multiple_of(7)).then_some(run * run % 101));
        let mut merged = Tally::default();
        for part in [200..300, 0..50, 50..200] {
            merged.add(&tally(part.rev().map(run)));
        }
        assert_eq!(merged, tally((0..300).map(run)));
        assert!(merged.is_possible(300, 1, HORIZON) && !merged.is_possible(301, 1, HORIZON));
        assert!(!merged.is_possible(300, 1, Duration::from_millis(99)));
    }

    #[test]
    fn the_longest_horizon_overflows_nothing() {
        let longest = HORIZON.as_nanos() / 1_000_000;
        let mut merged = tally([(0, Some(longest)), (1, Some(0))].into_iter());
        for _ in 0..39 {
            merged.add(&merged.clone());
        }
        let figures = merged.summary(Engine::Fast, &DEADLINES, HORIZON);
        assert!(figures.runs > 1_000_000_000_000);
        assert_eq!(figures.mean_s, Some(18e6));
        assert!((figures.se_s.unwrap() * (figures.runs as f64).sqrt() / 18e6 - 1.0).abs() < 1e-9);
    }
}
