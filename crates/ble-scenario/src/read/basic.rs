//! Numbers, durations, words and lists.

use std::num::NonZeroU32;
use std::ops::RangeInclusive;

use ble_des_core::Duration;
use ble_phy::Dbm;

use super::Reader;
use crate::diagnostic::{Fault, shown, suggestion};
use crate::limits;
use crate::measure::{Dimension, Measure};
use crate::quantity::{ValueError, parse_duration, percentage, spelled, unit_advice};
use crate::syntax::{Kind, Node};
use crate::value::{Written, keyword};

pub(super) fn quote(node: &Node) -> String {
    shown(&node.text().map_or_else(|| Written(node).to_string(), str::to_owned))
}

impl<'a> Reader<'a> {
    pub(crate) fn finite(&self, node: &Node) -> Result<f64, Fault> {
        match node.kind {
            Kind::Integer(n) => Ok(n as f64),
            // Adding zero turns -0.0 into 0.0.
            Kind::Number(x) if x.is_finite() => Ok(x + 0.0),
            _ => Err(node.span.fault(
                format!("{} is not a finite number", quote(node)),
                "write a number with no quotes and no unit",
            )),
        }
    }

    /// A number that is `name`, from 0 up to `most`, which is a limit of the simulator.
    pub(super) fn amount(&self, node: &Node, name: &str, most: f64) -> Result<f64, Fault> {
        match self.finite(node)? {
            ..0.0 => Err(node
                .span
                .impossible(format!("`{name}` cannot be negative"), "write zero or more")),
            x if x > most => Err(node
                .span
                .fault(format!("past the limit on `{name}`, {most}"), "write a smaller number")),
            x => Ok(x),
        }
    }

    /// A fraction or a percentage that is `name`, and is `what`, such as "a chance".
    pub(super) fn share(&self, node: &Node, name: &str, what: &str) -> Result<f64, Fault> {
        let written = node.text().and_then(percentage);
        match written.map_or_else(|| self.amount(node, name, f64::MAX), Ok)? {
            share @ ..=1.0 => Ok(share),
            _ => Err(node.span.impossible(
                format!("`{name}` is {what}, from 0 to 1"),
                "write a fraction, 0.1 for 10%, or \"10%\" in quotes",
            )),
        }
    }

    /// A whole number that is `name`. The top of `range` is a limit of the simulator.
    pub(super) fn whole(
        &self,
        node: &Node,
        name: &str,
        range: RangeInclusive<u64>,
    ) -> Result<u64, Fault> {
        let number = match (&node.kind, self.finite(node)?) {
            (Kind::Integer(n), _) => *n,
            (_, x) if x.fract() == 0.0 => x as i128,
            _ => {
                return Err(node
                    .span
                    .fault(format!("`{name}` must be a whole number"), "leave the decimals out"));
            }
        };
        let (least, most) = range.into_inner();
        if number < least.into() {
            let why = if number < 0 { "negative" } else { "zero" };
            return Err(node.span.impossible(
                format!("`{name}` cannot be {why}"),
                format!("write {least} or more"),
            ));
        }
        u64::try_from(number).ok().filter(|number| *number <= most).ok_or_else(|| {
            node.span.fault(format!("past the limit on `{name}`, {most}"), "write a smaller number")
        })
    }

    /// Text that `parse` reads as a number with a unit.
    pub(super) fn quantity<T>(
        &self,
        node: &Node,
        parse: impl Fn(&str) -> Result<T, ValueError>,
    ) -> Result<T, Fault> {
        let parsed = node.text().map_or_else(|| parse(&Written(node).to_string()), &parse);
        parsed.map_err(|error| node.span.fault(error.cause, error.fix))
    }

    pub(crate) fn measure(&self, node: &Node, dimension: Dimension) -> Result<Measure, Fault> {
        self.quantity(node, |text| dimension.parse(text))
    }

