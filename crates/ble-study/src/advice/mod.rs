//! Warnings that say what to do.

mod after_scan;
mod burst;
mod gave_up;
mod link;
mod mesh;
mod missed_runs;
mod misses;
mod reach;
mod requests;
pub(crate) mod resonance;
pub(crate) mod resonant;
mod roles;
mod time_out;
mod words;

pub(crate) use words::{round_horizon, round_runs};

use ble_gap::params::{CrowdGroup, Setup, Until};
use ble_scenario::wording::percent;

use crate::nodes::{self, Activities};
use crate::results::{Advice, Energy, Engine, PointResult, Suggestion, Topic};
use crate::{bookings, stages};

/// Past this many overlaps a PDU, longer intervals would get more PDUs through.
const SATURATION: f64 = 1.0;
const SHELF_LIFE_DAYS: f64 = 3_652.5;

/// All that there is to say about a point, in the order of the topics.
pub(crate) fn about(result: &PointResult, suggestion: Option<Suggestion>) -> Vec<Advice> {
    let setup = &result.point.setup;
    let activities = result.simulated.as_ref().map_or(&[][..], |it| &it.activity);
    let battery = (Topic::Battery, result.energy.as_ref().and_then(ageing));
    if setup.delivers() {
        return said(mesh::about(result).into_iter().chain([battery])).collect();
    }
    let inaudible = setup.seeks_target().then(|| reach::inaudible(setup)).flatten();
    let idle = roles::idle(setup, activities).or_else(|| gave_up::never_asked(result));
    let lost_windows = stages::each(setup).find_map(|stage| roles::lost_windows(&stage));
    let is_audible = inaudible.is_none();
    let found = resonance::of(setup).filter(|_| is_audible);
    let resonance = found.map(|found| resonance::advice(result, found, suggestion));
    let (found, resonance) = match resonance.is_none().then(|| resonance::of_site(setup)).flatten()
    {
        Some((found, advice)) => (Some(found), Some(advice)),
        None => (found, resonance),
    };
    let later_resonance = burst::later_resonance(result);
    // Runs that outlast a burst meet the resonance that follows it.
    let later = result.after_burst.as_ref().filter(|_| later_resonance.is_some());
    let found = found.or_else(|| resonance::of(&later?.point.setup));
    let found = found.map(|it| it.resonance);
    let missed = || match setup.is_site() {
        true => missed_runs::of_site(result, found),
        false => {
            missed_runs::undiscovered(result, found).or_else(|| missed_runs::late(result, found))
        }
    };
    // An idle role is reason enough for misses, and no horizon would mend it.
    let missed = (is_audible && idle.is_none()).then(missed).flatten();
    let connects = setup.connects();
    let of_attempts = |advice: fn(&PointResult) -> Option<String>| {
        (connects && is_audible).then(|| advice(result))?
    };
    let time_out = of_attempts(time_out::too_short).or_else(|| burst::later_time_out(result));
    let is_event =
        result.simulated.as_ref().is_some_and(|simulated| simulated.engine == Engine::Event);
    // Nothing can be changed about nodes, or about connecting, that would let `fast` run them.
    let fallback = ble_sim::uncovered(setup)
        .filter(|_| is_event && !setup.has_nodes() && !connects)
        .map(|what| format!("The slower event engine was used, since fast does not cover {what}."));
    let others = [
        (Topic::Inaudible, inaudible),
        (Topic::TimeOut, time_out),
        (Topic::SpoiledRequests, of_attempts(requests::spoiled)),
        (Topic::Rivals, of_attempts(requests::rivals)),
        (Topic::IdleRole, idle),
        (Topic::OwnEvents, lost_windows),
        (Topic::Burst, burst::caveat(result).filter(|_| is_audible)),
        (Topic::Saturation, saturated(setup, activities)),
        (Topic::Bookings, bookings::overload(setup)),
        (
            Topic::SharedChains,
            bookings::sharing(&setup.target)
                .filter(|_| setup.until == Until::Horizon && setup.has_target()),
        ),
        (Topic::GaveUp, of_attempts(gave_up::advice)),
        (Topic::Horizon, missed),
        (Topic::Fallback, fallback),
        battery,
    ];
    resonance.into_iter().chain(later_resonance).chain(said(others)).collect()
}

/// The advice on those topics of which there is anything to say.
fn said(each: impl IntoIterator<Item = (Topic, Option<String>)>) -> impl Iterator<Item = Advice> {
    each.into_iter().filter_map(|(topic, said)| Some(Advice::new(topic, said?)))
}

/// A word on a battery's life that only arithmetic allows.
pub(crate) fn ageing(energy: &Energy) -> Option<String> {
    let of_nodes = energy.nodes.iter().filter_map(|group| group.battery_days);
    let of_crowd = energy.crowd.iter().filter_map(|group| group.battery_days);
    of_nodes.chain(of_crowd).chain(energy.battery_days).any(|days| days > SHELF_LIFE_DAYS).then(|| {
        "The battery's life leaves out self-discharge, which takes about 1% of a lithium coin cell a year, and 2 to 3% of an alkaline one. Count on no more than the cell's shelf life, about 10 years.".to_owned()
    })
}

/// How many events a group of the crowd really sends, as a multiple of what its settings say.
fn pace(setup: &Setup, group: &CrowdGroup, activities: Activities<'_>) -> f64 {
    let crowd = setup.crowd.iter().position(|it| std::ptr::eq(it, group));
    let place = crowd.and_then(|crowd| nodes::place_of_crowd(setup, crowd));
    let Some(place) = place.filter(|&place| setup.nodes[place].host.is_some()) else { return 1.0 };
    let activity = activities.get(place).copied().flatten();
    activity.map_or(0.0, |it| it.events_a_second / group.mean_rate())
}

fn saturated(setup: &Setup, activities: Activities<'_>) -> Option<String> {
    // With no target, the first kind of device that is sought stands for all.
    let target = setup.sought().next()?;
    let whose = if setup.seeks_target() { "the target's" } else { "a device's" };
    // Who captures whom depends on where each is.
    if setup.is_placed() && setup.has_capture() {
        return None;
    }
    let margins = || stages::awaited(setup).filter_map(|(_, scanner)| scanner.capture_margin);
    let is_harmful = |group: &CrowdGroup| {
        !margins()
            .any(|margin| target.rssi.bounds().0.0 - group.advertiser.rssi.bounds().1.0 >= margin.0)
    };
    let harm = |group: &CrowdGroup| match is_harmful(group) {
        true if setup.has_protocol() => pace(setup, group, activities),
        is_harmful => f64::from(is_harmful),
    };
    let each = link::overlaps(setup, target).into_iter().zip(setup.groups());
    let overlaps: f64 = each.map(|(overlaps, group)| overlaps * harm(group)).sum();
    // Only a legacy PDU holds its payload.
    let has_legacy = setup.advertisers().any(|it| it.extended.is_none());
    let or_less = if has_legacy { ", or with shorter payloads" } else { "" };
    (overlaps > SATURATION).then(|| {
        format!(
            "The channels are saturated: others overlap about {} of {whose} PDUs. More would get through with every interval {:.1} times as long{or_less}.",
            percent((-(-overlaps).exp_m1()).min(0.9999), 1),
            (overlaps * 10.0).ceil() / 10.0,
        )
    })
}
