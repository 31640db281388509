//! Reads the tree at one point of the sweep, and checks every value.

mod advertiser;
mod basic;
mod definitions;
mod effect;
mod point;
mod radio;
mod scanner;
mod spec;
mod unknown;

pub(crate) use advertiser::{ADVERTISER_FIELDS, GROUP_FIELDS};
pub(crate) use definitions::Definitions;
pub(crate) use point::{DEFAULT_RUNS, DEFAULT_SEED, SCENARIO_FIELDS};
pub(crate) use scanner::SCANNER_FIELDS;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use ble_gap::SharedSchedule;

use crate::axis::Axis;
use crate::diagnostic::{Fault, Span, shown, suggestion};
use crate::limits;
use crate::syntax::{Field, Kind, Node};

/// A field's source, its first byte there, and its name, since all that one `--set` quotes share
/// a place.
type Place = (usize, usize, String);
/// Warnings by the field that they are about, so that a sweep gives each only once.
pub(crate) type Warnings = BTreeMap<Place, String>;

pub(crate) struct Reader<'a> {
    axes: &'a [Axis],
    /// Which of its values each variable has now.
    pub(crate) places: Vec<usize>,
    schedules: &'a [SharedSchedule],
    definitions: Definitions,
    /// How many values have been read, those left at their defaults included.
    visited: Cell<u64>,
    /// The variables that have been read, as bits.
    used: Cell<u64>,
    warnings: RefCell<Warnings>,
    effects: RefCell<effect::Effects>,
}

/// Named values, all of whose names are known.
#[derive(Clone, Copy)]
pub(crate) struct Record<'r, 'a> {
    reader: &'r Reader<'a>,
    span: Span,
    what: &'static str,
    fields: &'a [Field],
}

impl<'a> Reader<'a> {
    pub(crate) fn new(
        axes: &'a [Axis],
        schedules: &'a [SharedSchedule],
        definitions: Definitions,
    ) -> Self {
        Self {
            axes,
            places: vec![0; axes.len()],
            schedules,
            definitions,
            effects: RefCell::default(),
            visited: Cell::new(0),
            used: Cell::new(0),
            warnings: RefCell::default(),
        }
    }

    pub(crate) fn without_variables() -> Self {
        Self::new(&[], &[], Definitions::default())
    }

    pub(crate) fn visited(&self) -> u64 {
        self.visited.get()
    }

    pub(crate) fn has_used(&self, axis: usize) -> bool {
        self.used.get() >> axis & 1 == 1
    }

    pub(crate) fn into_warnings(self) -> Warnings {
        let mut warnings = self.warnings.into_inner();
        warnings.extend(self.effects.into_inner().warnings());
        warnings
    }

    /// Counts values against the limit.
    pub(crate) fn visit(&self, values: u64, span: Span) -> Result<(), Fault> {
        self.visited.set(self.visited.get().saturating_add(values));
        if self.visited.get() > limits::VALUES {
            let cause =
                format!("past the limit of {} values in all points together", limits::VALUES);
            return Err(
                span.fault(cause, "sweep fewer points, or use fewer groups and shorter lists")
            );
        }
        Ok(())
    }