    /// A strength that is `name`, of which `usual` is an example.
    pub(super) fn level(&self, node: &Node, name: &str, usual: i32) -> Result<Dbm, Fault> {
        match Dbm(self.finite(node)?) {
            level if (Dbm::MIN..=Dbm::MAX).contains(&level) => Ok(level),
            _ => Err(node.span.fault(
                format!("past the limit on `{name}`, {} to {} dBm", Dbm::MIN.0, Dbm::MAX.0),
                format!("a usual strength is {usual}; is the minus sign missing?"),
            )),
        }
    }

    /// A count from 1 to `limit` that is `name`.
    pub(super) fn count(&self, node: &Node, name: &str, limit: u64) -> Result<NonZeroU32, Fault> {
        Ok(NonZeroU32::new(self.whole(node, name, 1..=limit)? as u32).unwrap_or(NonZeroU32::MIN))
    }

    pub(super) fn duration_up_to(
        &self,
        node: &Node,
        limit: Duration,
        of: &str,
    ) -> Result<Duration, Fault> {
        if let Kind::Integer(n @ 0..) = node.kind {
            return Err(node.span.fault(format!("`{n}` has no unit"), unit_advice(&n.to_string())));
        }
        match self.quantity(node, parse_duration)? {
            duration if duration <= limit => Ok(duration),
            _ => Err(node.span.fault(
                format!("past the limit on {of}, {}", spelled(limit)),
                "write a shorter time",
            )),
        }
    }

    pub(super) fn duration(&self, node: &Node) -> Result<Duration, Fault> {
        self.duration_up_to(node, limits::DURATION, "a radio's durations")
    }

    /// A duration that may be as long as a horizon.
    pub(crate) fn long_duration(&self, node: &Node) -> Result<Duration, Fault> {
        self.duration_up_to(node, limits::HORIZON, "the horizon and deadlines")
    }

    /// A duration that is `name`, above zero.
    pub(super) fn positive(&self, node: &Node, name: &str) -> Result<Duration, Fault> {
        above_zero(self.duration(node)?, node, name)
    }

    /// One of some keywords.
    pub(super) fn choice<T: Copy>(
        &self,
        node: &Node,
        name: &str,
        choices: &[(&str, T)],
    ) -> Result<T, Fault> {
        let word = node.text().and_then(keyword);
        let chosen = choices.iter().find(|(choice, _)| Some(*choice) == word);
        chosen.map(|(_, value)| *value).ok_or_else(|| {
            let fix = suggestion(
                node.text().unwrap_or_default(),
                choices.iter().map(|(choice, _)| *choice),
            );
            node.span.fault(format!("`{name}` cannot be {}", quote(node)), fix)
        })
    }

    /// A list that is `name`, of at most `most` items.
    pub(super) fn list<T>(
        &self,
        node: &'a Node,
        (name, most): (&str, usize),
        mut read: impl FnMut(&'a Node) -> Result<T, Fault>,
    ) -> Result<Vec<T>, Fault> {
        let Kind::List(items) = &node.kind else {
            return Err(node
                .span
                .fault(format!("`{name}` is a list"), "put it in square brackets: [ … ]"));
        };
        if items.len() > most {
            return Err(node.span.fault(format!("past the limit of {most} {name}"), "list fewer"));
        }
        let mut values = Vec::with_capacity(items.len());
        for item in items {
            values.push(read(self.resolve(item)?)?);
        }
        Ok(values)
    }

    /// The ends of `(from: …, to: …)`.
    pub(super) fn ends<T: PartialOrd>(
        &self,
        node: &'a Node,
        read: impl Fn(&'a Node) -> Result<T, Fault>,
    ) -> Result<(T, T), Fault> {
        let record = self.record(node, "a range to draw from", &["from", "to"])?;
        let (from, to) = (read(record.required("from", "…")?)?, read(record.required("to", "…")?)?);
        if from > to {
            return Err(node.span.impossible("this range runs backwards", "swap `from` and `to`"));
        }
        Ok((from, to))
    }
}

pub(super) fn above_zero(duration: Duration, node: &Node, name: &str) -> Result<Duration, Fault> {
    match duration {
        Duration::ZERO => {
            Err(node.span.impossible(format!("`{name}` cannot be zero"), "write a longer time"))
        }
        _ => Ok(duration),
    }
}
