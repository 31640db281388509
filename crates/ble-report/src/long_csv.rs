//! CSV with many rows a point, which is streamed: each run's latency, and the distributions.

use std::io::{self, BufWriter, Write};

use ble_des_core::{Duration, RunId};
use ble_study::results::{PointResult, Study};
use serde_json::json;

use crate::flat::{field, guarded, written};

const NANOS_A_SECOND: u64 = 1_000_000_000;

/// The variables' columns, then `own`. A variable gives way if it has one of those names.
fn header(study: &Study, own: &[&str]) -> String {
    let names = study.variables.iter().map(|variable| match variable.name.as_str() {
        name if own.contains(&name) => format!("vars.{name}"),
        name => guarded(name),
    });
    written([names.chain(own.iter().map(|&name| name.to_owned())).collect()].into_iter())
}

/// How each row of a point begins: its variables, each with a comma after it.
fn row_start(result: &PointResult) -> String {
    let cells = result.point.vars.iter().map(|value| field(&json!(value)));
    let row = written([cells.chain(["0".to_owned()]).collect()].into_iter());
    row.trim_end().trim_end_matches('0').to_owned()
}

/// Writes a row a run.
pub struct Samples<W: Write>(BufWriter<W>);

impl<W: Write> Samples<W> {
    /// Writes the header.
    pub fn new(out: W, study: &Study) -> io::Result<Self> {
        let mut out = BufWriter::new(out);
        out.write_all(header(study, &["run", "latency_s"]).as_bytes())?;
        Ok(Self(out))
    }

    /// Writes some runs of a point, exactly.
    pub fn add(
        &mut self,
        result: &PointResult,
        first: RunId,
        latencies: &[Option<Duration>],
    ) -> io::Result<()> {
        let start = row_start(result);
        (first.0..).zip(latencies).try_for_each(|(run, latency)| {
            match latency.map(Duration::as_nanos) {
                Some(nanos) => writeln!(
                    self.0,
                    "{start}{run},{}.{:09}",
                    nanos / NANOS_A_SECOND,
                    nanos % NANOS_A_SECOND
                ),
                None => writeln!(self.0, "{start}{run},"),
            }
        })
    }

    /// Writes what is left.
    pub fn finish(mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Writes a row for each corner of each point's simulated and predicted distribution.
pub fn write_distributions(out: impl Write, study: &Study) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    out.write_all(header(study, &["source", "t_s", "share"]).as_bytes())?;
    for result in &study.points {
        let start = row_start(result);
        for (source, curve) in
            [("simulated", result.simulated_curve()), ("predicted", result.predicted_curve())]
        {
            for (time, share) in curve {
                writeln!(out, "{start}{source},{time},{share}")?;
            }
        }
    }
    out.flush()
}
