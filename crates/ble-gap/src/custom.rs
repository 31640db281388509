//! When the events of a user's schedule start.

use ble_des_core::draw::Stream;
use ble_des_core::{Duration, Instant};

use crate::clock::{Clock, phase_below};
use crate::params::Advertiser;
use crate::timetable::Trains;
use crate::{AdvertisingEvent, ScheduleError, SharedSchedule, Timing};

/// A bound that is this many times the usual interval is taken for a mistake.
const MOST_ATTEMPTS: u64 = 1_000_000;
/// Keeps a schedule's intervals within the simulator's range of time.
const LONGEST_BOUND: Duration = Duration::from_secs(365 * 24 * 3_600);
/// First event numbers are drawn below this, which leaves room to count on.
const FIRST_NUMBERS: u64 = 1 << 62;

/// One device that follows a user's schedule.
#[derive(Debug, Clone)]
pub(crate) struct Custom<'a> {
    pub(crate) schedule: &'a SharedSchedule,
    pub(crate) settings: &'a Advertiser,
    pub(crate) adv_interval: Duration,
    pub(crate) event_length: Duration,
    pub(crate) clock: Clock,
    pub(crate) draws: Stream,
    pub(crate) trains: Option<Trains>,
    /// How many events of its message have gone by.
    pub(crate) sent: u32,
}

impl Custom<'_> {
    /// The event with which it wakes, and its number.
    pub(crate) fn at_zero(&self, phase: Stream) -> (Instant, u64) {
        (self.trains.map_or(Instant::ZERO, |trains| trains.first), phase.below(0, FIRST_NUMBERS))
    }

    /// The last event that starts at or before zero, for a device in steady state.
    pub(crate) fn steady(&self, phase: Stream) -> Result<(Instant, u64), ScheduleError> {
        let longest = self.bound(self.timing(Instant::ZERO))?;
        for attempt in 0..MOST_ATTEMPTS {
            let number = phase.below(2 * attempt, FIRST_NUMBERS);
            let age = phase_below(self.clock.scale(longest), phase, 2 * attempt + 1);
            if age < self.interval(Instant::ZERO, number)? {
                return Ok((Instant::ZERO - age, number));
            }
        }
        Err(ScheduleError::LooseBound { longest })
    }

    /// When the event after event `number`, which starts at `start`, starts.
    pub(crate) fn next(&mut self, start: Instant, number: u64) -> Result<Instant, ScheduleError> {
        let next = start + self.interval(start, number)?;
        self.sent = self.sent.saturating_add(1);
        let Some((_, message)) = self.trains.and_then(|it| it.after(start, self.sent, next)) else {
            return Ok(next);
        };
        self.sent = 0;
        Ok(message)
    }

    /// The interval that event `number` begins at `start`.
    fn interval(&self, start: Instant, number: u64) -> Result<Duration, ScheduleError> {
        let mut event = AdvertisingEvent {
            number,
            draws: self.draws.child(number),
            delay_step: self.settings.delay_step,
            delay_choices: self.settings.delay_choices(),
        };
        let timing = self.timing(start);
        let interval = self.schedule.interval(timing, &mut event);
        let longest = self.bound(timing)?;
        if interval > longest {
            return Err(ScheduleError::AboveBound { interval, longest });
        }
        let interval = self.clock.scale(interval);
        let event = self.event_length;
        if interval < event {
            return Err(ScheduleError::ShorterThanEvent { interval, event });
        }
        Ok(interval)
    }

    fn bound(&self, timing: Timing) -> Result<Duration, ScheduleError> {
        match self.schedule.longest_interval(timing) {
            longest if longest > LONGEST_BOUND => Err(ScheduleError::LooseBound { longest }),
            longest => Ok(longest),
        }
    }

    fn timing(&self, start: Instant) -> Timing {
        let burst = self.settings.burst.filter(|burst| start < Instant::ZERO + burst.lasts);
        Timing::of(self.settings, burst.map_or(self.adv_interval, |burst| burst.adv_interval))
    }
}
