//! What flags change in a scenario. They edit its tree, so the resolved scenario holds them.

use std::fmt;

use ble_des_core::Seed;
use ble_gap::SharedSchedule;

use crate::diagnostic::{Fault, Span, shown, suggestion};
use crate::quantity::ValueError;
use crate::syntax::{self, Kind, Node};
use crate::{Source, limits};

/// Changes to a scenario from outside its file.
#[derive(Debug, Clone, Default)]
pub struct Overrides {
    /// New values for sweep variables.
    pub set: Vec<Assignment>,
    /// A new seed.
    pub seed: Option<Seed>,
    /// A new number of runs.
    pub runs: Option<u64>,
    /// The schedules that `Custom("name")` may name.
    pub schedules: Vec<SharedSchedule>,
}

/// `VAR=VALUE`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Assignment {
    variable: String,
    value: String,
}

impl fmt::Display for Assignment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.variable, self.value)
    }
}

impl Assignment {
    /// Gives `variable` one value, a list or a range.
    pub fn new(variable: &str, value: &str) -> Self {
        Self {
            variable: variable.trim().trim_start_matches('$').to_owned(),
            value: value.trim().to_owned(),
        }
    }

    pub(crate) fn source(&self) -> Source {
        Source { name: "--set".to_owned(), text: self.to_string(), file: None }
    }

    /// The value as RON. A shell takes quotes away, so `100ms` needs none.
    fn node(&self, source: usize) -> Result<Node, Fault> {
        let offset = self.variable.len() + 1;
        let parsed = syntax::parse(&(" ".repeat(offset) + &self.value), source);
        let span = Span::new(source, offset..offset + self.value.len());
        let text = |text: &str, span| Node { span, kind: Kind::Text(text.trim().to_owned()) };
        let listed = self.value.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        match (parsed, listed) {
            (Ok(node), _) => Ok(node),
            (Err(fault), _) if self.value.contains(['(', '{', '"', '“', '”']) => Err(fault),
            (_, Some(items)) if items.split(',').all(|item| item.contains(char::is_alphabetic)) => {
                Ok(Node {
                    span,
                    kind: Kind::List(items.split(',').map(|item| text(item, span)).collect()),
                })
            }
            _ => Ok(text(&self.value, span)),
        }
    }

    fn apply(&self, root: &mut Node, source: usize) -> Result<(), Fault> {
        let name = self.variable.as_str();
        let sweep = root.field("sweep").map_or(&[][..], Node::fields);
        let old = sweep.iter().find(|field| field.name == name).map(|field| &field.value);
        if old.is_none() && !root.any(&mut |node| node.variable() == Some(name)) {
            let fix = match sweep {
                [] => format!("write \"${name}\" in the file where the value belongs"),
                _ => suggestion(name, sweep.iter().map(|field| field.name.as_str())),
            };
            return Err(Span::new(source, 0..name.len())
                .fault(format!("the scenario has no variable {}", shown(name)), fix));
        }
        let holds_lists = |node: &Node| matches!(&node.kind, Kind::List(items) if items.iter().any(|item| matches!(item.kind, Kind::List(_))));
        let new = self.node(source)?;
        let is_several = match &new.kind {
            Kind::List(_) => holds_lists(&new) || !old.is_some_and(holds_lists),
            _ => {
                new.field("step").is_some()
                    || (crate::sweep::is_range(&new) && old.is_some_and(crate::sweep::is_range))
            }
        };
        let values =
            if is_several { new } else { Node { span: new.span, kind: Kind::List(vec![new]) } };
        let sweep = root.entry("sweep", || Kind::Map(Vec::new()));
        if let Some(slot) = sweep.and_then(|sweep| sweep.entry(name, || Kind::List(Vec::new()))) {
            *slot = values;
        }
        Ok(())
    }
}

impl Overrides {
    /// Edits the tree. The n-th assignment is source n.
    pub(crate) fn apply(&self, root: &mut Node) -> Result<(), Fault> {
        for (earlier, assignment) in self.set.iter().enumerate() {
            let name = &assignment.variable;
            if self.set[..earlier].iter().any(|other| other.variable == *name) {
                let fix = format!("for several values, write --set '{name}=[a, b]'");
                return Err(Span::new(earlier + 1, 0..name.len())
                    .fault(format!("{} is set twice", shown(name)), fix));
            }
            assignment.apply(root, earlier + 1)?;
        }
        for (name, value) in [("seed", self.seed.map(|seed| seed.0)), ("runs", self.runs)] {
            let Some(value) = value.map(|value| Kind::Integer(value.into())) else {
                continue;
            };
            if let Some(slot) = root.entry(name, || value.clone()) {
                slot.kind = value;
            }
        }
        Ok(())
    }
}

fn whole_number(text: &str) -> Result<u128, ValueError> {
    match syntax::parse(text, 0).map(|node| node.kind) {
        Ok(Kind::Integer(n @ 0..)) => Ok(n.cast_unsigned()),
        Ok(Kind::Number(x)) if x >= 0.0 && x.fract() == 0.0 => Ok(x as u128),
        _ => Err(ValueError::new(
            format!("{} is not a whole number from 0 up", shown(text)),
            "write it like 100000 or 100_000",
        )),
    }
}

/// Reads a number of runs, spelt as in a file.
pub fn parse_runs(text: &str) -> Result<u64, ValueError> {
    match u64::try_from(whole_number(text)?) {
        Ok(0) => Err(ValueError::new("there must be at least one run", "write 1 or more")),
        Ok(runs @ ..=limits::RUNS) => Ok(runs),
        _ => Err(ValueError::new(
            format!("past the limit of {} runs", limits::RUNS),
            "ask for fewer",
        )),
    }
}

/// Reads a seed, spelt as in a file.
pub fn parse_seed(text: &str) -> Result<Seed, ValueError> {
    let past_limit = |_| {
        ValueError::new(format!("past the limit on a seed, {}", u64::MAX), "write a smaller one")
    };
    u64::try_from(whole_number(text)?).map(Seed).map_err(past_limit)
}
