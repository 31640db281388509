//! A scenario as a checked list of points.

use std::borrow::Cow;
use std::path::PathBuf;

use ble_des_core::Duration;
use serde::{Deserialize, Serialize};

use crate::axis::Axis;
use crate::diagnostic::{Fault, ScenarioError, shown, suggestion};
use crate::read::{Definitions, Reader, Warnings};
use crate::syntax::{self, Kind, Node};
use crate::value::{Value, keyword};
use crate::wording::shortened;
use crate::{
    Overrides, Point, Source, definitions, limits, positions, resolved, spelled, sweep, with_field,
};

/// A point is named in a warning by this much of its values.
const LONGEST_LABEL: usize = 200;
/// So many points are tried, to learn whether a fault is of the whole sweep.
const PROBES: usize = 100;

/// A scenario, every point of which has been checked.
#[derive(Debug, Clone)]
pub struct Scenario {
    /// Its name, which is the user's text.
    pub name: String,
    /// The file that it was read from, if any.
    pub file: Option<PathBuf>,
    /// Its sweep's variables, in the file's order.
    pub variables: Vec<Variable>,
    /// Every combination of their values, the last variable varying fastest.
    pub points: Vec<Point>,
    /// The combinations that `skip_impossible` left out.
    pub skipped: Vec<Skipped>,
    /// How a command names it.
    pub origin: Origin,
    /// What is allowed but doubtful.
    pub warnings: Vec<String>,
    /// Whether its file or a flag gives a `horizon`. If not, deadlines move that.
    pub sets_horizon: bool,
    /// The scenario with its defaults and flags filled in. It parses to the same points.
    pub resolved: String,
    /// The schedules and protocols that it could name when it was read.
    pub code: crate::UsersCode,
}

/// A sweep variable.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Variable {
    /// Its name, which is the user's text.
    pub name: String,
    /// How many values it takes.
    pub values: usize,
    /// Its entry of the `sweep`, which variables that move together share.
    pub dimension: usize,
    /// The fields that it stands for, as paths without indices, such as `scanners.window`.
    pub fields: Vec<String>,
}

impl Variable {
    /// The last word of each path in `fields`, such as `window`.
    pub fn field_names(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().filter_map(|path| path.rsplit('.').next())
    }
}

/// A combination of the sweep's values that no radio can have.
#[derive(Debug, Clone, PartialEq)]
pub struct Skipped {
    /// The value of each variable.
    pub vars: Vec<Value>,
    /// Why it is impossible.
    pub reason: String,
}

/// What a command must be given to read a scenario again, apart from its variables and seed.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin {
    /// Its file, as the user named it.
    pub file: Option<String>,
    /// Each `PATH=VALUE` that `--set` wrote into a field.
    pub edits: Vec<String>,
}

impl Scenario {
    /// Reads and checks every point.
    pub fn parse(source: &Source, overrides: &Overrides) -> Result<Self, ScenarioError> {
        Self::build(source, overrides).map_err(|fault| {
            let flags: Vec<_> =
                overrides.set.iter().map(|assignment| assignment.source()).collect();
            ScenarioError::of(&fault, &[source].into_iter().chain(&flags).collect::<Vec<_>>())
        })
    }

    /// `mode = Rda, n = 10`, or nothing if there is no sweep.
    pub fn label(&self, point: &Point) -> String {
        label(self.variables.iter().map(|variable| &variable.name).zip(point.vars.iter().cloned()))
    }

    /// The place of the sweep variable with this name, or a sentence on why there is none.
    pub fn variable(&self, name: &str) -> Result<usize, String> {
        let names = || self.variables.iter().map(|variable| variable.name.as_str());
        names().position(|own| own == name).ok_or_else(|| {
            let fix = match names().next() {
                None => "add it to `sweep`, with the values to try".to_owned(),
                Some(_) => suggestion(name, names()),
            };
            format!("the scenario has no sweep variable `{}`; {fix}", name.escape_debug())
        })
    }

