//! What a shard keeps of a user's protocols and schedules, in place of their code.

use ble_des_core::Duration;
use ble_gap::host::SharedProtocol;
use ble_gap::{AdvertisingEvent, Handled, Node, Protocol, Schedule, SharedSchedule, Timing};
use ble_scenario::{Point, Scenario, UsersCode};
use ble_sim::{Backend, Batches, Halt, Stop};
use serde::{Deserialize, Serialize};

use super::sealed;

/// The names of the code that a shard's scenario may name.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct CodeNames {
    schedules: Vec<String>,
    protocols: Vec<String>,
}

impl CodeNames {
    /// Those of a scenario, unless it names no code.
    pub(super) fn of(scenario: &Scenario) -> Option<Self> {
        let UsersCode { schedules, protocols } = &scenario.code;
        let has_code = !(schedules.is_empty() && protocols.is_empty());
        (has_code && is_named_in(&scenario.resolved)).then(|| Self {
            schedules: schedules.iter().map(|it| it.name().to_owned()).collect(),
            protocols: protocols.iter().map(|it| it.name().to_owned()).collect(),
        })
    }

    /// Code with these names, with which the scenario can be read but not run.
    pub(crate) fn stand_ins(&self) -> UsersCode {
        let schedule = |name: &String| SharedSchedule::new(AbsentSchedule(name.clone()));
        let protocol = |name: &String| SharedProtocol::new(name, || AbsentProtocol);
        UsersCode {
            schedules: self.schedules.iter().map(schedule).collect(),
            protocols: self.protocols.iter().map(protocol).collect(),
        }
    }
}

/// Whether a resolved scenario names any code, even at a point that was skipped.
pub(crate) fn is_named_in(resolved: &str) -> bool {
    resolved.contains("Custom(")
}

struct AbsentProtocol;

impl Protocol for AbsentProtocol {
    fn start(&mut self, _: &mut Node<'_>) -> Handled {
        Err("a shard does not hold its code".into())
    }
}

struct AbsentSchedule(String);

impl Schedule for AbsentSchedule {
    fn name(&self) -> &str {
        &self.0
    }

    /// No event is this short, so any run ends with an error.
    fn interval(&self, _: Timing, _: &mut AdvertisingEvent) -> Duration {
        Duration::ZERO
    }
}

/// A hash of what a point's first runs give. Every shard makes those too, so shards whose
/// fingerprints differ have run different code.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Fingerprint(String);

impl Fingerprint {
    /// How many runs it is of, at the most. It is part of the shard's format.
    pub(crate) const RUNS: u64 = 8;

    /// That of a point, if its runs depend on a user's code.
    pub(crate) fn of(point: &Point, backend: Backend, stop: &Stop) -> Result<Option<Self>, Halt> {
        if !point.setup.has_users_code() {
            return Ok(None);
        }
        let batches = Batches::new(&point.setup, point.seed, &point.deadlines, backend, stop);
        let tally = batches.make(0..point.runs.min(Self::RUNS), None)?;
        Ok(Some(Self(sealed::digest(&tally))))
    }
}
