//! Which shares are exactly 0 or 1.
//!
//! A model's sums can come to either by rounding, or because no point of a lattice met a rare case.
//! So a share is only left there if it can be shown from the settings.

mod distances;
mod scan_cycle;

use ble_gap::params::{Advertiser, Scanner, Setup, Until};
use ble_phy::{Dbm, LARGEST_NORMAL, Metres};

use crate::cycle::Cycle;
use crate::decline::{askers, has_responses};
use crate::intervals::IntervalLaw;
use crate::nodes::has_no_window;
use crate::starts::{after_burst, in_burst, sends_at_zero};
use crate::units::micros;
use distances::distances;
use scan_cycle::ScanCycle;

/// Unheard events are followed for so many intervals.
const MOST_EVENTS: u32 = 20_000;

/// The least and the most of a level, in dBm or dB.
struct Levels {
    least: f64,
    most: f64,
}

/// The strength that a device's PDUs can have at a scanner, but for fading.
fn strengths(setup: &Setup, scanner: &Scanner, device: &Advertiser) -> Levels {
    let Some(place) = &device.place else {
        let (least, most) = device.rssi.bounds();
        return Levels { least: least.0, most: most.0 };
    };
    let loss = &setup.path_loss;
    let at = |metres: f64| loss.median(device.tx_power, Metres(metres)).0;
    let (nearest, furthest) = distances(place, device.speed, scanner);
    let shadowing = LARGEST_NORMAL * loss.shadowing.0;
    Levels { least: at(furthest) - shadowing, most: at(nearest) + shadowing }
}

/// By how much that strength exceeds the scanner's sensitivity. Where a scan request has to reach
/// the device, the least margin allows for a scanner that sends more weakly than the device.
fn margins(setup: &Setup, scanner: &Scanner, device: &Advertiser) -> Levels {
    let needed = scanner.receiver().sensitivity(device.weakest_phy());
    let Some(needed) = needed.filter(|it| *it > Dbm::MIN) else {
        return Levels { least: f64::MAX, most: f64::MAX };
    };
    let is_asked = device.scan_response.is_some() && device.place.is_some();
    let weaker = (device.tx_power.0 - scanner.tx_power.0).max(0.0);
    let request = if is_asked && scanner.awaits_responses() { weaker } else { 0.0 };
    let Levels { least, most } = strengths(setup, scanner, device);
    Levels { least: least - request - needed.0, most: most - needed.0 }
}

/// The most that fading can change a device's strength by.
fn fading(setup: &Setup, device: &Advertiser) -> f64 {
    device.place.as_ref().map_or(0.0, |_| LARGEST_NORMAL * setup.path_loss.fading.0)
}

/// Whether a scanner can never receive a device.
pub(crate) fn is_inaudible(setup: &Setup, scanner: &Scanner, device: &Advertiser) -> bool {
    scanner.deafness(device).is_some()
        || scanner.is_too_brief_for(device)
        || scanner.loses_all_of(device)
        || has_no_window(setup, scanner)
        || margins(setup, scanner, device).most + fading(setup, device) < 0.0
}

/// Whether every run is discovered in the end, given that the model met none that is not.
pub(crate) fn is_always_discovered(setup: &Setup) -> bool {
    let is_found = |device: &Advertiser| {
        let may_never_hear = |scanner: &Scanner| {
            let is_exact = device.clock_ppm.0 + scanner.clock_ppm.0 == 0.0;
            let keeps_step = IntervalLaw::of(device).is_periodic() || device.messages.is_some();
            // A PDU that fades always has another chance, but for a device that moves away.
            let fades = fading(setup, device) > 0.0 && device.speed == scanner.speed;
            is_inaudible(setup, scanner, device)
                || (is_exact && keeps_step)
                || scanner.shares.is_some()
                || (margins(setup, scanner, device).least < 0.0 && !fades)
        };
        device.messages.is_none_or(|it| it.every.is_some()) && !setup.is_defeated(may_never_hear)
    };
    // Attempts can run out, time out in step with the target, or spoil each other for ever.
    (!setup.connects() && setup.sought().all(is_found)) || longest_latency(setup).is_some()
}

/// No latency is longer than this.
pub(crate) fn longest_latency(setup: &Setup) -> Option<f64> {
    let target = &setup.target;
    // A target that wakes sends its first event at time zero, so nothing waits for that.
    let first = if sends_at_zero(setup) { 0.0 } else { IntervalBounds::of(target).longest };
    // Two scanners that ask can spoil each other's requests.
    let is_lone = !has_responses(setup) || askers(setup) == 1;
    Some(first + longest_wait(setup, setup.until, first).filter(|_| is_lone)?)
}