    /// The same for a deadline from outside the file, which moves the horizon unless that is set.
    /// `needed` gives the horizon that will do in place of the usual one.
    pub fn with_horizon_unless_set(&self, needed: impl Fn(Duration) -> Duration) -> Cow<'_, Self> {
        let horizons = || self.points.iter().map(|point| point.setup.horizon);
        if self.sets_horizon || horizons().all(|usual| needed(usual) == usual) {
            return Cow::Borrowed(self);
        }
        // One for all points, so that the resolved text can state it.
        let horizon = horizons().map(&needed).max().unwrap_or_default();
        let mut moved = self.clone();
        moved.points.iter_mut().for_each(|point| point.setup.horizon = horizon);
        if let Ok(resolved) = with_field(&self.resolved, "horizon", Some(&spelled(horizon))) {
            moved.resolved = resolved;
        }
        Cow::Owned(moved)
    }

    fn build(source: &Source, overrides: &Overrides) -> Result<Self, Fault> {
        let mut root = syntax::parse(&source.text, 0)?;
        if !matches!(&root.kind, Kind::Record(tag, _) if tag.is_empty() || keyword(tag) == Some("Scenario"))
        {
            return Err(root.span.fault(
                "this is not a scenario",
                "write Scenario(scanners: […], target: (…)); `ble-des init FILE` writes one",
            ));
        }
        Reader::without_variables().check_version(&root)?;
        let edits = overrides.apply(&mut root)?;
        definitions::pin(&mut root, overrides.edition)?;
        positions::load(&mut root, source)?;
        let name = name(&root, source)?;
        let axes = sweep::axes(&root)?;
        let mut reader = Reader::new(&axes, &overrides.code, Definitions::of(&root)?);
        let (points, skipped) = points(&mut reader, &root, &axes)?;

        let unused = (0..axes.len()).filter(|&axis| !reader.has_used(axis)).map(|axis| {
            let name = &axes[axis].name;
            format!(
                "the sweep variable {} is unused: write {} where it belongs, or remove it.",
                shown(name),
                shown(&format!("\"${name}\""))
            )
        });
        let mut warnings: Vec<_> = unused.collect();
        warnings.extend(with_lines(reader.into_warnings(), source));
        warnings.extend(skipped.iter().map(|Skipped { vars, reason }| {
            let label = label(axes.iter().map(|axis| &axis.name).zip(vars.iter().cloned()));
            format!("skipped {}: {reason}.", shortened(&label, LONGEST_LABEL))
        }));
        let resolved = resolved::text(&root, &name, &points);
        if resolved.len() > limits::FILE_BYTES || syntax::cleaned(&resolved, 0).is_err() {
            let cause = format!(
                "with its defaults filled in, the scenario is past the limit on file size, {} MiB, or on a file's values",
                limits::FILE_BYTES >> 20
            );
            return Err(root.span.fault(
                cause,
                "join devices that differ only in their interval into one group with a list",
            ));
        }
        let mut uses = sweep::uses(&root);
        let variable = |axis: &Axis| Variable {
            name: axis.name.clone(),
            values: axis.values.len(),
            dimension: axis.dimension,
            fields: uses.remove(axis.name.as_str()).into_iter().flatten().collect(),
        };
        let (variables, file) = (axes.iter().map(variable).collect(), source.file.clone());
        let origin =
            Origin { file: file.as_ref().map(|it| it.to_string_lossy().into_owned()), edits };
        let sets_horizon = root.given("horizon").is_some();
        Ok(Self {
            name,
            file,
            variables,
            points,
            skipped,
            origin,
            warnings,
            sets_horizon,
            resolved,
            code: overrides.code.clone(),
        })
    }
}

