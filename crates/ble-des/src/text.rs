//! What a front end needs to read values and to print, as the command does.

pub use ble_report::warnings;
pub use ble_scenario::wording::{printable, shell_word, time};
pub use ble_scenario::{
    TEMPLATE, ValueError, fields, parse_duration, parse_runs, parse_share, with_field,
};

use crate::{Estimate, Format, Scenario, TraceSummary};

/// Reads a whole number from 0 up, such as a seed, spelt as in a file.
pub fn parse_whole(text: &str) -> Result<u64, ValueError> {
    ble_scenario::parse_seed(text).map(|seed| seed.0)
}

/// The real scanners, initiators and radios, with their sources.
pub fn presets(format: Format) -> String {
    format.presets()
}

/// What the runs of `scenario` have given so far, in a line of up to 80 columns.
pub fn estimate(scenario: &Scenario, estimate: &Estimate) -> String {
    ble_report::estimate_line(&scenario.0, estimate)
}

/// What became of the first run of a trace of `scenario`, to follow its name in a sentence.
pub fn outcome(scenario: &Scenario, summary: &TraceSummary) -> String {
    let setups = || scenario.0.points.iter().map(|point| &point.setup);
    let failed = if setups().all(|it| it.connects()) {
        "did not connect"
    } else if setups().all(|it| it.is_site()) {
        "did not find every device"
    } else if setups().all(|it| it.delivers()) {
        "missed a node"
    } else {
        "was not discovered"
    };
    match (summary.latency, summary.given_up_after) {
        (Some(latency), _) => format!("took {}", time(latency.as_secs_f64(), 6)),
        (None, Some(after)) => format!("{failed} in its first {}", time(after.as_secs_f64(), 3)),
        (None, None) => failed.to_owned(),
    }
}

/// What `check` prints of a scenario that was read from `file`.
pub fn checked(file: &str, scenario: &Scenario) -> String {
    ble_report::checked_ron(file, &scenario.0)
}

/// What `check --format json` prints of some scenarios, each with its file's name.
pub fn checked_json(files: &[(String, Scenario)]) -> String {
    ble_report::checked_json(files.iter().map(|(file, scenario)| (file.as_str(), &scenario.0)))
}
