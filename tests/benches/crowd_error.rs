//! The error of the crowd model and of the paper's formula, against simulation.

use std::collections::BTreeMap;

use ble_des_tests::{point, random, result};
use ble_study::results::Verdict;

const CROWDS: u64 = 160;
const RUNS: u64 = 100_000;

fn main() {
    let (mut errors, mut declined, mut differing) = (BTreeMap::<_, Vec<_>>::new(), 0, 0);
    for fields in (0..CROWDS).map(random::crowd) {
        if ble_analytic::predict(&point(&fields).setup, &[]).is_err() {
            declined += 1;
            continue;
        }
        let result = result(&format!("runs: {RUNS}, {fields}"));
        if result.verdict == Some(Verdict::Differs) {
            differing += 1;
            println!("differs: {} {fields}", result.reason.unwrap_or_default());
        }
        let (predicted, truth) = (
            result.predicted.expect("it was predicted"),
            result.simulated.and_then(|it| it.mean_s).unwrap_or(0.0),
        );
        let error = |mean: Option<f64>| 100.0 * (mean.unwrap_or(f64::NAN) / truth - 1.0).abs();
        let mode = result.point.setup.target.mode.to_string()[..3].to_uppercase();
        for key in [mode, "all".to_owned()] {
            errors.entry(key).or_default().push((
                error(predicted.mean_s),
                error(predicted.closed_form_mean_s),
                fields.clone(),
            ));
        }
    }
    println!(
        "{CROWDS} crowds of {RUNS} runs: {declined} have no prediction, and {differing} differ\n"
    );
    println!(
        "| target | crowds | model: median | worst | formula: median | worst |\n|---|---|---|---|---|---|"
    );
    for (mode, rows) in &mut errors {
        let mut cells = String::new();
        for formula in [true, false] {
            let error = |row: &(f64, f64, String)| if formula { row.1 } else { row.0 };
            rows.sort_by(|a, b| error(a).total_cmp(&error(b)));
            cells = format!(
                " {:.2}% | {:.1}% |{cells}",
                error(&rows[rows.len() / 2]),
                error(&rows[rows.len() - 1])
            );
        }
        println!("| {mode} | {} |{cells}", rows.len());
    }
    println!("\nThe model's worst: {}", errors["all"].last().expect("there are crowds").2);
}
