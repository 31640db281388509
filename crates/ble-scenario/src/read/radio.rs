//! A radio's currents and a battery's charge, by name or spelt out.

use ble_phy::{Charge, Radio};

use super::{Reader, Record};
use crate::diagnostic::{Fault, shown};
use crate::family;
use crate::quantity::{parse_charge, parse_current};
use crate::syntax::Node;

impl<'a> Reader<'a> {
    /// A device's `radio` and `battery`.
    pub(super) fn supply(
        &self,
        device: &Record<'_, 'a>,
    ) -> Result<(Option<Radio>, Option<Charge>), Fault> {
        let radio = device.optional("radio", |node| self.radio(node))?;
        let battery = device.optional("battery", |node| self.battery(node))?;
        if battery.is_some() && radio.is_none() {
            return Err(device.place(&["battery"]).fault(
                "a battery needs a `radio` to draw on it",
                "add one, as in radio: \"nrf52832\"",
            ));
        }
        Ok((radio, battery))
    }

    pub(super) fn radio(&self, node: &'a Node) -> Result<Radio, Fault> {
        let Some(name) = node.text() else { return self.currents(node) };
        let radio = self.definitions.radios.get(&name.to_ascii_lowercase()).copied();
        radio.ok_or_else(|| {
            node.span.fault(format!("there is no radio {}", shown(name)), family::of_radio(name))
        })
    }

    pub(super) fn battery(&self, node: &Node) -> Result<Charge, Fault> {
        let name = node.text().unwrap_or_default();
        match self.definitions.batteries.get(&name.to_ascii_lowercase()) {
            Some(charge) => Ok(*charge),
            None if name.starts_with(char::is_alphabetic) => Err(node
                .span
                .fault(format!("there is no battery {}", shown(name)), family::of_battery())),
            None => self.quantity(node, parse_charge),
        }
    }

    pub(super) fn currents(&self, node: &'a Node) -> Result<Radio, Fault> {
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
