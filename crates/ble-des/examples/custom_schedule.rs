//! Defines a new advertising schedule, and compares it with DRA in a crowd.

use ble_des::{AdvertisingEvent, Duration, Scenario, Schedule, Schedules, Timing};

/// Like DRA, but it tosses a coin for each interval instead of counting them.
struct CoinToss {
    one_in: u64,
}

impl Schedule for CoinToss {
    fn name(&self) -> &str {
        "coin toss"
    }

    fn interval(&self, timing: Timing, event: &mut AdvertisingEvent) -> Duration {
        match event.random_below(self.one_in) {
            0 => timing.adv_interval + event.random_delay(),
            _ => timing.mean_interval,
        }
    }
}

const SCENARIO: &str = r#"Scenario(
    name: "A coin toss against DRA",
    runs: 4_000,
    sweep: {"mode": [Rda, Dra(m: 10), Custom("coin toss")]},
    scanners: [(interval: "310ms", window: "10.625ms")],
    target: (mode: "$mode", mean_interval: "170ms"),
    crowd: [(count: 30, mode: "$mode", mean_interval: ["100ms", "250ms", "170ms"])],
)"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let schedules = Schedules::new().with(CoinToss { one_in: 10 });
    let results = Scenario::parse_with(SCENARIO, &schedules)?.run()?;
    println!("{results}");
    for warning in results.points().flat_map(|point| point.warnings()) {
        println!("warning: {warning}");
    }
    Ok(())
}
