//! Far quantiles, how often a silence outlasts a deadline, and the time-outs for rarer ones.
//!
//! Each is read from the rests of a wait at a ladder of times, which `tail` works out.

use std::iter::successors;

use ble_des_core::{
    Bounded, Duration, Quantile, SECONDS_A_DAY, SilenceRate, TailCurve, Timeout, time_to_fall,
};
use ble_gap::params::Setup;

use crate::nodes::without_own_overlaps;
use crate::starts::{is_pinned, starts_at_zero};
use crate::tail::{self, Closeness, LEAST_SHARE, Wait};
use crate::units::{MICROS_A_SECOND, micros};
use crate::{Distribution, PredictedGaps, Prediction, Share, certainty};

/// Each time of a ladder is this share longer than the last. What is read from it is the time at or
/// after the true one.
const LADDER_STEP: f64 = 0.005;
/// A ladder begins at this share of the median.
const LADDER_START: f64 = 0.25;
/// It reaches this many times as far as it would need to if the tail fell steadily.
const LADDER_REACH: f64 = 3.0;
/// The share that outlasts the 99th percentile. A distribution is good for any rest that is larger.
const P99_REST: f64 = 0.01;
/// A curve for a plot keeps a time whenever it has moved on by this share of its last.
const CURVE_STEP: f64 = 1.0 / 300.0;
/// The room is taken over no more than this, in microseconds: about three years.
const LONGEST_SILENCE: f64 = 1e14;

/// A wait's median and its 99th percentile, in seconds.
#[derive(Clone, Copy)]
struct Scale {
    p50_s: f64,
    p99_s: f64,
}

impl Scale {
    /// About how long a wait can be, in microseconds, before its rest is surely under `rarest`.
    fn reach(self, setup: &Setup, rarest: f64) -> f64 {
        let rests = setup.scanners.iter().flat_map(|scanner| {
            scanner.pauses.iter().map(|pause| pause.every).chain([scanner.interval])
        });
        // A tail falls in steps, each of which may take an event or a scanner's rest.
        let step_s = stride_s(setup) + rests.max().unwrap_or_default().as_secs_f64();
        let decades = (P99_REST / rarest).log10().max(1.0);
        let steady_s = self.p99_s + decades * (self.p99_s - self.p50_s + step_s);
        LADDER_REACH * steady_s * MICROS_A_SECOND
    }
}

/// The mean time from one of the target's messages, or events that count, to the next.
fn stride_s(setup: &Setup) -> f64 {
    let target = &setup.target;
    let of_events = target.mean_interval() * target.frames.get().into();
    target.messages.and_then(|it| it.every).unwrap_or(of_events).as_secs_f64()
}

/// The longest that a wait can be, if that is known.
fn longest(setup: &Setup, wait: Wait) -> Option<f64> {
    match wait {
        Wait::Latency => certainty::longest_latency(setup),
        Wait::Gap { .. } | Wait::Silence => certainty::longest_gap(setup),
    }
}

/// The shares of a wait that outlast some times in microseconds. None is zero without a proof.
fn rests(setup: &Setup, wait: Wait, times: &[f64], closeness: Closeness) -> Option<Vec<Bounded>> {
    let longest = longest(setup, wait).unwrap_or(f64::INFINITY);
    let open: Vec<_> = times.iter().copied().filter(|time| *time < longest).collect();
    let known =
        if open.is_empty() { Vec::new() } else { tail::rests(setup, wait, &open, closeness)? };
    let mut known = known.into_iter();
    let rest = |time: &f64| match *time < longest {
        true => known.next().map(|Share { share, error }| {
            Bounded::within(share.max(LEAST_SHARE), error).map(|it| it.clamp(0.0, 1.0))
        }),
        false => Some(Bounded::exact(0.0)),
    };
    times.iter().map(rest).collect()
}

/// The share of a wait that outlasts each time of a ladder, down to `rarest` if it falls that far.
fn ladder(setup: &Setup, wait: Wait, scale: Scale, rarest: f64) -> Option<TailCurve> {
    let last = scale.reach(setup, rarest).min(longest(setup, wait).unwrap_or(f64::INFINITY));
    let first = (LADDER_START * scale.p50_s * MICROS_A_SECOND).max(micros(setup.target.airtime));
    let times = successors(Some(first), |time| Some(time * (1.0 + LADDER_STEP)));
    let times: Vec<_> = times.take_while(|time| *time < last).chain([last]).collect();
    let rests = rests(setup, wait, &times, Closeness::Curve { rarest })?;
    Some(times.iter().map(|time| time / MICROS_A_SECOND).zip(rests).collect())
}

