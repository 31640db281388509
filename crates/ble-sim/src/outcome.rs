//! What one run gives, and the rules that turn receptions into it.

use ble_des_core::{DeviceId, Duration, Instant};
use ble_gap::params::{Latency, Setup, Until};
use ble_phy::Fate;

/// What one run gives. Both engines give the same.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Outcome {
    /// Its latency, unless that would exceed the horizon.
    pub latency: Option<Duration>,
    /// The device that was discovered last, with `until: All`, if all were.
    pub last_found: Option<DeviceId>,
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
    /// The events that were not heard, by cause, in the order of the fields of `MissedEvents`.
    pub missed_events: [u64; CAUSES],
}

/// How many ways there are to miss an event.
pub(crate) const CAUSES: usize = 5;

/// The place of a fate among the fields of `MissedEvents`, unless it is no miss.
fn cause(fate: Fate) -> Option<usize> {
    match fate {
        Fate::NotListening => Some(0),
        Fate::Busy => Some(1),
        Fate::Collided => Some(3),
        Fate::Lost => Some(4),
        Fate::Received => None,
    }
}

/// Follows one run's receptions.
#[derive(Debug, Clone)]
pub struct DiscoveryTracker {
    latency: Latency,
    until: Until,
    horizon: Instant,
    /// Devices that are sought and not yet discovered.
    missing: u64,
    /// Of two at one instant, the later device.
    latest_discovery: (Instant, DeviceId),
    hearing: ReceptionCounts,
    /// The start of the target's latest counted event, and the best fate of its PDUs so far.
    event: Option<(Instant, Fate)>,
    last_reception: Instant,
}

impl DiscoveryTracker {
    /// The tracker at time zero.
    #[inline]
    pub fn new(setup: &Setup) -> Self {
        Self {
            latency: setup.latency,
            until: setup.until,
            horizon: Instant::ZERO + setup.horizon,
            missing: if setup.until == Until::All { 1 + setup.neighbours() } else { 1 },
            latest_discovery: (Instant::ZERO, DeviceId::TARGET),
            hearing: ReceptionCounts::default(),
            event: None,
            last_reception: Instant::ZERO,
        }
    }

    /// Counts the first discovery of a sought device, by a PDU that ends at `end`.
    #[inline]
    pub fn discover(&mut self, device: DeviceId, event_start: Instant, end: Instant) {
        let at = match self.latency {
            Latency::Encounter => end,
            Latency::EventToEvent => event_start,
        };
        self.latest_discovery = self.latest_discovery.max((at, device));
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
        match &mut self.event {
            Some((start, best)) if *start == event_start => *best = fate.max(*best),
            _ => {
                self.end_event();
                self.event = Some((event_start, fate));
            }
        }
        match fate {
            Fate::NotListening | Fate::Busy => self.hearing.missed[0] += 1,
            Fate::Collided => self.hearing.missed[1] += 1,
            Fate::Lost => self.hearing.missed[2] += 1,
            Fate::Received => {}
        }
    }

    #[inline]
    fn end_event(&mut self) {
        let Some((_, best)) = self.event.take() else { return };
        self.hearing.events += 1;
        match cause(best) {
            Some(cause) => self.hearing.missed_events[cause] += 1,
            None => self.hearing.heard += 1,
        }
    }

    /// The run's outcome. `is_blocked` is asked only if the run is undiscovered.
    #[inline]
    pub fn finish(mut self, is_blocked: impl FnOnce() -> bool) -> Outcome {
        let (latest, device) = self.latest_discovery;
        let found = self.has_found_all() && latest <= self.horizon;
        self.end_event();
        self.hearing.longest_gap =
            self.hearing.longest_gap.max(self.horizon.since(self.last_reception));
        Outcome {
            latency: found.then(|| latest.since(Instant::ZERO)),
            last_found: (found && self.until == Until::All).then_some(device),
            persistent_collision: !found && is_blocked(),
            hearing: (self.until == Until::Horizon).then_some(self.hearing),
        }
    }
}
