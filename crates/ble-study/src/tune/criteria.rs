//! A goal's objective and requirements, checked against its scenario before any run.

use ble_scenario::wording::shortened;
use ble_scenario::{Point, Value, limits, spelled};
use serde_json::json;

use super::choice::{Choices, size};
use super::{bound, keys, reading};
use crate::results::{Aim, Criterion, Goal, Prefer, Subject, Unit};
use crate::study::Predicting;
use crate::{StudyError, energy};

/// A message quotes this much of what was typed.
const LONGEST_QUOTE: usize = 100;

fn quoted(text: &str) -> String {
    format!("`{}`", shortened(text, LONGEST_QUOTE))
}

/// The objective, and then each requirement.
pub(super) fn of(
    goal: &Goal,
    choices: &Choices<'_>,
    predicting: Predicting,
) -> Result<Vec<Criterion>, StudyError> {
    if goal.required.len() > limits::REQUIREMENTS {
        return Err(StudyError::Goal(format!(
            "past the limit of {} requirements",
            limits::REQUIREMENTS
        )));
    }
    if goal.objective.is_none() && goal.share.is_none() && goal.required.is_empty() {
        return Err(StudyError::Goal(
            "this goal asks for nothing: give --within and --share, a --require, or what to --maximize or --minimize".to_owned(),
        ));
    }
    let named =
        |key: &str, prefer| criterion(key, prefer, choices, predicting).map_err(StudyError::Goal);
    let required = |text: &String| {
        let (key, prefer, value) = bound::split(text).ok_or_else(|| {
            StudyError::Goal(format!(
                "{} is no requirement; write KEY>=VALUE or KEY<=VALUE, in quotes, as in 'energy.battery_days>=730'",
                quoted(text)
            ))
        })?;
        let criterion = named(key, prefer)?;
        let bound = bound::parse(value, criterion.unit).map_err(|advice| {
            StudyError::Goal(format!("{} cannot be {}: write {advice}", quoted(key), quoted(value)))
        })?;
        Ok(Criterion { bound: Some(bound), ..criterion })
    };
    let objective = named(goal.objective.as_ref().unwrap_or(&goal.variables[0]), goal.prefer);
    let all = [objective].into_iter().chain(goal.share.map(|(aim, share)| Ok(of_aim(aim, share))));
    all.chain(goal.required.iter().map(required)).collect()
}

/// Refuses a share or a deadline that no goal can have.
pub(super) fn check_aim(aim: Aim, share: f64) -> Result<(), StudyError> {
    if share > 0.0 && share <= 1.0 && aim.deadline() <= Some(limits::HORIZON) {
        return Ok(());
    }
    Err(StudyError::Goal(format!(
        "a goal has a share above 0 and up to 1, and a deadline within the limit of {}",
        spelled(limits::HORIZON)
    )))
}

fn of_aim(aim: Aim, share: f64) -> Criterion {
    Criterion {
        key: aim.name().to_owned(),
        subject: Subject::Aim(aim),
        unit: Unit::Share,
        prefer: Prefer::Largest,
        bound: Some(share),
        deadline: aim.deadline(),
        quantile: None,
    }
}

