//! Chooses the values of some sweep variables that best meet a goal.
//!
//! Latency is far from monotonic in an interval, so no choice is passed over for its neighbours'
//! sake. Each is tried, the most promising first, until it is clear that it cannot win.

mod aim;
mod assumptions;
mod bound;
mod candidate;
mod caveats;
mod choice;
mod confidence;
mod criteria;
mod keys;
mod leaders;
mod reading;
mod search;
mod sheet;
mod trial;

use std::borrow::Cow;

use ble_gap::params::Question;
use ble_scenario::Scenario;
use web_time::Instant;

use crate::StudyError;
use crate::results::{Criterion, Goal, Reading, Survey, TradeOff, Tuning, has_many_alike};
use crate::study::Plan;
use choice::{Choice, Choices};
use leaders::Wanted;
use search::Search;
use sheet::Sheet;
use trial::{Screening, Trials};

/// Most values of one variable lie on its front, and each of those takes all its runs. So past this
/// many, the front is sought only for a goal that names an objective or a key. Likewise, no more
/// are surveyed for an objective alone.
const FEW_CHOICES: usize = 200;

/// Finds the choice that `goal` prefers among those that meet it.
pub fn tune(scenario: &Scenario, goal: &Goal, plan: &Plan<'_>) -> Result<Tuning, StudyError> {
    let began = Instant::now();
    let scenario = match goal.share {
        Some((aim, share)) => {
            criteria::check_aim(aim, share)?;
            scenario.with_horizon_unless_set(|usual| aim.horizon(usual))
        }
        None => Cow::Borrowed(scenario),
    };
    let choices = Choices::of(&scenario, &goal.variables)?;
    let criteria = criteria::of(goal, &choices, plan.predicting)?;
    let trials = Trials::new(&scenario, &criteria, plan);
    let pool = plan.pool()?;
    let answer = || answer(&choices, goal, &criteria, &trials, plan);
    let tuning = trials.meter.watch(plan, || pool.install(answer))?;
    Ok(Tuning { wall: began.elapsed(), ..tuning })
}

fn answer(
    choices: &Choices<'_>,
    goal: &Goal,
    criteria: &[Criterion],
    trials: &Trials<'_>,
    plan: &Plan<'_>,
) -> Result<Tuning, StudyError> {
    let is_plain = goal.as_plain().is_some();
    let is_few = choices.all.len() <= FEW_CHOICES;
    let front = goal.survey >= Survey::Front && (is_few || !is_plain);
    // Of one variable's values, many miss narrowly. Of several variables', most miss by far.
    let screening = if is_plain { Screening::First } else { Screening::Later };
    let mut search = Search::new(&choices.all, criteria, trials, plan, screening);
    let leaders = search.leaders(Wanted { front, sure: true, breaks_ties: !is_plain })?;
    trials.check_keys(&search.sheets)?;
    let listed = leaders.listed();
    let nearest = if listed.is_empty() { search.nearest_miss()? } else { None };
    let simulated_values = search.sheets.iter().filter(|it| it.is_simulated()).count();
    let is_surveyed =
        goal.survey == Survey::Yes && choices.chosen.len() == 1 && (is_few || criteria.len() > 1);
    if is_surveyed {
        search.survey()?;
    }

    let sheets = &search.sheets;
    let candidate = |place: usize| {
        candidate::of(choices, &choices.all[place], &sheets[place], criteria, trials)
    };
    let candidates = listed.iter().copied().map(candidate).collect::<Result<Vec<_>, _>>()?;
    let best_sure =
        leaders.best_sure().map(|sure| match listed.iter().position(|it| *it == sure) {
            Some(place) => Ok(candidates[place].clone()),
            None => candidate(sure),
        });
    let nearest_miss = nearest.map(candidate).transpose()?;
    let shown =
        listed.first().copied().zip(candidates.first()).or(nearest.zip(nearest_miss.as_ref()));
    let assumptions = shown.map(|(place, it)| {
        let choice = &choices.all[place];
        assumptions::of(choices, choice, choice.points[it.binding], sheets[place].is_simulated())
    });
    let scenario = choices.scenario;
    let trade_offs = |places: Vec<usize>| {
        places.into_iter().map(|it| trade_off(choices, it, &sheets[it], criteria)).collect()
    };
    let mut tuning = Tuning {
        name: scenario.name.clone(),
        file: scenario.file.clone(),
        resolved: scenario.resolved.clone(),
        seed: scenario.points[0].seed,
        question: question(scenario, goal),
        has_many_scanners: scenario.points.iter().any(has_many_alike),
        goal: goal.clone(),
        criteria: criteria.to_vec(),
        variables: choices.chosen.iter().map(|&it| scenario.variables[it].clone()).collect(),
        best: candidates.first().cloned(),
        runners_up: candidates.iter().skip(1).cloned().collect(),
        best_sure: best_sure.transpose()?,
        runs_needed: listed.first().and_then(|&winner| sheets[winner].runs_needed(criteria)),
        is_end_of_range: false,
        is_tied: false,
        front: leaders.front().map(trade_offs),
        readings: if is_surveyed { readings(choices, sheets, criteria) } else { Vec::new() },
        nearest_miss,
        values: choices.all.len(),
        simulated_values,
        assumptions: assumptions.unwrap_or_default(),
        warnings: scenario.warnings.clone(),
        wall: std::time::Duration::ZERO,
    };
    caveats::add_to(
        &mut tuning,
        choices,
        listed.first().map(|&it| (&choices.all[it], &sheets[it])),
    );
    Ok(tuning)
}

fn question(scenario: &Scenario, goal: &Goal) -> Question {
    let setup = &scenario.points[0].setup;
    match goal.share.map(|(aim, _)| aim::setup(aim, setup)) {
        Some(Ok(tried)) if tried.measures_pairs() => Question::Pairs,
        _ => setup.question(),
    }
}

fn trade_off(
    choices: &Choices<'_>,
    place: usize,
    sheet: &Sheet,
    criteria: &[Criterion],
) -> TradeOff {
    let choice = &choices.all[place];
    let figures = sheet.hopes(criteria);
    TradeOff {
        settings: choices.settings(choice.points[0]),
        battery_days: candidate::battery_days(choice, sheet),
        is_feasible: criteria.iter().zip(&figures).all(|(it, figure)| it.is_met_by(*figure)),
        figures,
    }
}

/// Every value of the only variable, in rising order if they have one.
fn readings(choices: &Choices<'_>, sheets: &[Sheet], criteria: &[Criterion]) -> Vec<Reading> {
    let variable = choices.chosen[0];
    let shown = usize::from(criteria.len() > 1);
    let read = |(choice, sheet): (&Choice<'_>, &Sheet)| Reading {
        value: choice.points[0].vars[variable].clone(),
        size: choice::size(choices.scenario, variable, choice.points[0]),
        figure: sheet.score(shown, &criteria[shown]).figure,
        is_feasible: criteria
            .iter()
            .enumerate()
            .skip(1)
            .all(|(place, it)| sheet.score(place, it).is_met),
    };
    let mut readings: Vec<_> = choices.all.iter().zip(sheets).map(read).collect();
    if readings.iter().all(|it| it.size.is_some()) {
        readings.sort_by(|a, b| a.size.unwrap_or_default().total_cmp(&b.size.unwrap_or_default()));
    }
    readings
}
