//! A scenario and how to run it, as the package hands them over.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use ble_des::{EngineChoice, Folder, Options, Overrides, Runner, Scenario, limits, text};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::answers::Results;
use crate::code::Code;
use crate::error::Failure;
use crate::work::{Calls, interruptibly};

/// A scenario's text as bytes, which no path can be taken for.
#[derive(FromPyObject)]
enum Source {
    Text(PyBackedBytes),
    File(PathBuf),
}

/// A scenario and how to run it. Each value is spelt as for the command's flag of that name.
#[derive(FromPyObject)]
pub struct Request {
    scenario: Source,
    code: Code,
    set: Vec<(String, String)>,
    runs: Option<String>,
    seed: Option<String>,
    engine: String,
    threads: Option<String>,
    predict: bool,
    out: Option<PathBuf>,
}

impl Request {
    pub fn calls(&self) -> Calls {
        self.code.calls()
    }

    /// The scenario's file, unless it was given as text.
    pub fn file(&self) -> Option<&Path> {
        match &self.scenario {
            Source::Text(_) => None,
            Source::File(path) => Some(path),
        }
    }

    pub fn runs(&self) -> Result<Option<u64>, Failure> {
        self.runs.as_deref().map(text::parse_runs).transpose().map_err(Failure::value("runs"))
    }

    pub fn scenario(&self) -> Result<Scenario, Failure> {
        let seed = self.seed.as_deref().map(text::parse_whole).transpose();
        let set =
            self.set.iter().fold(self.code.overrides(), |all, (name, value)| all.set(name, value));
        let seeded = seed.map_err(Failure::value("seed"))?.into_iter().fold(set, Overrides::seed);
        let overrides = self.runs()?.into_iter().fold(seeded, Overrides::runs);
        Ok(match &self.scenario {
            Source::Text(text) => Scenario::read("scenario", &text[..], &overrides)?,
            Source::File(path) => Scenario::load_with(path, &overrides)?,
        })
    }

    pub fn options(&self) -> Result<Options, Failure> {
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

    pub fn folder(&self) -> Result<Option<Folder>, Failure> {
        Ok(self.out.as_ref().map(Folder::prepare).transpose()?)
    }

    /// Does some work with the scenario, a runner, and the folder of `out` if there is one.
    pub fn answer<T: Send + 'static>(
        self,
        py: Python<'_>,
        work: impl FnOnce(&Scenario, Runner<'_>, Option<&Folder>) -> Result<T, Failure> + Send + 'static,
    ) -> PyResult<T> {
        interruptibly(py, self.calls(), move |runner| {
            let (scenario, runner) = (self.scenario()?, runner.options(self.options()?));
            work(&scenario, runner, self.folder()?.as_ref())
        })
    }

    pub fn study(
        self,
        py: Python<'_>,
        make: impl FnOnce(&Scenario, Runner<'_>) -> Result<ble_des::Results, Failure> + Send + 'static,
    ) -> PyResult<Results> {
        let options = self.options()?;
        let calls = self.calls();
        self.answer(py, move |scenario, runner, folder| {
            let results = make(scenario, folder.into_iter().fold(runner, Runner::save_in))?;
            folder.map(|folder| folder.write_results(&results)).transpose()?;
            Ok(Results::new(results, options, calls))
        })
    }
}
