//! When the scanners are in dead time or away for AUX packets, and which chains they book.
//!
//! That depends on every earlier reception, but a quiet moment ends the dependence. So the air is
//! followed only from a little before it matters, and again from further back if that was too late to
//! be sure.

use std::collections::VecDeque;
use std::sync::atomic::AtomicBool;

use ble_des_core::draw::Draws;
use ble_des_core::{DeviceId, Duration, Instant, ScannerId};
use ble_gap::params::{Scanner, Setup, Until};
use ble_gap::{Availability, Footprint, Incoming};
use ble_phy::Fate;

use super::air::AdvPdu;
use super::calendar::Calendar;
use super::scanners::ScannerSet;
use crate::halt::{Halt, proceed};

/// How earlier receptions bear on a PDU at one scanner, if they do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    /// It falls in dead time, or in a booking's span.
    Busy,
    /// It is received, and its chain is booked.
    Booked,
}

struct ScannerHistory<'a> {
    id: ScannerId,
    settings: &'a Scanner,
    /// By the receptions that it is sure of.
    availability: Availability,
    /// What it makes of a PDU that starts before this is unknown.
    unknown_until: Instant,
    /// The PDUs in its windows that are yet to end, each with its event's start.
    due: Vec<(AdvPdu<'a>, Instant)>,
    /// What has become of the PDUs of the devices that a run waits for, by [`AdvPdu::ending`].
    statuses: VecDeque<((Instant, DeviceId), Status)>,
}

impl<'a> ScannerHistory<'a> {
    /// Forgets all that went before.
    fn restart(&mut self, unknown_until: Instant) {
        self.unknown_until = unknown_until;
        self.availability.clear();
        self.due.clear();
        self.statuses.clear();
    }

    /// Takes the PDUs that end by a time.
    fn settle(&mut self, by: Instant, scanners: &ScannerSet<'_>, calendar: &Calendar<'_>) {
        let mut due = std::mem::take(&mut self.due);
        sort_nearly_sorted(&mut due);
        let seeks_all = scanners.prepared.setup.until == Until::All;
        for (pdu, event_start) in due.drain(..due.partition_point(|(pdu, _)| pdu.sent.end <= by)) {
            if let Some(status) = self.take(pdu, event_start, scanners, calendar)
                && (seeks_all || pdu.id.device == DeviceId::TARGET)
            {
                self.statuses.push_back((pdu.ending(), status));
            }
        }
        self.due = due;
    }

    /// The air is looked at last, and only if a reception would leave a mark.
    #[inline]
    fn take(
        &mut self,
        pdu: AdvPdu<'_>,
        event_start: Instant,
        scanners: &ScannerSet<'_>,
        mut calendar: &Calendar<'_>,
    ) -> Option<Status> {
        let AdvPdu { group, id, sent } = pdu;
        let dead_time = self.settings.dead_time;
        if self.availability.is_busy(Incoming::Advertisement, sent) {
            return Some(Status::Busy);
        }
        let chain = group.chains.as_ref().and_then(|layout| {
            let span = || layout.chain(scanners.draws, id.device, id.event, event_start).span();
            self.availability.bookable(sent, span)
        });
        let would_leave_mark = chain.is_some() || !dead_time.is_zero();
        if !would_leave_mark
            || scanners.fate_at(pdu, self.id, &mut calendar, &mut None) != Fate::Received
        {
            return None;
        }
        if sent.start < self.unknown_until {
            // It may or may not have received this PDU, so all that the PDU could bear on is unknown
            // too. That includes a later booking whose leading guard meets this one's trailing guard.
            let back = chain.map_or(Instant::MIN, |chain| chain.end + self.settings.aux.guard * 2);
            self.unknown_until = self.unknown_until.max(back).max(sent.end + dead_time);
            return None;
        }
        self.availability.begin_dead_time(sent);
        self.availability.book(sent, chain?).is_ok().then_some(Status::Booked)
    }
}

