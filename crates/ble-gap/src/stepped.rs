//! When the events of a `Cycle` or of a user's schedule start, which is worked out one at a time.

use ble_des_core::draw::Stream;
use ble_des_core::{Duration, Instant};

use crate::clock::{Clock, phase_below};
use crate::params::{Advertiser, Mode};
use crate::timetable::Trains;
use crate::{AdvertisingEvent, ScheduleError, SharedSchedule, Timing};

/// A bound that is this many times the usual interval is taken for a mistake.
const MOST_ATTEMPTS: u64 = 1_000_000;
/// Keeps a schedule's intervals within the simulator's range of time.
const LONGEST_BOUND: Duration = Duration::from_secs(365 * 24 * 3_600);
/// First event numbers are drawn below this, which leaves room to count on.
const FIRST_NUMBERS: u64 = 1 << 62;

/// What gives a device's intervals.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Rule<'a> {
    Cycle(&'a [Duration]),
    Custom(&'a SharedSchedule),
}

impl<'a> Rule<'a> {
    /// That of a mode, unless a [`crate::Timetable`] follows it.
    pub(crate) fn of(mode: &'a Mode) -> Option<Self> {
        match mode {
            Mode::Cycle(adv_intervals) => Some(Self::Cycle(adv_intervals)),
            Mode::Custom(schedule) => Some(Self::Custom(schedule)),
            Mode::Pda | Mode::Rda | Mode::Dra { .. } => None,
        }
    }
}

/// One device that follows such a rule.
#[derive(Debug, Clone)]
pub(crate) struct Stepped<'a> {
    pub(crate) rule: Rule<'a>,
    pub(crate) settings: &'a Advertiser,
    pub(crate) adv_interval: Duration,
    /// An `adv_interval` that its host gives in place of that, or of a cycle's.
    pub(crate) pace: Option<Duration>,
    pub(crate) event_length: Duration,
    pub(crate) clock: Clock,
    pub(crate) draws: Stream,
    pub(crate) trains: Option<Trains>,
    /// How many events of its message have gone by.
    pub(crate) sent: u32,
}

impl Stepped<'_> {
    /// The event with which it wakes, and its number.
    pub(crate) fn at_zero(&self, phase: Stream) -> (Instant, u64) {
        (self.trains.map_or(Instant::ZERO, |trains| trains.first), phase.below(0, FIRST_NUMBERS))
    }

    /// The last event that starts at or before zero, for a device in steady state.
    pub(crate) fn steady(&self, phase: Stream) -> Result<(Instant, u64), ScheduleError> {
        let adv_interval = self.pace.unwrap_or(self.adv_interval);
        let longest = match self.rule {
            Rule::Cycle(_) if self.pace.is_some() => adv_interval + self.settings.max_delay,
            Rule::Cycle(_) => self.settings.longest_interval(adv_interval),
            Rule::Custom(schedule) => bound(schedule, Timing::of(self.settings, adv_interval))?,
        };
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
        let burst = self.settings.burst.filter(|burst| start < Instant::ZERO + burst.lasts);
        let instead = burst.map(|burst| burst.adv_interval).or(self.pace);
        let interval = match self.rule {
            Rule::Cycle(adv_intervals) => {
                let turn = number % adv_intervals.len() as u64;
                instead.unwrap_or(adv_intervals[turn as usize]) + event.random_delay()
            }
            Rule::Custom(schedule) => {
                let timing = Timing::of(self.settings, instead.unwrap_or(self.adv_interval));
                let interval = schedule.interval(timing, &mut event);
                let longest = bound(schedule, timing)?;
                if interval > longest {
                    return Err(ScheduleError::AboveBound { interval, longest });
                }
                interval
            }
        };
        let interval = self.clock.scale(interval);
        let event = self.event_length;
        if interval < event {
            return Err(ScheduleError::ShorterThanEvent { interval, event });
        }
        Ok(interval)
    }
}

/// A schedule's own bound on its intervals.
fn bound(schedule: &SharedSchedule, timing: Timing) -> Result<Duration, ScheduleError> {
    match schedule.longest_interval(timing) {
        longest if longest > LONGEST_BOUND => Err(ScheduleError::LooseBound { longest }),
        longest => Ok(longest),
    }
}
