//! Crowds whose overlaps are more than chance, against simulations.

use ble_des_tests::result;
use ble_study::results::{PointResult, Verdict};

use crate::assert_near;

/// The point agrees, and its mean is within `share` of the simulated one, give or take noise.
#[track_caller]
pub fn assert_mean_within(fields: &str, share: f64) -> PointResult {
    let seen = result(fields);
    assert!(matches!(seen.verdict, Some(Verdict::Agrees)), "{fields}: {:?}", seen.reason);
    let simulated = seen.simulated.as_ref().unwrap();
    let mean = simulated.mean_s.unwrap();
    let predicted = seen.predicted.as_ref().unwrap().mean_s.unwrap();
    assert_near(predicted, mean, simulated.se_s.unwrap() + share * mean / 4.0);
    seen
}

fn one_product(count: u32, device: &str) -> String {
    format!(
        r#"runs: 40_000, scanners: [(window: "100ms", interval: "100ms")], target: ({device}), crowd: [(count: {count}, {device})]"#
    )
}

#[test]
fn delays_in_steps_keep_a_crowd_on_one_grid() {
    let cases = [
        (100, r#"adv_interval: "30ms", payload: 3, delay_step: "1.25ms""#),
        (180, r#"adv_interval: "30ms", payload: 3, delay_step: "1.25ms""#),
        (100, r#"adv_interval: "30ms", payload: 0, delay_step: "1ms""#),
        (100, r#"adv_interval: "30ms", payload: 3, delay_step: "1.25ms", clock_ppm: 20"#),
        (30, r#"adv_interval: "20ms", delay_step: "1.25ms", max_delay: "5ms""#),
    ];
    for (count, device) in cases {
        assert_mean_within(&one_product(count, device), 0.015);
    }
}

#[test]
fn steps_that_are_too_coarse_to_follow_are_declined() {
    let seen = result(&one_product(100, r#"adv_interval: "30ms", payload: 3, delay_step: "5ms""#));
    assert_eq!(seen.verdict, Some(Verdict::NoPrediction));
    assert!(seen.reason.unwrap().contains("`delay_step`"));
}

#[test]
fn an_exchange_holds_up_the_pdu_that_a_passive_scanner_waits_for() {
    let seen = result(
        r#"runs: 20_000, until: Horizon, horizon: "1s", target: (adv_interval: "100ms", scan_response: 31),
        scanners: [(window: "11.25ms", interval: "11.25ms"), (window: "30ms", interval: "30ms", active: true)]"#,
    );
    assert_eq!(seen.verdict, Some(Verdict::Agrees), "{:?}", seen.reason);
    // An event is missed if it spans the turn from 39 to 37. It lasts 2,002 µs, and 565 µs more if
    // the other scanner asks on 37 or 38.
    let held = 2.0 / 3.0 * (1.0 - 0.376 / 30.0) * (0.150 + 0.176 + 0.150 + 0.376 + 0.150 - 0.437);
    let expected = 1.0 - (2.002 + held) / 33.75;
    let predicted = seen.predicted.unwrap().by_scanner[0];
    assert!((predicted.share - expected).abs() < 0.003 && predicted.error < 0.01, "{predicted:?}");
}

#[test]
#[ignore = "slow"]
fn chains_with_their_own_period_are_followed_or_declined() {
    let shared = r#"pauses: [(every: "102.4ms", lasts: "51.2ms")]"#;
    let cases = [
        (1, "110ms", shared, Verdict::Censored),
        (2, "400ms", shared, Verdict::Censored),
        (3, "110ms", shared, Verdict::NoPrediction),
        (10, "30ms", "", Verdict::NoPrediction),
    ];
    for (count, aux_every, pauses, verdict) in cases {
        let seen = result(&format!(
            r#"runs: 10_000, until: Horizon, horizon: "3s",
            scanners: [(window: "100ms", interval: "100ms", {pauses})],
            target: (adv_interval: "100ms", payload: 234, extended: (primary: Le1M, secondary: Coded)),
            crowd: [(count: {count}, mean_interval: "100ms", extended: (primary: Le1M, secondary: Le2M, aux_every: "{aux_every}"))]"#
        ));
        assert_eq!(seen.verdict, Some(verdict), "{count}, {aux_every}: {:?}", seen.reason);
    }
}

fn asked(scanners: &str, crowd: &str) -> String {
    format!(
        r#"runs: 10_000, scanners: [{scanners}], crowd: [{crowd}],
        target: (adv_interval: "100ms", scan_response: 10, distance: "1m")"#
    )
}

const ASKER: &str = r#"window: "100ms", interval: "100ms", active: true"#;

#[test]
fn a_crowd_spoils_requests_by_its_strength_at_the_device() {
    let mean = |place: &str, count: u32| {
        let crowd = format!(r#"(count: {count}, adv_interval: "100ms", {place})"#);
        let seen = assert_mean_within(&asked(&format!("({ASKER})"), &crowd), 0.02);
        seen.predicted.unwrap().mean_s.unwrap()
    };
    let alone = mean(r#"distance: "1m""#, 0);
    assert!((mean(r#"distance: "1000km""#, 100) / alone - 1.0).abs() < 0.01);
    assert!(mean(r#"radius: "4m""#, 30) > 1.2 * alone);
}

#[test]
fn a_device_answers_the_stronger_of_two_requests() {
    let scanners = format!(r#"({ASKER}), ({ASKER}, position: ("30m", "0m"))"#);
    assert_mean_within(&asked(&scanners, ""), 0.01);
}

#[test]
fn neighbours_that_wake_at_time_zero_are_followed() {
    let steady = r#"adv_interval: "100ms""#;
    let accessory = r#"preset: "apple-accessory""#;
    let brief = r#"adv_interval: "100ms", burst: (adv_interval: "40ms", lasts: "120ms")"#;
    let any_interval = r#"adv_interval: (from: "20ms", to: "60ms"), messages: (lasts: "90ms")"#;
    let cases = [
        ("", steady, 1, accessory),
        ("", steady, 10, accessory),
        ("", steady, 25, brief),
        ("", steady, 25, r#"preset: "bthome-button""#),
        ("", steady, 25, any_interval),
        ("", accessory, 5, accessory),
        ("latency: EventToEvent,", steady, 5, brief),
        (r#"until: Horizon, horizon: "2s","#, steady, 25, brief),
        ("until: All,", steady, 1, brief),
    ];
    for (measure, target, count, crowd) in cases {
        let fields = format!(
            r#"runs: 20_000, {measure} scanners: [(window: "50ms", interval: "50ms")], target: ({target}), crowd: [(count: {count}, {crowd})]"#
        );
        assert_mean_within(&fields, 0.015);
    }
}

#[test]
fn a_first_event_that_is_sure_to_collide_is_never_heard() {
    // Both send at zero, and the target's second event is 100 ms later and alone.
    let seen = result(
        r#"runs: 1, latency: EventToEvent, deadlines: ["50ms", "150ms"], scanners: [(window: "10s", interval: "10s")],
        target: (mean_interval: "100ms"), crowd: [(count: 1, adv_interval: "100ms", messages: (events: 1))]"#,
    );
    let within = seen.predicted.unwrap().within;
    assert!(within[0] < 1e-9 && within[1] > 0.999, "{within:?}");
}

#[test]
fn an_inventory_of_buttons_has_its_share_found() {
    let seen = result(
        r#"runs: 5_000, until: All, deadlines: ["100ms"], scanners: [(preset: "linux-passive")],
        target: (preset: "bthome-button"), crowd: [(count: 9, preset: "bthome-button")]"#,
    );
    assert_eq!(seen.verdict, Some(Verdict::Agrees), "{:?}", seen.reason);
    let found = seen.simulated.unwrap().found.unwrap().remove(0);
    assert_near(seen.predicted.unwrap().found[0].all.share, found.share, found.share_se.unwrap());
}
