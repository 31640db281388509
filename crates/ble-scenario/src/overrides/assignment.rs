//! The text of a `--set`.

use std::fmt;

use crate::Source;
use crate::diagnostic::{Fault, Span};
use crate::syntax::{self, Kind, Node};
use crate::value::{Value, quoted};

/// `NAME=VALUE`, of a variable or of a field's path.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Assignment {
    name: String,
    value: String,
}

/// An assignment that has been read.
pub(crate) struct Setting<'a> {
    pub(super) assignment: &'a Assignment,
    pub(super) name: &'a str,
    pub(super) name_span: Span,
    pub(crate) value: Node,
}

impl fmt::Display for Assignment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.name, self.value)
    }
}

impl Assignment {
    /// Gives `name` one value, a list or a range.
    pub fn new(name: &str, value: &str) -> Self {
        Self {
            name: name.trim().trim_start_matches('$').to_owned(),
            value: value.trim().to_owned(),
        }
    }

    /// The variable or the path that it names.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its value, taken as one value of a variable, if it can be read.
    pub fn one_value(&self) -> Option<Value> {
        Some(Value::of(&self.read(1).ok()?.value))
    }

    pub(crate) fn source(&self) -> Source {
        Source { name: "--set".to_owned(), text: self.to_string(), file: None }
    }

    /// The value is RON. A shell takes quotes away, so `100ms` needs none, even inside brackets.
    pub(crate) fn read(&self, source: usize) -> Result<Setting<'_>, Fault> {
        let offset = self.name.len() + 1;
        let span = Span::new(source, offset..offset + self.value.len());
        let value =
            syntax::parse(&(" ".repeat(offset) + &self.value), source).or_else(|fault| {
                if self.value.contains(['“', '”']) {
                    return Err(fault);
                }
                if !self.value.contains(['(', '[', '{', '"']) {
                    return Ok(Node { span, kind: Kind::Text(self.value.clone()) });
                }
                let mut node =
                    syntax::parse(&with_quotes(&self.value), source).map_err(|mut fault| {
                        fault.span = span;
                        fault
                    })?;
                node.move_to(span);
                Ok(node)
            })?;
        let name_span = Span::new(source, 0..self.name.len());
        Ok(Setting { assignment: self, name: &self.name, name_span, value })
    }
}

/// Quotes each word between punctuation that is no value as it stands.
fn with_quotes(text: &str) -> String {
    let is_mark = |c: char| "()[]{},:".contains(c);
    let mend = |piece: &str| {
        let word = piece.trim_end_matches(is_mark);
        match word.trim() {
            bare if bare.is_empty() || syntax::parse(bare, 0).is_ok() => piece.to_owned(),
            bare => quoted(bare) + &piece[word.len()..],
        }
    };
    let parts = text.split('"').enumerate().map(|(place, part)| match place % 2 {
        0 => part.split_inclusive(is_mark).map(mend).collect(),
        _ => part.to_owned(),
    });
    parts.collect::<Vec<String>>().join("\"")
}

pub(super) fn holds_lists(node: &Node) -> bool {
    matches!(&node.kind, Kind::List(items) if items.iter().any(|item| matches!(item.kind, Kind::List(_))))
}
