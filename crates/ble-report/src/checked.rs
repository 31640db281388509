//! Scenarios that were found valid.

use ble_gap::params::Setup;
use ble_scenario::Scenario;
use ble_scenario::wording::{counted, grouped, printable};
use serde_json::json;

use crate::document::{SCHEMA, pretty};
use crate::study::MOST_LISTED;

/// A scenario under its file's name, with its defaults filled in.
pub fn checked_ron(file: &str, scenario: &Scenario) -> String {
    let points = counted(scenario.points.len() as u64, "point");
    format!(
        "// {} is valid, with {points}.\n{}{}",
        printable(file),
        size(scenario),
        scenario.resolved
    )
}

/// A comment that counts the radios of a site, or of a point with many scanners.
fn size(scenario: &Scenario) -> String {
    let setups = || scenario.points.iter().map(|point| &point.setup);
    if !setups().any(|setup| setup.is_site() || setup.scanners.len() > MOST_LISTED) {
        return String::new();
    }
    let range = |count: fn(&Setup) -> u64, noun: &str| {
        let most = setups().map(count).max().unwrap_or(0);
        match setups().map(count).min().filter(|least| *least < most) {
            Some(least) => format!("{} to {}", grouped(least), counted(most, noun)),
            None => counted(most, noun),
        }
    };
    format!(
        "// It has {} and {}.\n",
        range(|it| it.scanners.len() as u64, "scanner"),
        range(Setup::device_count, "advertiser"),
    )
}

/// Some scenarios, each with its file's name.
pub fn checked_json<'a>(files: impl Iterator<Item = (&'a str, &'a Scenario)>) -> String {
    let each = files.map(|(file, it)| {
        json!({"file": file, "points": it.points.len(), "skipped": it.skipped.len(), "warnings": it.warnings, "resolved": it.resolved})
    });
    pretty(&json!({"schema": SCHEMA, "files": each.collect::<Vec<_>>()}))
}
