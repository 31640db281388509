//! The site model against simulations: its errors, its verdicts and its time.
//!
//! A file's path, as an argument, gives the sites instead: one scenario a line. `BLE_DES_ROOMS`
//! keeps only the sets whose name has that text in it.

use std::time::Instant;

use ble_analytic::predict;
use ble_des_tests::maps::map_error;
use ble_des_tests::{given_rooms, median, peak_megabytes, rooms, scenario, simulate_for};
use ble_sim::Engine;
use ble_study::judge;
use ble_study::results::Verdict;

const SITES: std::ops::Range<u64> = 120_000..120_100;
const MOST_TAGS: u64 = 3_000;
/// A simulated share that is noisier than this says little about an error.
const NOISY: f64 = 0.001;
/// Nor does a map whose cells are noisier than this.
const NOISY_CELLS: f64 = 0.03;

fn spread(name: &str, values: &[f64], unit: &str) {
    if values.is_empty() {
        return;
    }
    let most = values.iter().copied().fold(0.0, f64::max);
    let median = median(values.iter().copied());
    println!("{name}, of {}: {median:.3} {unit} in the median, {most:.3} at most", values.len());
}

fn survey(name: &str, texts: &[String], seconds: f64) {
    let [mut times, mut errors, mut admitted, mut cells, mut means] = [const { Vec::new() }; 5];
    let [mut predictions, mut differing, mut outside] = [0; 3];
    for (case, text) in texts.iter().enumerate() {
        let point = &scenario(text).points[0];
        let began = Instant::now();
        let predicted = predict(&point.setup, &point.deadlines);
        let time = began.elapsed().as_secs_f64();
        times.push(time);
        let Ok(predicted) = predicted.inspect_err(|cause| println!("{case}: {cause}")) else {
            continue;
        };
        predictions += 1;
        let began = Instant::now();
        let tally = simulate_for(point, seconds);
        let run_s = began.elapsed().as_secs_f64() / tally.runs() as f64;
        let seen = tally.summary(Engine::Fast, &point.deadlines, &point.setup);
        print!("{case}: {time:.2} s, {} runs of {run_s:.4} s", seen.runs);
        for (expected, seen) in predicted.found.iter().zip(seen.found.iter().flatten()) {
            let noise = seen.share_se.unwrap_or(1.0);
            let error = (expected.all.share - seen.share).abs();
            print!(
                "; missed {:.3e} ± {:.1e} against {:.3e} ± {noise:.1e}",
                expected.all.rest(),
                expected.all.error,
                1.0 - seen.share
            );
            admitted.push(100.0 * expected.all.error);
            errors.extend((noise < NOISY).then_some(100.0 * error));
            if noise > 0.0 && error > expected.all.error + 3.0 * noise {
                outside += 1;
                print!(" (outside)");
            }
        }
        if let Some((expected, map)) = predicted.map.as_ref().zip(seen.map.as_ref()) {
            let error = map_error(expected, map, seen.runs);
            cells.extend((error.noise < NOISY_CELLS).then_some(100.0 * error.typical));
            print!("; map ± {:.4}: {error:.4?}", expected.found[0].share_error);
        }
        // A predicted mean assumes no horizon.
        let whole_mean = seen.mean_s.filter(|_| seen.undiscovered == 0.0);
        if let Some((expected, mean)) = predicted.mean_s.zip(whole_mean) {
            means.push(100.0 * (expected / mean - 1.0).abs());
            print!("; mean {expected:.4} ± {:.1}% against {mean:.4}", 100.0 * predicted.tolerance);
        }
        println!("; {}", predicted.method);
        if let (Verdict::Differs, Some(reason)) = judge(&tally, &point.setup, &predicted) {
            differing += 1;
            println!("differs: {reason} {text}");
        }
    }
    println!(
        "\n{} {name}: {predictions} have a prediction; {differing} differ; {outside} shares lie outside their error and 3 standard errors",
        texts.len()
    );
    spread("The error of a share found", &errors, "points");
    spread("The error that it admits to", &admitted, "points");
    spread("The typical error of a map's cells", &cells, "points");
    spread("The error of a mean", &means, "%");
    spread("The time of a prediction", &times, "s");
}

/// The warehouse of `scenarios/` at the same density, or with more gateways on it.
fn warehouses() -> Vec<String> {
    let sizes = [
        (60, 40, (3, 2), 2_000),
        (60, 40, (10, 6), 2_000),
        (200, 200, (10, 10), 30_000),
        (440, 275, (40, 25), 100_000),
    ];
    let each = sizes.into_iter().flat_map(|(width, depth, grid, tags)| {
        let area = format!(r#"area: ("{width}m", "{depth}m")"#);
        [6, 60].map(|deadline| format!(
            r#"Scenario(until: All, horizon: "{deadline}s", deadlines: ["{deadline}s"], path_loss: (exponent: 3.2, shadowing: 8, fading: 4), scanners: [(window: "100ms", interval: "100ms", loss: 0.05, position: ("0m", "0m", "6m"), {area}, grid: {grid:?})], crowd: [(count: {tags}, adv_interval: "5s", tx_power: -8, {area})])"#
        ))
    });
    each.collect()
}

fn main() {
    if let Some(given) = given_rooms() {
        return survey("sites of the file", &given, 3.0);
    }
    let wanted = std::env::var("BLE_DES_ROOMS").unwrap_or_default();
    let random = |room: fn(u64, u64) -> String| {
        Vec::from_iter(SITES.map(|case| format!("Scenario({})", room(case, MOST_TAGS))))
    };
    let sets = [
        ("warehouses", warehouses(), 5.0),
        ("inventories", random(rooms::site), 2.0),
        ("targets", random(rooms::target_in_site), 1.0),
    ];
    for (name, texts, seconds) in sets.iter().filter(|(name, ..)| name.contains(&wanted)) {
        survey(name, texts, *seconds);
    }
    println!("\nPeak memory: {:.0} MB", peak_megabytes().unwrap_or(f64::NAN));
}
