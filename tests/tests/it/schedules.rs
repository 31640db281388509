//! The library, and schedules of a user's own.

use ble_des::{
    AdvertisingEvent, Duration, Engine, EngineChoice, Folder, Options, Results, Runner, Scenario,
    Schedule, ScheduleError, Schedules, StudyError, Timing, Verdict,
};

use crate::assert_mean;

struct Rule(fn(Timing, &mut AdvertisingEvent) -> Duration, Duration);

impl Schedule for Rule {
    fn name(&self) -> &str {
        "rule"
    }

    fn interval(&self, timing: Timing, event: &mut AdvertisingEvent) -> Duration {
        self.0(timing, event)
    }

    fn longest_interval(&self, _: Timing) -> Duration {
        self.1
    }
}

fn run(rule: Rule, scanner: &str, options: Options) -> Result<Results, StudyError> {
    let text = format!(
        r#"(runs: 40_000, sweep: {{"mode": [Custom("rule"), Dra(m: 5)]}}, scanners: [{scanner}], target: (mode: "$mode", mean_interval: "170ms"))"#
    );
    Scenario::parse_with(&text, &Schedules::new().with(rule)).unwrap().run_with(&options)
}

const PAPER: &str = r#"(interval: "310ms", window: "10.375ms")"#;

#[test]
fn a_schedule_that_spells_dra_out_has_its_mean() {
    let dra = |timing: Timing, event: &mut AdvertisingEvent| match event.number() % 5 {
        0 => timing.adv_interval + event.random_delay(),
        _ => timing.mean_interval,
    };
    let results = run(Rule(dra, Duration::from_millis(175)), PAPER, Options::default()).unwrap();
    let [own, built_in] = results.points().collect::<Vec<_>>()[..] else { panic!() };
    assert_mean(own.simulated().unwrap(), built_in.predicted().unwrap().mean_s.unwrap(), 0.0);
    assert_eq!(
        (own.simulated().unwrap().engine, own.verdict()),
        (Engine::Event, Some(Verdict::NoPrediction))
    );
    assert!(own.warnings().any(|warning| warning.contains("event engine")));
    assert_eq!(built_in.var("mode").unwrap(), "Dra(m: 5)");
}

#[test]
fn a_schedule_starts_in_a_length_biased_interval() {
    // Intervals of 100 and 900 ms take turns, so the wait is (100² + 900²) / (2 × 1000) ms.
    let uneven = |_, event: &mut AdvertisingEvent| {
        Duration::from_millis([100, 900][event.number() as usize % 2])
    };
    let results = run(
        Rule(uneven, Duration::from_secs(2)),
        r#"(interval: "24h", window: "24h")"#,
        Options::default(),
    )
    .unwrap();
    assert_mean(results.points().next().unwrap().simulated().unwrap(), 0.41 + 0.000376, 0.0);
}

#[test]
fn an_impossible_schedule_is_an_error() {
    let fault = |rule| match run(rule, PAPER, Options::default().without_prediction()) {
        Err(StudyError::Schedule(error)) => error,
        other => panic!("{other:?}"),
    };
    let second = Duration::from_secs(1);
    assert!(matches!(
        fault(Rule(|_, _| Duration::ZERO, second)),
        ScheduleError::ShorterThanEvent { .. }
    ));
    assert!(matches!(
        fault(Rule(|_, _| Duration::from_secs(2), second)),
        ScheduleError::AboveBound { .. }
    ));
    assert!(matches!(
        fault(Rule(|timing, _| timing.adv_interval, Duration::from_secs(u64::MAX))),
        ScheduleError::LooseBound { .. }
    ));
    let forced = run(
        Rule(|timing, _| timing.adv_interval, second),
        PAPER,
        Options::default().engine(EngineChoice::Fast),
    );
    assert!(matches!(forced, Err(StudyError::FastDoesNotCover(_))));
}