/// The error is a sentence.
fn criterion(
    typed: &str,
    prefer: Prefer,
    choices: &Choices<'_>,
    predicting: Predicting,
) -> Result<Criterion, String> {
    let scenario = choices.scenario;
    let name = typed.trim().trim_start_matches('$');
    let variable = [name, name.trim_start_matches("vars.")]
        .into_iter()
        .find_map(|it| scenario.variable(it).ok());
    if let Some(variable) = variable {
        return of_variable(variable, prefer, choices);
    }
    let key = name.replace('[', ".").replace(']', "");
    if !keys::is_known(&key) {
        return Err(unknown(&key, choices));
    }
    let subject = match keys::steps(&key)[0] {
        "energy" => Subject::Energy,
        "simulated" => Subject::Simulated,
        _ => Subject::Predicted,
    };
    let points = || scenario.points.iter();
    let obstacle = |point: &Point| match subject {
        Subject::Predicted if predicting == Predicting::No => {
            Some("the predictions are left out".to_owned())
        }
        Subject::Energy => lacks_energy(&key, point),
        _ => keys::obstacle(&key, point),
    };
    // A choice that lacks the figure fails, so it is enough that some point has it.
    if points().all(|point| obstacle(point).is_some()) {
        let why = points().find_map(obstacle).unwrap_or_default();
        return Err(format!("{} can never be computed here: {why}", quoted(&key)));
    }
    Ok(Criterion {
        subject,
        unit: keys::unit(&key),
        prefer,
        bound: None,
        deadline: shared(points().map(|point| keys::deadline(&key, point))),
        quantile: shared(points().map(|point| keys::quantile(&key, point))),
        key,
    })
}

fn shared<T: PartialEq>(mut each: impl Iterator<Item = Option<T>>) -> Option<T> {
    let first = each.next()?;
    if each.all(|it| it == first) { first } else { None }
}

fn of_variable(
    variable: usize,
    prefer: Prefer,
    choices: &Choices<'_>,
) -> Result<Criterion, String> {
    let scenario = choices.scenario;
    let name = &scenario.variables[variable].name;
    if !choices.settled.contains(&variable) {
        return Err(format!(
            "{} is not chosen, so every choice has all its values: add it with --var",
            quoted(name)
        ));
    }
    if scenario.points.iter().any(|point| size(scenario, variable, point).is_none()) {
        return Err(format!(
            "{} has no largest value: tune a number, a duration, a distance, a speed, a `grid` or `positions`, or say what to --maximize or --minimize",
            quoted(name)
        ));
    }
    let is_time = scenario.points.iter().all(|it| matches!(it.vars[variable], Value::Duration(_)));
    Ok(Criterion {
        key: name.clone(),
        subject: Subject::Variable(variable),
        unit: if is_time { Unit::Seconds } else { Unit::Number },
        prefer,
        bound: None,
        deadline: None,
        quantile: None,
    })
}

fn unknown(key: &str, choices: &Choices<'_>) -> String {
    let scenario = choices.scenario;
    if key.starts_with("after_burst.") {
        return format!(
            "{} cannot be tuned: set `burst: None`, and leave `after_burst.` out",
            quoted(key)
        );
    }
    let variables: Vec<_> =
        choices.settled.iter().map(|&it| scenario.variables[it].name.as_str()).collect();
    let near: Vec<_> =
        keys::near(key, &scenario.points[0], &variables).iter().map(|it| quoted(it)).collect();
    format!("there is no variable or figure {}; the nearest are {}", quoted(key), near.join(", "))
}

/// Why a point's `energy` cannot have a key.
fn lacks_energy(key: &str, point: &Point) -> Option<String> {
    let setup = &point.setup;
    let steps = keys::steps(key);
    let is_life = key.ends_with("battery_days");
    let hosted = keys::place_in(key, &["nodes"])
        .and_then(|it| setup.nodes.get(it))
        .filter(|it| it.host.is_some());
    let is_there = match hosted {
        Some(group) => group.radio.is_some() && (group.battery.is_some() || !is_life),
        None => reading::number(&json!(energy::of(setup, &[])), &steps[1..]).is_some(),
    };
    let whose = match steps[1] {
        "nodes" => "that group of `nodes`",
        "crowd" => "that group of a site's `crowd`",
        "scanner_mean_ua" => "that scanner",
        _ if !setup.has_target() => {
            return Some(
                "there is no `target`; see `energy.nodes.0` and `energy.crowd.0`".to_owned(),
            );
        }
        _ => "the target",
    };
    let needs = match steps[1] {
        _ if is_life => "a `radio` and a `battery`",
        "message_uc" => "a `radio` and `messages`",
        _ => "a `radio`",
    };
    (!is_there).then(|| format!("it needs {needs} on {whose}"))
}
