//! What a hurried reader would conclude from the plots and the report.

use crate::outputs::texts;
use crate::{BEACON, Desk};

const PERIODIC: &str = r#"(runs: 2_000, sweep: {"i": (from: "280ms", to: "320ms", step: "5ms")},
    scanners: [(preset: "apple-background")],
    target: (mode: Pda, adv_interval: "$i", radio: "nrf52832", battery: "220mAh"))"#;

fn reported(scenario: &str, command: &str) -> Desk {
    let desk = Desk::with(scenario);
    desk.run(&format!("{command} --out out")).ok();
    desk
}

fn plots(desk: &Desk) -> Vec<String> {
    desk.list("out").into_iter().filter(|name| name.ends_with(".svg")).collect()
}

fn words(desk: &Desk, plot: &str) -> String {
    crate::unwrapped(&texts(&desk.read(&format!("out/{plot}.svg"))).join(" "))
}

/// The page's first sentence. The named plot must come right after it.
#[track_caller]
fn answer(desk: &Desk, page: &str, plot: &str) -> String {
    let page = desk.read(&format!("out/{page}.html"));
    let (answer, rest) =
        page.split_once("</h1>\n<p class=\"answer\">").unwrap().1.split_once("</p>\n").unwrap();
    // A tuning's setting, promise and cost stand between the two.
    let rest = rest
        .strip_prefix("<div class=\"cards\">")
        .map_or(rest, |it| it.split_once("</div>\n").unwrap().1);
    assert!(
        rest.starts_with(&format!("<figure>{}", desk.read(&format!("out/{plot}.svg")))),
        "{plot}"
    );
    answer.replace("&#39;", "'")
}

/// The most corners of any thick line, which is how predictions are drawn.
fn longest_line(desk: &Desk, plot: &str) -> usize {
    let svg = desk.read(&format!("out/{plot}.svg"));
    let picture = roxmltree::Document::parse(&svg).unwrap();
    let thick = picture.descendants().filter(|node| node.attribute("stroke-width") == Some("2"));
    thick.map(|node| node.attribute("points").unwrap().split_whitespace().count()).max().unwrap()
}

#[test]
fn a_mean_that_leaves_runs_out_says_so_in_its_own_figure() {
    for command in ["run a.ron", "predict a.ron"] {
        let desk = reported(PERIODIC, command);
        for plot in ["latency", "battery"] {
            let said = words(&desk, plot);
            assert!(said.contains("% not found") && said.contains("undiscovered (%)"), "{said}");
        }
        let answer = answer(&desk, "report", "latency");
        assert!(
            answer.contains(" s (i = 280 ms) to") && answer.contains("At i = 300 ms, "),
            "{answer}"
        );
    }
    let grid = reported(PERIODIC, "predict a.ron --set scanners.window=[20ms,30ms]");
    assert!(words(&grid, "heatmap").contains("A crossed cell leaves out"));
    assert!(!words(&reported(BEACON, "run a.ron"), "latency").contains("undiscovered"));
}

#[test]
fn a_line_joins_only_steps_with_nothing_between_them() {
    let sparse = reported(ble_des::text::TEMPLATE, "run a.ron --runs 500");
    for plot in ["latency", "deadline", "battery"] {
        assert_eq!(longest_line(&sparse, plot), 2, "{plot}");
        assert!(words(&sparse, plot).contains("were not computed"));
    }
    let dense = reported(PERIODIC, "predict a.ron --set i=(from:280ms,to:285ms,step:1~unit)");
    assert_eq!(longest_line(&dense, "latency"), 9);
}

#[test]
fn one_point_opens_with_its_answer_and_has_no_plot_of_a_dot() {
    let one = r#"(runs: 20_000, deadlines: ["3s"], scanners: [(preset: "android-13-balanced")],
        target: (adv_interval: "1s", payload: 17, radio: "nrf52832", battery: "220mAh"),
        crowd: [(count: 30, adv_interval: "250ms")])"#;
    let desk = reported(one, "predict a.ron");
    assert_eq!(answer(&desk, "report", "distribution"), "69% are found within 3 s.");
    assert_eq!(plots(&desk), ["charge.svg", "distribution.svg"]);

    let inventory =
        reported(one, "run a.ron --runs 200 --no-predict --set until=All --set deadlines=[]");
    assert!(
        answer(&inventory, "report", "distribution")
            .starts_with("50% of the inventories are complete within ")
    );
    let horizon =
        reported(one, "run a.ron --runs 200 --no-predict --set until=Horizon --set horizon=1min");
    assert!(
        answer(&horizon, "report", "missed-events").contains("% of the target's events are heard")
    );
}

