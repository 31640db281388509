//! The traits that each type has.

use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Add, Div, Mul, Sub};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::str::FromStr;

use ble_des::text::ValueError;
use ble_des::{
    Address, AddressError, AdvertisingEvent, Aim, Cancel, Candidate, Colour, Device, Duration,
    Energy, Engine, EngineChoice, Estimate, Fit, Folder, Format, Found, Gaps, Goal, IntervalSweep,
    Missed, MissedEvents, Options, OutputFile, Overrides, Plot, Point, Predicted, Progress,
    Reception, Resolution, Results, RunId, Runner, RunningFigure, Scan, Scenario, ScenarioError,
    Schedule, ScheduleError, Schedules, Shortcut, Simulated, StudyError, Suggestion, Timing,
    Titles, TraceCounts, TraceFormat, TraceSummary, Tuning, Verdict, Within,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Builds only if each type has all of the traits.
macro_rules! have {
    ($($bound:path),+ => $($name:ty),+) => {{
        fn holds<T: $($bound +)+>() {}
        $(holds::<$name>();)+
    }};
}

/// A trait that follows from another, as `Clone` does from `Copy`, is not listed again.
fn traits() {
    have! { Debug, Send, Sync, Unpin =>
        ValueError, Duration, RunId, AdvertisingEvent, ScheduleError, Timing, Format, Plot, Titles,
        TraceFormat, Colour, ScenarioError, Engine, EngineChoice, Found, Gaps, Missed, MissedEvents,
        Reception, Simulated, Within, Aim, Energy, Estimate, OutputFile, Progress, Resolution,
        RunningFigure, Shortcut, StudyError, Suggestion, TraceCounts, Verdict, Address,
        AddressError, TraceSummary, Device<'static>, Fit, Scan, Folder, IntervalSweep,
        Point<'static>, Predicted, Results, Cancel, Options, Runner<'static>, Overrides, Scenario,
        Schedules, Candidate<'static>, Goal, Tuning
    }
    have! { Clone =>
        ValueError, ScheduleError, Plot, ScenarioError, Found, Gaps, Simulated, Energy, OutputFile,
        AddressError, TraceSummary, Folder, IntervalSweep, Predicted, Results, Cancel,
        Runner<'static>, Overrides, Scenario, Schedules, Goal, Tuning
    }
    have! { Copy =>
        Duration, RunId, Timing, Format, Titles, TraceFormat, Colour, Engine, EngineChoice, Missed,
        MissedEvents, Reception, Within, Aim, Estimate, Progress, Resolution, RunningFigure,
        Shortcut, Suggestion, TraceCounts, Verdict, Address, Device<'static>, Scan, Point<'static>,
        Options, Candidate<'static>
    }
    have! { PartialEq =>
        Found, Gaps, Missed, MissedEvents, Reception, Simulated, Within, Energy, Estimate, Progress,
        Resolution, RunningFigure, Suggestion, Predicted, Goal
    }
    have! { Eq =>
        ValueError, ScheduleError, Timing, Format, Titles, TraceFormat, Colour, Engine,
        EngineChoice, Aim, Shortcut, TraceCounts, Verdict, AddressError, TraceSummary, Scan
    }
    have! { Ord => Duration, RunId, Address }
    have! { Hash => Duration, RunId, Verdict, Address }
    have! { Default =>
        Duration, Titles, Engine, EngineChoice, Found, Gaps, Missed, MissedEvents, Reception,
        Simulated, Within, Energy, TraceSummary, Cancel, Options, Runner<'static>, Overrides,
        Schedules
    }
    have! { Display => Duration, RunId, Engine, Verdict, Address, Fit, Results, Tuning }
    have! { Error => ValueError, ScheduleError, ScenarioError, StudyError, AddressError }
    have! { Serialize =>
        Duration, RunId, Engine, Found, Gaps, Missed, MissedEvents, Reception, Simulated, Within,
        Energy, Suggestion, TraceCounts, Verdict, Address
    }
    have! { DeserializeOwned => Duration, RunId, Engine, Suggestion }
    have! { UnwindSafe, RefUnwindSafe =>
        ValueError, Duration, RunId, AdvertisingEvent, ScheduleError, Timing, Format, Plot, Titles,
        TraceFormat, Colour, ScenarioError, Engine, EngineChoice, Found, Gaps, Missed, MissedEvents,
        Reception, Simulated, Within, Aim, Energy, Estimate, OutputFile, Progress, Resolution,
        RunningFigure, Shortcut, Suggestion, TraceCounts, Verdict, Address, AddressError,
        TraceSummary, Scan, Folder, Predicted, Cancel, Options, Candidate<'static>, Goal, Tuning
    }
    have! { Add<Output = Duration>, Sub<Output = Duration> => Duration }
    have! { Mul<u64, Output = Duration>, Div<u64, Output = Duration> => Duration }
    have! { FromStr<Err = AddressError> => Address }
    have! { From<ScheduleError> => StudyError }
}

/// A schedule can be an object, and can cross threads.
fn schedules<S: Schedule>() {
    have! { Send, Sync => S, Box<dyn Schedule> }
    let _: fn(&S) -> &str = S::name;
    let _: fn(&S, Timing, &mut AdvertisingEvent) -> Duration = S::interval;
    let _: fn(&S, Timing) -> Duration = S::longest_interval;
}
