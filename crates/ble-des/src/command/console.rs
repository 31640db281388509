//! Results go to standard output, and everything else to standard error.

use std::env;
use std::io::{self, ErrorKind, IsTerminal, Write};

use ble_des::{Colour, Format, text};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use super::args::{FormatName, Printing};
use super::exit::{Exit, Failure};

fn colour(stream: &impl IsTerminal) -> Colour {
    let is_refused = env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
        || env::var_os("TERM").is_some_and(|term| term == "dumb");
    if stream.is_terminal() && !is_refused { Colour::Ansi } else { Colour::Plain }
}

pub fn error_colour() -> Colour {
    colour(&io::stderr())
}

pub fn format(printing: &Printing) -> Format {
    match printing.format {
        FormatName::Table => Format::Table(colour(&io::stdout())),
        FormatName::Json => Format::Json,
        FormatName::Csv => Format::Csv,
    }
}

/// A reader that has seen enough and gone is no failure.
pub fn print(text: &str) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::Printing(error)),
        _ => Ok(()),
    }
}

/// If standard error cannot be written, there is nowhere left to say so.
pub fn say(text: &str) {
    io::stderr().write_all(text.as_bytes()).ok();
}

pub fn warn(warnings: &[String]) {
    say(&text::warnings(warnings, error_colour()));
}

/// Tells the user of a failure.
pub fn report(failure: &Failure) -> Exit {
    match failure {
        Failure::Scenario(error) => say(&format!("{}\n", error.render(error_colour()))),
        other => {
            let message = other.to_string();
            let lines: Vec<_> = message.lines().map(text::printable).collect();
            say(&format!("error: {}\n", lines.join("\n")));
        }
    }
    failure.exit()
}

pub fn start_logging(verbosity: u8) {
    let level = [Level::WARN, Level::INFO, Level::DEBUG]
        .get(usize::from(verbosity))
        .copied()
        .unwrap_or(Level::TRACE);
    let asked = env::var("RUST_LOG").ok().filter(|filter| verbosity == 0 && !filter.is_empty());
    let filter = asked
        .and_then(|filter| filter.parse().ok())
        .unwrap_or_else(|| Targets::new().with_default(level));
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .without_time()
        .with_target(false)
        .log_internal_errors(false);
    tracing_subscriber::registry().with(lines).with(filter).init();
}
