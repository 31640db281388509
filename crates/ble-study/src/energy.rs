//! What the radios draw from their batteries.

use ble_des_core::Duration;
use ble_gap::params::{Advertiser, ScanKind, Scanner, Setup};
use ble_phy::airtime::{SCAN_REQ, T_IFS};
use ble_phy::{Channel, Radio};

use crate::results::Energy;

/// A scannable device listens until a request's preamble and access address would have come.
const SYNC: Duration = Duration::from_micros(40);
const SECONDS_A_DAY: f64 = 86_400.0;

/// The currents of a point, if any of its radios has them.
pub(crate) fn of(setup: &Setup) -> Option<Energy> {
    let target = &setup.target;
    let event = target.radio.map(|radio| (event_charge(setup, radio), radio.sleep.microamps));
    let rate = 1.0 / target.mean_interval().as_secs_f64();
    let current = event.map(|(charge, sleep)| charge * rate + sleep);
    let days = || {
        let (charge, current) = (event?.0, current?);
        let in_burst =
            target.burst_rate().map_or(current, |burst| current + charge * (burst - rate));
        let (capacity, burst) = (
            target.battery?.microcoulombs,
            target.burst.map_or(0.0, |burst| burst.lasts.as_secs_f64()),
        );
        let seconds = if capacity < in_burst * burst {
            capacity / in_burst
        } else {
            burst + (capacity - in_burst * burst) / current
        };
        Some(seconds / SECONDS_A_DAY).filter(|days| days.is_finite())
    };
    let scanners: Vec<_> = setup.scanners.iter().map(scanner_current).collect();
    (current.is_some() || scanners.iter().any(Option::is_some)).then(|| Energy {
        target_mean_ua: current,
        battery_days: days(),
        scanner_mean_ua: scanners,
    })
}

/// In µC.
fn event_charge(setup: &Setup, radio: Radio) -> f64 {
    let target = &setup.target;
    let (sending, listening) =
        (|time| radio.tx.during(time).microcoulombs, |time| radio.rx.during(time).microcoulombs);
    let pdus = target.channels.len() as f64;
    let scanned = target.scan_response.map_or(0.0, |response| {
        let answer = listening(SCAN_REQ - SYNC) + sending(T_IFS + response.airtime());
        pdus * (listening(T_IFS + SYNC) + requests_a_pdu(setup, target) * answer)
    });
    radio.per_event.microcoulombs + pdus * sending(target.airtime) + scanned
}

/// As if every PDU that an active scanner can hear were answered.
fn requests_a_pdu(setup: &Setup, target: &Advertiser) -> f64 {
    let active = setup.scanners.iter().filter(|scanner| scanner.kind == ScanKind::Active);
    let share = |scanner: &Scanner| {
        scanner.listening().saturating_sub(target.airtime).as_secs_f64()
            / scanner.interval.as_secs_f64()
    };
    (active.map(share).sum::<f64>() / Channel::PRIMARY.len() as f64).min(1.0)
}

fn scanner_current(scanner: &Scanner) -> Option<f64> {
    let duty = scanner.listening().as_secs_f64() / scanner.interval.as_secs_f64();
    scanner.radio.map(|radio| duty * radio.rx.microamps + (1.0 - duty) * radio.sleep.microamps)
}
