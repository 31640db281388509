//! Failures, in the command's words.

use std::fmt::Display;
use std::path::Path;

use ble_des::{ScenarioError, StudyError};
use pyo3::{PyErr, import_exception};

mod raised {
    super::import_exception!(ble_des, Error);
    super::import_exception!(ble_des, ScenarioError);
}

pub enum Failure {
    Scenario(ScenarioError),
    Other(String),
}

impl Failure {
    /// Blames the argument of this name.
    pub fn value<E: Display>(name: &str) -> impl FnOnce(E) -> Self {
        move |cause| Self::Other(format!("invalid value for `{name}`: {cause}"))
    }

    /// Names the trace or the capture, if the fault is in it.
    pub fn reading(path: &Path) -> impl FnOnce(StudyError) -> Self {
        move |error| match error {
            StudyError::Trace { .. } | StudyError::Capture(_) | StudyError::Stream(_) => {
                Self::Other(format!("{}: {error}", path.display()))
            }
            other => other.into(),
        }
    }
}

impl From<ScenarioError> for Failure {
    fn from(error: ScenarioError) -> Self {
        Self::Scenario(error)
    }
}

impl From<StudyError> for Failure {
    fn from(error: StudyError) -> Self {
        Self::Other(error.to_string())
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Scenario(error) => raised::ScenarioError::new_err(error.to_string()),
            Failure::Other(cause) => raised::Error::new_err(format!("error: {cause}")),
        }
    }
}
