//! Advice names the cause that took most of the misses.

use crate::{Desk, warnings};

const ALWAYS: &str = r#"window: "30ms", interval: "30ms""#;
const HALF: &str = r#"window: "30ms", interval: "60ms""#;
const CODED: &str = "extended: (primary: Coded, secondary: Coded)";

fn said(command: &str, fields: &str) -> String {
    let desk = Desk::with(format!("(runs: 1_000, {fields})"));
    warnings(&desk.json(command)["points"][0])
}

#[test]
fn a_far_lamp_is_out_of_range() {
    let lamps = r#"until: AllScanners, deadlines: ["200ms"], path_loss: (exponent: 3.2, shadowing: 8, fading: 4),
        scanners: [(preset: "mesh-node", position: ("6m", "0m")), (preset: "mesh-node", position: ("200m", "0m"))],
        target: (preset: "mesh", position: ("0m", "0m"))"#;
    for command in ["run a.ron", "run a.ron --no-predict", "predict a.ron"] {
        let said = said(command, lamps);
        assert!(said.contains("cause is range") && said.contains("-113.6 dBm"), "{said}");
        assert!(
            said.contains("scanner 1")
                && !said.contains("scanner 0")
                && !said.contains("more events")
        );
    }
}

/// Each room suffers a little from other causes too, and the runs confirm which remedy does most.
#[test]
fn the_cause_that_is_named_is_the_one_whose_end_saves_most_runs() {
    let remedies = [
        ("range", "scanners.sensitivity=None"),
        ("the PHY", "scanners.phy=Coded"),
        ("collisions", "crowd.count=0"),
        ("pauses", "scanners.pauses=[]"),
        ("loss", "scanners.loss=0"),
        ("the windows", "scanners.window=29ms"),
    ];
    for (cause, flags) in [
        ("range", " --set target.distance=900m"),
        ("the PHY", " --set scanners.phy=Both --set target.messages=(events:1)"),
        ("collisions", " --set crowd.count=150"),
        ("pauses", " --set scanners.pauses=[(every:10s,lasts:7s)]"),
        ("loss", " --set scanners.loss=0.6"),
        ("the windows", " --set scanners.window=8ms"),
    ] {
        let extended = if cause == "the PHY" { CODED } else { "payload: 31" };
        let desk = Desk::with(format!(
            r#"(runs: 1_000, path_loss: (shadowing: 6),
            scanners: [(window: "27ms", interval: "30ms", loss: 0.05, pauses: [(every: "1s", lasts: "20ms")])],
            target: (adv_interval: "45ms", distance: "100m", messages: (events: 3), {extended}),
            crowd: [(count: 2, adv_interval: "100ms", distance: "5m")])"#
        ));
        let point = &desk.json(&format!("run a.ron --no-predict{flags}"))["points"][0];
        assert!(
            warnings(point).contains(&format!("main cause is {cause}:")),
            "{cause}: {}",
            warnings(point)
        );
        desk.write("b.ron", desk.run(&format!("check a.ron{flags}")).ok().out);
        let left = remedies.map(|(name, remedy)| {
            let results = desk.json(&format!("run b.ron --no-predict --set {remedy}"));
            (results["points"][0]["simulated"]["undiscovered"].as_f64().unwrap(), name)
        });
        assert_eq!(left.iter().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1, cause, "{left:?}");
    }
}

#[test]
fn each_scanner_that_must_hear_has_its_own_cause() {
    let said = said(
        "run a.ron --no-predict",
        &format!(
            r#"until: AllScanners, scanners: [({ALWAYS}), ({ALWAYS}, loss: 0.8), (window: "10ms", interval: "1s")], target: (preset: "mesh")"#
        ),
    );
    assert!(
        said.contains("main cause is the windows: scanner 2")
            && said.contains("`loss` of scanner 1"),
        "{said}"
    );
    assert!(!said.contains("scanner 0"));
}

#[test]
fn a_coded_beacon_is_missed_for_its_phy() {
    let beacon = format!(r#"adv_interval: "100ms", {CODED}"#);
    let far = format!(r#"({HALF}, phy: Coded, position: ("90km", "0m"))"#);
    let both = r#"scanners: [(preset: "android-13-balanced", phy: Both)]"#;
    for (fields, words) in [
        (format!("{both}, target: ({beacon}, messages: (events: 8))"), "main cause is the PHY"),
        (
            format!(r#"scanners: [({HALF})], target: (adv_interval: "55ms", mode: Pda, {CODED})"#),
            "`phy: Coded`",
        ),
        (
            format!(r#"scanners: [({HALF}), {far}], target: ({beacon}, distance: "5m")"#),
            "for scanner 0, the PDUs are on Coded",
        ),
        (
            format!(
                r#"until: All, horizon: "5s", scanners: [({HALF})], target: (preset: "mesh"), crowd: [(count: 2, {beacon})]"#
            ),
            "main cause is the PHY",
        ),
        (
            format!(
                r#"scanners: [({HALF}, phy: Coded)], target: (adv_interval: "100ms", distance: "700m", extended: (primary: Coded, secondary: Le1M))"#
            ),
            "`secondary: Coded` would reach",
        ),
    ] {
        let said = said("run a.ron --no-predict", &fields);
        assert!(said.contains(words) && !said.contains("resonates"), "{said}");
    }
}

#[test]
fn a_deadline_that_most_runs_miss_gets_its_cause() {
    let room = |distance: &str| {
        format!(
            r#"deadlines: ["1s"], path_loss: (fading: 4), scanners: [({HALF})], target: (adv_interval: "100ms", distance: "{distance}")"#
        )
    };
    assert!(said("run a.ron", &room("1400m")).contains("deadline of 1s. The main cause is range"));
    assert_eq!(said("run a.ron", &room("100m")), "");
}

#[test]
fn a_short_horizon_is_not_blamed_on_a_range_that_does_little_harm() {
    let fields = r#"horizon: "2s", path_loss: (shadowing: 6), scanners: [(window: "10ms", interval: "1s")],
        target: (adv_interval: "130ms", distance: "50m")"#;
    let said = said("run a.ron --no-predict", fields);
    assert!(
        said.contains("cause is the windows")
            && said.contains("Try a horizon")
            && !said.contains("weak"),
        "{said}"
    );
}
