//! What a burst hides.

use ble_gap::params::Until;
use ble_scenario::spelled;
use ble_scenario::wording::{percent, time};

use crate::after_burst;
use crate::results::{Advice, PointResult, Topic};

/// A mean is given if it leaves out no more than this share of the runs.
const MOST_LEFT_OUT: f64 = 0.01;

/// Says whom the figures hold for, and what a later scanner finds.
pub(super) fn caveat(result: &PointResult) -> Option<String> {
    let setup = &result.point.setup;
    let lasts = setup.sought().filter_map(|device| Some(device.burst?.lasts)).max()?;
    let later = match result.after_burst.as_deref().map(figure) {
        Some(Some(figure)) => format!("If it arrives after the burst, {figure}."),
        Some(None) => "One that arrives after the burst has no figure here, since it has no prediction and was not simulated: `run` it with `burst: None`.".to_owned(),
        None => "The figures for one that arrives after the burst come with the whole study.".to_owned(),
    };
    let battery = match result.energy.as_ref().and_then(|it| it.battery_days) {
        Some(_) if setup.target.burst.is_some() => {
            " The battery life counts one burst, and the slower pace ever after."
        }
        _ => "",
    };
    Some(format!(
        "These figures hold only for a scanner that is there when the `burst` of {} begins. {later}{battery}",
        spelled(lasts)
    ))
}

/// The resonance of the interval that follows the burst, if what is asked reaches that interval.
pub(super) fn later_resonance(result: &PointResult) -> Option<Advice> {
    result.point.setup.target.burst?;
    let later =
        result.after_burst.as_ref().filter(|_| after_burst::is_asked_about(&result.point))?;
    let advice = later.warnings.iter().find(|it| it.topic == Topic::Resonance)?;
    let mut tuning = advice.tuning.clone()?;
    tuning.set.insert(0, "target.burst=None".to_owned());
    Some(Advice::with_tuning(Topic::Resonance, &after_the_burst(advice)?, tuning))
}

/// The time-out that the interval after the burst cannot meet.
pub(super) fn later_time_out(result: &PointResult) -> Option<String> {
    let later = result.after_burst.as_ref()?;
    after_the_burst(later.warnings.iter().find(|it| it.topic == Topic::TimeOut)?)
}

fn after_the_burst(advice: &Advice) -> Option<String> {
    let (first, rest) = advice.reason().split_at_checked(1)?;
    Some(format!("After the burst, {}{rest}", first.to_lowercase()))
}

/// What the point is most about, from its runs or else from its prediction.
fn figure(result: &PointResult) -> Option<String> {
    let simulated = result.simulated.as_ref();
    let predicted = result.predicted.as_ref();
    if result.point.setup.until == Until::Horizon {
        let heard = simulated.and_then(|it| Some(it.reception?.events_heard));
        let heard = heard.or_else(|| predicted?.events_heard)?;
        let gap = result.point.setup.target.mean_interval().as_secs_f64() / heard;
        // Nodes need not share one interval.
        let gap = if gap.is_finite() && result.point.setup.has_target() {
            format!(", one in {}", time(gap, 3))
        } else {
            String::new()
        };
        return Some(format!("{} of the events are heard{gap}", percent(heard, 1)));
    }
    if result.point.setup.is_site() {
        let share = simulated.and_then(|it| Some(it.found.as_ref()?.first()?.share));
        let share = share.or_else(|| Some(predicted?.found.first()?.all.share))?;
        let deadline = spelled(*result.point.deadlines.first()?.min(&result.point.setup.horizon));
        return Some(format!("{} of the devices are found within {deadline}", percent(share, 1)));
    }
    let connects = result.point.setup.connects();
    let within = result.point.deadlines.first().and_then(|&deadline| {
        let simulated = simulated.filter(|_| deadline <= result.point.setup.horizon);
        let share = simulated.and_then(|it| Some(it.within.first()?.share));
        let share = share.or_else(|| predicted?.within.first().copied())?;
        let are_found = match result.point.setup.measures_pairs() {
            true => "of the runs have every pair found",
            false if connects => "are connected",
            false => "are found",
        };
        Some(format!("{} {are_found} within {}", percent(share, 1), spelled(deadline)))
    });
    let (mean, missed) = match simulated {
        Some(it) => (it.mean_s, it.undiscovered),
        None => predicted.map(|it| (it.mean_s, it.undiscovered))?,
    };
    let (fail, latency) = if connects {
        ("do not connect", "time to connect")
    } else {
        ("stay undiscovered", "latency")
    };
    let rest = match mean {
        _ if missed > MOST_LEFT_OUT => Some(format!("{} {fail}", percent(missed, 1))),
        mean => mean.map(|mean| format!("the mean {latency} is {}", time(mean, 3))),
    };
    within.into_iter().chain(rest).reduce(|within, rest| format!("{within}, and {rest}"))
}
