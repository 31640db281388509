//! Traces and captures that are written or read with their progress, and within a size.

use std::cell::Cell;
use std::io::{self, ErrorKind, Read, Write};
use std::ops::ControlFlow;

use ble_report::TraceFormat;
use ble_study::{Meter, Plan, StudyError};
use ble_trace::{TraceHeader, TraceSummary};

/// No format takes fewer bytes than this for an event.
const FEWEST_BYTES_AN_EVENT: f64 = 32.0;
/// The runs' lengths are sampled through at least this many events, which takes about a second.
const FEWEST_SAMPLED: f64 = 5e7;
/// A trace's size is estimated once this many bytes have shown what its events take.
const BYTES_FOR_AN_ESTIMATE: u64 = 4 << 20;
/// An estimate can be this many times too large, so a trace that is so near its limit is tried.
const DOUBT: f64 = 1.25;

/// Output that counts its bytes, and takes none past a limit.
struct Limited<'a, W> {
    out: W,
    /// How many bytes it has been given, with those that it refused.
    given: &'a Cell<u64>,
    limit: u64,
}

impl<W: Write> Write for Limited<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.given.set(self.given.get().saturating_add(bytes.len() as u64));
        if self.given.get() > self.limit {
            return Err(ErrorKind::FileTooLarge.into());
        }
        self.out.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Writes a trace of up to `limit` bytes.
pub(crate) fn write_trace(
    out: impl Write,
    format: TraceFormat,
    header: &TraceHeader<'_>,
    limit: Option<u64>,
    plan: &Plan<'_>,
) -> Result<TraceSummary, StudyError> {
    let stop = plan.stop.flag();
    let meter = Meter::new(0);
    let given = Cell::new(0);
    let enough = FEWEST_SAMPLED.max(limit.unwrap_or(0) as f64 / FEWEST_BYTES_AN_EVENT);
    let is_estimated = limit.is_some() || plan.watcher.is_some();
    let limit = limit.unwrap_or(u64::MAX);
    let mut refused_at = None;
    let written = meter.watch(plan, || {
        let total = match is_estimated {
            true => ble_report::trace_workload(format, header, enough, stop)?,
            false => 0.0,
        };
        meter.expect(total as u64);
        // A header can be long, and says nothing about the events.
        let mut header_bytes = None;
        let mut tell = |done: f64| {
            meter.reach(done as u64);
            let event_bytes = given.get() - *header_bytes.get_or_insert(given.get());
            let estimate = event_bytes as f64 * total / done;
            // A protocol may change its pace at any time, so its start tells nothing of its size.
            let is_telling = event_bytes >= BYTES_FOR_AN_ESTIMATE && !header.setup.has_protocol();
            if is_telling && estimate > DOUBT * limit as f64 {
                refused_at = Some(estimate as u64);
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        };
        let out = Limited { out, given: &given, limit };
        ble_report::write_trace(out, format, header, stop, &mut tell)
    });
    match refused_at.is_some() || given.get() > limit {
        true => Err(StudyError::trace_size(refused_at, limit)),
        false => written.map_err(StudyError::of_trace),
    }
}

/// Input that counts its bytes.
pub(crate) struct Counted<'a, R> {
    input: R,
    meter: &'a Meter,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(buffer).inspect(|&bytes| self.meter.add(bytes as u64))
    }
}

/// Has `work` read some input, which is `size` bytes long if that is known.
pub(crate) fn read<R: Read, T>(
    input: R,
    size: Option<u64>,
    plan: &Plan<'_>,
    work: impl FnOnce(Counted<'_, R>) -> T,
) -> T {
    let meter = Meter::new(size.unwrap_or(0));
    meter.watch(plan, || work(Counted { input, meter: &meter }))
}
