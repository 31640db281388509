//! Writes a trace, and judges it against its own scenario and against a longer window.
//!
//! Another simulator's trace is judged in the same way: pass its `File`.

use ble_des::{Overrides, Runner, Scenario, ScenarioError, TraceFormat};

const SCENARIO: &str = r#"Scenario(
    scanners: [(window: "$window", interval: "100ms")],
    target: (adv_interval: "152.5ms"),
)"#;

fn with_window(window: &str) -> Result<Scenario, ScenarioError> {
    Scenario::read("beacon", SCENARIO.as_bytes(), &Overrides::new().set("window", window))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (runner, mut trace) = (Runner::new(), Vec::new());
    let written =
        runner.trace(&with_window("15ms")?, 0..2_000, TraceFormat::JsonLines, &mut trace)?;
    println!("The trace has {} events of {} runs.", written.events, written.runs);

    for window in ["15ms", "20ms"] {
        let results = runner.compare(&with_window(window)?, trace.as_slice())?;
        for point in results.points() {
            let verdict = point.verdict().ok_or("a trace always gets a verdict")?;
            println!("With a window of {window}, it {verdict}. {}", point.reason().unwrap_or(""));
        }
    }
    Ok(())
}
