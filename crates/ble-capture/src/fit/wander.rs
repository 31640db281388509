//! Tells a delay, which adds up from event to event, from an error in the times, which does not.

use super::lattice::Step;

/// The likeliest law with one mix of the two. Times are in seconds.
#[derive(Debug, Clone, Copy)]
pub(super) struct Mix {
    /// The logarithm.
    likelihood: f64,
    pub(super) mean: f64,
    pub(super) mean_error: f64,
    /// The deviation of one interval.
    pub(super) delay: f64,
    /// The deviation of one time.
    pub(super) jitter: f64,
}

/// All mixes, from delay alone to jitter alone.
#[derive(Debug, Clone)]
pub(super) struct Wander {
    mixes: Vec<Mix>,
    pub(super) best: Mix,
    spacings: f64,
}

impl Wander {
    /// Within each of `chains`, a step begins where the last one ended.
    pub(super) fn of(chains: &[Vec<Step>], interval: f64) -> Self {
        let ratios = (-8..=8).map(|power| (1.0, 2_f64.powi(power)));
        let variances = [(1.0, 0.0)].into_iter().chain(ratios).chain([(0.0, 1.0)]);
        let spacings = chains.iter().map(Vec::len).sum::<usize>() as f64;
        let mixes: Vec<_> = variances.map(|it| Mix::of(chains, spacings, interval, it)).collect();
        let likelier = |a: Mix, b: &Mix| if b.likelihood > a.likelihood { *b } else { a };
        Self { best: mixes.iter().fold(mixes[0], likelier), mixes, spacings }
    }

    pub(super) fn without_jitter(&self) -> Mix {
        self.mixes[0]
    }

    pub(super) fn without_delay(&self) -> Mix {
        self.mixes[self.mixes.len() - 1]
    }

    /// The logarithm of how much likelier the best mix is.
    pub(super) fn against(&self, mix: Mix) -> f64 {
        self.best.likelihood - mix.likelihood
    }

    /// The same, for the likeliest law whose intervals have this deviation.
    pub(super) fn against_delay(&self, delay: f64) -> f64 {
        let each = self.mixes.iter().filter(|it| it.delay > 0.0).map(|mix| {
            let ratio = (mix.delay / delay).powi(2);
            self.against(*mix) + (self.spacings - 1.0) * (ratio - 1.0 - ratio.ln()) / 2.0
        });
        each.fold(f64::MAX, f64::min)
    }
}

impl Mix {
    /// Generalised least squares, with variances in this proportion. Two successive steps share a
    /// time, so their covariance is tridiagonal and factors in one pass.
    fn of(chains: &[Vec<Step>], spacings: f64, interval: f64, (delay, jitter): (f64, f64)) -> Self {
        let (mut squares, mut products, mut weight, mut determinant) = (0.0, 0.0, 0.0, 0.0);
        // None is below one.
        let mut pivots = 1.0_f64;
        for chain in chains {
            let (mut off, mut count, mut pivot) = (0.0, 0.0, f64::INFINITY);
            for step in chain {
                let (carried, intervals) = (jitter / pivot, f64::from(step.intervals));
                pivot = intervals * delay + (2.0 - carried) * jitter;
                (off, count) = (step.over(interval) + carried * off, intervals + carried * count);
                squares += off * off / pivot;
                products += off * count / pivot;
                weight += count * count / pivot;
                pivots *= pivot;
                if pivots > 1e200 {
                    determinant += std::mem::replace(&mut pivots, 1.0).ln();
                }
            }
        }
        let scale = ((squares - products * products / weight) / (spacings - 1.0)).max(1e-20);
        Self {
            likelihood: -((spacings - 1.0) * scale.ln() + determinant + (pivots * weight).ln())
                / 2.0,
            mean: interval + products / weight,
            mean_error: (scale / weight).sqrt(),
            delay: (scale * delay).sqrt(),
            jitter: (scale * jitter).sqrt(),
        }
    }
}
