//! Ordinary files give the clean file's result.

use crate::{BEACON, Desk};

const RUN: &str = "run a.ron --no-predict --runs 300";

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn files_as_people_save_and_type_them() {
    let desk = Desk::with(BEACON);
    let (clean, resolved) = (desk.json(RUN), desk.run("check a.ron").out);
    let accented = format!("// Größe\n{}", BEACON.replace("376us", "376µs"));
    let mut variants = vec![
        format!("\u{feff}{accented}").into_bytes(),
        utf16(&format!("\u{feff}{accented}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{accented}"), u16::to_be_bytes),
        utf16(&accented, u16::to_le_bytes),
        accented.replace("152.5ms", "152.5\u{a0}ms").chars().map(|c| c as u8).collect(),
        accented.replace('\n', "\r\n").into_bytes(),
        accented.replace('\n', "\r").into_bytes(),
        format!("#![enable(implicit_some)]\n{BEACON}// no line end").into_bytes(),
    ];
    let respellings = [
        ("    ", "\t"),
        ("    ", "\u{a0}"),
        (",\n", ", /* “a /* nested */ comment” */ // it's (\n"),
        ("Scenario(", "("),
        ("152.5ms", "152.5 ms"),
        ("152.5ms", "0.1525s"),
        ("152.5ms", "0.1525 sec"),
        ("30ms", "30MS"),
        ("376us", "376μs"),
        ("airtime: \"376us\"", "airtime: Some(\"376us\"), burst: None"),
        ("Rda", "RDA"),
        ("Rda", "rda"),
        ("Rda", "\"rda\""),
        ("Dra(m: 5)", "DRA( m:5, )"),
        ("Dra(m: 5)", "dra(5)"),
        ("Dra(m: 5)", "\"Dra(m: 5)\""),
        ("linux-passive", "LINUX-PASSIVE"),
        ("loss: 0.0", "loss: 0"),
        ("count: 5", "count: 5.0"),
    ];
    variants.extend(respellings.map(|(from, to)| BEACON.replace(from, to).into_bytes()));
    for variant in variants {
        desk.write("a.ron", &variant);
        assert_eq!(
            desk.json(RUN)["points"],
            clean["points"],
            "{}",
            String::from_utf8_lossy(&variant)
        );
        assert_eq!(desk.run("check a.ron").out.replace("\"Dra(m: 5)\"", "Dra(m: 5)"), resolved);
    }
}

#[test]
fn odd_paths_and_standard_input() {
    let desk = Desk::with(BEACON);
    let clean = desk.json(RUN);
    desk.write("mon étude.ron", BEACON);
    assert_eq!(
        desk.json("run mon~étude.ron --no-predict --runs 300 --out résultats~1")["points"],
        clean["points"]
    );
    assert!(desk.path("résultats 1/report.html").is_file());
    let piped =
        desk.pipe(&utf16(BEACON, u16::to_le_bytes), "run - --no-predict --runs 300 --format json");
    assert_eq!(piped.json()["points"], clean["points"]);
}

#[test]
fn flags_take_the_same_spellings() {
    let desk = Desk::with(BEACON);
    let clean = desk.json(RUN);
    for flags in [
        "--set interval=152.5ms --set mode=Dra(m:~5)",
        "--set interval=0.1525~SEC --set mode=dra(m:5) --engine FAST",
        "--set interval=\"152500µs\" --set $mode=[DRA(m:5)] --seed 1",
        "--set interval=[152.5ms] --set mode=Dra(5)",
    ] {
        let set = desk.json(&format!("run a.ron --no-predict --runs 3e2 {flags}"));
        assert_eq!(set["points"].as_array().unwrap()[..], [clean["points"][3].clone()], "{flags}");
    }
}

#[test]
fn sweeps_follow_the_file_with_the_last_variable_fastest() {
    let desk = Desk::with(
        r#"(runs: 1, sweep: {"loss": (from: 0, to: 0.3, step: 0.1), "on": [[37], [37, 38]], "m": (from: 2, to: 3), "mode": [Dra(m: "$m")]},
        scanners: [(preset: "windows", loss: "$loss")], target: (adv_interval: "1s", channels: "$on", mode: "$mode"))"#,
    );
    let vars = |flags: &str| {
        desk.json(&format!("run a.ron --no-predict{flags}"))["points"]
            .as_array()
            .unwrap()
            .iter()
            .map(|point| point["vars"].to_string())
            .collect::<Vec<_>>()
    };
    let all = vars("");
    assert_eq!(all.len(), 16);
    assert_eq!(all[1], r#"{"loss":0,"on":"[37]","m":3,"mode":"Dra(m: 3)"}"#);
    assert_eq!(all[14], r#"{"loss":0.3,"on":"[37, 38]","m":2,"mode":"Dra(m: 2)"}"#);
    assert_eq!(vars(" --set on=[37,38] --set loss=0.3 --set m=2"), [all[14].clone()]);
}

#[test]
fn doubtful_values_warn_once_and_run() {
    let desk = Desk::with(
        BEACON.replace("\"100ms\", \"152.5ms\"]", "\"15ms\", \"10ms\"], \"spare\": [1]"),
    );
    let finished = desk.run(RUN).ok();
    assert_eq!(
        finished.err.matches("outside the Bluetooth specification").count(),
        1,
        "{}",
        finished.err
    );
    assert!(finished.err.contains("line 7") && finished.err.contains("`spare` is unused"));
}
