//! Tests a simulation against its prediction.

use ble_analytic::{Distribution, Prediction, Share};
use ble_des_core::{Duration, NANOS_A_SECOND, SECONDS_A_DAY};
use ble_gap::params::{Advertiser, Mode, Setup};
use ble_scenario::limits;
use ble_scenario::wording::{exact_time, how_often, percent, time};
use ble_sim::noise::{distribution_band, surprise};
use ble_sim::{Engine, Ratio, Tally};

use crate::advice::{round_horizon, round_runs};
use crate::results::{Resolution, Verdict};

/// Sampling noise, in standard errors.
pub(crate) const NOISE: f64 = 5.0;
/// The chance that noise alone fails the test of the distribution.
const FALSE_ALARM: f64 = 1e-6;
/// A skewed mean of n runs can stray a further this many deviations over n.
const SKEW: f64 = 8.0;
/// Fewer runs than this say little about their own spread.
pub(crate) const FEW_RUNS: u64 = 100;
const HANDFUL: u64 = 10;

/// Whether a share of `seen` in `runs` lies further from `chance` than noise explains.
pub(crate) fn is_surprising(seen: f64, chance: f64, runs: u64) -> bool {
    surprise(seen, chance, runs) > NOISE * NOISE / 2.0
}

/// The verdict on at least one run, with a sentence on any but `Agrees`.
pub fn judge(tally: &Tally, setup: &Setup, predicted: &Prediction) -> (Verdict, Option<String>) {
    let comparison = Comparison { tally, setup, predicted, horizon: setup.horizon.as_secs_f64() };
    let shape = predicted.distribution.as_ref();
    let difference = comparison
        .events_heard()
        .or_else(|| comparison.pooled())
        .or_else(|| comparison.silences())
        .or_else(|| comparison.found())
        .or_else(|| comparison.mapped())
        .or_else(|| comparison.undiscovered(shape?))
        .or_else(|| comparison.mean())
        .or_else(|| comparison.distribution(shape?))
        .or_else(|| comparison.failed_requests());
    match (
        difference,
        shape
            .filter(|_| predicted.followed_s.is_none())
            .and_then(|shape| comparison.censoring(shape)),
    ) {
        (Some(reason), _) => (Verdict::Differs, Some(reason)),
        (None, Some(reason)) => (Verdict::Censored, Some(reason)),
        (None, None) => (Verdict::Agrees, None),
    }
}

/// The smallest error in the mean that [`judge`] could have caught.
pub(crate) fn resolution(
    tally: &Tally,
    setup: &Setup,
    predicted: &Prediction,
) -> Option<Resolution> {
    let test =
        Comparison { tally, setup, predicted, horizon: setup.horizon.as_secs_f64() }.mean_test()?;
    let (noise, skew) = (NOISE * test.error / test.expected, test.skew / test.expected);
    let error =
        Some(test.allowed / test.expected + noise + skew).filter(|error| error.is_finite())?;
    // Noise falls with the root of the runs, and skew with the runs.
    let root =
        (noise + (noise * noise + 4.0 * Resolution::FINE * skew).sqrt()) / (2.0 * Resolution::FINE);
    let is_coarse = error > Resolution::COARSE && root > 1.0;
    Some(Resolution {
        error,
        runs_needed: is_coarse.then(|| round_runs(tally.runs() as f64 * root * root)),
    })
}

/// The mean that is expected, and how far a sample's may lie from it, all in seconds.
struct MeanTest {
    expected: f64,
    /// The prediction's own error.
    allowed: f64,
    /// The standard error.
    error: f64,
    skew: f64,
}

/// Each test gives a sentence if it fails.
struct Comparison<'a> {
    tally: &'a Tally,
    setup: &'a Setup,
    predicted: &'a Prediction,
    horizon: f64,
}

