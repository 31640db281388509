//! Every file in `scenarios/`, against its prediction and its stated answer.

use std::path::Path;

use ble_des_tests::{scenario, study};
use ble_study::results::{PointResult, Simulated, Verdict};

use crate::{assert_mean, assert_near, assert_relative, assert_share};

/// A long study is cut to about this many points and runs.
const MOST_POINTS: usize = 12;
const MOST_RUNS: u64 = 100_000;

fn runs(points: &[PointResult], place: usize) -> &Simulated {
    points[place].simulated.as_ref().unwrap()
}

/// `rounding` is half of the answer's last digit.
fn assert_within(points: &[PointResult], place: usize, share: f64, rounding: f64) {
    assert!((points[place].predicted.as_ref().unwrap().within[0] - share).abs() <= rounding);
    let seen = runs(points, place);
    assert_near(
        seen.within[0].share,
        share,
        (share * (1.0 - share) / seen.runs as f64).sqrt() + rounding / 4.0,
    );
}

fn assert_heard(points: &[PointResult], share: f64) {
    let seen = runs(points, 0).reception.unwrap();
    assert_near(seen.events_heard, share, seen.events_heard_se.unwrap() + 0.00005 / 4.0);
}

fn assert_messages(points: &[PointResult], share: f64) {
    let seen = runs(points, 0).reception.unwrap();
    assert_near(
        seen.messages_heard.unwrap(),
        share,
        seen.messages_heard_se.unwrap() + 0.0005 / 4.0,
    );
}

fn assert_found(points: &[PointResult], share: f64) {
    let found = &runs(points, 0).found.as_ref().unwrap()[0];
    assert_near(found.share, share, found.share_se.unwrap() + 0.0005 / 4.0);
}

/// The events heard, to half a point.
fn assert_about(points: &[PointResult], place: usize, share: f64) {
    let seen = runs(points, place).reception.unwrap();
    assert_near(seen.events_heard, share, seen.events_heard_se.unwrap() + 0.005 / 4.0);
}

/// One mean over another, to half a hundredth.
fn assert_ratio(points: &[PointResult], place: usize, other: usize, ratio: f64) {
    let [a, b] = [place, other].map(|place| runs(points, place));
    let error = |it: &Simulated| it.se_s.unwrap() / it.mean_s.unwrap();
    assert_near(
        a.mean_s.unwrap() / b.mean_s.unwrap(),
        ratio,
        ratio * error(a).hypot(error(b)) + 0.005 / 4.0,
    );
}

