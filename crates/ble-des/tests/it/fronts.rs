//! What the library has for a form, and for results that are shown as they come.

use ble_des::text::{fields, with_field};
use ble_des::{Cancel, Duration, Goal, Options, Overrides, Runner, Scenario, StudyError, Titles};

use crate::BEACON;

fn room(scanner: &str, target: &str) -> Scenario {
    Scenario::parse(&format!("(runs: 500, scanners: [({scanner})], target: ({target}))")).unwrap()
}

#[test]
fn an_edit_changes_one_field_and_leaves_the_rest_of_the_text() {
    let spread = "(\n  a: 1, // one\n  b: Some(2) // two\n)";
    for (text, path, value, expected) in [
        ("(a: 1 /* é */, b: 2)", "b", Some("5 ms"), r#"(a: 1 /* é */, b: "5ms")"#),
        ("(a: 1)", "b.0.c", Some("[1s, 2s]"), r#"(a: 1, b: [(c: ["1s", "2s"])])"#),
        ("(b: None)", "b.0", Some("x y"), r#"(b: ["x y"])"#),
        ("(b: [], c: ())", "b.0", Some("3"), "(b: [3], c: ())"),
        ("(t: (airtime: 1, x: 2))", "t.payload", Some("9"), "(t: (x: 2, payload: 9))"),
        ("(a: 1, b: Some(2))", "b", None, "(a: 1)"),
        ("(a: 1, b: 2)", "a", None, "(b: 2)"),
        ("(a: [1])", "a.0", None, "(a: [])"),
        ("(a: 1)", "a.b", None, "(a: 1)"),
        ("(a: 1)", "a", Some("x\\y // z"), r#"(a: "x\\y // z")"#),
        ("(a: 1_u32)", "b", Some("2"), "(a: 1_u32, b: 2)"),
        ("(a: 1u8, b: 2u8)", "a", Some("1s"), r#"(a: "1s", b: 2u8)"#),
        ("(a: 1u8, b: 2u8)", "b", None, "(a: 1u8)"),
        (spread, "c", Some("3"), "(\n  a: 1, // one\n  b: Some(2), // two\n  c: 3,\n)"),
        (spread, "a", None, "(\n  // one\n  b: Some(2) // two\n)"),
        ("(\r\n  a: 1,\r\n  b: 2,\r\n)", "a", None, "(\n  b: 2,\n)"),
    ] {
        assert_eq!(with_field(text, path, value).unwrap(), expected, "{path} in {text}");
    }
}

#[test]
fn an_edit_that_has_no_place_is_refused_at_its_line() {
    let error = with_field("(\nscanners: \"$s\")", "scanners.0.loss", Some("1")).unwrap_err();
    assert_eq!(error.line(), Some(2), "{error}");
    assert_eq!(with_field("(a: 1)", "a", Some("1), b: (2")).unwrap_err().line(), None);
    assert!(with_field("(a: 1)", "b.7", Some("1")).is_err());
    assert_eq!(fields("(\n\na: [)").unwrap_err().line(), Some(3));
}

#[test]
fn any_field_of_a_real_scenario_can_be_written_back_or_removed() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../scenarios");
    for file in std::fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()) {
        let text = std::fs::read_to_string(&file).unwrap();
        let all = fields(&text).unwrap();
        for (path, value) in all.iter().filter(|(path, _)| path != "name") {
            let same = fields(&with_field(&text, path, Some(value)).unwrap()).unwrap();
            assert!(same.iter().map(|it| &it.0).eq(all.iter().map(|it| &it.0)), "{file:?}: {path}");
            let fewer = fields(&with_field(&text, path, None).unwrap()).unwrap();
            assert_eq!(fewer.len() + 1, all.len(), "{file:?}: {path}");
        }
    }
}

#[test]
fn a_study_in_steps_ends_with_the_results_of_one_run() {
    let scenario = Scenario::parse(BEACON).unwrap();
    let steps: Vec<_> = Runner::new().sharpen(&scenario).unwrap().map(Result::unwrap).collect();
    let (first, last) = (&steps[0], &steps[steps.len() - 1]);
    assert!(first.points().all(|it| it.simulated().is_some() && it.verdict().is_none()));
    assert!(first.to_html().contains("Not finished") && !last.to_html().contains("Not finished"));
    assert_eq!(last.to_csv(), scenario.run().unwrap().to_csv());
    assert!(Runner::new().precision(0.1, 9).sharpen(&scenario).is_err());
}

#[test]
fn cancelling_ends_a_study_in_steps_and_the_reading_of_a_trace() {
    let endless = Overrides::new().runs(ble_des::limits::RUNS);
    let (scenario, cancel) =
        (Scenario::read("a", BEACON.as_bytes(), &endless).unwrap(), Cancel::new());
    let runner = Runner::new().cancel_with(&cancel);
    let mut steps = runner.sharpen(&scenario).unwrap();
    assert!(!steps.next().unwrap().unwrap().is_interrupted());
    cancel.cancel();
    assert!(steps.next().unwrap().unwrap().is_interrupted() && steps.next().is_none());
    assert!(matches!(runner.compare(&scenario, &b"{}"[..]), Err(StudyError::Interrupted)));
}

#[test]
fn a_sweep_of_intervals_holds_the_scenarios_own_and_each_resonance() {
    let target = r#"adv_interval: "130ms", radio: "nrf52832", battery: "CR2032""#;
    let scenario = room(r#"window: "30ms", interval: "300ms""#, target);
    let runner = Runner::new().options(Options::default().without_prediction());
    let sweep = runner.sweep_interval(&scenario).unwrap().last().unwrap().unwrap();
    let results = sweep.results();
    let near = |seconds: f64, slack: f64| {
        let is_near = |it: f64| (it - seconds).abs() <= slack;
        results.points().find(|it| it.number("target.adv_interval").is_some_and(is_near)).unwrap()
    };
    let own = scenario.run().unwrap();
    assert_eq!(near(0.13, 0.0).simulated(), own.points().next().unwrap().simulated());
    // With the mean delay, these are a half of the scan interval, and one.
    for resonant in [near(0.145, 0.000_7), near(0.295, 0.000_7)] {
        assert!(resonant.warnings().any(|it| it.contains("resonates")));
    }
    let [latency, battery] = &sweep.plots(Titles::Shown)[..] else { panic!("two plots") };
    assert!(latency.svg.contains("resonances") && latency.svg.contains("yours, 130 ms"));
    assert!(battery.svg.contains("battery life"));
    assert!(Runner::new().sweep_interval(&Scenario::parse(BEACON).unwrap()).is_err());
}

#[test]
fn tuning_the_interval_misses_no_more_than_a_step() {
    // A scanner that never rests finds 90% within 1 s up to a mean interval of about 1.11 s.
    let scenario = room(r#"preset: "mesh-node""#, r#"mean_interval: "1s""#);
    let second = Duration::from_secs(1);
    let every_unit =
        Overrides::new().set("target.adv_interval", "(from: 1s, to: 1.3s, step: 1 unit)");
    let fine = Scenario::read("a", scenario.resolved().as_bytes(), &every_unit).unwrap();
    let [quick, thorough] = [
        Runner::new().tune_interval(&scenario, 0.9, second),
        Runner::new().tune(&fine, &Goal::largest("target.adv_interval", 0.9, second)),
    ]
    .map(|tuning| tuning.unwrap().best().unwrap().controller_units().unwrap());
    assert!((0.97 * thorough..=thorough).contains(&quick), "{quick} against {thorough}");
}

#[test]
fn a_tuning_owns_up_to_what_it_has_not_shown() {
    let tune = |target: &str, seconds| {
        let scenario = room(r#"preset: "mesh-node""#, target);
        Runner::new().tune_interval(&scenario, 0.9, Duration::from_secs(seconds)).unwrap()
    };
    let warns = |seconds| {
        let tuning = tune(r#"preset: "apple-accessory""#, seconds);
        tuning.warnings().iter().any(|it| it.contains("inside the target's `burst`"))
    };
    assert!(warns(30) && !warns(31));
    let unheard = tune(r#"preset: "remote-id-long-range""#, 3).to_html();
    assert!(unheard.contains("No value that was tried") && !unheard.contains("The nearest is"));
}
