//! Seeded random meshes.

use crate::nodes::{advertiser, scanner};
use crate::random::Dice;

/// Lamps 12 m apart in an office, with these fields in their group.
pub fn office((columns, rows): (u32, u32), fields: &str) -> String {
    format!(
        r#"path_loss: (exponent: 4, shadowing: 6, fading: 4),
        nodes: [(area: ("{}m", "{}m"), grid: ({columns}, {rows}), {fields})]"#,
        12 * columns,
        12 * rows
    )
}

/// The fields of a mesh, which draws on every setting. Some have enough nodes for the engine to rule
/// far scanners out.
pub fn any_mesh(case: u64) -> String {
    let mut dice = Dice::new(case);
    let is_placed = dice.fraction() < 0.7;
    let mut groups = vec![group(&mut dice, is_placed, Sending::First)];
    for _ in 0..dice.pick(&[0, 0, 1, 2]) {
        groups.push(group(&mut dice, is_placed, Sending::Later));
    }
    let strangers = [
        r#"(advertiser: (adv_interval: "30ms", scan_response: 9), scanner: (window: "9ms", interval: "30ms", active: true))"#,
        r#"(protocol: Custom("restless"), advertiser: (adv_interval: "30ms"), scanner: (window: "9ms", interval: "30ms"))"#,
    ];
    if dice.fraction() < 0.25 {
        groups.insert(dice.pick(&[0, 1]), dice.pick(&strangers).to_owned());
    }
    let others = [
        (0.2, format!("target: ({}),", advertiser(&mut dice, true))),
        (0.3, format!("crowd: [(count: 5, {})],", advertiser(&mut dice, true))),
        (0.2, format!("scanners: [({})],", scanner(&mut dice))),
    ];
    let others: String =
        others.into_iter().filter(|it| dice.fraction() < it.0).map(|it| it.1).collect();
    let until = match others.starts_with("target") {
        true => dice.pick(&["Delivered", "Delivered", "Target", "AllScanners", "Horizon"]),
        false => {
            dice.pick(&["Delivered", "Delivered", "Delivered", "Delivered", "AllPairs", "Horizon"])
        }
    };
    let path_losses = [
        "path_loss: (exponent: 4),",
        "path_loss: (exponent: 4, shadowing: 6),",
        "path_loss: (exponent: 4, fading: 6),",
        "path_loss: (exponent: 3.5, shadowing: 8, fading: 4),",
    ];
    format!(
        r#"seed: {case}, until: {until}, horizon: "{}", {} nodes: [{}], {others} {}"#,
        dice.pick(&["1ms", "30ms", "400ms", "400ms", "400ms"]),
        dice.maybe(0.8, &[r#"deadlines: ["20ms", "300ms"],"#, r#"deadlines: ["0ms", "1s"],"#]),
        groups.join(", "),
        if is_placed { dice.maybe(0.9, &path_losses) } else { "" },
    )
}

#[derive(PartialEq)]
enum Sending {
    First,
    Later,
}

fn group(dice: &mut Dice, is_placed: bool, sending: Sending) -> String {
    let places = [
        r#"area: ("120m", "80m"), grid: (6, 3),"#,
        r#"area: ("60m", "1m"), grid: (4, 1), tx_power: -4,"#,
        r#"count: 17, area: ("100m", "100m"),"#,
        r#"count: 3, radius: "30m", speed: "20m/s","#,
        r#"count: 2, position: ("10m", "5m", "3m"),"#,
    ];
    let unplaced = ["count: 2,", "count: 5,", "count: 3, rssi: (from: -90, to: -30),"];
    let roles = [
        r#"advertiser: (adv_interval: "20ms", mode: Pda, payload: 7),"#,
        r#"advertiser: (adv_interval: "30ms", mode: Dra(m: 3), channels: [39, 37]),"#,
        r#"advertiser: (mode: Cycle(["20ms", "31ms"]), channel_order: Random),"#,
        "advertiser: (scan_response: 4),",
    ];
    let own_scanner = format!("scanner: ({}),", scanner(dice));
    let silent = if sending == Sending::Later { "events: 0, relay_events: 2," } else { "" };
    let own = dice
        .maybe(0.6, &["events: 1,", "events: 5,", "relay_events: 0,", "relay_events: 1,", silent]);
    let every = [r#"every: "1ms","#, r#"every: "170ms","#, r#"every: "3s","#];
    let every = if own.starts_with("events: 0") { "" } else { dice.maybe(0.3, &every) };
    let delays = [
        r#"delay: "0us","#,
        r#"delay: "45ms","#,
        r#"delay: (from: "0us", to: "1ns"),"#,
        r#"delay: (from: "1ms", to: "60ms"),"#,
    ];
    let mesh = [
        own,
        every,
        dice.maybe(0.5, &delays),
        dice.maybe(0.4, &["ttl: 0,", "ttl: 1,", "ttl: 2,", "ttl: 127,"]),
        dice.maybe(0.4, &["queue: 0,", "queue: 1,", "queue: 10000,"]),
        dice.maybe(0.4, &["cache: 0,", "cache: 1,", "cache: 65535,"]),
        dice.maybe(0.3, &["relays: 0,", "relays: 1,", "relays: 2,"]),
    ];
    let node = [
        if is_placed { dice.pick(&places) } else { dice.pick(&unplaced) },
        dice.maybe(0.4, &roles),
        if dice.fraction() < 0.4 { &own_scanner } else { "" },
        dice.maybe(0.3, &[r#"guard: "0us","#, r#"guard: "4ms","#]),
        dice.maybe(0.15, &["yields: Window,"]),
        dice.maybe(0.3, &["clock_ppm: 20,", "clock_ppm: 5000,"]),
        dice.maybe(0.2, &[r#"radio: "nrf52832", battery: "CR2032","#]),
        // The usual one would make most of these rooms slow.
        dice.pick(&[r#"warm_up: "0s","#, r#"warm_up: "1ms","#, r#"warm_up: "200ms","#]),
    ];
    let preset = dice.pick(&["zephyr", "zephyr-nordic", "nimble", "nrf5-sdk"]);
    format!(r#"({} mesh: (preset: "{preset}", {}))"#, node.concat(), mesh.concat())
}
