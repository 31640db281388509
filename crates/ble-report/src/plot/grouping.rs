//! Which variables run along the axes, and which points form a series.

use std::cmp::Reverse;
use std::collections::HashMap;

use ble_gap::params::{CONTROLLER_UNIT, Question};
use ble_scenario::wording::{plain, time_unit};
use ble_scenario::{Value, Variable};
use ble_study::results::PointResult;

use super::axis::{Axis, Unit};
use super::labels;
use crate::study::effects::Effect;
use crate::study::measure::Measure;
use crate::study::names;
use crate::study::sweep::Sweep;

/// Past this many series, a heat map reads better, and only as many are drawn beside it.
const FEW_SERIES: usize = 7;
/// With so many dimensions, the third gets panels.
const FACETED: usize = 3;

/// Some points, with what they have in common.
pub(super) type Group<'a> = (String, Vec<&'a PointResult>);

/// A variable that varies, or several that move together.
pub(super) struct Dimension<'a> {
    sweep: &'a Sweep<'a>,
    pub(super) variables: Vec<usize>,
    /// The one of them whose numbers tell all its steps apart.
    number: Option<usize>,
    /// A point at each of its steps, in order.
    pub(super) steps: Vec<&'a PointResult>,
    places: HashMap<Vec<String>, usize>,
}

pub(super) struct Groups<'a> {
    pub(super) sweep: &'a Sweep<'a>,
    /// The one along the x axis first, then the one of the series, or down a heat map, and then the
    /// one of the panels.
    pub(super) dimensions: Vec<Dimension<'a>>,
    /// Each in the order of the x axis.
    pub(super) series: Vec<Group<'a>>,
}

/// The values of some variables: a name such as `RDA` stands alone, and a number needs its variable.
pub(super) fn short_label(sweep: &Sweep<'_>, variables: &[usize], result: &PointResult) -> String {
    let each = variables.iter().map(|&variable| match &result.point.vars[variable] {
        value @ Value::Text(_) => labels::value(value),
        _ => sweep.settings(&[variable], result),
    });
    each.collect::<Vec<_>>().join(", ")
}

/// The points by their values of `variables`, in the file's order.
pub(super) fn grouped<'a>(sweep: &Sweep<'a>, variables: &[usize]) -> Vec<Group<'a>> {
    let (mut groups, mut places): (Vec<Group<'a>>, _) = (Vec::new(), HashMap::new());
    for result in &sweep.study.points {
        let place = *places.entry(Sweep::key(variables, result)).or_insert(groups.len());
        if place == groups.len() {
            groups.push((short_label(sweep, variables, result), Vec::new()));
        }
        groups[place].1.push(result);
    }
    groups
}

/// Up to `most` of the items, evenly spread from the first to the last.
pub(super) fn spread<T: Clone>(items: &[T], most: usize) -> Vec<T> {
    match items.len() {
        few if few <= most => items.to_vec(),
        many => (0..most).map(|place| items[place * (many - 1) / (most - 1)].clone()).collect(),
    }
}

/// An axis for the numbers that a variable takes.
pub(super) fn numbered_axis<'v>(
    variable: &Variable,
    is_of_site: bool,
    values: impl Iterator<Item = &'v Value> + Clone,
) -> Axis {
    let (name, unit) = labels::quantity(variable, is_of_site);
    let unit = match values.clone().next() {
        Some(Value::Measure(first)) => Unit::Sized(first.unit, first.size),
        _ if values.clone().all(|value| matches!(value, Value::Duration(_))) => Unit::Seconds,
        _ => Unit::Named(unit),
    };
    Axis::chosen(name, unit, values.filter_map(Value::magnitude))
}

impl<'a> Dimension<'a> {
    fn of(sweep: &'a Sweep<'a>, variables: &[usize]) -> Self {
        let mut steps: Vec<_> =
            grouped(sweep, variables).iter().map(|(_, points)| points[0]).collect();
        let number = variables.iter().copied().find(|&variable| {
            steps.iter().all(|result| result.point.vars[variable].magnitude().is_some())
                && grouped(sweep, &[variable]).len() == steps.len()
        });
        let size = |result: &PointResult| {
            number.and_then(|it| result.point.vars[it].magnitude()).unwrap_or(0.0)
        };
        steps.sort_by(|a, b| size(a).total_cmp(&size(b)));
        let places = steps
            .iter()
            .enumerate()
            .map(|(place, result)| (Sweep::key(variables, result), place))
            .collect();
        Self { sweep, variables: variables.to_vec(), number, steps, places }
    }

    pub(super) fn place(&self, result: &PointResult) -> usize {
        self.places[&Sweep::key(&self.variables, result)]
    }

    pub(super) fn size(&self, result: &PointResult) -> Option<f64> {
        result.point.vars[self.number?].magnitude()
    }

    /// Whether nothing that a device can be set to lies between two points.
    pub(super) fn are_adjacent(&self, a: &PointResult, b: &PointResult) -> bool {
        let [variable] = self.variables[..] else { return false };
        let mut fields = self.sweep.study.variables[variable].field_names();
        match (&a.point.vars[variable], &b.point.vars[variable]) {
            (Value::Integer(a), Value::Integer(b)) => {
                b - a == 1
                    && fields
                        .all(|field| ["count", "m", "payload", "scan_response"].contains(&field))
            }
            (Value::Duration(a), Value::Duration(b)) => {
                b.saturating_sub(*a) <= CONTROLLER_UNIT
                    && fields.all(|field| field.ends_with("interval") || field == "window")
            }
            _ => false,
        }
    }

