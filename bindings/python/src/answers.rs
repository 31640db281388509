//! What the library gives, as text in the command's formats and as arrays.

use std::sync::Arc;

use ble_des::{Colour, Duration, Format, Options, Point, Runner, text};
use numpy::{PyArray1, PyArray2};
use pyo3::exceptions::{PyIndexError, PyKeyError};
use pyo3::prelude::*;

use crate::error::Failure;
use crate::request::Request;
use crate::work::{Calls, interruptibly};

/// Runs in one array, which then takes 800 MB.
const MOST_LATENCIES: u64 = 100_000_000;

/// Renders in the format of this name, without the GIL: a large report takes seconds.
fn render(
    py: Python<'_>,
    name: &str,
    html: impl FnOnce() -> String + Send,
    other: impl FnOnce(Format) -> String + Send,
) -> PyResult<String> {
    Ok(py.detach(|| match name {
        "html" => Ok(html()),
        "json" => Ok(other(Format::Json)),
        "csv" => Ok(other(Format::Csv)),
        "table" => Ok(other(Format::Table(Colour::Plain))),
        _ => Err(Failure::value("format")("write html, json, csv or table")),
    })?)
}

#[pyclass(frozen, module = "ble_des._native")]
pub struct Results {
    results: Arc<ble_des::Results>,
    /// A replay takes the same engine and threads.
    options: Options,
    calls: Calls,
}

impl Results {
    pub fn new(results: ble_des::Results, options: Options, calls: Calls) -> Self {
        Self { results: Arc::new(results), options, calls }
    }

    fn point(&self, place: usize) -> PyResult<Point<'_>> {
        self.results.points().nth(place).ok_or_else(|| PyIndexError::new_err(place))
    }
}

fn curve<'py>(py: Python<'py>, points: &[(f64, f64)]) -> Bound<'py, PyArray2<f64>> {
    let rows = points.iter().map(|&(time, share)| [time, share]);
    PyArray2::from_owned_array(py, rows.collect::<Vec<_>>().into())
}

#[pymethods]
impl Results {
    fn render(&self, py: Python<'_>, format: &str) -> PyResult<String> {
        render(py, format, || self.results.to_html(), |format| self.results.render(format))
    }

    fn warnings(&self) -> String {
        text::warnings(self.results.warnings(), Colour::Plain)
            + &self.results.render_warnings(Colour::Plain)
    }

    fn values<'py>(&self, py: Python<'py>, variable: &str) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let number = |point: Point<'_>| match (point.var(variable), point.number(variable)) {
            (None, _) => Err(PyKeyError::new_err(format!("there is no variable {variable:?}"))),
            (Some(value), None) => {
                Err(Failure::value(variable)(format!("{value} is no number")).into())
            }
            (_, Some(number)) => Ok(number),
        };
        Ok(PyArray1::from_vec(py, self.results.points().map(number).collect::<PyResult<_>>()?))
    }

    fn simulated_curve<'py>(
        &self,
        py: Python<'py>,
        place: usize,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        Ok(curve(py, self.point(place)?.simulated_curve()))
    }

    fn predicted_curve<'py>(
        &self,
        py: Python<'py>,
        place: usize,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        Ok(curve(py, self.point(place)?.predicted_curve()))
    }

    fn latencies<'py>(&self, py: Python<'py>, place: usize) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let runs = self.point(place)?.simulated().map(|it| it.runs);
        let results = Arc::clone(&self.results);
        let options = self.options;
        latencies(py, self.calls, runs, move |runner, take| {
            let mut point = results.points().skip(place).take(1);
            Ok(point.try_for_each(|it| runner.clone().options(options).replay(it, &mut *take))?)
        })
    }

    /// The scenario's text and the shard, from which `replay` makes the runs again.
    fn recipe(&self) -> PyResult<(String, Option<(u32, u32)>)> {
        let recipe = self.results.recipe().map_err(Failure::from)?;
        Ok((recipe.resolved, recipe.shard))
    }
}

/// The latencies of a point of results that were pickled.
#[pyfunction]
pub fn replay(
    py: Python<'_>,
    request: Request,
    shard: Option<(u32, u32)>,
    place: usize,
    runs: Option<u64>,
) -> PyResult<Bound<'_, PyArray1<f64>>> {
    latencies(py, request.calls(), runs, move |runner, take| {
        let runner = runner.options(request.options()?);
        Ok(runner.replay_recipe(&request.scenario()?, shard, place, runs.unwrap_or(0), take)?)
    })
}

/// Is given some runs' latencies, in order.
type Take<'a> = &'a mut dyn FnMut(&[Option<Duration>]);

/// Gathers what `replay` gives of so many `runs`, in seconds.
fn latencies(
    py: Python<'_>,
    calls: Calls,
    runs: Option<u64>,
    replay: impl FnOnce(Runner<'_>, Take<'_>) -> Result<(), Failure> + Send + 'static,
) -> PyResult<Bound<'_, PyArray1<f64>>> {
    let runs = match runs {
        Some(runs @ ..=MOST_LATENCIES) => Ok(runs as usize),
        Some(_) => Err(format!(
            "past the limit of {MOST_LATENCIES} latencies in an array: stream them with `ble-des run --samples`"
        )),
        None => Err("this point was not simulated, so it has no runs".to_owned()),
    };
    let runs = runs.map_err(Failure::Other)?;
    let seconds = interruptibly(py, calls, move |runner| {
        let mut seconds = Vec::with_capacity(runs);
        replay(runner, &mut |some| {
            seconds.extend(some.iter().map(|it| it.map_or(f64::NAN, Duration::as_secs_f64)));
        })?;
        Ok(seconds)
    })?;
    Ok(PyArray1::from_vec(py, seconds))
}

#[pyclass(frozen, module = "ble_des._native")]
pub struct Tuning(pub ble_des::Tuning);

#[pymethods]
impl Tuning {
    fn render(&self, py: Python<'_>, format: &str) -> PyResult<String> {
        render(py, format, || self.0.to_html(), |format| self.0.render(format))
    }

    fn warnings(&self) -> String {
        text::warnings(self.0.warnings(), Colour::Plain)
    }
}

#[pyclass(frozen, module = "ble_des._native")]
pub struct Fit(pub ble_des::Fit);

#[pymethods]
impl Fit {
    fn render(&self, py: Python<'_>, format: &str) -> PyResult<String> {
        render(py, format, || self.0.to_html(), |format| self.0.render(format))
    }

    fn warnings(&self) -> String {
        text::warnings(self.0.warnings(), Colour::Plain)
    }

    fn scenario(&self, target: Option<&str>) -> PyResult<String> {
        let address = target.map(str::parse).transpose().map_err(Failure::value("target"))?;
        Ok(self.0.scenario(address).map_err(Failure::from)?)
    }
}
