//! Commands that can be pasted, each about one point of a study.

use ble_des_core::RunId;
use ble_scenario::wording::shell_word;
use ble_study::results::{PointResult, Study, TuneCommand};

/// Each part is a flag and its value.
pub(crate) type Command = Vec<(&'static str, String)>;

/// Draws one run.
pub(crate) fn replay(study: &Study, result: &PointResult, run: RunId) -> Command {
    let mut command = vec![("ble-des trace", file(study))];
    command.extend(assignments(study, result).map(|assignment| ("--set", assignment)));
    command.extend([
        ("--seed", result.point.seed.to_string()),
        ("--run", run.to_string()),
        ("--out", "run.svg".to_owned()),
    ]);
    command
}

/// Tunes one field, as a warning suggests.
pub(crate) fn tune(study: &Study, result: &PointResult, tuning: &TuneCommand) -> Command {
    // A path cannot lead through a variable, so one that stands for a whole record is written out.
    let holds_field = |path: &&String| {
        path.starts_with("target") && tuning.variable.starts_with(&format!("{path}."))
    };
    let records = study.variables.iter().zip(&result.point.vars).flat_map(|(variable, value)| {
        let paths = variable.fields.iter().filter(holds_field).filter(|it| **it != variable.name);
        paths.map(move |path| format!("{path}={value}"))
    });
    // Nothing may be set twice.
    let is_replaced = |earlier: &String| tuning.set.iter().any(|it| name(it) == name(earlier));
    let earlier = assignments(study, result).chain(records).filter(|it| !is_replaced(it));
    let mut command = vec![("ble-des tune", file(study))];
    command.extend(earlier.map(|assignment| ("--set", assignment)).chain(tuning.flags()));
    command
}

/// On one line.
pub(crate) fn line(command: &Command) -> String {
    let each = command.iter().map(|(flag, value)| format!("{flag} {}", shell_word(value)));
    each.collect::<Vec<_>>().join(" ")
}

fn name(assignment: &str) -> &str {
    assignment.split_once('=').map_or(assignment, |(name, _)| name)
}

fn file(study: &Study) -> String {
    match study.origin.file.as_deref() {
        Some(file) if file.starts_with('-') => format!("./{file}"),
        file => file.unwrap_or("FILE").to_owned(),
    }
}

/// What turns the file into this point.
fn assignments(study: &Study, result: &PointResult) -> impl Iterator<Item = String> {
    let vars = study.variables.iter().zip(&result.point.vars);
    let vars = vars.map(|(variable, value)| format!("{}={value}", variable.name));
    study.origin.edits.iter().cloned().chain(vars)
}
