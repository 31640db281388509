//! A scenario as a checked list of points.

use std::path::PathBuf;

use crate::axis::Axis;
use crate::diagnostic::{Fault, ScenarioError, shown};
use crate::read::{Reader, Warnings};
use crate::syntax::{self, Kind, Node};
use crate::value::{Value, keyword};
use crate::{Overrides, Point, Source, limits, resolved, sweep};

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
    /// What is allowed but doubtful.
    pub warnings: Vec<String>,
    /// The scenario with its defaults and flags filled in. It parses to the same points.
    pub resolved: String,
}

/// A sweep variable.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Variable {
    /// Its name, which is the user's text.
    pub name: String,
    /// How many values it takes.
    pub values: usize,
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
        overrides.apply(&mut root)?;
        let name = name(&root, source)?;
        let axes = sweep::axes(root.field("sweep"))?;

        let mut reader = Reader::new(&axes, &overrides.schedules);
        let mut points = Vec::new();
        let count: usize = axes.iter().map(|axis| axis.values.len()).product();
        for index in 0..count {
            let mut rest = index;
            for (place, axis) in reader.places.iter_mut().zip(&axes).rev() {
                (rest, *place) = (rest / axis.values.len(), rest % axis.values.len());
            }
            points.push(point(&reader, &root, &axes)?);
            if index == 0 {
                // The first point stands for the rest, so that a huge study is refused at once.
                let probe = Reader::without_variables();
                probe.visit(
                    reader.visited().saturating_mul(count as u64),
                    root.field("sweep").unwrap_or(&root).span,
                )?;
            }
        }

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
        let resolved = resolved::text(&root, &name);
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
        let variables = axes
            .iter()
            .map(|axis| Variable { name: axis.name.clone(), values: axis.values.len() })
            .collect();
        Ok(Self { name, file: source.file.clone(), variables, points, warnings, resolved })
    }
}

fn label<'a>(values: impl Iterator<Item = (&'a String, Value)>) -> String {
    values.map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>().join(", ")
}

fn point<'a>(reader: &Reader<'a>, root: &'a Node, axes: &'a [Axis]) -> Result<Point, Fault> {
    let nodes =
        || axes.iter().zip(&reader.places).map(|(axis, &place)| (&axis.name, &axis.values[place]));
    let value = |node: &'a Node| {
        let value = Value::of(&reader.substituted(node, 0)?);
        // A long text is held by every point that has it, so it counts as many values.
        reader.visit(
            if let Value::Text(text) = &value { text.len() as u64 / 16 } else { 0 },
            node.span,
        )?;
        Ok(value)
    };
    let point = reader.point(root).and_then(|point| {
        let vars = nodes().map(|(_, node)| value(node)).collect::<Result<_, Fault>>()?;
        Ok(Point { vars, ..point })
    });
    point.map_err(|mut fault| {
        let mut label = label(nodes().map(|(name, node)| (name, Value::of(node))));
        label.truncate(label.floor_char_boundary(limits::NAME_CHARS));
        fault.point = (!label.is_empty()).then_some(label);
        fault
    })
}

fn name(root: &Node, source: &Source) -> Result<String, Fault> {
    match root.field("name").filter(|node| !node.is_none()) {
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
    warnings.into_iter().map(move |((origin, byte), message)| {
        if origin > 0 {
            return format!("--set: {message}");
        }
        line += crate::diagnostic::line_of(&source.text[counted..], byte - counted) - 1;
        counted = byte;
        format!("line {line}: {message}")
    })
}
