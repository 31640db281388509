//! Seeks every device, a slice of time after another.

use std::sync::atomic::AtomicBool;

use ble_des_core::{DeviceId, Instant};
use ble_phy::Fate;

use super::air::Ears;
use super::calendar::Calendar;
use crate::halt::{Halt, proceed};
use crate::outcome::{Outcome, Watch};
use crate::stage::Stage;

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
        stage: &Stage<'_>,
        ears: &Ears<'_>,
        stop: &AtomicBool,
    ) -> Result<Outcome, Halt> {
        let draws = ears.draws;
        self.calendar.reset(draws);
        self.is_missing.clear();
        self.is_missing.resize(stage.lineup.count(), true);
        let mut watch = Watch::new(stage.setup);
        let mut is_hopeless = stage.lineup.groups().iter().any(|group| ears.are_deaf_to(group));
        let mut start = Instant::ZERO - self.calendar.longest_event();
        let (mut slices, mut unchecked) = (0_u64, 0);

        while start <= stage.horizon() && !watch.has_found_all() && !is_hopeless {
            start = self.calendar.turn_to(start).end;
            for event in self.calendar.events(&self.is_missing, &mut self.places) {
                if !self.is_missing[event.device.index()]
                    || !ears.may_hear(event.group, event.start)
                {
                    continue;
                }
                let mut pdus = event.pdus(draws);
                let received = pdus.find(|&(id, pdu)| {
                    ears.fate(event.group, id, pdu, &mut &self.calendar) == Fate::Received
                });
                if let Some((_, pdu)) = received {
                    self.is_missing[event.device.index()] = false;
                    watch.discover(event.start, pdu.end);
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
                is_hopeless = stage.is_blocked(draws, DeviceId(device as u32));
            }
        }
        Ok(watch.finish(|| stage.is_blocked(draws, DeviceId::TARGET)))
    }
}
