//! `run`, `predict`, `merge` and `tune`.

use std::cell::LazyCell;
use std::path::Path;

use ble_report::Format;
use ble_scenario::limits;
use ble_study::results::{Extent, Goal, Prefer, Study, Verdict};
use ble_study::{Amount, Plan, Predicting, Store};
use ble_trace::Audit;

use crate::args::{Merge, Output, Predict, Run, Tune};
use crate::ending::{Ending, Failure};
use crate::folder::Folder;
use crate::progress::Meter;
use crate::{console, interrupt};

const RESUMABLE: &str = "Ctrl-C stops it, and the same command goes on.";
const NOT_RESUMABLE: &str = "With --out DIR, it can be stopped and resumed.";

impl Output {
    pub fn prepare(&self, input: &Path) -> Result<Option<Folder>, Failure> {
        Ok(self.out.as_deref().map(|path| Folder::prepare(path, input)).transpose()?)
    }

    /// Prints a study, and writes it to the folder if it is whole.
    pub fn deliver(
        &self,
        study: &Study,
        audit: Option<&Audit>,
        resolved: &str,
        folder: Option<&Folder>,
    ) -> Result<(), Failure> {
        let json = LazyCell::new(|| match audit {
            Some(audit) => ble_report::json_with_audit(study, audit),
            None => ble_report::json(study),
        });
        let printed = match console::format(&self.printing) {
            Format::Json => console::print(&json),
            other => console::print(&other.study(study)),
        };
        console::say(&ble_report::point_warnings(study, console::error_colour()));
        if let Some(folder) = folder.filter(|_| study.extent == Extent::Whole) {
            folder.write_study(study, &json, resolved)?;
        }
        printed
    }
}

fn predicting(is_refused: bool) -> Predicting {
    if is_refused { Predicting::No } else { Predicting::Yes }
}

pub fn ending(study: &Study, is_strict: bool) -> Ending {
    match study.extent {
        Extent::Interrupted => Ending::Interrupted,
        _ if is_strict
            && study.points.iter().any(|point| point.verdict == Some(Verdict::Differs)) =>
        {
            Ending::Negative
        }
        _ => Ending::Done,
    }
}

/// Does some work with a progress bar.
fn metered<T>(plan: Plan<'_>, advice: &'static str, work: impl FnOnce(&Plan<'_>) -> T) -> T {
    let meter = Meter::new(advice);
    work(&Plan { watcher: Some(&|status| meter.show(status)), ..plan })
}

pub fn run(args: &Run) -> Result<Ending, Failure> {
    let scenario = args.input.read(args.runs.runs)?;
    let folder = args.output.prepare(&args.input.file)?;
    let store = folder.as_ref().map(|folder| Store::open(&folder.path)).transpose()?;
    let plan = Plan {
        amount: match (args.precision, args.shard.zip(args.output.out.as_deref())) {
            (Some(precision), _) => {
                Amount::Precision(precision, args.runs.runs.unwrap_or(limits::RUNS))
            }
            (_, Some((shard, folder))) => Amount::Shard(shard, folder),
            _ => Amount::AsWritten,
        },
        engine: args.engine.choice(),
        predicting: predicting(args.judging.no_predict),
        threads: args.threads.threads,
        store: store.as_ref(),
        ..Plan::new(interrupt::stop())
    };
    console::warn(&scenario.warnings);
    let advice = if store.is_some() { RESUMABLE } else { NOT_RESUMABLE };
    let study = metered(plan, advice, |plan| ble_study::run(&scenario, plan))?;
    args.output.deliver(&study, None, &scenario.resolved, folder.as_ref())?;
    if study.reused_runs > 0 {
        console::say(&format!(
            "note: {} runs were saved earlier, and were not made again.\n",
            study.reused_runs
        ));
    }
    if study.extent == Extent::Interrupted {
        console::say(if store.is_some() {
            "note: interrupted. The same command goes on from here.\n"
        } else {
            "note: interrupted.\n"
        });
    }
    Ok(ending(&study, args.judging.strict))
}

pub fn predict(args: &Predict) -> Result<Ending, Failure> {
    let scenario = args.input.read(None)?;
    let folder = args.output.prepare(&args.input.file)?;
    let plan = Plan {
        amount: Amount::Nothing,
        threads: args.threads.threads,
        ..Plan::new(interrupt::stop())
    };
    console::warn(&scenario.warnings);
    let study = metered(plan, "", |plan| ble_study::run(&scenario, plan))?;
    args.output.deliver(&study, None, &scenario.resolved, folder.as_ref())?;
    Ok(ending(&study, false))
}

pub fn merge(args: &Merge) -> Result<Ending, Failure> {
    let folder = args.output.prepare(&args.dir)?;
    let plan = Plan {
        predicting: predicting(args.judging.no_predict),
        threads: args.threads.threads,
        ..Plan::new(interrupt::stop())
    };
    let (scenario, study) = ble_study::merge(&args.dir, &plan)?;
    console::warn(&scenario.warnings);
    args.output.deliver(&study, None, &scenario.resolved, folder.as_ref())?;
    Ok(ending(&study, args.judging.strict))
}

pub fn tune(args: &Tune) -> Result<Ending, Failure> {
    let scenario = args.input.read(args.runs.runs)?;
    let folder = args.output.prepare(&args.input.file)?;
    let goal = Goal {
        variable: args.var.trim_start_matches('$').to_owned(),
        within: args.within,
        share: args.share,
        prefer: if args.smallest { Prefer::Smallest } else { Prefer::Largest },
    };
    let plan = Plan {
        engine: args.engine.choice(),
        predicting: predicting(args.no_predict),
        threads: args.threads.threads,
        ..Plan::new(interrupt::stop())
    };
    let tuning = metered(plan, "", |plan| ble_study::tune(&scenario, &goal, plan))?;
    let printed = console::print(&console::format(&args.output.printing).tuning(&tuning));
    console::warn(&tuning.warnings);
    if let Some(folder) = folder {
        folder.write("tuning.json", &Format::Json.tuning(&tuning))?;
        folder.write("tuning.csv", &Format::Csv.tuning(&tuning))?;
        folder.write_resolved(&scenario.resolved)?;
    }
    printed.map(|()| if tuning.best.is_some() { Ending::Done } else { Ending::Negative })
}
