//! Which of a table's rows are positions, and which columns hold x, y and z.

use ble_phy::Metres;

use super::number::{Number, length_unit};
use super::table::{Row, TableError};
use crate::diagnostic::shown;
use crate::limits;
use crate::measure::Measure;

/// The words by which a header names each coordinate. The first is its own name.
const NAMES: [&[&str]; 3] = [&["x", "easting"], &["y", "northing"], &["z", "height"]];
/// A header may join one of these to a coordinate's name, as in `posX`.
const JOINED: [&str; 5] = ["position", "pos", "coordinate", "coord", "loc"];
/// Units that a header may name, in which no position is read.
const OTHER_UNITS: [&str; 8] = ["px", "pixel", "pixels", "in", "inch", "inches", "deg", "degrees"];
/// Heights that differ by more than this many metres are more likely a y.
const TALLEST: f64 = 30.0;

const ADD_HEADER: &str = "put a header above the rows, such as name,x,y,z, with x and y in metres";
const UNQUOTED_COMMAS: &str = "put a header above the rows that names each column, such as name,x,y,z; with decimal commas, put semicolons between the cells";

/// The column of one coordinate.
pub(super) struct Column {
    name: &'static str,
    index: usize,
    /// The unit that its header names.
    unit: Option<Measure>,
}

/// Those of x and y, and of z if there is one.
pub(super) struct Columns(pub(super) Vec<Column>);

impl Column {
    pub(super) fn number<'r>(&self, row: &'r Row) -> Result<Number<'r>, TableError> {
        let cell = row.cell(self.index);
        Number::of(cell).ok_or_else(|| match cell {
            "" => row.error(format!("{} is missing", self.name), "fill it in, or delete the row"),
            _ => row.error(
                format!("{} is {}, which is not a number", self.name, shown(cell)),
                "write metres, such as 12.5, or delete the row",
            ),
        })
    }

    pub(super) fn metres(&self, row: &Row, number: &Number<'_>) -> Result<Metres, TableError> {
        let unit = number.unit.or(self.unit).unwrap_or(Measure::METRE);
        match (Measure { number: number.value, ..unit }).magnitude() {
            metres if metres.abs() <= limits::METRES => Ok(Metres(metres)),
            _ => Err(row.error(
                format!(
                    "{} is past the limit on a distance, {}km",
                    self.name,
                    limits::METRES / 1e3
                ),
                "measure from a corner of the site",
            )),
        }
    }
}

