//! Pauses, messages, frames and range, against values that are worked out here.

use ble_des_tests::{point, result, simulated, unpredicted};
use ble_study::results::{Simulated, Topic};

use crate::{assert_near, assert_relative, assert_share};

/// Listens all the time, and changes channel too rarely to matter.
const ALWAYS: &str = r#"interval: "24h", window: "24h""#;

fn to_horizon(scanner: &str, target: &str, rest: &str) -> Simulated {
    simulated(&point(&format!(
        "runs: 2_000, until: Horizon, scanners: [({ALWAYS}, {scanner})], target: ({target}), {rest}"
    )))
}

#[track_caller]
fn assert_heard(seen: &Simulated, expected: f64) {
    let seen = seen.reception.unwrap();
    assert_near(seen.events_heard, expected, seen.events_heard_se.unwrap());
}

const BEACON: &str = r#"adv_interval: "100ms""#;
const BRIEF: &str = r#"horizon: "5s""#;

#[test]
fn two_pauses_each_take_their_share() {
    let seen = to_horizon(
        r#"pauses: [(every: "10ms", lasts: "4ms"), (every: "33ms", lasts: "3ms")]"#,
        BEACON,
        BRIEF,
    );
    assert_heard(&seen, (6_000.0 - 375.0) / 10_000.0 * (30_000.0 - 375.0) / 33_000.0);
    assert_eq!(seen.reception.unwrap().missed_events.unwrap().busy, 1.0);
}

