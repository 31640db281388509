use ble_des::{AdvertisingEvent, Folder, Schedule, Schedules, Timing};
use sha2::{Digest, Sha256};

use super::*;
use crate::Desk;

const PERIODS: &str = r#"["100ms", "300ms"]"#;

fn shard(desk: &Desk, study: &Scenario, index: u32, count: u32) -> Results {
    let folder = Folder::prepare(desk.path("parts")).unwrap();
    runner().save_in(&folder).shard(index, count).run(study).unwrap()
}

fn shard_name(desk: &Desk, index: u32) -> String {
    let start = format!("shard-{index}-");
    desk.list("parts").into_iter().find(|name| name.starts_with(&start)).unwrap()
}

#[test]
fn a_protocols_shards_merge_without_its_code_to_the_figures_of_one_run() {
    for more in ["", r#"until: Horizon, horizon: "2s","#] {
        let desk = Desk::with("");
        let study = scenario(&beacons(PERIODS, more));
        for index in 1..=3 {
            assert_says(
                &shard(&desk, &study, index, 3).warnings().concat(),
                &["a protocol", "not saved"],
            );
        }
        let whole = points(&runner().run(&study).unwrap());
        assert!(whole[1]["energy"]["nodes"][0]["mean_ua"].is_f64());
        assert!(whole[1]["simulated"]["custom"]["strength"]["se"].is_f64());
        let merged = desk.run("merge parts --no-predict --format json --out out");
        assert_says(&merged.err, &["first 8 runs of each point, and only those were compared"]);
        assert_eq!(merged.json()["points"], whole);
        assert!(desk.list("out").contains(&"custom-2.svg".to_owned()));

        let merged = runner().merge(desk.path("parts")).unwrap();
        let refusal = merged.points().next().unwrap().latencies().unwrap_err();
        assert_says(&refusal.to_string(), &["without the code"]);
    }
}

#[test]
fn shards_of_different_code_are_refused_by_name() {
    let desk = Desk::with("");
    let text = beacons(PERIODS, "");
    // The change shows in no latency, but only in a figure of its own.
    let changed = Protocols::new().with("beacon", || Beacon(0.2)).parse(&text).unwrap();
    shard(&desk, &changed, 1, 3);
    shard(&desk, &scenario(&text), 2, 3);
    shard(&desk, &scenario(&text), 3, 3);
    let refusal = format!("{} ran other code than {}", shard_name(&desk, 1), shard_name(&desk, 2));
    desk.run("merge parts").refused(&[&refusal]);
    shard(&desk, &scenario(&text), 1, 3);
    desk.run("merge parts").ok();
}

/// Changes a shard's lines, and gives it the checksum to match.
fn resealed(shard: &str, change: impl Fn(usize, &mut Value)) -> String {
    let mut lines: Vec<_> = shard.lines().map(str::to_owned).collect();
    lines.pop();
    for (place, line) in lines.iter_mut().enumerate() {
        let mut value = serde_json::from_str(line).unwrap();
        change(place, &mut value);
        *line = value.to_string();
    }
    format!("{}\n{{\"sha256\":\"{:x}\"}}\n", lines.join("\n"), Sha256::digest(lines.concat()))
}

