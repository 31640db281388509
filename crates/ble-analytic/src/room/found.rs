//! What the marches of one lattice have found, and when.

use super::histogram::Histogram;
use super::marks::Marks;

#[derive(Debug, Clone)]
pub(super) struct Found {
    /// What each mass that is added is multiplied by.
    pub(super) weight: f64,
    /// Times are counted from the first of these, and nothing after the second counts.
    pub(super) span: (f64, f64),
    pub(super) histogram: Histogram,
    pub(super) marks: Marks,
    /// The waits that the end of the span cut short, by how long they had lasted.
    pub(super) cut: Marks,
    /// The sum of mass times time.
    pub(super) moment: f64,
    /// The part of that which was extrapolated.
    pub(super) extrapolated: f64,
    /// The mass that was no longer followed, and the sum of that times when.
    pub(super) left: (f64, f64),
    /// The mass that the waking neighbours leave in doubt.
    pub(super) unsure: f64,
}

impl Found {
    pub(super) fn new(weight: f64) -> Self {
        let histogram = Histogram::default();
        Self {
            weight,
            span: (0.0, f64::MAX),
            histogram,
            marks: Marks::default(),
            cut: Marks::default(),
            moment: 0.0,
            extrapolated: 0.0,
            left: (0.0, 0.0),
            unsure: 0.0,
        }
    }

    #[inline]
    pub(super) fn add(&mut self, time: f64, mass: f64) {
        if time <= self.span.1 {
            self.histogram.add(time - self.span.0, self.weight * mass);
            self.marks.add(time - self.span.0, self.weight * mass);
            self.moment += self.weight * mass * (time - self.span.0);
        } else {
            self.cut.add(self.span.1 - self.span.0, self.weight * mass);
        }
    }

    /// Adds a mass that decays at this rate from a time on, and tells in how many bins.
    pub(super) fn add_decay(&mut self, time: f64, mass: f64, rate: f64) -> usize {
        let (time, mass) = (time - self.span.0, self.weight * mass);
        self.moment += mass * (time + rate.recip());
        self.extrapolated += mass / rate;
        self.histogram.add_decay(time, mass, rate, self.span.1 - self.span.0)
    }

    pub(super) fn doubt(&mut self, time: f64, mass: f64) {
        if time <= self.span.1 {
            self.unsure += self.weight.abs() * mass;
        }
    }

    pub(super) fn leave(&mut self, time: f64, mass: f64) {
        self.cut.add(time - self.span.0, self.weight * mass);
        self.left = (self.left.0 + self.weight * mass, self.left.1 + self.weight * mass * time);
    }
}
