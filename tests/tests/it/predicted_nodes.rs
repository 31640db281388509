//! Predictions for steady nodes: against values worked out here, against other implementations, and
//! against simulations.

use ble_analytic::{Prediction, predict, resonance};
use ble_des_core::Duration;
use ble_des_tests::{edge_rooms, point, result, scenario, simulate};
use ble_gap::host::{Handled, Node, Protocol, SharedProtocol};
use ble_scenario::{Overrides, Scenario, Source, UsersCode};
use ble_sim::{Backend, Stop};
use ble_study::results::Verdict;
use ble_study::{Plan, Sweeping, judge, tune_interval};

use crate::predicted_crowds::assert_mean_within;
use crate::predicted_edges::{assert_declined, assert_stands};
use crate::predicted_starts::predicted;

const HEARD: &str = r#"until: Horizon, horizon: "2s""#;
const FOUND: &str = r#"until: AllPairs, horizon: "2s", deadlines: ["300ms", "1s"]"#;
const ALWAYS: &str = r#"window: "10s", interval: "10s""#;
const HALF: &str = r#"window: "30ms", interval: "60ms""#;
const BEACON: &str = r#"adv_interval: "100ms""#;

// In milliseconds, with the default payload, gap and guard.
const AIRTIME: f64 = 0.376;
const SPAN: f64 = 3.0 * AIRTIME + 2.0 * 0.437 + 2.0 * 0.3;

fn group(count: u32, advertiser: &str, scanner: &str, own: &str) -> String {
    format!("(count: {count}, advertiser: ({advertiser}), scanner: ({scanner}), {own})")
}

fn room(measure: &str, groups: &[String]) -> String {
    format!("{measure}, nodes: [{}]", groups.join(", "))
}

/// The share of events heard is known to half a point, and lies within its error and `slack` of one.
#[track_caller]
fn assert_heard(seen: &Prediction, expected: f64, slack: f64) {
    let heard = seen.events_heard.unwrap();
    let error = seen.events_heard_error;
    assert!(error < 0.005, "{error}");
    assert!((heard - expected).abs() <= error + slack, "{heard} ± {error} is not {expected}");
}

