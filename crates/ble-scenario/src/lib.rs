//! Scenario files, diagnostics and presets for the ble-des simulator.
#![allow(missing_docs)]

pub mod limits;

use ble_des_core::{Duration, Seed};
use ble_gap::params::Setup;
use ble_phy::Radio;
use std::{fmt, io::Read, path::Path, str::FromStr};

pub const TEMPLATE: &str = "";
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Scenario {
    pub name: String,
    pub variables: Vec<Variable>,
    pub points: Vec<Point>,
    pub warnings: Vec<Warning>,
}
#[derive(Debug, Clone, PartialEq)]
pub struct Variable {
    pub name: String,
    pub values: Vec<Value>,
}
#[derive(Debug, Clone, PartialEq)]
pub struct Point {
    pub vars: Vec<Value>,
    pub setup: Setup,
    pub deadlines: Vec<Duration>,
    pub seed: Seed,
    pub runs: u64,
}
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    Integer(i64),
    Number(f64),
    Duration(Duration),
    Bool(bool),
    Text(String),
}
impl Value {
    pub fn as_f64(&self) -> Option<f64> {
        match self {
            Self::Integer(n) => Some(*n as f64),
            Self::Number(x) => Some(*x),
            Self::Duration(d) => Some(d.as_secs_f64()),
            _ => None,
        }
    }
}
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(v) => v.fmt(f),
            Self::Number(v) => v.fmt(f),
            Self::Duration(v) => v.fmt(f),
            Self::Bool(v) => v.fmt(f),
            Self::Text(v) => v.fmt(f),
        }
    }
}
impl serde::Serialize for Value {
    fn serialize<S: serde::Serializer>(&self, s: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Integer(v) => s.serialize_i64(*v),
            Self::Number(v) => s.serialize_f64(*v),
            Self::Bool(v) => s.serialize_bool(*v),
            _ => s.collect_str(self),
        }
    }
}
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Warning(String);
impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
#[derive(Debug, Clone, Default)]
pub struct Overrides {
    pub set: Vec<Assignment>,
    pub seed: Option<Seed>,
    pub runs: Option<u64>,
}
/// Displays as `VAR=VALUE`, which parses back.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Assignment(String);
impl fmt::Display for Assignment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
impl FromStr for Assignment {
    type Err = ValueError;
    fn from_str(s: &str) -> Result<Self, ValueError> {
        Ok(Self(s.into()))
    }
}
#[derive(Debug, Clone, thiserror::Error)]
#[error("values are not read yet")]
pub struct ValueError(());
/// Both `Display` and `render` begin with `error: ` and end without a newline.
#[derive(Debug, Clone, thiserror::Error)]
#[error("error: scenarios are not read yet")]
pub struct ScenarioError(());
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Colour {
    Plain,
    Ansi,
}
impl ScenarioError {
    pub fn render(&self, _: Colour) -> String {
        self.to_string()
    }
}
#[derive(Debug, Clone)]
pub struct Source(());
impl Source {
    pub fn read(_: &Path) -> Result<Self, ScenarioError> {
        Err(ScenarioError(()))
    }
    pub fn from_bytes(_: &str, _: &[u8]) -> Result<Self, ScenarioError> {
        Err(ScenarioError(()))
    }
}
impl Scenario {
    pub fn parse(_: &Source, _: &Overrides) -> Result<Self, ScenarioError> {
        Err(ScenarioError(()))
    }
    pub fn resolved(&self) -> String {
        String::new()
    }
    pub fn label(&self, _: &Point) -> String {
        String::new()
    }
}
pub fn parse_duration(_: &str) -> Result<Duration, ValueError> {
    Err(ValueError(()))
}
pub fn parse_runs(_: &str) -> Result<u64, ValueError> {
    Err(ValueError(()))
}
pub fn parse_seed(_: &str) -> Result<Seed, ValueError> {
    Err(ValueError(()))
}
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
pub enum Confidence {
    High,
    Medium,
    Low,
}
impl fmt::Display for Confidence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self:?}")
    }
}
#[derive(Debug, Clone, Copy)]
pub struct Preset {
    pub name: &'static str,
    pub window: Duration,
    pub interval: Duration,
    pub source: &'static str,
    pub confidence: Confidence,
}
#[derive(Debug, Clone, Copy)]
pub struct NamedRadio {
    pub name: &'static str,
    pub radio: Radio,
    pub source: &'static str,
    pub confidence: Confidence,
}
pub fn presets() -> &'static [Preset] {
    &[]
}
pub fn radios() -> &'static [NamedRadio] {
    &[]
}
pub fn decoding_reader(input: impl Read) -> impl Read {
    input
}
