//! From what the lattices found to a solution, with its errors.

use ble_gap::params::{Latency, Scanner};

use super::error_bound::ErrorBound;
use super::found::{Censored, Found};
use super::histogram::{Cumulative, Curve, Histogram, rounded};
use super::lattice::{Estimate, Shifts};
use super::marks::Marks;
use super::work::too_long;
use super::{BRIEF_MESSAGE, Room};
use crate::cycle::{Cycle, has_cycle};
use crate::nodes::has_shared_radio;
use crate::solution::{MOST_TOLERANCE, Solution};
use crate::starts::{is_pinned, starts_at_zero};
use crate::units::{MICROS_A_SECOND, micros};
use crate::{Band, NoPrediction};

/// The lattice's error is allowed so many standard errors, since those come from few shifts.
pub(super) const ERRORS: f64 = 4.5;
/// The relative error of the grid.
pub(super) const GRID_ERROR: f64 = 0.0025;
/// Censored runs are allowed to take so many times as long again.
const CENSORED_FACTOR: f64 = 3.0;
/// The relative error of the part of a mean that comes from an exponential tail.
const EXTRAPOLATION_ERROR: f64 = 0.03;
/// A mean is given only if the lattice and the censored runs leave no more error than this.
pub(super) const MOST_NOISE: f64 = MOST_TOLERANCE / 2.0;
/// A mean that is still too noisy with more points than this is not worth refining.
const MANY_POINTS: f64 = 1e3;

/// What the model admits to, besides its grid and its lattice.
#[derive(Debug, Clone, Copy)]
pub(super) struct Errors {
    /// In each event's chance.
    pub(super) bound: ErrorBound,
    /// How many times as much that moves the mean.
    pub(super) leverage: f64,
    /// In the mean alone.
    pub(super) in_mean: f64,
}

/// What one lattice gives.
#[derive(Debug, Clone, Default)]
pub(super) struct Sums {
    pub(super) found: Cumulative,
    /// As in [`Found`].
    pub(super) marks: Marks,
    pub(super) moment: f64,
    pub(super) extrapolated: f64,
    pub(super) censored: Censored,
    pub(super) waking_error: f64,
}

impl From<Found> for Sums {
    fn from(
        Found { histogram, marks, moment, extrapolated, censored, waking_error, .. }: Found,
    ) -> Self {
        Self { found: histogram.accumulated(), marks, moment, extrapolated, censored, waking_error }
    }
}

impl Sums {
    /// The mean, with the censored runs cut short.
    pub(super) fn rough_mean(&self) -> f64 {
        (self.moment + self.censored.moment) / (self.found.total() + self.censored.mass)
    }

    /// Adds the latest of some independent discoveries, at one point of a lattice.
    pub(super) fn add_latest(&mut self, latest: &Cumulative, censored: Censored, weight: f64) {
        self.found.combine(latest, |sum, own| sum + weight * own);
        self.moment += weight * latest.moment();
        self.censored.add(weight, censored);
    }
}

/// A distribution's band, from a relative error in time and one in the share, with the grid's own.
pub(super) fn band(room: &Room<'_>, stretch: f64, share: f64) -> Band {
    let target = &room.setup.target;
    // What a cell gives is put at the mean of its event's PDUs.
    let slack = room.delay.cell.min(room.delay.span())
        + micros(target.event_length_if_scanned() - target.airtime);
    Band {
        stretch: stretch + Histogram::RELATIVE_WIDTH,
        slack_s: slack / MICROS_A_SECOND + Histogram::LEAST_WIDTH_S,
        share: share + GRID_ERROR + room.pinned_error(),
        odds: 0.0,
    }
}

impl Shifts<Sums> {
    /// The share of the runs that has discovered the target by each time.
    pub(super) fn found(&self) -> Curve {
        self.curve(|it| (&it.found, 1.0))
    }

    /// The mean latency of the runs that discovered it.
    pub(super) fn mean(&self) -> Estimate {
        self.ratio(|it| it.moment, |it| it.found.total())
    }

    /// The relative standard error of that.
    pub(super) fn mean_error(&self) -> f64 {
        let Estimate { mean, error } = self.mean();
        if mean > 0.0 { error / mean } else { 0.0 }
    }

