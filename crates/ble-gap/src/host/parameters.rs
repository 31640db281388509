//! The values that a scenario gives to a protocol.

use ble_des_core::Duration;
use serde::{Serialize, Serializer};

/// One of a protocol's `parameters`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Parameter {
    /// A whole number.
    Whole(i64),
    /// Any other number, or a percentage as a fraction.
    Number(f64),
    /// Text that spells a time, such as `"160ms"`.
    Duration(Duration),
    /// `true` or `false`.
    Bool(bool),
    /// Any other text.
    Text(String),
    /// A list of these.
    List(Vec<Parameter>),
}

/// The `parameters` of a group of nodes, at one point of the sweep.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Parameters(Vec<(String, Parameter)>);

/// A parameter is not there, or is not what the protocol needs.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParameterError {
    /// The node's group does not give it.
    #[error("its `parameters` have no {name:?}, only {given:?}")]
    Missing {
        /// Its name.
        name: String,
        /// The names that are given.
        given: Vec<String>,
    },
    /// It is of another kind.
    #[error("its parameter {name:?} must be {wanted}")]
    WrongKind {
        /// Its name.
        name: String,
        /// The kind that is needed, in words.
        wanted: &'static str,
    },
}

impl Parameters {
    #[doc(hidden)]
    pub const fn new(entries: Vec<(String, Parameter)>) -> Self {
        Self(entries)
    }

    /// Each name and value, in the scenario's order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Parameter)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// A value of any kind, if it is given.
    pub fn get(&self, name: &str) -> Option<&Parameter> {
        self.iter().find(|(given, _)| *given == name).map(|(_, value)| value)
    }

    /// A time.
    pub fn duration(&self, name: &str) -> Result<Duration, ParameterError> {
        self.read(name, "a time with its unit, such as \"100ms\"", |value| match value {
            Parameter::Duration(time) => Some(*time),
            _ => None,
        })
    }

    /// A whole number that is not negative.
    pub fn whole(&self, name: &str) -> Result<u64, ParameterError> {
        self.read(name, "a whole number, 0 or more", |value| match value {
            Parameter::Whole(number) => u64::try_from(*number).ok(),
            _ => None,
        })
    }

    /// A number, whole or not.
    pub fn number(&self, name: &str) -> Result<f64, ParameterError> {
        self.read(name, "a number", |value| match value {
            Parameter::Whole(number) => Some(*number as f64),
            Parameter::Number(number) => Some(*number),
            _ => None,
        })
    }

    /// `true` or `false`.
    pub fn bool(&self, name: &str) -> Result<bool, ParameterError> {
        self.read(name, "true or false", |value| match value {
            Parameter::Bool(truth) => Some(*truth),
            _ => None,
        })
    }

    /// Text that is no time, percentage or truth value.
    pub fn text(&self, name: &str) -> Result<&str, ParameterError> {
        self.read(name, "text", |value| match value {
            Parameter::Text(text) => Some(text.as_str()),
            _ => None,
        })
    }

    fn read<'a, T>(
        &'a self,
        name: &str,
        wanted: &'static str,
        convert: impl FnOnce(&'a Parameter) -> Option<T>,
    ) -> Result<T, ParameterError> {
        let value = self.get(name).ok_or_else(|| ParameterError::Missing {
            name: name.to_owned(),
            given: self.iter().map(|(given, _)| given.to_owned()).collect(),
        })?;
        convert(value).ok_or_else(|| ParameterError::WrongKind { name: name.to_owned(), wanted })
    }
}

impl Serialize for Parameters {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}