#[test]
fn a_sweep_opens_with_its_deadline_and_has_no_plot_of_zeros() {
    let desk = reported(
        &BEACON.replace("[\"1s\"]", "[\"1us\", \"200ms\", \"1h\"]"),
        "run a.ron --no-predict --set interval=[100ms,125ms,152.5ms]",
    );
    let answer = answer(&desk, "report", "deadline");
    assert!(
        answer.starts_with("Between ") && answer.ends_with("are found within 200 ms."),
        "{answer}"
    );
    // Nothing is found within 1 µs.
    assert_eq!(plots(&desk), ["deadline-2.svg", "deadline.svg", "distribution.svg", "latency.svg"]);
}

#[test]
fn an_answer_does_not_single_out_one_of_several_equal_points() {
    let sweep = r#"(runs: 200, deadlines: ["1s"], sweep: {"i": ["100ms", "200ms", "300ms", "4s", "2s"]},
        scanners: [(window: "100ms", interval: "100ms")], target: (adv_interval: "$i"))"#;
    let answer = answer(&reported(sweep, "run a.ron --no-predict"), "report", "deadline");
    assert!(answer.contains("(i = 4 s) and 100% (i = 100 ms and 2 other points)"), "{answer}");
}

#[test]
fn a_short_list_of_warnings_begins_with_the_worst_point() {
    for command in ["run", "predict"] {
        let desk =
            reported(PERIODIC, &format!("{command} a.ron --set i=[295ms,297.5ms,300ms,302.5ms]"));
        let page = desk.read("out/report.html");
        let resonances = page.lines().filter(|line| line.contains("resonates"));
        let named: Vec<_> = resonances.filter_map(|line| line.split(['[', ']']).nth(1)).collect();
        assert!(page.contains("2 more like this"));
        assert_eq!(named, ["i = 300 ms", "i = 302.5 ms"]);
    }
}

#[test]
fn a_large_grid_opens_with_a_heat_map() {
    let grid = r#"(runs: 20, sweep: {"w": (from: "10ms", to: "100ms", step: "5ms"), "i": (from: "100ms", to: "1s", step: "50ms")},
        scanners: [(window: "$w", interval: "130ms")], target: (adv_interval: "$i"))"#;
    answer(&reported(grid, "run a.ron --no-predict"), "report", "heatmap");
    answer(
        &reported(grid, "run a.ron --no-predict --set deadlines=[1s]"),
        "report",
        "deadline-heatmap",
    );
}

#[test]
fn plot_files_suit_a_paper() {
    let modes = BEACON.replace("[Rda,", "[Pda, Rda,");
    let titled = words(&reported(&modes, "run a.ron --no-predict --runs 50"), "latency");
    let bare = words(&reported(&modes, "run a.ron --no-predict --runs 50 --no-title"), "latency");
    assert!(titled.contains("A beacon") && !bare.contains("A beacon"));
    for label in ["PDA RDA DRA (m = 5)", "advertising interval (ms)", "mean latency ("] {
        assert!(bare.contains(label), "{label} in {bare}");
    }
}

