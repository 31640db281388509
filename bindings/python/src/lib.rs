//! The library and the command, as the `ble_des` package calls them. `_native.pyi` has their types.

mod answers;
mod code;
mod duration;
mod error;
mod loan;
mod node;
mod protocol;
mod request;
mod schedule;
mod traces;
mod turns;
mod work;

use std::ffi::OsString;
use std::path::PathBuf;

use ble_des::{Aim, Format, Goal, Runner, limits, text};
use pyo3::prelude::*;

use answers::{Results, Tuning};
use error::Failure;
use request::Request;
use work::interruptibly;

#[pyfunction]
fn run(
    py: Python<'_>,
    request: Request,
    precision: Option<&str>,
    shard: Option<(u32, u32)>,
    against: Option<(String, String)>,
) -> PyResult<Results> {
    let precision =
        precision.map(text::parse_share).transpose().map_err(Failure::value("precision"))?;
    let most = request.runs()?.unwrap_or(limits::RUNS);
    request.study(py, move |scenario, runner| {
        let precise = precision.into_iter().fold(runner, |it, share| it.precision(share, most));
        let part = shard.into_iter().fold(precise, |it, (index, count)| it.shard(index, count));
        let paired = against.iter().fold(part, |it, (name, value)| it.against(name, value));
        Ok(paired.run(scenario)?)
    })
}

#[pyfunction]
fn predict(py: Python<'_>, request: Request) -> PyResult<Results> {
    request.study(py, |scenario, runner| Ok(runner.predict(scenario)?))
}

#[pyfunction]
fn merge(py: Python<'_>, request: Request, shards: PathBuf) -> PyResult<Results> {
    let options = request.options()?;
    let calls = request.calls();
    interruptibly(py, calls, move |runner| {
        let folder = request.folder()?;
        let runner = folder.iter().fold(runner.options(options), Runner::save_in);
        let results = runner.merge(shards)?;
        folder.as_ref().map(|folder| folder.write_results(&results)).transpose()?;
        Ok(Results::new(results, options, calls))
    })
}

/// What `check --format json` prints, and the warnings as the command prints them.
#[pyfunction]
fn check(py: Python<'_>, request: Request) -> PyResult<(String, String)> {
    interruptibly(py, request.calls(), move |_| {
        let scenario = request.scenario()?;
        let warnings = text::warnings(scenario.warnings(), ble_des::Colour::Plain);
        Ok((text::checked_json(&[(String::new(), scenario)]), warnings))
    })
}

#[pyfunction]
fn presets() -> String {
    text::presets(Format::Json)
}

/// What a tuning must achieve, spelt as for the command's flags.
#[derive(FromPyObject)]
struct Wish {
    vars: Vec<String>,
    aim: String,
    within: Option<String>,
    share: Option<String>,
    smallest: bool,
    maximize: Option<String>,
    minimize: Option<String>,
    require: Vec<String>,
}

impl Wish {
    fn goal(&self) -> Result<Goal, Failure> {
        let mut goal =
            self.require.iter().fold(Goal::choose(&self.vars), |goal, it| goal.require(it));
        if let Some(share) = &self.share {
            let within = self.within.as_deref().map(text::parse_duration).transpose();
            let aim = Aim::named(&self.aim, within.map_err(Failure::value("within"))?)?;
            goal =
                goal.require_share(text::parse_share(share).map_err(Failure::value("share"))?, aim);
        }
        Ok(match (&self.maximize, &self.minimize) {
            (Some(key), _) => goal.maximize(key),
            (_, Some(key)) => goal.minimize(key),
            _ if self.smallest => goal.smallest_first(),
            _ => goal,
        })
    }
}

#[pyfunction]
fn tune(py: Python<'_>, request: Request, wish: Wish) -> PyResult<Tuning> {
    let goal = wish.goal()?;
    request.answer(py, move |scenario, runner, folder| {
        let goal = if folder.is_some() { goal.with_survey() } else { goal.with_front() };
        let tuning = runner.tune(scenario, &goal)?;
        folder.map(|folder| folder.write_tuning(&tuning)).transpose()?;
        Ok(Tuning(tuning))
    })
}

#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>, program: PathBuf) -> u8 {
    py.detach(|| ble_des::command::main(arguments, || Ok(program)))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        answers::{Fit, Results, Tuning, replay},
        check, command,
        duration::Duration,
        merge,
        node::{Done, Node, Report},
        predict, presets, run,
        schedule::{AdvertisingEvent, Timing},
        traces::{compare, fit, trace},
        tune,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    const MOST_SHARDS: u32 = ble_des::limits::SHARDS;
}
