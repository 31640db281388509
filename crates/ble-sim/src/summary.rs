//! The figures of a tally.

use ble_des_core::{Actor, Duration, NANOS_A_SECOND};
use ble_gap::mesh::MeshSettings;
use ble_gap::params::{Setup, Until};

use crate::census::{SoughtGroup, sought_groups};
use crate::host_sums::HostSums;
use crate::pooled::{Pooled, Ratio};
use crate::simulated::{
    Engine, Figure, Found, Gaps, Missed, MissedEvents, Reception, Simulated, Within,
};
use crate::tally::{HALF_BITS, ReceptionSums, Tally};

/// A curve for a plot keeps about this many buckets along each of its axes.
const CURVE_POINTS: u64 = 100;

/// Each bucket's first and last time in nanoseconds, and the count up to its end.
pub(crate) trait Cumulative: Iterator<Item = (u64, u64, u64)> + Clone {
    /// A percentile of `all` times in seconds, by nearest rank. The buckets may hold fewer: the
    /// rest are longer, as undiscovered runs are, and a percentile among those is `None`.
    fn percentile(mut self, percent: u64, all: u128) -> Option<f64> {
        let rank = (all * u128::from(percent)).div_ceil(100);
        let (first, last, _) = self.find(|&(_, _, count)| u128::from(count) >= rank)?;
        Some(first.midpoint(last) as f64 / NANOS_A_SECOND)
    }

    /// Rising (seconds, share of `all`).
    fn curve(self, all: f64) -> Vec<(f64, f64)> {
        let (_, longest, counted) = self.clone().last().unwrap_or_default();
        let point = |nanos: u64, count: u64| (nanos as f64 / NANOS_A_SECOND, count as f64 / all);
        let mut curve = Vec::new();
        let mut kept_time = 0;
        let mut kept_count = 0;
        let mut before = 0;
        for (first, last, count) in self {
            // Keep the first bucket, the last, and any that is far enough from the latest kept.
            let is_far = count - kept_count >= counted.div_ceil(CURVE_POINTS)
                || last.saturating_sub(kept_time) >= longest / CURVE_POINTS;
            if is_far || before == 0 || count == counted {
                curve.extend([point(first, before), point(last, count)]);
                kept_time = last;
                kept_count = count;
            }
            before = count;
        }
        curve
    }
}

impl<I: Iterator<Item = (u64, u64, u64)> + Clone> Cumulative for I {}

impl Pooled {
    fn gaps(&self, deadlines: &[Duration]) -> Option<Gaps> {
        let count = self.gaps.count();
        let percentile = |percent| self.gaps.cumulative().percentile(percent, count);
        let within = deadlines.iter().zip(&self.gaps_within);
        Some(Gaps {
            count: u64::try_from(count).unwrap_or(u64::MAX),
            p50_s: percentile(50)?,
            p90_s: percentile(90)?,
            p99_s: percentile(99)?,
            within: within.map(|(&time, gaps)| Within::new(time, gaps.share())).collect(),
            within_se: self.gaps_within.iter().map(|gaps| gaps.error(self.runs)).collect(),
            ..Gaps::default()
        })
    }

    fn found(&self, deadlines: &[Duration], setup: &Setup) -> Vec<Found> {
        let groups = sought_groups(setup);
        let share = |(&found, group): (&u128, &SoughtGroup)| {
            (group.sought > 0).then(|| found as f64 / group.sought as f64 / self.runs as f64)
        };
        let each =
            deadlines.iter().zip(&self.found_within).zip(self.found_by_group.chunks(groups.len()));
        each.enumerate()
            .map(|(place, ((time, found), by_group))| {
                let either = self.either_within.get(place);
                let both = self.both_within.get(place);
                Found {
                    t_s: time.as_secs_f64(),
                    share: found.share(),
                    share_se: found.error(self.runs),
                    by_group: by_group.iter().zip(&groups).map(share).collect(),
                    either: either.map(Ratio::share),
                    either_se: either.and_then(|it| it.error(self.runs)),
                    both: both.map(Ratio::share),
                    both_se: both.and_then(|it| it.error(self.runs)),
                }
            })
            .collect()
    }
}

impl Tally {
    /// The mean latency of the discovered runs, in seconds.
    pub fn mean(&self) -> Option<f64> {
        (self.discovered > 0).then(|| self.sum as f64 / self.discovered as f64 / NANOS_A_SECOND)
    }

    /// The standard error of [`Self::mean`].
    pub fn standard_error(&self) -> Option<f64> {
        let count = self.discovered as f64;
        let high_unit = f64::from(1_u32 << HALF_BITS);
        let [high, cross, low] = self.squares.map(|sum| sum as f64);
        let sum_of_squares = (high * high_unit + 2.0 * cross) * high_unit + low;
        let spread = sum_of_squares - (self.sum as f64).powi(2) / count;
        // Rounding must not give equal latencies a spread, nor any latencies a negative one.
        let (longest, _) = self.slowest?;
        let spread = if self.shortest == Some(longest) { 0.0 } else { spread.max(0.0) };
        (self.discovered > 1).then(|| (spread / (count - 1.0) / count).sqrt() / NANOS_A_SECOND)
    }

