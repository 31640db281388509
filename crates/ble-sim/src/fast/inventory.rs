//! Seeks every device, a slice of time after another.

use std::sync::atomic::AtomicBool;

use ble_des_core::{DeviceId, Instant};

use super::air::AdvPdu;
use super::calendar::Calendar;
use super::entries::EntryIndex;
use super::history::History;
use super::scanners::ScannerSet;
use crate::halt::{Halt, proceed};
use crate::outcome::{DiscoveryTracker, Outcome};

/// Each time that this many slices have passed, the missing devices are checked for being out of
/// reach, and one for being blocked. That check costs a few slices.
const SLICES_A_CHECK: u64 = 16;

pub(super) struct Inventory<'a> {
    calendar: Calendar<'a>,
    history: Option<History<'a>>,
    /// The devices that are missing, and may yet be found.
    is_wanted: Vec<bool>,
    wanted: usize,
    /// The first device that has not been checked for being blocked.
    unchecked: usize,
    scratch: Vec<EntryIndex>,
}

impl<'a> Inventory<'a> {
    pub(super) fn new(calendar: Calendar<'a>, history: Option<History<'a>>) -> Self {
        Self {
            calendar,
            history,
            is_wanted: Vec::new(),
            wanted: 0,
            unchecked: 0,
            scratch: Vec::new(),
        }
    }

    #[inline(never)]
    pub(super) fn take(
        &mut self,
        scanners: &ScannerSet<'a>,
        tracker: &mut DiscoveryTracker<'_>,
        stop: &AtomicBool,
    ) -> Result<Outcome, Halt> {
        let prepared = scanners.prepared;
        let draws = scanners.draws;
        self.calendar.reset(draws);
        self.history.iter_mut().for_each(|history| history.reset(draws));
        self.unchecked = 0;
        self.is_wanted.clear();
        self.is_wanted.resize(prepared.advertisers.count(), true);
        self.is_wanted[DeviceId::TARGET.index()] = prepared.setup.has_target();
        self.wanted = self.is_wanted.len() - usize::from(!prepared.setup.has_target());
        let mut start = Instant::ZERO - self.calendar.longest_event();
        let mut slices = 0_u64;

        while start <= prepared.horizon() && self.wanted > 0 {
            self.calendar.turn_to(start);
            let places = self.calendar.pick(&self.is_wanted, &mut self.scratch);
            if self.history.is_some() {
                // A history only goes forward in time.
                places.sort_by_key(|&place| self.calendar.event(place).start);
            }
            for event in places.iter().map(|&place| self.calendar.event(place)) {
                let is_wanted = &mut self.is_wanted[event.device.index()];
                let channels = scanners.channels_met(event.start, event.group.layout.footprint());
                if !(*is_wanted && channels != 0 && event.counts(draws)) {
                    continue;
                }
                if let Some(history) = &mut self.history {
                    history.cover(event.start, scanners, stop)?;
                }
                let chain = event.aux_chain(draws, &self.calendar);
                let chain = chain.as_ref();
                for (id, sent) in
                    event.pdus(draws).filter(|(_, sent)| channels >> sent.channel.place() & 1 != 0)
                {
                    let pdu = AdvPdu { group: event.group, id, sent };
                    scanners.fate(pdu, chain, &mut &self.calendar, self.history.as_ref(), |by| {
                        *is_wanted = false;
                        tracker.discover(
                            event.device,
                            by,
                            event.start,
                            chain.map_or(sent.end, |it| it.end()),
                        );
                    });
                    if !*is_wanted {
                        self.wanted -= 1;
                        break;
                    }
                }
                proceed(stop)?;
            }
            proceed(stop)?;
            start = self.calendar.next_start();
            slices += 1;
            if slices.is_multiple_of(SLICES_A_CHECK) {
                if slices.is_power_of_two() {
                    self.give_up_unreachable(scanners, start);
                }
                self.give_up_blocked(scanners, stop)?;
            }
        }
        Ok(tracker.finish(|| prepared.is_blocked(draws, DeviceId::TARGET)))
    }

    /// Gives up those of which no event from `start` on can be received, or is sent.
    fn give_up_unreachable(&mut self, scanners: &ScannerSet<'_>, start: Instant) {
        for (device, group) in scanners.prepared.advertisers.devices() {
            if self.is_wanted[device.index()] && scanners.is_beyond_reach(group, device, start) {
                self.is_wanted[device.index()] = false;
                self.wanted -= 1;
            }
        }
    }

    /// Gives up one after another, until it meets one that is not blocked.
    fn give_up_blocked(
        &mut self,
        scanners: &ScannerSet<'a>,
        stop: &AtomicBool,
    ) -> Result<(), Halt> {
        while let Some(device) =
            (self.unchecked..self.is_wanted.len()).find(|&it| self.is_wanted[it])
        {
            self.unchecked = device + 1;
            if !scanners.prepared.is_blocked(scanners.draws, DeviceId(device as u32)) {
                break;
            }
            self.is_wanted[device] = false;
            self.wanted -= 1;
            proceed(stop)?;
        }
        Ok(())
    }
}
