//! The shared medium: overlaps, capture and loss.

use ble_des_core::draw::Stream;
use serde::Serialize;

use crate::{Channel, Decibels, Power};

/// The chance, from 0 to 1, that a receiver misses a PDU that nothing else harmed.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Serialize)]
#[serde(transparent)]
pub struct Loss(pub f64);

/// What became of a PDU. With several receivers, the greatest of their fates is the PDU's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Fate {
    /// Nobody listened to its channel for all of its length.
    NotListening,
    /// A window was open for it, but that scanner was taken up by an exchange.
    Busy,
    /// Another PDU on its channel destroyed it.
    Collided,
    /// It fell to the receiver's loss.
    Lost,
    /// It arrived.
    Received,
}

/// Decides the fate of the PDUs that one radio listens to.
#[derive(Debug, Clone, Copy)]
pub struct Receiver {
    loss: Loss,
    capture_ratio: Option<f64>,
}

impl Receiver {
    /// A receiver that, without a `capture_margin`, loses a PDU to any overlap.
    pub fn new(loss: Loss, capture_margin: Option<Decibels>) -> Self {
        let capture_ratio = capture_margin.map(Decibels::ratio);
        Self { loss, capture_ratio }
    }

    /// Whether a signal survives the summed power of all that overlapped it.
    #[inline]
    pub fn resolves(self, signal: Power, interference: Power) -> bool {
        interference == Power::ZERO
            || self.capture_ratio.is_some_and(|ratio| signal.exceeds(interference, ratio))
    }

    /// The fate of a PDU that was listened to throughout. `luck` gives that PDU's own draws.
    #[inline]
    pub fn fate(self, signal: Power, interference: Power, luck: impl FnOnce() -> Stream) -> Fate {
        if !self.resolves(signal, interference) {
            Fate::Collided
        } else if self.loss.0 > 0.0 && luck().fraction(0) < self.loss.0 {
            Fate::Lost
        } else {
            Fate::Received
        }
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Totals {
    started: Power,
    ended: Power,
}

/// Tells each PDU how much overlapped it, in constant time however many are on air.
///
/// What overlaps a PDU is all that started before its end, less all that ended before its start.
#[derive(Debug, Clone)]
pub struct Medium {
    channels: [Totals; Channel::COUNT],
}

/// A PDU between its start and its end.
#[derive(Debug, Clone, Copy, Default)]
pub struct OnAir {
    not_overlapping: Power,
}

impl Default for Medium {
    fn default() -> Self {
        Self { channels: [Totals::default(); Channel::COUNT] }
    }
}

impl Medium {
    /// Puts a PDU on air. PDUs that end at the same instant must have been ended first.
    #[inline]
    pub fn start(&mut self, channel: Channel, signal: Power) -> OnAir {
        let totals = &mut self.channels[usize::from(channel.index())];
        totals.started += signal;
        OnAir { not_overlapping: totals.ended + signal }
    }

    /// Takes a PDU off the air, and gives the summed power of all that overlapped it.
    #[inline]
    pub fn end(&mut self, channel: Channel, signal: Power, pdu: OnAir) -> Power {
        let totals = &mut self.channels[usize::from(channel.index())];
        totals.ended += signal;
        totals.started - pdu.not_overlapping
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Dbm;

    const CH37: Channel = Channel::PRIMARY[0];
    const ONE: Power = Power::ANY;

    #[test]
    fn a_chain_of_three_overlaps_only_neighbours() {
        let mut medium = Medium::default();
        let first = medium.start(CH37, ONE);
        let elsewhere = medium.start(Channel::PRIMARY[1], ONE);
        let second = medium.start(CH37, ONE);
        assert_eq!(medium.end(CH37, ONE, first), ONE);
        let third = medium.start(CH37, ONE);
        assert_eq!(medium.end(CH37, ONE, second), ONE + ONE);
        assert_eq!(medium.end(CH37, ONE, third), ONE);
        assert_eq!(medium.end(Channel::PRIMARY[1], ONE, elsewhere), Power::ZERO);
    }

    #[test]
    fn capture_needs_the_margin_over_the_sum() {
        let receiver = Receiver::new(Loss(0.0), Some(Decibels(9.0)));
        let power = |dbm| Power::from(Dbm(dbm));
        assert!(receiver.resolves(power(-51.0), power(-60.0)));
        assert!(!receiver.resolves(power(-51.01), power(-60.0)));
        let two = power(-60.0) + power(-60.0);
        assert!(!receiver.resolves(power(-48.0), two));
        assert!(receiver.resolves(power(-47.9), two));
        assert!(!Receiver::new(Loss(0.0), None).resolves(power(0.0), power(-100.0)));
    }
}
