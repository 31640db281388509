//! Where an advertiser in the mode `Cycle` stands in its list of intervals.

use ble_des_core::Duration;

/// The places in the list at which its next interval may be, by those that it has shown in a row.
pub(super) struct Turns<'a> {
    adv_intervals: &'a [Duration],
    places: Vec<usize>,
}

impl<'a> Turns<'a> {
    /// It may be anywhere.
    pub(super) fn new(adv_intervals: &'a [Duration]) -> Self {
        Self { adv_intervals, places: (0..adv_intervals.len()).collect() }
    }

    /// It has sent events that tell nothing of its place.
    pub(super) fn forget(&mut self) {
        *self = Self::new(self.adv_intervals);
    }

    /// The least and the most that its next `adv_interval` can be.
    pub(super) fn next(&self) -> (Duration, Duration) {
        let each = || self.places.iter().map(|&place| self.adv_intervals[place]);
        (each().min().unwrap_or_default(), each().max().unwrap_or_default())
    }

    /// Moves on by an interval, and says whether any `adv_interval` that may be due `fits` it.
    pub(super) fn advance(&mut self, fits: impl Fn(Duration) -> bool) -> bool {
        let all = self.adv_intervals;
        self.places.retain(|&place| fits(all[place]));
        self.places.iter_mut().for_each(|place| *place = (*place + 1) % all.len());
        let has_fitted = !self.places.is_empty();
        if !has_fitted {
            self.forget();
        }
        has_fitted
    }
}
