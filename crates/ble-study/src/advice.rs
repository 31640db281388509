//! Warnings that say what to do.

use ble_analytic::resonance;
use ble_des_core::Duration;
use ble_gap::params::{Advertiser, Interval, Rssi, Setup};
use ble_scenario::wording::percent;
use ble_scenario::{limits, spelled};

use crate::results::{Advice, Engine, PointResult, Topic, Verdict};

/// Past this many overlaps a PDU, longer intervals would get more PDUs through.
const SATURATION: f64 = 1.0;

/// The first round horizon that is at least this many seconds.
pub(crate) fn round_horizon(least: f64) -> String {
    let round = [1, 2, 5, 10, 20, 30].into_iter();
    let short = round.clone().chain(round.map(|minutes| 60 * minutes));
    let hours = (0..5).flat_map(|power| [1, 2, 5].map(|digit| 3_600 * digit * 10_u64.pow(power)));
    let found = short.chain(hours).find(|&horizon| horizon as f64 >= least);
    spelled(found.map_or(limits::HORIZON, Duration::from_secs).min(limits::HORIZON))
}

/// All that there is to say about a point.
pub(crate) fn about(result: &PointResult) -> Vec<Advice> {
    let setup = &result.point.setup;
    let inaudible = inaudible(setup);
    let horizon = horizon(result).filter(|_| inaudible.is_none());
    let is_event =
        result.simulated.as_ref().is_some_and(|simulated| simulated.engine == Engine::Event);
    let fallback = ble_sim::uncovered(setup)
        .filter(|_| is_event)
        .map(|what| format!("The slower event engine was used, since fast does not cover {what}."));
    let all = [
        (Topic::Inaudible, inaudible),
        (Topic::Resonance, resonating(setup)),
        (Topic::Saturation, saturated(setup)),
        (Topic::Horizon, horizon),
        (Topic::Fallback, fallback),
    ];
    all.into_iter()
        .filter_map(|(topic, message)| Some(Advice { topic, message: message? }))
        .collect()
}

fn inaudible(setup: &Setup) -> Option<String> {
    let airtime = setup.target.airtime;
    let is_deaf =
        setup.scanners.iter().all(|scanner| scanner.listening() < airtime || scanner.loss.0 >= 1.0);
    is_deaf.then(|| format!("The target can never be heard: a scanner must listen for at least its airtime of {}, with a `loss` below 1.", spelled(airtime)))
}

pub(crate) fn resonating(setup: &Setup) -> Option<String> {
    let found = resonance(setup)?;
    let scanner = &setup.scanners[found.scanner.index()];
    let instead = match found.suggestion {
        Some(Interval::Adv(time)) => {
            format!("The nearest good adv_interval is \"{}\".", spelled(time))
        }
        Some(Interval::Mean(time)) => {
            format!("The nearest good mean_interval is \"{}\".", spelled(time))
        }
        None => "No interval nearby suits all the scanners.".to_owned(),
    };
    Some(format!(
        "The target's interval resonates with the scanner's: {} × {} is about {} × {}, so its events keep missing the windows. {instead}",
        found.advertising_events,
        spelled(setup.target.mean_interval()),
        found.scan_intervals,
        spelled(scanner.interval),
    ))
}

fn saturated(setup: &Setup) -> Option<String> {
    let target = &setup.target;
    let levels = |settings: &Advertiser| match settings.rssi {
        Rssi::Fixed(level) => (level.0, level.0),
        Rssi::Range { from, to } => (from.0, to.0),
    };
    let margins = || setup.scanners.iter().filter_map(|scanner| scanner.capture_margin);
    let harmful = setup.groups().filter(|group| {
        !margins().any(|margin| levels(target).0 - levels(&group.advertiser).1 >= margin.0)
    });
    let overlaps = harmful.map(|group| {
        let shared = target
            .channels
            .iter()
            .filter(|channel| group.advertiser.channels.contains(channel))
            .count();
        let exposed = (target.airtime + group.advertiser.airtime).as_secs_f64() * shared as f64
            / target.channels.len() as f64;
        f64::from(group.count) * group.mean_rate() * exposed
    });
    let overlaps: f64 = overlaps.sum();
    (overlaps > SATURATION).then(|| {
        format!(
            "The channels are saturated: others overlap about {} of the target's PDUs. More would get through with every interval {:.1} times as long, or with shorter payloads.",
            percent((-(-overlaps).exp_m1()).min(0.9999), 1),
            (overlaps * 10.0).ceil() / 10.0,
        )
    })
}

/// Where a prediction can tell what the horizon cuts off, the verdict says so.
fn horizon(result: &PointResult) -> Option<String> {
    let simulated = result.simulated.as_ref()?;
    let has_shape =
        result.predicted.as_ref().is_some_and(|predicted| predicted.distribution.is_some());
    let is_explained = has_shape && result.verdict != Some(Verdict::Differs);
    let cut = simulated.undiscovered - simulated.persistent_collision;
    let horizon = result.point.setup.horizon;
    (cut > 0.0 && !is_explained).then(|| {
        format!(
            "{} of the runs were still undiscovered at the horizon of {}, and the mean leaves them out. Try a horizon of \"{}\".",
            percent(cut, 1),
            spelled(horizon),
            round_horizon(5.0 * horizon.as_secs_f64()),
        )
    })
}
