//! The choice of a trace's format.

use std::path::Path;

use super::TraceError;
use crate::text::printable;

/// A format that a trace can be written in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A JSON object a line. The only format that can be read back.
    JsonLines,
    /// A capture for Wireshark.
    Pcapng,
    /// A timeline for Perfetto.
    Perfetto,
    /// A picture of the windows and the target's PDUs.
    Svg,
}

impl Format {
    /// The format that the extension of `path` stands for, in either case.
    pub fn from_path(path: &Path) -> Result<Self, TraceError> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("jsonl") => Ok(Self::JsonLines),
            Some("pcapng") => Ok(Self::Pcapng),
            Some("json") => Ok(Self::Perfetto),
            Some("svg") => Ok(Self::Svg),
            _ => {
                let path = printable(&path.to_string_lossy()).into_owned();
                Err(TraceError::UnknownExtension { path })
            }
        }
    }
}
