use ble_des::{Energy, NodeEnergy};

use super::*;

fn energy(results: &Results) -> Energy {
    results.points().next().unwrap().energy().unwrap().clone()
}

fn without_runs(nodes: &str) -> Energy {
    energy(&runner().predict(&scenario(&format!("(nodes: [{nodes}])"))).unwrap())
}

#[test]
fn a_steady_node_draws_what_is_worked_out_by_hand() {
    // An event takes 3 µC, and 3 PDUs of 376 µs at 10 mA. Ten a second make 142.8 µA. Its span is
    // those PDUs, 2 gaps of 437 µs and 2 guards of 300 µs, so 2.602 ms in each 100 ms.
    for (yields, kept) in [("Span", 1.0 - 0.02602), ("Window", 1.0 - 0.02602 - 0.3)] {
        let energy = without_runs(&format!(
            r#"(count: 1000, yields: {yields}, {RADIO}, battery: "100mAh",
            advertiser: (mode: Pda, adv_interval: "100ms"), scanner: (window: "30ms", interval: "60ms"))"#
        ));
        let listening = 0.5 * kept;
        let expected = 142.8 + 5_000.0 * listening + 2.0 * (1.0 - listening);
        let [NodeEnergy { mean_ua, battery_days, is_simulated: false, .. }] = energy.nodes[..]
        else {
            panic!("{energy:?}")
        };
        assert!((mean_ua.unwrap() - expected).abs() < 1e-6, "{mean_ua:?} for {expected}");
        assert!((battery_days.unwrap() - 100_000.0 / expected / 24.0).abs() < 1e-9);
        assert_eq!((energy.scanner_mean_ua.len(), energy.target_mean_ua), (0, None));
    }
}

#[test]
fn a_node_with_one_role_draws_what_a_plain_device_does() {
    let sends = r#"mode: Cycle(["100ms", "290ms"]), scan_response: 10"#;
    let scans = r#"window: "30ms", interval: "60ms", active: true"#;
    let burst = r#"burst: (window: "60ms", interval: "60ms", lasts: "5s")"#;
    let nodes = without_runs(&format!(
        "(advertiser: ({sends}), {RADIO}), (scanner: ({scans}, {burst}), {RADIO})"
    ));
    let plain = |sends: &str| {
        let text = format!("(target: ({sends}, {RADIO}), scanners: [({scans}, {RADIO})])");
        energy(&runner().predict(&scenario(&text)).unwrap())
    };
    let cycling = plain(sends);
    assert_eq!(nodes.nodes[0].mean_ua, cycling.target_mean_ua);
    assert_eq!(nodes.nodes[1].mean_ua, cycling.scanner_mean_ua[0]);
    assert_eq!(cycling, plain(r#"mean_interval: "200ms", scan_response: 10"#));
}

#[test]
fn a_protocol_that_only_starts_both_roles_draws_what_a_steady_node_does() {
    for (yields, advertiser) in [
        ("Span", r#"adv_interval: "20ms""#),
        ("Window", r#"adv_interval: "100ms""#),
        ("Window", r#"mode: Cycle(["25ms", "170ms"])"#),
        (
            "Span",
            r#"adv_interval: "50ms", payload: 200, extended: (primary: Le1M, secondary: Le1M)"#,
        ),
    ] {
        let text = format!(
            r#"(runs: 8, until: Horizon, horizon: "20s", sweep: {{"host": [None, Custom("steady")], "seed": [1, 2, 3, 4, 5, 6, 7, 8]}},
            seed: "$seed", nodes: [(count: 2, protocol: "$host", yields: {yields}, {RADIO},
                advertiser: ({advertiser}), scanner: (window: "30ms", interval: "70ms"))])"#
        );
        let results = run(&text);
        let each = results.points().map(|point| point.energy().unwrap().nodes[0]);
        let (simulated, steady): (Vec<_>, Vec<_>) = each.partition(|it| it.is_simulated);
        let currents: Vec<_> = simulated.iter().map(|it| it.mean_ua.unwrap()).collect();
        let seeds = currents.len() as f64;
        let mean = currents.iter().sum::<f64>() / seeds;
        let variance = currents.iter().map(|it| (it - mean).powi(2)).sum::<f64>() / (seeds - 1.0);
        let error = (variance / seeds).sqrt();
        let expected = steady[0].mean_ua.unwrap();
        assert!(
            (mean - expected).abs() < 5.0 * error,
            "{advertiser}: {mean} ± {error} for {expected}"
        );
        assert!(error < 0.005 * expected, "{error}");
        assert_says(&results.to_string(), &["node current", "mean over the simulated time"]);
    }
}

#[test]
fn a_protocol_has_no_current_without_runs() {
    let results = runner().predict(&scenario(&beacons(r#"["100ms"]"#, ""))).unwrap();
    assert_eq!(energy(&results).nodes[0].mean_ua, None);
    assert_says(&results.to_string(), &["known only from runs"]);
}