/// Events come in buckets by their start, so their PDUs are seldom far from their places.
fn sort_nearly_sorted(due: &mut [(AdvPdu<'_>, Instant)]) {
    /// Past this, a general sort is quicker than insertion.
    const SWAPS_A_PDU: usize = 4;
    let mut swaps_left = SWAPS_A_PDU * due.len();
    for next in 1..due.len() {
        let mut place = next;
        while place > 0 && due[place - 1].0.ending() > due[place].0.ending() {
            if swaps_left == 0 {
                return due.sort_unstable_by_key(|(pdu, _)| pdu.ending());
            }
            due.swap(place - 1, place);
            place -= 1;
            swaps_left -= 1;
        }
    }
}

pub(super) struct History<'a> {
    calendar: Calendar<'a>,
    /// None for a scanner on which no reception leaves a mark.
    scanners: Vec<Option<ScannerHistory<'a>>>,
    /// No event has a bearing on PDUs that start this long after it.
    memory: Duration,
    /// The events that start before this have been taken.
    followed_to: Instant,
    /// How long before an event the air is followed. It changes the speed, and never a result.
    look_back: Duration,
}

impl<'a> History<'a> {
    pub(super) fn new(setup: &'a Setup, calendar: Calendar<'a>, memory: Duration) -> Self {
        let history = |(id, settings): (ScannerId, &'a Scanner)| {
            setup.remembers(settings).then(|| ScannerHistory {
                id,
                settings,
                availability: Availability::new(settings),
                unknown_until: Instant::MIN,
                due: Vec::new(),
                statuses: VecDeque::new(),
            })
        };
        Self {
            scanners: (0..).map(ScannerId).zip(&setup.scanners).map(history).collect(),
            memory,
            followed_to: Instant::MIN,
            look_back: memory * 2 - calendar.longest_event(),
            calendar,
        }
    }

    pub(super) fn reset(&mut self, draws: Draws<'_>) {
        self.calendar.reset(draws);
        self.skip_to(Instant::ZERO - self.calendar.longest_event(), Instant::MIN);
    }

    fn skip_to(&mut self, time: Instant, unknown_until: Instant) {
        self.followed_to = time;
        self.scanners.iter_mut().flatten().for_each(|scanner| scanner.restart(unknown_until));
    }

    /// Gets ready for an event that starts at `start`, which is no earlier than the last did.
    pub(super) fn cover(
        &mut self,
        start: Instant,
        scanners: &ScannerSet<'_>,
        stop: &AtomicBool,
    ) -> Result<(), Halt> {
        let end = start + self.calendar.longest_event();
        loop {
            let from = start - self.look_back;
            if from > self.followed_to {
                self.skip_to(from, from + self.memory);
            }
            while self.followed_to < end {
                let to = end.min(self.calendar.reach(self.followed_to));
                if let Some(quiet) = self.last_quiet(to.min(start)) {
                    self.skip_to(quiet, Instant::MIN);
                }
                self.follow(to, start, scanners);
                proceed(stop)?;
            }
            if self.scanners.iter().flatten().all(|scanner| scanner.unknown_until <= start) {
                return Ok(());
            }
            // A reception from before the look-back may still bear on this event.
            self.look_back = self.look_back * 2;
            self.reset(scanners.draws);
        }
    }

    /// The last time in the slice, up to `by`, on which no earlier event has a bearing.
    fn last_quiet(&self, mut by: Instant) -> Option<Instant> {
        while by - self.memory >= self.followed_to {
            match self.calendar.starting(by - self.memory..by).next() {
                Some(event) => by = event.start,
                None => return Some(by),
            }
        }
        None
    }

    /// Takes the events up to a time in the slice. No PDU that ends by `wanted` will be asked about.
    fn follow(&mut self, to: Instant, wanted: Instant, scanners: &ScannerSet<'_>) {
        let span = std::mem::replace(&mut self.followed_to, to)..to;
        let all = Footprint::of(to.since(span.start) + self.calendar.longest_event());
        for history in self.scanners.iter_mut().flatten() {
            if scanners.windows()[history.id.index()].may_meet(span.start, all) {
                let events = self.calendar.starting(span.clone());
                scanners
                    .in_windows(events, history.id, |pdu, start| history.due.push((pdu, start)));
            }
            history.settle(to, scanners, &self.calendar);
            while history.statuses.pop_front_if(|(ending, _)| ending.0 <= wanted).is_some() {}
        }
    }

    /// The status at a scanner of a sought device's PDU, whose event is covered.
    #[inline(always)]
    pub(super) fn status(&self, scanner: ScannerId, pdu: AdvPdu<'_>) -> Option<Status> {
        let statuses = &self.scanners[scanner.index()].as_ref()?.statuses;
        let place = statuses.binary_search_by_key(&pdu.ending(), |(ending, _)| *ending).ok()?;
        Some(statuses[place].1)
    }

    /// It holds all that can overlap the chain of the last event that was covered.
    pub(super) fn calendar(&self) -> &Calendar<'a> {
        &self.calendar
    }
}
