//! How a command ends.

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;

use ble_scenario::ScenarioError;
use ble_scenario::wording::printable;
use ble_study::StudyError;
use ble_trace::TraceError;

use crate::console;

/// The exit status.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Done = 0,
    /// A verdict of `differs`, or nothing feasible.
    Negative = 1,
    Refused = 2,
    Interrupted = 130,
}

impl From<Ending> for ExitCode {
    fn from(ending: Ending) -> Self {
        Self::from(ending as u8)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Scenario(#[from] ScenarioError),
    #[error(transparent)]
    Study(#[from] StudyError),
    #[error("{}: {source}", path.display())]
    Trace { path: PathBuf, source: TraceError },
    #[error("cannot write to standard output: {0}")]
    Printing(io::Error),
    /// The arguments do not fit each other or the scenario.
    #[error("{0}")]
    Usage(String),
}

impl Failure {
    /// Tells the user.
    pub fn report(&self) -> Ending {
        match self {
            Self::Scenario(error) => {
                console::say(&format!("{}\n", error.render(console::error_colour())))
            }
            other => {
                let lines: Vec<_> =
                    other.to_string().lines().map(|line| printable(line).into_owned()).collect();
                console::say(&format!("error: {}\n", lines.join("\n")));
            }
        }
        match self {
            Self::Study(StudyError::Interrupted)
            | Self::Trace { source: TraceError::Interrupted, .. } => Ending::Interrupted,
            _ => Ending::Refused,
        }
    }
}
