//! The general model, against the exact chain, against values worked out here, and against simulations.

use ble_analytic::{Prediction, predict};
use ble_des_tests::{point, random, result, rooms, simulate};
use ble_sim::Backend;
use ble_study::judge;
use ble_study::results::Verdict;

use crate::assert_relative;
use crate::prediction::share_predicted;

const ALWAYS: &str = r#"window: "10s", interval: "10s""#;

fn predicted(fields: &str) -> Prediction {
    let point = point(fields);
    predict(&point.setup, &point.deadlines).unwrap_or_else(|cause| panic!("{cause} {fields}"))
}

#[track_caller]
fn assert_mean_is(fields: &str, mean: f64, most: f64) {
    let predicted = predicted(fields);
    assert!(predicted.tolerance <= most, "{}", predicted.tolerance);
    assert_relative(predicted.mean_s.unwrap(), mean, predicted.tolerance);
}

#[test]
#[ignore = "slow"]
fn the_march_gives_what_the_exact_chain_does() {
    let is_compared = |case: &u64| {
        let fields = random::lone(*case, 200).replace("10000h", "10min");
        let (exact, marched) = (
            predicted(&fields),
            predicted(&fields.replace("payload:", "clock_ppm: 1e-9, payload:")),
        );
        let (shape, marched_shape) = (exact.distribution.unwrap(), marched.distribution.unwrap());
        for &(time, _) in exact.curve.iter().filter(|point| point.0 < 600.0) {
            let ((low, high), (least, most)) =
                (shape.cdf_bounds(time), marched_shape.cdf_bounds(time));
            assert!(least <= high && low <= most, "{fields} at {time}");
        }
        let means = marched.mean_s.zip(exact.mean_s);
        means
            .inspect(|it| assert_relative(it.0, it.1, marched.tolerance + exact.tolerance))
            .is_some()
    };
    assert!((5_000..5_016).filter(is_compared).count() >= 12);
}

#[test]
fn a_rare_long_scan_has_the_mean_of_its_rest() {
    // Zero falls in the rest of 296 s nearly always, and the first event of a window is heard.
    let mean = 296.0 * 296.0 / 600.0 + 0.105 / 2.0;
    assert_mean_is(
        r#"scanners: [(window: "4s", interval: "5min")], target: (adv_interval: "100ms")"#,
        mean,
        0.015,
    );
}

