//! The user's own schedules and protocols.

use std::sync::Arc;

use ble_des::{Overrides, Protocols, Schedules};
use pyo3::prelude::*;

use crate::protocol::{Class, Host};
use crate::schedule::Function;
use crate::work::Calls;

/// What `Custom("its name")` may stand for.
pub struct Code {
    overrides: Overrides,
    calls: Calls,
}

impl FromPyObject<'_, '_> for Code {
    type Error = PyErr;

    fn extract(code: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let functions: Vec<Function> = code.getattr("schedules")?.extract()?;
        let classes: Vec<Class> = code.getattr("protocols")?.extract()?;
        let is_empty = functions.is_empty() && classes.is_empty();
        let calls = if is_empty { Calls::Nothing } else { Calls::Python };
        let protocols = classes.into_iter().map(Arc::new).fold(Protocols::new(), |all, class| {
            all.with(&class.name.clone(), move || Host::new(Arc::clone(&class)))
        });
        let schedules = functions.into_iter().fold(Schedules::new(), Schedules::with);
        Ok(Self { overrides: Overrides::new().schedules(&schedules).protocols(&protocols), calls })
    }
}

impl Code {
    /// Lets a scenario name it.
    pub fn overrides(&self) -> Overrides {
        self.overrides.clone()
    }

    pub fn calls(&self) -> Calls {
        self.calls
    }
}
