//! The figures of one value that was simulated in full.

use ble_gap::params::{CONTROLLER_UNIT, Interval};
use ble_scenario::{Point, Scenario, Value, spelled};

use super::aim::Share;
use super::confidence;
use crate::energy;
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
) -> Candidate {
    let case = |(point, &share): (&&Point, &Share)| {
        let vars = scenario
            .variables
            .iter()
            .zip(&point.vars)
            .enumerate()
            .filter(|(place, _)| *place != variable);
        let scanners =
            point.setup.scanners.iter().map(|scanner| {
                format!("{}/{}", spelled(scanner.window), spelled(scanner.interval))
            });
        Case {
            vars: vars
                .map(|(_, (variable, value))| (variable.name.clone(), value.clone()))
                .collect(),
            scanners: scanners.collect::<Vec<_>>().join(", "),
            share: share.value,
            se: share.error(),
        }
    };
    let binding =
        (0..shares.len()).min_by(|&a, &b| shares[a].value.total_cmp(&shares[b].value)).unwrap_or(0);
    let setup = &choice.points[binding].setup;
    let mut fields = scenario.variables[variable].field_names();
    let given = match *choice.value {
        _ if !fields.any(|field| CONTROLLER_FIELDS.contains(&field)) => None,
        Value::Duration(time) if setup.target.interval == Interval::Mean(time) => {
            Some(setup.target.adv_interval())
        }
        Value::Duration(time) => Some(time),
        _ => None,
    };
    Candidate {
        value: choice.value.clone(),
        controller_units: given
            .map(|time| time.as_nanos() as f64 / CONTROLLER_UNIT.as_nanos() as f64),
        cases: choice.points.iter().zip(shares).map(case).collect(),
        binding,
        is_sure: confidence::is_sure(shares, goal.share),
        energy: energy::of(setup),
    }
}
