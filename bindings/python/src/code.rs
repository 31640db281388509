//! The user's own schedules and protocols.

use ble_des::{Overrides, Schedules};
use pyo3::prelude::*;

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
        let calls = if functions.is_empty() { Calls::Nothing } else { Calls::Python };
        let schedules = functions.into_iter().fold(Schedules::new(), Schedules::with);
        Ok(Self { overrides: Overrides::new().schedules(&schedules), calls })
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
