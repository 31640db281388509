//! The settings of a device that is silent but for trains of events.

use std::num::NonZeroU32;

use ble_des_core::{Duration, NANOS_A_SECOND};
use serde::Serialize;

use super::{Advertiser, Mode, ScanKind};
use crate::Timing;

/// How long a train of events goes on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub enum MessageLength {
    /// For so many events.
    Events(NonZeroU32),
    /// For the events that start before this, which is not zero.
    Lasts(Duration),
}

/// A device's messages, each of which is a train of events at its interval.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Messages {
    /// How long each goes on.
    pub length: MessageLength,
    /// From one's start to the next's. Without it there is one, at time zero.
    pub every: Option<Duration>,
}

impl MessageLength {
    /// How many events a train has if its intervals are all this long.
    pub fn events_at(self, interval: Duration) -> u64 {
        match self {
            Self::Events(events) => events.get().into(),
            Self::Lasts(lasts) => lasts.as_nanos().div_ceil(interval.as_nanos().max(1)),
        }
    }
}

/// About nine years: longer than any horizon, yet short enough to add to without overflow.
const ENDLESS: Duration = Duration::from_nanos(1 << 58);

impl Advertiser {
    /// The longest time between two events of a message, by an exact clock.
    pub fn longest_interval(&self, adv_interval: Duration) -> Duration {
        match &self.mode {
            Mode::Custom(schedule) => {
                schedule.longest_interval(Timing::of(self, adv_interval)).min(ENDLESS)
            }
            Mode::Cycle(all) => all.iter().copied().max().unwrap_or_default() + self.max_delay,
            // Twice the mean is the longest delay, and zero in PDA.
            _ => adv_interval + self.mean_delay() * 2,
        }
    }

    /// The latest that the last event of a message can start after its first, on the slowest clock.
    fn last_start(&self, (least, most): (Duration, Duration)) -> Option<Duration> {
        let length = self.messages?.length;
        let shortest = match &self.mode {
            // All that is known of a user's schedule is that no interval is shorter than an event.
            Mode::Custom(_) => self.event_length(),
            Mode::Cycle(all) => all.iter().copied().min().unwrap_or_default(),
            _ => least,
        };
        let longest = self.longest_interval(most);
        // A clock's error is rounded in each interval, which could let one more event in.
        let shortest = shortest.saturating_sub(self.clock_ppm.drift(shortest));
        // The bound takes the most events that can fit, and the longest interval between each two.
        let all_intervals = longest.as_nanos().saturating_mul(length.events_at(shortest) - 1);
        let latest = match length {
            MessageLength::Events(_) => Duration::from_nanos(all_intervals).min(ENDLESS),
            MessageLength::Lasts(lasts) => Duration::from_nanos(all_intervals).min(lasts),
        };
        Some(latest + self.clock_ppm.drift(latest + longest))
    }

    /// The longest that a message can last, scan requests and AUX packets included.
    pub fn longest_message(&self, adv_interval: Duration) -> Option<Duration> {
        self.longest_message_among((adv_interval, adv_interval))
    }

    /// The longest that a message can last, at any `adv_interval` between the two. The longest
    /// interval need not give the longest message, since a shorter one may fit another event into
    /// `lasts`.
    pub fn longest_message_among(&self, adv_intervals: (Duration, Duration)) -> Option<Duration> {
        let last_event = self.longest_on_primary(ScanKind::Active) + self.longest_tail();
        Some(self.last_start(adv_intervals)? + last_event)
    }

    /// When it has fallen silent for good, if it sends only one message.
    pub fn silent_after(&self, adv_interval: Duration) -> Option<Duration> {
        self.silent_after_among((adv_interval, adv_interval))
    }

    pub(super) fn silent_after_among(
        &self,
        adv_intervals: (Duration, Duration),
    ) -> Option<Duration> {
        self.messages.filter(|messages| messages.every.is_none())?;
        self.longest_message_among(adv_intervals)
    }

    /// An event that starts this long after the first of a message belongs to a later one.
    pub fn next_message_after(&self) -> Option<Duration> {
        let every = self.messages?.every?;
        // A fast clock brings the next message forward, and half an event leaves a margin.
        Some(every.saturating_sub(self.clock_ppm.drift(every) + self.event_length() / 2))
    }

    /// About what share of its time it advertises in the long run, at this rate of events.
    pub fn awake_share(&self, rate: f64) -> f64 {
        let Some(Messages { length, every }) = self.messages else { return 1.0 };
        let events = length.events_at(Duration::from_nanos((NANOS_A_SECOND / rate) as u64)) as f64;
        every.map_or(0.0, |every| events / rate / every.as_secs_f64())
    }
}
