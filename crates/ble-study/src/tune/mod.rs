//! Finds the best value of a sweep variable that meets a goal.
//!
//! Latency is far from monotonic in an interval, so every value is tried, the best first.

mod aim;
mod candidate;
mod caveats;
mod confidence;
mod trial;

use std::collections::HashMap;

use ble_gap::params::Question;
use ble_scenario::{Point, Scenario, limits, spelled};
use rayon::prelude::*;
use web_time::Instant;

use crate::StudyError;
use crate::results::{Goal, Headcount, Prefer, Reading, Survey, Tuning, has_many_alike};
use crate::study::{Meter, Plan};
use aim::Share;
use candidate::SweepValue;
use confidence::{is_sure, runs_needed_by};
pub(crate) use trial::Dropping;
use trial::{Feasibility, Trials};

const RUNNERS_UP: usize = 3;
/// Values are tried this many at a time, whatever the number of threads.
const AT_A_TIME: usize = 8;

/// Finds the value that `goal` prefers among those that meet it.
pub fn tune(scenario: &Scenario, goal: &Goal, plan: &Plan<'_>) -> Result<Tuning, StudyError> {
    tune_dropping(scenario, goal, plan, Dropping::WhenCertain)
}

pub(crate) fn tune_dropping(
    scenario: &Scenario,
    goal: &Goal,
    plan: &Plan<'_>,
    dropping: Dropping,
) -> Result<Tuning, StudyError> {
    let began = Instant::now();
    if !(goal.share > 0.0 && goal.share <= 1.0) || goal.aim.deadline() > Some(limits::HORIZON) {
        return Err(StudyError::Goal(format!(
            "a goal has a share above 0 and up to 1, and a deadline within the limit of {}",
            spelled(limits::HORIZON)
        )));
    }
    let scenario = &*scenario.with_horizon_unless_set(|usual| goal.aim.horizon(usual));
    let variable = variable(scenario, goal)?;
    let choices = choices(scenario, variable, goal)?;
    let trials = Trials::new(goal, plan, dropping);
    let pool = plan.pool()?;
    let Search { feasible, nearest } =
        trials.meter.watch(plan, || pool.install(|| search(&choices, &trials, goal, plan)))?;
    let simulated_values = trials.simulated();
    let readings = match goal.survey {
        Survey::Yes => {
            trials.meter.watch(plan, || pool.install(|| survey(&choices, &trials, goal, plan)))?
        }
        Survey::No => Vec::new(),
    };

    let candidate = |(choice, shares): &Judged<'_>| {
        let make = || candidate::of(scenario, variable, choice, shares, goal, &trials);
        trials.meter.watch(plan, || pool.install(make))
    };
    let sure = feasible.iter().position(|(_, shares)| is_sure(shares, goal.share));
    let listed = feasible.iter().take(1 + RUNNERS_UP).map(candidate);
    let listed = listed.collect::<Result<Vec<_>, _>>()?;
    let best_sure = sure.map(|place| match listed.get(place) {
        Some(known) => Ok(known.clone()),
        None => candidate(&feasible[place]),
    });
    let first = &scenario.points[0];
    let winner = feasible.first();
    let mut tuning = Tuning {
        name: scenario.name.clone(),
        file: scenario.file.clone(),
        resolved: scenario.resolved.clone(),
        seed: first.seed,
        question: match aim::setup(goal.aim, &first.setup) {
            Ok(tried) if tried.measures_pairs() => Question::Pairs,
            _ => first.setup.question(),
        },
        has_many_scanners: scenario.points.iter().any(has_many_alike),
        goal: goal.clone(),
        variable: scenario.variables[variable].clone(),
        best: listed.first().cloned(),
        runners_up: listed.iter().skip(1).cloned().collect(),
        best_sure: best_sure.transpose()?,
        runs_needed: winner.and_then(|(_, shares)| runs_needed_by(shares, goal.share)),
        is_end_of_range: winner.is_some_and(|(choice, _)| choice.size == choices[0].size),
        readings,
        nearest_miss: nearest.as_ref().map(candidate).transpose()?,
        values: choices.len(),
        simulated_values,
        warnings: scenario.warnings.clone(),
        wall: began.elapsed(),
    };
    let points = winner.map_or(&[][..], |(choice, _)| &choice.points);
    tuning.warnings.extend(caveats::of(&tuning, scenario, points));
    Ok(tuning)
}

/// A value with its share in each case.
type Judged<'a> = (&'a SweepValue<'a>, Vec<Share>);

struct Search<'a> {
    /// Best first, as far as the runners-up and the first that is sure.
    feasible: Vec<Judged<'a>>,
    nearest: Option<Judged<'a>>,
}

