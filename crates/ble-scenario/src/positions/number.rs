//! The numbers of a table, with decimal points or decimal commas.

use super::table::{Row, TableError};
use crate::diagnostic::shown;
use crate::measure::{Dimension, Measure};

/// Either may be the decimal mark, and the other may then set thousands apart.
const MARKS: [char; 2] = ['.', ','];
/// The digits between two marks that set thousands apart.
const THOUSANDS: usize = 3;

/// A cell that holds a number, and perhaps a unit of length.
#[derive(Clone, Copy)]
pub(super) struct Number<'a> {
    text: &'a str,
    pub(super) value: f64,
    pub(super) unit: Option<Measure>,
    /// Its decimal point or comma.
    mark: Option<char>,
}

impl<'a> Number<'a> {
    pub(super) fn of(cell: &'a str) -> Option<Self> {
        // A spreadsheet puts an apostrophe before a number that it keeps as text.
        let text = cell.trim_start_matches('\'').trim_end_matches(char::is_alphabetic).trim_end();
        let unit = match cell.trim_start_matches('\'')[text.len()..].trim() {
            "" => None,
            name => Some(length_unit(name)?),
        };
        let digits = ungrouped(text);
        let value: f64 = digits.replace(',', ".").replace(['−', '–'], "-").parse().ok()?;
        let mark = digits.chars().find(|c| MARKS.contains(c));
        (!text.ends_with(',')).then_some(Self { text, value, unit, mark })
    }

    pub(super) fn is_whole(self) -> bool {
        self.mark.is_none()
    }

    /// Whether its mark could set thousands apart.
    fn could_be_grouped(self) -> bool {
        let digits = self.text.trim_start_matches(|c: char| !c.is_ascii_digit());
        digits.split_once(MARKS).is_some_and(|(before, after)| {
            !before.starts_with('0') && before.len() <= THOUSANDS && after.len() == THOUSANDS
        })
    }
}

/// A number without what surely sets its thousands apart: spaces, or a mark before another.
fn ungrouped(text: &str) -> String {
    let (whole, decimals) = text.split_at(text.rfind(MARKS).unwrap_or(text.len()));
    let is_between =
        |c: char| c.is_whitespace() || (MARKS.contains(&c) && !decimals.starts_with(c));
    let is_grouped = whole.split(is_between).skip(1).all(|group| group.len() == THOUSANDS);
    if is_grouped { whole.replace(is_between, "") + decimals } else { text.to_owned() }
}

/// One of a unit of length.
pub(super) fn length_unit(name: &str) -> Option<Measure> {
    Dimension::Length.unit(&name.to_lowercase())
}

/// How a table's numbers have been written so far.
#[derive(Default)]
pub(super) struct DecimalMarks {
    /// The first mark, with its line and its number.
    first: Option<(char, u64, String)>,
    /// Whether some number shows that the mark is a decimal one.
    is_decimal: bool,
    has_whole_number: bool,
}

impl DecimalMarks {
    pub(super) fn note(&mut self, row: &Row, number: &Number<'_>) -> Result<(), TableError> {
        let Some(mark) = number.mark else {
            self.has_whole_number = true;
            return Ok(());
        };
        self.is_decimal |= !number.could_be_grouped();
        let (first, line, text) =
            self.first.get_or_insert_with(|| (mark, row.line, number.text.to_owned()));
        if *first == mark {
            return Ok(());
        }
        let cause = format!(
            "{} has another decimal mark than {} on line {line}",
            shown(number.text),
            shown(text)
        );
        Err(row.error(cause, "use points or commas throughout, and no mark between thousands"))
    }

    /// Refuses a mark that is not the usual one beside this delimiter, if it could be between thousands.
    pub(super) fn check(self, delimiter: u8) -> Result<(), TableError> {
        let is_doubtful = |mark| match delimiter {
            b';' => mark == '.' && self.has_whole_number,
            _ => mark == ',',
        };
        match &self.first {
            Some((mark, line, text)) if !self.is_decimal && is_doubtful(*mark) => Err(TableError {
                line: *line,
                cause: format!(
                    "the mark in {} could be decimal, or between thousands",
                    shown(text)
                ),
                fix: "write thousands with no mark, or decimals with another digit, as in 1.2340",
            }),
            _ => Ok(()),
        }
    }
}
