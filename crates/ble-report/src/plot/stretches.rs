//! A tuning's share at every value, and the stretches that meet its goal.

use ble_gap::params::Question;
use ble_scenario::wording::plain;
use ble_study::results::{Reading, Tuning};

use super::axis::{Axis, Unit};
use super::chart::{Body, Chart, Mark, Rule, Series};
use super::grouping::numbered_axis;
use crate::study::sweep::brief;
use crate::tuning::{aim_name, stretches};

pub(super) fn chart(tuning: &Tuning) -> Option<Chart> {
    let (readings, goal) = (&tuning.readings, &tuning.goal);
    if readings.len() < 2 || readings.iter().all(|it| it.share == 0.0) {
        return None;
    }
    let size = |reading: &Reading| reading.size;
    let series = |name: &str, is_feasible: bool| Series {
        name: name.to_owned(),
        lines: Vec::new(),
        points: readings
            .iter()
            .filter(|it| it.is_feasible == is_feasible)
            .map(|it| Mark { x: size(it), y: it.share, ..Mark::default() })
            .collect(),
    };
    let mut rules: Vec<_> =
        stretches(tuning).map(|[first, last]| Rule::Stretch(size(first), size(last))).collect();
    rules.push(Rule::AtY(goal.share, format!("goal, {}%", plain(100.0 * goal.share))));
    rules.extend(tuning.best.iter().filter_map(|best| {
        let reading = readings.iter().find(|it| it.value == best.value)?;
        Some(Rule::AtX(reading.size, format!("best, {}", brief(&best.value))))
    }));
    let name = aim_name(tuning);
    let listed = tuning.best.iter().chain(&tuning.nearest_miss).next();
    let x = match listed.filter(|it| it.value.magnitude().is_none()).and_then(|it| it.headcount) {
        Some(radios) => Axis::chosen(
            &format!("number of {}s", radios.noun),
            Unit::Named(""),
            readings.iter().map(size),
        ),
        None => numbered_axis(
            &tuning.variable,
            tuning.question == Question::Site,
            readings.iter().map(|it| &it.value),
        ),
    };
    let caption = "Simulated, in the worst case of any other variables. Shaded: feasible stretches. Only the points were tried.";
    Some(Chart {
        rules,
        ..Chart::new(
            format!("Feasible values: {}", tuning.name),
            caption.to_owned(),
            [x, Axis::linear(&name, Unit::Share, 0.0, 1.0)],
            Body::Series(vec![series("meets the goal", true), series("misses it", false)]),
        )
    })
}
