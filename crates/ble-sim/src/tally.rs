//! Runs as integer sums and a histogram, so that the order of merging cannot matter.

use ble_des_core::{DeviceId, Duration, RunId};
use serde::{Deserialize, Serialize};

use crate::buckets::{Buckets, TimeHistogram};
use crate::hearing::{CAUSES, ReceptionCounts};
use crate::outcome::Outcome;
use crate::pooled::{Pooled, Ratio, add_each, products};

/// A latency is split into a high and a low half of this many bits before it is squared. Sums of
/// whole squares could overflow, and sums of the halves' products cannot.
pub(crate) const HALF_BITS: u32 = 28;

/// What some runs of one point gave. This is also how saved work and shards store them.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    pub(crate) runs: u64,
    pub(crate) discovered: u64,
    /// The runs with a persistent collision.
    pub(crate) persistent: u64,
    /// The sum of the latencies, in nanoseconds.
    pub(crate) sum: u128,
    /// The sums of the products of their halves: high², high × low and low².
    pub(crate) squares: [u128; 3],
    pub(crate) shortest: Option<Duration>,
    /// The longest latency, and the first run that had it.
    pub(crate) slowest: Option<(Duration, RunId)>,
    /// The last device found in the slowest run of an inventory. Version 1 of the format lacks it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) slowest_device: Option<DeviceId>,
    pub(crate) first_undiscovered: Option<RunId>,
    /// The runs discovered by each deadline.
    pub(crate) within: Vec<u64>,
    pub(crate) hearing: Option<ReceptionSums>,
    /// The latencies.
    pub(crate) buckets: Buckets,
    /// Version 1 of the format lacks it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pooled: Option<Pooled>,
}

/// The sums of each run's [`ReceptionCounts`].
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ReceptionSums {
    pub(crate) events: u128,
    pub(crate) heard: u128,
    /// The sums, over the runs, of events², events × heard and heard².
    pub(crate) products: [u128; 3],
    pub(crate) longest_gap: Duration,
    pub(crate) missed: [u128; 3],
    /// Version 1 lacks them, so they fall short of the missed events if any runs are that old.
    #[serde(default)]
    pub(crate) missed_events: [u128; CAUSES],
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
        add_each(&mut self.products, &other.products);
        add_each(&mut self.missed, &other.missed);
        add_each(&mut self.missed_events, &other.missed_events);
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

    /// The events of the target that they heard, with `until: Horizon`.
    pub fn events(&self) -> Option<Ratio> {
        let sums = self.hearing.as_ref()?;
        Some(Ratio { hits: sums.heard, trials: sums.events, products: sums.products })
    }

    /// The pooled sums, unless some runs were saved by a release that did not keep them.
    pub fn pooled(&self) -> Option<&Pooled> {
        self.pooled.as_ref().filter(|pooled| pooled.runs == self.runs)
    }

    /// Adds other runs of the same point.
    pub fn add(&mut self, other: &Self) {
        self.runs += other.runs;
        self.discovered += other.discovered;
        self.persistent += other.persistent;
        self.sum += other.sum;
        add_each(&mut self.squares, &other.squares);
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
        if let Some(more) = &other.pooled {
            self.pooled.get_or_insert_default().add(more);
        }
        self.buckets.add(&other.buckets);
    }

    #[inline]
    fn note_slow(&mut self, latency: Duration, run: RunId, device: Option<DeviceId>) {
        // Of two equally slow runs the earlier is kept, so that the order of merging cannot matter.
        if self
            .slowest
            .is_none_or(|(longest, first)| latency > longest || (latency == longest && run < first))
        {
            self.slowest = Some((latency, run));
            self.slowest_device = device;
        }
    }

    /// Whether a tally that was read from a file can be that of so many runs and deadlines.
    pub fn is_possible(&self, runs: u64, deadlines: usize, horizon: Duration) -> bool {
        let longest = self.slowest.map(|(latency, _)| latency);
        self.runs == runs
            && self.buckets.count() == u128::from(self.discovered)
            && self.persistent.saturating_add(self.discovered) <= runs
            && (self.within.len() == deadlines || runs == 0)
            && self.within.iter().all(|&count| count <= self.discovered)
            && [self.shortest, longest].iter().all(|end| end.is_some() == (self.discovered > 0))
            && self.shortest <= longest
            && longest.is_none_or(|longest| longest <= horizon)
            && self.sum
                <= u128::from(self.discovered) * u128::from(longest.unwrap_or_default().as_nanos())
            && self.buckets.are_within(longest.unwrap_or_default())
            && self.pooled.as_ref().is_none_or(|it| it.is_possible(runs, deadlines, horizon))
    }
}

/// Counts runs one by one.
pub struct Counter<'a> {
    deadlines: &'a [Duration],
    tally: Tally,
    latencies: TimeHistogram,
}

impl<'a> Counter<'a> {
    /// No runs yet.
    pub fn new(deadlines: &'a [Duration]) -> Self {
        Self {
            deadlines,
            tally: Tally { within: vec![0; deadlines.len()], ..Tally::default() },
            latencies: TimeHistogram::default(),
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
        let high = nanos >> HALF_BITS;
        let low = nanos % (1 << HALF_BITS);
        add_each(&mut tally.squares, &products(high, low));
        tally.shortest = Some(tally.shortest.map_or(latency, |shortest| shortest.min(latency)));
        tally.note_slow(latency, run, outcome.last_found);
        tally
            .within
            .iter_mut()
            .zip(self.deadlines)
            .for_each(|(count, deadline)| *count += u64::from(latency <= *deadline));
        self.latencies.record(latency);
    }

    /// All that was counted, with what the tracker of those runs has pooled.
    pub fn finish(self, pooled: Option<Pooled>) -> Tally {
        Tally { buckets: self.latencies.buckets(), pooled, ..self.tally }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulated::{Engine, Simulated};
    use ble_gap::params::{Advertiser, Interval, Mode, Scanner, Setup};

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
        counter.finish(None)
    }

    fn summary(tally: &Tally) -> Simulated {
        let target = Advertiser::new(Mode::Rda, Interval::Adv(DEADLINES[0]));
        let setup = Setup::new(Scanner::new(DEADLINES[0], DEADLINES[0]), target);
        tally.summary(Engine::Fast, &DEADLINES, &setup)
    }

    #[test]
    fn quantiles_and_shares_count_the_undiscovered_and_the_mean_does_not() {
        let latencies = (1..=100).map(|run| (run, (run <= 95).then_some(run)));
        let figures = summary(&tally(latencies));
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
        let figures = summary(&merged);
        assert!(figures.runs > 1_000_000_000_000);
        assert_eq!(figures.mean_s, Some(18e6));
        assert!((figures.se_s.unwrap() * (figures.runs as f64).sqrt() / 18e6 - 1.0).abs() < 1e-9);
    }
}
