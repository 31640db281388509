//! The general model against simulations: its errors by kind of room, its verdicts and its time.
//!
//! A file's path, as an argument, gives the rooms instead: one scenario a line. `BLE_DES_ROOMS`
//! keeps only the sets whose name has that text in it.

use std::collections::BTreeMap;
use std::time::Instant;

use ble_analytic::{Prediction, predict};
use ble_des_tests::{
    edge_rooms, given_rooms, median, peak_megabytes, rooms, scenario, simulate_for,
};
use ble_gap::params::{Address, ScanKind, Scanner};
use ble_scenario::Point;
use ble_sim::Tally;
use ble_study::judge;
use ble_study::results::Verdict;

const USUAL: std::ops::Range<u64> = 20_000..20_100;
const ANY: std::ops::Range<u64> = 20_000..20_300;
const EDGE: std::ops::Range<u64> = 70_000..71_000;
const STARTING: std::ops::Range<u64> = 80_000..80_300;
const NODES: std::ops::Range<u64> = 90_000..90_300;
const CONNECTING: std::ops::Range<u64> = 100_000..100_200;
const CONNECTING_EDGE: std::ops::Range<u64> = 110_000..110_300;
/// A simulation that is noisier than this says little about an error.
const NOISY: f64 = 0.01;
const MANY_REQUESTS: u128 = 1_000;

/// The mean's relative error and the simulation's own, over the runs within the horizon.
fn error(point: &Point, predicted: &Prediction, tally: &Tally) -> Option<(f64, f64)> {
    let mean = |until| Some(predicted.distribution.as_ref()?.moments_within(until)?.0);
    let kept = predicted.mean_s? * mean(point.setup.horizon.as_secs_f64())? / mean(f64::MAX)?;
    Some(((kept / tally.mean()? - 1.0).abs(), tally.standard_error()? / tally.mean()?))
}

/// How many runs were discovered, or how many pairs by the last deadline.
fn discoveries(point: &Point, tally: &Tally) -> u128 {
    let pairs = tally.pooled().and_then(|it| it.found_within.last());
    pairs.filter(|_| point.setup.measures_pairs()).map_or(tally.discovered().into(), |it| it.hits)
}

fn kind(point: &Point, predicted: &Prediction) -> &'static str {
    let setup = &point.setup;
    let askers = if setup.has_exchanges() { setup.scanners.len() } else { 0 };
    let is_active_bystander = |it: &Scanner| it.connect.is_none() && it.kind == ScanKind::Active;
    let knows_address = |it: &Scanner| it.connect.is_some_and(|it| it.address == Address::Known);
    match (askers, setup.target.scan_response) {
        _ if setup.initiators().count() > 1 => "Several initiators",
        _ if setup.connects() && setup.scanners.iter().any(is_active_bystander) => {
            "One initiator, beside an active scanner"
        }
        _ if setup.initiators().any(knows_address) => "One initiator that knows the address",
        _ if setup.connects() => "One initiator that scans first",
        _ if setup.has_nodes() => "A target among nodes",
        _ if setup.neighbours() > 0 && setup.sought().count() > 1 => "Inventories",
        _ if setup.has_extended() => "Extended advertising",
        _ if setup.is_placed() => "Placed devices",
        (2.., Some(_)) => "A scannable target, several scanners",
        (1, Some(_)) => "A scannable target, one scanner",
        (1.., None) => "Only the crowd is scannable",
        _ if predicted.method.starts_with("Markov") => "Markov chain",
        _ if setup.scanners.len() > 1 => "Passive, several scanners",
        _ => "Passive, one scanner",
    }
}

/// The error in the share of the connection requests that fail, if the simulation tells it well.
fn request_error(predicted: &Prediction, tally: &Tally) -> Option<f64> {
    let seen = tally.pooled()?.failed_requests()?;
    let error = (predicted.connection?.requests_failed? - seen.share()).abs();
    (seen.trials >= MANY_REQUESTS && seen.error(tally.runs())? < NOISY).then_some(error)
}

