//! What a real capture shows: its devices, or its target beside a scenario's.

mod compared;
mod data;
mod devices;

pub(crate) use compared::Compared;
pub(crate) use data::{comparison, csv, json};
pub(crate) use devices::{facts, notes, table, tables};
