//! Predictions of `until: Connected`: against independent figures, values worked out here, and
//! simulations.

use ble_analytic::{PredictedConnection, Prediction, highest_share_within, resonance, rough_mean};
use ble_des_core::Duration;
use ble_des_tests::{edge_rooms, point, rooms, simulate};
use ble_sim::Backend;
use ble_study::judge;
use ble_study::results::Verdict;
use rayon::prelude::*;

use crate::assert_relative;
use crate::predicted_edges::{assert_declined, assert_stands};
use crate::predicted_starts::predicted;

const ALWAYS: &str = r#"window: "10s", interval: "10s""#;
const QUICK: &str = r#"adv_interval: "100ms""#;
/// A PDU of 31 bytes, in seconds.
const AIRTIME_S: f64 = 376e-6;
/// From the end of a PDU to the end of the answer at the first anchor.
const ESTABLISHING_S: f64 = (150.0 + 352.0 + 1_250.0 + 310.0) * 1e-6;

fn room(scanners: &str, target: &str, crowd: &str) -> String {
    format!(
        r#"until: Connected, horizon: "60s", deadlines: ["1s", "30s"], scanners: [{scanners}], target: ({target}), crowd: [{crowd}]"#
    )
}

fn connection(predicted: &Prediction) -> PredictedConnection {
    predicted.connection.expect("it connects")
}

/// The reference has an error of its own, so this allows for four times that.
#[track_caller]
fn assert_share_is(share: f64, reference: f64, error: f64) {
    assert!((share - reference).abs() <= 4.0 * error, "{share} is not {reference} ± {error}");
}

#[track_caller]
fn assert_mean_is(predicted: &Prediction, reference: f64, error: f64) {
    assert!(predicted.tolerance < 0.05, "{}", predicted.tolerance);
    let allowed = predicted.tolerance + 4.0 * error / reference;
    assert_relative(predicted.mean_s.unwrap(), reference, allowed.min(0.05));
}

#[test]
fn means_and_failed_requests_are_those_of_an_independent_implementation() {
    let lock = predicted(&room(
        r#"(loss: 0.05, connect: (window: "30ms", interval: "60ms"))"#,
        r#"adv_interval: "152.5ms""#,
        r#"(count: 40, adv_interval: "250ms")"#,
    ));
    assert_mean_is(&lock, 0.293358, 0.00089);
    assert_share_is(lock.within[0], 0.9702, 0.00054);
    assert_share_is(connection(&lock).requests_failed.unwrap(), 0.121967, 0.00097);

    let scans_first = predicted(&room(
        r#"(window: "182.5ms", interval: "730ms", connect: (window: "30ms", interval: "60ms", delay: "30ms"))"#,
        r#"adv_interval: "1s""#,
        "",
    ));
    assert_mean_is(&scans_first, 3.1592, 0.0044);

    let spoiled = predicted(&room(
        r#"(connect: (window: "60ms", interval: "60ms")), (window: "100ms", interval: "100ms", active: true, back_off: false)"#,
        r#"adv_interval: "100ms", scan_response: 31"#,
        "",
    ));
    assert_mean_is(&spoiled, 0.2552, 0.0012);
    assert_share_is(connection(&spoiled).requests_failed.unwrap(), 0.387915, 0.0014);

    let slowing = room(
        r#"(loss: 0.4, connect: (window: "30ms", interval: "300ms", burst: (window: "30ms", interval: "30ms", lasts: "6s"), conn_interval: "30ms", retry_after: "100ms"))"#,
        r#"adv_interval: "2s""#,
        "",
    );
    assert_mean_is(&predicted(&slowing.replace("60s", "600s")), 8.39765, 0.049);
}

