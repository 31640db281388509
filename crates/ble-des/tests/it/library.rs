//! The library gives what the command gives.

use std::num::NonZeroUsize;
use std::sync::OnceLock;

use ble_des::{
    Cancel, Duration, Folder, Format, Goal, Options, Overrides, Progress, Results, Runner,
    Scenario, TraceFormat, text,
};
use serde_json::Value;

use crate::{BEACON, Desk};

fn points(results: &Results) -> Value {
    serde_json::from_str::<Value>(&results.to_json()).unwrap()["points"].take()
}

fn one_point() -> Overrides {
    Overrides::new().set("mode", "Rda").set("interval", Duration::from_millis(250))
}

fn beacon(overrides: &Overrides) -> Scenario {
    Scenario::read("a.ron", BEACON.as_bytes(), overrides).unwrap()
}

#[test]
fn overrides_shards_and_the_folder_are_those_of_the_command() {
    let desk = Desk::with(BEACON);
    let expected =
        desk.json("run a.ron --set mode=Rda --set interval=250ms --seed 5 --runs 900 --out theirs");
    let scenario = Scenario::load_with(desk.path("a.ron"), &one_point().seed(5).runs(900)).unwrap();
    let folder = Folder::prepare(desk.path("ours")).unwrap();
    for index in 1..=2 {
        Runner::new().save_in(&folder).shard(index, 2).run(&scenario).unwrap();
    }
    let merged = Runner::new().merge(folder.path()).unwrap();
    assert_eq!(points(&merged), expected["points"]);
    folder.write_results(&merged).unwrap();
    for file in ["results.csv", "distribution.csv", "distribution.svg", "resolved.ron"] {
        assert_eq!(desk.read(&format!("ours/{file}")), desk.read(&format!("theirs/{file}")));
    }
    assert_eq!(desk.read("ours/report.html"), merged.to_html());
}

#[test]
fn a_study_is_watched_cancelled_and_resumed() {
    let (desk, cancel) = (Desk::with(""), Cancel::new());
    let folder = Folder::prepare(desk.path("out")).unwrap();
    let runner = Runner::new().options(Options::default().without_prediction()).save_in(&folder);
    let watcher = |progress: Progress| {
        assert!(progress.done < 1.0);
        cancel.cancel();
    };
    let endless = beacon(&one_point().runs(ble_des::limits::RUNS));
    let partial = runner.clone().cancel_with(&cancel).on_progress(&watcher).run(&endless).unwrap();
    assert!(partial.is_interrupted());
    let made = partial.points().next().unwrap().simulated().unwrap().runs;
    assert_eq!(runner.run(&beacon(&one_point().runs(made + 1))).unwrap().reused_runs(), made);
}

