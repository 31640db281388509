//! A trace agrees with the scenario that it is of, and differs from those that are nearly the same.

use ble_des_tests::point;
use ble_report::TraceFormat;

use crate::traces::{audited, written};

/// Holds a trace of the room with its `own` fields against each of the others, in whose mismatch
/// the given words must stand.
pub fn assert_tells_apart(room: impl Fn(&str) -> String, own: &str, others: &[(&str, &str)]) {
    let trace = written(&point(&room(own)), TraceFormat::JsonLines);
    let mismatch = |fields: &str| audited(&trace, &point(&room(fields))).unwrap().mismatch;
    assert_eq!(mismatch(own), None, "{own}");
    for (other, words) in others {
        let mismatch = mismatch(other).unwrap_or_default();
        assert!(mismatch.contains(words), "{own} against {other}: {mismatch}");
    }
}

fn with_scanner(fields: &str) -> String {
    format!(
        r#"runs: 4, until: Horizon, horizon: "1s", target: (adv_interval: "100ms"),
        scanners: [(window: "30ms", interval: "100ms", clock_ppm: 200, {fields})]"#
    )
}

#[test]
fn the_number_of_scanners_is_checked() {
    let others = [("count: 2", "has only 2 scanners"), ("count: 4", "no window of `scanner-3`")];
    assert_tells_apart(with_scanner, "count: 3", &others);
}

#[test]
fn a_scanners_start_is_checked() {
    assert_tells_apart(with_scanner, "starts: AtZero", &[("", "`starts: Earlier`")]);
    assert_tells_apart(with_scanner, "", &[("starts: AtZero", "by the scenario's `starts`")]);
}

#[test]
fn a_scanners_burst_is_checked() {
    let burst = |window: u32, interval: u32, lasts: u32| {
        format!(
            r#"phy: Both, burst: (window: "{window}ms", interval: "{interval}ms", lasts: "{lasts}ms")"#
        )
    };
    let others = [
        ("phy: Both, starts: AtZero", "a window of"),
        (&burst(45, 50, 220), "a window of"),
        (&burst(40, 60, 220), "an interval of"),
        (&burst(40, 50, 200), "a window of"),
        (&burst(40, 50, 230), "a window of 20"),
    ];
    assert_tells_apart(with_scanner, &burst(40, 50, 220), &others);
    // These bursts end between two windows.
    let others =
        [(&*burst(40, 50, 242), "by the scenario's `burst`"), (&burst(40, 50, 249), "an interval")];
    assert_tells_apart(with_scanner, &burst(40, 50, 245), &others);
}

#[test]
fn the_order_and_the_delays_of_a_cycle_are_checked() {
    let room = |target: &str| {
        format!(
            r#"runs: 4, until: Horizon, horizon: "20s", scanners: [(window: "1s", interval: "1s")], target: ({target})"#
        )
    };
    let own = r#"mode: Cycle(["100ms", "170ms", "104ms", "60ms"])"#;
    let others = [
        (r#"mode: Cycle(["100ms", "104ms", "170ms", "60ms"])"#, "an interval of"),
        (r#"mode: Cycle(["100ms", "170ms", "60ms"])"#, "an interval of"),
        (r#"adv_interval: "108ms""#, "an interval of"),
        (&format!(r#"{own}, max_delay: "5ms""#), "an interval of"),
        (&format!(r#"{own}, max_delay: "20ms""#), "not uniform"),
    ];
    assert_tells_apart(room, own, &others);
    assert_tells_apart(room, &format!(r#"{own}, max_delay: "0ms""#), &[(own, "repeat")]);
}
