//! The four PHYs (Core specification, vol 6, part B, 2.1 and 2.2).

use std::fmt;

use ble_des_core::Duration;
use serde::{Deserialize, Serialize};

use crate::Decibels;

/// How a packet is modulated and coded.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Phy {
    /// 1 Mbit/s, which all legacy PDUs use.
    #[default]
    Le1M,
    /// 2 Mbit/s.
    Le2M,
    /// The coded PHY with two symbols a bit: 500 kbit/s.
    CodedS2,
    /// The coded PHY with eight symbols a bit: 125 kbit/s.
    Coded,
}

impl Phy {
    /// How long a packet lasts whose PDU has so many bytes after its header.
    pub const fn airtime(self, bytes: u64) -> Duration {
        let (fixed, a_byte) = match self {
            Self::Le1M => (80, 8),
            Self::Le2M => (44, 4),
            Self::CodedS2 => (462, 16),
            Self::Coded => (720, 64),
        };
        Duration::from_micros(fixed + a_byte * bytes)
    }

    /// A preamble and an access address: what a receiver reads before it stays with a packet.
    pub const fn sync(self) -> Duration {
        Duration::from_micros(match self {
            Self::Le1M => 40,
            Self::Le2M => 24,
            Self::CodedS2 | Self::Coded => 336,
        })
    }

    /// What it adds to a receiver's sensitivity on 1M, as in the nRF54L15.
    pub const fn sensitivity_shift(self) -> Decibels {
        Decibels(match self {
            Self::Le1M => 0.0,
            Self::Le2M => 2.0,
            Self::CodedS2 => -3.0,
            Self::Coded => -8.0,
        })
    }

    /// Whether it is the coded PHY, with either coding.
    pub const fn is_coded(self) -> bool {
        matches!(self, Self::CodedS2 | Self::Coded)
    }

    /// Whether a receiver that is set to one can lock on the other. The codings begin alike.
    pub fn shares_sync(self, other: Self) -> bool {
        self == other || (self.is_coded() && other.is_coded())
    }
}

/// As a scenario spells it.
impl fmt::Display for Phy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn airtimes_are_those_of_real_controllers() {
        let micros = |phy: Phy| [7, 255].map(|bytes| phy.airtime(bytes).as_nanos() / 1_000);
        assert_eq!(
            [Phy::Le1M, Phy::Le2M, Phy::CodedS2, Phy::Coded].map(micros),
            [[136, 2_120], [72, 1_064], [574, 4_542], [1_168, 17_040]]
        );
    }
}
