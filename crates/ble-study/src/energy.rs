//! What the radios draw from their batteries.

use ble_des_core::Duration;
use ble_gap::params::{Advertiser, MessageLength, Mode, Scanner, Setup};
use ble_phy::airtime::{SCAN_REQ, T_IFS};
use ble_phy::{Phy, Radio};

use crate::audibility::answered_share;
use crate::bookings::{self, chains_an_event};
use crate::results::Energy;

const SECONDS_A_DAY: f64 = 86_400.0;
const SYNC: Duration = Phy::Le1M.sync();

/// The currents of a point, if any of its radios has them.
pub(crate) fn of(setup: &Setup) -> Option<Energy> {
    let target = &setup.target;
    let chain = target.radio.map_or(0.0, |radio| chain_charge(target, radio));
    let chains = chains_an_event(target, target.adv_interval());
    let event = target.radio.map(|radio| event_charge(setup, radio) + chain * chains);
    let in_message = target.messages.map(|messages| events_in_message(target, messages.length));
    let every = target.messages.and_then(|messages| messages.every);
    let rate = match (in_message, every) {
        (None, _) => 1.0 / target.mean_interval().as_secs_f64(),
        (Some(events), Some(every)) => events / every.as_secs_f64(),
        (Some(_), None) => 0.0,
    };
    // A message's first event shares its chain with no earlier one.
    let first = chain * (1.0 - chains);
    let message = event.zip(in_message).map(|(charge, events)| charge * events + first);
    let firsts = every.map_or(0.0, |every| first / every.as_secs_f64());
    let current = event
        .zip(target.radio)
        .map(|(charge, radio)| charge * rate + firsts + radio.sleep.microamps);
    let days = || {
        let (charge, current) = (event?, current?);
        let in_burst = match target.burst.zip(target.burst_rate()) {
            Some((burst, burst_rate)) => {
                let more_chains = chains_an_event(target, burst.adv_interval) - chains;
                current + charge * (burst_rate - rate) + chain * more_chains * burst_rate
            }
            None => current,
        };
        let (capacity, burst) = (
            (target.battery?.microcoulombs - message.filter(|_| every.is_none()).unwrap_or(0.0))
                .max(0.0),
            target.burst.map_or(0.0, |burst| burst.lasts.as_secs_f64()),
        );
        let seconds = if capacity < in_burst * burst {
            capacity / in_burst
        } else {
            burst + (capacity - in_burst * burst) / current
        };
        Some(seconds / SECONDS_A_DAY).filter(|days| days.is_finite())
    };
    let scanners: Vec<_> = setup.scanners.iter().map(|it| scanner_current(setup, it)).collect();
    (current.is_some() || scanners.iter().any(Option::is_some)).then(|| Energy {
        target_mean_ua: current,
        message_uc: message,
        battery_days: days(),
        scanner_mean_ua: scanners,
    })
}

/// On average. The sum of the delays before an event is taken as uniform, with its true variance.
fn events_in_message(target: &Advertiser, length: MessageLength) -> f64 {
    let lasts = match length {
        MessageLength::Lasts(lasts) if !target.mean_delay().is_zero() => lasts.as_secs_f64(),
        _ => return length.events_at(target.mean_interval()) as f64,
    };
    let cycle = if let Mode::Dra { m } = target.mode { f64::from(m.get()) } else { 1.0 };
    let (mean, usual) =
        (target.mean_interval().as_secs_f64(), length.events_at(target.mean_interval()));
    let spread = |event: u64| target.mean_delay().as_secs_f64() * (event as f64 / cycle).sqrt();
    let doubtful = 2 + (2.0 * spread(usual) / mean) as u64;
    let sure = usual.saturating_sub(doubtful).max(1);
    let is_sent =
        |event: u64| (0.5 + (lasts - event as f64 * mean) / (2.0 * spread(event))).clamp(0.0, 1.0);
    sure as f64 + (sure..usual + doubtful).map(is_sent).sum::<f64>()
}

/// In µC.
fn chain_charge(target: &Advertiser, radio: Radio) -> f64 {
    let airtimes = target.extended.iter().flat_map(|extended| extended.airtimes());
    radio.tx.during(airtimes.fold(Duration::ZERO, |a, b| a + b)).microcoulombs
}

/// In µC, without its chain.
fn event_charge(setup: &Setup, radio: Radio) -> f64 {
    let target = &setup.target;
    let (sending, listening) =
        (|time| radio.tx.during(time).microcoulombs, |time| radio.rx.during(time).microcoulombs);
    let pdus = target.channels.len() as f64;
    let scanned = target.scan_response.map_or(0.0, |response| {
        // It listens until a request's preamble and access address would have come.
        let answer = listening(SCAN_REQ - SYNC) + sending(T_IFS + response.airtime());
        pdus * (listening(T_IFS + SYNC) + answered_share(setup, target) * answer)
    });
    radio.per_event.microcoulombs + pdus * sending(target.airtime) + scanned
}

fn scanner_current(setup: &Setup, scanner: &Scanner) -> Option<f64> {
    let (radio, unpaused) = (scanner.radio?, scanner.unpaused_share());
    let in_windows = unpaused * scanner.listening().as_secs_f64() / scanner.interval.as_secs_f64();
    let duty = in_windows
        + (unpaused * bookings::outside_windows(setup, scanner))
            .min(unpaused - in_windows)
            .max(0.0);
    Some(duty * radio.rx.microamps + (1.0 - duty) * radio.sleep.microamps)
}
