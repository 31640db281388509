//! Predictions for scanners that start at zero or with a burst, and for the mode `Cycle`.

use ble_analytic::{Gate, Prediction, Train, predict, resonance};
use ble_des_core::Duration;
use ble_des_tests::{edge_rooms, point, result, scenario, simulate};
use ble_sim::{Backend, Stop};
use ble_study::results::{Topic, Verdict};
use ble_study::{Plan, Sweeping, conclude, judge, tune_interval};

use crate::assert_relative;
use crate::predicted_crowds::assert_mean_within;
use crate::predicted_edges::{assert_declined, assert_stands};

const UNEVEN: &str = r#"mode: Cycle(["20ms", "20ms", "600ms"])"#;
const BEACON: &str = r#"adv_interval: "1s""#;
const SPARSE: &str = r#"window: "30ms", interval: "320ms""#;
const ANDROID_START: &str = r#"preset: "android-13-low-power-start""#;
/// A PDU of 31 bytes, in seconds.
const AIRTIME_S: f64 = 376e-6;

fn room(measure: &str, scanner: &str, target: &str, crowd: &str) -> String {
    format!("{measure}, scanners: [({scanner})], target: ({target}), crowd: [{crowd}]")
}

pub(crate) fn predicted(fields: &str) -> Prediction {
    let point = point(fields);
    predict(&point.setup, &point.deadlines).unwrap_or_else(|cause| panic!("{cause} {fields}"))
}

