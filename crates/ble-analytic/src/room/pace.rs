//! When the target's events come, at one point of the lattice.

use ble_gap::params::MessageLength;

use super::Room;
use super::density::{Delay, Density};
use super::lattice::Coordinates;
use super::quantiles::normal;
use super::timing::clock_rate;
use crate::cycle::Cycle;
use crate::intervals::IntervalLaw;
use crate::starts::{is_pinned, sends_at_zero};
use crate::units::micros;

/// The target's intervals by its own clock.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pace<'a> {
    /// Their mean.
    interval: f64,
    cycle: Cycle<'a>,
    /// What its clock's error multiplies times by.
    rate: f64,
    delay: Delay,
    intervals: IntervalLaw,
    /// One interval in this many is random.
    m: u32,
    frames: u32,
    burst: Option<Burst>,
    message_end: Option<MessageEnd>,
    /// The period of its messages, if they repeat.
    every: Option<f64>,
}

/// The quick events that a device starts with.
#[derive(Debug, Clone, Copy)]
pub(super) struct Burst {
    /// Their mean interval.
    pub(super) interval: f64,
    /// When they end.
    pub(super) lasts: f64,
}

/// An event, as it would come if there were no delays.
struct Undelayed {
    time: f64,
    /// How many events have come before it, since its burst or its message began.
    earlier: f64,
}

/// How long a message goes on.
#[derive(Debug, Clone, Copy)]
enum MessageEnd {
    Events(u32),
    Lasts(f64),
}

/// The next event of some of the undiscovered runs.
#[derive(Debug, Clone)]
pub(super) struct Event {
    /// Empty once a message is over in all of them.
    pub(super) density: Density,
    /// Its place in the cycle of `m` intervals.
    position: u32,
    /// The turn of a `Cycle` whose interval follows it.
    turn: usize,
    /// Its place among the frames. Only the first counts.
    frame: u32,
    /// When its message began.
    message: f64,
    /// How many events of that message have come before it.
    sent: u32,
}

impl Event {
    pub(super) fn counts(&self) -> bool {
        self.frame == 0
    }
}

/// Draws one of `0..count`. It uses up a coordinate only if there is a choice.
fn one_of(count: u32, point: &mut Coordinates) -> u32 {
    if count > 1 { (point.major() * f64::from(count)) as u32 } else { 0 }
}

/// A quantile of the sum of so many delays, less its mean, in standard deviations of one delay.
/// The sum is uniform for one, triangular for two, and then nearly normal.
fn sum_of_delays(delays: f64, quantile: f64) -> f64 {
    // A uniform draw spans √12 of its standard deviations.
    let span = 12_f64.sqrt();
    let side = quantile - 0.5;
    match delays {
        0.0 => 0.0,
        1.0 => span * side,
        2.0 => span * (1.0 - (1.0 - 2.0 * side.abs()).sqrt()).copysign(side),
        _ => normal(quantile) * delays.sqrt(),
    }
}

impl<'a> Pace<'a> {
    pub(super) fn at(room: &Room<'a>, interval: f64, point: &mut Coordinates) -> Self {
        let target = &room.setup.target;
        let rate = clock_rate(target.clock_ppm, point);
        Self {
            interval: interval * rate,
            cycle: Cycle::of(target),
            rate,
            delay: room.delay.at(rate),
            intervals: room.intervals,
            m: room.intervals.m as u32,
            frames: target.frames.get(),
            burst: room.burst().map(|it| Burst { interval: rate * it.interval, ..it }),
            message_end: target.messages.map(|it| match it.length {
                MessageLength::Events(events) => MessageEnd::Events(events.get()),
                MessageLength::Lasts(lasts) => MessageEnd::Lasts(rate * micros(lasts)),
            }),
            every: target.messages.and_then(|it| it.every).map(|every| rate * micros(every)),
        }
    }

    /// The mean length of the interval of a turn, outside any burst.
    fn interval_of(&self, turn: usize) -> f64 {
        self.interval + self.rate * self.cycle.excess(turn)
    }

    /// An event of the frame that counts, which starts at a time. It is the first of its message.
    pub(super) fn event_at(&self, time: f64, point: &mut Coordinates) -> Event {
        let density = Density::point(self.delay, time, 1.0);
        let position = one_of(self.m, point);
        let turn = one_of(self.cycle.turns() as u32, point) as usize;
        Event { density, position, turn, frame: 0, message: time, sent: 0 }
    }

