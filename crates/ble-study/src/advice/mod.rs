//! Warnings that say what to do.

mod burst;
mod missed_runs;
mod misses;
mod reach;
pub(crate) mod resonance;

use ble_des_core::Duration;
use ble_gap::params::{CrowdGroup, Setup, Until};
use ble_scenario::wording::percent;
use ble_scenario::{limits, spelled};

use crate::bookings;
use crate::results::{Advice, Energy, Engine, PointResult, Suggestion, Topic};

/// Past this many overlaps a PDU, longer intervals would get more PDUs through.
const SATURATION: f64 = 1.0;
const SHELF_LIFE_DAYS: f64 = 3_652.5;

/// Round times, from a second up.
fn round_times() -> impl Iterator<Item = Duration> {
    let round = [1, 2, 5, 10, 20, 30].into_iter();
    let short = round.clone().chain(round.map(|minutes| 60 * minutes));
    let hours = (0..5).flat_map(|power| [1, 2, 5].map(|digit| 3_600 * digit * 10_u64.pow(power)));
    short.chain(hours).map(Duration::from_secs)
}

/// The first round horizon that is at least this many seconds.
pub(crate) fn round_horizon(least: f64) -> String {
    let found = round_times().find(|horizon| horizon.as_secs_f64() >= least);
    spelled(found.unwrap_or(limits::HORIZON).min(limits::HORIZON))
}

/// `the scanner`, or `scanner 1` among several, counted from 0 as in tables and paths.
fn scanner_name(setup: &Setup, place: usize) -> String {
    if setup.scanners.len() == 1 { "the scanner".to_owned() } else { format!("scanner {place}") }
}

/// At least so many runs, to two digits.
pub(crate) fn round_runs(least: f64) -> u64 {
    let power = 10_f64.powf((least.log10().floor() - 1.0).max(0.0));
    (((least / power).ceil() * power) as u64).min(limits::RUNS)
}

/// All that there is to say about a point, in the order of the topics.
pub(crate) fn about(result: &PointResult, suggestion: Option<Suggestion>) -> Vec<Advice> {
    let setup = &result.point.setup;
    let inaudible = reach::inaudible(setup);
    let is_audible = inaudible.is_none();
    let found = resonance::of(setup).filter(|_| is_audible);
    let resonance = found.map(|found| resonance::advice(result, found, suggestion));
    let later_resonance = burst::later_resonance(result);
    // Runs that outlast a burst meet the resonance that follows it.
    let later = result.after_burst.as_ref().filter(|_| later_resonance.is_some());
    let found = found.or_else(|| resonance::of(&later?.point.setup));
    let missed =
        || missed_runs::undiscovered(result, found).or_else(|| missed_runs::late(result, found));
    let is_event =
        result.simulated.as_ref().is_some_and(|simulated| simulated.engine == Engine::Event);
    let fallback = ble_sim::uncovered(setup)
        .filter(|_| is_event)
        .map(|what| format!("The slower event engine was used, since fast does not cover {what}."));
    let others = [
        (Topic::Inaudible, inaudible),
        (Topic::Burst, burst::caveat(result).filter(|_| is_audible)),
        (Topic::Saturation, saturated(setup)),
        (Topic::Bookings, bookings::overload(setup)),
        (
            Topic::SharedChains,
            bookings::sharing(&setup.target).filter(|_| setup.until == Until::Horizon),
        ),
        (Topic::Horizon, is_audible.then(missed).flatten()),
        (Topic::Fallback, fallback),
        (Topic::Battery, result.energy.as_ref().and_then(ageing)),
    ];
    let others = others.into_iter().filter_map(|(topic, said)| Some(Advice::new(topic, said?)));
    resonance.into_iter().chain(later_resonance).chain(others).collect()
}

/// A word on a battery's life that only arithmetic allows.
pub(crate) fn ageing(energy: &Energy) -> Option<String> {
    (energy.battery_days? > SHELF_LIFE_DAYS).then(|| {
        "The battery's life leaves out self-discharge, which takes about 1% of a lithium coin cell a year. Count on no more than the cell's shelf life, about 10 years.".to_owned()
    })
}

fn saturated(setup: &Setup) -> Option<String> {
    let target = &setup.target;
    // Who captures whom depends on where each is.
    if setup.is_placed() && setup.has_capture() {
        return None;
    }
    let margins = || setup.scanners.iter().filter_map(|scanner| scanner.capture_margin);
    let is_harmful = |group: &CrowdGroup| {
        !margins()
            .any(|margin| target.rssi.bounds().0.0 - group.advertiser.rssi.bounds().1.0 >= margin.0)
    };
    let overlaps = misses::overlaps(setup, target, |group| f64::from(is_harmful(group)));
    // Only a legacy PDU holds its payload.
    let has_legacy = setup.advertisers().any(|it| it.extended.is_none());
    let or_less = if has_legacy { ", or with shorter payloads" } else { "" };
    (overlaps > SATURATION).then(|| {
        format!(
            "The channels are saturated: others overlap about {} of the target's PDUs. More would get through with every interval {:.1} times as long{or_less}.",
            percent((-(-overlaps).exp_m1()).min(0.9999), 1),
            (overlaps * 10.0).ceil() / 10.0,
        )
    })
}
