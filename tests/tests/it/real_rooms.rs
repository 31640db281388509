//! Real rooms, against an independent implementation of the model and against Zephyr's controller.

use std::ops::ControlFlow;

use ble_des_core::{Actor, DeviceId, Instant, RunId};
use ble_des_tests::{point, simulated};
use ble_phy::Fate;
use ble_sim::Replay;
use ble_sim::record::{Happening, Pdu, PduKind, Record};

use crate::assert_near;

/// A key under `simulated`, its value, that value's standard error, its runs, and the scenario.
const ROWS: &[(&str, f64, f64, u64, &str)] = &[
    (
        "/mean_s",
        1.47814,
        0.0058,
        40_000,
        r#"until: Target, horizon: "120s", deadlines: ["1s"], scanners: [(interval: "320ms", window: "320ms", pauses: [(every: "102.4ms", lasts: "51.2ms")])], target: (adv_interval: "1s")"#,
    ),
    (
        "/reception/events_heard",
        0.495162,
        0.000096,
        40_000,
        r#"until: Horizon, horizon: "120s", deadlines: ["1s"], scanners: [(interval: "320ms", window: "320ms", pauses: [(every: "102.4ms", lasts: "51.2ms")])], target: (adv_interval: "1s")"#,
    ),
    (
        "/reception/events_heard",
        0.465343,
        0.00018,
        20_000,
        r#"until: Horizon, horizon: "10s", deadlines: ["1s"], scanners: [(interval: "60ms", window: "30ms", pauses: [(every: "50ms", lasts: "2.5ms")])], target: (adv_interval: "100ms")"#,
    ),
    (
        "/mean_s",
        4.28656,
        0.011,
        100_000,
        r#"until: Target, horizon: "60s", deadlines: ["5s"], scanners: [(interval: "11.25ms", window: "11.25ms", pauses: [(every: "15240ms", lasts: "10120ms")])], target: (adv_interval: "1s")"#,
    ),
    (
        "/within/0/share",
        0.5923,
        0.0016,
        100_000,
        r#"until: Target, horizon: "60s", deadlines: ["5s"], scanners: [(interval: "11.25ms", window: "11.25ms", pauses: [(every: "15240ms", lasts: "10120ms")])], target: (adv_interval: "1s")"#,
    ),
    (
        "/reception/events_heard",
        0.542695,
        0.0012,
        10_000,
        r#"until: Horizon, horizon: "3s", deadlines: ["1s"], scanners: [(interval: "100ms", window: "100ms", dead_time: "500us")], target: (adv_interval: "100ms"), crowd: [(count: 59, adv_interval: "100ms")]"#,
    ),
    (
        "/reception/messages_heard",
        0.954505,
        0.00056,
        20_000,
        r#"until: Horizon, horizon: "6000s", deadlines: ["1s"], scanners: [(interval: "320ms", window: "30ms")], target: (adv_interval: "35ms", messages: (lasts: "1s", every: "600s"))"#,
    ),
    (
        "/within/0/share",
        0.626285,
        0.0011,
        200_000,
        r#"until: Target, horizon: "1s", deadlines: ["1s"], scanners: [(interval: "730ms", window: "182.5ms")], target: (adv_interval: "50ms", messages: (events: 6))"#,
    ),
    (
        "/within/0/share",
        0.93248,
        0.00079,
        100_000,
        r#"until: AllScanners, horizon: "1s", deadlines: ["1s"], scanners: [LAMPS], target: (adv_interval: "20ms", messages: (events: 5))"#,
    ),
    (
        "/reception/gaps/within/0/share",
        0.827056,
        0.00082,
        4_000,
        r#"until: Horizon, horizon: "60s", deadlines: ["1s"], scanners: [(interval: "4096ms", window: "4096ms", loss: 0.1)], target: (adv_interval: "160ms", frames: 6)"#,
    ),
    (
        "/reception/gaps/within/0/share",
        0.8211,
        0.00013,
        4_000,
        r#"until: Horizon, horizon: "600s", deadlines: ["10s"], scanners: [(interval: "5120ms", window: "512ms")], target: (adv_interval: "1s")"#,
    ),
    (
        "/found/0/share",
        0.963952,
        0.00027,
        4_000,
        r#"until: All, horizon: "1s", deadlines: ["1s"], scanners: [(interval: "5s", window: "5s")], target: (adv_interval: "300ms", airtime: "368us"), crowd: [(count: 159, adv_interval: "300ms", airtime: "368us")]"#,
    ),
    (
        "/reception/events_heard",
        0.695848,
        0.0013,
        60_000,
        r#"until: Horizon, horizon: "3s", deadlines: ["1s"], path_loss: (exponent: 3.2, shadowing: 6, fading: 4), scanners: [(interval: "100ms", window: "100ms")], target: (adv_interval: "100ms", position: ("40m", "0m"))"#,
    ),
    (
        "/within/0/share",
        0.937233,
        0.00099,
        60_000,
        r#"until: Target, horizon: "3s", deadlines: ["1s"], path_loss: (exponent: 3.2, shadowing: 6, fading: 4), scanners: [(interval: "100ms", window: "100ms")], target: (adv_interval: "100ms", position: ("40m", "0m"))"#,
    ),
    (
        "/reception/events_heard",
        0.71191,
        0.0013,
        15_000,
        r#"until: Horizon, horizon: "1s", deadlines: ["1s"], path_loss: (exponent: 2.5, shadowing: 4), scanners: [(interval: "100ms", window: "100ms")], target: (adv_interval: "100ms", position: ("2m", "0m")), crowd: [(count: 99, adv_interval: "100ms", radius: "30m")]"#,
    ),
    (
        "/within/0/share",
        0.54801,
        0.0016,
        100_000,
        r#"until: Target, horizon: "10s", deadlines: ["10s"], path_loss: (exponent: 3, fading: 4), scanners: [(interval: "320ms", window: "100ms")], target: (adv_interval: "1s", tx_power: -12, position: ("-100m", "10m"), speed: "20m/s")"#,
    ),
    (
        "/reception/events_heard",
        0.318557,
        0.00019,
        40_000,
        r#"until: Horizon, horizon: "10s", deadlines: ["1s"], scanners: [(interval: "60ms", window: "30ms", loss: 0.2)], target: (adv_interval: "100ms", payload: 100, extended: (primary: Le1M, secondary: Le2M))"#,
    ),
    (
        "/mean_s",
        0.245712,
        0.0011,
        40_000,
        r#"until: Target, horizon: "10s", deadlines: ["1s"], scanners: [(interval: "60ms", window: "30ms", loss: 0.2)], target: (adv_interval: "100ms", payload: 100, extended: (primary: Le1M, secondary: Le2M))"#,
    ),
    (
        "/reception/events_heard",
        0.400599,
        0.0012,
        8_000,
        r#"until: Horizon, horizon: "3s", deadlines: ["1s"], scanners: [(interval: "100ms", window: "100ms")], target: (adv_interval: "100ms", payload: 200, extended: (primary: Le1M, secondary: Le1M)), crowd: [(count: 49, adv_interval: "100ms", payload: 200, extended: (primary: Le1M, secondary: Le1M))]"#,
    ),
    (
        "/reception/events_heard",
        0.560433,
        0.0016,
        15_000,
        r#"until: Horizon, horizon: "10s", deadlines: ["1s"], scanners: [(interval: "100ms", window: "100ms", phy: Coded)], target: (adv_interval: "250ms", payload: 60, extended: (primary: Coded, secondary: Coded)), crowd: [(count: 19, adv_interval: "250ms", payload: 60, extended: (primary: Coded, secondary: Coded))]"#,
    ),
    (
        "/mean_s",
        0.487117,
        0.005,
        15_000,
        r#"until: Target, horizon: "10s", deadlines: ["1s"], scanners: [(interval: "100ms", window: "100ms", phy: Coded)], target: (adv_interval: "250ms", payload: 60, extended: (primary: Coded, secondary: Coded)), crowd: [(count: 19, adv_interval: "250ms", payload: 60, extended: (primary: Coded, secondary: Coded))]"#,
    ),
    (
        "/reception/events_heard",
        0.145922,
        0.00073,
        10_000,
        r#"until: Horizon, horizon: "10s", deadlines: ["1s"], scanners: [(interval: "100ms", window: "100ms", aux_guard: "800us", aux_slots: 1)], target: (adv_interval: "100ms", payload: 31, extended: (primary: Le1M, secondary: Le1M, aux_every: "110ms")), crowd: [(count: 9, adv_interval: "100ms", payload: 31, extended: (primary: Le1M, secondary: Le1M, aux_every: "110ms"))]"#,
    ),
];

