//! Crowds whose overlaps are more than chance, against simulations.

use ble_des_tests::result;
use ble_study::results::{PointResult, Verdict};

use crate::assert_near;

/// The point agrees, and its mean is within `share` of the simulated one, give or take noise.
#[track_caller]
fn assert_mean_within(fields: &str, share: f64) -> PointResult {
    let seen = result(fields);
    assert!(matches!(seen.verdict, Some(Verdict::Agrees)), "{fields}: {:?}", seen.reason);
    let simulated = seen.simulated.as_ref().unwrap();
    let mean = simulated.mean_s.unwrap();
    let predicted = seen.predicted.as_ref().unwrap().mean_s.unwrap();
    assert_near(predicted, mean, simulated.se_s.unwrap() + share * mean / 4.0);
    seen
}

fn one_product(count: u32, device: &str) -> String {
    format!(
        r#"runs: 40_000, scanners: [(window: "100ms", interval: "100ms")], target: ({device}), crowd: [(count: {count}, {device})]"#
    )
}

#[test]
fn delays_in_steps_keep_a_crowd_on_one_grid() {
    let cases = [
        (100, r#"adv_interval: "30ms", payload: 3, delay_step: "1.25ms""#),
        (180, r#"adv_interval: "30ms", payload: 3, delay_step: "1.25ms""#),
        (100, r#"adv_interval: "30ms", payload: 0, delay_step: "1ms""#),
        (100, r#"adv_interval: "30ms", payload: 3, delay_step: "1.25ms", clock_ppm: 20"#),
        (30, r#"adv_interval: "20ms", delay_step: "1.25ms", max_delay: "5ms""#),
    ];
    for (count, device) in cases {
        assert_mean_within(&one_product(count, device), 0.015);
    }
}

#[test]
fn steps_that_are_too_coarse_to_follow_are_declined() {
    let seen = result(&one_product(100, r#"adv_interval: "30ms", payload: 3, delay_step: "5ms""#));
    assert_eq!(seen.verdict, Some(Verdict::NoPrediction));
    assert!(seen.reason.unwrap().contains("`delay_step`"));
}
