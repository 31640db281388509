//! `trace` and `compare`.

use ble_des::text::{printable, time};
use ble_des::{Runner, StudyError, TraceFormat};

use super::args::{Compare, Trace};
use super::exit::{Exit, Failure, unless_closed};
use super::input::{is_standard_stream, open};
use super::{console, interrupt, studies};

pub fn trace(args: &Trace) -> Result<Exit, Failure> {
    let path = printable(&args.out.to_string_lossy()).into_owned();
    let format = TraceFormat::from_path(&args.out).ok_or_else(|| {
        Failure::Usage(format!(
            "the extension of {path} names no trace format: use .jsonl (JSON Lines), \
             .pcapng (Wireshark), .json (Perfetto) or .svg"
        ))
    })?;
    let (scenario, first) = (args.input.read(None)?, args.run.unwrap_or(0));
    let (file, runs) = (args.input.output_file(&args.out)?, first..first + args.runs.unwrap_or(1));
    let runner = Runner::new().cancel_with(interrupt::cancel());
    let written = file.write(|out| runner.trace(&scenario, runs, format, out));
    let Some(summary) = unless_closed(written)? else { return Ok(Exit::Done) };
    let outcome = summary.latency.map_or("was not discovered".to_owned(), |latency| {
        format!("took {}", time(latency.as_secs_f64(), 6))
    });
    console::say(&format!("Wrote {} events to {path}. Run {first} {outcome}.\n", summary.events));
    console::warn(&scenario.warnings().iter().cloned().chain(summary.warning).collect::<Vec<_>>());
    Ok(Exit::Done)
}

pub fn compare(args: &Compare) -> Result<Exit, Failure> {
    if is_standard_stream(&args.input.file) && is_standard_stream(&args.trace) {
        return Err(Failure::Usage(
            "only one of the scenario and the trace can come from standard input".to_owned(),
        ));
    }
    let scenario = args.input.read(None)?;
    let input = open(&args.trace)?;
    let folder = args.output.prepare()?;
    let runner = args.target.as_deref().into_iter().fold(Runner::new(), Runner::trace_target);
    let results = runner.compare(&scenario, input).map_err(|error| match error {
        StudyError::NoTarget(cause) => {
            Failure::Usage(format!("{cause}. Choose the target with --target NAME"))
        }
        StudyError::Trace { .. } | StudyError::Capture(_) | StudyError::Stream(_) => {
            Failure::Trace { path: args.trace.clone(), source: error }
        }
        other => other.into(),
    })?;
    console::warn(results.warnings());
    args.output.deliver(&results, folder.as_ref())?;
    Ok(studies::exit(&results, true))
}
