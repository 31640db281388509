//! Extended advertising, through every command.

use serde_json::json;

use crate::{Desk, unwrapped};

const DRONES: &str = r#"Scenario(
    runs: 60, until: Horizon, horizon: "10s",
    sweep: {"phy": [le1m, "Coded"]},
    scanners: [(window: "100ms", interval: "100ms", phy: Both), (preset: "zephyr-fast", phy: "$phy")],
    target: (adv_interval: "500ms", extended: (primary: "$phy", secondary: "$phy")),
    crowd: [(count: 5, preset: "remote-id-long-range", extended: (aux_every: "300ms")), (count: 2, preset: "remote-id-long-range", payload: 9, extended: None)],
)"#;

#[test]
fn check_fills_the_defaults_in_and_resolves_to_the_same_study() {
    let desk = Desk::with(DRONES);
    let checked = desk.run("check a.ron").ok();
    for line in [
        "aux_slots: 8",
        r#"aux_guard: "150us""#,
        r#"aux_delay: "300us""#,
        "payload: 31",
        "aux_slots: 1",
    ] {
        assert!(checked.out.contains(line), "{line} in {}", checked.out);
    }
    assert_eq!(checked.err, "");
    desk.write("b.ron", checked.out);
    let points = &desk.json("run a.ron")["points"];
    assert_eq!(&desk.json("run b.ron")["points"], points);
    assert_eq!(points[0]["vars"], json!({"phy": "Le1M"}));
}

#[test]
fn shards_and_saved_runs_keep_every_field_apart() {
    let desk = Desk::with(DRONES);
    let whole = desk.json("run a.ron --out out");
    for shard in 1..=2 {
        desk.run(&format!("run a.ron --shard {shard}/2 --out shards")).ok();
    }
    assert_eq!(desk.json("merge shards")["points"], whole["points"]);
    assert_eq!(desk.json("run a.ron --out out")["meta"]["reused_runs"], 120);
    let changes = [
        "scanners.0.phy=Coded",
        "scanners.0.aux_slots=1",
        "scanners.0.aux_guard=1ms",
        "target.payload=32",
        "target.extended.secondary=Le2M",
        "target.extended.aux_delay=1ms",
        "target.extended.aux_every=1s",
    ];
    for change in changes {
        assert_eq!(
            desk.json(&format!("run a.ron --out out --set {change}"))["meta"]["reused_runs"],
            0,
            "{change}"
        );
    }
}

#[test]
fn tune_finds_the_range_of_each_phy() {
    // Free space loses 40 dB in the first metre, and 20 more for each tenfold distance.
    for (phy, secondary, metres) in [
        ("Le1M", "Le2M", 440),
        ("Le1M", "Le1M", 560),
        ("Coded", "CodedS2", 790),
        ("Coded", "Coded", 1_410),
    ] {
        let desk = Desk::with(format!(
            r#"(runs: 100, sweep: {{"d": (from: "10m", to: "1500m", step: "10m")}}, scanners: [(preset: "linux-connect", phy: {phy})],
            target: (adv_interval: "100ms", distance: "$d", extended: (primary: {phy}, secondary: {secondary})))"#
        ));
        assert_eq!(
            desk.json("tune a.ron --var d --within 1s --share 0.9")["best"],
            format!("{metres}m")
        );
    }
}

#[test]
fn illegal_combinations_say_what_to_write() {
    let extended = |fields: &str| format!("extended: (primary: Le1M, secondary: Le1M, {fields})");
    let cases: &[(&str, String, &[&str])] = &[
        ("", "payload: 32".into(), &["legacy PDU", "extended: (primary: Le1M, secondary: Le2M)"]),
        (
            "",
            "extended: (primary: Le2M, secondary: Le2M)".into(),
            &["primary channels", "write Le1M or Coded"],
        ),
        ("", "extended: (primary: CodedS2, secondary: Coded)".into(), &["S=8", "`secondary`"]),
        (
            "",
            "extended: (primary: Le1M, secondary: Both)".into(),
            &["Le1M, Le2M, CodedS2 or Coded"],
        ),
        ("", "extended: (primary: Coded)".into(), &["needs `secondary`"]),
        ("", "extended: true".into(), &["name its PHYs"]),
        ("", "phy: Coded".into(), &["extended: (primary: Coded, secondary: Coded)"]),
        ("", r#"aux_delay: "1ms""#.into(), &["belongs to a device's `extended`"]),
        ("", "periodic: true".into(), &["periodic advertising trains and PAwR are not modelled"]),
        ("", format!("payload: 1651, {}", extended("")), &["0 to 1650"]),
        ("", format!(r#"airtime: "1ms", {}"#, extended("")), &["write `payload`"]),
        (
            "",
            format!("scan_response: 4, {}", extended("")),
            &["not modelled", "`scan_response: None`"],
        ),
        (
            "",
            format!("payload: 1650, {}", extended(r#"aux_every: "15ms""#)),
            &["a chain lasts 15.976ms", "lengthen `aux_every`"],
        ),
        (
            "",
            "payload: 1650, extended: (primary: Coded, secondary: Coded)".into(),
            &["longer than its interval", "faster `secondary`"],
        ),
        ("", extended(r#"aux_every: "101s""#), &["limit", "1000 intervals"]),
        ("", extended(r#"aux_every: "0s""#), &["cannot be zero"]),
        ("phy: Le2M", String::new(), &["Le1M, Coded or Both"]),
        ("aux_slots: 256", String::new(), &["limit on `aux_slots`, 255"]),
    ];
    for (scanner, target, words) in cases {
        let text = format!(
            r#"(scanners: [(preset: "windows", {scanner})], target: (adv_interval: "100ms", {target}))"#
        );
        Desk::with(text).run("check a.ron").refused(words);
    }
}

#[test]
fn what_is_outside_the_specification_or_has_no_effect_is_warned_of() {
    let cases = [
        (
            "",
            r#"extended: (primary: Le1M, secondary: Le2M, aux_delay: "100us")"#,
            "no less than 300us",
        ),
        ("", r#"extended: (primary: Le1M, secondary: Le2M, aux_every: "3s")"#, "up to 2.457s"),
        ("aux_slots: 2", "", "`aux_slots` has no effect unless a device is `extended`"),
        (r#"aux_guard: "1ms""#, "", "`aux_guard` has no effect"),
        ("phy: Coded", "", "this scanner can never hear the target"),
    ];
    for (scanner, target, words) in cases {
        let text = format!(
            r#"(scanners: [(preset: "windows", {scanner})], target: (adv_interval: "1s", {target}))"#
        );
        let said = unwrapped(&Desk::with(text).run("check a.ron").ok().err);
        assert!(said.contains(words) && said.matches("warning").count() == 1, "{said}");
    }
    let far = Desk::with(DRONES)
        .run("trace a.ron --set phy=Coded --set target.extended.aux_every=9s --out a.pcapng");
    assert!(unwrapped(&far.ok().err).contains("an offset of zero"));
}
