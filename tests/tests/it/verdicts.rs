//! The verdict catches wrong predictions, and stays quiet on right ones.

use ble_analytic::{Distribution, Prediction, predict};
use ble_des_core::Seed;
use ble_des_tests::{point, result, simulate};
use ble_scenario::Point;
use ble_sim::Backend;
use ble_study::judge;
use ble_study::results::Verdict;
use rayon::prelude::*;

fn verdict(point: &Point, predicted: &Prediction) -> (Verdict, String) {
    let (verdict, reason) =
        judge(&simulate(point, Backend::quickest(&point.setup)), &point.setup, predicted);
    (verdict, reason.unwrap_or_default())
}

fn predicted(point: &Point) -> Prediction {
    predict(&point.setup, &[]).unwrap()
}

fn beacon(window: &str, rest: &str) -> Point {
    point(&format!(
        r#"scanners: [(interval: "100ms", window: "{window}")], target: (adv_interval: "152.5ms"), {rest}"#
    ))
}

#[test]
fn a_wrong_prediction_differs() {
    for rest in [
        "",
        r#"crowd: [(count: 20, adv_interval: "100ms")]"#,
        r#"until: Horizon, runs: 500, horizon: "30s""#,
        r#"horizon: "500ms""#,
    ] {
        let point = beacon("20ms", rest);
        assert_ne!(verdict(&point, &predicted(&point)).0, Verdict::Differs, "{rest}");
        assert_eq!(
            verdict(&point, &predicted(&beacon("17.5ms", rest))).0,
            Verdict::Differs,
            "{rest}"
        );
    }
}

#[test]
fn a_mean_that_is_two_percent_off_differs() {
    let point = beacon("20ms", "runs: 400_000");
    let right = predicted(&point);
    let (verdict, reason) =
        verdict(&point, &Prediction { mean_s: right.mean_s.map(|mean| mean * 1.02), ..right });
    assert!(verdict == Verdict::Differs && reason.contains("mean"), "{reason}");
}

#[test]
fn a_wrong_shape_with_the_right_mean_differs() {
    let point = beacon("20ms", "");
    let right = predicted(&point);
    let mean = right.mean_s.unwrap();
    let exponential = (0..4_000)
        .map(|step| f64::from(step) / 100.0)
        .map(|means| (means * mean, 1.0 - (-means).exp()));
    let (verdict, reason) = verdict(
        &point,
        &Prediction {
            distribution: Some(Distribution::from_curve(exponential.collect())),
            ..right
        },
    );
    assert!(verdict == Verdict::Differs && reason.contains("shape"), "{reason}");
}

#[test]
fn a_thousand_right_points_stay_quiet() {
    let settings = [
        r#"scanners: [(interval: "100ms", window: "20ms")], target: (adv_interval: "152.5ms")"#,
        r#"latency: EventToEvent, scanners: [(interval: "100ms", window: "20ms", loss: 0.3)], target: (mode: Dra(m: 5), adv_interval: "60ms")"#,
        r#"scanners: [(interval: "100ms", window: "20ms")], target: (mode: Pda, adv_interval: "150ms")"#,
        // Nearly every run has a latency of zero, so a small sample's own error is often zero.
        r#"latency: EventToEvent, scanners: [(interval: "200ms", window: "200ms")], target: (adv_interval: "1s")"#,
        r#"until: Horizon, horizon: "6s", scanners: [(interval: "40ms", window: "30ms")], target: (adv_interval: "100ms")"#,
    ];
    for fields in settings {
        let usual = point(fields);
        let predicted = predicted(&usual);
        (0..200).into_par_iter().for_each(|seed| {
            let point = Point {
                seed: Seed(seed),
                runs: [1, 5, 50, 500, 5_000][seed as usize % 5],
                ..usual.clone()
            };
            assert_eq!(
                verdict(&point, &predicted),
                (Verdict::Agrees, String::new()),
                "seed {seed} of {fields}"
            );
        });
    }
}

#[test]
fn a_short_horizon_is_censored_and_the_suggested_one_agrees() {
    let with = |horizon: &str| {
        result(&format!(
            r#"horizon: "{horizon}", scanners: [(preset: "apple-background")], target: (adv_interval: "1280ms")"#
        ))
    };
    let short = with("20s");
    assert_eq!(short.verdict, Some(Verdict::Censored));
    assert_eq!(
        with(short.reason.unwrap().split('"').nth(1).unwrap()).verdict,
        Some(Verdict::Agrees)
    );
}