/// A tail for a plot: as far as it is known, and a little below `rarest`.
fn thinned(tail: &[(f64, Bounded)], rarest: f64) -> TailCurve {
    let known = tail.iter().rposition(|(_, it)| it.low > 0.0).map_or(0, |place| place + 1);
    let wanted = tail.iter().position(|(_, it)| it.value < rarest).map_or(known, |place| place + 1);
    let mut curve = tail[..wanted.min(known + 1).min(tail.len())].to_vec();
    let Some(&last) = curve.last() else { return curve };
    curve.dedup_by(|(time, _), (kept, _)| *time - *kept < CURVE_STEP * last.0 && *time < last.0);
    curve
}

/// The quantiles at some `shares`, from a wait's `distribution` or, far out, from its `tail`.
fn quantiles(
    shares: &[f64],
    tail: &[(f64, Bounded)],
    near: impl Fn(f64) -> Option<Bounded>,
) -> Vec<Quantile> {
    let time = |share: f64| match is_far(share) {
        true => time_to_fall(tail, 1.0 - share).or(near(share).filter(|it| it.high.is_finite())),
        false => near(share),
    };
    shares.iter().map(|&share| Quantile::new(share, time(share))).collect()
}

fn is_far(share: f64) -> bool {
    share > 1.0 - P99_REST
}

/// The smallest rest of some shares, if there are any.
fn rarest(shares: &[f64]) -> Option<f64> {
    shares.iter().map(|share| 1.0 - share).reduce(f64::min)
}

/// Why a room has no one rate of silences, if it has none.
fn unsteadiness(setup: &Setup) -> Option<&'static str> {
    let devices = || setup.advertisers();
    let scanners = || setup.scanners.iter();
    let reasons = [
        (setup.measures_pairs(), "`nodes`: they are simulated for pairs"),
        (devices().any(|it| it.burst.is_some()), "a device's `burst`: the rate changes with time"),
        (
            scanners().any(|it| it.burst.is_some()),
            "a scanner's `burst`: the rate changes with time",
        ),
        (
            devices().any(|it| !it.speed.is_still()) || scanners().any(|it| !it.speed.is_still()),
            "a `speed`: the rate changes with time",
        ),
        (
            devices().any(|it| it.messages.is_some_and(|it| it.every.is_none())),
            "`messages` that are sent once: the rate changes with time",
        ),
        (
            is_pinned(setup) || scanners().any(|it| starts_at_zero(it) && it.window < it.interval),
            "`starts: AtZero`: the rate depends on where the runs end",
        ),
    ];
    reasons.into_iter().find(|(holds, _)| *holds).map(|(_, reason)| reason)
}

impl PredictedGaps {
    fn scale(&self) -> Scale {
        let [p50_s, _, p99_s] = self.quantiles_s;
        Scale { p50_s, p99_s }
    }

