//! A burst's figures stand beside those of a scanner that arrives after it.

use serde_json::Value;

use crate::{Desk, answer, unwrapped, warnings};

const ACCESSORY: &str = r#"(runs: 2_000, deadlines: ["2s"], scanners: [(preset: "apple-background")],
    target: (preset: "apple-accessory", radio: "nrf52840", battery: "2500mAh"))"#;

#[test]
fn every_command_gives_the_figures_after_the_burst() {
    let desk = Desk::with(ACCESSORY);
    let steady = desk.json("run a.ron --set target.burst=None")["points"][0].clone();
    assert_eq!(steady["after_burst"], Value::Null);
    let whole = desk.json("run a.ron")["points"][0].clone();
    assert_eq!(whole["simulated"]["within"][0]["share"], 1.0);
    let share = steady["simulated"]["within"][0]["share"].as_f64().unwrap();
    assert!((0.7..0.77).contains(&share));

    for shard in ["1/2", "2/2"] {
        let part = desk.json(&format!("run a.ron --shard {shard} --out parts"));
        assert!(warnings(&part["points"][0]).contains("come with the whole study"));
    }
    for (line, sources) in [
        ("run a.ron", &["simulated", "predicted"][..]),
        ("merge parts", &["simulated", "predicted"]),
        ("run a.ron --no-predict", &["simulated"]),
        ("merge parts --no-predict", &["simulated"]),
        ("predict a.ron", &["predicted"]),
    ] {
        let point = &desk.json(line)["points"][0];
        for source in ["simulated", "predicted"] {
            let expected = if sources.contains(&source) { &steady[source] } else { &Value::Null };
            assert_eq!(&point["after_burst"][source], expected, "{line}");
        }
        assert!(
            warnings(point).contains("after the burst, 7") && warnings(point).contains("one burst")
        );
        let printed = desk.run(&format!("{line} --out out")).ok().out;
        assert!(unwrapped(&printed).contains("after burst: within 2 s 7"), "{printed}");
        let answer = answer(&desk.read("out/report.html"));
        assert!(answer.contains("For one that arrives after it: 7"), "{answer}");
    }
    let swept = desk.run("run a.ron --set target.adv_interval=[152.5ms,1s]").ok().out;
    assert!(swept.contains("after burst:") && swept.lines().all(|it| it.chars().count() <= 100));
}

#[test]
fn an_inventory_waits_for_its_neighbours_bursts_too() {
    let desk = Desk::with(
        r#"(runs: 200, until: All, deadlines: ["2s"], scanners: [(preset: "apple-background")],
        target: (adv_interval: "20ms"), crowd: [(count: 3, preset: "apple-accessory")])"#,
    );
    let point = |flags| desk.json(&format!("run a.ron --no-predict{flags}"))["points"][0].clone();
    assert_eq!(
        point("")["after_burst"]["simulated"],
        point(" --set crowd.burst=None")["simulated"]
    );
    assert_eq!(point(" --set until=Target")["after_burst"], Value::Null);
}

#[test]
fn a_figure_that_would_take_too_long_is_said_to_be_absent() {
    // After the burst, each run would wait for hours.
    let desk = Desk::with(
        r#"(runs: 50, horizon: "10h", scanners: [(window: "30ms", interval: "300ms")],
        target: (adv_interval: "24h", burst: (adv_interval: "20ms", lasts: "30s")), crowd: [(count: 5, adv_interval: "100ms")])"#,
    );
    let point = &desk.json("run a.ron --no-predict")["points"][0];
    assert_eq!(point["after_burst"]["simulated"], Value::Null);
    assert!(warnings(point).contains("`run` it with `burst: None`"));
}

#[test]
fn no_advice_is_given_on_an_interval_that_the_deadline_never_reaches() {
    let desk = Desk::with(ACCESSORY);
    for (deadlines, is_reached) in [("[2s]", false), ("[2s,1min]", true), ("[]", true)] {
        let line = format!("run a.ron --set target.adv_interval=295ms --set deadlines={deadlines}");
        let point = &desk.json(&line)["points"][0];
        let said = warnings(point);
        assert_eq!(
            said.starts_with("After the burst, the target's interval resonates"),
            is_reached
        );
        assert_eq!(
            (said.contains("adv_interval"), point["suggestion"].is_object()),
            (is_reached, is_reached)
        );
    }
    let tuned = desk.json("tune a.ron --set target.adv_interval=[100ms,295ms] --var target.adv_interval --within 2s --share 0.9");
    assert!(!warnings(&tuned).contains("resona") && warnings(&tuned).contains("`burst: None`"));
}
