//! What to say of a field that does not exist, or does not belong where it stands.

use super::{GROUP_FIELDS, SCANNER_FIELDS, SCENARIO_FIELDS};
use crate::diagnostic::{Fault, shown, suggestion};
use crate::syntax::Field;

/// Pieces of the names that people try, what those are about, and what to use instead.
const NOT_MODELLED: [(&[&str], &str, &str); 8] = [
    (
        &["connectable", "advtype", "scannable", "pdutype"],
        "the type of a PDU is",
        "`scan_response` makes a device scannable, and `gap` sets the time that it listens between PDUs",
    ),
    (
        &["conn", "supervision", "slavelatency", "peripherallatency", "mtu"],
        "connections are",
        "ble-des ends at discovery, which `adv_interval` governs; for the time that a connection takes from a scanner, shorten its `window` or give it a `loss`",
    ),
    (
        &[
            "power",
            "distance",
            "position",
            "radius",
            "range",
            "pathloss",
            "sensitivity",
            "speed",
            "fading",
            "shadowing",
            "antenna",
        ],
        "range is",
        "give the scanner a `loss` for a weak link; `rssi`, with a scanner's `capture_margin`, decides collisions",
    ),
    (
        &["phy", "extended", "coded", "aux", "periodicadv", "pawr"],
        "extended advertising and other PHYs are",
        "legacy advertising at 1 Mbit/s is; `airtime` sets the length of a PDU",
    ),
    (
        &["wifi", "coex", "interference", "noise", "pause"],
        "Wi-Fi and other users of the radio are",
        "give the scanner a `loss`, or shorten its `window`",
    ),
    (
        &[
            "filter",
            "duplicate",
            "whitelist",
            "acceptlist",
            "allowlist",
            "batch",
            "reportdelay",
            "throttl",
        ],
        "a host's filters and batches are",
        "leave it out: every PDU that the controller receives counts",
    ),
    (
        &["address", "uuid", "privacy", "manufacturer", "localname", "advdata"],
        "the content of a PDU is",
        "only its length counts: set `payload`",
    ),
    (
        &["selfdischarge", "temperature", "voltage"],
        "a battery's chemistry is",
        "lower `battery` to the charge that it really gives",
    ),
];

/// The fault of a field that `what`, whose fields are `known`, does not have.
pub(super) fn refusal(field: &Field, what: &str, known: &[&str]) -> Fault {
    let (name, span) = (field.name.as_str(), field.name_span);
    if name == "interval" && known.contains(&"adv_interval") {
        return span.fault(
            "`interval` could mean two things for an advertiser",
            "write `adv_interval` for what the controller is given, or `mean_interval` for the mean from event to event, which is longer by half of `max_delay`",
        );
    }
    let cause = format!("{what} has no field {}", shown(name));
    let plain = name.to_lowercase().replace('_', "");
    let is_about = |pieces: &[&str]| pieces.iter().any(|piece| plain.contains(piece));
    if let Some((_, subject, instead)) = NOT_MODELLED.iter().find(|(pieces, ..)| is_about(pieces)) {
        return span.fault(format!("{cause}: {subject} not modelled"), *instead);
    }
    let is_typo = known.iter().any(|known| strsim::damerau_levenshtein(known, name) == 1);
    let homes: [(&[&str], &str); 4] = [
        (&SCANNER_FIELDS, "a scanner"),
        (&GROUP_FIELDS[..2], "a group of the `crowd`"),
        (&GROUP_FIELDS, "the `target`, or a group of the `crowd`"),
        (&SCENARIO_FIELDS, "the scenario itself"),
    ];
    match homes.iter().find(|(fields, _)| fields.contains(&name) && !is_typo) {
        Some((_, home)) => span.fault(cause, format!("it belongs to {home}")),
        None => span.fault(cause, suggestion(name, known.iter().copied())),
    }
}
