//! `trace` and `compare`.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;
use std::time::Instant;

use ble_report::{TraceFormat, write_trace};
use ble_scenario::Scenario;
use ble_scenario::wording::{printable, time};
use ble_study::results::{Engine, Extent, Study};
use ble_study::{StudyError, conclude, write_atomically};
use ble_trace::{TraceError, TraceHeader};

use crate::args::{Compare, Trace};
use crate::ending::{Ending, Failure};
use crate::input::{is_standard_stream, only_point};
use crate::{console, interrupt, studies};

fn about(path: &Path) -> impl Fn(TraceError) -> Failure {
    move |source| Failure::Trace { path: path.to_owned(), source }
}

pub fn trace(args: &Trace) -> Result<Ending, Failure> {
    let format =
        TraceFormat::from_path(&args.out).map_err(|error| Failure::Usage(error.to_string()))?;
    let scenario = args.input.read(None)?;
    let (point, first) = (only_point(&scenario)?, args.run.unwrap_or(0));
    let header = TraceHeader {
        name: &scenario.name,
        label: &scenario.label(point),
        setup: &point.setup,
        seed: point.seed,
        runs: first..first + args.runs.unwrap_or(1),
    };
    let fill = |out: &mut dyn Write| {
        write_trace(out, format, &header, interrupt::stop().flag()).map_err(about(&args.out))
    };
    let path = args.out.canonicalize().unwrap_or_else(|_| args.out.clone());
    let written = match path.metadata() {
        // A pipe or a device cannot be replaced, only written to.
        Ok(kind) if !kind.is_file() => {
            fill(&mut File::create(&path).map_err(StudyError::writing(&args.out))?)
        }
        _ => write_atomically(&path, fill),
    };
    let summary = match written {
        Err(Failure::Trace { source: TraceError::Io(error), .. })
            if error.kind() == ErrorKind::BrokenPipe =>
        {
            return Ok(Ending::Done);
        }
        other => other?,
    };
    let outcome = summary.latency.map_or("was not discovered".to_owned(), |latency| {
        format!("took {}", time(latency.as_secs_f64(), 6))
    });
    let path = printable(&args.out.to_string_lossy()).into_owned();
    console::say(&format!("Wrote {} events to {path}. Run {first} {outcome}.\n", summary.events));
    console::warn(&scenario.warnings.iter().cloned().chain(summary.warning).collect::<Vec<_>>());
    Ok(Ending::Done)
}

pub fn compare(args: &Compare) -> Result<Ending, Failure> {
    if is_standard_stream(&args.input.file) && is_standard_stream(&args.trace) {
        return Err(Failure::Usage(
            "only one of the scenario and the trace can come from standard input".to_owned(),
        ));
    }
    let (began, scenario) = (Instant::now(), args.input.read(None)?);
    let input: Box<dyn Read> = match is_standard_stream(&args.trace) {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(&args.trace).map_err(StudyError::reading(&args.trace))?),
    };
    let trace = ble_trace::Trace::open(input).map_err(about(&args.trace))?;
    let named =
        scenario.points.iter().find(|point| Some(scenario.label(point).as_str()) == trace.label());
    let mut point = named.map_or_else(|| only_point(&scenario), Ok)?.clone();
    let folder = args.output.prepare(&args.input.file)?;
    let audit = trace.audit(&point).map_err(about(&args.trace))?;

    point.setup.horizon = audit.horizon;
    let predicted =
        ble_analytic::predict(&point.setup, &point.deadlines).map_err(|cause| cause.to_string());
    let result = conclude(&point, Some((Engine::Trace, &audit.tally)), Some(predicted));
    let scenario =
        Scenario { warnings: [&audit.warnings[..], &scenario.warnings].concat(), ..scenario };
    console::warn(&scenario.warnings);
    let study = Study::of(&scenario, vec![result], Extent::Whole, began.elapsed());
    args.output.deliver(&study, Some(&audit), &scenario.resolved, folder.as_ref())?;
    Ok(studies::ending(&study, true))
}