#[test]
fn a_delay_step_finer_than_the_grid_changes_nothing() {
    let with = |step: &str| {
        format!(r#"scanners: [(preset: "esphome")], target: (adv_interval: "100ms", {step})"#)
    };
    let exact = predicted(&with(r#"max_delay: "9980us""#)).mean_s.unwrap();
    assert_mean_is(&with(r#"delay_step: "30.518us", max_delay: "9.979386ms""#), exact, 0.01);
}

#[test]
fn back_off_has_the_mean_of_its_doubling_limit() {
    // Each pair of failures doubles the limit, and a request then takes (limit + 1) / 2 receptions.
    let (kept, failed) = (0.8, 1.0 - 0.8 * 0.8_f64);
    let receptions: f64 = (0..200)
        .map(|request| failed.powi(request) * (2_f64.powi((request / 2).min(8)) + 1.0) / 2.0)
        .sum();
    let fields = format!(
        r#"latency: EventToEvent, scanners: [({ALWAYS}, loss: 0.2, active: true)], target: (mean_interval: "100ms", scan_response: 9)"#
    );
    assert_mean_is(&fields, 0.1 * (receptions / kept - 1.0), 0.03);
}

#[test]
fn several_scanners_take_the_first_reception_or_the_last() {
    for (count, until) in [(2, "Target"), (3, "AllScanners"), (6, "AllScanners")] {
        let scanners = format!("({ALWAYS}, loss: 0.5),").repeat(count);
        let fields = format!(
            r#"until: {until}, scanners: [{scanners}], target: (mode: Pda, adv_interval: "1s")"#
        );
        let missing = |events: i32| match until {
            "Target" => 0.5_f64.powi(events * count as i32),
            _ => 1.0 - (1.0 - 0.5_f64.powi(events)).powi(count as i32),
        };
        assert_mean_is(&fields, 0.5 + (1..60).map(missing).sum::<f64>(), 0.015);
    }
}

#[test]
fn a_resonance_with_real_clocks_is_handed_to_the_chain() {
    let fields = r#"horizon: "100h", scanners: [(preset: "esphome", clock_ppm: 100)], target: (mean_interval: "320ms", clock_ppm: 250)"#;
    let seen = result(&format!("runs: 20_000, {fields}"));
    let exact = predicted(&fields.replace("100)", "0)").replace("250", "0")).mean_s.unwrap();
    assert_eq!(seen.verdict, Some(Verdict::Agrees), "{:?}", seen.reason);
    assert!(seen.predicted.unwrap().mean_s.unwrap() < 0.9 * exact && seen.suggestion.is_some());
}

#[test]
fn each_field_is_followed() {
    let extended = "payload: 200, extended: (primary: Le1M, secondary: Le1M)";
    let cases = [
        ("", r#"pauses: [(every: "45ms", lasts: "15ms")]"#, "", ""),
        ("", r#"dead_time: "1ms""#, "", ""),
        ("", "loss: [0, 0.3, 1]", "", ""),
        ("", "phy: Both", "", ""),
        ("", "capture_margin: 3", "rssi: -50", ""),
        ("", "capture_margin: 3, locks: true", "rssi: -50", ""),
        ("", "sensitivity: -70", "rssi: (from: -80, to: -50)", ""),
        ("", "active: true", "", "scan_response: 31"),
        ("", "active: true, loss: 0.1, back_off: false", "scan_response: 31", ""),
        ("", "", r#"burst: (adv_interval: "20ms", lasts: "60ms")"#, ""),
        ("", "", r#"messages: (lasts: "250ms", every: "1s")"#, ""),
        ("", "", "frames: 2", ""),
        ("", "", r#"delay_step: "5ms", channels: [38, 39], channel_order: Random"#, ""),
        ("path_loss: (exponent: 3, fading: 4),", "", r#"distance: "60m", speed: "50m/s""#, ""),
        ("", "", r#"distance: "20m""#, r#"radius: "200m""#),
        ("", "loss: 0.1", extended, ""),
        ("", "", "", extended),
    ];
    let with = |(room, scanner, target, crowd)| {
        format!(
            r#"{room} deadlines: ["150ms"], scanners: [(window: "30ms", interval: "60ms", {scanner})], target: (adv_interval: "100ms", {target}), crowd: [(count: 20, adv_interval: "120ms", {crowd})]"#
        )
    };
    let plain = predicted(&with(("", "", "", "")));
    for fields in cases.map(with) {
        let point = point(&format!("runs: 20_000, {fields}"));
        let tally = simulate(&point, Backend::quickest(&point.setup));
        assert_eq!(
            judge(&tally, &point.setup, &predicted(&fields)),
            (Verdict::Agrees, None),
            "{fields}"
        );
        // So a model that ignored the field would fail.
        assert_eq!(judge(&tally, &point.setup, &plain).0, Verdict::Differs, "{fields}");
    }
}

#[test]
fn what_no_model_follows_is_named() {
    let chains = r#"extended: (primary: Le1M, secondary: Le2M, aux_every: "110ms")"#;
    let stepped_burst = r#"delay_step: "10ms", burst: (adv_interval: "20ms", lasts: "1s")"#;
    let cases = [
        ("burst", "", "", stepped_burst, stepped_burst),
        ("messages", "until: All,", "", "", r#"messages: (events: 3, every: "1s")"#),
        ("frames", "", "active: true", "scan_response: 3, frames: 2", ""),
        ("aux_every", "", "", chains, chains),
        ("dead_time", "", r#"dead_time: "80ms""#, "", ""),
        ("crowd", "", "clock_ppm: 20", "mode: Pda", "mode: Pda"),
        ("speed", "until: All,", "", r#"distance: "2m", speed: "1m/s""#, ""),
        ("until", "until: All,", "", "mode: Dra(m: 5)", ""),
    ];
    for (field, until, scanner, target, crowd) in cases {
        let seen = result(&format!(
            r#"runs: 1, {until} scanners: [(preset: "linux-passive", {scanner})], target: (adv_interval: "100ms", {target}), crowd: [(count: 5, adv_interval: "100ms", {crowd})]"#
        ));
        assert_eq!(seen.verdict, Some(Verdict::NoPrediction), "{field}");
        assert!(seen.reason.unwrap().contains(&format!("`{field}`")), "{field}");
    }
}

#[test]
fn a_mean_that_the_weakest_runs_decide_is_left_out_and_said_to_be() {
    let seen = result(&format!(
        r#"runs: 20_000, horizon: "3s", deadlines: ["1s"], path_loss: (exponent: 3.2, shadowing: 6, fading: 4), scanners: [({ALWAYS})], target: (adv_interval: "100ms", distance: "40m")"#
    ));
    let predicted = seen.predicted.unwrap();
    assert_eq!(
        (seen.verdict, predicted.mean_s, predicted.p99_s),
        (Some(Verdict::Agrees), None, None)
    );
    assert!(predicted.left_out.is_some() && predicted.within[0] > 0.9);
    assert!(seen.warnings.iter().any(|it| it.message.contains("still undiscovered")));
}

#[test]
#[ignore = "slow"]
fn usual_rooms_agree() {
    assert_eq!(share_predicted((10_000..10_016).map(rooms::usual).collect(), 2_000), 1.0);
}

#[test]
#[ignore = "slow"]
fn rooms_with_any_field_agree() {
    assert!(share_predicted((10_000..10_024).map(rooms::any).collect(), 300) > 0.6);
}

#[test]
fn inventories_agree() {
    let cases = [
        (r#"window: "100ms", interval: "100ms""#, 60, r#""1s""#),
        (r#"window: "50ms", interval: "100ms""#, 40, r#""250ms""#),
        (r#"preset: "linux-connect", loss: 0.1"#, 50, r#"["100ms", "152.5ms"], pick: Random"#),
        (r#"preset: "android-9-low-power", clock_ppm: 20"#, 30, r#""250ms""#),
        (r#"preset: "apple-background"), (preset: "windows""#, 100, r#""1s""#),
    ];
    let inventory = |(scanner, count, interval)| {
        format!(
            r#"until: All, deadlines: ["1s"], scanners: [({scanner})], target: (adv_interval: "250ms"), crowd: [(count: {count}, adv_interval: {interval})]"#
        )
    };
    assert_eq!(share_predicted(cases.map(inventory).into(), 10_000), 1.0);
}

#[test]
fn each_pooled_share_is_judged() {
    let room = |until: &str, messages: &str| {
        point(&format!(
            r#"runs: 2_000, until: {until}, horizon: "10s", deadlines: ["400ms"], scanners: [(preset: "esphome"), (preset: "windows")], target: (adv_interval: "100ms", {messages}), crowd: [(count: 4, adv_interval: "250ms")]"#
        ))
    };
    type Pick = fn(&mut Prediction) -> &mut f64;
    let cases: [(_, _, _, Pick); 4] = [
        ("Horizon", r#"messages: (events: 3, every: "1s")"#, "messages", |it| {
            &mut it.messages_heard.as_mut().unwrap().share
        }),
        ("Horizon", "", "one scanner", |it| &mut it.by_scanner[1].share),
        ("Horizon", "", "gaps", |it| &mut it.gaps.as_mut().unwrap().within[0].share),
        ("All", "", "devices", |it| &mut it.found[0].all.share),
    ];
    for (until, messages, words, share) in cases {
        let point = room(until, messages);
        let tally = simulate(&point, Backend::quickest(&point.setup));
        let mut predicted = predict(&point.setup, &point.deadlines).unwrap();
        assert_ne!(judge(&tally, &point.setup, &predicted).0, Verdict::Differs);
        *share(&mut predicted) *= 0.85;
        assert!(judge(&tally, &point.setup, &predicted).1.unwrap().contains(words), "{words}");
    }
}

#[test]
fn a_mean_that_a_narrow_arc_decides_is_within_its_tolerance() {
    // At 250 ms, one phase in 357 misses the first event, so each of the lattice's 65,528 points
    // that misses adds 0.54% to the mean. That is just under the 0.6% at which a finer lattice is
    // worth its work. The tolerance allows for 4.5 such points and for the grid: 2.7% in all.
    for (window, most) in [(100, 0.02), (130, 0.02), (170, 0.02), (250, 0.027), (400, 0.02)] {
        let fields = |clock: &str| {
            format!(
                r#"latency: EventToEvent, scanners: [(window: "{window}ms", interval: "{window}ms", {clock})], target: (adv_interval: "100ms")"#
            )
        };
        let exact = predicted(&fields("")).mean_s.unwrap();
        let marched = predicted(&fields("clock_ppm: 1e-9"));
        assert!(marched.tolerance <= most, "{window} ms: {}", marched.tolerance);
        assert_relative(marched.mean_s.unwrap(), exact, marched.tolerance.min(0.02));
    }
}

#[test]
fn a_neighbour_that_lingers_or_meets_several_scanners_is_followed() {
    let asker = format!("({ALWAYS}, active: true, back_off: false),");
    let cases = [
        (asker.clone(), "scan_response: 31", "count: 60"),
        (asker.repeat(3), "", "count: 3, scan_response: 5"),
    ];
    let each = cases.map(|(scanners, target, crowd)| {
        format!(
            r#"scanners: [{scanners}], target: (adv_interval: "100ms", {target}), crowd: [({crowd}, adv_interval: "100ms")]"#
        )
    });
    assert_eq!(share_predicted(each.into(), 20_000), 1.0);
}

#[test]
#[ignore = "slow"]
fn a_wide_window_is_not_blamed_for_a_loss() {
    let fields = format!(
        r#"horizon: "10000h", scanners: [({ALWAYS}, loss: 0.9999999, clock_ppm: 20)], target: (mean_interval: "100ms")"#
    );
    let seen = predict(&point(&fields).setup, &[]);
    assert!(!seen.is_err_and(|cause| cause.to_string().contains("`window`")));
}

#[test]
fn a_scanner_that_loses_nearly_all_has_the_mean_of_its_odds() {
    let fields = r#"horizon: "10000h", scanners: [(window: "10ms", interval: "10ms", loss: 0.9999, clock_ppm: 20)], target: (mean_interval: "103ms")"#;
    assert_mean_is(fields, 0.103 / (1e-4 * (1.0 - 0.376 / 10.0)), 0.05);
}

#[test]
fn what_holds_for_only_part_of_a_run_is_not_averaged() {
    let rooms = [
        // It is far too busy in its coded windows to book all that they offer.
        r#"until: Horizon, horizon: "5s", scanners: [(window: "100ms", interval: "100ms", phy: Both)], target: (adv_interval: "318.75ms"), crowd: [(count: 8, adv_interval: "100ms", payload: 217, extended: (primary: Coded, secondary: Coded))]"#,
        // Between its long pauses, the crowd drives its back-off at the full rate.
        r#"horizon: "3s", scanners: [(window: "100ms", interval: "100ms", loss: 0.4, active: true, pauses: [(every: "15s", lasts: "10s")])], target: (adv_interval: "400ms", scan_response: 31, messages: (events: 6)), crowd: [(count: 15, adv_interval: "100ms", scan_response: 26)]"#,
        // It stays on one channel for long enough that this channel's loss sets its back-off.
        r#"horizon: "10s", scanners: [(window: "5s", interval: "5s", loss: [0, 0.3, 0.9], active: true)], target: (adv_interval: "1s", scan_response: 31), crowd: [(count: 5, adv_interval: "318.75ms", scan_response: 5)]"#,
        // One response in ten is cut short by a pause.
        r#"horizon: "3s", scanners: [(window: "30ms", interval: "30ms", loss: 0.1, active: true, pauses: [(every: "10ms", lasts: "5ms")])], target: (adv_interval: "100ms", scan_response: 31), crowd: [(count: 20, adv_interval: "100ms", scan_response: 31)]"#,
        // No dead time starts during a pause.
        r#"scanners: [(window: "250ms", interval: "250ms", dead_time: "1ms", pauses: [(every: "15ms", lasts: "12ms")])], target: (adv_interval: "40ms"), crowd: [(count: 20, adv_interval: "100ms")]"#,
        // In its burst, the target does not keep step with the crowd.
        r#"scanners: [(window: "5s", interval: "5s")], target: (adv_interval: "100ms", burst: (adv_interval: "40ms", lasts: "400ms")), crowd: [(count: 30, adv_interval: "100ms", extended: (primary: Coded, secondary: CodedS2))]"#,
    ];
    assert_eq!(share_predicted(rooms.map(String::from).into(), 8_000), 1.0);
}
