//! Why runs were missed, and whether a longer horizon would find them.

use std::borrow::Cow;

use ble_analytic::Resonance;
use ble_des_core::Duration;
use ble_gap::params::{Setup, Until};
use ble_scenario::wording::{percent, time};
use ble_scenario::{deafness, limits, spelled};

use super::misses::{self, Blame, Cause};
use super::words::{node_name, placed_scanner_name, round_horizon, scanner_name};
use super::{reach, requests, time_out};
use crate::results::{PointResult, Simulated, Verdict};
use crate::{bookings, nodes, stages};

/// A horizon is lengthened by this factor, for want of a prediction that knows better.
const LONGER: f64 = 5.0;
/// So many runs that outwait all the others by that factor are of another kind, and not just slow.
const STRANDED_RUNS: f64 = 10.0;
/// A deadline that more than this share of the runs miss is worth a word on why.
const MOST: f64 = 0.5;
/// A site that misses no more than this share of its devices gets no word on why.
const NOTABLE_MISSED: f64 = 0.001;
const MOST_NAMED: usize = 3;

/// A word on the runs that are never discovered, or not by the horizon.
pub(super) fn undiscovered(result: &PointResult, resonance: Option<Resonance>) -> Option<String> {
    let setup = &result.point.setup;
    let Some(simulated) = &result.simulated else { return never(result, resonance) };
    // Those that gave up have a warning of their own.
    let cut = simulated.undiscovered - simulated.persistent_collision - result.gave_up();
    // Less than one run is only rounding.
    if (cut * simulated.runs as f64).round() <= 0.0 {
        return None;
    }
    let stage = hardest_stage(setup, setup.horizon);
    let blamed = blame(&stage, setup.horizon, cut, resonance);
    // Where a prediction can tell what horizon would do, the verdict says so.
    let is_predicted = result.verdict != Some(Verdict::Differs)
        && result
            .predicted
            .as_ref()
            .is_some_and(|it| it.distribution.is_some() && it.followed_s.is_none());
    let may_be_range = blamed.is_empty() || blamed.iter().any(|it| it.cause == Cause::Range);
    let deadlock = || {
        let said = "The initiators collide again at each retry, so waiting does little for that.";
        requests::is_deadlocked(result).then(|| said.to_owned())
    };
    // Attempts that rest in between can keep missing the events, as windows can.
    let time_out = || {
        let retries = stages::initiators(setup).any(|it| it.connect.attempts.is_none());
        let said = "The time-out holds them up: mend that first.";
        time_out::too_short(result).filter(|_| retries).map(|_| said.to_owned())
    };
    let outlook = reach::hopeless(setup)
        .or_else(deadlock)
        .or_else(time_out)
        .or_else(|| reach::out_of_range(setup, blamed.is_empty()).filter(|_| may_be_range))
        .or_else(|| (!is_predicted).then(|| waiting(result, simulated, resonance)));
    if outlook.is_none() && blamed.iter().all(|it| it.cause == Cause::Windows) {
        return None;
    }
    let fate = match setup.until {
        _ if setup.measures_pairs() => "still lacked a pair",
        Until::Connected => "were still trying to connect",
        _ => "were still undiscovered",
    };
    let share = format!(
        "{} of the runs {fate} at the horizon of {}, and the mean leaves them out.",
        percent(cut, 1),
        spelled(setup.horizon),
    );
    let pairs = setup.measures_pairs().then(|| pairs_found(result, simulated));
    Some(sentences([Some(share), pairs, causes(&stage, &unmapped(result, blamed)), outlook]))
}

/// A word on the devices that a site misses, if there is more to say than their share and its map.
pub(super) fn of_site(result: &PointResult, resonance: Option<Resonance>) -> Option<String> {
    let setup = &result.point.setup;
    let deadlines = result.point.deadlines.iter().enumerate();
    let reached = deadlines.filter(|(_, deadline)| **deadline <= setup.horizon);
    let (place, &deadline) = reached.max_by_key(|(_, deadline)| **deadline)?;
    let found = match &result.simulated {
        Some(runs) => runs.found.as_ref()?.get(place)?.share,
        None => result.predicted.as_ref()?.found.get(place)?.all.share,
    };
    let missed = Some(1.0 - found).filter(|missed| *missed > NOTABLE_MISSED)?;
    let devices = setup.device_count();
    let blamed = unmapped(result, blame(setup, deadline, missed * devices as f64, resonance));
    let has_phy = blamed.iter().any(|it| it.cause == Cause::Phy);
    let hopeless = reach::hopeless(setup).filter(|_| !has_phy && deadline == setup.horizon);
    let said = Some(sentences([causes(setup, &blamed), hopeless])).filter(|it| !it.is_empty())?;
    Some(format!(
        "{} of the devices are not found within {}. {said}",
        percent(missed, 1),
        spelled(deadline)
    ))
}

