//! The mode that a device's spacings follow, if they follow one.

use ble_des_core::Duration;
use ble_gap::params::Mode;

use super::delays::Delays;
use super::events::Timing;
use super::lattice::Lattice;
use super::wander::Mix;

/// No mode is fitted to fewer spacings.
pub(super) const FEWEST: usize = 9;
/// The share of the spacings that a mode must explain.
pub(super) const EXPLAINED: f64 = 0.9;

/// How a device chooses its intervals.
#[derive(Debug, Clone)]
pub struct Law {
    /// Never a custom one.
    pub mode: Mode,
    /// The interval before any delay.
    pub adv_interval: Duration,
    /// Zero in `Pda`.
    pub max_delay: Duration,
    /// If the times are fine enough to show one.
    pub delay_step: Option<Duration>,
    /// How far off `adv_interval` may be, at 95%.
    pub error: Duration,
    /// What the user should know about it.
    pub(super) notes: Vec<String>,
    pub(super) lattice: Lattice,
    pub(super) mix: Mix,
    pub(super) delays: Delays,
    /// How many intervals its steps hold.
    pub(super) intervals: u64,
    /// In `Pda`, the steps that are off its period.
    pub(super) strays: u64,
    /// Of the spacings that it was fitted to.
    pub(super) timing: Timing,
}

/// Why a device has no law.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Unfit {
    /// The capture holds too little of it.
    TooFew(String),
    /// Its spacings follow no mode.
    NoMode(String),
}

impl Unfit {
    /// A sentence on it.
    pub fn reason(&self) -> &str {
        let (Self::TooFew(why) | Self::NoMode(why)) = self;
        why
    }
}

impl Law {
    /// The mean from event to event in seconds, as it was measured.
    pub fn mean_s(&self) -> f64 {
        self.mix.mean
    }
}
