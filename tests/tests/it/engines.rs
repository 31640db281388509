//! Both engines give the same outcome for every run.

use std::num::NonZeroUsize;

use ble_des_core::RunId;
use ble_des_tests::{point, rooms, scenario, sites};
use ble_scenario::{Overrides, Point, Scenario, Source};
use ble_sim::{
    Backend, EngineChoice, InstructionSet, Outcome, Pooled, PreparedPoint, Simulator, Stop,
};
use ble_study::results::{Engine, Simulated};
use ble_study::{Plan, Predicting};
use proptest::prelude::*;
use proptest::sample::select;

use crate::sweeps::sweeps;

/// A field that is left at its default more often than not.
fn maybe(values: &'static [&'static str]) -> impl Strategy<Value = &'static str> {
    prop_oneof![3 => Just(""), 2 => select(values)]
}

fn advertiser() -> impl Strategy<Value = String> {
    let fields = (
        select(
            &[
                "mode: Pda,",
                "mode: Pda,",
                "",
                "mode: Dra(m: 1),",
                "mode: Dra(m: 2),",
                "mode: Dra(m: 7),",
                "mode: Dra(m: 300),",
            ][..],
        ),
        maybe(&["payload: 0,", "payload: 17,", r#"airtime: "1ms","#, r#"airtime: "300001ns","#]),
        maybe(&[r#"gap: "0us","#, r#"gap: "150us","#, r#"gap: "1ms","#]),
        maybe(&[
            r#"delay_step: "1ms","#,
            r#"max_delay: "0ms","#,
            r#"max_delay: "3us","#,
            r#"max_delay: "7ms", delay_step: "1ns","#,
        ]),
        maybe(&["channels: [37],", "channels: [39, 38],", "channels: [38, 39, 37],"]),
        maybe(&["channel_order: Random,"]),
        maybe(&["clock_ppm: 20,", "clock_ppm: 5000,"]),
        maybe(&["rssi: -40,", "rssi: -69,", "rssi: (from: -90, to: -30),"]),
        prop_oneof![6 => Just(""), 1 => select(&[r#"burst: (adv_interval: "7ms", lasts: "60ms"),"#, r#"burst: (adv_interval: "90ms", lasts: "1s"),"#][..])],
        maybe(&["scan_response: 0,", "scan_response: 10,", "scan_response: 31,"]),
    );
    fields.prop_map(|(a, b, c, d, e, f, g, h, i, j)| [a, b, c, d, e, f, g, h, i, j].concat())
}

fn group() -> impl Strategy<Value = String> {
    let intervals = select(
        &[
            r#"mean_interval: "30ms""#,
            r#"mean_interval: "15ms""#,
            r#"adv_interval: "2s""#,
            r#"mean_interval: ["30ms", "60ms", "21.001ms"]"#,
            r#"adv_interval: ["10ms", "30ms"], pick: Random"#,
            r#"adv_interval: (from: "20ms", to: "45ms")"#,
        ][..],
    );
    (0..25_u32, advertiser(), intervals)
        .prop_map(|(count, fields, interval)| format!("(count: {count}, {fields} {interval})"))
}

const FIRST_WINDOWS: &[&str] = &[
    "starts: AtZero,",
    "starts: AtZero,",
    r#"burst: (interval: "30ms", window: "30ms", lasts: "100ms"),"#,
    r#"burst: (interval: "2.5ms", window: "300us", lasts: "61.001ms"),"#,
    r#"burst: (interval: "310ms", window: "40ms", lasts: "1ns"),"#,
    r#"burst: (interval: "20ms", window: "5ms", lasts: "1s"),"#,
    r#"burst: (interval: "20ms", window: "5ms", lasts: "0s"),"#,
];

fn scanner() -> impl Strategy<Value = String> {
    let fields = (
        select(
            &[
                (20_000, 20_000),
                (5_000, 30_000),
                (2_500, 2_500),
                (377, 7_001),
                (300, 10_000),
                (40_000, 310_000),
            ][..],
        ),
        maybe(&["loss: 0.3,", "loss: 0.9,", "loss: 1,"]),
        maybe(&[r#"switch_gap: "800us","#]),
        maybe(&["clock_ppm: 300,"]),
        maybe(&["capture_margin: 0,", "capture_margin: 9,", "capture_margin: 21,"]),
        maybe(&["reports: OnAdvertisement,"]),
        prop_oneof![3 => Just(""), 1 => select(FIRST_WINDOWS)],
        prop_oneof![7 => Just(""), 1 => select(&["count: 1,", "count: 2,"][..])],
    );
    fields.prop_map(|((window, interval), a, b, c, d, e, f, g)| {
        format!(r#"(window: "{window}us", interval: "{interval}us", {a}{b}{c}{d}{e}{f}{g})"#)
    })
}

/// The fields of a scenario that draws on every setting that `fast` covers.
pub fn any_fields() -> impl Strategy<Value = String> {
    let measure = select(&["", "latency: EventToEvent,", "until: All,", "until: Horizon,"][..]);
    let horizon = select(&["1ms", "90ms", "700ms", "5s"][..]);
    let radios = (
        prop::collection::vec(scanner(), 1..3),
        advertiser(),
        prop::collection::vec(group(), 0..3),
    );
    (any::<u64>(), measure, horizon, select(&["30ms", "60ms", "23.337ms"][..]), radios).prop_map(
        |(seed, measure, horizon, interval, (scanners, target, crowd))| {
            let (scanners, crowd) = (scanners.join(", "), crowd.join(", "));
            format!(r#"seed: {seed}, {measure} horizon: "{horizon}", scanners: [{scanners}], target: ({target} mean_interval: "{interval}"), crowd: [{crowd}]"#)
        },
    )
}

fn without(text: String, field: &str) -> String {
    match text.find(field) {
        Some(start) => {
            let close = if text[start + field.len()..].starts_with(" (") { ")," } else { "," };
            text[..start].to_owned() + text[start..].split_once(close).unwrap().1
        }
        None => text,
    }
}

/// What a device of a real room has besides, in place of its burst and its `rssi`.
fn real_device(fields: String, pace: &str, place: &str) -> String {
    let fields = if pace.contains("messages") { without(fields, "burst:") } else { fields };
    let fields = if place.is_empty() { fields } else { without(fields, "rssi:") };
    format!("{fields} {pace} {place}")
}

const MESSAGES: &[&str] = &[
    "messages: (events: 1),",
    "messages: (events: 7),",
    r#"messages: (lasts: "150ms"),"#,
    r#"messages: (events: 1, every: "40ms"),"#,
    r#"messages: (lasts: "60ms", every: "85ms"),"#,
    r#"messages: (lasts: "200ms", every: "650ms"),"#,
];

fn real_target() -> impl Strategy<Value = String> {
    let pace = prop_oneof![3 => maybe(&["frames: 2,", "frames: 5,"]), 2 => select(MESSAGES)];
    let place = maybe(&[
        r#"distance: "3m","#,
        r#"distance: "60m", tx_power: -12,"#,
        r#"position: ("-90m", "8m"), speed: "300km/h", tx_power: -20,"#,
        r#"position: ("5m", "0m"), speed: "200m/s","#,
    ]);
    (advertiser(), pace, place).prop_map(|(fields, pace, place)| real_device(fields, pace, place))
}

fn real_group() -> impl Strategy<Value = String> {
    let place = maybe(&[
        r#"radius: "40m","#,
        r#"radius: "300m", tx_power: 4,"#,
        r#"position: ("20m", "-5m"),"#,
    ]);
    (group(), maybe(MESSAGES), place).prop_map(|(group, pace, place)| {
        format!("{})", real_device(format!("{},", &group[..group.len() - 1]), pace, place))
    })
}

fn real_scanner() -> impl Strategy<Value = String> {
    let fields = [
        maybe(&[
            r#"pauses: [(every: "50ms", lasts: "2.5ms")],"#,
            r#"pauses: [(every: "900ms", lasts: "700ms")],"#,
            r#"pauses: [(every: "30ms", lasts: "15ms"), (every: "7001us", lasts: "1ms")],"#,
            r#"pauses: [(every: "2ms", lasts: "1.7ms")],"#,
        ]),
        maybe(&[
            r#"dead_time: "49us","#,
            r#"dead_time: "500us","#,
            r#"dead_time: "3ms","#,
            r#"dead_time: "80ms","#,
        ]),
        maybe(&["sensitivity: -65,", "sensitivity: -85,", "sensitivity: None,"]),
        maybe(&["locks: true,", "locks: false,"]),
        maybe(&[r#"position: ("30m", "0m"),"#, r#"position: ("-4m", "70m"),"#]),
    ];
    (scanner(), fields, maybe(&["loss: [0, 0.5, 1]", "loss: [1, 1, 0.2]"])).prop_map(
        |(scanner, fields, loss)| {
            let loss = if scanner.contains("loss") { "" } else { loss };
            format!("{}{}{loss})", &scanner[..scanner.len() - 1], fields.concat())
        },
    )
}

/// The same, with pauses, dead time, messages, frames and range.
pub fn any_real_fields() -> impl Strategy<Value = String> {
    room(real_scanner(), real_target(), real_group())
}

/// A device that is extended more often than not. `place` is where its fields begin.
fn extended(device: impl Strategy<Value = String>, place: usize) -> impl Strategy<Value = String> {
    let chain = select(
        &[
            "payload: 0, extended: (primary: Le1M, secondary: Le2M,",
            "payload: 200, extended: (primary: Le1M, secondary: Le1M,",
            "payload: 600, extended: (primary: Le1M, secondary: Le2M,",
            "payload: 1650, extended: (primary: Le1M, secondary: Le2M,",
            "payload: 20, extended: (primary: Le1M, secondary: CodedS2,",
            "payload: 250, extended: (primary: Coded, secondary: Le1M,",
            "extended: (primary: Coded, secondary: Coded,",
        ][..],
    );
    let timing = [
        maybe(&[r#"aux_delay: "0us","#, r#"aux_delay: "1001us","#, r#"aux_delay: "40ms","#]),
        maybe(&[r#"aux_every: "11ms""#, r#"aux_every: "30ms""#, r#"aux_every: "110ms""#]),
    ];
    (device, prop::option::weighted(0.75, chain), timing).prop_map(
        move |(device, chain, timing)| {
            let Some(chain) = chain else { return device };
            let device =
                ["payload:", "airtime:", "scan_response:"].into_iter().fold(device, without);
            format!("{}{chain} {}), {}", &device[..place], timing.concat(), &device[place..])
        },
    )
}

/// The same, with extended advertising and the coded PHY.
pub fn any_extended_fields() -> impl Strategy<Value = String> {
    let fields = [
        maybe(&["phy: Coded,", "phy: Both,", "phy: Both,"]),
        maybe(&["aux_slots: 0,", "aux_slots: 1,", "aux_slots: 1,", "aux_slots: 2,"]),
        maybe(&[r#"aux_guard: "0us","#, r#"aux_guard: "800us","#, r#"aux_guard: "6ms","#]),
    ];
    let scanner = (prop_oneof![scanner(), real_scanner()], fields).prop_map(|(scanner, fields)| {
        scanner.replacen("interval:", &(fields.concat() + " interval:"), 1)
    });
    let is_possible = |target: &str, crowd: &str| {
        let text = format!(
            r#"(sweep: {{"i": ["30ms", "60ms", "23.337ms"]}}, scanners: [(preset: "esphome")], target: ({target} mean_interval: "$i"), crowd: [{crowd}])"#
        );
        let source = Source::from_reader("test.ron", text.as_bytes()).unwrap();
        Scenario::parse(&source, &Overrides::default()).is_ok()
    };
    let target = extended(prop_oneof![advertiser(), real_target()], 0)
        .prop_filter("impossible", move |target| is_possible(target, ""));
    let group = extended(prop_oneof![group(), real_group()], 1)
        .prop_filter("impossible", move |group| is_possible("", group));
    room(scanner, target, group)
}

fn room(
    scanner: impl Strategy<Value = String>,
    target: impl Strategy<Value = String>,
    group: impl Strategy<Value = String>,
) -> impl Strategy<Value = String> {
    let measure = select(
        &[
            "",
            "latency: EventToEvent,",
            "until: All,",
            "until: AllScanners,",
            "until: Horizon,",
            "until: Horizon,",
        ][..],
    );
    let path_loss = maybe(&[
        "path_loss: (exponent: 3, shadowing: 6),",
        "path_loss: (at_1m: 50, exponent: 2.5, fading: 4),",
        "path_loss: (shadowing: 8, fading: 8),",
    ]);
    let radios = (prop::collection::vec(scanner, 1..4), target, prop::collection::vec(group, 0..3));
    let times =
        (select(&["1ms", "90ms", "700ms", "5s"][..]), select(&["30ms", "60ms", "23.337ms"][..]));
    (any::<u64>(), measure, path_loss, times, radios).prop_map(
        |(seed, measure, path_loss, (horizon, interval), (scanners, target, crowd))| {
            let (scanners, crowd) = (scanners.join(", "), crowd.join(", "));
            format!(r#"seed: {seed}, {measure} {path_loss} horizon: "{horizon}", deadlines: ["1ms", "70ms"], scanners: [{scanners}], target: ({target} mean_interval: "{interval}"), crowd: [{crowd}]"#)
        },
    )
}

/// Any of those rooms, with a scannable device, and with its first scanners active.
fn any_scanned_fields() -> impl Strategy<Value = String> {
    let rooms = prop_oneof![any_fields(), any_real_fields(), any_extended_fields()];
    let rooms = rooms.prop_filter("none is scannable", |fields| fields.contains("scan_response"));
    (rooms, 1..4_usize, maybe(&["back_off: false,", "tx_power: -20,"])).prop_map(
        |(fields, askers, more)| {
            fields.replacen("(window:", &format!("(active: true, {more} window:"), askers)
        },
    )
}

/// A busy room with places, in which every scanner asks, so that requests are often overlapped,
/// by each other too.
pub fn any_placed_requests() -> impl Strategy<Value = String> {
    let asks = maybe(&["back_off: false,", "back_off: false, tx_power: -20,", "tx_power: 8,"]);
    let margin = maybe(&["capture_margin: None,", "capture_margin: 0,", "capture_margin: 3,"]);
    let scanner = (real_scanner(), asks, margin).prop_map(|(scanner, asks, margin)| {
        let margin = if scanner.contains("capture_margin") { "" } else { margin };
        scanner.replacen("interval:", &format!("active: true, {asks}{margin} interval:"), 1)
    });
    let target =
        real_target().prop_map(|target| without(target, "scan_response:") + "scan_response: 7,");
    let placed = r#"crowd: [(count: 12, adv_interval: "20ms", radius: "90m", scan_response: 0), "#;
    room(scanner, target, real_group()).prop_map(move |room| room.replacen("crowd: [", placed, 1))
}

/// Each run's outcome, and what has been pooled over them.
fn outcomes(point: &Point, backend: Backend, runs: u64) -> (Vec<Outcome>, Option<Pooled>) {
    let (prepared, stop) = (PreparedPoint::new(&point.setup, point.seed), Stop::default());
    let mut simulator = Simulator::pooling(&prepared, backend, &point.deadlines);
    let each = (0..runs).map(|run| simulator.run(RunId(run), stop.flag()).unwrap()).collect();
    (each, simulator.pooled())
}

fn assert_same(point: &Point, runs: u64) -> Vec<Outcome> {
    let (reference, pooled) = outcomes(point, Backend::Event, runs);
    for instructions in InstructionSet::available() {
        let (fast, fast_pooled) = outcomes(point, Backend::Fast(instructions), runs);
        for (run, (fast, event)) in fast.iter().zip(&reference).enumerate() {
            assert_eq!(fast, event, "run {run} with {}", instructions.name());
        }
        assert_eq!(fast_pooled, pooled, "with {}", instructions.name());
    }
    reference
}

fn figures(scenario: &Scenario, engine: EngineChoice, threads: usize) -> Simulated {
    let stop = Stop::default();
    let plan = Plan {
        engine,
        threads: NonZeroUsize::new(threads),
        predicting: Predicting::No,
        ..Plan::new(&stop)
    };
    let mut figures = ble_study::run(scenario, &plan).unwrap().points[0].simulated.clone().unwrap();
    figures.engine = Engine::Fast;
    figures
}

sweeps! {
    cases: 1_500;

    fn every_run_is_the_same_on_every_instruction_set(fields in any_fields()) {
        assert_same(&point(&fields), 12);
    }

    fn every_run_of_a_real_room_is_the_same_too(fields in any_real_fields()) {
        assert_same(&point(&fields), 5);
    }

    fn and_every_run_with_extended_advertising(fields in any_extended_fields()) {
        assert_same(&point(&fields), 5);
    }

    fn and_every_run_with_scan_requests(fields in any_scanned_fields()) {
        assert_same(&point(&fields), 5);
    }
}

sweeps! {
    cases: 400;

    fn and_every_run_with_requests_among_placed_devices(fields in any_placed_requests()) {
        assert_same(&point(&fields), 4);
    }
}

sweeps! {
    cases: 1_000;

    fn and_every_run_of_a_site_with_its_map(case in any::<u64>()) {
        assert_same(&point(&sites::any_room(case)), 4);
    }
}

#[test]
fn the_warehouse_and_the_pallet_are_the_same() {
    assert_same(&point(sites::WAREHOUSE), 3);
    assert_same(&point(sites::PALLET), 100);
}

sweeps! {
    cases: 40;

    fn the_figures_are_the_same_on_any_number_of_threads(fields in any_fields(), real in any_real_fields()) {
        for text in [format!(r#"(runs: 150, deadlines: ["50ms"], {fields})"#), format!("(runs: 20, {real})")] {
        let scenario = scenario(&text);
        let reference = figures(&scenario, EngineChoice::Event, 3);
        for threads in [1, 2, 7] {
            prop_assert_eq!(&figures(&scenario, EngineChoice::Fast, threads), &reference);
        }
        }
    }
}

#[test]
fn the_shortcuts_for_periodic_runs_change_nothing() {
    for until in ["Target", "All"] {
        let blocked = point(&format!(
            r#"until: {until}, horizon: "8s", scanners: [(interval: "40ms", window: "10ms")], target: (mode: Pda, adv_interval: "30ms"),
            crowd: [(count: 12, mode: Pda, adv_interval: ["30ms", "15ms", "60ms"])]"#
        ));
        let outcomes = assert_same(&blocked, 200);
        assert!(outcomes.iter().any(|run| run.persistent_collision));
        assert!(outcomes.iter().any(|run| run.latency.is_none() && !run.persistent_collision));
    }
    // The offset creeps, so that a run is silent for hundreds of events and is then heard.
    let creeping = point(
        r#"horizon: "60s", scanners: [(interval: "30ms", window: "1ms")], target: (mode: Pda, adv_interval: "30.02ms")"#,
    );
    assert!(
        assert_same(&creeping, 200)
            .iter()
            .any(|run| run.latency.is_some_and(|time| time.as_secs_f64() > 20.0))
    );
}

#[test]
fn long_runs_of_usual_rooms_are_the_same() {
    for case in 0..100 {
        let room = point(&format!(r#"horizon: "30s", {}"#, rooms::usual(case)));
        assert_same(&room, if room.setup.has_exchanges() { 30 } else { 5 });
    }
}

#[test]
fn a_request_can_move_a_periodic_pdu_into_another_scanners_window() {
    // The offset is the same for ever, so the second scanner hears only what the first holds up.
    let room = point(
        r#"until: AllScanners, horizon: "20s", target: (mode: Pda, adv_interval: "9ms", scan_response: 31),
        scanners: [(interval: "3s", window: "3s", active: true, loss: [0, 1, 1], reports: OnAdvertisement), (interval: "3ms", window: "1ms")]"#,
    );
    let is_late = |run: &Outcome| run.latency.is_some_and(|time| time.as_secs_f64() > 2.0);
    assert!(assert_same(&room, 60).iter().any(is_late));
}

#[test]
fn of_requests_that_all_survive_both_engines_answer_the_same_one() {
    // With no margin, requests of one strength survive each other.
    let scanner = r#"(interval: "30ms", window: "30ms", active: true, back_off: false, capture_margin: 0, loss: 0.3)"#;
    let room = point(&format!(
        r#"until: AllScanners, horizon: "2s", scanners: [{scanner}, {scanner}, {scanner}],
        target: (adv_interval: "20ms", scan_response: 9, distance: "5m"),
        crowd: [(count: 30, adv_interval: "20ms", scan_response: 0, distance: "5km")]"#
    ));
    assert!(assert_same(&room, 200).iter().all(|run| run.latency.is_some()));
}

#[test]
fn an_inventory_waits_for_the_message_that_ends_last() {
    // At 60 ms its last event starts at 120 ms, and at 49 ms at 147 ms.
    let room = point(
        r#"until: All, scanners: [(interval: "30ms", window: "30ms", loss: 0.5)], target: (adv_interval: "25ms", messages: (events: 5)),
        crowd: [(count: 2, mode: Pda, adv_interval: ["60ms", "49ms"], messages: (lasts: "150ms"))]"#,
    );
    let is_late = |run: &Outcome| run.latency.is_some_and(|time| time.as_secs_f64() > 0.147);
    assert!(assert_same(&room, 100).iter().any(is_late));
}

#[test]
fn lanes_of_very_different_paces_and_delays_jump_alike() {
    for scanner in ["", "active: true"] {
        let room = point(&format!(
            r#"until: Horizon, horizon: "200s", scanners: [(interval: "30s", window: "20s", {scanner})],
            target: (adv_interval: "40s", scan_response: 1), crowd: [(count: 2, adv_interval: "5ms", max_delay: "1ms"),
            (count: 2, adv_interval: "6ms", max_delay: "99ms", delay_step: "1ns"), (count: 2, adv_interval: "30min"),
            (count: 2, mode: Dra(m: 2), adv_interval: "5ms"), (count: 1, mode: Dra(m: 100000), adv_interval: "30min")]"#
        ));
        assert!(assert_same(&room, 3).iter().any(|run| run.hearing.unwrap().missed[1] > 0));
    }
}

#[test]
fn a_run_that_can_never_end_is_not_followed_to_the_horizon() {
    // Each of these would take hours, event by event.
    let hopeless = [
        r#"scanners: [(interval: "30ms", window: "30ms", loss: 1)], target: (adv_interval: "20ms")"#,
        r#"scanners: [(interval: "30ms", window: "300us")], target: (adv_interval: "20ms")"#,
        r#"scanners: [(interval: "30ms", window: "377us")], target: (mode: Pda, adv_interval: "30ms")"#,
        r#"scanners: [(interval: "31ms", window: "31ms")], target: (mode: Pda, adv_interval: "20ms"), crowd: [(count: 500, mode: Pda, adv_interval: "20ms")]"#,
        r#"scanners: [(interval: "30ms", window: "30ms", pauses: [(every: "1ms", lasts: "700us")])], target: (adv_interval: "20ms")"#,
        r#"scanners: [(interval: "30ms", window: "30ms")], target: (adv_interval: "20ms", distance: "2km")"#,
        r#"scanners: [(interval: "30ms", window: "30ms")], target: (adv_interval: "20ms", distance: "1km", speed: "90km/h"), path_loss: (fading: 1)"#,
        r#"until: AllScanners, scanners: [(interval: "30ms", window: "30ms"), (interval: "30ms", window: "30ms", loss: [1, 0, 0])], target: (adv_interval: "20ms", channels: [37])"#,
        r#"until: All, scanners: [(interval: "30ms", window: "30ms")], target: (adv_interval: "20ms"), crowd: [(count: 20, adv_interval: "20ms", radius: "2km")]"#,
        r#"scanners: [(interval: "30ms", window: "30ms", aux_slots: 0)], target: (preset: "remote-id-long-range")"#,
        r#"scanners: [(interval: "30ms", window: "30ms", phy: Coded, active: true)], target: (adv_interval: "20ms", scan_response: 9)"#,
        r#"scanners: [(interval: "30ms", window: "30ms", phy: Both, pauses: [(every: "15ms", lasts: "1ms")])], target: (preset: "remote-id-long-range")"#,
        r#"scanners: [(interval: "30ms", window: "30ms")], target: (adv_interval: "20ms", distance: "500m", extended: (primary: Le1M, secondary: Le2M))"#,
        r#"until: All, scanners: [(interval: "30ms", window: "30ms")], target: (adv_interval: "20ms"), crowd: [(count: 2, preset: "remote-id-long-range")]"#,
        r#"until: All, scanners: [(preset: "esphome")], target: (adv_interval: "20ms", scan_response: 9), crowd: [(count: 2, preset: "remote-id-long-range")]"#,
        r#"scanners: [(preset: "android-13-balanced")], target: (adv_interval: "20ms", distance: "2km"), crowd: [(count: 20, adv_interval: "20ms", scan_response: 9)]"#,
        r#"until: All, scanners: [(interval: "30ms", window: "30ms", active: true)], target: (adv_interval: "20ms", scan_response: 9), crowd: [(count: 20, adv_interval: "20ms", radius: "2km")]"#,
        r#"until: All, scanners: [(interval: "9s", window: "30ms", active: true)], target: (adv_interval: "20ms", scan_response: 9), crowd: [(count: 20, preset: "mesh")]"#,
        r#"until: All, scanners: [(interval: "9s", window: "30ms")], target: (adv_interval: "20ms"), crowd: [(count: 20, preset: "mesh")]"#,
    ];
    for fields in hopeless {
        assert!(
            ble_des_tests::simulated(&point(&format!(
                r#"runs: 1000, horizon: "10000h", {fields}"#
            )))
            .undiscovered
                > 0.99
        );
    }
}

#[test]
fn settings_at_their_limits_overflow_nothing() {
    let extreme = point(
        r#"horizon: "10000h", scanners: [(interval: "24h", window: "1h", clock_ppm: 100000, capture_margin: 1000)],
        target: (mode: Dra(m: 1000000), adv_interval: "24h", max_delay: "24h", delay_step: "1h", airtime: "1h", rssi: 30),
        crowd: [(count: 9, mode: Dra(m: 1000000), adv_interval: "24h", airtime: "2h", clock_ppm: 100000, rssi: -150),
                (count: 9, adv_interval: "24h", max_delay: "24h", delay_step: "1ms", airtime: "2h")]"#,
    );
    assert_same(&extreme, 50);
    for until in ["Horizon", "All"] {
        let real = point(&format!(
            r#"until: {until}, horizon: "10000h", path_loss: (at_1m: 0, exponent: 10, shadowing: 200, fading: 200),
            scanners: [(interval: "24h", window: "20h", clock_ppm: 100000, dead_time: "24h", position: ("-1000km", "1000km"), pauses: [(every: "24h", lasts: "3h")])],
            target: (adv_interval: "24h", max_delay: "24h", delay_step: "1h", distance: "1000km", speed: "-10000m/s", tx_power: 30, messages: (events: 1000000), clock_ppm: 100000),
            crowd: [(count: 9, adv_interval: "3h", airtime: "30min", radius: "1m", messages: (lasts: "12h", every: "24h"))]"#
        ));
        assert_same(&real, 5);
        let extended = point(&format!(
            r#"until: {until}, horizon: "10000h", scanners: [(interval: "24h", window: "24h", phy: Both, aux_slots: 255, aux_guard: "24h", clock_ppm: 100000)],
            target: (adv_interval: "24h", clock_ppm: 100000, extended: (primary: Coded, secondary: Coded, aux_delay: "24h", aux_every: "24h")),
            crowd: [(count: 3, adv_interval: "24h", payload: 1650, extended: (primary: Le1M, secondary: Coded, aux_delay: "3h"))]"#
        ));
        assert_same(&extended, 5);
        let scanned = point(&format!(
            r#"until: {until}, horizon: "10000h", scanners: [(interval: "24h", window: "23h", active: true, clock_ppm: 100000, dead_time: "24h")],
            target: (adv_interval: "24h", airtime: "1h", gap: "2h", scan_response: 31),
            crowd: [(count: 9, adv_interval: "3h", scan_response: 0, messages: (events: 2))]"#
        ));
        assert_same(&scanned, 5);
    }
}

#[test]
fn a_seed_keeps_its_runs() {
    // If these change, so must `DRAW_VERSION`.
    let pinned = point(
        r#"scanners: [(interval: "310ms", window: "30ms", loss: 0.2, clock_ppm: 50)],
        target: (mode: Dra(m: 3), adv_interval: "100ms", channel_order: Random),
        crowd: [(count: 80, adv_interval: (from: "20ms", to: "200ms"))]"#,
    );
    let latencies: Vec<_> =
        assert_same(&pinned, 3).iter().map(|run| run.latency.unwrap().as_nanos()).collect();
    assert_eq!(latencies, [6_443_379_000, 4_739_436_000, 837_393_000]);
}
