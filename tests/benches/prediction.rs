//! How long predictions take, and whether their errors lie within their tolerance.

use std::time::Instant;

use ble_analytic::{Resolution, lone_mean_on_grid, predict};
use ble_des_tests::{peak_megabytes, point, random, scenario};

const SETTINGS: u64 = 200;
/// 40.96 s in controller units.
const LONGEST_SCAN: u64 = 65_536;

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
    for fields in (0..SETTINGS).map(|case| random::lone(case, LONGEST_SCAN)) {
        let (setup, began) = (point(&fields).setup, Instant::now());
        let predicted = predict(&setup, &[]).unwrap_or_else(|cause| panic!("{cause} {fields}"));
        times.push((began.elapsed().as_secs_f64(), fields));
        tolerance = tolerance.max(predicted.tolerance);
        if let (true, Some(truth @ 1e-9..), Ok((coarse, error))) =
            (predicted.exact, predicted.mean_s, lone_mean_on_grid(&setup, Resolution::Coarse))
        {
            checked += 1;
            closest = closest.max((coarse / truth - 1.0).abs() / error);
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
    println!("  peak memory: {:.0} MB", peak_megabytes().unwrap_or(f64::NAN));
}
