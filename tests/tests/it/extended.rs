//! Extended advertising and the PHYs, against values that are worked out here.

use std::ops::ControlFlow;

use ble_des_core::{Actor, DeviceId, Instant, RunId};
use ble_des_tests::{energy_of, point, result, scenario, simulate, simulated};
use ble_phy::{Fate, Phy};
use ble_scenario::Point;
use ble_sim::record::{Happening, PduKind, Record};
use ble_sim::{Backend, Replay};
use ble_study::results::{Reception, Topic};

use crate::{assert_heard, assert_near, assert_relative, assert_share};

/// Listens all the time, and changes channel too rarely to matter.
const ALWAYS: &str = r#"interval: "24h", window: "24h""#;
/// One event, at zero.
const ONCE: &str = r#"adv_interval: "1s", messages: (events: 1)"#;

fn reception(scanners: &str, rest: &str) -> Reception {
    let fields =
        format!(r#"runs: 3_000, until: Horizon, horizon: "20s", scanners: [{scanners}], {rest}"#);
    simulated(&point(&fields)).reception.unwrap()
}

/// The one latency, in µs, that the runs which are discovered have in both engines.
fn latency(scanner: &str, rest: &str) -> Option<f64> {
    let point =
        point(&format!(r#"runs: 30, horizon: "1s", scanners: [({ALWAYS}, {scanner})], {rest}"#));
    assert_eq!(simulate(&point, Backend::Event), simulate(&point, Backend::quickest(&point.setup)));
    let seen = simulated(&point);
    assert_eq!(
        seen.mean_s.map(|mean| (mean * 1e9).round()),
        seen.max_s.map(|max| (max * 1e9).round())
    );
    seen.max_s.map(|seconds| (seconds * 1e9).round() / 1e3)
}

fn replay(point: &Point, mut tell: impl FnMut(u64, &Record<'_>)) {
    let replay = Replay::new(&point.setup, point.seed);
    for run in 0..point.runs {
        let mut each = |record: &Record<'_>| {
            tell(run, record);
            ControlFlow::Continue(())
        };
        replay.run(RunId(run), &mut each).unwrap();
    }
}

#[test]
fn a_device_is_discovered_at_the_end_of_its_chain() {
    let (on_1m, on_coded) = (3.0 * 136.0 + 2.0 * 437.0, 3.0 * 1_168.0 + 2.0 * 437.0);
    let cases = [
        ("Le1M", "Le2M", 245, on_1m + 300.0 + 1_064.0),
        ("Le1M", "Le2M", 246, on_1m + 300.0 + 1_064.0 + 300.0 + 44.0 + 4.0 * 8.0),
        ("Le1M", "Le1M", 1_650, on_1m + 6.0 * (300.0 + 2_120.0) + 300.0 + 80.0 + 8.0 * 172.0),
        ("Coded", "CodedS2", 100, on_coded + 300.0 + 462.0 + 16.0 * 110.0),
        ("Coded", "Coded", 0, on_coded + 300.0 + 720.0 + 64.0 * 10.0),
    ];
    for (primary, secondary, payload, micros) in cases {
        let target = format!(
            "target: ({ONCE}, payload: {payload}, extended: (primary: {primary}, secondary: {secondary}))"
        );
        assert_eq!(latency(&format!("phy: {primary}"), &target), Some(micros), "{target}");
    }
}

#[test]
fn loss_must_spare_the_pdu_and_all_seven_packets_of_a_chain() {
    let seen = reception(
        &format!("({ALWAYS}, loss: [0.3, 0, 0])"),
        r#"target: (adv_interval: "100ms", payload: 1650, extended: (primary: Le1M, secondary: Le2M))"#,
    );
    // A primary channel loses a tenth on average, and so does each of the others.
    assert_heard(seen, 0.9_f64.powi(8));
    assert_eq!(seen.missed_events.unwrap().lost, 1.0);
}

#[test]
fn a_chain_collides_on_the_secondary_channels_with_any_phy() {
    // The scanner cannot book the crowd's packets, and the two share no primary channel. A packet
    // of 84 µs meets at most one of a chain, and is on its channel once in 37.
    let seen = reception(
        &format!("({ALWAYS})"),
        r#"target: (adv_interval: "500ms", channels: [37, 38], payload: 1650, extended: (primary: Le1M, secondary: Le1M)),
        crowd: [(count: 50, mode: Pda, adv_interval: "31.25ms", channels: [39], payload: 0, extended: (primary: Coded, secondary: Le2M))]"#,
    );
    let exposed: f64 = 6.0 * 2_120.0 + 1_456.0 + 7.0 * 84.0;
    assert_heard(seen, 2.0 / 3.0 * (1.0 - exposed / 31_250.0 / 37.0).powi(50));
}

#[test]
fn a_chain_has_uniform_channels_and_no_two_alike() {
    let point = point(&format!(
        "runs: 3_700, scanners: [({ALWAYS})], target: ({ONCE}, payload: 1650, extended: (primary: Le1M, secondary: Le2M))"
    ));
    let (mut counts, mut used) = ([[0.0_f64; 37]; 7], 0_u64);
    replay(&point, |_, record| {
        if let Happening::PduStart(pdu, _) = record.what
            && let PduKind::Aux { index, .. } = pdu.kind
        {
            let bit = 1 << record.channel.index();
            used = if index == 0 { 0 } else { used };
            assert_eq!(used & bit, 0);
            used |= bit;
            counts[usize::from(index)][usize::from(record.channel.index())] += 1.0;
        }
    });
    for packet in counts {
        let chi_square = packet.iter().map(|count| (count - 100.0).powi(2) / 100.0).sum();
        assert_near(chi_square, 36.0, 72_f64.sqrt());
    }
}

#[test]
fn both_gives_each_phy_every_other_window() {
    let scanner = r#"(interval: "40ms", window: "10ms", phy: Both)"#;
    for (extended, airtime) in [
        ("None", 376.0),
        ("(primary: Le1M, secondary: Le2M)", 136.0),
        ("(primary: Coded, secondary: Coded)", 1_168.0),
    ] {
        let seen = reception(
            scanner,
            &format!(r#"target: (adv_interval: "100ms", extended: {extended})"#),
        );
        assert_heard(seen, (10_000.0 - airtime + 1.0) / 80_000.0);
    }

    let point = point(&format!(
        r#"runs: 1, until: Horizon, horizon: "500ms", scanners: [{scanner}], target: (adv_interval: "1s")"#
    ));
    let mut windows = Vec::new();
    replay(&point, |_, record| {
        windows.extend(
            (record.what == Happening::WindowOpen).then_some((record.channel.index(), record.phy)),
        )
    });
    let first = windows.iter().position(|window| *window == (37, Phy::Le1M)).unwrap();
    let cycle = [37, 38, 39].map(|channel| [(channel, Phy::Le1M), (channel, Phy::Coded)]).concat();
    assert_eq!(windows[first..first + 6], cycle);
}

#[test]
fn a_pause_must_spare_a_packet_on_s2_for_all_its_length() {
    // From the PDU's start to the packet's end, no pause fits the 300 µs between them.
    let seen = reception(
        &format!(r#"({ALWAYS}, phy: Coded, pauses: [(every: "20ms", lasts: "2ms")])"#),
        r#"target: (adv_interval: "100ms", channels: [38], payload: 245, extended: (primary: Coded, secondary: CodedS2))"#,
    );
    assert_heard(seen, (18_000.0 - (1_168.0 + 300.0 + 4_542.0) + 1.0) / 20_000.0 / 3.0);
}

#[test]
fn each_phy_has_its_own_sensitivity() {
    let cases = [
        ("Le1M", "Le2M", -93.0),
        ("Le1M", "Coded", -95.0),
        ("Coded", "CodedS2", -98.0),
        ("Coded", "Coded", -103.0),
    ];
    for (primary, secondary, weakest) in cases {
        let is_heard = |rssi: f64| {
            let target = format!(
                "target: ({ONCE}, rssi: {rssi}, extended: (primary: {primary}, secondary: {secondary}))"
            );
            latency(&format!("phy: {primary}, sensitivity: -95"), &target).is_some()
        };
        assert_eq!([is_heard(weakest), is_heard(weakest - 0.01)], [true, false], "{secondary}");
    }
}

#[test]
fn a_receiver_locks_after_the_access_address_of_its_own_phy() {
    // On channel 38 the strong target starts 1,168 µs and its gap after zero. The weak neighbour
    // starts there at 1,168 µs on Coded, or lasts until 2 ms on 1M.
    let is_heard = |gap: u32, neighbour: &str| {
        let point = point(&format!(
            r#"runs: 30, scanners: [({ALWAYS}, phy: Coded, locks: true, capture_margin: 9)],
            target: ({ONCE}, rssi: -40, channels: [37, 38], gap: "{gap}us", extended: (primary: Coded, secondary: Coded)),
            crowd: [(count: 1, {ONCE}, rssi: -80, gap: "0us", {neighbour})]"#
        ));
        let mut is_heard = false;
        replay(&point, |_, record| {
            is_heard |= record.actor == Actor::Device(DeviceId::TARGET)
                && record.channel.index() == 38
                && matches!(record.what, Happening::PduEnd(_, delivery) if delivery.fate == Fate::Received);
        });
        is_heard
    };
    let coded = "channels: [39, 38], extended: (primary: Coded, secondary: Coded)";
    assert_eq!([is_heard(336, coded), is_heard(337, coded)], [true, false]);
    assert!(is_heard(337, r#"channels: [38], airtime: "2ms""#));
}

#[test]
fn a_booking_hides_the_pdus_that_overlap_its_span_and_no_others() {
    // The neighbour's PDU on 37 ends at 136 µs, and its packet lasts from 1,136 to 1,296 µs. The
    // target's PDU of 200 µs starts there 200 µs and its gap after zero.
    let heard_after = |gap: u32, scanner: &str| {
        latency(
            &format!(r#"loss: [0, 1, 1], {scanner}"#),
            &format!(
                r#"target: ({ONCE}, airtime: "200us", channels: [38, 37], gap: "{gap}us"),
                crowd: [(count: 1, {ONCE}, channels: [37], payload: 0, extended: (primary: Le1M, secondary: Le1M, aux_delay: "1ms"))]"#
            ),
        )
    };
    assert_eq!(
        [586, 587, 1_245, 1_246].map(|gap| heard_after(gap, "")),
        [Some(986.0), None, None, Some(1_646.0)]
    );
    assert_eq!(heard_after(736, r#"aux_guard: "0us""#), Some(1_136.0));
    assert_eq!(heard_after(900, "aux_slots: 0"), Some(1_300.0));
}

#[test]
fn a_booking_needs_a_slot_and_a_span_of_its_own() {
    // The neighbour books 5,000 to 5,460 µs, guards included. The target's PDU on 37 ends at 709 µs.
    let heard_after = |delay: u32, slots: u32| {
        let chain = |delay| {
            format!(
                r#"payload: 0, extended: (primary: Le1M, secondary: Le1M, aux_delay: "{delay}us")"#
            )
        };
        latency(
            &format!("loss: [0, 1, 1], aux_slots: {slots}"),
            &format!(
                "target: ({ONCE}, channels: [38, 37], {}), crowd: [(count: 1, {ONCE}, channels: [37], {})]",
                chain(delay),
                chain(5_014)
            ),
        )
    };
    assert_eq!(
        [3_981, 3_982, 4_900, 4_901].map(|delay| heard_after(delay, 2).is_some()),
        [true, false, false, true]
    );
    assert_eq!(heard_after(3_981, 1), None);
}

#[test]
fn no_request_is_sent_and_no_response_is_heard_in_a_booking() {
    let point = point(&format!(
        r#"runs: 20, until: Horizon, horizon: "2s", scanners: [({ALWAYS}, active: true, back_off: false)],
        target: (adv_interval: "20ms", scan_response: 31),
        crowd: [(count: 9, adv_interval: "40ms", extended: (primary: Le1M, secondary: Le2M, aux_delay: "9ms"))]"#
    ));
    let (mut spans, mut hidden, mut answered) = (Vec::new(), 0, 0);
    replay(&point, |run, record| match record.what {
        Happening::Booking(booked) => spans.push((run, booked.from..booked.until)),
        Happening::PduEnd(pdu, delivery) => {
            let is_away = spans
                .iter()
                .rev()
                .take(20)
                .any(|(of, span)| *of == run && span.start < pdu.end && pdu.start < span.end);
            match pdu.kind {
                PduKind::ScanRequest { .. } => assert!(!is_away),
                PduKind::ScanResponse { .. } => {
                    assert_eq!(delivery.fate == Fate::Busy, is_away);
                    (hidden, answered) = (hidden + u32::from(is_away), answered + 1);
                }
                _ => {}
            }
        }
        _ => {}
    });
    assert!(0 < hidden && hidden < answered / 2);
}

#[test]
fn events_that_share_a_chain_are_heard_once_between_them() {
    let target = r#"target: (mode: Pda, adv_interval: "100ms", extended: (primary: Le1M, secondary: Le2M, aux_every: "250ms"))"#;
    let one = reception(&format!("({ALWAYS})"), target);
    // The first event after zero is heard even where the one before it has the same chain.
    assert_heard(one, (0.4 * 199.0 + 1.0) / 200.0);
    assert_eq!(one.missed_events.unwrap().busy, 1.0);
    // These book the same chain from different events.
    let many = reception(&r#"(interval: "170ms", window: "170ms", loss: 0.3),"#.repeat(16), target);
    assert!((0.39..0.405).contains(&many.events_heard), "{many:?}");
}

#[test]
fn aux_packets_are_in_steady_state_at_zero() {
    let point = point(&format!(
        r#"runs: 300, horizon: "1us", scanners: [({ALWAYS})], target: (adv_interval: "1s"),
        crowd: [(count: 100, adv_interval: "20ms", payload: 245, extended: (primary: Le1M, secondary: Coded, aux_delay: "50ms", aux_every: "60ms"))]"#
    ));
    let mut on_air = 0.0;
    replay(&point, |_, record| {
        if let Happening::PduEnd(pdu, _) = record.what {
            on_air += f64::from(
                !record.channel.is_primary()
                    && pdu.start <= Instant::ZERO
                    && Instant::ZERO < pdu.end,
            );
        }
    });
    assert_share(on_air / 30_000.0, 17_040.0 / 60_000.0, 30_000);
}

#[test]
fn energy_counts_each_packet_that_is_sent() {
    let current = |fields: &str| {
        let radio = r#"radio: (tx: "10mA", rx: "5mA", sleep: "1uA", per_event: "2uC")"#;
        let fields =
            format!("runs: 1, scanners: [({ALWAYS}, phy: Both)], target: ({radio}, {fields})");
        energy_of(&fields).target_mean_ua.unwrap()
    };
    let (event, chain) = (2.0 + 0.01 * 3.0 * 1_168.0, 0.01 * (4_542.0 + 462.0 + 16.0 * 62.0));
    let with = |pace: &str, timing: &str| {
        current(&format!(
            "{pace}, payload: 300, extended: (primary: Coded, secondary: CodedS2, {timing})"
        ))
    };
    assert_relative(with(r#"mean_interval: "500ms""#, ""), 1.0 + (event + chain) / 0.5, 1e-12);
    assert_relative(
        with(r#"mean_interval: "500ms""#, r#"aux_every: "2s""#),
        1.0 + event / 0.5 + chain / 2.0,
        1e-12,
    );
    assert_relative(
        with(r#"mean_interval: "500ms""#, r#"aux_every: "20ms""#),
        1.0 + (event + chain) / 0.5,
        1e-12,
    );
    // Half the intervals are shorter than the period, by 2.5 ms on average.
    assert_relative(
        with(r#"mean_interval: "100ms""#, r#"aux_every: "100ms""#),
        1.0 + (event + 0.9875 * chain) / 0.1,
        1e-12,
    );
    // The second and third events each have a chain to themselves one time in four.
    let messages = r#"mean_interval: "100ms", messages: (events: 3, every: "10s")"#;
    assert_relative(
        with(messages, r#"aux_every: "400ms""#),
        1.0 + (3.0 * event + 1.5 * chain) / 10.0,
        1e-12,
    );
}

#[test]
fn a_scanner_is_charged_for_the_chains_that_it_fetches_after_its_window() {
    let energy = energy_of(
        r#"scanners: [(window: "10ms", interval: "1s", radio: (tx: "1mA", rx: "10mA", sleep: "0uA"))],
        target: (mean_interval: "200ms", payload: 245, extended: (primary: Le1M, secondary: Coded, aux_delay: "20ms"))"#,
    );
    let bookings = 5.0 * (0.010 - 0.000_136);
    assert_relative(
        energy.scanner_mean_ua[0].unwrap(),
        10_000.0 * (0.010 + bookings * 0.017_340),
        1e-9,
    );
}

#[test]
fn a_scanner_that_can_never_hear_the_target_is_told_so_before_and_after_the_runs() {
    let cases = [
        ("aux_slots: 0", "extended: (primary: Le1M, secondary: Le2M)", "legacy"),
        ("", "extended: (primary: Coded, secondary: Le1M)", "`phy: Coded` or `phy: Both`"),
        ("phy: Coded, active: true", "scan_response: 3", "`phy: Le1M` or `phy: Both`"),
    ];
    for (scanner, target, words) in cases {
        let fields = format!(
            r#"runs: 1_000, horizon: "10000h", scanners: [({ALWAYS}, {scanner})], target: (adv_interval: "20ms", {target})"#
        );
        let before = scenario(&format!("({fields})")).warnings;
        assert!(
            before.iter().any(|it| it.contains("can never hear the target") && it.contains(words)),
            "{before:?}"
        );
        let after = result(&fields);
        assert_eq!(after.simulated.unwrap().undiscovered, 1.0);
        assert!(
            after.warnings[0].topic == Topic::Inaudible
                && after.warnings[0].message.contains(words)
        );
        assert!(after.warnings.iter().all(|advice| advice.topic != Topic::Horizon));
    }
}

#[test]
fn advice_says_whether_slots_or_time_are_short() {
    let advice = |slots: u32, count: u32, device: &str| {
        let device = format!(
            r#"adv_interval: "100ms", extended: (primary: Le1M, secondary: Le1M, {device})"#
        );
        let seen = result(&format!(
            "runs: 1, scanners: [({ALWAYS}, aux_slots: {slots})], target: ({device}), crowd: [(count: {count}, {device})]"
        ));
        seen.warnings
            .into_iter()
            .find(|it| it.topic == Topic::Bookings)
            .map_or(String::new(), |it| it.message)
    };
    // Ten devices send 95 events a second, and each waits 55 ms.
    assert!(advice(1, 9, r#"aux_every: "110ms""#).contains("needs about 5.2 at once"));
    assert_eq!(advice(16, 9, r#"aux_every: "110ms""#), "");
    assert_eq!(advice(1, 9, ""), "");
    // 200 send 1,905, and each takes 708 µs.
    assert!(advice(1, 199, "").contains("about 135% of its time"));
}
