//! `positions` from CSV. Each file is read into the tree once, so the resolved scenario needs none.

mod columns;
mod number;
mod table;

pub(crate) use table::parse;

use std::collections::HashSet;
use std::path::Path;

use ble_phy::Position;

use crate::diagnostic::{Fault, Span, shown};
use crate::syntax::{Kind, Node};
use crate::wording::plain;
use crate::{Source, limits, sweep};

/// So many positions are written out as lists. Tables hold the rest, since they read far quicker.
const MOST_LISTED: usize = 10_000;
/// Begins a table's first line, which then names it among the values of a variable.
const TITLE_MARK: &str = "# ";

/// Whether the text of `positions` is a table, and not the name of a file.
pub(crate) fn is_table(text: &str) -> bool {
    text.contains('\n')
}

/// The name of a table that is the value of a variable.
pub(crate) fn title(text: &str) -> Option<&str> {
    Some(text.strip_prefix(TITLE_MARK)?.split_once('\n')?.0)
}

/// Puts the positions of each file that a scenario names in place of its name.
pub(crate) fn load(root: &mut Node, scenario: &Source) -> Result<(), Fault> {
    let folder = scenario.file.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
    let mut loader = Loader { folder, variables: HashSet::new(), listed: 0, bytes: 0 };
    loader.fields(root)?;
    let entries = root.field("sweep").map_or(&[][..], Node::fields);
    let is_loaded = |name: &&str| loader.variables.contains(*name);
    let loaded: Vec<Vec<_>> =
        entries.iter().map(|it| sweep::names(root, it).iter().map(is_loaded).collect()).collect();
    let sweep = root.fields_mut().iter_mut().filter(|field| field.name == "sweep");
    for (entry, is_loaded) in sweep.flat_map(|it| it.value.fields_mut()).zip(loaded) {
        for row in entry.value.items_mut() {
            let cells =
                if is_loaded.len() > 1 { row.items_mut() } else { std::slice::from_mut(row) };
            for (cell, _) in cells.iter_mut().zip(&is_loaded).filter(|(_, is)| **is) {
                loader.value_of_variable(cell)?;
            }
        }
    }
    Ok(())
}

struct Loader<'a> {
    /// The scenario's.
    folder: &'a Path,
    /// Those that stand for `positions`.
    variables: HashSet<String>,
    /// How many positions have been written out as lists.
    listed: usize,
    /// The length of the tables that have been written.
    bytes: usize,
}

impl Loader<'_> {
    fn fields(&mut self, node: &mut Node) -> Result<(), Fault> {
        node.items_mut().iter_mut().try_for_each(|item| self.fields(item))?;
        // A protocol's parameters may have any names.
        for field in node.fields_mut().iter_mut().filter(|field| field.name != "parameters") {
            let value = &mut field.value;
            match value.variable() {
                _ if field.name != "positions" || value.text().is_none() => self.fields(value)?,
                Some(name) => self.variables.extend([name.to_owned()]),
                None if value.is_none() => {}
                None => {
                    let positions = self.read(value)?;
                    value.kind = match self.listed + positions.len() {
                        listed @ ..=MOST_LISTED => {
                            self.listed = listed;
                            list(&positions, value.span)
                        }
                        _ => self.table(None, &positions, value.span)?,
                    };
                }
            }
        }
        Ok(())
    }

    /// Its points keep the file's name as their label.
    fn value_of_variable(&mut self, value: &mut Node) -> Result<(), Fault> {
        let is_name =
            |text: &&str| !is_table(text) && value.variable().is_none() && !value.is_none();
        if let Some(name) = value.text().filter(is_name) {
            let positions = self.read(value)?;
            value.kind = self.table(Some(name), &positions, value.span)?;
        }
        Ok(())
    }

    fn read(&self, node: &Node) -> Result<Vec<Position>, Fault> {
        let text = node.text().unwrap_or_default();
        if is_table(text) {
            return parse(text).map_err(|error| error.at(node.span, "the table"));
        }
        let beside = self.folder.join(text);
        // A flag's file may also be named as the shell would name it.
        let path = if node.span.source > 0 && !beside.exists() { text.into() } else { beside };
        let table = Source::read_table(&path).map_err(|cause| {
            let fix = "`positions` is a list, or the name of a CSV file beside the scenario; `ble-des check` writes a scenario that needs no file";
            node.span.fault(cause, fix)
        })?;
        parse(&table).map_err(|error| error.at(node.span, &shown(text)))
    }

    fn table(&mut self, name: Option<&str>, all: &[Position], at: Span) -> Result<Kind, Fault> {
        let has_heights = all.iter().any(|it| it.z.0 != 0.0);
        let mut text = name.map_or_else(String::new, |name| format!("{TITLE_MARK}{name}\n"));
        text += if has_heights { "x,y,z" } else { "x,y" };
        for position in all {
            text += "\n";
            text += &coordinates(*position, has_heights).collect::<Vec<_>>().join(",");
        }
        self.bytes += text.len();
        if self.bytes > limits::FILE_BYTES {
            let cause = format!(
                "with its `positions` filled in, the scenario is past the limit on file size, {} MiB",
                limits::FILE_BYTES >> 20
            );
            return Err(at.fault(cause, "list fewer, or round them to fewer decimals"));
        }
        Ok(Kind::Text(text))
    }
}

/// In metres.
fn coordinates(Position { x, y, z }: Position, has_height: bool) -> impl Iterator<Item = String> {
    [x, y].into_iter().chain(has_height.then_some(z)).map(|length| plain(length.0))
}

fn list(positions: &[Position], span: Span) -> Kind {
    let position = |it: &Position| {
        let each = coordinates(*it, it.z.0 != 0.0).map(|metres| Kind::Text(metres + "m"));
        Node {
            span,
            kind: Kind::Tuple(String::new(), each.map(|kind| Node { span, kind }).collect()),
        }
    };
    Kind::List(positions.iter().map(position).collect())
}
