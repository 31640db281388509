//! `--set` on a field's path, such as `target.adv_interval` or `scanners.0.loss`.

use super::assignment::{Setting, holds_lists};
use super::variable;
use crate::diagnostic::{Fault, shown, suggestion};
use crate::limits;
use crate::read::{SCENARIO_FIELDS, rivals};
use crate::syntax::{Field, Kind, Node};

/// One value replaces the field's. Several make it a variable, which is named by the path.
pub(super) fn set(root: &mut Node, setting: &Setting<'_>) -> Result<(), Fault> {
    let path: Vec<_> = setting
        .name
        .split(['.', '[', ']'])
        .map(str::trim)
        .filter(|step| !step.is_empty())
        .collect();
    if path.len() > limits::NESTING
        || !path.first().is_some_and(|first| SCENARIO_FIELDS.contains(first))
    {
        return Err(unknown(root, setting, &path));
    }
    let takes_list = matches!(
        path[..],
        [.., "channels" | "pauses" | "tx_at"]
            | ["deadlines" | "quantiles" | "scanners" | "crowd" | "nodes"]
            | ["crowd", .., "adv_interval" | "mean_interval"]
    );
    let is_several = match setting.value.kind {
        // Lists of positions, or the names of files.
        Kind::List(ref items) if path.ends_with(&["positions"]) => items.iter().any(is_layout),
        Kind::List(_) => !takes_list || holds_lists(&setting.value),
        _ => {
            setting.value.field("from").is_some()
                && (setting.value.field("step").is_some()
                    || !(takes_list || matches!(path[..], [.., "rssi"] | [.., "mesh", "delay"])))
        }
    };
    let mut value = setting.value.clone();
    if is_several {
        value.kind = Kind::Text(format!("${}", setting.name));
    }

    let used: Vec<_> = variable::names(root)
        .into_iter()
        .filter(|name| root.uses(name))
        .map(str::to_owned)
        .collect();
    write(root, &path, value, setting)?;
    // A variable that only this field used would now repeat every point.
    for name in used.iter().filter(|name| !root.uses(name)).collect::<Vec<_>>() {
        if let Some(sweep) = root.entry("sweep", || Kind::Map(Vec::new())) {
            sweep.remove(name);
        }
    }
    if is_several {
        variable::replace(root, setting.name, setting.value.clone());
    }
    Ok(())
}

fn write(node: &mut Node, path: &[&str], value: Node, setting: &Setting<'_>) -> Result<(), Fault> {
    let [step, rest @ ..] = path else {
        *node = value;
        return Ok(());
    };
    let refuse = |cause: String, fix: &str| Err(setting.name_span.fault(cause, fix));
    if let Some(name) = node.variable() {
        return refuse(
            format!("this path leads through the variable {}", shown(name)),
            "set that variable instead",
        );
    }
    // A protocol's parameters may have any names.
    if !setting.name.contains("parameters.") {
        let list = setting.name.split(['.', '[']).next().unwrap_or_default().trim();
        rivals(node, &[list, step]).into_iter().for_each(|rival| node.remove(rival));
    }
    match (&mut node.kind, step.parse::<usize>()) {
        (Kind::List(items) | Kind::Tuple(_, items), Ok(index)) if index < items.len() => {
            write(&mut items[index], rest, value, setting)
        }
        (Kind::List(items), Err(_)) if items.len() == 1 => {
            write(&mut items[0], path, value, setting)
        }
        (Kind::List(items), _) => refuse(
            format!("this path does not choose one of a list of {}", items.len()),
            "give its place, counted from 0, as in scanners.0.loss",
        ),
        (Kind::Map(fields) | Kind::Record(_, fields), _) => {
            if !fields.iter().any(|field| field.name == *step) {
                let kind = match *step {
                    "crowd" | "deadlines" | "quantiles" | "nodes" => Kind::List(Vec::new()),
                    "parameters" => Kind::Map(Vec::new()),
                    "pauses" => Kind::List(vec![Node {
                        span: setting.name_span,
                        kind: Kind::Record(String::new(), Vec::new()),
                    }]),
                    _ => Kind::Record(String::new(), Vec::new()),
                };
                let (name, name_span) = ((*step).to_owned(), setting.name_span);
                fields.push(Field { name, name_span, value: Node { span: name_span, kind } });
            }
            let field = fields.iter_mut().find(|field| field.name == *step);
            let Some(field) = field else { return Ok(()) };
            if matches!(*step, "connect" | "mesh") && !rest.is_empty() {
                spell_preset_out(&mut field.value);
            }
            write(&mut field.value, rest, value, setting)
        }
        _ => refuse(
            format!("the value that should hold {} has no fields", shown(step)),
            "set that value as a whole",
        ),
    }
}

/// Whether an item of a list stands for all the `positions` of a group, and not for one.
fn is_layout(item: &Node) -> bool {
    let is_position = |it: &Node| !it.items().is_empty() || !it.fields().is_empty();
    item.variable().is_none() && (item.text().is_some() || item.items().iter().any(is_position))
}

/// Turns a preset's name into a record with that `preset`, which can then take other fields.
fn spell_preset_out(node: &mut Node) {
    if node.text().is_some() && node.variable().is_none() {
        let preset = Field { name: "preset".to_owned(), name_span: node.span, value: node.clone() };
        node.kind = Kind::Record(String::new(), vec![preset]);
    }
}

fn unknown(root: &Node, setting: &Setting<'_>, path: &[&str]) -> Fault {
    const PATHS: &str = "a field's path works too, as in target.adv_interval or scanners.0.loss";
    let (name, names) = (setting.name, variable::names(root));
    let fix = match (path, &names[..]) {
        ([first, _, ..], _) => format!(
            "a path begins with a field of the scenario: {}",
            suggestion(first, SCENARIO_FIELDS)
        ),
        (_, []) => format!("write \"${name}\" in the file where the value belongs; {PATHS}"),
        _ => format!("{} ({PATHS})", suggestion(name, names.iter().copied())),
    };
    setting.name_span.fault(format!("the scenario has no variable {}", shown(name)), fix)
}
