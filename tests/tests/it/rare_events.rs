//! Quantiles, rates of silences and time-outs: against closed forms, and how often their intervals
//! hold the truth.

use ble_des::Gaps;
use ble_des_tests::{edge_rooms, point, result, rooms, simulated};
use ble_study::Verdict;

const SECONDS_A_DAY: f64 = 86_400.0;
/// Each test of coverage makes so many studies.
pub const STUDIES: u64 = 600;

/// A scanner that never rests, and loses an event with this chance. Its windows are so long that
/// no event falls on a change of channel.
fn lossy(loss: f64) -> String {
    format!(r#"scanners: [(window: "24h", interval: "24h", loss: {loss})]"#)
}

/// Asserts that 95 studies in 100 are covered, to within 3 standard errors. An interval of whole
/// counts may be wider by the share `spare`.
#[track_caller]
pub fn assert_covers(name: &str, spare: f64, is_covered: impl Fn(u64) -> bool) {
    let share = (1..=STUDIES).filter(|&seed| is_covered(seed)).count() as f64 / STUDIES as f64;
    let noise = 3.0 * (0.95 * 0.05 / STUDIES as f64).sqrt();
    println!("{name}: {:.1}% covered", 100.0 * share);
    assert!((0.95 - noise..=0.95 + noise + spare).contains(&share), "{name}: {share}");
}

fn holds(low: Option<f64>, high: Option<f64>, truth: f64) -> bool {
    (low.unwrap()..=high.unwrap()).contains(&truth)
}

fn gaps(fields: &str) -> Gaps {
    simulated(&point(&format!("until: Horizon, {fields}"))).gaps.unwrap()
}

/// Events come every second, and a silence outlasts a time if all that fall within it are lost.
fn rate_at_one_a_second(loss: f64, lost: i32) -> f64 {
    SECONDS_A_DAY * (1.0 - loss) * loss.powi(lost)
}

#[test]
#[ignore = "slow"]
fn a_rate_matches_its_closed_form_whatever_the_horizon() {
    let truth = rate_at_one_a_second(0.5, 5);
    for (horizon, runs) in [("6s", 400_000), ("9500ms", 100_000), ("1min", 5_000), ("1d", 100)] {
        let result = result(&format!(
            r#"until: Horizon, horizon: "{horizon}", runs: {runs}, deadlines: ["5500ms"], {},
            target: (mode: Pda, adv_interval: "1s")"#,
            lossy(0.5)
        ));
        let seen = result.simulated.unwrap().gaps.unwrap().longer.unwrap()[0];
        let error = (seen.high.unwrap() - seen.low.unwrap()) / 2.0 / 1.96;
        assert!((seen.per_day.unwrap() - truth).abs() < 4.0 * error, "{horizon}: {seen:?}");
        assert!(error < 0.02 * truth, "{horizon}: {seen:?}");
        let predicted = result.predicted.unwrap().gaps.unwrap().longer.unwrap()[0];
        assert!(
            (predicted.per_day.unwrap() / truth - 1.0).abs() < 1e-3,
            "{horizon}: {predicted:?}"
        );
        assert!(holds(predicted.low, predicted.high, truth), "{horizon}: {predicted:?}");
        assert_ne!(result.verdict, Some(Verdict::Differs), "{horizon}: {:?}", result.reason);
    }
}

#[test]
#[ignore = "slow"]
fn so_does_that_of_messages_and_of_frames_and_of_pairs() {
    let messages = |clock| {
        format!(
            r#"target: (adv_interval: "50ms", messages: (events: 2, every: "1s"), clock_ppm: {clock}), {}"#,
            lossy(0.7)
        )
    };
    let frames =
        format!(r#"target: (mode: Pda, adv_interval: "250ms", frames: 4), {}"#, lossy(0.49));
    let listener = r#"(count: 2, scanner: (window: "24h", interval: "24h", loss: 0.49))"#;
    let pairs = |sender: &str| format!("nodes: [(advertiser: (mode: Pda, {sender})), {listener}]");
    let rooms = [
        messages(0),
        messages(500),
        frames,
        pairs(r#"adv_interval: "1s""#),
        pairs(r#"adv_interval: "50ms", messages: (events: 1, every: "1s")"#),
    ];
    let truth = rate_at_one_a_second(0.49, 3);
    for (room, horizon) in rooms.iter().flat_map(|it| [(it, "5s"), (it, "7300ms")]) {
        let fields = format!(
            r#"until: Horizon, horizon: "{horizon}", runs: 30_000, deadlines: ["3500ms"], {room}"#
        );
        let result = result(&fields);
        let seen = result.simulated.unwrap().gaps.unwrap().longer.unwrap()[0];
        let error = (seen.high.unwrap() - seen.low.unwrap()) / 2.0 / 1.96;
        assert!((seen.per_day.unwrap() - truth).abs() < 4.0 * error, "{fields}: {seen:?}");
        let predicted = result.predicted.and_then(|it| it.gaps);
        match predicted.as_ref().and_then(|it| it.longer.as_ref()) {
            Some(rates) => {
                assert!(holds(rates[0].low, rates[0].high, truth), "{fields}: {rates:?}")
            }
            None => assert!(
                room.starts_with("nodes")
                    && predicted.is_none_or(|it| it.unknown_rates.unwrap().contains("`nodes`")),
                "{fields}"
            ),
        }
    }
}

#[test]
fn the_time_outs_are_where_the_closed_form_falls_to_each_rate() {
    let result = result(&format!(
        r#"until: Horizon, horizon: "1d", runs: 40, deadlines: ["30 days"], {}, target: (mode: Pda, adv_interval: "1s")"#,
        lossy(0.5)
    ));
    let predicted = result.predicted.unwrap().gaps.unwrap();
    let seen = result.simulated.unwrap().gaps.unwrap();
    for timeout in predicted.timeouts.unwrap() {
        let truth = (1..).find(|&lost| rate_at_one_a_second(0.5, lost) <= timeout.per_day).unwrap();
        assert!((1.0..1.01).contains(&(timeout.t_s.unwrap() / f64::from(truth))), "{timeout:?}");
        assert!(holds(timeout.low_s, timeout.high_s, truth.into()), "{timeout:?}");
    }
    // Forty days show what comes once an hour, and not what comes once a month.
    let simulated = seen.timeouts.unwrap();
    assert!((simulated[0].t_s.unwrap() - 11.0).abs() < 0.02, "{simulated:?}");
    assert_eq!((simulated[3].t_s, simulated[4].t_s), (None, None));
    assert_eq!(seen.longer.unwrap()[0].per_day, None);
    assert!(predicted.longer.unwrap()[0].high.unwrap() < 1e-6);
}

#[test]
fn a_rate_that_changes_with_time_is_declined_by_name() {
    let rooms = [
        (r#"burst: (adv_interval: "20ms", lasts: "3s")"#, "", "`burst`"),
        ("", "starts: AtZero", "`starts: AtZero`"),
        (r#"distance: "5m", speed: "1m/s""#, "", "`speed`"),
    ];
    for (target, scanner, field) in rooms {
        let result = result(&format!(
            r#"until: Horizon, horizon: "20s", runs: 10, deadlines: ["1s"],
            scanners: [(window: "30ms", interval: "60ms", {scanner})], target: (adv_interval: "100ms", {target})"#
        ));
        let gaps = result.predicted.unwrap().gaps.unwrap();
        assert!(gaps.longer.is_none() && gaps.unknown_rates.unwrap().contains(field), "{field}");
        assert!(result.simulated.unwrap().gaps.unwrap().longer.unwrap()[0].per_day.is_some());
    }
}

/// The latency to an event each second that is lost half of the time: a uniform wait, and a whole
/// second for each loss.
fn latency_quantile(share: f64) -> f64 {
    let lost = (-(1.0 - share).log2()).floor();
    let airtime = 376e-6;
    lost + 2.0 - (1.0 - share) * 2_f64.powf(lost + 1.0) + airtime
}

const EACH_SECOND: &str = r#"target: (mode: Pda, adv_interval: "1s", gap: "0us")"#;

#[test]
fn far_quantiles_are_predicted_and_are_null_where_the_runs_are_too_few() {
    let result = result(&format!(
        r#"runs: 4_000, quantiles: [0.3, 0.999, "99.999%", 0.9999999], {}, {EACH_SECOND}"#,
        lossy(0.5)
    ));
    for quantile in result.predicted.unwrap().quantiles {
        let truth = latency_quantile(quantile.share);
        assert!((quantile.t_s.unwrap() / truth - 1.0).abs() < 0.01, "{quantile:?} against {truth}");
    }
    let seen = result.simulated.unwrap().quantiles;
    assert_eq!(
        seen.iter().map(|it| it.t_s.is_some()).collect::<Vec<_>>(),
        [true, true, false, false]
    );
    assert_eq!((seen[2].share, seen[2].low_s, seen[2].high_s), (0.99999, None, None));
}

#[test]
fn the_intervals_of_latency_quantiles_cover_the_truth() {
    for (share, runs, spare) in [(0.6, 300, 0.01), (0.99, 3_000, 0.01), (0.999, 6_000, 0.03)] {
        assert_covers(&format!("quantile {share}"), spare, |seed| {
            let fields = format!(
                "seed: {seed}, runs: {runs}, quantiles: [{share}], {}, {EACH_SECOND}",
                lossy(0.5)
            );
            let seen = simulated(&point(&fields)).quantiles[0];
            holds(seen.low_s, seen.high_s, latency_quantile(share))
        });
    }
}

#[test]
#[ignore = "slow"]
fn the_intervals_of_rates_cover_the_truth() {
    // Hundreds of silences in few runs, a few dozen in many, and a handful.
    for (runs, horizon, lost) in [(5, "10min", 3), (200, "20s", 6), (30, "2min", 8)] {
        assert_covers(&format!("rate in {runs} runs of {horizon}"), 0.02, |seed| {
            let seen = gaps(&format!(
                r#"seed: {seed}, runs: {runs}, horizon: "{horizon}", deadlines: ["{lost}.5s"], {}, {EACH_SECOND}"#,
                lossy(0.5)
            ));
            let rate = seen.longer.unwrap()[0];
            holds(rate.low, rate.high, rate_at_one_a_second(0.5, lost))
        });
    }
}

/// Shadowing is drawn once a run, so long silences come together in the runs that have it worst.
#[test]
#[ignore = "slow"]
fn intervals_cover_the_truth_where_long_silences_cluster_in_runs() {
    let study = |seed: u64, runs: u64| {
        gaps(&format!(
            r#"seed: {seed}, runs: {runs}, horizon: "40s", deadlines: ["600ms"], quantiles: [0.97],
            path_loss: (exponent: 3.5, shadowing: 3, fading: 4), scanners: [(window: "40ms", interval: "70ms")],
            target: (adv_interval: "100ms", max_delay: "100ms", distance: "27m")"#
        ))
    };
    let truth = study(0, 60_000);
    let studies: Vec<_> = (0..=STUDIES).map(|seed| study(seed, 100)).collect();
    assert_covers("clustered rate", 0.0, |seed| {
        let rate = studies[seed as usize].longer.as_ref().unwrap()[0];
        holds(rate.low, rate.high, truth.longer.as_ref().unwrap()[0].per_day.unwrap())
    });
    assert_covers("clustered gap quantile", 0.02, |seed| {
        let quantile = studies[seed as usize].quantiles[0];
        holds(quantile.low_s, quantile.high_s, truth.quantiles[0].t_s.unwrap())
    });
}

#[test]
#[ignore = "slow"]
fn the_intervals_of_time_outs_cover_the_truth() {
    let study = |seed: u64, runs: u64| {
        let seen = gaps(&format!(
            r#"seed: {seed}, runs: {runs}, horizon: "1h", {}, target: (adv_interval: "2s", max_delay: "2s")"#,
            lossy(0.4)
        ));
        seen.timeouts.unwrap()[0]
    };
    let truth = study(0, 4_000).t_s.unwrap();
    assert_covers("time-out", 0.02, |seed| {
        let timeout = study(seed, 30);
        holds(timeout.low_s, timeout.high_s, truth)
    });
}

/// Sets each predicted rate and far quantile of a random room beside the runs', and counts them.
fn compare_in_room(case: u64) -> usize {
    let fields = if case.is_multiple_of(2) { rooms::any(case) } else { edge_rooms::edge(case) };
    if !fields.contains("until: Horizon") {
        return 0;
    }
    let result = result(&format!("runs: 1_500, quantiles: [0.995], {fields}"));
    assert_ne!(result.verdict, Some(Verdict::Differs), "{:?} in {fields}", result.reason);
    let (Some(seen), Some(predicted)) = (result.simulated, result.predicted) else { return 0 };
    let gaps = seen.gaps.zip(predicted.gaps);
    let of_gaps = gaps.iter().map(|(seen, predicted)| (seen.quantiles[0], predicted.quantiles[0]));
    let quantiles = of_gaps.chain([(seen.quantiles[0], predicted.quantiles[0])]);
    let mut bounds: Vec<_> = quantiles.map(|(a, b)| (a.bounded(), b.bounded())).collect();
    let timeouts = gaps.iter().filter_map(|(a, b)| a.timeouts.as_ref().zip(b.timeouts.as_ref()));
    bounds.extend(timeouts.map(|(a, b)| (a[0].bounded(), b[0].bounded())));
    let bounds: Vec<_> = bounds.into_iter().filter_map(|(a, b)| a.zip(b)).collect();
    for (seen, predicted) in &bounds {
        // Three times a 95% interval is about 6 standard errors, and a ladder's step is 0.5%.
        let low = seen.value - 3.0 * (seen.value - seen.low);
        let high = seen.value + 3.0 * (seen.high - seen.value);
        let overlaps = low <= 1.005 * predicted.high && predicted.low <= 1.005 * high;
        assert!(overlaps, "{seen:?} against {predicted:?} in {fields}");
    }
    let rates = gaps.iter().flat_map(|(_, it)| it.longer.iter().flatten());
    bounds.len() + rates.filter(|it| it.per_day.is_some()).count()
}

#[test]
#[ignore = "slow"]
fn random_rooms_give_the_rates_quantiles_and_time_outs_that_are_predicted() {
    let compared: usize = (0..320).map(compare_in_room).sum();
    println!("{compared} figures were compared");
    assert!(compared > 120, "{compared}");
}
