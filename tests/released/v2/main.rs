//! Uses every item that version 2 of the library, commit `ad28404`, exported. It is never changed:
//! it must go on building, and printing `v2.txt`.
//!
//! The three modules hold the types, and only need to build. This file gives a `Runner` each kind
//! of work. It prints no predicted figure and no sentence, since those may get better.

#[allow(dead_code)]
mod generics;
#[allow(dead_code, clippy::type_complexity)]
mod signatures;
#[allow(dead_code)]
mod traits;

use std::error::Error;
use std::num::NonZeroUsize;
use std::path::Path;

use ble_des::{
    Address, AdvertisingEvent, Aim, Cancel, Candidate, Colour, Duration, EngineChoice, Folder,
    Format, Goal, Options, OutputFile, Overrides, Progress, Results, Runner, Scenario, Schedule,
    Schedules, StudyError, Timing, Titles, TraceFormat, limits, text,
};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const ROOM: &str = r#"Scenario(
    runs: 40, horizon: "20s", deadlines: ["1s"],
    scanners: [(window: "30ms", interval: "100.1ms", loss: 0.1)],
    target: (adv_interval: "152.5ms", battery: "220mAh", radio: (tx: "7mA", rx: "6mA", sleep: "1uA")),
    crowd: [(count: 2, adv_interval: "100ms")],
)"#;
const DEADLINE: Duration = Duration::from_secs(1);

fn room(overrides: Overrides) -> Outcome<Scenario> {
    Ok(Scenario::read("room", ROOM.as_bytes(), &overrides)?)
}

fn sweep() -> Outcome<Scenario> {
    room(Overrides::new().set("target.adv_interval", "[60ms, 130ms, 2s]").seed(7))
}

fn simulating<'a>() -> Runner<'a> {
    Runner::new().options(Options::default().without_prediction())
}

fn means(results: &Results) -> String {
    let each: Vec<_> = results.points().map(|point| point.simulated()?.mean_s).collect();
    format!("{each:.6?}")
}

fn is_page(html: &str) -> bool {
    html.contains("</html>")
}

fn studies() -> Outcome {
    let scenario = sweep()?;
    let results = simulating().run(&scenario)?;
    println!("run: {}", means(&results));
    for point in results.points() {
        let variable = "target.adv_interval";
        println!("point: {:?} {:?}", point.var(variable), point.number(variable));
        println!("curve's end: {:.6?}", point.simulated_curve().last());
        println!("battery: {:.1?}", point.energy().and_then(|it| it.battery_days));
    }
    let options = Options::default().engine(EngineChoice::Event).threads(NonZeroUsize::MIN);
    let on_event = Runner::new().options(options.without_prediction()).run(&scenario)?;
    println!("event: {}", means(&on_event));
    println!("resolved: {}", means(&simulating().run(&Scenario::parse(scenario.resolved())?)?));

    let json: serde_json::Value = serde_json::from_str(&results.render(Format::Json))?;
    println!("json: {} {}", json["schema"], json["meta"]["seed"]);
    println!("csv: {} lines", results.render(Format::Csv).lines().count());
    println!("page: {}", is_page(&results.to_html()));

    let first = results.points().next().ok_or("no point")?;
    let mut replayed = Vec::new();
    simulating().replay(first, |latencies| replayed.extend_from_slice(latencies))?;
    println!("replay: {:?} {}", &replayed[..2], replayed == first.latencies()?);
    let mut samples = Vec::new();
    simulating().write_samples(&results, &mut samples)?;
    println!("samples: {:?}", String::from_utf8(samples)?.lines().take(2).collect::<Vec<_>>());
    Ok(())
}

fn predictions() -> Outcome {
    let results = Runner::new().predict(&room(Overrides::new())?)?;
    let point = results.points().next().ok_or("no point")?;
    let predicted = point.predicted().ok_or("no prediction")?;
    println!("predicted: {} deadline, simulated {:?}", predicted.within.len(), point.simulated());
    Ok(())
}

