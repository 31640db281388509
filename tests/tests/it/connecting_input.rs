//! How `connect` is written, refused, and warned of.

use ble_des::{Overrides, Scenario};
use ble_des_tests::{point, scenario};
use ble_gap::params::{Address, Connect, ScanKind};
use ble_scenario::initiator_presets;

const WINDOWS: &str = r#"window: "30ms", interval: "60ms""#;
const TARGET: &str = r#"adv_interval: "100ms""#;

fn room(scanner: &str, target: &str) -> String {
    format!("until: Connected, scanners: [({scanner})], target: ({target})")
}

fn connect_of(scanner: &str) -> Connect {
    point(&room(scanner, TARGET)).setup.scanners[0].connect.unwrap()
}

#[track_caller]
pub fn assert_refused(fields: &str, said: &[&str]) {
    let error = Scenario::parse(&format!("({fields})")).unwrap_err().to_string();
    assert!(said.iter().all(|part| error.contains(part)), "{error}");
}

#[test]
fn connect_and_until_connected_are_each_told_to_add_the_other() {
    let with = r#"scanners: [(connect: "ios")]"#;
    assert_refused(&format!("{with}, target: ({TARGET})"), &["write `until: Connected`"]);
    assert_refused(&format!("until: All, {with}, target: ({TARGET})"), &["`until: Connected`"]);
    assert_refused(&room(WINDOWS, TARGET), &["needs a scanner with `connect`", "android-direct"]);
    let nodes =
        format!(r#"nodes: [(count: 2, advertiser: ({TARGET}), scanner: (connect: "ios"))]"#);
    assert_refused(&format!("until: Connected, {nodes}"), &["needs a `target`"]);
    let whole = room(r#"connect: "ios""#, TARGET);
    assert_refused(&format!("latency: EventToEvent, {whole}"), &["`EventToEvent` works only"]);
}

#[test]
fn wrong_fields_are_named() {
    for (scanner, said) in [
        (r#"connect: "android""#, "`android-direct`"),
        (r#"connect: "zefyr""#, "`zephyr`"),
        ("connect: true", "no preset"),
        ("connect: 5", "`connect` should stand here"),
        (r#"connect: (window: "30ms")"#, "`connect` needs `interval`"),
        (r#"connect: (window: "60ms", interval: "30ms")"#, "longer than its interval"),
        (r#"switch_gap: "10ms", connect: "nimble""#, "no time to listen"),
        (r#"connect: (preset: "ios", attempts: 0)"#, "cannot be zero"),
        (r#"connect: (preset: "ios", attempts: 2_000_000)"#, "past the limit"),
        (r#"connect: (preset: "ios", timeout: "0s")"#, "`None`"),
        (r#"connect: (preset: "ios", conn_interval: "100us")"#, "past the limit"),
        (r#"connect: (preset: "ios", conn_interval: "2min")"#, "past the limit"),
        (r#"connect: (preset: "ios", connection_interval: "30ms")"#, "`conn_interval`"),
        (r#"connect: (preset: "ios", retries: 2)"#, "`attempts`"),
        (r#"connect: (preset: "ios", supervision_timeout: "4s")"#, "not modelled"),
        (r#"connect: (preset: "ios", loss: 0.1)"#, "belongs to a scanner"),
        (r#"connect: "ios", timeout: "4s""#, "belongs to a scanner's `connect`"),
        (r#"conect: "ios""#, "`connect`"),
        (r#"preset: "android-direct""#, "android-direct"),
        (r#"window: "30ms", connect: "ios""#, "a scanner needs `interval`"),
    ] {
        assert_refused(&room(scanner, TARGET), &[said]);
    }
    let extended = format!("{TARGET}, extended: (primary: Le1M, secondary: Le2M)");
    assert_refused(&room(r#"connect: "ios""#, &extended), &["`extended` target"]);
    // Its three PDUs take 2.002 ms, but 2.634 ms if a request follows each.
    let hasty = r#"mode: Pda, adv_interval: "2.5ms""#;
    assert_refused(&room(r#"connect: "ios""#, hasty), &["an event of 2.634ms"]);
}

#[test]
fn what_changes_nothing_or_breaks_the_specification_gets_a_warning() {
    for (scanner, said) in [
        (r#"active: true, connect: "ios""#, "`active` has no effect"),
        (r#"connect: (preset: "ios", conn_interval: "6ms")"#, "the nearest is 7.5ms"),
        (r#"connect: (preset: "ios", window: "29ms")"#, "the nearest is 28.75ms"),
        (r#"connect: "esphome-wifi""#, "write its `pauses` on the scanner"),
        (
            r#"preset: "nimble", connect: (preset: "ios", scan: (window: "5ms", interval: "5ms"))"#,
            "`scan` has no effect",
        ),
    ] {
        let warnings = scenario(&format!("({})", room(scanner, TARGET))).warnings;
        assert!(matches!(&warnings[..], [only] if only.contains(said)), "{warnings:?}");
    }
}

#[test]
fn every_preset_is_within_the_specification_and_is_written_out_by_check() {
    for preset in initiator_presets() {
        let scanner = format!("connect: {:?}", preset.name.to_uppercase());
        for target in [TARGET, r#"preset: "directed-high-duty""#] {
            let read = scenario(&format!("({})", room(&scanner, target)));
            // The directed target wakes at zero, as does an initiator that knows its address.
            let connect = read.points[0].setup.scanners[0].connect.unwrap();
            let is_lucky = target != TARGET
                && connect.address == Address::Known
                && connect.window < connect.interval;
            assert_eq!(read.warnings.len(), usize::from(is_lucky), "{:?}", read.warnings);
            assert!(read.warnings.iter().all(|it| it.contains("the best case")));
            assert!(read.resolved.contains("connect_presets"));
            assert_eq!(scenario(&read.resolved).points[0].setup, read.points[0].setup);
        }
        assert_eq!(connect_of(&scanner), connect_of(&format!("connect: ({})", preset.fields)));
    }
    // A scanner's preset of the same name brings no initiator with it.
    let plain = scenario(&format!(r#"(scanners: [(preset: "nimble")], target: ({TARGET}))"#));
    assert!(!plain.resolved.contains("connect"));
}

#[test]
fn a_scanner_scans_first_if_it_or_its_preset_has_windows_for_that() {
    assert_eq!(connect_of(r#"connect: "ios""#).address, Address::Known);
    assert_eq!(connect_of(r#"connect: "linux-connect""#).address, Address::Known);
    assert_eq!(connect_of(r#"connect: (preset: "linux", scan: None)"#).address, Address::Known);
    assert_eq!(connect_of(r#"connect: "linux""#).address, Address::Sought);

    let app = point(&room(r#"preset: "android-13-balanced", connect: "linux""#, TARGET));
    let scanner = &app.setup.scanners[0];
    assert_eq!((scanner.interval.to_string(), scanner.kind), ("730ms".into(), ScanKind::Active));
    assert_eq!(scanner.connect.unwrap().address, Address::Sought);
}

#[test]
fn none_turns_a_presets_limits_and_the_targets_scan_response_off() {
    let patient = connect_of(r#"connect: (preset: "zephyr", timeout: None, attempts: None)"#);
    assert_eq!((patient.timeout, patient.attempts), (None, None));

    for (field, bytes) in
        [("", Some(0)), ("scan_response: 9", Some(9)), ("scan_response: None", None)]
    {
        let read =
            scenario(&format!("({})", room(r#"connect: "ios""#, &format!("{TARGET}, {field}"))));
        for read in [&read, &scenario(&read.resolved)] {
            assert_eq!(read.points[0].setup.target.scan_response.map(|it| it.bytes()), bytes);
        }
    }
}

#[test]
fn a_field_can_be_set_inside_a_connect_that_is_only_a_name() {
    let text = format!("({})", room(r#"connect: "zephyr""#, TARGET));
    let overrides = Overrides::default().set("scanners.0.connect.timeout", "[1s, 2s]");
    let resolved =
        Scenario::read("test.ron", text.as_bytes(), &overrides).unwrap().resolved().to_owned();
    let timeouts = scenario(&resolved)
        .points
        .into_iter()
        .map(|point| point.setup.scanners[0].connect.unwrap().timeout.unwrap().to_string());
    assert_eq!(timeouts.collect::<Vec<_>>(), ["1000ms", "2000ms"]);
}
