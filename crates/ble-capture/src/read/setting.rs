//! A host's scan parameters.

use std::fmt;

use ble_des_core::Duration;
use ble_gap::params::{ScanKind, ScanPhy, Scanner};
use ble_scenario::wording::exact_time;

/// What a host told its controller to scan with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ScanSetting {
    /// From one window to the next.
    pub interval: Duration,
    /// How long each lasts.
    pub window: Duration,
    /// Whether it asks for responses.
    pub kind: ScanKind,
    /// What it listens on.
    pub phy: ScanPhy,
}

impl ScanSetting {
    /// A controller's own, after a reset.
    pub(super) const DEFAULT: Self = Self {
        interval: Duration::from_millis(10),
        window: Duration::from_millis(10),
        kind: ScanKind::Passive,
        phy: ScanPhy::Le1M,
    };

    /// What a host would ask for to get this scanner.
    pub fn of(scanner: &Scanner) -> Self {
        let Scanner { interval, window, kind, phy, .. } = *scanner;
        Self { interval, window, kind, phy }
    }
}

/// Its window and its interval.
impl fmt::Display for ScanSetting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [window, interval] =
            [self.window, self.interval].map(|it| exact_time(it.as_secs_f64()));
        write!(f, "{window} every {interval}")
    }
}
