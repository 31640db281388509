//! What a tuning's answer takes for granted, in sentences for a reader who has not seen the scenario.

use std::collections::HashSet;

use ble_phy::Usage;
use ble_scenario::wording::{counted, current, grouped, number, percent, shortened};
use ble_scenario::{Point, Value, spelled};

use super::candidate::scanners;
use super::choice::{Choice, Choices};

/// So many values of a variable are spelt out.
const MOST_VALUES: usize = 6;
const LONGEST_WORD: usize = 40;
const MICROCOULOMBS_A_MILLIAMP_HOUR: f64 = 3.6e6;

/// For one `choice`. `point` is its binding case.
pub(super) fn of(
    choices: &Choices<'_>,
    choice: &Choice<'_>,
    point: &Point,
    is_simulated: bool,
) -> Vec<String> {
    let mut said: Vec<_> = (0..choices.scenario.variables.len())
        .filter(|variable| !choices.settled.contains(variable))
        .filter_map(|variable| hazard(choices, choice, variable))
        .collect();
    said.extend([listeners(point), neighbours(choice)]);
    said.extend(battery(point));
    said.extend(is_simulated.then(|| {
        format!(
            "The simulated figures come from {} of each case, with seed {}.",
            counted(point.runs, "run"),
            point.seed
        )
    }));
    said.push("Only the values that were offered were tried. Real radios also fail in ways that no model of timing holds, so test the setting on the real product.".to_owned());
    said
}

/// The values of a variable that is not chosen.
fn hazard(choices: &Choices<'_>, choice: &Choice<'_>, variable: usize) -> Option<String> {
    let mut seen = HashSet::new();
    let values = choice.points.iter().map(|point| match &point.vars[variable] {
        Value::Duration(time) => spelled(*time),
        other => shortened(&other.to_string(), LONGEST_WORD),
    });
    let values: Vec<_> = values.filter(|it| seen.insert(it.clone())).collect();
    let name = shortened(&choices.scenario.variables[variable].name, LONGEST_WORD);
    Some(match values.split_last()? {
        (only, []) => format!("{name} is {only}."),
        (last, [first, ..]) if values.len() > MOST_VALUES => {
            format!(
                "{name} is any of {} values from {first} to {last}, and the worst counts.",
                grouped(values.len() as u64)
            )
        }
        (last, others) => {
            format!("{name} is {} or {last}, and the worst counts.", others.join(", "))
        }
    })
}

fn listeners(point: &Point) -> String {
    let losses = point.setup.scanners.iter().flat_map(|scanner| scanner.loss.0);
    let loss = match losses.fold(0.0, f64::max) {
        0.0 => "nothing is lost to Wi-Fi or the like".to_owned(),
        loss => format!("up to {} of the packets are lost by chance", percent(loss, 0)),
    };
    format!(
        "In the worst case, the scanning (window/interval) is {}, and {loss}.",
        scanners(&point.setup)
    )
}

fn neighbours(choice: &Choice<'_>) -> String {
    let devices = choice.points.iter().map(|point| point.setup.device_count());
    match devices.max().unwrap_or(0) {
        ..=1 => "No other device is advertising.".to_owned(),
        most => format!("Up to {} advertise in all.", counted(most, "device")),
    }
}

fn battery(point: &Point) -> Option<String> {
    let setup = &point.setup;
    let of_devices = setup.sought().map(|it| it.radio.zip(it.battery));
    let (radio, battery) =
        of_devices.chain(setup.nodes.iter().map(|it| it.radio.zip(it.battery))).flatten().next()?;
    let Usage { other_load, bursts_per_day, scanned_share } = radio.usage;
    let capacity = number(battery.microcoulombs / MICROCOULOMBS_A_MILLIAMP_HOUR, 4);
    let mut said = format!("The battery gives all of its {capacity} mAh, with no self-discharge.");
    said += &match other_load.microamps {
        0.0 => " Nothing but the radio draws on it.".to_owned(),
        load => format!(" The rest of the board draws {}.", current(load)),
    };
    said.extend(bursts_per_day.map(|times| format!(" Bursts a day: {}.", number(times, 4))));
    said.extend(
        (scanned_share < 1.0)
            .then(|| format!(" A scanner is there {} of the time.", percent(scanned_share, 0))),
    );
    Some(said)
}
