//! A trace's events alone give what the engine gave.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use ble_des_core::{Actor, DeviceId, RunId};
use ble_des_tests::{point, simulate};
use ble_report::{TraceFormat, write_trace};
use ble_scenario::Point;
use ble_sim::record::{Happening, PduKind, Record};
use ble_sim::{Backend, Replay, Tally};
use ble_study::results::Engine;
use ble_trace::{Audit, Ending, Trace, TraceError, TraceHeader};
use proptest::prelude::*;
use serde_json::Value;

use crate::sweeps::sweeps;

pub fn written(point: &Point, format: TraceFormat) -> Vec<u8> {
    let header = TraceHeader {
        name: "<b>&\"",
        label: "",
        setup: &point.setup,
        seed: point.seed,
        runs: 0..point.runs,
    };
    let mut bytes = Vec::new();
    write_trace(&mut bytes, format, &header, &AtomicBool::new(false), &mut |_| {
        ControlFlow::Continue(())
    })
    .unwrap();
    bytes
}

pub fn audited(text: impl AsRef<[u8]>, point: &Point) -> Result<Audit, TraceError> {
    Trace::open(text.as_ref())?.audit(point)
}

pub fn crowded() -> Point {
    point(
        r#"runs: 5, scanners: [(preset: "linux-passive")], target: (adv_interval: "30ms"), crowd: [(count: 20, adv_interval: "30ms")]"#,
    )
}

pub fn lines(point: &Point) -> Vec<Value> {
    written(point, TraceFormat::JsonLines)
        .trim_ascii_end()
        .split(|&byte| byte == b'\n')
        .map(|line| serde_json::from_slice(line).unwrap())
        .collect()
}

pub fn joined(lines: &[Value]) -> String {
    lines.iter().map(|line| format!("{line}\n")).collect()
}

/// A trace cannot show that a collision would last for ever, nor where its devices were.
pub fn figures(tally: &Tally, point: &Point) -> ble_study::results::Simulated {
    let mut figures =
        ble_study::conclude(point, Some((Engine::Trace, tally)), None).simulated.unwrap();
    figures.persistent_collision = 0.0;
    figures.map = None;
    figures.passes.clear();
    figures
}

fn assert_reads_back(fields: &str) {
    let fields = fields.replace("\"5s\"", "\"1s\"").replace("\"7ms\", lasts", "\"9ms\", lasts");
    let point = point(&format!("runs: 3, {fields}"));
    let audit = audited(written(&point, TraceFormat::JsonLines), &point).unwrap();
    assert_eq!(&audit.warnings, &[""; 0]);
    assert_eq!(&audit.mismatch, &None);
    assert_eq!(figures(&audit.tally, &point), figures(&simulate(&point, Backend::Event), &point));
}

sweeps! {
    cases: 150;

    fn a_trace_of_a_real_room_reads_back_too(
        fields in crate::engines::any_real_fields(),
        scanners in prop::sample::select(&["", "active: true,", "active: true, back_off: false, tx_power: -15,"][..]),
    ) {
        assert_reads_back(&fields.replace("(window:", &format!("({scanners} window:")));
    }

    fn a_trace_of_requests_among_placed_devices_reads_back_too(fields in crate::engines::any_placed_requests()) {
        assert_reads_back(&fields);
    }

    fn a_trace_of_extended_advertising_reads_back_too(fields in crate::engines::any_extended_fields(), is_active: bool) {
        assert_reads_back(&fields.replace("(window:", &format!("(active: {is_active}, window:")));
    }

    fn a_trace_reads_back_to_the_same_figures(fields in crate::engines::any_fields(), is_active: bool) {
        let scanners = if is_active { "scanners: [(active: true, " } else { "scanners: [(" };
        assert_reads_back(&fields.replace("scanners: [(", scanners));
    }
}