    /// The share of the mean that the censored runs can add to it.
    pub(super) fn censored_error(&self) -> f64 {
        if self.mean().mean == 0.0 && self.estimate(|it| it.censored.mass).mean > 0.0 {
            return f64::INFINITY;
        }
        CENSORED_FACTOR * self.ratio(|it| it.censored.moment.abs(), |it| it.moment).mean
    }

    /// The least standard error of the mean. Shifts can agree by accident on how many of their
    /// points miss an event, and each that does adds an interval, or the wait for another message.
    fn least_error(&self, room: &Room<'_>) -> f64 {
        let moment = self.estimate(|it| it.moment).mean;
        let found = self.estimate(|it| it.found.total()).mean;
        let target = &room.setup.target;
        let interval =
            if has_cycle(target) { Cycle::of(target).longest() } else { room.quickest() };
        let next = room.messages_every(BRIEF_MESSAGE).unwrap_or(interval);
        let is_interrupted = room.setup.has_pauses() || has_shared_radio(room.setup);
        // A pinned target's first event falls in the first window, whatever the lattice.
        if moment == 0.0 && is_pinned(room.setup) && !is_interrupted {
            return 0.0;
        }
        if found > 0.0 { found * micros(next) / (moment * self.points) } else { 0.0 }
    }

    /// The relative error that the corrections for waking neighbours leave in what was found.
    pub(super) fn waking_error(&self) -> f64 {
        self.ratio(|it| it.waking_error, |it| it.found.total().max(f64::MIN_POSITIVE)).mean
    }

    /// What refining should bring down.
    pub(super) fn error(&self, room: &Room<'_>) -> f64 {
        let error = self.mean_error();
        let shape = self.found().refinement_error().max(self.least_error(room));
        // Where there will be no mean, only the distribution is worth refining.
        let is_too_noisy = error > MOST_NOISE && self.points > MANY_POINTS;
        if self.censored_error() > MOST_TOLERANCE || is_too_noisy {
            shape
        } else {
            shape.max(error)
        }
    }

    pub(super) fn solution(
        &self,
        room: &Room<'_>,
        last: f64,
        Errors { bound, leverage, in_mean }: Errors,
    ) -> Result<Solution, NoPrediction> {
        let Curve { mut distribution, error: shape_error } = self.found();
        let extrapolated = self.ratio(|it| it.extrapolated.abs(), |it| it.moment).mean;
        // The runs that an early event leaves can have the whole wait before them.
        let leveraged =
            room.with_waking(bound.times(leverage), self.waking_error() * leverage.max(1.0));
        let bound = room.with_waking(bound, self.waking_error());
        let mean = self.mean().mean;
        // Waking neighbours also decide which of an event's PDUs is the one that is heard.
        let shifted =
            self.waking_error() * room.last_offset() / mean.max(room.last_offset()).max(1.0);
        let shifted = if room.setup.latency == Latency::Encounter { shifted } else { 0.0 };
        let own = GRID_ERROR
            + room.pinned_error()
            + EXTRAPOLATION_ERROR * extrapolated.min(1.0)
            + shifted;
        // Where nearly all runs are heard in a first window, the few others can put the mean out of
        // reach, and leave the distribution as good as ever.
        let has_first_window = |it: &Scanner| starts_at_zero(it) || it.connect.is_some();
        let is_lopsided =
            leveraged.size > MOST_TOLERANCE && room.setup.scanners.iter().any(has_first_window);
        let model = if is_lopsided { bound } else { leveraged }.tolerance()? + own;
        let noise = ERRORS * self.mean_error().max(self.least_error(room)) + self.censored_error();
        let share = ERRORS * shape_error + 1.0 / self.points;
        if share > MOST_TOLERANCE {
            return too_long();
        }
        let error = model + noise + in_mean;
        let has_mean = !is_lopsided && noise <= MOST_NOISE && error <= MOST_TOLERANCE;
        let unknown = self.estimate(|it| it.censored.mass).mean.max(0.0);
        if !has_mean {
            distribution.cut(last / MICROS_A_SECOND);
        }
        distribution.band =
            band(room, model, share + bound.size + if has_mean { unknown } else { 0.0 });
        // The censored runs are taken to discover it in the end.
        let found = self.estimate(|it| it.found.total()).mean + unknown;
        Ok(Solution {
            found: rounded(found),
            mean,
            error: if has_mean { error } else { model },
            followed: (!has_mean).then_some(last),
            distribution,
            ..Solution::default()
        })
    }
}
