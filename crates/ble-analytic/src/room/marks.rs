//! Masses between some exact times, where a histogram's bins would be too wide.

use crate::tail::Outlasting;

#[derive(Debug, Clone, Default)]
pub(super) struct Marks {
    /// The times as they were given, and rising.
    times: Vec<f64>,
    rising: Vec<f64>,
    /// The mass up to each of the rising times and after the one before it, and then the rest.
    masses: Vec<f64>,
}

impl Marks {
    pub(super) fn at(times: &[f64]) -> Self {
        let mut rising = times.to_vec();
        rising.sort_by(f64::total_cmp);
        let stretches = if times.is_empty() { 0 } else { times.len() + 1 };
        Self { times: times.to_vec(), rising, masses: vec![0.0; stretches] }
    }

    #[inline]
    pub(super) fn add(&mut self, time: f64, mass: f64) {
        if !self.masses.is_empty() {
            self.masses[self.rising.partition_point(|it| *it < time)] += mass;
        }
    }

    /// How much came after each time. Of a `whole` that is given, what never came counts too.
    pub(super) fn outlasting(&self, whole: Option<f64>) -> Outlasting {
        let came: f64 = self.masses.iter().sum();
        let all = whole.unwrap_or(came);
        let after = |time: &f64| {
            let later = &self.masses[self.rising.partition_point(|it| it <= time)..];
            later.iter().sum::<f64>() + (all - came)
        };
        Outlasting { longer: self.times.iter().map(after).collect(), all }
    }
}
