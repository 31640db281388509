//! The keys of a point that hold a number, and what a point needs to have each.

use ble_des_core::{Duration, Timeout};
use ble_gap::params::Until;
use ble_scenario::{Point, nearest, spelled};
use ble_sim::noise::runs_for_quantile;

use crate::results::{AttemptFailure, Unit};

/// An unknown key is answered with so many known ones.
const MOST_OFFERED: usize = 4;

/// What a point must have, for some keys to exist.
#[derive(Clone, Copy)]
enum Need {
    Nothing,
    Horizon,
    Messages,
    HeardTarget,
    Census,
    Pairs,
    Map,
    Movement,
    Connection,
    Delivery,
    Protocol,
}

/// Each entry has the beginnings of some keys, their ends, and what they need. `#` stands for a
/// place in a list, and `*` for any name.
const KEYS: &[(&[&str], &str, Need)] = &[
    (
        BOTH,
        "mean_s p50_s p90_s p99_s undiscovered persistent_collision within.#.share",
        Need::Nothing,
    ),
    (&["simulated"], "se_s max_s", Need::Nothing),
    (&["predicted"], "std_dev_s worst_s closed_form_mean_s tolerance", Need::Nothing),
    (BOTH, "quantiles.#.t_s quantiles.#.low_s quantiles.#.high_s", Need::Nothing),
    (&["simulated.reception", "predicted"], "events_heard", Need::Horizon),
    (&["simulated.reception", "predicted"], "messages_heard", Need::Messages),
    (&["simulated.reception", "predicted"], "by_scanner.#", Need::HeardTarget),
    (&["simulated.reception"], "mean_gap_s longest_gap_s", Need::Horizon),
    (&["simulated.reception.missed"], "not_listening collided lost", Need::Horizon),
    (
        &["simulated.reception.missed_events"],
        "not_listening busy too_weak collided lost",
        Need::Horizon,
    ),
    (
        GAPS,
        "p50_s p90_s p99_s within.#.share longer.#.per_day longer.#.low longer.#.high",
        Need::Horizon,
    ),
    (GAPS, "quantiles.#.t_s quantiles.#.low_s quantiles.#.high_s", Need::Horizon),
    (GAPS, "timeouts.#.t_s timeouts.#.low_s timeouts.#.high_s", Need::Horizon),
    (BOTH, "found.#.share found.#.by_group.#", Need::Census),
    (&["simulated"], "found.#.either found.#.both", Need::Pairs),
    (
        &["simulated.map.found.#"],
        "worst.share missed.range missed.collisions missed.timing missed.loss",
        Need::Map,
    ),
    (&["simulated.passes.#"], "share p10_s p50_s p90_s", Need::Movement),
    (CONNECTION, "requests_failed mean_attempts gave_up", Need::Connection),
    (
        CONNECTION,
        "time.finding_s time.delay_s time.waiting_s time.establishing_s time.failed_s",
        Need::Connection,
    ),
    (&["simulated.connection.failures.#"], "mean_attempts time_s", Need::Connection),
    (&["simulated.mesh"], "reached events_sent dropped collided", Need::Delivery),
    (&["simulated.mesh.by_hop.#"], "nodes mean_s max_s", Need::Delivery),
    (&["simulated.custom.*"], "mean se", Need::Protocol),
    // Whether a point has these is seen by working them out.
    (&["energy"], "battery_days target_mean_ua message_uc scanner_mean_ua.#", Need::Nothing),
    (&["energy.nodes.#", "energy.crowd.#"], "battery_days mean_ua", Need::Nothing),
    (
        &["energy.target_parts", "energy.nodes.#.parts", "energy.crowd.#.parts"],
        "sleep_ua other_load_ua wake_ups_ua sending_ua listening_ua responses_ua bursts_ua",
        Need::Nothing,
    ),
];
const BOTH: &[&str] = &["simulated", "predicted"];
const GAPS: &[&str] = &["simulated.reception.gaps", "predicted.gaps"];
const CONNECTION: &[&str] = &["simulated.connection", "predicted.connection"];

/// The ends of the keys that count something, and so are no share.
const COUNTS: [&str; 7] =
    ["mean_attempts", "events_sent", "dropped", "nodes", "mean", "se", "tolerance"];

fn patterns() -> impl Iterator<Item = (String, Need)> {
    KEYS.iter().flat_map(|&(beginnings, ends, need)| {
        let whole =
            move |beginning| ends.split(' ').map(move |end| (format!("{beginning}.{end}"), need));
        beginnings.iter().flat_map(whole)
    })
}

/// The steps of a key. A protocol's figure may have a dot in its name.
pub(super) fn steps(key: &str) -> Vec<&str> {
    match key.strip_prefix("simulated.custom.").and_then(|rest| rest.rsplit_once('.')) {
        Some((name, end)) => vec!["simulated", "custom", name, end],
        None => key.split('.').collect(),
    }
}

fn need_of(key: &str) -> Option<Need> {
    let steps = steps(key);
    let fits = |(wanted, step): (&str, &&str)| match wanted {
        "#" => step.parse::<usize>().is_ok(),
        _ => wanted == "*" || wanted == *step,
    };
    let is_it = |pattern: &str| {
        pattern.split('.').count() == steps.len() && pattern.split('.').zip(&steps).all(fits)
    };
    patterns().find(|(pattern, _)| is_it(pattern)).map(|(_, need)| need)
}

pub(super) fn is_known(key: &str) -> bool {
    need_of(key).is_some()
}

