//! What keeps a node's roles from their work: its protocol, or each other.

use ble_gap::params::{Setup, Yields};
use ble_scenario::spelled;
use ble_scenario::wording::{counted, percent};

use super::words::nodes_name;
use crate::nodes::{self, Activities};

/// A node that keeps less than this share of its windows is worth a word.
const FEW_KEPT: f64 = 0.5;

/// A word on a protocol that has left a role unused in every run.
pub(super) fn idle(setup: &Setup, activities: Activities<'_>) -> Option<String> {
    let mut each = setup.nodes.iter().zip(activities).enumerate().filter_map(|(place, pair)| {
        let (group, activity) = pair;
        // A mesh's node may have nothing to send.
        let activity = activity.as_ref().filter(|_| group.has_custom_protocol())?;
        let is_silent = group.advertising() > 0 && activity.events_a_second == 0.0;
        let connects = setup.scanner_of(group).is_some_and(|scanner| scanner.connect.is_some());
        // An initiator need not scan, and one that never connects has a warning of its own.
        let is_deaf = group.scanning() > 0 && activity.listening_share == 0.0 && !connects;
        let (deed, call, role) = match (is_silent, is_deaf) {
            (true, true) => ("sent or listened", "`advertise`, and `scan` or `listen`", None),
            (true, false) => ("sent", "`advertise`", Some("advertiser")),
            (false, true) => ("listened", "`scan` or `listen`", Some("scanner")),
            (false, false) => return None,
        };
        let or_else = role.map(|role| format!(", or leave the group's `{role}` out"));
        Some(format!(
            "Under the protocol {:?}, {} never {deed} before a run ended. A role is off until the protocol starts it: call {call}{}.",
            group.host.as_ref()?.name(),
            nodes_name(setup, place),
            or_else.unwrap_or_default(),
        ))
    });
    Some(each.next()? + &others(each.count()))
}

/// A word on steady nodes whose own events take most of their windows.
pub(super) fn lost_windows(setup: &Setup) -> Option<String> {
    let mut each = setup.nodes.iter().enumerate().filter_map(|(place, group)| {
        let scanner = setup.scanner_of(group)?;
        let kept = nodes::kept_share(setup, group);
        let is_notable = group.host.is_none() && group.yields == Yields::Window && kept < FEW_KEPT;
        let after = scanner.burst.map_or("", |_| " after the scanner's `burst`");
        is_notable.then(|| {
            format!(
                "With `yields: Window`, {} lose {} of their windows{after} to their own events, since a window of {} must fit between two of those. Shorten the window, lengthen the advertising interval, or use `yields: Span` if the controller can.",
                nodes_name(setup, place),
                percent(1.0 - kept, 0),
                spelled(scanner.listening()),
            )
        })
    });
    Some(each.next()? + &others(each.count()))
}

/// Counts the further groups that a sentence could have been about.
fn others(groups: usize) -> String {
    match groups {
        0 => String::new(),
        _ => format!(" The like holds for {}.", counted(groups as u64, "more group")),
    }
}
