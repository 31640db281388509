//! The `event` engine beside that of the release that `BLE_DES_RELEASED` names, which had no nodes;
//! and what a packet costs among nodes. All on one thread.

use std::num::NonZeroUsize;
use std::process::Command;
use std::time::Instant;

use ble_des::{
    Advert, EngineChoice, Handled, Node, Options, Protocol, Protocols, Report, Scenario,
};
use ble_des_tests::median;

/// The contenders take this many short turns, and each ratio is the median of the turns' ratios.
const TURNS: usize = 15;
const RUNS_A_TURN: u64 = 200;

/// Nodes advertise at this mean interval, with three PDUs an event, for this long.
const MEAN_INTERVAL_S: f64 = 1.005;
const PDUS_AN_EVENT: f64 = 3.0;
const HORIZON_S: f64 = 10.0;

/// Starts both roles, and counts its reports.
struct Counting;

impl Protocol for Counting {
    fn start(&mut self, node: &mut Node<'_>) -> Handled {
        node.advertise(Advert::steady())?;
        Ok(node.scan()?)
    }

    fn report(&mut self, node: &mut Node<'_>, _: Report<'_>) -> Handled {
        Ok(node.add("reports", 1.0)?)
    }
}

/// How long a scenario's runs take, and their mean latency.
fn timed(scenario: &Scenario) -> (f64, Option<f64>) {
    let options = Options::default().engine(EngineChoice::Event).threads(NonZeroUsize::MIN);
    let began = Instant::now();
    let results = scenario.run_with(&options.without_prediction()).expect("the runs can be made");
    let mean = results.points().next().and_then(|point| point.simulated()?.mean_s);
    (began.elapsed().as_secs_f64(), mean)
}

/// The same for the released command, as it times itself.
fn released(program: &std::ffi::OsStr, file: &std::path::Path) -> (f64, Option<f64>) {
    let flags = ["--engine", "event", "--threads", "1", "--no-predict", "--format", "json"];
    let output = Command::new(program).arg("run").arg(file).args(flags).output();
    let output = output.expect("the released command starts");
    let json: serde_json::Value = serde_json::from_slice(&output.stdout).expect("it prints JSON");
    let seconds = json["meta"]["wall_s"].as_f64().expect("it gives its time");
    (seconds, json["points"][0]["simulated"]["mean_s"].as_f64())
}

fn beside_the_release(program: &std::ffi::OsStr) {
    println!(
        "| the paper's crowd | runs/s | the release's | × the release's speed |\n|---|---|---|---|"
    );
    let folder = tempfile::tempdir().expect("there is a place for a file");
    let file = folder.path().join("crowd.ron");
    for mode in ["Rda", "Dra(m: 10)"] {
        let text = format!(
            r#"(runs: {RUNS_A_TURN}, latency: EventToEvent, scanners: [(interval: "310ms", window: "10.375ms")],
            target: (mode: {mode}, mean_interval: "170ms"),
            crowd: [(count: 100, mode: {mode}, mean_interval: ["100ms", "250ms", "170ms"])])"#
        );
        std::fs::write(&file, &text).expect("the file can be written");
        let scenario = Scenario::parse(&text).expect("the scenario is valid");
        let turn = |_| {
            let (ours, our_mean) = timed(&scenario);
            let (theirs, their_mean) = released(program, &file);
            assert_eq!(our_mean, their_mean, "the two make the same runs");
            (ours, theirs)
        };
        let turns: Vec<_> = (0..TURNS).map(turn).collect();
        let ours = median(turns.iter().map(|(ours, _)| RUNS_A_TURN as f64 / ours));
        let theirs = median(turns.iter().map(|(_, theirs)| RUNS_A_TURN as f64 / theirs));
        let ratio = median(turns.iter().map(|(ours, theirs)| theirs / ours));
        println!("| {mode} | {ours:.0} | {theirs:.0} | {ratio:.2} |");
    }
}

fn among_nodes() {
    println!(
        "\n| nodes | ns a packet, steady | with a protocol in Rust | × steady |\n|---|---|---|---|"
    );
    let protocols = Protocols::new().with("counting", || Counting);
    for (count, runs) in [(30, 400), (1_000, 1)] {
        let packets = f64::from(count * runs) * PDUS_AN_EVENT * HORIZON_S / MEAN_INTERVAL_S;
        let scenarios = ["None", r#"Custom("counting")"#].map(|protocol| {
            let text = format!(
                r#"(runs: {runs}, until: Horizon, horizon: "{HORIZON_S}s", nodes: [(count: {count}, protocol: {protocol},
                advertiser: (adv_interval: "1s"), scanner: (window: "100ms", interval: "1s"))])"#
            );
            protocols.parse(&text).expect("the scenario is valid")
        });
        let turn = |_| scenarios.each_ref().map(|it| timed(it).0 * 1e9 / packets);
        let turns: Vec<_> = (0..TURNS).map(turn).collect();
        let steady = median(turns.iter().map(|[steady, _]| *steady));
        let hosted = median(turns.iter().map(|[_, hosted]| *hosted));
        let ratio = median(turns.iter().map(|[steady, hosted]| hosted / steady));
        println!("| {count} | {steady:.0} | {hosted:.0} | {ratio:.2} |");
    }
}

fn main() {
    if let Some(program) = std::env::var_os("BLE_DES_RELEASED") {
        beside_the_release(&program);
    }
    among_nodes();
}
