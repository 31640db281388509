//! What a study's radios are called, which depends on whether it has a target or nodes.

use ble_gap::params::{Question, Setup};
use ble_scenario::wording::counted;
use ble_study::results::Study;

use super::common;

/// What a study asks, if all its points ask the same.
pub(crate) fn question(study: &Study) -> Option<Question> {
    common(study.points.iter().map(|result| result.point.setup.question()))
}

/// Whether every point asks this.
pub(crate) fn asks(study: &Study, what: Question) -> bool {
    question(study) == Some(what)
}

/// The words that depend on what a run ends with.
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

    const DELIVERY: Self = Self {
        latency: "time to the last node",
        process: "delivery",
        met: "complete",
        unmet: "runs that miss a node",
        unmet_mark: "miss a node",
        unmet_runs: "runs that miss a node",
    };

    pub(crate) fn of(study: &Study) -> Self {
        question(study).map_or(Self::DISCOVERY, Self::of_question)
    }

    pub(crate) fn of_question(question: Question) -> Self {
        match question {
            Question::Connection => Self::CONNECTION,
            Question::Site => Self::SITE,
            Question::Delivery => Self::DELIVERY,
            Question::Target | Question::Inventory | Question::Pairs => Self::DISCOVERY,
        }
    }
}

/// What the shares in `found` are of.
pub(crate) fn sought(study: &Study) -> &'static str {
    match common(study.points.iter().map(|result| result.point.setup.measures_pairs())) {
        _ if asks(study, Question::Delivery) => "nodes",
        Some(true) => "pairs",
        Some(false) => "devices",
        None => "devices or pairs",
    }
}

/// What those are, once they count.
pub(crate) fn found(study: &Study) -> &'static str {
    if asks(study, Question::Delivery) { "reached" } else { "found" }
}

/// How many of those a point has.
pub(crate) fn sought_count(setup: &Setup) -> u64 {
    match setup.question() {
        Question::Pairs => setup.pairs(),
        Question::Delivery => setup.recipients().count() as u64,
        _ => setup.device_count(),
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
    if setup.delivers() {
        let names = places.map(of_nodes);
        return if setup.carriers().count() > 1 { names.collect() } else { Vec::new() };
    }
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
