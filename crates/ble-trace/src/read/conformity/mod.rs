//! Checks that the radios in a trace have the scenario's settings.
//!
//! Latencies tell two modes apart only over thousands of runs. Two intervals can do it.

mod advertiser;
mod anchors;
mod attempts;
mod chains;
mod delays;
mod messages;
mod scanner;
mod spans;
mod turns;
mod windows;

pub(super) use advertiser::AdvertiserWatch;
pub(super) use anchors::AnchorWatch;
pub(super) use attempts::{Asker, AttemptWatch};
pub(super) use chains::check_aux_packet;
pub(super) use scanner::ScannerWatch;
pub(super) use spans::SpanWatch;
pub(super) use windows::WindowWatch;

use std::collections::BTreeMap;

use ble_des_core::{DeviceId, Duration, Instant, ScannerId};
use ble_gap::params::{CONTROLLER_UNIT, Ppm};
use ble_scenario::spelled;

use crate::apart;
use delays::Delays;
use windows::Start;

/// Another tool may keep its times in whole microseconds.
pub(super) const ROUNDING: Duration = Duration::from_micros(1);
/// The time between two of them may be off by so much.
const TWO_ROUNDINGS: Duration = Duration::from_nanos(2 * ROUNDING.as_nanos());
/// The chance that right radios fail one statistical test.
const FALSE_ALARM: f64 = 1e-6;
/// A scanner's times may be off by one part in this, which hardly moves a latency.
const SCANNER_LEEWAY: u64 = 200;

/// What all the runs of a trace have shown so far.
#[derive(Default)]
pub(super) struct Conformity {
    /// The first thing that the scenario's radios cannot do.
    mismatch: Option<String>,
    /// By the first device of each group.
    delays: BTreeMap<DeviceId, Delays>,
    /// Each scanner that seems to start at zero, or `None` once a run has shown that it does not.
    starts: BTreeMap<ScannerId, Option<Start>>,
    /// Whether any interval of the target was seen.
    pub(super) has_intervals: bool,
}

impl Conformity {
    pub(super) fn refute(&mut self, sentence: impl FnOnce() -> String) {
        self.mismatch.get_or_insert_with(sentence);
    }

    /// A sentence on how the events differ from the scenario, if they do.
    pub(super) fn verdict(self) -> Option<String> {
        self.mismatch
            .or_else(|| self.delays.values().find_map(Delays::verdict))
            .or_else(|| self.starts.values().flatten().find_map(Start::verdict))
    }
}

/// How far a time that should be `nominal` may lie from it.
fn slack(nominal: Duration, clock: Ppm) -> Duration {
    ROUNDING + clock.drift(nominal)
}

/// The same for a scanner, whose stack rounds its times to controller units.
fn tolerance(nominal: Duration, clock: Ppm) -> Duration {
    slack(nominal, clock) + CONTROLLER_UNIT.min(nominal / SCANNER_LEEWAY)
}

/// Whether two times are the same, but for rounding.
pub(super) fn coincide(a: Instant, b: Instant) -> bool {
    a.since(b).max(b.since(a)) <= TWO_ROUNDINGS
}

/// A time in a run, which may be before zero.
pub(super) fn moment(at: Instant) -> String {
    match at < Instant::ZERO {
        true => format!("-{}", spelled(Instant::ZERO.since(at))),
        false => spelled(at.since(Instant::ZERO)),
    }
}

fn contrast(what: &str, seen: Duration, expected: &str) -> String {
    format!("The trace shows {what} of {}, and the scenario has {expected}.", spelled(seen))
}
