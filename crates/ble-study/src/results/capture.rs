//! A real capture's target, beside the scenario's.

use ble_capture::{Conformity, Device, Histogram, Recorder};
use ble_des_core::Duration;

/// What `compare` found in a capture.
#[derive(Debug, Clone)]
pub struct Comparison {
    /// Who recorded it.
    pub recorder: Recorder,
    /// The device that was taken for the target.
    pub device: Device,
    /// Whether its intervals are the scenario's.
    pub intervals: Conformity,
    /// Its spacings against the scenario's law, if it fits a mode.
    pub histogram: Option<Histogram>,
    /// What a host heard of it.
    pub hearing: Option<Hearing>,
}

/// What a host heard of the target. The point's own figures are of scans like its.
#[derive(Debug, Clone, PartialEq)]
pub struct Hearing {
    /// How long the scans that count lasted.
    pub listened: Duration,
    /// The events that they reported.
    pub events: u64,
    /// Their share of those that were sent.
    pub share: f64,
    /// How far from the simulation's that could lie by chance.
    pub noise: f64,
    /// How many gaps lay between them.
    pub gaps: u64,
    /// The share of those within each of the point's deadlines.
    pub gaps_within: Vec<f64>,
    /// The `loss` that gives that share, if the scenario's does not and another does.
    pub loss: Option<Remedy>,
    /// How it departs from the simulation, if it does.
    pub difference: Option<String>,
}

/// A scanner's `loss` that gives a host's share of events.
#[derive(Debug, Clone, PartialEq)]
pub struct Remedy {
    /// The chance of missing a PDU.
    pub loss: f64,
    /// The share of events heard with it.
    pub share: f64,
    /// The share of gaps within each deadline with it.
    pub gaps_within: Vec<f64>,
    /// Whether those are the host's too.
    pub explains_gaps: bool,
}
