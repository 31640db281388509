//! The scenario that a command is given.

use std::io;
use std::path::Path;

use ble_scenario::{Overrides, Point, Scenario, Source};

use crate::args::{Changes, Input};
use crate::ending::Failure;

pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn read(file: &Path, changes: &Changes, runs: Option<u64>) -> Result<Scenario, Failure> {
    let source = if is_standard_stream(file) {
        Source::from_reader("stdin", io::stdin())?
    } else {
        Source::read(file)?
    };
    let overrides =
        Overrides { set: changes.set.clone(), seed: changes.seed, runs, ..Overrides::default() };
    Ok(Scenario::parse(&source, &overrides)?)
}

impl Input {
    pub fn read(&self, runs: Option<u64>) -> Result<Scenario, Failure> {
        read(&self.file, &self.changes, runs)
    }
}

/// The scenario's only point.
pub fn only_point(scenario: &Scenario) -> Result<&Point, Failure> {
    if let [only] = &scenario.points[..] {
        return Ok(only);
    }
    let open = scenario
        .variables
        .iter()
        .zip(&scenario.points[0].vars)
        .filter(|(variable, _)| variable.values > 1);
    let flags: Vec<_> = open
        .map(|(variable, value)| {
            format!("--set {}", ble_report::quoted(&format!("{}={value}", variable.name)))
        })
        .collect();
    Err(Failure::Usage(format!(
        "the scenario has {} points, and a trace is of one; choose it, as with {}",
        scenario.points.len(),
        flags.join(" ")
    )))
}
