//! Round figures and names, as advice gives them.

use ble_des_core::{Actor, Duration, ScannerId};
use ble_gap::params::Setup;
use ble_scenario::{limits, spelled};

use crate::results::scanner_place;

/// Round times, from a second up.
pub(super) fn round_times() -> impl Iterator<Item = Duration> {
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

/// `the scanner`, `scanner 1` among several, or `node 1`: counted from 0 as in tables and paths.
pub(super) fn scanner_name(setup: &Setup, place: usize) -> String {
    match setup.node_of(Actor::Scanner(ScannerId(place as u32))) {
        Some(node) if setup.nodes[node.group].count > 1 => node_name(setup, node.group),
        Some(node) => format!("node {}", node.id.0),
        None if setup.scanners.len() == 1 => "the scanner".to_owned(),
        None => format!("scanner {place}"),
    }
}

/// The same, with its place if it is one of many.
pub(super) fn placed_scanner_name(setup: &Setup, place: usize) -> String {
    scanner_name(setup, place) + &scanner_place(setup, place)
}

/// Any one node of the group at this place.
pub(super) fn node_name(setup: &Setup, place: usize) -> String {
    if setup.nodes.len() == 1 { "a node".to_owned() } else { format!("a node of group {place}") }
}

/// All the nodes of that group.
pub(super) fn nodes_name(setup: &Setup, place: usize) -> String {
    match setup.nodes.len() {
        1 => "the nodes".to_owned(),
        _ => format!("the nodes of group {place}"),
    }
}

/// At least so many runs, to two digits.
pub(crate) fn round_runs(least: f64) -> u64 {
    let power = 10_f64.powf((least.log10().floor() - 1.0).max(0.0));
    (((least / power).ceil() * power) as u64).min(limits::RUNS)
}
