//! Presets, radios and batteries that a scenario defines itself. A resolved scenario defines all that it
//! names, so that a later correction of a preset cannot change it.

use std::collections::HashSet;

use ble_phy::{Current, Dbm, RadioModel};

use crate::catalogue::{
    NamedRadio, Preset, batteries, device_presets, initiator_presets, mesh_presets, presets, radios,
};
use crate::diagnostic::{Fault, Span};
use crate::quantity::spelled;
use crate::syntax::{self, Kind, Node};
use crate::value::quoted;
use crate::wording::plain;

/// What the built-in names stand for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Edition {
    /// The values of `ble-des presets`.
    #[default]
    Current,
    /// Those with which shards of version 1 were made.
    Version1,
}

/// The fields of a scenario that define names.
pub(crate) const TABLES: [&str; 6] =
    ["presets", "device_presets", "connect_presets", "mesh_presets", "radios", "batteries"];

/// Adds to the scenario's tables each built-in entry that it names and does not define.
pub(crate) fn pin(root: &mut Node, edition: Edition) -> Result<(), Fault> {
    let mut named = HashSet::new();
    for field in root.fields().iter().filter(|field| field.name != "name") {
        field.value.any(&mut |node| {
            named.extend(node.text().map(str::to_ascii_lowercase));
            false
        });
    }
    // Some stacks have a preset of each kind, under one name.
    let connects = root.any(&mut |node| node.field("connect").is_some());
    let floods = root.field("nodes").is_some() && root.any(&mut |it| it.field("mesh").is_some());
    let is_used = |table: &str| match table {
        "connect_presets" => connects,
        "mesh_presets" => floods,
        _ => true,
    };
    let built_in = match edition {
        Edition::Current => syntax::parse(&current(&named), 0)?,
        Edition::Version1 => syntax::parse(include_str!("../data/v1.ron"), 0)?,
    };
    for table in built_in.fields().iter().filter(|it| is_used(&it.name)) {
        for entry in table
            .value
            .fields()
            .iter()
            .filter(|entry| named.contains(&entry.name.to_ascii_lowercase()))
        {
            let own = root.entry(&table.name, || Kind::Map(Vec::new()));
            let Some(own) = own.filter(|own| own.definition(&entry.name).is_none()) else {
                continue;
            };
            if let Some(slot) = own.entry(&entry.name, || Kind::List(Vec::new())) {
                *slot = entry.value.clone();
                slot.move_to(Span::default());
            }
        }
    }
    Ok(())
}

/// Only those that are `named`, since the rest would be parsed for nothing.
fn current(named: &HashSet<String>) -> String {
    let is_named = |name: &str| named.contains(&name.to_ascii_lowercase());
    let presets: String = presets().iter().filter(|it| is_named(&it.name)).map(preset).collect();
    let radios: String = radios().iter().filter(|it| is_named(&it.name)).map(radio).collect();
    let entry =
        |name: &str, fields: &str| is_named(name).then(|| format!("{}: ({fields}),", quoted(name)));
    let devices: String =
        device_presets().iter().filter_map(|it| entry(&it.name, &it.fields)).collect();
    let initiators: String =
        initiator_presets().iter().filter_map(|it| entry(&it.name, &it.fields)).collect();
    let meshes: String =
        mesh_presets().iter().filter_map(|it| entry(&it.name, &it.fields)).collect();
    let cells = batteries().iter().filter(|it| is_named(&it.name));
    let cells: String =
        cells.map(|it| format!(r#"{}: "{}mAh","#, quoted(&it.name), it.milliamp_hours)).collect();
    format!(
        "(presets: {{{presets}}}, device_presets: {{{devices}}}, connect_presets: {{{initiators}}}, mesh_presets: {{{meshes}}}, radios: {{{radios}}}, batteries: {{{cells}}})"
    )
}

fn preset(it: &Preset) -> String {
    let [name, window, interval] =
        [&it.name, &spelled(it.window), &spelled(it.interval)].map(|text| quoted(text));
    let (active, reports, also) = (it.active, it.reports, &it.also);
    format!(
        "{name}: (window: {window}, interval: {interval}, active: {active}, reports: {reports:?}, {also}),"
    )
}

fn radio(named: &NamedRadio) -> String {
    let RadioModel { radio: it, tx_at } = named.model();
    let pair = |(power, current): &(Dbm, Current)| {
        format!(r#"({}, "{}mA")"#, plain(power.0), plain(current.microamps / 1e3))
    };
    let tx_at = tx_at.iter().map(pair).collect::<Vec<_>>().join(", ");
    let [tx, rx] = [it.tx, it.rx].map(|current| plain(current.microamps / 1e3));
    let (sleep, per_event) = (plain(it.sleep.microamps), plain(it.per_event.microcoulombs));
    format!(
        r#"{}: (tx: "{tx}mA", rx: "{rx}mA", sleep: "{sleep}uA", per_event: "{per_event}uC", tx_at: [{tx_at}]),"#,
        quoted(&named.name)
    )
}
