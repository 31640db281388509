//! Replays runs into a trace.

mod jsonl;
pub(crate) mod packet;
mod pcapng;
mod perfetto;

pub use jsonl::JsonLines;
pub use pcapng::Capture;
pub use perfetto::Tracks;

use std::io;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicBool, Ordering};

use ble_des_core::{Duration, RunId, Seed};
use ble_gap::params::Setup;
use ble_scenario::wording::{counted, shortened};
use ble_sim::Replay;
use ble_sim::record::Record;

use crate::TraceError;

const GENERATOR: &str = concat!("ble-des ", env!("CARGO_PKG_VERSION"));

/// What a trace is of.
#[derive(Debug, Clone)]
pub struct TraceHeader<'a> {
    /// The scenario's name.
    pub name: &'a str,
    /// The point's variables, as text. Empty if nothing is swept.
    pub label: &'a str,
    /// The point's settings.
    pub setup: &'a Setup,
    /// The study's seed.
    pub seed: Seed,
    /// The runs to replay.
    pub runs: Range<u64>,
}

impl TraceHeader<'_> {
    /// The name and the label on one printable line, each cut to `columns`.
    pub fn title(&self, columns: usize) -> String {
        let name = shortened(self.name, columns);
        match self.label {
            "" => name,
            label => format!("{name} ({})", shortened(label, columns)),
        }
    }

    /// How many runs are to be replayed.
    pub fn run_count(&self) -> u64 {
        self.runs.end.saturating_sub(self.runs.start)
    }
}

/// What was written.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TraceSummary {
    /// How many runs were replayed.
    pub runs: u64,
    /// How many radio events they had.
    pub events: u64,
    /// The first run's latency, or `None` if it ended undiscovered.
    pub latency: Option<Duration>,
    /// What the format had to leave out, as a sentence for the user.
    pub warning: Option<String>,
}

/// A format's writer.
pub trait Sink {
    /// How many runs the format can hold.
    const MOST_RUNS: u64 = u64::MAX;

    /// Comes before a run's records.
    fn begin_run(&mut self, run: RunId) -> io::Result<()>;
    /// Takes one radio event.
    fn record(&mut self, record: &Record<'_>) -> io::Result<()>;
    /// Comes after a run's records.
    fn end_run(&mut self, latency: Option<Duration>) -> io::Result<()>;
    /// Leaves a well-formed file, even in the middle of a run, and says what was left out.
    fn finish(self) -> io::Result<Option<String>>;
}

/// Replays the header's runs into `sink`. Setting `stop` ends it early.
pub fn fill<S: Sink>(
    mut sink: S,
    header: &TraceHeader<'_>,
    stop: &AtomicBool,
) -> Result<TraceSummary, TraceError> {
    let replayed = replay_into(&mut sink, header, stop);
    let finished = sink.finish();
    let mut summary = replayed?;
    let too_many = (header.run_count() > S::MOST_RUNS).then(|| {
        let held = counted(S::MOST_RUNS, "run");
        format!("Only the first {held} are drawn, which is the limit for a picture.")
    });
    let warnings: Vec<_> = too_many.into_iter().chain(finished?).collect();
    summary.warning = (!warnings.is_empty()).then(|| warnings.join(" "));
    Ok(summary)
}

fn replay_into<S: Sink>(
    sink: &mut S,
    header: &TraceHeader<'_>,
    stop: &AtomicBool,
) -> Result<TraceSummary, TraceError> {
    let stopped = || stop.load(Ordering::Relaxed);
    let replay = Replay::new(header.setup, header.seed);
    let mut summary = TraceSummary::default();
    for (run, _) in header.runs.clone().map(RunId).zip(0..S::MOST_RUNS) {
        if stopped() {
            return Err(TraceError::Interrupted);
        }
        sink.begin_run(run)?;
        let mut written = Ok(());
        let outcome = replay.run(run, &mut |record: &Record<'_>| {
            summary.events += 1;
            written = sink.record(record);
            if written.is_err() || stopped() {
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        })?;
        written?;
        let latency = outcome.ok_or(TraceError::Interrupted)?.latency;
        sink.end_run(latency)?;
        if summary.runs == 0 {
            summary.latency = latency;
        }
        summary.runs += 1;
    }
    Ok(summary)
}
