//! Each feature of real radios, against a value that is worked out here.

use std::ops::ControlFlow;

use ble_des_core::{Actor, RunId};
use ble_des_tests::{energy_of, point, result, simulated, unpredicted};
use ble_phy::Fate;
use ble_scenario::presets;
use ble_sim::Replay;
use ble_sim::record::{Happening, Pdu, PduKind, Record};
use ble_study::results::{Energy, Reception, Simulated, Topic};

use crate::{assert_heard, assert_mean, assert_relative, assert_share};

/// Listens all the time, and changes channel too rarely to matter.
const DEAF_TO_NOTHING: &str = r#"(interval: "24h", window: "24h")"#;

fn run(fields: &str) -> Simulated {
    simulated(&point(fields))
}

fn reception(scanners: &str, rest: &str) -> Reception {
    run(&format!(r#"runs: 2_000, until: Horizon, horizon: "20s", scanners: [{scanners}], {rest}"#))
        .reception
        .unwrap()
}

#[test]
fn a_pdu_must_fit_what_the_switch_gap_leaves_of_a_window() {
    let seen = reception(
        r#"(interval: "10ms", window: "10ms", switch_gap: "3ms")"#,
        r#"target: (adv_interval: "100ms", payload: 10)"#,
    );
    assert_heard(seen, (7_000.0 - 208.0 + 1.0) / 10_000.0);
}

#[test]
fn fewer_channels_are_heard_less_in_any_order() {
    for order in ["InOrder", "Random"] {
        let target = format!(
            r#"target: (adv_interval: "100ms", channels: [39, 37], channel_order: {order})"#
        );
        assert_heard(
            reception(r#"(interval: "40ms", window: "10ms")"#, &target),
            2.0 / 3.0 * 9_625.0 / 40_000.0,
        );
    }
}

#[test]
fn a_random_order_puts_each_channel_in_each_place_alike() {
    let target =
        r#"adv_interval: "1s", burst: (adv_interval: "1s", lasts: "1s"), channel_order: Random"#;
    let point = point(&format!(
        r#"until: Horizon, horizon: "3ms", scanners: [{DEAF_TO_NOTHING}], target: ({target})"#
    ));
    let orders: Vec<Vec<u8>> =
        (0..6_000).map(|run| pdus(&point, run).iter().map(|pdu| pdu.2).collect()).collect();
    for order in
        [[37, 38, 39], [37, 39, 38], [38, 37, 39], [38, 39, 37], [39, 37, 38], [39, 38, 37]]
    {
        assert_share(
            orders.iter().filter(|seen| **seen == order).count() as f64 / 6_000.0,
            1.0 / 6.0,
            6_000,
        );
    }
}

#[test]
fn delays_come_in_their_steps() {
    // The first event is lost half of the time, and the second follows after 20, 25 or 30 ms.
    let seen = run(
        r#"latency: EventToEvent, deadlines: ["19.9ms", "20ms", "24.9ms", "25ms", "30ms"],
        scanners: [(interval: "24h", window: "24h", loss: 0.5)], target: (adv_interval: "20ms", delay_step: "5ms")"#,
    );
    for (within, thirds) in seen.within.iter().zip([0.0, 1.0, 1.0, 2.0, 3.0]) {
        assert_share(within.share, 0.5 + 0.25 * thirds / 3.0, seen.runs);
    }
}

#[test]
fn a_burst_sets_the_pace_until_it_ends() {
    // Events at 0, 20, 40 and then 1040 ms, each heard half of the time.
    let seen = run(
        r#"latency: EventToEvent, deadlines: ["39ms", "1039ms", "1040ms"], scanners: [(interval: "24h", window: "24h", loss: 0.5)],
        target: (mode: Pda, adv_interval: "1s", burst: (adv_interval: "20ms", lasts: "30ms"))"#,
    );
    for (within, expected) in seen.within.iter().zip([0.75, 0.875, 0.9375]) {
        assert_share(within.share, expected, seen.runs);
    }
}

#[test]
fn intervals_are_dealt_picked_or_drawn_from_a_range() {
    let clear = |millis: f64| 1.0 - 0.751 / (millis + 5.0);
    let range = (0..=32).map(|step| clear(10.0 + 0.625 * f64::from(step))).sum::<f64>() / 33.0;
    let cases = [
        (r#"["10ms", "1s"]"#, clear(10.0).powi(2) * clear(1_000.0)),
        (r#"["10ms", "1s"], pick: Random"#, clear(10.0).midpoint(clear(1_000.0)).powi(3)),
        (r#"(from: "10ms", to: "30ms")"#, range.powi(3)),
    ];
    for (intervals, expected) in cases {
        let radios = format!(
            r#"target: (adv_interval: "100ms"), crowd: [(count: 3, adv_interval: {intervals})]"#
        );
        assert_heard(reception(DEAF_TO_NOTHING, &radios), expected);
    }
}

#[test]
fn collisions_are_judged_by_pdu_and_channel() {
    // Only the scanner on channel 38, one run in three, meets the neighbours' short PDUs.
    let radios = r#"target: (adv_interval: "100ms"), crowd: [(count: 20, adv_interval: "15ms", channels: [38], payload: 0)]"#;
    assert_heard(
        reception(DEAF_TO_NOTHING, radios),
        (2.0 + (1.0 - 503.0 / 20_000.0_f64).powi(20)) / 3.0,
    );
}

#[test]
fn two_periodic_devices_come_apart_as_their_drift_implies() {
    // Both wake at zero. With an error of e, they are a PDU apart after 376 µs / |e|, and |e| is
    // uniform up to 100 ppm: never before 3.76 s, and by time t in 1 − 3.76 s / t of the runs.
    let together = r#"mode: Pda, adv_interval: "20ms", burst: (adv_interval: "20ms", lasts: "1s")"#;
    let seen = run(&format!(
        r#"runs: 20_000, latency: EventToEvent, horizon: "40s", deadlines: ["3.74s", "7.52s", "37.6s"], scanners: [{DEAF_TO_NOTHING}],
        target: ({together}), crowd: [(count: 1, {together}, clock_ppm: 100)]"#
    ));
    for (within, expected) in seen.within.iter().zip([0.0, 0.5, 0.9]) {
        assert_share(within.share, expected, seen.runs);
    }
    assert_eq!(seen.persistent_collision, 0.0);
}

#[test]
fn a_drifting_scanner_frees_a_target_that_keeps_step_with_it() {
    // The offset has up to 27 ms to creep, which takes over an hour only below 8 ppm.
    let scenario = |ppm| {
        format!(
            r#"horizon: "1h", runs: 2_000, scanners: [(interval: "30ms", window: "3ms", clock_ppm: {ppm})], target: (mode: Pda, adv_interval: "90ms")"#
        )
    };
    assert_share(run(&scenario(0)).undiscovered, 1.0 - 2_625.0 / 30_000.0, 2_000);
    assert!(run(&scenario(1_000)).undiscovered < 0.02);
}

#[test]
fn a_target_40_db_above_the_crowd_is_found_as_if_alone() {
    let scanner = r#"runs: 20_000, scanners: [(preset: "esphome", capture_margin: 9)], target: (adv_interval: "100ms", rssi: -20)"#;
    assert_eq!(
        run(&format!(r#"{scanner}, crowd: [(count: 200, adv_interval: "100ms")]"#)),
        run(scanner)
    );
}

#[test]
fn capture_is_against_the_sum_of_the_others() {
    // Every neighbour overlaps the one event. Two of them are 3.01 dB stronger than one.
    let together = r#"mode: Pda, adv_interval: "1s", burst: (adv_interval: "1s", lasts: "1s")"#;
    let found = |rssi: &str, count: u32| {
        let radios = format!(
            "target: ({together}, rssi: {rssi}), crowd: [(count: {count}, {together}, rssi: -60)]"
        );
        1.0 - run(&format!(r#"horizon: "3ms", runs: 10_000, scanners: [(interval: "24h", window: "24h", capture_margin: 10)], {radios}"#)).undiscovered
    };
    assert_eq!(
        [found("-50", 1), found("-50.01", 1), found("-47", 2), found("-46.9", 2)],
        [1.0, 0.0, 0.0, 1.0]
    );
    assert_share(found("(from: -80, to: -40)", 1), 0.25, 10_000);
}

#[test]
fn two_scanners_hear_what_either_hears() {
    let (scanner, alone) = (r#"(interval: "40ms", window: "10ms")"#, 9_625.0 / 40_000.0_f64);
    assert_heard(
        reception(&format!("{scanner}, {scanner}"), r#"target: (adv_interval: "100ms")"#),
        1.0 - (1.0 - alone).powi(2),
    );
    let lossy = r#"(interval: "24h", window: "24h", loss: 0.6)"#;
    assert_heard(
        reception(&[lossy; 3].join(","), r#"target: (adv_interval: "100ms")"#),
        1.0 - 0.6_f64.powi(3),
    );
}

#[test]
fn missed_pdus_are_split_by_their_cause() {
    let radios = r#"target: (adv_interval: "100ms"), crowd: [(count: 30, adv_interval: "45ms")]"#;
    let seen = reception(r#"(interval: "24h", window: "24h", loss: 0.25)"#, radios);
    let clear = (1.0 - 751.0 / 50_000.0_f64).powi(30);
    // An event has two PDUs that nobody listens to, and one that may collide or be lost.
    let missed = 3.0 - 0.75 * clear;
    for (seen, pdus) in [
        (seen.missed.not_listening, 2.0),
        (seen.missed.collided, 1.0 - clear),
        (seen.missed.lost, 0.25 * clear),
    ] {
        assert_share(seen, pdus / missed, 380_000);
    }
    assert_relative(seen.mean_gap_s.unwrap() * seen.events_heard, 0.105, 1e-3);
}

#[test]
fn a_silence_includes_both_ends_of_the_run() {
    let silent = reception(
        r#"(interval: "1s", window: "1s", loss: 1)"#,
        r#"target: (adv_interval: "100ms")"#,
    );
    assert_eq!((silent.longest_gap_s, silent.mean_gap_s), (20.0, None));
}

#[test]
fn an_inventory_ends_with_its_slowest_device() {
    // Nine devices that never meet, each at a uniform phase: the last comes after 9/10 of an
    // interval. The PDU that is heard lasts 1 µs.
    let tag = r#"mode: Pda, adv_interval: "10s", airtime: "1us""#;
    let seen = run(&format!(
        "until: All, scanners: [{DEAF_TO_NOTHING}], target: ({tag}), crowd: [(count: 8, {tag})]"
    ));
    assert_mean(&seen, 9.0, 0.0);
}

/// Each PDU's sender, times, channel and fate, in the order of their ends.
fn pdus(point: &ble_scenario::Point, run: u64) -> Vec<(Actor, Pdu, u8, Fate)> {
    let mut all = Vec::new();
    let mut tell = |record: &Record<'_>| {
        if let Happening::PduEnd(pdu, delivery) = record.what {
            all.push((record.actor, pdu, record.channel.index(), delivery.fate));
        }
        ControlFlow::Continue(())
    };
    Replay::new(&point.setup, point.seed).run(RunId(run), &mut tell).unwrap();
    all
}

const ACTIVE: &str = r#"(interval: "24h", window: "24h", active: true)"#;
const SCANNABLE: &str = r#"mode: Pda, adv_interval: "20ms", burst: (adv_interval: "20ms", lasts: "1s"), scan_response: 10"#;

#[test]
fn an_exchange_delays_the_next_pdu_and_not_the_next_event() {
    let point = point(&format!(
        r#"until: Horizon, horizon: "20.1ms", scanners: [{ACTIVE}], target: ({SCANNABLE})"#
    ));
    let sent = (0..).map(|run| pdus(&point, run)).find(|sent| sent[0].3 == Fate::Received).unwrap();
    let times: Vec<_> = sent
        .iter()
        .take(6)
        .map(|(_, pdu, channel, _)| {
            (pdu.start.as_nanos() / 1_000, pdu.end.as_nanos() / 1_000, *channel)
        })
        .collect();
    assert_eq!(
        times,
        [
            (0, 376, 37),
            (526, 702, 37),
            (852, 1_060, 37),
            (1_210, 1_586, 38),
            (2_023, 2_399, 39),
            (20_000, 20_376, 37)
        ]
    );
}

#[test]
fn an_active_scanner_discovers_by_the_response_and_loses_each_of_three_pdus() {
    let seen = run(&format!(
        r#"runs: 30_000, deadlines: ["1.059ms", "1.06ms", "19ms"], scanners: [(interval: "24h", window: "24h", active: true, loss: 0.2)], target: ({SCANNABLE})"#
    ));
    for (within, expected) in seen.within.iter().zip([0.0, 0.512 / 3.0, 0.512]) {
        assert_share(within.share, expected, seen.runs);
    }
}

#[test]
fn two_active_scanners_collide_on_their_requests_and_back_off() {
    // On the one channel, both ask at the first two events and collide. The limit is then 2, so
    // at the third event exactly one asks half of the time.
    let point = point(&format!(
        r#"horizon: "1s", scanners: [{ACTIVE}, {ACTIVE}], target: ({SCANNABLE}, channels: [37])"#
    ));
    let requests = |run| -> Vec<_> {
        let asked = pdus(&point, run)
            .into_iter()
            .filter(|(_, pdu, ..)| matches!(pdu.kind, PduKind::ScanRequest { .. }));
        asked.map(|(_, pdu, _, fate)| (pdu.start.as_nanos() / 20_000_000, fate)).collect()
    };
    let contested: Vec<_> = (0..20_000).map(requests).filter(|asked| asked.len() > 1).collect();
    assert_share(contested.len() as f64 / 20_000.0, 1.0 / 9.0, 20_000);
    assert!(
        contested
            .iter()
            .all(|asked| asked[..4] == [0, 0, 1, 1].map(|event| (event, Fate::Collided)))
    );
    let third = contested.iter().filter(|asked| asked[4] == (2, Fate::Received)).count();
    assert_share(third as f64 / contested.len() as f64, 0.5, contested.len() as u64);
}

#[test]
fn a_scanner_hears_nothing_during_its_exchange() {
    // The neighbour's PDU on channel 37 lies between the target's and the request.
    let neighbour = r#"count: 1, mode: Pda, adv_interval: "1s", burst: (adv_interval: "1s", lasts: "1s"), channels: [38, 37], airtime: "100us", gap: "300us""#;
    let fate = |scanner: &str| {
        let point = point(&format!(
            r#"until: Horizon, horizon: "5ms", scanners: [{scanner}], target: ({SCANNABLE}, channels: [37]), crowd: [({neighbour})]"#
        ));
        (0..).map(|run| pdus(&point, run)).find(|sent| sent[1].3 == Fate::Received).unwrap()[2].3
    };
    assert_eq!([fate(DEAF_TO_NOTHING), fate(ACTIVE)], [Fate::Received, Fate::Busy]);
}

#[test]
fn a_crowd_far_away_does_not_slow_an_active_scanner() {
    let alone = r#"runs: 1_000, scanners: [(window: "100ms", interval: "100ms", active: true)],
        target: (adv_interval: "100ms", scan_response: 10, distance: "1m")"#;
    let crowd = r#"crowd: [(count: 100, adv_interval: "100ms", distance: "1000km")]"#;
    assert_eq!(run(&format!("{alone}, {crowd}")), run(alone));
}

/// The fates of the requests in one event of a run, if every scanner asks.
fn request_fates(room: &ble_scenario::Point, run: u64) -> Option<Vec<Fate>> {
    let sent = pdus(room, run).into_iter();
    let requests = sent.filter(|(_, pdu, ..)| matches!(pdu.kind, PduKind::ScanRequest { .. }));
    let fates: Vec<_> = requests.map(|(.., fate)| fate).collect();
    (fates.len() == room.setup.scanners.len()).then_some(fates)
}

/// A room in which one neighbour's PDU starts so many µs after the target's ends, and overlaps the
/// request, which starts after 150.
fn overlapped_request(
    scanner: &str,
    target: &str,
    neighbour: &str,
    after: u32,
    rest: &str,
) -> ble_scenario::Point {
    let gap = 376 + after - 200;
    point(&format!(
        r#"until: Horizon, horizon: "1ms", {rest} scanners: [(interval: "24h", window: "24h", active: true, {scanner})],
        target: ({SCANNABLE}, channels: [37], {target}),
        crowd: [(count: 1, adv_interval: "1s", messages: (events: 1), channels: [38, 37], airtime: "200us", gap: "{gap}us", {neighbour})]"#
    ))
}

#[test]
fn a_device_judges_a_request_by_the_strengths_that_reach_it() {
    use Fate::{Collided, Received, TooWeak};
    // The request reaches a target at 10 m with -60 dBm. 9 dB less is a neighbour 28.2 m from it.
    let near = r#"distance: "10m""#;
    for (scanner, target, neighbour, after, fate) in [
        ("", near, r#"distance: "38.3m""#, 200, Received),
        ("", near, r#"distance: "38.1m""#, 200, Collided),
        ("", near, r#"distance: "38.1m", tx_power: -1"#, 200, Received),
        ("tx_power: -1", near, r#"distance: "38.3m""#, 200, Collided),
        ("", near, r#"position: ("-18.3m", "0m")"#, 200, Received),
        ("capture_margin: None", near, r#"distance: "1000km""#, 200, Collided),
        ("tx_power: -36", near, r#"distance: "1000km""#, 200, TooWeak),
        ("", near, "rssi: -69", 200, Received),
        ("", near, "rssi: -68.9", 200, Collided),
        // An earlier PDU that it can sense has the device locked.
        ("", near, "rssi: -94", 100, Collided),
        ("", near, "rssi: -96", 100, Received),
        ("locks: false", near, "rssi: -94", 100, Received),
        // A target with no place gets -60 dBm, and the neighbour as the scanner does.
        ("sensitivity: -50", "rssi: -40", r#"distance: "28.3m""#, 200, Received),
        ("sensitivity: -50", "rssi: -40", r#"distance: "28.1m""#, 200, Collided),
        // With no place in the room, nothing is captured.
        ("capture_margin: 9", "rssi: -40", "rssi: -140", 200, Collided),
    ] {
        let room = overlapped_request(scanner, target, neighbour, after, "");
        let fates = (0..100).find_map(|run| request_fates(&room, run));
        assert_eq!(fates, Some(vec![fate]), "{scanner}; {target}; {neighbour}");
    }
}

#[test]
fn a_request_and_what_overlaps_it_are_shadowed_and_faded_apart() {
    // The request leads by 20 dB, which is 11 more than it needs. Each of the two has a deviation
    // of 11 / √2 dB, so it survives in Φ(1) of the runs.
    for path_loss in ["shadowing: 7.778", "fading: 7.778", "shadowing: 5.5, fading: 5.5"] {
        let rest = format!("path_loss: ({path_loss}),");
        let room = overlapped_request("", r#"distance: "1m""#, r#"distance: "11m""#, 200, &rest);
        let fates: Vec<_> = (0..9_000).filter_map(|run| request_fates(&room, run)).collect();
        let received = fates.iter().filter(|fates| fates[0] == Fate::Received).count();
        assert_share(received as f64 / fates.len() as f64, 0.8413, fates.len() as u64);
    }
}

#[test]
fn a_device_answers_one_of_two_requests_that_start_together() {
    use Fate::{Collided, Received};
    for (first, second, fates) in [
        ("", "", [Collided, Collided]),
        ("tx_power: -10", "", [Collided, Received]),
        ("", r#"position: ("-20m", "0m")"#, [Received, Collided]),
        ("capture_margin: 0", "capture_margin: 0", [Received, Collided]),
    ] {
        let [first, second] =
            [first, second].map(|more| ACTIVE.replace(')', &format!(", {more})")));
        let room = point(&format!(
            r#"until: Horizon, horizon: "1ms", scanners: [{first}, {second}], target: ({SCANNABLE}, channels: [37], distance: "10m")"#
        ));
        assert_eq!((0..200).find_map(|run| request_fates(&room, run)), Some(fates.to_vec()));
    }
}

fn energy(target: &str) -> Energy {
    let scanner = r#"(interval: "100ms", window: "25ms", radio: "nrf52832")"#;
    energy_of(&format!(
        r#"scanners: [{scanner}], target: (mean_interval: "1s", battery: "220mAh", {target})"#
    ))
}

#[test]
fn battery_life_follows_from_the_measured_charges() {
    let measured = [
        (r#"radio: "nrf52832", payload: 19"#, 8.7, 1.4),
        (r#"radio: "nrf54l15", payload: 19"#, 6.0, 1.9),
        (r#"radio: "nrf52840", scan_response: 0"#, 13.3, 3.0),
        (r#"radio: "efr32xg22e", payload: 19"#, 7.31, 1.45),
        (r#"radio: "cc2340r5", payload: 19"#, 9.39, 0.59),
        (r#"radio: "stm32wba25", payload: 19"#, 6.77, 1.19),
        (r#"radio: "em9305", payload: 19"#, 10.07, 0.89),
    ];
    for (target, charge, sleep) in measured {
        assert_relative(energy(target).target_mean_ua.unwrap(), charge + sleep, 1e-4);
        assert_relative(
            energy(target).battery_days.unwrap(),
            220_000.0 / (charge + sleep) / 24.0,
            1e-4,
        );
    }
    assert_relative(
        energy(measured[0].0).scanner_mean_ua[0].unwrap(),
        0.25 * 6_500.0 + 0.75 * 1.4,
        1e-12,
    );
}

#[test]
fn payload_channels_and_bursts_cost_charge() {
    let radio = r#"radio: (tx: "10mA", rx: "5mA", sleep: "1uA", per_event: "2uC")"#;
    assert_relative(energy(radio).target_mean_ua.unwrap(), 1.0 + 2.0 + 3.0 * 3.76, 1e-12);
    assert_relative(
        energy(&format!("{radio}, payload: 0, channels: [37]")).target_mean_ua.unwrap(),
        1.0 + 2.0 + 1.28,
        1e-12,
    );
    // The burst sends 39 more events a second, for an hour.
    let bursting = energy(&format!(r#"{radio}, burst: (adv_interval: "20ms", lasts: "1h")"#));
    assert_relative(
        bursting.battery_days.unwrap(),
        (220_000.0 - 39.0 * 13.28) / 14.28 / 24.0,
        1e-9,
    );
}

/// The share of a target's PDUs whose responses it is charged for, and the share that it sends.
fn responses(scanners: &str, target: &str, rest: &str) -> (f64, f64) {
    let room = |scanners: &str| {
        format!(
            r#"until: Horizon, horizon: "200ms", {rest} scanners: [{scanners}], target: (adv_interval: "20ms", scan_response: 0,
            radio: (tx: "1mA", rx: "0mA", sleep: "0uA"), {target})"#
        )
    };
    let asking = room(
        &scanners
            .replace('<', r#"(interval: "24h", window: "24h", active: true, back_off: false, "#)
            .replace('>', ")"),
    );
    let current = |room: &str| energy_of(room).target_mean_ua.unwrap();
    // A PDU is sent for 376 µs, and a response for 150 + 128.
    let charged = (current(&asking) / current(&room(DEAF_TO_NOTHING)) - 1.0) * 376.0 / 278.0;
    let point = point(&asking);
    let sent: Vec<_> =
        (0..RESPONSE_RUNS).flat_map(|run| pdus(&point, run)).map(|it| it.1.kind).collect();
    let count = |is_kind: fn(&&PduKind) -> bool| sent.iter().filter(is_kind).count() as f64;
    let answered = count(|kind| matches!(kind, PduKind::ScanResponse { .. }));
    (charged, answered / count(|kind| matches!(kind, PduKind::Advertising { .. })))
}

const RESPONSE_RUNS: u64 = 1_500;

#[test]
fn a_device_pays_for_no_response_that_it_cannot_be_asked_for() {
    for (scanners, target) in [
        ("<>", r#"distance: "5km""#),
        ("<tx_power: -40>", r#"distance: "10m""#),
        ("<>", r#"distance: "10m", tx_power: -40"#),
        ("<sensitivity: -70>", "rssi: -71"),
        ("<phy: Coded>", ""),
        ("<loss: 1>", ""),
        ("<loss: [0, 1, 0]>", "channels: [38]"),
        (r#"<pauses: [(every: "1ms", lasts: "400us")]>"#, ""),
    ] {
        assert_eq!(responses(scanners, target, ""), (0.0, 0.0), "{scanners} {target}");
    }
}

#[test]
fn a_device_pays_for_the_responses_that_it_sends() {
    // The limit of range is 562 m.
    let edge = r#"distance: "450m""#;
    for (scanners, target, rest) in [
        ("<>", r#"distance: "3m""#, ""),
        ("<loss: [0, 0.5, 1]>", "", ""),
        ("<sensitivity: -70>", "rssi: (from: -90, to: -60)", ""),
        ("<tx_power: -3>", edge, "path_loss: (shadowing: 6),"),
        ("<tx_power: 4>", edge, "path_loss: (fading: 6),"),
        ("<>", edge, "path_loss: (shadowing: 6, fading: 4),"),
        ("<>", r#"distance: "0m", speed: "10000m/s""#, ""),
        (r#"<>, <position: ("5km", "0m")>"#, r#"distance: "3m""#, ""),
        // The stronger of two requests is captured, and only it is answered.
        ("<>, <tx_power: -20>", r#"distance: "3m", channels: [37]"#, ""),
    ] {
        let (charged, sent) = responses(scanners, target, rest);
        // What a run draws once decides for up to one of each event's PDUs.
        let per_event = if target.contains("channels") { 1.0 } else { 3.0 };
        let error = 0.5 / per_event / (RESPONSE_RUNS as f64).sqrt();
        assert!(
            sent > 0.05 && (charged - sent).abs() < 4.0 * error,
            "{scanners} {target}: {charged}, {sent}"
        );
    }
}

#[test]
fn a_scanner_pays_for_no_booking_of_a_chain_that_it_cannot_hear_of() {
    let current = |scanner: &str, group: &str| {
        let room = format!(
            r#"scanners: [(window: "10ms", interval: "1s", radio: (tx: "1mA", rx: "10mA", sleep: "0uA"), {scanner})], target: (adv_interval: "1s"),
            crowd: [(count: 3, adv_interval: "200ms", extended: (primary: Le1M, secondary: Coded, aux_delay: "20ms"), {group})]"#
        );
        energy_of(&room).scanner_mean_ua[0].unwrap() - 100.0
    };
    let near = current("", r#"distance: "3m""#);
    assert!(near > 1.0);
    assert!(current("", r#"distance: "5km""#).abs() < 1e-9 && current("loss: 1", "").abs() < 1e-9);
    // A quarter of a disc lies within half of its radius.
    assert_relative(current("", r#"radius: "1124.7m""#), near / 4.0, 0.01);
}

#[test]
fn presets_never_warn_and_can_be_overridden() {
    assert_eq!(presets().len(), 35);
    for preset in presets() {
        let scenario = ble_des_tests::scenario(&format!(
            r#"(scanners: [(preset: "{}")], target: (adv_interval: "100ms"))"#,
            preset.name
        ));
        assert_eq!(scenario.warnings, [""; 0]);
    }
    for preset in ble_scenario::device_presets() {
        let text = format!(
            r#"(scanners: [(preset: "esphome", phy: Both)], target: (preset: "{0}"), crowd: [(count: 2, preset: "{0}")])"#,
            preset.name
        );
        assert_eq!(ble_des_tests::scenario(&text).warnings, [""; 0]);
    }
    let scanner = &point(
        r#"scanners: [(preset: "windows", window: "20ms")], target: (adv_interval: "100ms")"#,
    )
    .setup
    .scanners[0];
    assert_eq!((scanner.window.as_nanos(), scanner.interval.as_nanos()), (20_000_000, 118_125_000));
}

#[test]
fn presets_have_the_pace_of_their_stacks() {
    let room = |scanner: &str, target: &str| {
        point(&format!(r#"scanners: [(preset: "{scanner}")], target: (preset: "{target}")"#)).setup
    };
    for (mode, micros) in
        [("low-latency", 131_250), ("balanced", 281_250), ("low-power", 1_031_250)]
    {
        let target = room("nimble", &format!("android-advertise-{mode}")).target;
        assert_eq!(target.adv_interval().as_nanos(), micros * 1_000);
    }
    for (stack, events) in [("mesh", 3), ("mesh-nimble", 4), ("mesh-zephyr-legacy", 5)] {
        let target = room("nimble", stack).target;
        assert_eq!(target.messages.unwrap().length.events_at(target.mean_interval()), events);
    }
    for (stack, share) in [
        ("nimble", 1.0),
        ("shelly", 0.25),
        ("nrf5-sdk", 0.5),
        ("openmqttgateway", 30.0 / 51.875 * 10.0 / 65.555),
    ] {
        let scanner = &room(stack, "ibeacon").scanners[0];
        let duty = scanner.window.as_secs_f64() / scanner.interval.as_secs_f64();
        assert_relative(duty * scanner.unpaused_share(), share, 1e-9);
    }
}

#[test]
fn warnings_say_what_to_do() {
    let beacon = r#"target: (adv_interval: "100ms")"#;
    let cases = [
        (
            format!(
                r#"scanners: [(preset: "linux-connect")], {beacon}, crowd: [(count: 300, adv_interval: "100ms")]"#
            ),
            Topic::Saturation,
            "2.2 times as long",
        ),
        (
            format!(r#"horizon: "1s", scanners: [(preset: "esphome")], {beacon}"#),
            Topic::Horizon,
            "\"5s\"",
        ),
        (
            format!(r#"scanners: [(interval: "10ms", window: "300us")], {beacon}"#),
            Topic::Inaudible,
            "376us",
        ),
    ];
    for (fields, topic, advice) in cases {
        let result = unpredicted(&point(&format!("runs: 500, {fields}")));
        assert!(
            result
                .warnings
                .iter()
                .any(|warning| warning.topic == topic && warning.message.contains(advice)),
            "{:?}",
            result.warnings
        );
    }
    assert_eq!(result(r#"runs: 500, scanners: [(preset: "android-13-balanced")], target: (adv_interval: "500ms")"#).warnings, []);
}

#[test]
fn the_interval_suggested_for_a_resonance_is_much_quicker() {
    let at = |interval: &str| {
        result(&format!(
            r#"runs: 100, scanners: [(preset: "esphome")], target: (adv_interval: "{interval}")"#
        ))
    };
    let resonant = at("1280ms");
    let better = at(resonant.warnings[0].message.split('"').nth(1).unwrap());
    assert_eq!((resonant.warnings[0].topic, &better.warnings[..]), (Topic::Resonance, &[][..]));
    assert!(
        2.0 * better.predicted.unwrap().mean_s.unwrap()
            < resonant.predicted.unwrap().mean_s.unwrap()
    );
}
