//! The `fast` engine: it looks at the crowd only where a sought device is audible.

mod air;
mod block;
mod calendar;
mod chains;
mod history;
mod inventory;
mod lanes;
mod load;
mod scanners;
mod target;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use vector::InstructionSet;

use std::sync::atomic::AtomicBool;

use ble_des_core::RunId;
use ble_gap::params::{Mode, Setup, Until};

use crate::halt::Halt;
use crate::outcome::{DiscoveryTracker, Outcome};
use crate::prepared::PreparedPoint;
use calendar::Calendar;
use history::History;
use inventory::Inventory;
use lanes::Lanes;
use load::Load;
use scanners::ScannerSet;
use target::follow_target;

/// What about a point the `fast` engine does not cover, if anything.
pub fn uncovered(setup: &Setup) -> Option<&'static str> {
    if setup.has_exchanges() {
        return Some("active scanning");
    }
    if setup.advertisers().any(|settings| matches!(settings.mode, Mode::Custom(_))) {
        return Some("a user-defined schedule");
    }
    let load = Load::of(setup);
    ((load.memory.is_some() || !load.suits_lanes()) && !load.suits_calendar())
        .then_some("an event that spans millions of others")
}

enum Method<'a> {
    Lanes(Lanes<'a>),
    Calendar(Calendar<'a>),
    Inventory(Inventory<'a>),
}

/// Makes runs of one point, on one thread.
pub(crate) struct FastEngine<'a> {
    prepared: &'a PreparedPoint<'a>,
    scanners: ScannerSet<'a>,
    method: Method<'a>,
    history: Option<History<'a>>,
}

impl<'a> FastEngine<'a> {
    pub(crate) fn new(prepared: &'a PreparedPoint<'a>, instructions: InstructionSet) -> Self {
        let (load, draws) = (Load::of(prepared.setup), prepared.keys.run(RunId(0)));
        let method = match prepared.setup.until {
            Until::All => Method::Inventory(Inventory::new(Calendar::new(prepared, draws, load))),
            _ if load.suits_lanes() => Method::Lanes(Lanes::new(prepared, draws, instructions)),
            _ => Method::Calendar(Calendar::new(prepared, draws, load)),
        };
        Self {
            prepared,
            scanners: ScannerSet::new(prepared, draws),
            method,
            history: History::new(prepared, draws, load),
        }
    }

    pub(crate) fn run(
        &mut self,
        run: RunId,
        tracker: &mut DiscoveryTracker<'_>,
        stop: &AtomicBool,
    ) -> Result<Outcome, Halt> {
        let draws = self.prepared.keys.run(run);
        self.scanners.reset(draws);
        self.history.iter_mut().for_each(|history| history.reset(draws));
        let (scanners, history) = (&self.scanners, self.history.as_mut());
        match &mut self.method {
            Method::Lanes(crowd) => {
                crowd.reset(draws);
                follow_target(scanners, crowd, history, tracker, stop)
            }
            Method::Calendar(crowd) => {
                crowd.reset(draws);
                follow_target(scanners, crowd, history, tracker, stop)
            }
            Method::Inventory(inventory) => inventory.take(scanners, history, tracker, stop),
        }
    }
}
