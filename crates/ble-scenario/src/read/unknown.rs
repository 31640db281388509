//! What to say of a field that does not exist, or does not belong where it stands.

use super::{
    EXTENDED_FIELDS, GROUP_FIELDS, MESH_FIELDS, NODE_FIELDS, PATH_LOSS_FIELDS, SCANNER_FIELDS,
    SCENARIO_FIELDS, TARGET_FIELDS,
};
use crate::diagnostic::{Fault, shown, suggestion};
use crate::syntax::Field;

/// Pieces of the names that people try, what those are about, and what to use instead.
const NOT_MODELLED: [(&[&str], &str, &str); 7] = [
    (
        &["connectable", "advtype", "scannable", "pdutype"],
        "the type of a PDU is",
        "`scan_response` makes a device scannable, `until: Connected` makes the target connectable, and `gap` sets the time that it listens between PDUs",
    ),
    (
        &["conn", "supervision", "slavelatency", "peripherallatency", "mtu"],
        "connections are",
        "ble-des ends once a link is set up: for that, give a scanner `connect`, and write `until: Connected`; for the time that a connection takes from a scanner, give it `pauses`",
    ),
    (
        &["antenna", "wall", "obstacle"],
        "antennas and walls are",
        "count them in the scenario's `path_loss`, or in the device's `tx_power`",
    ),
    (
        &["periodic", "pawr", "subevent", "syncinfo"],
        "periodic advertising trains and PAwR are",
        "`extended` gives the advertising by which a train is found, and `mode: Pda` takes the delay out of its intervals",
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

/// Pieces of other names for what is modelled, and what to write.
const SPELT_OTHERWISE: [(&[&str], &str); 6] = [
    (
        &["phy", "extend", "coded", "aux", "longrange", "legacy"],
        "give a device extended: (primary: Coded, secondary: Coded) or other PHYs, and a scanner `phy`, `aux_slots` or `aux_guard`",
    ),
    (
        &["wifi", "coex", "interference", "noise"],
        "give the scanner `pauses` for time that its radio spends elsewhere, and a `loss` for interference",
    ),
    (&["power", "dbm"], "write `tx_power`, in dBm"),
    (
        &["range", "location", "height", "altitude"],
        "give the device a `distance` or a `position`, whose third value is the height, or a group a `radius` or an `area`",
    ),
    (&["velocity"], "write `speed`, beside a place"),
    (
        &["repeat", "retransmi", "wake"],
        "write `messages`, as in messages: (events: 6) or (lasts: \"1s\", every: \"10min\")",
    ),
];

/// The fields of `connect` that a scanner does not have too.
const OF_CONNECT_ALONE: &[&str] = &["conn_interval", "delay", "timeout", "retry_after", "attempts"];

/// The fields of `mesh` that nothing else has.
const OF_MESH_ALONE: &[&str] = &["relays", "relay_events", "ttl", "queue", "cache"];

/// Pieces of other names for what `mesh` has or lacks, and what to do.
const IN_MESH: [(&[&str], &str); 5] = [
    (
        &["segment", "ack", "friend", "lowpower", "lpn", "proxy", "gatt", "directed", "subnet"],
        "only the flooding of unsegmented messages is modelled, with no acknowledgements, friends or proxies",
    ),
    (&["transmit", "repeat"], "write `events` or `relay_events`, which count the first too"),
    (&["hop"], "did you mean `ttl`?"),
    (&["jitter", "backoff", "random"], "write delay: (from: \"3ms\", to: \"13ms\")"),
    (&["traffic", "background", "period"], "did you mean `every`?"),
];

/// Pieces of other names for the fields of `connect`, and the field.
const IN_CONNECT: [(&[&str], &str); 3] = [
    (&["connint", "connectint", "connectionint", "connitvl"], "conn_interval"),
    (&["conntimeout", "connecttimeout", "connectiontimeout"], "timeout"),
    (&["tries", "attempt"], "attempts"),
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
    if name == "phy" && known.contains(&"extended") {
        return span.fault(cause, "an advertiser has two: write extended: (primary: Coded, secondary: Coded), or other PHYs");
    }
    if what.starts_with("a node's") && NODE_FIELDS.contains(&name) {
        return span
            .fault(cause, "both roles share it: write it beside `advertiser` and `scanner`");
    }
    if known == NODE_FIELDS {
        let roles = [(GROUP_FIELDS, "`advertiser`"), (&SCANNER_FIELDS[..], "`scanner`")];
        let homes = roles.iter().filter(|(fields, _)| fields.contains(&name));
        let homes: Vec<_> = homes.map(|(_, role)| *role).collect();
        if !homes.is_empty() {
            return span.fault(cause, format!("write it inside its {}", homes.join(" or ")));
        }
    }
    let plain = name.to_lowercase().replace('_', "");
    let is_about = |pieces: &[&str]| pieces.iter().any(|piece| plain.contains(piece));
    if known.contains(&"conn_interval")
        && let Some((_, field)) = IN_CONNECT.iter().find(|(pieces, _)| is_about(pieces))
    {
        return span.fault(cause, format!("did you mean `{field}`?"));
    }
    if known == MESH_FIELDS
        && let Some((_, instead)) = IN_MESH.iter().find(|(pieces, _)| is_about(pieces))
    {
        return span.fault(cause, *instead);
    }
    // Connections are not modelled, but connecting is.
    let is_of_connecting =
        OF_CONNECT_ALONE.contains(&name) || strsim::damerau_levenshtein("connect", name) <= 1;
    let subject = NOT_MODELLED.iter().find(|(pieces, ..)| is_about(pieces));
    if let Some((_, subject, instead)) = subject.filter(|_| !is_of_connecting) {
        return span.fault(format!("{cause}: {subject} not modelled"), *instead);
    }
    let is_typo = known.iter().any(|known| strsim::damerau_levenshtein(known, name) == 1);
    let homes: [(&[&str], &str); 9] = [
        (&SCANNER_FIELDS, "a scanner"),
        (TARGET_FIELDS, "the `target`"),
        (GROUP_FIELDS, "a group of the `crowd`"),
        (&NODE_FIELDS, "a group of `nodes`"),
        (&SCENARIO_FIELDS, "the scenario itself"),
        (&PATH_LOSS_FIELDS, "the scenario's `path_loss`"),
        (&EXTENDED_FIELDS, "a device's `extended`"),
        (OF_CONNECT_ALONE, "a scanner's `connect`"),
        (OF_MESH_ALONE, "the `mesh` of a group of `nodes`"),
    ];
    let homes: Vec<_> =
        homes.iter().filter(|(fields, _)| fields.contains(&name)).map(|home| home.1).collect();
    let other = SPELT_OTHERWISE.iter().find(|(pieces, _)| is_about(pieces));
    match (&homes[..], other) {
        ([_, ..], _) if !is_typo => {
            span.fault(cause, format!("it belongs to {}", homes.join(", or ")))
        }
        (_, Some((_, instead))) if !is_typo => span.fault(cause, *instead),
        _ => span.fault(cause, suggestion(name, known.iter().copied())),
    }
}