#[test]
fn a_damaged_tally_is_refused() {
    let desk = Desk::with("");
    let text = beacons(r#"["100ms"]"#, "").replace("runs: 200", "runs: 3");
    shard(&desk, &scenario(&text), 1, 1);
    let name = format!("parts/{}", shard_name(&desk, 1));
    let whole = desk.read(&name);
    desk.write(&name, resealed(&whole, |_, _| {}));
    desk.run("merge parts").ok();
    for (path, damage) in [
        ("/fingerprint", "null"),
        ("/tally/pooled", "null"),
        ("/tally/pooled/runs", "2"),
        ("/tally/pooled/hosts", "null"),
        ("/tally/pooled/hosts/runs", "0"),
        ("/tally/pooled/hosts/elapsed_ns", "1"),
        ("/tally/pooled/hosts/figures/reports/runs", "4"),
        ("/tally/pooled/hosts/figures/reports/sum", "[[2047, 1]]"),
        ("/tally/pooled/either_within", "[]"),
        ("/tally/pooled/both_within/0/hits", "1000"),
        ("/tally/pooled/found_by_group", "[]"),
    ] {
        let change = |place, line: &mut Value| {
            if place == 1 {
                *line.pointer_mut(path).unwrap() = serde_json::from_str(damage).unwrap();
            }
        };
        desk.write(&name, resealed(&whole, change));
        desk.run("merge parts").refused(&["is damaged"]);
    }
}

struct Doubled;

impl Schedule for Doubled {
    fn name(&self) -> &str {
        "doubled"
    }

    fn interval(&self, timing: Timing, event: &mut AdvertisingEvent) -> Duration {
        timing.adv_interval * 2 + event.random_delay()
    }

    fn longest_interval(&self, timing: Timing) -> Duration {
        timing.adv_interval * 2 + timing.max_delay
    }
}

#[test]
fn a_schedules_shards_merge_unless_they_have_no_fingerprint() {
    let desk = Desk::with("");
    let text = r#"(runs: 50, scanners: [(window: "30ms", interval: "60ms")],
        target: (mode: Custom("doubled"), adv_interval: "50ms"))"#;
    let study = Scenario::parse_with(text, &Schedules::new().with(Doubled)).unwrap();
    (1..=2).for_each(|index| drop(shard(&desk, &study, index, 2)));
    assert_eq!(
        desk.json("merge parts --no-predict")["points"],
        points(&runner().run(&study).unwrap())
    );

    let as_version_2 = |place, line: &mut Value| {
        line.as_object_mut().unwrap().retain(|key, _| key != "code" && key != "fingerprint");
        if place == 0 {
            line["shard"] = 2.into();
        }
    };
    for index in [2, 1] {
        let name = shard_name(&desk, index);
        let path = format!("parts/{name}");
        desk.write(&path, resealed(&desk.read(&path), as_version_2));
        desk.run("merge parts").refused(&[&format!("{name} is of a `Custom` schedule")]);
    }
}

#[test]
fn a_merge_never_runs_a_stand_in_for_the_figures_after_a_burst() {
    let desk = Desk::with("");
    let target = r#"target: (adv_interval: "200ms", burst: (adv_interval: "20ms", lasts: "1s")),"#;
    shard(&desk, &scenario(&beacons(r#"["100ms"]"#, target)), 1, 1);
    let merged = desk.json("merge parts");
    assert_says(&crate::warnings(&merged["points"][0]), &["after the burst has no figure here"]);
}

#[test]
fn only_shards_that_need_it_have_version_3() {
    let version = |fields: &str| {
        let desk = Desk::with("");
        shard(&desk, &scenario(&format!("(runs: 2, {fields})")), 1, 1);
        desk.read(&format!("parts/{}", shard_name(&desk, 1)))[..11].to_owned()
    };
    let plain = r#"scanners: [(preset: "windows")], target: (adv_interval: "100ms")"#;
    assert_eq!(version(plain), r#"{"shard":2,"#);
    assert_eq!(version(&format!("nodes: [(count: 2, {ROLES})]")), r#"{"shard":3,"#);
}

#[test]
fn steady_nodes_are_reused_until_a_field_changes_and_a_protocol_never_is() {
    let desk = Desk::with("");
    let folder = Folder::prepare(desk.path("out")).unwrap();
    let reused = |group: &str| {
        let text = format!(r#"(runs: 5, horizon: "1s", nodes: [(count: 2, {group})])"#);
        runner().save_in(&folder).run(&scenario(&text)).unwrap().reused_runs()
    };
    let scanning = |field: &str| ROLES.replace("window:", &format!("{field}, window:"));
    for group in [
        ROLES.to_owned(),
        format!("{ROLES}, yields: Window"),
        format!(r#"{ROLES}, guard: "1ms""#),
        format!("{ROLES}, clock_ppm: 50"),
        format!(r#"{ROLES}, radius: "5m""#),
        scanning("starts: AtZero"),
        scanning(r#"burst: (window: "20ms", interval: "20ms", lasts: "1s")"#),
        ROLES.replace(r#"adv_interval: "100ms""#, r#"mode: Cycle(["50ms", "150ms"])"#),
        ROLES.replace(r#"adv_interval: "100ms""#, r#"mode: Cycle(["60ms", "140ms"])"#),
    ] {
        assert_eq!([reused(&group), reused(&group)], [0, 5], "{group}");
    }
    assert_eq!(reused(&format!("{ROLES}, {RADIO}")), 5, "no run depends on the currents");
    let hosted = format!(r#"{ROLES}, protocol: Custom("steady")"#);
    assert_eq!([reused(&hosted), reused(&hosted)], [0, 0]);
}
