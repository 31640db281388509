//! The presets, and the named radios and batteries.

use ble_phy::RadioModel;
use ble_scenario::wording::{current, plain};
use ble_scenario::{
    Battery, Colour, Confidence, NamedRadio, Preset, batteries, device_presets, initiator_presets,
    mesh_presets, presets, radios,
};
use serde::Serialize;
use serde_json::{Value as Json, json};

use crate::document::{SCHEMA, pretty};
use crate::flat::flattened;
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
    columns.push(
        scanners("source", Align::Left, |preset| with_fields(&preset.also, &preset.source))
            .beside(&columns),
    );
    screen.table(&columns);

    screen.table(&Spelt::columns("connect preset", &initiators()));
    screen.table(&Spelt::columns("mesh preset", &meshes()));
    screen.table(&Spelt::columns("device preset", &devices()));

    let named = |name, align, cell: fn(&NamedRadio) -> String| {
        Column::new(&[name], align, radios().iter().map(cell))
    };
    let mut columns = vec![
        named("radio", Align::Left, |named| named.name.clone()),
        named("tx", Align::Right, |named| current(named.model().radio.tx.microamps)),
        named("rx", Align::Right, |named| current(named.model().radio.rx.microamps)),
        named("sleep", Align::Right, |named| current(named.model().radio.sleep.microamps)),
        named("per_event", Align::Right, |named| {
            format!("{} µC", plain(named.model().radio.per_event.microcoulombs))
        }),
        named("confidence", Align::Left, |named| named.confidence.to_string()),
    ];
    columns.push(named("source", Align::Left, |named| named.source.clone()).beside(&columns));
    screen.table(&columns);

    let cells = |name, align, cell: fn(&Battery) -> String| {
        Column::new(&[name], align, batteries().iter().map(cell))
    };
    screen.table(&[
        cells("battery", Align::Left, |it| it.name.clone()),
        cells("charge", Align::Right, |it| format!("{} mAh", it.milliamp_hours)),
        cells("confidence", Align::Left, |it| it.confidence.to_string()),
        cells("source", Align::Left, |it| it.source.clone()),
    ]);
    screen.gap();
    screen.paragraph(
        Tone::Plain,
        "Use them as scanners: [(preset: \"esphome\")] and target: (preset: \"ibeacon\", radio: \"nrf52832\", battery: \"CR2032\"). With until: Connected, write scanners: [(connect: \"android-direct\")]. On a group of nodes, write mesh: \"zephyr\".",
    );
    screen.finish()
}

fn with_fields(fields: &str, source: &str) -> String {
    if fields.is_empty() { source.to_owned() } else { format!("{fields} · {source}") }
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
            "also": preset.also,
        })
    })
}

/// A preset whose fields are spelt as in a scenario.
#[derive(Serialize)]
struct Spelt {
    name: &'static str,
    fields: &'static str,
    confidence: Confidence,
    source: &'static str,
}

impl Spelt {
    fn columns(kind: &str, all: &[Self]) -> Vec<Column> {
        let column = |name, cell: fn(&Self) -> String| {
            Column::new(&[name], Align::Left, all.iter().map(cell))
        };
        let mut columns = vec![
            column(kind, |it| it.name.to_owned()),
            column("confidence", |it| it.confidence.to_string()),
        ];
        let last = column("fields, and source", |it| with_fields(it.fields, it.source));
        columns.push(last.beside(&columns));
        columns
    }
}

/// The presets of a table whose entries have those four fields.
macro_rules! spelt {
    ($presets:expr) => {
        $presets
            .iter()
            .map(|it| Spelt {
                name: &it.name,
                fields: &it.fields,
                confidence: it.confidence,
                source: &it.source,
            })
            .collect()
    };
}

fn initiators() -> Vec<Spelt> {
    spelt!(initiator_presets())
}

fn meshes() -> Vec<Spelt> {
    spelt!(mesh_presets())
}

fn devices() -> Vec<Spelt> {
    spelt!(device_presets())
}

pub(crate) fn json() -> String {
    let radio = |named: &NamedRadio| {
        let RadioModel { radio, tx_at } = named.model();
        let tx_at = tx_at.iter().map(|(power, tx)| json!({"dbm": power.0, "tx_ua": tx.microamps}));
        json!({
            "name": named.name,
            "tx_ua": radio.tx.microamps,
            "tx_at": tx_at.collect::<Vec<_>>(),
            "rx_ua": radio.rx.microamps,
            "sleep_ua": radio.sleep.microamps,
            "per_event_uc": radio.per_event.microcoulombs,
            "confidence": named.confidence,
            "source": named.source,
        })
    };
    let (presets, radios): (Vec<_>, Vec<_>) =
        (scanners().collect(), radios().iter().map(radio).collect());
    let battery = |it: &Battery| json!({"name": it.name, "charge_mah": it.milliamp_hours, "confidence": it.confidence, "source": it.source});
    let batteries: Vec<_> = batteries().iter().map(battery).collect();
    pretty(
        &json!({"schema": SCHEMA, "presets": presets, "radios": radios, "device_presets": devices(), "batteries": batteries, "connect_presets": initiators(), "mesh_presets": meshes()}),
    )
}

/// The scanners, the initiators and the meshes. The last column tells which a row is.
pub(crate) fn csv() -> String {
    let of_kind = |kind: &'static str| {
        move |mut row: Json| {
            row["kind"] = kind.into();
            row
        }
    };
    // The columns of a scanner keep their places.
    let mut shape = scanners().next().unwrap_or_default();
    shape["fields"] = Json::Null;
    let spelt = |all: Vec<Spelt>, kind| all.into_iter().map(|it| json!(it)).map(of_kind(kind));
    let rows = || {
        let others = spelt(initiators(), "initiator").chain(spelt(meshes(), "mesh"));
        scanners().map(of_kind("scanner")).chain(others)
    };
    flattened(shape, rows)
}
