//! Figures from an independent implementation of the model, and from the paper.

use ble_analytic::{Prediction, predict};
use ble_des_tests::{paper_crowd, point, simulated};
use ble_scenario::Point;
use rayon::prelude::*;

use crate::{assert_mean, assert_relative, assert_share};

/// The mode, then the mean interval, scan interval and window in µs, then the loss.
type Lone = (&'static str, u64, u64, u64, f64);
/// Counts and mean intervals in µs.
type Crowd = &'static [(u64, u64)];

const PAPER_10: Crowd = &[(4, 100_000), (3, 250_000), (3, 170_000)];
const PAPER_100: Crowd = &[(34, 100_000), (33, 250_000), (33, 170_000)];

/// `EventToEvent`, solved on the 1 µs grid: the mean, the share never discovered, the worst case.
const CHAIN: &[(Lone, f64, f64, Option<f64>)] = &[
    (("Pda", 20_000, 310_000, 10_375, 0.0), 0.325211742, 0.0, Some(1.22)),
    (("Rda", 20_000, 310_000, 10_375, 0.0), 0.454676982, 0.0, None),
    (("Dra(m: 2)", 20_000, 310_000, 10_375, 0.0), 0.448008004, 0.0, None),
    (("Dra(m: 5)", 20_000, 310_000, 10_375, 0.0), 0.407054549, 0.0, None),
    (("Dra(m: 10)", 20_000, 310_000, 10_375, 0.0), 0.371986308, 0.0, None),
    (("Pda", 170_000, 310_000, 10_375, 0.0), 2.585964323, 0.0, Some(6.97)),
    (("Rda", 170_000, 310_000, 10_375, 0.0), 4.089493758, 0.0, None),
    (("Dra(m: 2)", 170_000, 310_000, 10_375, 0.0), 3.806140402, 0.0, None),
    (("Dra(m: 5)", 170_000, 310_000, 10_375, 0.0), 3.377386421, 0.0, None),
    (("Dra(m: 10)", 170_000, 310_000, 10_375, 0.0), 3.128851696, 0.0, None),
    (("Pda", 320_000, 310_000, 10_375, 0.0), 5.320879484, 0.0, Some(19.52)),
    (("Rda", 320_000, 310_000, 10_375, 0.0), 6.258036465, 0.0, None),
    (("Dra(m: 2)", 320_000, 310_000, 10_375, 0.0), 5.784091478, 0.0, None),
    (("Dra(m: 5)", 320_000, 310_000, 10_375, 0.0), 5.521196815, 0.0, None),
    (("Dra(m: 10)", 320_000, 310_000, 10_375, 0.0), 5.433170847, 0.0, None),
    (("Pda", 590_000, 310_000, 10_375, 0.0), 9.624692839, 0.0, Some(35.99)),
    (("Rda", 590_000, 310_000, 10_375, 0.0), 14.377271855, 0.0, None),
    (("Dra(m: 2)", 590_000, 310_000, 10_375, 0.0), 13.230347268, 0.0, None),
    (("Dra(m: 5)", 590_000, 310_000, 10_375, 0.0), 11.756205674, 0.0, None),
    (("Dra(m: 10)", 590_000, 310_000, 10_375, 0.0), 10.932014333, 0.0, None),
    (("Rda", 310_000, 310_000, 10_375, 0.0), 554.387839207, 0.0, None),
    (("Dra(m: 10)", 465_000, 310_000, 10_375, 0.0), 1942.732346431, 0.0, None),
    (("Pda", 310_000, 310_000, 10_375, 0.0), 0.057808361, 0.962496774, Some(0.62)),
    (("Pda", 171_000, 310_000, 5_000, 0.0), 12.734568948, 0.0, Some(42.921)),
    (("Rda", 25_000, 30_000, 30_000, 0.0), 0.000555833, 0.0, None),
    (("Rda", 25_000, 30_000, 30_000, 0.5), 0.025863988, 0.0, None),
    (("Dra(m: 5)", 170_000, 310_000, 10_375, 0.3), 5.632820775, 0.0, None),
    (("Rda", 1_285_000, 320_000, 30_000, 0.0), 34.617865216, 0.0, None),
    (("Pda", 280_000, 500_000, 300_000, 0.0), 0.11221, 0.0, Some(0.28)),
    (("Rda", 1_005_000, 5_120_000, 512_000, 0.0), 10.087675966, 0.0, None),
];

/// `Encounter`, from ten million runs: the mean, its error, and percentiles rounded to 0.1 ms.
const ENCOUNTER: &[(Lone, f64, f64, [f64; 3])] = &[
    (("Rda", 170_000, 310_000, 10_375, 0.0), 4.176127, 0.001276, [2.9774, 9.4499, 18.6977]),
    (("Dra(m: 10)", 170_000, 310_000, 10_375, 0.0), 3.214862, 0.000804, [2.7517, 6.4227, 11.8732]),
    (("Pda", 170_000, 310_000, 10_375, 0.0), 2.671141, 0.000500, [2.6345, 4.8207, 6.1669]),
    (("Rda", 25_000, 30_000, 30_000, 0.0), 0.013578, 0.000003, [0.0132, 0.0241, 0.0375]),
    (("Rda", 1_005_000, 5_120_000, 512_000, 0.0), 10.59358, 0.003131, [5.0512, 26.7211, 33.485]),
    (("Rda", 105_000, 4_096_000, 1_024_000, 0.0), 1.244534, 0.000326, [1.1293, 2.7678, 3.1381]),
    (("Rda", 1_865_000, 5_120_000, 512_000, 0.3), 17.92362, 0.005129, [13.7372, 38.6408, 76.4699]),
    (("Rda", 1_285_000, 300_000, 30_000, 0.0), 9.781216, 0.003327, [6.5108, 23.0241, 49.9062]),
    (("Rda", 1_285_000, 320_000, 30_000, 0.0), 35.257221, 0.007472, [34.7662, 67.8216, 79.9969]),
    (
        ("Rda", 2_005_000, 10_240_000, 512_000, 0.0),
        35.677008,
        0.007992,
        [33.9084, 72.1175, 81.3171],
    ),
];

/// `EventToEvent`, from a million runs: the mean, its error, and the share undiscovered in 600 s.
const CROWD: &[(Lone, Crowd, f64, f64, f64)] = &[
    (("Rda", 170_000, 310_000, 10_375, 0.0), PAPER_10, 4.376701, 0.004331, 0.0),
    (("Dra(m: 5)", 170_000, 310_000, 10_375, 0.0), PAPER_10, 3.662077, 0.003278, 0.0),
    (("Dra(m: 10)", 170_000, 310_000, 10_375, 0.0), PAPER_10, 3.413167, 0.002901, 0.0),
    (("Rda", 170_000, 310_000, 10_375, 0.0), PAPER_100, 7.521727, 0.007537, 0.0),
    (("Dra(m: 5)", 170_000, 310_000, 10_375, 0.0), PAPER_100, 6.844432, 0.006707, 0.0),
    (("Dra(m: 10)", 170_000, 310_000, 10_375, 0.0), PAPER_100, 6.609075, 0.006448, 0.0),
    (("Pda", 170_000, 310_000, 10_375, 0.0), PAPER_100, 4.920361, 0.004945, 0.136179),
    (("Dra(m: 50)", 170_000, 310_000, 10_375, 0.0), PAPER_100, 6.336185, 0.006294, 0.0),
    (("Dra(m: 10)", 170_000, 310_000, 10_375, 0.0), &[(100, 170_000)], 6.195272, 0.006116, 0.0),
    (("Rda", 105_000, 100_000, 90_000, 0.0), &[(200, 105_000)], 0.417772, 0.000483, 0.0),
    (("Rda", 105_000, 1_024_000, 256_000, 0.0), &[(100, 105_000)], 0.699584, 0.000691, 0.0),
    (("Dra(m: 10)", 105_000, 100_000, 90_000, 0.0), &[(200, 105_000)], 1.365022, 0.001704, 0.0),
    (("Dra(m: 10)", 105_000, 1_024_000, 256_000, 0.0), &[(100, 105_000)], 1.228818, 0.001407, 0.0),
    (("Rda", 1_005_000, 730_000, 183_000, 0.0), &[(500, 1_005_000)], 3.492792, 0.003692, 0.0),
];

/// The paper's persistent collisions, in percent, for 10, 15, … 100 neighbours.
const PERSISTENT: [f64; 19] = [
    1.19, 2.07, 2.49, 3.38, 4.24, 4.66, 5.49, 6.30, 6.78, 7.61, 8.34, 8.78, 9.43, 10.32, 10.68,
    11.39, 12.31, 12.64, 13.42,
];

fn row(settings: &str, (mode, mean, interval, window, loss): Lone, crowd: Crowd) -> Point {
    let group = |(count, mean): &(u64, u64)| {
        format!(r#"(count: {count}, mode: {mode}, mean_interval: "{mean}us"),"#)
    };
    point(&format!(
        r#"{settings}, scanners: [(interval: "{interval}us", window: "{window}us", loss: {loss})],
        target: (mode: {mode}, mean_interval: "{mean}us"), crowd: [{}]"#,
        crowd.iter().map(group).collect::<String>()
    ))
}

fn predicted(point: &Point) -> Prediction {
    predict(&point.setup, &[]).unwrap()
}

#[test]
fn the_chain_is_predicted_to_a_millionth() {
    CHAIN.par_iter().for_each(|&(lone, mean, never, worst)| {
        let predicted = predicted(&row("latency: EventToEvent", lone, &[]));
        assert_relative(predicted.mean_s.unwrap(), mean, 1e-6);
        assert_relative(predicted.undiscovered, never, 1e-6);
        assert_eq!(predicted.worst_s, worst, "{lone:?}");
        assert_eq!(predicted.exact, lone.2 <= 500_000, "{lone:?}");
    });
}

#[test]
#[ignore = "slow"]
fn the_chain_is_simulated() {
    for &(lone, mean, never, worst) in CHAIN {
        let runs = if mean > 100.0 { 20_000 } else { 200_000 };
        let seen = simulated(&row(
            &format!(r#"latency: EventToEvent, horizon: "100h", runs: {runs}"#),
            lone,
            &[],
        ));
        assert_mean(&seen, mean, 0.0);
        assert_share(seen.undiscovered, never, runs);
        assert!(worst.is_none() || seen.max_s == worst, "{lone:?}");
    }
}

#[test]
fn encounters_are_predicted_and_simulated() {
    ENCOUNTER.par_iter().for_each(|&(lone, mean, error, percentiles)| {
        let point = row(r#"horizon: "10h", runs: 400_000"#, lone, &[]);
        let predicted = predicted(&point);
        crate::assert_near(predicted.mean_s.unwrap(), mean, error);
        for (ours, theirs) in
            [predicted.p50_s, predicted.p90_s, predicted.p99_s].into_iter().zip(percentiles)
        {
            assert_relative(ours.unwrap(), theirs, 0.01);
        }
        assert_mean(&simulated(&point), mean, error);
    });
}

#[test]
#[ignore = "slow"]
fn crowds_are_simulated() {
    for &(lone, crowd, mean, error, undiscovered) in CROWD {
        let seen = simulated(&row("latency: EventToEvent, runs: 100_000", lone, crowd));
        assert_mean(&seen, mean, error);
        assert_share(seen.undiscovered, undiscovered, 90_000);
    }
}

#[test]
fn crowds_are_predicted_within_five_percent_and_two_in_the_median() {
    let error = |&(lone, crowd, mean, ..): &(Lone, Crowd, f64, f64, f64)| {
        (predicted(&row("latency: EventToEvent", lone, crowd)).mean_s.unwrap() / mean - 1.0).abs()
    };
    let mut errors: Vec<_> = CROWD.par_iter().map(error).collect();
    println!("{errors:.4?}");
    errors.sort_by(f64::total_cmp);
    assert!(errors[errors.len() - 1] < 0.05 && errors[errors.len() / 2] < 0.02, "{errors:?}");
}

#[test]
fn the_papers_crowd_formula_is_reproduced() {
    for (mode, mean) in [("Rda", 7.528785), ("Dra(m: 10)", 6.568143), ("Dra(m: 50)", 6.280034)] {
        assert_relative(predicted(&paper_crowd(mode)).closed_form_mean_s.unwrap(), mean, 1e-6);
    }
}

#[test]
#[ignore = "slow"]
fn the_papers_persistent_collisions_are_reproduced() {
    for (neighbours, published) in (10_u32..).step_by(5).zip(PERSISTENT) {
        let mut point = paper_crowd("Pda");
        point.setup.crowd[0].count = neighbours;
        let exact = 1.0 - (1.0 - 751.0 / 170_000.0_f64).powi(neighbours as i32 / 3);
        assert_relative(predicted(&point).persistent_collision, exact, 1e-9);
        assert!((100.0 * exact - published).abs() < 0.4);
        assert_share(simulated(&point).persistent_collision, exact, point.runs);
    }
}
