//! The chance that an event is heard, and when.

use super::waking::Correction;

/// What an event gives.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Chance {
    pub(super) heard: f64,
    /// That chance, times the mean time from the event's start until the wait ends.
    pub(super) lag: f64,
    /// How far off the waking neighbours may leave `heard`.
    pub(super) waking_error: f64,
}

impl Chance {
    /// The chance once it is corrected for the waking neighbours, and `bias` has changed it.
    pub(super) fn corrected(self, correction: Correction, bias: fn(f64) -> f64) -> Self {
        let heard = bias((self.heard * correction.factor).min(1.0));
        let lag = if heard > 0.0 { heard * self.lag / self.heard } else { 0.0 };
        Self { heard, lag, waking_error: (self.heard * correction.error).min(1.0) }
    }

    #[inline]
    pub(super) fn add(&mut self, weight: f64, other: Self) {
        self.heard += weight * other.heard;
        self.lag += weight * other.lag;
        self.waking_error += weight * other.waking_error;
    }
}
