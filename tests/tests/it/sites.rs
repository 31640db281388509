//! Sites: against independent figures, and values worked out here.

use std::f64::consts::PI;

use ble_des_tests::random::Dice;
use ble_des_tests::sites::{PALLET, WAREHOUSE, any_room, any_room_of_nodes, tag};
use ble_des_tests::{point, scenario, simulate, simulated};
use ble_sim::{Backend, Found, MissCause, Simulated};

use crate::node_traces::assert_reads_back;
use crate::{assert_near, assert_share};

/// A scanner that hears every event of a lone device within [`RANGE`].
const IDEAL: &str = r#"window: "100ms", interval: "100ms", sensitivity: -60"#;
/// In free space, where 0 dBm falls to -60 dBm.
const RANGE: f64 = 10.0;
/// Tags that each have many chances in a run, and seldom collide.
const TAGS: &str = r#"adv_interval: "100ms""#;

fn inventory(runs: u64, fields: &str) -> Simulated {
    simulated(&point(&format!(
        r#"runs: {runs}, until: All, horizon: "1s", deadlines: ["1s"], {fields}"#
    )))
}

fn found(seen: &Simulated) -> &Found {
    &seen.found.as_ref().unwrap()[0]
}

#[track_caller]
fn assert_found(seen: &Simulated, expected: f64, reference_error: f64) {
    let Found { share, share_se, .. } = found(seen);
    println!("{share} ± {share_se:?}");
    assert_near(*share, expected, share_se.unwrap().hypot(reference_error));
}

#[test]
fn a_warehouse_is_covered_as_in_an_independent_implementation() {
    assert_found(&simulated(&point(&format!("runs: 300, {WAREHOUSE}"))), 0.940695, 0.00034);
}

#[test]
fn a_pallet_is_read_as_in_an_independent_implementation() {
    assert_found(&simulated(&point(&format!("runs: 10_000, {PALLET}"))), 0.945028, 0.00033);
}

