//! Presets and radios that a scenario defines itself. A resolved scenario defines all that it
//! names, so that a later correction of a preset cannot change it.

use std::collections::HashSet;

use crate::catalogue::{NamedRadio, Preset, presets, radios};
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

/// Adds to the scenario's `presets` and `radios` each built-in one that it names and does not define.
pub(crate) fn pin(root: &mut Node, edition: Edition) -> Result<(), Fault> {
    let mut named = HashSet::new();
    for field in root.fields().iter().filter(|field| field.name != "name") {
        field.value.any(&mut |node| {
            named.extend(node.text().map(str::to_ascii_lowercase));
            false
        });
    }
    let built_in = match edition {
        Edition::Current => syntax::parse(&current(), 0)?,
        Edition::Version1 => syntax::parse(include_str!("../data/v1.ron"), 0)?,
    };
    for table in built_in.fields() {
        for entry in table.value.fields().iter().filter(|entry| named.contains(&entry.name)) {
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

fn current() -> String {
    let presets: String = presets().iter().map(preset).collect();
    let radios: String = radios().iter().map(radio).collect();
    format!("(presets: {{{presets}}}, radios: {{{radios}}})")
}

fn preset(it: &Preset) -> String {
    let [name, window, interval] =
        [&it.name, &spelled(it.window), &spelled(it.interval)].map(|text| quoted(text));
    let (active, reports) = (it.active, it.reports);
    format!(
        "{name}: (window: {window}, interval: {interval}, active: {active}, reports: {reports:?}),"
    )
}

fn radio(named: &NamedRadio) -> String {
    let it = named.radio();
    let [tx, rx] = [it.tx, it.rx].map(|current| plain(current.microamps / 1e3));
    let (sleep, per_event) = (plain(it.sleep.microamps), plain(it.per_event.microcoulombs));
    format!(
        r#"{}: (tx: "{tx}mA", rx: "{rx}mA", sleep: "{sleep}uA", per_event: "{per_event}uC"),"#,
        quoted(&named.name)
    )
}
