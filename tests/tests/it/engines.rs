//! Both engines give the same outcome for every run.

use std::num::NonZeroUsize;

use ble_des_core::RunId;
use ble_des_tests::{point, scenario};
use ble_scenario::{Point, Scenario};
use ble_sim::{Backend, EngineChoice, InstructionSet, Outcome, PreparedPoint, Simulator, Stop};
use ble_study::results::{Engine, Simulated};
use ble_study::{Plan, Predicting};
use proptest::prelude::*;
use proptest::sample::select;

/// A field that is left at its default more often than not.
fn maybe(values: &'static [&'static str]) -> impl Strategy<Value = &'static str> {
    prop_oneof![3 => Just(""), 2 => select(values)]
}

fn advertiser() -> impl Strategy<Value = String> {
    let fields = (
        select(
            &[
                "mode: Pda,",
                "mode: Pda,",
                "",
                "mode: Dra(m: 1),",
                "mode: Dra(m: 2),",
                "mode: Dra(m: 7),",
                "mode: Dra(m: 300),",
            ][..],
        ),
        maybe(&["payload: 0,", "payload: 17,", r#"airtime: "1ms","#, r#"airtime: "300001ns","#]),
        maybe(&[r#"gap: "0us","#, r#"gap: "150us","#, r#"gap: "1ms","#]),
        maybe(&[
            r#"delay_step: "1ms","#,
            r#"max_delay: "0ms","#,
            r#"max_delay: "3us","#,
            r#"max_delay: "7ms", delay_step: "1ns","#,
        ]),
        maybe(&["channels: [37],", "channels: [39, 38],", "channels: [38, 39, 37],"]),
        maybe(&["channel_order: Random,"]),
        maybe(&["clock_ppm: 20,", "clock_ppm: 5000,"]),
        maybe(&["rssi: -40,", "rssi: -69,", "rssi: (from: -90, to: -30),"]),
        prop_oneof![6 => Just(""), 1 => select(&[r#"burst: (adv_interval: "7ms", lasts: "60ms"),"#, r#"burst: (adv_interval: "90ms", lasts: "1s"),"#][..])],
        maybe(&["scan_response: 10,"]),
    );
    fields.prop_map(|(a, b, c, d, e, f, g, h, i, j)| [a, b, c, d, e, f, g, h, i, j].concat())
}

fn group() -> impl Strategy<Value = String> {
    let intervals = select(
        &[
            r#"mean_interval: "30ms""#,
            r#"mean_interval: "15ms""#,
            r#"adv_interval: "2s""#,
            r#"mean_interval: ["30ms", "60ms", "21.001ms"]"#,
            r#"adv_interval: ["10ms", "30ms"], pick: Random"#,
            r#"adv_interval: (from: "20ms", to: "45ms")"#,
        ][..],
    );
    (0..25_u32, advertiser(), intervals)
        .prop_map(|(count, fields, interval)| format!("(count: {count}, {fields} {interval})"))
}

fn scanner() -> impl Strategy<Value = String> {
    let fields = (
        select(
            &[
                (20_000, 20_000),
                (5_000, 30_000),
                (2_500, 2_500),
                (377, 7_001),
                (300, 10_000),
                (40_000, 310_000),
            ][..],
        ),
        maybe(&["loss: 0.3,", "loss: 0.9,", "loss: 1,"]),
        maybe(&[r#"switch_gap: "800us","#]),
        maybe(&["clock_ppm: 300,"]),
        maybe(&["capture_margin: 0,", "capture_margin: 9,", "capture_margin: 21,"]),
        maybe(&["reports: OnAdvertisement,"]),
    );
    fields.prop_map(|((window, interval), a, b, c, d, e)| {
        format!(r#"(window: "{window}us", interval: "{interval}us", {a}{b}{c}{d}{e})"#)
    })
}

/// The fields of a scenario that draws on every setting that `fast` covers.
pub fn any_fields() -> impl Strategy<Value = String> {
    let measure = select(&["", "latency: EventToEvent,", "until: All,", "until: Horizon,"][..]);
    let horizon = select(&["1ms", "90ms", "700ms", "5s"][..]);
    let radios = (
        prop::collection::vec(scanner(), 1..3),
        advertiser(),
        prop::collection::vec(group(), 0..3),
    );
    (any::<u64>(), measure, horizon, select(&["30ms", "60ms", "23.337ms"][..]), radios).prop_map(
        |(seed, measure, horizon, interval, (scanners, target, crowd))| {
            let (scanners, crowd) = (scanners.join(", "), crowd.join(", "));
            format!(r#"seed: {seed}, {measure} horizon: "{horizon}", scanners: [{scanners}], target: ({target} mean_interval: "{interval}"), crowd: [{crowd}]"#)
        },
    )
}

fn outcomes(point: &Point, backend: Backend, runs: u64) -> Vec<Outcome> {
    let (prepared, stop) = (PreparedPoint::new(&point.setup, point.seed), Stop::default());
    let mut simulator = Simulator::new(&prepared, backend);
    (0..runs).map(|run| simulator.run(RunId(run), stop.flag()).unwrap()).collect()
}

fn assert_same(point: &Point, runs: u64) -> Vec<Outcome> {
    let reference = outcomes(point, Backend::Event, runs);
    for instructions in InstructionSet::available() {
        for (run, (fast, event)) in
            outcomes(point, Backend::Fast(instructions), runs).iter().zip(&reference).enumerate()
        {
            assert_eq!(fast, event, "run {run} with {}", instructions.name());
        }
    }
    reference
}

fn figures(scenario: &Scenario, engine: EngineChoice, threads: usize) -> Simulated {
    let stop = Stop::default();
    let plan = Plan {
        engine,
        threads: NonZeroUsize::new(threads),
        predicting: Predicting::No,
        ..Plan::new(&stop)
    };
    let mut figures = ble_study::run(scenario, &plan).unwrap().points[0].simulated.clone().unwrap();
    figures.engine = Engine::Fast;
    figures
}

proptest! {
    #![proptest_config(crate::seeded(1_500))]

    #[test]
    fn every_run_is_the_same_on_every_instruction_set(fields in any_fields(), is_active: bool) {
        // `fast` covers an active scanner as long as it has nobody to ask.
        let active = fields.replace("(window:", "(active: true, window:").replace("scan_response: 10,", "");
        let fields = if is_active { active } else { fields };
        assert_same(&point(&fields), 12);
    }
}

proptest! {
    #![proptest_config(crate::seeded(40))]

    #[test]
    fn the_figures_are_the_same_on_any_number_of_threads(fields in any_fields()) {
        let scenario = scenario(&format!(r#"(runs: 150, deadlines: ["50ms"], {fields})"#));
        let reference = figures(&scenario, EngineChoice::Event, 3);
        for threads in [1, 2, 7] {
            prop_assert_eq!(&figures(&scenario, EngineChoice::Fast, threads), &reference);
        }
    }
}

#[test]
fn the_shortcuts_for_periodic_runs_change_nothing() {
    for until in ["Target", "All"] {
        let blocked = point(&format!(
            r#"until: {until}, horizon: "8s", scanners: [(interval: "40ms", window: "10ms")], target: (mode: Pda, adv_interval: "30ms"),
            crowd: [(count: 12, mode: Pda, adv_interval: ["30ms", "15ms", "60ms"])]"#
        ));
        let outcomes = assert_same(&blocked, 200);
        assert!(outcomes.iter().any(|run| run.persistent_collision));
        assert!(outcomes.iter().any(|run| run.latency.is_none() && !run.persistent_collision));
    }
    // The offset creeps, so that a run is silent for hundreds of events and is then heard.
    let creeping = point(
        r#"horizon: "60s", scanners: [(interval: "30ms", window: "1ms")], target: (mode: Pda, adv_interval: "30.02ms")"#,
    );
    assert!(
        assert_same(&creeping, 200)
            .iter()
            .any(|run| run.latency.is_some_and(|time| time.as_secs_f64() > 20.0))
    );
}

#[test]
fn a_run_that_can_never_end_is_not_followed_to_the_horizon() {
    // Each of these would take hours, event by event.
    let hopeless = [
        r#"scanners: [(interval: "30ms", window: "30ms", loss: 1)], target: (adv_interval: "20ms")"#,
        r#"scanners: [(interval: "30ms", window: "300us")], target: (adv_interval: "20ms")"#,
        r#"scanners: [(interval: "30ms", window: "377us")], target: (mode: Pda, adv_interval: "30ms")"#,
        r#"scanners: [(interval: "31ms", window: "31ms")], target: (mode: Pda, adv_interval: "20ms"), crowd: [(count: 500, mode: Pda, adv_interval: "20ms")]"#,
    ];
    for fields in hopeless {
        assert!(
            ble_des_tests::simulated(&point(&format!(
                r#"runs: 1000, horizon: "10000h", {fields}"#
            )))
            .undiscovered
                > 0.99
        );
    }
}

#[test]
fn settings_at_their_limits_overflow_nothing() {
    let extreme = point(
        r#"horizon: "10000h", scanners: [(interval: "24h", window: "1h", clock_ppm: 100000, capture_margin: 1000)],
        target: (mode: Dra(m: 1000000), adv_interval: "24h", max_delay: "24h", delay_step: "1h", airtime: "1h", rssi: 30),
        crowd: [(count: 9, mode: Dra(m: 1000000), adv_interval: "24h", airtime: "2h", clock_ppm: 100000, rssi: -150),
                (count: 9, adv_interval: "24h", max_delay: "24h", delay_step: "1ms", airtime: "2h")]"#,
    );
    assert_same(&extreme, 50);
}

#[test]
fn a_seed_keeps_its_runs() {
    // If these change, so must `DRAW_VERSION`.
    let pinned = point(
        r#"scanners: [(interval: "310ms", window: "30ms", loss: 0.2, clock_ppm: 50)],
        target: (mode: Dra(m: 3), adv_interval: "100ms", channel_order: Random),
        crowd: [(count: 80, adv_interval: (from: "20ms", to: "200ms"))]"#,
    );
    let latencies: Vec<_> =
        assert_same(&pinned, 3).iter().map(|run| run.latency.unwrap().as_nanos()).collect();
    assert_eq!(latencies, [6_443_379_000, 4_739_436_000, 837_393_000]);
}
