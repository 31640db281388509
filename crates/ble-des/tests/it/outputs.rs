//! Tables, CSV, plots and the report.

use crate::{BEACON, Desk};

pub fn texts(svg: &str) -> Vec<String> {
    let picture = roxmltree::Document::parse(svg).unwrap();
    assert!(picture.descendants().all(|node| !node.has_tag_name("script")));
    picture
        .descendants()
        .filter(|node| node.is_text())
        .map(|node| node.text().unwrap().trim().to_owned())
        .collect()
}

pub fn records(text: &str) -> Vec<csv::StringRecord> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(text.as_bytes())
        .records()
        .map(Result::unwrap)
        .collect()
}

#[test]
fn csv_is_the_json_with_a_row_a_point() {
    let desk = Desk::with(BEACON);
    let (json, rows) = (desk.json("run a.ron"), records(&desk.run("run a.ron --format csv").out));
    assert_eq!(rows.len(), 5);
    assert_eq!(
        rows[0].iter().take(3).collect::<Vec<_>>(),
        ["mode", "interval", "simulated.engine"]
    );
    assert_eq!((&rows[4][0], &rows[4][1]), ("Dra(m: 5)", "152.5ms"));
    for column in ["simulated.mean_s", "simulated.within.0.share", "predicted.p99_s"] {
        let place = rows[0].iter().position(|name| name == column).unwrap();
        assert_eq!(
            rows[4][place],
            json.pointer(&format!("/points/3/{}", column.replace('.', "/"))).unwrap().to_string()
        );
    }
}

#[test]
fn tables_fit_100_columns_and_have_no_colour_in_a_pipe() {
    let long = "n".repeat(150);
    let desk = Desk::with(format!(
        r#"(name: "{long}", runs: 20, until: Horizon, horizon: "2s", deadlines: ["1ms", "10ms", "100ms", "1s"],
        sweep: {{"{long}": [0, 3], "scanner": [(preset: "windows", radio: "nrf52840", loss: 0.25), (preset: "esphome-ethernet-proxy")]}},
        scanners: ["$scanner"], target: (adv_interval: "50ms", radio: "nrf52832", battery: "1Ah"), crowd: [(count: "${long}", adv_interval: "1s")])"#
    ));
    for line in [
        "run a.ron",
        "predict a.ron",
        &format!("tune a.ron --var {long} --within 1s --share 0.5"),
        "presets",
    ] {
        let finished = desk.run(line).ok();
        assert!(
            finished
                .out
                .lines()
                .chain(finished.err.lines())
                .all(|line| line.chars().count() <= 100 && !line.contains('\u{1b}')),
            "{}",
            finished.out
        );
    }
}

#[test]
fn users_text_stays_text() {
    let hostile = "=<script>alert(\"x\")</script>&'";
    let quoted = format!("{hostile:?}");
    let desk = Desk::with(
        BEACON
            .replace("\"A beacon\"", &quoted)
            .replace("sweep: {", &format!("sweep: {{{quoted}: [{quoted}, \"@b\\u{{1b}}[2J\"], ")),
    );
    let finished = desk.run("run a.ron --no-predict --runs 50 --out out").ok();
    assert!(!finished.out.contains('\u{1b}'));
    let page = desk.read("out/report.html");
    assert!(!page.contains("<script") && page.contains("<h1>=&lt;script&gt;alert(&quot;x&quot;)"));
    for plot in ["latency", "distribution", "deadline"] {
        assert!(
            texts(&desk.read(&format!("out/{plot}.svg")))
                .iter()
                .any(|text| text.ends_with(hostile)),
            "{plot}"
        );
    }
    let rows = records(&desk.read("out/results.csv"));
    assert_eq!([&rows[0][0], &rows[1][0]], [&format!("'{hostile}"); 2]);
    assert!(rows.iter().flatten().all(|cell| !cell.starts_with(['=', '@', '+', '-'])));
}

#[test]
fn two_numeric_variables_give_a_heat_map_and_spikes_a_log_axis() {
    let desk = Desk::with(
        r#"(runs: 100, horizon: "10h", sweep: {"window": ["5ms", "10ms"], "interval": (from: "80ms", to: "120ms", step: "10ms")},
        scanners: [(interval: "100ms", window: "$window")], target: (mean_interval: "$interval", max_delay: "2ms"))"#,
    );
    desk.run("run a.ron --no-predict --out out").ok();
    assert!(
        texts(&desk.read("out/latency.svg")).contains(&"mean latency (s), log scale".to_owned())
    );
    let map = texts(&desk.read("out/heatmap.svg"));
    assert!(
        map.contains(&"scan window (ms)".to_owned())
            && map.contains(&"mean advertising interval (ms)".to_owned())
    );

    // A later study removes the plot that it lacks, and nothing of the user's.
    desk.write("out/battery.svg", "<svg>mine</svg>");
    desk.run("run a.ron --no-predict --set window=5ms --out out").ok();
    assert!(!desk.path("out/heatmap.svg").exists() && desk.path("out/battery.svg").exists());
}

#[test]
fn a_study_with_no_discovery_still_has_a_report() {
    let desk = Desk::with(BEACON.replace("loss: 0.0", "loss: 1"));
    let finished = desk.run("run a.ron --strict --out out").ok();
    assert!(
        finished.err.contains("never be heard")
            && texts(&desk.read("out/undiscovered.svg")).contains(&"100".to_owned())
    );
}
