//! A group's `mesh`, and what it asks of the rest of a scenario.

use ble_des_core::{Duration, NodeId};
use ble_gap::mesh::{MeshSettings, Message};
use ble_gap::params::{Advertiser, Mesh, Place, Scanner, Setup};

use super::basic::quote;
use super::radios::Entries;
use super::{Reader, Record};
use crate::diagnostic::Fault;
use crate::quantity::spelled;
use crate::syntax::{Kind, Node};
use crate::wording::time;
use crate::{family, limits, spread};

/// Those that only a group can give, those that a preset can give too, and those of a preset alone.
const FIELDS: [&str; 12] = [
    "preset",
    "relays",
    "events",
    "relay_events",
    "delay",
    "ttl",
    "queue",
    "cache",
    "every",
    "advertiser",
    "scanner",
    "guard",
];
pub(crate) const MESH_FIELDS: &[&str] = FIELDS.split_at(FIELDS.len() - 3).0;
const PRESET_FIELDS: &[&str] = FIELDS.split_at(2).1;
const EXAMPLE: &str = r#"nodes: [(area: ("60m", "40m"), grid: (6, 4), mesh: "zephyr")]"#;

impl<'a> Reader<'a> {
    /// The fields of a `mesh`, which may be just a preset's name.
    pub(super) fn mesh_record(&self, node: &'a Node) -> Result<Record<'_, 'a>, Fault> {
        if node.text().is_some() {
            return Ok(self.named(node, "`mesh`", self.mesh_preset(node)?));
        }
        let mut record = self.record(node, "`mesh`", MESH_FIELDS)?;
        record.preset = record.optional("preset", |node| self.mesh_preset(node))?;
        Ok(record)
    }

    fn mesh_preset(&self, node: &Node) -> Result<&'a Node, Fault> {
        let name = node.text().unwrap_or_default();
        self.definitions.mesh_presets.get(&name.to_ascii_lowercase()).copied().ok_or_else(|| {
            let cause = format!("there is no preset {} for `mesh`", quote(node));
            node.span.fault(cause, family::of_mesh(name))
        })
    }

    /// An entry of the scenario's `mesh_presets`.
    pub(super) fn check_mesh_preset(&self, node: &'a Node) -> Result<(), Fault> {
        let record = self.record(node, "a preset for `mesh`", PRESET_FIELDS)?;
        record.optional("advertiser", |node| self.check_device_preset(node))?;
        record.optional("scanner", |node| self.check_scanner_preset(node))?;
        record.optional("guard", |node| self.duration(node))?;
        self.mesh_settings(&record).map(drop)
    }

    /// The mesh of so many nodes at a place, of which this is the first.
    pub(super) fn mesh(
        &self,
        record: &Record<'_, 'a>,
        first: NodeId,
        count: u32,
        place: Option<&Place>,
    ) -> Result<Mesh, Fault> {
        let relays = record.optional("relays", |node| {
            let chosen = self.whole(node, "relays", 0..=limits::NODES.into())?;
            if chosen > count.into() {
                let cause = format!("`relays` is {chosen}, and the group has only {count} nodes");
                return Err(node.span.impossible(cause, "leave it out if all are to relay"));
            }
            self.visit(count.into(), node.span)?;
            let members = spread::evenly(chosen as u32, count, place).into_iter();
            Ok(members.map(|member| NodeId(first.0 + member)).collect())
        })?;
        Ok(Mesh { settings: self.mesh_settings(record)?, relays })
    }

    fn mesh_settings(&self, record: &Record<'_, 'a>) -> Result<MeshSettings, Fault> {
        let number = |name: &str, most: u64, usual: u32| {
            let given = record.optional(name, |node| self.whole(node, name, 0..=most))?;
            Ok::<_, Fault>(given.map_or(usual, |number| number as u32))
        };
        let usual = Mesh::USUAL;
        let events = number("events", limits::MESH_EVENTS, usual.events)?;
        let delay = record.optional("delay", |node| match node.kind {
            Kind::Record(..) => self.ends(node, |end| self.duration(end)),
            _ => self.duration(node).map(|time| (time, time)),
        })?;
        let (shortest_delay, longest_delay) = delay.unwrap_or_default();
        let every = record.optional("every", |node| self.background_period(node))?;
        if every.is_some() && events == 0 {
            return Err(record.place(&["every"]).impossible(
                "with `events: 0`, a node can send no messages of its own",
                "leave `every` out, or give `events`",
            ));
        }
        Ok(MeshSettings {
            events,
            relay_events: number("relay_events", limits::MESH_EVENTS, events)?,
            shortest_delay,
            longest_delay,
            ttl: number("ttl", limits::TTL, usual.ttl.into())? as u8,
            queue: number("queue", MeshSettings::LONGEST_QUEUE.into(), usual.queue)?,
            cache: number("cache", limits::CACHE, usual.cache)?,
            every,
        })
    }

    /// Warns of a device preset of a mesh's packets, where a whole mesh may have been meant.
    pub(super) fn warn_of_no_relays(&self, root: &'a Node, setup: &Setup, entries: &Entries<'a>) {
        if setup.scanners.len() == 1 || setup.has_mesh() {
            return;
        }
        for device in root.field("target").into_iter().chain(entries.crowd.iter().copied()) {
            let Some(written) = self.value_of(device).field("preset") else { continue };
            let name = self.value_of(written).text().unwrap_or_default().to_ascii_lowercase();
            if name.split('-').next() == Some("mesh") {
                self.warn(written.span, "preset", || {
                    format!("the device preset {name:?} has no relays, so each scanner must hear the device itself. For a network that relays, write {EXAMPLE}.")
                });
            }
        }
    }

    fn background_period(&self, node: &Node) -> Result<Duration, Fault> {
        let period = self.duration(node)?;
        if period < limits::SHORTEST_MESH_PERIOD {
            let least = spelled(limits::SHORTEST_MESH_PERIOD);
            return Err(node.span.impossible(
                format!("past the limit on a mesh's `every`, at least {least}"),
                "write a longer time, or `None` for no background traffic",
            ));
        }
        Ok(period)
    }
}