#[test]
fn a_node_misses_what_overlaps_its_own_span() {
    let seen = predicted(&room(HEARD, &[group(2, r#"adv_interval: "20ms""#, ALWAYS, "")]));
    assert_heard(&seen, 1.0 - (SPAN + AIRTIME) / 25.0, 0.0);
}

#[test]
fn a_node_that_yields_windows_misses_all_of_each_that_its_span_touches() {
    let seen = predicted(&room(HEARD, &[group(2, BEACON, HALF, "yields: Window")]));
    assert_heard(&seen, (30.0 - AIRTIME) / 60.0 * (1.0 - (30.0 + SPAN) / 105.0), 0.0);
}

#[test]
fn a_node_whose_events_leave_no_window_hears_nothing() {
    let hubs = group(2, r#"adv_interval: "20ms""#, HALF, "yields: Window");
    let seen = result(&room(&format!(r#"runs: 20, {HEARD}, deadlines: ["1s"]"#), &[hubs]));
    assert_eq!(seen.simulated.unwrap().reception.unwrap().events_heard, 0.0);
    let seen = seen.predicted.unwrap();
    assert_eq!((seen.events_heard, seen.found[0].all.share), (Some(0.0), 0.0));
    assert_eq!(seen.undiscovered, 1.0);
}

#[test]
fn the_figures_of_an_independent_implementation_are_predicted() {
    let guard = r#"guard: "300us""#;
    let phones =
        group(20, r#"adv_interval: "250ms""#, r#"window: "182.5ms", interval: "730ms""#, guard);
    let seen = predicted(&room(r#"until: AllPairs, horizon: "30s", deadlines: ["2s"]"#, &[phones]));
    let found = seen.found[0].all;
    assert!((found.share - 0.954149).abs() < 0.003 && found.error < 0.02, "{found:?}");
    assert!(seen.mean_s.is_none() && seen.left_out.unwrap().contains("not the latency"));

    let heard = r#"until: Horizon, horizon: "5s""#;
    let hubs = group(2, r#"adv_interval: "20ms""#, r#"window: "30ms", interval: "30ms""#, guard);
    assert_heard(&predicted(&room(heard, &[hubs])), 0.862298, 4.0 * 0.0004);
    let yielding = group(5, BEACON, HALF, &format!("{guard}, yields: Window"));
    assert_heard(&predicted(&room(heard, &[yielding])), 0.333286, 4.0 * 0.00063);
}

#[test]
fn what_zephyr_hears_is_predicted_to_a_point_and_a_half() {
    let always = r#"window: "29.867ms", interval: "30ms""#;
    let half = r#"window: "29.685ms", interval: "60ms""#;
    for (count, interval, scanner, yields, measured) in [
        (2, 100, always, "Span", 0.9631),
        (2, 20, always, "Span", 0.8959),
        (10, 100, always, "Span", 0.9025),
        (2, 100, half, "Window", 0.340),
    ] {
        let advertiser = format!(r#"adv_interval: "{interval}ms", gap: "47us""#);
        let own = format!(r#"guard: "310us", yields: {yields}"#);
        let seen = predicted(&room(HEARD, &[group(count, &advertiser, scanner, &own)]));
        let heard = seen.events_heard.unwrap();
        assert!((heard - measured).abs() < 0.015, "{count} at {interval}: {heard}");
    }
}

#[test]
fn a_periodic_node_can_hide_the_other_from_itself_for_ever() {
    let twins = group(2, r#"mode: Pda, adv_interval: "20ms""#, ALWAYS, "");
    let found = predicted(&room(FOUND, &[twins])).found[1].all;
    let expected = 1.0 - (SPAN + AIRTIME) / 20.0;
    assert!((found.share - expected).abs() <= found.error && found.error < 0.02, "{found:?}");
}

#[test]
fn groups_of_nodes_in_a_crowd_agree_with_their_simulation() {
    let groups = [
        group(2, r#"adv_interval: ["40ms", "250ms"]"#, HALF, "yields: Window"),
        group(0, BEACON, HALF, ""),
        r#"(count: 2, advertiser: (mode: Cycle(["50ms", "400ms"])))"#.to_owned(),
        format!("(scanner: ({HALF}, starts: AtZero, loss: 0.3))"),
    ];
    let crowd = format!("crowd: [(count: 5, {BEACON})]");
    let measure = format!(r#"runs: 1_500, {HEARD}, deadlines: ["300ms"], {crowd}"#);
    let seen = result(&room(&measure, &groups));
    assert_ne!(seen.verdict, Some(Verdict::Differs), "{:?}", seen.reason);
    let predicted = seen.predicted.unwrap();
    assert!(predicted.events_heard.is_some() && predicted.gaps.is_some());
    let simulated = seen.simulated.unwrap().found.unwrap();
    assert_eq!(predicted.found[0].by_group.len(), groups.len());
    for (own, simulated) in predicted.found[0].by_group.iter().zip(&simulated[0].by_group) {
        assert_eq!(own.is_some(), simulated.is_some());
        // A run's share has a deviation of at most a half, and this is four standard errors.
        let noise = 4.0 * 0.5 / 1_500_f64.sqrt();
        assert!((own.unwrap_or(0.0) - simulated.unwrap_or(0.0)).abs() < noise);
    }
}

#[test]
fn nodes_in_a_disc_hear_less_at_its_rim() {
    let measure = format!("runs: 1_500, {FOUND}, path_loss: (exponent: 3.2, shadowing: 4)");
    let fields = room(&measure, &[group(5, BEACON, HALF, r#"radius: "50m""#)]);
    assert_stands(&fields);
    assert!(predicted(&fields).found[1].all.share < 0.9);
}

#[test]
fn a_target_is_heard_between_the_events_of_nodes() {
    for (count, own) in [(1, "yields: Window"), (2, "")] {
        let measure = format!("runs: 20_000, target: ({BEACON})");
        assert_mean_within(&room(&measure, &[group(count, BEACON, HALF, own)]), 0.015);
    }
}

#[test]
fn the_verdict_catches_a_prediction_for_other_nodes() {
    for (measure, words) in [(HEARD, "events were heard"), (FOUND, "pairs were found")] {
        let with = |own| room(&format!("runs: 2_000, {measure}"), &[group(3, BEACON, HALF, own)]);
        let real = point(&with(""));
        let tally = simulate(&real, Backend::quickest(&real.setup));
        assert_ne!(judge(&tally, &real.setup, &predicted(&with(""))).0, Verdict::Differs);
        for other in ["yields: Window", r#"guard: "8ms""#] {
            let (verdict, reason) = judge(&tally, &real.setup, &predicted(&with(other)));
            assert_eq!(verdict, Verdict::Differs, "{measure} {other}");
            assert!(reason.unwrap().contains(words));
        }
    }
}

#[test]
fn what_is_not_followed_is_declined_by_name() {
    let with = |fields| format!("{BEACON}, {fields}");
    let active = format!("{HALF}, active: true");
    let target = format!("target: ({BEACON})");
    let cases = [
        (HEARD, group(2, &with("scan_response: 10"), &active, ""), "`active`"),
        (HEARD, group(2, &with("messages: (events: 3)"), HALF, ""), "`messages`"),
        (
            HEARD,
            group(2, &with(r#"burst: (adv_interval: "20ms", lasts: "1s")"#), HALF, ""),
            "`burst`",
        ),
        (
            HEARD,
            group(2, &with("extended: (primary: Le1M, secondary: Le2M)"), HALF, ""),
            "`extended`",
        ),
        ("until: AllPairs", group(2, BEACON, HALF, ""), "`deadlines`"),
        (&target, group(2, BEACON, HALF, r#"radius: "5m""#), "`radius`"),
        (&format!("until: All, {target}"), group(2, BEACON, HALF, ""), "`until`"),
    ];
    for (measure, nodes, field) in cases {
        assert_declined(&room(measure, &[nodes]), field);
    }
}

struct Idle;

impl Protocol for Idle {
    fn start(&mut self, _: &mut Node<'_>) -> Handled {
        Ok(())
    }
}

#[test]
fn a_protocol_is_declined_whatever_is_measured() {
    let protocols = vec![SharedProtocol::new("idle", || Idle)];
    let code = UsersCode { protocols, ..UsersCode::default() };
    let overrides = Overrides { code, ..Overrides::default() };
    let nodes = [group(2, BEACON, HALF, r#"protocol: Custom("idle")"#)];
    for measure in [HEARD, FOUND, r#"target: (adv_interval: "55ms")"#] {
        let text = format!("({})", room(measure, &nodes));
        let source = Source::from_reader("test.ron", text.as_bytes()).unwrap();
        let point = &Scenario::parse(&source, &overrides).unwrap().points[0];
        let cause = predict(&point.setup, &point.deadlines).unwrap_err();
        assert!(cause.to_string().contains("`protocol`"), "{cause}");
        assert_eq!(resonance(&point.setup), None);
    }
}

#[test]
fn nothing_is_said_of_a_target_where_there_is_none() {
    // As a target, this advertiser would resonate.
    let nodes = group(2, r#"mean_interval: "1s""#, r#"window: "100ms", interval: "1s""#, "");
    let scenario = scenario(&format!("({})", room(FOUND, &[nodes])));
    assert_eq!(resonance(&scenario.points[0].setup), None);
    let stop = Stop::default();
    let tuned = tune_interval(&scenario, 0.9, Duration::from_secs(1), &Plan::new(&stop));
    for refusal in [Sweeping::new(&scenario).err(), tuned.err()] {
        assert!(refusal.unwrap().to_string().contains("pairs of nodes"));
    }
}

#[test]
#[ignore = "slow"]
fn rooms_of_nodes_never_differ() {
    let mut predicted = 0;
    for fields in (0..100).map(edge_rooms::with_nodes) {
        let seen = result(&format!("runs: 500, {fields}"));
        assert_ne!(seen.verdict, Some(Verdict::Differs), "{fields}: {:?}", seen.reason);
        predicted += usize::from(seen.predicted.is_some());
    }
    assert!(predicted >= 55, "{predicted}");
}