#[test]
fn false_fates_are_reported_and_ignored() {
    let point = crowded();
    let (mut lines, mut lies) = (lines(&point), 0);
    let honest = audited(joined(&lines), &point).unwrap();
    for line in lines.iter_mut().filter(|line| line["fate"] == "collided") {
        (line["fate"], lies) = ("received".into(), lies + 1);
    }
    let audit = audited(joined(&lines), &point).unwrap();
    assert!(lies > 0);
    assert_eq!((audit.contradictions, audit.tally), (lies, honest.tally));
    assert!(audit.warnings[1].contains("line ") && audit.warnings[1].contains("`collided`"));
}

#[test]
fn another_simulator_needs_only_five_keys_in_any_order_of_ties() {
    let trace = r#"{"trace": 1}
        {"run": 0, "t_ns": 0, "kind": "pdu_start", "device": "target", "channel": 37}
        {"run": 0, "t_ns": 0, "kind": "window_open", "device": "phone", "channel": 37}
        {"run": 0, "t_ns": 376000, "kind": "pdu_start", "device": "tag", "channel": 37}
        {"run": 0, "t_ns": 376000, "kind": "window_close", "device": "phone", "channel": 37}
        {"run": 0, "t_ns": 376000, "kind": "pdu_end", "device": "target", "channel": 37}"#;
    assert_eq!(
        figures(&audited(trace, &crowded()).unwrap().tally, &crowded()).mean_s,
        Some(0.000376)
    );
}

#[test]
fn a_trace_cut_anywhere_is_an_error_with_its_line() {
    let point = Point { runs: 2, ..crowded() };
    let whole = written(&point, TraceFormat::JsonLines);
    let line_ends =
        (0..whole.len() - 1).filter(|&place| whole[place] == b'\n').map(|place| place + 1);
    for cut in line_ends.chain((0..whole.len() - 2).step_by(997)) {
        let lines = whole[..cut].trim_ascii_end().split(|&byte| byte == b'\n').count();
        let error = audited(&whole[..cut], &point).unwrap_err().to_string();
        assert!(error.starts_with(&format!("line {lines}: ")), "cut at {cut}: {error}");
    }
}

#[test]
fn a_malformed_trace_names_its_line_and_cause() {
    let point = crowded();
    let start = lines(&point)
        .iter()
        .rposition(|line| line["kind"] == "pdu_start" && line["run"] == 1)
        .unwrap();
    let cases: [(usize, &str, Value, &str); 7] = [
        (0, "trace", 7.into(), "version 7"),
        (start, "kind", "pdu_begin".into(), "pdu_begin"),
        (start, "kind", "pdu_end".into(), "has not started"),
        (start, "t_ns", (-5_000_000_000_i64).into(), "out of order"),
        (start, "t_ns", Value::Null, "malformed"),
        (start, "run", 0.into(), "run 0 follows run 1"),
        (start, "channel", 40.into(), "0 to 39"),
    ];
    for (place, key, value, cause) in cases {
        let mut lines = lines(&point);
        lines[place][key] = value;
        let error = audited(joined(&lines), &point).unwrap_err().to_string();
        assert!(
            error.starts_with(&format!("line {}: ", place + 1)) && error.contains(cause),
            "{error}"
        );
    }
    let endless = format!("{{\"trace\": 1}}\n{}", " ".repeat(65 << 20));
    assert!(audited(endless, &point).unwrap_err().to_string().contains("limit"));
}

#[test]
fn encodings_and_line_ends_do_not_matter() {
    let point = crowded();
    let text = joined(&lines(&point)).replace("<b>", "é");
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<_>>()
    };
    let variants = [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.chars().map(|c| c as u8).collect(),
        utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
        utf16(&text, u16::to_be_bytes),
    ];
    for variant in variants {
        assert_eq!(audited(variant, &point).unwrap().tally, audited(&text, &point).unwrap().tally);
    }
}

