//! The timing of each kind of train and gate, from the settings.

use ble_des_core::Duration;
use ble_gap::params::{Advertiser, Interval, Scanner, Setup};
use ble_phy::Channel;
use num_integer::gcd;

use crate::cycle::Cycle;
use crate::intervals::IntervalLaw;
use crate::units::{PPM, micros};

/// The delays within a message move an event by up to this many deviations often enough to count.
const DELAY_REACH: f64 = 1.5;
/// A message of more events is a steady train, which the test of events covers.
const MOST_EVENTS: u64 = 256;
/// The usual error of two clocks, as a share of the sum of their bounds.
const USUAL_CLOCK_ERROR: f64 = 1.0 / 3.0;

/// How many of the Markov chain's offsets let a PDU of the target fit into so long a time.
pub(super) fn fitting_starts(target: &Advertiser, time: Duration) -> f64 {
    micros(time) - micros(target.airtime) + 1.0
}

/// A gate's timing.
#[derive(Clone, Copy)]
pub(super) struct GateTiming {
    pub(super) period: f64,
    /// For how long in each period it lets a PDU start.
    pub(super) open: f64,
}

impl GateTiming {
    pub(super) fn of_windows(scanner: &Scanner, target: &Advertiser) -> Self {
        // On fewer channels, windows come round only once in three intervals.
        let (intervals, windows) = match target.channels.len() {
            all if all == Channel::PRIMARY.len() => (1, 1),
            some => (Channel::PRIMARY.len(), some),
        };
        // With `Both`, every other one is on the target's PHY.
        let intervals = intervals * scanner.phy.turns().len();
        Self {
            period: intervals as f64 * micros(scanner.interval),
            open: windows as f64 * fitting_starts(target, scanner.listening()),
        }
    }

    pub(super) fn duty(self) -> f64 {
        self.open / self.period
    }

    /// From a uniform moment until it is open.
    pub(super) fn mean_wait(self) -> f64 {
        (self.period - self.open).powi(2) / (2.0 * self.period)
    }
}

/// A train's timing.
pub(super) struct TrainTiming {
    pub(super) period: f64,
    /// Of one period.
    pub(super) variance: f64,
    /// How fast its clock usually runs against the scanner's.
    pub(super) clock_error: f64,
    /// The spans after the start of a beat in which a PDU may start.
    pub(super) spans: Vec<(f64, f64)>,
    /// How far the PDU that counts moves as the scanner changes its channel. A narrower space
    /// between the openings holds nothing up.
    pub(super) blur: f64,
    /// How many beats there are, if they end.
    pub(super) count: Option<u64>,
    /// How many of the periods that the user gave make one beat.
    pub(super) frames: u64,
}

impl TrainTiming {
    pub(super) fn of_events(scanner: &Scanner, target: &Advertiser, count: Option<u64>) -> Self {
        let law = IntervalLaw::of(target);
        // Only one kind of frame counts.
        let frames = u64::from(target.frames.get());
        Self {
            period: frames as f64 * law.interval,
            variance: frames as f64 * law.variance() / law.m as f64,
            clock_error: (scanner.clock_ppm.0 + target.clock_ppm.0) * PPM * USUAL_CLOCK_ERROR,
            spans: vec![(0.0, 0.0)],
            blur: micros(target.event_length() - target.airtime),
            count: count.map(|events| events / frames),
            frames,
        }
    }

    /// The events of the burst or of a message, if the target has one.
    pub(super) fn of_first_events(scanner: &Scanner, target: &Advertiser) -> Self {
        let Some(burst) = target.burst else {
            let count = target.messages.map(|it| it.length.events_at(target.mean_interval()));
            return Self::of_events(scanner, target, count);
        };
        let bursting = target.at(Interval::Adv(burst.adv_interval));
        let count = burst.lasts.as_nanos().div_ceil(bursting.mean_interval().as_nanos());
        Self::of_events(scanner, &bursting, Some(count))
    }

    /// The rounds of the target's `Cycle`, each made of these `events`.
    pub(super) fn of_cycle(events: &Self, target: &Advertiser) -> Self {
        let cycle = Cycle::of(target);
        let turns = cycle.turns() as u64;
        // The events that count come back to the same turn after so many.
        let round = turns / gcd(turns, events.frames);
        let span = |event: u64| {
            let start = event as f64 * events.period + cycle.lateness(0, event * events.frames);
            (start, start)
        };
        Self {
            period: round as f64 * events.period,
            variance: round as f64 * events.variance,
            spans: (0..round).map(span).collect(),
            count: events.count.map(|count| count / round),
            frames: round * events.frames,
            ..*events
        }
    }

    /// The target's messages, each made of these `events`. None unless a run holds several.
    pub(super) fn of_messages(events: &Self, setup: &Setup) -> Option<Self> {
        let every = setup.target.messages?.every.filter(|every| *every < setup.horizon)?;
        let count = events.count.filter(|count| *count <= MOST_EVENTS)?;
        let span = |event: u64| {
            let start = event as f64 * events.period;
            let reach = DELAY_REACH * (event as f64 * events.variance).sqrt();
            (start - reach, start + reach)
        };
        // A message starts on time, so the delays of one do not carry over to the next.
        Some(Self {
            period: micros(every),
            variance: 0.0,
            clock_error: events.clock_error,
            spans: (0..count).map(span).collect(),
            blur: events.blur,
            count: None,
            frames: 1,
        })
    }

    /// The scanner's own windows. They go by the same clock as its pauses, so nothing drifts.
    pub(super) fn of_windows(windows: GateTiming, scanner: &Scanner, target: &Advertiser) -> Self {
        let intervals = (windows.period / micros(scanner.interval)).round();
        // Where the target uses two of the three channels, the second window ends the span.
        let between = if target.channels.len() == 2 {
            windows.period / Channel::PRIMARY.len() as f64
        } else {
            0.0
        };
        Self {
            period: windows.period,
            variance: 0.0,
            clock_error: 0.0,
            spans: vec![(0.0, between + fitting_starts(target, scanner.listening()))],
            blur: 0.0,
            count: None,
            frames: intervals as u64,
        }
    }

    /// From a uniform moment to the first beat that passes, if each does with this chance.
    pub(super) fn wait_by_chance(&self, chance: f64) -> f64 {
        // It takes 1 / chance beats, and the first is only half a period away.
        self.period * (chance.recip() - 0.5)
    }
}
