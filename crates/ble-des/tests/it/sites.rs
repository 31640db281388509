//! What the command says of a site, and of a hundred scanners.

use crate::outputs::{records, texts};
use crate::{Desk, answer, unwrapped, warnings};

const WAREHOUSE: &str = include_str!("../../../../scenarios/site-warehouse.ron");
const PALLET: &str = include_str!("../../../../scenarios/site-pallet.ron");
/// The furthest scanner from the target is the last.
const HUNDRED: &str = r#"(until: Horizon, horizon: "20s", runs: 300, path_loss: (exponent: 3.2, shadowing: 6),
    scanners: [(window: "100ms", interval: "100ms", radio: "nrf52840", area: ("100m", "100m"), grid: (10, 10))],
    target: (adv_interval: "1s", position: ("-10m", "-10m")))"#;
const WORST: &str = "scanner 99 at (95 m, 95 m)";
const SMALL: &str = r#"(until: All, horizon: "3s", runs: 40, path_loss: (exponent: 3.2, shadowing: 6),
    scanners: [(window: "100ms", interval: "100ms", positions: "gateways.csv")],
    crowd: [(count: 30, adv_interval: "1s", tx_power: -12, area: ("60m", "40m")),
        (count: 4, adv_interval: "1s", position: ("-20m", "0m"), speed: "9m/s")])"#;

fn small() -> Desk {
    let desk = Desk::with(SMALL);
    desk.write("gateways.csv", "name;x;y;z\nDoor;1,5;0;3\nDock;40;20;3\n");
    desk
}

#[test]
fn one_tune_gives_the_fewest_gateways_that_a_run_of_all_would() {
    let desk = Desk::with(WAREHOUSE);
    // Out of order, since it is their number that counts.
    let grids = "--set scanners.grid=[(3,2),(1,1),(2,2),(2,1)] --runs 20";
    let goal = "--var scanners.grid --smallest --aim found --within 1min --share 99.9%";
    let tuned = desk.json(&format!("tune a.ron {grids} {goal}"));
    assert_eq!((&tuned["winner"]["count"], &tuned["is_sure"]), (&4.into(), &true.into()));
    let all = desk.json(&format!("run a.ron {grids} --no-predict"));
    let points = all["points"].as_array().unwrap().iter();
    let shares: Vec<_> = points.map(|it| it["simulated"]["found"][1]["share"].as_f64()).collect();
    assert_eq!(
        Vec::from_iter(shares.iter().map(|it| *it >= Some(0.999))),
        [true, false, true, false]
    );
    assert_eq!(tuned["winner"]["share"].as_f64(), shares[2]);
}

#[test]
fn a_site_answers_with_its_share_found_in_few_columns() {
    let desk = Desk::with(WAREHOUSE);
    let line = "run a.ron --set scanners.grid=(10,10) --set scanners.radio=nrf52840 --runs 2";
    let printed = desk.run(&format!("{line} --no-predict --out out")).ok().out;
    assert!(printed.lines().count() < 30, "{printed}");
    assert!(printed.contains("of the 2,000 devices are found within 6 s"), "{printed}");
    assert!(answer(&desk.read("out/report.html")).starts_with("On average, 99.9"));
    assert!(records(&desk.read("out/results.csv"))[0].len() < 100);
}

#[test]
fn a_predicted_bound_is_not_given_as_the_share() {
    let desk = Desk::with(WAREHOUSE);
    let printed = unwrapped(&desk.run("predict a.ron --out out").ok().out);
    assert!(
        printed.contains("On average, 94.") && printed.contains("6 s, at least 99.9"),
        "{printed}"
    );
    assert!(texts(&desk.read("out/map-2.svg")).join(" ").contains("Predicted: about 99.9"));
}

#[test]
fn runs_that_lack_a_device_are_not_predicted_to_be_none() {
    let desk = Desk::with(PALLET);
    desk.run("run a.ron --runs 50 --set crowd.speed=[3m/s,4m/s] --out out").ok();
    let caption = |name: &str| texts(&desk.read(name)).join(" ");
    assert!(caption("out/found-within.svg").contains("predicted"));
    assert!(!caption("out/undiscovered.svg").contains("predicted"));
}

