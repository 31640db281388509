//! The scenario's own fields.

use ble_des_core::{Duration, Seed};
use ble_gap::params::{Latency, Setup, Until};

use super::basic::above_zero;
use super::{Reader, Record, connect, mesh};
use crate::diagnostic::Fault;
use crate::quantity::spelled;
use crate::syntax::Node;
use crate::{Point, limits};

pub(crate) const SCENARIO_FIELDS: [&str; 22] = [
    "version",
    "name",
    "seed",
    "runs",
    "horizon",
    "latency",
    "until",
    "deadlines",
    "quantiles",
    "sweep",
    "skip_impossible",
    "path_loss",
    "scanners",
    "target",
    "crowd",
    "nodes",
    "presets",
    "device_presets",
    "connect_presets",
    "mesh_presets",
    "radios",
    "batteries",
];
pub(crate) const DEFAULT_SEED: Seed = Seed(1);
pub(crate) const DEFAULT_RUNS: u64 = 100_000;

/// What a run waits for must be there, and must be possible.
fn check_until(scenario: &Record<'_, '_>, setup: &Setup) -> Result<(), Fault> {
    let place = scenario.place(&["until", "nodes"]);
    let until = setup.until;
    if matches!(until, Until::Target | Until::AllScanners) && !setup.has_target() {
        return Err(place.impossible(
            format!("`until: {until:?}` needs a `target`"),
            "add one, or write `until: AllPairs` for nodes that find each other",
        ));
    }
    if until == Until::All && matches!(&setup.scanners[..], [only] if only.shares.is_some()) {
        return Err(place.impossible(
            "`until: All` waits for every advertiser, and the only scanner cannot discover its own",
            "add a scanner, or leave that node's `advertiser` out",
        ));
    }
    if !setup.measures_pairs() {
        return Ok(());
    }
    match setup.pairs() {
        0 if setup.nodes.is_empty() => Err(place.impossible(
            "`until: AllPairs` needs `nodes`",
            "add them, or write `until: All` for an inventory of the target and the crowd",
        )),
        0 => Err(place.impossible(
            "there is no pair to measure: no node scans while another advertises",
            "add nodes; or measure a `target`, or with `until: All`, the crowd",
        )),
        pairs if pairs > limits::PAIRS => Err(place.fault(
            format!("{pairs} ordered pairs of nodes are past the limit of {}", limits::PAIRS),
            "use fewer nodes, or put those that only interfere in the `crowd`",
        )),
        _ => Ok(()),
    }
}

/// A warning, if runs stop too soon to say anything of the `last` deadline.
fn short_horizon(setup: &Setup, last: Duration) -> Option<String> {
    let [deadline, horizon] = [last, setup.horizon].map(|time| move || spelled(time));
    if last > setup.horizon {
        return Some(format!(
            "the deadline of {} lies past the horizon of {}, where runs stop: lengthen `horizon`, or leave it out.",
            deadline(),
            horizon()
        ));
    }
    (last == setup.horizon && setup.until == Until::Horizon).then(|| {
        format!("runs last {}, so no gap can outlast that deadline: give a `horizon` many times as long.", horizon())
    })
}

impl<'a> Reader<'a> {
    /// Refuses a newer format first, since its fields may be unknown here.
    pub(crate) fn check_version(&self, root: &Node) -> Result<(), Fault> {
        let Some(node) = root.given("version") else {
            return Ok(());
        };
        match self.whole(node, "version", 1..=u64::MAX)? {
            ..=limits::VERSION => Ok(()),
            newer => Err(node.span.fault(
                format!(
                    "this scenario is of version {newer}, and this ble-des reads up to version {}",
                    limits::VERSION
                ),
                "install a newer ble-des",
            )),
        }
    }

    /// Whether the scenario asks for its impossible points to be left out.
    pub(crate) fn skips_impossible(&self, root: &Node) -> Result<bool, Fault> {
        let node = root.given("skip_impossible");
        node.map_or(Ok(false), |node| {
            self.choice(node, "skip_impossible", &[("true", true), ("false", false)])
        })
    }

