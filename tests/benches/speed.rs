//! Runs a second on one thread, beside the ns-3 peer that `BLE_DES_PEER` names, if it names one.

use std::process::Command;

use ble_des_tests::{median, paper_crowd, runs_a_second, scenario};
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
    let studies: [(&str, Point); 4] = [
        ("rda", paper_crowd("Rda")),
        ("dra", paper_crowd("Dra(m: 10)")),
        ("pda", paper_crowd("Pda")),
        ("inventory", inventory),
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
        if let Some((_, theirs, error)) = peer(name, 5 * runs) {
            let ours = runs_a_second(point, drives[1].1, TURN_SECONDS).1;
            assert!(
                (theirs - ours).abs() < 4.0 * error,
                "the peer's mean of {theirs} is not our {ours}"
            );
        }
    }
}
