//! Warnings that say what to do.

mod burst;
mod missed_runs;
mod misses;
mod reach;
pub(crate) mod resonance;
mod words;

pub(crate) use words::{round_horizon, round_runs};

use ble_gap::params::{CrowdGroup, Setup, Until};
use ble_scenario::wording::percent;

use crate::bookings;
use crate::results::{Advice, Energy, Engine, PointResult, Suggestion, Topic};

/// Past this many overlaps a PDU, longer intervals would get more PDUs through.
const SATURATION: f64 = 1.0;
const SHELF_LIFE_DAYS: f64 = 3_652.5;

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