    /// The first event with a PDU that starts at or after zero.
    pub(super) fn first(&self, room: &Room<'_>, point: &mut Coordinates) -> Event {
        let mut event = Event { frame: one_of(self.frames, point), ..self.event_at(0.0, point) };
        if !sends_at_zero(room.setup) {
            let taps = if event.position == 0 { self.delay.taps } else { 1.0 };
            // Zero falls in an interval in proportion to its length, so the wait has the density
            // of the intervals that are longer.
            let (turn, mut left) = self.cycle.turn_at(self.interval, point.major());
            let interval = self.interval_of(turn);
            event.turn = self.cycle.after(turn);
            let mut wait = 0.0;
            for tap in 0..taps as u32 {
                let length = interval + (f64::from(tap) - (taps - 1.0) / 2.0) * self.delay.cell;
                let longer = 1.0 - f64::from(tap) / taps;
                let step = (length - wait).max(0.0);
                let step = step.min(left / longer);
                left -= step * longer;
                wait += step;
            }
            event.density = Density::point(self.delay, wait - room.last_offset(), 1.0);
        }
        event
    }

    /// The same for all waits at once, for a steady device whose intervals are all random.
    pub(super) fn all_firsts(&self, room: &Room<'_>, point: &mut Coordinates) -> Event {
        let cell = self.delay.cell;
        let span = self.delay.taps * self.delay.cell;
        let longest = self.interval + span / 2.0;
        let longer = (0..(longest / cell).ceil() as u32)
            .map(|place| ((longest - (f64::from(place) + 0.5) * cell) / span).clamp(0.0, 1.0));
        let sum: f64 = longer.clone().sum();
        let masses = longer.map(|share| share / sum).collect();
        let density = Density::filled(self.delay, -room.last_offset(), masses);
        Event { density, frame: one_of(self.frames, point), ..self.event_at(0.0, point) }
    }

    /// The start of an event that is drawn evenly from all those before `horizon`.
    pub(super) fn any_before(&self, room: &Room<'_>, horizon: f64, point: &mut Coordinates) -> f64 {
        let quantile = point.major();
        let is_pinned = is_pinned(room.setup);
        // The delays since it woke matter to the end of a burst, and to other radios that start at
        // zero.
        if room.waking.is_none() && self.burst.is_none() && !is_pinned {
            return self.undelayed(horizon, quantile, 0.0).time;
        }
        let delay_quantile = point.major();
        let position = point.minor();
        let delayed = |earlier: f64| {
            let delays = (earlier / f64::from(self.m) + position).floor();
            let sum = sum_of_delays(delays, delay_quantile) * room.intervals.variance().sqrt();
            if is_pinned { self.delay.nearest_sum(delays, sum) } else { sum }
        };
        let late = self.burst.map_or(0.0, |it| delayed((it.lasts / it.interval).round()));
        let Undelayed { time, earlier } = self.undelayed(horizon, quantile, late);
        if is_pinned && self.burst.is_none() && self.message_end.is_none() {
            // Its events come at whole intervals from zero, and not at any time alike.
            let earlier = (quantile * (horizon / self.interval).ceil()).floor();
            return earlier * self.interval + delayed(earlier);
        }
        time + delayed(earlier)
    }

    /// The event at a `quantile` of those before `horizon`. If delays make a burst's last events
    /// `late`, fewer of them fit into it.
    fn undelayed(&self, horizon: f64, quantile: f64, late: f64) -> Undelayed {
        let count = |time: f64, interval: f64| (time.max(0.0) / interval).ceil();
        if let Some(message_end) = self.message_end {
            // The whole part of `place` picks the message, and its fraction the event.
            let every = self.every.unwrap_or(horizon);
            let place = quantile * count(horizon, every);
            let start = place.floor() * every;
            let events = match message_end {
                MessageEnd::Events(events) => events.into(),
                MessageEnd::Lasts(lasts) => count(lasts, self.interval),
            };
            let events = events.min(count(horizon - start, self.interval));
            let earlier = (place.fract() * events).floor();
            return Undelayed { time: start + earlier * self.interval, earlier };
        }
        let Some(Burst { interval, lasts }) = self.burst else {
            return Undelayed { time: quantile * horizon, earlier: 0.0 };
        };
        let quick = count((lasts - late).min(horizon), interval).max(1.0);
        let steady = count(horizon - quick * interval, self.interval);
        let earlier = (quantile * (quick + steady)).floor();
        let time = earlier.min(quick) * interval + (earlier - quick).max(0.0) * self.interval;
        Undelayed { time, earlier }
    }

