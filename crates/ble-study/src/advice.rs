//! Warnings that say what to do.

use ble_analytic::resonance;
use ble_des_core::Duration;
use ble_gap::params::{Interval, Setup, Until};
use ble_scenario::wording::{percent, time};
use ble_scenario::{limits, spelled};

use crate::results::{Advice, Energy, Engine, PointResult, Suggestion, Topic, Verdict};
use crate::{bookings, reach};

/// Past this many overlaps a PDU, longer intervals would get more PDUs through.
const SATURATION: f64 = 1.0;
const SHELF_LIFE_DAYS: f64 = 3_652.5;

/// The first round horizon that is at least this many seconds.
pub(crate) fn round_horizon(least: f64) -> String {
    let round = [1, 2, 5, 10, 20, 30].into_iter();
    let short = round.clone().chain(round.map(|minutes| 60 * minutes));
    let hours = (0..5).flat_map(|power| [1, 2, 5].map(|digit| 3_600 * digit * 10_u64.pow(power)));
    let found = short.chain(hours).find(|&horizon| horizon as f64 >= least);
    spelled(found.map_or(limits::HORIZON, Duration::from_secs).min(limits::HORIZON))
}

/// At least so many runs, to two digits.
pub(crate) fn round_runs(least: f64) -> u64 {
    let power = 10_f64.powf((least.log10().floor() - 1.0).max(0.0));
    (((least / power).ceil() * power) as u64).min(limits::RUNS)
}

/// All that there is to say about a point.
pub(crate) fn about(result: &PointResult, suggestion: Option<Suggestion>) -> Vec<Advice> {
    let setup = &result.point.setup;
    let inaudible = reach::inaudible(setup);
    let horizon = horizon(result).filter(|_| inaudible.is_none());
    let is_event =
        result.simulated.as_ref().is_some_and(|simulated| simulated.engine == Engine::Event);
    let fallback = ble_sim::uncovered(setup)
        .filter(|_| is_event)
        .map(|what| format!("The slower event engine was used, since fast does not cover {what}."));
    let all = [
        (Topic::Inaudible, inaudible),
        (
            Topic::Resonance,
            resonating(setup).map(|cause| format!("{cause} {}", instead(result, suggestion))),
        ),
        (Topic::Resonance, in_step(result)),
        (Topic::Saturation, saturated(setup)),
        (Topic::Bookings, bookings::overload(setup)),
        (
            Topic::SharedChains,
            bookings::sharing(&setup.target).filter(|_| setup.until == Until::Horizon),
        ),
        (Topic::Horizon, horizon),
        (Topic::Battery, result.energy.as_ref().and_then(ageing)),
        (Topic::Fallback, fallback),
    ];
    all.into_iter()
        .filter_map(|(topic, message)| Some(Advice { topic, message: message? }))
        .collect()
}

pub(crate) fn resonating(setup: &Setup) -> Option<String> {
    let found = resonance(setup)?;
    let scanner = &setup.scanners[found.scanner.index()];
    Some(format!(
        "The target's interval resonates with the scanner's: {} × {} is about {} × {}, so its events keep missing the windows.",
        found.advertising_events,
        spelled(setup.target.mean_interval()),
        found.scan_intervals,
        spelled(scanner.interval),
    ))
}

/// Exact clocks hide that real messages drift through a scanner's windows.
fn in_step(result: &PointResult) -> Option<String> {
    let (setup, simulated) = (&result.point.setup, result.simulated.as_ref()?);
    let every = setup.target.messages?.every.filter(|every| *every < setup.horizon)?;
    let is_missed = simulated.undiscovered > 0.0 || simulated.max_s > Some(every.as_secs_f64());
    let scanner = setup.scanners.iter().find(|scanner| {
        every.as_nanos().is_multiple_of(scanner.interval.as_nanos())
            && scanner.window < scanner.interval
            && scanner.clock_ppm.0 + setup.target.clock_ppm.0 == 0.0
    })?;
    is_missed.then(|| format!(
        "An `every` of {} is a multiple of the scan interval of {}, so with exact clocks all of a run's messages meet the windows alike, and misses repeat. Give the target a real `clock_ppm`, such as 50.",
        spelled(every),
        spelled(scanner.interval),
    ))
}

fn instead(result: &PointResult, suggestion: Option<Suggestion>) -> String {
    let Some(Suggestion { adv_interval, mean_s }) = suggestion else {
        return match result.point.setup.target.messages {
            Some(_) => {
                "Try one that spreads a message over the scan interval; a sweep shows which."
            }
            None => "Move it by a few per cent; a sweep shows how far.",
        }
        .to_owned();
    };
    let target = &result.point.setup.target;
    let given = match target.interval {
        Interval::Adv(_) => String::new(),
        Interval::Mean(_) => {
            format!(" (a mean_interval of \"{}\")", spelled(adv_interval + target.mean_delay()))
        }
    };
    let best = format!(
        "the best adv_interval is \"{}\"{given}, with a mean of {}",
        spelled(adv_interval),
        time(mean_s, 3)
    );
    match result.suggestion {
        Some(_) => format!("Within 10%, {best}."),
        None => format!(
            "Within 10%, for the target alone with that scanner, passive, in range, never busy and with exact clocks, {best}. Simulate it to be sure."
        ),
    }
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
    let harmful = setup.groups().filter(|group| {
        !margins()
            .any(|margin| target.rssi.bounds().0.0 - group.advertiser.rssi.bounds().1.0 >= margin.0)
    });
    let overlaps = harmful.map(|group| {
        let shared = target
            .channels
            .iter()
            .filter(|channel| group.advertiser.channels.contains(channel))
            .count();
        let exposed = (target.airtime + group.advertiser.airtime).as_secs_f64() * shared as f64
            / target.channels.len() as f64;
        let rate = group.mean_rate();
        f64::from(group.count) * rate * group.advertiser.awake_share(rate) * exposed
    });
    let overlaps: f64 = overlaps.sum();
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

/// Where a prediction can tell what horizon would do, the verdict says so.
fn horizon(result: &PointResult) -> Option<String> {
    let simulated = result.simulated.as_ref()?;
    let has_shape = result
        .predicted
        .as_ref()
        .is_some_and(|it| it.distribution.is_some() && it.followed_s.is_none());
    let is_explained = has_shape && result.verdict != Some(Verdict::Differs);
    let cut = simulated.undiscovered - simulated.persistent_collision;
    let horizon = result.point.setup.horizon;
    let longer = || format!("Try a horizon of \"{}\".", round_horizon(5.0 * horizon.as_secs_f64()));
    let remedy =
        reach::beyond_horizon(&result.point.setup).or_else(|| (!is_explained).then(longer));
    Some(format!(
        "{} of the runs were still undiscovered at the horizon of {}, and the mean leaves them out. {}",
        percent(cut, 1),
        spelled(horizon),
        remedy.filter(|_| cut > 0.0)?,
    ))
}
