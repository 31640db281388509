//! The advertiser's state machine: one PDU after another.

use ble_des_core::draw::{Draws, Purpose};
use ble_des_core::{DeviceId, Duration, Instant};
use ble_phy::Channel;

use crate::stepped::{Rule, Stepped};
use crate::{Chain, Cursor, Group, PduId, ScheduleError, Timetable, Transmission};

/// What decides when the next event starts.
#[derive(Debug, Clone)]
enum IntervalSource<'a> {
    Timetable(Timetable, Cursor),
    Stepped(Box<Stepped<'a>>),
}

/// One advertiser in one run.
#[derive(Debug, Clone)]
pub(super) struct Advertising<'a> {
    group: &'a Group<'a>,
    /// The current PDU: the one that is on air, or else the next.
    id: PduId,
    event_start: Instant,
    pdu_start: Instant,
    /// The channels of the current event.
    order: [Channel; 3],
    source: IntervalSource<'a>,
    /// When it goes on after the last CONNECT_IND that it took, if it has taken any.
    resumes: Option<Instant>,
}

impl<'a> Advertising<'a> {
    /// A device at the last of its events that starts at or before time zero. `pace` is an
    /// `adv_interval` that its host gives in place of its own.
    pub(super) fn new(
        group: &'a Group<'a>,
        draws: Draws<'_>,
        device: DeviceId,
        pace: Option<Duration>,
    ) -> Result<Self, ScheduleError> {
        let adv_interval = group.adv_interval(draws, device);
        let (source, (start, event)) = match Rule::of(&group.settings.mode) {
            Some(rule) => {
                let stepped = Stepped {
                    rule,
                    settings: group.settings,
                    adv_interval,
                    pace,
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
                let timetable = group.timetable_at(pace.unwrap_or(adv_interval), draws, device);
                let cursor = group.start(draws, device, &timetable);
                let first = (cursor.at, timetable.number(&cursor));
                (IntervalSource::Timetable(timetable, cursor), first)
            }
        };
        Ok(Self {
            group,
            id: PduId { device, event, slot: 0 },
            event_start: start,
            pdu_start: start,
            order: group.layout.order(draws, device, event),
            source,
            resumes: None,
        })
    }

    /// The chains that a new machine pointed to before its event.
    pub(super) fn earlier_chains<'d>(
        &self,
        draws: Draws<'d>,
    ) -> impl Iterator<Item = Chain> + use<'a, 'd> {
        self.group.earlier_chains(draws, self.id.device, self.event_start)
    }

    /// Whether it has an event to send.
    pub(super) fn is_running(&self) -> bool {
        self.event_start < Instant::NEVER
    }

    /// Calls off its current event, which has not begun, and all later ones.
    pub(super) fn stop(&mut self) {
        self.event_start = Instant::NEVER;
        self.pdu_start = Instant::NEVER;
    }

    /// Moves its current event, which has not begun, and goes on from there at a `pace`. The event
    /// keeps its number, so no two that are sent share their draws.
    pub(super) fn restart(&mut self, at: Instant, pace: Option<Duration>, draws: Draws<'_>) {
        self.event_start = at;
        self.pdu_start = at;
        match &mut self.source {
            IntervalSource::Timetable(timetable, cursor) => {
                let device = self.id.device;
                let adv_interval = pace.unwrap_or_else(|| self.group.adv_interval(draws, device));
                *timetable = self.group.timetable_at(adv_interval, draws, device);
                cursor.at = at;
            }
            IntervalSource::Stepped(stepped) => stepped.pace = pace,
        }
    }

    /// How long its `adv_interval`, or a `pace` in place of that, really lasts.
    pub(super) fn interval(&self, pace: Option<Duration>, draws: Draws<'_>) -> Duration {
        let device = self.id.device;
        let nominal = pace.unwrap_or_else(|| self.group.adv_interval(draws, device));
        self.group.clock(draws, device).scale(nominal)
    }

    /// Stops for a connection that was asked for in the event that started then, and goes on at a
    /// time in case that fails. A message that is over by then is not taken up again.
    pub(super) fn suspend(
        &mut self,
        asked_in: Instant,
        resumes: Instant,
        draws: Draws<'_>,
    ) -> Result<(), ScheduleError> {
        if self.id.slot > 0 {
            self.next_event(draws)?;
        }
        self.resumes = Some(resumes);
        let trains = self.group.trains(draws, self.id.device);
        if trains.is_none_or(|trains| trains.goes_on(asked_in, self.event_start, resumes)) {
            self.restart(resumes, None, draws);
        }
        self.pass_events_before(resumes, draws)
    }

    /// Whether it has stopped for a connection.
    pub(super) fn is_suspended(&self, now: Instant) -> bool {
        self.resumes.is_some_and(|resumes| now < resumes)
    }

    #[inline(never)]
    fn pass_events_before(&mut self, time: Instant, draws: Draws<'_>) -> Result<(), ScheduleError> {
        while self.event_start < time {
            self.step(draws)?;
        }
        Ok(())
    }

    /// The devices that share its settings.
    #[inline]
    pub(super) fn group(&self) -> &'a Group<'a> {
        self.group
    }

    /// The current advertising PDU: the one that is on air, or else the next.
    #[inline]
    pub(super) fn pdu(&self) -> Transmission {
        Transmission {
            channel: self.order[usize::from(self.id.slot)],
            phy: self.group.layout.phy,
            start: self.pdu_start,
            end: self.pdu_start + self.group.layout.airtime,
        }
    }

    /// Identifies the current PDU.
    #[inline]
    pub(super) fn pdu_id(&self) -> PduId {
        self.id
    }

    /// When the current PDU's event starts.
    #[inline]
    pub(super) fn event_start(&self) -> Instant {
        self.event_start
    }

    /// When that event's last PDU ends, unless a request holds it up further.
    pub(super) fn event_end(&self) -> Instant {
        let layout = &self.group.layout;
        self.pdu().end + layout.pitch * u64::from(layout.pdus - 1 - self.id.slot)
    }

    /// The chain that the current PDU points to, if the device is extended.
    #[inline]
    pub(super) fn chain(&self, draws: Draws<'_>) -> Option<Chain> {
        self.group.chain(draws, self.id.device, self.id.event, self.event_start)
    }

    /// Moves on to the next PDU, once this one has ended.
    #[inline]
    pub(super) fn advance(&mut self, draws: Draws<'_>) -> Result<(), ScheduleError> {
        if self.id.slot + 1 == self.group.layout.pdus {
            return self.next_event(draws);
        }
        self.id.slot += 1;
        self.pdu_start += self.group.layout.pitch;
        Ok(())
    }

    /// Keeps the event's next PDU from starting before `time`, as a scan request does. The first
    /// PDU of an event never moves.
    pub(super) fn hold_until(&mut self, time: Instant) {
        if self.id.slot > 0 {
            self.pdu_start = self.pdu_start.max(time);
        }
    }

    /// Moves on to the first PDU of the next event.
    pub(super) fn next_event(&mut self, draws: Draws<'_>) -> Result<(), ScheduleError> {
        if self.resumes.is_some() {
            // A message that was held up may end only after the next should have begun.
            return self.pass_events_before(self.event_start + self.group.longest_event, draws);
        }
        self.step(draws)
    }

    #[inline(always)]
    fn step(&mut self, draws: Draws<'_>) -> Result<(), ScheduleError> {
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