/// Leaves out the causes that a point's map gives from the runs themselves. It knows of no PHY.
fn unmapped<'a>(result: &PointResult, mut blamed: Vec<Blame<'a>>) -> Vec<Blame<'a>> {
    let is_mapped = result.simulated.as_ref().is_some_and(|runs| runs.map.is_some());
    // Those that move or have no place are not on it.
    let is_on_map = |it: &Blame<'_>| it.device.place.is_some() && it.device.speed.is_still();
    blamed.retain(|it| it.cause == Cause::Phy || !(is_mapped && is_on_map(it)));
    blamed
}

/// The radios during the wait that pure chance would end least often within a time.
fn hardest_stage(setup: &Setup, within: Duration) -> Cow<'_, Setup> {
    if !setup.connects() {
        return Cow::Borrowed(setup);
    }
    let each = stages::each(setup).map(|stage| (misses::by_chance(&stage, within), stage));
    each.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(Cow::Borrowed(setup), |(_, stage)| stage)
}

/// One missing pair is enough to leave a run out, so this says how many were found.
fn pairs_found(result: &PointResult, simulated: &Simulated) -> String {
    let found = simulated.found_curve.last().map_or(0.0, |(_, share)| *share);
    let hint = match result.point.deadlines[..] {
        [] if found > 0.0 => "; give `deadlines` for that share at other times",
        _ => "",
    };
    format!("By then, {} of the pairs were found{hint}.", percent(found, 1))
}

/// The same, from a prediction alone.
fn never(result: &PointResult, resonance: Option<Resonance>) -> Option<String> {
    let setup = &result.point.setup;
    let predicted = result.predicted.as_ref().filter(|it| it.is_whole())?;
    // Less than its error may be left of those that give up.
    let least = predicted.undiscovered_error.filter(|_| result.gave_up() > 0.0).unwrap_or(0.0);
    let never =
        Some(predicted.met_undiscovered() - predicted.persistent_collision - result.gave_up())
            .filter(|it| *it > least)?;
    let stage = hardest_stage(setup, setup.horizon);
    let causes = causes(&stage, &blame(&stage, setup.horizon, never, resonance))?;
    let share = percent(never, 1);
    let fate = if setup.connects() { "never connect" } else { "are never discovered" };
    Some(format!("{share} of the runs {fate}, and the mean leaves them out. {causes}"))
}

/// A word on a last deadline that most runs miss. That a scanner rests is no news.
pub(super) fn late(result: &PointResult, resonance: Option<Resonance>) -> Option<String> {
    let setup = &result.point.setup;
    let deadlines = result.point.deadlines.iter().enumerate();
    let (place, &deadline) = deadlines.max_by_key(|(_, deadline)| **deadline)?;
    let simulated = result.simulated.as_ref().filter(|_| deadline <= setup.horizon);
    let found = simulated.and_then(|it| Some(it.within.get(place)?.share));
    let late = 1.0 - found.or_else(|| result.predicted.as_ref()?.within.get(place).copied())?;
    if late <= MOST || setup.until == Until::Horizon {
        return None;
    }
    let stage = hardest_stage(setup, deadline);
    let mut blamed = unmapped(result, blame(&stage, deadline, late, resonance));
    blamed.retain(|it| it.cause != Cause::Windows);
    // If it sends too seldom for the deadline, nothing in the way is to blame.
    blamed.retain(|it| it.device.messages.is_some() || it.device.mean_interval() < deadline);
    let causes = causes(&stage, &blamed)?;
    Some(format!(
        "{} of the runs miss the deadline of {}. {causes}",
        percent(late, 1),
        spelled(deadline)
    ))
}

