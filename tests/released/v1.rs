//! Uses every item that version 1 of the library exported. It is never changed: it must go on
//! building, and printing `v1.txt`.

use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::num::NonZeroUsize;
use std::panic::{RefUnwindSafe, UnwindSafe};

use ble_des::{
    AdvertisingEvent, Duration, Energy, Engine, EngineChoice, Missed, Options, Point, Predicted,
    Reception, Results, RunId, Scenario, ScenarioError, Schedule, ScheduleError, Schedules,
    Simulated, StudyError, Timing, Verdict, Within,
};
use rand::RngExt;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Builds only if each type has all of the traits, and can cross threads.
macro_rules! have {
    ($($name:ty),+ => $($bound:tt)+) => {{
        fn holds<T: Debug + Send + Sync + Unpin + 'static + $($bound)+>() {}
        $(holds::<$name>();)+
    }};
}

fn traits() {
    have!(Duration, RunId => Copy + Ord + Hash + Display + Serialize + DeserializeOwned);
    have!(Duration, Engine, EngineChoice => Copy + Eq + Default);
    have!(Engine => Display + Serialize + DeserializeOwned);
    have!(Verdict => Copy + Eq + Hash + Display + Serialize);
    have!(Within, Reception, Missed => Copy + PartialEq + Default + Serialize);
    have!(Simulated, Energy => Clone + PartialEq + Default + Serialize);
    have!(Predicted => Clone + PartialEq);
    have!(Timing => Copy + Eq);
    have!(Options => Copy + Default);
    have!(Point<'static> => Copy);
    have!(Results => Clone + Display);
    have!(Scenario => Clone);
    have!(Schedules => Clone + Default);
    have!(AdvertisingEvent => Sized);
    have!(ScheduleError => Error + Clone + Eq);
    have!(ScenarioError => Error + Clone);
    have!(StudyError => Error + From<ScheduleError>);
    have!(Options, Simulated, Predicted, Energy, ScenarioError => UnwindSafe + RefUnwindSafe);
}

fn times() {
    const STEP: Duration = Duration::from_micros(625);
    let sum = Duration::from_secs(1) + Duration::from_millis(2) - Duration::from_nanos(3);
    println!("{sum} {} {} {:?}", STEP * 160, STEP / 5, STEP.saturating_sub(sum));
    println!("{} {} {}", Duration::ZERO.as_nanos(), sum.as_secs_f64(), RunId(7).0);
}

struct Jitter;

impl Schedule for Jitter {
    fn name(&self) -> &str {
        "jitter"
    }

    fn interval(&self, timing: Timing, event: &mut AdvertisingEvent) -> Duration {
        match (event.number() % 2, event.random_below(2)) {
            (0, _) => timing.adv_interval + event.random_delay(),
            (_, 0) => timing.mean_interval,
            _ => timing.adv_interval + timing.max_delay / event.rng().random_range(1..5),
        }
    }
}

/// Gives one interval, and claims another as its longest.
struct Wrong(Duration, Duration);

impl Schedule for Wrong {
    fn name(&self) -> &str {
        "jitter"
    }

    fn interval(&self, _: Timing, _: &mut AdvertisingEvent) -> Duration {
        self.0
    }

    fn longest_interval(&self, _: Timing) -> Duration {
        self.1
    }
}

const SCENARIO: &str = r#"Scenario(
    runs: 500, until: Horizon, horizon: "5s", deadlines: ["1s"],
    sweep: {"mode": [Rda, MODE]},
    scanners: [(window: "30ms", interval: "100.1ms", loss: 0.1)],
    target: (
        mode: "$mode", adv_interval: "152.5ms", battery: "220mAh",
        radio: (tx: "7mA", rx: "6mA", sleep: "1uA"),
    ),
    crowd: [(count: 10, adv_interval: "100ms")],
)"#;

