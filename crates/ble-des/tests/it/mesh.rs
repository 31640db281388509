//! What the command says of a mesh.

use crate::outputs::texts;
use crate::{Desk, answer, unwrapped, warnings};

const OFFICE: &str = r#"(runs: 300, deadlines: ["200ms"], path_loss: (exponent: 4, shadowing: 6, fading: 4),
    nodes: [(area: ("72m", "60m"), grid: (6, 5), mesh: "zephyr-nordic")])"#;

/// Nodes 3 m apart, of which each hears only its neighbours.
fn corridor(nodes: u32, mesh: &str, more: &str) -> String {
    format!(
        r#"(runs: 300, path_loss: (exponent: 10),
        nodes: [(area: ("{}m", "1m"), grid: ({nodes}, 1), mesh: (preset: "zephyr-nordic", {mesh})), {more}])"#,
        3 * nodes
    )
}

const DIAMOND: &str = r#"(runs: 2000, deadlines: ["1s"], path_loss: (exponent: 10), nodes: [
    (positions: [("0m", "0m"), ("3m", "0m"), ("3m", "0m"), ("6m", "0m")], mesh: (preset: "zephyr", events: 1))])"#;

fn advice(scenario: &str) -> String {
    warnings(&Desk::with(scenario).json("run a.ron")["points"][0])
}

#[test]
fn the_answer_is_a_sentence_with_the_latency_by_hop_the_cost_and_a_map() {
    let desk = Desk::with(OFFICE);
    let run = desk.run("run a.ron --out out").ok();
    let sentence =
        "All 30 nodes have the message within 200 ms, 100% of the time. It costs 90 events.";
    assert!(unwrapped(&run.out).contains(sentence), "{}", run.out);
    assert!(run.out.contains("mean latency") && run.out.contains("No model covers `mesh`"));
    assert!(!run.err.contains("warning"), "{}", run.err);
    assert!(answer(&desk.read("out/report.html")).contains(sentence));
    let map = texts(&desk.read("out/map.svg")).join(" ");
    for words in ["has the message within 200 ms", "sends the message", "relay", "link"] {
        assert!(map.contains(words), "{words} in {map}");
    }
    assert!(desk.list("out").contains(&"by-hop.svg".to_owned()));
    let columns = desk.read("out/results.csv");
    assert!(columns.contains("simulated.mesh.events_sent") && !columns.contains("by_node"));
    desk.run("run a.ron --engine fast").refused(&["`mesh`"]);
}

#[test]
fn a_sentence_quotes_no_quantile_that_its_runs_cannot_tell() {
    let desk = Desk::with(corridor(3, "", ""));
    for (runs, share) in [(999, ", 90%."), (1000, ", 99.0%.")] {
        let said = unwrapped(&desk.run(&format!("run a.ron --runs {runs}")).ok().out);
        assert!(said.contains(&format!("{share} It costs 9 events.")), "{said}");
    }
}

#[test]
fn a_map_marks_a_worst_place_only_where_nodes_keep_theirs() {
    let fixed = OFFICE.replace("200ms", "40ms");
    for (scenario, is_marked) in
        [(fixed.replace("grid: (6, 5)", "count: 30"), false), (fixed, true)]
    {
        let desk = Desk::with(scenario);
        desk.run("run a.ron --out out").ok();
        let map = texts(&desk.read("out/map.svg")).join(" ");
        assert_eq!(map.contains("worst place"), is_marked, "{map}");
    }
}

#[test]
fn advice_names_each_fault_of_a_network_and_no_other() {
    let far = r#"(position: ("50m", "0m"), mesh: "zephyr-nordic")"#;
    let faults = [
        (corridor(4, "", far), "cut in two: no chain of relays leads to 25"),
        (corridor(10, "ttl: 5", ""), "Raise `ttl` to 9"),
        (DIAMOND.to_owned(), "Relays answer in step"),
        (corridor(4, r#"every: "200ms", queue: 1"#, ""), "Queues are full"),
        (corridor(4, "cache: 0", ""), "caches are too small"),
        (corridor(4, "", "").replace("runs", r#"horizon: "15ms", runs"#), "still on its way"),
    ];
    for (scenario, _) in &faults {
        let said = advice(scenario);
        for (other, words) in &faults {
            assert_eq!(said.contains(words), other == scenario, "{words}: {said}");
        }
    }
    assert_eq!(advice(&corridor(10, "ttl: 9", "")), "");
    assert_eq!(advice(&DIAMOND.replace("events: 1", r#"delay: (from: "3ms", to: "13ms")"#)), "");
}

#[test]
fn tune_chooses_the_events_and_the_delay_as_a_run_of_all_would() {
    let desk = Desk::with(DIAMOND);
    let spread = r#"--set nodes.0.mesh.delay=(from:"3ms",to:"3ms")"#;
    let cases = [
        ("", "nodes.0.mesh.events", "[1,2,3,4]", 0.99),
        (spread, "nodes.0.mesh.delay.to", "[3ms,4ms,8ms,30ms]", 0.85),
    ];
    for (first, path, values, share) in cases {
        let flags = format!("a.ron {first} --set {path}={values}").replace("  ", " ");
        let all = desk.json(&format!("run {flags}"));
        let mut points = all["points"].as_array().unwrap().iter().enumerate();
        let meets =
            |it: &serde_json::Value| it["simulated"]["within"][0]["share"].as_f64() >= Some(share);
        let (place, least) = points.find(|(_, point)| meets(point)).unwrap();
        let goal = format!("--var {path} --smallest --within 1s --share {share}");
        assert!(place > 0);
        assert_eq!(desk.json(&format!("tune {flags} {goal}"))["best"], least["vars"][path]);
    }
    let flags = "tune a.ron --set nodes.0.mesh.events=[1,3] --var nodes.0.mesh.events --share 0.9";
    let found = desk.run(&format!("{flags} --aim found --within 1s")).ok();
    assert!(unwrapped(&found.out).contains("of the nodes are reached within 1 s"));
    assert!(unwrapped(&found.err).contains("add --smallest"));
    desk.run(&format!("{flags} --aim events_heard")).refused(&["`within` or `found`"]);
}

#[test]
fn shards_saved_runs_and_any_threads_give_the_same_figures() {
    let desk = Desk::with(corridor(6, r#"every: "500ms", queue: 1, events: 2"#, ""));
    let figures = |line: &str| desk.json(line)["points"][0]["simulated"].clone();
    let whole = figures("run a.ron --threads 1");
    assert!(whole["mesh"]["dropped"].as_f64() > Some(0.0) && whole["mesh"]["causes"].is_object());
    for shard in 1..=3 {
        desk.run(&format!("run a.ron --shard {shard}/3 --out parts")).ok();
    }
    assert_eq!(figures("merge parts"), whole);
    desk.run("run a.ron --runs 100 --out out").ok();
    let resumed = desk.json("run a.ron --out out");
    assert_eq!(
        (&resumed["meta"]["reused_runs"], &resumed["points"][0]["simulated"]),
        (&100.into(), &whole)
    );
}
