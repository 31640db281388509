//! The scenario's own fields.

use ble_des_core::{Duration, Seed};
use ble_gap::params::{AuxScan, Latency, ScanKind, Scanner, Setup, Until};

use super::Reader;
use super::basic::above_zero;
use super::scanner::{Devices, ScannerEntry};
use crate::diagnostic::{Fault, Span};
use crate::quantity::spelled;
use crate::syntax::Node;
use crate::{Point, limits};

pub(crate) const SCENARIO_FIELDS: [&str; 18] = [
    "version",
    "name",
    "seed",
    "runs",
    "horizon",
    "latency",
    "until",
    "deadlines",
    "sweep",
    "skip_impossible",
    "path_loss",
    "scanners",
    "target",
    "crowd",
    "presets",
    "device_presets",
    "radios",
    "batteries",
];
pub(crate) const DEFAULT_SEED: Seed = Seed(1);
pub(crate) const DEFAULT_RUNS: u64 = 100_000;

pub(super) fn too_many_devices(span: Span) -> Fault {
    span.fault(
        format!("the crowd is past the limit of {} devices", limits::DEVICES),
        "use smaller counts",
    )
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

    /// The scanners of a list, each as often as its `count` says, and where each entry stands.
    fn listed_scanners(
        &self,
        list: &'a Node,
        devices: Devices,
    ) -> Result<(Vec<Scanner>, Vec<ScannerEntry<'a>>), Fault> {
        let mut scanners = Vec::new();
        let entries = self.list(list, ("scanners", limits::SCANNERS), |node| {
            let (settings, count) = self.scanners(node, devices)?;
            let first = scanners.len();
            if first + count > limits::SCANNERS {
                let cause = format!("past the limit of {} scanners", limits::SCANNERS);
                return Err(node.span.fault(cause, "use smaller counts"));
            }
            scanners.extend(std::iter::repeat_n(settings, count));
            Ok((count > 0).then_some(ScannerEntry { node, first }))
        })?;
        Ok((scanners, entries.into_iter().flatten().collect()))
    }

    /// The point at which the variables now stand, without their values.
    pub(crate) fn point(&self, root: &'a Node) -> Result<Point, Fault> {
        let record = self.record(root, "a scenario", &SCENARIO_FIELDS)?;
        let listed = record.required("scanners", "[(preset: \"android-13-balanced\")]")?;
        let among = |devices| self.listed_scanners(listed, devices);
        let (scanners, entries) = among(Devices::Unplaced)?;
        let first = scanners
            .first()
            .ok_or_else(|| listed.span.fault("there is no scanner", "list at least one"))?;
        let scan = scanners
            .iter()
            .map(|scanner| scanner.kind)
            .find(|kind| *kind == ScanKind::Active)
            .unwrap_or_default();
        let target = self.target(record.required("target", "(adv_interval: \"100ms\")")?, scan)?;
        let defaults = Setup::new(first.clone(), target);
        let mut setup = Setup { scanners, ..defaults };

        record.update(&mut setup.crowd, "crowd", |node| {
            self.list(node, ("crowd", limits::DEVICES as usize), |group| self.group(group, scan))
        })?;
        if setup.neighbours() > limits::DEVICES {
            return Err(too_many_devices(record.place(&["crowd"])));
        }
        let path_loss = record.optional("path_loss", |node| self.path_loss(node))?;
        if setup.is_placed() {
            setup.scanners = among(Devices::Placed)?.0;
            setup.path_loss = path_loss.unwrap_or_default();
        }
        if !setup.has_extended() {
            // So that it cannot set two keys of saved work apart.
            setup.scanners.iter_mut().for_each(|scanner| scanner.aux = AuxScan::default());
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
            ("Horizon", Until::Horizon),
        ];
        record.update(&mut setup.until, "until", |node| self.choice(node, "until", &ends))?;
        if setup.latency == Latency::EventToEvent && setup.until != Until::Target {
            return Err(record.place(&["latency"]).impossible(
                "`EventToEvent` works only with `until: Target`",
                "leave `latency` out, or `until`",
            ));
        }

        let mut point = Point {
            vars: Vec::new(),
            setup,
            deadlines: Vec::new(),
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
        let last = point.deadlines.iter().copied().max().unwrap_or_default();
        if record.get("horizon")?.is_none() {
            point.setup.horizon = point.setup.horizon.max(last);
        }
        if let Some(warning) = short_horizon(&point.setup, last) {
            record.warn("deadlines", || warning);
        }
        self.note_effects(root, &point.setup, &entries);
        self.warn_of_deafness(root, &point.setup, &entries);
        Ok(point)
    }
}
