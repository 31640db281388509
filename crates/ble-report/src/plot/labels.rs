//! Variables and their values, as a paper would name them.

use ble_scenario::{Value, Variable};

use crate::study::common;
use crate::study::sweep::shown;

/// The end of a field's path, its name, and its unit unless that is time.
const QUANTITIES: &[(&str, &str, &str)] = &[
    ("connect.burst.lasts", "length of the initiator's burst", ""),
    ("connect.burst.window", "initiator's window in the burst", ""),
    ("connect.burst.interval", "initiator's interval in the burst", ""),
    ("connect.window", "initiator's window", ""),
    ("connect.interval", "initiator's interval", ""),
    ("connect.conn_interval", "connection interval", ""),
    ("connect.delay", "host's delay", ""),
    ("connect.timeout", "time-out", ""),
    ("connect.retry_after", "wait before a retry", ""),
    ("connect.attempts", "attempts allowed", ""),
    ("connect.preset", "initiator", ""),
    (".connect", "initiator", ""),
    ("nodes.count", "number of nodes", ""),
    ("mesh.events", "events of a message", ""),
    ("mesh.relay_events", "events of a relayed message", ""),
    ("mesh.relays", "nodes that relay", ""),
    ("mesh.delay", "delay before a message", ""),
    ("mesh.delay.to", "longest delay before a message", ""),
    ("mesh.ttl", "TTL", ""),
    ("mesh.queue", "messages that can wait", ""),
    ("mesh.cache", "messages that a node remembers", ""),
    ("mesh.every", "period of each node's own messages", ""),
    ("nodes.guard", "guard round a node's own event", ""),
    ("nodes.yields", "what a node's scanner yields", ""),
    ("nodes.protocol", "protocol", ""),
    ("nodes.radius", "radius of the nodes' disc", ""),
    ("nodes.distance", "distance", ""),
    ("nodes.tx_power", "nodes' transmit power", "dBm"),
    ("nodes.rssi", "nodes' signal strength", "dBm"),
    ("advertiser.adv_interval", "nodes' advertising interval", ""),
    ("advertiser.mean_interval", "nodes' mean advertising interval", ""),
    ("advertiser.preset", "nodes' advertiser", ""),
    ("scanner.interval", "nodes' scan interval", ""),
    ("scanner.window", "nodes' scan window", ""),
    ("scanner.preset", "nodes' scanner", ""),
    ("scanner.loss", "chance of loss", ""),
    ("scanner.active", "active scanning", ""),
    ("scanner.phy", "scanner's PHY", ""),
    ("scanner.burst.lasts", "length of the scanner's burst", ""),
    ("scanners.burst.lasts", "length of the scanner's burst", ""),
    ("burst.window", "scan window in the burst", ""),
    ("burst.interval", "scan interval in the burst", ""),
    ("scanners.count", "number of scanners", ""),
    ("scanners.grid", "grid of scanners", ""),
    ("scanners.positions", "scanners' positions", ""),
    ("scanners.area", "scanners' area", ""),
    ("nodes.grid", "grid of nodes", ""),
    ("crowd.grid", "grid of devices", ""),
    ("crowd.area", "area of the crowd", ""),
    (".starts", "when the scanner starts", ""),
    ("target.adv_interval", "advertising interval", ""),
    ("target.mean_interval", "mean advertising interval", ""),
    ("crowd.adv_interval", "neighbours' advertising interval", ""),
    ("crowd.mean_interval", "neighbours' mean advertising interval", ""),
    ("burst.adv_interval", "advertising interval in the burst", ""),
    ("burst.lasts", "length of the burst", ""),
    ("crowd.count", "number of neighbours", ""),
    ("scanners.interval", "scan interval", ""),
    ("scanners.window", "scan window", ""),
    ("scanners.preset", "scanner", ""),
    ("scanners.loss", "chance of loss", ""),
    ("scanners.active", "active scanning", ""),
    ("pauses.every", "time from pause to pause", ""),
    ("pauses.lasts", "length of a pause", ""),
    ("scanners.phy", "scanner's PHY", ""),
    (".aux_slots", "AUX slots", ""),
    (".aux_guard", "guard round an AUX packet", ""),
    (".aux_delay", "delay before an AUX packet", ""),
    (".aux_every", "period of the AUX packets", ""),
    (".primary", "primary PHY", ""),
    (".secondary", "secondary PHY", ""),
    (".dead_time", "dead time", ""),
    (".sensitivity", "sensitivity", "dBm"),
    ("scanners.tx_power", "scanner's transmit power", "dBm"),
    ("target.tx_power", "transmit power", "dBm"),
    ("crowd.tx_power", "neighbours' transmit power", "dBm"),
    ("target.preset", "device", ""),
    ("target.distance", "distance", ""),
    ("crowd.radius", "radius of the crowd", ""),
    (".speed", "speed", ""),
    (".frames", "kinds of frame", ""),
    ("messages.events", "events in a message", ""),
    ("messages.lasts", "length of a message", ""),
    ("messages.every", "time from message to message", ""),
    (".exponent", "path loss exponent", ""),
    (".shadowing", "shadowing", "dB"),
    (".fading", "fading", "dB"),
    (".switch_gap", "gap at a channel switch", ""),
    (".capture_margin", "capture margin", "dB"),
    (".clock_ppm", "clock error", "ppm"),
    ("target.rssi", "target's signal strength", "dBm"),
    ("crowd.rssi", "neighbours' signal strength", "dBm"),
    (".other_load", "other load", ""),
    (".bursts_per_day", "bursts a day", ""),
    (".scanned_share", "share of its life that it is scanned", ""),
    (".payload", "payload", "bytes"),
    (".scan_response", "scan response", "bytes"),
    (".airtime", "airtime of a PDU", ""),
    (".gap", "gap between PDUs", ""),
    (".max_delay", "longest random delay", ""),
    (".delay_step", "step of the random delay", ""),
    (".mode.m", "DRA's cycle, m", ""),
    (".mode", "advertising mode", ""),
    (".channels", "advertising channels", ""),
];

