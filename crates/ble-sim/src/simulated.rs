//! The figures of a simulated point.

use std::collections::BTreeMap;
use std::fmt;

use ble_des_core::{Duration, Quantile, RunId, SilenceRate, TailCurve, Timeout};
use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};

use crate::connection::Connection;
use crate::flood::MeshFigures;
use crate::site::{Pass, SiteMap};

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
#[derive(Debug, Clone, Default, PartialEq)]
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
    /// The latency at each of the scenario's `quantiles`.
    pub quantiles: Vec<Quantile>,
    /// The longest latency of a discovered run.
    pub max_s: Option<f64>,
    /// The first run whose latency is `max_s`, or the first of all if none was discovered.
    pub slowest_run: Option<RunId>,
    /// With `until: All`, the last device found in `slowest_run`, named as in traces.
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
    pub reception: Option<Reception>,
    /// With `until: Horizon`, the gaps between heard events or messages, if there was one.
    ///
    /// `gaps`, `by_scanner`, `by_scanner_se` and `found` are `None` if some runs were saved by a
    /// release that did not count them.
    pub gaps: Option<Gaps>,
    /// With `until: Horizon`, the share of the target's events that each scanner heard.
    pub by_scanner: Option<Vec<f64>>,
    /// The standard error of each share in `by_scanner`.
    pub by_scanner_se: Option<Vec<Option<f64>>>,
    /// With `until: All`, the devices found by each deadline. With `AllPairs`, or with `Horizon`
    /// and no target, the pairs of nodes. With `Delivered`, the other nodes that have the message.
    pub found: Option<Vec<Found>>,
    /// With `until: All`, where the placed devices that stand still are found, if they are spread
    /// out. Runs that were read from a trace, or saved by a release that kept no map, give none.
    pub map: Option<SiteMap>,
    /// With `until: All`, when the devices of each of the first eight groups that move are found.
    pub passes: Vec<Pass>,
    /// With `until: Connected`, how the attempts went. A run then counts as discovered once it has
    /// connected.
    pub connection: Option<Connection>,
    /// With `until: Delivered`, how the message spread. A run then counts as discovered once all
    /// the other nodes have it.
    pub mesh: Option<MeshFigures>,
    /// With a user's protocol, its own figures by name.
    pub custom: Option<BTreeMap<String, Figure>>,
    /// With a protocol, an entry for each group of nodes, which is `None` for one that has none.
    #[doc(hidden)]
    pub activity: Vec<Option<Activity>>,
    /// Rising (seconds, share discovered by then), for plots.
    #[doc(hidden)]
    pub curve: Vec<(f64, f64)>,
    /// With `quantiles`, the share of the runs that take longer than some times, for plots.
    #[doc(hidden)]
    pub tail_curve: TailCurve,
    /// Rising (seconds, share of all devices found by then), for plots.
    #[doc(hidden)]
    pub found_curve: Vec<(f64, f64)>,
    /// Rising (seconds, share of the gaps that are no longer), for plots.
    #[doc(hidden)]
    pub gaps_curve: Vec<(f64, f64)>,
}

/// Puts `gaps` and `by_scanner` inside `reception`, which is `Copy` and so cannot hold lists.
impl Serialize for Simulated {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct FullReception<'a> {
            #[serde(flatten)]
            reception: Reception,
            gaps: &'a Option<Gaps>,
            by_scanner: &'a Option<Vec<f64>>,
            by_scanner_se: &'a Option<Vec<Option<f64>>>,
        }
        /// How many fields the `entries!` below write.
        const ENTRIES: usize = 16;
        let optional = [
            self.reception.is_some(),
            self.connection.is_some(),
            self.mesh.is_some(),
            self.custom.is_some(),
            self.found.is_some(),
            !self.passes.is_empty(),
        ];
        let optional = optional.into_iter().filter(|is_there| *is_there).count();
        let mut map = serializer.serialize_map(Some(ENTRIES + optional))?;
        macro_rules! entries {
            ($($field:ident),*) => { $(map.serialize_entry(stringify!($field), &self.$field)?;)* };
        }
        entries!(engine, runs, mean_s, se_s, p50_s, p90_s, p99_s, max_s, slowest_run);
        entries!(slowest_device, first_undiscovered_run, undiscovered, persistent_collision);
        entries!(within, found, quantiles);
        if let Some(reception) = self.reception {
            map.serialize_entry(
                "reception",
                &FullReception {
                    reception,
                    gaps: &self.gaps,
                    by_scanner: &self.by_scanner,
                    by_scanner_se: &self.by_scanner_se,
                },
            )?;
        }
        if self.connection.is_some() {
            entries!(connection);
        }
        if self.mesh.is_some() {
            entries!(mesh);
        }
        if self.custom.is_some() {
            entries!(custom);
        }
        if self.found.is_some() {
            entries!(map);
        }
        if !self.passes.is_empty() {
            entries!(passes);
        }
        map.end()
    }
}

