//! How long predictions take, and whether their errors lie within their tolerance.

use std::num::NonZeroUsize;
use std::time::Instant;

use ble_analytic::{Resolution, lone_mean_on_grid, predict};
use ble_des_tests::{peak_megabytes, point, random, scenario};
use ble_sim::Stop;
use ble_study::{Amount, Plan};

const SETTINGS: u64 = 200;
/// 40.96 s in controller units.
const LONGEST_SCAN: u64 = 65_536;
const PHONES: [&str; 6] = [
    "android-13-low-power",
    "android-13-balanced",
    "android-13-screen-off",
    "android-9-low-power",
    "apple-background",
    "apple-foreground",
];
/// Each has 201 points: the first is a tenth of the sweep from 20 to 1,270 ms.
const SWEEPS: [(&str, &str); 3] = [
    (r#"from: "600ms", to: "725ms", step: "0.625ms""#, "mode: Rda"),
    (r#"from: "100ms", to: "10s", step: "49.375ms""#, "mode: Dra(m: 5)"),
    (r#"from: "20ms", to: "1145ms", step: "5.625ms""#, "scan_response: 31"),
];

/// Whole studies on one thread, so that the search for a better interval at a resonance counts.
fn sweeps() {
    let stop = Stop::default();
    let plan =
        Plan { amount: Amount::Nothing, threads: Some(NonZeroUsize::MIN), ..Plan::new(&stop) };
    for (range, target) in SWEEPS {
        println!("A sweep of the interval, {range}, {target}");
        for phone in PHONES {
            let sweep = scenario(&format!(
                r#"(sweep: {{"interval": ({range})}}, scanners: [(preset: "{phone}")],
                target: (adv_interval: "$interval", {target}))"#
            ));
            let study = ble_study::run(&sweep, &plan).expect("it is covered");
            let each = study.wall.as_secs_f64() * 1e3 / study.points.len() as f64;
            println!("  {phone}: {each:.1} ms a point");
        }
    }
}

fn main() {
    let paper = scenario(include_str!("../../scenarios/paper-interval.ron"));
    let began = Instant::now();
    let exact = paper
        .points
        .iter()
        .filter(|point| predict(&point.setup, &[]).expect("it is covered").exact)
        .count();
    let each = began.elapsed().as_secs_f64() * 1e3 / paper.points.len() as f64;
    println!(
        "The paper's first study: {each:.0} ms a point, {exact} of {} exact",
        paper.points.len()
    );

    let (mut times, mut tolerance, mut checked, mut closest) = (Vec::new(), 0.0_f64, 0, 0.0_f64);
    let mut furthest = 0.0_f64;
    for fields in (0..SETTINGS).map(|case| random::lone(case, LONGEST_SCAN)) {
        let (setup, began) = (point(&fields).setup, Instant::now());
        let predicted = predict(&setup, &[]).unwrap_or_else(|cause| panic!("{cause} {fields}"));
        times.push((began.elapsed().as_secs_f64(), fields));
        tolerance = tolerance.max(predicted.tolerance);
        let on_grid = |resolution| lone_mean_on_grid(&setup, resolution);
        if let (true, Some(mean @ 1e-9..), Ok((truth, _)), Ok((coarse, error))) = (
            predicted.exact,
            predicted.mean_s,
            on_grid(Resolution::Own),
            on_grid(Resolution::Coarse),
        ) {
            checked += 1;
            closest = closest.max((coarse / truth - 1.0).abs() / error);
            furthest = furthest.max((mean / truth - 1.0).abs());
        }
    }
    times.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (median, (slowest, which)) = (times[times.len() / 2].0, &times[times.len() - 1]);
    println!(
        "{SETTINGS} random legal settings: median {:.0} ms, slowest {slowest:.2} s, largest tolerance {tolerance:.1e}",
        median * 1e3
    );
    println!("  the slowest: {which}");
    println!(
        "  on the {checked} that the exact solver takes, a coarse grid errs by at most {closest:.2} of its tolerance"
    );
    println!("  and the exact mean differs from a solution cell by cell by at most {furthest:.1e}");
    println!("  peak memory: {:.0} MB", peak_megabytes().unwrap_or(f64::NAN));
    sweeps();
}
