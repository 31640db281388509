//! Replays runs into a trace.

mod advertising_data;
mod attempts;
mod connection;
mod jsonl;
mod packet;
mod pcapng;
mod perfetto;
mod warm_up;
mod workload;

pub use attempts::{Attempt, AttemptEnd, AttemptLog, Stage};
pub use jsonl::JsonLines;
pub use pcapng::Capture;
pub use perfetto::Tracks;
pub use workload::{Ending, Workload, expected_events, last_moment, steady_interval};

use std::io;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicBool, Ordering};

use ble_des_core::{DeviceId, Duration, Instant, RunId, Seed};
use ble_gap::params::Setup;
use ble_scenario::wording::{counted, shortened};
use ble_sim::Replay;
use ble_sim::record::Record;

use crate::TraceError;
use warm_up::FromZero;

const GENERATOR: &str = concat!("ble-des ", env!("CARGO_PKG_VERSION"));
/// Progress is told once in this many events.
const EVENTS_A_REPORT: u64 = 256;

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
    /// How many of their radio events were written. A picture takes only those that it draws from.
    pub events: u64,
    /// The first run's latency, or `None` if it ended undiscovered.
    pub latency: Option<Duration>,
    /// How far the first run was followed, if its picture was full, and it was given up
    /// undiscovered before the horizon.
    pub given_up_after: Option<Duration>,
    /// What the format had to leave out, as a sentence for the user.
    pub warning: Option<String>,
}

/// A format's writer.
pub trait Sink {
    /// How many runs the format can hold.
    const MOST_RUNS: u64 = u64::MAX;
    /// Whether it can hold what happens in a `warm_up`, before zero.
    const HOLDS_WARM_UP: bool = true;

    /// Comes before a run's records.
    fn begin_run(&mut self, run: RunId) -> Result<(), TraceError>;
    /// The only device whose PDUs it wants in this run, if it does not want all.
    fn focus(&self) -> Option<DeviceId> {
        None
    }
    /// How this run ends, once the format can hold no more of it.
    fn ending_if_full(&self) -> Option<&Ending> {
        None
    }
    /// Takes one radio event.
    fn record(&mut self, record: &Record<'_>) -> io::Result<()>;
    /// Comes after a run's records.
    fn end_run(&mut self, latency: Option<Duration>) -> io::Result<()>;
    /// Leaves a well-formed file, even in the middle of a run, and says what was left out.
    fn finish(self) -> io::Result<Option<String>>;
}

/// Replays the header's runs into `sink`. Now and then, `tell` is given the [`Workload`] that has
/// been done. It ends early if that breaks, or if `stop` is set.
pub fn fill<S: Sink>(
    mut sink: S,
    header: &TraceHeader<'_>,
    stop: &AtomicBool,
    tell: &mut dyn FnMut(f64) -> ControlFlow<()>,
) -> Result<TraceSummary, TraceError> {
    let replayed = replay_into(&mut sink, header, stop, tell);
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
    tell: &mut dyn FnMut(f64) -> ControlFlow<()>,
) -> Result<TraceSummary, TraceError> {
    let replay = Replay::new(header.setup, header.seed);
    let workload = Workload::of(header.setup);
    let mut summary = TraceSummary::default();
    let mut done = 0.0;
    let skips_warm_up = !S::HOLDS_WARM_UP && !header.setup.warm_up().is_zero();
    for (run, _) in header.runs.clone().map(RunId).zip(0..S::MOST_RUNS) {
        sink.begin_run(run)?;
        let mut failure = None;
        let mut reached = Duration::ZERO;
        let mut from_zero = skips_warm_up.then(FromZero::default);
        let outcome = replay.run_about(run, sink.focus(), stop, &mut |record: &Record<'_>| {
            summary.events += 1;
            done += f64::from(Workload::leaves_out(record));
            reached = record.at.since(Instant::ZERO);
            let is_due = summary.events.is_multiple_of(EVENTS_A_REPORT) && !reached.is_zero();
            let written = match &mut from_zero {
                Some(from_zero) => from_zero.pass(record, sink),
                None => sink.record(record),
            };
            if let Err(error) = written {
                failure = Some(error.into());
            } else if is_due && tell(done + workload.by(reached)).is_break() {
                failure = Some(TraceError::Interrupted);
            }
            match failure.is_some() || sink.ending_if_full().is_some() {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        })?;
        failure.map_or(Ok(()), Err)?;
        let (latency, followed_for) = match (outcome, sink.ending_if_full()) {
            _ if stop.load(Ordering::Relaxed) => return Err(TraceError::Interrupted),
            (_, Some(ending)) => (ending.latency, ending.horizon),
            (Some(outcome), None) => (outcome.latency, header.setup.horizon),
            (None, None) => return Err(TraceError::Interrupted),
        };
        sink.end_run(latency)?;
        if summary.runs == 0 {
            summary.latency = latency;
            let is_given_up = latency.is_none() && followed_for < header.setup.horizon;
            summary.given_up_after = is_given_up.then_some(followed_for);
        }
        summary.runs += 1;
        // A run may end long after its last event, unless its initiators or its message have gone.
        let ends_early = header.setup.connects() || header.setup.delivers();
        let is_whole = latency.is_none() && outcome.is_some() && !ends_early;
        done += workload.by(if is_whole { last_moment(header.setup) } else { reached });
        if tell(done).is_break() {
            return Err(TraceError::Interrupted);
        }
    }
    Ok(summary)
}