    /// `heard` is the share of the events, or of the messages, that is heard.
    fn add_rates(&mut self, setup: &Setup, deadlines: &[Duration], heard: Share) {
        if let Some(reason) = unsteadiness(setup) {
            self.unknown_rates =
                Some(format!("How often silences come is not predicted with {reason}."));
            return;
        }
        let sent_a_day = SECONDS_A_DAY / stride_s(setup);
        let per_day = |rest: Bounded| Bounded {
            value: rest.value * sent_a_day * heard.share,
            low: rest.low * sent_a_day * (heard.share - heard.error).max(0.0),
            high: rest.high * sent_a_day * (heard.share + heard.error).min(1.0),
        };
        let longest_period = Timeout::PERIODS.iter().map(|(_, days)| *days).fold(0.0, f64::max);
        let rarest = (longest_period * sent_a_day * heard.share).recip().min(P99_REST);
        // The crowd is met for as long as the longest silence, however short the runs are.
        let reach = self.scale().reach(setup, rarest).min(LONGEST_SILENCE);
        let horizon = setup.horizon.max(Duration::from_micros(reach as u64));
        let setup = &Setup { horizon, ..setup.clone() };

        let tail = ladder(setup, Wait::Silence, self.scale(), rarest).unwrap_or_default();
        let tail: TailCurve = tail.into_iter().map(|(time, rest)| (time, per_day(rest))).collect();
        let times: Vec<_> = deadlines.iter().copied().map(micros).collect();
        let at_deadlines = rests(setup, Wait::Silence, &times, Closeness::Each);
        let rate = |(place, time): (usize, &Duration)| {
            SilenceRate::new(time.as_secs_f64(), at_deadlines.as_ref().map(|it| per_day(it[place])))
        };
        let timeouts = Timeout::all(&tail);
        let unknown = timeouts.iter().zip(Timeout::PERIODS).find(|(it, _)| it.t_s.is_none());
        self.unknown_rates = unknown.map(|(_, (period, _))| {
            format!("The model cannot bound the silence that comes once {period}, or less often.")
        });
        self.longer = Some(deadlines.iter().enumerate().map(rate).collect());
        self.timeouts = Some(timeouts);
        self.rate_curve = thinned(&tail, longest_period.recip());
    }

    fn add_quantiles(&mut self, setup: &Setup, shares: &[f64]) {
        let has_tail = |_: &f64| !setup.measures_pairs();
        let of_gaps = |rarest| ladder(setup, Wait::gap(setup), self.scale(), rarest);
        let tail = rarest(shares).filter(has_tail).and_then(of_gaps).unwrap_or_default();
        let curve = Distribution::from_curve(self.curve.clone());
        let near = |share: f64| {
            let bounds = time_to_fall(&tail, 1.0 - share);
            let value = curve.quantile(share)?;
            let low = bounds.map_or(0.0, |it| it.low.min(value));
            Some(Bounded {
                value,
                low,
                high: bounds.map_or(f64::INFINITY, |it| it.high.max(value)),
            })
        };
        self.quantiles = quantiles(shares, &tail, near);
    }
}

impl Prediction {
    /// Adds the quantiles at some `shares`, of the latency and of any gaps.
    pub fn add_quantiles(&mut self, setup: &Setup, shares: &[f64]) {
        if shares.is_empty() {
            return;
        }
        let setup = &*without_own_overlaps(setup);
        let scale = self.p50_s.zip(self.p99_s).map(|(p50_s, p99_s)| Scale { p50_s, p99_s });
        // As with deadlines, the tail of an inventory's last device is not worked out again.
        let scale = scale.filter(|_| setup.sought().count() == 1 && !setup.connects());
        let rarest = rarest(shares).unwrap_or(P99_REST);
        let tail =
            scale.and_then(|it| ladder(setup, Wait::Latency, it, rarest)).unwrap_or_default();
        let near = |share| self.distribution.as_ref()?.bounded_quantile(share);
        self.quantiles = quantiles(shares, &tail, near);
        self.tail_curve = thinned(&tail, rarest);
        if let Some(gaps) = &mut self.gaps {
            gaps.add_quantiles(setup, shares);
        }
        let of_latency = self.quantiles.iter().filter(|it| it.share < 1.0 - self.undiscovered);
        let of_latency = of_latency.filter(|_| self.distribution.is_some());
        let all = of_latency.chain(self.gaps.iter().flat_map(|it| &it.quantiles));
        if let Some(share) = all.filter(|it| it.t_s.is_none()).map(|it| it.share).reduce(f64::min) {
            let said = format!("The model cannot bound a quantile as far out as {share}.");
            let earlier = self.unknown_tail.take().map(|text| text + " ");
            self.unknown_tail = Some(earlier.unwrap_or_default() + &said);
        }
    }

    /// Adds how often a silence outlasts each deadline, and the time-outs, if it has gaps.
    pub fn add_rates(&mut self, setup: &Setup, deadlines: &[Duration]) {
        let events = self.events_heard.map(|share| Share { share, error: self.events_heard_error });
        let heard = if setup.target.messages.is_some() { self.messages_heard } else { events };
        if let Some((gaps, heard)) =
            self.gaps.as_mut().zip(heard.or(events.filter(|_| setup.measures_pairs())))
        {
            gaps.add_rates(&without_own_overlaps(setup), deadlines, heard);
        }
    }
}
