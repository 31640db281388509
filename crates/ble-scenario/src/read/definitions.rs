//! The scenario's tables of presets, radios and batteries.

use std::collections::HashMap;

use ble_phy::{Charge, RadioModel};

use super::Reader;
use crate::diagnostic::{Fault, shown};
use crate::limits;
use crate::quantity::parse_charge;
use crate::syntax::{Kind, Node};
use crate::value::Value;

/// By their names in lower case.
#[derive(Default)]
pub(crate) struct Definitions<'a> {
    pub(super) presets: HashMap<String, &'a Node>,
    pub(super) device_presets: HashMap<String, &'a Node>,
    pub(super) connect_presets: HashMap<String, &'a Node>,
    pub(super) mesh_presets: HashMap<String, &'a Node>,
    pub(super) radios: HashMap<String, RadioModel>,
    pub(super) batteries: HashMap<String, Charge>,
}

impl<'a> Definitions<'a> {
    /// They hold no variable, so they are checked once for all points.
    pub(crate) fn of(root: &'a Node) -> Result<Self, Fault> {
        let reader = Reader::without_variables();
        Ok(Self {
            presets: table(root, "presets", |node| {
                reader.check_scanner_preset(node).map(|()| node)
            })?,
            device_presets: table(root, "device_presets", |node| {
                reader.check_device_preset(node).map(|()| node)
            })?,
            connect_presets: table(root, "connect_presets", |node| {
                reader.check_connect_preset(node).map(|()| node)
            })?,
            mesh_presets: table(root, "mesh_presets", |node| {
                reader.check_mesh_preset(node).map(|()| node)
            })?,
            radios: table(root, "radios", |node| reader.currents(node))?,
            batteries: table(root, "batteries", |node| reader.quantity(node, parse_charge))?,
        })
    }
}

fn table<'a, T>(
    root: &'a Node,
    name: &str,
    read: impl Fn(&'a Node) -> Result<T, Fault>,
) -> Result<HashMap<String, T>, Fault> {
    let mut all = HashMap::new();
    let Some(node) = root.given(name) else { return Ok(all) };
    let Kind::Map(entries) = &node.kind else {
        let fix = "write it like {\"a name\": (…)}; `ble-des check` shows an example";
        return Err(node.span.fault(format!("`{name}` maps names to values"), fix));
    };
    if entries.len() > limits::DEFINITIONS {
        let cause = format!("past the limit of {} {name}", limits::DEFINITIONS);
        return Err(node.span.fault(cause, "list fewer"));
    }
    for entry in entries {
        // A resolved scenario respells anything else, and could then no longer find it.
        let as_value = Node { span: entry.name_span, kind: Kind::Text(entry.name.clone()) };
        let is_plain = matches!(Value::of(&as_value), Value::Text(text) if text.eq_ignore_ascii_case(&entry.name));
        if !is_plain || as_value.variable().is_some() {
            let cause =
                format!("{} would be read as a value, so it cannot be a name", shown(&entry.name));
            return Err(entry.name_span.fault(cause, "write one such as \"gateway\""));
        }
        if all.insert(entry.name.to_ascii_lowercase(), read(&entry.value)?).is_some() {
            return Err(entry.name_span.repeated(&entry.name));
        }
    }
    Ok(all)
}