#[test]
fn a_hundred_scanners_are_summed_up_and_the_worst_is_named() {
    let desk = Desk::with(HUNDRED);
    let printed = desk.run("run a.ron --out out").ok().out;
    assert!(printed.lines().count() < 40 && printed.contains("median scanner"), "{printed}");
    assert!(answer(&desk.read("out/report.html")).contains(WORST));
    let csv = desk.read("out/results.csv");
    let rows = records(&csv);
    let worst = rows[0].iter().position(|it| it == "simulated.reception.by_scanner.worst");
    assert!(rows[0].len() < 100 && &rows[1][worst.unwrap()] == "99");
    let point = &desk.json("run a.ron")["points"][0];
    assert_eq!(point["simulated"]["reception"]["by_scanner"].as_array().unwrap().len(), 100);

    let said = warnings(&desk.json("run a.ron --set until=AllScanners")["points"][0]);
    assert!(said.contains(WORST) && said.matches("too weak").count() == 1, "{said}");

    let tune = "tune a.ron --set target.tx_power=[0,20] --var target.tx_power --share 50%";
    let binds = |aim: &str| desk.run(&format!("{tune} {aim}")).ok().out;
    assert!(binds("--aim by_scanner").contains(WORST));
    assert!(binds("--aim events_heard").contains("scanners: 100 × 100ms/100ms"));
}

#[test]
fn a_sites_tags_draw_what_a_target_would() {
    let device = r#"adv_interval: "1s", radio: "nrf52840", battery: "CR2032", area: ("9m", "9m")"#;
    let energy = |devices: String| {
        let text =
            format!(r#"(until: All, horizon: "1s", scanners: [(preset: "esphome")], {devices})"#);
        Desk::with(text).json("run a.ron --runs 1 --no-predict")["points"][0]["energy"].clone()
    };
    let site = energy(format!("crowd: [(count: 9, {device})]"));
    let alone = energy(format!("target: ({device})"));
    assert!(alone["battery_days"].is_f64());
    assert_eq!(site["crowd"][0]["battery_days"], alone["battery_days"]);
}

#[test]
fn the_precision_of_a_site_is_that_of_its_share_found() {
    let results = Desk::with(PALLET).json("run a.ron --no-predict --precision 0.3% --runs 1e5");
    let simulated = &results["points"][0]["simulated"];
    let figure = |key: &str| simulated["found"][0][key].as_f64().unwrap();
    let reached = 1.96 * figure("share_se") / figure("share");
    assert!((0.002..=0.003).contains(&reached), "{reached} after {} runs", simulated["runs"]);
}

#[test]
fn shards_and_saved_runs_give_the_same_map_with_no_file_of_positions() {
    let desk = small();
    let simulated =
        |line: &str| desk.json(&format!("{line} --no-predict"))["points"][0]["simulated"].clone();
    let whole = simulated("run a.ron");
    assert!(whole["map"].is_object() && whole["passes"].is_array());
    desk.run("run a.ron --no-predict --runs 25 --out saved").ok();
    assert_eq!(simulated("run a.ron --out saved"), whole);
    for part in 1..=3 {
        desk.run(&format!("run a.ron --shard {part}/3 --out shards")).ok();
    }
    std::fs::remove_file(desk.path("gateways.csv")).unwrap();
    assert_eq!(simulated("merge shards"), whole);
    assert_eq!(simulated("run saved/resolved.ron"), whole);
}

#[test]
fn a_trace_of_a_site_is_judged() {
    let desk = small();
    desk.run("trace a.ron --runs 40 --out t.jsonl").ok();
    let compared = desk.json("compare a.ron t.jsonl");
    assert_eq!(compared["trace"]["contradictions"], 0);
    let point = &compared["points"][0];
    assert_eq!(point["verdict"], "agrees");
    assert_eq!(
        point["simulated"]["found"],
        desk.json("run a.ron")["points"][0]["simulated"]["found"]
    );
}
