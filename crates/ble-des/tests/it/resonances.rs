//! One test of resonance serves windows, pauses and messages.

use serde_json::Value;

use crate::{Desk, unwrapped, warnings};

const PAUSED: &str = r#"(runs: 1_000, sweep: {"interval": ["200ms", "250ms", "1000ms", "1022.5ms"]},
    scanners: [(preset: "esphome-wifi")], target: (adv_interval: "$interval"))"#;
const MESSAGES: &str = r#"(runs: 300, until: Horizon, horizon: "1h", scanners: [(window: "30ms", interval: "320ms")],
    target: (adv_interval: "150ms", messages: (events: 6, every: "1min")))"#;

fn resonates(point: &Value) -> bool {
    point["warnings"][0].as_str().is_some_and(|first| first.contains("resonates"))
}

fn figure(point: &Value, key: &str) -> f64 {
    point["simulated"][key].as_f64().unwrap()
}

/// The value that a point's first warning suggests.
fn suggested(point: &Value) -> &str {
    point["warnings"][0].as_str().unwrap().split('"').nth(1).unwrap()
}

#[test]
fn a_resonance_with_pauses_is_explained_and_its_suggestion_is_quicker() {
    let desk = Desk::with(PAUSED);
    for flags in ["", " --no-predict"] {
        let results = desk.json(&format!("run a.ron{flags}"));
        let points = results["points"].as_array().unwrap();
        assert_eq!(points.iter().map(resonates).collect::<Vec<_>>(), [true, false, false, true]);
        let said = warnings(&points[0]);
        for words in ["1 × 205ms is about 2 × 102.4ms", "200ms plus 5ms", "ble-des tune FILE --set"]
        {
            assert!(said.contains(words), "{said}");
        }
        for (point, gain) in [(&points[0], 10.0), (&points[3], 3.0)] {
            let there =
                desk.json(&format!("run a.ron --no-predict --set interval={}", suggested(point)));
            let there = &there["points"][0];
            assert!(!resonates(there) && gain * figure(there, "mean_s") < figure(point, "mean_s"));
        }
    }
}

#[test]
fn messages_that_keep_step_are_given_another_period_and_no_longer_horizon() {
    let desk = Desk::with(MESSAGES);
    let results = desk.json("run a.ron --out out");
    let point = &results["points"][0];
    let said = warnings(point);
    assert!(resonates(point) && said.contains("1min is 187.5 × 320ms") && said.contains("exact"));
    assert!(figure(point, "undiscovered") > 0.4 && !said.contains("Try a horizon"), "{said}");
    let page = desk.read("out/report.html");
    assert!(page.split("<p class=\"note").nth(1).unwrap().contains("ble-des tune a.ron --set"));

    let there = desk
        .json(&format!("run a.ron --no-predict --set target.messages.every={}", suggested(point)));
    assert_eq!(
        (figure(&there["points"][0], "undiscovered"), resonates(&there["points"][0])),
        (0.0, false)
    );
}

