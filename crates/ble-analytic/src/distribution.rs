//! A latency distribution, kept as a polyline with a band of error around it.

use ble_des_core::Bounded;
use serde::{Deserialize, Serialize};

use crate::Share;

/// How many points a curve for a plot has, about.
const CURVE_POINTS: f64 = 200.0;
/// A curve for a plot ends once it has this share of the runs that are ever discovered.
const CURVE_END: f64 = 0.9999;
/// Thinning may move a share by this much of itself, or of its rest if that is smaller.
const THINNING: f64 = 1e-4;
/// And by this much more, so that it can drop points at the very ends.
const THINNING_FLOOR: f64 = 1e-12;
/// A smaller jump in a mixture is rounding, and not a step.
const LEAST_STEP: f64 = 1e-14;
/// What rounding can take off a share.
const ROUNDING: f64 = 1e-12;

/// How far the true distribution may lie from a predicted one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Band {
    /// A relative error in time.
    pub stretch: f64,
    /// An error in time, in seconds.
    pub slack_s: f64,
    /// An error in the share.
    pub share: f64,
    /// A relative error in the share, or in what is left if that is smaller.
    pub odds: f64,
}

impl Band {
    /// The narrowest band that holds both.
    pub(crate) fn covering(self, other: Self) -> Self {
        Self {
            stretch: self.stretch.max(other.stretch),
            slack_s: self.slack_s.max(other.slack_s),
            share: self.share.max(other.share),
            odds: self.odds.max(other.odds),
        }
    }
}

/// The distribution of the latency over all runs. It ends below 1 if some are never discovered.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Distribution {
    /// Rising (seconds, share) points. Two at one time make a step.
    pub(crate) knots: Vec<(f64, f64)>,
    /// The error that the model admits to.
    pub band: Band,
}

impl Distribution {
    /// Straight lines between rising (seconds, share) points, with no error.
    ///
    /// The share is zero before the first point and constant after the last.
    pub fn from_curve(knots: Vec<(f64, f64)>) -> Self {
        Self { knots, band: Band::default() }
    }

    /// The weighted sum of some distributions.
    pub(crate) fn mixture(parts: &[(f64, &Self)]) -> Self {
        let mut times: Vec<_> =
            parts.iter().flat_map(|(_, part)| &part.knots).map(|&(t, _)| t).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        let sum = |share: &dyn Fn(&Self) -> f64| {
            parts.iter().map(|(weight, part)| weight * share(part)).sum()
        };
        let mut knots = Vec::with_capacity(times.len());
        for t in times {
            // Where a part has a step, the mixture needs a point on either side of it.
            let before: f64 = sum(&|part| part.before(t));
            let at: f64 = sum(&|part| part.cdf(t));
            knots.extend((at - before > LEAST_STEP).then_some((t, before)));
            knots.push((t, at));
        }
        Self {
            knots,
            band: parts.iter().fold(Band::default(), |band, (_, part)| band.covering(part.band)),
        }
    }

    /// Leaves out what comes after a time.
    pub(crate) fn cut(&mut self, t_s: f64) {
        let last = (t_s, self.cdf(t_s));
        self.knots.retain(|&(t, _)| t < t_s);
        self.knots.push(last);
    }

    /// The share at which it ends.
    fn top(&self) -> f64 {
        self.knots.last().map_or(0.0, |&(_, share)| share)
    }

    /// The share at a time that lies just before the knot at the place `after`.
    fn between(&self, after: usize, t_s: f64) -> f64 {
        match (after.checked_sub(1).map(|place| self.knots[place]), self.knots.get(after)) {
            (None, _) => 0.0,
            (Some((_, last)), None) => last,
            (Some((from, low)), Some(&(to, high))) => {
                low + (high - low) * (t_s - from) / (to - from)
            }
        }
    }

    /// The share of runs with a latency of less than `t_s` seconds.
    fn before(&self, t_s: f64) -> f64 {
        self.between(self.knots.partition_point(|&(t, _)| t < t_s), t_s)
    }

    /// The share of runs with a latency of `t_s` seconds or less.
    pub fn cdf(&self, t_s: f64) -> f64 {
        self.between(self.knots.partition_point(|&(t, _)| t <= t_s), t_s).clamp(0.0, 1.0)
    }

    /// The least and the most that the model admits the true [`Self::cdf`] to be.
    pub fn cdf_bounds(&self, t_s: f64) -> (f64, f64) {
        let Band { stretch, slack_s, share, odds } = self.band;
        // First allow for the error in time, and then for the error in share.
        let low = self.cdf(t_s / (1.0 + stretch) - slack_s);
        let high = self.cdf(t_s * (1.0 + stretch) + slack_s);
        let margin = |at: f64| share + odds * at.min(1.0 - at);
        ((low - margin(low)).max(0.0), (high + margin(high)).min(1.0))
    }