#[test]
fn perfetto_has_a_track_a_radio_and_a_slice_a_pdu() {
    let point = Point { runs: 1, ..crowded() };
    let timeline: Value = serde_json::from_slice(&written(&point, TraceFormat::Perfetto)).unwrap();
    let count = |test: &dyn Fn(&Value) -> bool| {
        timeline["traceEvents"].as_array().unwrap().iter().filter(|event| test(event)).count()
    };
    assert_eq!(count(&|event| event["name"] == "thread_name"), 22);
    assert_eq!(
        count(&|event| event["args"]["fate"].is_string()),
        lines(&point).iter().filter(|line| line["kind"] == "pdu_end").count()
    );
}

#[test]
fn a_picture_keeps_the_name_as_text() {
    let picture = String::from_utf8(written(&crowded(), TraceFormat::Svg)).unwrap();
    assert!(picture.contains("&lt;b&gt;&amp;&quot;") && !picture.contains("<b>"));
    assert_eq!(picture.matches("class=\"run\"").count(), 5);
}

#[test]
fn a_pdu_that_ends_while_the_scanner_turns_round_is_not_received() {
    // With no margin, both of two overlapping PDUs could be captured.
    let point = point(
        r#"runs: 200, until: All, horizon: "90ms", scanners: [(window: "40ms", interval: "40ms", capture_margin: 0, active: true)],
        target: (adv_interval: "20ms", scan_response: 10), crowd: [(count: 15, adv_interval: "20ms")]"#,
    );
    let audit = audited(written(&point, TraceFormat::JsonLines), &point).unwrap();
    assert_eq!((audit.contradictions, audit.tally), (0, simulate(&point, Backend::Event)));
}

#[test]
fn the_end_of_a_run_does_not_make_delays_look_short() {
    // Only an interval with no delay ends in time to be seen.
    let point = point(
        r#"runs: 300, horizon: "90.5ms", latency: EventToEvent, scanners: [(window: "3ms", interval: "70ms")],
        target: (adv_interval: "90ms", delay_step: "1ms"),
        crowd: [(count: 9, adv_interval: "1s", delay_step: "5ms", burst: (adv_interval: "90ms", lasts: "1s"))]"#,
    );
    assert_eq!(audited(written(&point, TraceFormat::JsonLines), &point).unwrap().mismatch, None);
}

