//! Shorter ways to write a scenario give the points of the long way.

use serde_json::{Value, json};

use crate::{BEACON, Desk};

const LINKED: &str = r#"(runs: 50, sweep: {"window, interval": [("30ms", "60ms"), ("30ms", "90ms"), ("40ms", "50ms")], "n": [0, 2]},
    scanners: [(window: "$window", interval: "$interval")], target: (adv_interval: "100ms"),
    crowd: [(count: "$n", adv_interval: "1s")])"#;

fn each(results: &Value, key: &str) -> Vec<Value> {
    results["points"].as_array().unwrap().iter().map(|point| point[key].clone()).collect()
}

fn simulated(scenario: &str, flags: &str) -> Vec<Value> {
    each(
        &Desk::with(scenario).json(&format!("run a.ron --no-predict --runs 50{flags}")),
        "simulated",
    )
}

#[test]
fn variables_move_together_and_each_is_a_column() {
    let desk = Desk::with(LINKED);
    let results = desk.json("run a.ron --out out");
    let vars = each(&results, "vars");
    assert_eq!((vars.len(), &vars[4]), (6, &json!({"window": "40ms", "interval": "50ms", "n": 0})));
    assert!(desk.read("out/results.csv").starts_with("window,interval,n,"));
    assert_eq!(desk.json("run out/resolved.ron")["points"], results["points"]);
    desk.run("run a.ron --shard 1/1 --out parts").ok();
    assert_eq!(desk.json("merge parts")["points"], results["points"]);

    let all = each(&results, "simulated");
    assert_eq!(simulated(LINKED, " --set window=30ms"), all[..4]);
    assert_eq!(simulated(LINKED, " --set window=40ms --set interval=50ms"), all[4..]);
    assert_eq!(simulated(LINKED, " --set window,interval=[(30ms,90ms),(40ms,50ms)]"), all[2..]);
    desk.run("check a.ron --set window=31ms").refused(&["move together", "31ms"]);
    Desk::with(LINKED.replace("\"40ms\", ", "")).run("check a.ron").refused(&["needs 2 values"]);
    let tuned = desk.json("tune a.ron --var interval --within 1min --share 0.5");
    assert_eq!(tuned["winner"]["binding"]["vars"]["window"], "30ms");
}

#[test]
fn one_variable_may_still_have_a_comma_in_its_name() {
    let renamed = BEACON.replace("\"interval\"", "\"a, b\"").replace("$interval", "$a, b");
    assert_eq!(simulated(&renamed, ""), simulated(BEACON, ""));
}

#[test]
fn impossible_points_are_listed_and_mistakes_are_not_hidden() {
    let desk = Desk::with(LINKED.replace("\"40ms\"", "\"70ms\""));
    desk.run("run a.ron").refused(&["longer than its interval", "skip_impossible: true"]);
    let line = "run a.ron --set skip_impossible=true";
    let results = desk.json(line);
    assert_eq!(each(&results, "simulated"), simulated(LINKED, "")[..4]);
    assert_eq!(
        results["skipped"][1]["vars"],
        json!({"window": "70ms", "interval": "50ms", "n": 2})
    );
    let finished = desk.run(&format!("{line} --out out")).ok();
    assert!(finished.out.contains("2 skipped") && finished.err.contains("skipped window = 70ms"));
    desk.run(&format!("{line} --shard 1/1 --out parts")).ok();
    assert_eq!(desk.json("merge parts")["skipped"], results["skipped"]);

    desk.run(&format!("{line} --set window=70ms")).refused(&["every point is impossible"]);
    desk.run(&format!("{line} --set target.mode=[Rda,Rad]")).refused(&["`mode` cannot be"]);
}

#[test]
fn units_percentages_and_rust_numbers_are_read() {
    let lossy = BEACON.replace("loss: 0.0", "loss: 0.15");
    for (from, to) in [
        ("\"100ms\"", "\"160 units\""),
        ("\"100ms\"", "\"0xA0 units\""),
        ("0.15", "\"15%\""),
        ("0.15", "0.15_f64"),
        ("count: 5", "count: 5u32"),
        ("count: 5", "count: 0x5_usize"),
    ] {
        assert_eq!(simulated(&lossy.replace(from, to), ""), simulated(&lossy, ""), "{to}");
    }
    let swept = Desk::with(LINKED).json(
        "predict a.ron --set n=0 --set interval=50ms --set scanners.loss=(from:0%,to:30%,step:15%)",
    );
    assert_eq!(each(&swept, "vars")[1]["scanners.loss"], 0.15);
    for (to, words) in
        [("\"160\"", "160 units"), ("\"0xA0\"", "no unit"), ("10k", "neither a number")]
    {
        Desk::with(BEACON.replace("\"100ms\"", to)).run("check a.ron").refused(&[words]);
    }
}

#[test]
fn set_takes_a_bare_range_and_a_path() {
    let cases = [
        ("interval=(from:~100ms,~to:~152.5ms,~step:~52.5ms)", "", ""),
        ("scanners.0.loss=10%", "loss: 0.0", "loss: 0.1"),
        ("scanners[0].loss=0.1", "loss: 0.0", "loss: 0.1"),
        ("crowd.adv_interval=[30ms,40ms]", "\"30ms\"", "[\"30ms\", \"40ms\"]"),
        ("target.payload=3", "airtime: \"376us\"", "payload: 3"),
        ("horizon=200ms", "runs:", "horizon: \"200ms\", runs:"),
    ];
    for (flag, from, to) in cases {
        assert_eq!(
            simulated(BEACON, &format!(" --set {flag}")),
            simulated(&BEACON.replace(from, to), ""),
            "{flag}"
        );
    }
    // The variable that the field held goes with it.
    assert_eq!(
        simulated(BEACON, " --set target.adv_interval=500ms"),
        simulated(BEACON, " --set interval=500ms")
    );
    assert_eq!(
        simulated(BEACON, " --set target.adv_interval=[100ms,152.5ms]"),
        simulated(BEACON, "")
    );

    let desk = Desk::with(BEACON);
    for (flag, words) in [
        ("target.adv_intervall=1s", "did you mean `adv_interval`"),
        ("scanners.1.loss=0", "counted from 0"),
        ("scanner.loss=0", "did you mean `scanners`"),
        ("target.mode.m=3", "through the variable `mode`"),
    ] {
        desk.run(&format!("check a.ron --set {flag}")).refused(&[words]);
    }
}

#[test]
fn a_scenario_names_its_own_presets_before_the_built_in_ones() {
    let own = |name: &str| {
        let table = format!(r#"presets: {{"{name}": (window: "20ms", interval: "60ms")}}, runs:"#);
        BEACON.replace("runs:", &table).replace("linux-passive", name)
    };
    for name in ["Gateway", "Linux-Passive"] {
        assert_eq!(simulated(&own(name), ""), simulated(BEACON, " --set scanners.window=20ms"));
    }
    Desk::with(own("0.1s")).run("check a.ron").refused(&["cannot be a name"]);
}
