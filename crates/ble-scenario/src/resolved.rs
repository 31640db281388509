//! Writes a scenario back, with its defaults filled in.

use ble_des_core::Duration;
use ble_gap::params::{
    Advertiser, Connect, Interval, Mesh, Mode, NodeGroup, Rssi, Scanner, Setup, Yields,
};
use ble_phy::airtime::{Payload, T_MAFS};
use ble_phy::{Locking, PathLoss};

use crate::definitions::TABLES;
use crate::quantity::spelled;
use crate::read::{
    CONNECT_FIELDS, DEFAULT_RUNS, DEFAULT_SEED, DEVICE_PRESET_FIELDS, EXTENDED_FIELDS,
    GROUP_FIELDS, MESH_FIELDS, NODE_FIELDS, PATH_LOSS_FIELDS, PLACE_FIELDS, SCANNER_FIELDS,
    SCANNER_PRESET_FIELDS, SCENARIO_FIELDS, TARGET_FIELDS, TURNED_OFF_BY_NONE, partners,
    role_fields,
};
use crate::syntax::{Kind, Node};
use crate::value::{Verbatim, Written, quoted};
use crate::{Point, limits};

const INDENT: &str = "    ";
/// In a longer list, each item takes one line.
const MOST_SPREAD_OUT: usize = 20;
const POSITIONS_A_LINE: usize = 3;

/// The text of a scenario that has been checked.
pub(crate) fn text(root: &Node, name: &str, points: &[Point]) -> String {
    let usual = usual();
    let is_placed = points.iter().all(|point| point.setup.is_placed());
    let has_extended = points.iter().any(|point| point.setup.has_extended());
    let has_protocol = points.iter().any(|point| point.setup.has_custom_protocol());
    let scanner = |scanner: &Node, field: &str| {
        let usual = if is_placed { placed_scanner_default } else { scanner_default };
        usual(scanner, field)
            .or_else(|| extended_scan_default(scanner, field).filter(|_| has_extended))
    };
    let connects = points.iter().any(|point| point.setup.connects());
    let presets = root.given("device_presets").map_or(&[][..], Node::fields);
    let has_preset_delay = presets.iter().any(|preset| preset.value.given("max_delay").is_some());
    let advertiser = |device: &Node, field: &str| match field {
        "max_delay" if has_preset_delay && device.given("preset").is_some() => None,
        _ => advertiser_default(device, field),
    };
    let target = |target: &Node, field: &str| match field {
        "scan_response" if connects && target.field(field).is_some() => Some("None".to_owned()),
        "scan_response" if connects && target.given("preset").is_none() => {
            shared(points, |setup| setup.target.scan_response)?.map(|it| it.bytes().to_string())
        }
        _ => advertiser(target, field),
    };
    let value = |field: &str| {
        let given = root.given(field);
        Some(match (field, given) {
            ("version", _) => limits::VERSION.to_string(),
            ("name", _) => quoted(name),
            (_, Some(map)) if field == "sweep" || TABLES.contains(&field) => {
                let each = map.fields().iter().map(|entry| {
                    // Any variable may stand for one of a protocol's parameters.
                    let value = match has_protocol && field == "sweep" {
                        true => Verbatim(&entry.value).to_string(),
                        false => Written(&entry.value).to_string(),
                    };
                    format!("{}: {value}", quoted(&entry.name))
                });
                spread('{', each.collect(), '}')
            }
            ("path_loss", _) if is_placed && given.is_none_or(|node| node.variable().is_none()) => {
                let all = PATH_LOSS_FIELDS.map(|name| {
                    let written =
                        given.and_then(|node| node.given(name)).map(|it| Written(it).to_string());
                    format!("{name}: {}", written.unwrap_or_else(|| path_loss_default(name)))
                });
                format!("({})", all.join(", "))
            }
            ("scanners", Some(list)) => listed(list, &SCANNER_FIELDS, &scanner),
            ("nodes", Some(list)) => nodes(list, &advertiser, &scanner),
            ("crowd", Some(list)) => listed(list, GROUP_FIELDS, &advertiser),
            ("target", Some(node)) => filled(node, TARGET_FIELDS, &target)
                .map_or_else(|| Written(node).to_string(), |all| spread('(', all, ')')),
            (_, Some(node)) => Written(node).to_string(),
            ("seed", None) => DEFAULT_SEED.to_string(),
            ("runs", None) => DEFAULT_RUNS.to_string(),
            // Where deadlines move it to several places, they will do so again.
            ("horizon", None) => time(shared(points, |setup| setup.horizon)?),
            ("latency", None) => format!("{:?}", usual.latency),
            ("until", None) => format!("{:?}", shared(points, |setup| setup.until)?),
            ("deadlines" | "crowd", None) => "[]".to_owned(),
            _ => return None,
        })
    };
    let fields =
        SCENARIO_FIELDS.iter().filter_map(|field| Some(format!("{field}: {}", value(field)?)));
    format!("Scenario{}\n", spread('(', fields.collect(), ')'))
}

