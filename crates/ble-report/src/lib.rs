//! Tables, JSON, CSV, pictures and reports for the ble-des simulator.
//!
//! Programs should depend on `ble-des`, which re-exports the stable part of this crate.

mod capture;
mod catalogue;
mod checked;
mod csv;
mod document;
mod estimate;
mod flat;
mod html;
mod json;
mod long_csv;
mod plot;
mod scanner_lists;
mod study;
mod table;
mod terminal;
mod timeline;
mod trace_format;
mod tuning;

pub use plot::{Plot, Titles};
pub use table::warnings;
pub use trace_format::TraceFormat;
#[doc(hidden)]
pub use {
    checked::{checked_json, checked_ron},
    csv::csv,
    estimate::estimate_line,
    html::{fit_html, html, interval_html, tuning_html},
    json::json,
    long_csv::{Samples, write_distributions},
    plot::{TUNING_PLOTS, fit_plots, interval_plots, is_plot_name, plots, tuning_plots},
    table::{point_warnings, table},
    trace_format::{trace_workload, write_trace},
};

use ble_capture::Fit;
use ble_scenario::Colour;
use ble_study::results::{Study, Tuning};

/// How results are printed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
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
    #[doc(hidden)]
    pub fn study(self, study: &Study) -> String {
        match self {
            Self::Table(colour) => table(study, colour),
            Self::Json => json(study),
            Self::Csv => csv(study),
        }
    }

    /// The answer of `tune`.
    #[doc(hidden)]
    pub fn tuning(self, answer: &Tuning) -> String {
        match self {
            Self::Table(colour) => tuning::table(answer, colour),
            Self::Json => tuning::json(answer),
            Self::Csv => tuning::csv(answer),
        }
    }

    /// A capture's devices and scans.
    #[doc(hidden)]
    pub fn fit(self, fit: &Fit) -> String {
        match self {
            Self::Table(colour) => capture::table(fit, colour),
            Self::Json => capture::json(fit),
            Self::Csv => capture::csv(fit),
        }
    }

    /// The presets and the named radios.
    #[doc(hidden)]
    pub fn presets(self) -> String {
        match self {
            Self::Table(colour) => catalogue::table(colour),
            Self::Json => catalogue::json(),
            Self::Csv => catalogue::csv(),
        }
    }
}
