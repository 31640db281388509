//! Errors that show the line, the cause and the fix.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::Source;

/// How many characters of a long line are shown on either side of a fault.
const CONTEXT: usize = 150;
/// Users' text is cut here in a message.
const LONGEST_QUOTE: usize = 100;

/// Some bytes of the scenario file, which is source 0, or of a `--set` flag.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub(crate) source: usize,
    pub(crate) start: usize,
    pub(crate) end: usize,
}

impl Span {
    pub(crate) fn new(source: usize, bytes: Range<usize>) -> Self {
        Self { source, start: bytes.start, end: bytes.end }
    }

    /// A fault here, and what to write instead.
    pub(crate) fn fault(self, cause: impl Into<String>, fix: impl Into<String>) -> Fault {
        Box::new(Finding {
            span: self,
            cause: cause.into(),
            fix: fix.into(),
            point: None,
            is_impossible: false,
        })
    }

    /// The fault of a name that stands here for the second time.
    pub(crate) fn repeated(self, name: &str) -> Fault {
        self.fault(format!("{} is given twice", shown(name)), "keep one of the two")
    }

    /// A fault of settings that are well written and that no radio can have.
    pub(crate) fn impossible(self, cause: impl Into<String>, fix: impl Into<String>) -> Fault {
        let mut fault = self.fault(cause, fix);
        fault.is_impossible = true;
        fault
    }
}

/// Boxed, so that results stay small.
pub(crate) type Fault = Box<Finding>;

#[derive(Debug)]
pub(crate) struct Finding {
    pub(crate) span: Span,
    pub(crate) cause: String,
    pub(crate) fix: String,
    /// Whether `skip_impossible` passes over it.
    pub(crate) is_impossible: bool,
    /// The point of the sweep at which it was found.
    pub(crate) point: Option<String>,
}

/// Whether output may hold terminal colours.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Colour {
    /// Text alone.
    Plain,
    /// With ANSI escapes.
    Ansi,
}

/// Why a scenario was refused. It displays as a compiler's error does: the line, the cause and
/// what to write instead.
#[derive(Clone, thiserror::Error)]
#[error("{plain}")]
pub struct ScenarioError {
    plain: String,
    coloured: String,
    line: Option<usize>,
}

/// The same as `Display`, so that an error returned from `main` can be read.
impl fmt::Debug for ScenarioError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.plain)
    }
}

impl ScenarioError {
    pub(crate) fn plain(cause: &str) -> Self {
        Self::rendered(Group::with_title(Level::ERROR.primary_title(cause)))
    }

    pub(crate) fn of(fault: &Finding, sources: &[&Source]) -> Self {
        let Source { name, text, .. } = sources[fault.span.source];
        let start = text.floor_char_boundary(fault.span.start);
        let before = text[..start].rsplit('\n').next().unwrap_or_default();
        let after = text[start..].split('\n').next().unwrap_or_default();
        let before =
            harmless(&before[before.floor_char_boundary(before.len().saturating_sub(CONTEXT))..]);
        let after = &after[..after.floor_char_boundary(2 * CONTEXT)];
        let (marked, rest) =
            after.split_at(after.floor_char_boundary(fault.span.end.saturating_sub(start)));
        let marked = harmless(marked);
        let snippet = Snippet::source(format!("{before}{marked}{}", harmless(rest)))
            .line_start(line_of(text, start))
            .path(harmless(name))
            .annotation(AnnotationKind::Primary.span(before.len()..before.len() + marked.len()));
        let point = fault
            .point
            .iter()
            .map(|point| Level::NOTE.message(format!("at the point {}", harmless(point))));
        let group =
            Level::ERROR.primary_title(harmless(&fault.cause)).element(snippet).elements(point);
        Self {
            line: (fault.span.source == 0).then(|| line_of(text, start)),
            ..Self::rendered(group.element(Level::HELP.message(harmless(&fault.fix))))
        }
    }

    fn rendered(group: Group<'_>) -> Self {
        let report = [group];
        Self {
            plain: Renderer::plain().render(&report),
            coloured: Renderer::styled().render(&report),
            line: None,
        }
    }

    /// The line of the scenario that it points at, from 1, unless the cause lies elsewhere.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The message, which begins with `error: ` and ends without a line end.
    pub fn render(&self, colour: Colour) -> &str {
        match colour {
            Colour::Plain => &self.plain,
            Colour::Ansi => &self.coloured,
        }
    }
}

/// The line of a byte, from 1.
pub(crate) fn line_of(text: &str, byte: usize) -> usize {
    1 + text.bytes().take(byte).filter(|&byte| byte == b'\n').count()
}

/// Text that cannot act on a terminal.
fn harmless(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\t', "\u{fffd}")
}

/// Users' text, short and in backticks.
pub(crate) fn shown(text: &str) -> String {
    let kept = &text[..text.floor_char_boundary(LONGEST_QUOTE)];
    format!("`{}{}`", harmless(kept), if kept.len() < text.len() { "…" } else { "" })
}

/// What to write in place of a `word` that is none of `known`.
pub fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str> + Clone) -> String {
    const MOST_LISTED: usize = 20;
    let scored = known.clone().into_iter().map(|name| (likeness(word, name), name));
    match scored.reduce(|best, other| if other.0 > best.0 { other } else { best }) {
        Some((score, name)) if score >= 0.5 => format!("did you mean {}?", shown(name)),
        _ => {
            let names: Vec<_> = known.into_iter().map(shown).collect();
            let more = if names.len() > MOST_LISTED { ", …" } else { "" };
            format!("write one of {}{more}", names[..names.len().min(MOST_LISTED)].join(", "))
        }
    }
}

/// The `known` names, those most like `word` first.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let mut scored: Vec<_> = known.into_iter().map(|name| (likeness(word, name), name)).collect();
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored.into_iter().map(|(_, name)| name).collect()
}

/// About 1 for the same spelling, and more if one holds the other.
fn likeness(word: &str, name: &str) -> f64 {
    let word = word[..word.floor_char_boundary(LONGEST_QUOTE)].to_lowercase();
    let name = name.to_lowercase();
    let contained = word.len() > 2 && (name.contains(&word) || word.contains(&name));
    strsim::normalized_damerau_levenshtein(&word, &name) + if contained { 0.3 } else { 0.0 }
}
