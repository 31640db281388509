//! The `ble-des` command.

mod args;
mod console;
mod ending;
mod files;
mod folder;
mod input;
mod interrupt;
mod progress;
mod slurm;
mod studies;
mod traces;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use args::{Cli, Command};
use ending::{Ending, Failure};

fn main() -> ExitCode {
    let cli = Cli::parse();
    console::start_logging(cli.verbose);
    interrupt::listen();
    dispatch(cli.command).unwrap_or_else(|failure| failure.report()).into()
}

fn dispatch(command: Command) -> Result<Ending, Failure> {
    match command {
        Command::Run(args) => studies::run(&args),
        Command::Predict(args) => studies::predict(&args),
        Command::Merge(args) => studies::merge(&args),
        Command::Tune(args) => studies::tune(&args),
        Command::Trace(args) => traces::trace(&args),
        Command::Compare(args) => traces::compare(&args),
        Command::Slurm(args) => slurm::write(&args),
        Command::Check(args) => files::check(&args),
        Command::Init { file } => files::init(&file),
        Command::Presets(printing) => {
            console::print(&console::format(&printing).presets()).map(|()| Ending::Done)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "ble-des", &mut script);
            console::print(&String::from_utf8_lossy(&script)).map(|()| Ending::Done)
        }
    }
}