/// The first estimate of an endless study, and what just so many runs of its point give.
fn first_estimate(fields: &str) -> (String, ble_des::Simulated) {
    let read = |runs| {
        let file = format!(r#"(runs: {runs}, scanners: [(preset: "apple-background")], {fields})"#);
        Scenario::parse(&file).unwrap()
    };
    let options = Options::default().without_prediction().threads(NonZeroUsize::MIN);
    let (endless, cancel, first) = (read(ble_des::limits::RUNS), Cancel::new(), OnceLock::new());
    let watcher = |progress: Progress| {
        if let Some(estimate) = progress.estimate {
            first.get_or_init(|| estimate);
            cancel.cancel();
        }
    };
    Runner::new()
        .options(options)
        .cancel_with(&cancel)
        .on_progress(&watcher)
        .run(&endless)
        .unwrap();
    let estimate = first.get().unwrap();
    let whole = read(estimate.runs).run_with(&options).unwrap();
    let simulated = whole.points().nth(estimate.point).unwrap().simulated().unwrap().clone();
    (text::estimate(&endless, estimate), simulated)
}

#[test]
fn the_estimate_is_what_the_runs_so_far_give() {
    let studies = [
        r#"sweep: {"i": ["1s", "2s"]}, target: (adv_interval: "$i")"#,
        r#"horizon: "5s", sweep: {"the_interval_of_the_beacon": ["1s", "2s"]},
            target: (adv_interval: "$the_interval_of_the_beacon")"#,
        r#"until: Horizon, horizon: "1min", target: (adv_interval: "211.25ms")"#,
        r#"horizon: "100us", target: (adv_interval: "1s")"#,
    ];
    let [all, some, heard, none] = std::thread::scope(|scope| {
        studies.map(|it| scope.spawn(move || first_estimate(it))).map(|it| it.join().unwrap())
    });
    let mean = |it: &ble_des::Simulated| {
        let margin = text::time(1.959_964 * it.se_s.unwrap(), 2);
        format!("so far: mean {} ± {margin} (95% CI)", text::time(it.mean_s.unwrap(), 4))
    };
    assert_eq!(all.0, format!("i = 1000ms {}", mean(&all.1)));
    let undiscovered = 100.0 * some.1.undiscovered;
    assert_eq!(some.0, format!("point 1 {}, {undiscovered:.0}% undiscovered", mean(&some.1)));
    let share = 100.0 * heard.1.reception.unwrap().events_heard;
    assert!(heard.0.starts_with(&format!("so far: {share:.2}% of events heard ± ")), "{}", heard.0);
    let runs = none.1.runs;
    assert_eq!(none.0, format!("so far: 0 of {runs} runs discovered, too few to tell more"));
}

#[test]
fn each_latency_is_that_of_its_trace() {
    let scenario = beacon(&one_point().runs(50));
    let latencies = scenario.run().unwrap().points().next().unwrap().latencies().unwrap();
    let traced = |run: u64| {
        let summary =
            Runner::new().trace(&scenario, run..run + 1, TraceFormat::Pcapng, std::io::sink());
        summary.unwrap().latency
    };
    assert_eq!(latencies, (0..50).map(traced).collect::<Vec<_>>());

    let mut trace = Vec::new();
    Runner::new().trace(&scenario, 7..9, TraceFormat::JsonLines, &mut trace).unwrap();
    let compared = Runner::new().compare(&scenario, &trace[..]).unwrap();
    assert_eq!(compared.trace().unwrap().runs, 2);
    let refusal = compared.points().next().unwrap().latencies().unwrap_err();
    assert!(refusal.to_string().contains("from a trace"));
}

#[test]
fn a_tuning_is_that_of_the_command() {
    let goal = Goal::largest("interval", 0.9, Duration::from_secs(1));
    let tuning = Runner::new().tune(&beacon(&Overrides::new()), &goal).unwrap();
    let best = tuning.best().unwrap();
    assert_eq!((best.value().as_str(), best.controller_units()), ("152.5ms", Some(244.0)));
    let printed =
        Desk::with(BEACON).run("tune a.ron --var interval --within 1s --share 0.9 --format csv");
    assert_eq!(tuning.render(Format::Csv), printed.ok().out);
}

#[test]
fn impossible_requests_are_errors() {
    let (desk, scenario, second) = (Desk::with(""), beacon(&one_point()), Duration::from_secs(1));
    let folder = Folder::prepare(desk.path("out")).unwrap();
    let run = |runner: Runner<'_>| runner.run(&scenario).unwrap_err();
    let tune = |goal| Runner::new().tune(&scenario, &goal).unwrap_err();
    let trace =
        |runs| Runner::new().trace(&scenario, runs, TraceFormat::Svg, Vec::new()).unwrap_err();
    let cases = [
        (run(Runner::new().shard(1, 2)), "folder"),
        (run(Runner::new().save_in(&folder).shard(0, 0)), "no shard 0"),
        (run(Runner::new().precision(f64::NAN, 10)), "precision"),
        (run(Runner::new().precision(0.1, 0)), "precision"),
        (run(Runner::new().options(Options::default().threads(NonZeroUsize::MAX))), "limit"),
        (tune(Goal::largest("interval", 95.0, second)), "share"),
        (tune(Goal::smallest("interval", 0.5, Duration::from_secs(u64::MAX))), "limit"),
        (trace(3..3), "at least one"),
        (trace(0..u64::MAX), "limit"),
        (folder.write_slurm(&scenario, 0, "ble-des".as_ref()).unwrap_err(), "from 1"),
    ];
    for (error, cause) in cases {
        assert!(error.to_string().contains(cause), "{error}");
    }
    assert!(Scenario::read("a.ron", BEACON.as_bytes(), &Overrides::new().runs(0)).is_err());
}

#[test]
fn a_watcher_is_told_how_far_an_input_has_been_read() {
    /// Input that waits half way, until the watcher has seen that.
    struct Halfway<'a>(&'a OnceLock<f64>);
    impl std::io::Read for Halfway<'_> {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            self.0.wait();
            Ok(0)
        }
    }
    use std::io::Read;

    let scenario = beacon(&one_point());
    for format in [TraceFormat::JsonLines, TraceFormat::Pcapng] {
        let mut file = Vec::new();
        Runner::new().trace(&scenario, 0..20, format, &mut file).unwrap();
        let (first, second) = file.split_at(file.len() / 2);
        let seen = OnceLock::new();
        let watcher = |progress: Progress| {
            if progress.done > 0.499 {
                seen.get_or_init(|| progress.done);
            }
        };
        let runner = Runner::new().input_size(file.len() as u64).on_progress(&watcher);
        let input = first.chain(Halfway(&seen)).chain(second);
        match format {
            TraceFormat::Pcapng => drop(runner.fit(input).unwrap()),
            _ => drop(runner.compare(&scenario, input).unwrap()),
        }
        assert!(*seen.wait() <= 0.5);
    }
}