    fn quantile(&self, node: &Node) -> Result<f64, Fault> {
        match self.share(node, "quantiles", "a list of shares") {
            Ok(0.0 | 1.0) => Err(node.span.fault(
                "a quantile lies above 0 and below 1",
                "write one such as 0.999 or \"99.9%\"; the results always have the longest latency",
            )),
            share => share,
        }
    }

    /// The point at which the variables now stand, without their values.
    pub(crate) fn point(&self, root: &'a Node) -> Result<Point, Fault> {
        let record = self.record(root, "a scenario", &SCENARIO_FIELDS)?;
        let (mut setup, entries) = self.radios(&record)?;
        let path_loss = record.optional("path_loss", |node| self.path_loss(node))?;
        if setup.is_placed() {
            setup.path_loss = path_loss.unwrap_or_default();
        }
        record.update(&mut setup.horizon, "horizon", |node| {
            above_zero(self.long_duration(node)?, node, "horizon")
        })?;
        let latencies =
            [("Encounter", Latency::Encounter), ("EventToEvent", Latency::EventToEvent)];
        record.update(&mut setup.latency, "latency", |node| {
            self.choice(node, "latency", &latencies)
        })?;
        let ends = [
            ("Target", Until::Target),
            ("All", Until::All),
            ("AllScanners", Until::AllScanners),
            ("AllPairs", Until::AllPairs),
            ("Connected", Until::Connected),
            ("Delivered", Until::Delivered),
            ("Horizon", Until::Horizon),
        ];
        if !setup.has_target() {
            setup.until = if setup.has_mesh() { Until::Delivered } else { Until::AllPairs };
        }
        record.update(&mut setup.until, "until", |node| self.choice(node, "until", &ends))?;
        connect::check_until(&record, &setup)?;
        mesh::check_until(&record, &setup)?;
        if setup.latency == Latency::EventToEvent && setup.until != Until::Target {
            return Err(record.place(&["latency"]).impossible(
                "`EventToEvent` works only with `until: Target`",
                if setup.connects() || setup.delivers() {
                    "leave `latency` out"
                } else if setup.has_target() {
                    "leave `latency` out, or `until`"
                } else {
                    "leave `latency` out, or add a `target`"
                },
            ));
        }
        check_until(&record, &setup)?;

        let mut point = Point {
            vars: Vec::new(),
            scanner_entries: entries.listed.clone(),
            setup,
            deadlines: Vec::new(),
            quantiles: Vec::new(),
            seed: DEFAULT_SEED,
            runs: DEFAULT_RUNS,
        };
        record.update(&mut point.seed, "seed", |node| {
            self.whole(node, "seed", 0..=u64::MAX).map(Seed)
        })?;
        record
            .update(&mut point.runs, "runs", |node| self.whole(node, "runs", 1..=limits::RUNS))?;
        record.update(&mut point.deadlines, "deadlines", |node| {
            self.list(node, ("deadlines", limits::DEADLINES), |item| self.long_duration(item))
        })?;
        record.update(&mut point.quantiles, "quantiles", |node| {
            self.list(node, ("quantiles", limits::QUANTILES), |item| self.quantile(item))
        })?;
        let last = point.deadlines.iter().copied().max().unwrap_or_default();
        if record.get("horizon")?.is_none() {
            point.setup.horizon = point.setup.horizon.max(last);
        }
        // A site's answer is the share found by a deadline, so it has one that its runs reach.
        let horizon = point.setup.horizon;
        if point.setup.is_site() && point.deadlines.iter().all(|deadline| *deadline > horizon) {
            point.deadlines.push(horizon);
        }
        if let Some(warning) = short_horizon(&point.setup, last) {
            record.warn("deadlines", || warning);
        }
        if let Some(warning) = connect::lucky_start(&point.setup) {
            record.warn("until", || warning);
        }
        if let Some(warning) = mesh::backlog(&point.setup) {
            record.warn("nodes", || warning);
        }
        self.warn_of_no_relays(root, &point.setup, &entries);
        self.note_effects(root, &point.setup, &entries);
        self.warn_of_deafness(root, &point.setup, &entries);
        Ok(point)
    }
}
