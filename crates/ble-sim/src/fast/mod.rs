//! The `fast` engine: it looks at the crowd only where a sought device is audible.

mod air;
mod block;
mod calendar;
mod chains;
mod collisions;
mod entries;
mod exchanges;
mod history;
mod inventory;
mod lanes;
mod load;
mod pace;
mod passive;
mod reach;
mod reception;
mod scanners;
mod source;
mod target;
mod vector;
mod words;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use vector::InstructionSet;

use std::sync::atomic::AtomicBool;

use ble_des_core::{DeviceId, RunId};
use ble_gap::params::{Setup, Until};

use crate::halt::Halt;
use crate::outcome::{DiscoveryTracker, Outcome};
use crate::prepared::PreparedPoint;
use calendar::Calendar;
use exchanges::Exchanges;
use history::History;
use inventory::Inventory;
use lanes::Lanes;
use load::Load;
use passive::Passive;
use scanners::ScannerSet;
use source::EventCursor;
use target::follow_target;

/// What about a point the `fast` engine does not cover, if anything.
pub fn uncovered(setup: &Setup) -> Option<&'static str> {
    if setup.has_mesh() {
        return Some("`mesh`");
    }
    if setup.has_protocol() {
        return Some("a `protocol`");
    }
    if setup.has_nodes() {
        return Some("`nodes`");
    }
    if setup.connects() {
        return Some("`connect`");
    }
    if setup.has_custom_schedule() {
        return Some("a user-defined schedule");
    }
    if setup.has_cycle() {
        return Some("the mode `Cycle`");
    }
    let load = Load::of(setup);
    let needs_slices = setup.has_exchanges() || load.memory.is_some() || !load.suits_lanes();
    (needs_slices && !load.suits_calendar()).then_some("an event that spans millions of others")
}

enum Method<'a> {
    Lanes(Lanes<'a>),
    Calendar(Box<Calendar<'a>>),
    History(Box<History<'a>>),
    Inventory(Box<Inventory<'a>>),
    Exchanges(Box<Exchanges<'a>>),
}

/// Makes runs of one point, on one thread.
pub(crate) struct FastEngine<'a> {
    prepared: &'a PreparedPoint<'a>,
    scanners: ScannerSet<'a>,
    target: EventCursor<'a>,
    method: Method<'a>,
}

impl<'a> FastEngine<'a> {
    pub(crate) fn new(prepared: &'a PreparedPoint<'a>, instructions: InstructionSet) -> Self {
        let load = Load::of(prepared.setup);
        let draws = prepared.keys.run(RunId(0));
        let scanners = ScannerSet::new(prepared, draws);
        let calendar = || Calendar::new(prepared, draws, load, instructions);
        let history = |memory| History::new(prepared.setup, calendar(), memory);
        let method = match load.memory {
            _ if prepared.setup.has_exchanges() => {
                Method::Exchanges(Box::new(Exchanges::new(&scanners, load, instructions)))
            }
            memory if prepared.setup.until == Until::All => {
                Method::Inventory(Box::new(Inventory::new(calendar(), memory.map(history))))
            }
            Some(memory) => Method::History(Box::new(history(memory))),
            None if load.suits_lanes() => Method::Lanes(Lanes::new(prepared, draws, instructions)),
            None => Method::Calendar(Box::new(calendar())),
        };
        let target = EventCursor::new(prepared.advertisers.target(), DeviceId::TARGET, draws);
        Self { prepared, scanners, target, method }
    }

    pub(crate) fn run(
        &mut self,
        run: RunId,
        tracker: &mut DiscoveryTracker<'_>,
        stop: &AtomicBool,
    ) -> Result<Outcome, Halt> {
        let draws = self.prepared.keys.run(run);
        self.scanners.reset(draws);
        let target = &mut self.target;
        let scanners = &self.scanners;
        match &mut self.method {
            Method::Lanes(crowd) => {
                crowd.reset(draws);
                follow_target(target, scanners, &mut Passive::new(crowd), tracker, stop)
            }
            Method::Calendar(crowd) => {
                crowd.reset(draws);
                follow_target(target, scanners, &mut Passive::new(&mut **crowd), tracker, stop)
            }
            Method::History(history) => {
                history.reset(draws);
                follow_target(target, scanners, &mut Passive::new(&mut **history), tracker, stop)
            }
            Method::Inventory(inventory) => inventory.take(scanners, tracker, stop),
            Method::Exchanges(exchanges) => {
                exchanges.reset(scanners);
                match self.prepared.setup.until {
                    Until::All => exchanges.take_inventory(scanners, tracker, stop),
                    _ => follow_target(target, scanners, &mut **exchanges, tracker, stop),
                }
            }
        }
    }
}