/// A `group` with a mesh needs an advertiser that can hold its messages, and a steady scanner.
pub(super) fn check_roles(
    group: &Record<'_, '_>,
    advertiser: Option<&Advertiser>,
    scanner: Option<&Scanner>,
) -> Result<(), Fault> {
    let Some((advertiser, scanner)) = advertiser.zip(scanner) else {
        return Err(group.place(&["mesh"]).fault(
            "a node of a `mesh` needs both an `advertiser` and a `scanner`",
            "add them, or name a preset that brings them, as in mesh: (preset: \"zephyr\", ttl: 5)",
        ));
    };
    if advertiser.extended.is_some() {
        return Err(group.place(&["advertiser", "mesh"]).impossible(
            "a `mesh` on `extended` advertising is not modelled",
            "leave `extended` out: a mesh floods in legacy PDUs",
        ));
    }
    if advertiser.payload_bytes() < Message::BYTES {
        return Err(group.place(&["advertiser", "mesh"]).impossible(
            format!("a mesh's message does not fit in {} bytes", advertiser.payload_bytes()),
            format!("write a `payload` of {} to 31; a real one has 16 or more", Message::BYTES),
        ));
    }
    if scanner.connect.is_some() {
        return Err(group.place(&["scanner"]).impossible(
            "a node of a `mesh` scans steadily, and never connects",
            "give `connect` to one of the `scanners`",
        ));
    }
    Ok(())
}

/// `until: Delivered` needs a node that can send the message, and another that can hear it.
pub(super) fn check_until(scenario: &Record<'_, '_>, setup: &Setup) -> Result<(), Fault> {
    let place = scenario.place(&["until", "nodes"]);
    if !setup.delivers() {
        return Ok(());
    }
    let Some(origin) = setup.origin() else {
        return Err(place.impossible(
            "`until: Delivered` needs `nodes` with a `mesh`, or with a `protocol`",
            format!("add them, as in {EXAMPLE}"),
        ));
    };
    let is_mute = setup.nodes[origin.group].mesh().is_some_and(|it| it.settings.events == 0);
    if origin.device.is_none() || is_mute {
        return Err(place.impossible(
            format!("{} is to send the message, and cannot", origin.id),
            if is_mute { "give its `mesh` 1 or more `events`" } else { "give it an `advertiser`" },
        ));
    }
    match setup.recipients().next() {
        Some(_) => Ok(()),
        None => Err(place.impossible(
            format!("{} sends the message, and there is no other node for it", origin.id),
            "give a `count` of 2 or more, or a `grid`",
        )),
    }
}

/// A warning, if some nodes' own background traffic is more than they can send.
pub(super) fn backlog(setup: &Setup) -> Option<String> {
    setup.meshes().find_map(|(group, mesh)| {
        let every = mesh.settings.every?;
        let sending = setup.sending_time(group, mesh.settings.events);
        (every.as_secs_f64() <= sending).then(|| {
            format!(
                "a message of their own takes these nodes about {}, and they have one every {}. Their queues grow without end, so the figures depend on the `warm_up`.",
                time(sending, 2),
                spelled(every)
            )
        })
    })
}
