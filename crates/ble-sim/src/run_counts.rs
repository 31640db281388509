//! What single runs add to each of a point's figures, so that two points can be compared run for run.

use std::sync::atomic::AtomicBool;

use ble_des_core::{Duration, RunId};

use crate::engine::Simulator;
use crate::halt::Halt;

/// One run's part of a figure that is a sum over a count, as a mean or a share is.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Count {
    /// What it adds to the sum.
    pub hits: f64,
    /// What it adds to the count.
    pub trials: f64,
}

impl Count {
    fn since(self, earlier: Self) -> Self {
        Self { hits: self.hits - earlier.hits, trials: self.trials - earlier.trials }
    }
}

/// What one run gave.
#[derive(Debug, Clone, Default)]
pub struct RunCounts {
    /// Its latency, if it was discovered.
    pub latency: Option<Duration>,
    /// The events that were heard.
    pub events: Count,
    /// The messages that were.
    pub messages: Count,
    /// The devices, pairs or nodes that were found by each deadline.
    pub found: Vec<Count>,
}

impl Simulator<'_> {
    /// Makes one run, and gives its own part of what is pooled.
    pub(crate) fn counts(&mut self, run: RunId, stop: &AtomicBool) -> Result<RunCounts, Halt> {
        let (earlier_messages, earlier_found) = self.tracker.counts_so_far();
        let outcome = self.run(run, stop)?;
        let (messages, found) = self.tracker.counts_so_far();
        let events = outcome.hearing.unwrap_or_default();
        Ok(RunCounts {
            latency: outcome.latency,
            events: Count { hits: events.heard as f64, trials: events.events as f64 },
            messages: messages.since(earlier_messages),
            found: found
                .into_iter()
                .zip(earlier_found)
                .map(|(now, before)| now.since(before))
                .collect(),
        })
    }
}
