//! Real scanners, messages and distances, through every command.

use serde_json::{Value, json};

use crate::{Desk, unwrapped};

const ROOM: &str = r#"Scenario(
    runs: 60, until: Horizon, horizon: "20s", deadlines: ["1500ms"],
    sweep: {"d": (from: "20m", to: "0.1km", step: "40m")},
    path_loss: (exponent: 3, fading: 4),
    scanners: [(preset: "esphome-wifi"), (preset: "zephyr-measured", position: ("9m", "-3m"), sensitivity: None)],
    target: (preset: "bthome-button", messages: (every: "1s"), distance: "$d", radio: "nrf52832", battery: "cr2032"),
    crowd: [(count: 5, preset: "apple-accessory", burst: None, radius: "30ft"), (count: 2, preset: "ibeacon", mean_interval: "1s", airtime: "1ms")],
)"#;

#[test]
fn check_shows_what_a_place_turns_on_and_resolves_to_the_same_study() {
    let desk = Desk::with(ROOM);
    let resolved = desk.run("check a.ron").ok().out;
    for line in [
        "sensitivity: -95",
        "sensitivity: None",
        "capture_margin: 9",
        "locks: true",
        "at_1m: 40",
        r#""CR2032": "225mAh""#,
    ] {
        assert!(resolved.contains(line), "{line} in {resolved}");
    }
    desk.write("b.ron", resolved);
    assert_eq!(desk.json("run b.ron")["points"], desk.json("run a.ron")["points"]);
}

#[test]
fn a_preset_is_its_fields() {
    let figures = |scanner: &str, target: &str| {
        let text = format!(
            r#"(runs: 50, until: Horizon, horizon: "9s", scanners: [({scanner})], target: ({target}))"#
        );
        Desk::with(text).json("run a.ron")["points"][0]["simulated"].clone()
    };
    let spelt =
        r#"window: "320ms", interval: "320ms", pauses: [(every: "102.4ms", lasts: "51.2ms")]"#;
    assert_eq!(
        figures(r#"preset: "esphome-wifi""#, r#"preset: "remote-id", payload: 3"#),
        figures(spelt, r#"adv_interval: "160ms", frames: 6, payload: 3"#)
    );
    assert_eq!(
        figures(r#"preset: "esphome-wifi", pauses: []"#, r#"preset: "mesh", messages: None"#),
        figures(r#"window: "320ms", interval: "320ms""#, r#"adv_interval: "20ms""#)
    );
}

#[test]
#[ignore = "slow"]
fn shards_and_saved_runs_give_the_figures_of_one_run() {
    for until in ["Horizon", "All"] {
        let desk = Desk::with(ROOM.replace("Horizon", until));
        let whole = desk.json("run a.ron")["points"].clone();
        let key = if until == "All" {
            "/0/simulated/found/0/share"
        } else {
            "/0/simulated/reception/gaps/p50_s"
        };
        assert!(whole.pointer(key).unwrap().is_f64());
        for shard in ["1/2", "2/2"] {
            desk.run(&format!("run a.ron --shard {shard} --out parts")).ok();
        }
        assert_eq!(desk.json("merge parts")["points"], whole);
        desk.run("run a.ron --runs 25 --out saved").ok();
        let resumed = desk.json("run a.ron --out saved");
        assert_eq!((&resumed["points"], &resumed["meta"]["reused_runs"]), (&whole, &json!(75)));
    }
}

#[test]
fn every_figure_reaches_the_table_the_csv_and_a_plot() {
    let desk = Desk::with(ROOM);
    let shows = |flags: &str, rows: &[&str], columns: &[&str], plots: &[&str]| {
        let table = desk.run(&format!("run a.ron --out out{flags}")).ok().out;
        assert!(table.lines().all(|line| line.chars().count() <= 100));
        let (table, csv, files) =
            (unwrapped(&table), desk.read("out/results.csv"), desk.list("out"));
        rows.iter().for_each(|row| assert!(table.contains(row), "{row} in {table}"));
        columns
            .iter()
            .for_each(|column| assert!(csv.contains(&format!(",simulated.{column},")), "{column}"));
        plots.iter().for_each(|plot| assert!(files.contains(&format!("{plot}.svg")), "{plot}"));
    };
    let columns =
        ["reception.messages_heard", "reception.gaps.within.0.share", "reception.by_scanner.1"];
    shows(
        "",
        &["messages heard", "worst scanner", "100 m"],
        &columns,
        &["messages-heard", "gaps-within", "worst-scanner"],
    );
    assert!(desk.read("out/messages-heard.svg").contains("distance (m)"));
    shows(
        " --set d=60m",
        &["events heard: scanner 1", "gaps: within 1.5 s", "gaps: p99", "a message"],
        &columns,
        &["gaps", "by-scanner"],
    );
    assert!(desk.read("out/report.html").contains("messages are heard."));
    shows(
        " --set d=60m --set until=All",
        &["devices found: within 1.5 s", "crowd 1, 2 devices"],
        &["found.0.by_group.2"],
        &["found"],
    );
    assert!(!desk.list("out").contains(&"gaps.svg".to_owned()));
}

#[test]
fn set_moves_a_device_in_any_unit() {
    let desk = Desk::with(ROOM);
    let figures = |flags: &str| {
        desk.json(&format!("run a.ron --set {flags}"))["points"][0]["simulated"].clone()
    };
    assert_eq!(
        figures("target.position=(-0.03km,0m) --set target.speed=36km/h"),
        figures("target.position=(-30m,0ft) --set target.speed=10m/s")
    );
    assert_eq!(figures("target.position=(60m,0m)"), figures("d=6000cm"));
    assert_ne!(figures("d=60m --set scanners.0.pauses=[]"), figures("d=60m"));
}

#[test]
fn tune_finds_the_fewest_repeats() {
    // An event is heard half the time, so n of them fail once in 2ⁿ.
    let desk = Desk::with(
        r#"(runs: 20_000, sweep: {"n": (from: 1, to: 12)}, scanners: [(window: "24h", interval: "24h", loss: 0.5)],
        target: (adv_interval: "50ms", messages: (events: "$n")))"#,
    );
    let tuned = desk.json("tune a.ron --var n --aim messages_heard --share 99% --smallest");
    assert_eq!(
        (&tuned["best"], &tuned["is_sure"], &tuned["goal"]["within_s"]),
        (&json!(7), &json!(true), &Value::Null)
    );
    for (flags, words) in [
        ("--aim gaps", "--within 3s"),
        ("--aim gaps --within 1s", "`every`"),
        ("--aim events_heard --within 1s", "leave --within out"),
        ("--aim messages_heard --set target.frames=1 --set latency=EventToEvent", "Encounter"),
    ] {
        desk.run(&format!("tune a.ron --var n --share 0.5 {flags}")).refused(&[words]);
    }
}