fn control() -> Outcome {
    let scenario = room(Overrides::new())?;
    let precise = simulating().precision(0.02, 100_000).run(&scenario)?;
    let runs = precise.points().find_map(|point| point.simulated()).ok_or("no runs")?;
    let is_tight = runs.se_s.zip(runs.mean_s).map(|(error, mean)| error < 0.02 * mean);
    println!("precision: {is_tight:?}");

    let cancel = Cancel::new();
    let watch = |progress: Progress| assert!((0.0..=1.0).contains(&progress.done));
    let runner = simulating().cancel_with(&cancel).on_progress(&watch);
    println!("interrupted: {}", runner.run(&scenario)?.is_interrupted());
    cancel.clone().cancel();
    println!("cancelled: {} {}", cancel.is_cancelled(), runner.run(&scenario)?.is_interrupted());
    Ok(())
}

fn steps() -> Outcome {
    let last = simulating().sharpen(&sweep()?)?.last().ok_or("no step")??;
    println!("sharpen: {}", means(&last));

    let scenario = room(Overrides::new().runs(2))?;
    let swept = simulating().sweep_interval(&scenario)?.last().ok_or("no step")??;
    let has_plots = !swept.plots(Titles::Hidden).is_empty();
    println!(
        "sweep: {} {has_plots} {}",
        swept.results().points().len() > 1,
        is_page(&swept.to_html())
    );
    Ok(())
}

fn saved_work(desk: &Path) -> Outcome {
    let scenario = sweep()?;
    let folder = Folder::prepare(desk.join("study"))?.titles(Titles::Hidden);
    let runner = simulating().save_in(&folder);
    folder.write_results(&runner.run(&scenario)?)?;
    println!("reused: {}", runner.run(&scenario)?.reused_runs());
    for name in ["results.json", "results.csv", "report.html", "resolved.ron", "mine.txt"] {
        let file = folder.path().join(name);
        println!("{name}: {} {}", file.exists(), folder.owns(&file));
    }

    let parts = Folder::prepare(desk.join("parts"))?;
    for index in 1..=2 {
        simulating().save_in(&parts).shard(index, 2).run(&scenario)?;
    }
    println!("merge: {}", means(&simulating().merge(parts.path())?));
    let cluster = Folder::prepare(desk.join("cluster"))?;
    println!("slurm: {}", cluster.write_slurm(&scenario, 2, Path::new("ble-des"))?.exists());

    let path = desk.join("room.ron");
    OutputFile::prepare(&path)?
        .write(|out| out.write_all(ROOM.as_bytes()).map_err(StudyError::Stream))?;
    let loaded = Scenario::load_with(&path, &Overrides::new().runs(3))?;
    println!("loaded: {}", means(&simulating().run(&loaded)?));
    Ok(())
}

fn tunings(desk: &Path) -> Outcome {
    let variable = "target.adv_interval";
    let goals = [
        Goal::largest(variable, 0.8, DEADLINE).with_survey(),
        Goal::smallest(variable, 0.8, DEADLINE),
        Goal::largest_for(variable, 1.0, Aim::named("within", Some(DEADLINE / 1_000))?),
    ];
    for goal in goals {
        let tuning = simulating().tune(&sweep()?, &goal)?;
        let best = tuning.best().map(|it| (it.value(), it.share(), it.controller_units()));
        let next: Vec<_> = tuning.runners_up().map(Candidate::value).collect();
        println!("tune: {best:?} {next:?} {}", tuning.nearest_miss().is_some());
        Folder::prepare(desk)?.write_tuning(&tuning)?;
    }
    println!("tuning.json: {}", desk.join("tuning.json").exists());

    let tuning = simulating().tune_interval(&room(Overrides::new().runs(5))?, 0.8, DEADLINE)?;
    println!("tune_interval: {:?}", tuning.best().map(|it| it.share() >= 0.8));
    Ok(())
}

fn traces() -> Outcome {
    let scenario = room(Overrides::new())?;
    for name in ["a.jsonl", "a.pcapng", "a.json", "a.svg"] {
        let format = TraceFormat::from_path(name).ok_or("no format")?;
        let summary = simulating().trace(&scenario, 3..4, format, std::io::sink())?;
        println!("{format:?}: {} {:?}", summary.runs, summary.latency);
    }
    let mut trace = Vec::new();
    let summary = simulating().trace(&scenario, 0..40, TraceFormat::JsonLines, &mut trace)?;
    let judged = simulating().trace_target("target").compare(&scenario, &trace[..])?;
    let counts = judged.trace().ok_or("no trace")?;
    println!(
        "compare: {} {} {}",
        counts.runs,
        counts.events == summary.events,
        counts.contradictions
    );
    println!("latencies: {} {}", means(&judged), means(&simulating().run(&scenario)?));
    Ok(())
}

