//! What to say of other radios that spoil connection requests.

use std::collections::HashMap;

use ble_des_core::Duration;
use ble_gap::AttemptFailure;
use ble_gap::params::{Connect, ScanKind, Setup};
use ble_phy::Channel;
use ble_scenario::spelled;
use ble_scenario::wording::{counted, percent};

use super::words::scanner_name;
use crate::audibility::heard_share;
use crate::results::PointResult;
use crate::stages::{self, Initiator};

/// A cause that fails a smaller share of the requests is not worth a word.
const NOTABLE: f64 = 0.05;
/// Initiators that collide more often than this are held up by it.
const MOSTLY: f64 = 0.5;

/// The share of the runs' requests that failed for one cause, if there were runs.
fn failed_by(result: &PointResult, cause: AttemptFailure) -> Option<f64> {
    let connection = result.simulated.as_ref()?.connection.as_ref()?;
    let requests = connection.failures.iter().filter(|it| it.cause != AttemptFailure::TimedOut);
    let all: f64 = requests.clone().map(|it| it.mean_attempts).sum();
    let own: f64 = requests.filter(|it| it.cause == cause).map(|it| it.mean_attempts).sum();
    Some(if own > 0.0 { connection.requests_failed? * own / all } else { 0.0 })
}

/// A word on active scanners whose scan requests start with the connection requests.
pub(super) fn spoiled(result: &PointResult) -> Option<String> {
    let setup = &result.point.setup;
    setup.target.scan_response?;
    let askers = askers(setup);
    let &(worst, _) = askers.iter().max_by(|a, b| a.1.total_cmp(&b.1).then(b.0.cmp(&a.0)))?;
    let harm = match failed_by(result, AttemptFailure::ScanRequest) {
        Some(share) if share < NOTABLE => return None,
        Some(share) => format!("spoil {} of the connection requests", percent(share, 0)),
        None => {
            let spared: f64 = askers.iter().map(|(_, chance)| 1.0 - chance).product();
            // A prediction knows of back-off, but only of all causes together.
            let predicted = result.predicted.as_ref().and_then(|it| it.connection?.requests_failed);
            let share = predicted.unwrap_or(1.0).min(1.0 - spared);
            if share < NOTABLE {
                return None;
            }
            format!("can spoil about {} of the first connection requests", percent(share, 0))
        }
    };
    let others = match askers.len() - 1 {
        0 => String::new(),
        others => format!(", and those of {},", counted(others as u64, "other active scanner")),
    };
    let fastest = stages::initiators(setup).map(|it| it.connect.conn_interval).min()?;
    Some(format!(
        "The scan requests of {}{others} {harm}. Both kinds start 150 µs after the same PDU, and the initiator learns of the failure only after six anchors, {} apart. Make that scanner passive with `active: false`, or shorten its `window`. If it is not yours, a shorter `conn_interval` makes each failure cost less.",
        scanner_name(setup, worst),
        spelled(fastest),
    ))
}

/// Each scanner that may ask, with the chance that it hears any one PDU of the target.
fn askers(setup: &Setup) -> Vec<(usize, f64)> {
    let has_rivals = stages::initiators(setup).nth(1).is_some();
    let scanners = setup.scanners.iter().enumerate();
    let each = scanners.filter_map(|(place, scanner)| {
        // An initiator asks only while it scans, and so never against its own request.
        let initiator = scanner.connect.as_ref().map(|connect| Initiator { place, connect });
        let scans = initiator.is_none_or(|it| it.scans_first() && has_rivals);
        let tuned = scanner.audible_share(&setup.target) / Channel::PRIMARY.len() as f64;
        let chance = (scans && scanner.kind == ScanKind::Active)
            .then(|| tuned * heard_share(setup, &setup.target, scanner))?;
        (chance > 0.0).then_some((place, chance))
    });
    each.collect()
}

/// A word on initiators that answer the same PDU.
pub(super) fn rivals(result: &PointResult) -> Option<String> {
    let setup = &result.point.setup;
    let in_step = in_step(setup);
    let [first, second] = in_step.or_else(|| {
        let mut all = stages::initiators(setup);
        Some([all.next()?, all.next()?])
    })?;
    let harm = match failed_by(result, AttemptFailure::OtherInitiator) {
        Some(share) if share < NOTABLE => return None,
        Some(share) => format!(": {} of all requests fail that way", percent(share, 0)),
        None if in_step.is_some_and(|pair| start_together(setup, pair)) => String::new(),
        None => return None,
    };
    let lead = format!("Initiators answer the same PDU, so that their requests collide{harm}.");
    if in_step.is_none() {
        return Some(format!("{lead} Let only one of them connect at a time."));
    }
    let later = second.connect.delay + second.connect.interval;
    Some(format!(
        "{lead} With the same timing, {} and {} stay in step, since each attempt begins on channel 37 with no back-off. Give one of them a `delay` of \"{}\", which puts it on another channel.",
        scanner_name(setup, first.place),
        scanner_name(setup, second.place),
        spelled(later),
    ))
}

/// Whether the runs are held up by initiators that collide again at every retry.
pub(super) fn is_deadlocked(result: &PointResult) -> bool {
    in_step(&result.point.setup).is_some()
        && failed_by(result, AttemptFailure::OtherInitiator).is_some_and(|share| share > MOSTLY)
}

/// The first two initiators that open the same windows again once they have collided.
fn in_step(setup: &Setup) -> Option<[Initiator<'_>; 2]> {
    let timing = |it: &Connect| -> [Duration; 3] {
        [it.conn_interval, it.retry_after + it.delay, it.interval]
    };
    let mut seen = HashMap::new();
    stages::initiators(setup)
        .find_map(|second| Some([seen.insert(timing(second.connect), second)?, second]))
}

/// Whether the settings alone show that two such initiators collide from their first attempt.
fn start_together(setup: &Setup, pair: [Initiator<'_>; 2]) -> bool {
    pair[0].connect.delay == pair[1].connect.delay
        && !pair.iter().any(|it| it.scans_first())
        && !setup.has_protocol()
        // Among placed radios, the stronger request may survive.
        && !setup.is_placed()
}
