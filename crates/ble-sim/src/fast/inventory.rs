//! Seeks every device, a slice of time after another.

use std::sync::atomic::AtomicBool;

use ble_des_core::{DeviceId, Instant};
use ble_phy::Fate;

use super::air::ScannerSet;
use super::calendar::Calendar;
use crate::halt::{Halt, proceed};
use crate::outcome::{DiscoveryTracker, Outcome};
use crate::prepared::PreparedPoint;

/// Each time that this many slices have passed, one missing device is checked for being blocked.
/// A check costs a few slices.
const SLICES_A_CHECK: u64 = 16;

pub(super) struct Inventory<'a> {
    calendar: Calendar<'a>,
    is_missing: Vec<bool>,
    places: Vec<u32>,
}

impl<'a> Inventory<'a> {
    pub(super) fn new(calendar: Calendar<'a>) -> Self {
        Self { calendar, is_missing: Vec::new(), places: Vec::new() }
    }

    pub(super) fn take(
        &mut self,
        prepared: &PreparedPoint<'_>,
        scanners: &ScannerSet<'_>,
        stop: &AtomicBool,
    ) -> Result<Outcome, Halt> {
        let draws = scanners.draws;
        self.calendar.reset(draws);
        self.is_missing.clear();
        self.is_missing.resize(prepared.advertisers.count(), true);
        let mut tracker = DiscoveryTracker::new(prepared.setup);
        let mut is_hopeless =
            prepared.advertisers.groups().iter().any(|group| scanners.are_deaf_to(group));
        let mut start = Instant::ZERO - self.calendar.longest_event();
        let (mut slices, mut unchecked) = (0_u64, 0);

        while start <= prepared.horizon() && !tracker.has_found_all() && !is_hopeless {
            start = self.calendar.turn_to(start).end;
            for event in self.calendar.events(&self.is_missing, &mut self.places) {
                if !self.is_missing[event.device.index()]
                    || !scanners.may_hear(event.group, event.start)
                {
                    continue;
                }
                let mut pdus = event.pdus(draws);
                let received = pdus.find(|&(id, pdu)| {
                    scanners.fate(event.group, id, pdu, &mut &self.calendar) == Fate::Received
                });
                if let Some((_, pdu)) = received {
                    self.is_missing[event.device.index()] = false;
                    tracker.discover(event.device, event.start, pdu.end);
                }
                proceed(stop)?;
            }
            proceed(stop)?;
            slices += 1;
            if slices.is_multiple_of(SLICES_A_CHECK)
                && let Some(device) =
                    (unchecked..self.is_missing.len()).find(|&device| self.is_missing[device])
            {
                unchecked = device + 1;
                is_hopeless = prepared.is_blocked(draws, DeviceId(device as u32));
            }
        }
        Ok(tracker.finish(|| prepared.is_blocked(draws, DeviceId::TARGET)))
    }
}
