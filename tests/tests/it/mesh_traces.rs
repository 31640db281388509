//! Traces and reports of meshes.

use std::ops::Range;

use ble_des_tests::meshes::{any_mesh, office};
use ble_des_tests::nodes::point;
use ble_des_tests::{scenario, study};
use ble_report::{Titles, TraceFormat};
use ble_scenario::Colour;
use serde_json::{Value, json};

use crate::node_traces::{FORMATS, assert_reads_back};
use crate::traces::{audited, joined, lines, written};

const CHAIN: &str = r#"runs: 1, path_loss: (exponent: 10),
    nodes: [(area: ("9m", "1m"), grid: (3, 1), mesh: "zephyr")]"#;

/// A trace takes each PDU to every scanner, so this also shows that a run rules none out wrongly.
fn assert_meshes_read_back(cases: Range<u64>) {
    cases.for_each(|case| assert_reads_back(&format!("runs: 2, {}", any_mesh(case))));
}

#[test]
fn a_trace_of_a_mesh_reads_back_to_the_same_figures() {
    assert_meshes_read_back(0..40);
}

#[test]
#[ignore = "slow"]
fn a_trace_of_a_mesh_reads_back_in_many_more_rooms() {
    assert_meshes_read_back(40..600);
}

#[test]
fn ruling_far_radios_out_changes_no_fate_in_a_large_busy_network() {
    let steady = r#"advertiser: (adv_interval: "20ms", scan_response: 9), scanner: (window: "30ms", interval: "30ms", active: true, dead_time: "200us""#;
    let rooms = [
        ("", office((14, 10), r#"mesh: (preset: "zephyr", events: 1, ttl: 127)"#)),
        ("", office((14, 10), r#"mesh: "nimble", scanner: (capture_margin: 0, locks: false)"#)),
        ("", office((8, 8), r#"mesh: "nimble", scanner: (capture_margin: 25)"#)),
        (r#"horizon: "60ms","#, office((10, 8), &format!("{steady})"))),
        (r#"horizon: "60ms","#, office((5, 4), &format!("{steady}, sensitivity: None)"))),
    ];
    for (horizon, room) in rooms {
        assert_reads_back(&format!(r#"runs: 3, deadlines: ["20ms", "50ms"], {horizon} {room}"#));
    }
}

#[test]
fn every_mesh_has_a_report_and_all_kinds_of_trace() {
    for fields in (0..60).map(any_mesh).filter(|fields| !fields.contains("Custom")) {
        let scenario = scenario(&format!("(runs: 3, {fields})"));
        let study = study(&scenario);
        let result = &study.points[0];
        assert!(result.reason.as_ref().unwrap().contains("`mesh`"), "{fields}");
        let plots = ble_report::plots(&study, Titles::Shown);
        let texts = [ble_report::table(&study, Colour::Plain), ble_report::html(&study, &plots)];
        assert!(texts.iter().all(|it| !it.contains("NaN") && !it.contains("inf ")), "{fields}");
        if let Some(mesh) = &result.simulated.as_ref().unwrap().mesh {
            assert_eq!(mesh.causes.is_some(), mesh.reached < 1.0, "{fields}");
        }
        let one_run = ble_scenario::Point { runs: 1, ..scenario.points[0].clone() };
        for format in FORMATS {
            let text = String::from_utf8_lossy(&written(&one_run, format)).into_owned();
            assert!(
                format != TraceFormat::Perfetto || serde_json::from_str::<Value>(&text).is_ok()
            );
        }
    }
}

#[test]
fn every_format_says_who_relayed_what() {
    let point = point(CHAIN);
    let lines = lines(&point);
    assert_eq!(lines[0]["trace"], 6);
    let of_kind = |kind: &'static str| lines.iter().filter(move |line| line["kind"] == kind);
    let deliveries: Vec<_> =
        of_kind("delivery").map(|it| json!([it["device"], it["sent_by"]])).collect();
    assert_eq!(deliveries, [json!(["node-1", "node-0"]), json!(["node-2", "node-1"])]);
    let relayed = of_kind("pdu_start").find(|line| line["device"] == "node-1").unwrap();
    assert_eq!(relayed["mesh"], json!({"source": "node-0", "sequence": 0, "ttl": 6}));
    assert_eq!(relayed["measured"], true);
    for format in [TraceFormat::Pcapng, TraceFormat::Perfetto, TraceFormat::Svg] {
        let text = String::from_utf8_lossy(&written(&point, format)).into_owned();
        assert!(
            text.contains("relays the measured message of node-0, with a TTL of 6"),
            "{format:?}"
        );
        assert!(format == TraceFormat::Pcapng || text.contains("has the message from node-1"));
    }
}

#[test]
fn only_the_formats_whose_clock_can_hold_it_show_the_warm_up() {
    let point = point(&CHAIN.replace(r#""zephyr""#, r#"(preset: "zephyr", every: "400ms")"#));
    let lines = lines(&point);
    let is_received_early =
        |line: &Value| line["fate"] == "received" && line["t_ns"].as_i64() < Some(-100_000_000);
    assert!(lines.iter().any(is_received_early));
    let perfetto: Value = serde_json::from_slice(&written(&point, TraceFormat::Perfetto)).unwrap();
    let starts = perfetto["traceEvents"].as_array().unwrap().iter();
    let earliest = starts.filter_map(|event| event["args"]["start_ns"].as_i64()).min().unwrap();
    assert!((-30_000_000..0).contains(&earliest), "{earliest}");
}

#[test]
fn a_trace_that_cannot_hold_deliveries_is_refused() {
    let point = point(CHAIN);
    let refusal = |change: &dyn Fn(&mut Vec<Value>)| {
        let mut lines = lines(&point);
        change(&mut lines);
        audited(joined(&lines), &point).unwrap_err().to_string()
    };
    assert!(refusal(&|lines| lines[0]["trace"] = 5.into()).contains("version 6"));
    let anonymous = |lines: &mut Vec<Value>| {
        lines.iter_mut().for_each(|line| drop(line.as_object_mut().unwrap().remove("sent_by")));
    };
    assert!(refusal(&anonymous).contains("needs `sent_by`"));
}
