//! Connecting, step by step, in runs that leave nothing to chance.

use std::ops::ControlFlow;

use ble_des_core::{Actor, Instant, RunId};
use ble_des_tests::{point, simulated};
use ble_gap::AttemptStep;
use ble_sim::Replay;
use ble_sim::record::{Happening, PduKind, Record};

/// Its events start at 0, 100 ms and so on, and their PDUs 813 µs apart.
const TARGET: &str =
    r#"mode: Pda, adv_interval: "100ms", burst: (adv_interval: "100ms", lasts: "1s")"#;
const WINDOWS: &str = r#"window: "60ms", interval: "60ms""#;
/// From 10 m, it passes 13 m during the request and is beyond 20 m at the first anchor.
const FLEEING: &str = r#"distance: "10m", speed: "5000m/s""#;
/// Its range is 16 m.
const SHORT_SIGHTED: &str = "sensitivity: -64";
const FREE_SPACE: &str = "path_loss: (at_1m: 40, exponent: 2, shadowing: 0, fading: 0)";

fn micros(at: Instant) -> f64 {
    at.as_nanos() as f64 / 1e3
}

fn line(record: &Record<'_>) -> Option<String> {
    let is_initiator = matches!(record.actor, Actor::Scanner(id) if id.0 == 0);
    let what = match record.what {
        Happening::WindowOpen if is_initiator => format!("opens {}", record.channel),
        Happening::WindowClose if is_initiator => "closes".to_owned(),
        Happening::Attempt(AttemptStep::Due { .. }) => "Due".to_owned(),
        Happening::Attempt(step) => format!("{step:?}"),
        Happening::PduStart(pdu, _) => match pdu.kind {
            PduKind::Advertising { .. } => format!("ADV {}", record.channel),
            PduKind::ConnectRequest { .. } => "CONNECT_IND".to_owned(),
            PduKind::ScanRequest { .. } => "SCAN_REQ".to_owned(),
            PduKind::Link { .. } if is_initiator => "anchor".to_owned(),
            _ => "answer".to_owned(),
        },
        _ => return None,
    };
    Some(format!("{} {what}", micros(record.at)))
}

