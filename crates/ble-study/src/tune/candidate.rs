//! The figures of one choice that was simulated in full.

use std::collections::HashMap;

use ble_gap::params::{Address, Scanner, Setup};
use ble_scenario::wording::grouped;
use ble_scenario::{Point, spelled};

use super::aim::{Lowest, Share};
use super::choice::{Choice, Choices};
use super::reading::Reading;
use super::sheet::Sheet;
use super::trial::Trials;
use crate::nodes::share_in_windows;
use crate::results::{
    Candidate, Case, Criterion, Energy, MOST_NAMED, Score, Subject, Unit, Weakest, placed_scanner,
    position_text,
};
use crate::{StudyError, energy};

/// The place of the first criterion that is a required share.
fn first_share(criteria: &[Criterion]) -> Option<usize> {
    criteria.iter().position(|it| it.bound.is_some() && it.unit == Unit::Share)
}

pub(super) fn of(
    choices: &Choices<'_>,
    choice: &Choice<'_>,
    sheet: &Sheet,
    criteria: &[Criterion],
    trials: &Trials<'_>,
) -> Result<Candidate, StudyError> {
    let first_share = first_share(criteria);
    let case = |(point, readings): (&&Point, &Vec<Reading>)| {
        let vars = choices.scenario.variables.iter().zip(&point.vars).enumerate();
        let vars = vars.filter(|(place, _)| !choices.chosen.contains(place));
        let share = first_share.and_then(|place| readings[place].share);
        Case {
            vars: vars
                .map(|(_, (variable, value))| (variable.name.clone(), value.clone()))
                .collect(),
            scanners: scanners(&point.setup),
            weakest: share.and_then(|share| weakest(&point.setup, share)),
            figures: readings.iter().map(Reading::value).collect(),
            share: first_share.and_then(|place| readings[place].value()),
            se: share.map(Share::error),
        }
    };
    let scores: Vec<_> =
        criteria.iter().enumerate().map(|(place, it)| sheet.score(place, it)).collect();
    let binds = binds(criteria, &scores);
    let binding = scores[first_share.or(binds).unwrap_or(0)].case;
    let of_energy = criteria.iter().position(|it| it.subject == Subject::Energy);
    let costliest = of_energy.map_or(binding, |place| scores[place].case);
    let energy = match &sheet.energies[costliest] {
        Some(energy) => Some((**energy).clone()),
        None => trials.energy(choice.points[costliest])?,
    };
    Ok(Candidate {
        settings: choices.settings(choice.points[binding]),
        cases: choice.points.iter().zip(&sheet.readings).map(case).collect(),
        is_sure: sheet.is_sure(criteria),
        scores,
        binds,
        binding,
        energy,
    })
}

fn binds(criteria: &[Criterion], scores: &[Score]) -> Option<usize> {
    let shortfall = |&place: &usize| {
        scores[place].figure.map_or(f64::INFINITY, |it| criteria[place].shortfall(it.value))
    };
    (1..criteria.len()).rev().max_by(|a, b| shortfall(a).total_cmp(&shortfall(b)))
}

/// The shortest life of a battery in any case, as far as that is known with no more runs.
pub(super) fn battery_days(choice: &Choice<'_>, sheet: &Sheet) -> Option<f64> {
    let days = |(point, known): (&&Point, &Option<Box<Energy>>)| match known {
        Some(energy) => energy.shortest_life(),
        None => energy::of(&point.setup, &[])?.shortest_life(),
    };
    choice.points.iter().zip(&sheet.energies).filter_map(days).reduce(f64::min)
}

fn weakest(setup: &Setup, share: Share) -> Option<Weakest> {
    Some(match share.lowest_at? {
        Lowest::Place(worst) => Weakest {
            name: format!("near {}", position_text(worst.x_m, worst.y_m)),
            share: worst.share,
        },
        Lowest::Scanner(place) => {
            Weakest { name: placed_scanner(setup, place), share: share.value }
        }
    })
}

/// Each plain scanner, and then one for each group of nodes. Of many, it counts each kind, or
/// else names the kind that listens least.
pub(super) fn scanners(setup: &Setup) -> String {
    let windows = |window, interval| format!("{}/{}", spelled(window), spelled(interval));
    let own = |it: &Scanner| match it.connect.filter(|connect| connect.address == Address::Sought) {
        Some(connect) => format!(
            "{} then {}",
            windows(it.window, it.interval),
            windows(connect.window, connect.interval)
        ),
        None => windows(it.window, it.interval),
    };
    let of_nodes = setup.nodes.iter().filter_map(|group| {
        let scanner = setup.scanner_of(group)?;
        let steered = group.host.as_ref().filter(|_| group.has_custom_protocol());
        let steered = steered.map(|host| format!("set by {}", host.name()));
        Some((steered.unwrap_or_else(|| own(scanner)), scanner))
    });
    let all: Vec<_> =
        setup.plain_scanners().iter().map(|it| (own(it), it)).chain(of_nodes).collect();
    let mut kinds: Vec<_> = all.iter().map(|(name, _)| name.as_str()).collect();
    if all.len() <= MOST_NAMED {
        return kinds.join(", ");
    }
    let mut counts = HashMap::<&str, u64>::new();
    kinds.retain(|name| *counts.entry(name).and_modify(|count| *count += 1).or_insert(1) == 1);
    if kinds.len() <= MOST_NAMED {
        let each = kinds.iter().map(|name| format!("{} × {name}", grouped(counts[name])));
        return each.collect::<Vec<_>>().join(", ");
    }
    let least = all.iter().min_by(|a, b| share_in_windows(a.1).total_cmp(&share_in_windows(b.1)));
    let least = least.map_or("", |(name, _)| name);
    format!(
        "{} of {} kinds, down to {least}",
        grouped(all.len() as u64),
        grouped(kinds.len() as u64)
    )
}