fn captures(desk: &Path) -> Outcome {
    let scenario = room(Overrides::new().set("until", "Horizon"))?;
    let mut capture = Vec::new();
    simulating().trace(&scenario, 0..1, TraceFormat::Pcapng, &mut capture)?;
    let fit = simulating().fit(&capture[..])?;
    println!("fit: {} devices, {} scans", fit.devices().len(), fit.scans().len());

    let address: Address = "C2-AD-00-00-00-00".parse()?;
    let target = fit.target(Some(address))?;
    println!("{}: {:?} {:?}", target.address(), target.mode(), target.adv_interval());
    println!("{:?} {:?} {:?}", target.max_delay(), target.payload(), target.phy());
    Scenario::parse(&fit.scenario(Some(address))?)?;
    Folder::prepare(desk)?.write_fit(&fit)?;
    println!("fit.html: {}", desk.join("fit.html").exists());
    Ok(())
}

/// Has only the methods that a schedule must have.
struct Punctual;

impl Schedule for Punctual {
    fn name(&self) -> &str {
        "punctual"
    }

    fn interval(&self, timing: Timing, _: &mut AdvertisingEvent) -> Duration {
        timing.adv_interval
    }
}

fn schedules() -> Outcome {
    let schedules = Schedules::new().with(Punctual);
    let overrides =
        Overrides::new().schedules(&schedules).set("target.mode", "Custom(\"punctual\")");
    println!("schedule: {}", means(&simulating().run(&room(overrides)?)?));
    Ok(())
}

fn refusals() -> Outcome {
    let scenario = room(Overrides::new())?;
    let runner = simulating();
    let errors = [
        runner.clone().shard(1, 2).run(&scenario).err(),
        runner.tune(&scenario, &Goal::largest("absent", 0.8, DEADLINE)).err(),
        runner.compare(&scenario, &b"no trace\n"[..]).err(),
        runner.fit(&b"no capture\n"[..]).err(),
        runner.trace(&scenario, 0..1, TraceFormat::JsonLines, &mut [0; 8][..]).err(),
    ];
    for error in errors {
        match error.ok_or("it should have failed")? {
            StudyError::Request(_) => println!("refused: request"),
            StudyError::Goal(_) => println!("refused: goal"),
            StudyError::Trace { line, .. } => println!("refused: trace, line {line}"),
            StudyError::Capture(_) => println!("refused: capture"),
            StudyError::Stream(_) => println!("refused: stream"),
            other => return Err(other.into()),
        }
    }
    let error =
        Scenario::parse(&ROOM.replace("loss", "los")).err().ok_or("it should have failed")?;
    println!("scenario: {:?} {}", error.line(), error.render(Colour::Plain).contains("loss"));
    Ok(())
}

fn words() -> Outcome {
    println!("{} {}", text::parse_duration("1.5s")?, text::parse_runs("1_000")?);
    println!("{} {}", text::parse_share("99%")?, text::parse_whole("7")?);
    println!("{} {}", text::time(0.1525, 4), text::shell_word("a b"));
    let edited = text::with_field(text::TEMPLATE, "target.payload", Some("9"))?;
    println!("{:?}", text::fields(&edited)?.iter().find(|(path, _)| path == "target.payload"));

    // A limit may be raised.
    const { assert!(limits::RUNS >= 1_000_000_000_000) };
    const { assert!(limits::SHARDS >= 100_000 && limits::THREADS >= 1_024) };
    assert!(limits::HORIZON >= Duration::from_secs(10_000 * 3_600));
    Ok(())
}

fn main() -> Outcome {
    let desk = std::env::temp_dir().join(format!("released-{}", std::process::id()));
    studies()?;
    predictions()?;
    control()?;
    steps()?;
    saved_work(&desk)?;
    tunings(&desk)?;
    traces()?;
    captures(&desk)?;
    schedules()?;
    refusals()?;
    words()?;
    Ok(std::fs::remove_dir_all(desk)?)
}
