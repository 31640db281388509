//! What a radio draws from its battery.

use ble_des_core::Duration;

use crate::{Dbm, Decibels};

/// An electric current.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
pub struct Current {
    /// In µA.
    pub microamps: f64,
}

/// An electric charge. A battery's 1 mAh is 3.6 million µC.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
pub struct Charge {
    /// In µC.
    pub microcoulombs: f64,
}

/// A radio's currents, and the life of the product that it is in.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Radio {
    /// While it sends.
    pub tx: Current,
    /// While it listens.
    pub rx: Current,
    /// While it does neither.
    pub sleep: Current,
    /// What an advertising event takes beyond sending and listening.
    pub per_event: Charge,
    /// What no run shows.
    pub usage: Usage,
}

/// What a product does over its whole life, which bears on its battery and on no run.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Usage {
    /// What the rest of the board draws, all the time.
    pub other_load: Current,
    /// How often its burst or its one-off message happens. Without this, it happens once.
    pub bursts_per_day: Option<f64>,
    /// The share of its life for which the scenario's scanners are there.
    pub scanned_share: f64,
}

impl Default for Usage {
    fn default() -> Self {
        Self { other_load: Current::default(), bursts_per_day: None, scanned_share: 1.0 }
    }
}

impl Current {
    /// The charge that flows in `span`.
    pub fn during(self, span: Duration) -> Charge {
        Charge { microcoulombs: self.microamps * span.as_secs_f64() }
    }
}

/// A kind of radio, which can send at several powers.
#[derive(Debug, Clone, PartialEq)]
pub struct RadioModel {
    /// Its currents at 0 dBm, or at any power if no other is known.
    pub radio: Radio,
    /// What it draws while it sends at other powers, each of which stands once.
    pub tx_at: Vec<(Dbm, Current)>,
}

impl RadioModel {
    fn known_powers(&self) -> impl Iterator<Item = (Dbm, Current)> + Clone {
        self.tx_at.iter().copied().chain([(Dbm(0.0), self.radio.tx)])
    }

    /// The known power nearest to this one, if this one lies beyond them all.
    pub fn nearest_if_beyond(&self, power: Dbm) -> Option<Dbm> {
        let powers = self.known_powers().map(|(known, _)| known.0);
        let lowest = powers.clone().fold(0.0, f64::min);
        let highest = powers.fold(0.0, f64::max);
        Some(Dbm(power.0.clamp(lowest, highest))).filter(|nearest| *nearest != power)
    }

    /// Its currents when it sends at this power.
    pub fn at(&self, power: Dbm) -> Radio {
        let by_power = |a: &(Dbm, Current), b: &(Dbm, Current)| a.0.0.total_cmp(&b.0.0);
        let below = self.known_powers().filter(|(known, _)| *known <= power).max_by(by_power);
        let above = self.known_powers().filter(|(known, _)| *known > power).min_by(by_power);
        // An amplifier's current rises with the amplitude of its signal, not with the decibels.
        let amplitude = |power: Dbm| Decibels(power.0).ratio().sqrt();
        let tx = match (below, above) {
            (Some((low, least)), Some((high, most))) => {
                let part = (amplitude(power) - amplitude(low)) / (amplitude(high) - amplitude(low));
                Current { microamps: least.microamps + part * (most.microamps - least.microamps) }
            }
            _ => below.or(above).map_or(self.radio.tx, |(_, current)| current),
        };
        Radio { tx, ..self.radio }
    }
}