#[test]
fn a_cycle_is_met_in_its_long_interval_most_often() {
    // The mean wait for the next event is E[L²] / 2E[L], and a delay has the variance 10² / 12 ms².
    let intervals = [0.025, 0.025, 0.605];
    let squares: f64 = intervals.iter().map(|it| it * it + 1e-4 / 12.0).sum();
    let wait = squares / (2.0 * intervals.iter().sum::<f64>());
    let seen = predicted(&room("runs: 1", r#"window: "10s", interval: "10s""#, UNEVEN, ""));
    assert!(seen.tolerance < 0.01, "{}", seen.tolerance);
    assert_relative(seen.mean_s.unwrap(), wait + AIRTIME_S, seen.tolerance);
}

#[test]
fn a_cycle_is_followed_alone_and_among_others() {
    assert_mean_within(&room("runs: 10_000", SPARSE, UNEVEN, ""), 0.01);
    let scanner = r#"window: "30ms", interval: "60ms""#;
    let crowd = format!("(count: 10, {UNEVEN})");
    assert_mean_within(&room("runs: 5_000", scanner, UNEVEN, &crowd), 0.01);
}

#[test]
fn a_scanner_that_starts_at_zero_is_listening_for_the_first_event() {
    let scanner = r#"window: "2s", interval: "10s", starts: AtZero"#;
    let seen = predicted(&room(r#"deadlines: ["1.1s"]"#, scanner, BEACON, ""));
    assert_relative(seen.mean_s.unwrap(), 1.005 / 2.0 + AIRTIME_S, seen.tolerance);
    assert!(seen.within[0] > 0.999, "{:?}", seen.within);
}

#[test]
fn a_target_that_wakes_with_the_scanner_is_found_by_its_first_pdu() {
    let scanner = format!("{SPARSE}, starts: AtZero");
    let waking = r#"adv_interval: "1s", burst: (adv_interval: "20ms", lasts: "30s")"#;
    let seen = predicted(&room("runs: 1", &scanner, waking, ""));
    assert_relative(seen.mean_s.unwrap(), AIRTIME_S, 1e-9);
    let seen = predicted(&room("latency: EventToEvent", &scanner, BEACON, ""));
    assert_eq!(seen.mean_s, Some(0.0));
}

#[test]
fn a_pdu_on_the_very_edge_of_a_window_is_heard() {
    // Only the third window is on 39, and the third event starts as it opens.
    let scanner = r#"window: "30ms", interval: "100ms", starts: AtZero"#;
    let target = r#"mode: Pda, adv_interval: "100ms", channels: [39]"#;
    let seen = result(&room("runs: 10, latency: EventToEvent", scanner, target, ""));
    assert_relative(seen.predicted.unwrap().mean_s.unwrap(), 0.2, 1e-9);
    assert_relative(seen.simulated.unwrap().mean_s.unwrap(), 0.2, 1e-9);
}

#[test]
fn the_first_seconds_of_a_phone_are_followed() {
    assert_mean_within(&room("runs: 100_000", ANDROID_START, BEACON, ""), 0.01);
    let heard = r#"runs: 5_000, until: Horizon, horizon: "10s", deadlines: ["2s"]"#;
    assert_stands(&room(heard, ANDROID_START, BEACON, r#"(count: 10, adv_interval: "100ms")"#));
}

#[test]
fn a_burst_that_surely_finds_the_target_leaves_no_tail() {
    let scanner = r#"preset: "android-13-balanced-start", active: false"#;
    let target = r#"adv_interval: "152.5ms""#;
    assert_eq!(predicted(&room(r#"deadlines: ["2s"]"#, scanner, target, "")).within, [1.0]);
}

#[test]
fn scanners_that_start_together_are_in_step() {
    let scanner = r#"window: "30ms", interval: "60ms", starts: AtZero, count: 2, loss: 0.3"#;
    assert_mean_within(&room("runs: 100_000", scanner, BEACON, ""), 0.01);
}

#[test]
fn a_neighbour_can_block_all_of_a_first_window() {
    let scanner = r#"window: "140ms", interval: "1400ms", starts: AtZero"#;
    let device = r#"adv_interval: "50ms""#;
    let crowd = format!("(count: 4, {device})");
    assert_mean_within(&room("runs: 200_000", scanner, device, &crowd), 0.05);
}

#[test]
fn the_verdict_tells_each_of_these_fields_from_its_absence() {
    let cases = [
        ((ANDROID_START, BEACON), (r#"preset: "android-13-low-power", starts: AtZero"#, BEACON)),
        (
            (r#"window: "2s", interval: "3s", starts: AtZero"#, BEACON),
            (r#"window: "2s", interval: "3s""#, BEACON),
        ),
        ((SPARSE, UNEVEN), (SPARSE, r#"adv_interval: "213.75ms""#)),
    ];
    for ((scanner, target), (other_scanner, other_target)) in cases {
        let real = point(&room("runs: 2_000", scanner, target, ""));
        let tally = simulate(&real, Backend::quickest(&real.setup));
        let wrong = predicted(&room("runs: 1", other_scanner, other_target, ""));
        assert_eq!(judge(&tally, &real.setup, &wrong).0, Verdict::Differs, "{scanner} {target}");
    }
}

#[test]
fn what_is_not_followed_is_declined_by_name() {
    let cases = [
        (SPARSE, format!("{UNEVEN}, messages: (events: 6)"), String::new(), "`mode`"),
        (SPARSE, BEACON.into(), format!(r#"(count: 3, {UNEVEN}, max_delay: "0ms")"#), "`mode`"),
        (
            r#"preset: "android-13-low-power-start", count: 2"#,
            format!("{BEACON}, scan_response: 10"),
            String::new(),
            "`starts`",
        ),
        (
            r#"window: "300us", interval: "1s", burst: (window: "1s", interval: "1s", lasts: "3s")"#,
            BEACON.into(),
            String::new(),
            "`burst`",
        ),
    ];
    for (scanner, target, crowd, field) in cases {
        assert_declined(&room("runs: 1", scanner, &target, &crowd), field);
    }
}

#[test]
fn a_cycle_resonates_by_its_round_and_not_by_its_mean() {
    let scanner = r#"window: "100ms", interval: "1s""#;
    let found = |target| resonance(&point(&room("runs: 1", scanner, target, "")).setup);
    // The mean is a whole scan interval, but the events of a round cover all of one between them.
    let spread = format!("mode: Cycle([{}\"95ms\"])", r#""1085ms", "#.repeat(10));
    assert_eq!(found(&spread), None);
    let stuck = r#"mode: Cycle(["295ms", "695ms"])"#;
    assert_eq!(found(stuck).map(|it| (it.train, it.beats)), Some((Train::Cycle, 2)));

    let seen = result(&room(r#"runs: 10, horizon: "5s""#, scanner, stuck, ""));
    let advice = seen.warnings.iter().find(|it| it.topic == Topic::Resonance).unwrap();
    assert!(advice.message.contains("`Cycle`") && !advice.message.contains("adv_interval"));
    assert!(seen.suggestion.is_none());
}

#[test]
fn a_resonance_is_sought_in_the_windows_that_the_runs_meet() {
    let gate = |scanner: &str, target: &str| {
        resonance(&point(&room("runs: 1", scanner, target, "")).setup).map(|it| it.gate)
    };
    let target = r#"mean_interval: "1s""#;
    let resonant = r#"window: "100ms", interval: "1s""#;
    let always = r#"window: "100ms", interval: "100ms""#;
    assert_eq!(gate(&format!("{resonant}, starts: AtZero"), target), Some(Gate::Windows));
    assert_eq!(gate(&format!(r#"{resonant}, burst: ({always}, lasts: "6s")"#), target), None);
    let in_burst = format!(r#"{always}, burst: ({resonant}, lasts: "5min")"#);
    assert_eq!(gate(&in_burst, target), Some(Gate::BurstWindows));

    // One event in ten is heard, so the goal that `tune` is offered must allow for many.
    let seen = conclude(&point(&room("runs: 1", &in_burst, target, "")), None, None);
    let advice = seen.warnings.iter().find(|it| it.topic == Topic::Resonance).unwrap();
    assert!(advice.tuning.as_ref().unwrap().within >= Duration::from_secs(20));
}

#[test]
fn no_other_interval_is_tried_for_a_cycle() {
    let scenario = scenario(&format!("({})", room("runs: 1", SPARSE, UNEVEN, "")));
    let stop = Stop::default();
    let tuned = tune_interval(&scenario, 0.9, Duration::from_secs(5), &Plan::new(&stop));
    for refusal in [Sweeping::new(&scenario).err(), tuned.err()] {
        assert!(refusal.unwrap().to_string().contains("`Cycle`"));
    }
}

#[test]
#[ignore = "slow"]
fn rooms_that_start_at_zero_never_differ() {
    let mut predicted = 0;
    for fields in (0..100).map(edge_rooms::with_starts) {
        let seen = result(&format!("runs: 2_000, {fields}"));
        assert_ne!(seen.verdict, Some(Verdict::Differs), "{fields}: {:?}", seen.reason);
        predicted += usize::from(seen.predicted.is_some());
    }
    assert!(predicted >= 55, "{predicted}");
}
