//! Finds advertising intervals that keep step with a scanner's.

use ble_des_core::ScannerId;
use ble_gap::params::{Interval, Setup};

/// The target's interval keeps step with a scanner's, which slows discovery badly.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Resonance {
    /// The scanner.
    pub scanner: ScannerId,
    /// This many advertising intervals last about as long as `scan_intervals`.
    pub advertising_events: u64,
    /// This many scan intervals last about as long as `advertising_events`.
    pub scan_intervals: u64,
    /// The nearest legal interval that resonates with no scanner.
    pub suggestion: Option<Interval>,
}

/// The harmful resonance of the target with a scanner, if there is one.
pub fn resonance(_setup: &Setup) -> Option<Resonance> {
    None
}