#[test]
fn a_tuning_reports_the_stretches_that_an_exhaustive_run_finds() {
    let flags = "a.ron --set i=(from:100ms,to:200ms,step:12.5ms)";
    let desk = reported(
        &PERIODIC.replace("mode: Pda,", "").replace("(runs", "(deadlines: [\"3s\"], runs"),
        &format!("tune {flags} --var i --within 3s --share 0.9"),
    );
    let all = desk.json(&format!("run {flags} --no-predict"));
    let meets =
        |point: &serde_json::Value| point["simulated"]["within"][0]["share"].as_f64() >= Some(0.9);
    let runs = all["points"].as_array().unwrap().chunk_by(|a, b| meets(a) == meets(b));
    let span = |run: &[serde_json::Value]| {
        let mut ends = vec![&run[0], &run[run.len() - 1]];
        ends.dedup();
        ends.iter()
            .map(|end| end["vars"]["i"].as_str().unwrap().replace("ms", " ms"))
            .collect::<Vec<_>>()
            .join(" to ")
    };
    let stretches: Vec<_> = runs.filter(|run| meets(&run[0])).map(span).collect();
    assert!(stretches.len() > 1);
    assert!(
        desk.read("out/tuning.html").contains(&format!("</b> {}. ", stretches.join("; "))),
        "{stretches:?}"
    );
    assert!(
        answer(&desk, "tuning", "tuning")
            .starts_with("The largest i at which 90% are found within 3 s is ")
    );
    desk.run("tune a.ron --set i=100ms --var i --within 3s --share 0.9 --out out").ok();
    assert_eq!(plots(&desk), [""; 0]);
}

const MANY: &str = r#"(runs: 300, deadlines: ["500ms"],
    sweep: {"payload": [8, 20, 31], "loss": [0, 0.3, 0.6], "interval": ["50ms", "250ms", "1s"],
        "window": ["20ms", "25ms", "30ms"], "neighbours": [0, 1, 2]},
    scanners: [(window: "$window", interval: "70ms", loss: "$loss")],
    target: (adv_interval: "$interval", payload: "$payload", radio: "nrf52832", battery: "AA"),
    crowd: [(count: "$neighbours", adv_interval: "1s")])"#;

#[test]
fn many_variables_are_led_by_what_matters_most_and_no_series_is_dropped_or_cut() {
    let desk = reported(MANY, "run a.ron --no-predict");
    let answer = answer(&desk, "report", "effects");
    assert!(
        answer.contains("What matters most is interval: ")
            && answer.contains("Then loss and window."),
        "{answer}"
    );
    assert!(answer.len() < 260 && !answer.contains(" = "), "{answer}");
    let facets = words(&desk, "deadline");
    for label in [
        "advertising interval",
        "loss = 0.6",
        "window = 20 ms",
        "window = 30 ms",
        "mean over payload and neighbours",
    ] {
        assert!(facets.contains(label), "{label} in {facets}");
    }
    for plot in plots(&desk) {
        let words = words(&desk, plot.trim_end_matches(".svg"));
        assert!(!words.contains('…') && !words.contains(" series"), "{plot}: {words}");
    }
}

#[test]
fn a_few_points_open_with_their_distribution() {
    let desk =
        reported(BEACON, "run a.ron --no-predict --set mode=Rda --set interval=[50ms,100ms,1s]");
    assert!(answer(&desk, "report", "distribution").starts_with("Between "));
}

#[test]
fn an_untitled_figure_holds_no_sentence_and_the_page_keeps_its_caption() {
    let site = r#"(runs: 20, until: All, horizon: "1s", scanners: [(window: "30ms", interval: "60ms")],
        crowd: [(count: 20, area: ("200m", "50m"), adv_interval: "300ms")])"#;
    let studies = [
        (MANY, "run a.ron --no-predict --runs 20 --against loss=0"),
        (
            BEACON,
            "run a.ron --no-predict --runs 50 --set until=Horizon --set horizon=20s --set quantiles=[0.5]",
        ),
        (site, "run a.ron --no-predict"),
        (MANY, "tune a.ron --runs 50 --var interval --within 1s --share 0.5"),
    ];
    for (scenario, command) in studies {
        let desk = reported(scenario, &format!("{command} --no-title"));
        assert!(!plots(&desk).is_empty());
        for plot in plots(&desk) {
            let all = texts(&desk.read(&format!("out/{plot}")));
            let is_sentence = |text: &&String| text.trim().ends_with('.') || text.contains(". ");
            assert_eq!(all.iter().find(is_sentence), None, "{plot}");
        }
    }
    let desk = reported(BEACON, "run a.ron --no-predict --runs 50 --no-title");
    assert!(desk.read("out/report.html").contains("</figure>\n<p>Points: simulated"));
}