/// Every combination of the variables' values, the last varying fastest.
fn points<'a>(
    reader: &mut Reader<'a>,
    root: &'a Node,
    axes: &'a [Axis],
) -> Result<(Vec<Point>, Vec<Skipped>), Fault> {
    let is_skipping = reader.skips_impossible(root)?;
    let dimensions = || axes.chunk_by(|a, b| a.dimension == b.dimension);
    let count: usize = dimensions().map(|linked| linked[0].values.len()).product();
    let (mut points, mut skipped, mut first_fault) = (Vec::new(), Vec::new(), None);
    let turn_to = |reader: &mut Reader<'a>, index: usize| {
        let mut stride = count;
        reader.places.clear();
        for linked in dimensions() {
            let rows = linked[0].values.len();
            stride /= rows;
            reader.places.extend(linked.iter().map(|_| index / stride % rows));
        }
    };
    for index in 0..count {
        turn_to(reader, index);
        match point(reader, root, axes) {
            Err(fault) if is_skipping && fault.is_impossible => {
                skipped.push(Skipped { vars: vars(reader, axes)?, reason: fault.cause.clone() });
                first_fault.get_or_insert(fault);
            }
            Err(mut fault) if fault.is_impossible => {
                let is_possible = |later| {
                    turn_to(reader, later);
                    reader.point(root).is_ok()
                };
                if index > 0 || (1..count).step_by(count / PROBES + 1).any(is_possible) {
                    fault.fix += " (`skip_impossible: true` leaves such points out)";
                }
                return Err(fault);
            }
            point => points.push(point?),
        }
        if index == 0 {
            // The first point stands for the rest, so that a huge study is refused at once.
            Reader::without_variables().visit(
                reader.visited().saturating_mul(count as u64),
                root.field("sweep").unwrap_or(root).span,
            )?;
        }
    }
    match first_fault.filter(|_| points.is_empty()) {
        Some(mut fault) => {
            fault.cause = format!("every point is impossible: {}", fault.cause);
            Err(fault)
        }
        None => Ok((points, skipped)),
    }
}

fn label<'a>(values: impl Iterator<Item = (&'a String, Value)>) -> String {
    values.map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>().join(", ")
}

fn vars<'a>(reader: &Reader<'a>, axes: &'a [Axis]) -> Result<Vec<Value>, Fault> {
    let value = |(axis, &place): (&'a Axis, &usize)| {
        let node = &axis.values[place];
        let value = Value::of(&reader.substituted(node, 0)?);
        // A long text is held by every point that has it, so it counts as many values.
        reader.visit(
            if let Value::Text(text) = &value { text.len() as u64 / 16 } else { 0 },
            node.span,
        )?;
        Ok(value)
    };
    axes.iter().zip(&reader.places).map(value).collect()
}

fn point<'a>(reader: &Reader<'a>, root: &'a Node, axes: &'a [Axis]) -> Result<Point, Fault> {
    let point =
        reader.point(root).and_then(|point| Ok(Point { vars: vars(reader, axes)?, ..point }));
    point.map_err(|mut fault| {
        let values = axes.iter().zip(&reader.places);
        let mut label =
            label(values.map(|(axis, &place)| (&axis.name, Value::of(&axis.values[place]))));
        label.truncate(label.floor_char_boundary(limits::NAME_CHARS));
        fault.point = (!label.is_empty()).then_some(label);
        fault
    })
}

fn name(root: &Node, source: &Source) -> Result<String, Fault> {
    match root.given("name") {
        None => Ok(source.stem()),
        Some(Node { kind: Kind::Text(name), .. }) if name.chars().count() <= limits::NAME_CHARS => {
            Ok(name.clone())
        }
        Some(Node { kind: Kind::Text(_), span }) => Err(span.fault(
            format!("past the limit on a name, {} characters", limits::NAME_CHARS),
            "shorten it",
        )),
        Some(other) => Err(other.span.fault("`name` is text", "put it in quotes")),
    }
}

/// Warnings come in the order of their places, so the lines are counted once.
fn with_lines(warnings: Warnings, source: &Source) -> impl Iterator<Item = String> {
    let (mut line, mut counted) = (1, 0);
    warnings.into_iter().map(move |((origin, byte, _), message)| {
        if origin > 0 {
            return format!("--set: {message}");
        }
        line += crate::diagnostic::line_of(&source.text[counted..], byte - counted) - 1;
        counted = byte;
        format!("line {line}: {message}")
    })
}