    /// The start of a message that is drawn evenly from all those before `horizon`, or of an event
    /// if there are no messages. With it comes the time by which a gap that starts there must end.
    pub(super) fn any_message_before(
        &self,
        room: &Room<'_>,
        horizon: f64,
        point: &mut Coordinates,
    ) -> (f64, f64) {
        match (self.message_end, self.every) {
            (None, _) => (self.any_before(room, horizon, point), horizon),
            (Some(_), None) => (0.0, 0.0),
            (Some(_), Some(every)) => {
                let messages = (horizon / every).ceil();
                ((point.major() * messages).floor() * every, messages * every)
            }
        }
    }

    /// Whether the event is past any burst.
    pub(super) fn is_steady(&self, event: &Event) -> bool {
        self.burst.is_none_or(|it| event.density.earliest() >= it.lasts)
    }

    /// Moves on to the next event. Where a burst is over in only some runs, it gives their event.
    pub(super) fn advance(&self, event: &mut Event, sums: &mut Vec<f64>) -> Option<Event> {
        let mut split = |density: &mut Density, time: f64| {
            density.settle(sums);
            density.split_off(time)
        };
        let mut steady = None;
        let own = self.interval_of(event.turn);
        let mut interval = own;
        if let Some(Burst { interval: quick, lasts }) =
            self.burst.filter(|_| !self.is_steady(event))
        {
            if event.density.latest() >= lasts {
                // The burst is over in the runs whose event comes after its end.
                let later = split(&mut event.density, lasts);
                if event.density.masses.is_empty() {
                    event.density = later;
                } else {
                    interval = quick;
                    steady = Some(Event { density: later, ..event.clone() });
                }
            } else {
                interval = quick;
            }
        }
        let steady = steady.filter(|it| !it.density.masses.is_empty()).map(|mut steady| {
            self.step(&mut steady, own);
            steady
        });
        self.step(event, interval);
        // Cut off the runs whose message is over.
        let end = self.end_of_message(event);
        if event.density.latest() >= end {
            split(&mut event.density, end);
        }
        steady
    }

    /// An event that starts at this time or later is past the end of its message.
    fn end_of_message(&self, event: &Event) -> f64 {
        match self.message_end {
            Some(MessageEnd::Events(events)) if event.sent >= events => f64::NEG_INFINITY,
            Some(MessageEnd::Lasts(lasts)) => event.message + lasts,
            _ => f64::INFINITY,
        }
    }

    /// The event after one that is a single point, along one path of delays.
    #[inline]
    pub(super) fn next(&self, mut event: Event, point: &mut Coordinates) -> Option<Event> {
        let time = event.density.middle();
        let burst = self.burst.filter(|it| time < it.lasts);
        let mut interval = burst.map_or_else(|| self.interval_of(event.turn), |it| it.interval);
        self.step(&mut event, interval);
        if event.position == 0 && !self.intervals.is_periodic() {
            let steps = (point.major() * self.intervals.choices()).floor();
            interval += self.rate * (steps * self.intervals.step - self.intervals.span / 2.0);
        }
        if time + interval >= self.end_of_message(&event) {
            return self.message_after(&event, 1.0, point);
        }
        event.density.put_at(time + interval);
        Some(event)
    }

    /// Moves the `next` event to the time at which the device resumes after a failed link, unless
    /// it is a message's first, or its message is over by then.
    pub(super) fn resume(&self, next: &mut Event, time: f64) {
        let next_message = next.message + self.every.unwrap_or(f64::INFINITY);
        if next.sent > 0 && time < self.end_of_message(next).min(next_message) {
            next.density.put_at(time);
        }
    }

    fn step(&self, event: &mut Event, interval: f64) {
        let next = |place: u32, count: u32| if place + 1 < count { place + 1 } else { 0 };
        event.position = next(event.position, self.m);
        event.turn = self.cycle.after(event.turn);
        event.frame = next(event.frame, self.frames);
        event.density.advance(interval, event.position == 0);
        event.sent = event.sent.saturating_add(1);
    }

    /// The first event of the message after another's, if there is one, with this mass.
    pub(super) fn message_after(
        &self,
        other: &Event,
        mass: f64,
        point: &mut Coordinates,
    ) -> Option<Event> {
        let mut event = self.event_at(other.message + self.every?, point);
        event.density.masses[0] = mass;
        Some(event)
    }
}
