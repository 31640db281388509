//! The settings of the advertisers around the target.

use ble_des_core::Duration;
use serde::Serialize;

use super::{Advertiser, CONTROLLER_UNIT, Interval};

/// How a group's devices come by their intervals.
///
/// The values are of the same kind, `Adv` or `Mean`, as the interval of the group's advertiser.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub enum Intervals {
    /// All have the interval of the group's advertiser.
    Same,
    /// A list, never empty, dealt to the devices in turn.
    InTurn(Vec<Duration>),
    /// A list, never empty, from which each device draws once a run.
    Random(Vec<Duration>),
    /// Each device draws once a run from `from`, `from` + 0.625 ms, and so on up to `to`.
    Range {
        /// The shortest interval.
        from: Duration,
        /// No interval is longer.
        to: Duration,
    },
}

/// Advertisers that share their settings.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct CrowdGroup {
    /// How many there are.
    pub count: u32,
    /// Their settings. Where `intervals` offers several, this holds the first.
    pub advertiser: Advertiser,
    /// How they come by their intervals.
    pub intervals: Intervals,
}

impl CrowdGroup {
    /// `count` devices that are all alike.
    pub fn new(count: u32, advertiser: Advertiser) -> Self {
        Self { count, advertiser, intervals: Intervals::Same }
    }

    /// How many intervals the group offers.
    pub fn choices(&self) -> u64 {
        match &self.intervals {
            Intervals::Same => 1,
            Intervals::InTurn(list) | Intervals::Random(list) => list.len() as u64,
            Intervals::Range { from, to } => {
                (*to - *from).as_nanos() / CONTROLLER_UNIT.as_nanos() + 1
            }
        }
    }

    /// The longest interval that the group offers, as the user gave it.
    pub fn longest(&self) -> Duration {
        match (&self.intervals, self.advertiser.interval) {
            (Intervals::Same, Interval::Adv(own) | Interval::Mean(own)) => own,
            (Intervals::InTurn(list) | Intervals::Random(list), _) => {
                list.iter().copied().max().unwrap_or_default()
            }
            (Intervals::Range { to, .. }, _) => *to,
        }
    }

    /// The least and the most that a device's `adv_interval` can be.
    pub fn adv_intervals(&self) -> (Duration, Duration) {
        let least = match &self.intervals {
            Intervals::InTurn(list) | Intervals::Random(list) => list.iter().copied().min(),
            Intervals::Same | Intervals::Range { .. } => None,
        };
        let given = |time| self.advertiser.before_delay(self.advertiser.interval.with(time));
        (least.map_or(self.advertiser.adv_interval(), given), given(self.longest()))
    }

    /// About how many events a second one of its devices sends, outside any burst or silence.
    pub fn mean_rate(&self) -> f64 {
        /// A range can offer millions of intervals, so only this many are taken, evenly spaced.
        const MOST_SAMPLES: u64 = 1_000;
        let choices = self.choices();
        let settings = &self.advertiser;
        let samples = choices.min(MOST_SAMPLES);
        let mean = |index| settings.before_delay(self.choice(index)) + settings.mean_delay();
        let rates = (0..samples).map(|sample| 1.0 / mean(sample * choices / samples).as_secs_f64());
        rates.sum::<f64>() / samples as f64
    }

    /// The interval numbered `index`, which is below [`Self::choices`].
    pub fn choice(&self, index: u64) -> Interval {
        let own = self.advertiser.interval;
        match &self.intervals {
            Intervals::Same => own,
            Intervals::InTurn(list) | Intervals::Random(list) => own.with(list[index as usize]),
            Intervals::Range { from, .. } => own.with(*from + CONTROLLER_UNIT * index),
        }
    }
}
