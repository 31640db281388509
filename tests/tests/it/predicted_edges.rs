//! Rooms at the edges of what the models follow: each is right, or says that it cannot be.

use ble_analytic::predict;
use ble_des_tests::{edge_rooms, point, result};
use ble_study::results::Verdict;

use crate::assert_near;
use crate::predicted_crowds::assert_mean_within;

const ALWAYS: &str = r#"window: "100ms", interval: "100ms""#;
const LONG_WINDOW: &str = r#"window: "4095.625ms", interval: "4095.625ms""#;
const LONG_CHAIN: &str = "payload: 1650, extended: (primary: Le1M, secondary: Le2M)";
const CODED_CHAIN: &str = "payload: 234, extended: (primary: Coded, secondary: Coded)";

fn room(measure: &str, scanners: &str, target: &str, crowd: &str) -> String {
    format!("{measure}, scanners: [{scanners}], target: ({target}), crowd: [{crowd}]")
}

/// The point has a prediction, and its simulation does not contradict it.
#[track_caller]
pub(crate) fn assert_stands(fields: &str) {
    let seen = result(fields);
    let stands = matches!(seen.verdict, Some(Verdict::Agrees | Verdict::Censored));
    assert!(stands, "{fields}: {:?}", seen.reason);
}

/// The point has no prediction, for a reason with these words.
#[track_caller]
pub(crate) fn assert_declined(fields: &str, words: &str) {
    let reason = predict(&point(fields).setup, &[]).expect_err(fields).to_string();
    assert!(reason.contains(words), "{fields}: {reason}");
}

