//! Wrong input exits with 2, and shows the line, the cause and the fix.

use crate::{BEACON, Desk};

#[test]
fn wrong_files() {
    let cases: &[(&str, &str, usize, &[&str])] = &[
        ("\"30ms\"", "160", 8, &["no unit", "\"160ms\"", "\"100ms\"", "controller units"]),
        ("\"30ms\"", "\"160\"", 8, &["no unit"]),
        ("\"30ms\"", "100ms", 8, &["needs quotes", "\"100ms\""]),
        ("\"30ms\"", "100 ms", 8, &["needs quotes"]),
        ("\"30ms\"", "\"1,000ms\"", 8, &["comma"]),
        ("\"30ms\"", "“30ms”", 8, &["curly", "straight"]),
        ("\"30ms\"", "\"30ms”", 8, &["curly"]),
        ("\"30ms\"", "'30ms'", 8, &["single quote"]),
        ("\"30ms\"", "\"30ms", 8, &["quote is missing"]),
        ("\"30ms\"", "\"-30ms\"", 8, &["negative"]),
        ("\"30ms\"", "\"1ms\"", 8, &["longer than its interval"]),
        ("\"30ms\"", "(from: \"50ms\", to: \"30ms\")", 8, &["backwards"]),
        ("\"30ms\"", "[]", 8, &["no interval"]),
        ("adv_interval: \"30ms\"", "interval: \"30ms\"", 8, &["adv_interval", "mean_interval"]),
        ("count: 5", "count: 5, mean_interval: \"1s\"", 8, &["both set the interval"]),
        ("count: 5", "count: -5", 8, &["negative"]),
        ("count: 5", "count: 5, channels: [37, 37]", 8, &["at most once"]),
        ("count: 5", "count: 5, payload: 32", 8, &["0 to 31"]),
        ("count: 5", "count: 5, battery: \"1mAh\"", 8, &["needs a `radio`"]),
        ("count: 5", "count: 5, delay_step: \"3ms\"", 8, &["no multiple"]),
        ("count: 5", "count: 5, radius: 3", 8, &["no unit of length", "\"2.5m\""]),
        ("count: 5", "count: 5, radius: 3m", 8, &["needs quotes"]),
        ("count: 5", "count: 5, radius: \"-3m\"", 8, &["negative"]),
        ("count: 5", "count: 5, radius: \"3m\", rssi: -70", 8, &["`radius` and `rssi`"]),
        ("count: 5", "count: 5, speed: \"3m/s\"", 8, &["needs a place to start from"]),
        ("count: 5", "count: 5, preset: \"i-beacons\"", 8, &["did you mean `ibeacon`"]),
        (
            "count: 5",
            "count: 5, radio: \"nrf52832\", battery: \"CR2031\"",
            8,
            &["no battery", "`CR2032`"],
        ),
        ("count: 5", "count: 5, messages: (events: 0)", 8, &["cannot be zero"]),
        (
            "adv_interval: \"30ms\"",
            "mode: Pda, adv_interval: (from: \"20ms\", to: \"45ms\"), messages: (lasts: \"60ms\", every: \"60ms\")",
            8,
            &["can last 62.002ms"],
        ),
        ("count: 5", "count: 5, messages: (every: \"1s\")", 8, &["`events` or `lasts`"]),
        (
            "count: 5",
            "count: 5, messages: (events: 4, every: \"120ms\")",
            8,
            &["can last 122.002ms"],
        ),
        (
            "count: 5",
            "count: 5, preset: \"apple-accessory\", messages: (events: 2)",
            8,
            &["`burst: None`"],
        ),
        (
            "airtime",
            "frames: 2, messages: (events: 2), airtime",
            7,
            &["`frames` cannot stand beside"],
        ),
        ("airtime", "speed: \"5km/h\", airtime", 7, &["needs a place"]),
        ("airtime", "distance: \"1m\", speed: \"5m\", airtime", 7, &["no unit of speed"]),
        ("airtime", "distance: \"1001km\", airtime", 7, &["limit on a distance"]),
        ("airtime", "speed: -50km/h, airtime", 7, &["write \"-50km/h\""]),
        ("airtime", "position: \"2m\", airtime", 7, &["two distances"]),
        ("linux-passive", "airtag", 6, &["an advertiser's preset"]),
        ("loss: 0.0", "loss: [0.1, 0.2]", 6, &["three for channels"]),
        ("loss: 0.0", "sensitivity: 95", 6, &["minus sign"]),
        ("loss: 0.0", "pauses: [(every: \"1s\", lasts: \"1s\")]", 6, &["no time to listen"]),
        ("loss: 0.0", "pauses: [(every: \"9us\", lasts: \"1us\")]", 6, &["limit", "100us"]),
        ("count: 5,", "count: 5", 8, &["comma is missing"]),
        ("airtime", "payload: 3, airtime", 7, &["both set"]),
        ("airtime", "airtme", 7, &["did you mean `airtime`"]),
        ("$interval", "$intervall", 7, &["did you mean `$interval`"]),
        ("\"$interval\"", "$interval", 7, &["needs quotes"]),
        ("linux-passive", "linux-pasive", 6, &["did you mean `linux-passive`"]),
        ("loss: 0.0", "loss: 0.0, loss: 0.1", 6, &["`loss` is given twice"]),
        ("loss: 0.0", "loss: NaN", 6, &["NaN", "finite"]),
        ("loss: 0.0", "loss: -0.1", 6, &["negative"]),
        ("loss: 0.0", "loss: 10", 6, &["0.1 for 10%"]),
        ("loss: 0.0", "window: \"61ms\"", 6, &["longer than its interval"]),
        ("0.0)]", "0.0]", 6, &["wrong bracket"]),
        ("\"interval\":", "\"mode\":", 5, &["`mode` is given twice"]),
        ("Rda", "Rba", 5, &["did you mean `Rda`"]),
        ("m: 5", "m: 0", 5, &["zero"]),
        ("\"152.5ms\"", "\"152.5\"", 5, &["no unit", "mode = Rda, interval = 152.5"]),
        ("\"152.5ms\"", "\"$interval\"", 7, &["stands for itself"]),
        ("[\"100ms\", \"152.5ms\"]", "(from: \"2s\", to: \"1s\", step: \"1s\")", 5, &["backwards"]),
        (
            "[\"100ms\", \"152.5ms\"]",
            "(from: \"1s\", to: \"2s\", step: \"0s\")",
            5,
            &["step must be above zero"],
        ),
        ("2_000", "0", 3, &["`runs` cannot be zero"]),
        ("2_000", "2,000", 3, &["no commas"]),
        ("runs: 2_000", "until: All, latency: EventToEvent", 3, &["only with `until: Target`"]),
        ("runs: 2_000", "version: 2, novelty: 1", 3, &["version 2"]),
        (BEACON, " // nothing\n", 1, &["empty", "ble-des init"]),
    ];
    for (from, to, line, words) in cases {
        let finished = Desk::with(BEACON.replace(from, to)).run("run a.ron");
        finished.refused(words);
        finished.refused(&[&format!("a.ron:{line}:"), "help: "]);
    }
}

