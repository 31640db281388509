//! A scanner's settings.

use ble_des_core::Duration;
use ble_phy::{Decibels, Loss, Radio};
use serde::Serialize;

use super::Ppm;

/// Whether a scanner asks for scan responses.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub enum ScanKind {
    /// It only listens.
    #[default]
    Passive,
    /// It sends scan requests, and discovers a scannable device by its response.
    Active,
}

/// A scanner's settings.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Scanner {
    /// From one window's opening to the next's.
    pub interval: Duration,
    /// How long a window lasts, at most `interval`.
    pub window: Duration,
    /// The chance of missing a PDU that nothing else harmed.
    pub loss: Loss,
    /// How long before the next window it stops listening, at the latest. Less than `interval`.
    pub switch_gap: Duration,
    /// How far its clock may be off.
    pub clock_ppm: Ppm,
    /// Whether it asks for scan responses.
    pub kind: ScanKind,
    /// How much stronger than all that overlaps it a PDU must be to survive.
    pub capture_margin: Option<Decibels>,
    /// Its currents.
    #[serde(skip)]
    pub radio: Option<Radio>,
}

impl Scanner {
    /// An ideal passive scanner.
    pub fn new(window: Duration, interval: Duration) -> Self {
        Self {
            interval,
            window,
            loss: Loss::default(),
            switch_gap: Duration::ZERO,
            clock_ppm: Ppm::default(),
            kind: ScanKind::default(),
            capture_margin: None,
            radio: None,
        }
    }

    /// How long it really listens in each interval.
    pub fn listening(&self) -> Duration {
        self.window.min(self.interval.saturating_sub(self.switch_gap))
    }
}