/// The values in rounds. Each counts with all its runs, however few it turns out to need.
fn rounds<'a>(
    choices: &'a [SweepValue<'a>],
    meter: &Meter,
    plan: &Plan<'_>,
) -> impl Iterator<Item = &'a [SweepValue<'a>]> {
    let runs = |some: &[SweepValue<'_>]| {
        some.iter().flat_map(|choice| &choice.points).map(|point| point.runs).sum::<u64>()
    };
    meter.expect(runs(choices));
    let mut done = meter.done();
    choices.chunks(AT_A_TIME).inspect(move |some| {
        meter.reach(done);
        meter.tell(plan);
        done += runs(some);
    })
}

fn search<'a>(
    choices: &'a [SweepValue<'a>],
    trials: &Trials<'_>,
    goal: &Goal,
    plan: &Plan<'_>,
) -> Result<Search<'a>, StudyError> {
    let (mut feasible, mut missed) = (Vec::new(), Vec::new());
    // With few runs, not even a share of all may be sure.
    let perfect = |point: &&Point| {
        let trials = aim::trials_if_alike(goal.aim, &point.setup, point.runs);
        is_sure(&[Share::new(1.0, trials, point.runs)], goal.share)
    };
    let mut wants_sure = choices.iter().any(|choice| choice.points.iter().all(perfect));
    for some in rounds(choices, &trials.meter, plan) {
        let findings: Result<Vec<_>, _> =
            some.par_iter().map(|choice| trials.test(&choice.points)).collect();
        for (choice, finding) in some.iter().zip(findings?) {
            match finding {
                Feasibility::Meets(shares) => {
                    wants_sure &= !is_sure(&shares, goal.share);
                    feasible.push((choice, shares));
                }
                Feasibility::Misses { at_most } => {
                    missed.push((at_most, &choice.points[..], choice))
                }
            }
        }
        if feasible.len() > RUNNERS_UP && !wants_sure {
            break;
        }
    }
    let nearest = if feasible.is_empty() { trials.nearest(missed)? } else { None };
    Ok(Search { feasible, nearest })
}

/// Every value, in rising order.
fn survey(
    choices: &[SweepValue<'_>],
    trials: &Trials<'_>,
    goal: &Goal,
    plan: &Plan<'_>,
) -> Result<Vec<Reading>, StudyError> {
    let read = |choice: &SweepValue<'_>| {
        let share = trials.survey(&choice.points)?;
        Ok(Reading {
            value: choice.value.clone(),
            size: choice.size,
            share,
            is_feasible: share >= goal.share,
        })
    };
    let mut readings = Vec::new();
    for some in rounds(choices, &trials.meter, plan) {
        readings.extend(some.par_iter().map(read).collect::<Result<Vec<_>, StudyError>>()?);
    }
    if goal.prefer == Prefer::Largest {
        readings.reverse();
    }
    Ok(readings)
}

fn variable(scenario: &Scenario, goal: &Goal) -> Result<usize, StudyError> {
    let names = || scenario.variables.iter().map(|variable| variable.name.as_str());
    names().position(|name| name == goal.variable).ok_or_else(|| {
        let fix = match names().next() {
            None => "add it to `sweep`, with the values to try".to_owned(),
            Some(_) => ble_scenario::suggestion(&goal.variable, names()),
        };
        StudyError::Goal(format!(
            "the scenario has no sweep variable `{}`; {fix}",
            goal.variable.escape_debug()
        ))
    })
}

/// The preferred first. Grids and lists go by the radios that they place, and then as in the file.
fn choices<'a>(
    scenario: &'a Scenario,
    variable: usize,
    goal: &Goal,
) -> Result<Vec<SweepValue<'a>>, StudyError> {
    let unordered = || {
        StudyError::Goal(format!(
            "`{}` has no largest value: tune a number, a duration, a distance, a speed, a `grid` or `positions`",
            goal.variable.escape_debug()
        ))
    };
    let mut choices: Vec<SweepValue<'_>> = Vec::new();
    let mut places = HashMap::new();
    for point in &scenario.points {
        let value = &point.vars[variable];
        // One size may be written in several units.
        let key = value.magnitude().map_or_else(|| value.to_string(), |size| size.to_string());
        let place = *places.entry(key).or_insert(choices.len());
        if place == choices.len() {
            let radios = || Headcount::of(&scenario.variables[variable], &point.setup);
            let size = value.magnitude().or_else(|| Some(radios()?.count as f64));
            choices.push(SweepValue {
                value,
                size: size.ok_or_else(unordered)?,
                points: Vec::new(),
            });
        }
        choices[place].points.push(point);
    }
    choices.sort_by(|a, b| match goal.prefer {
        Prefer::Largest => b.size.total_cmp(&a.size),
        Prefer::Smallest => a.size.total_cmp(&b.size),
    });
    Ok(choices)
}
