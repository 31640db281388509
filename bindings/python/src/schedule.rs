//! A Python function as an advertising schedule.

use ble_des::Schedule;
use pyo3::prelude::*;
use scoped_tls_hkt::scoped_thread_local;

use crate::duration::{Duration, Time};
use crate::loan::{Loan, unit_fraction};
use crate::turns;

/// A schedule, as the package hands it over.
#[derive(FromPyObject)]
pub struct Function {
    name: String,
    interval: Py<PyAny>,
    longest: Option<Longest>,
}

#[derive(FromPyObject)]
enum Longest {
    Fixed(Time),
    Function(Py<PyAny>),
}

impl Function {
    /// Calls a function that gives a time.
    fn time(&self, call: impl FnOnce(Python<'_>) -> PyResult<Py<PyAny>>) -> ble_des::Duration {
        let outcome = turns::call(|py| {
            let time = call(py).and_then(|it| it.extract::<Time>(py)?.length());
            time.map_err(|error| {
                turns::noted(py, error, &format!("in the schedule {:?}", self.name))
            })
        });
        // No interval can be zero, so that ends the study.
        outcome.map_err(turns::fail).unwrap_or_default()
    }
}

impl Schedule for Function {
    fn name(&self) -> &str {
        &self.name
    }

    fn interval(
        &self,
        timing: ble_des::Timing,
        event: &mut ble_des::AdvertisingEvent,
    ) -> ble_des::Duration {
        let handle = AdvertisingEvent { loan: Loan::new(), number: event.number() };
        let loan = handle.loan;
        EVENT.set((loan, event), || {
            self.time(|py| self.interval.call1(py, (Timing(timing), handle)))
        })
    }

    fn longest_interval(&self, timing: ble_des::Timing) -> ble_des::Duration {
        match &self.longest {
            None => timing.adv_interval + timing.max_delay,
            Some(Longest::Fixed(time)) => time.length().map_err(turns::fail).unwrap_or_default(),
            Some(Longest::Function(longest)) => {
                self.time(|py| longest.call1(py, (Timing(timing),)))
            }
        }
    }
}

/// What the scenario says about one device's intervals.
#[pyclass(frozen, module = "ble_des")]
pub struct Timing(ble_des::Timing);

#[pymethods]
impl Timing {
    /// The interval before any delay.
    #[getter]
    fn adv_interval(&self) -> Duration {
        self.0.adv_interval.into()
    }

    /// `adv_interval` plus half of `max_delay`.
    #[getter]
    fn mean_interval(&self) -> Duration {
        self.0.mean_interval.into()
    }

    /// The longest random delay.
    #[getter]
    fn max_delay(&self) -> Duration {
        self.0.max_delay.into()
    }

    fn __repr__(&self) -> String {
        let ble_des::Timing { adv_interval, mean_interval, max_delay, .. } = self.0;
        format!(
            "Timing(adv_interval={adv_interval}, mean_interval={mean_interval}, max_delay={max_delay})"
        )
    }
}

scoped_thread_local!(static mut EVENT: for<'a> (Loan, &'a mut ble_des::AdvertisingEvent));

/// The event whose interval a schedule is asked for. It draws only during that call.
#[pyclass(frozen, module = "ble_des")]
pub struct AdvertisingEvent {
    loan: Loan,
    /// Counts the device's events. It starts at a random value, so `number % m` starts uniform.
    #[pyo3(get)]
    number: u64,
}

impl AdvertisingEvent {
    fn with<T>(&self, act: impl FnOnce(&mut ble_des::AdvertisingEvent) -> T) -> PyResult<T> {
        let lent = || EVENT.with(|(loan, event)| (loan == self.loan).then(|| act(event)));
        EVENT.is_set().then(lent).flatten().ok_or_else(|| Loan::expired("event", "schedule"))
    }
}

#[pymethods]
impl AdvertisingEvent {
    /// Draws a delay as `Rda` does: one of 0, `delay_step`, …, `max_delay`.
    fn random_delay(&self) -> PyResult<Duration> {
        self.with(|event| event.random_delay().into())
    }

    /// Draws a whole number below `bound`, or 0 if `bound` is 0.
    fn random_below(&self, bound: u64) -> PyResult<u64> {
        self.with(|event| event.random_below(bound))
    }

    /// Draws a number from 0 up to 1.
    fn random(&self) -> PyResult<f64> {
        self.with(|event| unit_fraction(|bound| event.random_below(bound)))
    }
}
