//! What a radio draws from its battery.

use ble_des_core::Duration;
use serde::Serialize;

/// An electric current.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Serialize)]
pub struct Current {
    /// In µA.
    pub microamps: f64,
}

/// An electric charge. A battery's 1 mAh is 3.6 million µC.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Serialize)]
pub struct Charge {
    /// In µC.
    pub microcoulombs: f64,
}

/// A radio's currents.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Radio {
    /// While it sends.
    pub tx: Current,
    /// While it listens.
    pub rx: Current,
    /// While it does neither.
    pub sleep: Current,
    /// What an advertising event takes beyond sending and listening.
    pub per_event: Charge,
}

impl Current {
    /// The charge that flows in `span`.
    pub fn during(self, span: Duration) -> Charge {
        Charge { microcoulombs: self.microamps * span.as_secs_f64() }
    }
}