/// No gap is longer than this.
pub(crate) fn longest_gap(setup: &Setup) -> Option<f64> {
    let target = &setup.target;
    let every = target.messages.and_then(|it| it.every).map(|it| it + target.clock_ppm.drift(it));
    Some(
        every.map_or(IntervalBounds::of(target).longest, micros)
            + longest_wait(setup, Until::Target, f64::INFINITY)?,
    )
}

/// No gap is shorter than this.
pub(crate) fn shortest_gap(target: &Advertiser) -> f64 {
    let own = target.longest_message(target.adv_interval());
    let next = target.next_message_after().map_or(IntervalBounds::of(target).shortest, micros);
    next - micros(own.unwrap_or(target.event_length_if_scanned() + target.longest_wait()))
}

/// Whether each of the target's messages is heard.
pub(crate) fn hears_every_message(setup: &Setup) -> bool {
    longest_wait(setup, Until::Target, f64::INFINITY).is_some()
}

/// The time from one of a device's events that count to the next.
#[derive(Debug, Clone, Copy)]
struct IntervalBounds {
    shortest: f64,
    longest: f64,
}

impl IntervalBounds {
    fn of(device: &Advertiser) -> Self {
        let cycle = Cycle::of(device);
        let in_burst = device.burst.map(|it| it.adv_interval);
        let shortest = in_burst.into_iter().fold(cycle.shortest(), Ord::min);
        let longest =
            in_burst.into_iter().fold(cycle.longest(), Ord::max) + device.mean_delay() * 2;
        let frames = f64::from(device.frames.get());
        Self {
            shortest: frames * micros(shortest.saturating_sub(device.clock_ppm.drift(shortest))),
            longest: frames * micros(longest + device.clock_ppm.drift(longest)),
        }
    }
}

/// The longest time from any event of the target that starts by `latest`, until the scanners have
/// received one of the same message. It has a bound only if the target is alone and nothing is lost
/// by chance.
fn longest_wait(setup: &Setup, until: Until, latest: f64) -> Option<f64> {
    let each = setup.scanners.iter().map(|scanner| longest_wait_of(setup, scanner, latest));
    match until {
        _ if setup.neighbours() > 0 => None,
        Until::Connected => None,
        Until::AllScanners => each.reduce(|a, b| Some(a?.max(b?)))?,
        _ => each.flatten().reduce(f64::min),
    }
}

fn longest_wait_of(setup: &Setup, scanner: &Scanner, latest: f64) -> Option<f64> {
    let steady = || longest_steady_wait(setup, &after_burst(scanner));
    let Some(burst) = scanner.burst else { return steady() };
    let lasts = micros(burst.lasts);
    let in_burst = in_burst(scanner).and_then(|it| longest_steady_wait(setup, &it));
    match in_burst {
        Some(wait) if latest + wait <= lasts => Some(wait),
        // A message may be over before the scanner's own windows have had their time.
        _ if setup.target.messages.is_some() => None,
        // The burst can end just too soon, and the wait then begins again with the next event.
        _ => {
            let lost = in_burst.map_or(lasts, |wait| wait.min(lasts));
            Some(lost + IntervalBounds::of(&setup.target).longest + steady()?)
        }
    }
}

/// The same for a scanner that keeps its windows for ever, whatever their phase.
fn longest_steady_wait(setup: &Setup, scanner: &Scanner) -> Option<f64> {
    let target = &setup.target;
    let event = target.event_length_if_scanned() + target.longest_tail();
    let intervals = IntervalBounds::of(target);
    // The scanner must receive every PDU that lies in a window, and be free for the next event.
    let is_ideal = scanner.deafness(target).is_none()
        && scanner.pauses.is_empty()
        && scanner.shares.is_none()
        && micros(event + scanner.dead_time + scanner.aux.guard * 2)
            < intervals.shortest / f64::from(target.frames.get())
        && margins(setup, scanner, target).least >= fading(setup, target)
        && scanner.loss.uniform() == Some(0.0);
    if !is_ideal {
        return None;
    }
    let events = target.messages.map_or(u64::MAX, |it| {
        it.length
            .events_at(ble_des_core::Duration::from_micros(intervals.longest.ceil() as u64 + 1))
    });
    let wait =
        ScanCycle::of(setup, scanner).longest_miss(intervals, events.min(MOST_EVENTS.into()))?;
    // The first event that counts may be a whole round of the frames away.
    let frames = if target.frames.get() > 1 { intervals.longest } else { 0.0 };
    Some(frames + wait + micros(event))
}
