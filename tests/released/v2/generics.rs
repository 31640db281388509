//! The functions that take or give an `impl Trait`, and so have no one type. Each is called from a
//! function that asks no more of its arguments than it did, and promises as much of its answer.

use std::fmt::Display;
use std::io::{Read, Write};
use std::ops::Range;
use std::path::Path;

use ble_des::{
    AdvertisingEvent, Candidate, Device, Duration, Fit, Folder, IntervalSweep, OutputFile,
    Overrides, Point, Results, Runner, Scan, Scenario, ScenarioError, Schedule, Schedules,
    StudyError, TraceFormat, TraceSummary, Tuning,
};

/// Builds only if each signature can be passed on to the method of its name.
macro_rules! methods {
    ($owner:ident => $(fn $name:ident($($argument:ident: $kind:ty),*) -> $answer:ty;)+) => {
        const _: () = {
            // Only some of the signatures name the lifetime.
            $(#[allow(clippy::extra_unused_lifetimes)]
            fn $name<'a>($($argument: $kind),*) -> $answer {
                $owner::$name($($argument),*)
            })+
        };
    };
}

methods! { AdvertisingEvent =>
    fn rng(it: &mut AdvertisingEvent) -> &mut impl rand::Rng;
}
methods! { TraceFormat =>
    fn from_path(path: impl AsRef<Path>) -> Option<TraceFormat>;
}
methods! { OutputFile =>
    fn prepare(path: impl AsRef<Path>) -> Result<OutputFile, StudyError>;
}
methods! { Device =>
    fn notes(it: Device<'a>) -> impl Iterator<Item = &'a str> + Send;
}
methods! { Fit =>
    fn devices(it: &Fit) -> impl ExactSizeIterator<Item = Device<'_>> + Send;
    fn scans(it: &Fit) -> impl ExactSizeIterator<Item = Scan> + Send;
}
methods! { Folder =>
    fn prepare(path: impl AsRef<Path>) -> Result<Folder, StudyError>;
    fn owns(it: &Folder, file: impl AsRef<Path>) -> bool;
}
methods! { Point =>
    fn warnings(it: Point<'a>) -> impl Iterator<Item = &'a str> + Send;
}
methods! { Results =>
    fn points(it: &Results) -> impl ExactSizeIterator<Item = Point<'_>> + Send;
}
methods! { Runner =>
    fn sharpen(it: &Runner<'a>, scenario: &Scenario)
        -> Result<impl Iterator<Item = Result<Results, StudyError>> + Send + use<'a>, StudyError>;
    fn sweep_interval(it: &Runner<'a>, scenario: &Scenario) -> Result<
        impl Iterator<Item = Result<IntervalSweep, StudyError>> + Send + use<'a>,
        StudyError,
    >;
    fn merge(it: &Runner, shards: impl AsRef<Path>) -> Result<Results, StudyError>;
    fn write_samples(it: &Runner, results: &Results, out: impl Write) -> Result<(), StudyError>;
    fn replay(it: &Runner, point: Point, take: impl FnMut(&[Option<Duration>]))
        -> Result<(), StudyError>;
    fn trace(it: &Runner, room: &Scenario, runs: Range<u64>, format: TraceFormat, out: impl Write)
        -> Result<TraceSummary, StudyError>;
    fn compare(it: &Runner, scenario: &Scenario, trace: impl Read) -> Result<Results, StudyError>;
    fn fit(it: &Runner, capture: impl Read) -> Result<Fit, StudyError>;
}
methods! { Overrides =>
    fn set(it: Overrides, variable: &str, value: impl Display) -> Overrides;
}
methods! { Scenario =>
    fn load(path: impl AsRef<Path>) -> Result<Scenario, ScenarioError>;
    fn load_with(path: impl AsRef<Path>, overrides: &Overrides) -> Result<Scenario, ScenarioError>;
    fn read(name: &str, input: impl Read, overrides: &Overrides) -> Result<Scenario, ScenarioError>;
}
methods! { Schedules =>
    fn with(it: Schedules, schedule: impl Schedule + 'static) -> Schedules;
}
methods! { Tuning =>
    fn runners_up(it: &Tuning) -> impl Iterator<Item = Candidate<'_>> + Send;
}

fn write<T>(
    file: &OutputFile,
    fill: impl FnOnce(&mut dyn Write) -> Result<T, StudyError>,
) -> Result<T, StudyError> {
    file.write::<T>(fill)
}

#[cfg(feature = "embedded-cli")]
fn command(
    arguments: Vec<std::ffi::OsString>,
    program: impl FnOnce() -> std::io::Result<std::path::PathBuf>,
) -> u8 {
    ble_des::command::main(arguments, program)
}
