//! A radio's currents, how its product is used, and a battery's charge.

use ble_des_core::{Duration, SECONDS_A_DAY};
use ble_phy::{Charge, Current, Dbm, Radio, RadioModel, Usage};

use super::{Reader, Record};
use crate::diagnostic::{Fault, shown};
use crate::quantity::{parse_charge, parse_current, spelled};
use crate::syntax::Node;
use crate::wording::current;
use crate::{family, limits};

/// These say something of a battery's life, and nothing of a run.
pub(super) const ENERGY_FIELDS: [&str; 5] =
    ["radio", "battery", "other_load", "bursts_per_day", "scanned_share"];

impl<'a> Reader<'a> {
    /// A device's `radio` and `battery`.
    pub(super) fn supply(
        &self,
        device: &Record<'_, 'a>,
    ) -> Result<(Option<Radio>, Option<Charge>), Fault> {
        Ok((self.radio(device)?, device.optional("battery", |node| self.battery(node))?))
    }

    /// A device's currents at its `tx_power`, if it has a `radio`.
    pub(super) fn radio(&self, device: &Record<'_, 'a>) -> Result<Option<Radio>, Fault> {
        let Some(node) = device.get("radio")? else {
            return check_no_energy(device).map(|()| None);
        };
        let model = self.radio_model(node)?;
        let power = device.optional("tx_power", |node| self.level(node, "tx_power", -4))?;
        let power = power.unwrap_or_default();
        // Currents that are spelt out for one power are taken to be those of the device's.
        let is_for_its_power = node.text().is_none() && model.tx_at.is_empty();
        if let Some(nearest) = model.nearest_if_beyond(power).filter(|_| !is_for_its_power) {
            device.warn("radio", || {
                format!(
                    "this radio's current is not known at a `tx_power` of {} dBm, so that at {} dBm is used: give its own `tx_at`, if it can send at that power.",
                    power.0, nearest.0
                )
            });
        }
        Ok(Some(Radio { usage: self.usage(device)?, ..model.at(power) }))
    }

    fn usage(&self, device: &Record<'_, 'a>) -> Result<Usage, Fault> {
        let mut usage = Usage::default();
        device.update(&mut usage.other_load, "other_load", |node| self.other_load(node))?;
        usage.bursts_per_day = device.optional("bursts_per_day", |node| {
            self.amount(node, "bursts_per_day", limits::BURSTS_PER_DAY)
        })?;
        device.update(&mut usage.scanned_share, "scanned_share", |node| {
            self.share(node, "scanned_share", "a share")
        })?;
        Ok(usage)
    }

    fn other_load(&self, node: &Node) -> Result<Current, Fault> {
        let load = self.quantity(node, parse_current)?;
        if load.microamps > limits::OTHER_LOAD {
            let cause = format!("past the limit on `other_load`, {}", current(limits::OTHER_LOAD));
            return Err(node.span.fault(cause, "write a smaller current"));
        }
        Ok(load)
    }

    fn radio_model(&self, node: &'a Node) -> Result<RadioModel, Fault> {
        let Some(name) = node.text() else { return self.currents(node) };
        let radio = self.definitions.radios.get(&name.to_ascii_lowercase()).cloned();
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

    pub(super) fn currents(&self, node: &'a Node) -> Result<RadioModel, Fault> {
        let record = self.record(node, "a radio", &["tx", "rx", "sleep", "per_event", "tx_at"])?;
        let current = |name, example| self.quantity(record.required(name, example)?, parse_current);
        let per_event = record.optional("per_event", |node| self.quantity(node, parse_charge))?;
        let radio = Radio {
            tx: current("tx", "\"7.1mA\"")?,
            rx: current("rx", "\"6.5mA\"")?,
            sleep: current("sleep", "\"1.4uA\"")?,
            per_event: per_event.unwrap_or_default(),
            usage: Usage::default(),
        };
        let tx_at = record.optional("tx_at", |node| self.other_powers(node))?;
        Ok(RadioModel { radio, tx_at: tx_at.unwrap_or_default() })
    }

    fn other_powers(&self, node: &'a Node) -> Result<Vec<(Dbm, Current)>, Fault> {
        let mut known = vec![Dbm(0.0)];
        self.list(node, ("tx_at", limits::TX_POWERS), |pair| {
            let [power, current] = pair.items() else {
                return Err(pair.span.fault(
                    "`tx_at` lists pairs of a power in dBm and a current",
                    "write it like [(-20, \"5mA\"), (4, \"9.3mA\")]",
                ));
            };
            let power = self.level(self.resolve(power)?, "tx_at", -4)?;
            if known.contains(&power) {
                let cause = format!("the current at {} dBm is given twice", power.0);
                return Err(pair.span.fault(cause, "give each power once; `tx` is that at 0 dBm"));
            }
            known.push(power);
            Ok((power, self.quantity(self.resolve(current)?, parse_current)?))
        })
    }
}

/// For a device that has no `radio`.
fn check_no_energy(device: &Record<'_, '_>) -> Result<(), Fault> {
    for name in ENERGY_FIELDS {
        if device.get(name)?.is_some() {
            let cause = match name {
                "battery" => "a battery needs a `radio` to draw on it".to_owned(),
                _ => format!("`{name}` bears on a device's current, which needs a `radio`"),
            };
            return Err(device.place(&[name]).fault(cause, "add one, as in radio: \"nrf52832\""));
        }
    }
    Ok(())
}

/// A day must have room for its bursts, each of which `lasts` so long.
pub(super) fn check_bursts(
    device: &Record<'_, '_>,
    radio: Option<Radio>,
    lasts: Option<Duration>,
) -> Result<(), Fault> {
    match radio.and_then(|it| it.usage.bursts_per_day).zip(lasts) {
        Some((bursts, lasts)) if bursts * lasts.as_secs_f64() > SECONDS_A_DAY => {
            Err(device.place(&["bursts_per_day"]).impossible(
                format!("{bursts} bursts of {} do not fit into a day", spelled(lasts)),
                "lower `bursts_per_day`, or shorten them",
            ))
        }
        _ => Ok(()),
    }
}
