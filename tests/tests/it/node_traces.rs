//! Traces of nodes and their protocols.

use std::ops::Range;

use ble_des::{
    Advert, Duration, Handled, Node, Protocol, Protocols, Runner, Scenario, StudyError, TimerId,
};
use ble_des_tests::nodes::{any_nodes, point};
use ble_des_tests::simulate;
use ble_report::TraceFormat;
use ble_scenario::Point;
use ble_sim::Backend;
use serde_json::Value;

use crate::trace_settings::assert_tells_apart;
use crate::traces::{audited, figures, joined, lines, written};

pub const FORMATS: [TraceFormat; 4] =
    [TraceFormat::JsonLines, TraceFormat::Pcapng, TraceFormat::Perfetto, TraceFormat::Svg];

/// The figures that the events of a run can show.
fn shown_figures(tally: &ble_sim::Tally, point: &Point) -> Value {
    let mut figures = serde_json::to_value(figures(tally, point)).unwrap();
    figures.as_object_mut().unwrap().remove("custom");
    if let Some(mesh) = figures.get_mut("mesh").and_then(Value::as_object_mut) {
        mesh.retain(|key, _| !["dropped", "dropped_se", "causes"].contains(&key.as_str()));
    }
    figures
}

/// The trace of a room gives the figures of its runs, with no warning and no mismatch.
pub fn assert_reads_back(fields: &str) {
    let point = point(fields);
    let audit = audited(written(&point, TraceFormat::JsonLines), &point);
    let audit = audit.unwrap_or_else(|error| panic!("{error}: {fields}"));
    assert_eq!(&audit.warnings, &[""; 0], "{fields}");
    assert_eq!(audit.mismatch, None, "{fields}");
    let simulated = shown_figures(&simulate(&point, Backend::Event), &point);
    assert_eq!(simulated["connection"].is_object(), point.setup.connects());
    assert_eq!(shown_figures(&audit.tally, &point), simulated, "{fields}");
}

fn assert_rooms_read_back(cases: Range<u64>) {
    cases.for_each(|case| assert_reads_back(&format!("runs: 2, {}", any_nodes(case))));
}

#[test]
fn a_trace_of_nodes_reads_back_to_the_same_figures() {
    assert_rooms_read_back(0..60);
}

#[test]
#[ignore = "slow"]
fn a_trace_of_nodes_reads_back_in_many_more_rooms() {
    assert_rooms_read_back(60..1_200);
}

#[test]
fn no_format_calls_a_node_anything_else() {
    for case in 0..24 {
        let point = point(&format!("runs: 1, {}", any_nodes(case)));
        let setup = &point.setup;
        let neighbours: u32 = setup.plain_crowd().iter().map(|group| group.count).sum();
        let mut strangers = vec![
            format!("neighbour-{}", neighbours + 1),
            format!("scanner-{}", setup.plain_scanners().len()),
        ];
        strangers.extend((!setup.has_target()).then(|| "target".to_owned()));
        for format in FORMATS {
            let bytes = written(&point, format);
            let text = String::from_utf8_lossy(&bytes);
            // The header's `settings` are the scenario as it is stored.
            let skipped = if format == TraceFormat::JsonLines { text.find('\n') } else { Some(0) };
            let text = &text[skipped.unwrap()..];
            for name in &strangers {
                assert!(!text.contains(name), "{name} in {format:?} of case {case}");
            }
        }
    }
}

fn pair(fields: &str) -> String {
    format!(
        r#"runs: 3, until: Horizon, horizon: "2s",
        nodes: [(advertiser: (adv_interval: "100ms"), scanner: (window: "20ms", interval: "30ms"), {fields})]"#
    )
}