/// The starts of all packets, and the windows and steps of the first scanner, by their times in µs.
fn timeline(horizon: &str, fields: &str) -> Vec<String> {
    let room = point(&format!(r#"until: Connected, horizon: "{horizon}", {fields}"#));
    let mut lines = Vec::new();
    let mut tell = |record: &Record<'_>| {
        lines.extend(line(record));
        ControlFlow::Continue(())
    };
    Replay::new(&room.setup, room.seed).run(RunId(0), &mut tell).unwrap();
    lines
}

#[track_caller]
fn assert_has(lines: &[String], expected: &[&str]) {
    assert!(lines.windows(expected.len()).any(|part| part == expected), "{lines:#?}");
}

#[test]
fn the_target_stops_at_the_request_and_the_first_answer_ends_the_run() {
    let fields = format!("scanners: [(connect: ({WINDOWS}))], target: ({TARGET})");
    let expected = [
        "0 Due",
        "0 opens 37",
        "0 ADV 37",
        "376 Answers",
        "376 closes",
        "526 CONNECT_IND",
        "2128 anchor",
        "2358 answer",
        "2438 Connected",
    ];
    assert_eq!(timeline("1s", &fields), expected);
}

#[test]
fn the_next_pdu_waits_for_a_request_that_does_not_arrive() {
    let gateway = r#"(window: "1s", interval: "1s", starts: AtZero, active: true)"#;
    let fields = format!("scanners: [(connect: ({WINDOWS})), {gateway}], target: ({TARGET})");
    let lines = timeline("260ms", &fields);
    assert_has(
        &lines,
        &["526 CONNECT_IND", "526 SCAN_REQ", "878 ADV 38", "1691 ADV 39", "2128 anchor"],
    );
    // The target goes on as usual, while the initiator waits in vain for six anchors.
    assert_has(&lines, &["52128 anchor", "100000 ADV 37"]);
    assert_has(
        &lines,
        &["252128 anchor", "252438 Failed(ScanRequest)", "252438 Due", "252438 opens 37"],
    );
}

#[test]
fn the_target_resumes_at_the_moment_that_the_link_fails() {
    let fields = format!(
        r#"scanners: [({SHORT_SIGHTED}, connect: ({WINDOWS}, conn_interval: "30ms", retry_after: "1ms", delay: "2ms"))], target: (mode: Pda, adv_interval: "2ms", channels: [37], burst: (adv_interval: "2ms", lasts: "1s"), distance: "0.1m", speed: "5000m/s"), {FREE_SPACE}"#
    );
    let expected = [
        "2526 CONNECT_IND",
        "4128 anchor",
        "34128 anchor",
        "64128 anchor",
        "94128 anchor",
        "124128 anchor",
        "154128 anchor",
        "154438 Failed(NoAnswer)",
        "154438 ADV 37",
        "155438 Due",
        "156438 ADV 37",
        "157438 opens 37",
    ];
    assert_has(&timeline("160ms", &fields), &expected);
}

#[test]
fn a_message_is_taken_up_again_only_if_it_has_an_event_left() {
    let starts = |messages: &str| {
        let fields = format!(
            r#"scanners: [({SHORT_SIGHTED}, connect: ({WINDOWS}, timeout: "1s"))], target: (mode: Pda, adv_interval: "100ms", messages: ({messages}), {FLEEING}), {FREE_SPACE}"#
        );
        let lines = timeline("700ms", &fields);
        let times = lines.iter().filter_map(|line| line.strip_suffix(" ADV 37"));
        times.collect::<Vec<_>>().join(" ")
    };
    assert_eq!(starts("events: 3"), "0 252438 352438");
    assert_eq!(starts("events: 1"), "0");
    assert_eq!(starts(r#"lasts: "250ms""#), "0");
    assert_eq!(starts(r#"lasts: "350ms""#), "0 252438");
    // The events of a later message are lost while it is stopped, and the rest keep their times.
    assert_eq!(starts(r#"events: 2, every: "240ms""#), "0 340000 480000 580000");
    // One that is held up until the next should have begun keeps that from its first event.
    assert_eq!(starts(r#"events: 2, every: "253ms""#), "0 252438 353000 506000 606000");
}

#[test]
fn a_pdu_that_ends_at_the_time_out_is_still_answered() {
    let with = |timeout: &str| {
        let connect = format!(r#"{WINDOWS}, timeout: "{timeout}", attempts: 2"#);
        timeline("1s", &format!("scanners: [(connect: ({connect}))], target: ({TARGET})"))
    };
    assert_eq!(with("376us").last().unwrap(), "2438 Connected");
    let expected = [
        "0 Due",
        "0 opens 37",
        "0 ADV 37",
        "375.999 closes",
        "375.999 Failed(TimedOut)",
        "375.999 Due",
        "375.999 opens 37",
        "751.998 closes",
        "751.998 Failed(TimedOut)",
        "751.998 GaveUp",
    ];
    assert_eq!(with("375999ns"), expected);
}

#[test]
fn each_attempt_starts_its_burst_and_its_channels_afresh() {
    let connect = r#"window: "5ms", interval: "20ms", burst: (window: "5ms", interval: "5ms", lasts: "7ms"), delay: "1ms", timeout: "30ms", retry_after: "10ms""#;
    let lines =
        timeline("52ms", &format!("scanners: [(connect: ({connect}))], target: ({TARGET})"));
    let opens: Vec<_> = lines.iter().filter(|line| line.contains("opens")).collect();
    let expected = ["1000 opens 37", "6000 opens 38", "8000 opens 37", "28000 opens 38"];
    assert_eq!(opens[..4], expected);
    assert_eq!(opens[4..], ["42000 opens 37", "47000 opens 38", "49000 opens 37"]);
}

#[test]
fn a_scanner_finds_the_target_first_and_then_waits_for_its_next_event() {
    let scanner = format!(
        r#"window: "1s", interval: "1s", starts: AtZero, active: true, connect: ({WINDOWS})"#
    );
    let lines = timeline("1s", &format!("scanners: [({scanner})], target: ({TARGET})"));
    // It discovers by the response, which is empty and lasts 128 µs.
    assert_has(&lines, &["526 SCAN_REQ", "852 answer", "980 closes", "980 Due", "980 opens 37"]);
    // By then it is on 38, and it asks for no more responses.
    assert_has(&lines, &["100000 ADV 37", "100813 ADV 38", "101189 Answers"]);
    assert_eq!(lines.iter().filter(|line| line.contains("SCAN_REQ")).count(), 1);
}

#[test]
fn a_pause_keeps_a_request_back_and_no_anchor() {
    let with = |pause: &str| {
        let scanner =
            format!(r#"pauses: [({pause})], connect: ({WINDOWS}, timeout: "2s", attempts: 1)"#);
        let room = format!(
            r#"runs: 100, until: Connected, scanners: [({scanner})], target: (adv_interval: "20ms")"#
        );
        simulated(&point(&room)).connection.unwrap()
    };
    // A PDU fits between two of these, and its request neither there nor after the next.
    let never = with(r#"every: "800us", lasts: "300us""#);
    assert_eq!((never.gave_up, never.requests_failed), (1.0, None));
    // One of these fits between the PDU and its request. Half of the anchors meet another.
    let between = with(r#"every: "600us", lasts: "100us""#);
    assert_eq!(between.requests_failed, Some(0.0));
    let first_anchor_s = (150.0 + 352.0 + 1_250.0 + 310.0) / 1e6;
    assert!((between.time.unwrap().establishing_s - first_anchor_s).abs() < 1e-12);
}