/// A setting, if it is the same at every point.
fn shared<T: PartialEq>(points: &[Point], setting: fn(&Setup) -> T) -> Option<T> {
    let first = setting(&points.first()?.setup);
    points.iter().all(|point| setting(&point.setup) == first).then_some(first)
}

/// A point whose every optional field is at its default.
fn usual() -> Setup {
    Setup::new(
        Scanner::new(Duration::ZERO, Duration::ZERO),
        Advertiser::new(Mode::default(), Interval::Adv(Duration::ZERO)),
    )
}

fn time(duration: Duration) -> String {
    quoted(&spelled(duration))
}

fn spread(open: char, items: Vec<String>, close: char) -> String {
    let lines: String = items
        .iter()
        .map(|item| format!("\n{INDENT}{},", item.replace('\n', &format!("\n{INDENT}"))))
        .collect();
    format!("{open}{lines}{}{close}", if items.is_empty() { "" } else { "\n" })
}

type Default<'f> = &'f dyn Fn(&Node, &str) -> Option<String>;

fn listed(list: &Node, fields: &[&str], default: Default<'_>) -> String {
    let Kind::List(items) = &list.kind else {
        return Written(list).to_string();
    };
    let item = |node| match filled(node, fields, default) {
        None => Written(node).to_string(),
        Some(all) if items.len() > MOST_SPREAD_OUT => format!("({})", all.join(", ")),
        Some(all) => spread('(', all, ')'),
    };
    spread('[', items.iter().map(item).collect(), ']')
}

/// Every field that is given or has a default, unless a variable stands for the whole record.
fn filled(node: &Node, fields: &[&str], default: Default<'_>) -> Option<Vec<String>> {
    // A preset, or a place, may turn on what `None` turns off.
    let is_off = |field: &str| {
        TURNED_OFF_BY_NONE.contains(&field)
            && (node.given("preset").is_some() || fields.contains(&"sensitivity"))
    };
    let value = |field: &str| match node.field(field).filter(|it| !it.is_none() || is_off(field)) {
        Some(given @ Node { kind: Kind::Record(..), .. })
            if field == "extended" && !is_off(field) =>
        {
            let all = filled(given, &EXTENDED_FIELDS, &extended_default)?;
            Some(format!("({})", all.join(", ")))
        }
        Some(given @ Node { kind: Kind::Record(..), .. }) if field == "connect" => {
            let all = filled(given, &CONNECT_FIELDS, &connect_default)?;
            Some(format!("({})", all.join(", ")))
        }
        Some(given) if field == "positions" => Some(positions(given)),
        Some(given) => Some(Written(given).to_string()),
        None => default(node, field),
    };
    let all = fields.iter().filter_map(|field| Some(format!("{field}: {}", value(field)?)));
    matches!(node.kind, Kind::Record(..)).then(|| all.collect())
}

