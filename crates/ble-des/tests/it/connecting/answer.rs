use ble_des::{AttemptFailure, Titles};

use super::*;
use crate::{Desk, answer};

const ON_TOP: &str = "Pairing and service discovery come on top.";

/// A room in which every part of the time occurs, and some runs give up.
fn busy(more: &str) -> String {
    let initiator =
        format!(r#"({SCAN}, loss: 0.15, connect: ({EAGER}, delay: "30ms", attempts: 2))"#);
    let target = r#"adv_interval: "100ms", radio: "nrf52832", battery: "CR2032""#;
    room(&format!("{initiator}, {GATEWAY}"), target, more)
}

#[test]
fn every_output_of_runs_speaks_of_connecting() {
    assert_speaks_of_connecting(&["run --no-predict"]);
}

#[test]
#[ignore = "slow"]
fn so_does_every_output_with_a_prediction() {
    assert_speaks_of_connecting(&["run", "predict"]);
}

fn assert_speaks_of_connecting(commands: &[&str]) {
    let desk = Desk::with(busy(""));
    let never = "--set scanners.0.connect.timeout=10ms";
    let grid = "--set target.adv_interval=[100ms,900ms] --set scanners.0.loss=[0,0.3]";
    let burst = "--set target.burst=(adv_interval:20ms,lasts:100ms)";
    let short = "--set horizon=250ms --set deadlines=[]";
    for command in commands {
        for (place, flags) in ["--seed 1", never, grid, burst, short].iter().enumerate() {
            let folder = format!("{}{place}", command.replace(' ', ""));
            let printed = desk.run(&format!("{command} a.ron {flags} --out {folder}")).ok();
            let page = desk.read(&format!("{folder}/report.html"));
            assert_says(&printed.out, &[ON_TOP]);
            assert_says(&page, &[ON_TOP]);
            for text in [printed.out, printed.err, page, desk.list(&folder).join(" ")] {
                assert_silent_on(&text, &["discovered", "found", "mean latency"]);
            }
        }
    }
    let traced = desk.run(&format!("trace a.ron {never} --out run.jsonl")).ok();
    assert_says(&traced.err, &["Run 0 did not connect."]);
}

#[test]
fn the_table_and_the_answer_give_each_part_of_the_time() {
    let results = simulate(&busy(""));
    let runs = results.points().next().unwrap().simulated().unwrap().clone();
    let connection = runs.connection.unwrap();
    let time = connection.time.unwrap();
    let spoiled = connection.failures.iter().find(|it| it.cause == AttemptFailure::ScanRequest);
    let (table, page) = (results.to_string(), results.to_html());
    let plot = &results.plots(Titles::Shown)[0];
    assert_eq!(plot.file_name, "time-to-connect.svg");
    for (name, seconds) in [
        ("finding the device", time.finding_s),
        ("the host's delay", time.delay_s),
        ("waiting for the next event", time.waiting_s),
        ("setting the link up", time.establishing_s),
        ("attempts that met a scan request", spoiled.unwrap().time_s.unwrap()),
    ] {
        let shown = ble_des::text::time(seconds, 3);
        assert_says(&table, &[&format!("{name} {shown}")]);
        assert_says(&plot.svg.replace("&apos;", "'"), &[&format!("{name}, {shown}")]);
    }
    assert_silent_on(&table, &["timed out"]);

    // The mean is said to be of those that connect, wherever it stands.
    assert!(connection.gave_up > 0.05);
    assert_says(&answer(&page), &["give up.", "that connect take", "finding the device", ON_TOP]);
    assert_says(
        &table,
        &["gave up", "requests failed", "attempts a run", "of the runs that connect"],
    );
    assert_says(&plot.svg, &["not connected"]);
}

#[test]
fn a_prediction_alone_says_where_the_time_goes() {
    let initiator = format!(r#"(loss: 0.2, connect: ({EAGER}, delay: "30ms", attempts: 2))"#);
    let results = scenario(&room(&initiator, r#"adv_interval: "100ms""#, "")).predict().unwrap();
    let connection = results.points().next().unwrap().predicted().unwrap().connection.unwrap();
    let failed = ble_des::text::time(connection.time.unwrap().failed_s, 3);
    let rows =
        [&format!("failed attempts {failed}"), "gave up", "requests failed", "attempts a run"];
    assert_says(&results.to_string(), &rows);
    assert_says(
        &answer(&results.to_html()),
        &["give up.", &format!("{failed} in failed attempts"), ON_TOP],
    );
    assert_says(&results.plots(Titles::Shown)[0].svg, &["Predicted.", "failed attempts"]);
    assert_eq!(first_point(&results)["predicted"]["connection"]["gave_up"], connection.gave_up);
}

#[test]
fn a_quantile_that_no_horizon_would_reach_is_never() {
    let initiator = format!(r#"(connect: ({EAGER}, timeout: "3s", attempts: 1))"#);
    let table = simulate(&room(&initiator, r#"adv_interval: "10s""#, "")).to_string();
    assert_says(&table, &["p50 never", "mean time to connect (1.", "gave up. To see why"]);
    assert!(table.find("gave up") < table.find("mean time to connect"), "{table}");
}

#[test]
fn a_column_of_the_csv_has_one_cause_at_every_point() {
    let desk = Desk::with(busy(""));
    let sweep = "--set scanners.0.connect.timeout=[10ms,10s] --set scanners.0.loss=[0,0.3]";
    let printed = desk.run(&format!("run a.ron {sweep} --no-predict --format csv")).ok().out;
    let mut table = csv::Reader::from_reader(printed.as_bytes());
    let header = table.headers().unwrap().clone();
    let rows: Vec<_> = table.records().map(Result::unwrap).collect();
    for key in ["requests_failed", "mean_attempts", "gave_up"] {
        for source in ["simulated", "predicted"] {
            assert!(header.iter().any(|it| it == format!("{source}.connection.{key}")), "{key}");
        }
    }
    let causes = header
        .iter()
        .enumerate()
        .filter(|(_, name)| name.starts_with("simulated.") && name.ends_with(".cause"));
    let causes: Vec<_> = causes.map(|(place, _)| place).collect();
    assert_eq!(causes.len(), 7);
    assert!(causes.iter().all(|&place| rows.iter().all(|row| row[place] == rows[0][place])));
}

#[test]
fn each_initiators_preset_is_listed_in_every_format_and_can_be_used() {
    let desk = Desk::with(room(r#"(connect: "zephyr")"#, r#"adv_interval: "100ms""#, ""));
    let listed = desk.json("presets")["connect_presets"].take();
    let [table, csv] =
        ["table", "csv"].map(|it| desk.run(&format!("presets --format {it}")).ok().out);
    let names: Vec<_> = listed
        .as_array()
        .unwrap()
        .iter()
        .map(|preset| {
            let [name, source, confidence] =
                ["name", "source", "confidence"].map(|key| preset[key].as_str().unwrap());
            assert!(!source.is_empty());
            assert!(table.lines().any(|line| line.starts_with(name) && line.contains(confidence)));
            assert!(
                csv.lines().any(
                    |line| line.starts_with(&format!("{name},")) && line.ends_with("initiator")
                )
            );
            name
        })
        .collect();
    assert!(names.contains(&"linux-old"));
    let each = format!("--set scanners.0.connect=[{}]", names.join(","));
    let results = desk.json(&format!("run a.ron --runs 20 --no-predict {each}"));
    assert_eq!(results["points"].as_array().unwrap().len(), names.len());
}
