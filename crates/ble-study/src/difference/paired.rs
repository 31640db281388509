//! The difference of two ratios, and its standard error, from runs that come in pairs.

use ble_sim::Count;

/// The sums of the products of one count's two parts with another's.
#[derive(Debug, Clone, Copy, Default)]
struct Products {
    hits_hits: f64,
    hits_trials: f64,
    trials_hits: f64,
    trials_trials: f64,
}

impl Products {
    fn add(&mut self, a: Count, b: Count) {
        self.hits_hits += a.hits * b.hits;
        self.hits_trials += a.hits * b.trials;
        self.trials_hits += a.trials * b.hits;
        self.trials_trials += a.trials * b.trials;
    }

    /// How the two ratios vary together, to first order. `a` and `b` are the counts' totals.
    fn covariance(self, a: Count, b: Count) -> f64 {
        let ratio_a = a.hits / a.trials;
        let ratio_b = b.hits / b.trials;
        let sum = self.hits_hits - ratio_b * self.hits_trials - ratio_a * self.trials_hits
            + ratio_a * ratio_b * self.trials_trials;
        sum / (a.trials * b.trials)
    }
}

/// One point's runs.
#[derive(Debug, Clone, Copy, Default)]
struct Side {
    total: Count,
    squares: Products,
    /// The runs that had a trial.
    runs: f64,
}

impl Side {
    fn add(&mut self, run: Count) {
        self.total.hits += run.hits;
        self.total.trials += run.trials;
        self.squares.add(run, run);
        self.runs += f64::from(run.trials > 0.0);
    }

    fn variance(self) -> f64 {
        self.squares.covariance(self.total, self.total)
    }
}

/// One figure of a point and of its baseline.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Paired {
    own: Side,
    baseline: Side,
    together: Products,
}

impl Paired {
    /// Adds the run of one number. A point that has fewer runs gives an empty count.
    pub(super) fn add(&mut self, own: Count, baseline: Count) {
        self.own.add(own);
        self.baseline.add(baseline);
        self.together.add(own, baseline);
    }

    /// The difference, and its standard error, as far as the runs give them.
    pub(super) fn difference(self) -> (Option<f64>, Option<f64>) {
        let [own, baseline] = [self.own.total, self.baseline.total];
        let runs = self.own.runs.min(self.baseline.runs);
        let difference = own.hits / own.trials - baseline.hits / baseline.trials;
        let shared = self.together.covariance(own, baseline);
        let variance = (self.own.variance() + self.baseline.variance() - 2.0 * shared).max(0.0);
        let error = (variance * runs / (runs - 1.0)).sqrt();
        ((runs > 0.0).then_some(difference), (runs > 1.0).then_some(error))
    }
}