/// A resonance and a scanner's bookings are beyond the arithmetic, and have their own warnings.
fn blame(
    setup: &Setup,
    within: Duration,
    missed: f64,
    resonance: Option<Resonance>,
) -> Vec<Blame<'_>> {
    // The arithmetic is of one wait. Where that is the lesser part, failed attempts are the cause.
    if setup.connects() && misses::by_chance(setup, within) < MOST * missed {
        return Vec::new();
    }
    let mut blamed = misses::blame(setup, within, missed);
    if resonance.is_some() || bookings::overload(setup).is_some() {
        blamed.retain(|it| matches!(it.cause, Cause::Phy | Cause::Range));
    }
    blamed
}

fn waiting(result: &PointResult, simulated: &Simulated, resonance: Option<Resonance>) -> String {
    let setup = &result.point.setup;
    let longer = LONGER * setup.horizon.as_secs_f64();
    let waiting = simulated.undiscovered - result.gave_up();
    let is_stranded = |last: &f64| {
        LONGER * last < setup.horizon.as_secs_f64()
            && waiting * simulated.runs as f64 >= STRANDED_RUNS
            // Otherwise the next message is still to come.
            && setup.sought().filter_map(|it| it.messages?.every).all(|it| it < setup.horizon)
    };
    let last_pair = simulated.found_curve.last().map(|(time, _)| *time);
    let last = if setup.measures_pairs() { last_pair } else { simulated.max_s };
    // A protocol may be waiting for a timer, and a scanner's own windows may not have begun.
    let may_change = setup.has_protocol()
        || stages::each(setup).any(|stage| {
            let mut bursts = stages::awaited(&stage).filter_map(|(_, scanner)| scanner.burst);
            bursts.any(|burst| burst.lasts >= setup.horizon)
        });
    let is_moving = setup.sought().any(|it| !it.speed.is_still())
        || setup.scanners.iter().any(|it| !it.speed.is_still());
    let ended = if setup.connects() { "connected" } else { "was discovered" };
    match (resonance, last.filter(is_stranded).filter(|_| !may_change)) {
        (Some(it), _) if it.is_endless() => {
            "The resonance holds them, so a longer horizon is no remedy.".to_owned()
        }
        (Some(_), _) => "The resonance holds them up: end that first.".to_owned(),
        (None, Some(last)) if setup.measures_pairs() => stranded_pairs(setup, last),
        (None, Some(last)) if !is_moving => format!(
            "No run {ended} after {}, so a longer horizon is unlikely to help.",
            time(last, 3)
        ),
        _ if setup.horizon >= limits::HORIZON => "No horizon can be longer.".to_owned(),
        _ if setup.has_protocol() => format!(
            "If the protocol can still find them, try a horizon of \"{}\".",
            round_horizon(longer)
        ),
        _ => format!("Try a horizon of \"{}\".", round_horizon(longer)),
    }
}

fn stranded_pairs(setup: &Setup, last_s: f64) -> String {
    let keeps_step = setup.sought().any(|device| device.delay_choices() == 1);
    let remedy = match keeps_step {
        true => {
            " Nodes at fixed intervals can keep step, so that one always sends when the other does or rests. A random delay, as in `mode: Rda`, frees them."
        }
        false => "",
    };
    format!(
        "No pair was found after {}, so a longer horizon is unlikely to help.{remedy}",
        time(last_s, 3)
    )
}

