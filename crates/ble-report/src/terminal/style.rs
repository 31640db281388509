//! The screen's measures, and the tones of its text.

/// The most columns that a line takes.
pub(crate) const WIDTH: usize = 100;
/// The blank columns between two of a table's.
pub(super) const GUTTER: usize = 2;

/// How a piece of text should strike the reader.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tone {
    Plain,
    Strong,
    Good,
    Caution,
    Bad,
}
