//! Sweeps the size of a crowd, and works out figures of its own from each run's latency.

use ble_des::{Overrides, Scenario};

const SCENARIO: &str = r#"Scenario(
    scanners: [(preset: "apple-background")],
    target: (adv_interval: "152.5ms"),
    crowd: [(count: "$neighbours", adv_interval: "100ms")],
)"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let overrides = Overrides::new().set("neighbours", "(from: 0, to: 120, step: 40)").runs(20_000);
    let results = Scenario::read("crowd", SCENARIO.as_bytes(), &overrides)?.run()?;

    println!("neighbours  mean of the slowest 5%  95% found by  predicted");
    for point in results.points() {
        // A run that was never discovered is the slowest of all.
        let each = point.latencies()?.into_iter();
        let mut seconds: Vec<_> =
            each.map(|run| run.map_or(f64::INFINITY, |it| it.as_secs_f64())).collect();
        seconds.sort_by(f64::total_cmp);
        let slowest = &seconds[seconds.len() * 95 / 100..];
        let tail = slowest.iter().sum::<f64>() / slowest.len() as f64;

        let reached = point.predicted_curve().iter().find(|(_, share)| *share >= 0.95);
        let (predicted, _) = reached.ok_or("95% are not predicted to be found")?;
        let neighbours = point.number("neighbours").ok_or("there is no such variable")?;
        println!("{neighbours:>10}  {tail:>20.2} s  {:>10.2} s  {predicted:>7.2} s", slowest[0]);
    }
    Ok(())
}