#[test]
fn loss_follows_the_channel() {
    let seen =
        to_horizon("loss: [0.2, 1, 0]", r#"adv_interval: "100ms", channels: [37, 38]"#, BRIEF);
    assert_heard(&seen, 0.8 / 3.0);
}

#[test]
fn strength_follows_the_formula() {
    // 4 - 45 - 25 · log10(100) is -91 dBm.
    let at = |sensitivity: f64, chance: &str| {
        let scanner = format!(r#"sensitivity: {sensitivity}, position: ("10m", "80m")"#);
        let path_loss = format!("{BRIEF}, path_loss: (at_1m: 45, exponent: 2.5, {chance})");
        to_horizon(&scanner, &format!(r#"{BEACON}, distance: "70m", tx_power: 4"#), &path_loss)
    };
    assert_eq!(at(-91.0, "").reception.unwrap().events_heard, 1.0);
    assert_eq!(at(-90.99, "").reception.unwrap().missed_events.unwrap().too_weak, 1.0);
    // One deviation of margin. Shadowing lasts for a run, and fading for a PDU.
    let (shadowed, faded) = (at(-96.0, "shadowing: 5"), at(-96.0, "fading: 5"));
    [&shadowed, &faded].into_iter().for_each(|seen| assert_heard(seen, 0.841_345));
    assert_share(shadowed.undiscovered, 0.158_655, shadowed.runs);
    assert_eq!(faded.undiscovered, 0.0);
}

#[test]
fn a_radius_is_a_uniform_disc_and_each_group_has_its_share() {
    // The range is 100 m.
    let seen = simulated(&point(&format!(
        r#"runs: 1_000, until: All, horizon: "9s", deadlines: ["9s"], scanners: [({ALWAYS}, sensitivity: -80)], target: ({BEACON}),
        crowd: [(count: 0, {BEACON}), (count: 9, {BEACON}, radius: "200m")]"#
    )));
    let found = &seen.found.unwrap()[0];
    assert_eq!(found.by_group[..2], [Some(1.0), None]);
    assert_share(found.by_group[2].unwrap(), 0.25, 9 * seen.runs);
    assert_relative(found.share, 0.1 + 0.9 * found.by_group[2].unwrap(), 1e-12);
}

#[test]
fn gaps_lie_between_heard_frames() {
    let target = r#"mode: Pda, adv_interval: "100ms", frames: 3"#;
    let seen = to_horizon(
        "loss: 0.2",
        target,
        r#"horizon: "300s", deadlines: ["298ms", "300ms", "600ms"]"#,
    );
    let gaps = seen.gaps.unwrap();
    assert_eq!(gaps.within[0].share, 0.0);
    // A gap of k frames fits 1,000 - k times in a run of 1,000.
    let weight = |k: i32| f64::from(1_000 - k) * 0.2_f64.powi(k - 1);
    for k in [1, 2] {
        let expected = (1..=k).map(weight).sum::<f64>() / (1..50).map(weight).sum::<f64>();
        assert_near(gaps.within[k as usize].share, expected, gaps.within_se[k as usize].unwrap());
    }
    for (seen, expected) in [(gaps.p50_s, 0.3), (gaps.p90_s, 0.6), (gaps.p99_s, 0.9)] {
        assert_relative(seen, expected, 1e-3);
    }
}

#[test]
fn a_message_is_heard_by_any_of_its_events_even_past_the_horizon() {
    for horizon in ["1ms", "2001ms", "9s"] {
        let target = format!(r#"{BEACON}, messages: (events: 3, every: "1s")"#);
        let seen = to_horizon("loss: 0.5", &target, &format!(r#"horizon: "{horizon}""#))
            .reception
            .unwrap();
        assert_near(seen.messages_heard.unwrap(), 0.875, seen.messages_heard_se.unwrap());
    }
}

#[test]
fn each_scanner_has_its_own_share_and_all_must_discover() {
    let room = |until: &str| {
        simulated(&point(&format!(
            r#"runs: 20_000, until: {until}, deadlines: ["1s"], scanners: [({ALWAYS}, loss: 0.5), ({ALWAYS}, loss: 0.2)],
            target: ({BEACON}, messages: (events: 2))"#
        )))
    };
    let heard = room("Horizon");
    assert_heard(&heard, 0.9);
    for (seen, expected) in heard.by_scanner.unwrap().into_iter().zip([0.5, 0.8]) {
        assert_share(seen, expected, 2 * heard.runs);
    }
    assert_share(room("AllScanners").within[0].share, 0.75 * 0.96, heard.runs);
}

#[test]
fn energy_counts_only_what_is_sent() {
    let energy = |fields: &str| {
        result(&format!(
            r#"runs: 1, scanners: [({ALWAYS}, pauses: [(every: "4s", lasts: "1s")], radio: (tx: "0mA", rx: "4mA", sleep: "0uA"))],
            target: ({BEACON}, battery: "CR2032", radio: (tx: "0mA", rx: "0mA", sleep: "2uA", per_event: "10uC"), {fields})"#
        ))
        .energy
        .unwrap()
    };
    let sensor = energy(r#"mode: Pda, messages: (lasts: "1s", every: "100s")"#);
    assert_eq!(
        (sensor.message_uc, sensor.target_mean_ua, sensor.scanner_mean_ua[0]),
        (Some(100.0), Some(3.0), Some(3_000.0))
    );
    assert_relative(sensor.battery_days.unwrap(), 225e3 / 3.0 / 24.0, 1e-12);
    // The second event starts at 100 to 110 ms.
    let press = energy(r#"messages: (lasts: "102.5ms")"#);
    assert_eq!(press.target_mean_ua, Some(2.0));
    assert_relative(press.message_uc.unwrap(), 12.5, 1e-9);
    assert_eq!(energy("frames: 6"), energy(""));
}

#[test]
fn advice_stays_true() {
    let advice = |target: &str, rest: &str, topic: Topic| {
        let seen = result(&format!(
            r#"runs: 300, scanners: [(window: "30ms", interval: "300ms")], target: ({target}), {rest}"#
        ));
        seen.warnings
            .into_iter()
            .find(|it| it.topic == topic)
            .map(|it| it.message)
            .unwrap_or_default()
    };
    let resonates =
        |target: &str| !advice(&format!("mode: Pda, {target}"), BRIEF, Topic::Resonance).is_empty();
    assert!(resonates(r#"adv_interval: "300ms", messages: (events: 9)"#));
    assert!(!resonates(r#"adv_interval: "300ms", messages: (events: 1)"#));
    assert!(!resonates(r#"adv_interval: "300ms", burst: (adv_interval: "20ms", lasts: "5s")"#));
    assert!(
        resonates(r#"adv_interval: "20ms", frames: 15"#) && !resonates(r#"adv_interval: "20ms""#)
    );

    let in_step = |clock: u32| {
        advice(
            &format!(r#"{BEACON}, messages: (events: 1, every: "3s"), clock_ppm: {clock}"#),
            "",
            Topic::Resonance,
        )
    };
    // At 50 ppm, it takes hours to drift into a window.
    assert!(in_step(0).contains("`clock_ppm`") && in_step(50).contains("3s is 10 × 300ms"));
    assert!(!in_step(50).contains("never ends") && in_step(50_000).is_empty());

    let cut = [
        ("messages: (events: 2)", BRIEF, "had ended"),
        (r#"messages: (events: 2, every: "2030ms")"#, BRIEF, "Try a horizon"),
        (r#"messages: (events: 2, every: "2s")"#, BRIEF, "no remedy"),
        ("messages: (events: 90)", r#"horizon: "1s""#, "Try a horizon"),
        (r#"distance: "500m", speed: "100m/s""#, BRIEF, "leaving"),
        (r#"position: ("-900m", "0m"), speed: "20m/s""#, BRIEF, "Try a horizon"),
        (r#"distance: "500m""#, r#"horizon: "5s", path_loss: (shadowing: 6)"#, "too weak"),
    ];
    for (target, rest, words) in cut {
        // The verdict on a prediction would name a horizon.
        let seen = unpredicted(&point(&format!(
            r#"runs: 300, scanners: [(window: "30ms", interval: "300ms")], target: ({BEACON}, {target}), {rest}"#
        )));
        let said = seen.warnings.into_iter().find(|it| it.topic == Topic::Horizon).unwrap().message;
        assert!(said.contains(words), "{target}: {said}");
    }
    let predicted = advice(&format!("{BEACON}, messages: (events: 2)"), BRIEF, Topic::Horizon);
    assert!(predicted.contains("had ended"));
    let asking = result(&format!(
        r#"runs: 9, {BRIEF}, scanners: [({ALWAYS}, active: true, tx_power: -40)], target: ({BEACON}, distance: "50m", scan_response: 3)"#
    ));
    assert!(asking.warnings[0].message.contains("requests may be too weak"));
    let far = format!(r#"{BEACON}, distance: "1km""#);
    assert!(
        advice(&far, "", Topic::Inaudible).contains("-100.0 dBm")
            && advice(&far, "", Topic::Horizon).is_empty()
    );

    let crowd = |fields: &str| {
        advice(
            BEACON,
            &format!(r#"{BRIEF}, crowd: [(count: 200, {BEACON}, {fields})]"#),
            Topic::Saturation,
        )
    };
    assert!(!crowd("").is_empty() && crowd(r#"messages: (events: 3, every: "1min")"#).is_empty());
}
