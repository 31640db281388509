//! The figures of a simulated point.

use std::fmt;

use ble_des_core::{Duration, RunId};
use serde::{Deserialize, Serialize};

/// Where a point's runs came from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Engine {
    /// Skips to the instants at which the target is audible.
    #[default]
    Fast,
    /// Puts every edge of every PDU and window through the queue.
    Event,
    /// The runs were read from a trace.
    Trace,
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Fast => "fast",
            Self::Event => "event",
            Self::Trace => "trace",
        })
    }
}

/// What the runs of one point gave. Times are in seconds, and shares are fractions of all runs.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Simulated {
    /// The engine that made the runs. No other figure depends on it.
    pub engine: Engine,
    /// How many runs there were.
    pub runs: u64,
    /// The mean latency of the discovered runs, if there is one.
    pub mean_s: Option<f64>,
    /// The mean's standard error, if two runs were discovered.
    pub se_s: Option<f64>,
    /// The median latency, if half of the runs were discovered.
    pub p50_s: Option<f64>,
    /// The 90th percentile, if it is reached.
    pub p90_s: Option<f64>,
    /// The 99th percentile, if it is reached.
    pub p99_s: Option<f64>,
    /// The longest latency of a discovered run.
    pub max_s: Option<f64>,
    /// The first run with that latency, or the first of all if none was discovered.
    pub slowest_run: Option<RunId>,
    /// With `until: All`, the last device found in that run, named as in traces.
    pub slowest_device: Option<String>,
    /// The first run that was not discovered.
    pub first_undiscovered_run: Option<RunId>,
    /// The share whose latency would exceed the horizon.
    pub undiscovered: f64,
    /// The share in which one neighbour destroys every PDU of the target for ever.
    pub persistent_collision: f64,
    /// The share discovered within each of the scenario's deadlines.
    pub within: Vec<Within>,
    /// How well the target was heard, with `until: Horizon`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reception: Option<Reception>,
    /// Rising (seconds, share discovered by then), for plots.
    #[doc(hidden)]
    #[serde(skip)]
    pub curve: Vec<(f64, f64)>,
}

/// The share of runs discovered by a deadline.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Within {
    /// The deadline.
    pub t_s: f64,
    /// The share of all runs whose latency is no longer.
    pub share: f64,
}

impl Within {
    #[doc(hidden)]
    pub fn new(deadline: Duration, share: f64) -> Self {
        Self { t_s: deadline.as_secs_f64(), share }
    }
}

/// How well the target was heard up to the horizon.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reception {
    /// The share of the target's events with a PDU received.
    pub events_heard: f64,
    /// That share's standard error, from its spread between runs.
    pub events_heard_se: Option<f64>,
    /// All simulated time over all events heard, if any was.
    pub mean_gap_s: Option<f64>,
    /// The longest silence in any run, its two ends included.
    pub longest_gap_s: f64,
    /// Why the target's other PDUs were missed. Those on the channels that a scanner is not on
    /// count too, so [`Self::missed_events`] says more.
    pub missed: Missed,
    /// Why its other events were missed, unless some runs were saved by a release that did not
    /// count them.
    pub missed_events: Option<MissedEvents>,
}

/// Shares of the target's missed events, each by the furthest that any of its PDUs got. They sum
/// to 1, unless none was missed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MissedEvents {
    /// No window was open on the channel for all of any PDU.
    pub not_listening: f64,
    /// The scanner was taken up by a scan request or its response.
    pub busy: f64,
    /// Its signal was too weak. No scanner has a sensitivity, so this is zero.
    pub too_weak: f64,
    /// Another PDU destroyed it.
    pub collided: f64,
    /// It fell to the scanner's `loss`.
    pub lost: f64,
}

/// Shares of the target's missed PDUs. They sum to 1, unless none was missed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Missed {
    /// No scanner listened to the channel for all of the PDU.
    pub not_listening: f64,
    /// Another PDU destroyed it.
    pub collided: f64,
    /// It fell to the scanner's `loss`.
    pub lost: f64,
}
