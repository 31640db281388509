//! Named values, and those that a preset gives in their place.

use super::{Reader, unknown};
use crate::diagnostic::{Fault, Span};
use crate::syntax::{Field, Kind, Node};

/// Each of these stands in place of its partners.
const PARTNERS: [&[&str]; 3] =
    [&["adv_interval", "mean_interval"], &["airtime", "payload"], &["events", "lasts"]];
/// `None` turns these off, where a preset or a place would turn them on.
pub(crate) const TURNED_OFF_BY_NONE: [&str; 12] = [
    "scan_response",
    "extended",
    "aux_every",
    "burst",
    "messages",
    "pauses",
    "sensitivity",
    "capture_margin",
    "scan",
    "timeout",
    "attempts",
    "every",
];

/// The fields that cannot stand beside `name`.
pub(crate) fn partners(name: &str) -> impl Iterator<Item = &'static str> {
    let set = PARTNERS.into_iter().find(|set| set.contains(&name));
    set.into_iter().flatten().copied().filter(move |partner| *partner != name)
}

/// Named values, all of whose names are known.
#[derive(Clone, Copy)]
pub(crate) struct Record<'r, 'a> {
    reader: &'r Reader<'a>,
    pub(super) span: Span,
    pub(super) what: &'static str,
    fields: &'a [Field],
    /// Its preset, which holds no variable.
    pub(super) preset: Option<&'a Node>,
}

impl<'a> Reader<'a> {
    /// Reads `what`, whose fields are among `known`.
    pub(crate) fn record<'r>(
        &'r self,
        node: &'a Node,
        what: &'static str,
        known: &[&str],
    ) -> Result<Record<'r, 'a>, Fault> {
        // A field that is left out costs about a third of one that is read.
        self.visit(known.len() as u64 / 3, node.span)?;
        let Kind::Record(_, fields) = &node.kind else {
            let fix = format!(
                "write ({}: …), with round brackets and no quotes around the names",
                known[0]
            );
            return Err(node.span.fault(format!("{what} should stand here"), fix));
        };
        match fields.iter().find(|field| !known.contains(&field.name.as_str())) {
            None => Ok(Record { reader: self, span: node.span, what, fields, preset: None }),
            Some(field) => Err(unknown::refusal(field, what, known)),
        }
    }

    /// Reads `what`, which is written as just the name of this preset.
    pub(super) fn named(
        &self,
        name: &Node,
        what: &'static str,
        preset: &'a Node,
    ) -> Record<'_, 'a> {
        Record { reader: self, span: name.span, what, fields: &[], preset: Some(preset) }
    }
}

impl<'a> Record<'_, 'a> {
    /// The same, with a preset behind it, unless it has one of its own.
    pub(super) fn or_preset(self, preset: Option<&'a Node>) -> Self {
        Self { preset: self.preset.or(preset), ..self }
    }

    pub(super) fn written(&self, name: &str) -> Option<&'a Field> {
        self.fields.iter().find(|field| field.name == name)
    }

    /// A field's value, or else its preset's.
    pub(crate) fn get(&self, name: &str) -> Result<Option<&'a Node>, Fault> {
        let own = self.own(name)?;
        let Some(inherited) = self.preset.and_then(|it| it.given(name)).filter(|_| own.is_none())
        else {
            return Ok(own);
        };
        let mut is_replaced = TURNED_OFF_BY_NONE.contains(&name) && self.written(name).is_some();
        for partner in partners(name) {
            is_replaced |= self.own(partner)?.is_some();
        }
        Ok((!is_replaced).then_some(inherited))
    }

    /// The value that is written here, unless it is missing or `None`.
    pub(super) fn own(&self, name: &str) -> Result<Option<&'a Node>, Fault> {
        let value =
            self.written(name).map(|field| self.reader.resolve(&field.value)).transpose()?;
        Ok(value.filter(|value| !value.is_none()))
    }

    pub(crate) fn required(&self, name: &str, example: &str) -> Result<&'a Node, Fault> {
        self.get(name)?.ok_or_else(|| self.lacks(name, example))
    }

    pub(super) fn lacks(&self, name: &str, example: &str) -> Fault {
        self.span.fault(
            format!("{} needs `{name}`", self.what),
            format!("add it, as in {name}: {example}"),
        )
    }

    /// Reads a field that may be missing.
    pub(super) fn optional<T>(
        &self,
        name: &str,
        read: impl FnOnce(&'a Node) -> Result<T, Fault>,
    ) -> Result<Option<T>, Fault> {
        self.get(name)?.map(read).transpose()
    }

    /// Reads a field in place of its default.
    pub(super) fn update<T>(
        &self,
        slot: &mut T,
        name: &str,
        read: impl FnOnce(&'a Node) -> Result<T, Fault>,
    ) -> Result<(), Fault> {
        if let Some(value) = self.optional(name, read)? {
            *slot = value;
        }
        Ok(())
    }

    /// Where the first of `names` that is given stands, or else the record.
    pub(super) fn place(&self, names: &[&str]) -> Span {
        names.iter().find_map(|name| self.written(name)).map_or(self.span, |field| field.value.span)
    }

    /// Warns about a field, unless that was done at an earlier point.
    pub(super) fn warn(&self, name: &str, message: impl FnOnce() -> String) {
        self.reader.warn(self.place(&[name]), name, message);
    }
}
