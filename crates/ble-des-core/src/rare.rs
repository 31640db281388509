//! Figures of rare events, in the form in which both the runs and the prediction give them.
//!
//! A simulated figure's bounds are its 95% interval. A predicted one's are those that the model
//! admits to. A figure or a bound that is not known is `None`.

use serde::{Deserialize, Serialize};

/// The time within which some share of the runs is discovered, or of the gaps has ended.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quantile {
    /// That share.
    pub share: f64,
    /// The time, unless the runs are too few, too many of them never end, or no model reaches it.
    pub t_s: Option<f64>,
    /// The least that it may be: at 95% confidence, or by the prediction's own error.
    pub low_s: Option<f64>,
    /// The most.
    pub high_s: Option<f64>,
}

/// How often a silence outlasts a time. A silence begins when the target is heard, and ends when it
/// is heard next.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SilenceRate {
    /// That time.
    pub t_s: f64,
    /// How often in a day, unless no run is long enough to show it, or no model reaches it.
    pub per_day: Option<f64>,
    /// The least that this may be: at 95% confidence, or by the prediction's own error.
    pub low: Option<f64>,
    /// The most.
    pub high: Option<f64>,
}

/// The time that a silence outlasts so often.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timeout {
    /// How often in a day.
    pub per_day: f64,
    /// The time, unless the runs are too few or too short, or no model reaches it.
    pub t_s: Option<f64>,
    /// The least that it may be: at 95% confidence, or by the prediction's own error.
    pub low_s: Option<f64>,
    /// The most.
    pub high_s: Option<f64>,
}

/// A value, and the two that it lies between.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Bounded {
    /// The best estimate.
    pub value: f64,
    /// The least that it may be.
    pub low: f64,
    /// The most, which is infinite if nothing bounds it.
    pub high: f64,
}

/// For rising times in seconds, how much outlasts each: a share of the runs, or silences a day.
pub type TailCurve = Vec<(f64, Bounded)>;

impl Bounded {
    /// A value with no error.
    pub fn exact(value: f64) -> Self {
        Self { value, low: value, high: value }
    }

    /// A value that may be this far off, either way.
    pub fn within(value: f64, error: f64) -> Self {
        Self { value, low: value - error, high: value + error }
    }

    /// All three, after a change that keeps their order.
    #[must_use]
    pub fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self { value: change(self.value), low: change(self.low), high: change(self.high) }
    }

    /// The value, the least and the most, as far as they are known.
    fn parts(it: Option<Self>) -> [Option<f64>; 3] {
        let parts = it.map_or([f64::NAN; 3], |it| [it.value, it.low, it.high]);
        parts.map(|part| Some(part).filter(|part| part.is_finite()))
    }

    fn of(value: Option<f64>, low: Option<f64>, high: Option<f64>) -> Option<Self> {
        Some(Self { value: value?, low: low.unwrap_or(0.0), high: high.unwrap_or(f64::INFINITY) })
    }
}

impl Quantile {
    #[doc(hidden)]
    pub fn new(share: f64, seconds: Option<Bounded>) -> Self {
        let [t_s, low_s, high_s] = Bounded::parts(seconds);
        Self { share, t_s, low_s, high_s }
    }

    #[doc(hidden)]
    pub fn bounded(self) -> Option<Bounded> {
        Bounded::of(self.t_s, self.low_s, self.high_s)
    }
}

impl SilenceRate {
    #[doc(hidden)]
    pub fn new(t_s: f64, per_day: Option<Bounded>) -> Self {
        let [per_day, low, high] = Bounded::parts(per_day);
        Self { t_s, per_day, low, high }
    }

    #[doc(hidden)]
    pub fn bounded(self) -> Option<Bounded> {
        Bounded::of(self.per_day, self.low, self.high)
    }
}

impl Timeout {
    /// The periods in which each time-out is outlasted once, and their lengths in days.
    #[doc(hidden)]
    pub const PERIODS: [(&str, f64); 5] = [
        ("an hour", 1.0 / 24.0),
        ("a day", 1.0),
        ("a week", 7.0),
        ("a month", 30.0),
        ("a year", 365.0),
    ];

    /// One for each of those, from the rates at some times. A time is given only if it is bounded.
    #[doc(hidden)]
    pub fn all(rates: &[(f64, Bounded)]) -> Vec<Self> {
        let timeout = |(_, days): (&str, f64)| {
            let per_day = days.recip();
            let [t_s, low_s, high_s] = Bounded::parts(time_to_fall(rates, per_day));
            Self { per_day, t_s, low_s, high_s }
        };
        Self::PERIODS.map(timeout).into()
    }

    #[doc(hidden)]
    pub fn bounded(self) -> Option<Bounded> {
        Bounded::of(self.t_s, self.low_s, self.high_s)
    }
}

/// The first of a tail's times at which it is down to `level`, if it surely comes down so far.
pub fn time_to_fall(tail: &[(f64, Bounded)], level: f64) -> Option<Bounded> {
    let high = tail.iter().find(|(_, it)| it.high <= level)?.0;
    let place = tail.iter().position(|(_, it)| it.value <= level)?;
    let surely_above = tail[..place].iter().rposition(|(_, it)| it.low > level);
    Some(Bounded { value: tail[place].0, low: surely_above.map_or(0.0, |it| tail[it].0), high })
}
