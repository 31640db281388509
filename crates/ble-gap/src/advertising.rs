//! The advertiser's state machine: one PDU after another.

use ble_des_core::draw::{Draws, Purpose};
use ble_des_core::{DeviceId, Instant};
use ble_phy::Channel;

use crate::stepped::{Rule, Stepped};
use crate::{AuxSending, Chain, Cursor, Group, PduId, ScheduleError, Timetable, Transmission};

/// What decides when the next event starts.
#[derive(Debug, Clone)]
enum IntervalSource<'a> {
    Timetable(Timetable, Cursor),
    Stepped(Box<Stepped<'a>>),
}

/// One advertiser in one run.
#[derive(Debug, Clone)]
pub struct Advertising<'a> {
    group: &'a Group<'a>,
    /// The current PDU: the one that is on air, or else the next.
    id: PduId,
    event_start: Instant,
    pdu_start: Instant,
    /// The channels of the current event.
    order: [Channel; 3],
    source: IntervalSource<'a>,
}

impl<'a> Advertising<'a> {
    /// A device at the first of its events that is not over at time zero. The chains of earlier
    /// ones go to `aux`.
    pub fn new(
        group: &'a Group<'a>,
        draws: Draws<'_>,
        device: DeviceId,
        aux: &mut AuxSending,
    ) -> Result<Self, ScheduleError> {
        let (source, (start, event)) = match Rule::of(&group.settings.mode) {
            Some(rule) => {
                let stepped = Stepped {
                    rule,
                    settings: group.settings,
                    adv_interval: group.adv_interval(draws, device),
                    event_length: group.longest_event,
                    clock: group.clock(draws, device),
                    draws: draws.device(device, Purpose::Delay),
                    trains: group.trains(draws, device),
                    sent: 0,
                };
                let phase = draws.device(device, Purpose::Phase);
                let first = if group.wakes_at_zero {
                    stepped.at_zero(phase)
                } else {
                    stepped.steady(phase)?
                };
                (IntervalSource::Stepped(Box::new(stepped)), first)
            }
            None => {
                let timetable = group.timetable(draws, device);
                let cursor = group.start(draws, device, &timetable);
                (
                    IntervalSource::Timetable(timetable, cursor),
                    (cursor.at, timetable.number(&cursor)),
                )
            }
        };
        let mut machine = Self {
            group,
            id: PduId { device, event, slot: 0 },
            event_start: start,
            pdu_start: start,
            order: group.layout.order(draws, device, event),
            source,
        };
        group.earlier_chains(draws, device, start).for_each(|chain| aux.point_to(chain));
        // An event that is over by zero sends no PDU in the run, but its chain may be yet to come.
        while machine.event_start + group.layout.length <= Instant::ZERO {
            machine.chain(draws).into_iter().for_each(|chain| aux.point_to(chain));
            machine.next_event(draws)?;
        }
        Ok(machine)
    }

    /// The devices that share its settings.
    #[inline]
    pub fn group(&self) -> &'a Group<'a> {
        self.group
    }

    /// The current advertising PDU: the one that is on air, or else the next.
    #[inline]
    pub fn pdu(&self) -> Transmission {
        Transmission {
            channel: self.order[usize::from(self.id.slot)],
            phy: self.group.layout.phy,
            start: self.pdu_start,
            end: self.pdu_start + self.group.layout.airtime,
        }
    }

    /// Identifies the current PDU.
    #[inline]
    pub fn pdu_id(&self) -> PduId {
        self.id
    }

    /// When the current PDU's event starts.
    #[inline]
    pub fn event_start(&self) -> Instant {
        self.event_start
    }

    /// The chain that the current PDU points to, if the device is extended.
    #[inline]
    pub fn chain(&self, draws: Draws<'_>) -> Option<Chain> {
        self.group.chain(draws, self.id.device, self.id.event, self.event_start)
    }

    /// Moves on to the next PDU, once this one has ended.
    #[inline]
    pub fn advance(&mut self, draws: Draws<'_>) -> Result<(), ScheduleError> {
        if self.id.slot + 1 == self.group.layout.pdus {
            return self.next_event(draws);
        }
        self.id.slot += 1;
        self.pdu_start += self.group.layout.pitch;
        Ok(())
    }

    /// Keeps the event's next PDU from starting before `time`, as a scan request does. The first
    /// PDU of an event never moves.
    pub fn hold_until(&mut self, time: Instant) {
        if self.id.slot > 0 {
            self.pdu_start = self.pdu_start.max(time);
        }
    }

    fn next_event(&mut self, draws: Draws<'_>) -> Result<(), ScheduleError> {
        (self.event_start, self.id.event) = match &mut self.source {
            IntervalSource::Timetable(timetable, cursor) => {
                timetable.advance(cursor);
                (cursor.at, timetable.number(cursor))
            }
            IntervalSource::Stepped(stepped) => {
                (stepped.next(self.event_start, self.id.event)?, self.id.event + 1)
            }
        };
        self.pdu_start = self.event_start;
        self.id.slot = 0;
        self.order = self.group.layout.order(draws, self.id.device, self.id.event);
        Ok(())
    }
}
