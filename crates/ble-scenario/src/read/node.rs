//! The fields of a group of nodes.

use ble_des_core::{DeviceId, Duration, NodeId, ScannerId};
use ble_gap::params::{CrowdGroup, Host, NodeAdvertisers, NodeGroup, ScanKind, Scanner, Yields};

use super::place::placed;
use super::scanner::{Devices, ScannerEntry};
use super::{GROUP_FIELDS, Reader, Record, SCANNER_FIELDS, mesh};
use crate::diagnostic::Fault;
use crate::limits;
use crate::syntax::Node;

pub(crate) const NODE_FIELDS: [&str; 24] = [
    "count",
    "advertiser",
    "scanner",
    "guard",
    "yields",
    "protocol",
    "parameters",
    "mesh",
    "warm_up",
    "position",
    "distance",
    "radius",
    "area",
    "grid",
    "positions",
    "speed",
    "rssi",
    "tx_power",
    "clock_ppm",
    "radio",
    "battery",
    "other_load",
    "bursts_per_day",
    "scanned_share",
];

/// Those of some fields that a node's role has. The others are the node's own.
pub(crate) fn role_fields(fields: &[&'static str]) -> Vec<&'static str> {
    fields.iter().copied().filter(|field| !NODE_FIELDS.contains(field)).collect()
}

/// The scanners and advertisers of a point, to which each group of nodes adds its own.
#[derive(Default)]
pub(super) struct Radios<'a> {
    pub(super) scanners: Vec<Scanner>,
    pub(super) scanner_entries: Vec<ScannerEntry<'a>>,
    pub(super) listed: Vec<usize>,
    pub(super) crowd: Vec<CrowdGroup>,
    /// Where each group of that crowd is written.
    pub(super) crowd_entries: Vec<&'a Node>,
    pub(super) nodes: Vec<NodeGroup>,
    /// The places of those that are in a mesh and give no `warm_up`, which all the meshes decide.
    pub(super) to_settle: Vec<usize>,
}

impl<'a> Reader<'a> {
    /// The fields of a group of nodes, with the preset of its `mesh` behind them.
    fn node_record(&self, node: &'a Node) -> Result<Record<'_, 'a>, Fault> {
        let record = self.record(node, "a group of nodes", &NODE_FIELDS)?;
        let mesh = record.optional("mesh", |node| self.mesh_record(node))?;
        Ok(record.or_preset(mesh.and_then(|mesh| mesh.preset)))
    }

    /// Where a group's role is written, and its fields, with those of the mesh's preset behind
    /// them. `read` takes those that are written.
    fn role<'r>(
        &'r self,
        group: &Record<'_, 'a>,
        name: &str,
        read: impl FnOnce(&'a Node) -> Result<Record<'r, 'a>, Fault>,
    ) -> Result<Option<(&'a Node, Record<'r, 'a>)>, Fault> {
        let inherited = group.preset.and_then(|preset| preset.given(name));
        Ok(match (group.own(name)?, inherited.zip(group.own("mesh")?)) {
            (Some(written), _) => Some((written, read(written)?.or_preset(inherited))),
            (None, Some((preset, mesh))) => Some((mesh, self.named(mesh, "`mesh`", preset))),
            (None, None) => None,
        })
    }

    /// The scanner of a group of nodes, if it has any. The advertisers must have time for its requests.
    pub(super) fn scanner_of_nodes(&self, node: &'a Node) -> Result<Option<Scanner>, Fault> {
        let record = self.node_record(node)?;
        let scanner = self.node_scanner(&record, Devices::Unplaced)?;
        let is_there = self.node_count(&record)? > 0;
        Ok(scanner.filter(|_| is_there).map(|(_, scanner)| scanner))
    }

    /// Reads a group of nodes, and adds it and its roles to the others.
    pub(super) fn add_nodes(
        &self,
        node: &'a Node,
        (scan, devices): (ScanKind, Devices),
        radios: &mut Radios<'a>,
    ) -> Result<(), Fault> {
        let record = self.node_record(node)?;
        let count = self.node_count(&record)?;
        let first = NodeId(radios.nodes.last().map_or(0, |last| last.first.0 + last.count));
        if first.0 + count > limits::NODES {
            let cause = format!("past the limit of {} nodes", limits::NODES);
            return Err(record.place(&["count"]).fault(cause, "use smaller counts"));
        }
        let host = self.host(&record, first, count)?;
        let advertisers = self.node_advertisers(&record, count, scan, host.as_ref())?;
        let scanner = self.node_scanner(&record, devices)?;
        if let Some(Host::Mesh(_)) = host {
            let advertiser = advertisers.as_ref().map(|(_, group)| &group.advertiser);
            mesh::check_roles(&record, advertiser, scanner.as_ref().map(|(_, it)| it))?;
        }
        if advertisers.is_none() && scanner.is_none() {
            return Err(node.span.fault(
                "a group of nodes needs an `advertiser`, a `scanner` or both",
                "add one, as in advertiser: (adv_interval: \"250ms\")",
            ));
        }

        let yields = [("Span", Yields::Span), ("Window", Yields::Window)];
        let yields = record.optional("yields", |node| self.choice(node, "yields", &yields))?;
        let guard = record.optional("guard", |node| self.duration(node))?;
        let warm_up = record.optional("warm_up", |node| self.warm_up(node, scanner.as_ref()))?;
        let (radio, battery) = self.supply(&record)?;
        let mut group = NodeGroup {
            first,
            count,
            advertisers: None,
            first_scanner: None,
            guard: guard.unwrap_or(NodeGroup::DEFAULT_GUARD),
            yields: yields.unwrap_or_default(),
            clock_ppm: record.optional("clock_ppm", |node| self.clock(node))?.unwrap_or_default(),
            warm_up: warm_up.filter(|_| host.is_some()).unwrap_or_default(),
            host,
            radio,
            battery,
        };
        if let Some((written, advertisers)) = advertisers {
            let earlier = radios.crowd.iter().fold(0, |sum: u32, it| sum.saturating_add(it.count));
            // Device 0 is the target, even if there is none.
            let first = DeviceId(earlier + 1);
            group.advertisers = Some(NodeAdvertisers { group: radios.crowd.len(), first });
            radios.crowd.push(advertisers);
            radios.crowd_entries.push(written);
        }
        if let Some((written, scanner)) = scanner {
            self.visit(u64::from(count) * SCANNER_FIELDS.len() as u64, node.span)?;
            let first = radios.scanners.len();
            group.first_scanner = Some(ScannerId(first as u32));
            let members = (0..).zip(placed(scanner, count, self.strength(&record)?.place));
            radios.scanners.extend(members.map(|(member, scanner)| Scanner {
                shares: group.advertisers.map(|it| DeviceId(it.first.0 + member)),
                ..scanner
            }));
            radios
                .scanner_entries
                .extend((count > 0).then_some(ScannerEntry { node: written, first }));
        }
        if warm_up.is_none() && group.mesh().is_some() {
            radios.to_settle.push(radios.nodes.len());
        }
        radios.nodes.push(group);
        Ok(())
    }

    fn warm_up(&self, node: &Node, scanner: Option<&(&Node, Scanner)>) -> Result<Duration, Fault> {
        let time = self.duration_up_to(node, limits::WARM_UP, "`warm_up`")?;
        if !time.is_zero() && scanner.is_some_and(|(_, scanner)| scanner.connect.is_some()) {
            return Err(node.span.impossible(
                "a node that connects cannot have a `warm_up`, since the target starts at zero",
                "leave `warm_up` out",
            ));
        }
        Ok(time)
    }

    fn node_count(&self, record: &Record<'_, 'a>) -> Result<u32, Fault> {
        Ok(self.members(record, limits::NODES.into())?.unwrap_or(1))
    }

    fn node_advertisers(
        &self,
        node: &Record<'_, 'a>,
        count: u32,
        scan: ScanKind,
        host: Option<&Host>,
    ) -> Result<Option<(&'a Node, CrowdGroup)>, Fault> {
        let read = |it| self.device(it, "a node's advertiser", &role_fields(GROUP_FIELDS));
        let Some((written, record)) = self.role(node, "advertiser", read)? else { return Ok(None) };
        let mut group = self.like_advertisers(&record, node, count, scan)?;
        // The node's currents cover both of its roles.
        group.advertiser.radio = None;
        group.advertiser.battery = None;
        let field = if let Some(Host::Mesh(_)) = host { "mesh" } else { "protocol" };
        for name in ["burst", "messages"] {
            if host.is_some() && record.get(name)?.is_some() {
                return Err(record.place(&[name]).fault(
                    format!("`{name}` cannot stand beside a `{field}`, which says when the node advertises"),
                    format!("leave it out; `{name}: None` turns a preset's off"),
                ));
            }
        }
        Ok(Some((written, group)))
    }

    fn node_scanner(
        &self,
        node: &Record<'_, 'a>,
        devices: Devices,
    ) -> Result<Option<(&'a Node, Scanner)>, Fault> {
        let read = |it| self.record(it, "a node's scanner", &role_fields(&SCANNER_FIELDS));
        let Some((written, record)) = self.role(node, "scanner", read)? else { return Ok(None) };
        let mut scanner = self.scanner(record, node, devices)?;
        scanner.radio = None;
        Ok(Some((written, scanner)))
    }

    /// A group's protocol with its parameters, or its mesh, if it has either.
    fn host(
        &self,
        record: &Record<'_, 'a>,
        first: NodeId,
        count: u32,
    ) -> Result<Option<Host>, Fault> {
        // They may stand beside no protocol, for the other points of a sweep.
        let parameters = record.optional("parameters", |node| self.parameters(node))?;
        let protocol = record.optional("protocol", |node| self.protocol(node))?;
        let Some(mesh) = record.optional("mesh", |node| self.mesh_record(node))? else {
            let parameters = parameters.unwrap_or_default();
            return Ok(protocol.map(|protocol| Host::Custom { protocol, parameters }));
        };
        if protocol.is_some() {
            return Err(mesh.span.fault(
                "`mesh` and `protocol` both say what the node does",
                "keep one of the two",
            ));
        }
        Ok(Some(Host::Mesh(self.mesh(&mesh, first, count, self.place(record)?.as_ref())?)))
    }
}
