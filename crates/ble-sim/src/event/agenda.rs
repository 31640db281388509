//! What one host is waiting for.

use std::collections::{BTreeMap, BTreeSet};

use ble_des_core::{Duration, Instant};
use ble_gap::{Done, TimerId};

/// Something that will wake a host. At one instant they come in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Due {
    Done(Done),
    Timer(TimerId),
}

/// When one is due.
#[derive(Debug, Clone, Copy)]
pub(super) struct Deadline {
    pub(super) at: Instant,
    /// What the node's clock shows then.
    pub(super) reading: Duration,
}

/// One host's deadlines. Only the first is in the kernel's queue.
#[derive(Debug, Default)]
pub(super) struct Agenda {
    by_time: BTreeSet<(Instant, Due)>,
    deadlines: BTreeMap<Due, Deadline>,
    timers: usize,
}

impl Agenda {
    /// How many timers are set, other than this one.
    pub(super) fn timers_beside(&self, timer: TimerId) -> usize {
        self.timers - usize::from(self.deadlines.contains_key(&Due::Timer(timer)))
    }

    /// Sets a deadline, or moves it.
    pub(super) fn set(&mut self, due: Due, deadline: Deadline) {
        self.cancel(due);
        self.deadlines.insert(due, deadline);
        self.by_time.insert((deadline.at, due));
        self.timers += usize::from(matches!(due, Due::Timer(_)));
    }

    /// Drops a deadline, and gives it if it was set.
    pub(super) fn cancel(&mut self, due: Due) -> Option<Deadline> {
        let deadline = self.deadlines.remove(&due)?;
        self.by_time.remove(&(deadline.at, due));
        self.timers -= usize::from(matches!(due, Due::Timer(_)));
        Some(deadline)
    }

    /// When the first is due.
    pub(super) fn next(&self) -> Option<Instant> {
        self.by_time.first().map(|(at, _)| *at)
    }

    /// Takes the first.
    pub(super) fn pop(&mut self) -> Option<(Due, Deadline)> {
        let (_, due) = *self.by_time.first()?;
        Some((due, self.cancel(due)?))
    }
}
