//! A product's whole battery.

use serde_json::Value;

use crate::{Desk, unwrapped};

/// Round currents: an event of three PDUs of 400 µs takes 2 + 12 µC.
const RADIO: &str = r#"radio: (tx: "10mA", rx: "5mA", sleep: "2uA", per_event: "2uC")"#;

fn desk(scanner: &str, target: &str) -> Desk {
    Desk::with(format!(
        r#"(runs: 50, scanners: [(window: "30ms", interval: "60ms", {scanner})],
        target: (mode: Pda, adv_interval: "1s", airtime: "400us", {target}))"#
    ))
}

fn energy(scanner: &str, target: &str) -> Value {
    desk(scanner, target).json("predict a.ron")["points"][0]["energy"].take()
}

fn current(target: &str) -> f64 {
    energy("", &format!("{RADIO}, {target}"))["target_mean_ua"].as_f64().unwrap()
}

#[track_caller]
fn assert_near(seen: f64, expected: f64) {
    assert!((seen - expected).abs() <= 1e-9 * expected.abs(), "{seen} against {expected}");
}

fn sum(parts: &Value) -> f64 {
    parts.as_object().unwrap().values().map(|it| it.as_f64().unwrap()).sum()
}

#[test]
fn another_load_adds_to_the_current_and_shortens_the_life() {
    let energy = energy("", &format!(r#"{RADIO}, other_load: "9uA", battery: "AA""#));
    assert_near(energy["target_mean_ua"].as_f64().unwrap(), 25.0);
    assert_near(energy["battery_days"].as_f64().unwrap(), 2_500e3 / 25.0 / 24.0);
    let parts = [("sleep", 2.0), ("other_load", 9.0), ("wake_ups", 2.0), ("sending", 12.0)];
    for (name, microamps) in parts {
        assert_near(energy["target_parts"][format!("{name}_ua")].as_f64().unwrap(), microamps);
    }
    assert_near(sum(&energy["target_parts"]), 25.0);
}

#[test]
fn bursts_and_one_off_messages_are_charged_as_often_as_they_happen() {
    // A burst has 300 events in place of 30.
    let burst = r#"burst: (adv_interval: "100ms", lasts: "30s")"#;
    assert_near(current(burst), 16.0);
    assert_near(current(&format!("{burst}, bursts_per_day: 0")), 16.0);
    let twenty = energy("", &format!(r#"{RADIO}, {burst}, bursts_per_day: 20, battery: "AAA""#));
    let extra = 20.0 * 270.0 * 14.0 / 86_400.0;
    assert_near(twenty["target_parts"]["bursts_ua"].as_f64().unwrap(), extra);
    assert_near(twenty["battery_days"].as_f64().unwrap(), 1_100e3 / (16.0 + extra) / 24.0);
    let presses = current("messages: (events: 6), bursts_per_day: 0.5");
    assert_near(presses, 2.0 + 0.5 * 6.0 * 14.0 / 86_400.0);

    // A scanner that listens all the time for a tenth of the day, and else for half of its time.
    let scanner = format!(
        r#"{RADIO}, other_load: "1mA", bursts_per_day: 864, burst: (window: "60ms", interval: "60ms", lasts: "10s")"#
    );
    let expected = 0.55 * 5_000.0 + 0.45 * 2.0 + 1_000.0;
    assert_near(energy(&scanner, "")["scanner_mean_ua"][0].as_f64().unwrap(), expected);
}

#[test]
fn responses_cost_only_while_a_scanner_is_there() {
    let parts = |share: &str| {
        let target = format!("{RADIO}, scan_response: 31, scanned_share: {share}");
        energy("active: true", &target)["target_parts"].take()
    };
    let [always, seldom, never] = ["1", r#""2%""#, "0"].map(parts);
    let responses = |parts: &Value| parts["responses_ua"].as_f64().unwrap();
    assert!(responses(&always) > 2.0);
    assert_near(responses(&seldom), 0.02 * responses(&always));
    // It listens for 190 µs after each PDU, whether or not anyone asks.
    assert_near(sum(&never), 16.0 + 3.0 * 0.19 * 5.0);
}

#[test]
fn the_current_follows_the_power() {
    let own = |power: f64| {
        let radio =
            r#"radio: (tx: "10mA", rx: "5mA", sleep: "0uA", tx_at: [(20, "19mA"), (-20, "1mA")])"#;
        energy("", &format!(r#"{radio}, distance: "1m", tx_power: {power}"#))["target_mean_ua"]
            .take()
    };
    // Between two powers, it is linear in the amplitude.
    for (power, milliamps) in [(-30.0, 1.0), (0.0, 10.0), (20.0, 19.0), (10.0, 9.0 + 10_f64.sqrt())]
    {
        assert_near(own(power).as_f64().unwrap(), 1.2 * milliamps);
    }

    let desk = desk("", r#"radio: "nrf52832", distance: "1m""#);
    for radio in desk.json("presets")["radios"].as_array().unwrap() {
        let name = radio["name"].as_str().unwrap();
        let line =
            format!("predict a.ron --set target.radio={name} --set target.tx_power=[-20,-8,0,4]");
        let study = desk.json(&line);
        let each = study["points"].as_array().unwrap().iter();
        let currents = each.map(|it| it["energy"]["target_mean_ua"].as_f64().unwrap());
        assert!(currents.is_sorted_by(|a, b| a < b), "{name}");
        assert!(!study["warnings"].to_string().contains("radio"), "{name}");
    }
    let beyond = desk.run("predict a.ron --set target.tx_power=8").ok().err;
    assert!(unwrapped(&beyond).contains("not known at a `tx_power` of 8 dBm, so that at 4 dBm"));

    // The resolved scenario holds the table.
    desk.write("b.ron", desk.run("check a.ron").ok().out);
    let at_4 =
        |file| desk.json(&format!("predict {file} --set target.tx_power=4"))["points"].take();
    assert_eq!(at_4("a.ron")[0]["energy"], at_4("b.ron")[0]["energy"]);
}

#[test]
fn nodes_and_the_tags_of_a_site_have_a_whole_battery_too() {
    let product = format!(r#"{RADIO}, other_load: "7uA", bursts_per_day: 20"#);
    let sender = r#"mode: Pda, adv_interval: "1s", airtime: "400us", burst: (adv_interval: "100ms", lasts: "30s")"#;
    let expected = 23.0 + 20.0 * 270.0 * 14.0 / 86_400.0;
    let scanner = r#"(window: "30ms", interval: "60ms")"#;
    let nodes =
        format!("(nodes: [(advertiser: ({sender}), {product}), (scanner: {scanner}, {RADIO})])");
    let site = format!(
        r#"(until: All, scanners: [{scanner}], crowd: [(count: 3, area: ("5m", "5m"), {sender}, {product})])"#
    );
    for (text, list) in [(nodes, "nodes"), (site, "crowd")] {
        let study = Desk::with(text).json("run a.ron --runs 5 --no-predict");
        let groups = study["points"][0]["energy"][list].as_array().unwrap();
        assert_near(groups[0]["mean_ua"].as_f64().unwrap(), expected);
        for group in groups {
            assert_near(sum(&group["parts"]), group["mean_ua"].as_f64().unwrap());
        }
    }
}

#[test]
fn the_table_and_a_plot_show_where_the_charge_goes() {
    let desk = desk("", &format!(r#"{RADIO}, other_load: "24uA""#));
    let printed = unwrapped(&desk.run("run a.ron --out out").ok().out);
    assert!(
        printed.contains("the charge goes to: other load 60%, sending 30%, sleep 5.0%"),
        "{printed}"
    );
    assert!(desk.read("out/charge.svg").contains("other load"));
}

#[test]
fn a_use_that_cannot_be_is_refused_and_an_idle_one_is_warned_of() {
    let burst = r#"burst: (adv_interval: "100ms", lasts: "30s")"#;
    let refused = [
        (r#"other_load: "5uA""#.to_owned(), "needs a `radio`"),
        (format!("{RADIO}, other_load: 5"), "no unit that fits"),
        (format!(r#"{RADIO}, other_load: "11A""#), "limit on `other_load`"),
        (format!("{RADIO}, scanned_share: 2"), "from 0 to 1"),
        (format!("{RADIO}, bursts_per_day: -1"), "negative"),
        (format!("{RADIO}, {burst}, bursts_per_day: 3000"), "do not fit into a day"),
        (r#"radio: (tx: "1mA", rx: "1mA", sleep: "1uA", tx_at: [(0, "2mA")])"#.to_owned(), "twice"),
        (r#"radio: (tx: "1mA", rx: "1mA", sleep: "1uA", tx_at: ["2mA"])"#.to_owned(), "pairs"),
    ];
    for (fields, cause) in refused {
        desk("", &fields).run("check a.ron").refused(&[cause]);
    }
    let idle = [
        ("bursts_per_day: 3", "`bursts_per_day` has no effect without a `burst`"),
        ("scanned_share: 0.1", "`scanned_share` has no effect without a `scan_response`"),
        ("tx_power: 4", "`tx_power` has no effect on what is heard"),
    ];
    for (field, warning) in idle {
        let said = desk("", &format!("{RADIO}, {field}")).run("check a.ron").ok().err;
        assert!(unwrapped(&said).contains(warning), "{said}");
    }
}
