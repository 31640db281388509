//! The figures of one value that was simulated in full.

use std::collections::HashMap;

use ble_gap::params::{Address, Advertiser, CONTROLLER_UNIT, Interval, Scanner, Setup};
use ble_scenario::wording::grouped;
use ble_scenario::{Point, Scenario, Value, spelled};

use super::aim::{Lowest, Share};
use super::confidence;
use super::trial::Trials;
use crate::StudyError;
use crate::nodes::share_in_windows;
use crate::results::{
    Candidate, Case, Goal, Headcount, MOST_NAMED, Weakest, placed_scanner, position_text,
};

/// The times that a controller is given in its units.
const CONTROLLER_FIELDS: [&str; 4] = ["adv_interval", "mean_interval", "interval", "window"];

/// One value of the variable, with its point at each combination of the others.
pub(super) struct SweepValue<'a> {
    pub(super) value: &'a Value,
    /// What orders it among the others.
    pub(super) size: f64,
    pub(super) points: Vec<&'a Point>,
}

pub(super) fn of(
    scenario: &Scenario,
    variable: usize,
    choice: &SweepValue<'_>,
    shares: &[Share],
    goal: &Goal,
    trials: &Trials<'_>,
) -> Result<Candidate, StudyError> {
    let case = |(point, &share): (&&Point, &Share)| {
        let vars = scenario
            .variables
            .iter()
            .zip(&point.vars)
            .enumerate()
            .filter(|(place, _)| *place != variable);
        Case {
            vars: vars
                .map(|(_, (variable, value))| (variable.name.clone(), value.clone()))
                .collect(),
            scanners: scanners(&point.setup),
            weakest: weakest(&point.setup, share),
            share: share.value,
            se: share.error(),
        }
    };
    let binding =
        (0..shares.len()).min_by(|&a, &b| shares[a].value.total_cmp(&shares[b].value)).unwrap_or(0);
    let setup = &choice.points[binding].setup;
    // What a protocol makes of a parameter is not known, whatever its name.
    let paths = scenario.variables[variable].fields.iter().filter(|it| !it.contains(".parameters"));
    let fields: Vec<_> = paths.filter_map(|path| path.rsplit('.').next()).collect();
    let given = match *choice.value {
        _ if !fields.iter().any(|field| CONTROLLER_FIELDS.contains(field)) => None,
        Value::Duration(time) if fields.contains(&"mean_interval") => {
            let device = setup.advertisers().find(|it| it.interval == Interval::Mean(time));
            Some(device.map_or(time, Advertiser::adv_interval))
        }
        Value::Duration(time) => Some(time),
        _ => None,
    };
    Ok(Candidate {
        value: choice.value.clone(),
        controller_units: given
            .map(|time| time.as_nanos() as f64 / CONTROLLER_UNIT.as_nanos() as f64),
        headcount: Headcount::of(&scenario.variables[variable], setup),
        cases: choice.points.iter().zip(shares).map(case).collect(),
        binding,
        is_sure: confidence::is_sure(shares, goal.share),
        energy: trials.energy(choice.points[binding])?,
    })
}

fn weakest(setup: &Setup, share: Share) -> Option<Weakest> {
    Some(match share.lowest_at? {
        Lowest::Place(worst) => Weakest {
            name: format!("near {}", position_text(worst.x_m, worst.y_m)),
            share: worst.share,
        },
        Lowest::Scanner(place) => {
            Weakest { name: placed_scanner(setup, place), share: share.value }
        }
    })
}

/// Each plain scanner, and then one for each group of nodes. Of many, it counts each kind, or
/// else names the kind that listens least.
fn scanners(setup: &Setup) -> String {
    let windows = |window, interval| format!("{}/{}", spelled(window), spelled(interval));
    let own = |it: &Scanner| match it.connect.filter(|connect| connect.address == Address::Sought) {
        Some(connect) => format!(
            "{} then {}",
            windows(it.window, it.interval),
            windows(connect.window, connect.interval)
        ),
        None => windows(it.window, it.interval),
    };
    let of_nodes = setup.nodes.iter().filter_map(|group| {
        let scanner = setup.scanner_of(group)?;
        let steered = group.host.as_ref().filter(|_| group.has_custom_protocol());
        let steered = steered.map(|host| format!("set by {}", host.name()));
        Some((steered.unwrap_or_else(|| own(scanner)), scanner))
    });
    let all: Vec<_> =
        setup.plain_scanners().iter().map(|it| (own(it), it)).chain(of_nodes).collect();
    let mut kinds: Vec<_> = all.iter().map(|(name, _)| name.as_str()).collect();
    if all.len() <= MOST_NAMED {
        return kinds.join(", ");
    }
    let mut counts = HashMap::<&str, u64>::new();
    kinds.retain(|name| *counts.entry(name).and_modify(|count| *count += 1).or_insert(1) == 1);
    if kinds.len() <= MOST_NAMED {
        let each = kinds.iter().map(|name| format!("{} × {name}", grouped(counts[name])));
        return each.collect::<Vec<_>>().join(", ");
    }
    let least = all.iter().min_by(|a, b| share_in_windows(a.1).total_cmp(&share_in_windows(b.1)));
    let least = least.map_or("", |(name, _)| name);
    format!(
        "{} of {} kinds, down to {least}",
        grouped(all.len() as u64),
        grouped(kinds.len() as u64)
    )
}
