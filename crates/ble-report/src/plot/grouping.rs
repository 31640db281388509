//! Which variable runs along the x axis, and which points form a series.

use std::collections::HashMap;

use ble_scenario::Value;
use ble_study::results::PointResult;

use super::axis::{Axis, Unit};
use crate::study::sweep::{Sweep, shown};

/// More series than this cannot be told apart.
pub(super) const MOST_SERIES: usize = 14;

/// Some points, with what they have in common.
pub(super) type Group<'a> = (String, Vec<&'a PointResult>);

pub(super) struct Groups<'a> {
    pub(super) sweep: &'a Sweep<'a>,
    /// The variable along the x axis, unless there is only one point.
    pub(super) along: Option<usize>,
    /// Its values, if they are not numbers.
    names: Vec<String>,
    /// Each in the order of the x axis.
    pub(super) series: Vec<Group<'a>>,
    /// How many series were left out.
    pub(super) omitted: usize,
}

pub(super) fn is_numeric(sweep: &Sweep<'_>, variable: usize) -> bool {
    sweep.study.points.iter().all(|result| result.point.vars[variable].magnitude().is_some())
}

pub(super) fn unit_of(sweep: &Sweep<'_>, variable: usize) -> Unit {
    let is_time = sweep
        .study
        .points
        .iter()
        .all(|result| matches!(result.point.vars[variable], Value::Duration(_)));
    if is_time { Unit::Seconds } else { Unit::Named("") }
}

/// The values of some variables: a name such as `Rda` stands alone, and a number needs its variable.
pub(super) fn short_label(sweep: &Sweep<'_>, variables: &[usize], result: &PointResult) -> String {
    let each = variables.iter().map(|&variable| match &result.point.vars[variable] {
        Value::Text(text) => text.clone(),
        _ => sweep.settings(&[variable], result),
    });
    each.collect::<Vec<_>>().join(", ")
}

/// The points by their values of `variables`, in the file's order.
pub(super) fn grouped<'a>(sweep: &Sweep<'a>, variables: &[usize]) -> Vec<Group<'a>> {
    let (mut groups, mut places): (Vec<Group<'a>>, _) = (Vec::new(), HashMap::new());
    for result in &sweep.study.points {
        let values: Vec<_> =
            variables.iter().map(|&variable| result.point.vars[variable].to_string()).collect();
        let place = *places.entry(values).or_insert(groups.len());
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

impl<'a> Groups<'a> {
    /// A numeric variable is preferred for the x axis, and then the one with the most values.
    pub(super) fn of(sweep: &'a Sweep<'a>) -> Self {
        let rank = |variable: &&usize| {
            (is_numeric(sweep, **variable), sweep.study.variables[**variable].values)
        };
        let along = sweep.varying.iter().max_by_key(rank).copied();
        let others: Vec<_> =
            sweep.varying.iter().copied().filter(|variable| Some(*variable) != along).collect();
        let all = grouped(sweep, &others);
        let names = match (along, all.first()) {
            (Some(along), Some((_, first))) if !is_numeric(sweep, along) => {
                first.iter().map(|result| shown(&result.point.vars[along])).collect()
            }
            (None, _) => vec![String::new()],
            _ => Vec::new(),
        };
        let mut series = spread(&all, MOST_SERIES);
        if let Some(along) = along.filter(|_| names.is_empty()) {
            let size = |result: &PointResult| result.point.vars[along].magnitude().unwrap_or(0.0);
            series
                .iter_mut()
                .for_each(|(_, points)| points.sort_by(|a, b| size(a).total_cmp(&size(b))));
        }
        Self { sweep, along, names, omitted: all.len() - series.len(), series }
    }

    pub(super) fn has_names(&self) -> bool {
        !self.names.is_empty()
    }

    /// Where the point at this place of a series stands. Series at one name stand side by side.
    pub(super) fn x(&self, series: usize, place: usize) -> f64 {
        let number =
            self.along.and_then(|along| self.series[series].1[place].point.vars[along].magnitude());
        let aside = 0.6 * ((series as f64 + 0.5) / self.series.len() as f64 - 0.5);
        number.filter(|_| !self.has_names()).unwrap_or(place as f64 + aside)
    }

    pub(super) fn x_axis(&self) -> Axis {
        match self.along {
            Some(along) if !self.has_names() => {
                let values = self
                    .sweep
                    .study
                    .points
                    .iter()
                    .filter_map(|result| result.point.vars[along].magnitude());
                Axis::chosen(self.sweep.name(along), unit_of(self.sweep, along), values)
            }
            along => Axis::of_names(along.map_or("", |along| self.sweep.name(along)), &self.names),
        }
    }
}
