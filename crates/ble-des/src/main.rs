//! The `ble-des` command. It is a crate of its own here, so it can use only the public library.

mod command;

use std::env;
use std::process::ExitCode;

fn main() -> ExitCode {
    command::main(env::args_os().collect(), env::current_exe).into()
}
