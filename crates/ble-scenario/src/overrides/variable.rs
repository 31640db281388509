//! `--set` on sweep variables.

use std::collections::HashSet;

use super::assignment::{Setting, holds_lists};
use crate::diagnostic::{Fault, shown};
use crate::limits;
use crate::sweep::{self, is_range};
use crate::syntax::{Field, Kind, Node};
use crate::value::Value;

fn entries(root: &Node) -> &[Field] {
    root.field("sweep").map_or(&[], Node::fields)
}

/// The names that `--set` can give a value to.
pub(super) fn names(root: &Node) -> Vec<&str> {
    entries(root).iter().flat_map(|entry| sweep::names(root, entry)).collect()
}

/// The entry of the `sweep` that `name` spells in full.
fn entry<'a>(root: &'a Node, name: &str) -> Option<&'a Field> {
    let is_spelt =
        |entry: &&Field| entry.name.split(',').map(str::trim).eq(name.split(',').map(str::trim));
    entries(root)
        .iter()
        .find(|entry| entry.name == name)
        .or_else(|| entries(root).iter().find(is_spelt))
}

pub(super) fn exists(root: &Node, name: &str) -> bool {
    entry(root, name).is_some() || root.uses(name) || names(root).contains(&name)
}

/// Makes `values`, a list or a range, those of an entry of the `sweep`.
pub(super) fn replace(root: &mut Node, name: &str, values: Node) {
    let sweep = root.entry("sweep", || Kind::Map(Vec::new()));
    if let Some(slot) = sweep.and_then(|sweep| sweep.entry(name, || Kind::List(Vec::new()))) {
        *slot = values;
    }
}

/// The setting as a list or a range, in place of the `old` values.
fn as_values(setting: &Setting<'_>, old: Option<&Node>) -> Node {
    let new = setting.value.clone();
    let is_several = match &new.kind {
        Kind::List(_) => holds_lists(&new) || !old.is_some_and(holds_lists),
        _ => new.field("step").is_some() || (is_range(&new) && old.is_some_and(is_range)),
    };
    if is_several { new } else { Node { span: new.span, kind: Kind::List(vec![new]) } }
}

pub(super) fn set_all(root: &mut Node, settings: Vec<Setting<'_>>) -> Result<(), Fault> {
    let (linked, alone): (Vec<_>, Vec<_>) = settings.into_iter().partition(|setting| {
        entry(root, setting.name).is_none() && names(root).contains(&setting.name)
    });
    for setting in &alone {
        let old = entry(root, setting.name);
        let name = old.map_or(setting.name, |old| &old.name).to_owned();
        let values = as_values(setting, old.map(|old| &old.value));
        replace(root, &name, values);
    }
    let mut changed = Vec::new();
    for entry in entries(root).iter().filter(|_| !linked.is_empty()) {
        let names = sweep::names(root, entry);
        if linked.iter().any(|setting| names.contains(&setting.name)) {
            let kind = Kind::List(rows(entry, &names, &linked)?);
            changed.push((entry.name.clone(), Node { span: entry.value.span, kind }));
        }
    }
    changed.into_iter().for_each(|(name, rows)| replace(root, &name, rows));
    Ok(())
}

/// Of variables that move together, one value for each makes a row. Anything else chooses rows.
fn rows(entry: &Field, names: &[&str], settings: &[Setting<'_>]) -> Result<Vec<Node>, Fault> {
    let (mut rows, mut wanted) = (entry.value.items().to_vec(), Vec::new());
    for (place, name) in names.iter().enumerate() {
        let Some(setting) = settings.iter().find(|setting| setting.name == *name) else { continue };
        let column = rows.iter().map(|row| sweep::cell(row, place, names.len()).cloned());
        let old =
            Node { span: entry.value.span, kind: Kind::List(column.collect::<Result<_, _>>()?) };
        wanted.push((
            place,
            setting,
            sweep::values(&as_values(setting, Some(&old)), limits::POINTS)?,
        ));
    }
    if wanted.len() == names.len() && wanted.iter().all(|(.., values)| values.len() == 1) {
        let span = wanted[0].1.value.span;
        let cells = wanted.into_iter().flat_map(|(.., values)| values).collect();
        return Ok(vec![Node { span, kind: Kind::Tuple(String::new(), cells) }]);
    }
    for (place, setting, values) in wanted {
        let spelt = |node: &Node| Value::of(node).to_string();
        let (asked, held): (HashSet<_>, HashSet<_>) = (
            values.iter().map(spelt).collect(),
            rows.iter().map(|row| spelt(&row.items()[place])).collect(),
        );
        if let Some(missing) = values.iter().map(spelt).find(|value| !held.contains(value)) {
            return Err(setting.value.span.fault(
                format!(
                    "{} move together, and no row has {} at {}",
                    shown(&entry.name),
                    shown(setting.name),
                    shown(&missing)
                ),
                "choose a value that a row has, or give each of these variables one value",
            ));
        }
        rows.retain(|row| asked.contains(&spelt(&row.items()[place])));
    }
    Ok(rows)
}