/// Whether the file has a stated answer, which must then hold.
fn has_its_answer(name: &str, points: &[PointResult]) -> bool {
    let mean = |place: usize| runs(points, place).mean_s.unwrap();
    match name {
        "field-tenth-of-packets" => assert_heard(points, 0.1156),
        "field-500-tags" => assert_heard(points, 0.0012),
        "field-one-of-two" => {
            let predicted = points[0].predicted.as_ref().unwrap();
            assert_eq!((predicted.worst_s, runs(points, 0).max_s), (Some(0.28), Some(0.28)));
            assert_relative(predicted.mean_s.unwrap(), 0.11221, 1e-9);
        }
        "field-eight-second-scan" => {
            assert_within(points, 0, 0.614, 0.0005);
            assert_mean(runs(points, 0), 9.78, 0.003);
        }
        "field-shorter-interval" => [0.496, 0.999]
            .into_iter()
            .enumerate()
            .for_each(|(place, share)| assert_within(points, place, share, 0.0005)),
        "field-silent-beacon" => {
            assert!((3.1..3.3).contains(&runs(points, 0).reception.unwrap().longest_gap_s))
        }
        "field-one-channel" => [2.819, 0.0529]
            .into_iter()
            .enumerate()
            .for_each(|(place, mean)| assert_mean(runs(points, place), mean, 3e-5)),
        "field-switch-gap" => [0.06656, 0.06044]
            .into_iter()
            .enumerate()
            .for_each(|(place, mean)| assert_mean(runs(points, place), mean, 2e-5)),
        "field-inventory" => {
            assert_mean(runs(points, 0), 2.576, 0.004);
            assert_share(runs(points, 0).within[0].share, 0.99, runs(points, 0).runs);
        }
        "field-resonance" => assert_mean(runs(points, 0), 35.3, 0.03),
        "room-wifi-gateway" => {
            let heard = runs(points, 0).reception.unwrap();
            assert_near(heard.events_heard, 0.495, heard.events_heard_se.unwrap() + 0.0005 / 4.0);
            assert_mean(runs(points, 0), 1.48, 0.006);
        }
        "room-sleeping-sensor" => assert_messages(points, 0.955),
        "room-button" => assert_messages(points, 0.626),
        "room-lamps" => assert_share(runs(points, 0).within[0].share, 0.932, runs(points, 0).runs),
        "mesh-relays" => {
            let share = |place: usize| runs(points, place).within[0].share;
            assert_eq!((0..points.len()).position(|place| share(place) >= 0.99), Some(3));
            assert_share(share(2), 0.983, runs(points, 2).runs);
            let cost = |place: usize| runs(points, place).mesh.as_ref().unwrap().events_sent;
            assert_eq!([3, 7].map(|place| cost(place).round()), [51.0, 300.0]);
        }
        "room-truck" => assert_share(runs(points, 0).within[0].share, 0.548, runs(points, 0).runs),
        "room-long-gaps" => {
            let gaps = runs(points, 0).gaps.as_ref().unwrap();
            assert_near(gaps.within[0].share, 0.821, gaps.within_se[0].unwrap() + 0.0005 / 4.0);
        }
        "room-160-tags" => assert_found(points, 0.964),
        "site-warehouse" => assert_found(points, 0.941),
        "site-pallet" => assert_found(points, 0.945),
        "extended-zephyr" => [0.93, 0.145, 0.71]
            .into_iter()
            .enumerate()
            .for_each(|(place, share)| assert_about(points, place, share)),
        "extended-crowd" => {
            for (place, ratio) in [(4, 1.13), (5, 0.99), (7, 0.32)] {
                assert_ratio(points, place, place - 4, ratio);
            }
            (0..4).for_each(|place| {
                assert!(mean(8 + place) < mean(place) - 8.0 * runs(points, place).se_s.unwrap())
            });
        }
        "extended-dra" => {
            for (place, ratio) in [(1, 0.877), (3, 0.885), (5, 0.83)] {
                assert_ratio(points, place, place - 1, ratio);
                let error = runs(points, place + 6).se_s.unwrap();
                assert!(mean(place + 6) - mean(place + 5) > 8.0 * error);
            }
        }
        "extended-coded" => {
            [(3, 0.215), (22, 0.21), (8, 0.80), (24, 0.46)]
                .into_iter()
                .for_each(|(place, share)| assert_about(points, place, share));
            let days =
                |place: usize| points[place].energy.as_ref().unwrap().battery_days.unwrap().round();
            assert_eq!((days(0), days(16)), (692.0, 132.0));
        }
        "connect-lock" => {
            let days = |place: usize| points[place].energy.as_ref().unwrap().battery_days.unwrap();
            assert!(runs(points, 2).within[0].share > 0.999);
            assert_eq!(days(2).round(), 668.0);
            for (place, share) in [(3, 0.66), (4, 0.94), (5, 0.96)] {
                let seen = runs(points, place);
                let error = f64::sqrt(share * (1.0 - share) / seen.runs as f64);
                assert_near(seen.within[0].share, share, error + 0.005 / 4.0);
            }
            assert_eq!((days(5) / 365.25 * 10.0).round(), 38.0);
        }
        "away-time-out" => {
            let gaps = points[0].predicted.as_ref().unwrap().gaps.as_ref().unwrap();
            let timeouts = gaps.timeouts.as_ref().unwrap();
            assert_eq!([3, 4].map(|place| timeouts[place].t_s.unwrap().round()), [205.0, 248.0]);
            assert_eq!(gaps.longer.as_ref().unwrap()[1].per_day.unwrap().recip().round(), 7.0);
        }
        "connect-slow-sensor" => {
            let gave_up = |place: usize| runs(points, place).connection.as_ref().unwrap().gave_up;
            assert_eq!((gave_up(0), runs(points, 1).undiscovered), (1.0, 0.0));
            assert_mean(runs(points, 1), 22.93, 0.015);
        }
        "connect-gateway" => {
            let spoiled = runs(points, 1).connection.as_ref().unwrap();
            // The reference figure, with its own error.
            let error = spoiled.requests_failed_se.unwrap().hypot(0.0014);
            assert_near(spoiled.requests_failed.unwrap(), 0.388, error);
            assert_mean(runs(points, 0), 0.055, 0.0005 / 4.0);
            assert_mean(runs(points, 1), 0.255, 0.0012);
        }
        "active-scan" => assert!(
            mean(1) - mean(0)
                > 4.0 * runs(points, 1).se_s.unwrap().hypot(runs(points, 0).se_s.unwrap())
        ),
        "clock-drift" => {
            for [pda, rda, dra] in [[3, 4, 5], [6, 7, 8]] {
                assert_eq!(runs(points, pda).persistent_collision, 0.0);
                assert!(mean(rda) - mean(dra) > 8.0 * runs(points, rda).se_s.unwrap());
            }
            let late = |place: usize| 1.0 - runs(points, place).within[0].share;
            assert!(late(0) > late(3) && late(3) > late(6) && late(6) > late(8));
        }
        _ => return false,
    }
    true
}

#[test]
#[ignore = "slow"]
fn every_scenario_agrees_or_gives_its_stated_answer() {
    let mut answered = 0;
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("../scenarios").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let mut scenario = scenario(&std::fs::read_to_string(&path).unwrap());
        let step =
            if name == "extended-coded" { 1 } else { scenario.points.len().div_ceil(MOST_POINTS) };
        scenario.points = scenario.points.iter().step_by(step).cloned().collect();
        scenario.points.iter_mut().for_each(|point| point.runs = point.runs.min(MOST_RUNS));
        let points = study(&scenario).points;
        let is_answered = has_its_answer(name, &points);
        answered += usize::from(is_answered);
        for point in &points {
            let is_excused = is_answered
                && matches!(point.verdict, Some(Verdict::NoPrediction | Verdict::Censored));
            assert!(
                point.verdict == Some(Verdict::Agrees) || is_excused,
                "{name} {:?}: {:?}",
                point.point.vars,
                point.reason
            );
        }
    }
    assert_eq!(answered, 30);
}
