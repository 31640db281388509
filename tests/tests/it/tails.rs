//! Shares near 0 and 1: their tails, and which of them are certain.

use ble_analytic::{Prediction, Share, predict};
use ble_des_tests::splitting::{Wait, outlasting};
use ble_des_tests::{edge_rooms, point, simulated};

use crate::{assert_near, assert_relative};

/// How far off a tail may be.
const FIFTH: f64 = 0.2;

fn predicted(fields: &str) -> Prediction {
    let point = point(fields);
    predict(&point.setup, &point.deadlines).unwrap_or_else(|cause| panic!("{cause} {fields}"))
}

fn within(wait: Wait, deadline: &str, radios: &str) -> Share {
    let fields = format!(r#"horizon: "1000h", deadlines: ["{deadline}"], {radios}"#);
    match wait {
        Wait::Gap => predicted(&format!("until: Horizon, {fields}")).gaps.unwrap().within[0],
        Wait::Encounter => predicted(&fields).shares_within().next().unwrap(),
    }
}

fn radios(scanner: &str, target: &str) -> String {
    format!("scanners: [({scanner})], target: ({target})")
}

#[test]
fn a_gap_of_three_minutes_comes_about_once_a_week() {
    let gaps = predicted(
        r#"until: Horizon, horizon: "24h", deadlines: ["180s"],
        scanners: [(window: "30ms", interval: "320ms", loss: 0.5)], target: (preset: "ibeacon", adv_interval: "1022.5ms")"#,
    );
    let share = gaps.gaps.unwrap().within[0];
    // Of 38.9 million simulated gaps.
    assert_near(share.rest(), 3.43e-5, 0.09e-5);
    assert!(!share.has_unknown_tail());
}

/// The share within a deadline that few waits outlast, once it is seen to be right to a fifth.
#[track_caller]
fn checked_tail(wait: Wait, deadline: f64, radios: &str) -> Share {
    let setup = point(radios).setup;
    let runs = 4e6 * setup.target.mean_interval().as_secs_f64() / deadline;
    let expected = outlasting(&setup, wait, deadline, runs as usize, 1);
    let share = within(wait, &format!("{deadline}s"), radios);
    assert!((1e-10..1e-4).contains(&expected), "{radios}: {expected}");
    assert!((share.rest() / expected - 1.0).abs() < FIFTH, "{radios}: {share:?}, {expected}");
    share
}

#[test]
#[ignore = "slow"]
fn far_tails_are_right_to_a_fifth() {
    let sleepy = r#"window: "30ms", interval: "320ms", loss: 0.2"#;
    let half = r#"window: "30ms", interval: "60ms""#;
    let lossy = r#"window: "100ms", interval: "100ms", loss: 0.05"#;
    let shared = r#"window: "30ms", interval: "60ms", loss: 0.2, pauses: [(every: "102.4ms", lasts: "51.2ms")]"#;
    let cases = [
        (Wait::Gap, 25.0, sleepy, r#"adv_interval: "100ms""#),
        (Wait::Encounter, 25.0, sleepy, r#"adv_interval: "100ms", clock_ppm: 50"#),
        (Wait::Encounter, 1.97, lossy, r#"adv_interval: "281.25ms""#),
        (Wait::Encounter, 1.97, lossy, r#"adv_interval: "281.25ms", delay_step: "1.25ms""#),
        (Wait::Gap, 2.16, sleepy, r#"adv_interval: "20ms", mode: Pda"#),
        (Wait::Gap, 26.0, shared, r#"adv_interval: "500ms", mode: Dra(m: 10)"#),
        // Only the longest of the delays can skip a window.
        (Wait::Encounter, 24.18, half, r#"adv_interval: "2s", channels: [37]"#),
    ];
    for (wait, deadline, scanner, target) in cases {
        let radios = radios(scanner, target);
        let share = checked_tail(wait, deadline, &radios);
        assert!(!share.has_unknown_tail(), "{radios}: {share:?}");
    }
}

#[test]
fn gaps_that_are_too_long_to_march_still_end_in_windows() {
    let slow = r#"window: "11.25ms", interval: "1280ms", loss: 0.05"#;
    let radios = radios(slow, r#"adv_interval: "20ms", channels: [37]"#);
    // Each is a multiple of 3.84 s, so the tail falls by a step at 149.76 s.
    let [just_after, later] = [150.0, 152.0].map(|it| checked_tail(Wait::Gap, it, &radios));
    assert_relative(just_after.rest(), later.rest(), 0.01);
    assert!(!later.has_unknown_tail(), "{later:?}");
}

const CONTINUOUS: &str = r#"window: "10s", interval: "10s""#;

#[test]
fn a_message_is_missed_as_often_as_all_its_events_are() {
    let radios = radios(&format!("{CONTINUOUS}, loss: 0.05"), r#"preset: "bthome-button""#);
    let all_lost = 0.05_f64.powi(6);
    assert_relative(predicted(&radios).undiscovered, all_lost, FIFTH);
    let heard = predicted(&format!("until: Horizon, {radios}")).messages_heard.unwrap();
    assert_relative(heard.rest(), all_lost, FIFTH);
}

#[test]
fn a_tail_that_a_few_phases_decide_is_not_overlooked() {
    let shuffled = radios(
        r#"window: "2.5ms", interval: "2.5ms""#,
        r#"adv_interval: "100ms", channel_order: Random"#,
    );
    let paused = radios(
        r#"window: "11.25ms", interval: "11.25ms", pauses: [(every: "100ms", lasts: "1us")]"#,
        r#"adv_interval: "100ms", messages: (events: 1, every: "2s")"#,
    );
    let runs = 200_000.0;
    for (deadline, radios) in [("390ms", shuffled), ("3s", paused)] {
        let point = point(&format!(r#"runs: {runs}, deadlines: ["{deadline}"], {radios}"#));
        let late = 1.0 - simulated(&point).within[0].share;
        let share = within(Wait::Encounter, deadline, &radios);
        assert!(late > 0.0);
        assert_near(share.rest(), late, (late / runs).sqrt() + FIFTH * late / 4.0);
    }
}

#[test]
fn a_share_is_whole_only_where_that_is_certain() {
    let beacon = r#"adv_interval: "100ms""#;
    let phone = r#"window: "511.875ms", interval: "5120ms""#;
    for wait in [Wait::Encounter, Wait::Gap] {
        // Some event falls in each window.
        assert_eq!(within(wait, "5s", &radios(phone, beacon)).share, 1.0);
        assert_eq!(within(wait, "100us", &radios(phone, beacon)).share, 0.0);
        let uncertain = [
            radios(&format!("{phone}, loss: 0.001"), beacon),
            radios(phone, &format!(r#"{beacon}, distance: "1m""#)) + ", path_loss: (fading: 8)",
            radios(phone, beacon) + r#", crowd: [(count: 1, adv_interval: "10s")]"#,
        ];
        for radios in uncertain {
            assert!(within(wait, "1min", &radios).share < 1.0, "{radios}");
        }
    }
    // One run in a thousand million has a shadow that deep.
    let shadowed = radios(phone, &format!(r#"{beacon}, distance: "2m""#));
    assert!(predicted(&(shadowed + ", path_loss: (shadowing: 8)")).undiscovered > 0.0);
}

#[test]
fn a_tail_that_a_lingering_neighbour_decides_is_said_to_be_unknown() {
    let beacon = r#"adv_interval: "100ms""#;
    let radios = radios(CONTINUOUS, beacon) + &format!(", crowd: [(count: 5, {beacon})]");
    assert!(within(Wait::Encounter, "600ms", &radios).has_unknown_tail());
    let said = predicted(&format!(r#"deadlines: ["50ms", "600ms"], {radios}"#)).unknown_tail;
    assert!(said.unwrap().contains("latencies longer than 0.6 s"));
}

#[test]
#[ignore = "slow"]
fn no_run_contradicts_a_certainty() {
    let mut certain = 0;
    for fields in (0..150).map(edge_rooms::edge).filter(|it| it.ends_with("crowd: []")) {
        let point = point(&format!("runs: 500, {fields}"));
        let Ok(predicted) = predict(&point.setup, &point.deadlines) else { continue };
        let each = simulated(&point).within.into_iter().zip(predicted.within);
        let horizon = point.setup.horizon.as_secs_f64();
        for (seen, share) in each.filter(|it| it.0.t_s <= horizon && [0.0, 1.0].contains(&it.1)) {
            assert_eq!(seen.share, share, "{fields}");
            certain += 1;
        }
    }
    assert!(certain >= 10, "{certain}");
}