fn words(cell: &str) -> Vec<String> {
    let words = cell.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

/// The columns whose heading names a coordinate by one of `names`.
fn named(row: &Row, names: &[&str]) -> Vec<usize> {
    let is_name = |word: &String| {
        let bare = JOINED.iter().find_map(|it| word.strip_prefix(it).or(word.strip_suffix(it)));
        names.contains(&bare.unwrap_or(word))
    };
    (0..row.cells.len()).filter(|column| words(row.cell(*column)).iter().any(is_name)).collect()
}

fn is_header(row: &Row) -> bool {
    let [x, y, _] = NAMES.map(|names| named(row, names));
    !x.is_empty() && !y.is_empty() && x != y
}

/// The unit that a heading names, if any.
fn unit_in(row: &Row, column: usize) -> Result<Option<Measure>, TableError> {
    let words = words(row.cell(column));
    let unit = words.iter().find_map(|word| length_unit(word));
    if unit.is_none() && words.iter().any(|word| OTHER_UNITS.contains(&word.as_str())) {
        let cause = format!("{} is in a unit that is not read here", shown(row.cell(column)));
        return Err(row.error(cause, "convert it to metres"));
    }
    Ok(unit)
}

impl Columns {
    /// The columns, and the rows of positions. Those above may be a title, comments and a header.
    pub(super) fn find(rows: &[Row]) -> Result<(Self, Vec<&Row>), TableError> {
        // A title may hold numbers too, so a header is sought among all the rows.
        let first = rows.iter().position(|row| is_header(row) && !row.could_be_position());
        let header = first.map(|first| {
            let above = rows[first..].iter().take_while(|row| !row.could_be_position());
            first + above.enumerate().filter(|(_, row)| is_header(row)).last().map_or(0, |it| it.0)
        });
        let (above, below) = rows.split_at(header.map_or(0, |header| header + 1));
        let body: Vec<_> = below.iter().filter(|row| !row.is_comment()).collect();
        let Some(start) = body.iter().position(|row| row.could_be_position()) else {
            return Err(TableError {
                line: body.first().copied().or(rows.last()).map_or(1, |row| row.line),
                cause: "no row has two numbers, for x and y".to_owned(),
                fix: "write a position on each line, such as 12.5,3 or 12,5;3",
            });
        };
        match above.split_last() {
            Some((header, title)) => Self::under_header(title, header, body),
            None => {
                Ok((Self::without_header(&body[..start], &body[start..])?, body[start..].to_vec()))
            }
        }
    }

    fn under_header<'r>(
        title: &[Row],
        header: &Row,
        mut body: Vec<&'r Row>,
    ) -> Result<(Self, Vec<&'r Row>), TableError> {
        // Files that were joined repeat their header.
        body.retain(|row| row.cells != header.cells);
        let is_unit =
            |cell: &String| matches!(&words(cell)[..], [word] if length_unit(word).is_some());
        let has_units = !body[0].could_be_position()
            && (body[0].cells.iter().any(is_unit)
                || body[0].cells.iter().all(|cell| words(cell).is_empty()));
        let units = has_units.then(|| body.remove(0));
        let mut columns = Vec::new();
        for names in NAMES {
            let index = match named(header, names)[..] {
                [] => continue,
                [index] => index,
                [first, second, ..] => {
                    let [first, second] = [first, second].map(|it| shown(header.cell(it)));
                    let cause = format!("both {first} and {second} could be {}", names[0]);
                    return Err(header.error(cause, "rename or delete one of the two columns"));
                }
            };
            let below = units.map(|row| unit_in(row, index)).transpose()?.flatten();
            columns.push(Column { name: names[0], index, unit: below.or(unit_in(header, index)?) });
        }
        columns.pop_if(|z| z.name == "z" && body.iter().all(|row| row.cell(z.index).is_empty()));

        let is_position =
            |row: &&Row| !row.is_comment() && columns.iter().all(|it| it.number(row).is_ok());
        if let Some(row) = title.iter().find(is_position) {
            let cause =
                format!("a position stands above the header, which is on line {}", header.line);
            return Err(row.error(cause, "move the header to the top"));
        }
        if let Some(row) = body.iter().find(|row| row.cells.len() > header.cells.len()) {
            let cause = format!(
                "this row has {} cells, and the header {}",
                row.cells.len(),
                header.cells.len()
            );
            return Err(row.error(cause, UNQUOTED_COMMAS));
        }
        Ok((Self(columns), body))
    }

    /// With no header, there must be just two or three numbers side by side, in every row.
    fn without_header(title: &[&Row], body: &[&Row]) -> Result<Self, TableError> {
        let first = body[0];
        let numbers: Vec<_> = first.numbers().collect();
        if numbers.len() > NAMES.len() || numbers.windows(2).any(|pair| pair[1] != pair[0] + 1) {
            let cause =
                format!("it is not clear which of these {} numbers are x and y", numbers.len());
            return Err(first.error(cause, UNQUOTED_COMMAS));
        }
        let column = |(names, index): (&[&'static str], &usize)| Column {
            name: names[0],
            index: *index,
            unit: None,
        };
        let columns = Self(NAMES.into_iter().zip(&numbers).map(column).collect());
        // Any other line above is a title.
        for row in title {
            if row.numbers().any(|index| numbers.contains(&index)) {
                columns.0.iter().try_for_each(|column| column.number(row).map(drop))?;
            }
        }
        if let Some(header) =
            title.last().filter(|row| numbers.iter().all(|it| !row.cell(*it).is_empty()))
        {
            return Err(header.error(
                "this header names no x and no y",
                "name those two columns x and y, and give them in metres",
            ));
        }
        if let Some(row) = body.iter().find(|row| row.numbers().any(|it| !numbers.contains(&it))) {
            let cause = format!(
                "this row has other numbers than the {} of line {}",
                numbers.len(),
                first.line
            );
            return Err(row.error(cause, UNQUOTED_COMMAS));
        }
        if columns.could_begin_with_ids(body) {
            return Err(
                first.error("the three columns could be x, y and z, or an id, x and y", ADD_HEADER)
            );
        }
        Ok(columns)
    }

    /// Whether the first of three columns is whole, and counts the rows or has a third that is no height.
    fn could_begin_with_ids(&self, body: &[&Row]) -> bool {
        let [first, _, third] = &self.0[..] else { return false };
        let id = |row: &&Row| first.number(row).ok().filter(|it| it.is_whole()).map(|it| it.value);
        let Some(ids) = body.iter().map(id).collect::<Option<Vec<_>>>() else { return false };
        let heights = || body.iter().filter_map(|row| Some(third.number(row).ok()?.value));
        let span = heights().fold(f64::MIN, f64::max) - heights().fold(f64::MAX, f64::min);
        let counts_rows = ids.len() > 1 && ids.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
        counts_rows || span > TALLEST
    }
}