#[cfg(unix)]
#[test]
fn the_command_that_each_resonance_offers_finds_a_value() {
    let paused = r#"window: "30ms", interval: "300ms", pauses: [(every: "100ms", lasts: "60ms")]"#;
    let whole_target = PAUSED.replace(r#"(adv_interval: "$interval")"#, r#""$interval""#).replace(
        r#""200ms", "250ms", "1000ms", "1022.5ms""#,
        r#"(adv_interval: "200ms"), (preset: "airtag")"#,
    );
    for (scenario, flags) in [
        (PAUSED.to_owned(), " --set scanners.loss=0.1"),
        (PAUSED.to_owned(), " --set target.adv_interval=[200ms,250ms]"),
        (PAUSED.to_owned(), " --set target.mean_interval=205ms"),
        (whole_target, ""),
        (MESSAGES.to_owned(), ""),
        (format!(r#"(runs: 300, scanners: [({paused})], target: (adv_interval: "70ms"))"#), ""),
        (
            PAUSED.replace(
                "adv_interval: \"$interval\"",
                r#"adv_interval: "$interval", burst: (adv_interval: "20ms", lasts: "1s")"#,
            ),
            "",
        ),
        (
            PAUSED.replace(
                "adv_interval: \"$interval\"",
                r#"adv_interval: "250ms", burst: (adv_interval: "$interval", lasts: "1min")"#,
            ),
            "",
        ),
    ] {
        let desk = Desk::with(&scenario);
        let said = desk.run(&format!("run a.ron --no-predict{flags}")).ok().err;
        let tuned = desk.paste(&said, "nearby:").ok();
        assert!(
            tuned.out.contains("best: ") && !unwrapped(&tuned.err).contains("resonates"),
            "{said}{}",
            tuned.err
        );
    }
}

#[test]
fn another_scanner_makes_a_resonance_harmless_only_if_it_can_stand_in() {
    let point = |other: &str, until: &str| {
        let desk = Desk::with(format!(
            r#"(runs: 1_000, until: {until}, scanners: [(preset: "esphome-wifi"), ({other})],
            target: (adv_interval: "200ms", distance: "5m"))"#
        ));
        desk.json("run a.ron --no-predict")["points"][0].clone()
    };
    let near = r#"preset: "linux-passive""#;
    let far = r#"preset: "linux-passive", position: ("9km", "0m")"#;
    for (other, until, is_harmful) in
        [(near, "Target", false), (near, "AllScanners", true), (far, "Target", true)]
    {
        let point = point(other, until);
        assert_eq!((resonates(&point), figure(&point, "mean_s") > 1.0), (is_harmful, is_harmful));
    }
}

/// Each sweep holds values of both kinds. Its lower quartile stands for pure chance.
#[test]
fn warnings_go_with_the_values_that_the_runs_find_slow() {
    const STRONG: f64 = 5.0;
    const MILD: f64 = 1.5;
    let wifi = r#"preset: "esphome-wifi""#;
    let slow_pauses =
        r#"window: "50ms", interval: "50ms", pauses: [(every: "1s", lasts: "700ms")]"#;
    let both = r#"window: "80ms", interval: "320ms", pauses: [(every: "1s", lasts: "500ms")]"#;
    let windows = r#"window: "30ms", interval: "320ms""#;
    let events = r#"adv_interval: "$x""#;
    let messages = r#"adv_interval: "150ms", clock_ppm: 20, messages: (events: 2, every: "$x")"#;
    let single = r#"adv_interval: "20ms", messages: (events: 1, every: "$x")"#;
    for (scanner, target, from, to, step) in [
        (wifi, events, "170ms", "230ms", "1.25ms"),
        (slow_pauses, events, "700ms", "1300ms", "5ms"),
        (both, events, "1200ms", "1450ms", "6416us"),
        (windows, messages, "9600ms", "9920ms", "4ms"),
        (wifi, single, "2048ms", "2150ms", "1.6ms"),
    ] {
        let desk = Desk::with(format!(
            r#"(runs: 400, horizon: "1h", sweep: {{"x": (from: "{from}", to: "{to}", step: "{step}")}},
            scanners: [({scanner})], target: ({target}))"#
        ));
        let results = desk.json("run a.ron --no-predict");
        let points = results["points"].as_array().unwrap();
        // The first message is at time zero, so half a period is added to count from a uniform moment.
        let lead = |point: &Value| match target.contains("messages") {
            true => {
                point["vars"]["x"].as_str().unwrap().replace("ms", "").parse::<f64>().unwrap() / 2e3
            }
            false => 0.0,
        };
        let wait =
            |point| lead(point) + figure(point, "mean_s") + 3_600.0 * figure(point, "undiscovered");
        let mut waits: Vec<_> = points.iter().map(wait).collect();
        waits.sort_by(f64::total_cmp);
        let usual = waits[waits.len() / 4];
        assert!(waits[waits.len() - 1] > STRONG * usual);
        for point in points {
            let slowdown = wait(point) / usual;
            let is_right = if resonates(point) { slowdown > MILD } else { slowdown < STRONG };
            assert!(
                is_right,
                "{} is {slowdown:.1} times as slow: {}",
                point["vars"],
                warnings(point)
            );
        }
    }
}

#[test]
fn a_resonance_over_millennia_is_worded_like_any_other() {
    let desk = Desk::with(
        r#"(runs: 3, horizon: "1s", scanners: [(window: "30ms", interval: "300ms")],
        target: (adv_interval: "53399.1371s", mode: Pda, frames: 1_000_000, channels: [37, 39]))"#,
    );
    assert!(resonates(&desk.json("run a.ron --no-predict")["points"][0]));
}

#[test]
fn a_command_names_the_entry_of_the_scanner_whatever_the_counts() {
    let paused = r#"window: "30ms", interval: "300ms", pauses: [(every: "100ms", lasts: "60ms")]"#;
    let deaf = r#"window: "30ms", interval: "60ms", loss: 1.0"#;
    for before in [0, 1, 3] {
        let scanners = format!("[(count: {before}, {deaf}), ({paused})]");
        let desk = Desk::with(format!(r#"(scanners: {scanners}, target: (adv_interval: "70ms"))"#));
        let said = warnings(&desk.json("run a.ron --runs 1 --no-predict")["points"][0]);
        assert!(said.contains("--var scanners.1.interval"), "{said}");
    }
}
