//! Far quantiles, and the rates of long silences, each with its interval.

use ble_des_core::{
    Bounded, Duration, NANOS_A_SECOND, Quantile, SECONDS_A_DAY, SilenceRate, TailCurve, Timeout,
};
use ble_gap::params::Setup;

use crate::noise::{Z_95, count_interval, quantile_ranks, share_interval, widening};
use crate::pooled::Ratio;
use crate::silences::{SilenceSums, Watch, rung};
use crate::simulated::{Gaps, Simulated};
use crate::summary::Cumulative;
use crate::tally::Tally;

/// A tail for a plot has so many points.
const CURVE_POINTS: usize = 24;
/// A product of a share and a count that is this near to a whole number is that number.
const ROUNDING: f64 = 1e-14;

/// A quantile of `all` times in seconds, by nearest rank, and its interval of so many standard
/// `errors`. The times count as `effect` times fewer independent ones. The buckets may hold fewer
/// than `all`, and the rest are endless. It is `None` if they are too few to bound it.
fn quantile(
    times: impl Cumulative,
    all: f64,
    share: f64,
    effect: f64,
    errors: f64,
) -> Option<Bounded> {
    let ranks = quantile_ranks(share, all / effect, errors).map(|rank| rank * effect);
    let bucket = |rank: f64| {
        let rank = (rank * (1.0 - ROUNDING)).ceil();
        times.clone().find(|&(_, _, count)| count as f64 >= rank)
    };
    let seconds = |nanos: Option<u64>| nanos.map_or(f64::INFINITY, |it| it as f64 / NANOS_A_SECOND);
    (ranks.low >= 1.0 && ranks.high <= all).then(|| Bounded {
        value: seconds(bucket(ranks.value).map(|(first, last, _)| first.midpoint(last))),
        low: seconds(bucket(ranks.low).map(|(first, _, _)| first)),
        high: seconds(bucket(ranks.high).map(|(_, last, _)| last)),
    })
}

/// The variance of the sum of the runs' counts over its mean, if the runs can show it.
fn dispersion(counts: Ratio, runs: u64) -> Option<f64> {
    let variance = (counts.error(runs)? * runs as f64).powi(2);
    // Runs that all agree still leave room for one that does not.
    (counts.hits > 0).then(|| variance.max(1.0) / counts.hits as f64)
}

/// Some times from zero to the last of a tail, with what it is at each.
fn thinned(tail: &[(f64, Bounded)]) -> TailCurve {
    let last = tail.iter().rev().find(|(_, it)| it.value > 0.0).map_or(0.0, |(time, _)| *time);
    let at = |step: usize| {
        let time = last * step as f64 / CURVE_POINTS as f64;
        Some((time, tail[tail.partition_point(|(t, _)| *t <= time).checked_sub(1)?].1))
    };
    (1..=CURVE_POINTS).filter_map(at).filter(|(_, it)| it.value > 0.0).collect()
}

/// The silences of all the runs of a point.
struct Silences<'a> {
    sums: &'a SilenceSums,
    watches: Vec<(Watch, u64)>,
    widening: f64,
}

impl Silences<'_> {
    /// A count of the silences that outlast a `time`, as a rate, if any could have been seen to.
    fn per_day(&self, count: f64, time: Duration, dispersion: f64, errors: f64) -> Option<Bounded> {
        let each = self.watches.iter().map(|(watch, links)| watch.seconds(time) * *links as f64);
        let days = each.sum::<f64>() * self.sums.runs as f64 / SECONDS_A_DAY;
        // So few silences tell nothing of how they cluster, and Student's law is for their spread.
        let errors = if count > 1.0 { errors * self.widening } else { errors };
        (days > 0.0).then(|| count_interval(count, dispersion, errors).map(|it| it / days))
    }

    /// How the silences on each rung, and on the next, cluster in runs: at least as chance has it.
    fn dispersions(&self) -> Vec<f64> {
        let on = |rung| dispersion(self.sums.count_above(rung)?, self.sums.runs);
        let near = |rung| [rung, rung + 1].into_iter().filter_map(on).fold(1.0, f64::max);
        (0..self.sums.rungs()).map(near).collect()
    }

    /// The rate at zero, and after each length that a silence had.
    fn tail(&self) -> TailCurve {
        let dispersions = self.dispersions();
        let all = self.sums.lengths.count() as f64;
        let ends = self.sums.lengths.cumulative().map(|(_, last, shorter)| (last, shorter));
        let rate = |(nanos, shorter): (u64, u64)| {
            let time = Duration::from_nanos(nanos);
            let dispersion = dispersions.get(rung(nanos)).copied().unwrap_or(1.0);
            Some((time.as_secs_f64(), self.per_day(all - shorter as f64, time, dispersion, Z_95)?))
        };
        std::iter::once((0, 0)).chain(ends).map_while(rate).collect()
    }
}

