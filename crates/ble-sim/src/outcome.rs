//! What one run gives, and the rules that turn receptions into it.

use ble_des_core::{Duration, Instant};
use ble_gap::params::{Latency, Setup, Until};
use ble_phy::Fate;

/// What one run gives. Both engines give the same.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Outcome {
    /// Its latency, unless that would exceed the horizon.
    pub latency: Option<Duration>,
    /// Whether one neighbour destroys every PDU of the target for ever.
    pub persistent_collision: bool,
    /// How well the target was heard, with `until: Horizon`.
    pub hearing: Option<ReceptionCounts>,
}

/// How well the target was heard in one run.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ReceptionCounts {
    /// Its events that start from zero up to the horizon.
    pub events: u64,
    /// Those with a PDU received.
    pub heard: u64,
    /// The longest silence, the run's two ends included.
    pub longest_gap: Duration,
    /// Their PDUs that nobody listened to, that collided and that were lost.
    pub missed: [u64; 3],
}

/// Follows one run's receptions.
#[derive(Debug, Clone)]
pub struct DiscoveryTracker {
    latency: Latency,
    until: Until,
    horizon: Instant,
    /// Devices that are sought and not yet discovered.
    missing: u64,
    latest_discovery: Instant,
    hearing: ReceptionCounts,
    last_event: Instant,
    last_event_heard: Instant,
    last_reception: Instant,
}

impl DiscoveryTracker {
    /// The watch at time zero.
    #[inline]
    pub fn new(setup: &Setup) -> Self {
        Self {
            latency: setup.latency,
            until: setup.until,
            horizon: Instant::ZERO + setup.horizon,
            missing: if setup.until == Until::All { 1 + setup.neighbours() } else { 1 },
            latest_discovery: Instant::ZERO,
            hearing: ReceptionCounts::default(),
            last_event: Instant::MIN,
            last_event_heard: Instant::MIN,
            last_reception: Instant::ZERO,
        }
    }

    /// Counts the first discovery of a sought device, by a PDU that ends at `end`.
    #[inline]
    pub fn discover(&mut self, event_start: Instant, end: Instant) {
        let at = match self.latency {
            Latency::Encounter => end,
            Latency::EventToEvent => event_start,
        };
        self.latest_discovery = self.latest_discovery.max(at);
        self.missing -= 1;
    }

    /// Whether all that is sought has been discovered.
    #[inline]
    pub fn has_found_all(&self) -> bool {
        self.missing == 0
    }

    /// Whether nothing that follows can change the outcome.
    #[inline]
    pub fn is_settled(&self) -> bool {
        self.has_found_all() && self.until != Until::Horizon
    }

    /// Counts an advertising PDU of the target. They come in order of time.
    #[inline]
    pub fn hear(&mut self, event_start: Instant, end: Instant, fate: Fate) {
        if self.until != Until::Horizon {
            return;
        }
        if fate == Fate::Received && end <= self.horizon {
            self.hearing.longest_gap = self.hearing.longest_gap.max(end.since(self.last_reception));
            self.last_reception = end;
        }
        if !(Instant::ZERO..self.horizon).contains(&event_start) {
            return;
        }
        let is_new =
            |last: &mut Instant| u64::from(std::mem::replace(last, event_start) != event_start);
        self.hearing.events += is_new(&mut self.last_event);
        match fate {
            Fate::Received => self.hearing.heard += is_new(&mut self.last_event_heard),
            cause => self.hearing.missed[cause as usize] += 1,
        }
    }

    /// The run's outcome. `is_blocked` is asked only if the run is undiscovered.
    #[inline]
    pub fn finish(mut self, is_blocked: impl FnOnce() -> bool) -> Outcome {
        let found = self.has_found_all() && self.latest_discovery <= self.horizon;
        self.hearing.longest_gap =
            self.hearing.longest_gap.max(self.horizon.since(self.last_reception));
        Outcome {
            latency: found.then(|| self.latest_discovery.since(Instant::ZERO)),
            persistent_collision: !found && is_blocked(),
            hearing: (self.until == Until::Horizon).then_some(self.hearing),
        }
    }
}
