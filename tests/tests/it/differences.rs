//! One point less another: the figures, and how often their intervals hold the truth.

use std::num::NonZeroUsize;

use ble_des::{Difference, Options, Results, Runner, Scenario};

use crate::rare_events::{STUDIES, assert_covers};

fn against(fields: &str, variable: &str, value: &str) -> Results {
    let options = Options::default().without_prediction().threads(NonZeroUsize::MIN);
    let scenario =
        Scenario::parse(&format!("({fields})")).unwrap_or_else(|error| panic!("{error}"));
    Runner::new().options(options).against(variable, value).run(&scenario).unwrap()
}

fn last(results: &Results) -> Difference {
    results.points().last().unwrap().difference().unwrap().clone()
}

fn is_within_interval(seen: Option<f64>, error: Option<f64>, truth: f64) -> bool {
    (seen.unwrap() - truth).abs() <= 1.96 * error.unwrap()
}

/// The two points share their phases and their draws of loss, so their runs are much alike.
#[test]
fn the_intervals_of_a_mean_and_of_a_share_cover_the_closed_forms() {
    let study = |seed| {
        against(
            &format!(
                r#"seed: {seed}, runs: 500, deadlines: ["2001ms"], sweep: {{"loss": [0.3, 0.4]}},
                scanners: [(window: "24h", interval: "24h", loss: "$loss")],
                target: (mode: Pda, adv_interval: "1s", gap: "0us")"#
            ),
            "loss",
            "30%",
        )
    };
    let all: Vec<_> = (0..=STUDIES).map(|seed| last(&study(seed))).collect();
    // Each loss costs a second, and two events come within the deadline.
    assert_covers("difference in the mean", 0.0, |seed| {
        let it = &all[seed as usize];
        is_within_interval(it.mean_s, it.se_s, 0.4 / 0.6 - 0.3 / 0.7)
    });
    assert_covers("difference in a share", 0.0, |seed| {
        let it = all[seed as usize].within[0];
        is_within_interval(it.share, it.share_se, 0.3 * 0.3 - 0.4 * 0.4)
    });
    let errors: Vec<_> =
        study(0).points().map(|it| it.simulated().unwrap().se_s.unwrap()).collect();
    assert!(all[0].se_s.unwrap() < 0.7 * errors[0].hypot(errors[1]));
}

#[test]
#[ignore = "slow"]
fn so_do_those_of_pooled_shares_and_of_a_mean_that_leaves_runs_out() {
    type Read = fn(&Difference) -> (Option<f64>, Option<f64>);
    let kinds: [(&str, &str, Read); 4] = [
        ("events heard", r#"until: Horizon, horizon: "3s""#, |it| {
            (it.events_heard, it.events_heard_se)
        }),
        ("messages heard", r#"until: Horizon, horizon: "3s""#, |it| {
            (it.messages_heard, it.messages_heard_se)
        }),
        ("devices found", r#"until: All, horizon: "300ms""#, |it| {
            (it.found[0].share, it.found[0].share_se)
        }),
        ("cut mean", r#"horizon: "700ms""#, |it| (it.mean_s, it.se_s)),
    ];
    for (name, ending, read) in kinds {
        let study = |seed: u64, runs: u64| {
            let fields = format!(
                r#"seed: {seed}, runs: {runs}, {ending}, deadlines: ["300ms"], sweep: {{"window": ["20ms", "30ms"]}},
                scanners: [(window: "$window", interval: "70ms")], crowd: [(count: 3, adv_interval: "80ms")],
                target: (adv_interval: "50ms", messages: (events: 2, every: "300ms"))"#
            );
            read(&last(&against(&fields, "window", "0.02s")))
        };
        let truth = study(0, 100_000).0.unwrap();
        assert_covers(&format!("difference in {name}"), 0.0, |seed| {
            let (seen, error) = study(seed, 200);
            is_within_interval(seen, error, truth)
        });
    }
}

#[test]
fn each_point_is_set_against_the_one_with_the_same_others_whatever_their_runs() {
    let results = against(
        r#"runs: "$runs", deadlines: ["300ms"], sweep: {"mode, runs": [(Rda, 700), (Dra(m: 3), 5_000)], "n": [0, 20]},
        scanners: [(window: "30ms", interval: "60ms")], target: (mode: "$mode", adv_interval: "100ms"),
        crowd: [(count: "$n", adv_interval: "30ms")]"#,
        "mode",
        "dra(m:3)",
    );
    let points: Vec<_> = results.points().collect();
    for (own, baseline) in [(0, 2), (1, 3), (2, 2), (3, 3)] {
        let [a, b] = [own, baseline].map(|place| points[place].simulated().unwrap());
        let difference = points[own].difference().unwrap();
        assert!(
            (difference.mean_s.unwrap() - (a.mean_s.unwrap() - b.mean_s.unwrap())).abs() < 1e-12
        );
        assert_eq!(difference.within[0].share, Some(a.within[0].share - b.within[0].share));
        assert_eq!(difference.se_s == Some(0.0), own == baseline);
    }
}
