//! Simulated time, in whole nanoseconds.

use std::fmt;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

use serde::{Deserialize, Serialize};

/// Converts between seconds and nanoseconds, for figures that need not be exact.
pub const NANOS_A_SECOND: f64 = 1e9;
/// For rates a day, and for lives in days.
pub const SECONDS_A_DAY: f64 = 86_400.0;
/// The days in a year, with its share of a leap day.
pub const DAYS_A_YEAR: f64 = 365.25;
const NANOS_A_MILLI: u64 = 1_000_000;

/// A length of simulated time, in whole nanoseconds.
///
/// It displays exactly, in milliseconds, as a scenario file would spell it.
///
/// ```
/// # use ble_des_core::Duration;
/// let interval = Duration::from_micros(625) * 244;
/// assert_eq!(interval.to_string(), "152.5ms");
/// assert_eq!(interval.as_nanos(), 152_500_000);
/// ```
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct Duration(u64);

impl Duration {
    /// No time at all.
    pub const ZERO: Self = Self(0);

    /// A duration of `nanos` nanoseconds.
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    /// A duration of `micros` microseconds.
    pub const fn from_micros(micros: u64) -> Self {
        Self(micros.saturating_mul(1_000))
    }

    /// A duration of `millis` milliseconds.
    pub const fn from_millis(millis: u64) -> Self {
        Self(millis.saturating_mul(NANOS_A_MILLI))
    }

    /// A duration of `secs` seconds.
    pub const fn from_secs(secs: u64) -> Self {
        Self(secs.saturating_mul(1_000_000_000))
    }

    /// The exact number of nanoseconds.
    pub const fn as_nanos(self) -> u64 {
        self.0
    }

    /// The nearest number of seconds.
    pub fn as_secs_f64(self) -> f64 {
        self.0 as f64 / NANOS_A_SECOND
    }

    #[doc(hidden)]
    pub fn is_zero(&self) -> bool {
        self.0 == 0
    }

    /// The difference, or zero if `other` is the longer.
    pub const fn saturating_sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = format!("{}.{:06}", self.0 / NANOS_A_MILLI, self.0 % NANOS_A_MILLI);
        let number = digits.trim_end_matches('0').trim_end_matches('.');
        f.pad(&format!("{number}ms"))
    }
}

impl Add for Duration {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Duration {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Mul<u64> for Duration {
    type Output = Self;
    #[inline]
    fn mul(self, factor: u64) -> Self {
        Self(self.0 * factor)
    }
}

impl Div<u64> for Duration {
    type Output = Self;
    #[inline]
    fn div(self, divisor: u64) -> Self {
        Self(self.0 / divisor)
    }
}

/// A moment in a run. It is negative for what was already under way when the run began.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct Instant(i64);

impl Instant {
    /// The start of a run.
    pub const ZERO: Self = Self(0);
    /// Earlier than anything that happens.
    pub const MIN: Self = Self(i64::MIN);
    /// Later than any horizon, with room to add to it.
    pub const NEVER: Self = Self(1 << 62);
    /// Later than anything that happens.
    pub const MAX: Self = Self(i64::MAX);

    /// The moment `nanos` nanoseconds after the start of the run.
    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    /// Nanoseconds since the start of the run.
    pub const fn as_nanos(self) -> i64 {
        self.0
    }

    /// The time since `earlier`, or zero if that is in fact later.
    #[inline]
    pub fn since(self, earlier: Self) -> Duration {
        Duration(self.0.saturating_sub(earlier.0).max(0) as u64)
    }
}

impl Add<Duration> for Instant {
    type Output = Self;
    #[inline]
    fn add(self, span: Duration) -> Self {
        Self(self.0 + span.0 as i64)
    }
}

impl AddAssign<Duration> for Instant {
    #[inline]
    fn add_assign(&mut self, span: Duration) {
        *self = *self + span;
    }
}

impl Sub<Duration> for Instant {
    type Output = Self;
    #[inline]
    fn sub(self, span: Duration) -> Self {
        Self(self.0 - span.0 as i64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_display_exactly_in_milliseconds() {
        let shown = [0, 1, 152_500_000, 100_000_000, 376_000]
            .map(|nanos| Duration::from_nanos(nanos).to_string());
        assert_eq!(shown, ["0ms", "0.000001ms", "152.5ms", "100ms", "0.376ms"]);
    }
}
