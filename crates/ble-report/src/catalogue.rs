//! The scanner presets and the named radios.

use ble_scenario::wording::{current, plain};
use ble_scenario::{Colour, NamedRadio, Preset, presets, radios};
use serde_json::{Value as Json, json};

use crate::csv::flattened;
use crate::json::{SCHEMA, pretty};
use crate::terminal::{Align, Column, Screen, Tone};

pub(crate) fn table(colour: Colour) -> String {
    let mut screen = Screen::new(colour);
    let scanners = |name, align, cell: fn(&Preset) -> String| {
        Column::new(&[name], align, presets().iter().map(cell))
    };
    let mut columns = vec![
        scanners("preset", Align::Left, |preset| preset.name.clone()),
        scanners("window", Align::Right, |preset| preset.window.to_string()),
        scanners("interval", Align::Right, |preset| preset.interval.to_string()),
        scanners("scan", Align::Left, |preset| {
            if preset.active { "active" } else { "passive" }.to_owned()
        }),
        scanners("confidence", Align::Left, |preset| preset.confidence.to_string()),
    ];
    columns.push(scanners("source", Align::Left, |preset| preset.source.clone()).beside(&columns));
    screen.table(&columns);

    let named = |name, align, cell: fn(&NamedRadio) -> String| {
        Column::new(&[name], align, radios().iter().map(cell))
    };
    let mut columns = vec![
        named("radio", Align::Left, |named| named.name.clone()),
        named("tx", Align::Right, |named| current(named.radio().tx.microamps)),
        named("rx", Align::Right, |named| current(named.radio().rx.microamps)),
        named("sleep", Align::Right, |named| current(named.radio().sleep.microamps)),
        named("per_event", Align::Right, |named| {
            format!("{} µC", plain(named.radio().per_event.microcoulombs))
        }),
        named("confidence", Align::Left, |named| named.confidence.to_string()),
    ];
    columns.push(named("source", Align::Left, |named| named.source.clone()).beside(&columns));
    screen.table(&columns);
    screen.gap();
    screen.paragraph(
        Tone::Plain,
        "Use them as scanners: [(preset: \"esphome\")] and radio: \"nrf52832\".",
    );
    screen.finish()
}

fn scanners() -> impl Iterator<Item = Json> {
    presets().iter().map(|preset| {
        json!({
            "name": preset.name,
            "window_s": preset.window.as_secs_f64(),
            "interval_s": preset.interval.as_secs_f64(),
            "confidence": preset.confidence,
            "source": preset.source,
            "active": preset.active,
            "reports": preset.reports,
        })
    })
}

pub(crate) fn json() -> String {
    let radio = |named: &NamedRadio| {
        let radio = named.radio();
        json!({
            "name": named.name,
            "tx_ua": radio.tx.microamps,
            "rx_ua": radio.rx.microamps,
            "sleep_ua": radio.sleep.microamps,
            "per_event_uc": radio.per_event.microcoulombs,
            "confidence": named.confidence,
            "source": named.source,
        })
    };
    let (presets, radios): (Vec<_>, Vec<_>) =
        (scanners().collect(), radios().iter().map(radio).collect());
    pretty(&json!({"schema": SCHEMA, "presets": presets, "radios": radios}))
}

pub(crate) fn csv() -> String {
    flattened(json!({}), scanners)
}
