//! The `ble-des` command.

mod args;
mod captures;
mod console;
mod exit;
mod files;
mod input;
mod interrupt;
mod progress;
mod studies;
mod traces;
mod values;

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;

use clap::{CommandFactory, Parser};

use args::{Cli, Command};
use exit::{Exit, Failure};

/// Does what `arguments` say, of which the first is the command's name, and gives the exit status.
/// `program` finds the file that starts the command, for a cluster's scripts.
///
/// It takes over the process's signals and logging, and may end it. So call it once, last.
pub fn main(arguments: Vec<OsString>, program: impl FnOnce() -> io::Result<PathBuf>) -> u8 {
    let cli = Cli::parse_from(arguments);
    console::start_logging(cli.verbose);
    interrupt::listen();
    dispatch(cli.command, program).unwrap_or_else(|failure| console::report(&failure)) as u8
}

fn dispatch(
    command: Command,
    program: impl FnOnce() -> io::Result<PathBuf>,
) -> Result<Exit, Failure> {
    match command {
        Command::Run(args) => studies::run(&args),
        Command::Predict(args) => studies::predict(&args),
        Command::Merge(args) => studies::merge(&args),
        Command::Tune(args) => studies::tune(&args),
        Command::Trace(args) => traces::trace(&args),
        Command::Compare(args) => traces::compare(&args),
        Command::Fit(args) => captures::fit(&args),
        Command::Slurm(args) => files::slurm(&args, program()),
        Command::Check(args) => files::check(&args),
        Command::Init { file } => files::init(&file),
        Command::Presets(printing) => {
            console::print(&ble_des::text::presets(console::format(&printing))).map(|()| Exit::Done)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "ble-des", &mut script);
            console::print(&String::from_utf8_lossy(&script)).map(|()| Exit::Done)
        }
    }
}
