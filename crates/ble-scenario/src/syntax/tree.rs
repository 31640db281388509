//! Builds the tree with `ron`, a level at a time, since only its raw values keep their places.

use std::collections::HashSet;
use std::fmt;

use ron::Error;
use ron::error::SpannedError;
use ron::value::RawValue;
use serde::Deserializer as _;
use serde::de::{IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::{Field, Kind, Node, scan};
use crate::diagnostic::{Fault, Span, shown};

/// Reads the one value that `text` holds.
pub(crate) fn parse(text: &str, source: usize) -> Result<Node, Fault> {
    let cleaned = scan::cleaned(text, source)?;
    let (builder, value) = (Builder { text: &cleaned, source }, cleaned.trim());
    if value.is_empty() {
        return Err(Span::new(source, 0..0)
            .fault("the file is empty", "`ble-des init FILE` writes a scenario to start from"));
    }
    builder.node(value)
}

struct Builder<'a> {
    text: &'a str,
    source: usize,
}

/// The parts of a list, tuple, map or record, as they are written.
struct Parts {
    has_keys: bool,
}

impl<'a> Visitor<'a> for Parts {
    /// Each value, with its key if it is in a map.
    type Value = Vec<(Option<&'a RawValue>, &'a RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("values in brackets")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut items: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose())
            .map(|item| Ok((None, item?)))
            .collect()
    }

    fn visit_map<A: MapAccess<'a>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
        let mut next = || match self.has_keys {
            true => Ok(entries.next_entry()?.map(|(key, value)| (Some(key), value))),
            false => Ok(entries.next_entry::<IgnoredAny, _>()?.map(|(_, value)| (None, value))),
        };
        std::iter::from_fn(|| next().transpose()).collect()
    }
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

impl<'a> Builder<'a> {
    fn span(&self, part: &str) -> Span {
        let start = part.as_ptr().addr() - self.text.as_ptr().addr();
        Span::new(self.source, start..start + part.len())
    }

    fn node(&self, written: &'a str) -> Result<Node, Fault> {
        let written = written.trim();
        let name = &written[..written.find(|c| !is_word(c)).unwrap_or(written.len())];
        let body = written[name.len()..].trim_start();
        let kind = match body.chars().next() {
            Some('[') if name.is_empty() => Kind::List(self.items(body)?),
            Some('{') if name.is_empty() => Kind::Map(self.fields(body)?),
            Some('(') => {
                let inside = body[1..].trim_start();
                if inside.starts_with(')')
                    || inside.trim_start_matches(is_word).trim_start().starts_with(':')
                {
                    Kind::Record(name.to_owned(), self.fields(body)?)
                } else {
                    let mut items = self.items(body)?;
                    match items.pop_if(|_| name == "Some") {
                        Some(only) if items.is_empty() => return Ok(only),
                        last => {
                            Kind::Tuple(name.to_owned(), items.into_iter().chain(last).collect())
                        }
                    }
                }
            }
            _ => self.leaf(written, name)?,
        };
        Ok(Node { span: self.span(written), kind })
    }

    fn leaf(&self, written: &'a str, name: &str) -> Result<Kind, Fault> {
        let refused = |error| self.explain(written, &error);
        if written.contains('"') {
            return ron::from_str(written).map(Kind::Text).map_err(refused);
        }
        if written.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            return match name {
                "NaN" | "inf" => ron::from_str(written).map(Kind::Number).map_err(refused),
                _ if name == written => Ok(Kind::Word(name.to_owned())),
                _ => Err(self.span(name).fault(
                    format!("{} stands outside any bracket", shown(name)),
                    "put the whole scenario inside `Scenario(` and `)`",
                )),
            };
        }
        let whole = ron::from_str::<u64>(written)
            .map(i128::from)
            .or_else(|_| ron::from_str::<i64>(written).map(i128::from));
        whole
            .map(Kind::Integer)
            .or_else(|_| ron::from_str(written).map(Kind::Number))
            .map_err(refused)
    }

    fn parts(&self, body: &'a str, is_keyed: bool) -> Result<<Parts as Visitor<'a>>::Value, Fault> {
        let mut input =
            ron::Deserializer::from_str(body).map_err(|error| self.explain(body, &error))?;
        let visitor = Parts { has_keys: body.starts_with('{') };
        let parts = match (body.as_bytes()[0], is_keyed) {
            (b'[', _) => input.deserialize_seq(visitor),
            (b'{', _) => input.deserialize_map(visitor),
            (_, true) => input.deserialize_struct("", &[], visitor),
            (_, false) => input.deserialize_tuple(0, visitor),
        };
        parts
            .and_then(|parts| input.end().map(|()| parts))
            .map_err(|error| self.explain(body, &input.span_error(error)))
    }

    fn items(&self, body: &'a str) -> Result<Vec<Node>, Fault> {
        self.parts(body, false)?.into_iter().map(|(_, item)| self.node(item.get_ron())).collect()
    }

    fn fields(&self, body: &'a str) -> Result<Vec<Field>, Fault> {
        let mut seen = HashSet::new();
        let field = |(key, value): (Option<&'a RawValue>, &'a RawValue)| {
            let (name, name_span) = match key {
                Some(key) => {
                    let key = self.node(key.get_ron())?;
                    let name = key.text().ok_or_else(|| {
                        key.span.fault("a key must be a name", "write it like \"n\"")
                    })?;
                    (name.to_owned(), key.span)
                }
                None => {
                    let before = self.text[..self.span(value.get_ron()).start].trim_end();
                    let before = before.strip_suffix(':').unwrap_or(before).trim_end();
                    let name = &before[before.trim_end_matches(is_word).len()..];
                    (name.to_owned(), self.span(name))
                }
            };
            if !seen.insert(name.clone()) {
                return Err(name_span.repeated(&name));
            }
            Ok(Field { name, name_span, value: self.node(value.get_ron())? })
        };
        self.parts(body, true)?.into_iter().map(field).collect()
    }

    /// Cleaning left one line, on which `ron` counts columns in characters.
    fn explain(&self, part: &str, error: &SpannedError) -> Fault {
        let place = error.span.end;
        let line = part.split_inclusive('\n').take(place.line - 1).map(str::len).sum::<usize>();
        let at =
            part[line..].char_indices().nth(place.col - 1).map_or(part.len(), |(at, _)| line + at);
        let at = self.span(part).start + at;
        let next = Span::new(self.source, at..at + 1);
        let end = self.text[..at].trim_end().len();
        let previous = Span::new(self.source, end.saturating_sub(1)..end);
        match &error.code {
            Error::ExpectedComma | Error::ExpectedArrayEnd | Error::ExpectedMapEnd | Error::ExpectedStructLikeEnd => {
                let fix = if self.text[at..].starts_with('-') { "put a name with dashes in quotes" } else { "add `,` after this" };
                previous.fault("a comma is missing between two values", fix)
            }
            Error::ExpectedMapColon => previous.fault("a colon is missing after this name", "write `name: value`"),
            Error::ExpectedIdentifier | Error::SuggestRawIdentifier(_) => next.fault(
                "a field's name should stand here",
                "write `name: value` with no quotes around the name, and numbers with no commas in them",
            ),
            Error::TrailingCharacters => next.fault("more follows the end of the value", "remove it, or check the brackets before it"),
            Error::InvalidEscape(_) => previous.fault("a backslash starts no known escape", "write `\\\\` for a backslash"),
            other => next.fault(format!("this is not RON: {other}"), "write fields as `name: value,` and put text in quotes"),
        }
    }
}
