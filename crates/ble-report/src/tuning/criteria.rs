//! A tuning's objective and requirements, as a reader would name them.

use ble_des_core::{Bounded, Timeout};
use ble_gap::params::Question;
use ble_scenario::wording::{
    charge, current, exact_time, how_often, how_often_between, number, percent, percent_against,
    plain, time,
};
use ble_study::results::{Aim, Criterion, Prefer, Subject, Tuning, Unit};

use crate::study::names::Ending;
use crate::study::rare::quantile_name;

const DIGITS: usize = 4;

/// What an aim is a share of, unless that is the runs, and what those must be.
pub(super) fn aim_words(aim: Aim, question: Question) -> (&'static str, String) {
    let deadline = exact_time(aim.deadline().unwrap_or_default().as_secs_f64());
    let within = |deed: &str| format!("{deed} within {deadline}");
    match (aim, question) {
        (Aim::Within(_), Question::Pairs) => ("", within("every pair found")),
        (Aim::Within(_), Question::Inventory | Question::Site) => {
            ("", within("every device found"))
        }
        (Aim::Within(_), Question::Connection) => ("", within("connected")),
        (Aim::Within(_), Question::Delivery) => ("", within("every node reached")),
        (Aim::Found(_), Question::Pairs) => ("pairs", within("found")),
        (Aim::Found(_), Question::Delivery) => ("nodes", within("reached")),
        (Aim::Found(_), _) => ("devices", within("found")),
        (Aim::EventsHeard, Question::Pairs) => ("other nodes' events", "heard".to_owned()),
        (Aim::EventsHeard, _) => ("events", "heard".to_owned()),
        (Aim::MessagesHeard, _) => ("messages", "heard".to_owned()),
        (Aim::ByScanner, _) => ("events", "heard by each scanner".to_owned()),
        (Aim::Gaps(_), _) => ("gaps", format!("within {deadline}")),
        _ => ("", within("found")),
    }
}

fn aim_name(aim: Aim, question: Question) -> String {
    let (whole, deed) = aim_words(aim, question);
    format!("{whole} {deed}").trim_start().to_owned()
}

/// As an axis or a column calls it. A key that has no better name goes by its own.
pub(crate) fn name(tuning: &Tuning, criterion: &Criterion) -> String {
    match criterion.subject {
        Subject::Variable(_) => criterion.key.clone(),
        Subject::Aim(aim) => aim_name(aim, tuning.question),
        Subject::Predicted => key_name(criterion, tuning.question)
            .map_or(criterion.key.clone(), |it| format!("{it}, predicted")),
        Subject::Energy | Subject::Simulated => {
            key_name(criterion, tuning.question).unwrap_or(criterion.key.clone())
        }
    }
}

fn key_name(criterion: &Criterion, question: Question) -> Option<String> {
    let steps: Vec<_> =
        criterion.key.split('.').skip(1).filter(|step| *step != "reception").collect();
    let ending = Ending::of_question(question);
    let of_aim = |aim: fn(_) -> Aim| Some(aim_name(aim(criterion.deadline?), question));
    Some(match steps[..] {
        ["battery_days"] => "battery life".to_owned(),
        ["target_mean_ua"] => "mean current".to_owned(),
        ["nodes" | "crowd", group, "battery_days"] => format!("battery life of group {group}"),
        ["nodes" | "crowd", group, "mean_ua"] => format!("mean current of group {group}"),
        ["mean_s"] => format!("mean {}", ending.latency),
        [rank @ ("p50_s" | "p90_s" | "p99_s")] => {
            format!("{} {}", rank.trim_end_matches("_s"), ending.latency)
        }
        ["quantiles", _, "t_s"] => {
            format!("{} {}", quantile_name(criterion.quantile?), ending.latency)
        }
        ["undiscovered"] => ending.unmet.to_owned(),
        ["within", _, "share"] => of_aim(Aim::Within)?,
        ["found", _, "share"] => of_aim(Aim::Found)?,
        ["gaps", "within", _, "share"] => of_aim(Aim::Gaps)?,
        ["gaps", "longer", _, "per_day"] => {
            format!("silences of over {}", exact_time(criterion.deadline?.as_secs_f64()))
        }
        ["gaps", "timeouts", place, "t_s"] => {
            format!("time-out for once {}", Timeout::PERIODS.get(place.parse::<usize>().ok()?)?.0)
        }
        ["mesh", "events_sent"] => "events a message".to_owned(),
        [words @ ("events_heard" | "messages_heard")]
        | ["connection", words @ ("requests_failed" | "gave_up")] => words.replace('_', " "),
        _ => return None,
    })
}

/// A figure of a criterion. One that misses what is required never reads as that.
pub(crate) fn shown(criterion: &Criterion, value: f64) -> String {
    let text = match (criterion.unit, criterion.subject) {
        (Unit::Seconds, Subject::Variable(_)) => return exact_time(value),
        (Unit::Share, _) if let Some(goal) = criterion.bound => percent_against(value, goal, 2),
        (Unit::Share, _) => percent(value, 2),
        (Unit::Seconds, _) => time(value, 3),
        (Unit::Days, _) => format!("{} days", number(value, DIGITS)),
        (Unit::PerDay, _) => how_often(value),
        (Unit::Microamps, _) => current(value),
        (Unit::Microcoulombs, _) => charge(value),
        (Unit::Number, _) => number(value, DIGITS),
    };
    let unbounded = Criterion { bound: None, ..criterion.clone() };
    let is_like_bound = |bound| criterion.unit != Unit::Share && shown(&unbounded, bound) == text;
    match criterion.prefer {
        _ if criterion.is_met_by(value) || !criterion.bound.is_some_and(is_like_bound) => text,
        Prefer::Largest => format!("just under {text}"),
        Prefer::Smallest => format!("just over {text}"),
    }
}

/// Its interval, unless it is exact or its noise is not known.
pub(crate) fn interval(criterion: &Criterion, figure: Bounded) -> Option<String> {
    let Bounded { low, high, .. } = figure;
    let unbounded = Criterion { bound: None, ..criterion.clone() };
    match criterion.unit {
        _ if low == high || !(high - low).is_finite() => None,
        Unit::PerDay => Some(how_often_between(low, high)),
        Unit::Number => Some(format!("{} to {}", shown(&unbounded, low), shown(&unbounded, high))),
        _ => Some(format!("{} to {}", shown(&unbounded, low.max(0.0)), shown(&unbounded, high))),
    }
}

/// `at least 95%`.
pub(crate) fn demand(criterion: &Criterion) -> Option<String> {
    let bound = criterion.bound?;
    let side = if criterion.prefer == Prefer::Largest { "at least" } else { "at most" };
    let value = match criterion.unit {
        Unit::Share => format!("{}%", plain(100.0 * bound)),
        Unit::Seconds => exact_time(bound),
        Unit::Days => format!("{} days", plain(bound)),
        _ => shown(criterion, bound),
    };
    Some(format!("{side} {value}"))
}

/// `longest battery life`.
pub(crate) fn wish(tuning: &Tuning) -> String {
    let objective = tuning.objective();
    let [most, least] = match (objective.subject, objective.unit) {
        (Subject::Variable(_), _) => ["largest", "smallest"],
        (_, Unit::Seconds | Unit::Days) => ["longest", "shortest"],
        (_, Unit::Share | Unit::PerDay) => ["most", "fewest"],
        _ => ["highest", "lowest"],
    };
    let end = if objective.prefer == Prefer::Largest { most } else { least };
    format!("{end} {}", name(tuning, objective))
}