    /// Whether a resonance could hide between two of its steps.
    pub(super) fn skips_intervals(&self) -> bool {
        let mut fields =
            self.number.iter().flat_map(|&number| &self.sweep.study.variables[number].fields);
        fields.any(|path| path.ends_with("interval") && !path.starts_with("crowd"))
            && self.steps.windows(2).any(|pair| !self.are_adjacent(pair[0], pair[1]))
    }

    /// By its numbers if it has any, and otherwise by its steps.
    pub(super) fn axis(&self) -> Axis {
        let Some(number) = self.number else { return self.stepped_axis() };
        numbered_axis(
            &self.sweep.study.variables[number],
            names::asks(self.sweep.study, Question::Site),
            self.steps.iter().map(|result| &result.point.vars[number]),
        )
    }

    /// An axis with a place for each step.
    pub(super) fn stepped_axis(&self) -> Axis {
        let is_of_site = names::asks(self.sweep.study, Question::Site);
        let quantity =
            |variable: usize| labels::quantity(&self.sweep.study.variables[variable], is_of_site);
        let Some(number) = self.number else {
            let joined = |word: &dyn Fn(usize) -> String| {
                self.variables.iter().map(|&it| word(it)).collect::<Vec<_>>().join(", ")
            };
            let names =
                self.steps.iter().map(|result| joined(&|it| labels::value(&result.point.vars[it])));
            return Axis::of_names(&joined(&|it| quantity(it).0.to_owned()), names);
        };
        let sizes: Vec<_> = self.steps.iter().filter_map(|result| self.size(result)).collect();
        let (name, unit) = quantity(number);
        let (unit, size) = match self.steps[0].point.vars[number] {
            Value::Duration(_) => time_unit(sizes[0].max(sizes[sizes.len() - 1] / 100.0).min(1.0)),
            Value::Measure(first) => (first.unit, first.size),
            _ => (unit, 1.0),
        };
        let title = if unit.is_empty() { name.to_owned() } else { format!("{name} ({unit})") };
        Axis {
            are_names: false,
            ..Axis::of_names(&title, sizes.iter().map(|value| plain(value / size)))
        }
    }
}

impl<'a> Groups<'a> {
    /// Numbers are preferred for the x axis, and then the most steps. Of three dimensions or more,
    /// those that matter most come first.
    pub(super) fn of(sweep: &'a Sweep<'a>) -> Self {
        let mut dimensions: Vec<_> =
            sweep.dimensions().map(|it| Dimension::of(sweep, it)).collect();
        let is_long = |it: &Dimension<'_>| it.steps.len() > FEW_SERIES;
        if dimensions.len() < FACETED {
            dimensions.sort_by_key(|it| (it.number.is_some(), it.steps.len()));
            dimensions.reverse();
        } else {
            let effects = Effect::all(sweep, Measure::leading(sweep.study));
            let rank =
                |it: &Dimension<'_>| effects.iter().position(|by| by.variables == it.variables);
            // One with too many steps for a series each has to run along an axis.
            dimensions.sort_by_key(|it| (Reverse(is_long(it)), rank(it)));
        }
        let mut groups = Self { sweep, dimensions, series: Vec::new() };
        let all = grouped(sweep, groups.dimensions.get(1).map_or(&[], |it| &it.variables));
        groups.series = spread(&all, FEW_SERIES);
        if let Some(along) = groups.dimensions.first() {
            for (_, points) in &mut groups.series {
                points.sort_by_cached_key(|result| along.place(result));
            }
        }
        groups
    }

    /// Whether its plots have a panel for each step of a third dimension.
    pub(super) fn is_faceted(&self) -> bool {
        self.dimensions.len() >= FACETED
    }

    /// The points along the first dimension, with each of the others at its middle step if a point
    /// has them so.
    pub(super) fn section(&self) -> Vec<&'a PointResult> {
        let Some((along, others)) = self.dimensions.split_first() else { return Vec::new() };
        let from_middle = |result: &&PointResult| -> usize {
            others.iter().map(|it| it.place(result).abs_diff((it.steps.len() - 1) / 2)).sum()
        };
        let points = self.sweep.study.points.iter();
        let Some(middle) = points.clone().min_by_key(from_middle) else { return Vec::new() };
        let is_beside =
            |result: &&PointResult| others.iter().all(|it| it.place(result) == it.place(middle));
        let mut section: Vec<_> = points.filter(is_beside).collect();
        section.sort_by_cached_key(|result| along.place(result));
        section
    }

    /// The variables of all but the first `count` dimensions, in the file's order.
    pub(super) fn variables_after(&self, count: usize) -> Vec<usize> {
        let mut variables: Vec<_> =
            self.dimensions.iter().skip(count).flat_map(|it| it.variables.clone()).collect();
        variables.sort_unstable();
        variables
    }

    /// Whether a second dimension has too many steps for a series each.
    pub(super) fn is_grid(&self) -> bool {
        self.dimensions.get(1).is_some_and(|down| down.steps.len() > FEW_SERIES)
    }

    pub(super) fn has_two_numbers(&self) -> bool {
        !self.is_faceted() && self.dimensions.iter().filter(|it| it.number.is_some()).count() == 2
    }
}
