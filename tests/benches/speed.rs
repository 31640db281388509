//! Runs a second on one thread, beside the ns-3 peer that `BLE_DES_PEER` names, if it names one.

use std::process::Command;

use ble_des_tests::{median, paper_crowd, point, runs_a_second, scenario};
use ble_scenario::Point;
use ble_sim::{Backend, InstructionSet};

/// The contenders take this many short turns, and each ratio is the median of the turns' ratios.
/// A machine's speed drifts, so only what is measured close together can be compared.
const TURNS: usize = 15;
const TURN_SECONDS: f64 = 0.25;

/// The peer's runs a second, its mean latency and that mean's standard error.
fn peer(study: &str, runs: u64) -> Option<(f64, f64, f64)> {
    let output = Command::new(std::env::var_os("BLE_DES_PEER")?)
        .args([study, &runs.to_string()])
        .output()
        .expect("the peer starts");
    let figures: serde_json::Value =
        serde_json::from_slice(&output.stdout).expect("the peer prints JSON");
    let figure = |key: &str| figures[key].as_f64().expect("the peer prints each figure");
    Some((runs as f64 / figure("cpu_s"), figure("mean_s"), figure("se_s")))
}

fn main() {
    let inventory =
        scenario(include_str!("../../scenarios/field-inventory.ron")).points.swap_remove(0);
    let requests = scenario(include_str!("../ns3/requests.ron")).points.swap_remove(0);
    let studies: [(&str, Point); 5] = [
        ("rda", paper_crowd("Rda")),
        ("dra", paper_crowd("Dra(m: 10)")),
        ("pda", paper_crowd("Pda")),
        ("inventory", inventory),
        ("requests", requests),
    ];
    println!("| study | engine | runs/s | × event | × ns-3 |\n|---|---|---|---|---|");
    for (name, point) in &studies {
        let fast = InstructionSet::available()
            .into_iter()
            .rev()
            .map(|set| (format!("fast, {}", set.name()), Backend::Fast(set)));
        let drives: Vec<_> =
            [("event".to_owned(), Backend::Event)].into_iter().chain(fast).collect();
        let runs = if *name == "pda" { 10 } else { 150 };
        let turn = |_| {
            let ours: Vec<_> = drives
                .iter()
                .map(|(_, backend)| runs_a_second(point, *backend, TURN_SECONDS).0)
                .collect();
            (peer(name, runs).map_or(f64::NAN, |figures| figures.0), ours)
        };
        let turns: Vec<_> = (0..TURNS).map(turn).collect();
        println!("| {name} | ns-3 | {:.0} | | |", median(turns.iter().map(|turn| turn.0)));
        for (place, (engine, _)) in drives.iter().enumerate() {
            let rate = median(turns.iter().map(|(_, ours)| ours[place]));
            let event = median(turns.iter().map(|(_, ours)| ours[place] / ours[0]));
            let peer = median(turns.iter().map(|(theirs, ours)| ours[place] / theirs));
            println!("| {name} | {engine} | {rate:.0} | {event:.1} | {peer:.1} |");
        }
        if let Some((_, theirs, error)) = peer(name, 50 * runs) {
            let ours = runs_a_second(point, drives[1].1, 5.0).1;
            println!("| {name} | means | {theirs:.3} ± {error:.3} s | ours is {ours:.3} s | |");
            assert!(
                (theirs - ours).abs() < 4.0 * error,
                "the peer's mean of {theirs} is not our {ours}"
            );
        }
    }
    halls();
}

/// The paper's crowd, placed and with dead time and a pause, beside the same without them.
fn halls() {
    println!(
        "\n| hall | instructions | × the time of a run | × that of a simulated second |\n|---|---|---|---|"
    );
    let plain = paper_crowd("Rda");
    for (name, dead_time, (lasts, every), path_loss) in [
        ("a connection", "500us", ("2.5ms", "50ms"), ""),
        (
            "Wi-Fi, with fading",
            "3ms",
            ("51.2ms", "102.4ms"),
            "exponent: 2.5, shadowing: 4, fading: 4",
        ),
    ] {
        let hall = point(&format!(
            r#"latency: EventToEvent, path_loss: ({path_loss}), target: (mean_interval: "170ms", distance: "10m"),
            scanners: [(interval: "310ms", window: "10.375ms", dead_time: "{dead_time}", pauses: [(every: "{every}", lasts: "{lasts}")])],
            crowd: [(count: 100, mean_interval: ["100ms", "250ms", "170ms"], radius: "30m")]"#
        ));
        for set in InstructionSet::available().into_iter().rev() {
            let turn =
                |_| [&plain, &hall].map(|it| runs_a_second(it, Backend::Fast(set), TURN_SECONDS));
            let turns: Vec<_> = (0..TURNS).map(turn).collect();
            let run = median(turns.iter().map(|[plain, hall]| plain.0 / hall.0));
            let second =
                median(turns.iter().map(|[plain, hall]| plain.0 * plain.1 / (hall.0 * hall.1)));
            println!("| {name} | {} | {run:.1} | {second:.1} |", set.name());
        }
    }
}
