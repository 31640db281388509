//! JSON flattened into the rows of a CSV.

use ble_scenario::wording::printable;
use serde_json::Value as Json;

/// A row for each of `rows`, with a column for every key that `shape` or any of them has.
///
/// The keys under `vars` lose that prefix, and `warnings` is one column.
pub(crate) fn flattened<I: Iterator<Item = Json>>(mut shape: Json, rows: impl Fn() -> I) -> String {
    rows().for_each(|row| widen(&mut shape, &row));
    let mut paths = Vec::new();
    find_leaves(&shape, &mut Vec::new(), &mut paths);

    let header = paths.iter().map(|path| guarded(&heading(path, &shape))).collect();
    let records = rows().map(|row| {
        let value = |path: &Vec<String>| path.iter().try_fold(&row, |node, key| child(node, key));
        paths.iter().map(|path| value(path).map_or_else(String::new, field)).collect()
    });
    written(std::iter::once(header).chain(records))
}

pub(crate) fn written(records: impl Iterator<Item = Vec<String>>) -> String {
    let mut writer = ::csv::Writer::from_writer(Vec::new());
    for record in records {
        writer.write_record(record).expect("rows of one length can be written to memory");
    }
    let bytes = writer.into_inner().expect("memory can be flushed");
    String::from_utf8(bytes).expect("every field is text")
}

/// Adds to `shape` the keys and items that only `value` has.
fn widen(shape: &mut Json, value: &Json) {
    match (shape, value) {
        (Json::Object(shape), Json::Object(value)) => {
            for (key, item) in value {
                widen(shape.entry(key).or_insert(Json::Null), item);
            }
        }
        (Json::Array(shape), Json::Array(value)) => {
            shape.resize(shape.len().max(value.len()), Json::Null);
            shape.iter_mut().zip(value).for_each(|(shape, item)| widen(shape, item));
        }
        (shape @ Json::Null, value) => *shape = value.clone(),
        _ => {}
    }
}

fn find_leaves(shape: &Json, path: &mut Vec<String>, leaves: &mut Vec<Vec<String>>) {
    let keys: Vec<&str> = path.iter().map(String::as_str).collect();
    let children: Vec<(String, &Json)> = match (shape, &keys[..]) {
        // A protocol's figure may have any name, such as one of those below.
        (
            Json::Object(map),
            ["simulated", "custom", ..] | ["after_burst", "simulated", "custom", ..],
        ) => map.iter().map(|(key, item)| (key.clone(), item)).collect(),
        // A map's cells or nodes, and a pass's curve, are left to the JSON.
        (_, [.., "simulated" | "predicted", "map", key]) if *key != "found" => return,
        (_, [.., "map", "found", _, key]) if !["t_s", "missed", "worst"].contains(key) => return,
        (_, [.., "passes", _, "curve"] | ["simulated", "mesh", "missed"]) => return,
        (_, ["energy", _, _, "parts"]) => return,
        (Json::Null, ["simulated", "mesh", "causes"]) => return,
        (Json::Null, [.., "map", "found", _, "worst"]) => return,
        (_, ["warnings"] | [.., "notes"] | ["vars", _]) => return leaves.push(path.clone()),
        (
            Json::Null,
            ["simulated" | "difference" | "energy" | "suggestion" | "after_burst"]
            | ["after_burst", "simulated" | "predicted"]
            | ["simulated", .., "found" | "gaps" | "by_scanner" | "by_scanner_se"]
            | [.., "connection", "time"]
            | [.., "gaps", "longer" | "timeouts"]
            | ["energy", "target_parts"]
            | ["predicted", "found" | "gaps" | "by_scanner" | "by_scanner_error" | "band"],
        ) => return,
        (Json::Object(map), _) => map.iter().map(|(key, item)| (key.clone(), item)).collect(),
        (Json::Array(items), _) => (0..).map(|place: usize| place.to_string()).zip(items).collect(),
        _ => return leaves.push(path.clone()),
    };
    for (key, item) in children {
        path.push(key);
        find_leaves(item, path, leaves);
        path.pop();
    }
}

fn child<'a>(node: &'a Json, key: &str) -> Option<&'a Json> {
    match node {
        Json::Array(items) => items.get(key.parse::<usize>().ok()?),
        _ => node.get(key),
    }
}

/// A variable goes by its own name, unless another column could have that name.
fn heading(path: &[String], shape: &Json) -> String {
    if let [vars, name] = path
        && vars == "vars"
    {
        let taken = match name.split_once('.') {
            Some((first, _)) => shape.get(first).is_some(),
            None => name == "warnings" || shape.get(name).is_some_and(|value| !value.is_object()),
        };
        if !taken {
            return name.clone();
        }
    }
    path.join(".")
}

pub(crate) fn field(value: &Json) -> String {
    match value {
        Json::Null => String::new(),
        Json::String(text) => guarded(text),
        Json::Array(items) if items.iter().all(Json::is_string) => {
            guarded(&items.iter().filter_map(Json::as_str).collect::<Vec<_>>().join(" | "))
        }
        Json::Array(_) | Json::Object(_) => guarded(&value.to_string()),
        Json::Bool(_) | Json::Number(_) => value.to_string(),
    }
}

/// Text that a spreadsheet will not take for a formula.
pub(crate) fn guarded(text: &str) -> String {
    let text = printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{text}")
    } else {
        text.into_owned()
    }
}
