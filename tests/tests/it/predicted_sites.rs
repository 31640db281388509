//! The model for sites: against independent figures, values worked out here, and simulations.

use std::f64::consts::PI;

use ble_analytic::{Prediction, predict};
use ble_des_tests::maps::map_error;
use ble_des_tests::sites::{PALLET, WAREHOUSE, any_room, any_room_of_nodes};
use ble_des_tests::{point, result, rooms, simulate};
use ble_sim::Backend;
use ble_study::judge;
use ble_study::results::Verdict;
use rayon::prelude::*;

const ALWAYS: &str = r#"window: "100ms", interval: "100ms""#;

fn predicted(fields: &str) -> Prediction {
    let point = point(fields);
    predict(&point.setup, &point.deadlines).unwrap_or_else(|cause| panic!("{cause} {fields}"))
}

/// The share found is within the error that it admits to, and that is under a point.
#[track_caller]
fn assert_found(prediction: &Prediction, expected: f64, reference_error: f64) {
    let found = prediction.found[0].all;
    println!("{found:?}");
    assert!(found.error < 0.01, "{found:?}");
    assert!(
        (found.share - expected).abs() <= found.error + reference_error,
        "{found:?} {expected}"
    );
}

#[test]
fn the_sites_of_an_independent_implementation_are_predicted_within_a_point() {
    assert_found(&predicted(WAREHOUSE), 0.940695, 4.0 * 0.00034);
    assert_found(&predicted(PALLET), 0.945028, 4.0 * 0.00033);
}

#[test]
fn a_sharp_range_is_a_circle_on_the_predicted_map() {
    // A sphere of 10 m meets a floor 6 m below in a circle of 8 m.
    let prediction = predicted(&format!(
        r#"until: All, horizon: "1s", scanners: [({ALWAYS}, sensitivity: -60, position: ("9m", "11m", "6m"))],
        crowd: [(count: 3, adv_interval: "100ms", area: ("30m", "20m"))]"#
    ));
    assert_found(&prediction, PI * 64.0 / 600.0, 0.0);
    let map = prediction.map.unwrap();
    let side = map.width_m / map.columns as f64;
    for (cell, share) in map.found[0].share.iter().enumerate() {
        let x = side * ((cell % map.columns) as f64 + 0.5) - 9.0;
        let y = side * ((cell / map.columns) as f64 + 0.5) - 11.0;
        let beyond = x.hypot(y) - 8.0;
        let error = share.unwrap() - f64::from(beyond < 0.0);
        assert!(beyond.abs() < side || error.abs() < 1e-3, "{x}, {y}: {share:?}");
    }
}

#[test]
fn hundreds_of_like_scanners_each_have_their_own_chance() {
    // Each tag has one event in its interval, and each scanner loses it by itself.
    for place in ["", r#"area: ("5m", "5m")"#] {
        let prediction = predicted(&format!(
            r#"until: All, horizon: "10s", scanners: [(count: 300, {ALWAYS}, loss: 0.995)],
            crowd: [(count: 2, mode: Pda, mean_interval: "10s", channels: [37], airtime: "1us", {place})]"#
        ));
        assert_found(&prediction, 1.0 - (1.0 - 0.005 / 3.0_f64).powi(300), 0.0);
    }
}

#[test]
fn a_target_under_a_hundred_scanners_is_predicted() {
    let seen = result(
        r#"runs: 4_000, horizon: "20s", path_loss: (exponent: 3.2, shadowing: 6),
        scanners: [(preset: "esphome", area: ("100m", "100m"), grid: (10, 10))],
        target: (adv_interval: "1s", position: ("20m", "30m"))"#,
    );
    assert!(seen.predicted.unwrap().tolerance < 0.05);
    assert_eq!(seen.verdict, Some(Verdict::Agrees), "{:?}", seen.reason);
}

#[test]
fn a_dozen_scanners_each_see_a_crowd_from_their_own_place() {
    let seen = result(&format!(
        r#"runs: 4_000, horizon: "20s", path_loss: (exponent: 3.2, shadowing: 8, fading: 6),
        scanners: [({ALWAYS}, area: ("49m", "10m"), grid: (4, 3))],
        target: (mean_interval: "250ms", area: ("49m", "10m"), tx_power: -8),
        crowd: [(count: 1_100, adv_interval: "1.4s", area: ("49m", "10m"), tx_power: -8)]"#
    ));
    assert_eq!(seen.verdict, Some(Verdict::Agrees), "{:?}", seen.reason);
}

