//! Text for a terminal: never wider than [`WIDTH`], and free of users' control characters.

mod columns;
mod style;

pub(crate) use columns::{Align, Block, Column};
pub(crate) use style::{Tone, WIDTH};

use ble_scenario::Colour;
use ble_scenario::wording::{printable, shell_word, shortened, width};
use comfy_table::{CellAlignment, ColumnConstraint, LineStyle, Table, TableStyle, Width};

use style::GUTTER;

/// A paragraph is cut here, so that no name can fill the screen.
const LONGEST_PARAGRAPH: usize = 10 * WIDTH;

/// A screen that is filled from the top.
pub(crate) struct Screen {
    text: String,
    colour: Colour,
}

impl Screen {
    pub(crate) fn new(colour: Colour) -> Self {
        Self { text: String::new(), colour }
    }

    /// Starts a new section.
    pub(crate) fn gap(&mut self) {
        if !self.text.is_empty() && !self.text.ends_with("\n\n") {
            self.text.push('\n');
        }
    }

    /// Adds wrapped text.
    pub(crate) fn paragraph(&mut self, tone: Tone, text: &str) {
        for line in wrapped(text, WIDTH) {
            self.line(&self.painted(tone, &line));
        }
    }

    /// Adds `label: text`, with further lines indented.
    pub(crate) fn note(&mut self, tone: Tone, label: &str, text: &str) {
        let mut lead = self.painted(tone, &format!("{label}:"));
        for line in wrapped(text, WIDTH - width(label) - 2) {
            self.line(&format!("{lead} {line}"));
            lead = " ".repeat(width(label) + 1);
        }
    }

    /// Adds an indented shell command that can be pasted. Each part is a flag and its value.
    pub(crate) fn command(&mut self, parts: &[(&str, String)]) {
        /// Fits a line even if every character is wide or has to be escaped.
        const PIECE: usize = 20;
        const ROOM: usize = WIDTH - " \\".len();
        let mut line = " ".to_owned();
        for (flag, value) in parts {
            let whole = format!("{flag} {}", shell_word(value));
            if width(&line) + 1 + width(&whole) > ROOM && !line.trim().is_empty() {
                self.line(&format!("{line} \\"));
                line = "   ".to_owned();
            }
            if width(&line) + 1 + width(&whole) <= ROOM {
                line = format!("{line} {whole}");
                continue;
            }
            line = format!("{line} {flag} ");
            for piece in printable(value).chars().collect::<Vec<_>>().chunks(PIECE) {
                let piece = shell_word(&String::from_iter(piece));
                if width(&line) + width(&piece) > ROOM {
                    self.line(&format!("{}\\", std::mem::take(&mut line)));
                }
                line += &piece;
            }
        }
        self.line(&line);
    }

    /// Adds as many tables as `blocks` need, each with the `keys` that say what its rows are.
    pub(crate) fn tables(&mut self, keys: Vec<Column>, blocks: Vec<Block>) {
        for columns in columns::arrange(keys, blocks) {
            self.table(&columns);
        }
    }

    /// Adds one table, whose columns fit.
    pub(crate) fn table(&mut self, columns: &[Column]) {
        let mut table = Table::new();
        table.load_style(TableStyle::new().header_separator(LineStyle::none().fill('─')));
        table.set_header(columns.iter().map(Column::header));
        let rows = columns.first().map_or(0, |column| column.cells().len());
        table.add_rows((0..rows).map(|row| columns.iter().map(move |column| &column.cells()[row])));
        for (place, (drawn, column)) in table.column_iter_mut().zip(columns).enumerate() {
            let gutter = if place == 0 { 0 } else { GUTTER };
            fix_width(drawn, gutter, column.width());
            drawn.set_cell_alignment(match column.align() {
                Align::Left => CellAlignment::Left,
                Align::Right => CellAlignment::Right,
            });
        }

        self.gap();
        let mut lines = table.lines();
        for line in lines.by_ref() {
            if line.starts_with('─') {
                self.line(&line);
                break;
            }
            self.line(&self.painted(Tone::Strong, line.trim_end()));
        }
        let tones = columns.last().map_or(&[][..], Column::tones);
        for line in lines {
            let line = line.trim_end();
            let toned = tones.iter().find_map(|(word, tone)| {
                Some(line.strip_suffix(word)?.to_owned() + &self.painted(*tone, word))
            });
            self.line(toned.as_deref().unwrap_or(line));
        }
    }

    /// All that was added, ending in one newline.
    pub(crate) fn finish(self) -> String {
        format!("{}\n", self.text.trim_end())
    }

    fn line(&mut self, line: &str) {
        self.text.push_str(line.trim_end());
        self.text.push('\n');
    }

    fn painted(&self, tone: Tone, text: &str) -> String {
        let code = match (self.colour, tone) {
            (Colour::Plain, _) | (_, Tone::Plain) => return text.to_owned(),
            (_, Tone::Strong) => "1",
            (_, Tone::Good) => "32",
            (_, Tone::Caution) => "1;33",
            (_, Tone::Bad) => "1;31",
        };
        format!("\u{1b}[{code}m{text}\u{1b}[0m")
    }
}

fn fix_width(column: &mut comfy_table::Column, gutter: usize, content: usize) {
    column.set_padding((gutter as u16, 0));
    column.set_constraint(ColumnConstraint::Absolute(Width::Fixed((gutter + content) as u16)));
}

pub(crate) fn wrapped(text: &str, columns: usize) -> Vec<String> {
    let mut table = Table::new();
    table.load_style(TableStyle::new());
    table.add_row([shortened(text, LONGEST_PARAGRAPH)]);
    table.column_iter_mut().for_each(|column| fix_width(column, 0, columns));
    table.lines().map(|line| line.trim_end().to_owned()).collect()
}
