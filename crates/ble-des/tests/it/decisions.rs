//! `tune` over several variables, with an objective and requirements.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::outputs::texts;
use crate::{Desk, answer, unwrapped};

const TAG: &str = r#"Scenario(
    name: "A tag", runs: 2_000, deadlines: ["1s"], quantiles: [0.99, 0.99999],
    sweep: {"interval": ["100ms", "250ms", "500ms", "2s"], "payload": [8, 31], "loss": [0, 0.3]},
    scanners: [(window: "30ms", interval: "60ms", loss: "$loss")],
    target: (adv_interval: "$interval", payload: "$payload", radio: "nrf52832", battery: "CR2032"),
)"#;
const JOINT: &str = "tune a.ron --var interval --var payload";
const LONGEST: &str = "--maximize energy.battery_days";

#[cfg(unix)]
#[test]
fn the_locks_joint_choice_is_one_command_and_one_page() {
    let text = include_str!("../../../../scenarios/lock-settings.ron");
    let desk = Desk::with(text);
    std::fs::create_dir(desk.path("scenarios")).unwrap();
    desk.write("scenarios/lock-settings.ron", text);
    desk.paste(&text.replace("\n//", "\n"), "Of the 189").ok();

    let tuning: Value = serde_json::from_str(&desk.read("lock/tuning.json")).unwrap();
    let best = json!({"interval": "695ms", "payload": 9, "channels": "[37, 38, 39]", "power": 0});
    assert_eq!((&tuning["best_vars"], &tuning["is_sure"]), (&best, &json!(true)));
    assert_eq!((tuning["winner"]["objective"].as_f64().unwrap() / 36.525).round(), 31.0);
    assert!(tuning["front"].as_array().unwrap().iter().any(|it| it["vars"] == best));

    let page = desk.read("lock/tuning.html");
    assert!(answer(&page).starts_with("Set interval = 695 ms, payload = 9,"), "{}", answer(&page));
    let parts =
        ["The setting", "What it promises", "What it costs", "What it assumes", "The next best"];
    let places = parts.map(|part| page.find(&format!("<h2>{part}")).expect(part));
    assert!(places.is_sorted());
    for said in ["0 dBm", "Worst case: distance = 12 m", "620 mAh", "no model of timing holds"] {
        assert!(page.contains(said), "{said}");
    }
    let front = texts(&desk.read("lock/front.svg")).join(" ");
    assert!(front.contains("battery life (days)") && front.contains("best: 695 ms"), "{front}");
}

#[test]
fn the_short_way_and_the_key_ask_the_same() {
    let desk = Desk::with(TAG);
    let short = desk.json(&format!("{JOINT} {LONGEST} --within 1s --share 80%"));
    let key = desk.json(&format!("{JOINT} {LONGEST} --require simulated.within[0].share~>=~0.8"));
    assert_eq!(short["best_vars"], json!({"interval": "250ms", "payload": 8}));
    for path in
        ["/best_vars", "/winner/share", "/winner/margin", "/winner/binding/vars", "/is_sure"]
    {
        assert_eq!(short.pointer(path), key.pointer(path), "{path}");
    }
    assert_eq!(short["winner"]["binding"]["vars"], json!({"loss": 0.3}));
    // With no objective, the first variable is it, and the promise decides between equals.
    let first = desk.json("tune a.ron --var payload --var interval --within 1s --share 80%");
    assert_eq!(first["best_vars"], json!({"interval": "100ms", "payload": 31}));

    let csv = desk.run(&format!("{JOINT} {LONGEST} --within 1s --share 80% --format csv")).ok().out;
    let header = csv.lines().next().unwrap();
    assert!(
        header.contains(",interval,payload,") && header.contains("figures.energy.battery_days"),
        "{header}"
    );
}

#[test]
fn the_best_m_for_a_crowd_is_one_command_that_owns_up_to_a_tie() {
    let desk = Desk::with(
        r#"(runs: 4_000, sweep: {"m": [1, 2, 20, 21]}, scanners: [(interval: "310ms", window: "11.25ms")],
        target: (mode: Dra(m: "$m"), mean_interval: "170ms"))"#,
    );
    let study = desk.json("run a.ron --no-predict");
    let mean = |point: &&Value| point["simulated"]["mean_s"].as_f64().unwrap();
    let best = study["points"]
        .as_array()
        .unwrap()
        .iter()
        .min_by(|a, b| mean(a).total_cmp(&mean(b)))
        .unwrap();
    let line = "tune a.ron --var m --minimize simulated.mean_s";
    let tuning = desk.json(&format!("{line} --out out"));
    assert_eq!((&tuning["best_vars"], &tuning["is_tied"]), (&best["vars"], &json!(true)));
    assert!(texts(&desk.read("out/tuning.svg")).join(" ").contains("mean latency"));
    assert_eq!(desk.json(&format!("{line} --set m=[1,20]"))["is_tied"], false);

    // A mean that leaves out the runs that are never found must not win unremarked.
    let cut = desk.run(&format!("{line} --set horizon=3s")).ok().err;
    assert!(unwrapped(&cut).contains("of the runs find nothing"), "{cut}");
}