/// A long list takes several lines.
fn positions(node: &Node) -> String {
    let line = |items: &[Node]| {
        items.iter().map(|it| Written(it).to_string()).collect::<Vec<_>>().join(", ")
    };
    match &node.kind {
        Kind::List(items) if items.len() > POSITIONS_A_LINE => {
            spread('[', items.chunks(POSITIONS_A_LINE).map(line).collect(), ']')
        }
        _ => Written(node).to_string(),
    }
}

/// The groups of nodes, each with its roles filled in on a line of their own.
fn nodes(list: &Node, advertiser: Default<'_>, scanner_default: Default<'_>) -> String {
    let Kind::List(groups) = &list.kind else {
        return Verbatim(list).to_string();
    };
    let role = |node: &Node, fields: &[&'static str], default: Default<'_>| {
        let all = filled(node, &role_fields(fields), default);
        all.map_or_else(|| Written(node).to_string(), |all| format!("({})", all.join(", ")))
    };
    let value = |group: &Node, field: &str| {
        let has_both_roles = group.given("advertiser").and(group.given("scanner")).is_some();
        // A default that was written out would take the place of the preset's value.
        let has_preset = group
            .given("mesh")
            .is_some_and(|it| it.text().is_some() || it.given("preset").is_some());
        Some(match (field, group.given(field)) {
            ("advertiser" | "scanner" | "guard", given) if has_preset => {
                Written(given?).to_string()
            }
            ("mesh", Some(node)) => role(node, MESH_FIELDS, &mesh_default),
            ("advertiser", Some(node)) => role(node, GROUP_FIELDS, advertiser),
            ("scanner", Some(node)) => role(node, &SCANNER_FIELDS, scanner_default),
            ("positions", Some(node)) => positions(node),
            ("parameters", Some(node)) => Verbatim(node).to_string(),
            (_, Some(node)) => Written(node).to_string(),
            ("count", None) if group.given("grid").or(group.given("positions")).is_none() => {
                "1".to_owned()
            }
            ("guard", None) if has_both_roles => time(NodeGroup::DEFAULT_GUARD),
            ("yields", None) if has_both_roles => format!("{:?}", Yields::default()),
            ("clock_ppm", None) => advertiser_default(group, field)?,
            _ => return None,
        })
    };
    let group = |group: &Node| {
        let all = NODE_FIELDS.iter().filter_map(|it| Some(format!("{it}: {}", value(group, it)?)));
        match group.kind {
            Kind::Record(..) => spread('(', all.collect(), ')'),
            _ => Verbatim(group).to_string(),
        }
    };
    spread('[', groups.iter().map(group).collect(), ']')
}

fn has_place(radio: &Node) -> bool {
    PLACE_FIELDS.iter().any(|field| radio.given(field).is_some())
}

fn scanner_default(scanner: &Node, field: &str) -> Option<String> {
    let has_preset = scanner.given("preset").is_some();
    let usual = Scanner::new(Duration::ZERO, Duration::ZERO);
    match field {
        _ if has_preset && SCANNER_PRESET_FIELDS.contains(&field) => None,
        "loss" => usual.loss.uniform().map(|chance| chance.to_string()),
        "switch_gap" => Some(time(usual.switch_gap)),
        "clock_ppm" => Some(usual.clock_ppm.0.to_string()),
        "active" => Some("false".to_owned()),
        "reports" => Some(format!("{:?}", usual.reports)),
        _ => None,
    }
}

fn placed_scanner_default(scanner: &Node, field: &str) -> Option<String> {
    let usual = Scanner::new(Duration::ZERO, Duration::ZERO).among_placed();
    match field {
        "position" if has_place(scanner) => None,
        "position" => Some(format!(r#"("{}m", "{}m")"#, usual.position.x.0, usual.position.y.0)),
        "sensitivity" => usual.sensitivity.map(|level| level.0.to_string()),
        "capture_margin" => usual.capture_margin.map(|margin| margin.0.to_string()),
        "locks" => Some((usual.locks == Locking::Locks).to_string()),
        _ => scanner_default(scanner, field),
    }
}

/// These matter only among extended advertisers.
fn extended_scan_default(scanner: &Node, field: &str) -> Option<String> {
    let usual = Scanner::new(Duration::ZERO, Duration::ZERO);
    match field {
        _ if scanner.given("preset").is_some() => None,
        "phy" => Some(format!("{:?}", usual.phy)),
        "aux_slots" => Some(usual.aux.slots.to_string()),
        "aux_guard" => Some(time(usual.aux.guard)),
        _ => None,
    }
}

fn extended_default(_: &Node, field: &str) -> Option<String> {
    (field == "aux_delay").then(|| time(T_MAFS))
}

fn connect_default(connect: &Node, field: &str) -> Option<String> {
    let usual = Connect::new(Duration::ZERO, Duration::ZERO);
    match field {
        _ if connect.given("preset").is_some() => None,
        "conn_interval" => Some(time(usual.conn_interval)),
        "delay" => Some(time(usual.delay)),
        "retry_after" => Some(time(usual.retry_after)),
        _ => None,
    }
}

fn mesh_default(mesh: &Node, field: &str) -> Option<String> {
    let usual = Mesh::USUAL;
    match field {
        _ if mesh.given("preset").is_some() => None,
        "events" => Some(usual.events.to_string()),
        "delay" => Some(time(usual.shortest_delay)),
        "ttl" => Some(usual.ttl.to_string()),
        "queue" => Some(usual.queue.to_string()),
        "cache" => Some(usual.cache.to_string()),
        _ => None,
    }
}

fn path_loss_default(field: &str) -> String {
    let usual = PathLoss::default();
    let number = match field {
        "at_1m" => usual.at_1m.0,
        "exponent" => usual.exponent,
        "shadowing" => usual.shadowing.0,
        _ => usual.fading.0,
    };
    number.to_string()
}

fn advertiser_default(advertiser: &Node, field: &str) -> Option<String> {
    let usual = Advertiser::new(Mode::default(), Interval::Adv(Duration::ZERO));
    let is_list =
        |name| advertiser.field(name).is_some_and(|node| matches!(node.kind, Kind::List(_)));
    let is_presets =
        |name| advertiser.given("preset").is_some() && DEVICE_PRESET_FIELDS.contains(&name);
    let is_replaced =
        partners(field).any(|partner| advertiser.given(partner).is_some() || is_presets(partner));
    let is_extended = advertiser.given("extended").is_some();
    match (field, usual.rssi) {
        ("payload", _)
            if is_extended && !is_presets(field) && advertiser.given("airtime").is_none() =>
        {
            Some(Payload::MAX.bytes().to_string())
        }
        // Few presets give it, and the caller knows whether any here does.
        ("max_delay", _) => Some(time(usual.max_delay)),
        _ if is_replaced || is_presets(field) => None,
        ("airtime", _) if is_extended => None,
        ("tx_power", _) if has_place(advertiser) => Some(usual.tx_power.0.to_string()),
        ("pick", _) if is_list("adv_interval") || is_list("mean_interval") => {
            Some("InTurn".to_owned())
        }
        ("mode", _) => Some(usual.mode.to_string()),
        ("airtime", _) => Some(time(usual.airtime)),
        ("gap", _) => Some(time(usual.gap)),
        ("delay_step", _) => Some(time(usual.delay_step)),
        ("channels", _) => Some(format!(
            "{:?}",
            usual.channels.iter().map(|channel| channel.index()).collect::<Vec<_>>()
        )),
        ("channel_order", _) => Some(format!("{:?}", usual.channel_order)),
        ("clock_ppm", _) => Some(usual.clock_ppm.0.to_string()),
        ("rssi", Rssi::Fixed(level)) if !has_place(advertiser) => Some(level.0.to_string()),
        _ => None,
    }
}