impl Comparison<'_> {
    fn undiscovered_share(&self) -> f64 {
        (self.tally.runs() - self.tally.discovered()) as f64 / self.tally.runs() as f64
    }

    fn events_heard(&self) -> Option<String> {
        let share = self.predicted.events_heard?;
        let setup = self.setup;
        let expected = Share { share, error: self.predicted.events_heard_error };
        // A run's events are independent trials at best. Where its phases or its strengths stay as
        // they are, they can all go one way.
        let wanders = |it: &Advertiser| {
            matches!(it.mode, Mode::Rda | Mode::Cycle(_))
                && it.delay_choices() > 1
                && it.messages.is_none()
        };
        let mut nodes = setup.nodes.iter().filter_map(|it| setup.advertisers_of(it));
        let is_spread_known = self.tally.runs() >= FEW_RUNS
            && wanders(&setup.target)
            && nodes.all(|it| wanders(&it.advertiser))
            && !(setup.has_range() || setup.has_pauses());
        let trials = if is_spread_known { u64::MAX } else { self.tally.runs() };
        self.share(&self.tally.events()?, expected, trials, "events were heard")
    }

    /// The shares that are pooled over the runs.
    fn pooled(&self) -> Option<String> {
        let (pooled, predicted) = (self.tally.pooled()?, self.predicted);
        let gaps = predicted.gaps.iter().flat_map(|gaps| gaps.within.iter().copied());
        let differs = |seen: &[Ratio], expected: &mut dyn Iterator<Item = Share>, what| {
            let mut each = seen.iter().zip(expected);
            each.find_map(|(seen, expected)| self.share(seen, expected, self.tally.runs(), what))
        };
        let (messages, scanners) = (predicted.messages_heard, predicted.by_scanner.iter().copied());
        differs(&[pooled.messages], &mut messages.into_iter(), "messages were heard")
            .or_else(|| {
                differs(&pooled.by_scanner, &mut { scanners }, "events were heard by one scanner")
            })
            .or_else(|| differs(&pooled.gaps_within, &mut { gaps }, "gaps were within a deadline"))
    }

    /// How often a silence outlasts each deadline. A few runs cannot show how long ones cluster.
    fn silences(&self) -> Option<String> {
        let rates = self.predicted.gaps.as_ref()?.longer.as_ref()?;
        let rates = rates.iter().enumerate().filter(|_| self.tally.runs() >= FEW_RUNS);
        let mut each = rates.filter_map(|(place, rate)| {
            let deadline = Duration::from_nanos((rate.t_s * NANOS_A_SECOND).round() as u64);
            let seen = self.tally.silence_rate(self.setup, (place, deadline), NOISE)?;
            Some((rate.t_s, seen, rate.bounded()?))
        });
        // Those that no run met may come many at a time, in runs of a rare kind.
        let runs = self.tally.runs() as f64;
        let in_rare_runs = |t_s: f64| NOISE * NOISE / 2.0 / runs * SECONDS_A_DAY / t_s;
        let has_kinds = self.setup.has_range()
            || self
                .setup
                .advertisers()
                .any(|it| it.mean_delay().is_zero() || it.messages.is_some());
        let (t_s, seen, expected) = each.find(|(t_s, seen, expected)| {
            let unseen = if has_kinds { in_rare_runs(*t_s) } else { 0.0 };
            seen.low > expected.high || seen.high + unseen < expected.low
        })?;
        Some(format!(
            "A silence outlasted {} {}, and {} is predicted.",
            exact_time(t_s),
            how_often(seen.value),
            how_often(expected.value)
        ))
    }

    /// As how many independent trials the devices of all the runs count.
    fn device_trials(&self) -> u64 {
        (self.tally.runs() as f64 * self.predicted.trials_a_run.unwrap_or(1.0)) as u64
    }

    /// The shares that are found by the deadlines.
    fn found(&self) -> Option<String> {
        let what = match self.setup.measures_pairs() {
            true => "pairs were found by a deadline",
            false => "devices were found by a deadline",
        };
        let mut each = self.tally.pooled()?.found_within.iter().zip(&self.predicted.found);
        each.find_map(|(seen, expected)| self.share(seen, expected.all, self.device_trials(), what))
    }

    /// With no deadline, a site's only predicted share is that of its map, at the horizon.
    fn mapped(&self) -> Option<String> {
        let predicted = self.predicted.map.as_ref().filter(|_| self.predicted.found.is_empty())?;
        let simulated = self.tally.summary(Engine::default(), &[], self.setup).map?;
        let mean = |devices: &[f64], shares: &[Option<f64>]| {
            let found = devices.iter().zip(shares).filter_map(|(count, it)| Some(count * (*it)?));
            found.sum::<f64>() / devices.iter().sum::<f64>()
        };
        let seen = mean(&simulated.devices, &simulated.found.first()?.share);
        let by_horizon = predicted.found.first()?;
        let expected = mean(&predicted.devices, &by_horizon.share);
        let error = by_horizon.share_error;
        // Devices that move, or have no place, are trials of the runs but not of the map.
        let sought = self.setup.device_count();
        let mapped = predicted.devices.iter().sum::<f64>() / sought as f64;
        let trials = self.tally.runs().max((self.device_trials() as f64 * mapped) as u64);
        is_surprising(seen, seen.clamp(expected - error, expected + error), trials).then(|| {
            format!(
                "{} of the map's devices were found by the horizon, and {} are predicted.",
                percent(seen, 1),
                percent(expected, 1)
            )
        })
    }

    /// At `most` so many of its trials are independent.
    fn share(&self, seen: &Ratio, expected: Share, most: u64, what: &str) -> Option<String> {
        let (runs, trials) = (self.tally.runs(), seen.trials.min(most.into()) as u64);
        let (error, seen) = (seen.error(runs).unwrap_or(0.0), seen.share());
        let nearest = seen.clamp(expected.share - expected.error, expected.share + expected.error);
        let is_noise = match runs {
            FEW_RUNS.. => (seen - nearest).abs() <= NOISE * error + NOISE * NOISE / trials as f64,
            _ => !is_surprising(seen, nearest, trials),
        };
        (!is_noise && trials > 0).then(|| {
            let (seen, expected) = (percent(seen, 1), percent(expected.share, 1));
            format!("{seen} of the {what}, and {expected} are predicted.")
        })
    }

    /// A few runs can fail again and again, so the noise is that of whole runs. It is taken from
    /// the sample or from the prediction, since either can have missed such runs.
    fn failed_requests(&self) -> Option<String> {
        let seen = self.tally.pooled()?.failed_requests()?;
        let predicted = self.predicted.connection?;
        let expected = predicted.requests_failed?;
        let error = predicted.requests_failed_error?;
        let nearest = seen.share().clamp(expected - error, expected + error);
        let excess = (seen.share() - nearest).abs() * seen.trials as f64;
        let deviation = predicted.failure_deviation;
        let noise = seen.spread_around(nearest).max(deviation * (self.tally.runs() as f64).sqrt());
        (excess > NOISE * noise + SKEW * deviation).then(|| {
            format!(
                "{} of the connection requests failed, and {} are predicted.",
                percent(seen.share(), 1),
                percent(expected, 1)
            )
        })
    }

    fn undiscovered(&self, shape: &Distribution) -> Option<String> {
        let ((low, high), seen) = (shape.cdf_bounds(self.horizon), self.undiscovered_share());
        let nearest = seen.clamp(1.0 - high, 1.0 - low);
        is_surprising(seen, nearest, self.tally.runs()).then(|| {
            format!(
                "{} of the runs were undiscovered at the horizon, and {} are predicted.",
                percent(seen, 1),
                percent(1.0 - shape.cdf(self.horizon), 1)
            )
        })
    }

    fn mean_test(&self) -> Option<MeanTest> {
        // Where the slowest runs are not followed, the distribution still has a mean of its own.
        let followed = || Some(self.predicted.distribution.as_ref()?.moments_within(f64::MAX)?.0);
        let mut expected = self.tally.mean().and(self.predicted.mean_s.or_else(followed))?;
        let (mut deviation, mut allowed) =
            (self.predicted.std_dev_s.unwrap_or(0.0), self.predicted.tolerance * expected);
        if let Some(shape) = &self.predicted.distribution {
            // The simulation leaves out what lies beyond the horizon, so the prediction must too.
            let ((whole, _), (kept, spread)) =
                (shape.moments_within(f64::MAX)?, shape.moments_within(self.horizon)?);
            let (low, high) = shape.cdf_bounds(self.horizon);
            let mut cut = 0.0;
            if kept < whole {
                (expected, deviation) = (expected * kept / whole, spread);
                let unsure = ((high - low) / shape.cdf(self.horizon)).min(1.0) * self.horizon
                    + shape.band.stretch * expected;
                cut = (unsure + shape.band.slack_s).min(whole - kept);
            }
            // A message that is due on the very horizon is too late, and the band cannot tell.
            let sooner = self.horizon / (1.0 + shape.band.stretch) - shape.band.slack_s;
            let on_edge = shape.moments_within(sooner).map_or(0.0, |(mean, _)| kept - mean);
            allowed = self.predicted.tolerance * expected + on_edge.max(cut);
            if self.predicted.mean_s.is_none() {
                let unsure = ((high - low) / shape.cdf(self.horizon)).min(1.0) * self.horizon;
                (deviation, allowed) =
                    (spread, shape.band.stretch * expected + unsure + shape.band.slack_s);
            }
        }
        // The sample's own error is zero when a rare slow run happens not to occur.
        let found = self.tally.discovered() as f64;
        let error = self.tally.standard_error().unwrap_or(0.0).max(deviation / found.sqrt());
        // Among a handful of runs, one that is as slow as can be is not enough to differ.
        let shape =
            self.predicted.distribution.as_ref().filter(|_| self.tally.discovered() < HANDFUL);
        let slowest =
            shape.and_then(|shape| shape.quantile(shape.cdf(self.horizon) * (1.0 - FALSE_ALARM)));
        let skew = slowest.unwrap_or(0.0).max(SKEW * deviation) / found;
        Some(MeanTest { expected, allowed, error, skew })
    }

    fn mean(&self) -> Option<String> {
        let (seen, MeanTest { expected, allowed, error, skew }) =
            (self.tally.mean()?, self.mean_test()?);
        ((seen - expected).abs() > allowed + NOISE * error + skew).then(|| {
            format!(
                "The mean is {} ± {}, and {} is predicted.",
                time(seen, 4),
                time(error, 4),
                time(expected, 4)
            )
        })
    }

    /// At both ends of each bucket.
    fn distribution(&self, shape: &Distribution) -> Option<String> {
        let runs = self.tally.runs() as f64;
        let noise = distribution_band(self.tally.runs(), FALSE_ALARM);
        let (mut before, mut worst) = (0, (0.0, 0.0, 0.0));
        for (first, last, after) in self.tally.cumulative() {
            for (nanos, found) in [(first as f64 - 1.0, before), (last as f64, after)] {
                let (at, seen) = (nanos / 1e9, found as f64 / runs);
                let (low, high) = shape.cdf_bounds(at);
                let excess = (low - seen).max(seen - high);
                worst = if excess > worst.0 { (excess, at, seen) } else { worst };
            }
            before = after;
        }
        let (excess, at, seen) = worst;
        (excess > noise).then(|| {
            let (at, expected) = (time(at.max(0.0), 4), percent(shape.cdf(at), 1));
            format!("The distribution has another shape: {} of the runs took up to {at}, and {expected} are predicted.", percent(seen, 1))
        })
    }

    fn censoring(&self, shape: &Distribution) -> Option<String> {
        let (seen, runs, never) =
            (self.undiscovered_share(), self.tally.runs(), self.predicted.undiscovered);
        let explained =
            (never * (1.0 + self.predicted.tolerance) + never.min(shape.band.share)).min(1.0);
        let beyond = shape.cdf(f64::MAX) - shape.cdf(self.horizon / (1.0 + shape.band.stretch));
        (seen > explained
            && is_surprising(seen, explained, runs)
            && beyond * runs as f64 > FALSE_ALARM)
            .then(|| {
                // Long enough that nine studies in ten like this one lose no run.
                let enough =
                    shape.quantile(shape.cdf(f64::MAX) - 0.1 / runs as f64).unwrap_or(self.horizon);
                let enough = (enough * (1.0 + shape.band.stretch)).max(1.5 * self.horizon);
                let remedy = match enough <= limits::HORIZON.as_secs_f64() {
                    true => format!("A horizon of \"{}\" would do.", round_horizon(enough)),
                    false => "Some would outlast the longest horizon that is allowed.".to_owned(),
                };
                format!(
                    "The horizon cuts off {} of the runs, which shortens the mean. {remedy}",
                    percent(seen - never, 1)
                )
            })
    }
}
