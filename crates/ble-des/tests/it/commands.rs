//! What each command does.

use serde_json::{Value, json};

use crate::{BEACON, Desk};

const ONE_POINT: &str = "--set mode=Rda --set interval=100ms";

#[test]
fn a_new_user_gets_an_answer() {
    let desk = Desk::with("");
    desk.run("init new.ron").ok();
    let finished = desk.run("run new.ron --runs 5000 --strict --out out").ok();
    assert!(
        finished.out.contains("agrees at all 3 points") && finished.err.is_empty(),
        "{}{}",
        finished.out,
        finished.err
    );
    let files = [
        "battery.svg",
        "charge.svg",
        "deadline-2.svg",
        "deadline.svg",
        "distribution.csv",
        "distribution.svg",
        "latency.svg",
        "report.html",
        "resolved.ron",
        "results.csv",
        "results.json",
        "saved",
    ];
    assert_eq!(desk.list("out"), files);
    let written: Value = serde_json::from_str(&desk.read("out/results.json")).unwrap();
    assert_eq!(desk.json("run out/resolved.ron")["points"], written["points"]);
}

#[test]
fn predict_gives_the_prediction_of_run_and_no_runs() {
    let desk = Desk::with(BEACON);
    let (ran, predicted) = (desk.json("run a.ron"), desk.json("predict a.ron"));
    assert_eq!(
        (&predicted["points"][2]["predicted"], &predicted["points"][2]["simulated"]),
        (&ran["points"][2]["predicted"], &Value::Null)
    );
    assert_eq!(ran["points"][2]["verdict"], "agrees");
    assert_eq!(desk.json("run a.ron --no-predict")["points"][2]["predicted"], Value::Null);
}

#[test]
fn only_the_seed_changes_the_figures() {
    let desk = Desk::with(BEACON);
    let figures = |flags: &str| {
        let mut simulated =
            desk.json(&format!("run a.ron --no-predict {flags}"))["points"][1]["simulated"].take();
        (simulated["engine"].take(), simulated)
    };
    let (fast, event) = (figures("--threads 1"), figures("--engine event --threads 3"));
    assert_eq!((fast.0, event.0, &event.1), (json!("fast"), json!("event"), &fast.1));
    assert_ne!(figures("--seed 2").1, fast.1);
}

#[test]
fn check_fills_the_defaults_in_and_goes_on_after_a_bad_file() {
    let desk = Desk::with(
        r#"Scenario(scanners: [(preset: "android-13-balanced")], target: (adv_interval: "500ms"))"#,
    );
    desk.write("bad.ron", "(");
    let finished = desk.run("check bad.ron a.ron");
    assert!(finished.code == 2 && finished.err.contains("bad.ron:1"));
    for filled in [
        "name: \"a\"",
        "runs: 100000",
        "horizon: \"10min\"",
        "window: \"182.5ms\"",
        "mode: Rda",
        "gap: \"437us\"",
    ] {
        assert!(finished.out.contains(filled), "{filled}");
    }
}

#[test]
fn the_slowest_run_can_be_traced() {
    let desk = Desk::with(BEACON);
    let simulated =
        desk.json(&format!("run a.ron --no-predict {ONE_POINT}"))["points"][0]["simulated"].take();
    desk.run(&format!("trace a.ron {ONE_POINT} --run {} --out t.jsonl", simulated["slowest_run"]))
        .ok();
    assert_eq!(
        desk.json("compare a.ron t.jsonl")["points"][0]["simulated"]["mean_s"],
        simulated["max_s"]
    );
}

#[test]
fn compare_accepts_its_own_trace_and_not_that_of_a_shorter_window() {
    let scenario =
        r#"(scanners: [(interval: "100ms", window: "20ms")], target: (adv_interval: "152.5ms"))"#;
    let desk = Desk::with(scenario);
    desk.write("short.ron", scenario.replace("20ms", "15ms"));
    desk.run("trace a.ron --runs 1000 --out own.jsonl").ok();
    desk.run("trace short.ron --runs 1000 --out short.jsonl").ok();
    let own = desk.pipe(desk.read("own.jsonl").as_bytes(), "compare a.ron - --format json").json();
    assert_eq!(
        (&own["points"][0]["verdict"], &own["trace"]["contradictions"]),
        (&json!("agrees"), &json!(0))
    );
    let other = desk.run("compare a.ron short.jsonl");
    assert!(other.code == 1 && other.out.contains("differs"), "{}", other.out);
}

#[test]
fn tune_gives_a_number_for_the_firmware_or_the_nearest_miss() {
    let desk = Desk::with(
        BEACON.replace("airtime: \"376us\"", "radio: \"nrf52832\", battery: \"220mAh\""),
    );
    let goal = "tune a.ron --var interval --within 1s --share 90%";
    assert_eq!(
        (&desk.json(goal)["best"], &desk.json(&format!("{goal} --smallest"))["best"]),
        (&json!("152.5ms"), &json!("100ms"))
    );
    let table = desk.run(goal).ok().out;
    assert!(
        ["244 (0x00F4)", "margin", "runner-up", "days", "binds"]
            .iter()
            .all(|word| table.contains(word)),
        "{table}"
    );
    let missed = desk.run("tune a.ron --var interval --within 50ms --share 0.9 --format json");
    let answer: Value = serde_json::from_str(&missed.out).unwrap();
    assert_eq!(
        (missed.code, &answer["best"], &answer["nearest_miss"]["value"]),
        (1, &Value::Null, &json!("100ms"))
    );
}

#[test]
fn presets_show_their_source_and_confidence() {
    let desk = Desk::with("");
    let table = desk.run("presets").ok().out;
    assert!(table.lines().any(|line| {
        ["apple-background", "30ms", "300ms", "passive", "high", "iPhone logs"]
            .iter()
            .all(|word| line.contains(word))
    }));
    assert_eq!(desk.json("presets")["radios"][0]["tx_ua"], 7_100.0);
}

#[test]
fn each_command_has_an_example_and_completions() {
    let desk = Desk::with("");
    let completions = desk.run("completions bash").ok().out;
    for command in [
        "run",
        "predict",
        "check",
        "trace",
        "compare",
        "tune",
        "merge",
        "slurm",
        "init",
        "presets",
        "completions",
    ] {
        assert!(
            desk.run(&format!("{command} --help"))
                .ok()
                .out
                .contains(&format!("Example:\n  ble-des {command} "))
        );
        assert!(completions.contains(command));
    }
}

#[test]
fn logs_go_to_standard_error_when_asked_for() {
    let desk = Desk::with(BEACON);
    assert_eq!(desk.run("run a.ron --no-predict").err, "");
    assert_eq!(desk.run("run a.ron --no-predict -v").err.matches("finished").count(), 4);
    let finished = crate::Finished::from(
        desk.command("run a.ron --no-predict").env("RUST_LOG", "info").output().unwrap(),
    );
    assert!(finished.err.contains("finished") && !finished.out.contains("finished"));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let desk = Desk::with(BEACON);
    for line in ["run a.ron --no-predict", "presets", "check a.ron", "completions zsh"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let finished = crate::Finished::from(desk.command(line).stdout(writer).output().unwrap());
        assert_eq!((finished.code, finished.err.as_str()), (0, ""), "{line}");
    }
}
