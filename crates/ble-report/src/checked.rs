//! Scenarios that were found valid.

use ble_scenario::Scenario;
use ble_scenario::wording::{counted, printable};
use serde_json::json;

use crate::document::{SCHEMA, pretty};

/// A scenario under its file's name, with its defaults filled in.
pub fn checked_ron(file: &str, scenario: &Scenario) -> String {
    let points = counted(scenario.points.len() as u64, "point");
    format!("// {} is valid, with {points}.\n{}", printable(file), scenario.resolved)
}

/// Some scenarios, each with its file's name.
pub fn checked_json<'a>(files: impl Iterator<Item = (&'a str, &'a Scenario)>) -> String {
    let each = files.map(|(file, it)| {
        json!({"file": file, "points": it.points.len(), "skipped": it.skipped.len(), "warnings": it.warnings, "resolved": it.resolved})
    });
    pretty(&json!({"schema": SCHEMA, "files": each.collect::<Vec<_>>()}))
}