#[test]
fn hosts_give_up_as_in_an_independent_implementation() {
    let connect = r#"connect: (window: "60ms", interval: "60ms", timeout: "4s", attempts: 1)"#;
    let scans_first = r#"window: "30ms", interval: "60ms", loss: 0.2,"#;
    for (own, interval, share) in [("", "10s", 0.39355), (scans_first, "3s", 0.62718)] {
        let target = format!(r#"adv_interval: "{interval}""#);
        let seen = predicted(&room(&format!("({own} {connect})"), &target, ""));
        assert_share_is(seen.within[1], share, 0.0015);
        assert!((connection(&seen).gave_up - seen.undiscovered).abs() < 1e-3);
    }
}

#[test]
fn the_second_wait_starts_just_after_an_event() {
    let scanner = format!(r#"({ALWAYS}, connect: ({ALWAYS}, delay: "30ms"))"#);
    let seen = predicted(&room(&scanner, QUICK, ""));
    let time = connection(&seen).time.unwrap();
    // It answers on 37, and found the target on any channel alike: one PDU later, on average.
    let pitch_s = AIRTIME_S + 437e-6;
    assert_relative(time.waiting_s, 0.105 - 0.03 - pitch_s, 0.002);
    assert_relative(time.finding_s, 0.105 / 2.0 + AIRTIME_S, 0.003);
    assert_relative(time.delay_s, 0.03, 1e-9);
    assert_relative(time.establishing_s, ESTABLISHING_S, 1e-9);
    assert_eq!((time.failed_s, connection(&seen).requests_failed), (0.0, Some(0.0)));
    let parts = time.finding_s + time.delay_s + time.waiting_s + time.establishing_s;
    assert_relative(parts, seen.mean_s.unwrap(), 1e-9);
}

#[test]
fn loss_takes_the_request_and_each_packet_of_the_link() {
    let kept = 0.5_f64;
    let succeeds = kept * (1.0 - (1.0 - kept * kept).powi(6));
    let scanner = format!("(loss: 0.5, connect: ({ALWAYS}, attempts: 3))");
    let seen = connection(&predicted(&room(&scanner, QUICK, "")));
    let fails = 1.0 - succeeds;
    assert_relative(seen.requests_failed.unwrap(), fails, 0.003);
    assert_relative(seen.gave_up, fails.powi(3), 0.01);
    assert_relative(seen.mean_attempts, 1.0 + fails + fails * fails, 0.003);
}

#[test]
fn attempts_that_time_out_in_step_with_the_target_never_meet_it() {
    // It listens for the same 100 ms of each of the target's periods, and takes one PDU in them.
    let scanner = format!(r#"(connect: ({ALWAYS}, timeout: "100ms", retry_after: "900ms"))"#);
    let seen = predicted(&room(&scanner, r#"mode: Pda, adv_interval: "1s""#, ""));
    assert_relative(seen.within[1], 0.1 - AIRTIME_S, 0.01);
    assert_eq!((seen.mean_s, connection(&seen).gave_up), (None, 0.0));
    // An attempt is due at each whole second, up to the horizon.
    assert_relative(connection(&seen).mean_attempts, 0.1 + 0.9 * 61.0, 0.01);
}

#[test]
fn two_initiators_that_start_together_spoil_each_other() {
    let seen = predicted(&room(r#"(count: 2, connect: "zephyr")"#, QUICK, ""));
    assert!(seen.undiscovered > 0.999 && seen.mean_s.is_none());
    assert_eq!(connection(&seen).requests_failed, Some(1.0));
    assert_relative(connection(&seen).mean_attempts, 2.0, 1e-9);
}

#[test]
fn no_model_of_discovery_answers_for_a_connection() {
    // Discovery alone would be exact, and sure to come within 1 s.
    let fields = room(&format!(r#"(connect: ({ALWAYS}, delay: "2s"))"#), QUICK, "");
    let seen = predicted(&fields);
    assert!(!seen.exact && seen.worst_s.is_none() && seen.closed_form_mean_s.is_none());
    assert!(seen.within[0] < 1e-9);
    let setup = point(&fields).setup;
    assert!(highest_share_within(&setup, Duration::from_secs(1)).is_err());
    assert_relative(rough_mean(&setup).unwrap(), seen.mean_s.unwrap(), 0.01);

    // What a scanner without `connect` keeps step with delays no connection.
    let scanners = r#"(window: "30ms", interval: "320ms"), (connect: "zephyr")"#;
    assert_eq!(resonance(&point(&room(scanners, r#"mean_interval: "320ms""#, "")).setup), None);
}

#[test]
fn each_field_is_followed() {
    let gateway = r#"(window: "100ms", interval: "100ms", active: true"#;
    let eager_gateway = format!("{gateway}, back_off: false)");
    let polite_gateway = format!("{gateway})");
    let scans_first = r#"window: "30ms", interval: "60ms""#;
    let asks_first = format!("{scans_first}, active: true");
    let cases = [
        ("", r#"delay: "30ms""#, "", "", ""),
        ("", r#"timeout: "20ms""#, "", "", ""),
        ("", r#"retry_after: "200ms""#, "", "", ""),
        ("", "attempts: 2", "", "", ""),
        ("", r#"conn_interval: "15ms""#, "", "", ""),
        ("", r#"burst: (window: "50ms", interval: "50ms", lasts: "90ms")"#, "", "", ""),
        (scans_first, "", "", "", ""),
        (&asks_first, "", "", "scan_response: 31", ""),
        (scans_first, "", "", "frames: 2", ""),
        (r#"pauses: [(every: "5ms", lasts: "2ms")]"#, "", "", "", ""),
        ("phy: Both", "", "", "", ""),
        ("", "", &eager_gateway, "", ""),
        ("", "", &polite_gateway, "", ""),
        ("", "", r#"(connect: "nimble")"#, "", ""),
        ("", "", "", r#"burst: (adv_interval: "20ms", lasts: "60ms")"#, ""),
        ("", "", "", r#"messages: (events: 3, every: "1s")"#, ""),
        ("", "", "", "channels: [38, 39], channel_order: Random", ""),
        ("sensitivity: -70", "", "", "rssi: (from: -80, to: -50)", ""),
        ("", "", "", "", r#"(count: 20, adv_interval: "120ms")"#),
    ];
    let with = |(own, connect, others, target, crowd): (&str, &str, &str, &str, &str)| {
        let connect = format!(r#"connect: (window: "30ms", interval: "60ms", {connect})"#);
        let scanners = format!("(loss: 0.3, {connect}, {own}), {others}");
        room(&scanners, &format!("{QUICK}, {target}"), crowd)
    };
    let plain = predicted(&with(("", "", "", "", "")));
    cases.map(with).into_par_iter().for_each(|fields| {
        let point = point(&format!("runs: 10_000, {fields}"));
        let tally = simulate(&point, Backend::quickest(&point.setup));
        let verdict = judge(&tally, &point.setup, &predicted(&fields));
        assert_eq!(verdict, (Verdict::Agrees, None), "{fields}");
        // So a model that ignored the field would fail.
        assert_eq!(judge(&tally, &point.setup, &plain).0, Verdict::Differs, "{fields}");
    });
}

#[test]
#[ignore = "slow"]
fn a_neighbour_that_meets_one_packet_of_an_event_meets_the_next() {
    let rivals = r#"(window: "11.25ms", interval: "11.25ms", loss: 0.2, connect: "linux-old"), (connect: (window: "30ms", interval: "30ms", delay: "30ms"))"#;
    let gateway =
        r#"(connect: "nimble"), (window: "60ms", interval: "60ms", active: true, back_off: false)"#;
    for (scanners, target, crowd) in [
        (rivals, QUICK, r#"(count: 60, adv_interval: "250ms")"#),
        (
            gateway,
            r#"adv_interval: "250ms", scan_response: 31"#,
            r#"(count: 60, adv_interval: "150ms")"#,
        ),
    ] {
        let point = point(&format!("runs: 40_000, {}", room(scanners, target, crowd)));
        let tally = simulate(&point, Backend::quickest(&point.setup));
        let mean = predicted(&room(scanners, target, crowd)).mean_s.unwrap();
        let seen = tally.mean().unwrap();
        assert_relative(mean, seen, 0.01 + 4.0 * tally.standard_error().unwrap() / seen);
    }
}

#[test]
fn the_anchors_follow_a_moving_target_and_end_at_the_horizon() {
    // It comes 50 m nearer between the first anchor and the last.
    assert_stands(
        r#"runs: 20_000, until: Connected, horizon: "20s", path_loss: (exponent: 3, fading: 4), scanners: [(connect: (window: "30ms", interval: "30ms", conn_interval: "1s"))], target: (adv_interval: "250ms", position: ("-70m", "8m"), speed: "10m/s")"#,
    );
    // The requests of the two slow ones still wait for an answer at the horizon.
    assert_stands(
        r#"runs: 20_000, until: Connected, horizon: "400ms", scanners: [(loss: 0.3, connect: (window: "140ms", interval: "1400ms")), (count: 2, connect: (window: "50ms", interval: "200ms", conn_interval: "1s"))], target: (adv_interval: "135ms")"#,
    );
}

#[test]
fn what_the_paths_do_not_follow_is_named() {
    let initiator = r#"(connect: "ios")"#;
    let group = |more: &str| format!("(count: 3, {QUICK}, {more})");
    let waking = group(r#"burst: (adv_interval: "20ms", lasts: "1s")"#);
    assert_declined(&room(initiator, QUICK, &waking), "`burst`");
    assert_declined(&room(initiator, QUICK, &group("messages: (events: 3)")), "`messages`");
    let node = format!("nodes: [(advertiser: ({QUICK}), scanner: {initiator})]");
    assert_declined(&format!("until: Connected, target: ({QUICK}), {node}"), "`nodes`");
}

#[test]
fn the_share_of_failed_requests_is_judged() {
    let fields = room(r#"(loss: 0.3, connect: "ios")"#, QUICK, "");
    let point = point(&format!("runs: 5_000, {fields}"));
    let tally = simulate(&point, Backend::quickest(&point.setup));
    let mut predicted = predicted(&fields);
    assert_eq!(judge(&tally, &point.setup, &predicted).0, Verdict::Agrees);
    let failed = &mut predicted.connection.as_mut().unwrap().requests_failed;
    *failed = failed.map(|share| 0.85 * share);
    assert!(judge(&tally, &point.setup, &predicted).1.unwrap().contains("connection requests"));
}

/// How many of some rooms have a prediction. No simulation may contradict one.
fn count_predicted(rooms: impl ParallelIterator<Item = String>, runs: u64) -> usize {
    let is_predicted = |fields: &String| {
        let point = point(&format!("runs: {runs}, {fields}"));
        let Ok(predicted) = ble_analytic::predict(&point.setup, &point.deadlines) else {
            return false;
        };
        let tally = simulate(&point, Backend::quickest(&point.setup));
        let (verdict, reason) = judge(&tally, &point.setup, &predicted);
        assert_ne!(verdict, Verdict::Differs, "{fields}: {reason:?}");
        true
    };
    rooms.filter(is_predicted).count()
}

#[test]
#[ignore = "slow"]
fn usual_rooms_with_connect_are_predicted() {
    assert!(
        count_predicted((10_000..10_100_u64).into_par_iter().map(rooms::connecting), 200) >= 85
    );
}

#[test]
#[ignore = "slow"]
fn rooms_with_connect_and_edge_values_are_right_or_declined() {
    assert!(
        count_predicted((10_000..10_016_u64).into_par_iter().map(edge_rooms::with_connect), 200)
            >= 8
    );
}
