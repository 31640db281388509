//! Shares columns out among as few tables as fit the screen.

use ble_scenario::wording::{shortened, width};

use super::style::{GUTTER, Tone, WIDTH};

/// Wider keys would crowd the figures out, so the rows are numbered instead.
const WIDEST_KEYS: usize = 46;
/// A wider column wraps, unless it is given a width of its own.
const WIDEST_COLUMN: usize = 42;
/// A longer cell is cut.
const LONGEST_CELL: usize = 4 * WIDTH;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Align {
    Left,
    Right,
}

/// A heading and the printable cells below it.
#[derive(Debug, Clone)]
pub(crate) struct Column {
    header: String,
    cells: Vec<String>,
    align: Align,
    widest: usize,
    limit: usize,
    tones: Vec<(String, Tone)>,
}

impl Column {
    /// A column whose heading has one line for each of `header`.
    pub(crate) fn new(
        header: &[impl AsRef<str>],
        align: Align,
        cells: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        let safe = |text: &str| shortened(text, LONGEST_CELL);
        let header: Vec<_> = header.iter().map(|line| safe(line.as_ref())).collect();
        let cells: Vec<_> = cells.into_iter().map(|cell| safe(cell.as_ref())).collect();
        let widest = header.iter().chain(&cells).map(|text| width(text)).max();
        Self {
            header: header.join("\n"),
            cells,
            align,
            widest: widest.unwrap_or(0).max(1),
            limit: WIDEST_COLUMN,
            tones: Vec::new(),
        }
    }

    /// Colours these words, if the column is its table's last.
    pub(crate) fn with_tones(self, tones: Vec<(String, Tone)>) -> Self {
        Self { tones, ..self }
    }

    /// Takes up to all the room that `others` leave.
    pub(crate) fn beside(self, others: &[Self]) -> Self {
        Self { limit: WIDTH.saturating_sub(span(others) + GUTTER).max(1), ..self }
    }

    pub(crate) fn header(&self) -> &str {
        &self.header
    }

    pub(crate) fn cells(&self) -> &[String] {
        &self.cells
    }

    pub(crate) fn align(&self) -> Align {
        self.align
    }

    pub(crate) fn tones(&self) -> &[(String, Tone)] {
        &self.tones
    }

    pub(super) fn width(&self) -> usize {
        self.widest.min(self.limit)
    }
}

/// Columns that are read together. Earlier blocks have the first claim on the first table.
#[derive(Debug, Clone)]
pub(crate) enum Block {
    /// Always shown.
    Needed(Vec<Column>),
    /// Shown at the right edge of the first table.
    Last(Column),
    /// Shown only where there is room to spare.
    Spare(Vec<Column>),
}

impl Block {
    pub(crate) fn columns(&self) -> &[Column] {
        match self {
            Self::Needed(columns) | Self::Spare(columns) => columns,
            Self::Last(column) => std::slice::from_ref(column),
        }
    }
}

fn span<'a>(columns: impl IntoIterator<Item = &'a Column>) -> usize {
    let total: usize = columns.into_iter().map(|c| c.width() + GUTTER).sum();
    total.saturating_sub(GUTTER)
}

/// The columns of each table.
pub(super) fn arrange(keys: Vec<Column>, blocks: Vec<Block>) -> Vec<Vec<Column>> {
    if span(&keys) <= WIDEST_KEYS {
        return pack(&keys, blocks);
    }
    if span(keys.iter().chain(blocks.iter().flat_map(Block::columns))) <= WIDTH {
        return pack(&keys, blocks);
    }
    let numbers = (1..=keys[0].cells.len()).map(|row| row.to_string());
    let numbers = [Column::new(&["#"], Align::Right, numbers)];
    let mut tables = pack(&numbers, vec![Block::Needed(keys)]);
    tables.extend(pack(&numbers, blocks));
    tables
}

fn pack(keys: &[Column], blocks: Vec<Block>) -> Vec<Vec<Column>> {
    let mut tables = vec![keys.to_vec()];
    let mut last = Vec::new();
    let mut waiting = blocks;
    waiting.reverse();
    while let Some(block) = waiting.pop() {
        let roomy = tables.iter().enumerate().position(|(place, table)| {
            let edge = if place == 0 { &last[..] } else { &[] };
            span(table.iter().chain(edge).chain(block.columns())) <= WIDTH
        });
        match (block, roomy) {
            (Block::Last(column), _) => last.push(column),
            (Block::Needed(columns) | Block::Spare(columns), Some(place)) => {
                tables[place].extend(columns);
            }
            (Block::Spare(_), None) => {}
            (Block::Needed(columns), None) => {
                let first_is_bare = tables[0].len() == keys.len();
                let fits_alone = !first_is_bare && span(keys.iter().chain(&columns)) <= WIDTH;
                if fits_alone || columns.len() == 1 {
                    tables.push([keys, &columns].concat());
                } else {
                    waiting.extend(columns.into_iter().rev().map(|c| Block::Needed(vec![c])));
                }
            }
        }
    }
    tables[0].extend(last);
    tables.retain(|table| !table.is_empty());
    tables
}