fn sentences(each: impl IntoIterator<Item = Option<String>>) -> String {
    each.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

fn causes(setup: &Setup, blamed: &[Blame<'_>]) -> Option<String> {
    // Where many scanners fail, the worst stands for those that fail in the same way.
    let is_new = |(place, blame): &(usize, &Blame<'_>)| {
        blamed.len() <= MOST_NAMED || blamed[..*place].iter().all(|it| it.cause != blame.cause)
    };
    let named: Vec<_> = blamed.iter().enumerate().filter(is_new).take(MOST_NAMED).collect();
    let others = Some(blamed.len() - named.len()).filter(|others| *others > 0);
    let each = named.into_iter().map(|(place, blame)| {
        let (name, how) = cause(setup, blame);
        let lead = if place == 0 { "The main cause is" } else { "Another is" };
        Some(format!("{lead} {name}: {how}"))
    });
    // Only some of very many scanners are looked at.
    let at_least = if setup.scanners.len() > misses::MOST_SCANNERS { "at least " } else { "" };
    let others = others.map(|others| format!("There are {at_least}{others} more such cases."));
    Some(sentences(each.chain([others]))).filter(|said| !said.is_empty())
}

/// Its name, and a sentence or two on how it does its harm and what to do.
fn cause(setup: &Setup, blame: &Blame<'_>) -> (&'static str, String) {
    let scanner = &setup.scanners[blame.scanner];
    let is_any = blame.is_spread
        && blame.device.place.is_some()
        && setup.scanners.len() > 1
        && setup.until != Until::AllScanners
        && !setup.measures_pairs();
    let listener = match blame.cause {
        Cause::Range | Cause::Collisions if is_any => "the nearest scanner".to_owned(),
        Cause::Pauses => scanner_name(setup, blame.scanner),
        _ if setup.measures_pairs() => scanner_name(setup, blame.scanner),
        _ => placed_scanner_name(setup, blame.scanner),
    };
    let device = blame.device;
    let sender = match blame.group.map(|crowd| (crowd, nodes::place_of_crowd(setup, crowd))) {
        None => "the target".to_owned(),
        Some((_, Some(_))) if listener == "a node" => "another node".to_owned(),
        Some((_, Some(place))) => node_name(setup, place),
        Some((_, None)) if setup.is_site() && setup.sought().count() == 1 => "a device".to_owned(),
        Some((crowd, None)) => format!("a device of crowd {crowd}"),
    };
    let or_more =
        if device.messages.is_some() { "send more events" } else { "shorten the interval" };
    match blame.cause {
        Cause::Phy => (
            "the PHY",
            match deafness(scanner, device) {
                Some(why) => format!("{listener} can never hear {sender}, since {why}"),
                None => format!(
                    "with `phy: Both`, only every other window of {listener} is on {0}, which {sender} uses. Give it `phy: {0}`, or {or_more}.",
                    device.primary_phy()
                ),
            },
        ),
        Cause::Range => ("range", out_of_range(setup, blame, &sender, &listener)),
        Cause::Collisions if setup.has_nodes() => (
            "collisions",
            format!(
                "other devices destroy the PDUs that {listener} listens to. Lengthen their intervals, or shorten the payloads."
            ),
        ),
        Cause::OwnEvents => (
            "own events",
            format!(
                "{listener} cannot listen while it advertises. Lengthen its advertising interval, or see its `yields` and `guard`."
            ),
        ),
        Cause::Collisions => (
            "collisions",
            format!(
                "the crowd destroys the PDUs that {listener} listens to. Lengthen the crowd's intervals, or shorten the payloads."
            ),
        ),
        Cause::Pauses => (
            "pauses",
            format!(
                "they take {} of {listener}'s time. Shorten its `pauses`, or {or_more}.",
                percent(1.0 - scanner.unpaused_share(), 0)
            ),
        ),
        Cause::Loss => (
            "loss",
            format!(
                "the `loss` of {listener} takes the PDUs that it listens to. Lessen it, or {or_more}."
            ),
        ),
        Cause::Windows => (
            "the windows",
            format!(
                "{listener} listens for only {} in {}. Let it listen more, or {or_more}.",
                spelled(scanner.listening()),
                spelled(scanner.interval)
            ),
        ),
    }
}

/// How range does its harm: by a pass that is too brief, or else by the strength.
fn out_of_range(setup: &Setup, blame: &Blame<'_>, sender: &str, listener: &str) -> String {
    let scanner = &setup.scanners[blame.scanner];
    let comes_in_range = scanner.receiver().senses(blame.level, blame.device.weakest_phy());
    if let Some(seconds) = blame.in_range_s.filter(|it| comes_in_range && *it > 0.0) {
        return format!(
            "{sender} is in range of {listener} for only about {} as they pass. Shorten its interval, raise its `tx_power`, or slow the pass.",
            time(seconds, 2)
        );
    }
    let lead = match (blame.in_range_s, blame.is_spread) {
        (Some(_), _) => "Even where they are nearest",
        (None, true) => "Typically, where it is missed",
        (None, false) => "Typically",
    };
    let weakness = reach::weakness(blame.device, scanner, blame.level);
    format!("{sender} is often too weak for {listener}. {lead}, {weakness}")
}
