//! What AUX packets ask of a scanner, by arithmetic on rates: for energy and for advice.

use ble_des_core::Duration;
use ble_gap::params::{Advertiser, Extended, Mode, Scanner, Setup};
use ble_phy::Channel;
use ble_scenario::wording::{counted, percent, time};

/// Past this share of a scanner's slots or time, bookings are worth a word.
const HEAVY: f64 = 0.5;
/// Past this share of events that point to an earlier one's chain, so is that.
const OFTEN_SHARED: f64 = 0.02;
/// A span is held against the windows at this many times.
const SAMPLES: u32 = 64;

/// How many chains an event has to itself, on average. An interval holds the start of one with a
/// chance of its share of `aux_every`.
pub(crate) fn chains_an_event(device: &Advertiser, adv_interval: Duration) -> f64 {
    let Some(every) = device.extended.and_then(|it| it.aux_every) else { return 1.0 };
    let share = |time: Duration| time.as_secs_f64() / every.as_secs_f64();
    let (least, width) = (share(adv_interval), share(device.mean_delay() * 2));
    let plain = (least + width / 2.0).min(1.0);
    let below = (1.0 - least).clamp(0.0, width);
    let random =
        if width > 0.0 { (below * (least + below / 2.0) + width - below) / width } else { plain };
    let cycle = if let Mode::Dra { m } = device.mode { f64::from(m.get()) } else { 1.0 };
    plain + (random - plain) / cycle
}

/// Some extended advertisers that one scanner can hear.
struct Demand {
    extended: Extended,
    /// The events a second that its windows on their PHY hold, while those are open.
    rate: f64,
    /// The share of its time in which they are.
    duty: f64,
}

fn demands<'a>(setup: &'a Setup, scanner: &'a Scanner) -> impl Iterator<Item = Demand> + 'a {
    let target = (&setup.target, 1.0, 1.0 / setup.target.mean_interval().as_secs_f64());
    let crowd = setup.groups().map(|it| (&it.advertiser, f64::from(it.count), it.mean_rate()));
    std::iter::once(target).chain(crowd).filter_map(|(device, count, rate)| {
        let channels = device.channels.len() as f64 / Channel::PRIMARY.len() as f64;
        let usable = scanner.listening().saturating_sub(device.airtime).as_secs_f64();
        Some(Demand {
            extended: device.extended?,
            rate: count * rate * device.awake_share(rate) * channels,
            duty: usable / scanner.interval.as_secs_f64()
                * scanner.share_of_windows(device)
                * scanner.unpaused_share(),
        })
    })
}

/// The share of its time that a scanner would spend on bookings between its windows, if it booked
/// every chain that it can hear of.
pub(crate) fn outside_windows(setup: &Setup, scanner: &Scanner) -> f64 {
    let [window, interval, guard] =
        [scanner.listening(), scanner.interval, scanner.aux.guard].map(Duration::as_secs_f64);
    // The chance of being outside every window this long after a moment inside one.
    let is_outside = |lag: f64| {
        let lag = lag.rem_euclid(interval);
        1.0 - ((window - lag).max(0.0) + (window + lag - interval).max(0.0)) / window
    };
    let each = demands(setup, scanner).map(|Demand { extended, rate, duty }| {
        let span = extended.chain_length().as_secs_f64() + 2.0 * guard;
        let spread = span + extended.aux_every.unwrap_or_default().as_secs_f64();
        let first = extended.aux_delay.as_secs_f64() - guard;
        let lags =
            (0..SAMPLES).map(|it| first + spread * (f64::from(it) + 0.5) / f64::from(SAMPLES));
        rate * duty * span * lags.map(is_outside).sum::<f64>() / f64::from(SAMPLES)
    });
    each.sum()
}

/// What a scanner is asked for: how many slots at once, and what share of its time.
fn loads(setup: &Setup, scanner: &Scanner) -> (f64, f64) {
    demands(setup, scanner).fold((0.0, 0.0), |(slots, away), Demand { extended, rate, duty }| {
        let (chain, guard) = (extended.chain_length(), scanner.aux.guard);
        let held = (extended.mean_wait() + chain + guard).as_secs_f64();
        // Over a span that a window outlasts, what counts is the rate inside the window.
        let within =
            |span: f64| duty.max((scanner.listening().as_secs_f64() / span).min(1.0) * duty.ceil());
        let lead = extended.mean_wait().as_secs_f64();
        let waits = if extended.aux_every.is_some() { rate * held * within(held) } else { 0.0 };
        (
            slots + waits,
            away + rate
                * (chain + guard * 2).as_secs_f64()
                * within(2.0 * lead + chain.as_secs_f64()),
        )
    })
}

/// A sentence on scanners that are too busy with bookings to hear the target well.
pub(crate) fn overload(setup: &Setup) -> Option<String> {
    let hears = |scanner: &&Scanner| scanner.deafness(&setup.target).is_none();
    let each = setup.scanners.iter().filter(hears).map(|scanner| {
        let (slots, away) = loads(setup, scanner);
        // A legacy target needs no slot, and gains from their being few.
        let crowding = match setup.target.extended {
            Some(_) => slots / f64::from(scanner.aux.slots),
            None => 0.0,
        };
        let refused = (slots / f64::from(scanner.aux.slots)).max(1.0);
        (scanner, slots, crowding, away / refused)
    });
    let (scanner, slots, crowding, away) =
        each.min_by(|a, b| a.2.max(a.3).total_cmp(&b.2.max(b.3)))?;
    if setup.neighbours() == 0 || crowding.max(away) < HEAVY {
        return None;
    }
    let if_near = if setup.has_range() { " if all are in range" } else { "" };
    Some(if crowding >= away {
        format!(
            "The scanner is short of AUX slots. A booking holds one while it waits for `aux_every` to come round, so this crowd needs about {slots:.1} at once{if_near}, and it has {}. Raise `aux_slots` well above that, or shorten `aux_every`.",
            counted(scanner.aux.slots.into(), "slot"),
        )
    } else {
        format!(
            "The scanner is often away fetching AUX packets, and misses other PDUs meanwhile: all of this crowd's would take about {} of its time{if_near}. Longer intervals, shorter payloads or a faster `secondary` would help.",
            percent(away, 0),
        )
    })
}

/// A sentence on a target whose events often share a chain.
pub(crate) fn sharing(target: &Advertiser) -> Option<String> {
    let shared = 1.0 - chains_an_event(target, target.adv_interval());
    let every = target.extended?.aux_every?;
    (shared > OFTEN_SHARED).then(|| {
        format!(
            "With an `aux_every` of {}, {} of the target's events point to the same AUX packet as the one before. Such events are heard once between them, and the others count as busy.",
            time(every.as_secs_f64(), 4),
            percent(shared, 1),
        )
    })
}
