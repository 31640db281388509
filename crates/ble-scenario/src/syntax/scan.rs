//! A pass before `ron`, for the slips that it would accept or explain badly.

use std::ops::Range;

use crate::diagnostic::{Fault, Span, shown};
use crate::limits;
use crate::measure::Measure;
use crate::quantity::is_quantity;

const CURLY_QUOTES: [char; 8] = ['“', '”', '„', '‘', '’', '«', '»', '″'];
const RUST_TYPES: [&str; 14] = [
    "u8", "u16", "u32", "u64", "u128", "usize", "i8", "i16", "i32", "i64", "i128", "isize", "f32",
    "f64",
];
const NUMBER_CHARS: usize = 64;
/// So many bytes take as long to read as a value does.
const BYTES_A_VALUE: usize = 64;

struct Scanner<'a> {
    text: &'a str,
    source: usize,
    at: usize,
    /// Where each bracket that is still open stands, and what a value inside it counts as.
    open: Vec<(usize, usize)>,
    /// The values so far, as the limit counts them.
    values: usize,
    cleaned: String,
}

/// The text with its comments, attributes and odd spaces blanked, each byte staying in its place.
pub(crate) fn cleaned(text: &str, source: usize) -> Result<String, Fault> {
    let mut scanner = Scanner {
        text,
        source,
        at: 0,
        open: Vec::new(),
        values: 0,
        cleaned: String::with_capacity(text.len()),
    };
    while let Some(first) = text[scanner.at..].chars().next() {
        let start = scanner.at;
        scanner.token(first)?;
        scanner.count(start, first)?;
    }
    match scanner.open.pop() {
        Some((at, _)) => Err(scanner.fault(
            at..at + 1,
            "this bracket is never closed",
            format!("add `{}`", closer(&text[at..])),
        )),
        None => Ok(scanner.cleaned),
    }
}

fn closer(opened: &str) -> char {
    match opened.as_bytes()[0] {
        b'(' => ')',
        b'[' => ']',
        _ => '}',
    }
}

