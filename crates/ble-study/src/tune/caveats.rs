//! What a user should know before trusting a tuning's winner.

use ble_analytic::{Gate, Train};
use ble_des_core::Duration;
use ble_gap::params::{CONTROLLER_UNIT, Question, Setup};
use ble_scenario::wording::grouped;
use ble_scenario::{Point, Scenario, spelled};

use crate::advice::{self, resonance, resonant};
use crate::after_burst;
use crate::audibility::as_heard;
use crate::results::{Aim, Gaps, Prefer, Tuning};
use crate::stages::{self, Initiator, Stage};

/// A resonance counts as beside the winner within this many controller units.
const BESIDE: u64 = 8;
/// Of these, users want as few as will do.
const SENDING_FIELDS: [&str; 3] = ["mesh.events", "mesh.relay_events", "mesh.relays"];

/// `winner` holds the winner's points.
pub(super) fn of(tuning: &Tuning, scenario: &Scenario, winner: &[&Point]) -> Vec<String> {
    let is_below = |time| scenario.points.iter().any(|point| point.setup.horizon < time);
    let is_cut = tuning.goal.aim.deadline().is_some_and(is_below);
    let hides_gaps =
        matches!(tuning.goal.aim, Aim::Gaps(time) if is_below(time * Gaps::DEADLINES_A_RUN));
    let horizon =
        "the horizon is shorter than the deadline, and runs stop there: lengthen `horizon`.";
    let all = [
        winner.iter().find_map(|point| beside_resonance(tuning, &point.setup)),
        is_cut.then(|| horizon.to_owned()),
        hides_gaps.then(|| "a long gap seldom fits between a run's two ends, so the share is too high: lengthen `horizon`.".to_owned()),
        winner.iter().find_map(|point| within_burst(tuning, &point.setup)),
        winner.iter().find_map(|point| within_scan_burst(tuning, &point.setup)),
        one_delay(winner),
        doubt(tuning),
        whole_inventories(tuning),
        end_of_range(tuning),
        tuning.best.as_ref().and_then(|best| advice::ageing(best.energy.as_ref()?)),
    ];
    all.into_iter().flatten().collect()
}

fn end_of_range(tuning: &Tuning) -> Option<String> {
    let best = tuning.best.as_ref().filter(|_| tuning.is_end_of_range && tuning.values > 1)?;
    let is_count = tuning.variable.fields == ["scanners.count"];
    let scanners = match best.headcount {
        _ if is_count => best.value.magnitude(),
        radios => radios.filter(|it| it.noun == "scanner").map(|it| it.count as f64),
    };
    let is_of_sending = |path: &String| SENDING_FIELDS.iter().any(|field| path.ends_with(field));
    let further = match (tuning.goal.prefer, scanners) {
        (Prefer::Largest, _) if tuning.variable.fields.iter().any(is_of_sending) => {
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
    (tuning.question == Question::Site && matches!(tuning.goal.aim, Aim::Within(_))).then(|| {
        "this goal counts only the runs that find every last device. For the share of the devices that are found, add --aim found.".to_owned()
    })
}

fn within_burst(tuning: &Tuning, setup: &Setup) -> Option<String> {
    let is_interval =
        |path: &String| ["target.adv_interval", "target.mean_interval"].contains(&path.as_str());
    let Aim::Within(deadline) = tuning.goal.aim else { return None };
    if !setup.seeks_target() {
        let said = "the goal is met for scanners that are there when a `burst` begins. For those that arrive after it, set `burst: None`.";
        return setup.sought().any(|device| device.burst.is_some()).then(|| said.to_owned());
    }
    let is_inside = deadline <= setup.target.burst?.lasts;
    let said = match is_inside && tuning.variable.fields.iter().any(is_interval) {
        true => {
            "the deadline falls inside the target's `burst`, so the interval that follows it was not put to the test. To tune that, set `burst: None`."
        }
        false => {
            "the goal is met for a scanner that is there when the target's `burst` begins. For one that arrives after it, set `burst: None`."
        }
    };
    Some(said.to_owned())
}

fn within_scan_burst(tuning: &Tuning, setup: &Setup) -> Option<String> {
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
        matches!(tuning.goal.aim, Aim::Within(time) | Aim::Found(time) if time <= lasts);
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
    tuning.best.as_ref().filter(|best| !best.is_sure)?;
    let sure = match &tuning.best_sure {
        Some(sure) => format!("The best value that is sure is {}.", sure.value),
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

fn beside_resonance(tuning: &Tuning, given: &Setup) -> Option<String> {
    let cause = |setup| Some(resonance::cause(setup, resonance::of(setup)?));
    let asked = if let Aim::Within(deadline) = tuning.goal.aim { deadline } else { given.horizon };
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
