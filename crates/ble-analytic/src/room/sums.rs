//! From what the lattices found to a solution, with its errors.

use ble_gap::params::Latency;

use super::error_bound::ErrorBound;
use super::found::Found;
use super::histogram::{Cumulative, Histogram, rounded};
use super::lattice::Shifts;
use super::marks::Marks;
use super::work::too_long;
use super::{BRIEF_MESSAGE, Room};
use crate::chain::{MICROS_A_SECOND, micros};
use crate::solution::{MOST_TOLERANCE, Solution};
use crate::{Band, NoPrediction};

/// The lattice's error is allowed so many standard errors, since those come from few shifts.
pub(super) const ERRORS: f64 = 4.5;
/// The relative error of the grid.
pub(super) const GRID_ERROR: f64 = 0.0025;
/// Runs that were no longer followed are allowed to take so many times as long again.
const LEFT_FACTOR: f64 = 3.0;

/// What one lattice gives.
#[derive(Debug, Default)]
pub(super) struct Sums {
    pub(super) found: Cumulative,
    /// As in [`Found`].
    pub(super) marks: Marks,
    pub(super) moment: f64,
    pub(super) extrapolated: f64,
    pub(super) left: (f64, f64),
    pub(super) unsure: f64,
}

impl From<Found> for Sums {
    fn from(Found { histogram, marks, moment, extrapolated, left, unsure, .. }: Found) -> Self {
        Self { found: histogram.accumulated(), marks, moment, extrapolated, left, unsure }
    }
}

impl Sums {
    /// Adds the latest of some independent discoveries, at one point of a lattice.
    pub(super) fn add_latest(&mut self, latest: &Cumulative, left: (f64, f64), weight: f64) {
        self.found.combine(latest, |sum, own| sum + weight * own);
        self.moment += weight * latest.moment();
        self.left = (self.left.0 + weight * left.0, self.left.1 + weight * left.1);
    }
}

/// A distribution's band, from a relative error in time and one in the share, with the grid's own.
pub(super) fn band(room: &Room<'_>, stretch: f64, share: f64) -> Band {
    let target = &room.setup.target;
    // What a cell gives is put at the mean of its event's PDUs.
    let slack = room.delay.cell.min(room.delay.span())
        + micros(target.event_length_if_scanned() - target.airtime);
    Band {
        stretch: stretch + Histogram::WIDTH.0,
        slack_s: slack / MICROS_A_SECOND + Histogram::WIDTH.1,
        share: share + GRID_ERROR,
        odds: 0.0,
    }
}

impl Shifts<Sums> {
    /// The relative standard error of the mean, and how much the runs that were left can add to it.
    fn mean_errors(&self) -> (f64, f64) {
        let (mean, error) = self.ratio(|it| (it.moment, it.found.total()));
        let left = LEFT_FACTOR * self.ratio(|it| (it.left.1.abs(), it.moment)).0;
        let is_none_found = mean == 0.0 && self.estimate(|it| it.left.0).0 > 0.0;
        (
            if mean > 0.0 { error / mean } else { 0.0 },
            if is_none_found { f64::INFINITY } else { left },
        )
    }

    /// The least standard error of the mean. Shifts can agree by accident on how many of their
    /// points miss an event, and each that does adds an interval, or the wait for another message.
    fn grain(&self, room: &Room<'_>) -> f64 {
        let (moment, found) =
            (self.estimate(|it| it.moment).0, self.estimate(|it| it.found.total()).0);
        let next = room.messages_every(BRIEF_MESSAGE).unwrap_or(room.quickest());
        if found > 0.0 { found * micros(next) / (moment * self.points) } else { 0.0 }
    }

    /// The share of what was found that the waking neighbours leave in doubt.
    pub(super) fn unsure(&self) -> f64 {
        self.ratio(|it| (it.unsure, it.found.total().max(f64::MIN_POSITIVE))).0
    }

    /// What refining should bring down.
    pub(super) fn error(&self, room: &Room<'_>) -> f64 {
        let ((error, left), shape) =
            (self.mean_errors(), self.curve(|it| (&it.found, 1.0)).1 / 2.0);
        let shape = shape.max(self.grain(room));
        if left > MOST_TOLERANCE || error > MOST_TOLERANCE / 2.0 && self.points > 1e3 {
            shape
        } else {
            shape.max(error)
        }
    }

    /// `bound` is about each event's chance, and moves the mean `leverage` times as much.
    pub(super) fn solution(
        &self,
        room: &Room<'_>,
        last: f64,
        bound: ErrorBound,
        leverage: f64,
    ) -> Result<Solution, NoPrediction> {
        let (mut distribution, shape_error) = self.curve(|it| (&it.found, 1.0));
        let (error, left) = self.mean_errors();
        let extrapolated = self.ratio(|it| (it.extrapolated.abs(), it.moment)).0;
        // The runs that an early event leaves can have the whole wait before them.
        let in_mean = room.with_waking(bound.times(leverage), self.unsure() * leverage.max(1.0));
        let bound = room.with_waking(bound, self.unsure());
        let mean = self.ratio(|it| (it.moment, it.found.total())).0;
        // Waking neighbours also decide which of an event's PDUs is the one that is heard.
        let shifted = self.unsure() * room.last_offset() / mean.max(room.last_offset()).max(1.0);
        let shifted = if room.setup.latency == Latency::Encounter { shifted } else { 0.0 };
        let own = GRID_ERROR + 0.03 * extrapolated.min(1.0) + shifted;
        let model = in_mean.tolerance()? + own;
        let noise = ERRORS * error.max(self.grain(room)) + left;
        let share = ERRORS * shape_error + 1.0 / self.points;
        if share > MOST_TOLERANCE {
            return too_long();
        }
        let has_mean = noise <= MOST_TOLERANCE / 2.0 && model + noise <= MOST_TOLERANCE;
        let unknown = self.estimate(|it| it.left.0).0.max(0.0);
        if !has_mean {
            distribution.cut(last / MICROS_A_SECOND);
        }
        distribution.band =
            band(room, model, share + bound.size + if has_mean { unknown } else { 0.0 });
        let found = self.estimate(|it| it.found.total()).0 + unknown;
        Ok(Solution {
            found: rounded(found),
            mean,
            error: if has_mean { model + noise } else { model },
            followed: (!has_mean).then_some(last),
            distribution,
            ..Solution::default()
        })
    }
}
