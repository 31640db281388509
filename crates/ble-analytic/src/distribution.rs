//! A latency distribution, kept as a short polyline with a band of error around it.

/// The distribution of the latency over all runs. It ends below 1 if some are never discovered.
#[derive(Debug, Clone)]
pub struct Distribution {
    knots: Vec<(f64, f64)>,
    tolerance: f64,
}

impl Distribution {
    /// Straight lines between rising (seconds, share) points, with a relative error in time.
    ///
    /// The share is zero before the first point and constant after the last. Two points at one
    /// time make a step.
    pub fn from_curve(points: Vec<(f64, f64)>, tolerance: f64) -> Self {
        Self {
            knots: points,
            tolerance,
        }
    }

    /// The share of runs with a latency of `t_s` seconds or less.
    pub fn cdf(&self, t_s: f64) -> f64 {
        let after = self.knots.partition_point(|knot| knot.0 <= t_s);
        match (
            after.checked_sub(1).map(|i| self.knots[i]),
            self.knots.get(after),
        ) {
            (None, _) => 0.0,
            (Some(last), None) => last.1,
            (Some(a), Some(b)) => a.1 + (b.1 - a.1) * (t_s - a.0) / (b.0 - a.0),
        }
    }

    /// The least and the most that the model admits the true [`Self::cdf`] to be.
    pub fn cdf_bounds(&self, t_s: f64) -> (f64, f64) {
        let stretch = 1.0 + self.tolerance;
        (self.cdf(t_s / stretch), self.cdf(t_s * stretch))
    }

    /// The least latency within which `share` of all runs are discovered, if so many ever are.
    pub fn quantile(&self, share: f64) -> Option<f64> {
        let reached = self.knots.partition_point(|knot| knot.1 < share);
        let b = *self.knots.get(reached)?;
        Some(reached.checked_sub(1).map_or(b.0, |i| {
            let a = self.knots[i];
            a.0 + (b.0 - a.0) * (share - a.1) / (b.1 - a.1)
        }))
    }

    /// The mean latency of the runs discovered by `horizon_s`, if any are.
    pub fn mean_within(&self, horizon_s: f64) -> Option<f64> {
        let found = self.cdf(horizon_s);
        let mut last = (self.knots.first()?.0, 0.0);
        let mut sum = 0.0;
        let inside = self.knots.iter().take_while(|knot| knot.0 <= horizon_s);
        for &knot in inside.chain([&(horizon_s.min(f64::MAX / 4.0), found)]) {
            sum += (knot.1 - last.1) * (knot.0 + last.0) / 2.0;
            last = knot;
        }
        (found > 0.0).then(|| sum / found)
    }

    /// Rising (seconds, share) points for a plot.
    pub fn curve(&self) -> Vec<(f64, f64)> {
        self.knots.clone()
    }
}
