//! How a command ends.

use std::io;
use std::path::{Path, PathBuf};

use ble_des::{ScenarioError, StudyError};

/// The exit status.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    /// A verdict of `differs`, or nothing feasible.
    Negative = 1,
    Refused = 2,
    Interrupted = 130,
}

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Scenario(#[from] ScenarioError),
    #[error(transparent)]
    Study(#[from] StudyError),
    #[error("{}: {source}", path.display())]
    Trace { path: PathBuf, source: StudyError },
    #[error("cannot write to standard output: {0}")]
    Printing(io::Error),
    /// The arguments do not fit each other or the scenario.
    #[error("{0}")]
    Usage(String),
}

impl Failure {
    /// Turns a failure to read or write `path` into one that names it.
    pub fn file(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| StudyError::File { action, path: path.to_owned(), source }.into()
    }

    pub fn exit(&self) -> Exit {
        match self {
            Self::Study(StudyError::Interrupted) => Exit::Interrupted,
            _ => Exit::Refused,
        }
    }
}

/// What was written, or nothing if the file is a pipe whose reader has seen enough and gone.
pub fn unless_closed<T>(written: Result<T, StudyError>) -> Result<Option<T>, Failure> {
    match written {
        Err(StudyError::File { source, .. }) if source.kind() == io::ErrorKind::BrokenPipe => {
            Ok(None)
        }
        other => Ok(Some(other?)),
    }
}
