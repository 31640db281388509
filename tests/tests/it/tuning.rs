//! `tune` against an exhaustive simulation.

use ble_des_core::Duration;
use ble_des_tests::{scenario, simulated};
use ble_scenario::{Scenario, Value};
use ble_sim::Stop;
use ble_study::Plan;
use ble_study::results::{Aim, Goal, Prefer, Tuning};

fn two_phones(rest: &str) -> Scenario {
    scenario(&format!(
        r#"(runs: 3_000, deadlines: ["3s"], horizon: "5s", sweep: {{"interval": (from: "100ms", to: "500ms", step: "2.5ms"), "phone": ["apple-background", "esphome"]}},
        scanners: [(preset: "$phone")], target: (adv_interval: "$interval", radio: "nrf52832", battery: "220mAh"), {rest})"#
    ))
}

/// Each interval with its lowest share.
fn exhaustive(scenario: &Scenario) -> Vec<(Value, f64)> {
    let lowest = |pair: &[ble_scenario::Point]| {
        pair.iter().map(|point| simulated(point).within[0].share).fold(1.0, f64::min)
    };
    scenario.points.chunks(2).map(|pair| (pair[0].vars[0].clone(), lowest(pair))).collect()
}

fn tuned(scenario: &Scenario, share: f64, prefer: Prefer) -> Tuning {
    let goal = Goal::plain("interval", prefer, Aim::Within(Duration::from_secs(3)), share);
    ble_study::tune(scenario, &goal, &Plan::new(&Stop::default())).unwrap()
}

fn ranked(tuning: &Tuning) -> Vec<(Value, f64)> {
    let all = tuning.best.iter().chain(&tuning.runners_up).chain(&tuning.nearest_miss);
    all.map(|candidate| (candidate.first().value.clone(), candidate.share().unwrap())).collect()
}

#[test]
fn tuning_equals_an_exhaustive_simulation() {
    for rest in ["", r#"crowd: [(count: 10, adv_interval: "100ms")]"#] {
        let scenario = two_phones(rest);
        let all = exhaustive(&scenario);
        // The last goal is met by one value's share exactly.
        for share in [0.6, 0.8, all[30].1] {
            let stretches = all
                .chunk_by(|a, b| (a.1 >= share) == (b.1 >= share))
                .filter(|stretch| stretch[0].1 >= share);
            assert!(stretches.count() >= 3);
            let feasible = || all.iter().filter(|value| value.1 >= share).cloned();
            let largest = tuned(&scenario, share, Prefer::Largest);
            assert_eq!(ranked(&largest), feasible().rev().take(4).collect::<Vec<_>>());
            assert!(largest.simulated_values < largest.values / 2);
            assert_eq!(
                ranked(&tuned(&scenario, share, Prefer::Smallest)),
                feasible().take(4).collect::<Vec<_>>()
            );
        }
    }
}

#[test]
fn with_nothing_feasible_the_nearest_miss_is_the_best_of_all() {
    let scenario = two_phones(r#"crowd: [(count: 40, adv_interval: "100ms")]"#);
    let tuning = tuned(&scenario, 0.999, Prefer::Largest);
    assert!(tuning.best.is_none());
    assert_eq!(
        ranked(&tuning),
        [exhaustive(&scenario).into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap()]
    );
}

#[test]
fn a_winner_beside_a_resonance_is_warned_of() {
    let only = |interval: &str| {
        let text = format!(
            r#"(runs: 1_000, sweep: {{"interval": ["{interval}"]}}, scanners: [(preset: "esphome")], target: (adv_interval: "$interval"))"#
        );
        tuned(&scenario(&text), 0.1, Prefer::Largest)
    };
    let beside = only("325ms");
    assert!(beside.warnings[0].contains("beside a resonance"), "{:?}", beside.warnings);
    assert_eq!(beside.best.unwrap().first().controller_units, Some(520.0));
    assert_eq!(only("345ms").warnings, [""; 0]);
}

#[test]
fn every_aim_finds_what_a_run_of_each_value_shows() {
    let second = Duration::from_secs(1);
    type Read = fn(&ble_study::results::Simulated) -> f64;
    let aims: [(Aim, &str, f64, Read); 5] = [
        (Aim::MessagesHeard, "Horizon", 0.9, |it| it.reception.unwrap().messages_heard.unwrap()),
        (Aim::Gaps(second), "Horizon", 0.9, |it| it.gaps.as_ref().unwrap().within[0].share),
        (Aim::Found(second), "All", 0.9, |it| it.found.as_ref().unwrap()[0].share),
        (Aim::EventsHeard, "Horizon", 0.4, |it| it.reception.unwrap().events_heard),
        (Aim::ByScanner, "Horizon", 0.15, |it| it.by_scanner.as_ref().unwrap()[1]),
    ];
    for (aim, until, share, read) in aims {
        let file = |until: &str| {
            scenario(&format!(
                r#"(runs: 300, until: {until}, horizon: "12s", deadlines: ["1s"], sweep: {{"loss": (from: 0, to: 0.9, step: 0.1)}},
                scanners: [(window: "30ms", interval: "60ms", loss: "$loss"), (window: "20ms", interval: "70ms", loss: "$loss")],
                target: (adv_interval: "50ms", messages: (events: 6, every: "600ms")), crowd: [(count: 4, adv_interval: "200ms")])"#
            ))
        };
        let points = file(until).points;
        let all = points.iter().rev().map(|point| (point.vars[0].clone(), read(&simulated(point))));
        let feasible: Vec<_> = all.filter(|value| value.1 >= share).take(4).collect();
        let goal = Goal::plain("loss", Prefer::Largest, aim, share);
        let tuning = ble_study::tune(&file("Target"), &goal, &Plan::new(&Stop::default())).unwrap();
        assert!(!feasible.is_empty() && !tuning.is_end_of_range, "{aim:?}");
        assert_eq!(ranked(&tuning), feasible, "{aim:?}");
    }
}