#[test]
fn all_points_are_checked_before_any_is_run() {
    let desk = Desk::with(BEACON.replace("\"152.5ms\"", "\"1ms\"").replace("2_000", "1e12"));
    desk.run("run a.ron --out out").refused(&["interval = 1ms"]);
    assert!(!desk.path("out").exists());
}

#[test]
fn limits_are_named() {
    let many = |item: &str, count: usize| format!("[{}]", vec![item; count].join(","));
    let cases = [
        ("\"A beacon\"", format!("\"{}\"", "x".repeat(11 << 20)), "file size"),
        ("\"A beacon\"", format!("\"{}\"", "x".repeat(1_001)), "name"),
        ("[\"1s\"]", "[".repeat(100_000), "nesting"),
        ("[\"1s\"]", many("\"1s\"", 1_001), "deadlines"),
        ("[\"1s\"]", many("1", 500_000), "a file's values"),
        (
            "[\"1s\"]",
            format!("{}{}{}", "(".repeat(12), many("1", 100), ")".repeat(12)),
            "a file's values",
        ),
        ("count: 5", "count: 1_000_001".to_owned(), "devices"),
        ("count: 5", "count: 99999999999999999999999".to_owned(), "devices"),
        (
            "(count: 5,",
            "(count: 600_000, adv_interval: \"1s\"), (count: 600_000,".to_owned(),
            "devices",
        ),
        (
            "[\"100ms\", \"152.5ms\"]",
            "(from: \"1s\", to: \"1h\", step: \"1ns\")".to_owned(),
            "points",
        ),
        ("2_000", "1_000_000_000_001".to_owned(), "runs"),
        ("runs: 2_000", "horizon: \"10001h\"".to_owned(), "horizon"),
        ("\"30ms\"", "\"25h\"".to_owned(), "durations"),
        (
            "[(preset: \"linux-passive\", loss: 0.0)]",
            many("(preset: \"windows\")", 10_001),
            "scanners",
        ),
    ];
    for (from, to, what) in cases {
        Desk::with(BEACON.replace(from, &to)).run("run a.ron").refused(&["limit", what]);
    }
    let wide = BEACON
        .replace("\"30ms\"", &many("\"1s\"", 1_000))
        .replace("[\"100ms\", \"152.5ms\"]", "(from: \"1s\", to: \"40s\", step: \"1ms\")");
    Desk::with(wide).run("run a.ron").refused(&["limit", "values"]);
}

