//! Simulated time as Python sees it: exact, and never a bare number.

use ble_des::text::parse_duration;
use pyo3::basic::CompareOp;
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError, PyZeroDivisionError};
use pyo3::prelude::*;
use pyo3::types::{PyDelta, PyString, PyType};
use pyo3::{IntoPyObjectExt, intern};

const NANOS_A_MICRO: i128 = 1_000;
const NANOS_A_SECOND: i128 = 1_000_000_000;
const NANOS_A_DAY: i128 = 86_400 * NANOS_A_SECOND;

/// A length of simulated time, in whole nanoseconds. It may be negative, as a difference can be.
#[pyclass(frozen, module = "ble_des")]
#[derive(Clone, Copy)]
pub struct Duration(i64);

/// A time as an argument: a `Duration`, text with a unit, or a `timedelta`.
#[derive(Clone, Copy)]
pub struct Time(i64);

impl From<ble_des::Duration> for Duration {
    fn from(duration: ble_des::Duration) -> Self {
        Self(duration.as_nanos().try_into().unwrap_or(i64::MAX))
    }
}

impl Time {
    /// The same for the simulator, where no time is negative.
    pub fn length(self) -> PyResult<ble_des::Duration> {
        let negative =
            |_| PyValueError::new_err(format!("{} is negative", Duration(self.0).__str__()));
        self.0.try_into().map(ble_des::Duration::from_nanos).map_err(negative)
    }
}

fn in_range(nanos: i128) -> PyResult<i64> {
    nanos.try_into().map_err(|_| PyOverflowError::new_err("past the limit on a time, 292 years"))
}

fn of_text(text: &str) -> PyResult<i128> {
    let (sign, size) = text.trim().strip_prefix('-').map_or((1, text), |size| (-1, size));
    let size = parse_duration(size).map_err(|error| PyValueError::new_err(error.to_string()))?;
    Ok(sign * i128::from(size.as_nanos()))
}

fn of_timedelta(delta: &Bound<'_, PyAny>) -> PyResult<i128> {
    let py = delta.py();
    let part = |name| delta.getattr(name)?.extract::<i64>().map(i128::from);
    Ok(part(intern!(py, "days"))? * NANOS_A_DAY
        + part(intern!(py, "seconds"))? * NANOS_A_SECOND
        + part(intern!(py, "microseconds"))? * NANOS_A_MICRO)
}

impl FromPyObject<'_, '_> for Time {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if let Ok(duration) = value.cast_exact::<Duration>() {
            return Ok(Self(duration.get().0));
        }
        let nanos = if let Ok(text) = value.cast::<PyString>() {
            of_text(text.to_str()?)?
        } else if value.is_instance_of::<PyDelta>() {
            of_timedelta(&value)?
        } else {
            return Err(PyTypeError::new_err(format!(
                "a time is a Duration, a timedelta or text with a unit such as \"100ms\", not {}",
                value.get_type().name()?
            )));
        };
        in_range(nanos).map(Self)
    }
}

/// What a time is multiplied or divided by.
#[derive(FromPyObject)]
enum Factor {
    Whole(i64),
    Fraction(f64),
}

#[derive(FromPyObject)]
enum Divisor {
    Time(Time),
    Factor(Factor),
}

fn above_or_below_zero(divisor: i64) -> PyResult<i128> {
    match divisor {
        0 => Err(PyZeroDivisionError::new_err("division by zero")),
        _ => Ok(divisor.into()),
    }
}

/// Rounds down, as Python's `//` does.
fn floor_quotient(dividend: i128, divisor: i128) -> i128 {
    (dividend * divisor.signum()).div_euclid(divisor.abs())
}

impl Duration {
    fn exactly(nanos: i128) -> PyResult<Self> {
        in_range(nanos).map(Self)
    }

    fn nearest(nanos: f64) -> PyResult<Self> {
        if nanos.is_nan() {
            return Err(PyValueError::new_err("a time cannot be NaN"));
        }
        Self::exactly(nanos.round() as i128)
    }

    fn wide(self) -> i128 {
        self.0.into()
    }
}

#[pymethods]
impl Duration {
    #[new]
    fn new(time: Time) -> Self {
        Self(time.0)
    }

    /// So many nanoseconds.
    #[staticmethod]
    fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    /// The exact number of nanoseconds.
    #[getter]
    fn nanos(&self) -> i64 {
        self.0
    }

