//! A radio's currents, by name or spelt out.

use ble_phy::{Charge, Radio};

use super::Reader;
use crate::catalogue::{radio_named, radios};
use crate::diagnostic::{Fault, shown, suggestion};
use crate::quantity::{parse_charge, parse_current};
use crate::syntax::Node;

impl<'a> Reader<'a> {
    pub(super) fn radio(&self, node: &'a Node) -> Result<Radio, Fault> {
        if let Some(name) = node.text() {
            return radio_named(name).map(|named| named.radio()).ok_or_else(|| {
                let fix = suggestion(name, radios().iter().map(|radio| radio.name.as_str()));
                node.span.fault(format!("there is no radio {}", shown(name)), fix)
            });
        }
        let record = self.record(node, "a radio", &["tx", "rx", "sleep", "per_event"])?;
        let current = |name, example| self.quantity(record.required(name, example)?, parse_current);
        let per_event = record.optional("per_event", |node| self.quantity(node, parse_charge))?;
        Ok(Radio {
            tx: current("tx", "\"7.1mA\"")?,
            rx: current("rx", "\"6.5mA\"")?,
            sleep: current("sleep", "\"1.4uA\"")?,
            per_event: per_event.unwrap_or(Charge { microcoulombs: 0.0 }),
        })
    }
}
