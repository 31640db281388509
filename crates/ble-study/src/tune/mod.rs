//! Finds the best value of a sweep variable that meets a deadline.
//!
//! Latency is far from monotonic in an interval, so every value is tried, the best first.

mod trial;

use std::time::Instant;

use ble_des_core::Duration;
use ble_gap::params::{CONTROLLER_UNIT, Interval, Setup};
use ble_scenario::{Point, Scenario, Value, limits, spelled};
use rayon::prelude::*;

use crate::results::{Candidate, Case, Goal, Prefer, Tuning};
use crate::study::{Plan, Progress};
use crate::{StudyError, advice, energy};
use trial::{Feasibility, Trials};

const RUNNERS_UP: usize = 3;
/// Values are tried this many at a time, whatever the number of threads.
const AT_A_TIME: usize = 8;
/// A resonance counts as beside the winner within this many controller units.
const BESIDE: u64 = 8;

/// One value of the variable, with its point at each combination of the others.
struct SweepValue<'a> {
    value: &'a Value,
    points: Vec<&'a Point>,
}

/// Finds the value that `goal` prefers among those that meet it.
pub fn tune(scenario: &Scenario, goal: &Goal, plan: &Plan<'_>) -> Result<Tuning, StudyError> {
    let began = Instant::now();
    if !(goal.share > 0.0 && goal.share <= 1.0) || goal.within > limits::HORIZON {
        return Err(StudyError::Goal(format!(
            "a goal has a share above 0 and up to 1, and a deadline within the limit of {}",
            spelled(limits::HORIZON)
        )));
    }
    let variable = variable(scenario, goal)?;
    let choices = choices(scenario, variable, goal)?;
    let trials = Trials::new(goal, plan);
    let candidate =
        |choice: &SweepValue<'_>, shares: &[f64]| candidate(scenario, variable, choice, shares);
    let search = || {
        let (mut feasible, mut missed) = (Vec::new(), Vec::new());
        for (round, some) in choices.chunks(AT_A_TIME).enumerate() {
            let findings: Result<Vec<_>, _> =
                some.par_iter().map(|choice| trials.test(&choice.points)).collect();
            for (choice, finding) in some.iter().zip(findings?) {
                match finding {
                    Feasibility::Meets(shares) => feasible.push((choice, shares)),
                    Feasibility::Misses { at_most } => {
                        missed.push((at_most, &choice.points[..], choice))
                    }
                }
            }
            if feasible.len() > RUNNERS_UP {
                break;
            }
            let done = ((round + 1) * AT_A_TIME).min(choices.len()) as f64 / choices.len() as f64;
            plan.watcher.inspect(|watcher| watcher(Progress { done, remaining: None }));
        }
        let nearest = if feasible.is_empty() { trials.nearest(missed)? } else { None };
        Ok::<_, StudyError>((feasible, nearest))
    };
    let (feasible, nearest) = plan.pool()?.install(search)?;

    let mut warnings = scenario.warnings.clone();
    if scenario.points.iter().any(|point| point.setup.horizon < goal.within) {
        warnings.push(
            "the horizon is shorter than the deadline, and runs stop there: lengthen `horizon`."
                .to_owned(),
        );
    }
    warnings.extend(feasible.first().and_then(|(winner, _)| {
        winner.points.iter().find_map(|point| beside_resonance(&point.setup))
    }));
    let mut ranked = feasible.iter().map(|(choice, shares)| candidate(choice, shares));
    Ok(Tuning {
        name: scenario.name.clone(),
        file: scenario.file.clone(),
        resolved: scenario.resolved.clone(),
        seed: scenario.points[0].seed,
        goal: goal.clone(),
        best: ranked.next(),
        runners_up: ranked.take(RUNNERS_UP).collect(),
        nearest_miss: nearest.map(|(choice, shares)| candidate(choice, &shares)),
        values: choices.len(),
        simulated_values: trials.simulated(),
        warnings,
        wall: began.elapsed(),
    })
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

/// The preferred first.
fn choices<'a>(
    scenario: &'a Scenario,
    variable: usize,
    goal: &Goal,
) -> Result<Vec<SweepValue<'a>>, StudyError> {
    let mut sized = Vec::new();
    for point in &scenario.points {
        let value = &point.vars[variable];
        let unordered = || {
            StudyError::Goal(format!(
                "`{}` has no largest value: tune a number or a duration",
                goal.variable.escape_debug()
            ))
        };
        let size = value.magnitude().ok_or_else(unordered)?;
        sized.push((if goal.prefer == Prefer::Largest { -size } else { size }, point));
    }
    sized.sort_by(|a, b| a.0.total_cmp(&b.0));
    let choice = |alike: &[(f64, &'a Point)]| SweepValue {
        value: &alike[0].1.vars[variable],
        points: alike.iter().map(|(_, point)| *point).collect(),
    };
    Ok(sized.chunk_by(|a, b| a.0 == b.0).map(choice).collect())
}

fn candidate(
    scenario: &Scenario,
    variable: usize,
    choice: &SweepValue<'_>,
    shares: &[f64],
) -> Candidate {
    let case = |(point, &share): (&&Point, &f64)| {
        let vars = scenario
            .variables
            .iter()
            .zip(&point.vars)
            .enumerate()
            .filter(|(place, _)| *place != variable);
        let scanners =
            point.setup.scanners.iter().map(|scanner| {
                format!("{}/{}", spelled(scanner.window), spelled(scanner.interval))
            });
        Case {
            vars: vars
                .map(|(_, (variable, value))| (variable.name.clone(), value.clone()))
                .collect(),
            scanners: scanners.collect::<Vec<_>>().join(", "),
            share,
            se: (share * (1.0 - share) / point.runs as f64).sqrt(),
        }
    };
    let binding = (0..shares.len()).min_by(|&a, &b| shares[a].total_cmp(&shares[b])).unwrap_or(0);
    let setup = &choice.points[binding].setup;
    let given = match *choice.value {
        Value::Duration(time) if setup.target.interval == Interval::Mean(time) => {
            Some(setup.target.adv_interval())
        }
        Value::Duration(time) => Some(time),
        _ => None,
    };
    Candidate {
        value: choice.value.clone(),
        controller_units: given
            .map(|time| time.as_nanos() as f64 / CONTROLLER_UNIT.as_nanos() as f64),
        cases: choice.points.iter().zip(shares).map(case).collect(),
        binding,
        energy: energy::of(setup),
    }
}

fn beside_resonance(setup: &Setup) -> Option<String> {
    let own = setup.target.adv_interval();
    let nearby = (0..=BESIDE)
        .map(|units| CONTROLLER_UNIT * units)
        .flat_map(|away| [own + away, own.saturating_sub(away)]);
    let at = |interval| Setup {
        target: setup.target.at(Interval::Adv(interval)),
        crowd: Vec::new(),
        ..setup.clone()
    };
    let (interval, found) = nearby
        .filter(|interval| *interval > Duration::ZERO)
        .find_map(|interval| Some((interval, ble_analytic::resonance(&at(interval))?)))?;
    if interval == own {
        return advice::resonating(setup);
    }
    Some(format!(
        "the winner sits beside a resonance: an adv_interval of {} keeps step with a scan interval of {}. If real timings differ a little, it may be found far more slowly.",
        spelled(interval),
        spelled(setup.scanners[found.scanner.index()].interval),
    ))
}
