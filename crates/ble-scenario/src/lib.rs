//! Scenario files, diagnostics and presets for the ble-des simulator.
//!
//! Programs should depend on `ble-des`, which re-exports the stable part of this crate.

mod axis;
mod catalogue;
mod diagnostic;
mod encoding;
#[doc(hidden)]
pub mod limits;
mod overrides;
mod point;
mod quantity;
mod read;
mod resolved;
mod scenario;
mod source;
mod sweep;
mod syntax;
mod value;
pub mod wording;

pub use diagnostic::{Colour, ScenarioError};
pub use overrides::parse_runs;
pub use quantity::{ValueError, parse_duration, parse_share};
#[doc(hidden)]
pub use {
    catalogue::{Confidence, NamedRadio, Preset, presets, radios},
    diagnostic::suggestion,
    encoding::{decode_line, decoding_reader},
    overrides::{Assignment, Overrides, parse_seed},
    point::Point,
    quantity::spelled,
    scenario::{Scenario, Variable},
    source::Source,
    value::Value,
};

/// A commented scenario to start from.
pub const TEMPLATE: &str = include_str!("../data/template.ron");
