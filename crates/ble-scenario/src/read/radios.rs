//! All the radios of a scenario: its scanners, its target, its crowd and its nodes.

use ble_gap::params::{Advertiser, AuxScan, Connectable, Presence, ScanKind, Setup};

use super::node::Radios;
use super::scanner::{Devices, ScannerEntry};
use super::{Reader, Record};
use crate::diagnostic::{Fault, Span};
use crate::limits;
use crate::syntax::Node;
use crate::value::keyword;

/// Where the radios of a setup are written.
pub(super) struct Entries<'a> {
    /// Each entry that gives any scanner.
    pub(super) scanners: Vec<ScannerEntry<'a>>,
    /// For each scanner that is no node's, the place of its entry in `scanners`.
    pub(super) listed: Vec<usize>,
    /// One for each group of its crowd.
    pub(super) crowd: Vec<&'a Node>,
}

pub(super) fn too_many_devices(span: Span) -> Fault {
    span.fault(
        format!("the crowd is past the limit of {} devices", limits::DEVICES),
        "use smaller counts",
    )
}

impl<'a> Reader<'a> {
    /// A setup with the scenario's radios, and defaults for the rest.
    pub(super) fn radios(&self, scenario: &Record<'_, 'a>) -> Result<(Setup, Entries<'a>), Fault> {
        let nodes = scenario.optional("nodes", |list| {
            self.list(list, ("groups of nodes", limits::NODE_GROUPS), Ok)
        })?;
        let nodes = nodes.unwrap_or_default();
        let listed = match nodes[..] {
            [] => Some(scenario.required("scanners", "[(preset: \"android-13-balanced\")]")?),
            _ => scenario.get("scanners")?,
        };
        let mut radios = self.listed_scanners(listed, Devices::Unplaced)?;
        let mut of_nodes = Vec::new();
        for node in &nodes {
            of_nodes.extend(self.scanner_of_nodes(node)?);
        }
        let all = || radios.scanners.iter().chain(&of_nodes);
        let is_scanned = all().any(|scanner| scanner.kind == ScanKind::Active);
        let scan = if is_scanned { ScanKind::Active } else { ScanKind::Passive };
        let is_connected = all().any(|scanner| scanner.connect.is_some());
        let connectable = if is_connected { Connectable::Yes } else { Connectable::No };
        if let Some(list) = listed.filter(|_| radios.scanners.is_empty() && nodes.is_empty()) {
            return Err(match list.items() {
                [] => list.span.fault("there is no scanner", "list at least one"),
                _ => list.span.impossible("there is no scanner", "give one a `count` above 0"),
            });
        }

        let target = scenario.get("target")?;
        if target.is_none() && nodes.is_empty() {
            check_inventory(scenario)?;
        }
        let target = target.map(|node| self.target(node, scan, connectable)).transpose()?;
        let crowd = scenario.optional("crowd", |list| {
            self.list(list, ("crowd", limits::DEVICES as usize), |it| {
                Ok((it, self.group(it, scan)?))
            })
        })?;
        (radios.crowd_entries, radios.crowd) = crowd.into_iter().flatten().unzip();
        let plain_groups = radios.crowd.len();
        if radios.crowd.iter().map(|group| u64::from(group.count)).sum::<u64>() > limits::DEVICES {
            return Err(too_many_devices(scenario.place(&["crowd"])));
        }
        nodes
            .iter()
            .try_for_each(|it| self.add_nodes(it, (scan, Devices::Unplaced), &mut radios))?;

        // A place anywhere changes the defaults of every scanner, so they are read again.
        let mut devices = target.iter().chain(radios.crowd.iter().map(|group| &group.advertiser));
        if devices.any(|device| device.place.is_some()) {
            radios.crowd.truncate(plain_groups);
            radios.crowd_entries.truncate(plain_groups);
            let Radios { crowd, crowd_entries, .. } = radios;
            radios =
                Radios { crowd, crowd_entries, ..self.listed_scanners(listed, Devices::Placed)? };
            nodes
                .iter()
                .try_for_each(|it| self.add_nodes(it, (scan, Devices::Placed), &mut radios))?;
        }
        assemble(radios, target, scenario.place(&["nodes", "crowd"]))
    }

    /// The scanners of a list, each as often as its `count` says.
    fn listed_scanners(
        &self,
        list: Option<&'a Node>,
        devices: Devices,
    ) -> Result<Radios<'a>, Fault> {
        let mut radios = Radios::default();
        let Some(list) = list else { return Ok(radios) };
        let counts = self.list(list, ("scanners", limits::SCANNERS), |node| {
            let scanners = self.scanners(node, devices)?;
            let count = scanners.len();
            let first = radios.scanners.len();
            if first + count > limits::SCANNERS {
                let cause = format!("past the limit of {} scanners", limits::SCANNERS);
                return Err(node.span.fault(cause, "use smaller counts"));
            }
            radios.scanners.extend(scanners);
            radios.scanner_entries.extend((count > 0).then_some(ScannerEntry { node, first }));
            Ok(count)
        })?;
        let each = counts.into_iter().enumerate();
        radios.listed = each.flat_map(|(entry, count)| std::iter::repeat_n(entry, count)).collect();
        Ok(radios)
    }
}

/// With no nodes, only an inventory of a crowd can do without a target.
fn check_inventory(scenario: &Record<'_, '_>) -> Result<(), Fault> {
    let is_inventory = scenario.get("until")?.and_then(Node::text).and_then(keyword) == Some("All");
    let mut fault = scenario.lacks("target", "(adv_interval: \"100ms\")");
    match (is_inventory, scenario.get("crowd")?) {
        (true, Some(_)) => return Ok(()),
        (true, None) => fault.fix += ", or a `crowd` to take an inventory of",
        (false, Some(_)) => fault.fix += "; or write `until: All`, for an inventory of the crowd",
        (false, None) => {}
    }
    Err(fault)
}

/// Only a scenario with no target can lack an advertiser by now, and one with `nodes` a scanner.
fn assemble(
    radios: Radios<'_>,
    target: Option<Advertiser>,
    groups_span: Span,
) -> Result<(Setup, Entries<'_>), Fault> {
    let Radios {
        scanners,
        scanner_entries,
        listed,
        crowd,
        crowd_entries,
        nodes: groups,
        to_settle,
    } = radios;
    let first = scanners.first().cloned().ok_or_else(|| {
        groups_span.impossible("nothing scans", "give a node a `scanner`, or add `scanners`")
    })?;
    let presence = if target.is_some() { Presence::Present } else { Presence::Absent };
    let of_nodes = groups.iter().filter_map(|group| crowd.get(group.advertisers?.group));
    let any = of_nodes.chain(&crowd).find(|group| group.count > 0);
    let target = target.or_else(|| Some(any?.advertiser.clone())).ok_or_else(|| {
        let fix = match groups[..] {
            [] => "give the `crowd` a device, or add a `target`",
            _ => "give a node an `advertiser`, or add a `target`",
        };
        groups_span.impossible("nothing advertises", fix)
    })?;
    let mut setup = Setup { scanners, presence, crowd, nodes: groups, ..Setup::new(first, target) };
    let settling_time = setup.settling_time();
    to_settle.into_iter().for_each(|place| setup.nodes[place].warm_up = settling_time);
    if !setup.has_extended() {
        // So that it cannot set two keys of saved work apart.
        setup.scanners.iter_mut().for_each(|scanner| scanner.aux = AuxScan::default());
    }
    Ok((setup, Entries { scanners: scanner_entries, listed, crowd: crowd_entries }))
}
