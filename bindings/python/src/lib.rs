//! The library and the command, as the `ble_des` package calls them. `_native.pyi` has their types.

mod answers;
mod error;
mod work;

use std::ffi::OsString;
use std::fs::File;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use ble_des::{
    Aim, EngineChoice, Folder, Goal, Options, Overrides, Runner, Scenario, StudyError, limits, text,
};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use answers::{Fit, Results, Tuning};
use error::Failure;
use work::interruptibly;

/// A scenario's text as bytes, which no path can be taken for.
#[derive(FromPyObject)]
enum Source {
    Text(PyBackedBytes),
    File(PathBuf),
}

/// A scenario and how to run it. Each value is spelt as for the command's flag of that name.
#[derive(FromPyObject)]
struct Request {
    scenario: Source,
    set: Vec<(String, String)>,
    runs: Option<String>,
    seed: Option<String>,
    engine: String,
    threads: Option<String>,
    predict: bool,
    out: Option<PathBuf>,
}

impl Request {
    fn runs(&self) -> Result<Option<u64>, Failure> {
        self.runs.as_deref().map(text::parse_runs).transpose().map_err(Failure::value("runs"))
    }

    fn scenario(&self) -> Result<Scenario, Failure> {
        let seed = self.seed.as_deref().map(text::parse_whole).transpose();
        let set = self.set.iter().fold(Overrides::new(), |all, (name, value)| all.set(name, value));
        let seeded = seed.map_err(Failure::value("seed"))?.into_iter().fold(set, Overrides::seed);
        let overrides = self.runs()?.into_iter().fold(seeded, Overrides::runs);
        Ok(match &self.scenario {
            Source::Text(text) => Scenario::read("scenario", &text[..], &overrides)?,
            Source::File(path) => Scenario::load_with(path, &overrides)?,
        })
    }

    fn options(&self) -> Result<Options, Failure> {
        let mut options = Options::default().engine(match self.engine.as_str() {
            "auto" => EngineChoice::Auto,
            "fast" => EngineChoice::Fast,
            "event" => EngineChoice::Event,
            _ => return Err(Failure::value("engine")("write auto, fast or event")),
        });
        if let Some(threads) = &self.threads {
            let range = format!("write a whole number from 1 to {}", limits::THREADS);
            let threads = threads.parse::<NonZeroUsize>().ok();
            options = options.threads(threads.ok_or_else(|| Failure::value("threads")(range))?);
        }
        Ok(if self.predict { options } else { options.without_prediction() })
    }

    /// Does some work with the scenario, a runner, and the folder of `out` if there is one.
    fn answer<T: Send + 'static>(
        self,
        py: Python<'_>,
        work: impl FnOnce(&Scenario, Runner<'_>, Option<&Folder>) -> Result<T, Failure> + Send + 'static,
    ) -> PyResult<T> {
        interruptibly(py, move |runner| {
            let (scenario, runner) = (self.scenario()?, runner.options(self.options()?));
            work(&scenario, runner, self.out.map(Folder::prepare).transpose()?.as_ref())
        })
    }

    fn study(
        self,
        py: Python<'_>,
        make: impl FnOnce(&Scenario, Runner<'_>) -> Result<ble_des::Results, Failure> + Send + 'static,
    ) -> PyResult<Results> {
        let options = self.options()?;
        self.answer(py, move |scenario, runner, folder| {
            let results = make(scenario, folder.into_iter().fold(runner, Runner::save_in))?;
            folder.map(|folder| folder.write_results(&results)).transpose()?;
            Ok(Results::new(results, options))
        })
    }
}

#[pyfunction]
fn run(py: Python<'_>, request: Request, precision: Option<&str>) -> PyResult<Results> {
    let precision =
        precision.map(text::parse_share).transpose().map_err(Failure::value("precision"))?;
    let most = request.runs()?.unwrap_or(limits::RUNS);
    request.study(py, move |scenario, runner| {
        let precise = precision.into_iter().fold(runner, |it, share| it.precision(share, most));
        Ok(precise.run(scenario)?)
    })
}

#[pyfunction]
fn predict(py: Python<'_>, request: Request) -> PyResult<Results> {
    request.study(py, |scenario, runner| Ok(runner.predict(scenario)?))
}

fn open(path: &Path) -> Result<File, StudyError> {
    let unreadable = |source| StudyError::File { action: "read", path: path.to_owned(), source };
    File::open(path).map_err(unreadable)
}

#[pyfunction]
fn compare(
    py: Python<'_>,
    request: Request,
    trace: PathBuf,
    target: Option<String>,
) -> PyResult<Results> {
    request.study(py, move |scenario, runner| {
        let runner = target.as_deref().into_iter().fold(runner, Runner::trace_target);
        runner.compare(scenario, open(&trace)?).map_err(Failure::reading(&trace))
    })
}

#[pyfunction]
fn fit(py: Python<'_>, capture: PathBuf) -> PyResult<Fit> {
    interruptibly(py, move |runner| {
        runner.fit(open(&capture)?).map(Fit).map_err(Failure::reading(&capture))
    })
}

/// What a tuning must achieve, spelt as for the command's flags.
#[derive(FromPyObject)]
struct Wish {
    var: String,
    aim: String,
    within: Option<String>,
    share: String,
    smallest: bool,
}

impl Wish {
    fn goal(&self) -> Result<Goal, Failure> {
        let within = self.within.as_deref().map(text::parse_duration).transpose();
        let aim = Aim::named(&self.aim, within.map_err(Failure::value("within"))?)?;
        let share = text::parse_share(&self.share).map_err(Failure::value("share"))?;
        let end = if self.smallest { Goal::smallest_for } else { Goal::largest_for };
        Ok(end(&self.var, share, aim))
    }
}

#[pyfunction]
fn tune(py: Python<'_>, request: Request, wish: Wish) -> PyResult<Tuning> {
    let goal = wish.goal()?;
    request.answer(py, move |scenario, runner, folder| {
        let goal = if folder.is_some() { goal.with_survey() } else { goal };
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
    use super::{Fit, Results, Tuning, command, compare, fit, predict, run, tune};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
