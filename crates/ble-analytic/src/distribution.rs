//! A latency distribution, kept as a polyline with a band of error around it.

use serde::{Deserialize, Serialize};

use crate::Share;

/// How many points a curve for a plot has, about.
const CURVE_POINTS: f64 = 200.0;
/// Thinning moves a share by this much of itself or of what is left, plus the floor.
const THINNING: f64 = 1e-4;
const THINNING_FLOOR: f64 = 1e-12;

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
            parts.iter().flat_map(|(_, part)| &part.knots).map(|knot| knot.0).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        let sum = |share: &dyn Fn(&Self) -> f64| {
            parts.iter().map(|(weight, part)| weight * share(part)).sum()
        };
        let mut knots = Vec::with_capacity(times.len());
        for t in times {
            let (before, at): (f64, f64) = (sum(&|part| part.before(t)), sum(&|part| part.cdf(t)));
            knots.extend((at - before > 1e-14).then_some((t, before)));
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
        self.knots.retain(|knot| knot.0 < t_s);
        self.knots.push(last);
    }

    fn between(&self, after: usize, t_s: f64) -> f64 {
        match (after.checked_sub(1).map(|place| self.knots[place]), self.knots.get(after)) {
            (None, _) => 0.0,
            (Some(last), None) => last.1,
            (Some(a), Some(b)) => a.1 + (b.1 - a.1) * (t_s - a.0) / (b.0 - a.0),
        }
    }

    fn before(&self, t_s: f64) -> f64 {
        self.between(self.knots.partition_point(|knot| knot.0 < t_s), t_s)
    }

    /// The share of runs with a latency of `t_s` seconds or less.
    pub fn cdf(&self, t_s: f64) -> f64 {
        self.between(self.knots.partition_point(|knot| knot.0 <= t_s), t_s).clamp(0.0, 1.0)
    }

    /// The least and the most that the model admits the true [`Self::cdf`] to be.
    pub fn cdf_bounds(&self, t_s: f64) -> (f64, f64) {
        let Band { stretch, slack_s, share, odds } = self.band;
        let (low, high) =
            (self.cdf(t_s / (1.0 + stretch) - slack_s), self.cdf(t_s * (1.0 + stretch) + slack_s));
        let margin = |at: f64| share + odds * at.min(1.0 - at);
        ((low - margin(low)).max(0.0), (high + margin(high)).min(1.0))
    }

    /// [`Self::cdf`], with the further of its bounds.
    pub(crate) fn share_by(&self, t_s: f64) -> Share {
        let (share, (low, high)) = (self.cdf(t_s), self.cdf_bounds(t_s));
        Share { share, error: (high - share).max(share - low) }
    }

    /// The least latency within which `share` of all runs are discovered, if so many ever are.
    pub fn quantile(&self, share: f64) -> Option<f64> {
        // Rounding must not hide a step that lands exactly on the share.
        let reached = self.knots.partition_point(|knot| knot.1 < share - 1e-12);
        let b = *self.knots.get(reached)?;
        Some(reached.checked_sub(1).map_or(b.0, |place| {
            let a = self.knots[place];
            a.0 + (b.0 - a.0) * ((share - a.1) / (b.1 - a.1)).min(1.0)
        }))
    }

    /// The mean and the standard deviation of the latencies up to `horizon_s`, if there are any.
    pub fn moments_within(&self, horizon_s: f64) -> Option<(f64, f64)> {
        let end = horizon_s.min(self.knots.last()?.0);
        let found = self.cdf(end);
        let mut last = (self.knots.first()?.0, 0.0);
        let (mut sum, mut squares) = (0.0, 0.0);
        for &knot in self.knots.iter().take_while(|knot| knot.0 <= end).chain([&(end, found)]) {
            let (mass, (a, b)) = (knot.1 - last.1, (last.0, knot.0));
            sum += mass * (a + b) / 2.0;
            squares += mass * (a * a + a * b + b * b) / 3.0;
            last = knot;
        }
        let mean = sum / found;
        (found > 0.0).then(|| (mean, (squares / found - mean * mean).max(0.0).sqrt()))
    }

    /// The same with far fewer points, for keeping. Its band grows by what that can move it.
    #[must_use]
    pub fn thinned(&self) -> Self {
        let top = self.knots.last().map_or(0.0, |knot| knot.1);
        let mut knots: Vec<(f64, f64)> = Vec::new();
        // The slopes from the last kept point that pass close to every point since.
        let (mut least, mut most) = (f64::NEG_INFINITY, f64::INFINITY);
        for (place, &knot) in self.knots.iter().enumerate() {
            let next = self.knots.get(place + 1);
            let is_needless = knots.last().zip(next).is_some_and(|(&kept, next)| {
                let slope = |(t, share): (f64, f64), by: f64| (share + by - kept.1) / (t - kept.0);
                let room = THINNING * knot.1.min(top - knot.1) + THINNING_FLOOR;
                (least, most) = (least.max(slope(knot, -room)), most.min(slope(knot, room)));
                knot.0 > kept.0 && (least..=most).contains(&slope(*next, 0.0))
            });
            if !is_needless {
                knots.push(knot);
                (least, most) = (f64::NEG_INFINITY, f64::INFINITY);
            }
        }
        let (odds, share) = (self.band.odds + THINNING, self.band.share + THINNING_FLOOR);
        Self { knots, band: Band { odds, share, ..self.band } }
    }

    /// The largest difference in share from `other`, up to `end_s`.
    pub(crate) fn distance(&self, other: &Self, end_s: f64) -> f64 {
        let times = self.knots.iter().map(|knot| knot.0).take_while(|&t| t <= end_s);
        times.map(|t| (self.cdf(t) - other.cdf(t)).abs()).fold(0.0, f64::max)
    }

    /// A few hundred rising (seconds, share) points for a plot.
    pub fn curve(&self) -> Vec<(f64, f64)> {
        let top = self.knots.last().map_or(0.0, |knot| knot.1);
        let end = self.quantile(top * 0.9999).unwrap_or(0.0);
        let mut curve: Vec<(f64, f64)> = Vec::new();
        let is_far = |a: (f64, f64), b: (f64, f64)| {
            (b.1 - a.1) * CURVE_POINTS > top || (b.0 - a.0) * CURVE_POINTS > end
        };
        for (place, &knot) in self.knots.iter().enumerate() {
            let next = self.knots.get(place + 1).filter(|_| knot.0 <= end);
            if curve.last().zip(next).is_none_or(|(&kept, &next)| is_far(kept, next)) {
                curve.push(knot);
            }
            if next.is_none() {
                break;
            }
        }
        curve
    }
}
