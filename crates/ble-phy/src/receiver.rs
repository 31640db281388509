//! What one radio makes of a PDU: sensitivity, locks, capture and loss.

use ble_des_core::Instant;
use ble_des_core::draw::Stream;
use serde::{Serialize, Serializer};

use crate::{Channel, Dbm, Decibels, Phy, Power, at_most};

/// The chance, from 0 to 1, that a receiver misses a PDU that nothing else harmed, on each of the
/// channels 37 to 39.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Loss(pub [f64; 3]);

impl Loss {
    /// The chance on one channel. Those below 37 take the mean.
    #[inline]
    pub fn on(&self, channel: Channel) -> f64 {
        match channel.index().checked_sub(Channel::PRIMARY[0].index()) {
            Some(place) => self.0[usize::from(place)],
            None => self.0.iter().sum::<f64>() / self.0.len() as f64,
        }
    }

    /// The chance, if it is the same on every channel.
    pub fn uniform(self) -> Option<f64> {
        self.0.iter().all(|chance| *chance == self.0[0]).then_some(self.0[0])
    }
}

/// One number where it can be, as the keys of saved work have it.
impl Serialize for Loss {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.uniform() {
            Some(chance) => chance.serialize(serializer),
            None => self.0.serialize(serializer),
        }
    }
}

/// Whether a receiver can leave a packet for a stronger one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub enum Locking {
    /// It can.
    #[default]
    Free,
    /// It stays with a packet whose access address has gone by.
    Locks,
}

/// What became of a PDU. With several receivers, the greatest of their fates is the PDU's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Fate {
    /// Nobody listened to its channel for all of its length.
    NotListening,
    /// A window was open for it, but a pause, dead time, an exchange or a booking took that scanner
    /// up, or it could not book the AUX packets.
    Busy,
    /// It was below the receiver's sensitivity.
    TooWeak,
    /// Another PDU on its channel destroyed it, or had the receiver locked.
    Collided,
    /// It fell to the receiver's loss.
    Lost,
    /// It arrived.
    Received,
}

/// A PDU as one receiver meets it.
#[derive(Debug, Clone, Copy)]
pub struct Arrival {
    /// When it starts.
    pub start: Instant,
    /// Its strength there.
    pub level: Dbm,
    /// Its PHY.
    pub phy: Phy,
}

/// Decides the fate of the PDUs that one radio listens to. The default is ideal but for overlaps.
#[derive(Debug, Clone, Copy, Default)]
pub struct Receiver {
    loss: Loss,
    capture_ratio: Option<f64>,
    sensitivity: Option<Dbm>,
    locking: Locking,
}

impl Receiver {
    /// A receiver that, without a `capture_margin`, loses a PDU to any overlap.
    pub fn new(
        loss: Loss,
        capture_margin: Option<Decibels>,
        sensitivity: Option<Dbm>,
        locking: Locking,
    ) -> Self {
        Self { loss, capture_ratio: capture_margin.map(Decibels::ratio), sensitivity, locking }
    }

    /// Whether a signal survives the summed power of all that overlapped it.
    #[inline]
    pub fn resolves(&self, signal: Power, interference: Power) -> bool {
        interference == Power::ZERO
            || self.capture_ratio.is_some_and(|ratio| signal.exceeds(interference, ratio))
    }

    /// The weakest signal that it receives on a PHY.
    pub fn sensitivity(&self, phy: Phy) -> Option<Dbm> {
        self.sensitivity.map(|on_1m| on_1m + phy.sensitivity_shift())
    }

    /// Whether a signal is strong enough to be received.
    pub fn senses(&self, level: Dbm, phy: Phy) -> bool {
        self.sensitivity(phy).is_none_or(|sensitivity| level >= sensitivity)
    }

    /// What keeps a PDU from it, where only the sum of the overlaps matters.
    #[inline]
    pub fn harm_of_sum(&self, signal: Power, interference: Power) -> Option<Fate> {
        (!self.resolves(signal, interference)).then_some(Fate::Collided)
    }

    /// What keeps a PDU from it, given each PDU that overlaps it.
    #[inline(never)]
    pub fn harm(&self, own: Arrival, others: impl IntoIterator<Item = Arrival>) -> Option<Fate> {
        if !self.senses(own.level, own.phy) {
            return Some(Fate::TooWeak);
        }
        others.into_iter().any(self.contest(own)).then_some(Fate::Collided)
    }

    /// The same, among many PDUs of which most are faint. Only those whose `bound` is not faint have
    /// their `arrival` worked out, unless the others could tip the balance between them.
    #[inline]
    pub fn harm_among_many<T>(
        &self,
        own: Arrival,
        others: &[T],
        bound: impl Fn(&T) -> Option<Dbm>,
        arrival: impl Fn(&T) -> Arrival,
    ) -> Option<Fate> {
        /// Signals so far below the PDU count as faint: at the first try, and at the second.
        const FAINT: [Decibels; 2] = [Decibels(-12.0), Decibels(-22.0)];
        let in_full = || self.harm(own, others.iter().map(&arrival));
        let Some(sensitivity) = self.sensitivity(own.phy).filter(|it| own.level >= *it) else {
            return in_full();
        };
        for faint_from in FAINT {
            // What it cannot sense, it cannot lock on to.
            let is_faint = |level: &Dbm| *level < sensitivity && *level < own.level + faint_from;
            let mut is_destroyed_by = self.contest(own);
            let mut faint = at_most::Sum::default();
            for other in others {
                match bound(other).filter(is_faint) {
                    Some(level) => faint.add(level),
                    None if is_destroyed_by(arrival(other)) => return Some(Fate::Collided),
                    None => {}
                }
            }
            if !faint.level().is_some_and(|level| is_destroyed_by(Arrival { level, ..own })) {
                return None;
            }
        }
        in_full()
    }

    /// Takes the PDUs that overlap one, in any order, and tells whether they have destroyed it yet.
    pub fn contest(&self, own: Arrival) -> impl FnMut(Arrival) -> bool {
        let mut signal = None;
        let mut sum = Power::ZERO;
        move |other| {
            sum += other.level.into();
            // It has locked on to an earlier PDU, if it could sense that and saw its access address.
            let is_locked = self.locking == Locking::Locks
                && other.phy.shares_sync(own.phy)
                && other.start + own.phy.sync() < own.start
                && self.senses(other.level, other.phy);
            is_locked || !self.resolves(*signal.get_or_insert_with(|| own.level.into()), sum)
        }
    }

    /// The fate of a PDU that came to no harm. `draws` gives that PDU's own draws.
    #[inline(always)]
    pub fn chance(&self, channel: Channel, draws: impl FnOnce() -> Stream) -> Fate {
        let loss = self.loss.on(channel);
        if loss > 0.0 && draws().fraction(0) < loss { Fate::Lost } else { Fate::Received }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_margin(margin: Option<f64>) -> Receiver {
        Receiver::new(Loss::default(), margin.map(Decibels), None, Locking::Free)
    }

    #[test]
    fn capture_needs_the_margin_over_the_sum() {
        let receiver = with_margin(Some(9.0));
        let power = |dbm| Power::from(Dbm(dbm));
        assert!(receiver.resolves(power(-51.0), power(-60.0)));
        assert!(!receiver.resolves(power(-51.01), power(-60.0)));
        let two = power(-60.0) + power(-60.0);
        assert!(!receiver.resolves(power(-48.0), two));
        assert!(receiver.resolves(power(-47.9), two));
        assert!(!with_margin(None).resolves(power(0.0), power(-100.0)));
    }
}
