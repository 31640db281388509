//! Traces of attempts to connect, in every format, and what `compare` makes of them.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use ble_des::{Runner, Scenario};
use ble_des_tests::connecting::any_room;
use ble_des_tests::nodes::point;
use ble_des_tests::simulate;
use ble_report::{TraceFormat, trace_workload, write_trace};
use ble_scenario::Point;
use ble_sim::Backend;
use ble_trace::{Audit, TraceHeader};
use serde_json::{Value, json};

use crate::node_traces::assert_reads_back;
use crate::trace_settings::assert_tells_apart;
use crate::traces::{audited, figures, joined, lines, written};

fn assert_rooms_read_back(cases: impl Iterator<Item = u64>) {
    cases.for_each(|case| assert_reads_back(&format!("runs: 3, {}", any_room(case))));
}

#[test]
fn a_trace_of_connecting_reads_back_to_the_same_figures() {
    // In these a run stops early, or a node has given windows up before an attempt is due.
    let rare = [496, 829, 1_073, 3_998, 4_411, 9_165];
    assert_rooms_read_back((0..150).chain(rare));
}

#[test]
#[ignore = "slow"]
fn a_trace_of_connecting_reads_back_in_many_more_rooms() {
    assert_rooms_read_back(150..1_500);
}

#[test]
fn a_run_may_stop_between_a_scan_request_that_arrives_and_the_end_of_a_connect_ind() {
    // The two start at 526 µs. The response would start at 852 µs, and the CONNECT_IND ends at 878 µs.
    let point = point(
        r#"runs: 1, until: Connected, horizon: "600us", path_loss: (shadowing: 0, fading: 0),
        target: (adv_interval: "100ms", burst: (adv_interval: "100ms", lasts: "1s"), position: ("1m", "0m")),
        scanners: [(connect: "zephyr", position: ("20m", "0m")), (window: "1s", interval: "1s", starts: AtZero, active: true, capture_margin: 6)]"#,
    );
    let lines = lines(&point);
    let asked = first(&lines, &json!({"pdu": "scan_req", "fate": "received"}));
    assert!(asked < first(&lines, &json!({"pdu": "connect_ind", "fate": "collided"})));
    assert_eq!(audited(joined(&lines), &point).unwrap().contradictions, 0);
}

/// Its attempts time out, lose their requests, get no answer, connect and give up.
const CONNECT: &str = r#"window: "20ms", interval: "30ms", conn_interval: "10ms", delay: "3ms", timeout: "70ms", retry_after: "5ms", attempts: 4"#;

fn lossy(connect: &str) -> String {
    format!(
        r#"runs: 40, until: Connected, horizon: "5s", scanners: [(loss: 0.5, connect: ({connect}))], target: (adv_interval: "40ms")"#
    )
}