#[test]
fn a_crowd_on_one_channel_has_all_its_load_there() {
    let lingering = r#"adv_interval: "100ms", max_delay: "2ms""#;
    let crowd = format!(r#"(count: 30, {lingering}, channels: [38], radius: "200m")"#);
    assert_mean_within(
        &room("runs: 200_000", &format!("({LONG_WINDOW})"), lingering, &crowd),
        0.01,
    );
    let scanner = format!("({ALWAYS}, capture_margin: 0)");
    let crowd = r#"(count: 60, adv_interval: "50ms", channels: [38])"#;
    assert_mean_within(&room("runs: 100_000", &scanner, r#"adv_interval: "50ms""#, crowd), 0.015);
}

#[test]
fn steps_bring_back_only_the_neighbours_that_order_their_channels_alike() {
    let stepped = r#"adv_interval: "50ms", delay_step: "10ms""#;
    let target = format!("{stepped}, channels: [39, 37]");
    let scanner = r#"(window: "30ms", interval: "320ms")"#;
    let fields = room("runs: 100_000", scanner, &target, &format!("(count: 10, {stepped})"));
    assert_mean_within(&fields, 0.015);
}

#[test]
fn a_chain_that_collides_does_so_at_every_scanner() {
    let scanners = format!("({ALWAYS}), ({ALWAYS})");
    let target = format!(r#"adv_interval: "281.25ms", {LONG_CHAIN}"#);
    let crowd = format!(r#"(count: 3, adv_interval: "200ms", {CODED_CHAIN})"#);
    assert_mean_within(&room("runs: 100_000", &scanners, &target, &crowd), 0.01);
}

#[test]
fn two_scanners_that_fail_together_back_off_alike() {
    for scanner in [ALWAYS, LONG_WINDOW] {
        let scanners = format!("({scanner}, active: true),").repeat(2);
        let target = r#"adv_interval: "100ms", scan_response: 10"#;
        assert_mean_within(&room("runs: 100_000", &scanners, target, ""), 0.01);
    }
}

#[test]
fn a_short_back_off_cannot_let_a_whole_message_pass() {
    let scanner = format!("({ALWAYS}, active: true, loss: 0.05)");
    let target = r#"adv_interval: "131.25ms", scan_response: 0, messages: (events: 6)"#;
    let runs = 500_000.0;
    let seen = result(&room(&format!("runs: {runs}"), &scanner, target, ""));
    let missed = seen.simulated.unwrap().undiscovered;
    assert_near(seen.predicted.unwrap().undiscovered, missed, (missed / runs).sqrt());
}

#[test]
fn the_last_of_an_inventory_has_drawn_the_long_interval() {
    let crowd = r#"(count: 10, adv_interval: ["20ms", "50ms"], pick: Random)"#;
    let measure = "runs: 20_000, until: All";
    let fields = room(measure, &format!("({ALWAYS})"), r#"adv_interval: "20ms""#, crowd);
    assert_mean_within(&fields, 0.05);
}

#[test]
fn a_message_that_is_due_on_the_horizon_is_too_late() {
    let scanner = format!("({LONG_WINDOW}, loss: [0, 0.5, 1])");
    let target = r#"adv_interval: "131.25ms", messages: (events: 1, every: "2s")"#;
    assert_stands(&room(r#"runs: 100_000, horizon: "8s""#, &scanner, target, ""));
}

#[test]
fn periodic_neighbours_that_can_hold_a_back_off_high_are_declined() {
    let crowd = r#"(count: 30, mean_interval: "50ms", scan_response: 12, max_delay: "0ms")"#;
    let target = r#"adv_interval: "30ms", scan_response: 0"#;
    let scanner = format!("({ALWAYS}, active: true)");
    assert_declined(&room("runs: 1", &scanner, target, crowd), "back-off high");
}

#[test]
fn an_exchange_that_fails_holds_up_the_rest_of_the_event() {
    let scanners = format!("({ALWAYS}), ({ALWAYS}, active: true, loss: 0.3)");
    let target = r#"adv_interval: "100ms", scan_response: 31, payload: 3, messages: (events: 1)"#;
    assert_mean_within(&room("runs: 200_000", &scanners, target, ""), 0.005);
}

#[test]
fn a_second_pointer_helps_as_often_as_the_first_was_lost_on_its_own_channel() {
    let scanner = r#"(window: "30ms", interval: "30ms", loss: [0, 0.5, 1])"#;
    let target = r#"adv_interval: "50ms", gap: "1500us", channels: [39, 37],
        extended: (primary: Le1M, secondary: CodedS2)"#;
    assert_mean_within(&room("runs: 100_000", scanner, target, ""), 0.01);
}

#[test]
fn gaps_that_the_horizon_mostly_cuts_short_are_not_ruled_out() {
    let measure = r#"runs: 50_000, until: Horizon, horizon: "8s", deadlines: ["4s"]"#;
    let scanner = r#"(window: "30ms", interval: "320ms", phy: Both)"#;
    let target = r#"adv_interval: "100.625ms", mode: Dra(m: 20),
        extended: (primary: Le1M, secondary: Le1M, aux_every: "30ms")"#;
    assert_stands(&room(measure, scanner, target, ""));
}

#[test]
fn a_random_order_lets_the_longest_interval_span_a_window_more_often() {
    let measure = r#"runs: 100_000, until: Horizon, horizon: "1s", deadlines: ["390ms"]"#;
    let scanner = r#"(window: "30ms", interval: "320ms")"#;
    assert_stands(&room(measure, scanner, r#"adv_interval: "20ms", channel_order: Random"#, ""));
}

#[test]
fn steps_bring_a_neighbour_back_in_the_few_intervals_that_are_random() {
    let stepped = r#"adv_interval: "20ms", delay_step: "10ms""#;
    let (target, crowd) = (format!("{stepped}, mode: Dra(m: 3)"), format!("(count: 3, {stepped})"));
    assert_mean_within(&room("runs: 200_000", &format!("({ALWAYS})"), &target, &crowd), 0.008);
}

#[test]
fn a_strong_target_is_heard_between_bunches_of_exchanges() {
    let measure = r#"runs: 3_000, until: Horizon, horizon: "400ms""#;
    let crowd = r#"(count: 30, adv_interval: "20ms", scan_response: 31, rssi: -69)"#;
    for margin in [0, 3] {
        let scanner =
            format!("({ALWAYS}, active: true, back_off: false, capture_margin: {margin})");
        assert_stands(&room(measure, &scanner, r#"adv_interval: "20ms""#, crowd));
    }
}

#[test]
fn periodic_neighbours_of_one_interval_stand_in_one_pattern() {
    let drifting = r#"(window: "48.125ms", interval: "100ms", clock_ppm: 1)"#;
    let steady = r#"(window: "48.125ms", interval: "100ms")"#;
    let crowd = |interval| format!(r#"(count: 66, mean_interval: "{interval}ms", mode: Pda)"#);
    for (scanner, interval) in [(drifting, 25.0), (steady, 31.25)] {
        let fields = room("runs: 50_000", scanner, r#"adv_interval: "20ms""#, &crowd(interval));
        assert_mean_within(&fields, 0.025);
        // Steps reach so few places in it that all of them can be blocked.
        let stepped = r#"adv_interval: "20ms", delay_step: "1.25ms""#;
        assert_declined(&room("runs: 1", scanner, stepped, &crowd(interval)), "periodic");
    }
}

#[test]
fn no_booking_is_due_in_the_first_event_after_time_zero() {
    let chain = |delay| {
        format!(r#"payload: 0, extended: (primary: Le1M, secondary: Le2M, aux_delay: "{delay}")"#)
    };
    let burst = r#"burst: (adv_interval: "70ms", lasts: "20s")"#;
    let target = format!(r#"adv_interval: "100ms", {burst}, {}"#, chain("4ms"));
    let crowd = format!(r#"(count: 7, adv_interval: "100ms", {})"#, chain("3ms"));
    let scanner = format!("({LONG_WINDOW}, loss: 0.05)");
    assert_mean_within(&room("runs: 200_000", &scanner, &target, &crowd), 0.03);
}

#[test]
fn a_rare_miss_of_a_brief_message_is_weighed_by_the_wait_for_the_next() {
    let scanner = r#"(window: "30ms", interval: "30ms", active: true, back_off: false,
        position: ("-6m", "0m"), tx_power: -10)"#;
    let target = r#"adv_interval: "20ms", max_delay: "0ms", gap: "47us",
        messages: (events: 1, every: "2s"), distance: "0m""#;
    let crowd = r#"(count: 1, adv_interval: "20ms", scan_response: 31, mode: Dra(m: 3),
        clock_ppm: 500, distance: "1000km")"#;
    let measure = r#"runs: 400_000, horizon: "20s", path_loss: (exponent: 3, fading: 4)"#;
    assert_stands(&room(measure, scanner, target, crowd));
}

#[test]
fn the_last_of_two_scanners_is_no_sooner_for_the_first_event_being_spread() {
    let scanners = r#"(window: "30ms", interval: "30ms", loss: 0.3),
        (window: "182.5ms", interval: "730ms", loss: 0.9)"#;
    let target = r#"adv_interval: "281.25ms", messages: (events: 6)"#;
    assert_stands(&room("runs: 100_000, until: AllScanners", scanners, target, ""));
}

#[test]
fn a_window_of_few_steps_meets_them_as_they_are() {
    let scanner = r#"(window: "3.125ms", interval: "4.375ms", loss: [0.54, 0, 0.3])"#;
    let target = r#"adv_interval: "100ms", payload: 5, delay_step: "1.25ms""#;
    assert_mean_within(&room("runs: 200_000, until: AllScanners", scanner, target, ""), 0.01);
}

#[test]
fn of_two_requests_that_both_survive_only_one_is_answered() {
    let scanners = format!(
        r#"({ALWAYS}, active: true), (window: "30ms", interval: "60ms", active: true,
            position: ("-6m", "0m"))"#
    );
    let target = r#"adv_interval: "131.25ms", scan_response: 31"#;
    let measure = "runs: 200_000, path_loss: (exponent: 3.2, shadowing: 8)";
    let placed = r#"(count: 0, adv_interval: "100ms", distance: "1000km")"#;
    assert_mean_within(&room(measure, &scanners, target, placed), 0.01);
}

#[test]
fn waking_neighbours_whose_exchanges_often_fail_are_declined() {
    let scanner = r#"(window: "60ms", interval: "60ms", active: true, loss: 0.3)"#;
    let target = r#"adv_interval: "119.375ms", scan_response: 8"#;
    let crowd = r#"(count: 1, adv_interval: "363.75ms", scan_response: 29,
        burst: (adv_interval: "30.625ms", lasts: "176ms"))"#;
    assert_declined(&room("runs: 1", scanner, target, crowd), "wake at time zero");
}

#[test]
fn no_neighbour_lingers_from_one_message_to_the_next() {
    let target = r#"adv_interval: "131.25ms", messages: (events: 1, every: "2s")"#;
    let crowd = r#"(count: 30, adv_interval: "131.25ms")"#;
    assert_mean_within(&room("runs: 200_000", &format!("({LONG_WINDOW})"), target, crowd), 0.02);
}

#[test]
fn periodic_neighbours_that_keep_step_with_messages_are_declined() {
    let crowd = r#"(count: 20, mean_interval: "100ms", mode: Pda)"#;
    for events in [1, 2] {
        let target = format!(r#"adv_interval: "95ms", messages: (events: {events}, every: "2s")"#);
        assert_declined(&room("runs: 1", &format!("({LONG_WINDOW})"), &target, crowd), "`crowd`");
    }
}

#[test]
fn short_delays_give_a_burst_one_more_gap() {
    let measure = r#"runs: 50_000, until: Horizon, horizon: "1s", deadlines: ["100ms"]"#;
    let target = r#"adv_interval: "152.5ms", burst: (adv_interval: "40ms", lasts: "400ms")"#;
    assert_stands(&room(measure, &format!("({ALWAYS})"), target, ""));
}

#[test]
fn neighbours_that_meet_the_first_event_for_sure_are_declined() {
    let cases = [
        // Their chains meet the target's, whichever channel announced them.
        room(
            "runs: 1",
            r#"(window: "30ms", interval: "60ms")"#,
            r#"adv_interval: "30ms", messages: (events: 1),
                extended: (primary: Le1M, secondary: CodedS2, aux_delay: "5ms")"#,
            &format!(
                r#"(count: 10, adv_interval: "30ms", {LONG_CHAIN}, channels: [38],
                    burst: (adv_interval: "40ms", lasts: "400ms"))"#
            ),
        ),
        // They all collide, and the strongest is received.
        room(
            "path_loss: (shadowing: 8)",
            &format!("({LONG_WINDOW}, phy: Both)"),
            r#"adv_interval: "100ms", messages: (events: 6)"#,
            &format!(
                r#"(count: 10, mean_interval: "151.25ms", {LONG_CHAIN}, channels: [38],
                    messages: (events: 1), radius: "30m")"#
            ),
        ),
        // Each is too weak to do harm, and all together are not.
        room(
            r#"until: Horizon, horizon: "1s", path_loss: (exponent: 3.6)"#,
            r#"(window: "16.875ms", interval: "16.875ms", position: ("26m", "-11m"))"#,
            r#"adv_interval: "100ms", channel_order: Random, messages: (lasts: "237ms"),
                distance: "18.3m""#,
            r#"(count: 64, adv_interval: "100ms", messages: (events: 10),
                position: ("-28m", "20m"))"#,
        ),
        // A booking at a known time is in the way or not.
        room(
            "latency: EventToEvent",
            r#"(preset: "linux-discovery", phy: Both)"#,
            r#"adv_interval: "100ms""#,
            r#"(count: 1, adv_interval: "100ms", messages: (lasts: "69ms"),
                extended: (primary: Le1M, secondary: Le1M, aux_delay: "3901us"))"#,
        ),
    ];
    cases.iter().for_each(|fields| assert_declined(fields, "wake at time zero"));
}

#[test]
#[ignore = "slow"]
fn tolerances_cover_what_the_models_leave_out() {
    let latency = "runs: 300_000";
    let heard = r#"runs: 30_000, until: Horizon, horizon: "1s""#;
    let gaps = r#"runs: 100_000, until: Horizon, horizon: "8s", deadlines: ["100ms"]"#;
    let always = format!("({ALWAYS})");
    let beacon = r#"adv_interval: "100ms""#;
    let cases = [
        // A booking hides the same neighbour again and again.
        room(
            latency,
            &always,
            r#"adv_interval: "152.5ms""#,
            &format!(r#"(count: 1, adv_interval: "152.5ms", {LONG_CHAIN}), (count: 5, {beacon})"#),
        ),
        // Two events in one window meet the same neighbour.
        room(
            latency,
            r#"(window: "140ms", interval: "1400ms", dead_time: "3ms")"#,
            r#"adv_interval: "50ms""#,
            r#"(count: 2, adv_interval: "50ms")"#,
        ),
        // A neighbour keeps step with the windows.
        room(
            latency,
            r#"(window: "2.5ms", interval: "20ms", dead_time: "500us")"#,
            r#"adv_interval: "20ms""#,
            r#"(count: 1, mean_interval: "20ms", mode: Pda)"#,
        ),
        // With no margin, a scanner receives two PDUs at once, and turns away from the second.
        room(
            heard,
            &format!(r#"({ALWAYS}, dead_time: "500us", capture_margin: 0)"#),
            beacon,
            r#"(count: 10, mean_interval: "70ms")"#,
        ),
        // The chains of neighbours that wake meet the target's.
        room(
            latency,
            &format!("({LONG_WINDOW})"),
            r#"adv_interval: "152.5ms", extended: (primary: Le1M, secondary: CodedS2)"#,
            &format!(
                r#"(count: 4, mean_interval: "1020ms", {CODED_CHAIN}, messages: (events: 6))"#
            ),
        ),
        // The last of a few devices is one of two that have lingered together.
        room(
            "runs: 200_000, until: All",
            r#"(window: "30ms", interval: "60ms")"#,
            r#"adv_interval: "20ms", payload: 17"#,
            r#"(count: 10, adv_interval: "20ms", payload: 17)"#,
        ),
        // A booking that was made on one channel takes from the window on the next.
        room(
            heard,
            r#"(window: "10ms", interval: "10ms")"#,
            r#"adv_interval: "100ms", channels: [39]"#,
            &format!(r#"(count: 1, adv_interval: "300ms", channels: [38], {LONG_CHAIN})"#),
        ),
        // A neighbour's PDU keeps a scanner only if all of it lay in a window.
        room(
            r#"runs: 20_000, until: Horizon, horizon: "8s""#,
            r#"(window: "2.5ms", interval: "2.5ms", dead_time: "500us")"#,
            r#"adv_interval: "152.5ms", gap: "47us""#,
            r#"(count: 60, adv_interval: "152.5ms")"#,
        ),
        // The delays decide how many events a burst has.
        room(
            gaps,
            r#"(window: "11.25ms", interval: "22.5ms")"#,
            r#"adv_interval: "500ms", burst: (adv_interval: "40ms", lasts: "400ms")"#,
            "",
        ),
    ];
    cases.iter().for_each(|fields| assert_stands(fields));
}

#[test]
#[ignore = "slow"]
fn rooms_with_edge_values_never_differ() {
    let mut predicted = 0;
    for fields in (0..100).map(edge_rooms::edge) {
        let seen = result(&format!("runs: 2_000, {fields}"));
        assert_ne!(seen.verdict, Some(Verdict::Differs), "{fields}: {:?}", seen.reason);
        predicted += usize::from(seen.predicted.is_some());
    }
    assert!(predicted >= 70, "{predicted}");
}
