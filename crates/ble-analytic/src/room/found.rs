//! What the marches of one lattice have found, and when.

use super::histogram::Histogram;
use super::marks::Marks;

/// The runs that a march stopped following before they had discovered the target.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Censored {
    pub(super) mass: f64,
    /// The sum of their mass times the time at which it stopped.
    pub(super) moment: f64,
}

impl Censored {
    pub(super) fn add(&mut self, weight: f64, other: Self) {
        self.mass += weight * other.mass;
        self.moment += weight * other.moment;
    }
}

/// The masses that were found, by their time.
#[derive(Debug, Clone)]
pub(super) struct Found {
    /// What each mass that is added is multiplied by.
    pub(super) weight: f64,
    /// Times are counted from this one.
    pub(super) start: f64,
    /// Nothing after this time counts.
    pub(super) end: f64,
    pub(super) histogram: Histogram,
    pub(super) marks: Marks,
    /// The waits that were cut short, by how long they had lasted.
    pub(super) cut: Marks,
    /// The sum of mass times time.
    pub(super) moment: f64,
    /// The part of that which was extrapolated.
    pub(super) extrapolated: f64,
    pub(super) censored: Censored,
    /// How far the corrections for waking neighbours may leave the mass off.
    pub(super) waking_error: f64,
}

impl Found {
    pub(super) fn new(weight: f64) -> Self {
        let histogram = Histogram::default();
        Self {
            weight,
            start: 0.0,
            end: f64::MAX,
            histogram,
            marks: Marks::default(),
            cut: Marks::default(),
            moment: 0.0,
            extrapolated: 0.0,
            censored: Censored::default(),
            waking_error: 0.0,
        }
    }

    #[inline]
    pub(super) fn add(&mut self, time: f64, mass: f64) {
        if time <= self.end {
            self.histogram.add(time - self.start, self.weight * mass);
            self.marks.add(time - self.start, self.weight * mass);
            self.moment += self.weight * mass * (time - self.start);
        } else {
            self.cut.add(self.end - self.start, self.weight * mass);
        }
    }

    /// Adds a mass that decays at this rate from a time on, and tells in how many bins.
    pub(super) fn add_decay(&mut self, time: f64, mass: f64, rate: f64) -> usize {
        let time = time - self.start;
        let mass = self.weight * mass;
        self.moment += mass * (time + rate.recip());
        self.extrapolated += mass / rate;
        self.histogram.add_decay(time, mass, rate, self.end - self.start)
    }

    pub(super) fn add_waking_error(&mut self, time: f64, mass: f64) {
        if time <= self.end {
            self.waking_error += self.weight.abs() * mass;
        }
    }

    /// Gives up on a mass that is still undiscovered at a time.
    pub(super) fn censor(&mut self, time: f64, mass: f64) {
        self.cut.add(time - self.start, self.weight * mass);
        self.censored.mass += self.weight * mass;
        self.censored.moment += self.weight * mass * time;
    }
}
