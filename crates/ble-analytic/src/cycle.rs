//! The intervals of a device in `Cycle`, which it takes in turn.

use ble_des_core::Duration;
use ble_gap::params::{Advertiser, Mode};

use crate::units::micros;

/// So many turns stand for all of a longer cycle.
const MOST_SAMPLES: usize = 7;

/// How a device's intervals differ from their mean. In any other mode, it has one turn.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cycle<'a> {
    /// Empty in any other mode.
    adv_intervals: &'a [Duration],
    mean: Duration,
}

pub(crate) fn has_cycle(device: &Advertiser) -> bool {
    matches!(device.mode, Mode::Cycle(_))
}

impl<'a> Cycle<'a> {
    pub(crate) fn of(device: &'a Advertiser) -> Self {
        let adv_intervals = match &device.mode {
            Mode::Cycle(list) => &list[..],
            _ => &[],
        };
        Self { adv_intervals, mean: device.adv_interval() }
    }

    pub(crate) fn turns(self) -> usize {
        self.adv_intervals.len().max(1)
    }

    /// The turn that follows one.
    pub(crate) fn after(self, turn: usize) -> usize {
        if turn + 1 < self.turns() { turn + 1 } else { 0 }
    }

    pub(crate) fn adv_intervals(self) -> impl Iterator<Item = Duration> {
        (0..self.turns()).map(move |turn| self.adv_interval(turn))
    }

    fn adv_interval(self, turn: usize) -> Duration {
        self.adv_intervals.get(turn).copied().unwrap_or(self.mean)
    }

    pub(crate) fn shortest(self) -> Duration {
        self.adv_intervals().min().unwrap_or(self.mean)
    }

    pub(crate) fn longest(self) -> Duration {
        self.adv_intervals().max().unwrap_or(self.mean)
    }

    /// By how much the interval of a turn exceeds the mean.
    pub(crate) fn excess(self, turn: usize) -> f64 {
        self.adv_intervals.get(turn).map_or(0.0, |&own| micros(own) - micros(self.mean))
    }

    /// The same for so many intervals together, from a turn on.
    pub(crate) fn lateness(self, turn: usize, intervals: u64) -> f64 {
        // Whole rounds add nothing.
        let rest = (intervals % self.turns() as u64) as usize;
        (turn..turn + rest).map(|turn| self.excess(turn % self.turns())).sum()
    }

    /// No lateness is further from zero than this.
    pub(crate) fn most_lateness(self) -> f64 {
        (0..self.turns()).map(|turn| self.excess(turn).max(0.0)).sum()
    }

    /// The mean of something over the turn at which a device may be.
    pub(crate) fn mean_over_turns(self, of: impl Fn(usize) -> f64) -> f64 {
        let samples = self.turns().min(MOST_SAMPLES);
        (0..samples).map(|sample| of(sample * self.turns() / samples)).sum::<f64>() / samples as f64
    }

    /// The turn that a moment falls in, and how far into its mean length, if the moment lies at
    /// this `quantile` of a round. The mean `interval` includes the delay.
    pub(crate) fn turn_at(self, interval: f64, quantile: f64) -> (usize, f64) {
        let mut left = quantile * interval * self.turns() as f64;
        let mut turn = 0;
        while turn + 1 < self.turns() && left >= interval + self.excess(turn) {
            left -= interval + self.excess(turn);
            turn += 1;
        }
        (turn, left)
    }
}