#[test]
fn other_pauses_and_messages_than_the_scenario_has_are_named() {
    let room = |(pause, messages): (&str, &str)| {
        point(&format!(
            r#"runs: 2, until: Horizon, horizon: "3s", scanners: [(window: "50ms", interval: "50ms", pauses: [{pause}])],
            target: (adv_interval: "20ms", messages: ({messages}))"#
        ))
    };
    let (pause, messages) = (r#"(every: "100ms", lasts: "30ms")"#, r#"events: 6, every: "1s""#);
    let trace = written(&room((pause, messages)), TraceFormat::JsonLines);
    let others = [
        (("", messages), "a pause of 30ms"),
        ((r#"(every: "100ms", lasts: "40ms")"#, messages), "a pause of 30ms"),
        ((r#"(every: "200ms", lasts: "30ms")"#, messages), "give fewer"),
        ((r#"(every: "50ms", lasts: "30ms")"#, messages), "give more"),
        ((pause, r#"events: 5, every: "1s""#), "are shorter"),
        ((pause, r#"events: 7, every: "1s""#), "are longer"),
        ((pause, r#"lasts: "400ms", every: "1s""#), "are longer"),
        ((pause, r#"events: 6, every: "900ms""#), "at an interval of 1s"),
    ];
    for (other, words) in others {
        let mismatch = audited(&trace, &room(other)).unwrap().mismatch.unwrap_or_default();
        assert!(mismatch.contains(words), "{other:?}: {mismatch}");
    }
}

#[test]
fn pauses_and_strengths_decide_and_the_recorded_fates_do_not() {
    let point = point(
        r#"runs: 4, until: Horizon, horizon: "1s", path_loss: (fading: 6), target: (adv_interval: "20ms", distance: "400m"),
        scanners: [(window: "50ms", interval: "50ms", pauses: [(every: "30ms", lasts: "9ms")])]"#,
    );
    let honest = audited(joined(&lines(&point)), &point).unwrap();
    for fate in ["busy", "too_weak"] {
        let (mut lines, mut lies) = (lines(&point), 0);
        assert_eq!(lines[0]["trace"], 2);
        for line in lines.iter_mut().filter(|line| line["fate"] == fate) {
            (line["fate"], lies) = ("received".into(), lies + 1);
        }
        let audit = audited(joined(&lines), &point).unwrap();
        assert!(lies > 0);
        assert_eq!((audit.contradictions, &audit.tally), (lies, &honest.tally));
    }
    let bare = joined(&lines(&point)).replace("\"rssi\"", "\"other\"");
    assert!(audited(bare, &point).unwrap_err().to_string().contains("needs an `rssi`"));
}

#[test]
fn the_strengths_at_a_device_decide_a_request_that_is_overlapped() {
    let point = point(
        r#"runs: 2, until: Horizon, horizon: "1s", scanners: [(window: "50ms", interval: "50ms", active: true)],
        target: (adv_interval: "20ms", scan_response: 4, distance: "1m"), crowd: [(count: 20, adv_interval: "20ms", distance: "1km")]"#,
    );
    let with_strength = |rssi: f64| {
        let mut lines = lines(&point);
        let overlaps = lines.iter_mut().filter_map(|line| line.get_mut("overlaps")?.as_array_mut());
        let changed = overlaps.map(|others| others[0]["rssi"] = rssi.into()).count();
        assert!(changed > 0 && lines[0]["trace"] == 4);
        (audited(joined(&lines), &point), changed as u64)
    };
    assert_eq!(with_strength(-99.0).0.unwrap().contradictions, 0);
    let (audit, changed) = with_strength(-30.0);
    assert_eq!(audit.unwrap().contradictions, changed);
    assert!(with_strength(99.0).0.unwrap_err().to_string().contains("from -150 to 30"));
}

/// A replay about the device that a run waited for tells just what the whole replay does of it.
fn assert_focus_changes_nothing(fields: &str) {
    let point = point(&fields.replace("\"5s\"", "\"1s\""));
    let stop = AtomicBool::new(false);
    let ending =
        Ending::of(&point.setup, point.seed, RunId(0), point.setup.horizon, &stop).unwrap();
    let told = |focus: Option<DeviceId>| {
        let mut records = Vec::new();
        let mut tell = |record: &Record<'_>| {
            let is_another = match record.what {
                Happening::PduStart(pdu, _) | Happening::PduEnd(pdu, _) => {
                    record.actor != Actor::Device(ending.awaited)
                        && pdu.kind != PduKind::ScanRequest { to: ending.awaited }
                }
                _ => false,
            };
            if focus.is_some() || !is_another {
                records.push(format!("{record:?}"));
            }
            ControlFlow::Continue(())
        };
        let replay = Replay::new(&point.setup, point.seed);
        let outcome = replay.run_about(RunId(0), focus, &stop, &mut tell).unwrap().unwrap();
        assert_eq!(outcome.latency, ending.latency);
        records
    };
    assert_eq!(told(Some(ending.awaited)), told(None));
}

proptest! {
    #![proptest_config(crate::seeded(400))]

    #[test]
    fn a_picture_is_told_all_that_a_whole_trace_holds_of_its_device(
        fields in prop_oneof![crate::engines::any_fields(), crate::engines::any_real_fields(), crate::engines::any_extended_fields()],
        is_active: bool,
    ) {
        assert_focus_changes_nothing(&fields.replace("(window:", &format!("(active: {is_active}, window:")));
    }
}
