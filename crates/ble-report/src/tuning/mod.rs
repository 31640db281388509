//! The answer of `tune`.

pub(crate) mod criteria;
mod data;
pub(crate) mod tables;
pub(crate) mod words;

pub(crate) use data::{csv, json};
pub(crate) use tables::table;

use ble_study::results::{Candidate, Reading, Tuning};

/// Each candidate that is shown, with its role.
pub(crate) fn ranked(tuning: &Tuning) -> impl Iterator<Item = (&'static str, &Candidate)> {
    let best = tuning.best.iter().map(|candidate| ("best", candidate));
    let others = tuning.runners_up.iter().map(|candidate| ("runner-up", candidate));
    let is_listed = |sure: &Candidate| {
        tuning.best.iter().chain(&tuning.runners_up).any(|it| it.settings == sure.settings)
    };
    let sure = tuning
        .best_sure
        .iter()
        .filter(move |sure| !is_listed(sure))
        .map(|candidate| ("best sure", candidate));
    best.chain(others)
        .chain(sure)
        .chain(tuning.nearest_miss.iter().map(|candidate| ("nearest miss", candidate)))
}

/// The first and last of each run of neighbouring values that meet the goal, if they have an order.
pub(crate) fn stretches(tuning: &Tuning) -> impl Iterator<Item = [&Reading; 2]> {
    let alike = tuning.readings.chunk_by(|a, b| a.is_feasible == b.is_feasible);
    let is_chosen_among = !tuning.requirements().is_empty();
    alike
        .filter(move |run| is_chosen_among && run[0].is_feasible && run[0].size.is_some())
        .map(|run| [&run[0], &run[run.len() - 1]])
}
