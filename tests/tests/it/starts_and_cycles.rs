//! A scanner's `count`, `starts` and `burst`, and the mode `Cycle`.

use std::ops::ControlFlow;

use ble_des::{EngineChoice, Options, Scenario};
use ble_des_core::{Actor, DeviceId, RunId};
use ble_des_tests::{point, simulated};
use ble_sim::Replay;
use ble_sim::record::{Happening, Record};

use crate::{assert_mean, assert_share};

/// The time in µs and the channel of each record of one run that passes a test.
fn told(fields: &str, run: u64, is_wanted: impl Fn(&Record<'_>) -> bool) -> Vec<(i64, u8)> {
    let room = point(fields);
    let mut seen = Vec::new();
    let mut tell = |record: &Record<'_>| {
        seen.extend(
            is_wanted(record).then(|| (record.at.as_nanos() / 1_000, record.channel.index())),
        );
        ControlFlow::Continue(())
    };
    Replay::new(&room.setup, room.seed).run(RunId(run), &mut tell).unwrap();
    seen
}

#[test]
fn a_burst_is_cut_at_its_end_and_the_own_windows_start_again_on_37() {
    let fields = r#"until: Horizon, horizon: "130ms", target: (adv_interval: "1s"),
        scanners: [(window: "10ms", interval: "50ms", burst: (window: "20ms", interval: "30ms", lasts: "45ms"))]"#;
    let edges =
        told(fields, 0, |it| matches!(it.what, Happening::WindowOpen | Happening::WindowClose));
    let expected = [(0, 37), (20, 37), (30, 38), (45, 38), (45, 37), (55, 37), (95, 38), (105, 38)];
    assert_eq!(edges, expected.map(|(ms, channel)| (ms * 1_000, channel)));
}

#[test]
fn a_scanner_that_starts_at_zero_hears_the_first_pdu_on_37() {
    // Its first window outlasts the interval, so the wait is uniform and then the PDU follows.
    let seen = simulated(&point(
        r#"runs: 20000, scanners: [(window: "200ms", interval: "5s", starts: AtZero)], target: (mode: Pda, adv_interval: "100ms")"#,
    ));
    assert_mean(&seen, 0.05 + 0.000_376, 0.0);
}