#[test]
fn the_nodes_number_guard_and_yields_are_checked() {
    let others = [
        ("count: 2", "scenario has no such scanner"),
        ("count: 4", "no window of `node-3`"),
        (r#"count: 3, guard: "200us""#, "`guard` of 200us"),
        (r#"count: 3, guard: "400us""#, "`guard` of 400us"),
        ("count: 3, yields: Window", "a window open during its own event"),
    ];
    assert_tells_apart(pair, "count: 3", &others);
    assert_tells_apart(pair, "count: 2, yields: Window", &[("count: 2", "an interval of")]);
}

#[test]
fn a_nodes_roles_are_checked() {
    let room = |second: &str| pair(&format!("count: 2), ({second}"));
    let advertiser = r#"advertiser: (adv_interval: "100ms")"#;
    let scanner = r#"scanner: (window: "20ms", interval: "30ms")"#;
    let both = format!("{advertiser}, {scanner}");
    assert_tells_apart(room, scanner, &[(&both, "no PDU of `node-2`")]);
    let others = [(scanner, "`node-2`"), (advertiser, "`node-2` scanning")];
    assert_tells_apart(room, &both, &others);
}

#[test]
fn a_node_gives_up_only_the_windows_that_its_events_overlap() {
    let point = point(&pair("count: 2, yields: Window"));
    let mut lines = lines(&point);
    let is_window = |line: &Value, edge: &str| line["kind"] == edge && line["device"] == "node-0";
    let fifth = (0..lines.len()).filter(|&it| is_window(&lines[it], "window_open")).nth(4).unwrap();
    let close = (fifth..).find(|&it| is_window(&lines[it], "window_close")).unwrap();
    lines.remove(close);
    lines.remove(fifth);
    let mismatch = audited(joined(&lines), &point).unwrap().mismatch.unwrap();
    assert!(mismatch.contains("`node-0` with"), "{mismatch}");
}

#[test]
fn a_trace_that_leaves_out_what_no_event_shows_is_refused() {
    let refusal = |fields: &str, strip: &dyn Fn(&mut Vec<Value>)| {
        let point = point(fields);
        let mut lines = lines(&point);
        strip(&mut lines);
        audited(joined(&lines), &point).map(drop).unwrap_err().to_string()
    };
    let without = |key: &'static str| {
        move |lines: &mut Vec<Value>| {
            lines.iter_mut().for_each(|line| drop(line.as_object_mut().unwrap().remove(key)));
        }
    };
    let steady = pair("count: 2");
    let advertising = |more: &str| steady.replace(r#""100ms""#, &format!(r#""100ms", {more}"#));

    let no_spans = refusal(&steady, &|lines| lines.retain(|line| line["kind"] != "own_event"));
    assert!(no_spans.contains("an `own_event` must begin"), "{no_spans}");
    let messages = advertising(r#"messages: (events: 2, every: "500ms")"#);
    assert!(refusal(&messages, &without("message_ns")).contains("needs `message_ns`"));
    let extended = advertising("extended: (primary: Le1M, secondary: Le1M)");
    assert!(refusal(&extended, &without("fate")).contains("needs a `fate`"));
    let hosted = pair(r#"count: 2, protocol: Custom("steady")"#);
    assert!(refusal(&hosted, &|lines| lines[0]["trace"] = 4.into()).contains("version 5"));
}

#[test]
fn only_a_protocols_discoveries_are_believed() {
    for (protocol, is_believed) in [("", false), (r#"protocol: Custom("steady")"#, true)] {
        let point = point(&pair(&format!("count: 2, {protocol}")));
        let mut lines = lines(&point);
        let count = lines.len();
        lines.retain(|line| line["kind"] != "discovery");
        assert_eq!(count - lines.len(), 2 * 3, "each pair has one in each run");
        let audit = audited(joined(&lines), &point).unwrap();
        assert_eq!(figures(&audit.tally, &point).mean_s.is_none(), is_believed);
    }
}

/// Sends its id, counts a figure, and fails after a second.
struct Brittle;

impl Protocol for Brittle {
    fn start(&mut self, node: &mut Node<'_>) -> Handled {
        node.advertise(Advert::steady().data([0xAB, node.id().0 as u8]))?;
        node.scan()?;
        node.add("starts", 1.0)?;
        Ok(node.set_timer(TimerId(0), Duration::from_secs(1))?)
    }

    fn timer(&mut self, _: &mut Node<'_>, _: TimerId) -> Handled {
        Err("it broke".into())
    }
}

fn brittle(horizon: &str) -> Scenario {
    let fields = pair(r#"count: 2, protocol: Custom("brittle"), radio: "nrf52832""#);
    let text = format!("({})", fields.replace("2s", horizon));
    Protocols::new().with("brittle", || Brittle).parse(&text).unwrap()
}

fn traced(scenario: &Scenario, format: TraceFormat) -> Result<Vec<u8>, StudyError> {
    let mut bytes = Vec::new();
    Runner::new().trace_limit(1 << 30).trace(scenario, 0..3, format, &mut bytes)?;
    Ok(bytes)
}

#[test]
fn a_protocols_failure_ends_a_trace_of_any_format() {
    for format in FORMATS {
        let failure = traced(&brittle("2s"), format).unwrap_err();
        assert!(matches!(failure, StudyError::Protocol(_)), "{format:?}: {failure}");
    }
}

#[test]
fn every_format_holds_a_protocols_data() {
    let in_capture = b"\x05\xFF\xFF\xFF\xAB\x01";
    let wanted: [&[u8]; 4] =
        [br#""data":"ab01""#, in_capture, br#""data":"ab01""#, b"with data ab01"];
    for (format, wanted) in FORMATS.into_iter().zip(wanted) {
        let bytes = traced(&brittle("500ms"), format).unwrap();
        assert!(bytes.windows(wanted.len()).any(|it| it == wanted), "{format:?}");
    }
}

#[test]
fn a_capture_warns_of_data_that_fills_the_payload() {
    let warning = |payload: u8| {
        let fields = pair(r#"count: 2, protocol: Custom("brittle")"#).replace("2s", "500ms");
        let text = fields.replace(r#""100ms""#, &format!(r#""100ms", payload: {payload}"#));
        let scenario = Protocols::new().with("brittle", || Brittle).parse(&format!("({text})"));
        let written =
            Runner::new().trace(&scenario.unwrap(), 0..1, TraceFormat::Pcapng, Vec::new());
        written.unwrap().warning
    };
    assert_eq!(warning(4), None);
    assert!(warning(3).unwrap().contains("malformed"));
}

#[test]
fn a_trace_gives_no_figure_that_only_the_protocol_knows() {
    let scenario = brittle("500ms");
    let trace = traced(&scenario, TraceFormat::JsonLines).unwrap();
    let point_of = |results: ble_des::Results| {
        serde_json::from_str::<Value>(&results.to_json()).unwrap()["points"][0].take()
    };
    let compared = point_of(Runner::new().compare(&scenario, &trace[..]).unwrap());
    let simulated = point_of(Runner::new().run(&scenario).unwrap());
    assert_eq!(compared["simulated"]["found"], simulated["simulated"]["found"]);
    assert_eq!(simulated["simulated"]["custom"]["starts"]["mean"], 2.0);
    assert_eq!(compared["simulated"]["custom"], Value::Null);
    assert!(simulated["energy"]["nodes"][0]["mean_ua"].is_number());
    assert_eq!(compared["energy"]["nodes"][0]["mean_ua"], Value::Null);
}

#[test]
fn perfetto_has_tracks_for_each_node() {
    let point = Point { runs: 1, ..point(&pair("count: 2")) };
    let timeline: Value = serde_json::from_slice(&written(&point, TraceFormat::Perfetto)).unwrap();
    let events = timeline["traceEvents"].as_array().unwrap();
    let mut tracks: Vec<_> = events.iter().filter(|it| it["name"] == "thread_name").collect();
    tracks.sort_by_key(|track| track["tid"].as_u64());
    let names: Vec<_> = tracks.iter().map(|it| it["args"]["name"].as_str().unwrap()).collect();
    let of = |node: &str| ["", " own events", " windows"].map(|shown| format!("{node}{shown}"));
    assert_eq!(names, [of("node-0"), of("node-1")].concat());
    let is_named = |event: &Value| tracks.iter().any(|track| track["tid"] == event["tid"]);
    assert!(events.iter().filter(|event| event["ph"] != "M").all(is_named));
    assert_eq!(events.iter().filter(|event| event["name"] == "discovers node-1").count(), 1);
}

#[test]
fn a_picture_of_many_nodes_draws_the_pair_that_came_last() {
    let point = Point { runs: 1, ..point(&pair("count: 9").replace("Horizon", "AllPairs")) };
    let lines = lines(&point);
    let last = lines.iter().rfind(|line| line["kind"] == "discovery").unwrap();
    let [by, of] = ["device", "of"].map(|key| last[key].as_str().unwrap());
    let picture = String::from_utf8(written(&point, TraceFormat::Svg)).unwrap();
    assert!(picture.contains("Of 9 nodes, only the pair"));
    assert!(picture.contains(&format!("the last was when {by} discovered {of}.")));
    let is_drawn = |number: &u32| picture.contains(&format!(">node-{number}</text>"));
    assert_eq!((0..9).filter(is_drawn).count(), 2);
}

#[test]
fn a_capture_is_not_compared_with_what_it_cannot_show() {
    let scenario = brittle("500ms");
    let capture = traced(&scenario, TraceFormat::Pcapng).unwrap();
    let refusal = Runner::new().compare(&scenario, &capture[..]).unwrap_err().to_string();
    assert!(refusal.contains("`target`, and this has none"), "{refusal}");
}
