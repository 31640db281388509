//! How long a resonance holds up an attempt that follows a scan.
//!
//! The test of resonance takes the events to meet the windows at any offset. But such an attempt
//! begins `delay` after an event, so every run has about the same one. It may keep the events inside
//! the windows, or be the worst of all.

use ble_des_core::Duration;
use ble_gap::params::{Advertiser, Mode, Scanner};
use ble_phy::Channel;

/// The offsets that the first random delay can give are stood for by this many.
const OFFSETS: u32 = 32;
/// A delay that is uniform about its mean has this share of that mean's square as its variance.
const UNIFORM_VARIANCE: f64 = 1.0 / 3.0;

/// How the runs fare.
pub(super) struct Stall {
    /// The share of them whose events keep falling between the windows.
    pub(super) share: f64,
    /// The time that they spend there, in seconds, as a mean over all runs.
    pub(super) mean_s: f64,
}

/// `scanner` has the windows that open `delay` after an event, and the events come back to about
/// the same offset after `beats` intervals.
pub(super) fn stall(scanner: &Scanner, delay: Duration, target: &Advertiser, beats: u64) -> Stall {
    let beats = beats as f64;
    let interval = target.mean_interval().as_secs_f64();
    let open = scanner.listening().saturating_sub(target.airtime).as_secs_f64();
    let cycle = scanner.interval.as_secs_f64();
    // The beats visit evenly spaced offsets, which folds the cycle onto a shorter circle.
    let circle = cycle / beats;
    let round = beats * interval;
    let drift = round - (round / cycle).round() * cycle;
    let variance = beats * variance(target);

    // The PDU that ended the scan, and the one that a window can hear, are each any of an event's.
    let reach = (target.mean_delay() + target.event_length() - target.airtime).as_secs_f64();
    let middle = interval - (delay + target.airtime).as_secs_f64();
    let rounds_to_leave = |step: u32| {
        let fraction = (f64::from(step) + 0.5) / f64::from(OFFSETS);
        let offset = (middle + reach * (2.0 * fraction - 1.0)).rem_euclid(circle);
        let since_closing = Some(offset - open).filter(|time| *time > 0.0)?;
        let until_opening = circle - offset;
        let by_drift = if drift > 0.0 { until_opening } else { since_closing } / drift.abs();
        let by_diffusion = since_closing * until_opening / variance;
        Some(by_drift.min(by_diffusion))
    };
    let held: Vec<_> = (0..OFFSETS).filter_map(rounds_to_leave).collect();
    Stall {
        share: held.len() as f64 / f64::from(OFFSETS),
        mean_s: round * held.iter().sum::<f64>() / f64::from(OFFSETS),
    }
}

/// Whether the offset follows from the settings alone, and every window can hear the target.
pub(super) fn is_covered(scanner: &Scanner, target: &Advertiser) -> bool {
    target.channels.len() == Channel::PRIMARY.len()
        && scanner.phy.turns().len() == 1
        && scanner.burst.is_none()
        && target.messages.is_none()
}

/// Of one interval, in square seconds.
fn variance(target: &Advertiser) -> f64 {
    let cycle = if let Mode::Dra { m } = target.mode { f64::from(m.get()) } else { 1.0 };
    UNIFORM_VARIANCE * target.mean_delay().as_secs_f64().powi(2) / cycle
}