#[test]
fn each_setting_of_connect_is_checked() {
    let changes = [
        (r#"window: "20ms""#, r#"window: "19ms""#, "a window of"),
        (r#"window: "20ms""#, r#"window: "21ms""#, "a window of 20ms"),
        (r#"interval: "30ms""#, r#"interval: "31ms""#, "an interval of 30ms"),
        ("10ms", "11.25ms", "`conn_interval` of 11.25ms"),
        ("3ms", "2ms", "a `delay` of 3ms"),
        ("70ms", "69ms", "`timeout`"),
        ("70ms", "71ms", "`timeout`"),
        (r#"timeout: "70ms","#, "", "no `timeout`"),
        ("5ms", "6ms", "`retry_after`"),
        ("attempts: 4", "attempts: 3", "gives up after 3 attempts"),
        ("attempts: 4", "attempts: 5", "giving up"),
        (
            "attempts: 4",
            r#"attempts: 4, burst: (window: "9ms", interval: "30ms", lasts: "1s")"#,
            "a window of",
        ),
    ];
    let others = changes.map(|(from, to, words)| (CONNECT.replace(from, to), words));
    let others: Vec<_> = others.iter().map(|(fields, words)| (fields.as_str(), *words)).collect();
    assert_tells_apart(lossy, CONNECT, &others);
}

#[test]
fn who_connects_and_who_scans_first_is_checked() {
    let room = |scanners: &str| {
        let until = if scanners.contains("connect") { "Connected" } else { "Target" };
        format!(
            r#"runs: 5, until: {until}, scanners: [{scanners}], target: (adv_interval: "40ms")"#
        )
    };
    let knows = r#"(connect: "zephyr")"#;
    let seeks = r#"(window: "60ms", interval: "60ms", starts: AtZero, connect: "zephyr")"#;
    let scans = r#"(window: "60ms", interval: "60ms", starts: AtZero)"#;
    let others = [(seeks, "must discover the target first"), (scans, "it has no `connect`")];
    assert_tells_apart(room, knows, &others);
    assert_tells_apart(room, seeks, &[(knows, "in no attempt")]);

    let discovery = written(&point(&room(scans)), TraceFormat::JsonLines);
    let refusal = audited(discovery, &point(&room(seeks))).unwrap_err().to_string();
    assert!(refusal.contains("`connect`, whose attempts only a trace of version 5"), "{refusal}");
}

/// The audit of the lossy room's trace, after a change to its lines.
fn tampered(change: impl FnOnce(&mut Vec<Value>)) -> Result<Audit, String> {
    let point = point(&lossy(CONNECT));
    let mut lines = lines(&point);
    change(&mut lines);
    lines[1..].sort_by_key(|line| (line["run"].as_u64(), line["t_ns"].as_i64()));
    audited(joined(&lines), &point).map_err(|error| error.to_string())
}

/// The first line that has these keys with these values.
fn first(lines: &[Value], wanted: &Value) -> usize {
    let keys = wanted.as_object().unwrap();
    lines.iter().position(|line| keys.iter().all(|(key, value)| line[key] == *value)).unwrap()
}

fn moved(line: &Value, nanos: i64) -> Value {
    let mut line = line.clone();
    line["t_ns"] = (line["t_ns"].as_i64().unwrap() + nanos).into();
    line
}

#[test]
fn false_outcomes_are_reported_and_ignored() {
    let honest = tampered(|_| {}).unwrap();
    let lies = [
        (json!({"pdu": "connect_ind", "fate": "lost"}), "fate", "received"),
        (json!({"pdu": "data", "fate": "not_listening"}), "fate", "received"),
        (json!({"pdu": "data", "device": "target", "fate": "lost"}), "fate", "received"),
        (json!({"cause": "lost"}), "cause", "scan_request"),
        (json!({"cause": "timed_out"}), "cause", "no_answer"),
    ];
    for (wanted, key, lie) in lies {
        let audit = tampered(|lines| {
            let place = first(lines, &wanted);
            lines[place][key] = lie.into();
        });
        let audit = audit.unwrap();
        assert_eq!((audit.contradictions, &audit.tally), (1, &honest.tally), "{wanted}");
    }
    let early = tampered(|lines| {
        let place = first(lines, &json!({"step": "connected"}));
        lines.push(moved(&lines[place], -100_000));
    });
    assert_eq!(early.map(|it| (it.contradictions, it.tally)), Ok((1, honest.tally.clone())));

    let bare = tampered(|lines| {
        for line in lines.iter_mut() {
            line.as_object_mut().unwrap().retain(|key, _| key != "fate" && key != "cause");
            if line["step"] == "connected" {
                *line = json!({"run": line["run"], "last": true, "t_ns": line["t_ns"], "kind": "booking", "device": "scanner-0"});
            }
        }
    });
    assert_eq!(bare.map(|it| (it.mismatch, it.tally)), Ok((None, honest.tally)));
}

#[test]
fn a_request_that_something_overlaps_connects_nobody() {
    let audit = tampered(|lines| {
        let end = first(lines, &json!({"pdu": "connect_ind", "fate": "received"}));
        for (kind, nanos) in [("pdu_start", -200_000), ("pdu_end", -100_000)] {
            let mut line = json!({"kind": kind, "device": "stranger"});
            ["run", "t_ns", "channel"].iter().for_each(|key| line[key] = lines[end][key].clone());
            lines.push(moved(&line, nanos));
        }
    });
    let audit = audit.unwrap();
    assert!(audit.warnings[1].contains("by which it is `collided`"), "{:?}", audit.warnings);
    assert!(audit.mismatch.unwrap().contains("answers none that it has just received"));
    let point = point(&lossy(CONNECT));
    let honest = figures(&tampered(|_| {}).unwrap().tally, &point);
    assert!(figures(&audit.tally, &point).undiscovered > honest.undiscovered);
}

#[test]
fn packets_and_steps_that_are_moved_or_missing_are_noticed() {
    let assert_noticed = |words: &str, change: &dyn Fn(&mut Vec<Value>)| {
        let said =
            tampered(change).map_or_else(|refusal| refusal, |it| it.mismatch.unwrap_or_default());
        assert!(said.contains(words), "{words}: {said}");
    };
    // A packet's start is the last line before its end that is of the same kind and sender.
    let ends_of = |lines: &[Value], wanted: Value| {
        let end = first(lines, &wanted);
        let is_start = |it: &Value| ["pdu", "device"].iter().all(|key| it[key] == lines[end][key]);
        [end, lines[..end].iter().rposition(is_start).unwrap()]
    };
    let shift = |lines: &mut Vec<Value>, places: [usize; 2]| {
        places.into_iter().for_each(|place| lines[place] = moved(&lines[place], -10_000));
    };
    let unheard = || json!({"pdu": "data", "fate": "not_listening"});
    let request = || json!({"pdu": "connect_ind", "kind": "pdu_end"});
    let lost_answer = || json!({"pdu": "data", "device": "target", "fate": "lost"});

    assert_noticed("with an anchor at", &|lines| shift(lines, ends_of(lines, unheard())));
    assert_noticed("its CONNECT_IND is due at", &|lines| shift(lines, ends_of(lines, request())));
    assert_noticed("answers none", &|lines| shift(lines, ends_of(lines, lost_answer())));
    assert_noticed("with no answer at", &|lines| {
        ends_of(lines, lost_answer()).into_iter().for_each(|place| drop(lines.remove(place)));
    });
    assert_noticed("which is a primary one", &|lines| {
        ends_of(lines, unheard()).into_iter().for_each(|place| lines[place]["channel"] = 37.into());
    });
    assert_noticed("needs the steps `due` and `answers`", &|lines| {
        lines.retain(|line| line["step"] != "answers");
    });
    assert_noticed("needs a `listens_from_ns`", &|lines| lines[1]["listens_from_ns"] = Value::Null);
    assert_noticed("on channel 38, and by the scenario's `connect`", &|lines| {
        for kind in ["window_open", "window_close"] {
            let place = first(lines, &json!({"kind": kind}));
            lines[place]["channel"] = 38.into();
        }
    });
    assert_noticed("not answering a PDU", &|lines| {
        let place = first(lines, &json!({"pdu": null, "fate": "lost"}));
        lines[place]["lost_at"] = json!([]);
    });
    assert_noticed("when it has received no PDU of the target", &|lines| {
        let place = first(lines, &json!({"pdu": null, "fate": "received"}));
        lines[place]["lost_at"] = json!(["scanner-0"]);
    });
    assert_noticed("`target` advertising at", &|lines| {
        let asked = first(lines, &json!({"pdu": "connect_ind", "fate": "received"}));
        for (kind, nanos) in [("pdu_start", 100_000), ("pdu_end", 476_000)] {
            let line = json!({"run": lines[asked]["run"], "t_ns": lines[asked]["t_ns"], "kind": kind, "device": "target", "channel": 39});
            lines.push(moved(&line, nanos));
        }
    });
    assert_noticed("`target` still silent at", &|lines| {
        let is_resumed =
            |pair: &[Value]| pair[0]["cause"] == "no_answer" && pair[1]["kind"] == "pdu_start";
        let failed = lines.windows(2).position(is_resumed).unwrap();
        lines.drain(failed + 1..failed + 3);
    });
}

#[test]
fn the_order_within_an_instant_does_not_matter() {
    let reversed = tampered(|lines| {
        lines[1..].reverse();
    });
    let reversed = reversed.unwrap();
    assert_eq!((reversed.contradictions, reversed.mismatch), (0, None));
    assert_eq!(reversed.tally, tampered(|_| {}).unwrap().tally);
}

#[test]
fn the_manuals_example_is_all_that_another_simulator_must_write() {
    let page = include_str!("../../../docs/traces.md");
    let example =
        page.split("```").find(|block| block.starts_with("json") && block.contains("connect_ind"));
    let trace = example.unwrap().replacen("json", r#"{"trace": 5}"#, 1);
    let point =
        point(r#"until: Connected, scanners: [(connect: "zephyr")], target: (adv_interval: "1s")"#);
    let audit = audited(trace, &point).unwrap();
    assert_eq!((audit.warnings.len(), &audit.mismatch), (0, &None));
    assert_eq!(figures(&audit.tally, &point).mean_s, Some(0.003_438));
}

#[test]
fn compare_gives_what_run_gives() {
    let scenario = Scenario::parse(&format!("({})", lossy(CONNECT))).unwrap();
    let mut trace = Vec::new();
    Runner::new().trace(&scenario, 0..40, TraceFormat::JsonLines, &mut trace).unwrap();
    let point_of = |results: ble_des::Results| {
        let mut point =
            serde_json::from_str::<Value>(&results.to_json()).unwrap()["points"][0].take();
        point["simulated"]["engine"].take();
        point
    };
    let compared = point_of(Runner::new().compare(&scenario, &trace[..]).unwrap());
    let simulated = point_of(Runner::new().run(&scenario).unwrap());
    assert!(simulated["simulated"]["connection"]["gave_up"].as_f64().unwrap() > 0.0);
    for key in ["simulated", "predicted", "verdict"] {
        assert_eq!(compared[key], simulated[key]);
    }
}

/// The parts of the latency that a run's figures give, in microseconds.
fn parts(point: &Point) -> Option<[f64; 5]> {
    let time = figures(&simulate(point, Backend::Event), point).connection?.time?;
    let all = [time.finding_s, time.delay_s, time.waiting_s, time.establishing_s, time.failed_s];
    Some(all.map(|seconds| seconds * 1e6))
}

#[test]
fn perfettos_slices_nest_and_its_stages_are_the_parts_of_the_latency() {
    let mut connected = 0;
    for case in 0..100 {
        let point = point(&format!("runs: 1, {}", any_room(case)));
        let all: Value = serde_json::from_slice(&written(&point, TraceFormat::Perfetto)).unwrap();
        let events = all["traceEvents"].as_array().unwrap();
        let name = |event: &Value| event["name"].as_str().unwrap().to_owned();
        let nanos = |micros: &Value| (micros.as_f64().unwrap() * 1e3).round() as u64;
        let span = |it: &Value| nanos(&it["ts"])..nanos(&it["ts"]) + nanos(&it["dur"]);
        let on = |tid: Value| events.iter().filter(move |it| it["ph"] == "X" && it["tid"] == tid);

        let tracks: Vec<_> = events.iter().filter(|it| it["name"] == "thread_name").collect();
        let names_of = |it: &Value| tracks.iter().filter(|track| track["tid"] == it["tid"]).count();
        assert!(events.iter().filter(|it| it["ph"] != "M").all(|it| names_of(it) == 1), "{case}");
        for track in
            tracks.iter().filter(|it| it["args"]["name"].as_str().unwrap().ends_with(" attempts"))
        {
            let mut whole = 0..0;
            for slice in on(track["tid"].clone()).map(span) {
                if slice.start >= whole.end {
                    whole = slice;
                } else {
                    assert!(whole.start <= slice.start && slice.end <= whole.end, "{case}");
                }
            }
        }

        let success = events.iter().find(|it| name(it).ends_with(": connected"));
        assert_eq!(success.is_some(), parts(&point).is_some(), "{case}");
        let Some((success, parts)) = success.zip(parts(&point)) else { continue };
        let stage = |words: &str| {
            let mut within =
                on(success["tid"].clone()).filter(|it| span(it).start >= span(success).start);
            within.find(|it| it["name"] == words).map_or(0.0, |it| it["dur"].as_f64().unwrap())
        };
        let seen = ["host delay", "waiting for an event", "establishing"].map(stage);
        assert!(seen.iter().zip(&parts[1..]).all(|(a, b)| (a - b).abs() < 1e-4), "{case}");
        connected += 1;
    }
    assert!(connected > 20);
}

fn picture(fields: &str) -> String {
    let point = point(&format!("runs: 1, until: Connected, {fields}"));
    String::from_utf8(written(&point, TraceFormat::Svg)).unwrap()
}

#[test]
fn a_picture_says_where_the_time_went() {
    // Its events start at 0, 100 ms and so on. The gateway spoils the request after the first.
    let target = r#"target: (mode: Pda, adv_interval: "100ms", burst: (adv_interval: "100ms", lasts: "9s"))"#;
    let gateway = r#"(window: "10ms", interval: "1s", starts: AtZero, active: true)"#;
    let initiator = r#"(connect: (window: "1s", interval: "1s", retry_after: "10ms"))"#;
    let spoiled = picture(&format!("scanners: [{initiator}, {gateway}], {target}"));
    for words in [
        "connected after 302.4 ms (dashed), at attempt 2.",
        "Where the time went: failed attempts 262 ms, waiting for an event 37.9 ms, establishing 2.06 ms.",
        "1 failed attempt: spoiled by a scan request.",
        ">attempt 1: spoiled by a scan request, 252 ms<",
        "CONNECT_IND collided with",
    ] {
        assert!(spoiled.contains(words), "{words}: {spoiled}");
    }

    let initiator =
        r#"(connect: (window: "1s", interval: "1s", delay: "5ms", timeout: "40ms", attempts: 2))"#;
    let given_up = picture(&format!("scanners: [{initiator}], {target}"));
    assert!(
        given_up.contains("gave up after 90.00 ms.")
            && given_up.contains("2 failed attempts: timed out.")
    );
    assert!(given_up.contains(">90 ms<") && !given_up.contains(">100 ms<"), "it ends with the run");
}

#[test]
fn any_room_can_be_drawn_and_captured() {
    for case in 0..60 {
        let point = point(&format!("runs: 1, {}", any_room(case)));
        let picture = String::from_utf8(written(&point, TraceFormat::Svg)).unwrap();
        assert_eq!(picture.contains("Where the time went"), parts(&point).is_some(), "{case}");
        // Each CONNECT_IND is from a random address to the target's, and has 34 bytes.
        let is_request = |it: &[u8]| it[..2] == [0xC5, 34] && it[8..] == [0, 0, 0, 0, 0xAD, 0xC2];
        let captured =
            written(&point, TraceFormat::Pcapng).windows(14).filter(|it| is_request(it)).count();
        let lines = lines(&point);
        let traced =
            lines.iter().filter(|it| it["pdu"] == "connect_ind" && it["kind"] == "pdu_end");
        assert_eq!(captured, traced.count(), "{case}");
    }
}

#[test]
fn a_capture_is_compared_by_its_advertising_alone() {
    // Two initiators that stay in step spoil all of each other's requests.
    let text = r#"(until: Connected, horizon: "20s", scanners: [(count: 2, connect: (window: "60ms", interval: "60ms"))], target: (adv_interval: "100ms"))"#;
    let scenario = Scenario::parse(text).unwrap();
    let mut capture = Vec::new();
    Runner::new().trace(&scenario, 0..1, TraceFormat::Pcapng, &mut capture).unwrap();
    let results = Runner::new().compare(&scenario, &capture[..]).unwrap();
    assert!(results.warnings().iter().any(|it| it.contains("the time to connect is not compared")));
    let results: Value = serde_json::from_str(&results.to_json()).unwrap();
    let compared = &results["points"][0];
    assert_eq!((&compared["verdict"], &compared["simulated"]), (&json!("agrees"), &Value::Null));
    assert_eq!(compared["capture"]["target"]["adv_interval_s"], 0.1);
}

#[test]
fn the_estimate_of_a_traces_size_allows_for_attempts() {
    let rooms = [
        // It gives up long before the horizon.
        r#"horizon: "1h", scanners: [(connect: "zephyr")], target: (adv_interval: "10s")"#,
        // Nearly all its events are anchors.
        r#"horizon: "5s", scanners: [(count: 8, connect: (window: "1s", interval: "1s", conn_interval: "7.5ms"))], target: (adv_interval: "20ms")"#,
        // Nearly all are those of attempts that time out.
        r#"horizon: "5s", scanners: [(connect: (window: "1s", interval: "1s", timeout: "1ms"))], target: (adv_interval: "1s", channels: [38])"#,
    ];
    for room in rooms {
        let point = point(&format!("until: Connected, {room}"));
        let header =
            TraceHeader { name: "", label: "", setup: &point.setup, seed: point.seed, runs: 0..6 };
        let stop = AtomicBool::new(false);
        let mut done = 0.0;
        let mut tell = |so_far| {
            done = so_far;
            ControlFlow::Continue(())
        };
        let events =
            write_trace(std::io::sink(), TraceFormat::JsonLines, &header, &stop, &mut tell)
                .unwrap()
                .events;
        // With so few events sampled, the estimate rests on the start of the first run.
        let enough = if room.contains("1h") { 1e6 } else { 2e3 };
        let expected = trace_workload(TraceFormat::JsonLines, &header, enough, &stop).unwrap();
        assert!((expected / done - 1.0).abs() < 0.1, "{expected} against {done}: {room}");
        assert!((done / events as f64 - 1.0).abs() < 0.3, "{done} against {events}: {room}");
    }
}
