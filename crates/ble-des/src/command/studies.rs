//! `run`, `predict`, `merge` and `tune`.

use std::path::Path;

use ble_des::{Aim, Folder, Goal, Options, OutputFile, Results, Runner, Titles, Verdict, limits};
use clap::ValueEnum;

use super::args::{FormatName, Merge, Output, Predict, Run, Threads, Tune};
use super::exit::{Exit, Failure, unless_closed};
use super::input::is_standard_stream;
use super::progress::Job;
use super::{console, interrupt};

/// What to add to the notice that a study will be long.
fn advice(folder: Option<&Folder>) -> &'static str {
    match folder {
        Some(_) => "Ctrl-C stops it, and the same command goes on.",
        None => "With --out DIR, it can be stopped and resumed.",
    }
}

impl Output {
    pub fn prepare(&self) -> Result<Option<Folder>, Failure> {
        let titles = if self.no_title { Titles::Hidden } else { Titles::Shown };
        Ok(self
            .out
            .as_deref()
            .map(Folder::prepare)
            .transpose()?
            .map(|folder| folder.titles(titles)))
    }

    /// Prints the results, and writes them to the folder even if they cannot be printed.
    pub fn deliver(&self, results: &Results, folder: Option<&Folder>) -> Result<(), Failure> {
        let printed = console::print(&results.render(console::format(&self.printing)));
        console::say(&results.render_warnings(console::error_colour()));
        folder.map(|folder| folder.write_results(results)).transpose()?;
        printed
    }
}

fn options(threads: &Threads, no_predict: bool) -> Options {
    let options = threads.threads.into_iter().fold(Options::default(), Options::threads);
    if no_predict { options.without_prediction() } else { options }
}

fn runner(options: Options, folder: Option<&Folder>) -> Runner<'_> {
    let runner = Runner::new().options(options).cancel_with(interrupt::cancel());
    folder.into_iter().fold(runner, Runner::save_in)
}

pub fn exit(results: &Results, is_strict: bool) -> Exit {
    if results.is_interrupted() {
        Exit::Interrupted
    } else if is_strict && results.points().any(|point| point.verdict() == Some(Verdict::Differs)) {
        Exit::Negative
    } else {
        Exit::Done
    }
}

fn samples_file(args: &Run, path: &Path, folder: Option<&Folder>) -> Result<OutputFile, Failure> {
    if is_standard_stream(path) {
        return Err(Failure::Usage(
            "standard output holds the results: give --samples a file".to_owned(),
        ));
    }
    if folder.is_some_and(|folder| folder.owns(path)) {
        return Err(Failure::Usage(format!(
            "--out writes {} too: give --samples another name",
            path.display()
        )));
    }
    args.input.output_file(path)
}

pub fn run(args: &Run) -> Result<Exit, Failure> {
    let scenario = args.input.read(args.runs.runs)?;
    let folder = args.output.prepare()?;
    let samples =
        args.samples.as_ref().map(|path| samples_file(args, path, folder.as_ref())).transpose()?;
    let options = options(&args.threads, args.judging.no_predict).engine(args.engine.choice());
    let runner = match (runner(options, folder.as_ref()), args.precision, args.shard) {
        (runner, Some(share), _) => runner.precision(share, args.runs.runs.unwrap_or(limits::RUNS)),
        (runner, _, Some((index, count))) => runner.shard(index, count),
        (runner, ..) => runner,
    };
    let runner =
        args.against.iter().fold(runner, |runner, (name, value)| runner.against(name, value));
    console::warn(scenario.warnings());
    let results = Job::Study(&scenario, advice(folder.as_ref()))
        .watch(&runner, |runner| runner.run(&scenario))?;
    args.output.deliver(&results, folder.as_ref())?;
    if results.reused_runs() > 0 {
        console::say(&format!(
            "note: {} runs were saved earlier, and were not made again.\n",
            results.reused_runs()
        ));
    }
    if results.is_interrupted() {
        let unwritten = if samples.is_some() { ", so no samples were written" } else { "" };
        let next = if folder.is_some() { " The same command goes on from here." } else { "" };
        console::say(&format!("note: interrupted{unwritten}.{next}\n"));
    } else if let Some(file) = samples {
        let write = |runner: Runner<'_>| file.write(|out| runner.write_samples(&results, out));
        unless_closed(Job::Samples.watch(&runner, write))?;
    }
    Ok(exit(&results, args.judging.strict))
}

pub fn predict(args: &Predict) -> Result<Exit, Failure> {
    let scenario = args.input.read(None)?;
    let folder = args.output.prepare()?;
    console::warn(scenario.warnings());
    let runner = runner(options(&args.threads, false), folder.as_ref());
    let results = Job::Study(&scenario, advice(folder.as_ref()))
        .watch(&runner, |runner| runner.predict(&scenario))?;
    args.output.deliver(&results, folder.as_ref())?;
    Ok(exit(&results, false))
}

pub fn merge(args: &Merge) -> Result<Exit, Failure> {
    let folder = args.output.prepare()?;
    let runner = runner(options(&args.threads, args.judging.no_predict), folder.as_ref());
    let results = Job::Merge.watch(&runner, |runner| runner.merge(&args.dir))?;
    console::warn(results.warnings());
    args.output.deliver(&results, folder.as_ref())?;
    Ok(exit(&results, args.judging.strict))
}

fn goal(args: &Tune) -> Result<Goal, Failure> {
    let mut goal = args.require.iter().fold(Goal::choose(&args.var), |goal, it| goal.require(it));
    if let Some(share) = args.share {
        let name = args.aim.to_possible_value().unwrap_or_default();
        goal = goal.require_share(share, Aim::named(name.get_name(), args.within)?);
    }
    Ok(match (&args.maximize, &args.minimize) {
        (Some(key), _) => goal.maximize(key),
        (_, Some(key)) => goal.minimize(key),
        _ if args.smallest => goal.smallest_first(),
        _ => goal,
    })
}

pub fn tune(args: &Tune) -> Result<Exit, Failure> {
    let goal = goal(args)?;
    let scenario = args.input.read(args.runs.runs)?;
    let folder = args.output.prepare()?;
    // What is not shown is not worked out.
    let goal = match args.output.printing.format {
        _ if folder.is_some() => goal.with_survey(),
        FormatName::Json => goal.with_front(),
        FormatName::Table | FormatName::Csv => goal,
    };
    let options = options(&args.threads, args.no_predict).engine(args.engine.choice());
    let tuning =
        Job::Tuning.watch(&runner(options, None), |runner| runner.tune(&scenario, &goal))?;
    let printed = console::print(&tuning.render(console::format(&args.output.printing)));
    console::warn(tuning.warnings());
    folder.map(|folder| folder.write_tuning(&tuning)).transpose()?;
    printed.map(|()| if tuning.best().is_some() { Exit::Done } else { Exit::Negative })
}