fn show(point: Point<'_>) {
    println!("{:?} {:?} {:?}", point.var("mode"), point.var("none"), point.verdict());
    println!("reason {} warnings {}", point.reason().is_some(), point.warnings().count());
    if let Some(it) = point.simulated() {
        println!("{} {} {:.6?} {:.6?}", it.engine, it.runs, it.mean_s, it.se_s);
        println!("{:.6?}", [it.p50_s, it.p90_s, it.p99_s, it.max_s]);
        println!("{:?} {:?}", it.slowest_run, it.first_undiscovered_run);
        println!("{} {}", it.undiscovered, it.persistent_collision);
        it.within.iter().for_each(|Within { t_s, share, .. }| println!("{t_s} {share}"));
        if let Some(heard) = it.reception {
            let Missed { not_listening, collided, lost, .. } = heard.missed;
            println!("{:.6} {:.6?}", heard.events_heard, heard.events_heard_se);
            println!("{:.6?} {:.6}", heard.mean_gap_s, heard.longest_gap_s);
            println!("{not_listening:.6} {collided:.6} {lost:.6}");
        }
    }
    // A prediction may get better within its tolerance, so it is shown coarsely.
    if let Some(it) = point.predicted() {
        println!("{} {} {:.1?}", it.exact, it.tolerance <= 0.05, it.mean_s);
        println!("{} {:?}", [it.p50_s, it.p90_s, it.p99_s, Some(2.0)].is_sorted(), it.worst_s);
        println!("{:.1} {} {:.2?}", it.undiscovered, it.within[0].share > 0.9, it.events_heard);
    }
    if let Some(Energy { target_mean_ua, battery_days, scanner_mean_ua, .. }) = point.energy() {
        println!("{target_mean_ua:.3?} {battery_days:.3?} {scanner_mean_ua:?}");
    }
}

fn results() -> Result<(), Box<dyn Error>> {
    let text = SCENARIO.replace("MODE", "Dra(m: 3)");
    let path = std::env::temp_dir().join(format!("released-{}.ron", std::process::id()));
    std::fs::write(&path, &text)?;
    let loaded = Scenario::load(&path);
    std::fs::remove_file(path)?;
    loaded?.predict()?.points().for_each(show);

    let scenario = Scenario::parse(&text)?;
    let results = scenario.run()?;
    println!("{} points, {} warnings", results.points().len(), scenario.warnings().len());
    results.points().for_each(show);
    let json: serde_json::Value = serde_json::from_str(&results.to_json())?;
    println!("{} {}", json["schema"], json["points"][1]["simulated"]["max_s"]);
    println!("{} {}", results.to_csv().lines().count(), results.to_string().contains("agrees"));

    for engine in [EngineChoice::Auto, EngineChoice::Fast, EngineChoice::Event] {
        let options = Options::default().engine(engine).threads(NonZeroUsize::MIN);
        scenario.run_with(&options.without_prediction())?.points().take(1).for_each(show);
    }
    println!("{} {} {}", Engine::Fast, Engine::Event, Engine::Trace);
    for verdict in [Verdict::NoPrediction, Verdict::Censored, Verdict::Agrees, Verdict::Differs] {
        println!("{verdict}");
    }
    Ok(())
}

fn schedules() -> Result<(), Box<dyn Error>> {
    let text = SCENARIO.replace("MODE", "Custom(\"jitter\")");
    println!("{}", Scenario::parse(&text).is_err_and(|error| error.to_string().contains("jitter")));
    let scenario = Scenario::parse_with(&text, &Schedules::new().with(Jitter))?;
    let options = Options::default().without_prediction();
    scenario.run_with(&options)?.points().skip(1).for_each(show);

    let (second, short) = (Duration::from_secs(1), Duration::from_micros(1));
    let wrong = [(short, short), (second, second / 2), (second, second * 1_000_000_000)];
    let mut errors = vec![scenario.run_with(&options.engine(EngineChoice::Fast)).err()];
    for (interval, longest) in wrong {
        let schedules = Schedules::default().with(Wrong(interval, longest));
        errors.push(Scenario::parse_with(&text, &schedules)?.run_with(&options).err());
    }
    errors.push(Some(StudyError::Threads("none".to_owned())));
    for error in errors {
        match error.ok_or("it should have failed")? {
            StudyError::FastDoesNotCover(what) => println!("{what}"),
            StudyError::Schedule(ScheduleError::ShorterThanEvent { interval, event }) => {
                println!("{interval} < {event}");
            }
            StudyError::Schedule(ScheduleError::AboveBound { interval, longest }) => {
                println!("{interval} > {longest}");
            }
            StudyError::Schedule(ScheduleError::LooseBound { longest }) => println!("{longest}"),
            other => println!("{other}"),
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    traits();
    times();
    results()?;
    schedules()
}