#[test]
fn a_schedule_can_draw_from_its_own_generator() {
    // Intervals that are uniform on 100 to 300 ms give a wait of E[L²] / 2E[L].
    let uniform = |_, event: &mut AdvertisingEvent| {
        Duration::from_micros(100_000 + rand::Rng::next_u64(event.rng()) % 200_000)
    };
    let results = run(
        Rule(uniform, Duration::from_millis(300)),
        r#"(interval: "24h", window: "24h")"#,
        Options::default(),
    )
    .unwrap();
    assert_mean(
        results.points().next().unwrap().simulated().unwrap(),
        (0.04 + 0.04 / 12.0) / 0.4 + 0.000376,
        0.0,
    );
}

#[test]
fn a_file_is_loaded_predicted_and_exported() {
    let scenario =
        Scenario::load(concat!(env!("CARGO_MANIFEST_DIR"), "/../scenarios/field-one-of-two.ron"))
            .unwrap();
    let results = scenario.predict().unwrap();
    let point = results.points().next().unwrap();
    assert_eq!(
        (point.predicted().unwrap().worst_s, point.simulated(), scenario.warnings()),
        (Some(0.28), None, &[][..])
    );
    let json: serde_json::Value = serde_json::from_str(&results.to_json()).unwrap();
    assert_eq!(json["points"][0]["predicted"]["worst_s"], 0.28);
    assert!(
        results.to_csv().contains("predicted.worst_s") && results.to_string().contains("280 ms")
    );
    assert!(Scenario::parse("(runs: 0").unwrap_err().to_string().contains("never closed"));
}

#[test]
fn a_schedule_may_be_extended_and_must_leave_room_for_its_chain() {
    let run = |rule: Rule| {
        let text = r#"(runs: 20_000, scanners: [(interval: "24h", window: "24h")],
            target: (mode: Custom("rule"), adv_interval: "100ms", payload: 245, extended: (primary: Le1M, secondary: Le2M)))"#;
        Scenario::parse_with(text, &Schedules::new().with(rule)).unwrap().run()
    };
    let longest = Duration::from_millis(100);
    // Half an interval to the PDU on the scanner's channel, on average the second, and then the rest.
    let results = run(Rule(|timing, _| timing.adv_interval, longest)).unwrap();
    let rest = 573 + 136 + 300 + 1_064;
    assert_mean(
        results.points().next().unwrap().simulated().unwrap(),
        0.05 + f64::from(rest) / 1e6,
        0.0,
    );
    let error = run(Rule(|_, _| Duration::from_millis(2), longest)).unwrap_err();
    assert!(error.to_string().contains("an event lasts 2.646ms"), "{error}");
}

#[test]
fn a_schedule_that_has_changed_never_gets_the_old_runs() {
    let out = tempfile::tempdir().unwrap();
    let folder = Folder::prepare(&out).unwrap();
    let text = format!(
        r#"(runs: 200, sweep: {{"mode": [Custom("rule"), Rda]}}, scanners: [{PAPER}], target: (mode: "$mode", adv_interval: "170ms"))"#
    );
    let with = |interval| {
        let schedules = Schedules::new().with(Rule(interval, Duration::from_secs(1)));
        Scenario::parse_with(&text, &schedules).unwrap()
    };
    let first = with(|timing, _| timing.adv_interval);
    let changed = with(|timing, _| timing.adv_interval * 3);
    let runner = Runner::new().options(Options::default().without_prediction());
    let saving = runner.clone().save_in(&folder);
    saving.run(&first).unwrap();
    let resumed = saving.run(&changed).unwrap();
    let fresh = runner.run(&changed).unwrap();
    assert!(resumed.points().zip(fresh.points()).all(|(a, b)| a.simulated() == b.simulated()));
    assert_eq!(resumed.reused_runs(), 200, "only the built-in mode's");
    let says = |results: &Results, words| results.warnings().iter().any(|it| it.contains(words));
    assert!(says(&resumed, "not saved") && !says(&fresh, "not saved"));

    saving.clone().shard(1, 2).run(&first).unwrap();
    let second = saving.clone().shard(2, 2).run(&changed).unwrap();
    assert!(says(&second, "not saved"));
    let refusal = runner.merge(&out).unwrap_err().to_string();
    assert!(refusal.contains("ran other code than"), "{refusal}");
}
