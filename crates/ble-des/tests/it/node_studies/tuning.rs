use ble_des::{Aim, Goal, Simulated};

use super::*;

const SECOND: Duration = Duration::from_secs(1);
const PERIODS: &str = r#"(from: "50ms", to: "650ms", step: "100ms")"#;

/// Checks the winner and its share against a run of the whole sweep.
#[track_caller]
fn assert_as_exhaustive(tuned: &str, whole: &str, aim: Aim, share: fn(&Simulated) -> f64) {
    let results = run(whole);
    let shares: Vec<_> = results.points().map(|point| share(point.simulated().unwrap())).collect();
    let goal = shares[shares.len() / 2];
    let winner = shares.iter().rposition(|share| *share >= goal).unwrap();
    assert!(shares.iter().any(|share| *share < goal), "{aim:?}: {shares:?}");
    let expected = results.points().nth(winner).unwrap();

    let goal = Goal::largest_for("period", goal, aim);
    let tuning = Runner::new().tune(&scenario(tuned), &goal).unwrap();
    let best = tuning.best().unwrap();
    assert_eq!((best.value(), best.share()), (expected.var("period").unwrap(), shares[winner]));
    assert!(!tuning.to_string().contains("target"), "{tuning}");
    if tuned == whole {
        assert_eq!(best.energy(), expected.energy());
        assert_says(&tuning.to_string(), &["node current"]);
    }
}

fn steady(more: &str) -> String {
    format!(
        r#"(runs: 200, deadlines: ["1s"], sweep: {{"period": {PERIODS}}}, {more} nodes: [(count: 3, {RADIO},
        advertiser: (adv_interval: "$period"), scanner: (window: "30ms", interval: "60ms"))])"#
    )
}

#[test]
fn each_aim_picks_what_a_whole_run_would() {
    const TO_HORIZON: &str = r#"until: Horizon, horizon: "3s","#;
    let with_protocol = |more: &str| beacons(PERIODS, more);
    for text in [&steady as &dyn Fn(&str) -> String, &with_protocol] {
        let [pairs, heard] = ["", TO_HORIZON].map(text);
        assert_as_exhaustive(&pairs, &pairs, Aim::Within(SECOND), |it| it.within[0].share);
        assert_as_exhaustive(&heard, &heard, Aim::Within(SECOND), |it| it.within[0].share);
        let found = |it: &Simulated| it.found.as_ref().unwrap()[0].share;
        assert_as_exhaustive(&pairs, &pairs, Aim::Found(SECOND), found);
        let short = text(r#"horizon: "3s","#);
        assert_as_exhaustive(&short, &heard, Aim::EventsHeard, |it| {
            it.reception.unwrap().events_heard
        });
        let gaps = |it: &Simulated| it.gaps.as_ref().unwrap().within[0].share;
        assert_as_exhaustive(&heard, &heard, Aim::Gaps(SECOND), gaps);
    }
}

#[test]
fn a_prediction_of_steady_windows_never_drops_a_value_that_a_protocol_meets() {
    let eager = |node: &mut Node<'_>| Ok(node.scan_with(SECOND, SECOND)?);
    let text = r#"(runs: 200, sweep: {"period": ["100ms", "400ms", "3s"]}, target: (adv_interval: "$period"),
        nodes: [(scanner: (window: "10ms", interval: "5s"), protocol: Custom("eager"))])"#;
    let study = Protocols::new().with("eager", move || Once(eager)).parse(text).unwrap();
    let tuning = Runner::new().tune(&study, &Goal::largest("period", 0.95, SECOND)).unwrap();
    assert_eq!(tuning.best().unwrap().value(), "400ms");
}

#[test]
fn an_aim_that_pairs_do_not_have_is_refused() {
    for (aim, need) in [(Aim::ByScanner, "a `target`"), (Aim::MessagesHeard, "a node's advertiser")]
    {
        let refusal = runner().tune(&scenario(&steady("")), &Goal::largest_for("period", 0.5, aim));
        assert_says(&refusal.unwrap_err().to_string(), &[need]);
    }
}

#[test]
fn a_protocols_own_figure_is_a_key_and_a_misspelt_one_is_refused() {
    let text = beacons(PERIODS, "");
    let results = run(&text);
    let reports = |point: &ble_des::Point<'_>| {
        point.simulated().unwrap().custom.as_ref().unwrap()["reports"].mean
    };
    let fewest = results.points().min_by(|a, b| reports(a).total_cmp(&reports(b))).unwrap();
    let tune = |key| Runner::new().tune(&scenario(&text), &Goal::choose(["period"]).minimize(key));
    let tuning = tune("simulated.custom.reports.mean").unwrap();
    assert_eq!(tuning.best().unwrap().var("period"), fewest.var("period"));
    assert_eq!(tuning.best().unwrap().objective(), Some(reports(&fewest)));
    let refusal = tune("simulated.custom.report.mean").unwrap_err().to_string();
    assert!(refusal.contains("did you mean `reports`"), "{refusal}");
}
