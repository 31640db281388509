//! The away time-out, far quantiles and differences, as the command shows them.

use crate::outputs::texts;
use crate::{BEACON, Desk, answer, unwrapped};

const AWAY: &str = include_str!("../../../../scenarios/away-time-out.ron");

#[test]
fn the_away_time_out_is_one_command_that_speaks_in_rates() {
    let desk = Desk::with(AWAY);
    let printed = unwrapped(&desk.run("run a.ron --runs 40 --out out").ok().out);
    let said = [
        "silent for over 3 min once in ",
        "silent for over 5 min none seen at most once in 13 days once in 22 years",
        "time-out: once a year predicted only 248 s",
        "no model of timing holds",
    ];
    for words in said {
        assert!(printed.contains(words), "{words} in {printed}");
    }
    let page = desk.read("out/report.html");
    assert!(
        answer(&page).contains("205 s runs out by chance once a month, by the prediction only")
    );
    assert!(page.split_once("<figure>").unwrap().1.starts_with(&desk.read("out/silences.svg")));
    let plot = texts(&desk.read("out/silences.svg")).join(" ");
    assert!(
        ["log scale", "predicted only", "once a year"].iter().all(|it| plot.contains(it)),
        "{plot}"
    );
}

#[test]
fn the_answer_gives_the_closer_of_two_time_outs_that_agree() {
    let desk = Desk::with(AWAY);
    for (line, timeout) in [("run a.ron", "205 s"), ("run a.ron --no-predict", "200 s")] {
        let printed = unwrapped(&desk.run(line).ok().out);
        let said = format!("A time-out of {timeout} runs out by chance once a month.");
        assert!(printed.contains(&said), "{printed}");
    }
}

#[test]
fn quantiles_have_a_table_a_tail_and_limits() {
    let desk = Desk::with(BEACON);
    let line =
        "run a.ron --set mode=Rda --set interval=100ms --set quantiles=[0.99,99.999%] --out out";
    let printed = unwrapped(&desk.run(line).ok().out);
    assert!(
        printed.contains("95% interval") && printed.contains("p99.999 predicted only"),
        "{printed}"
    );
    assert!(texts(&desk.read("out/tail.svg")).join(" ").contains("log scale"));
    assert!(desk.read("out/results.csv").contains("simulated.quantiles.1.high_s"));
    let too_many = format!("[{}]", ["0.5"; 101].join(","));
    for (list, cause) in [
        ("[1]", "below 1"),
        ("[0]", "above 0"),
        ("[99.9]", "from 0 to 1"),
        (&too_many, "limit of 100"),
    ] {
        desk.run(&format!("check a.ron --set quantiles={list}")).refused(&[cause]);
    }
}

#[test]
fn a_difference_leads_the_report_and_is_the_same_from_saved_runs() {
    let desk = Desk::with(BEACON);
    let line = "run a.ron --against mode=rda --no-predict --out out";
    let first = desk.json(line);
    assert_eq!(first["against"]["mode"], "Rda");
    assert_eq!(first["points"], desk.json(line)["points"]);
    let printed = unwrapped(&desk.run(line).ok().out);
    assert!(printed.contains("Each point less the one with mode = Rda"), "{printed}");
    let page = desk.read("out/report.html");
    assert!(answer(&page).starts_with("Against mode = Rda, the difference in "));
    assert!(page.split_once("<figure>").unwrap().1.starts_with(&desk.read("out/difference.svg")));
    assert!(desk.read("out/results.csv").contains("difference.within.0.share_se"));
}

#[test]
fn a_baseline_that_is_not_there_is_refused_before_any_run() {
    let desk = Desk::with(BEACON.replace("2_000", "1_000_000_000_000"));
    desk.run("run a.ron --against mod=Rda").refused(&["did you mean `mode`"]);
    desk.run("run a.ron --against interval=1s").refused(&["no point has", "`152.5ms`"]);
    desk.run("run a.ron --against mode=[Rda").refused(&["no point has"]);
    desk.run("run a.ron --against mode=Rda --shard 1/2 --out out").refused(&["--shard"]);
    let rows = r#"sweep: {"mode, interval": [(Rda, "100ms"), (Rda, "200ms")]}"#;
    let linked = BEACON.replace(BEACON.lines().nth(4).unwrap().trim().trim_end_matches(','), rows);
    Desk::with(linked).run("run a.ron --against mode=Rda").refused(&["several rows"]);
}
