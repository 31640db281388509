//! The figures of one value that was simulated in full.

use ble_gap::params::{Address, Advertiser, CONTROLLER_UNIT, Interval, Scanner, Setup};
use ble_scenario::{Point, Scenario, Value, spelled};

use super::aim::Share;
use super::confidence;
use super::trial::Trials;
use crate::StudyError;
use crate::results::{Candidate, Case, Goal};

/// The times that a controller is given in its units.
const CONTROLLER_FIELDS: [&str; 4] = ["adv_interval", "mean_interval", "interval", "window"];

/// One value of the variable, with its point at each combination of the others.
pub(super) struct SweepValue<'a> {
    pub(super) value: &'a Value,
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
        cases: choice.points.iter().zip(shares).map(case).collect(),
        binding,
        is_sure: confidence::is_sure(shares, goal.share),
        energy: trials.energy(choice.points[binding])?,
    })
}

/// Each plain scanner, and then one for each group of nodes.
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
        let steered = group.host.as_ref().map(|host| format!("set by {}", host.protocol.name()));
        Some(steered.unwrap_or_else(|| own(scanner)))
    });
    setup.plain_scanners().iter().map(own).chain(of_nodes).collect::<Vec<_>>().join(", ")
}
