//! `check` and `init`.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::Path;

use ble_report::quoted;
use ble_scenario::TEMPLATE;
use ble_scenario::wording::printable;
use ble_study::StudyError;
use serde_json::json;

use crate::args::{Check, CheckFormat};
use crate::ending::{Ending, Failure};
use crate::{console, input};

/// Every file is checked, whatever is wrong with those before it.
pub fn check(args: &Check) -> Result<Ending, Failure> {
    let (mut ending, mut checked) = (Ending::Done, Vec::new());
    for file in &args.files {
        let scenario = match input::read(file, &args.changes, args.runs.runs) {
            Ok(scenario) => scenario,
            Err(failure) => {
                ending = failure.report();
                continue;
            }
        };
        let (name, points) = (file.to_string_lossy(), scenario.points.len());
        match args.format {
            CheckFormat::Table => {
                let plural = if points == 1 { "" } else { "s" };
                console::print(&format!("// {} is valid, with {points} point{plural}.\n{}", printable(&name), scenario.resolved))?;
            }
            CheckFormat::Json => checked.push(json!({"file": name, "points": points, "warnings": scenario.warnings, "resolved": scenario.resolved})),
        }
        let prefix = if args.files.len() > 1 { format!("{name}: ") } else { String::new() };
        console::warn(
            &scenario
                .warnings
                .iter()
                .map(|warning| format!("{prefix}{warning}"))
                .collect::<Vec<_>>(),
        );
    }
    if args.format == CheckFormat::Json {
        console::print(&ble_report::pretty(
            &json!({"schema": ble_report::SCHEMA, "files": checked}),
        ))?;
    }
    Ok(ending)
}

pub fn init(path: &Path) -> Result<Ending, Failure> {
    if input::is_standard_stream(path) {
        return console::print(TEMPLATE).map(|()| Ending::Done);
    }
    let mut file = File::create_new(path).map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => Failure::Usage(format!(
            "{} already exists, and is left as it is: choose another name",
            path.display()
        )),
        _ => StudyError::writing(path)(error).into(),
    })?;
    if let Err(error) = file.write_all(TEMPLATE.as_bytes()) {
        // Half a file would stand in the way of the next try.
        fs::remove_file(path).ok();
        return Err(StudyError::writing(path)(error).into());
    }
    console::say(&format!(
        "Wrote a scenario. Run it with: ble-des run {}\n",
        quoted(&path.to_string_lossy())
    ));
    Ok(Ending::Done)
}