#[test]
fn with_nothing_feasible_the_nearest_miss_says_what_binds() {
    let desk = Desk::with(TAG);
    let line =
        format!("{JOINT} --within 1s --share 80% --require energy.battery_days>=2y --out out");
    let finished = desk.run(&line);
    assert_eq!(finished.code, 1);
    let said = unwrapped(&finished.out);
    assert!(said.contains("nearest miss: interval = 500 ms"), "{said}");
    assert!(
        said.contains("What binds: found within 1 s is ") && said.contains("at loss = 0.3"),
        "{said}"
    );
    let tuning: Value = serde_json::from_str(&desk.read("out/tuning.json")).unwrap();
    assert_eq!(
        (&tuning["best_vars"], &tuning["nearest_miss"]["binds"]),
        (&Value::Null, &json!("within"))
    );
    assert!(desk.read("out/tuning.html").contains("The nearest miss"));
}

#[test]
fn a_predicted_rate_can_be_required_with_no_run() {
    let desk = Desk::with(
        TAG.replace("runs: 2_000", r#"until: Horizon, runs: 1_000_000_000"#)
            .replace(r#"["1s"]"#, r#"["20s"]"#),
    );
    let rate = "predicted.gaps.longer.0.per_day";
    let tuning = desk.json(&format!(
        "tune a.ron --var interval --set payload=8 {LONGEST} --require {rate}<=1/30d"
    ));
    assert_eq!(tuning["simulated_values"], 0);
    let study = desk.json("predict a.ron --set payload=8 --set loss=0.3 --set quantiles=[]");
    let is_rare =
        |it: &&Value| it["predicted"]["gaps"]["longer"][0]["per_day"].as_f64() <= Some(1.0 / 30.0);
    let longest = study["points"].as_array().unwrap().iter().rfind(is_rare).unwrap();
    assert_eq!(
        (&tuning["best"], &tuning["is_end_of_range"]),
        (&longest["vars"]["interval"], &json!(false))
    );
}

#[test]
fn a_goal_that_cannot_be_judged_is_refused_before_any_run() {
    // Any run of these would never end.
    let desk = Desk::with(TAG.replace("2_000", "1_000_000_000_000"));
    let refused = [
        ("--maximize battery_days", "the nearest are `energy.battery_days`"),
        ("--minimize simulated.p99", "`simulated.p99_s`"),
        (
            "--require simulated.gaps.longer.0.per_day<=1",
            "`simulated.reception.gaps.longer.0.per_day`",
        ),
        ("--require simulated.reception.events_heard>=0.5", "needs `until: Horizon`"),
        ("--require simulated.connection.gave_up<=0.5", "needs `until: Connected`"),
        ("--require simulated.within.1.share>=0.5", "the scenario has 1"),
        ("--require simulated.within.0.share>=0.5 --set horizon=500ms", "lengthen `horizon`"),
        ("--require simulated.quantiles.1.t_s<=9s --runs 1000", "runs or more"),
        ("--require energy.battery_days>=9 --set target.battery=None", "a `radio` and a `battery`"),
        ("--require energy.nodes.0.mean_ua<=9", "that group of `nodes`"),
        ("--require predicted.mean_s<=9 --no-predict", "predictions are left out"),
        ("--require predicted.worst_s<=9", "no choice has that prediction"),
        ("--require simulated.within.0.share>=95", "from 0 to 1"),
        ("--require simulated.mean_s<=5mA", "write a time"),
        ("--require simulated.mean_s", "KEY>=VALUE"),
        ("--require simulated.mean_s<3", "KEY<=VALUE"),
        ("--require after_burst.simulated.mean_s<=3", "`burst: None`"),
        ("--maximize loss", "not chosen"),
        ("--maximize payload --var payload", "twice"),
        ("--maximize payload --minimize interval", "cannot be used with"),
        ("--maximize payload --within 1s", "--share"),
    ];
    for (flags, cause) in refused {
        let finished = desk.run(&format!("{JOINT} {flags}"));
        finished.refused(&[]);
        assert!(unwrapped(&finished.err).contains(cause), "{flags}: {}", finished.err);
    }
    desk.run(&format!("{JOINT}{}", " --require payload>=1".repeat(33))).refused(&["limit of 32"]);
}

/// The path of each number in some JSON.
fn numbers(path: &str, node: &Value, paths: &mut BTreeSet<String>) {
    match node {
        Value::Number(_) => drop(paths.insert(path.to_owned())),
        Value::Array(items) => {
            items.iter().take(1).for_each(|it| numbers(&format!("{path}.0"), it, paths))
        }
        Value::Object(map) => {
            map.iter().for_each(|(key, it)| numbers(&format!("{path}.{key}"), it, paths))
        }
        _ => {}
    }
}

#[test]
fn every_figure_of_a_point_is_a_key_with_the_value_that_a_run_gives() {
    const SUPPLY: &str = r#"radio: "nrf52832", battery: "AA""#;
    const SCANNER: &str = r#"window: "30ms", interval: "60ms""#;
    let rooms = [
        format!(
            r#"until: Horizon, horizon: "10min", scanners: [({SCANNER}, radio: "nrf52832")],
            target: (mode: Pda, adv_interval: "$i", messages: (events: 2, every: "1010ms"), {SUPPLY})"#
        ),
        r#"until: Connected, scanners: [(connect: "zephyr", loss: 0.1)], target: (adv_interval: "$i")"#.to_owned(),
        format!(r#"nodes: [(count: 3, advertiser: (adv_interval: "$i"), scanner: ({SCANNER}), {SUPPLY})]"#),
        format!(r#"nodes: [(count: 3, advertiser: (adv_interval: "$i"), mesh: "zephyr", {SUPPLY})]"#),
        format!(
            r#"until: All, horizon: "1s", scanners: [({SCANNER})], crowd: [(count: 9, area: ("200m", "9m"), adv_interval: "$i", {SUPPLY}),
            (count: 1, distance: "3m", speed: "1m/s", adv_interval: "$i")]"#
        ),
    ];
    // Errors, counts of runs, and what only says which deadline or place a figure is for.
    let is_no_figure = |key: &str| {
        let marks = [
            "_se",
            "_error",
            "run",
            ".band.",
            ".count",
            ".hop",
            "_m",
            ".curve",
            ".group",
            "mesh.missed",
            "mesh.causes",
            "predicted.map",
        ];
        let of_maps = ["columns", "rows", "devices", "share.0", "worst.missed"];
        let is_label = ["within", "found", "longer"]
            .iter()
            .any(|list| key.ends_with(&format!("{list}.0.t_s")))
            || key.ends_with("quantiles.0.share")
            || key.ends_with("timeouts.0.per_day")
            || key.ends_with("by_hop.0.se_s");
        let is_marked = marks.iter().any(|mark| key.contains(mark))
            && !key.starts_with("energy")
            && !key.ends_with("events_sent");
        is_label
            || is_marked
            || (key.contains(".map.") && of_maps.iter().any(|it| key.contains(it)))
    };
    let mut tried = 0;
    for room in rooms {
        let text = format!(
            r#"(runs: 40, deadlines: ["1s"], quantiles: [0.6], sweep: {{"i": ["100ms"]}}, {room})"#
        );
        let scenario = ble_des::Scenario::parse(&text).unwrap();
        let point =
            serde_json::from_str::<Value>(&scenario.run().unwrap().to_json()).unwrap()["points"][0]
                .take();
        let mut keys = BTreeSet::new();
        ["simulated", "predicted", "energy"]
            .iter()
            .for_each(|side| numbers(side, &point[side], &mut keys));
        let keys: Vec<_> = keys.iter().filter(|key| !is_no_figure(key)).collect();
        for some in keys.chunks(30) {
            let goal = some
                .iter()
                .fold(ble_des::Goal::choose(["i"]), |goal, key| goal.require(&format!("{key}>=0")));
            let tuning = ble_des::Runner::new()
                .tune(&scenario, &goal)
                .unwrap_or_else(|error| panic!("{error}"));
            for (key, figure) in some.iter().zip(tuning.best().unwrap().requirements()) {
                let expected = point.pointer(&format!("/{}", key.replace('.', "/"))).unwrap();
                assert_eq!(figure, expected.as_f64(), "{key} of {room}");
                tried += 1;
            }
        }
    }
    assert!(tried > 200, "{tried}");
}

#[test]
fn a_variables_name_stays_text_on_the_page() {
    let desk = Desk::with(TAG.replace("payload\"", "<b>é&\"").replace("$payload", "$<b>é&"));
    desk.run(&format!(
        "tune a.ron --var <b>é& --var interval {LONGEST} --within 1s --share 80% --out out"
    ))
    .ok();
    let page = desk.read("out/tuning.html");
    assert!(page.contains("&lt;b&gt;é&amp;") && !page.contains("<b>é"));
    desk.run("tune a.ron --var <b>é& --minimize <b>é& --out out").ok();
}
