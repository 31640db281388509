//! Finds the resonance of a point, in whichever of its stages that lies.

use ble_analytic::{Gate, Resonance, Train};
use ble_gap::params::{Connect, Scanner, Setup, Starts, Until};
use ble_phy::Loss;

use super::after_scan;
use crate::audibility::heard_share;
use crate::stages::{self, Stage};

/// A resonance, and whose windows it is about.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Resonant {
    pub(crate) resonance: Resonance,
    pub(crate) stage: Stage,
}

/// The harmful resonance of some radios, as `as_heard` gives them.
pub(crate) fn harmful(lone: &Setup) -> Option<Resonant> {
    worst(lone).filter(|it| it.resonance.is_harmful())
}

/// The worst way in which they keep step, harmful or not.
fn worst(lone: &Setup) -> Option<Resonant> {
    if !lone.connects() {
        return Some(Resonant { resonance: Resonance::worst(lone)?, stage: Stage::Scanning });
    }
    let each = Stage::all(lone).filter_map(|stage| in_stage(lone, stage));
    each.max_by(|a, b| a.resonance.slowdown.total_cmp(&b.resonance.slowdown))
}

/// The same, of any offset as well as of the one that `delay` gives. A value that is offered should
/// not depend on that, since a real host's delay varies.
pub(crate) fn worst_at_any_offset(lone: &Setup) -> Option<Resonance> {
    let stages = Stage::all(lone).filter(|_| lone.connects());
    let at_any = stages.filter_map(|stage| Resonance::worst(&as_discovery(lone, stage)));
    at_any
        .chain(worst(lone).map(|it| it.resonance))
        .max_by(|a, b| a.slowdown.total_cmp(&b.slowdown))
}

fn in_stage(lone: &Setup, stage: Stage) -> Option<Resonant> {
    let wait = as_discovery(lone, stage);
    let found = Resonance::worst(&wait)?;
    let scanner = &lone.scanners[found.scanner.index()];
    let stage = stage.at(scanner);
    let resonance = match (stage, &scanner.connect) {
        (Stage::Initiating, Some(connect)) => within_attempt(lone, &wait, connect, found),
        _ => found,
    };
    Some(Resonant { resonance, stage })
}

/// A discovery that waits for the target as one stage does.
fn as_discovery(lone: &Setup, stage: Stage) -> Setup {
    let mut wait = Setup { until: Until::Target, ..stage.of(lone).into_owned() };
    for scanner in &mut wait.scanners {
        // What a scanner without `connect` hears ends no run.
        if scanner.connect.take().is_none() {
            scanner.loss = Loss([1.0; 3]);
        }
    }
    // After a scan, the target's first event is past, so it does not meet the first window.
    if stage == Stage::Initiating && Stage::all(lone).any(|it| it == Stage::Scanning) {
        wait.scanners.iter_mut().for_each(|scanner| scanner.starts = Starts::Earlier);
    }
    wait
}

/// The same resonance, given when an attempt begins and how long it lasts.
fn within_attempt(lone: &Setup, wait: &Setup, connect: &Connect, found: Resonance) -> Resonance {
    let scanner = &wait.scanners[found.scanner.index()];
    let by_chance = wait_by_chance(wait, scanner);
    let mut initiators = stages::initiators(lone);
    let follows_scan =
        initiators.next().is_some_and(|it| it.scans_first()) && initiators.next().is_none();
    let mut resonance = found;
    if follows_scan
        && (found.train, found.gate) == (Train::Events, Gate::Windows)
        && after_scan::is_covered(scanner, &wait.target)
    {
        let stall = after_scan::stall(scanner, connect.delay, &wait.target, found.beats);
        resonance.share = stall.share;
        resonance.slowdown = stall.mean_s / by_chance;
    }
    // A time-out ends the wait, and any next attempt has another offset.
    if let Some(timeout) = connect.timeout {
        let most = resonance.share * timeout.as_secs_f64() / by_chance;
        resonance.slowdown = resonance.slowdown.min(most);
    }
    resonance
}

/// The mean wait in seconds, if each event met the windows at a fresh offset.
fn wait_by_chance(wait: &Setup, scanner: &Scanner) -> f64 {
    let target = &wait.target;
    let chance = scanner.audible_share(target) * heard_share(wait, target, scanner);
    let interval = target.burst_rate().map_or(target.mean_interval().as_secs_f64(), f64::recip);
    interval / chance
}
