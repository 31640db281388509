//! What a user should know before trusting a tuning's winner.

use ble_des_core::Duration;
use ble_gap::params::{CONTROLLER_UNIT, Setup};
use ble_scenario::wording::grouped;
use ble_scenario::{Point, Scenario, spelled};

use crate::advice;
use crate::results::{Aim, Gaps, Prefer, Tuning};

/// A resonance counts as beside the winner within this many controller units.
const BESIDE: u64 = 8;

/// `winner` holds the winner's points.
pub(super) fn of(tuning: &Tuning, scenario: &Scenario, winner: &[&Point]) -> Vec<String> {
    let is_below = |time| scenario.points.iter().any(|point| point.setup.horizon < time);
    let is_cut = tuning.goal.aim.deadline().is_some_and(is_below);
    let hides_gaps =
        matches!(tuning.goal.aim, Aim::Gaps(time) if is_below(time * Gaps::DEADLINES_A_RUN));
    let horizon =
        "the horizon is shorter than the deadline, and runs stop there: lengthen `horizon`.";
    let all = [
        is_cut.then(|| horizon.to_owned()),
        hides_gaps.then(|| "a long gap seldom fits between a run's two ends, so the share is too high: lengthen `horizon`.".to_owned()),
        winner.iter().find_map(|point| within_burst(tuning, &point.setup)),
        winner.iter().find_map(|point| beside_resonance(&point.setup)),
        doubt(tuning),
        (tuning.is_end_of_range && tuning.values > 1).then(|| {
            let further = if tuning.goal.prefer == Prefer::Largest { "larger" } else { "smaller" };
            format!("the winner is only the end of the range: a {further} value may meet the goal too. Widen the range.")
        }),
        tuning.best.as_ref().and_then(|best| advice::ageing(best.energy.as_ref()?)),
    ];
    all.into_iter().flatten().collect()
}

fn within_burst(tuning: &Tuning, setup: &Setup) -> Option<String> {
    let is_interval =
        |path: &String| ["target.adv_interval", "target.mean_interval"].contains(&path.as_str());
    let Aim::Within(deadline) = tuning.goal.aim else { return None };
    (deadline <= setup.target.burst?.lasts && tuning.variable.fields.iter().any(is_interval)).then(|| {
        "the deadline falls inside the target's `burst`, so the interval that follows it was not put to the test. To tune that, set `burst: None`.".to_owned()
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

fn beside_resonance(setup: &Setup) -> Option<String> {
    let own = setup.target.adv_interval();
    let nearby = (0..=BESIDE)
        .map(|units| CONTROLLER_UNIT * units)
        .flat_map(|away| [own + away, own.saturating_sub(away)]);
    let lone = setup.alone();
    let (interval, found) = nearby
        .filter(|interval| *interval > Duration::ZERO)
        .find_map(|interval| Some((interval, ble_analytic::resonance(&lone.at(interval))?)))?;
    if interval == own {
        return advice::resonating(setup);
    }
    Some(format!(
        "the winner sits beside a resonance: an adv_interval of {} keeps step with a scan interval of {}. If real timings differ a little, it may be found far more slowly.",
        spelled(interval),
        spelled(setup.scanners[found.scanner.index()].interval),
    ))
}
