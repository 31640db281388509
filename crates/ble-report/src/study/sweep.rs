//! The variables that tell a study's points apart.

use ble_scenario::Value;
use ble_scenario::wording::{counted, exact_time, shortened};
use ble_study::results::{PointResult, Study};

use super::common;

/// A longer name or value is cut in a sentence.
const LONGEST_WORD: usize = 60;

/// A value as a reader would write it.
pub(crate) fn shown(value: &Value) -> String {
    match value {
        Value::Duration(duration) => exact_time(duration.as_secs_f64()),
        Value::Measure(measure) => format!("{} {}", measure.number, measure.unit),
        other => other.to_string(),
    }
}

/// The same, cut if it is long, as a list of positions is.
pub(crate) fn brief(value: &Value) -> String {
    shortened(&shown(value), LONGEST_WORD)
}

/// `name = value`.
pub(crate) fn setting(name: &str, value: &Value) -> String {
    format!("{} = {}", shortened(name, LONGEST_WORD), brief(value))
}

/// A study's variables, by their place in each point's `vars`.
pub(crate) struct Sweep<'a> {
    pub(crate) study: &'a Study,
    /// Those that differ between points.
    pub(crate) varying: Vec<usize>,
    /// Those that do not.
    pub(crate) fixed: Vec<usize>,
}

impl<'a> Sweep<'a> {
    pub(crate) fn of(study: &'a Study) -> Self {
        let (fixed, varying) = (0..study.variables.len())
            .partition(|&v| common(study.points.iter().map(|p| &p.point.vars[v])).is_some());
        Self { study, varying, fixed }
    }

    /// Each variable that varies, with those that move together with it.
    pub(crate) fn dimensions(&self) -> impl Iterator<Item = &[usize]> {
        let dimension = |variable: &usize| self.study.variables[*variable].dimension;
        self.varying.chunk_by(move |a, b| dimension(a) == dimension(b))
    }

    /// What tells the points apart by their values of some variables.
    pub(crate) fn key(variables: &[usize], result: &PointResult) -> Vec<String> {
        variables.iter().map(|&variable| result.point.vars[variable].to_string()).collect()
    }

    pub(crate) fn name(&self, variable: usize) -> &'a str {
        &self.study.variables[variable].name
    }

    /// `mode = Pda, n = 10`.
    pub(crate) fn settings(&self, variables: &[usize], result: &PointResult) -> String {
        let each = variables.iter().map(|&v| setting(self.name(v), &result.point.vars[v]));
        each.collect::<Vec<_>>().join(", ")
    }

    /// A short name for some of the points, or none if the study has no others to tell them from.
    pub(crate) fn describe(&self, chosen: &[&PointResult]) -> Option<String> {
        let (first, others) = chosen.split_first()?;
        if self.varying.is_empty() {
            return None;
        }
        if chosen.len() == self.study.points.len() {
            return Some("every point".to_owned());
        }
        let same = |v: usize, result: &PointResult| result.point.vars[v] == first.point.vars[v];
        let mut shared = self.varying.clone();
        shared.retain(|&v| others.iter().all(|result| same(v, result)));
        let alike =
            self.study.points.iter().filter(|result| shared.iter().all(|&v| same(v, result)));
        Some(if alike.count() == chosen.len() {
            self.settings(&shared, first)
        } else {
            let more = counted(others.len() as u64, "other point");
            format!("{} and {more}", self.settings(&self.varying, first))
        })
    }
}
