//! The combinations of values that a tuning chooses among.

use std::collections::HashMap;

use ble_gap::params::{Advertiser, CONTROLLER_UNIT, Interval};
use ble_scenario::{Point, Scenario, Value, Variable};

use crate::StudyError;
use crate::results::{Headcount, Setting};

/// The times that a controller is given in its units.
const CONTROLLER_FIELDS: [&str; 4] = ["adv_interval", "mean_interval", "interval", "window"];

/// One value of each chosen variable. It has a point, or *case*, at each combination of the others.
pub(super) struct Choice<'a> {
    pub(super) points: Vec<&'a Point>,
}

/// All the choices, in the file's order.
pub(super) struct Choices<'a> {
    pub(super) scenario: &'a Scenario,
    /// The places of the variables that were named.
    pub(super) chosen: Vec<usize>,
    /// Those, and then any that move together with them and so are settled too.
    pub(super) settled: Vec<usize>,
    pub(super) all: Vec<Choice<'a>>,
}

/// What orders a variable's values. Grids and lists go by the radios that they place.
pub(super) fn size(scenario: &Scenario, variable: usize, point: &Point) -> Option<f64> {
    let radios = || Headcount::of(&scenario.variables[variable], &point.setup);
    point.vars[variable].magnitude().or_else(|| Some(radios()?.count as f64))
}

impl<'a> Choices<'a> {
    pub(super) fn of(scenario: &'a Scenario, names: &[String]) -> Result<Self, StudyError> {
        let mut chosen = Vec::new();
        for name in names {
            let variable = scenario.variable(name).map_err(StudyError::Goal)?;
            if chosen.contains(&variable) {
                return Err(StudyError::Goal(format!(
                    "`{}` is to be chosen twice: name it once",
                    name.escape_debug()
                )));
            }
            chosen.push(variable);
        }
        if chosen.is_empty() {
            return Err(StudyError::Goal("a goal needs a sweep variable to choose".to_owned()));
        }

        // One size may be written in several units.
        let spelt = |value: &Value| {
            value.magnitude().map_or_else(|| value.to_string(), |it| it.to_string())
        };
        let mut all: Vec<Choice<'_>> = Vec::new();
        let mut places = HashMap::new();
        for point in &scenario.points {
            let key: Vec<_> = chosen.iter().map(|&variable| spelt(&point.vars[variable])).collect();
            let place = *places.entry(key).or_insert(all.len());
            if place == all.len() {
                all.push(Choice { points: Vec::new() });
            }
            all[place].points.push(point);
        }

        let dimension = |variable: usize| scenario.variables[variable].dimension;
        let follows = |other: &usize| {
            let is_fixed = |it: &Choice<'_>| {
                it.points.iter().all(|point| point.vars[*other] == it.points[0].vars[*other])
            };
            !chosen.contains(other)
                && chosen.iter().any(|&own| dimension(own) == dimension(*other))
                && all.iter().all(is_fixed)
        };
        let settled =
            chosen.iter().copied().chain((0..scenario.variables.len()).filter(follows)).collect();
        Ok(Self { scenario, chosen, settled, all })
    }

    /// What the choice that has this point settles.
    pub(super) fn settings(&self, point: &Point) -> Vec<Setting> {
        let setting = |&place: &usize| {
            let variable = &self.scenario.variables[place];
            let value = &point.vars[place];
            Setting {
                name: variable.name.clone(),
                value: value.clone(),
                controller_units: controller_units(variable, value, point),
                headcount: Headcount::of(variable, &point.setup),
            }
        };
        self.settled.iter().map(setting).collect()
    }
}

fn controller_units(variable: &Variable, value: &Value, point: &Point) -> Option<f64> {
    // What a protocol makes of a parameter is not known, whatever its name.
    let paths = variable.fields.iter().filter(|it| !it.contains(".parameters"));
    let fields: Vec<_> = paths.filter_map(|path| path.rsplit('.').next()).collect();
    let given = match *value {
        _ if !fields.iter().any(|field| CONTROLLER_FIELDS.contains(field)) => return None,
        Value::Duration(time) if fields.contains(&"mean_interval") => {
            let device = point.setup.advertisers().find(|it| it.interval == Interval::Mean(time));
            device.map_or(time, Advertiser::adv_interval)
        }
        Value::Duration(time) => time,
        _ => return None,
    };
    Some(given.as_nanos() as f64 / CONTROLLER_UNIT.as_nanos() as f64)
}
