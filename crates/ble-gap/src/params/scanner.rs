//! A scanner's settings.

use ble_des_core::Duration;
use ble_phy::{Decibels, Loss, Radio};
use serde::{Deserialize, Serialize};

use super::Ppm;

/// Whether a scanner asks for scan responses.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub enum ScanKind {
    /// It only listens.
    #[default]
    Passive,
    /// It sends scan requests to scannable devices.
    Active,
}

/// What an active scanner discovers a scannable device by.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reports {
    /// Its scan response.
    #[default]
    OnResponse,
    /// Its advertising PDU, although the scanner still asks.
    OnAdvertisement,
}

impl Reports {
    fn is_default(&self) -> bool {
        *self == Self::default()
    }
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
    /// What it discovers a scannable device by, if it asks.
    #[serde(skip_serializing_if = "Reports::is_default")]
    pub reports: Reports,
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
            reports: Reports::default(),
            capture_margin: None,
            radio: None,
        }
    }

    /// Whether only its response discovers a scannable device.
    pub fn awaits_responses(&self) -> bool {
        self.kind == ScanKind::Active && self.reports == Reports::OnResponse
    }

    /// How long it really listens in each interval.
    pub fn listening(&self) -> Duration {
        self.window.min(self.interval.saturating_sub(self.switch_gap))
    }
}
