//! The values of sweep variables, spelt one way however they were typed.

use std::fmt;

use ble_des_core::Duration;
use serde::{Serialize, Serializer};

use crate::catalogue::built_in_name;
use crate::measure::Measure;
use crate::quantity::{parse_duration, percentage, spelled};
use crate::syntax::{self, Field, Kind, Node};
use crate::{limits, positions};

const KEYWORDS: [&str; 32] = [
    "Scenario",
    "Pda",
    "Rda",
    "Dra",
    "Cycle",
    "Custom",
    "Encounter",
    "EventToEvent",
    "Target",
    "All",
    "AllScanners",
    "AllPairs",
    "Connected",
    "Delivered",
    "Horizon",
    "Span",
    "Window",
    "Earlier",
    "AtZero",
    "InOrder",
    "InTurn",
    "Random",
    "OnResponse",
    "OnAdvertisement",
    "Le1M",
    "Le2M",
    "Coded",
    "CodedS2",
    "Both",
    "None",
    "true",
    "false",
];

/// Longer text is not taken for a mode, or for one interval of a `Cycle`.
const LONGEST_SPELT_VALUE: usize = 40;

/// The value of a sweep variable at one point.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    /// A whole number.
    Integer(i128),
    /// Any other number.
    Number(f64),
    /// A duration.
    Duration(Duration),
    /// A distance or a speed.
    Measure(Measure),
    /// `true` or `false`.
    Bool(bool),
    /// Anything else, as a scenario would spell it.
    Text(String),
}

impl Value {
    pub(crate) fn of(node: &Node) -> Self {
        match (&node.kind, node.text()) {
            (Kind::Integer(n), _) => Self::Integer(*n),
            (Kind::Number(x), _) if x.fract() == 0.0 && x.abs() < 1e15 => Self::Integer(*x as i128),
            (Kind::Number(x), _) => Self::Number(*x),
            (_, Some(text)) if let Some(name) = positions::title(text) => {
                Self::Text(name.to_owned())
            }
            (_, Some(text)) if let Some(share) = percentage(text) => {
                Self::of(&Node { span: node.span, kind: Kind::Number(share) })
            }
            (_, Some(text)) if let Some(measure) = Measure::of(text) => Self::Measure(measure),
            (_, Some(text)) => match (parse_duration(text), keyword(text)) {
                (Ok(duration), _) => Self::Duration(duration),
                (_, Some("true")) => Self::Bool(true),
                (_, Some("false")) => Self::Bool(false),
                (_, Some(word)) => Self::Text(word.to_owned()),
                _ => Self::Text(
                    mode_in_text(node)
                        .map_or_else(|| tidy(text), |mode| Written(&mode).to_string()),
                ),
            },
            _ => Self::Text(Written(node).to_string()),
        }
    }

    /// Its size, in seconds, metres or metres a second if it has a unit.
    pub fn magnitude(&self) -> Option<f64> {
        match self {
            Self::Integer(n) => Some(*n as f64),
            Self::Number(x) => Some(*x),
            Self::Duration(duration) => Some(duration.as_secs_f64()),
            Self::Measure(measure) => Some(measure.magnitude()),
            Self::Bool(_) | Self::Text(_) => None,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(value) => value.fmt(f),
            Self::Number(value) => value.fmt(f),
            Self::Duration(value) => value.fmt(f),
            Self::Measure(value) => value.fmt(f),
            Self::Bool(value) => value.fmt(f),
            Self::Text(value) => value.fmt(f),
        }
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Integer(value) => serializer.serialize_i128(*value),
            Self::Number(value) => serializer.serialize_f64(*value),
            Self::Bool(value) => serializer.serialize_bool(*value),
            Self::Duration(_) | Self::Measure(_) | Self::Text(_) => serializer.collect_str(self),
        }
    }
}

/// The keyword that `text` spells, in any case and with or without separators.
pub(crate) fn keyword(text: &str) -> Option<&'static str> {
    let letters = || text.chars().filter(|c| !"_- ".contains(*c)).map(|c| c.to_ascii_lowercase());
    KEYWORDS.into_iter().find(|word| letters().eq(word.chars().map(|c| c.to_ascii_lowercase())))
}

