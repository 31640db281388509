//! Runs a second on one thread, beside the ns-3 peer that `BLE_DES_PEER` names, if it names one.

use std::process::Command;

use ble_des_tests::{paper_crowd, runs_a_second, scenario};
use ble_scenario::Point;
use ble_sim::{Drive, InstructionSet};

/// Each contender takes this many turns of a second, and its best counts: a busy machine only
/// ever slows one down.
const TURNS: usize = 3;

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
    println!("| study | engine | runs/s | × event | × ns-3 | mean, s |\n|---|---|---|---|---|---|");
    for (name, point) in &studies {
        let fast = InstructionSet::available()
            .into_iter()
            .map(|set| (format!("fast, {}", set.name()), Drive::Fast(set)));
        let drives: Vec<_> = [("event".to_owned(), Drive::Event)].into_iter().chain(fast).collect();
        let (mut best, mut theirs) = (vec![(0.0_f64, 0.0); drives.len()], None::<(f64, f64, f64)>);
        for _ in 0..TURNS {
            theirs = peer(name, if *name == "pda" { 100 } else { 1_000 })
                .into_iter()
                .chain(theirs)
                .max_by(|a, b| a.0.total_cmp(&b.0));
            for ((_, drive), best) in drives.iter().zip(&mut best) {
                let turn = runs_a_second(point, *drive, 1.0);
                *best = if turn.0 > best.0 { turn } else { *best };
            }
        }
        if let Some((rate, mean, error)) = theirs {
            println!("| {name} | ns-3 | {rate:.0} | | 1 | {mean:.3} ± {error:.3} |");
            let ours = best[best.len() - 1].1;
            assert!(
                (mean - ours).abs() < 4.0 * error,
                "the peer's mean of {mean} is not our {ours}"
            );
        }
        for ((engine, _), (rate, mean)) in drives.iter().zip(&best) {
            let against = theirs.map_or(String::new(), |theirs| format!("{:.1}", rate / theirs.0));
            println!(
                "| {name} | {engine} | {rate:.0} | {:.1} | {against} | {mean:.3} |",
                rate / best[0].0
            );
        }
    }
}
