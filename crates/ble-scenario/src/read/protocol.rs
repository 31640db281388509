//! A node's protocol, and the values that it is given.

use ble_gap::host::SharedProtocol;
use ble_gap::{Parameter, Parameters};

use super::Reader;
use super::basic::quote;
use crate::diagnostic::{Fault, suggestion};
use crate::limits;
use crate::syntax::{Kind, Node};
use crate::value::{Value, keyword};

impl<'a> Reader<'a> {
    pub(super) fn protocol(&self, node: &'a Node) -> Result<SharedProtocol, Fault> {
        let name = match &node.kind {
            Kind::Tuple(tag, items) if keyword(tag) == Some("Custom") && items.len() == 1 => {
                self.resolve(&items[0])?
            }
            _ => {
                let fix = "write it like Custom(\"its name\"), or None for a steady node";
                return Err(node.span.fault(format!("`protocol` cannot be {}", quote(node)), fix));
            }
        };
        let text = name.text().unwrap_or_default();
        let known = &self.code.protocols;
        known.iter().find(|protocol| protocol.name() == text).cloned().ok_or_else(|| {
            let fix = match known[..] {
                [] => "a program defines its own protocols, through the ble-des library or the Python package".to_owned(),
                _ => suggestion(text, known.iter().map(SharedProtocol::name)),
            };
            name.span.fault(format!("there is no protocol {}", quote(name)), fix)
        })
    }

    pub(super) fn parameters(&self, node: &'a Node) -> Result<Parameters, Fault> {
        let (Kind::Map(fields) | Kind::Record(_, fields)) = &node.kind else {
            let fix = "write it like {\"epoch\": \"2s\", \"beacons\": 3}";
            return Err(node.span.fault("`parameters` is a map of names and values", fix));
        };
        if fields.len() > limits::PARAMETERS {
            let cause = format!("past the limit of {} parameters", limits::PARAMETERS);
            return Err(node.span.fault(cause, "give fewer, or put several in a list"));
        }
        let mut entries = Vec::new();
        for field in fields {
            // As everywhere, `None` leaves a value out.
            let value = self.resolve(&field.value)?;
            if !value.is_none() {
                entries.push((field.name.clone(), self.parameter(value, 0)?));
            }
        }
        Ok(Parameters::new(entries))
    }

    fn parameter(&self, node: &'a Node, depth: usize) -> Result<Parameter, Fault> {
        let text = match &node.kind {
            Kind::List(_) if depth == limits::NESTING => {
                let fix = "a variable's value cannot hold that variable";
                return Err(node.span.fault("past the limit on nesting", fix));
            }
            Kind::List(_) => {
                let read = |item| self.parameter(item, depth + 1);
                return self.list(node, ("values", limits::PARAMETERS), read).map(Parameter::List);
            }
            Kind::Map(_) | Kind::Record(..) | Kind::Tuple(..) => {
                return Err(node.span.fault(
                    "a parameter is a number, a time, true or false, text, or a list of those",
                    "give each of its parts a name of its own",
                ));
            }
            Kind::Text(text) | Kind::Word(text) => text.as_str(),
            Kind::Integer(_) | Kind::Number(_) => "",
        };
        if text.chars().count() > limits::NAME_CHARS {
            let cause =
                format!("past the limit on a parameter's text, {} characters", limits::NAME_CHARS);
            return Err(node.span.fault(cause, "shorten it"));
        }
        Ok(match Value::of(node) {
            Value::Integer(whole) => {
                i64::try_from(whole).map_or(Parameter::Number(whole as f64), Parameter::Whole)
            }
            Value::Number(number) if number.is_finite() => Parameter::Number(number),
            Value::Number(_) => Parameter::Number(self.finite(node)?),
            Value::Duration(_) => Parameter::Duration(self.long_duration(node)?),
            Value::Bool(truth) => Parameter::Bool(truth),
            // Its spelling is the protocol's business.
            Value::Measure(_) | Value::Text(_) => Parameter::Text(text.to_owned()),
        })
    }
}
