//! What a study's radios are called, which depends on whether it has a target or nodes.

use ble_gap::params::Setup;
use ble_scenario::wording::counted;
use ble_study::results::Study;

use super::common;

/// Whether every point measures pairs of nodes.
pub(crate) fn is_of_pairs(study: &Study) -> bool {
    study.points.iter().all(|result| result.point.setup.measures_pairs())
}

/// Whether every point is a site, which is judged by the share of its devices that are found.
pub(crate) fn is_of_site(study: &Study) -> bool {
    study.points.iter().all(|result| result.point.setup.is_site())
}

/// Whether every point measures the time to connect.
pub(crate) fn is_of_connecting(study: &Study) -> bool {
    study.points.iter().all(|result| result.point.setup.connects())
}

/// The words that depend on whether runs end with a discovery or with a connection.
pub(crate) struct Ending {
    /// What is timed.
    pub(crate) latency: &'static str,
    /// What a resonance slows.
    pub(crate) process: &'static str,
    /// What a run is once it has ended well.
    pub(crate) met: &'static str,
    /// What it is otherwise.
    pub(crate) unmet: &'static str,
    /// The same, beside a point of a plot.
    pub(crate) unmet_mark: &'static str,
    /// Such runs.
    pub(crate) unmet_runs: &'static str,
}

impl Ending {
    pub(crate) const DISCOVERY: Self = Self {
        latency: "latency",
        process: "discovery",
        met: "discovered",
        unmet: "undiscovered",
        unmet_mark: "not found",
        unmet_runs: "undiscovered runs",
    };
    const CONNECTION: Self = Self {
        latency: "time to connect",
        process: "connecting",
        met: "connected",
        unmet: "not connected",
        unmet_mark: "not connected",
        unmet_runs: "runs that did not connect",
    };

    /// A site's run that lacks one device of thousands must not read as one that found nothing.
    const SITE: Self = Self {
        latency: "time to the last device",
        process: "discovery",
        met: "complete",
        unmet: "runs that lack a device",
        unmet_mark: "incomplete",
        unmet_runs: "runs that lack a device",
    };

    pub(crate) fn of(study: &Study) -> Self {
        if is_of_connecting(study) {
            Self::CONNECTION
        } else if is_of_site(study) {
            Self::SITE
        } else {
            Self::DISCOVERY
        }
    }

    pub(crate) fn of_point(setup: &Setup) -> Self {
        if setup.connects() {
            Self::CONNECTION
        } else if setup.is_site() {
            Self::SITE
        } else {
            Self::DISCOVERY
        }
    }
}

/// What the shares in `found` are of.
pub(crate) fn sought(study: &Study) -> &'static str {
    match common(study.points.iter().map(|result| result.point.setup.measures_pairs())) {
        Some(true) => "pairs",
        Some(false) => "devices",
        None => "devices or pairs",
    }
}

/// How many of those a point has.
pub(crate) fn sought_count(setup: &Setup) -> u64 {
    match setup.measures_pairs() {
        true => setup.pairs(),
        false => setup.device_count(),
    }
}

/// Whose events are counted as heard or missed.
pub(crate) fn senders(study: &Study) -> &'static str {
    match common(study.points.iter().map(|result| result.point.setup.has_target())) {
        Some(true) => "the target's",
        Some(false) => "the other nodes'",
        None => "the",
    }
}

/// The groups in a `by_group`, or none if a single one holds all that is sought.
pub(crate) fn groups(setup: &Setup) -> Vec<String> {
    let of_nodes = |place: usize| {
        format!("group {place}, {}", counted(setup.nodes[place].count.into(), "node"))
    };
    let places = 0..setup.nodes.len();
    let advertising = places.clone().filter(|&place| setup.nodes[place].advertisers.is_some());
    if setup.measures_pairs() {
        let names = places.map(|place| format!("sent by {}", of_nodes(place)));
        return if advertising.count() > 1 { names.collect() } else { Vec::new() };
    }
    if usize::from(setup.has_target()) + setup.crowd.len() < 2 {
        return Vec::new();
    }
    let crowd = setup.plain_crowd().iter().enumerate();
    let crowd = crowd
        .map(|(place, group)| format!("crowd {place}, {}", counted(group.count.into(), "device")));
    // The target keeps its place in the list where there is none, with no share.
    std::iter::once("the target".to_owned()).chain(crowd).chain(advertising.map(of_nodes)).collect()
}
