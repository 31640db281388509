//! The choice of a trace's format.

use std::io::{BufWriter, Write};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use ble_trace::{
    Capture, JsonLines, TraceError, TraceHeader, TraceSummary, Tracks, expected_events, fill,
};

use crate::timeline::{self, Timeline};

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
    /// A picture of the windows and the PDUs of the target, of an inventory's last device, or of
    /// a few nodes.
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

/// About how many events [`write_trace`] will replay. Its runs are sampled up to `enough` of them.
pub fn trace_workload(
    format: TraceFormat,
    header: &TraceHeader<'_>,
    enough: f64,
    stop: &AtomicBool,
) -> Result<f64, TraceError> {
    let TraceHeader { setup, seed, .. } = *header;
    let mut runs = header.runs.clone();
    let mut longest = setup.horizon;
    if format == TraceFormat::Svg {
        runs.end = runs.end.min(runs.start + timeline::MOST_RUNS);
        longest = timeline::longest_drawn(setup);
    }
    expected_events(setup, seed, runs, longest, enough, stop)
}

/// Replays the header's runs into `out`, which need not be buffered. Now and then, `tell` is given
/// how much of the [`trace_workload`] is done. It ends early if that breaks, or if `stop` is set.
pub fn write_trace(
    out: impl Write,
    format: TraceFormat,
    header: &TraceHeader<'_>,
    stop: &AtomicBool,
    tell: &mut dyn FnMut(f64) -> ControlFlow<()>,
) -> Result<TraceSummary, TraceError> {
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, out);
    let written = match format {
        TraceFormat::JsonLines => fill(JsonLines::new(&mut out, header)?, header, stop, tell),
        TraceFormat::Pcapng => fill(Capture::new(&mut out, header)?, header, stop, tell),
        TraceFormat::Perfetto => fill(Tracks::new(&mut out, header)?, header, stop, tell),
        TraceFormat::Svg => fill(Timeline::new(&mut out, header, stop), header, stop, tell),
    };
    let flushed = out.flush();
    let summary = written?;
    flushed?;
    Ok(summary)
}
