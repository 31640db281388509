//! Tables, JSON, CSV, pictures and reports for the ble-des simulator.
//!
//! This crate is plumbing. Programs should depend on `ble-des`.
#![doc(hidden)]

mod catalogue;
mod csv;
mod html;
mod json;
mod plot;
mod study;
mod table;
mod terminal;
mod timeline;
mod trace_format;
mod tuning;

pub use csv::csv;
pub use html::html;
pub use json::{SCHEMA, json, json_with_audit, pretty};
pub use plot::{Plot, is_plot_name, plots};
pub use table::{point_warnings, table, warnings};
pub use terminal::quoted;
pub use trace_format::{TraceFormat, write_trace};

use ble_scenario::Colour;
use ble_study::results::{Study, Tuning};

/// How results are printed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// For people, within 100 columns.
    Table(Colour),
    /// JSON.
    Json,
    /// CSV.
    Csv,
}

impl Format {
    /// A study.
    pub fn study(self, study: &Study) -> String {
        match self {
            Self::Table(colour) => table(study, colour),
            Self::Json => json(study),
            Self::Csv => csv(study),
        }
    }

    /// The answer of `tune`.
    pub fn tuning(self, answer: &Tuning) -> String {
        match self {
            Self::Table(colour) => tuning::table(answer, colour),
            Self::Json => tuning::json(answer),
            Self::Csv => tuning::csv(answer),
        }
    }

    /// The presets and the named radios.
    pub fn presets(self) -> String {
        match self {
            Self::Table(colour) => catalogue::table(colour),
            Self::Json => catalogue::json(),
            Self::Csv => catalogue::csv(),
        }
    }
}
