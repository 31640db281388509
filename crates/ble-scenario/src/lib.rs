//! Scenario files, diagnostics and presets for the ble-des simulator.
//!
//! Programs should depend on `ble-des`, which re-exports the stable part of this crate.

mod axis;
mod catalogue;
mod definitions;
mod diagnostic;
mod edit;
mod encoding;
mod family;
mod flag;
#[doc(hidden)]
pub mod limits;
mod measure;
mod overrides;
mod point;
mod positions;
mod quantity;
mod read;
mod resolved;
mod scenario;
mod source;
mod spread;
mod sweep;
mod syntax;
mod value;
pub mod wording;

pub use catalogue::{Confidence, InitiatorPreset, MeshPreset, initiator_presets, mesh_presets};
pub use diagnostic::{Colour, ScenarioError};
pub use edit::{fields, with_field};
pub use flag::parse_runs;
pub use quantity::{ValueError, parse_duration, parse_share};
#[doc(hidden)]
pub use {
    catalogue::{
        Battery, DevicePreset, NamedRadio, Preset, batteries, device_presets, presets, radios,
    },
    definitions::Edition,
    diagnostic::{nearest, suggestion},
    encoding::{decode_line, decoding_reader},
    flag::parse_seed,
    measure::Measure,
    overrides::{Assignment, Overrides, UsersCode},
    point::Point,
    quantity::{parse_charge, parse_current, spelled},
    read::deafness,
    scenario::{Origin, Scenario, Skipped, Variable},
    source::Source,
    value::Value,
};

/// A commented scenario to start from.
pub const TEMPLATE: &str = include_str!("../data/template.ron");
