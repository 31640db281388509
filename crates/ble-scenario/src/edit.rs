//! A scenario's fields as a form shows and changes them. The rest of the text stays as it is.

use std::ops::Range;

use crate::diagnostic::{Fault, ScenarioError, shown};
use crate::read::rivals;
use crate::syntax::{self, Kind, Node};
use crate::value::Written;
use crate::{Assignment, Source, limits};

/// Each field that a scenario's text writes, as its path and its value, such as
/// `("scanners.0.loss", "10%")`. The text need only be RON: the values are not checked.
pub fn fields(text: &str) -> Result<Vec<(String, String)>, ScenarioError> {
    let source = Source::from_text("scenario", text)?;
    let root = syntax::parse(&source.text, 0).map_err(|it| ScenarioError::of(&it, &[&source]))?;
    let top = root.fields().iter().map(|field| (field.name.clone(), &field.value));
    let items = top.flat_map(|(path, node)| match &node.kind {
        Kind::List(items) => {
            (0..).map(|place: usize| format!("{path}.{place}")).zip(items).collect()
        }
        _ => vec![(path, node)],
    });
    let leaves = items.flat_map(|(path, node)| match &node.kind {
        Kind::Record(_, fields) => {
            fields.iter().map(|it| (format!("{path}.{}", it.name), &it.value)).collect()
        }
        _ => vec![(path, node)],
    });
    let spelt = |node: &Node| node.text().map_or_else(|| Written(node).to_string(), str::to_owned);
    Ok(leaves.map(|(path, node)| (path, spelt(node))).collect())
}

/// A scenario's text with one field written, or with `None` removed. The value is spelt as for
/// `--set`, and replaces any field that cannot stand beside it. It is not checked.
///
/// ```
/// # use ble_scenario::with_field;
/// let text = with_field("(target: (payload: 9)) // a tag", "target.adv_interval", Some("1s"))?;
/// assert_eq!(text, r#"(target: (payload: 9, adv_interval: "1s")) // a tag"#);
/// # Ok::<(), ble_scenario::ScenarioError>(())
/// ```
pub fn with_field(text: &str, path: &str, value: Option<&str>) -> Result<String, ScenarioError> {
    let mut source = Source::from_text("scenario", text)?;
    let assignment = Assignment::new(path, value.unwrap_or("None"));
    let flag = Source { name: "value".to_owned(), ..assignment.source() };
    let steps: Vec<_> = path.splitn(limits::NESTING, '.').collect();
    let mut edit = || {
        let written = Written(&assignment.read(1)?.value).to_string();
        if let (Some((_, parents)), Some(_)) = (steps.split_last(), value) {
            let root = syntax::parse(&source.text, 0)?;
            for rival in descend(&root, parents).map(|it| rivals(it, &steps)).unwrap_or_default() {
                source.text = edited(&source.text, &[parents, &[rival]].concat(), None)?;
            }
        }
        edited(&source.text, &steps, value.and(Some(&written)))
    };
    edit().map_err(|fault| ScenarioError::of(&fault, &[&source, &flag]))
}

fn edited(text: &str, path: &[&str], value: Option<&str>) -> Result<String, Fault> {
    let editor = Editor { text, cleaned: syntax::cleaned(text, 0)? };
    let (root, mut changed) = (syntax::parse(text, 0)?, text.to_owned());
    for (range, with) in editor.changes(&root, path, value)?.into_iter().rev() {
        changed.replace_range(range, &with);
    }
    // As with a list's seventh item, where there is no list.
    let is_there = |root: &Node| descend(root, path).is_some();
    match syntax::parse(&changed, 0).is_ok_and(|root| value.is_none() || is_there(&root)) {
        true => Ok(changed),
        false => Err(no_place(&root, &path.join("."))),
    }
}

/// The value at the end of a path, if there is one.
fn descend<'a>(root: &'a Node, path: &[&str]) -> Option<&'a Node> {
    path.iter().try_fold(root, |node, step| match step.parse::<usize>() {
        Ok(place) => node.items().get(place),
        Err(_) => node.field(step),
    })
}

fn no_place(node: &Node, name: &str) -> Fault {
    node.span.fault(format!("this value has no place for {}", shown(name)), "change it in the text")
}

/// Some bytes, and what takes their place.
type Change = (Range<usize>, String);

