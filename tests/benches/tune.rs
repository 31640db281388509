//! Tunes one interval against three presets, and then four settings at once, beside running them all.

use ble_des_core::Duration;
use ble_des_tests::scenario;
use ble_sim::Stop;
use ble_study::results::{Aim, Goal, Prefer, Survey};
use ble_study::{Plan, Predicting};

fn main() {
    joint();
    single();
}

/// 10,000 choices: 250 intervals, 4 payloads, 2 sets of channels and 5 powers.
const JOINT: &str = r#"(runs: 10_000, deadlines: ["2s"],
    sweep: {"interval": (from: "100ms", to: "1345ms", step: "5ms"), "payload": [9, 17, 24, 31],
        "channels": [[37, 38], [37, 38, 39]], "power": [-16, -12, -8, -4, 0]},
    path_loss: (exponent: 3.5, shadowing: 3, fading: 4),
    scanners: [(window: "30ms", interval: "60ms")],
    target: (adv_interval: "$interval", payload: "$payload", channels: "$channels", tx_power: "$power",
        distance: "12m", radio: "nrf52832", battery: "CR2450"),
    crowd: [(count: 10, adv_interval: "250ms", radius: "15m")])"#;
const SHARE: f64 = 0.95;

fn joint() {
    let scenario = scenario(JOINT);
    let stop = Stop::default();
    let plan = Plan::new(&stop);
    let all = ble_study::run(&scenario, &Plan { predicting: Predicting::No, ..plan })
        .expect("it can be run");
    let in_time = all
        .points
        .iter()
        .filter(|it| it.simulated.as_ref().is_some_and(|it| it.within[0].share >= SHARE));
    let days = in_time.filter_map(|it| it.energy.as_ref()?.battery_days).fold(0.0, f64::max);
    let slow = all.wall.as_secs_f64();
    println!(
        "| 10,000 choices | battery days | simulated | seconds | times as fast |\n|---|---|---|---|---|"
    );
    println!("| `run --no-predict` | {days:.1} | {} | {slow:.1} | 1 |", all.points.len());
    for (name, survey) in [("the winner", Survey::No), ("with the front", Survey::Front)] {
        let goal = Goal {
            objective: Some("energy.battery_days".to_owned()),
            required: vec![format!("simulated.within.0.share>={SHARE}")],
            survey,
            ..Goal::choosing(scenario.variables.iter().map(|it| it.name.clone()).collect())
        };
        let tuning = ble_study::tune(&scenario, &goal, &plan).expect("it can be tuned");
        let best = tuning.best.as_ref().and_then(|it| it.energy.as_ref()?.battery_days);
        assert_eq!(best, Some(days));
        let took = tuning.wall.as_secs_f64();
        println!(
            "| {name} | {days:.1} | {} | {took:.1} | {:.0} |",
            tuning.simulated_values,
            slow / took
        );
    }
    println!();
}

fn single() {
    println!("| neighbours | goal | best | values simulated | seconds |\n|---|---|---|---|---|");
    for (neighbours, seconds, share) in [(0, 3, 0.95), (0, 10, 0.99), (0, 1, 0.95), (30, 3, 0.95)] {
        let began = std::time::Instant::now();
        let scenario = scenario(&format!(
            r#"(sweep: {{"phone": ["android-13-balanced", "android-13-low-power", "apple-background"],
                "interval": (from: "20ms", to: "2s", step: "0.625ms")}},
            scanners: [(preset: "$phone")], target: (adv_interval: "$interval"),
            crowd: [(count: {neighbours}, adv_interval: "250ms")])"#
        ));
        let goal = Goal::plain(
            "interval",
            Prefer::Largest,
            Aim::Within(Duration::from_secs(seconds)),
            share,
        );
        let tuning = ble_study::tune(&scenario, &goal, &Plan::new(&Stop::default()))
            .expect("it can be tuned");
        let best = tuning.best.map_or("none".to_owned(), |best| best.first().value.to_string());
        let (simulated, took) = (tuning.simulated_values, began.elapsed().as_secs_f64());
        println!(
            "| {neighbours} | {share} within {seconds} s | {best} | {simulated} of {} | {took:.1} |",
            tuning.values
        );
    }
}