    /// The node itself, or the value of the variable that it stands for.
    pub(crate) fn resolve(&self, written: &'a Node) -> Result<&'a Node, Fault> {
        self.visit(1, written.span)?;
        let mut node = written;
        for _ in 0..=self.axes.len() {
            let Some(name) = node.variable() else {
                return Ok(node);
            };
            let Some((axis, value)) = self.variable(name) else {
                let names: Vec<_> =
                    self.axes.iter().map(|axis| format!("${}", axis.name)).collect();
                let fix = match names[..] {
                    [] => "add it to the scenario's sweep, or write the value itself".to_owned(),
                    _ => suggestion(&format!("${name}"), names.iter().map(String::as_str)),
                };
                return Err(node
                    .span
                    .fault(format!("there is no sweep variable {} here", shown(name)), fix));
            };
            self.used.set(self.used.get() | 1 << axis);
            node = value;
        }
        Err(written
            .span
            .fault("this variable stands for itself", "give it a value that is not a variable"))
    }

    /// The axis of a sweep variable, and its value at this point.
    fn variable(&self, name: &str) -> Option<(usize, &'a Node)> {
        let axis = self.axes.iter().position(|axis| axis.name == name)?;
        Some((axis, &self.axes[axis].values[self.places[axis]]))
    }

    /// A copy of the node, with values in place of all the variables in it.
    pub(crate) fn substituted(&self, written: &'a Node, depth: usize) -> Result<Node, Fault> {
        if depth > limits::NESTING {
            return Err(written.span.fault(
                "past the limit on nesting",
                "a variable's value cannot hold that variable",
            ));
        }
        let node = self.resolve(written)?;
        // A copy of a part takes the memory of many values.
        self.visit(if depth > 0 { 16 } else { 0 }, written.span)?;
        let items = |items: &'a [Node]| {
            items.iter().map(|item| self.substituted(item, depth + 1)).collect::<Result<_, _>>()
        };
        let kind = match &node.kind {
            Kind::List(inner) => Kind::List(items(inner)?),
            Kind::Tuple(name, inner) => Kind::Tuple(name.clone(), items(inner)?),
            Kind::Record(name, fields) => {
                let field = |field: &'a Field| {
                    let value = self.substituted(&field.value, depth + 1)?;
                    Ok(Field { name: field.name.clone(), name_span: field.name_span, value })
                };
                Kind::Record(name.clone(), fields.iter().map(field).collect::<Result<_, Fault>>()?)
            }
            other => other.clone(),
        };
        Ok(Node { span: node.span, kind })
    }

    /// Reads `what`, whose fields are among `known`.
    pub(crate) fn record<'r>(
        &'r self,
        node: &'a Node,
        what: &'static str,
        known: &[&str],
    ) -> Result<Record<'r, 'a>, Fault> {
        self.visit(known.len() as u64, node.span)?;
        let Kind::Record(_, fields) = &node.kind else {
            let fix = format!(
                "write ({}: …), with round brackets and no quotes around the names",
                known[0]
            );
            return Err(node.span.fault(format!("{what} should stand here"), fix));
        };
        match fields.iter().find(|field| !known.contains(&field.name.as_str())) {
            None => Ok(Record { reader: self, span: node.span, what, fields }),
            Some(field) => Err(unknown::refusal(field, what, known)),
        }
    }
}

impl<'a> Record<'_, 'a> {
    fn written(&self, name: &str) -> Option<&'a Field> {
        self.fields.iter().find(|field| field.name == name)
    }

    /// A field's value, unless it is missing or `None`.
    pub(crate) fn get(&self, name: &str) -> Result<Option<&'a Node>, Fault> {
        let value =
            self.written(name).map(|field| self.reader.resolve(&field.value)).transpose()?;
        Ok(value.filter(|value| !value.is_none()))
    }

    pub(crate) fn required(&self, name: &str, example: &str) -> Result<&'a Node, Fault> {
        self.get(name)?.ok_or_else(|| {
            self.span.fault(
                format!("{} needs `{name}`", self.what),
                format!("add it, as in {name}: {example}"),
            )
        })
    }

    /// Reads a field that may be missing.
    fn optional<T>(
        &self,
        name: &str,
        read: impl FnOnce(&'a Node) -> Result<T, Fault>,
    ) -> Result<Option<T>, Fault> {
        self.get(name)?.map(read).transpose()
    }

    /// Reads a field in place of its default.
    fn update<T>(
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
    fn place(&self, names: &[&str]) -> Span {
        names.iter().find_map(|name| self.written(name)).map_or(self.span, |field| field.value.span)
    }

    /// Warns about a field, unless that was done at an earlier point.
    fn warn(&self, name: &str, message: impl FnOnce() -> String) {
        let place = self.place(&[name]);
        self.reader
            .warnings
            .borrow_mut()
            .entry((place.source, place.start, name.to_owned()))
            .or_insert_with(message);
    }
}