/// The mode that quoted text such as `"Dra(m: 10)"` spells, as results do.
pub(crate) fn mode_in_text(node: &Node) -> Option<Node> {
    let text = node.text()?;
    let (name, _) = text.split_once('(')?;
    let longest = match keyword(name)? {
        "Dra" => LONGEST_SPELT_VALUE,
        "Cycle" => LONGEST_SPELT_VALUE * limits::CYCLE,
        _ => return None,
    };
    if text.len() >= longest {
        return None;
    }
    syntax::parse(text, node.span.source).ok().filter(|mode| mode.text().is_none())
}

fn tidy(text: &str) -> String {
    match (built_in_name(text), parse_duration(text)) {
        (Some(name), _) => name.to_owned(),
        (_, Ok(duration)) => spelled(duration),
        _ => text.to_owned(),
    }
}

/// Text as a RON string.
pub(crate) fn quoted(text: &str) -> String {
    format!("{text:?}")
}

/// Displays a node as RON, on one line.
pub(crate) struct Written<'a>(pub(crate) &'a Node);

impl fmt::Display for Written<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |name: &str| keyword(name).map_or_else(|| name.to_owned(), str::to_owned);
        let values = |items: &[Node]| {
            items.iter().map(|item| Written(item).to_string()).collect::<Vec<_>>().join(", ")
        };
        let fields = |fields: &[Field], key: fn(&str) -> String| {
            let each = fields
                .iter()
                .map(|field| format!("{}: {}", key(&field.name), Written(&field.value)));
            each.collect::<Vec<_>>().join(", ")
        };
        match &self.0.kind {
            Kind::Text(text) | Kind::Word(text) => match keyword(text) {
                Some(word) if word != "None" || self.0.is_none() => f.write_str(word),
                _ => f.write_str(&quoted(&tidy(text.trim()))),
            },
            Kind::Number(x) if x.abs() >= 1e15 || x.abs() < 1e-6 && *x != 0.0 => write!(f, "{x:e}"),
            Kind::Integer(_) | Kind::Number(_) => Value::of(self.0).fmt(f),
            Kind::List(items) => write!(f, "[{}]", values(items)),
            Kind::Map(entries) => write!(f, "{{{}}}", fields(entries, quoted)),
            Kind::Record(tag, entries) => {
                write!(f, "{}({})", name(tag), fields(entries, str::to_owned))
            }
            Kind::Tuple(tag, items) => match (keyword(tag), &items[..]) {
                (Some("Dra"), [m]) => write!(f, "Dra(m: {})", Written(m)),
                (Some("Custom"), [Node { kind: Kind::Text(text), .. }]) => {
                    write!(f, "Custom({})", quoted(text))
                }
                _ => write!(f, "{}({})", name(tag), values(items)),
            },
        }
    }
}

/// Displays a node as [`Written`] does, but with its text as it was typed, for a protocol to read.
pub(crate) struct Verbatim<'a>(pub(crate) &'a Node);

impl fmt::Display for Verbatim<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values = |items: &[Node]| {
            items.iter().map(|item| Verbatim(item).to_string()).collect::<Vec<_>>().join(", ")
        };
        let fields = |fields: &[Field], key: fn(&str) -> String| {
            let each =
                fields.iter().map(|it| format!("{}: {}", key(&it.name), Verbatim(&it.value)));
            each.collect::<Vec<_>>().join(", ")
        };
        match &self.0.kind {
            Kind::Text(text) => f.write_str(&quoted(text)),
            Kind::Word(word) => f.write_str(word),
            Kind::List(items) => write!(f, "[{}]", values(items)),
            Kind::Map(entries) => write!(f, "{{{}}}", fields(entries, quoted)),
            Kind::Record(tag, entries) => write!(f, "{tag}({})", fields(entries, str::to_owned)),
            Kind::Tuple(tag, items) => write!(f, "{tag}({})", values(items)),
            Kind::Integer(_) | Kind::Number(_) => Written(self.0).fmt(f),
        }
    }
}