/// A figure of a protocol's own: what all the nodes add to it in one run.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figure {
    /// Its mean over the runs. A run that adds nothing counts as 0.
    pub mean: f64,
    /// The mean's standard error, if there were two runs.
    pub se: Option<f64>,
}

/// How much a node with a protocol uses its radio, as a mean over its group and all simulated time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Activity {
    /// Its advertising events.
    pub events_a_second: f64,
    /// The share of its time for which a window is open, and no pause or own event has the radio.
    pub listening_share: f64,
}

/// The gaps between the target's heard events, or between its heard messages if it sends those.
///
/// A gap runs from the first reception of one to the first reception of the next. The gaps of all
/// runs are counted together. The time before a run's first reception, and after its last, is not
/// a gap.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Gaps {
    /// How many there were.
    pub count: u64,
    /// Their median.
    pub p50_s: f64,
    /// Their 90th percentile.
    pub p90_s: f64,
    /// Their 99th percentile.
    pub p99_s: f64,
    /// The share of them that is no longer than each deadline.
    pub within: Vec<Within>,
    /// The standard error of each of those shares.
    pub within_se: Vec<Option<f64>>,
    /// Their length at each of the scenario's `quantiles`.
    pub quantiles: Vec<Quantile>,
    /// How often a silence outlasts each deadline, with no bias from a run's two ends. With no
    /// target, that is for one ordered pair of nodes.
    ///
    /// This and `timeouts` are `None` if some runs were saved by a release that did not count them.
    pub longer: Option<Vec<SilenceRate>>,
    /// The silence that is outlasted once an hour, a day, a week, 30 days and a year.
    pub timeouts: Option<Vec<Timeout>>,
    /// The silences a day that outlast some times, for plots.
    #[doc(hidden)]
    #[serde(skip)]
    pub rate_curve: TailCurve,
}

impl Gaps {
    /// A run must be this many times as long as a gap, or it sees too few gaps of that length.
    #[doc(hidden)]
    pub const DEADLINES_A_RUN: u64 = 10;
}

/// The devices that an inventory has found by a deadline, or the pairs of nodes.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Found {
    /// The deadline.
    pub t_s: f64,
    /// The mean share of all devices, or of the ordered pairs.
    pub share: f64,
    /// That share's standard error.
    pub share_se: Option<f64>,
    /// The share for the target, and then for each group of the crowd and of the nodes that
    /// advertise. Of pairs, the share of those whose advertiser is in each group of the nodes. Of
    /// a message, the share of each group of the nodes. A group with nothing to find has none.
    pub by_group: Vec<Option<f64>>,
    /// Of the unordered pairs, the share in which at least one node has found the other.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub either: Option<f64>,
    /// That share's standard error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub either_se: Option<f64>,
    /// The share in which each has found the other, as far as their roles allow.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub both: Option<f64>,
    /// That share's standard error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub both_se: Option<f64>,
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

/// How well the target was heard up to the horizon. With no target, the figures are pooled over
/// the ordered pairs of nodes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reception {
    /// The share of the target's events with a PDU received.
    pub events_heard: f64,
    /// That share's standard error, from its spread between runs.
    pub events_heard_se: Option<f64>,
    /// If the target sends messages, the share of them with an event heard. Only those that begin
    /// before the horizon count.
    pub messages_heard: Option<f64>,
    /// That share's standard error.
    pub messages_heard_se: Option<f64>,
    /// All simulated time divided by the number of events heard, if any was.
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

/// Shares of the target's missed events, by cause. They sum to 1, unless none was missed.
///
/// An event's cause is that of whichever of its PDUs came closest to being received. The fields are
/// in that order, with the closest last.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MissedEvents {
    /// No window was open on the channel for all of any PDU.
    pub not_listening: f64,
    /// The scanner was taken up by a pause, dead time, or a scan request and its response.
    pub busy: f64,
    /// Its signal was below the scanner's `sensitivity`.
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
    /// It fell to the scanner's `loss`, or was too weak.
    pub lost: f64,
}
