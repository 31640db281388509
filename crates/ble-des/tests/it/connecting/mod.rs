//! What follows from runs that end with a connection: the answer, advice, tuning and long studies.

mod advice;
mod answer;
mod studies;

use ble_des::{Options, Results, Runner, Scenario};
use serde_json::Value;

/// Listens all the time, and knows the address.
const EAGER: &str = r#"window: "60ms", interval: "60ms""#;
const GATEWAY: &str = r#"(window: "100ms", interval: "100ms", active: true, back_off: false)"#;
const SCAN: &str = r#"window: "30ms", interval: "60ms""#;

/// The text of a scenario with 400 runs.
fn room(scanners: &str, target: &str, more: &str) -> String {
    format!(
        r#"(until: Connected, runs: 400, horizon: "60s", deadlines: ["1s"],
        scanners: [{scanners}], target: ({target}), {more})"#
    )
}

#[track_caller]
fn scenario(text: &str) -> Scenario {
    Scenario::parse(text).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn simulate(text: &str) -> Results {
    Runner::new().options(Options::default().without_prediction()).run(&scenario(text)).unwrap()
}

fn first_point(results: &Results) -> Value {
    serde_json::from_str::<Value>(&results.to_json()).unwrap()["points"][0].take()
}

/// A figure of the first point's runs, by its path.
#[track_caller]
fn figure(results: &Results, path: &str) -> f64 {
    first_point(results)["simulated"].pointer(path).and_then(Value::as_f64).unwrap()
}

/// The warnings of the first point.
fn warnings(results: &Results) -> String {
    crate::warnings(&first_point(results))
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    let text = crate::unwrapped(text);
    phrases.iter().for_each(|phrase| assert!(text.contains(phrase), "{phrase:?} in:\n{text}"));
}

#[track_caller]
fn assert_silent_on(text: &str, phrases: &[&str]) {
    let text = crate::unwrapped(text);
    phrases.iter().for_each(|phrase| assert!(!text.contains(phrase), "{phrase:?} in:\n{text}"));
}