/// At a site, the crowd's devices are nobody's neighbours.
const AT_A_SITE: &[(&str, &str, &str)] = &[
    ("crowd.adv_interval", "advertising interval", ""),
    ("crowd.mean_interval", "mean advertising interval", ""),
    ("crowd.count", "number of devices", ""),
    ("crowd.tx_power", "transmit power", "dBm"),
    ("crowd.rssi", "signal strength", "dBm"),
];

/// The name and unit of what a variable stands for, or its own name if that is several things.
pub(crate) fn quantity(variable: &Variable, is_of_site: bool) -> (&str, &'static str) {
    let known = || AT_A_SITE.iter().filter(|_| is_of_site).chain(QUANTITIES);
    let each = variable.fields.iter().map(|path| {
        // A protocol's parameter may share its name with any field.
        let is_field = !path.contains(".parameters.");
        known().find(|(end, ..)| is_field && path.ends_with(end))
    });
    common(each).flatten().map_or((&variable.name, ""), |(_, name, unit)| (name, unit))
}

/// `PDA`, `RDA`, `DRA (m = 10)`, and anything else as a reader would write it.
pub(super) fn value(value: &Value) -> String {
    let text = shown(value);
    match text.strip_prefix("Dra(m: ") {
        Some(rest) => format!("DRA (m = {rest}"),
        None if text == "Pda" || text == "Rda" => text.to_uppercase(),
        None => as_grid(&text).unwrap_or(text),
    }
}

/// `3 × 2`, for a pair of whole numbers.
fn as_grid(text: &str) -> Option<String> {
    let (columns, rows) = text.strip_prefix('(')?.strip_suffix(')')?.split_once(", ")?;
    Some(format!("{} × {}", columns.parse::<u32>().ok()?, rows.parse::<u32>().ok()?))
}
