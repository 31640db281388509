//! A table of positions, as spreadsheets and people save it. What could be read in two ways is refused.

use ble_phy::{Metres, Position};

use super::columns::Columns;
use super::number::{DecimalMarks, Number};
use crate::diagnostic::{Fault, Span, shown};
use crate::limits;

/// Of two that split a table equally well, the earlier is taken, since a comma may be a decimal one.
const DELIMITERS: [u8; 4] = *b"\t;|,";
/// So many rows decide on the delimiter.
const SAMPLED_ROWS: usize = 200;
/// A row with one of these in a cell sums the others up, and is no radio.
const SUMMARIES: [&str; 6] = ["total", "grand total", "subtotal", "sum", "average", "mean"];

/// Why a table was refused.
#[derive(Debug)]
pub(crate) struct TableError {
    pub(super) line: u64,
    pub(super) cause: String,
    pub(super) fix: &'static str,
}

impl TableError {
    /// The fault of the field that gives the table, which is called `name`.
    pub(crate) fn at(self, field: Span, name: &str) -> Fault {
        field.fault(format!("{name}, line {}: {}", self.line, self.cause), self.fix)
    }
}

/// A line that is not blank, without the empty cells at its end.
pub(super) struct Row {
    pub(super) line: u64,
    pub(super) cells: Vec<String>,
}

impl Row {
    pub(super) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// The columns in which it has a number.
    pub(super) fn numbers(&self) -> impl Iterator<Item = usize> {
        (0..self.cells.len()).filter(|column| Number::of(self.cell(*column)).is_some())
    }

    pub(super) fn could_be_position(&self) -> bool {
        self.numbers().nth(1).is_some()
    }

    /// A name such as `#12`, and a spreadsheet's `#N/A`, begin no comment.
    pub(super) fn is_comment(&self) -> bool {
        let first = self.cell(0);
        first.starts_with("# ")
            || first.starts_with("//")
            || (self.has_hash() && self.cells.len() == 1)
    }

    pub(super) fn has_hash(&self) -> bool {
        self.cell(0).starts_with('#')
    }

    pub(super) fn error(&self, cause: impl Into<String>, fix: &'static str) -> TableError {
        TableError { line: self.line, cause: cause.into(), fix }
    }
}

fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut reader = csv::ReaderBuilder::new();
    reader.has_headers(false).flexible(true).delimiter(delimiter);
    // Text in memory that is split at ASCII marks cannot fail to be read.
    let records = reader.from_reader(text.as_bytes()).into_records().flatten();
    records.filter_map(|record| {
        // A record's position is that of any blank lines before it.
        let start = record.position()?;
        let blank = text.as_bytes()[start.byte() as usize..].iter().take_while(|it| **it == b'\n');
        let is_padding = |c: char| c.is_whitespace() || "\"\u{feff}\u{200b}\u{1a}".contains(c);
        let mut cells: Vec<_> =
            record.iter().map(|it| it.trim_matches(is_padding).to_owned()).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some(Row { line: start.line() + blank.count() as u64, cells })
    })
}

/// The one that gives the most rows with two numbers.
fn delimiter(text: &str) -> u8 {
    let positions =
        |it: &u8| rows(text, *it).take(SAMPLED_ROWS).filter(Row::could_be_position).count();
    DELIMITERS.into_iter().rev().max_by_key(positions).unwrap_or(b',')
}

/// The positions in a table's rows, in order.
pub(crate) fn parse(text: &str) -> Result<Vec<Position>, TableError> {
    let delimiter = delimiter(text);
    let rows: Vec<_> = rows(text, delimiter).take(2 * limits::POSITIONS).collect();
    if let Some(row) = rows.get(2 * limits::POSITIONS - 1) {
        return Err(too_many(row));
    }
    check_quotes(&rows)?;
    let (columns, body) = Columns::find(&rows)?;
    if let Some(row) = body.get(limits::POSITIONS) {
        return Err(too_many(row));
    }
    check_hashes(&body)?;
    let mut marks = DecimalMarks::default();
    let mut positions = Vec::with_capacity(body.len());
    for row in body {
        let is_summary = |cell: &&String| {
            SUMMARIES.contains(&cell.trim_end_matches(':').to_lowercase().as_str())
        };
        if let Some(cell) = row.cells.iter().find(is_summary) {
            let cause = format!("{} is a summary, and not a position", shown(cell));
            return Err(row.error(cause, "delete that row, or give it another name"));
        }
        let mut coordinates = [Metres(0.0); 3];
        for (coordinate, column) in coordinates.iter_mut().zip(&columns.0) {
            let number = column.number(row)?;
            marks.note(row, &number)?;
            *coordinate = column.metres(row, &number)?;
        }
        let [x, y, z] = coordinates;
        positions.push(Position { x, y, z });
    }
    marks.check(delimiter)?;
    Ok(positions)
}

/// A `#` before only some names may have been meant to take those rows out.
fn check_hashes(body: &[&Row]) -> Result<(), TableError> {
    match body.iter().find(|row| row.has_hash()).filter(|_| !body.iter().all(|row| row.has_hash()))
    {
        Some(row) => Err(row.error(
            format!("{} is no number, and could begin a name or a comment", shown(row.cell(0))),
            "correct the cell, or put a space after the # to leave the row out",
        )),
        None => Ok(()),
    }
}

fn too_many(row: &Row) -> TableError {
    row.error(format!("past the limit of {} positions", limits::POSITIONS), "list fewer")
}

/// A quote that is never closed would swallow the rows after it.
fn check_quotes(rows: &[Row]) -> Result<(), TableError> {
    let is_row = |line: &str| {
        let cells = line.split(DELIMITERS.map(char::from));
        cells.filter(|cell| Number::of(cell.trim()).is_some()).nth(1).is_some()
    };
    let holds_rows = |cell: &String| cell.lines().skip(1).any(is_row);
    match rows.iter().find(|row| row.cells.iter().any(holds_rows)) {
        Some(row) => Err(row.error("a quote takes in the rows below", "close it, or remove it")),
        None => Ok(()),
    }
}
