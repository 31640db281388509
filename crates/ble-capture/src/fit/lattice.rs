//! Finds the mean interval of which a device's spacings are whole numbers.

use ble_des_core::draw::Stream;

use super::seconds::{MILLISECOND, quantile};
use super::source::Source;

/// The share of spacings that may follow no law.
const STRAYS: f64 = 0.02;
/// The deviations of one interval that are tried. The second is that of a standard delay.
const DEVIATIONS: [f64; 5] = [1e-3, 2.9e-3, 6e-3, 15e-3, 40e-3];
/// An interval that no spacing shows by itself must be one that the specification allows.
const LEAST_HIDDEN: f64 = 19.0 * MILLISECOND;
const REACH: f64 = 11.0 * MILLISECOND;
const MOST_SPACINGS: usize = 300;
/// The logarithm of the likelihood ratio that is believed.
const EVIDENCE: f64 = 8.0;

/// Whole numbers of a mean interval, each blurred. Times are in seconds.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lattice {
    pub(super) mean: f64,
    /// The variance of that mean.
    doubt: f64,
    /// Of one interval.
    deviation: f64,
    /// The deviation that the capture's times add to a spacing.
    noise: f64,
    /// So far off a multiple is no stray: in `Dra`, one delay stands out among equal intervals.
    reach: f64,
}

/// A spacing whose number of intervals is known.
#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    pub(super) intervals: u32,
    pub(super) spacing: f64,
}

impl Step {
    /// By how much it exceeds as many intervals of this length.
    pub(super) fn over(self, interval: f64) -> f64 {
        self.spacing - f64::from(self.intervals) * interval
    }
}

/// What a lattice makes of a spacing.
#[derive(Debug, Clone, Copy)]
pub(super) enum Reading {
    Step(Step),
    /// It is no whole number of intervals.
    Stray,
    /// The delays of so many intervals could add up to anything.
    TooLong,
}

impl Lattice {
    /// The likeliest, unless spacings without any would be about as likely.
    pub(super) fn find(all: &[f64], source: &Source) -> Option<Self> {
        let spacings = shuffled(all);
        let mut sorted = spacings.clone();
        sorted.sort_by(f64::total_cmp);
        let mut seeds = [0.02, 0.1, 0.2, 0.3, 0.5, 0.7].map(|at| quantile(&sorted, at)).to_vec();
        seeds.dedup_by(|later, earlier| *later - *earlier < 3.0 * MILLISECOND);
        // A scan that rests can miss many events between any two that it hears.
        let most = if source.rhythms.is_empty() { 8 } else { 40 };
        let mut best = (EVIDENCE, None);
        for (seed, intervals) in seeds.iter().flat_map(|it| (1..=most).map(|k| (*it, f64::from(k))))
        {
            let (mean, noise) = (seed / intervals, source.noise());
            let is_possible =
                |it: &f64| mean > 4.0 * it && (intervals == 1.0 || mean > LEAST_HIDDEN);
            for deviation in DEVIATIONS.into_iter().filter(is_possible) {
                let doubt = (intervals * deviation.powi(2) + noise.powi(2)) / intervals.powi(2);
                let mut lattice = Self { mean, doubt, deviation, noise, reach: REACH };
                // The seed is among the spacings, and is no evidence for itself.
                let own = (mean / deviation).ln();
                let evidence = lattice.learn(&spacings, best.0 + own) - own;
                if evidence > best.0 {
                    best = (evidence, Some(lattice));
                }
            }
        }
        Some(best.1?.finer(&spacings, source).settled(all))
    }

    /// That of a device whose settings are known.
    pub(super) fn given(mean: f64, deviation: f64, source: &Source) -> Self {
        Self { mean, doubt: (mean * 1e-4).powi(2), deviation, noise: source.noise(), reach: REACH }
    }

    /// With room for a delay far beyond the standard, if it leaves the number of intervals clear.
    pub(super) fn widened(self) -> Self {
        Self { reach: (self.mean / 4.0).clamp(REACH, 10.0 * REACH), ..self }
    }

    /// The nearest number of intervals, the spacing's distance from it, and that distance's variance.
    fn place(&self, spacing: f64) -> (f64, f64, f64) {
        let intervals = (spacing / self.mean).round().max(1.0);
        let own = intervals * self.deviation.powi(2) + self.noise.powi(2);
        (intervals, spacing - intervals * self.mean, own + intervals.powi(2) * self.doubt)
    }