/// The keys, and the `variables`, that are most like an unknown `key`.
pub(super) fn near(key: &str, point: &Point, variables: &[&str]) -> Vec<String> {
    let words = || key.split(['.', '_']).filter(|word| !word.is_empty());
    let holds_words = |known: &str| words().all(|word| known.contains(word));
    let examples = patterns().map(|(it, need)| (it.replace('#', "0").replace('*', "NAME"), need));
    let apt = examples.filter(|(it, need)| holds_words(it) || need.unmet(point).is_none());
    let known: Vec<_> = apt.map(|(it, _)| it).collect();
    let mut ranked =
        nearest(key, known.iter().map(String::as_str).chain(variables.iter().copied()));
    // One that has all the words that were typed is nearer than any that is only spelt alike.
    ranked.sort_by_key(|it| !holds_words(it));
    ranked.into_iter().take(MOST_OFFERED).map(str::to_owned).collect()
}

pub(super) fn unit(key: &str) -> Unit {
    let steps = steps(key);
    let name = steps.iter().rev().find(|step| step.parse::<usize>().is_err()).unwrap_or(&"");
    match name.rsplit_once('_') {
        _ if ["per_day", "low", "high"].contains(name) => Unit::PerDay,
        _ if COUNTS.contains(name) => Unit::Number,
        Some((_, "s")) => Unit::Seconds,
        Some((_, "days")) => Unit::Days,
        Some((_, "ua")) => Unit::Microamps,
        Some((_, "uc")) => Unit::Microcoulombs,
        _ => Unit::Share,
    }
}

/// The place that a key takes in the first of these lists that it goes through.
pub(super) fn place_in(key: &str, lists: &[&str]) -> Option<usize> {
    let steps = steps(key);
    steps.windows(2).find(|pair| lists.contains(&pair[0]))?[1].parse().ok()
}

const BY_DEADLINE: [&str; 3] = ["within", "found", "longer"];

/// The deadline that a key is for, if it is for one that the point has.
pub(super) fn deadline(key: &str, point: &Point) -> Option<Duration> {
    point.deadlines.get(place_in(key, &BY_DEADLINE)?).copied()
}

/// The same for a quantile's share.
pub(super) fn quantile(key: &str, point: &Point) -> Option<f64> {
    point.quantiles.get(place_in(key, &["quantiles"])?).copied()
}

impl Need {
    /// What the point lacks.
    fn unmet(self, point: &Point) -> Option<&'static str> {
        let setup = &point.setup;
        let is_heard = setup.until == Until::Horizon;
        let has_census = setup.until == Until::All || setup.measures_pairs() || setup.delivers();
        let moves = || setup.sought().any(|it| !it.speed.is_still());
        let (is_met, need) = match self {
            Self::Nothing => return None,
            Self::Horizon => (is_heard, "`until: Horizon`"),
            Self::Messages => (
                is_heard && setup.sought().any(|it| it.messages.is_some()),
                "`until: Horizon`, and a device with `messages`",
            ),
            Self::HeardTarget => {
                (is_heard && setup.has_target(), "`until: Horizon`, and a `target`")
            }
            Self::Census => (has_census, "`until: All`, `AllPairs` or `Delivered`"),
            Self::Pairs => (setup.measures_pairs(), "pairs of nodes, as with `until: AllPairs`"),
            Self::Map => (setup.is_site() && setup.floor().is_some(), "a site with a map"),
            Self::Movement => {
                (setup.until == Until::All && moves(), "`until: All`, and a group with a `speed`")
            }
            Self::Connection => (setup.connects(), "`until: Connected`"),
            Self::Delivery => (setup.delivers(), "`until: Delivered`"),
            Self::Protocol => (setup.has_custom_protocol(), "a `protocol` of your own"),
        };
        (!is_met).then_some(need)
    }
}

/// Why a known key can have no figure at a point, whatever its runs give.
pub(super) fn obstacle(key: &str, point: &Point) -> Option<String> {
    if let Some(need) = need_of(key)?.unmet(point) {
        return Some(format!("it needs {need}"));
    }
    let lists: [(&[&str], usize, &str); 5] = [
        (&BY_DEADLINE, point.deadlines.len(), "`deadlines`"),
        (&["quantiles"], point.quantiles.len(), "`quantiles`"),
        (&["timeouts"], Timeout::PERIODS.len(), "time-outs"),
        (&["by_scanner"], point.setup.scanners.len(), "scanners"),
        (&["failures"], AttemptFailure::ALL.len(), "causes of failure"),
    ];
    for (names, length, items) in lists {
        if let Some(place) = place_in(key, names).filter(|place| *place >= length) {
            return Some(format!(
                "it is for number {place} of the {items}, counted from 0, and the scenario has {length}"
            ));
        }
    }
    if !key.starts_with("simulated.") {
        return None;
    }
    let horizon = point.setup.horizon;
    let is_of_gaps = key.contains(".gaps.");
    if let Some(deadline) =
        deadline(key, point).filter(|it| *it > horizon || (is_of_gaps && *it == horizon))
    {
        return Some(format!(
            "runs stop at the horizon of {}, and so say nothing of {}: lengthen `horizon`",
            spelled(horizon),
            spelled(deadline)
        ));
    }
    let share = quantile(key, point).filter(|_| !is_of_gaps)?;
    let needed = runs_for_quantile(share);
    (point.runs < needed).then(|| {
        format!("a quantile of {share} takes {needed} runs or more, and there are {}: add some, or use the one in `predicted`", point.runs)
    })
}
