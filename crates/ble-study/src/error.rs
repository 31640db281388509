//! Why a study could not be made.

use std::io;
use std::path::{Path, PathBuf};

use ble_capture::CaptureError;
use ble_gap::{ProtocolError, ScheduleError};
use ble_scenario::wording::plain;
use ble_sim::Halt;
use ble_trace::TraceError;

/// Why a study could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StudyError {
    /// The `fast` engine was asked for, and does not cover something in the scenario.
    #[error("the fast engine does not cover {0}: use the auto or the event engine")]
    FastDoesNotCover(&'static str),
    /// A user's schedule gave an impossible interval.
    #[error(transparent)]
    Schedule(#[from] ScheduleError),
    /// A user's protocol failed.
    #[error(transparent)]
    Protocol(#[from] ProtocolError),
    /// The threads could not be started.
    #[error("cannot start the threads: {0}")]
    Threads(String),
    /// A file could not be read or written.
    #[error("cannot {action} {}: {source}", path.display())]
    File {
        /// `read` or `write`.
        action: &'static str,
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// Shards do not make up one study. There is a line for each fault.
    #[error("cannot merge the shards:\n  {}", .0.join("\n  "))]
    Shards(Vec<String>),
    /// A goal does not fit its scenario.
    #[error("{0}")]
    Goal(String),
    /// A trace is not whole, or not valid.
    #[error("line {line}: {problem}")]
    #[non_exhaustive]
    Trace {
        /// The line, from 1.
        line: u64,
        /// What is wrong with it.
        problem: String,
    },
    /// A trace would be larger than was allowed.
    #[error("{}", too_large(*estimate, *limit))]
    #[non_exhaustive]
    TraceSize {
        /// About how many bytes it would take, unless it came to the limit unforeseen.
        estimate: Option<u64>,
        /// How many were allowed.
        limit: u64,
    },
    /// A capture is of another kind, holds no advertising, or cannot be read at all.
    #[error("{0}")]
    Capture(String),
    /// A trace or a capture has no such target. The message tells what it has.
    #[error("{0}")]
    NoTarget(String),
    /// The reader or the writer that was given failed.
    #[error(transparent)]
    Stream(io::Error),
    /// What was asked for is impossible, or does not fit the scenario.
    #[error("{0}")]
    Request(String),
    /// It was stopped before it had anything to tell.
    #[error("interrupted")]
    Interrupted,
}

fn too_large(estimate: Option<u64>, limit: u64) -> String {
    let limit = size(limit, plain);
    match estimate {
        Some(bytes) => {
            let estimate = size(bytes, |value| format!("{value:.*}", usize::from(value < 10.0)));
            format!("this trace would take about {estimate}, past the limit of {limit}")
        }
        None => format!("this trace is larger than the limit of {limit}"),
    }
}

/// Bytes in the unit that suits them.
fn size(bytes: u64, number: fn(f64) -> String) -> String {
    const UNITS: [&str; 7] = ["B", "kB", "MB", "GB", "TB", "PB", "EB"];
    let thousands = bytes.max(1).ilog(1_000);
    let value = bytes as f64 / 1_000_u64.pow(thousands) as f64;
    format!("{} {}", number(value), UNITS[thousands as usize])
}

impl StudyError {
    /// The refusal of a trace that is too large.
    #[doc(hidden)]
    pub fn trace_size(estimate: Option<u64>, limit: u64) -> Self {
        Self::TraceSize { estimate, limit }
    }

    pub(crate) fn halted(halt: Halt) -> Self {
        match halt {
            Halt::Stopped => Self::Interrupted,
            Halt::Schedule(error) => error.into(),
            Halt::Protocol(error) => (*error).into(),
        }
    }

    /// The same failure, in the library's terms.
    #[doc(hidden)]
    pub fn of_trace(error: TraceError) -> Self {
        match error {
            TraceError::Io(error) => Self::Stream(error),
            TraceError::Schedule(error) => error.into(),
            TraceError::Protocol(error) => error.into(),
            TraceError::Interrupted => Self::Interrupted,
            TraceError::NoTarget { .. } => Self::NoTarget(error.to_string()),
            TraceError::Invalid { line, problem } => {
                Self::Trace { line, problem: problem.to_string() }
            }
        }
    }

    /// The same, for a capture.
    #[doc(hidden)]
    pub fn of_capture(error: CaptureError) -> Self {
        match error {
            CaptureError::Io(error) => Self::Stream(error),
            CaptureError::Interrupted => Self::Interrupted,
            CaptureError::NoTarget(why) => Self::NoTarget(why),
            other => Self::Capture(other.to_string()),
        }
    }

    /// Turns a failure to read `path` into an error that names it.
    #[doc(hidden)]
    pub fn reading(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::File { action: "read", path: path.to_owned(), source }
    }

    /// Turns a failure to write `path` into an error that names it.
    #[doc(hidden)]
    pub fn writing(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::File { action: "write", path: path.to_owned(), source }
    }
}
