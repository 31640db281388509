//! Currents, and the lives of batteries.

use serde::Serialize;

/// What the radios draw from their batteries.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Energy {
    /// The target's mean current in µA, if it has a radio.
    pub target_mean_ua: Option<f64>,
    /// Where that current goes.
    pub target_parts: Option<CurrentParts>,
    /// The charge in µC of one of its messages, if it sends any. One without `every` is sent once,
    /// so it is part of the mean current only with `bursts_per_day`.
    pub message_uc: Option<f64>,
    /// How long the target's battery lasts, if it has one.
    pub battery_days: Option<f64>,
    /// The mean current in µA of each of the `scanners`, if it has a radio.
    pub scanner_mean_ua: Vec<Option<f64>>,
    /// An entry for each group of the `nodes`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub nodes: Vec<NodeEnergy>,
    /// At a site, an entry for each group of the `crowd`, if any of them has a radio.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub crowd: Vec<CrowdEnergy>,
}

impl Energy {
    /// The life of the battery that runs out first.
    #[doc(hidden)]
    pub fn shortest_life(&self) -> Option<f64> {
        let of_nodes = self.nodes.iter().filter_map(|group| group.battery_days);
        let of_crowd = self.crowd.iter().filter_map(|group| group.battery_days);
        of_nodes.chain(of_crowd).chain(self.battery_days).reduce(f64::min)
    }
}

/// What a device of a site's group draws. Where their intervals differ, it is the one that sends
/// most often.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CrowdEnergy {
    /// Its mean current in µA, if it has a radio.
    pub mean_ua: Option<f64>,
    /// Where that current goes.
    pub parts: Option<CurrentParts>,
    /// How long its battery lasts, if it has one.
    pub battery_days: Option<f64>,
}

/// What the mean node of a group draws, for both of its roles.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NodeEnergy {
    /// Its mean current in µA, if it has a radio. With a protocol, that takes runs.
    pub mean_ua: Option<f64>,
    /// Where that current goes.
    pub parts: Option<CurrentParts>,
    /// How long its battery lasts at that current, if it has one.
    pub battery_days: Option<f64>,
    /// Whether it has a protocol, so that the current is the mean over the simulated time.
    pub is_simulated: bool,
}

/// Where a device's charge goes. The parts are in µA, and add up to its mean current.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CurrentParts {
    /// Its radio's `sleep`.
    pub sleep_ua: f64,
    /// Its `other_load`.
    pub other_load_ua: f64,
    /// The `per_event` of its steady events.
    pub wake_ups_ua: f64,
    /// Sending their packets.
    pub sending_ua: f64,
    /// Listening for requests after them, and in a node's scan windows.
    pub listening_ua: f64,
    /// Taking scan requests, and answering them.
    pub responses_ua: f64,
    /// All that its `bursts_per_day` add.
    pub bursts_ua: f64,
}

impl CurrentParts {
    /// Each with its name.
    #[doc(hidden)]
    pub fn named(self) -> [(&'static str, f64); 7] {
        [
            ("sleep", self.sleep_ua),
            ("other load", self.other_load_ua),
            ("sending", self.sending_ua),
            ("listening", self.listening_ua),
            ("waking for events", self.wake_ups_ua),
            ("scan responses", self.responses_ua),
            ("bursts", self.bursts_ua),
        ]
    }
}
