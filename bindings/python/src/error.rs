//! Failures, in the command's words.

use std::error::Error;
use std::fmt::Display;
use std::path::Path;

use ble_des::{CommandError, ProtocolError, ScenarioError, StudyError};
use pyo3::import_exception;
use pyo3::prelude::*;

use crate::duration::Duration;
use crate::turns::noted;

mod raised {
    super::import_exception!(ble_des, Error);
    super::import_exception!(ble_des, ScenarioError);
    super::import_exception!(ble_des, CommandError);
    super::import_exception!(ble_des, ProtocolError);
}

pub enum Failure {
    Scenario(ScenarioError),
    Protocol(Box<ProtocolError>),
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
        match error {
            StudyError::Protocol(error) => Self::Protocol(error.into()),
            other => Self::Other(other.to_string()),
        }
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Scenario(error) => raised::ScenarioError::new_err(error.to_string()),
            Failure::Protocol(error) => Python::attach(|py| of_protocol(py, &error)),
            Failure::Other(cause) => raised::Error::new_err(format!("error: {cause}")),
        }
    }
}

/// The exception that a handler raised, or else one for what the protocol did wrong.
fn of_protocol(py: Python<'_>, error: &ProtocolError) -> PyErr {
    let ProtocolError { protocol, node, run, at, .. } = error;
    match error.source().and_then(|source| source.downcast_ref::<PyErr>()) {
        Some(raised) => {
            let place =
                format!("in the protocol {protocol:?}, on {node}, in run {}, at {at}", run.0);
            noted(py, raised.clone_ref(py), &place)
        }
        None => {
            let message = format!("error: {error}");
            let at = Duration::from(*at);
            raised::ProtocolError::new_err((message, protocol.clone(), node.0, run.0, at))
        }
    }
}

/// The exception for a command that a node could not obey.
pub fn refused(error: &CommandError) -> PyErr {
    let variant = format!("{error:?}").chars().take_while(char::is_ascii_alphabetic).collect();
    raised::CommandError::new_err::<(String, String)>((error.to_string(), variant))
}
