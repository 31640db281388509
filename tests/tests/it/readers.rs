//! No input makes a reader panic, and what is read survives being written again.

use ble_des_core::Duration;
use ble_des_tests::{point, scenario};
use ble_report::TraceFormat;
use ble_scenario::{Overrides, Scenario, Source, TEMPLATE, parse_duration, spelled};
use ble_study::ShardFile;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::sweeps::sweeps;
use crate::traces::{audited, crowded, written};

const SHARD: &[u8] =
    include_bytes!("../../../crates/ble-des/tests/fixtures/v1/shards/shard-1-of-2.jsonl");
const EXTENDED_TRACE: &[u8] =
    include_bytes!("../../../crates/ble-des/tests/fixtures/v3-extended/trace.jsonl");
const NODES_TRACE: &[u8] =
    include_bytes!("../../../crates/ble-des/tests/fixtures/v5-nodes/trace.jsonl");
const NODES_SCENARIO: &str =
    include_str!("../../../crates/ble-des/tests/fixtures/v5-nodes/scenario.ron");
const CONNECTING_TRACE: &[u8] =
    include_bytes!("../../../crates/ble-des/tests/fixtures/v5-connect/trace.jsonl");
const CONNECTING_SCENARIO: &str =
    include_str!("../../../crates/ble-des/tests/fixtures/v5-connect/scenario.ron");
const EXTENDED_SCENARIO: &str =
    include_str!("../../../crates/ble-des/tests/fixtures/v3-extended/scenario.ron");
const SCRAPS: &[&str] = &[
    "",
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    "\"",
    ",",
    ":",
    "\\",
    "\n",
    "\r",
    "/*",
    "//",
    "-",
    "0",
    "9999999999999999999999",
    "1e999",
    "NaN",
    "é",
    "\u{feff}",
    "“",
    "$",
    "\"$interval\"",
    "None",
    "Some(",
    "r#\"",
    "'",
    "Dra(m: 0)",
    "null",
    "\u{0}",
];

/// A few small changes to a valid file.
fn damaged(valid: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec((any::<Index>(), 0..12_usize, select(SCRAPS)), 1..4).prop_map(
        move |changes| {
            let mut bytes = valid.clone();
            for (place, removed, scrap) in changes {
                let start = place.index(bytes.len());
                bytes.splice(start..bytes.len().min(start + removed), scrap.bytes());
            }
            bytes
        },
    )
}

fn assert_round_trip(first: &Scenario) {
    let second = scenario(&first.resolved);
    assert_eq!(
        (&second.name, &second.points, &second.resolved),
        (&first.name, &first.points, &first.resolved)
    );
}

fn without_comments(text: &str) -> Vec<u8> {
    text.lines()
        .filter(|line| !line.trim_start().starts_with("//"))
        .collect::<Vec<_>>()
        .join("\n")
        .into_bytes()
}

sweeps! {
    cases: 2_000;

    fn a_damaged_scenario_is_read_or_refused(bytes in damaged(without_comments(TEMPLATE))) {
        match Source::from_reader("damaged.ron", &bytes[..]).and_then(|source| Scenario::parse(&source, &Overrides::default())) {
            Ok(scenario) => assert_round_trip(&scenario),
            Err(error) => prop_assert!(error.to_string().starts_with("error: ")),
        }
    }

    fn a_resolved_scenario_has_the_same_points(fields in crate::engines::any_fields(), name: String) {
        assert_round_trip(&scenario(&format!("(name: {name:?}, {fields})")));
    }

    fn and_so_has_one_with_extended_advertising(fields in crate::engines::any_extended_fields()) {
        assert_round_trip(&scenario(&format!("({fields})")));
    }

    fn any_duration_reads_back_exactly(nanos: u64, zeros in 0..19_u32) {
        let duration = Duration::from_nanos(nanos - nanos % 10_u64.pow(zeros));
        prop_assert_eq!(parse_duration(&spelled(duration)), Ok(duration));
        prop_assert_eq!(parse_duration(&duration.to_string()), Ok(duration));
    }

    fn text_that_is_read_as_a_duration_has_a_number_and_a_unit(text in "[0-9.,_ +−-]{0,30}(ms|µs|H|m|e3s|)") {
        if parse_duration(&text).is_ok() {
            prop_assert!(text.contains(|c: char| c.is_ascii_digit()) && text.ends_with(['s', 'H']) && !text.contains([',', '-', 'e']));
        }
    }

    fn a_damaged_trace_is_read_or_refused_by_line(bytes in damaged(written(&ble_scenario::Point { runs: 1, ..crowded() }, TraceFormat::JsonLines))) {
        match audited(&bytes, &point(r#"scanners: [(preset: "windows")], target: (adv_interval: "30ms")"#)) {
            Ok(audit) => prop_assert!(audit.tally.runs() >= 1),
            Err(error) => prop_assert!(error.to_string().starts_with("line ")),
        }
    }

    fn a_damaged_trace_of_extended_advertising_is_too(bytes in damaged(EXTENDED_TRACE.to_vec())) {
        match audited(&bytes, &scenario(EXTENDED_SCENARIO).points[0]) {
            Ok(audit) => prop_assert!(audit.tally.runs() >= 1),
            Err(error) => prop_assert!(error.to_string().starts_with("line ")),
        }
    }

    fn a_damaged_trace_of_nodes_is_too(bytes in damaged(NODES_TRACE.to_vec())) {
        match audited(&bytes, &scenario(NODES_SCENARIO).points[0]) {
            Ok(audit) => prop_assert!(audit.tally.runs() >= 1),
            Err(error) => prop_assert!(error.to_string().starts_with("line ")),
        }
    }

    fn a_damaged_trace_of_connecting_is_too(bytes in damaged(CONNECTING_TRACE.to_vec())) {
        match audited(&bytes, &scenario(CONNECTING_SCENARIO).points[0]) {
            Ok(audit) => prop_assert!(audit.tally.runs() >= 1),
            Err(error) => prop_assert!(error.to_string().starts_with("line ")),
        }
    }

    fn a_damaged_shard_is_refused(bytes in damaged(SHARD.to_vec())) {
        let content = |bytes: &[u8]| bytes.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect::<Vec<_>>();
        prop_assert!(ShardFile::read(&bytes[..]).is_err() || content(&bytes) == content(SHARD));
    }
}
