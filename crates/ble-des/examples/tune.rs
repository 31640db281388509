//! Finds the longest interval at which two phones both find a tag in time, for three deadlines.

use ble_des::{Duration, Goal, Runner, Scenario};

const SCENARIO: &str = r#"Scenario(
    runs: 20_000,
    sweep: {
        "phone": ["android-13-balanced", "apple-background"],
        "interval": (from: "20ms", to: "1s", step: "5ms"),
    },
    scanners: [(preset: "$phone")],
    target: (adv_interval: "$interval", payload: 17, radio: "nrf52832", battery: "220mAh"),
)"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let scenario = Scenario::parse(SCENARIO)?;
    for seconds in [1, 3, 10] {
        let goal = Goal::largest("interval", 0.95, Duration::from_secs(seconds));
        let tuning = Runner::new().tune(&scenario, &goal)?;
        let Some(best) = tuning.best() else {
            println!("within {seconds} s: no interval will do");
            continue;
        };
        let days = best.energy().and_then(|energy| energy.battery_days).ok_or("no battery")?;
        let (interval, percent) = (best.value(), 100.0 * best.share());
        println!("within {seconds} s: {interval} finds {percent:.1}%, and lasts {days:.0} days");
        tuning.warnings().iter().for_each(|warning| println!("  warning: {warning}"));
    }
    Ok(())
}