#[test]
fn the_share_of_an_area_in_range_follows_from_the_height() {
    // A sphere of 10 m meets a floor 6 m below in a circle of 8 m.
    let circle = PI * (RANGE * RANGE - 36.0);
    let cases = [
        (r#"position: ("15m", "10m", "6m")"#, r#"area: ("30m", "20m")"#, circle / 600.0),
        (r#"position: ("0m", "0m", "6m")"#, r#"area: ("30m", "20m")"#, circle / 4.0 / 600.0),
        ("", r#"area: ("30m", "20m"), position: ("-15m", "0m", "-6m")"#, circle / 2.0 / 600.0),
        (
            r#"position: ("50m", "9m")"#,
            r#"radius: "20m", position: ("50m", "9m", "6m")"#,
            circle / PI / 400.0,
        ),
        (r#"area: ("30m", "20m")"#, r#"position: ("15m", "10m", "6m")"#, circle / 600.0),
        (
            r#"radius: "20m", position: ("7m", "7m", "7m")"#,
            r#"position: ("7m", "7m", "1m")"#,
            circle / PI / 400.0,
        ),
    ];
    for (scanner, place, expected) in cases {
        let scanners = format!("scanners: [({IDEAL}, {scanner})]");
        assert_found(
            &inventory(3_000, &format!("{scanners}, crowd: [(count: 3, {TAGS}, {place})]")),
            expected,
            0.0,
        );
        let target = inventory(3_000, &format!("{scanners}, target: ({TAGS}, {place})"));
        assert_share(1.0 - target.undiscovered, expected, target.runs);
    }
}

#[test]
fn a_grid_is_the_centres_of_its_cells_along_x_first() {
    let grid = r#"position: ("10m", "-4m", "6m"), area: ("60m", "40m"), grid: (3, 2)"#;
    let centres = [6, 26]
        .into_iter()
        .flat_map(|y| [20, 40, 60].map(|x| format!(r#"("{x}m", "{y}m", "6m")"#)))
        .collect::<Vec<_>>();
    let listed = format!("positions: [{}]", centres.join(", "));
    let one_by_one = |fields: &str| {
        centres
            .iter()
            .map(|it| format!("({fields}, position: {it})"))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let room = |scanners: &str, crowd: &str| {
        let seen = inventory(
            200,
            &format!("path_loss: (shadowing: 9), scanners: [{scanners}], crowd: [{crowd}]"),
        );
        (seen.mean_s, seen.undiscovered, found(&seen).share)
    };
    let weak = format!("{TAGS}, tx_power: -12");
    let expected = room(&one_by_one(IDEAL), &one_by_one(&format!("count: 1, {weak}")));
    assert!(0.0 < expected.1 && expected.1 < 1.0);
    for place in [grid, &listed] {
        assert_eq!(room(&format!("({IDEAL}, {place})"), &format!("({weak}, {place})")), expected);
    }
}

#[test]
fn only_the_difference_of_two_speeds_matters() {
    let room = |scanner: i32, tags: i32| {
        let seen = inventory(
            300,
            &format!(
                r#"scanners: [({IDEAL}, speed: "{scanner}m/s")],
            crowd: [(count: 9, {TAGS}, area: ("60m", "4m"), position: ("-70m", "0m"), speed: "{tags}m/s")]"#
            ),
        );
        found(&seen).share
    };
    assert!((0.3..0.7).contains(&room(0, 32)));
    assert_eq!([room(-32, 0), room(-16, 16), room(32, 64)], [room(0, 32); 3]);
    assert_eq!([room(32, 32), room(0, -32)], [0.0; 2]);
}

#[test]
fn a_nodes_two_roles_have_one_place() {
    let pairs = |place: &str| {
        let seen = simulated(&point(&format!(
            r#"runs: 2_000, horizon: "2s", deadlines: ["2s"], nodes: [(advertiser: ({TAGS}), scanner: ({IDEAL}), {place})]"#
        )));
        // Range is the same both ways only if each node has one place.
        assert_eq!(found(&seen).either, found(&seen).both);
        seen
    };
    // Two uniform points of a line of 40 m are within 10 m with a chance of 1 - (3/4)².
    assert_found(&pairs(r#"count: 2, area: ("40m", "1mm"), speed: "50m/s""#), 7.0 / 16.0, 0.0);
    assert_eq!(found(&pairs(r#"area: ("24m", "1m"), grid: (3, 1)"#)).share, 4.0 / 6.0);
}

#[test]
fn an_inventory_with_no_target_has_just_its_crowd() {
    let scanners = r#"scanners: [(window: "30ms", interval: "100ms")]"#;
    let device = r#"mode: Pda, adv_interval: "21ms", airtime: "5ms""#;
    let alone = inventory(4_000, &format!("{scanners}, target: ({device})"));
    let crowd = inventory(4_000, &format!("{scanners}, crowd: [(count: 1, {device})]"));
    assert_eq!((crowd.undiscovered, &found(&crowd).by_group[..]), (0.0, &[None, Some(1.0)][..]));
    assert_near(
        crowd.mean_s.unwrap(),
        alone.mean_s.unwrap(),
        alone.se_s.unwrap().hypot(crowd.se_s.unwrap()),
    );
}

#[test]
fn the_map_has_each_device_in_its_cell() {
    let seen = inventory(
        400,
        &format!(
            r#"scanners: [({IDEAL}, position: ("5m", "3m"))],
        crowd: [(count: 20, {TAGS}, area: ("30m", "20m"), position: ("0m", "-5m")),
            (count: 4, {TAGS}, position: ("-90m", "0m"), speed: "100m/s"), (count: 2, {TAGS})]"#
        ),
    );
    let map = seen.map.as_ref().unwrap();
    assert_eq!((map.x_m, map.y_m, map.width_m, map.depth_m), (0.0, -5.0, 30.0, 20.0));
    assert!((map.devices.iter().sum::<f64>() - 20.0).abs() < 1e-9);
    let side = map.width_m / map.columns as f64;
    let shares = &map.found[0].share;
    for (cell, share) in shares.iter().enumerate() {
        let x = side * ((cell % map.columns) as f64 + 0.5) - 5.0;
        let y = side * ((cell / map.columns) as f64 + 0.5) - 8.0;
        let beyond = x.hypot(y) - RANGE;
        assert!(
            beyond.abs() < side || *share == Some(f64::from(beyond < 0.0)),
            "{x}, {y}: {share:?}"
        );
    }
    let mapped: f64 =
        shares.iter().zip(&map.devices).map(|(share, devices)| share.unwrap() * devices).sum();
    assert!((mapped / 20.0 - found(&seen).by_group[1].unwrap()).abs() < 1e-9);

    // The moving group is in range from 0.85 s, give or take its 3 m to the side, and 1 s ends the run.
    let [pass] = &seen.passes[..] else { panic!("{:?}", seen.passes) };
    let (first, last) = (pass.curve[0], pass.curve[pass.curve.len() - 1]);
    assert_eq!((pass.group, Some(last.1)), (2, found(&seen).by_group[2]));
    assert!((first.0 - (95.0 - 91_f64.sqrt()) / 100.0).abs() < 0.003, "{first:?}");
}

#[test]
fn a_missed_device_has_the_cause_that_it_would_have_alone() {
    let near = r#"area: ("5m", "5m")"#;
    let cases = [
        (IDEAL.to_owned(), format!(r#"count: 2, {TAGS}, area: ("50m", "50m")"#), MissCause::Range),
        (IDEAL.to_owned(), format!("count: 400, {TAGS}, {near}"), MissCause::Collisions),
        (format!("{IDEAL}, loss: 0.9"), format!("count: 1, {TAGS}, {near}"), MissCause::Loss),
        (IDEAL.to_owned(), format!(r#"count: 1, adv_interval: "5s", {near}"#), MissCause::Timing),
        (
            r#"window: "10ms", interval: "900ms""#.to_owned(),
            format!("count: 1, {TAGS}, {near}"),
            MissCause::Timing,
        ),
        // The tag is heard, and cannot hear the request.
        (
            format!("{IDEAL}, active: true, tx_power: -30"),
            format!("count: 1, scan_response: 3, {TAGS}, {near}"),
            MissCause::Range,
        ),
    ];
    for (scanner, crowd, cause) in cases {
        let seen = inventory(50, &format!("scanners: [({scanner})], crowd: [({crowd})]"));
        let missed = seen.map.unwrap().found[0].missed;
        let share = match cause {
            MissCause::Range => missed.range,
            MissCause::Collisions => missed.collisions,
            MissCause::Timing => missed.timing,
            _ => missed.loss,
        };
        assert!((share - 1.0).abs() < 1e-12, "{cause:?}: {missed:?}");
    }
}

#[test]
fn a_lone_device_is_never_missed_by_collisions() {
    let mut with_misses = 0;
    for case in 0..150 {
        let mut dice = Dice::new(case);
        let scanner = dice.pick(&[
            "",
            "loss: 0.6,",
            r#"pauses: [(every: "50ms", lasts: "30ms")],"#,
            "phy: Both,",
            "aux_slots: 0,",
        ]);
        let room = point(&format!(
            r#"runs: 60, until: All, horizon: "300ms", deadlines: ["25ms", "300ms"], path_loss: (exponent: 3, shadowing: 5, fading: 5),
            scanners: [(window: "20ms", interval: "30ms", {scanner} area: ("90m", "90m"), grid: (2, 1))],
            crowd: [(count: 1, {} area: ("150m", "150m"))]"#,
            tag(&mut dice)
        ));
        for map in simulated(&room).map.unwrap().found {
            assert_eq!(map.missed.collisions, 0.0, "case {case}");
            with_misses += u32::from(map.missed.range + map.missed.timing > 0.0);
        }
    }
    assert!(with_misses > 250);
}

#[test]
fn a_maps_sums_do_not_grow_with_the_runs() {
    let stored = |runs: u64| {
        let room = point(&format!(
            r#"runs: {runs}, until: All, horizon: "1s", scanners: [({IDEAL})], crowd: [(count: 3, {TAGS}, area: ("30m", "20m"))]"#
        ));
        let tally = serde_json::to_value(simulate(&room, Backend::quickest(&room.setup))).unwrap();
        tally["pooled"]["site"].to_string().matches(',').count()
    };
    assert!(stored(1) > 384);
    assert_eq!(stored(1), stored(2_000));
}

#[test]
fn a_resolved_site_reads_back_to_the_same_points() {
    for fields in (0..200).flat_map(|case| [any_room(case), any_room_of_nodes(case)]) {
        let first = scenario(&format!("({fields})"));
        let again = scenario(&first.resolved);
        assert_eq!((&again.points, &again.resolved), (&first.points, &first.resolved), "{fields}");
    }
}

fn assert_sites_read_back(cases: std::ops::Range<u64>) {
    for fields in cases.flat_map(|case| [any_room(case), any_room_of_nodes(case)]) {
        assert_reads_back(&format!("runs: 2, {fields}"));
    }
}

#[test]
fn a_trace_of_a_site_reads_back_to_the_same_figures() {
    assert_sites_read_back(0..10);
}

#[test]
#[ignore = "slow"]
fn a_trace_reads_back_in_many_more_sites() {
    assert_sites_read_back(10..200);
}
