//! The figures of a tally.

use ble_des_core::Duration;

use crate::simulated::{Engine, Missed, MissedEvents, Reception, Simulated, Within};
use crate::tally::{HALF_BITS, ReceptionSums, Tally, bucket_end};

const NANOS_A_SECOND: f64 = 1e9;
/// How many points a curve for a plot has, about.
const CURVE_POINTS: u64 = 100;

impl Tally {
    /// The mean latency of the discovered runs, in seconds.
    pub fn mean(&self) -> Option<f64> {
        (self.discovered > 0).then(|| self.sum as f64 / self.discovered as f64 / NANOS_A_SECOND)
    }

    /// That mean's standard error.
    pub fn standard_error(&self) -> Option<f64> {
        let (count, half) = (self.discovered as f64, f64::from(1_u32 << HALF_BITS));
        let [high, cross, low] = self.squares.map(|sum| sum as f64);
        let spread = (high * half + 2.0 * cross) * half + low - (self.sum as f64).powi(2) / count;
        let spread = if self.shortest == Some(self.slowest?.0) { 0.0 } else { spread.max(0.0) };
        (self.discovered > 1).then(|| (spread / (count - 1.0) / count).sqrt() / NANOS_A_SECOND)
    }

    /// Each bucket's first and last latency in nanoseconds, and the runs discovered by its end.
    pub fn cumulative(&self) -> impl Iterator<Item = (u64, u64, u64)> {
        let least = self.shortest.unwrap_or_default().as_nanos();
        let most = self.slowest.map_or(0, |slowest| slowest.0.as_nanos());
        self.buckets.iter().scan(0, move |runs, &(first, count)| {
            *runs += count;
            Some((first.clamp(least, most), bucket_end(first).clamp(least, most), *runs))
        })
    }

    /// By nearest rank among all runs.
    fn percentile(&self, percent: u64) -> Option<f64> {
        let rank = (self.runs * percent).div_ceil(100);
        let (first, last, _) = self.cumulative().find(|bucket| bucket.2 >= rank)?;
        Some(first.midpoint(last) as f64 / NANOS_A_SECOND)
    }

    fn curve(&self) -> Vec<(f64, f64)> {
        let longest = self.slowest.map_or(0, |slowest| slowest.0.as_nanos());
        let point =
            |nanos: u64, runs: u64| (nanos as f64 / NANOS_A_SECOND, runs as f64 / self.runs as f64);
        let (mut curve, mut kept, mut before) = (Vec::new(), (0, 0), 0);
        for (first, last, runs) in self.cumulative() {
            let is_far = (runs - kept.1) * CURVE_POINTS >= self.discovered
                || (last - kept.0) >= longest / CURVE_POINTS;
            if is_far || before == 0 || runs == self.discovered {
                curve.extend([point(first, before), point(last, runs)]);
                kept = (last, runs);
            }
            before = runs;
        }
        curve
    }

    /// The figures of at least one run.
    pub fn summary(&self, engine: Engine, deadlines: &[Duration], horizon: Duration) -> Simulated {
        let share = |runs: u64| runs as f64 / self.runs as f64;
        let within =
            deadlines.iter().zip(&self.within).map(|(&time, &runs)| Within::new(time, share(runs)));
        Simulated {
            engine,
            runs: self.runs,
            mean_s: self.mean(),
            se_s: self.standard_error(),
            p50_s: self.percentile(50),
            p90_s: self.percentile(90),
            p99_s: self.percentile(99),
            max_s: self.slowest.map(|slowest| slowest.0.as_secs_f64()),
            slowest_run: self.slowest.map(|slowest| slowest.1).or(self.first_undiscovered),
            slowest_device: self.slowest_device.map(|device| device.to_string()),
            first_undiscovered_run: self.first_undiscovered,
            undiscovered: share(self.runs - self.discovered),
            persistent_collision: share(self.persistent),
            within: within.collect(),
            reception: self.reception(horizon),
            curve: self.curve(),
        }
    }

    /// How well the target was heard, if that was counted.
    pub fn reception(&self, horizon: Duration) -> Option<Reception> {
        let ReceptionSums { events, heard, products, longest_gap, missed, missed_events } =
            self.hearing.clone()?;
        let unheard = missed_events.into_iter().fold(0, u128::saturating_add);
        let missed_events = (unheard.saturating_add(heard) == events).then(|| {
            let [not_listening, busy, too_weak, collided, lost] =
                missed_events.map(|count| count as f64 / unheard.max(1) as f64);
            MissedEvents { not_listening, busy, too_weak, collided, lost }
        });
        let (runs, events, heard) = (self.runs as f64, events as f64, heard as f64);
        let share = heard / events.max(1.0);
        // The spread of a ratio of two sums, from how far each run lies from that ratio.
        let [events_squared, cross, heard_squared] = products.map(|sum| sum as f64);
        let spread =
            (heard_squared - 2.0 * share * cross + share * share * events_squared).max(0.0);
        let all_missed: f64 = missed.iter().map(|&pdus| pdus as f64).sum();
        let [not_listening, collided, lost] = missed.map(|pdus| pdus as f64 / all_missed.max(1.0));
        Some(Reception {
            events_heard: share,
            events_heard_se: (self.runs > 1 && events > 0.0)
                .then(|| (spread * runs / (runs - 1.0)).sqrt() / events),
            mean_gap_s: (heard > 0.0).then(|| runs * horizon.as_secs_f64() / heard),
            longest_gap_s: longest_gap.as_secs_f64(),
            missed: Missed { not_listening, collided, lost },
            missed_events,
        })
    }
}
