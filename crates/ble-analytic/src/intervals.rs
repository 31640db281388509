//! How an advertiser's intervals are made.

use ble_des_core::Duration;
use ble_gap::params::{Advertiser, Mode};

use crate::units::micros;

/// The distribution of an advertiser's intervals.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct IntervalLaw {
    /// The mean interval.
    pub(crate) interval: f64,
    /// The longest delay, which is zero if every interval is the same.
    pub(crate) span: f64,
    /// Delays are multiples of this.
    pub(crate) step: f64,
    /// One interval in this many is random.
    pub(crate) m: usize,
}

impl IntervalLaw {
    pub(crate) fn of(settings: &Advertiser) -> Self {
        let (span, m) = match settings.mode {
            _ if settings.delay_choices() == 1 => (Duration::ZERO, 1),
            Mode::Dra { m } => (settings.max_delay, m.get() as usize),
            _ => (settings.max_delay, 1),
        };
        Self {
            interval: micros(settings.mean_interval()),
            span: micros(span),
            step: micros(settings.delay_step),
            m,
        }
    }

    pub(crate) fn is_periodic(&self) -> bool {
        self.span == 0.0
    }

    /// Whether any interval is periodic.
    pub(crate) fn has_stretches(&self) -> bool {
        self.is_periodic() || self.m > 1
    }

    /// How many values a delay can take.
    pub(crate) fn choices(&self) -> f64 {
        (self.span / self.step).round() + 1.0
    }

    /// The variance of one random interval, whose delay is uniform over its steps.
    pub(crate) fn variance(&self) -> f64 {
        self.span * (self.span + 2.0 * self.step) / 12.0
    }
}
