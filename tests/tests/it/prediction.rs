//! Predictions against simulations, on seeded random scenarios.

use ble_analytic::{Resolution, highest_share_within, lone_mean_on_grid, predict};
use ble_des_core::Duration;
use ble_des_tests::{point, random, result, rooms, scenario, study};
use ble_scenario::parse_duration;
use ble_study::results::Verdict;
use rayon::prelude::*;

use crate::assert_relative;

/// The share of the scenarios that have a prediction. Each of those must agree. One whose horizon
/// cuts runs off must agree at the horizon that its verdict suggests.
pub fn share_predicted(scenarios: Vec<String>, runs: u64) -> f64 {
    let is_predicted = |fields: &&String| {
        let mut scenario = scenario(&format!("(runs: {runs}, {fields})"));
        let mut seen = study(&scenario).points.swap_remove(0);
        if seen.predicted.is_none() {
            return false;
        }
        if seen.verdict == Some(Verdict::Censored) {
            let reason = seen.reason.unwrap();
            let suggested =
                reason.split('"').nth(1).unwrap_or_else(|| panic!("{fields}: {reason}"));
            scenario.points[0].setup.horizon = parse_duration(suggested).unwrap();
            seen = study(&scenario).points.swap_remove(0);
        }
        assert_eq!(seen.verdict, Some(Verdict::Agrees), "{fields}: {:?}", seen.reason);
        true
    };
    scenarios.iter().filter(is_predicted).count() as f64 / scenarios.len() as f64
}

#[test]
fn a_few_random_scenarios_of_each_kind_agree() {
    assert_eq!(
        share_predicted((1_000..1_006).map(|case| random::lone(case, 600)).collect(), 20_000),
        1.0
    );
    assert_eq!(share_predicted((1_000..1_004).map(random::crowd).collect(), 10_000), 1.0);
    assert_eq!(share_predicted((10_000..10_003).map(rooms::usual).collect(), 2_000), 1.0);
    assert_eq!(share_predicted((10_000..10_003).map(rooms::any).collect(), 300), 1.0);
}

#[test]
#[ignore = "slow"]
fn random_lone_advertisers_agree() {
    assert_eq!(
        share_predicted((1_000..1_060).map(|case| random::lone(case, 600)).collect(), 20_000),
        1.0
    );
}

#[test]
#[ignore = "slow"]
fn random_crowds_agree() {
    assert!(share_predicted((1_000..1_040).map(random::crowd).collect(), 10_000) > 0.75);
}