    /// [`Self::cdf`], with the distance to the further of its bounds as its error.
    pub(crate) fn share_by(&self, t_s: f64) -> Share {
        let share = self.cdf(t_s);
        let (low, high) = self.cdf_bounds(t_s);
        Share { share, error: (high - share).max(share - low) }
    }

    /// The least latency within which `share` of all runs are discovered, if so many ever are.
    pub fn quantile(&self, share: f64) -> Option<f64> {
        // Rounding must not hide a step that lands exactly on the share.
        let reached = self.knots.partition_point(|&(_, by_then)| by_then < share - ROUNDING);
        let (to, high) = *self.knots.get(reached)?;
        Some(reached.checked_sub(1).map_or(to, |place| {
            let (from, low) = self.knots[place];
            from + (to - from) * ((share - low) / (high - low)).min(1.0)
        }))
    }

    /// [`Self::quantile`], with the least and the most that the band allows.
    pub(crate) fn bounded_quantile(&self, share: f64) -> Option<Bounded> {
        let Band { stretch, slack_s, share: error, odds } = self.band;
        let margin = error + odds * share.min(1.0 - share);
        let low = self.quantile(share - margin).unwrap_or(0.0);
        let high = self.quantile(share + margin).unwrap_or(f64::INFINITY);
        Some(Bounded {
            value: self.quantile(share)?,
            low: (low / (1.0 + stretch) - slack_s).max(0.0),
            high: (high + slack_s) * (1.0 + stretch),
        })
    }

    /// The mean and the standard deviation of the latencies up to `horizon_s`, if there are any.
    pub fn moments_within(&self, horizon_s: f64) -> Option<(f64, f64)> {
        let end = horizon_s.min(self.knots.last()?.0);
        let found = self.cdf(end);
        let mut last = (self.knots.first()?.0, 0.0);
        let mut sum = 0.0;
        let mut squares = 0.0;
        for &(to, high) in self.knots.iter().take_while(|&&(t, _)| t <= end).chain([&(end, found)])
        {
            // The runs between two knots are spread evenly.
            let (from, low) = last;
            let mass = high - low;
            sum += mass * (from + to) / 2.0;
            squares += mass * (from * from + from * to + to * to) / 3.0;
            last = (to, high);
        }
        let mean = sum / found;
        (found > 0.0).then(|| (mean, (squares / found - mean * mean).max(0.0).sqrt()))
    }

    /// The same with far fewer points, for keeping. Its band grows by what that can move it.
    #[must_use]
    pub fn thinned(&self) -> Self {
        let top = self.top();
        let mut knots: Vec<(f64, f64)> = Vec::new();
        // The slopes from the last kept point that pass close to every point since.
        let mut least = f64::NEG_INFINITY;
        let mut most = f64::INFINITY;
        for (place, &(t, share)) in self.knots.iter().enumerate() {
            let next = self.knots.get(place + 1);
            // A point can go if the line from the last kept one to the next has such a slope.
            let is_needless =
                knots.last().zip(next).is_some_and(|(&kept, &(next_t, next_share))| {
                    let (kept_t, kept_share) = kept;
                    let slope = |t: f64, share: f64| (share - kept_share) / (t - kept_t);
                    let leeway = THINNING * share.min(top - share) + THINNING_FLOOR;
                    least = least.max(slope(t, share - leeway));
                    most = most.min(slope(t, share + leeway));
                    t > kept_t && (least..=most).contains(&slope(next_t, next_share))
                });
            if !is_needless {
                knots.push((t, share));
                least = f64::NEG_INFINITY;
                most = f64::INFINITY;
            }
        }
        let odds = self.band.odds + THINNING;
        let share = self.band.share + THINNING_FLOOR;
        Self { knots, band: Band { odds, share, ..self.band } }
    }

    /// The largest difference in share from `other`, up to `end_s`.
    pub(crate) fn distance(&self, other: &Self, end_s: f64) -> f64 {
        let times = self.knots.iter().map(|&(t, _)| t).take_while(|&t| t <= end_s);
        times.map(|t| (self.cdf(t) - other.cdf(t)).abs()).fold(0.0, f64::max)
    }

    /// A few hundred rising (seconds, share) points for a plot.
    pub fn curve(&self) -> Vec<(f64, f64)> {
        let top = self.top();
        let end = self.quantile(top * CURVE_END).unwrap_or(0.0);
        let mut curve: Vec<(f64, f64)> = Vec::new();
        // A point is kept if leaving it out would make too long a line, in share or in time.
        let is_far = |(from, low): (f64, f64), (to, high): (f64, f64)| {
            (high - low) * CURVE_POINTS > top || (to - from) * CURVE_POINTS > end
        };
        for (place, &(t, share)) in self.knots.iter().enumerate() {
            let next = self.knots.get(place + 1).filter(|_| t <= end);
            if curve.last().zip(next).is_none_or(|(&kept, &next)| is_far(kept, next)) {
                curve.push((t, share));
            }
            if next.is_none() {
                break;
            }
        }
        curve
    }
}
