//! A trace or a capture is of one point.

use ble_scenario::wording::shell_word;
use ble_scenario::{Point, Scenario};

use crate::StudyError;

/// The scenario's only point, which a trace needs.
pub fn only_point(scenario: &Scenario) -> Result<&Point, StudyError> {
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
            format!("--set {}", shell_word(&format!("{}={value}", variable.name)))
        })
        .collect();
    Err(StudyError::Request(format!(
        "the scenario has {} points, and a trace or a capture is of one; choose it, as with {}",
        scenario.points.len(),
        flags.join(" ")
    )))
}