    /// How much likelier each spacing was than one at a uniform phase, given those before it: the
    /// sum of the logarithms. It gives up once that cannot reach `wanted`.
    fn learn(&mut self, spacings: &[f64], wanted: f64) -> f64 {
        let (mut evidence, most) = (0.0, (self.mean / (2.4 * self.deviation)).ln().max(0.0));
        for (left, &spacing) in (0..spacings.len()).rev().zip(spacings) {
            let (intervals, off, variance) = self.place(spacing);
            if variance > (self.mean / 3.5).powi(2) {
                continue;
            }
            let height = self.mean / (std::f64::consts::TAU * variance).sqrt();
            let ratio = height * (-off * off / (2.0 * variance)).exp();
            evidence += (STRAYS + (1.0 - STRAYS) * ratio).ln();
            if ratio > 3.0 * STRAYS {
                let gain = intervals * self.doubt / variance;
                self.mean += gain * off;
                self.doubt *= 1.0 - gain * intervals;
            }
            if evidence < -2.0 * EVIDENCE || evidence + left as f64 * most < wanted {
                break;
            }
        }
        evidence
    }

    /// A scanner's rhythm can favour one multiple of the interval. The strays then give that away.
    fn finer(self, spacings: &[f64], source: &Source) -> Self {
        let is_stray = |it: &f64| matches!(self.read(*it), Reading::Stray);
        let strays: Vec<_> = spacings.iter().copied().filter(is_stray).collect();
        // Without one, a few are more likely a device's own restarts.
        if source.rhythms.is_empty() && strays.len() * 10 < spacings.len() {
            return self;
        }
        let parts = (2..=64).map(f64::from).take_while(|parts| self.mean / parts > LEAST_HIDDEN);
        let each = parts.map(|parts| {
            let (mean, doubt) = (self.mean / parts, self.doubt / parts.powi(2));
            let mut finer = Self { mean, doubt, deviation: self.deviation / parts.sqrt(), ..self };
            (finer.learn(&strays, EVIDENCE) - parts.ln(), finer)
        });
        let best = each.filter(|it| it.0 > EVIDENCE).max_by(|a, b| a.0.total_cmp(&b.0));
        best.map_or(self, |it| it.1)
    }

    /// With the mean and the deviation that all the spacings show.
    fn settled(mut self, spacings: &[f64]) -> Self {
        for _ in 0..2 {
            let steps: Vec<_> = spacings.iter().filter_map(|it| self.read(*it).step()).collect();
            if steps.len() < 3 {
                break;
            }
            let intervals: f64 = steps.iter().map(|it| f64::from(it.intervals)).sum();
            self.mean = steps.iter().map(|it| it.spacing).sum::<f64>() / intervals;
            let squares =
                steps.iter().map(|it| it.over(self.mean).powi(2) / f64::from(it.intervals));
            self.deviation = (squares.sum::<f64>() / (steps.len() - 1) as f64).sqrt();
            self.doubt = self.deviation.powi(2) / intervals;
        }
        self
    }

    pub(super) fn read(&self, spacing: f64) -> Reading {
        let (intervals, off, variance) = self.place(spacing);
        match variance.sqrt() {
            deviation if deviation > self.mean / 4.5 && intervals > 1.0 => Reading::TooLong,
            deviation if off.abs() > (4.0 * deviation).max(self.reach) => Reading::Stray,
            _ if intervals > 1e6 => Reading::TooLong,
            _ => Reading::Step(Step { intervals: intervals as u32, spacing }),
        }
    }
}

impl Reading {
    pub(super) fn step(self) -> Option<Step> {
        match self {
            Self::Step(step) => Some(step),
            Self::Stray | Self::TooLong => None,
        }
    }
}

/// Some of the spacings, in an order in which any first few come from all over the capture.
fn shuffled(all: &[f64]) -> Vec<f64> {
    let draws = Stream::from_counter(0);
    let mut all = all.to_vec();
    for place in 0..all.len().min(MOST_SPACINGS) {
        let other = place + draws.below(place as u64, (all.len() - place) as u64) as usize;
        all.swap(place, other);
    }
    all.truncate(MOST_SPACINGS);
    all
}
