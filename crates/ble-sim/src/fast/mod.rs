//! The `fast` engine: it looks at the crowd only where a sought device is audible.

mod air;
mod block;
mod calendar;
mod inventory;
mod lanes;
mod load;
mod pursuit;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use vector::InstructionSet;

use std::sync::atomic::AtomicBool;

use ble_des_core::RunId;
use ble_gap::params::{Mode, Setup, Until};

use crate::halt::Halt;
use crate::outcome::Outcome;
use crate::stage::Stage;
use air::Ears;
use calendar::Calendar;
use inventory::Inventory;
use lanes::Lanes;
use load::Load;
use pursuit::pursue;

/// What about a point the `fast` engine does not cover, if anything.
pub fn uncovered(setup: &Setup) -> Option<&'static str> {
    if setup.has_exchanges() {
        return Some("active scanning");
    }
    if setup.advertisers().any(|settings| matches!(settings.mode, Mode::Custom(_))) {
        return Some("a user-defined schedule");
    }
    let load = Load::of(setup);
    (!load.suits_lanes() && !load.suits_calendar())
        .then_some("an event that spans millions of others")
}

enum Method<'a> {
    Lanes(Lanes<'a>),
    Calendar(Calendar<'a>),
    Inventory(Inventory<'a>),
}

/// Makes runs of one point, on one thread.
pub(crate) struct FastEngine<'a> {
    stage: &'a Stage<'a>,
    ears: Ears<'a>,
    method: Method<'a>,
}

impl<'a> FastEngine<'a> {
    pub(crate) fn new(stage: &'a Stage<'a>, instructions: InstructionSet) -> Self {
        let (load, draws) = (Load::of(stage.setup), stage.keys.run(RunId(0)));
        let method = match stage.setup.until {
            Until::All => Method::Inventory(Inventory::new(Calendar::new(stage, draws, load))),
            _ if load.suits_lanes() => Method::Lanes(Lanes::new(stage, draws, instructions)),
            _ => Method::Calendar(Calendar::new(stage, draws, load)),
        };
        Self { stage, ears: Ears::new(stage, draws), method }
    }

    pub(crate) fn run(&mut self, run: RunId, stop: &AtomicBool) -> Result<Outcome, Halt> {
        let draws = self.stage.keys.run(run);
        self.ears.reset(draws);
        match &mut self.method {
            Method::Lanes(crowd) => {
                crowd.reset(draws);
                pursue(self.stage, &self.ears, crowd, stop)
            }
            Method::Calendar(crowd) => {
                crowd.reset(draws);
                pursue(self.stage, &self.ears, crowd, stop)
            }
            Method::Inventory(inventory) => inventory.take(self.stage, &self.ears, stop),
        }
    }
}
