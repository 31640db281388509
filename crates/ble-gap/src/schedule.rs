//! The trait through which a user defines an advertising schedule.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use ble_des_core::Duration;
use ble_des_core::draw::Stream;
use serde::{Serialize, Serializer};

use crate::params::Advertiser;

/// A rule for the intervals between advertising events.
///
/// The simulator starts each device in steady state, scales its intervals by its clock's error,
/// and sends its PDUs. An interval must depend only on the arguments, so that any run can be
/// replayed from its seed.
///
/// Nothing tells the simulator when a schedule's code changes, so its runs are never saved or
/// reused, and its shards merge only if their first runs agree.
pub trait Schedule: Send + Sync {
    /// A short name for output.
    fn name(&self) -> &str;

    /// The time from the start of this event to the start of the next.
    ///
    /// It must be at least as long as the event, and at most [`Self::longest_interval`].
    fn interval(&self, timing: Timing, event: &mut AdvertisingEvent) -> Duration;

    /// An upper bound on [`Self::interval`], which the steady-state start needs.
    fn longest_interval(&self, timing: Timing) -> Duration {
        timing.adv_interval + timing.max_delay
    }
}

/// What the scenario says about one device's intervals.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// The interval before any delay.
    pub adv_interval: Duration,
    /// `adv_interval` plus half of `max_delay`.
    pub mean_interval: Duration,
    /// The longest random delay.
    pub max_delay: Duration,
}

impl Timing {
    pub(crate) fn of(settings: &Advertiser, adv_interval: Duration) -> Self {
        Self {
            adv_interval,
            mean_interval: adv_interval + settings.mean_delay(),
            max_delay: settings.max_delay,
        }
    }
}

/// The event whose interval a [`Schedule`] is asked for.
#[derive(Debug)]
pub struct AdvertisingEvent {
    pub(crate) number: u64,
    pub(crate) draws: Stream,
    pub(crate) delay_step: Duration,
    pub(crate) delay_choices: u32,
}

impl AdvertisingEvent {
    /// Counts the device's events. It starts at a random value, so `number() % m` starts uniform.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Draws a delay as `Rda` does: one of 0, `delay_step`, …, `max_delay`.
    pub fn random_delay(&mut self) -> Duration {
        self.delay_step * self.random_below(self.delay_choices.into())
    }

    /// Draws a whole number below `bound`, or 0 if `bound` is 0.
    pub fn random_below(&mut self, bound: u64) -> u64 {
        let drawn = self.draws.below(0, bound);
        self.draws = self.draws.skip(1);
        drawn
    }

    /// This event's own generator, for any distribution of version 0.10 of the `rand` crate.
    pub fn rng(&mut self) -> &mut impl rand::Rng {
        &mut self.draws
    }
}

/// A [`Schedule`] gave an interval that cannot be simulated.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ScheduleError {
    /// The next event would start before this one has ended.
    #[error("the schedule gave an interval of {interval}, but an event lasts {event}")]
    ShorterThanEvent {
        /// The interval, by the device's clock.
        interval: Duration,
        /// The event's length.
        event: Duration,
    },
    /// An interval broke the schedule's own bound.
    #[error("the schedule gave an interval of {interval}, but its longest_interval is {longest}")]
    AboveBound {
        /// The interval.
        interval: Duration,
        /// The bound.
        longest: Duration,
    },
    /// The bound is too far above the intervals for a steady-state start to be drawn.
    #[error("the schedule's longest_interval of {longest} is far too long: give a closer bound")]
    LooseBound {
        /// The bound.
        longest: Duration,
    },
}

/// A user's schedule, shared by the devices that follow it.
#[derive(Clone)]
pub struct SharedSchedule(Arc<dyn Schedule>);

impl SharedSchedule {
    /// Shares `schedule`.
    pub fn new(schedule: impl Schedule + 'static) -> Self {
        Self(Arc::new(schedule))
    }
}

impl Deref for SharedSchedule {
    type Target = dyn Schedule;
    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl PartialEq for SharedSchedule {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for SharedSchedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl Serialize for SharedSchedule {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}
