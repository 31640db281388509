//! Where a battery's charge goes.

use ble_scenario::wording::{current, life};
use ble_study::results::{CurrentParts, Energy, PointResult};

use super::axis::{Axis, Unit};
use super::chart::{Body, Chart, Layer, Stack};
use super::curves::Curves;
use super::grouping::Groups;
use crate::study::energy::main_parts;

/// The axis is this much longer than the longest bar, which leaves room for its label.
const HEADROOM: f64 = 1.4;

/// A bar for each point, made of the parts of its mean current.
pub(super) fn chart(groups: &Groups<'_>) -> Option<Chart> {
    let parts = |result: &PointResult| main_parts(result.energy.as_ref()?);
    let rows = Curves::of_bars(groups, |result| parts(result).is_some());
    let all: Vec<_> = rows.points.iter().filter_map(|result| parts(result)).collect();
    let occurs = |place: &usize| all.iter().any(|it| it.named()[*place].1 > 0.0);
    let names = CurrentParts::default().named().map(|(name, _)| name);
    let places: Vec<_> = (0..names.len()).filter(occurs).collect();

    let stack = |(result, parts): (&&PointResult, &CurrentParts)| {
        let lengths: Vec<_> = places.iter().map(|&it| parts.named()[it].1.max(0.0)).collect();
        let mut total = current(parts.named().iter().map(|(_, microamps)| microamps).sum());
        total.extend(
            result
                .energy
                .as_ref()
                .and_then(Energy::shortest_life)
                .map(|it| format!(", {}", life(it))),
        );
        Stack { lengths, total: Some(total), caution: None }
    };
    let stacks: Vec<_> = rows.points.iter().zip(&all).map(stack).collect();
    let longest = Stack::longest(&stacks)?;
    let layers = places.iter().map(|&colour| Layer { name: names[colour].to_owned(), colour });
    let is_of_target =
        |it: &&PointResult| it.energy.as_ref().and_then(|it| it.target_parts).is_some();
    let whose = match rows.points.iter().all(is_of_target) {
        true => "The target's mean current.",
        false => "The mean current of the device that draws most.",
    };
    let (y, by) = rows.rows();
    let caption: Vec<_> = [whose.to_owned()].into_iter().chain(by).chain(rows.caption()).collect();
    let chart = Chart::new(
        format!("Where the charge goes: {}", groups.sweep.study.name),
        caption.join(" "),
        [Axis::linear("mean current", Unit::Named("µA"), 0.0, HEADROOM * longest), y],
        Body::Stacks(layers.collect(), stacks),
    );
    Some(Chart { setting: rows.setting, ..chart })
}