    /// The nearest number of seconds.
    #[getter]
    fn seconds(&self) -> f64 {
        self.0 as f64 / NANOS_A_SECOND as f64
    }

    fn __str__(&self) -> String {
        let sign = if self.0 < 0 { "-" } else { "" };
        format!("{sign}{}", ble_des::Duration::from_nanos(self.0.unsigned_abs()))
    }

    fn __repr__(&self) -> String {
        format!("Duration('{}')", self.__str__())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (String,)) {
        (py.get_type::<Self>(), (self.__str__(),))
    }

    fn __hash__(&self) -> i64 {
        self.0
    }

    fn __bool__(&self) -> bool {
        self.0 != 0
    }

    fn __richcmp__(&self, other: Time, comparison: CompareOp) -> bool {
        comparison.matches(self.0.cmp(&other.0))
    }

    fn __neg__(&self) -> PyResult<Self> {
        Self::exactly(-self.wide())
    }

    fn __abs__(&self) -> PyResult<Self> {
        Self::exactly(self.wide().abs())
    }

    fn __add__(&self, other: Time) -> PyResult<Self> {
        Self::exactly(self.wide() + i128::from(other.0))
    }

    fn __radd__(&self, other: Time) -> PyResult<Self> {
        self.__add__(other)
    }

    fn __sub__(&self, other: Time) -> PyResult<Self> {
        Self::exactly(self.wide() - i128::from(other.0))
    }

    fn __rsub__(&self, other: Time) -> PyResult<Self> {
        Self::exactly(i128::from(other.0) - self.wide())
    }

    fn __mul__(&self, factor: Factor) -> PyResult<Self> {
        match factor {
            Factor::Whole(factor) => Self::exactly(self.wide() * i128::from(factor)),
            Factor::Fraction(factor) => Self::nearest(self.0 as f64 * factor),
        }
    }

    fn __rmul__(&self, factor: Factor) -> PyResult<Self> {
        self.__mul__(factor)
    }

    fn __truediv__(&self, py: Python<'_>, divisor: Divisor) -> PyResult<Py<PyAny>> {
        match divisor {
            Divisor::Time(time) => {
                (self.0 as f64 / above_or_below_zero(time.0)? as f64).into_py_any(py)
            }
            Divisor::Factor(Factor::Whole(parts)) => {
                let parts = above_or_below_zero(parts)?;
                // Half a part is added, so that it rounds to the nearest.
                Self::exactly(floor_quotient(2 * self.wide() + parts, 2 * parts))?.into_py_any(py)
            }
            Divisor::Factor(Factor::Fraction(0.0)) => {
                Err(PyZeroDivisionError::new_err("division by zero"))
            }
            Divisor::Factor(Factor::Fraction(parts)) => {
                Self::nearest(self.0 as f64 / parts)?.into_py_any(py)
            }
        }
    }

    fn __floordiv__(&self, py: Python<'_>, divisor: Divisor) -> PyResult<Py<PyAny>> {
        match divisor {
            Divisor::Time(time) => {
                floor_quotient(self.wide(), above_or_below_zero(time.0)?).into_py_any(py)
            }
            Divisor::Factor(Factor::Whole(parts)) => {
                Self::exactly(floor_quotient(self.wide(), above_or_below_zero(parts)?))?
                    .into_py_any(py)
            }
            Divisor::Factor(Factor::Fraction(_)) => Ok(py.NotImplemented()),
        }
    }

    fn __rtruediv__(&self, py: Python<'_>, dividend: Time) -> PyResult<Py<PyAny>> {
        Self(dividend.0).__truediv__(py, Divisor::Time(Time(self.0)))
    }

    fn __rfloordiv__(&self, py: Python<'_>, dividend: Time) -> PyResult<Py<PyAny>> {
        Self(dividend.0).__floordiv__(py, Divisor::Time(Time(self.0)))
    }

    fn __rmod__(&self, dividend: Time) -> PyResult<Self> {
        Self(dividend.0).__mod__(Time(self.0))
    }

    fn __mod__(&self, divisor: Time) -> PyResult<Self> {
        let divisor = above_or_below_zero(divisor.0)?;
        Self::exactly(self.wide() - divisor * floor_quotient(self.wide(), divisor))
    }
}
