//! When something else has a scanner's radio.

use ble_des_core::draw::{Draws, Purpose};
use ble_des_core::{Duration, Instant, ScannerId};

use crate::Transmission;
use crate::clock::{Clock, phase_below};
use crate::params::Scanner;

/// One of a scanner's `pauses`, by its own clock.
#[derive(Debug, Clone, Copy)]
struct Recurring {
    /// Its last start at or before time zero.
    origin: Instant,
    every: Duration,
    lasts: Duration,
    /// The first start that [`Pauses::advance`] has not passed.
    next: Instant,
}

impl Recurring {
    /// How long before `at`, which is not negative, it last started.
    #[inline]
    fn age(&self, at: Instant) -> Duration {
        Duration::from_nanos(at.since(self.origin).as_nanos() % self.every.as_nanos())
    }
}

/// All the pauses of one scanner in one run.
#[derive(Debug, Clone)]
pub struct Pauses(Vec<Recurring>);

impl Pauses {
    /// Draws their phases.
    #[inline]
    pub fn new(settings: &Scanner, draws: Draws<'_>, scanner: ScannerId) -> Self {
        let each = (0..).zip(&settings.pauses).map(|(place, pause)| {
            let clock = Clock::of_scanner(settings, draws, scanner);
            let every = clock.scale(pause.every);
            let lasts = clock.scale(pause.lasts);
            let age = phase_below(every, draws.scanner(scanner, Purpose::PausePhase), place);
            let origin = Instant::ZERO - age;
            Recurring {
                origin,
                every,
                lasts,
                next: if age < lasts { origin } else { origin + every },
            }
        });
        Self(each.collect())
    }

    /// Whether one overlaps a PDU that starts at or after zero. Touching is no overlap.
    #[inline]
    pub fn overlap(&self, pdu: Transmission) -> bool {
        self.0.iter().any(|pause| {
            let age = pause.age(pdu.start);
            age < pause.lasts || age + pdu.end.since(pdu.start) > pause.every
        })
    }

    /// When the pauses that are under way at a time end, or else that time.
    #[inline]
    pub fn resumes(&self, at: Instant) -> Instant {
        self.0
            .iter()
            .map(|pause| at + pause.lasts.saturating_sub(pause.age(at)))
            .fold(at, Instant::max)
    }

    /// The longest time that they can leave free.
    pub fn longest_free(&self) -> Option<Duration> {
        self.0.iter().map(|pause| pause.every - pause.lasts).min()
    }

    /// When the next one starts. At first that may be one that is under way at zero.
    pub fn next_start(&self) -> Option<Instant> {
        self.0.iter().map(|pause| pause.next).min()
    }

    /// Passes that start, and tells how long the pause lasts.
    pub fn advance(&mut self) -> Duration {
        self.0.iter_mut().min_by_key(|pause| pause.next).map_or(Duration::ZERO, |pause| {
            pause.next += pause.every;
            pause.lasts
        })
    }
}