#[test]
fn wrong_flags() {
    let desk = Desk::with(BEACON);
    let cases: &[(&str, &[&str])] = &[
        ("run missing.ron", &["cannot read missing.ron"]),
        ("run a.ron --runs 0", &["at least one run"]),
        ("run a.ron --runs -5", &["whole number"]),
        ("run a.ron --runs 1e13", &["limit"]),
        ("run a.ron --threads 0", &["threads"]),
        ("run a.ron --threads 99999", &["limit"]),
        ("run a.ron --set intervl=1s", &["did you mean `interval`"]),
        ("run a.ron --set interval=160", &["--set", "no unit"]),
        ("run a.ron --set interval=1,000ms", &["comma"]),
        ("run a.ron --set interval", &["VAR=VALUE"]),
        ("run a.ron --set mode=Rda --set mode=Pda", &["set twice"]),
        ("run a.ron --precision 1", &["1%"]),
        ("run a.ron --shard 1/2", &["--out"]),
        ("run a.ron --shard 0/2 --out out", &["from 1"]),
        ("run a.ron --shard 3/2 --out out", &["no shard 3"]),
        ("run a.ron --shard 1/2 --precision 1% --out out", &["cannot be used with"]),
        ("run a.ron --runs 1e12 --out a.ron/out", &["cannot write a.ron/out"]),
        ("trace a.ron --out t.txt", &[".pcapng"]),
        ("trace a.ron --out t.svg", &["4 points", "--set mode=Rda --set interval=100ms"]),
        (
            "trace a.ron --set mode=Rda --set interval=1s --out nowhere/t.svg",
            &["cannot write nowhere/t.svg"],
        ),
        ("compare a.ron a.ron", &["line 1", "header"]),
        ("tune a.ron --var intervall --within 1s --share 0.9", &["did you mean `interval`"]),
        ("tune a.ron --var mode --within 1s --share 0.9", &["a number, a duration"]),
        ("tune a.ron --var interval --within 3 --share 0.9", &["no unit"]),
        ("tune a.ron --var interval --within 3s --share 95", &["95%"]),
        ("merge .", &["no shard"]),
        ("init a.ron", &["already exists"]),
    ];
    for (line, words) in cases {
        desk.run(line).refused(words);
    }
    assert_eq!((desk.list("."), desk.read("a.ron")), (vec!["a.ron".to_owned()], BEACON.to_owned()));
}

#[test]
fn a_result_that_cannot_be_written_is_found_before_the_runs() {
    let desk = Desk::with(BEACON);
    std::fs::create_dir_all(desk.path("out/report.html")).unwrap();
    desk.run("run a.ron --runs 1e12 --out out").refused(&["cannot write out/report.html"]);
}

#[test]
fn the_fast_engine_refuses_what_it_does_not_cover() {
    let desk = Desk::with(
        r#"(until: All, scanners: [(preset: "esphome")], target: (adv_interval: "1h", airtime: "1min"),
        crowd: [(count: 100000, adv_interval: "20ms")])"#,
    );
    desk.run("run a.ron --engine fast").refused(&["an event that spans millions of others"]);
}