    /// Each bucket's first and last latency in nanoseconds, and the runs discovered by its end.
    pub fn cumulative(&self) -> impl Iterator<Item = (u64, u64, u64)> + Clone {
        let least = self.shortest.unwrap_or_default().as_nanos();
        let most = self.slowest.map_or(0, |(latency, _)| latency.as_nanos());
        // The shortest and the longest latency are known exactly, which narrows their buckets.
        let each = self.buckets.cumulative();
        each.map(move |(first, last, runs)| {
            (first.clamp(least, most), last.clamp(least, most), runs)
        })
    }

    fn percentile(&self, percent: u64) -> Option<f64> {
        self.cumulative().percentile(percent, self.runs.into())
    }

    /// The tally's figures. It must hold at least one run.
    pub fn summary(&self, engine: Engine, deadlines: &[Duration], setup: &Setup) -> Simulated {
        let pooled = |until| self.pooled().filter(|_| setup.until == until);
        let has_census = setup.until == Until::All || setup.measures_pairs() || setup.delivers();
        let census = self.pooled().filter(|_| has_census);
        let of_target = pooled(Until::Horizon).filter(|_| setup.has_target());
        let gaps = pooled(Until::Horizon).and_then(|it| it.gaps(deadlines));
        let hosts = self.pooled().and_then(|it| it.hosts.as_ref());
        let mut custom = hosts.map(HostSums::figures);
        let dropped = custom.as_mut().filter(|_| setup.has_mesh()).map(|figures| {
            let never = Figure { mean: 0.0, se: (self.runs > 1).then_some(0.0) };
            figures.remove(MeshSettings::DROPPED).unwrap_or(never)
        });
        let flood = census.and_then(|it| it.flood.as_ref());
        let site = census.and_then(|it| it.site.as_ref()).filter(|it| it.covers(self.runs));
        let sought: u64 = sought_groups(setup).iter().map(|group| group.sought).sum();
        let sought = self.runs as f64 * sought as f64;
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
            max_s: self.slowest.map(|(latency, _)| latency.as_secs_f64()),
            slowest_run: self.slowest.map(|(_, run)| run).or(self.first_undiscovered),
            slowest_device: self.slowest_device.map(|id| setup.peer(Actor::Device(id)).to_string()),
            first_undiscovered_run: self.first_undiscovered,
            undiscovered: share(self.runs - self.discovered),
            persistent_collision: share(self.persistent),
            within: within.collect(),
            reception: self.reception(setup),
            quantiles: Vec::new(),
            tail_curve: Vec::new(),
            gaps: gaps.map(|gaps| self.with_rates(gaps, deadlines, setup)),
            by_scanner: of_target.map(|it| it.by_scanner.iter().map(Ratio::share).collect()),
            by_scanner_se: of_target
                .map(|it| it.by_scanner.iter().map(|own| own.error(self.runs)).collect()),
            found: census.map(|it| it.found(deadlines, setup)),
            map: site.and_then(|it| it.map(setup, deadlines)),
            passes: site.map_or_else(Vec::new, |it| it.passes(setup)),
            connection: self.pooled().and_then(|it| Some(it.connection.as_ref()?.figures())),
            mesh: flood.map(|it| it.figures(setup, deadlines, dropped)),
            custom: custom.filter(|_| setup.has_custom_protocol()),
            activity: hosts.map_or_else(Vec::new, |it| it.activity(setup)),
            curve: self.cumulative().curve(self.runs as f64),
            gaps_curve: pooled(Until::Horizon)
                .map_or_else(Vec::new, |it| it.gaps.cumulative().curve(it.gaps.count() as f64)),
            found_curve: census.map_or_else(Vec::new, |it| it.found.cumulative().curve(sought)),
        }
    }

    /// How well the target, or each pair of nodes, was heard, if that was counted.
    pub fn reception(&self, setup: &Setup) -> Option<Reception> {
        let ReceptionSums { events, heard, longest_gap, missed, missed_events, .. } =
            self.hearing.clone()?;
        let unheard = missed_events.into_iter().fold(0, u128::saturating_add);
        // Runs that version 1 saved have no causes, and then the counts do not add up.
        let missed_events = (unheard.saturating_add(heard) == events).then(|| {
            let [not_listening, busy, too_weak, collided, lost] =
                missed_events.map(|count| count as f64 / unheard.max(1) as f64);
            MissedEvents { not_listening, busy, too_weak, collided, lost }
        });
        let links = if setup.has_target() { 1 } else { setup.pairs() };
        let listened_s = self.runs as f64 * links as f64 * setup.horizon.as_secs_f64();
        let heard = heard as f64;
        let events = self.events()?;
        let messages = self.pooled().map(|it| it.messages).filter(|it| it.trials > 0);
        let all_missed: f64 = missed.iter().map(|&pdus| pdus as f64).sum();
        let [not_listening, collided, lost] = missed.map(|pdus| pdus as f64 / all_missed.max(1.0));
        Some(Reception {
            events_heard: events.share(),
            events_heard_se: events.error(self.runs),
            messages_heard: messages.map(|it| it.share()),
            messages_heard_se: messages.and_then(|it| it.error(self.runs)),
            mean_gap_s: (heard > 0.0).then(|| listened_s / heard),
            longest_gap_s: longest_gap.as_secs_f64(),
            missed: Missed { not_listening, collided, lost },
            missed_events,
        })
    }
}
