//! `check`, `init` and `slurm`.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use ble_des::Folder;
use ble_des::text::{self, TEMPLATE, shell_word};

use super::args::{Check, CheckFormat, Slurm};
use super::exit::{Exit, Failure};
use super::{console, input};

/// Slurm's default. The highest index of an array is one less.
const MAX_ARRAY_SIZE: u32 = 1_001;

/// Every file is checked, whatever is wrong with those before it.
pub fn check(args: &Check) -> Result<Exit, Failure> {
    let (mut exit, mut checked) = (Exit::Done, Vec::new());
    for file in &args.files {
        let scenario = match input::read(file, &args.changes, args.runs.runs) {
            Ok(scenario) => scenario,
            Err(failure) => {
                exit = console::report(&failure);
                continue;
            }
        };
        let name = file.to_string_lossy().into_owned();
        let prefix = if args.files.len() > 1 { format!("{name}: ") } else { String::new() };
        let warnings: Vec<_> =
            scenario.warnings().iter().map(|warning| format!("{prefix}{warning}")).collect();
        match args.format {
            CheckFormat::Table => console::print(&text::checked(&name, &scenario))?,
            CheckFormat::Json => checked.push((name, scenario)),
        }
        console::warn(&warnings);
    }
    if args.format == CheckFormat::Json {
        console::print(&text::checked_json(&checked))?;
    }
    Ok(exit)
}

pub fn slurm(args: &Slurm, program: io::Result<PathBuf>) -> Result<Exit, Failure> {
    let scenario = args.input.read(args.runs.runs)?;
    let program = program.map_err(Failure::file("read", Path::new("the path of ble-des")))?;
    let submit = Folder::prepare(&args.out)?.write_slurm(&scenario, args.shards, &program)?;
    console::warn(scenario.warnings());
    if args.shards >= MAX_ARRAY_SIZE {
        console::warn(&[format!(
            "Slurm refuses more than {} shards unless its MaxArraySize has been raised from {MAX_ARRAY_SIZE}. `scontrol show config` shows yours.",
            MAX_ARRAY_SIZE - 1
        )]);
    }
    console::print(&format!(
        "Wrote an array of {} tasks and its merge. Submit both with:\n  sh {}\n",
        args.shards,
        shell_word(&submit.to_string_lossy())
    ))?;
    Ok(Exit::Done)
}

pub fn init(path: &Path) -> Result<Exit, Failure> {
    if input::is_standard_stream(path) {
        return console::print(TEMPLATE).map(|()| Exit::Done);
    }
    let mut file = File::create_new(path).map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => Failure::Usage(format!(
            "{} already exists, and is left as it is: choose another name",
            path.display()
        )),
        _ => Failure::file("write", path)(error),
    })?;
    if let Err(error) = file.write_all(TEMPLATE.as_bytes()) {
        // Half a file would stand in the way of the next try.
        fs::remove_file(path).ok();
        return Err(Failure::file("write", path)(error));
    }
    console::say(&format!(
        "Wrote a scenario. Run it with: ble-des run {}\n",
        shell_word(&path.to_string_lossy())
    ));
    Ok(Exit::Done)
}
