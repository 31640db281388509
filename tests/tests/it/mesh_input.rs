//! How `mesh` is written, refused, and warned of.

use ble_des::{Duration, Overrides, Scenario, mesh_presets};
use ble_des_tests::meshes::any_mesh;
use ble_des_tests::{point, scenario};
use ble_gap::mesh::MeshSettings;
use ble_gap::params::{Mesh, Until};

use crate::connecting_input::assert_refused;

const ROLES: &str =
    r#"advertiser: (adv_interval: "20ms"), scanner: (window: "30ms", interval: "30ms")"#;

fn room(fields: &str) -> String {
    format!("nodes: [(count: 4, {fields})]")
}

fn settings(fields: &str) -> MeshSettings {
    point(&room(fields)).setup.nodes[0].mesh().unwrap().settings
}

fn warnings(fields: &str) -> String {
    scenario(&format!("({fields})")).warnings.join(" ")
}

#[test]
fn a_preset_on_a_grid_is_all_that_must_be_written() {
    assert_eq!(mesh_presets().len(), 4);
    for preset in mesh_presets() {
        let fields =
            format!(r#"nodes: [(area: ("9m", "9m"), grid: (3, 3), mesh: "{}")]"#, preset.name);
        let setup = point(&fields).setup;
        assert_eq!((setup.until, setup.recipients().count()), (Until::Delivered, 8));
        assert_eq!(warnings(&fields), "");
    }
    assert_eq!(settings(&format!("{ROLES}, mesh: ()")), Mesh::USUAL);
}

#[test]
fn what_is_written_takes_the_place_of_a_presets_value_and_leaves_the_rest() {
    let fields = r#"scanner: (loss: 0.1), advertiser: (adv_interval: "30ms"), mesh: (preset: "Zephyr", events: 5)"#;
    let setup = point(&room(fields)).setup;
    assert_eq!(setup.scanners[0].listening(), Duration::from_micros(29_959));
    assert_eq!(setup.crowd[0].advertiser.gap, Duration::from_micros(48));
    assert_eq!(setup.crowd[0].advertiser.adv_interval(), Duration::from_millis(30));
    assert_eq!(setup.nodes[0].guard, Duration::from_micros(460));
    let seen = settings(fields);
    assert_eq!((seen.relay_events, seen.longest_delay), (5, Duration::from_micros(2_385)));

    let other = point(&room(r#"scanner: (preset: "esphome"), guard: "1ms", mesh: "zephyr""#)).setup;
    assert_eq!(other.scanners[0].switch_gap, Duration::ZERO);
    assert_eq!(other.nodes[0].guard, Duration::from_millis(1));
}

#[test]
fn a_resolved_mesh_reads_back_to_the_same_points() {
    let swept = r#"sweep: {"stack": ["zephyr", "nimble"]}, nodes: [(count: 2, scanner: (loss: 0.1), mesh: "$stack")]"#;
    let own = r#"mesh_presets: {"mine": (ttl: 3, every: "1s", guard: "1ms")},"#;
    let own =
        format!(r#"{own} {}"#, room(&format!(r#"{ROLES}, mesh: (preset: "mine", every: None)"#)));
    let written = [swept.to_owned(), own, room(&format!(r#"{ROLES}, mesh: (every: "9s")"#))];
    let random = (0..200).map(any_mesh).filter(|fields| !fields.contains("Custom"));
    for fields in written.into_iter().chain(random) {
        let first = scenario(&format!("({fields})"));
        let second = scenario(&first.resolved);
        let setups = |it: &ble_scenario::Scenario| -> Vec<_> {
            it.points.iter().map(|point| point.setup.clone()).collect()
        };
        assert_eq!(setups(&second), setups(&first), "{fields}");
    }
}

#[test]
fn a_field_can_be_set_through_a_presets_name() {
    let set = |path: &str, value: &str| {
        let overrides = Overrides::new().set(path, value);
        let text = format!("({})", room(r#"mesh: "zephyr""#));
        Scenario::read("a.ron", text.as_bytes(), &overrides).unwrap().resolved().to_owned()
    };
    assert!(set("nodes.0.mesh.ttl", "3").contains(r#"mesh: (preset: "zephyr", ttl: 3)"#));
    let range = r#"(from: "1ms", to: "9ms")"#;
    assert!(set("nodes.0.mesh.delay", range).contains(&format!("delay: {range}")));
    assert!(set("nodes.0.scanner.loss", "0.2").contains("scanner: (loss: 0.2)"));
}

#[test]
fn what_cannot_be_a_mesh_is_refused_by_name() {
    let cases: [(&str, &[&str]); 17] = [
        (r#"mesh: "zefyr""#, &["no preset", "zephyr"]),
        ("mesh: (ttl: 5)", &["both an `advertiser` and a `scanner`", "preset"]),
        (r#"mesh: (preset: "nimble", ttl: 128)"#, &["limit on `ttl`, 127"]),
        (r#"mesh: (preset: "nimble", queue: 10001)"#, &["limit on `queue`"]),
        (r#"mesh: (preset: "nimble", cache: -1)"#, &["`cache` cannot be negative"]),
        (r#"mesh: (preset: "nimble", relay_events: 1001)"#, &["limit on `relay_events`"]),
        (r#"mesh: (preset: "nimble", events: 0)"#, &["node-0 is to send the message"]),
        (r#"mesh: (preset: "nimble", every: "10us")"#, &["`every`, at least 1ms"]),
        (r#"mesh: (preset: "nimble", relays: 5)"#, &["only 4 nodes"]),
        (r#"mesh: (preset: "nimble", delay: (from: "2ms", to: "1ms"))"#, &["backwards"]),
        (r#"mesh: (preset: "nimble", segments: 2)"#, &["unsegmented"]),
        (r#"mesh: "nimble", ttl: 5"#, &["belongs to the `mesh`"]),
        (r#"mesh: "nimble", advertiser: (payload: 6)"#, &["does not fit in 6 bytes"]),
        (r#"mesh: "nimble", advertiser: (messages: (events: 2))"#, &["beside a `mesh`"]),
        (
            r#"mesh: "nimble", advertiser: (extended: (primary: Le1M, secondary: Le1M))"#,
            &["legacy"],
        ),
        (r#"mesh: "nimble", scanner: (connect: "ios")"#, &["never connects"]),
        (r#"mesh: "nimble", warm_up: "2h""#, &["limit on `warm_up`"]),
    ];
    cases.into_iter().for_each(|(fields, said)| assert_refused(&room(fields), said));
    assert_refused(r#"nodes: [(mesh: "nimble")]"#, &["no other node"]);
    assert_refused(&format!("until: Delivered, {}", room(ROLES)), &["with a `mesh`"]);
    assert_refused(
        &format!("latency: EventToEvent, {}", room(r#"mesh: "nimble""#)),
        &["`EventToEvent`"],
    );
}

#[test]
fn a_mesh_that_cannot_do_as_it_seems_to_is_warned_of() {
    let backlog = room(r#"mesh: (preset: "zephyr", every: "70ms")"#);
    assert!(warnings(&backlog).contains("queues grow without end"));
    assert_eq!(warnings(&backlog.replace("70ms", "80ms")), "");
    let silent = format!("until: AllPairs, {}", room(r#"mesh: "zephyr""#));
    assert!(warnings(&silent).contains("`mesh` has no effect but to silence"));
}

#[test]
fn the_old_device_presets_are_said_to_have_no_relays_among_several_scanners() {
    let old = |count: u32, preset: &str| {
        warnings(&format!(
            r#"scanners: [(count: {count}, preset: "mesh-node")], target: (preset: "{preset}")"#
        ))
    };
    for preset in ["mesh", "Mesh-NimBLE", "mesh-zephyr-legacy"] {
        assert!(old(30, preset).contains("has no relays"), "{preset}");
        assert_eq!(old(1, preset), "");
    }
    assert_eq!(old(30, "ibeacon"), "");
}