fn with_lamps(fields: &str) -> String {
    fields.replace("LAMPS", &r#"(interval: "10ms", window: "10ms", loss: 0.3),"#.repeat(16))
}

#[test]
#[ignore = "slow"]
fn every_figure_matches_the_independent_implementation() {
    for &(key, value, error, runs, fields) in ROWS {
        let runs = simulated(&point(&format!("runs: {runs}, {}", with_lamps(fields))));
        let seen = serde_json::to_value(runs).unwrap().pointer(key).unwrap().as_f64().unwrap();
        println!(
            "{key}: {seen:.5} for {value}, {:+.1} combined errors",
            (seen - value) / error.hypot(error)
        );
        // As many runs have the same error.
        assert_near(seen, value, error.hypot(error));
    }
}

#[test]
#[ignore = "slow"]
fn twenty_of_those_figures_are_predicted_within_five_percent() {
    let is_predicted = |&&(key, value, _, _, fields): &&(&str, f64, f64, u64, &str)| {
        let scenario = ble_des::Scenario::parse(&format!("({})", with_lamps(fields))).unwrap();
        let json: serde_json::Value =
            serde_json::from_str(&scenario.predict().unwrap().to_json()).unwrap();
        let predicted =
            json["points"][0]["predicted"].pointer(key.trim_start_matches("/reception"));
        let predicted = predicted.and_then(serde_json::Value::as_f64);
        println!("{key}: {predicted:.5?} for {value}");
        predicted.inspect(|&predicted| crate::assert_relative(predicted, value, 0.05)).is_some()
    };
    assert!(ROWS.iter().filter(is_predicted).count() >= 20);
}

fn zephyr(advertisers: u32, scanner: &str, device: &str, runs: u32) -> ble_scenario::Point {
    point(&format!(
        r#"runs: {runs}, until: Horizon, horizon: "10s", scanners: [(preset: "zephyr-measured", {scanner})],
        target: (adv_interval: "100ms", {device}), crowd: [(count: {}, adv_interval: "100ms", {device})]"#,
        advertisers - 1
    ))
}

const CONTINUOUS: &str = r#"window: "100ms", interval: "100ms""#;

#[test]
fn zephyrs_legacy_scans_match_within_0_7_points() {
    let rows = [
        (1, "", 0.4907),
        (1, r#"window: "11.25ms", interval: "11.25ms""#, 0.9624),
        (1, r#"interval: "320ms""#, 0.0911),
        (10, CONTINUOUS, 0.9284),
        (30, CONTINUOUS, 0.7995),
    ];
    for (advertisers, scanner, measured) in rows {
        let seen =
            simulated(&zephyr(advertisers, scanner, r#"gap: "47us""#, 5_000)).reception.unwrap();
        println!(
            "{advertisers}, {scanner}: {:.4} ± {:.4} for {measured}",
            seen.events_heard,
            seen.events_heard_se.unwrap()
        );
        assert!((seen.events_heard - measured).abs() <= 0.007, "{seen:?} is not {measured}");
    }
}

#[test]
#[ignore = "slow"]
fn zephyrs_active_scan_matches_in_pdus_and_in_responses() {
    let point = zephyr(
        30,
        &format!("{CONTINUOUS}, active: true"),
        r#"gap: "244us", scan_response: 31"#,
        1_000,
    );
    let (replay, mut events, mut answered) = (Replay::new(&point.setup, point.seed), 0, 0);
    let mut count = |record: &Record<'_>| {
        let is_counted =
            record.actor == Actor::Device(DeviceId::TARGET) && record.at >= Instant::ZERO;
        match record.what {
            Happening::PduStart(Pdu { kind: PduKind::Advertising { event_start, .. }, .. }, _) => {
                events += u32::from(is_counted && event_start == record.at);
            }
            Happening::PduEnd(Pdu { kind: PduKind::ScanResponse { .. }, .. }, delivery) => {
                answered += u32::from(is_counted && delivery.fate == Fate::Received);
            }
            _ => {}
        }
        ControlFlow::Continue(())
    };
    for run in 0..point.runs {
        replay.run(RunId(run), &mut count).unwrap();
    }
    let seen = simulated(&point).reception.unwrap();
    let (answered, error) =
        (f64::from(answered) / f64::from(events), seen.events_heard_se.unwrap());
    println!("PDUs {:.4} ± {error:.4}, responses {answered:.4}", seen.events_heard);
    assert_near(seen.events_heard, 0.674, error.hypot(0.0023));
    assert_near(answered, 0.5303, error.hypot(0.0032));
}

#[test]
#[ignore = "slow"]
fn zephyrs_extended_scans_match_within_8_points() {
    let rows = [
        ("Le1M", 1, CONTINUOUS, 16, 0.955),
        ("Le1M", 1, "", 16, 0.451),
        ("Le1M", 10, CONTINUOUS, 16, 0.749),
        ("Le1M", 30, CONTINUOUS, 16, 0.501),
        ("Coded", 1, CONTINUOUS, 16, 0.955),
        ("Coded", 1, "", 16, 0.381),
        ("Coded", 10, CONTINUOUS, 16, 0.491),
        ("Coded", 30, CONTINUOUS, 16, 0.207),
        ("Coded", 10, CONTINUOUS, 1, 0.105),
        ("Coded", 30, CONTINUOUS, 1, 0.038),
    ];
    for (phy, advertisers, scan, slots, measured) in rows {
        let gap = if phy == "Coded" { 53 } else { 48 };
        let device = format!(
            r#"gap: "{gap}us", extended: (primary: {phy}, secondary: {phy}, aux_delay: "1ms", aux_every: "110ms")"#
        );
        let scanner = format!("phy: {phy}, aux_slots: {slots}, {scan}");
        let seen = simulated(&zephyr(advertisers, &scanner, &device, 5_000)).reception.unwrap();
        println!(
            "{advertisers}, {scanner}: {:.4} ± {:.4} for {measured}",
            seen.events_heard,
            seen.events_heard_se.unwrap()
        );
        assert!((seen.events_heard - measured).abs() <= 0.08, "{seen:?} is not {measured}");
    }
}