impl Tally {
    fn silence_sums(&self) -> Option<&SilenceSums> {
        self.pooled()?.silences.as_ref().filter(|sums| sums.runs == self.runs)
    }

    fn silences(&self, setup: &Setup) -> Option<Silences<'_>> {
        let sums = self.silence_sums()?;
        Some(Silences { sums, watches: Watch::all(setup), widening: widening(self.runs) })
    }

    /// How often in a day a silence outlasts the `deadline` at this place, with an interval of so
    /// many standard `errors`.
    pub fn silence_rate(
        &self,
        setup: &Setup,
        (place, deadline): (usize, Duration),
        errors: f64,
    ) -> Option<Bounded> {
        let silences = self.silences(setup)?;
        let counts = *silences.sums.longer.get(place)?;
        let dispersion = dispersion(counts, self.runs).unwrap_or(1.0);
        silences.per_day(counts.hits as f64, deadline, dispersion, errors)
    }

    /// A quantile of the latency, with an interval of so many standard `errors`. What lies among
    /// the undiscovered runs is infinite. It is `None` if the runs are too few.
    pub fn quantile(&self, share: f64, errors: f64) -> Option<Bounded> {
        quantile(self.cumulative(), self.runs as f64, share, 1.0, errors)
    }

    /// The same of the gaps, which are not independent within a run.
    pub fn gap_quantile(&self, share: f64, errors: f64) -> Option<Bounded> {
        let gaps = &self.pooled()?.gaps;
        let all = gaps.count() as f64;
        let sums = self.silence_sums()?;
        let (near, ..) = gaps.cumulative().find(|&(_, _, count)| count as f64 >= share * all)?;
        let effect = |rung| {
            let above = sums.share_above(rung)?;
            let if_independent = above.share() * (1.0 - above.share()) / above.trials as f64;
            Some(above.error(self.runs)?.powi(2) / if_independent).filter(|it| it.is_finite())
        };
        let effect =
            [rung(near), rung(near) + 1].into_iter().filter_map(effect).fold(1.0, f64::max);
        // Only the part of the spread that is beyond chance was taken from the runs.
        let effect = 1.0 + (effect - 1.0) * widening(self.runs).powi(2);
        quantile(gaps.cumulative(), all, share, effect, errors)
    }

    /// The figures of some `gaps`, with the rates of their silences.
    pub(crate) fn with_rates(&self, gaps: Gaps, deadlines: &[Duration], setup: &Setup) -> Gaps {
        let Some(silences) = self.silences(setup) else { return gaps };
        let tail = silences.tail();
        let rate = |(place, &time): (usize, &Duration)| {
            SilenceRate::new(time.as_secs_f64(), self.silence_rate(setup, (place, time), Z_95))
        };
        Gaps {
            longer: Some(deadlines.iter().enumerate().map(rate).collect()),
            timeouts: Some(Timeout::all(&tail)),
            rate_curve: thinned(&tail),
            ..gaps
        }
    }

    /// Adds the quantiles at these `shares` to its `figures`.
    pub fn add_quantiles(&self, figures: &mut Simulated, shares: &[f64]) {
        let each = |time: fn(&Self, f64, f64) -> Option<Bounded>| {
            shares.iter().map(|&share| Quantile::new(share, time(self, share, Z_95))).collect()
        };
        figures.quantiles = each(Self::quantile);
        if let Some(gaps) = &mut figures.gaps {
            gaps.quantiles = each(Self::gap_quantile);
        }
        if !shares.is_empty() {
            let later = |(_, nanos, found): (u64, u64, u64)| {
                let share = (self.runs - found) as f64 / self.runs as f64;
                (nanos as f64 / NANOS_A_SECOND, share_interval(share, self.runs, Z_95))
            };
            figures.tail_curve = thinned(&self.cumulative().map(later).collect::<Vec<_>>());
        }
    }
}