#[test]
fn a_count_is_that_many_scanners() {
    let scanner = r#"preset: "esphome", loss: 0.5"#;
    let room = |scanners: String| {
        point(&format!(r#"target: (adv_interval: "1s"), scanners: [{scanners}]"#))
    };
    let counted = room(format!(r#"(count: 0, preset: "nimble"), (count: 3, {scanner})"#));
    let listed = room(format!("({scanner}), ({scanner}), ({scanner})"));
    // They differ only in where each scanner is written.
    assert_eq!(counted.scanner_entries, [1, 1, 1]);
    assert_eq!(ble_scenario::Point { scanner_entries: vec![0, 1, 2], ..counted }, listed);
}

#[test]
fn androids_first_six_seconds_are_those_of_the_next_faster_mode() {
    for (mode, faster) in [("low-power", "balanced"), ("balanced", "low-latency")] {
        let room = |scanner: String| {
            point(&format!(
                r#"runs: 2000, horizon: "6s", target: (adv_interval: "2s"), scanners: [({scanner})]"#
            ))
        };
        let start = room(format!(r#"preset: "android-13-{mode}-start""#));
        let fast = room(format!(r#"preset: "android-13-{faster}", starts: AtZero"#));
        assert_eq!(simulated(&start), simulated(&fast));
        let later = room(format!(r#"preset: "android-13-{mode}-start", burst: None"#));
        assert_eq!(later, room(format!(r#"preset: "android-13-{mode}""#)));
    }
}

const LISTENS: &str = r#"scanners: [(window: "10s", interval: "10s", starts: AtZero)]"#;

#[test]
fn a_cycle_takes_its_intervals_in_turn_each_with_a_delay() {
    let fields = format!(
        r#"{LISTENS}, until: Horizon, horizon: "9s", target: (mode: Cycle(["100ms", "170ms", "30ms"]), channels: [37])"#
    );
    let is_start = |it: &Record<'_>| {
        it.actor == Actor::Device(DeviceId::TARGET) && matches!(it.what, Happening::PduStart(..))
    };
    let starts = told(&fields, 0, is_start);
    let intervals: Vec<_> = starts.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
    let first = intervals.iter().position(|us| (100_000..=110_000).contains(us)).unwrap();
    let turns = [100_000, 170_000, 30_000].into_iter().cycle();
    let mut delays: Vec<_> =
        intervals[first..].iter().zip(turns).map(|(us, turn)| us - turn).collect();
    assert!(delays.len() > 75 && delays.iter().all(|delay| (0..=10_000).contains(delay)));
    delays.sort_unstable();
    delays.dedup();
    assert!(delays.len() > 70);
}

#[test]
fn zero_is_likelier_to_fall_in_the_long_interval_of_a_cycle() {
    let seen = simulated(&point(&format!(
        r#"{LISTENS}, runs: 20000, deadlines: ["100.376ms"], target: (mode: Cycle(["100ms", "700ms"]), max_delay: "0ms")"#
    )));
    // The mean wait for the next event is the mean square of the intervals over twice their mean.
    assert_mean(&seen, (0.1 * 0.1 + 0.7 * 0.7) / (2.0 * 0.8) + 0.000_376, 0.0);
    assert_share(seen.within[0].share, 0.2 / 0.8, seen.runs);
}

#[test]
fn fast_declines_a_cycle_by_name() {
    let scenario =
        Scenario::parse(&format!(r#"({LISTENS}, target: (mode: Cycle(["1s"])))"#)).unwrap();
    let error = scenario.run_with(&Options::default().engine(EngineChoice::Fast)).unwrap_err();
    assert!(error.to_string().contains("`Cycle`"), "{error}");
}

#[test]
fn an_interval_may_stand_beside_a_cycle_for_the_other_modes_of_a_sweep() {
    let warnings = |modes: &str| {
        let text = format!(
            r#"({LISTENS}, sweep: {{"mode": [{modes}]}}, target: (mode: "$mode", adv_interval: "1s"))"#
        );
        Scenario::parse(&text).unwrap().warnings().join("\n")
    };
    assert_eq!(warnings(r#"Rda, Cycle(["1s", "2s"]), "Cycle([\"3s\"])""#), "");
    assert!(
        warnings(r#"Cycle(["1s", "2s"])"#).contains("`adv_interval` has no effect in a `Cycle`")
    );
}

#[test]
fn impossible_starts_and_cycles_are_refused() {
    let long = format!("Cycle([{}])", r#""1s","#.repeat(1_001));
    for (scanner, mode, said) in [
        ("", "Cycle([])", "no interval"),
        ("", r#"Cycle("1s", "2s")"#, "one list"),
        ("", "Cycle", "one list"),
        ("", r#"Cycle(["1s", "1ms"])"#, "longer than its interval"),
        ("", r#"Cycle(["0s"])"#, "cannot be zero"),
        ("", &long, "limit of 1000"),
        ("count: 0", "Rda", "no scanner"),
        ("count: 10001", "Rda", "limit"),
        (
            r#"burst: (window: "2s", interval: "1s", lasts: "6s")"#,
            "Rda",
            "longer than its interval",
        ),
        (r#"burst: (window: "1s", interval: "1s")"#, "Rda", "needs `lasts`"),
        (
            r#"starts: Earlier, burst: (window: "1s", interval: "1s", lasts: "6s")"#,
            "Rda",
            "starts at zero",
        ),
    ] {
        let text = format!(
            r#"(scanners: [(preset: "nimble", {scanner})], target: (mode: {mode}, adv_interval: "1s"))"#
        );
        let error = Scenario::parse(&text).unwrap_err().to_string();
        assert!(error.contains(said), "{said}: {error}");
    }
}
