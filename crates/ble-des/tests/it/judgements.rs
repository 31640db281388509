//! `compare` and `tune` say how far they can be trusted.

use serde_json::{Value, json};

use crate::{Desk, unwrapped};

const TAG: &str =
    r#"(scanners: [(window: "10ms", interval: "310ms")], target: (mean_interval: "170ms"))"#;

/// Rewrites each event of `t.jsonl`, under a header that says nothing.
fn rewrite(desk: &Desk, change: impl Fn(&str) -> String) {
    let events: String =
        desk.read("t.jsonl").lines().skip(1).map(|line| change(line) + "\n").collect();
    desk.write("t.jsonl", format!("{{\"trace\": 1.0}}\n{events}"));
}

fn compared(desk: &Desk, flags: &str) -> (i32, Value) {
    let finished = desk.run(&format!("compare a.ron t.jsonl --format json{flags}"));
    (finished.code, serde_json::from_str::<Value>(&finished.out).unwrap()["points"][0].clone())
}

#[test]
#[ignore = "slow"]
fn one_run_of_other_radios_differs_with_no_header() {
    let desk = Desk::with(TAG);
    let (dra, drift) = (" --set target.mode=Dra(m:3)", " --set target.clock_ppm=50");
    let scannable = " --set target.scan_response=5";
    let asking = " --set target.scan_response=5 --set scanners.active=true";
    for (traced, scenario, cause) in [
        (" --set target.mode=Pda", "", "repeat"),
        (" --set target.mode=Pda --set target.adv_interval=165ms", "", "repeat"),
        (" --set target.mode=Pda --set target.clock_ppm=50", drift, "repeat"),
        (" --set target.mode=Pda", dra, "repeat"),
        (dra, "", "repeat"),
        ("", dra, "random intervals at other places"),
        (" --set target.mode=Dra(m:4)", dra, "random intervals at other places"),
        ("", " --set target.mode=Pda", "an interval"),
        (" --set target.mean_interval=180ms", "", "an interval"),
        (" --set target.max_delay=2ms", "", "not uniform"),
        (" --set target.payload=20", "", "an airtime"),
        (" --set target.gap=150us", "", "a gap"),
        (" --set target.channels=[37]", "", "1 PDU"),
        ("", " --set target.channels=[37,38]", "channel 39"),
        (" --set scanners.window=11.25ms", "", "a window"),
        (" --set scanners.interval=320ms", "", "an interval"),
        (asking, scannable, "sending a scan request"),
        (scannable, asking, "sending no scan request"),
        (" --set crowd=[(count:1,adv_interval:1s)]", "", "crowd"),
    ] {
        let run = " --set until=Horizon --set horizon=20s";
        desk.run(&format!("trace a.ron --out t.jsonl{run}{traced}")).ok();
        rewrite(&desk, str::to_owned);
        let (code, point) = compared(&desk, &format!("{run}{scenario}"));
        assert_eq!((code, &point["verdict"]), (1, &json!("differs")), "{traced}");
        assert!(point["reason"].as_str().unwrap().contains(cause), "{traced}: {}", point["reason"]);
        assert_eq!(compared(&desk, &format!("{run}{traced}")).0, 0, "{traced}");
    }
}

#[test]
fn a_run_too_short_for_an_interval_is_told_by_its_header() {
    let desk = Desk::with(TAG.replace("\"10ms\"", "\"310ms\""));
    desk.run("trace a.ron --set target.mode=Pda --out t.jsonl").ok();
    assert_eq!(compared(&desk, "").1["verdict"], "differs");
}

#[test]
fn a_coarse_verdict_says_so_and_its_runs_would_do() {
    let desk = Desk::with(TAG);
    desk.run("trace a.ron --runs 30 --out t.jsonl").ok();
    let (code, point) = compared(&desk, "");
    assert!(code == 0 && point["resolution"].as_f64() > Some(0.5));
    let printed = unwrapped(&desk.run("compare a.ron t.jsonl").out);
    assert!(
        printed.contains("The verdict is coarse") && printed.contains(" runs would "),
        "{printed}"
    );

    let line = format!("run a.ron --runs {}", point["runs_needed"]);
    let fine = &desk.json(&line)["points"][0];
    assert!(
        (0.04..0.055).contains(&fine["resolution"].as_f64().unwrap()),
        "{}",
        fine["resolution"]
    );
    assert!(fine["runs_needed"].is_null() && !desk.run(&line).out.contains("coarse"));
}

#[test]
fn a_target_of_another_name_is_listed_and_can_be_chosen() {
    let desk = Desk::with(TAG);
    desk.run("trace a.ron --runs 3 --out t.jsonl").ok();
    let whole = compared(&desk, "");
    rewrite(&desk, |line| line.replace("\"target\"", "\"tag-7\""));
    desk.run("compare a.ron t.jsonl").refused(&["no device named `target`", "`tag-7`", "--target"]);
    desk.run("compare a.ron t.jsonl --target tag").refused(&["no device named `tag`", "`tag-7`"]);
    assert_eq!(compared(&desk, " --target tag-7"), whole);
}

#[test]
fn whole_numbers_may_be_written_as_floats() {
    let desk = Desk::with(TAG);
    desk.run("trace a.ron --runs 3 --out t.jsonl").ok();
    let whole = compared(&desk, "");
    rewrite(&desk, |line| {
        let mut event: Value = serde_json::from_str(line).unwrap();
        ["run", "t_ns", "channel"].iter().for_each(|key| event[key] = event[key].as_f64().into());
        event.to_string()
    });
    assert!(desk.read("t.jsonl").contains("\"run\":1.0,"));
    assert_eq!(compared(&desk, ""), whole);
    rewrite(&desk, |line| line.replace("\"run\":1.0", "\"run\":1.5"));
    desk.run("compare a.ron t.jsonl").refused(&["1.5", "whole number"]);
}

#[test]
fn a_lucky_winner_is_not_sure_and_the_sure_one_is_right() {
    let desk = Desk::with(
        r#"(deadlines: ["3s"], sweep: {"interval": (from: "100ms", to: "250ms", step: "1.25ms")},
        scanners: [(preset: "apple-background")], target: (adv_interval: "$interval", payload: 17),
        crowd: [(count: 30, adv_interval: "250ms")])"#,
    );
    let tune = "tune a.ron --var interval --within 3s --share 95%";
    let truth = |value: &Value| {
        let results = desk
            .json(&format!("run a.ron --no-predict --set interval={}", value.as_str().unwrap()));
        results["points"][0]["simulated"]["within"][0]["share"].as_f64().unwrap()
    };
    let hasty = desk.json(&format!("{tune} --runs 300"));
    assert_eq!((&hasty["is_sure"], &hasty["is_end_of_range"]), (&json!(false), &json!(false)));
    assert!(truth(&hasty["best"]) < 0.95 && truth(&hasty["best_sure"]) > 0.95);
    assert!(
        hasty["runs_needed"].as_u64() > Some(300)
            && hasty["warnings"].to_string().contains("not sure")
    );

    let narrow = desk.json(&format!("{tune} --runs 3000 --set interval=[100ms,105ms]"));
    assert_eq!((&narrow["is_sure"], &narrow["is_end_of_range"]), (&json!(true), &json!(true)));
    assert!(
        narrow["runs_needed"].is_null()
            && narrow["warnings"].to_string().contains("end of the range")
    );
}
