//! What AUX packets ask of a scanner, by arithmetic on rates: for energy and for advice.

use ble_des_core::{Actor, Duration};
use ble_gap::params::{Advertiser, Extended, Mode, Scanner, Setup};
use ble_phy::Channel;
use ble_phy::airtime::T_MAFS;
use ble_scenario::spelled;
use ble_scenario::wording::{counted, grouped, percent};

use crate::audibility::heard_share;
use crate::results::MOST_NAMED;
use crate::{nodes, stages};

/// Past this chance that a scanner's slots or its time are taken, bookings are worth a word.
const HEAVY: f64 = 1.0 / 3.0;
/// Past this share of events that point to an earlier one's chain, so is that.
const OFTEN_SHARED: f64 = 0.02;
/// From here on, a load reads better as a multiple than as a percentage.
const SEVERAL_TIMES: f64 = 3.0;
/// A span is held against the windows at this many times.
const SAMPLES: u32 = 64;

/// How many chains an event has to itself, on average. An interval holds the start of one with a
/// chance of its share of `aux_every`.
pub(crate) fn chains_an_event(device: &Advertiser, adv_interval: Duration) -> f64 {
    let Some(every) = device.extended.and_then(|it| it.aux_every) else { return 1.0 };
    match &device.mode {
        // The device's own interval stands for the whole list, which a burst's replaces.
        Mode::Cycle(all) if adv_interval == device.adv_interval() => {
            let each = all.iter().map(|&adv_interval| chains_at(device, adv_interval, every));
            each.sum::<f64>() / all.len() as f64
        }
        _ => chains_at(device, adv_interval, every),
    }
}

fn chains_at(device: &Advertiser, adv_interval: Duration, every: Duration) -> f64 {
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
    /// The events a second that it can hear, while its windows on their PHY are open.
    rate: f64,
    /// The share of its time in which they are.
    duty: f64,
}

fn demands<'a>(setup: &'a Setup, scanner: &'a Scanner) -> impl Iterator<Item = Demand> + 'a {
    let target = (&setup.target, 1.0, 1.0 / setup.target.mean_interval().as_secs_f64());
    let target = setup.has_target().then_some(target);
    let own = scanner.shares.and_then(|device| setup.node_of(Actor::Device(device)));
    let own = own.and_then(|node| setup.advertisers_of(&setup.nodes[node.group]));
    let crowd = setup.groups().filter(|it| it.advertiser.extended.is_some()).map(move |group| {
        // No node hears itself.
        let others = group.count - u32::from(own.is_some_and(|own| std::ptr::eq(own, group)));
        (&group.advertiser, f64::from(others), group.mean_rate())
    });
    target.into_iter().chain(crowd).filter_map(|(device, count, rate)| {
        let channels = device.channels.len() as f64 / Channel::PRIMARY.len() as f64;
        Some(Demand {
            extended: device.extended?,
            rate: count
                * rate
                * device.awake_share(rate)
                * channels
                * heard_share(setup, device, scanner),
            duty: scanner.audible_share(device),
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
        let (wait, length) = (extended.mean_wait().as_secs_f64(), chain.as_secs_f64());
        // Over a span that a window outlasts, what counts is the rate inside the window.
        let rate_over = |span: f64| match duty {
            0.0 => 0.0,
            _ => rate * duty.max((scanner.listening().as_secs_f64() / span).min(1.0)),
        };
        // A chain that follows at once is a matter of time, and not of slots.
        let held = (extended.mean_wait().saturating_sub(guard + T_MAFS)).as_secs_f64();
        let span = (chain + guard * 2).as_secs_f64();
        (slots + held * rate_over(held), away + span * rate_over(2.0 * wait + length))
    })
}

/// The chance that all of so many servers are taken under an offered load, by Erlang's formula.
fn blocking(load: f64, servers: u16) -> f64 {
    (1..=servers).fold(1.0, |fewer, servers| load * fewer / (f64::from(servers) + load * fewer))
}

/// A sentence on scanners that are all too busy with bookings to hear the target well.
pub(crate) fn overload(setup: &Setup) -> Option<String> {
    // The settings do not tell how much a protocol sends or listens.
    if setup.has_protocol() || !setup.has_extended() {
        return None;
    }
    // Among pairs, the first kind of node stands for the target.
    let sought = setup.sought().next()?;
    let scanners = nodes::listeners(setup, &[], None).map(|alike| alike.scanner);
    let hears = |scanner: &&Scanner| {
        stages::is_awaited(setup, scanner) && scanner.deafness(sought).is_none()
    };
    let each = scanners.filter(hears).map(|scanner| {
        let (slots, time) = loads(setup, scanner);
        let is_full = blocking(slots, scanner.aux.slots);
        let is_away = blocking(time * (1.0 - is_full), 1);
        // A legacy target needs no slot, and gains from their being few.
        let lacks_slot = sought.extended.map_or(0.0, |_| is_full);
        (lacks_slot.max(is_away), lacks_slot >= is_away, scanner, slots, time)
    });
    let (worst, is_slots, scanner, slots, time) = each.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let who = if setup.plain_scanners().len() > MOST_NAMED {
        "Even the scanner that fares best"
    } else {
        "The scanner"
    };
    (setup.neighbours() > 0 && worst >= HEAVY).then(|| match is_slots {
        true => format!(
            "{who} is short of AUX slots. A booking holds one while it waits for its packet, so this crowd needs about {slots:.1} at once, and it has {}. Raise `aux_slots` well above that, or shorten `aux_every` or `aux_delay`.",
            counted(scanner.aux.slots.into(), "slot"),
        ),
        false => format!(
            "{who} is often away fetching AUX packets, and misses other PDUs meanwhile: to fetch all of this crowd's would take about {}. Longer intervals, shorter payloads or a faster `secondary` would help.",
            if time < SEVERAL_TIMES {
                format!("{:.0}% of its time", 100.0 * time)
            } else {
                format!("{} times the time that it has", grouped(time.round() as u64))
            },
        ),
    })
}

/// A sentence on a target whose events often share a chain.
pub(crate) fn sharing(target: &Advertiser) -> Option<String> {
    let shared = 1.0 - chains_an_event(target, target.adv_interval());
    let every = target.extended?.aux_every?;
    (shared > OFTEN_SHARED).then(|| {
        format!(
            "With an `aux_every` of {}, {} of the target's events point to the same AUX packet as the one before. Such events are heard once between them, and the others count as busy.",
            spelled(every),
            percent(shared, 1),
        )
    })
}
