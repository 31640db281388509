//! The choice of a trace's format.

use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::atomic::AtomicBool;

use ble_trace::{Capture, JsonLines, TraceError, TraceHeader, TraceSummary, Tracks, fill};

use crate::timeline::Timeline;

const BUFFER_BYTES: usize = 1 << 16;

/// A format that a trace can be written in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TraceFormat {
    /// A JSON object a line. The only format that can be read back.
    JsonLines,
    /// A capture for Wireshark.
    Pcapng,
    /// A timeline for Perfetto.
    Perfetto,
    /// A picture of the windows and the PDUs of the target, or of an inventory's last device.
    Svg,
}

impl TraceFormat {
    /// The format that the extension of `path` stands for, in either case.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        match path.as_ref().extension()?.to_ascii_lowercase().to_str()? {
            "jsonl" => Some(Self::JsonLines),
            "pcapng" => Some(Self::Pcapng),
            "json" => Some(Self::Perfetto),
            "svg" => Some(Self::Svg),
            _ => None,
        }
    }
}

/// Replays the header's runs into `out`, which need not be buffered. Setting `stop` ends it early.
pub fn write_trace(
    out: impl Write,
    format: TraceFormat,
    header: &TraceHeader<'_>,
    stop: &AtomicBool,
) -> Result<TraceSummary, TraceError> {
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, out);
    let written = match format {
        TraceFormat::JsonLines => fill(JsonLines::new(&mut out, header)?, header, stop),
        TraceFormat::Pcapng => fill(Capture::new(&mut out, header)?, header, stop),
        TraceFormat::Perfetto => fill(Tracks::new(&mut out, header)?, header, stop),
        TraceFormat::Svg => fill(Timeline::new(&mut out, header, stop), header, stop),
    };
    let flushed = out.flush();
    let summary = written?;
    flushed?;
    Ok(summary)
}