#[test]
#[ignore = "slow"]
fn a_crowd_in_step_is_within_its_tolerance_or_declined() {
    let crowds = [
        (r#"window: "30ms", interval: "60ms""#, "Pda", "908.75ms", "count: 1607, mode: Dra(m: 37)"),
        (
            r#"window: "90ms", interval: "100ms""#,
            "Dra(m: 18)",
            "105ms",
            r#"count: 60, mode: Dra(m: 18), gap: "47us""#,
        ),
        (
            r#"window: "90ms", interval: "100ms""#,
            "Dra(m: 23)",
            "200ms",
            "count: 27, mode: Dra(m: 23)",
        ),
    ];
    let each = crowds.map(|(scanner, mode, interval, crowd)| {
        format!(
            r#"latency: EventToEvent, horizon: "5h", scanners: [({scanner})], target: (mode: {mode}, mean_interval: "{interval}"), crowd: [({crowd}, mean_interval: "{interval}")]"#
        )
    });
    assert!(share_predicted(each.into(), 30_000) > 0.0);
}

#[test]
#[ignore = "slow"]
fn events_heard_agree() {
    let until_horizon = |case| {
        let fields = random::crowd(case);
        format!(
            r#"until: Horizon, horizon: "30s", {}"#,
            &fields[fields.find("scanners").unwrap()..]
        )
    };
    assert_eq!(share_predicted((2_000..2_015).map(until_horizon).collect(), 500), 1.0);
}

#[test]
fn fields_that_only_change_the_chain_are_followed() {
    let fields = [
        (r#"switch_gap: "2ms""#, r#"payload: 3, gap: "150us""#),
        ("loss: 0.4", "channels: [39, 38], mode: Dra(m: 4)"),
        ("loss: 0.4", r#"gap: "4ms", mode: Pda"#),
        ("active: true, capture_margin: 9", r#"delay_step: "1ms", rssi: -80"#),
        ("active: false", r#"max_delay: "2ms", scan_response: 4"#),
    ];
    let with = |(scanner, target)| {
        format!(
            r#"scanners: [(preset: "linux-discovery", {scanner})], target: (adv_interval: "32.5ms", {target})"#
        )
    };
    assert_eq!(share_predicted(fields.map(with).into(), 1_000_000), 1.0);
}

#[test]
fn a_coarse_grid_errs_by_less_than_its_tolerance() {
    let is_checked = |&case: &u64| {
        let setup = point(&random::lone(case, 300)).setup;
        let Ok((coarse, tolerance)) = lone_mean_on_grid(&setup, Resolution::Coarse) else {
            return false;
        };
        let (exact, rounding) = lone_mean_on_grid(&setup, Resolution::Finest).unwrap();
        assert_relative(coarse, exact, tolerance + rounding);
        assert!(tolerance <= 1e-3 && rounding <= 1e-7);
        true
    };
    assert!((3_000..3_040_u64).into_par_iter().filter(is_checked).count() > 25);
}

#[test]
fn a_corrected_mean_is_that_of_the_whole_grid() {
    let is_checked = |&case: &u64| {
        let setup = point(&random::lone(case, 150)).setup;
        let Ok((whole, rounding)) = lone_mean_on_grid(&setup, Resolution::Own) else {
            return false;
        };
        let (corrected, tolerance) = lone_mean_on_grid(&setup, Resolution::Finest).unwrap();
        assert_relative(corrected, whole, tolerance.max(rounding));
        true
    };
    assert!((5_000..5_030_u64).into_par_iter().filter(is_checked).count() > 15);
}

#[test]
fn a_lone_scannable_target_is_exact_unless_an_exchange_can_fail() {
    for (scanner, mode, is_exact) in [
        ("loss: 0", "Rda", true),
        ("loss: 0", "Pda", true),
        ("loss: 0.3, reports: OnAdvertisement", "Dra(m: 3)", true),
        ("loss: 0.3", "Rda", false),
    ] {
        // So short a wait that the exchange is a large part of it.
        let result = result(&format!(
            r#"runs: 40_000, scanners: [(window: "25ms", interval: "30ms", active: true, {scanner})],
            target: (adv_interval: "21.25ms", scan_response: 31, mode: {mode})"#
        ));
        assert_eq!(result.verdict, Some(Verdict::Agrees), "{scanner}: {:?}", result.reason);
        assert_eq!(result.predicted.unwrap().exact, is_exact, "{scanner}");
    }
}

#[test]
fn a_resonance_that_only_diffusion_resolves_has_its_textbook_mean() {
    // The offset is a random walk between absorbing walls, which takes L²/(6σ²) steps on average.
    let point = point(
        r#"latency: EventToEvent, scanners: [(interval: "10.24s", window: "30ms")], target: (mean_interval: "10.24s")"#,
    );
    let (space, variance) = (10_240.0 - 29.624_f64, 100.0 / 12.0);
    let predicted = predict(&point.setup, &[]).unwrap();
    assert_relative(predicted.mean_s.unwrap(), 10.24 * space * space / (6.0 * variance), 5e-3);
    // Its slowest mode holds 8/π² of the runs, and decays at π²σ²/2L² a step.
    let decay = std::f64::consts::PI.powi(2) * variance / (2.0 * space * space);
    assert_relative(
        predicted.p99_s.unwrap(),
        10.24 * (800.0 / std::f64::consts::PI.powi(2)).ln() / decay,
        0.01,
    );
    assert!(predicted.tolerance < 1e-3 && !predicted.exact);
}

#[test]
#[ignore = "slow"]
fn the_quick_screen_never_understates_a_share() {
    (4_000..4_030_u64).into_par_iter().for_each(|case| {
        let setup = point(&random::lone(case, 600)).setup;
        let deadline =
            Duration::from_nanos(setup.target.mean_interval().as_nanos() * (2 * case % 31 + 1) / 2);
        let (share, most) = (
            predict(&setup, &[deadline]).unwrap().within[0],
            highest_share_within(&setup, deadline).unwrap(),
        );
        assert!((share - 1e-9..share + 0.15).contains(&most), "{case}: {most} for {share}");
    });
}

#[test]
fn settings_beyond_the_solver_are_declined() {
    let beyond = [
        r#"scanners: [(interval: "5ms", window: "1ms")], target: (adv_interval: "1s", mode: Dra(m: 1000000))"#,
        r#"scanners: [(interval: "1h", window: "1ms")], target: (adv_interval: "1000001us", mode: Pda)"#,
        r#"scanners: [(preset: "windows")], target: (adv_interval: "20ms"), crowd: [(count: 1000000, adv_interval: "20ms")]"#,
    ];
    for fields in beyond {
        assert!(predict(&point(fields).setup, &[]).is_err(), "{fields}");
    }
}

#[test]
fn a_thinned_distribution_is_small_and_within_its_band() {
    let point = ble_des_tests::paper_crowd("Dra(m: 10)");
    let whole = ble_analytic::predict(&point.setup, &[]).unwrap().distribution.unwrap();
    let thinned = whole.thinned();
    let size = |shape| serde_json::to_string(shape).unwrap().len();
    assert!(size(&thinned) < size(&whole) / 2, "{} of {}", size(&thinned), size(&whole));
    for time in (0..20_000).map(|step| f64::from(step) * 0.004_3) {
        let share = whole.cdf(time);
        assert!(
            (thinned.cdf(time) - share).abs() <= 1.01e-4 * share.min(1.0 - share) + 2e-12,
            "at {time} s"
        );
    }
}
