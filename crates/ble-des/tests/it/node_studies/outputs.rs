use ble_des::{Format, Titles};

use super::*;
use crate::{Desk, answer};

/// All that a reader sees, less the scenario's own text.
fn shown(results: &Results) -> String {
    let plots = results.plots(Titles::Shown).into_iter().map(|plot| plot.svg);
    let each = [results.to_string(), answer(&results.to_html()), warnings(results)];
    each.into_iter().chain(plots).collect()
}

#[test]
fn nothing_speaks_of_a_target_where_there_is_none() {
    for until in ["AllPairs", "Horizon", "All"] {
        for counts in ["[4]", "[3, 4]"] {
            let results = run(&format!(
                r#"(runs: 50, until: {until}, horizon: "400ms", deadlines: ["200ms"], sweep: {{"n": {counts}}},
                nodes: [(count: "$n", {ROLES}, {RADIO}), ({ROLES}, yields: Window)])"#
            ));
            let shown = shown(&results);
            for word in ["target", "neighbour", "crowd", "slower event engine"] {
                assert!(!shown.contains(word), "{word} with {until}:\n{shown}");
            }
            assert_eq!(shown.contains("pairs"), until != "All", "{shown}");
        }
    }
}

#[test]
fn the_answer_gives_the_pairs_found_each_way() {
    let results =
        run(&format!(r#"(runs: 100, deadlines: ["200ms"], nodes: [(count: 4, {ROLES})])"#));
    let found = &points(&results)[0]["simulated"]["found"][0];
    let [either, share, both] = ["either", "share", "both"].map(|key| found[key].as_f64().unwrap());
    assert!(either > share && share > both);
    assert_says(
        &answer(&results.to_html()),
        &["of the 12 ordered pairs are found within 200 ms", "both ways"],
    );
    let rows = [("pairs found", share), ("found either way", either), ("found both ways", both)];
    for (name, share) in rows {
        let table = crate::unwrapped(&results.to_string());
        let cell = table.split_once(&format!("{name}: within 200 ms ")).unwrap().1;
        let percent: f64 = cell.split_once('%').unwrap().0.parse().unwrap();
        assert!((percent - 100.0 * share).abs() < 0.011, "{name} in {table}");
    }
    assert!(results.to_csv().contains("simulated.found.0.both_se"));
}

#[test]
fn an_inventory_names_its_groups_of_nodes_and_counts_no_target() {
    let results = run(&format!(
        r#"(runs: 20, until: All, deadlines: ["1s"], crowd: [(count: 2, adv_interval: "50ms")],
        nodes: [(scanner: (window: "30ms", interval: "60ms")), (count: 3, {ROLES})])"#
    ));
    assert_says(&results.to_string(), &["crowd 0, 2 devices", "group 1, 3 nodes"]);
    assert_says(&answer(&results.to_html()), &["of the 5 devices"]);
}

#[test]
fn a_thousand_nodes_fit_on_a_screen() {
    for rest in ["", r#"until: Horizon, target: (adv_interval: "20ms"),"#] {
        let results = run(&format!(
            r#"(runs: 1, horizon: "50ms", deadlines: ["20ms"], {rest} nodes: [(count: 1000, {RADIO},
            advertiser: (adv_interval: "2s"), scanner: (window: "30ms", interval: "60ms"))])"#
        ));
        let table = results.render(Format::Table(ble_des::Colour::Plain));
        assert!(table.lines().count() < 50 && warnings(&results).len() < 1_000, "{table}");
        assert!(results.to_csv().matches("energy.").count() < 10);
    }
}

#[test]
fn nodes_beside_a_target_are_named_as_nodes() {
    let desk = Desk::with(format!(
        r#"(runs: 20, until: Horizon, horizon: "2s", target: (adv_interval: "50ms"),
        scanners: [(window: "30ms", interval: "60ms")], nodes: [(count: 2, {ROLES})])"#
    ));
    let printed = desk.run("run a.ron --no-predict").ok();
    assert_says(&printed.out, &["events heard: scanner 0", "events heard: node 1"]);
    assert!(!printed.err.contains("slower"), "{}", printed.err);
}

#[test]
fn a_protocols_figures_are_shown_and_their_names_stay_text() {
    let results = run(&format!(
        r#"(runs: 10, sweep: {{"gap": [-1.5, 2, 7]}},
        nodes: [(count: 2, {ROLES}, protocol: Custom("awkward"), parameters: {{"amount": "$gap"}})])"#
    ));
    let table = results.to_string();
    assert_says(&table, &["own figures", "-1.5 -3 ± 0 -3 ± 0 -3 ± 0"]);
    assert!(!table.contains('\u{1b}') && !table.contains("ble-des trace"));
    assert!(!results.to_html().contains("<script"));

    let plots = results.plots(Titles::Shown);
    let own: Vec<_> = plots.iter().filter(|plot| plot.file_name.starts_with("custom")).collect();
    assert_eq!(own.len(), AWKWARD_NAMES.len());
    own.iter().for_each(|plot| drop(roxmltree::Document::parse(&plot.svg).unwrap()));

    let text = results.to_csv();
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let header = reader.headers().unwrap().clone();
    let last = reader.records().last().unwrap().unwrap();
    let is_mean = |name: &str| name.starts_with("simulated.custom.") && name.ends_with(".mean");
    let means = header.iter().zip(&last).filter(|(name, _)| is_mean(name)).map(|(_, cell)| cell);
    assert_eq!(means.collect::<Vec<_>>(), ["14.0"; 3]);
}

#[test]
fn precision_steps_and_samples_work_with_a_protocol() {
    let study = scenario(&beacons(r#"["100ms"]"#, ""));
    let whole = runner().run(&study).unwrap();
    let last_step = runner().sharpen(&study).unwrap().last().unwrap().unwrap();
    assert_eq!(points(&last_step), points(&whole));

    let mut samples = Vec::new();
    runner().write_samples(&whole, &mut samples).unwrap();
    let rows = String::from_utf8(samples).unwrap();
    let each =
        rows.lines().skip(1).map(|row| row.rsplit(',').next().unwrap().parse::<f64>().unwrap());
    let mean = points(&whole)[0]["simulated"]["mean_s"].as_f64().unwrap();
    assert!((each.sum::<f64>() / 200.0 - mean).abs() < 1e-9);

    let precise = runner().precision(0.015, 100_000).run(&study).unwrap();
    let figures = precise.points().next().unwrap().simulated().unwrap();
    assert!(
        figures.runs > 2_000 && 1.96 * figures.se_s.unwrap() <= 0.015 * figures.mean_s.unwrap()
    );
    assert!(figures.custom.as_ref().unwrap()["reports"].se > Some(0.0));
}
