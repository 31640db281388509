use ble_des::{Aim, Duration, Goal};

use super::*;
use crate::Desk;

const SECOND: Duration = Duration::from_secs(1);

fn lock() -> String {
    let initiator = format!(
        r#"({SCAN}, loss: 0.05, connect: ({SCAN}, delay: "30ms", timeout: "2s", attempts: 3))"#
    );
    room(&initiator, r#"adv_interval: "100ms""#, r#"crowd: [(count: 3, adv_interval: "250ms")],"#)
}

#[test]
fn tuning_picks_what_a_whole_run_would() {
    let sweep = r#"sweep: {"interval": (from: "50ms", to: "550ms", step: "50ms")}, crowd"#;
    let scans_first = lock().replace("crowd", sweep).replace(r#""100ms""#, r#""$interval""#);
    let knows_address = scans_first.replacen(&format!("{SCAN}, "), "", 1);
    for (text, windows) in [(scans_first, "30ms/60ms then 30ms/60ms"), (knows_address, "30ms/60ms")]
    {
        let results = simulate(&text);
        let share = |point: ble_des::Point<'_>| point.simulated().unwrap().within[0].share;
        let winner = results.points().filter(|&point| share(point) >= 0.9).last().unwrap();
        assert!(results.points().any(|point| share(point) < 0.9));

        let goal = Goal::largest("interval", 0.9, SECOND).with_survey();
        let tuning = Runner::new().tune(&scenario(&text), &goal).unwrap();
        let best = tuning.best().unwrap();
        assert_eq!((best.value(), best.share()), (winner.var("interval").unwrap(), share(winner)));
        for said in [tuning.to_string(), tuning.to_html()] {
            assert_says(&said, &["90% are connected within 1 s", "Pairing and service", windows]);
            assert_silent_on(&said, &["found", "discovered"]);
        }
    }
}

#[test]
fn a_field_of_connect_can_be_tuned_and_no_other_aim_can() {
    let desk = Desk::with(lock());
    let tune =
        "tune a.ron --set scanners.0.connect.delay=[0ms,300ms,2s] --var scanners.0.connect.delay";
    assert_eq!(desk.json(&format!("{tune} --within 1s --share 0.7"))["best"], "300ms");

    let swept = lock()
        .replace("crowd", r#"sweep: {"n": [1, 2]}, crowd"#)
        .replace("count: 3", r#"count: "$n""#);
    for aim in [Aim::EventsHeard, Aim::ByScanner, Aim::Found(SECOND), Aim::Gaps(SECOND)] {
        let refusal = Runner::new().tune(&scenario(&swept), &Goal::largest_for("n", 0.5, aim));
        assert_says(&refusal.unwrap_err().to_string(), &["aim at `within`"]);
    }
}

#[test]
fn a_tuning_owns_up_to_an_initiators_burst() {
    let text =
        room(r#"(connect: "ios")"#, r#"adv_interval: "$i""#, r#"sweep: {"i": ["100ms", "2s"]}"#);
    let tuning = Runner::new().tune(&scenario(&text), &Goal::largest("i", 0.9, SECOND)).unwrap();
    assert_says(&tuning.warnings().concat(), &["inside an initiator's `burst`"]);
}

#[test]
fn a_tuning_after_a_scan_asks_for_more_than_one_delay() {
    let desk = Desk::with(lock());
    let warns = |flags: &str| {
        let tune = "tune a.ron --set target.adv_interval=[50ms,70ms] --var target.adv_interval";
        let tuning = desk.json(&format!("{tune} --runs 50 --within 2s --share 0.5 {flags}"));
        crate::warnings(&tuning).contains("only one was tried")
    };
    assert!(warns("--seed 1"));
    assert!(!warns("--set scanners.0.connect.delay=[10ms,40ms]"));
    assert!(!warns("--set scanners.0.connect.window=60ms"));
}

#[test]
fn each_field_of_connect_can_be_swept_and_names_its_axis() {
    let desk = Desk::with(lock().replace(
        "attempts: 3",
        r#"attempts: 3, burst: (window: "10ms", interval: "20ms", lasts: "50ms")"#,
    ));
    for (field, values, axis) in [
        ("window", "10ms,60ms", "initiator's window"),
        ("interval", "30ms,200ms", "initiator's interval"),
        ("conn_interval", "15ms,100ms", "connection interval"),
        ("delay", "0ms,200ms", "host's delay"),
        ("timeout", "100ms,5s", "time-out"),
        ("retry_after", "0ms,500ms", "wait before a retry"),
        ("attempts", "1,5", "attempts allowed"),
        ("burst.lasts", "10ms,1s", "length of the initiator's burst"),
    ] {
        let flags = format!("--runs 200 --no-predict --set scanners.0.connect.{field}=[{values}]");
        let points = desk.json(&format!("run a.ron {flags} --out {field}"))["points"].take();
        assert_ne!(points[0]["simulated"]["mean_s"], points[1]["simulated"]["mean_s"], "{field}");
        for plot in ["latency", "time-to-connect"] {
            assert_says(&desk.read(&format!("{field}/{plot}.svg")).replace("&apos;", "'"), &[axis]);
        }
    }
}

#[test]
fn shards_and_saved_work_give_the_figures_of_one_run() {
    let initiator = format!("(loss: 0.2, connect: ({EAGER}))");
    let desk = Desk::with(room(&initiator, r#"adv_interval: "100ms""#, ""));
    let run = "run a.ron --set scanners.0.connect.attempts=[1,3]";
    let whole = desk.json(run)["points"].take();
    assert!(whole[0]["simulated"]["connection"]["gave_up"].as_f64() > Some(0.0));
    for index in 1..=3 {
        desk.run(&format!("{run} --shard {index}/3 --out parts")).ok();
    }
    assert_eq!(desk.json("merge parts")["points"], whole);

    desk.run(&format!("{run} --runs 150 --out saved")).ok();
    let resumed = desk.json(&format!("{run} --out saved"));
    assert_eq!((&resumed["meta"]["reused_runs"], &resumed["points"]), (&300.into(), &whole));
    assert_eq!(desk.json("run saved/resolved.ron")["points"], whole);
    let changed = desk.json(&format!("{run} --set scanners.0.connect.retry_after=1ms --out saved"));
    assert_eq!(changed["meta"]["reused_runs"], 0);
}

#[test]
fn a_sweep_of_intervals_shades_the_resonances_of_the_initiator() {
    let scanners = format!(r#"(connect: (window: "30ms", interval: "300ms")), ({EAGER})"#);
    let text = room(&scanners, r#"adv_interval: "130ms""#, "").replace("runs: 400", "runs: 10");
    let runner = Runner::new().options(Options::default().without_prediction());
    let sweep = runner.sweep_interval(&scenario(&text)).unwrap().last().unwrap().unwrap();
    assert_says(&sweep.plots(ble_des::Titles::Shown)[0].svg, &["resonances", "time to connect"]);
}
