//! Clocks that are off, and the grid of starting phases.

use ble_des_core::draw::{Draws, Purpose, Stream};
use ble_des_core::{Duration, ScannerId};

use crate::params::{NodeRoles, Ppm, Scanner};

/// Starting phases are multiples of this.
pub const PHASE_GRID: Duration = Duration::from_micros(1);

/// One radio's clock in one run.
#[derive(Debug, Clone, Copy)]
pub struct Clock {
    /// The fraction by which it makes every time longer. A fast clock's is negative.
    error: f64,
}

impl Clock {
    /// A clock whose error is uniform within `bound`, either way. An exact one draws nothing.
    #[inline]
    pub(crate) fn drawn(bound: Ppm, stream: impl FnOnce() -> Stream) -> Self {
        let error = if bound.0 > 0.0 {
            (2.0 * stream().fraction(0) - 1.0) * bound.0 * Ppm::ONE
        } else {
            0.0
        };
        Self { error }
    }

    /// A node has one clock, which is its advertiser's if it has both roles.
    #[inline]
    pub(crate) fn of_scanner(settings: &Scanner, draws: Draws<'_>, scanner: ScannerId) -> Self {
        Self::drawn(settings.clock_ppm, || match settings.shares {
            Some(device) => draws.device(device, Purpose::Clock),
            None => draws.scanner(scanner, Purpose::ScanClock),
        })
    }

    /// The clock of a node's roles, which its host shares.
    pub fn of_node(bound: Ppm, draws: Draws<'_>, node: NodeRoles) -> Self {
        match (node.device, node.scanner) {
            (Some(device), _) => Self::drawn(bound, || draws.device(device, Purpose::Clock)),
            (_, Some(scanner)) => Self::drawn(bound, || draws.scanner(scanner, Purpose::ScanClock)),
            (None, None) => Self { error: 0.0 },
        }
    }

    /// What it shows once a time has really passed, to within a nanosecond.
    pub fn reading(self, real: Duration) -> Duration {
        Self { error: -self.error / (1.0 + self.error) }.scale(real)
    }

    /// How long `nominal` really lasts by this clock.
    #[inline]
    pub fn scale(self, nominal: Duration) -> Duration {
        let nanos = nominal.as_nanos() as i64;
        // Only the error goes through a float, so an exact clock changes no nanosecond.
        Duration::from_nanos((nanos + (nanos as f64 * self.error) as i64) as u64)
    }
}

/// The k-th draw of `stream`, as a point of the grid below `span`.
#[inline]
pub(crate) fn phase_below(span: Duration, stream: Stream, k: u64) -> Duration {
    PHASE_GRID * stream.below(k, span.as_nanos().div_ceil(PHASE_GRID.as_nanos()))
}