fn survey(name: &str, texts: &[String], seconds: f64) {
    let (mut kinds, mut times) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
    let (mut predictions, mut means, mut differing, mut outside) = (0, 0, 0, 0);
    let (mut catchable, mut caught) = (0, 0);
    let mut request_errors = Vec::new();
    for text in texts {
        let point = &scenario(text).points[0];
        let began = Instant::now();
        let predicted = predict(&point.setup, &point.deadlines);
        times.push(began.elapsed().as_secs_f64());
        let Ok(predicted) = predicted else { continue };
        let tally = simulate_for(point, seconds);
        predictions += 1;
        request_errors.extend(request_error(&predicted, &tally));
        means += usize::from(predicted.mean_s.is_some());
        if let (Verdict::Differs, Some(reason)) = judge(&tally, &point.setup, &predicted) {
            differing += 1;
            println!("differs: {reason} {text}");
        }
        if let Some((error, noise)) = error(point, &predicted, &tally) {
            if error > predicted.tolerance + 3.0 * noise {
                outside += 1;
                println!(
                    "outside: {error:.4} against {:.4} ± {noise:.4} {text}",
                    predicted.tolerance
                );
            }
            for kind in [kind(point, &predicted), "all"].into_iter().filter(|_| noise < NOISY) {
                kinds.entry(kind).or_default().push([error, predicted.tolerance]);
            }
        }
        let mut cut = point.setup.clone();
        for scanner in &mut cut.scanners {
            scanner.window = scanner.window * 3 / 4;
            scanner.burst.iter_mut().for_each(|burst| burst.window = burst.window * 3 / 4);
            for connect in scanner.connect.iter_mut() {
                connect.window = connect.window * 3 / 4;
                connect.burst.iter_mut().for_each(|burst| burst.window = burst.window * 3 / 4);
            }
        }
        if let (Ok(wrong), 1_000.., 100..) =
            (predict(&cut, &point.deadlines), tally.runs(), discoveries(point, &tally))
        {
            catchable += 1;
            caught += usize::from(judge(&tally, &point.setup, &wrong).0 == Verdict::Differs);
        }
    }
    println!(
        "\n{} {name}: {predictions} have a prediction, {means} with a mean; {differing} differ; {outside} means lie outside their tolerance and 3 standard errors",
        texts.len()
    );
    println!(
        "Windows cut by a quarter are caught in {caught} of the {catchable} with 1,000 runs and 100 found"
    );
    if let Some(worst) = request_errors.iter().copied().reduce(f64::max) {
        println!(
            "In {} of them, `requests_failed` is off by {:.2} points in the median, and {:.1} at most",
            request_errors.len(),
            100.0 * median(request_errors.iter().copied()),
            100.0 * worst
        );
    }
    let slowest = times.iter().copied().fold(0.0, f64::max);
    println!(
        "A prediction takes {:.2} s in the median, and {slowest:.1} s at most\n",
        median(times.into_iter())
    );
    println!(
        "| kind | rooms | error: median | worst | tolerance: median | largest |\n|---|---|---|---|---|---|"
    );
    for (kind, rows) in kinds {
        let cells = [0, 1].map(|column| {
            let each = || rows.iter().map(|row| 100.0 * row[column]);
            format!("{:.2}% | {:.1}%", median(each()), each().fold(0.0, f64::max))
        });
        println!("| {kind} | {} | {} |", rows.len(), cells.join(" | "));
    }
}

/// Crowds of every size, under short and long windows.
fn inventories() -> Vec<String> {
    let mut all = Vec::new();
    for (window, interval) in [10, 50, 100].into_iter().flat_map(|it| [(it, 250), (it, 1_000)]) {
        all.extend([5, 20, 40, 60, 100, 200].map(|count| {
            format!(
                r#"Scenario(until: All, scanners: [(window: "{window}ms", interval: "100ms")], target: (adv_interval: "{interval}ms"), crowd: [(count: {count}, adv_interval: "{interval}ms")])"#
            )
        }));
    }
    all
}

fn main() {
    if let Some(given) = given_rooms() {
        return survey("rooms of the file", &given, 3.0);
    }
    let wanted = std::env::var("BLE_DES_ROOMS").unwrap_or_default();
    let survey = |name: &str, texts: &[String], seconds| {
        if name.contains(&wanted) {
            survey(name, texts, seconds);
        }
    };
    let whole = |fields| format!("Scenario({fields})");
    survey("usual rooms", &Vec::from_iter(USUAL.map(rooms::usual).map(whole)), 3.0);
    survey("rooms with any field", &Vec::from_iter(ANY.map(rooms::any).map(whole)), 1.0);
    survey("rooms with edge values", &Vec::from_iter(EDGE.map(edge_rooms::edge).map(whole)), 0.5);
    let starting = Vec::from_iter(STARTING.map(edge_rooms::with_starts).map(whole));
    survey("rooms with starts and cycles", &starting, 0.5);
    survey("rooms with nodes", &Vec::from_iter(NODES.map(edge_rooms::with_nodes).map(whole)), 0.5);
    let connecting = Vec::from_iter(CONNECTING.map(rooms::connecting).map(whole));
    survey("usual rooms with `connect`", &connecting, 1.0);
    let edges = Vec::from_iter(CONNECTING_EDGE.map(edge_rooms::with_connect).map(whole));
    survey("rooms with `connect` and edge values", &edges, 0.5);
    survey("inventories", &inventories(), 3.0);
    println!("\nPeak memory: {:.0} MB", peak_megabytes().unwrap_or(f64::NAN));
}
