//! When a device's events start, with the silences between its messages.

use ble_des_core::draw::Stream;
use ble_des_core::{Duration, Instant};

use crate::clock::{Clock, phase_below};
use crate::params::{MessageLength, Messages};
use crate::{Cursor, IntervalCycle};

/// When one device's messages, its trains of events, begin and end in one run, by its own clock.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Trains {
    /// When the first begins, which is at or before time zero.
    pub(crate) first: Instant,
    every: Option<Duration>,
    length: MessageLength,
}

impl Trains {
    /// Without a `phase`, the first begins at zero.
    pub(crate) fn new(messages: Messages, clock: Clock, phase: Option<Stream>) -> Self {
        let every = messages.every.map(|every| clock.scale(every));
        let age = every
            .zip(phase)
            .map(|(every, phase)| phase_below(every, phase, IntervalCycle::AGE_DRAW));
        let length = match messages.length {
            MessageLength::Lasts(lasts) => MessageLength::Lasts(clock.scale(lasts)),
            events @ MessageLength::Events(_) => events,
        };
        Self { first: Instant::ZERO - age.unwrap_or_default(), every, length }
    }

    /// The number of the latest message to begin by `at`.
    fn number(&self, at: Instant) -> u64 {
        self.every.map_or(0, |every| at.since(self.first).as_nanos() / every.as_nanos())
    }

    /// When that message begins.
    pub(crate) fn latest_start(&self, at: Instant) -> Instant {
        self.start(self.number(at))
    }

    /// When the message of this number begins.
    fn start(&self, number: u64) -> Instant {
        match self.every {
            Some(every) => self.first + every * number,
            None if number == 0 => self.first,
            None => Instant::NEVER,
        }
    }

    /// Whether the message of the event at `at` has another event, at `next`, and can still send that
    /// if it is put off until `later`.
    pub(crate) fn goes_on(&self, at: Instant, next: Instant, later: Instant) -> bool {
        let number = self.number(at);
        let end = match self.length {
            MessageLength::Events(_) => self.start(number + 1),
            MessageLength::Lasts(lasts) => self.start(number + 1).min(self.start(number) + lasts),
        };
        next.max(later) < end
    }

    /// The number and the start of the next message, if the event at `at` is the last of its own.
    ///
    /// `sent` counts the message's events, that one included. `next` is when another would start
    /// if the message went on.
    pub(crate) fn after(&self, at: Instant, sent: u32, next: Instant) -> Option<(u64, Instant)> {
        let number = self.number(at);
        let is_last = match self.length {
            MessageLength::Events(events) => sent >= events.get(),
            MessageLength::Lasts(lasts) => next >= self.start(number) + lasts,
        };
        is_last.then(|| (number + 1, self.start(number + 1)))
    }
}

/// One PDA, RDA or DRA device's events in one run. After its last, a cursor is at
/// [`Instant::NEVER`].
#[derive(Debug, Clone, Copy)]
pub struct Timetable {
    /// Its intervals while it advertises.
    pub intervals: IntervalCycle,
    pub(crate) messages: Option<MessageDraws>,
}

/// Gives each message draws of its own, so that any can be jumped to.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MessageDraws {
    pub(crate) trains: Trains,
    /// How many cycles of intervals are set aside for each message.
    pub(crate) cycles: u64,
    /// Draws the position in the cycle at which each message begins.
    pub(crate) positions: Stream,
}

impl Timetable {
    /// Counts the device's events, to address their other draws.
    #[inline]
    pub fn number(&self, cursor: &Cursor) -> u64 {
        self.intervals.number(cursor)
    }

    /// Moves to the next event.
    #[inline]
    pub fn advance(&self, cursor: &mut Cursor) {
        match &self.messages {
            None => self.intervals.advance(cursor),
            Some(messages) => self.advance_in(messages, cursor),
        }
    }

    /// Moves to the next event of a message, or to the first of the next message.
    fn advance_in(&self, messages: &MessageDraws, cursor: &mut Cursor) {
        let at = cursor.at;
        self.intervals.advance(cursor);
        cursor.sent = cursor.sent.saturating_add(1);
        if let Some((number, _)) = messages.trains.after(at, cursor.sent, cursor.at) {
            *cursor = self.message(messages, number, cursor.delays);
        }
    }

    /// The first event of a message.
    pub(crate) fn message(&self, messages: &MessageDraws, number: u64, delays: Stream) -> Cursor {
        Cursor {
            at: messages.trains.start(number),
            cycles: number.wrapping_mul(messages.cycles),
            ..self.intervals.at_zero(messages.positions.child(number), delays)
        }
    }

    /// Moves to the first event that starts after `time`, jumping over whole messages.
    #[inline]
    pub fn seek(&self, cursor: &mut Cursor, time: Instant) {
        let Some(messages) = &self.messages else { return self.intervals.seek(cursor, time) };
        // No message depends on the draws of another, so those in between need not be made.
        if cursor.at <= time && messages.trains.number(cursor.at) < messages.trains.number(time) {
            *cursor = self.message(messages, messages.trains.number(time), cursor.delays);
        }
        while cursor.at <= time {
            self.advance_in(messages, cursor);
        }
    }
}
