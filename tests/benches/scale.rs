//! How the time grows with the crowd, and shrinks with the threads.

use std::num::NonZeroUsize;

use ble_des_tests::{point, runs_a_second, scenario};
use ble_sim::{Backend, Stop};
use ble_study::{Plan, Predicting};

const TURNS: usize = 3;

fn main() {
    println!(
        "| engine | until | devices | ns an advertising event | × that of 100 |\n|---|---|---|---|---|"
    );
    for (engine, until) in [("fast", "Target"), ("fast", "All"), ("event", "Target")] {
        let mut first = None;
        for devices in [100_u64, 1_000, 10_000, 100_000] {
            // Intervals grow with the crowd, which keeps the load equal.
            let millis = devices * 17 / 10 + 1;
            let point = point(&format!(
                r#"until: {until}, horizon: "10000h", scanners: [(interval: "310ms", window: "30ms")],
                target: (mean_interval: "{millis}ms", max_delay: "{delay}ms"),
                crowd: [(count: {devices}, mean_interval: "{millis}ms", max_delay: "{delay}ms")]"#,
                delay = devices / 10,
            ));
            let backend =
                if engine == "fast" { Backend::quickest(&point.setup) } else { Backend::Event };
            let each = (0..TURNS).map(|_| runs_a_second(&point, backend, 1.0));
            let nanos = each
                .map(|(rate, mean)| {
                    1e9 / (rate * mean * (devices + 1) as f64 * 1e3 / millis as f64)
                })
                .fold(f64::MAX, f64::min);
            println!(
                "| {engine} | {until} | {devices} | {nanos:.1} | {:.2} |",
                nanos / *first.get_or_insert(nanos)
            );
        }
    }

    println!("\n| work | two threads against one |\n|---|---|");
    for (name, runs, points) in
        [("one point of 600,000 runs", 600_000, 1), ("2,000 points of 300 runs", 300, 2_000)]
    {
        let scenario = scenario(&format!(
            r#"(runs: {runs}, sweep: {{"seed": (from: 1, to: {points})}}, seed: "$seed", scanners: [(interval: "310ms", window: "10.625ms")],
            target: (mean_interval: "170ms"), crowd: [(count: 100, mean_interval: ["100ms", "250ms", "170ms"])])"#
        ));
        let stop = Stop::default();
        let time = |threads| {
            let plan = Plan {
                threads: NonZeroUsize::new(threads),
                predicting: Predicting::No,
                ..Plan::new(&stop)
            };
            ble_study::run(&scenario, &plan).expect("the study can be made").wall.as_secs_f64()
        };
        let (one, two) = (0..TURNS)
            .fold((f64::MAX, f64::MAX), |(one, two), _| (time(1).min(one), time(2).min(two)));
        println!("| {name} | {:.2} × |", one / two);
    }
}
