//! What flags change in a scenario. They edit its tree, so the resolved scenario holds them.

mod assignment;
mod field;
mod variable;

pub use assignment::Assignment;

use ble_des_core::Seed;
use ble_gap::SharedSchedule;
use ble_gap::host::SharedProtocol;

use crate::definitions::Edition;
use crate::diagnostic::{Fault, shown};
use crate::syntax::{Kind, Node};
use assignment::Setting;

/// What a program has defined for its scenarios.
#[derive(Debug, Clone, Default)]
pub struct UsersCode {
    /// Those that a `mode` may name.
    pub schedules: Vec<SharedSchedule>,
    /// Those that a `protocol` may name.
    pub protocols: Vec<SharedProtocol>,
}

/// Changes to a scenario from outside its file.
#[derive(Debug, Clone, Default)]
pub struct Overrides {
    /// New values for sweep variables and fields.
    pub set: Vec<Assignment>,
    /// A new seed.
    pub seed: Option<Seed>,
    /// A new number of runs.
    pub runs: Option<u64>,
    /// What `Custom("name")` may name.
    pub code: UsersCode,
    /// What the names of presets and radios stand for.
    pub edition: Edition,
}

impl Overrides {
    /// Edits the tree, and gives the assignments that left no variable behind. The n-th is source n.
    pub(crate) fn apply(&self, root: &mut Node) -> Result<Vec<String>, Fault> {
        let mut settings = Vec::<Setting<'_>>::new();
        for (source, assignment) in (1..).zip(&self.set) {
            let setting = assignment.read(source)?;
            if settings.iter().any(|other| other.name == setting.name) {
                let fix = format!("for several values, write --set '{}=[a, b]'", setting.name);
                return Err(setting
                    .name_span
                    .fault(format!("{} is set twice", shown(setting.name)), fix));
            }
            settings.push(setting);
        }
        let (of_variables, of_fields): (Vec<_>, Vec<_>) =
            settings.into_iter().partition(|setting| variable::exists(root, setting.name));
        variable::set_all(root, of_variables)?;
        let mut edits = Vec::new();
        for setting in of_fields {
            field::set(root, &setting)?;
            if !root.uses(setting.name) {
                edits.push(setting.assignment.to_string());
            }
        }
        for (name, value) in [("seed", self.seed.map(|seed| seed.0)), ("runs", self.runs)] {
            let Some(value) = value.map(|value| Kind::Integer(value.into())) else {
                continue;
            };
            if let Some(slot) = root.entry(name, || value.clone()) {
                slot.kind = value;
            }
        }
        Ok(edits)
    }
}