impl Scanner<'_> {
    fn fault(
        &self,
        bytes: Range<usize>,
        cause: impl Into<String>,
        fix: impl Into<String>,
    ) -> Fault {
        Span::new(self.source, bytes).fault(cause, fix)
    }

    fn weight(&self) -> usize {
        self.open.last().map_or(0, |(_, weight)| *weight)
    }

    /// Counts the token that began at `start`, since `ron` reads it again at every level.
    fn count(&mut self, start: usize, first: char) -> Result<(), Fault> {
        let own = match first {
            ',' => 1,
            '(' | '[' | '{' => 2,
            _ => 0,
        };
        let values = own + self.at / BYTES_A_VALUE - start / BYTES_A_VALUE;
        self.values += values * self.weight();
        if self.values > limits::WRITTEN_VALUES {
            let cause = format!(
                "past the limit on a file's values: {}, each counted once for every bracket around it",
                limits::WRITTEN_VALUES
            );
            return Err(self.fault(
                start..self.at,
                cause,
                "use ranges for many points, counts for many devices, and a CSV file for many positions",
            ));
        }
        Ok(())
    }

    fn keep(&mut self, length: usize) {
        self.cleaned.push_str(&self.text[self.at..self.at + length]);
        self.at += length;
    }

    fn blank(&mut self, length: usize) {
        self.cleaned.extend(std::iter::repeat_n(' ', length));
        self.at += length;
    }

    fn token(&mut self, first: char) -> Result<(), Fault> {
        let rest = &self.text[self.at..];
        let here = self.at..self.at + first.len_utf8();
        let until = |end: char| rest.find(end).map_or(rest.len(), |place| place + 1);
        match first {
            '/' if rest.starts_with("//") => self.blank(until('\n')),
            '/' if rest.starts_with("/*") => {
                let length = block_comment(rest)
                    .ok_or_else(|| self.fault(here, "this comment is never closed", "add `*/`"))?;
                self.blank(length);
            }
            '#' if rest.starts_with("#![") && self.open.is_empty() => self.blank(until(']')),
            '#' => {
                return Err(self.fault(
                    here,
                    "`#` starts no comment here",
                    "start a comment with `//`",
                ));
            }
            '=' => return Err(self.fault(here, "`=` gives no value here", "write `name: value`")),
            '$' => {
                return Err(self.fault(here, "a variable needs quotes", "write it like \"$name\""));
            }
            '"' => self.keep(self.string(rest)?),
            'r' if let Some(length) = raw_string(rest) => self.keep(length),
            _ if first == '\'' || CURLY_QUOTES.contains(&first) => {
                return Err(self.wrong_quote(here));
            }
            '(' | '[' | '{' => {
                // `ron` reads a bracket without field names twice, to learn what it is.
                let has_names = first != '('
                    || rest[1..]
                        .trim_start()
                        .trim_start_matches(|c: char| c.is_alphanumeric() || c == '_')
                        .trim_start()
                        .starts_with([':', '/']);
                self.open.push((self.at, (self.weight() + 1) * if has_names { 1 } else { 2 }));
                if self.open.len() > limits::NESTING {
                    let cause = format!("past the limit on nesting, {} brackets", limits::NESTING);
                    return Err(self.fault(here, cause, "remove some of them"));
                }
                self.keep(1);
            }
            ')' | ']' | '}' => match self.open.pop().map(|(at, _)| closer(&self.text[at..])) {
                Some(expected) if expected == first => self.keep(1),
                Some(expected) => {
                    return Err(self.fault(
                        here,
                        format!("`{first}` closes the wrong bracket"),
                        format!("write `{expected}` first"),
                    ));
                }
                None => {
                    return Err(self.fault(
                        here,
                        format!("`{first}` closes no bracket"),
                        "remove it",
                    ));
                }
            },
            '0'..='9' => {
                let (length, suffix) = self.number(rest)?;
                self.keep(length);
                self.blank(suffix);
            }
            _ if first.is_whitespace() || matches!(first, '\u{200b}' | '\u{feff}' | '\u{1a}') => {
                self.blank(here.len())
            }
            _ if first.is_control() => {
                return Err(self.fault(
                    here,
                    "a control character stands here",
                    "remove it; was this copied from a terminal?",
                ));
            }
            _ if first.is_alphabetic() || first == '_' => {
                self.keep(
                    rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len()),
                );
            }
            _ => self.keep(here.len()),
        }
        Ok(())
    }

    fn wrong_quote(&self, bytes: Range<usize>) -> Fault {
        let quote = &self.text[bytes.clone()];
        let kind = if quote == "'" { "a single" } else { "a curly" };
        self.fault(bytes, format!("{quote} is {kind} quote"), "write straight double quotes: \"")
    }

    /// The length of the string that starts `rest`. It must end on its line, so that a missing
    /// quote is reported where it is missing.
    fn string(&self, rest: &str) -> Result<usize, Fault> {
        let mut chars = rest.char_indices().skip(1);
        let mut curly = None;
        while let Some((place, c)) = chars.next() {
            match c {
                '"' => return Ok(place + 1),
                '\n' => break,
                '\\' => drop(chars.next()),
                _ if CURLY_QUOTES.contains(&c) => {
                    curly = curly.or(Some(self.at + place..self.at + place + c.len_utf8()))
                }
                _ => {}
            }
        }
        Err(match curly {
            Some(bytes) => self.wrong_quote(bytes),
            None => self.fault(
                self.at..self.at + 1,
                "a quote is missing on this line",
                "put \" on both sides of each text",
            ),
        })
    }

    /// The lengths of the number that starts `rest` and of its Rust type, unless a unit follows it.
    fn number(&self, rest: &str) -> Result<(usize, usize), Fault> {
        let word = |text: &str| {
            text.find(|c: char| !c.is_alphanumeric() && !"._%".contains(c)).unwrap_or(text.len())
        };
        let mut length = word(rest);
        let typed = &rest[..length];
        if length > NUMBER_CHARS {
            let cause = format!("past the limit on a number's length, {NUMBER_CHARS} characters");
            return Err(self.fault(self.at..self.at + length, cause, "write a shorter number"));
        }
        let is_hex = typed.starts_with("0x");
        let types = RUST_TYPES.iter().filter(|name| !(is_hex && name.starts_with('f')));
        let typed = types
            .filter_map(|name| typed.strip_suffix(name))
            .next()
            .map_or(typed, |it| it.trim_end_matches('_'));
        let is_plain = match ["0x", "0b", "0o"].iter().find_map(|base| typed.strip_prefix(base)) {
            Some(digits) => digits.chars().all(|c| c.is_ascii_hexdigit() || c == '_'),
            None => typed.chars().all(|c| c.is_ascii_digit() || "._eE".contains(c)),
        };
        if is_plain {
            let after = rest[length..].trim_start_matches([' ', '\u{a0}', '\u{202f}']);
            let is_unit = after.starts_with(|c: char| c.is_alphabetic() || c == '%')
                && !after[word(after)..].trim_start().starts_with(':');
            if !is_unit {
                return Ok((typed.len(), length - typed.len()));
            }
            length = rest.len() - after.len() + word(after);
        }
        // The suggestion must keep a speed's whole unit, and a coordinate's sign.
        let per = rest[length..].strip_prefix('/').map_or(0, word);
        let length = if per > 0 { length + 1 + per } else { length };
        let start = self.at
            - usize::from(
                self.text[..self.at].ends_with('-') && Measure::of(&rest[..length]).is_some(),
            );
        let (bytes, typed) = (start..self.at + length, &self.text[start..self.at + length]);
        let unit =
            typed.trim_start_matches(|c: char| !c.is_alphabetic() && c != '%').to_lowercase();
        Err(match unit.as_str() {
            "%" => self.fault(
                bytes,
                format!("{} is a percentage", shown(typed)),
                format!("for `loss`, write \"{typed}\" in quotes, or a fraction: 0.1 for 10%"),
            ),
            "ppm" | "db" | "dbm" | "b" | "byte" | "bytes" => self.fault(
                bytes,
                format!("{} needs no unit", shown(typed)),
                "write the number alone",
            ),
            _ if !is_quantity(typed) && Measure::of(typed).is_none() => self.fault(
                bytes,
                format!("{} is neither a number nor a quantity", shown(typed)),
                "write a plain number such as 10_000, or one with a unit in quotes, such as \"100ms\" or \"2min\"",
            ),
            _ => self.fault(
                bytes,
                format!("{} needs quotes", shown(typed)),
                format!("write \"{}\"", &typed[..typed.floor_char_boundary(NUMBER_CHARS)]),
            ),
        })
    }
}

/// The length of the comment that starts `rest`, with those nested in it.
fn block_comment(rest: &str) -> Option<usize> {
    let (mut depth, mut at) = (0_usize, 0);
    loop {
        match rest.as_bytes().get(at..at + 2)? {
            b"/*" => (depth, at) = (depth + 1, at + 2),
            b"*/" if depth == 1 => return Some(at + 2),
            b"*/" => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
}

/// The length of the raw string that starts `rest`, if one does.
fn raw_string(rest: &str) -> Option<usize> {
    let quoted = rest[1..].trim_start_matches('#');
    let hashes = &rest[1..rest.len() - quoted.len()];
    let inside = quoted.strip_prefix('"')?.find(&format!("\"{hashes}"))?;
    Some(inside + 3 + 2 * hashes.len())
}
