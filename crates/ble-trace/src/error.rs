//! Why a trace could not be written or read.

use std::io;

use ble_des_core::RunId;
use ble_gap::{ProtocolError, ScheduleError};
use ble_sim::Halt;

use crate::read::named;

/// Why a trace could not be written or read.
#[derive(Debug, thiserror::Error)]
pub enum TraceError {
    /// The input or output failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// A user's schedule gave an impossible interval.
    #[error(transparent)]
    Schedule(#[from] ScheduleError),
    /// A user's protocol failed.
    #[error(transparent)]
    Protocol(#[from] ProtocolError),
    /// Writing was stopped. What came before is in the output.
    #[error("interrupted: the trace is incomplete")]
    Interrupted,
    /// No device has the target's name. These are some that advertise, safe to print.
    #[error("the trace has no device named {target}; those that advertise are: {names}")]
    NoTarget {
        /// The name that was sought.
        target: String,
        /// A list.
        names: String,
    },
    /// The input is not a whole, valid trace.
    #[error("line {line}: {problem}")]
    Invalid {
        /// The line, from 1.
        line: u64,
        /// What is wrong with it.
        problem: Problem,
    },
}

impl From<Halt> for TraceError {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Stopped => Self::Interrupted,
            Halt::Schedule(error) => error.into(),
            Halt::Protocol(error) => (*error).into(),
        }
    }
}

/// What is wrong with a line of a trace. All text in it is safe to print.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Problem {
    /// The first line is missing, or is something else.
    #[error("a trace must be JSON Lines, and start with a header such as {{\"trace\": 1}}")]
    NoHeader,
    /// The header states another version of the format.
    #[error(
        "the trace is of version {0}, and this ble-des reads up to version {read}; \
         a newer trace needs a newer ble-des",
        read = super::VERSION
    )]
    Version(u64),
    /// The line is not JSON, or lacks a field, or has an impossible value.
    #[error("malformed: {0}")]
    Malformed(String),
    /// The end of the trace is missing.
    #[error("the trace is cut short: {0}")]
    Cut(String),
    /// Time runs backwards.
    #[error("out of order: t_ns {found} follows {previous}; sort each run's events by time")]
    TimeOrder {
        /// This line's time.
        found: i64,
        /// The time before it.
        previous: i64,
    },
    /// Run numbers go down.
    #[error("out of order: run {found} follows run {previous}; sort the events by run")]
    RunOrder {
        /// This line's run.
        found: RunId,
        /// The run before it.
        previous: RunId,
    },
    /// The event cannot follow those before it.
    #[error("{0}")]
    Impossible(String),
    /// The scenario needs something that the trace leaves out.
    #[error("{0}")]
    Unstated(String),
    /// The trace is too big in some respect.
    #[error("past the limit of {0}")]
    Limit(String),
}

impl Problem {
    pub(super) fn started_twice(sender: &str) -> Self {
        Self::Impossible(format!("{} starts a PDU before its last has ended", named(sender)))
    }

    pub(super) fn never_started(sender: &str) -> Self {
        Self::Impossible(format!(
            "{} ends a PDU that it has not started on this channel",
            named(sender)
        ))
    }

    pub(super) fn at(self, line: u64) -> TraceError {
        TraceError::Invalid { line, problem: self }
    }
}
