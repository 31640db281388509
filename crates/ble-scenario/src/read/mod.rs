//! Reads the tree at one point of the sweep, and checks every value.

mod advertiser;
mod basic;
mod connect;
mod definitions;
mod effect;
mod extended;
mod intervals;
mod mesh;
mod messages;
mod node;
mod place;
mod point;
mod positions;
mod protocol;
mod radio;
mod radios;
mod record;
mod rivals;
mod scanner;
mod spec;
mod unknown;

pub(crate) use advertiser::{DEVICE_PRESET_FIELDS, GROUP_FIELDS, TARGET_FIELDS};
pub(crate) use connect::CONNECT_FIELDS;
pub(crate) use definitions::Definitions;
pub(crate) use extended::EXTENDED_FIELDS;
pub use extended::deafness;
pub(crate) use mesh::MESH_FIELDS;
pub(crate) use node::{NODE_FIELDS, role_fields};
pub(crate) use place::{PATH_LOSS_FIELDS, PLACE_FIELDS};
pub(crate) use point::{DEFAULT_RUNS, DEFAULT_SEED, SCENARIO_FIELDS};
pub(crate) use record::{TURNED_OFF_BY_NONE, partners};
pub(crate) use rivals::rivals;
pub(crate) use scanner::{SCANNER_FIELDS, SCANNER_PRESET_FIELDS};

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;

use ble_phy::Position;

use crate::axis::Axis;
use crate::diagnostic::{Fault, Span, shown, suggestion};
use crate::limits;
use crate::overrides::UsersCode;
use crate::syntax::{Field, Kind, Node};
use record::Record;

/// A field's source, its first byte there, and its name, since all that one `--set` quotes share
/// a place.
type Place = (usize, usize, String);
/// Warnings by the field that they are about, so that a sweep gives each only once.
pub(crate) type Warnings = BTreeMap<Place, String>;

pub(crate) struct Reader<'a> {
    axes: &'a [Axis],
    /// Which of its values each variable has now.
    pub(crate) places: Vec<usize>,
    code: &'a UsersCode,
    definitions: Definitions<'a>,
    /// How many values have been read, those left at their defaults included.
    visited: Cell<u64>,
    /// The variables that have been read, as bits.
    used: Cell<u64>,
    warnings: RefCell<Warnings>,
    effects: RefCell<effect::Effects>,
    /// The `positions` that have been read, by the address of their node.
    positions: RefCell<BTreeMap<usize, Arc<[Position]>>>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(axes: &'a [Axis], code: &'a UsersCode, definitions: Definitions<'a>) -> Self {
        Self {
            axes,
            places: vec![0; axes.len()],
            code,
            definitions,
            effects: RefCell::default(),
            positions: RefCell::default(),
            visited: Cell::new(0),
            used: Cell::new(0),
            warnings: RefCell::default(),
        }
    }

    pub(crate) fn without_variables() -> Self {
        static NO_CODE: UsersCode = UsersCode { schedules: Vec::new(), protocols: Vec::new() };
        Self::new(&[], &NO_CODE, Definitions::default())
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

    /// Warns about a field that stands here, unless that was done at an earlier point.
    fn warn(&self, place: Span, name: &str, message: impl FnOnce() -> String) {
        let place = (place.source, place.start, name.to_owned());
        self.warnings.borrow_mut().entry(place).or_insert_with(message);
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
}
