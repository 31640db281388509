//! Traces: every radio event of some runs, written in one of four formats and read back from one.

mod error;
mod format;
mod read;
mod words;
mod write;

pub use error::{Problem, TraceError};
pub use format::Format;
pub use read::{Audit, Trace};
pub use write::{TraceHeader, TraceSummary, write};

/// The version of the JSON Lines format.
const VERSION: u64 = 1;
