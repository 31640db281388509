//! What a user should know before trusting a tuning's winner.

use ble_analytic::{Gate, Train};
use ble_des_core::Duration;
use ble_gap::params::{CONTROLLER_UNIT, Question};
use ble_scenario::wording::{grouped, listed, percent};
use ble_scenario::{Point, spelled};

use super::choice::{Choice, Choices, size};
use super::sheet::Sheet;
use super::trial::aim_of;
use crate::advice::{self, resonance, resonant};
use crate::after_burst;
use crate::audibility::as_heard;
use crate::results::{Aim, Candidate, Criterion, Gaps, Prefer, Subject, Tuning, Unit};
use crate::stages::{self, Initiator, Stage};

/// A resonance counts as beside the winner within this many controller units.
const BESIDE: u64 = 8;
/// Of these, users want as few as will do.
const SENDING_FIELDS: [&str; 3] = ["mesh.events", "mesh.relay_events", "mesh.relays"];

/// Adds the warnings, and what they rest on.
pub(super) fn add_to(
    tuning: &mut Tuning,
    choices: &Choices<'_>,
    winner: Option<(&Choice<'_>, &Sheet)>,
) {
    let scenario = choices.scenario;
    let points = winner.map_or(&[][..], |(choice, _)| &choice.points);
    let at_ends = points.first().map_or_else(Vec::new, |point| at_ends(tuning, choices, point));
    tuning.is_end_of_range = !at_ends.is_empty();
    tuning.is_tied = is_tied(tuning);

    let aim = tuning.goal.share.map(|(aim, _)| aim);
    let is_below = |time| scenario.points.iter().any(|point| point.setup.horizon < time);
    let is_cut = aim.and_then(Aim::deadline).is_some_and(is_below);
    let hides_gaps = matches!(aim, Some(Aim::Gaps(time)) if is_below(time * Gaps::DEADLINES_A_RUN));
    let horizon =
        "the horizon is shorter than the deadline, and runs stop there: lengthen `horizon`.";
    let all = [
        points.iter().find_map(|point| beside_resonance(tuning, point)),
        is_cut.then(|| horizon.to_owned()),
        hides_gaps.then(|| "a long gap seldom fits between a run's two ends, so the share is too high: lengthen `horizon`.".to_owned()),
        points.iter().find_map(|point| within_burst(tuning, point)),
        points.iter().find_map(|point| within_scan_burst(tuning, point)),
        one_delay(points),
        winner.and_then(|(_, sheet)| left_out(tuning, sheet)),
        doubt(tuning),
        tuning.is_tied.then(|| "the next choice's objective is within the noise of the winner's, so either may be the better. More runs would tell.".to_owned()),
        whole_inventories(tuning),
        end_of_range(tuning, &at_ends),
        tuning.best.as_ref().and_then(|best| advice::ageing(best.energy.as_ref()?)),
    ];
    tuning.warnings.extend(all.into_iter().flatten());
}

/// The first aim among a tuning's criteria.
fn first_aim(tuning: &Tuning, point: &Point) -> Option<Aim> {
    tuning.criteria.iter().find_map(|criterion| aim_of(criterion, point))
}

/// The names of the variables whose range may be too short for the winner, which has this point.
/// If the objective is a variable, that is the only one.
fn at_ends(tuning: &Tuning, choices: &Choices<'_>, point: &Point) -> Vec<String> {
    let scenario = choices.scenario;
    let objective = tuning.objective();
    let is_furthest = |variable: usize, prefer: Prefer| {
        let score = |point: &Point| size(scenario, variable, point).map(|it| prefer.score(it));
        score(point).is_some() && scenario.points.iter().all(|other| score(other) <= score(point))
    };
    let is_at_end = |&variable: &usize| match objective.subject {
        Subject::Variable(own) => own == variable && is_furthest(variable, objective.prefer),
        // Either of two values is an end.
        _ if scenario.variables[variable].values <= 2 => false,
        _ => is_furthest(variable, Prefer::Largest) || is_furthest(variable, Prefer::Smallest),
    };
    let at_ends = choices.settled.iter().copied().filter(is_at_end);
    at_ends.map(|it| scenario.variables[it].name.clone()).collect()
}

fn is_tied(tuning: &Tuning) -> bool {
    let objective =
        |it: &Candidate| it.scores[0].figure.filter(|it| (it.high - it.low).is_finite());
    let pair =
        tuning.best.as_ref().and_then(objective).zip(tuning.runners_up.first().and_then(objective));
    pair.is_some_and(|(best, next)| {
        let noise = (best.high - best.low).hypot(next.high - next.low) / 2.0;
        (best.value - next.value).abs() < noise
    })
}

/// A mean leaves out the runs that never end, and no silence begins where nothing is heard.
fn left_out(tuning: &Tuning, sheet: &Sheet) -> Option<String> {
    let is_partial = |it: &&Criterion| it.key.ends_with(".mean_s") || it.key.contains(".gaps.");
    let key = &tuning.criteria.iter().find(is_partial)?.key;
    let side = key.split('.').next()?;
    (sheet.undiscovered > 0.0).then(|| {
        format!(
            "at the winner, {} of the runs find nothing, and `{key}` leaves those out. To count them, add --require '{side}.undiscovered<=0.1%', or the like.",
            percent(sheet.undiscovered, 1)
        )
    })
}

fn end_of_range(tuning: &Tuning, at_ends: &[String]) -> Option<String> {
    let best =
        tuning.best.as_ref().filter(|_| tuning.is_end_of_range && tuning.values > 1)?.first();
    if tuning.goal.objective.is_some() {
        return Some(format!(
            "the winner is at an end of the values that were offered for {}, so a better choice may lie beyond.",
            listed(at_ends)
        ));
    }
    let variable = &tuning.variables[0];
    let is_count = variable.fields == ["scanners.count"];
    let scanners = match best.headcount {
        _ if is_count => best.value.magnitude(),
        radios => radios.filter(|it| it.noun == "scanner").map(|it| it.count as f64),
    };
    let is_of_sending = |path: &String| SENDING_FIELDS.iter().any(|field| path.ends_with(field));
    let further = match (tuning.goal.prefer, scanners) {
        (Prefer::Largest, _) if variable.fields.iter().any(is_of_sending) => {
            return Some("the winner is the most that was offered. For the fewest that meet the goal, add --smallest.".to_owned());
        }
        (Prefer::Largest, Some(_)) => {
            return Some("the winner is the most scanners that were offered. For the fewest that meet the goal, add --smallest.".to_owned());
        }
        (Prefer::Smallest, Some(1.0)) => return None,
        (Prefer::Largest, _) => "larger",
        (Prefer::Smallest, _) => "smaller",
    };
    Some(format!(
        "the winner is only the end of the range: a {further} value may meet the goal too. Widen the range."
    ))
}

/// The default aim asks far more of a site than its users mean to.
fn whole_inventories(tuning: &Tuning) -> Option<String> {
    (tuning.question == Question::Site && matches!(tuning.goal.share, Some((Aim::Within(_), _)))).then(|| {
        "this goal counts only the runs that find every last device. For the share of the devices that are found, add --aim found.".to_owned()
    })
}

fn within_burst(tuning: &Tuning, point: &Point) -> Option<String> {
    let setup = &point.setup;
    let is_interval =
        |path: &String| ["target.adv_interval", "target.mean_interval"].contains(&path.as_str());
    let deadline = match first_aim(tuning, point) {
        Some(Aim::Within(deadline)) => deadline,
        Some(_) => return None,
        // A mean or a quantile has no deadline, and the burst bears on it too.
        None if tuning
            .criteria
            .iter()
            .any(|it| it.unit == Unit::Seconds && it.key.contains('.')) =>
        {
            setup.horizon
        }
        None => return None,
    };
    if !setup.seeks_target() {
        let said = "the goal is met for scanners that are there when a `burst` begins. For those that arrive after it, set `burst: None`.";
        return setup.sought().any(|device| device.burst.is_some()).then(|| said.to_owned());
    }
    let is_inside = deadline <= setup.target.burst?.lasts;
    let said = match is_inside && tuning.variables.iter().flat_map(|it| &it.fields).any(is_interval)
    {
        true => {
            "the deadline falls inside the target's `burst`, so the interval that follows it was not put to the test. To tune that, set `burst: None`."
        }
        false => {
            "the goal is met for a scanner that is there when the target's `burst` begins. For one that arrives after it, set `burst: None`."
        }
    };
    Some(said.to_owned())
}

fn within_scan_burst(tuning: &Tuning, point: &Point) -> Option<String> {
    let setup = &point.setup;
    let longest = |stage: Stage| {
        let radios = stage.of(setup);
        let bursts =
            stages::awaited(&radios).filter_map(|(_, it)| Some((it.burst?.lasts, stage.at(it))));
        bursts.max_by_key(|(lasts, _)| *lasts)
    };
    let (lasts, stage) = Stage::all(setup).filter_map(longest).max_by_key(|(lasts, _)| *lasts)?;
    let (whose, holder) = match stage {
        Stage::Scanning => ("a scanner's", "the scanner"),
        Stage::Initiating => ("an initiator's", "its `connect`"),
    };
    let is_inside =
        matches!(first_aim(tuning, point)?, Aim::Within(time) | Aim::Found(time) if time <= lasts);
    (is_inside && !setup.has_protocol()).then(|| {
        format!("the deadline falls inside {whose} `burst`, so the windows that follow it were not put to the test. For those, give {holder} `burst: None`.")
    })
}

/// An attempt that follows a scan meets the next event at an offset that its `delay` sets.
fn one_delay(winner: &[&Point]) -> Option<String> {
    let delays = |point: &Point| -> Vec<_> {
        let rests =
            |it: &Initiator<'_>| it.scans_first() && it.connect.window < it.connect.interval;
        stages::initiators(&point.setup).filter(rests).map(|it| it.connect.delay).collect()
    };
    let first = delays(winner.first()?);
    let is_fixed = !first.is_empty() && winner.iter().all(|point| delays(point) == first);
    is_fixed.then(|| {
        "after a scan, the initiator's `delay` decides whether the next event meets a window, and only one was tried. A real host's varies: sweep a few, so that the worst counts.".to_owned()
    })
}

fn doubt(tuning: &Tuning) -> Option<String> {
    let best = tuning.best.as_ref().filter(|best| !best.is_sure)?;
    if tuning.goal.as_plain().is_none() {
        return doubt_of_keys(tuning, best);
    }
    let sure = match &tuning.best_sure {
        Some(sure) => format!("The best value that is sure is {}.", sure.first().value),
        None => "No value is sure.".to_owned(),
    };
    let runs = match tuning.runs_needed {
        Some(runs) => format!("About {} runs would settle it, if its share holds.", grouped(runs)),
        None => {
            "No number of runs can show that none is ever missed: aim at a share such as 99.9%."
                .to_owned()
        }
    };
    Some(format!(
        "the winner is not sure: its lower 95% confidence bound misses the goal, so it may have met it by luck. {sure} {runs}"
    ))
}

fn doubt_of_keys(tuning: &Tuning, best: &Candidate) -> Option<String> {
    let (criterion, score) =
        tuning.criteria.iter().zip(&best.scores).skip(1).find(|(_, it)| !it.is_sure)?;
    let key = match criterion.subject {
        Subject::Aim(_) => "its share".to_owned(),
        _ => format!("`{}`", criterion.key),
    };
    let why = match criterion.subject {
        Subject::Predicted => {
            format!("the prediction's error in {key} reaches past what is required")
        }
        _ if score.figure.is_some_and(|it| it.low == f64::NEG_INFINITY) => {
            format!("these runs give {key} no interval, so others might miss it")
        }
        _ => format!(
            "the 95% interval of {key} reaches past what is required, so it may have been met by luck"
        ),
    };
    let runs = tuning
        .runs_needed
        .map(|runs| format!(" About {} runs would settle it, if its shares hold.", grouped(runs)));
    Some(format!("the winner is not sure: {why}.{}", runs.unwrap_or_default()))
}

fn beside_resonance(tuning: &Tuning, point: &Point) -> Option<String> {
    let given = &point.setup;
    let cause = |setup| Some(resonance::cause(setup, resonance::of(setup)?));
    let asked = if let Some(Aim::Within(deadline)) = first_aim(tuning, point) {
        deadline
    } else {
        given.horizon
    };
    if given.target.burst.is_some_and(|burst| asked <= burst.lasts) {
        return cause(given);
    }
    let setup = after_burst::setup(given);
    if let Some(cause) = cause(&setup) {
        return Some(cause);
    }
    if !ble_analytic::Resonance::is_sought_in(&setup) {
        return None;
    }
    let own = setup.target.adv_interval();
    let nearby = (1..=BESIDE)
        .map(|units| CONTROLLER_UNIT * units)
        .flat_map(|away| [own + away, own.saturating_sub(away)]);
    let lone = as_heard(&setup);
    let resonates = |interval| {
        let found = resonant::harmful(&lone.at(interval))?;
        (found.resonance.train == Train::Events).then_some((interval, found))
    };
    let (interval, found) = nearby.filter(|it| *it > Duration::ZERO).find_map(resonates)?;
    let gate = match (found.resonance.gate, found.stage) {
        (Gate::Pause(_), _) => "pauses every",
        (_, Stage::Scanning) => "a scan interval of",
        (_, Stage::Initiating) => "an initiator's interval of",
    };
    let harm = match tuning.question == Question::Connection {
        true => "connecting may take far longer",
        false => "it may be found far more slowly",
    };
    Some(format!(
        "the winner sits beside a resonance: an adv_interval of {} keeps step with {gate} {}. If real timings differ a little, {harm}.",
        spelled(interval),
        spelled(resonance::gate_period(&setup, found)),
    ))
}