#[test]
fn what_a_site_does_not_follow_is_named() {
    let cases = [
        ("", r#"burst: (adv_interval: "100ms", lasts: "1s")"#, "`burst`"),
        ("", r#"messages: (events: 3, every: "10s")"#, "`messages`"),
        ("active: true", "scan_response: 9", "`active`"),
        ("", "extended: (primary: Le1M, secondary: Le1M)", "`extended`"),
        (r#"dead_time: "1ms""#, "", "`dead_time`"),
    ];
    let site = |grid: &str, scanner: &str, tag: &str| {
        format!(
            r#"until: All, horizon: "3s", scanners: [({ALWAYS}, area: ("9m", "9m"), grid: {grid}, {scanner})],
            crowd: [(count: 5, adv_interval: "1s", area: ("9m", "9m"), {tag})]"#
        )
    };
    for (scanner, tag, field) in cases {
        let many = point(&site("(10, 10)", scanner, tag));
        let cause = predict(&many.setup, &many.deadlines).unwrap_err().to_string();
        assert!(cause.contains(field), "{field}: {cause}");
    }
    for (scanner, field) in
        [(r#"dead_time: "1ms""#, "`dead_time`"), (r#"speed: "1m/s""#, "`speed`")]
    {
        let few = predicted(&site("(2, 1)", scanner, ""));
        assert!(few.map.is_none() && !few.found.is_empty());
        assert!(few.unmapped.unwrap().contains(field));
    }
}

#[test]
fn the_warehouses_map_is_as_simulated_and_a_wrong_one_is_caught() {
    let room = point(&format!("runs: 100, {WAREHOUSE}"));
    let tally = simulate(&room, Backend::quickest(&room.setup));
    let map = tally.summary(Default::default(), &room.deadlines, &room.setup).map.unwrap();
    let right = predicted(WAREHOUSE);
    assert_eq!(judge(&tally, &room.setup, &right).0, Verdict::Agrees);
    let error = map_error(right.map.as_ref().unwrap(), &map, room.runs);
    assert!(error.typical < error.noise / 2.0 && error.worst < 5.0, "{error:?}");

    let wrong = predicted(&WAREHOUSE.replace("count: 2000", "count: 3000"));
    assert_eq!(judge(&tally, &room.setup, &wrong).0, Verdict::Differs);
}

/// The share of these rooms that has a prediction. None may differ from its runs.
fn share_predicted(rooms: impl IntoParallelIterator<Item = String>, runs: u64) -> f64 {
    let is_predicted = |fields: String| {
        let seen = result(&format!("runs: {runs}, {fields}"));
        assert_ne!(seen.verdict, Some(Verdict::Differs), "{fields}: {:?}", seen.reason);
        let predicted = seen.predicted.as_ref().and_then(|it| it.map.as_ref());
        if let Some((predicted, map)) = predicted.zip(seen.simulated.and_then(|it| it.map)) {
            let error = map_error(predicted, &map, runs);
            assert!(error.worst < 5.0, "{fields}: {error:?}");
        }
        seen.predicted.is_some()
    };
    let each: Vec<_> = rooms.into_par_iter().map(is_predicted).collect();
    each.iter().filter(|it| **it).count() as f64 / each.len() as f64
}

#[test]
fn a_few_random_sites_agree() {
    assert_eq!(
        share_predicted((0..3).into_par_iter().map(|case| rooms::site(case, 100)), 200),
        1.0
    );
}

#[test]
#[ignore = "slow"]
fn random_sites_agree() {
    let cases = || (3..23).into_par_iter();
    assert!(share_predicted(cases().map(|case| rooms::site(case, 300)), 300) >= 0.9);
    assert!(share_predicted(cases().map(|case| rooms::target_in_site(case, 100)), 1_000) >= 0.8);
}

#[test]
#[ignore = "slow"]
fn sites_with_any_field_agree_or_are_declined() {
    let cases = || (0..150).into_par_iter();
    assert!(share_predicted(cases().map(any_room), 300) > 0.1);
    share_predicted(cases().map(any_room_of_nodes), 50);
}
