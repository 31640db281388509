//! A figure that a hurried reader takes first leads to the right belief.

use serde_json::{Value, json};

use crate::{BEACON, Desk, answer, unwrapped, warnings};

const SLOW: &str = r#"(runs: 1_000, deadlines: ["1h"], scanners: [(preset: "linux-suspend")], target: (adv_interval: "5s"))"#;

fn within(results: &Value, point: usize) -> f64 {
    results["points"][point]["simulated"]["within"][0]["share"].as_f64().unwrap()
}

#[test]
fn a_deadline_past_the_usual_horizon_moves_it() {
    let desk = Desk::with(SLOW);
    let results = desk.json("run a.ron --no-predict --out out");
    assert!(within(&results, 0) > 0.99 && results["warnings"] == json!([]));
    assert!(desk.read("out/resolved.ron").contains(r#"horizon: "1h""#));
    assert!(desk.run("check a.ron --set deadlines=[2h]").ok().out.contains(r#"horizon: "2h""#));
    assert!(desk.run("check a.ron --set deadlines=[1s]").ok().out.contains(r#"horizon: "10min""#));

    let sweep = "a.ron --no-predict --set deadlines=[[1min],[1h]]";
    let swept = desk.json(&format!("run {sweep} --out swept"));
    assert!(within(&swept, 1) > 0.99);
    assert_eq!(desk.json("run swept/resolved.ron --no-predict")["points"], swept["points"]);
    desk.run(&format!("run {sweep} --shard 1/1 --out parts")).ok();
    assert_eq!(desk.json("merge parts --no-predict")["points"], swept["points"]);
}

#[test]
fn a_horizon_that_is_set_stays_and_its_share_is_only_a_bound() {
    let finished = Desk::with(SLOW).run("run a.ron --set horizon=10min").ok();
    assert!(unwrapped(&finished.err).contains("lies past the horizon of 10min"));
    assert!(unwrapped(&finished.out).contains("within 60 min ≥ 7"), "{}", finished.out);
}

#[test]
fn the_deadline_of_a_tuning_moves_the_horizon_too() {
    let text = SLOW.replace(r#"deadlines: ["1h"],"#, "");
    let desk = Desk::with(&text);
    let tune = "tune a.ron --set target.adv_interval=[4s,5s] --var target.adv_interval --within 1h --share 0.99";
    let tuned = desk.json(tune);
    assert!(tuned["best"] == "5000ms" && !warnings(&tuned).contains("horizon"));
    let cut = desk.run(&format!("{tune} --set horizon=10min"));
    assert!(cut.code == 1 && cut.err.contains("the horizon is shorter"));

    let scenario = ble_des::Scenario::parse(&text.replace("1_000", "50")).unwrap();
    let hour = ble_des::Duration::from_secs(3_600);
    let tuning = ble_des::Runner::new().tune_interval(&scenario, 0.9, hour).unwrap();
    assert!(tuning.best().unwrap().controller_units() > Some(8_000.0));
    assert!(tuning.to_html().contains("horizon: &quot;1h&quot;"));
}

#[test]
fn a_mean_of_a_few_runs_is_no_headline_and_no_note_is_absurd() {
    let desk = Desk::with(
        r#"(runs: 300, deadlines: ["200ms"], scanners: [(window: "10ms", interval: "1s")], target: (preset: "mesh"))"#,
    );
    for command in ["run", "predict"] {
        let printed = desk.run(&format!("{command} a.ron")).ok().out;
        let rows: Vec<_> = printed.lines().skip_while(|it| !it.starts_with('─')).collect();
        assert!(rows[1].contains("discovered") && rows[3].starts_with("mean latency"), "{printed}");
        assert!(rows[3].contains(" ms)") && printed.contains("A mean in brackets"));
    }
    let printed = unwrapped(&desk.run("run a.ron").out);
    assert!(printed.contains("it cannot test the mean at all"), "{printed}");

    desk.run("run a.ron --no-predict --set deadlines=[] --set scanners.window=[10ms,1s] --set target.messages.events=9 --out out").ok();
    let answer = answer(&desk.read("out/report.html"));
    assert!(!answer.contains("or more") && answer.contains("still not found"), "{answer}");
}

#[test]
fn a_share_just_short_of_nine_tenths_never_reads_as_nine_tenths() {
    // One event, which only the loss can take.
    let desk = Desk::with(
        r#"(deadlines: ["1s"], scanners: [(window: "24h", interval: "24h", loss: 0.1004)],
        target: (adv_interval: "50ms", messages: (events: 1)))"#,
    );
    desk.run("predict a.ron --out out").ok();
    assert_eq!(
        answer(&desk.read("out/report.html")),
        "89.9% are found within 1 s. 10.1% are never found."
    );
}

#[test]
fn a_simulated_hundred_per_cent_is_no_certainty() {
    let desk = Desk::with(BEACON.replace("[\"1s\"]", "[\"1min\"]"));
    let printed = desk.run("run a.ron --set mode=Rda --set interval=100ms --out out").ok().out;
    // 1 − 0.05^(1/2000).
    let bound = "100% of 2,000 runs is no certainty: up to 0.15% could still miss";
    assert!(
        unwrapped(&printed).contains(bound)
            && answer(&desk.read("out/report.html")).contains(bound)
    );
    assert!(!desk.run("run a.ron --set deadlines=[100ms]").ok().out.contains("certainty"));
}

#[test]
fn a_prediction_shows_its_own_error_within_a_hundred_columns() {
    let desk = Desk::with(BEACON.replace("[\"1s\"]", "[\"200ms\"]"));
    let one = "a.ron --set mode=Rda --set interval=100ms";
    let predicted = desk.json(&format!("predict {one}"))["points"][0]["predicted"].clone();
    let errors = [
        ("mean latency", &predicted["tolerance"]),
        ("within", &predicted["within"][0]["share_error"]),
    ];
    for command in ["run", "predict"] {
        let printed = desk.run(&format!("{command} {one}")).ok().out;
        for (row, error) in errors {
            let line = printed.lines().find(|line| line.starts_with(row)).unwrap();
            let shown: f64 =
                line.rsplit_once("± ").unwrap().1.trim_end_matches('%').parse().unwrap();
            assert!((shown / (100.0 * error.as_f64().unwrap()) - 1.0).abs() < 0.05, "{line}");
        }
        let swept = desk.run(&format!("{command} a.ron")).ok().out;
        assert_eq!(swept.matches("± err.").count(), 2, "{swept}");
        assert!(swept.lines().all(|line| line.chars().count() <= 100));
    }
}