struct Editor<'a> {
    text: &'a str,
    /// The same, with its comments blanked.
    cleaned: String,
}

impl Editor<'_> {
    /// In the order of their places.
    fn changes(
        &self,
        node: &Node,
        path: &[&str],
        value: Option<&str>,
    ) -> Result<Vec<Change>, Fault> {
        let (Some((step, rest)), false) = (path.split_first(), node.is_none()) else {
            let whole = node.span.start..self.token_end(node.span.end);
            return Ok(value.map(|value| (whole, nested(path, value))).into_iter().collect());
        };
        let (place, children): (_, Vec<_>) = match (&node.kind, step.parse::<usize>()) {
            (Kind::List(items), Ok(place)) if place <= items.len() => {
                (place, items.iter().map(|item| (item.span.start, item)).collect())
            }
            (Kind::Record(_, fields), Err(_)) => (
                fields.iter().take_while(|field| field.name != *step).count(),
                fields.iter().map(|field| (field.name_span.start, &field.value)).collect(),
            ),
            _ if value.is_none() => return Ok(Vec::new()),
            _ => return Err(no_place(node, step)),
        };
        let closer = node.span.end - 1;
        match (children.get(place), value) {
            (Some(&(start, _)), None) if rest.is_empty() => {
                Ok(vec![self.removal(start, children.get(place + 1).map_or(closer, |it| it.0))])
            }
            (Some((_, child)), _) => self.changes(child, rest, value),
            (None, None) => Ok(Vec::new()),
            (None, Some(value)) => {
                Ok(self.addition(children.last().map(|it| it.0), closer, &entry(step, rest, value)))
            }
        }
    }

    /// The end of the last token before a byte.
    fn token_end(&self, before: usize) -> usize {
        let end = self.cleaned[..before].trim_end().len();
        // Cleaning blanks a number's type, as in `1000u32`.
        let blanked = self.text[end..].bytes().zip(self.cleaned[end..].bytes());
        end + blanked
            .take_while(|&(own, it)| it == b' ' && (own.is_ascii_alphanumeric() || own == b'_'))
            .count()
    }

    /// What stands before a byte on its line, if that is blank.
    fn indent(&self, at: usize) -> Option<&str> {
        Some(self.text[..at].rsplit_once('\n')?.1).filter(|it| it.trim().is_empty())
    }

    /// Removes the entry that begins at `start`, and ends with the last token before `next`.
    fn removal(&self, start: usize, next: usize) -> Change {
        let end = self.token_end(next);
        let spaces = self.text[end..].len() - self.text[end..].trim_start_matches(' ').len();
        let comma = self.cleaned[..start].trim_end().strip_suffix(',').map(str::len);
        let range = match (self.indent(start), comma) {
            (Some(indent), _) if self.text[end + spaces..].starts_with('\n') => {
                start - indent.len()..end + spaces + 1
            }
            (None, Some(comma)) if !self.cleaned[..end].ends_with(',') => comma..end,
            _ => start..end + spaces,
        };
        (range, String::new())
    }

    /// Adds an entry after the one that begins at `last`, on a line of its own if that one is.
    fn addition(&self, last: Option<usize>, closer: usize, entry: &str) -> Vec<Change> {
        let end = self.token_end(closer);
        let Some(last) = last else { return vec![(end..end, entry.to_owned())] };
        let comma = if self.cleaned[..end].ends_with(',') { "" } else { "," };
        let added = match self.indent(last).zip(self.indent(closer)) {
            Some((indent, outer)) => {
                let line = closer - outer.len();
                (line..line, format!("{indent}{entry},\n"))
            }
            None => (end..end, format!(" {entry}")),
        };
        vec![(end..end, comma.to_owned()), added]
    }
}

/// An item of a list, or a field with its name.
fn entry(step: &str, rest: &[&str], value: &str) -> String {
    let value = nested(rest, value);
    if step.parse::<usize>().is_ok() { value } else { format!("{step}: {value}") }
}

/// The value, inside the brackets that the path leads through.
fn nested(path: &[&str], value: &str) -> String {
    match path {
        [] => value.to_owned(),
        [step, rest @ ..] if step.parse::<usize>().is_ok() => {
            format!("[{}]", entry(step, rest, value))
        }
        [step, rest @ ..] => format!("({})", entry(step, rest, value)),
    }
}
