//! `--samples` and `distribution.csv`.

use serde_json::Value;

use crate::outputs::records;
use crate::{BEACON, Desk};

/// The rows of each point are its runs in order, and give its figures.
fn assert_samples_give(desk: &Desk, results: &Value, first_run: u64) {
    let rows = records(&desk.read("s.csv"));
    assert_eq!(rows[0], vec!["mode", "interval", "run", "latency_s"]);
    let mut rows = rows[1..].iter();
    for point in results["points"].as_array().unwrap() {
        let (simulated, mut found) = (&point["simulated"], Vec::new());
        let runs = simulated["runs"].as_u64().unwrap();
        for run in first_run..first_run + runs {
            let row = rows.next().unwrap();
            assert!(point["vars"]["mode"] == row[0] && point["vars"]["interval"] == row[1]);
            assert_eq!(row[2], run.to_string());
            found.extend((!row[3].is_empty()).then(|| row[3].parse::<f64>().unwrap()));
        }
        let mean = found.iter().sum::<f64>() / found.len() as f64;
        assert!((mean / simulated["mean_s"].as_f64().unwrap() - 1.0).abs() < 1e-12);
        assert_eq!(simulated["undiscovered"], (runs - found.len() as u64) as f64 / runs as f64);
        assert!(found.len() < runs as usize);
    }
    assert_eq!(rows.next(), None);
}

#[test]
fn samples_give_the_reported_figures_however_the_runs_were_made() {
    let desk = Desk::with(BEACON.replace("runs: 2_000", "runs: 5_000, horizon: \"200ms\""));
    for (flags, first_run) in [
        ("--out out", 0),
        ("--out out --runs 9000", 0),
        ("--precision 1%", 0),
        ("--shard 2/2 --out parts", 2_500),
        ("--engine event --threads 3", 0),
    ] {
        let results = desk.json(&format!("run a.ron --no-predict --samples s.csv {flags}"));
        assert_samples_give(&desk, &results, first_run);
    }
}

#[test]
fn samples_replace_nothing_else_and_fail_before_the_runs() {
    let desk = Desk::with(BEACON);
    for (flags, cause) in [
        ("a.ron", "is the scenario"),
        ("-", "standard output"),
        ("nowhere/s.csv", "cannot write nowhere/s.csv"),
        (".", "cannot write ."),
        ("out/results.csv --out out", "another name"),
    ] {
        desk.run(&format!("run a.ron --runs 1e12 --samples {flags}")).refused(&[cause]);
    }
    assert_eq!(desk.read("a.ron"), BEACON);
}

#[test]
fn variables_stay_text_and_give_way_to_the_columns() {
    let desk = Desk::with(BEACON.replace("sweep: {", r#"sweep: {"run": ["=a,\"b0"], "#));
    desk.run("run a.ron --runs 1 --no-predict --samples s.csv").ok();
    let rows = records(&desk.read("s.csv"));
    assert_eq!(
        [&rows[0][0], &rows[0][3], &rows[1][0], &rows[1][3]],
        ["vars.run", "run", "'=a,\"b0", "0"]
    );
}

#[test]
fn the_distributions_pass_through_the_reported_medians() {
    let desk = Desk::with(BEACON);
    let results = desk.json("run a.ron --out out");
    let rows = records(&desk.read("out/distribution.csv"));
    assert_eq!(rows[0], vec!["mode", "interval", "source", "t_s", "share"]);
    for point in results["points"].as_array().unwrap() {
        for source in ["simulated", "predicted"] {
            let own = rows.iter().filter(|row| {
                point["vars"]["mode"] == row[0]
                    && point["vars"]["interval"] == row[1]
                    && &row[2] == source
            });
            let curve: Vec<(f64, f64)> =
                own.map(|row| (row[3].parse().unwrap(), row[4].parse().unwrap())).collect();
            assert!(curve.len() > 20 && curve.is_sorted_by(|a, b| a.0 <= b.0 && a.1 <= b.1));
            let median = point[source]["p50_s"].as_f64().unwrap();
            let after = curve.partition_point(|(time, _)| *time < median);
            let ((t0, s0), (t1, s1)) = (curve[after - 1], curve[after]);
            let share = s0 + (s1 - s0) * (median - t0) / (t1 - t0);
            assert!((share - 0.5).abs() < 0.02, "{source}: {share}");
        }
    }
}
