//! The settings of an advertiser whose data goes on the secondary channels.

use ble_des_core::Duration;
use ble_phy::Phy;
use ble_phy::airtime::{ADV_EXT_IND_BYTES, ExtendedPayload, Payload, T_MAFS};
use serde::Serialize;

use super::{Advertiser, ScanKind};

/// How an extended advertiser's events go on after their PDUs on 37 to 39.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Extended {
    /// The PHY of the PDUs on 37 to 39: `Le1M` or `Coded`.
    pub primary: Phy,
    /// The PHY of the AUX packets.
    pub secondary: Phy,
    /// The data that the AUX packets hold between them.
    pub payload: ExtendedPayload,
    /// The silence before each AUX packet. With `aux_every`, the first may wait longer.
    pub aux_delay: Duration,
    /// The chains' own period, if they have one. No chain outlasts it.
    pub aux_every: Option<Duration>,
}

impl Extended {
    /// With a scenario's defaults for the rest.
    pub fn new(primary: Phy, secondary: Phy) -> Self {
        Self {
            primary,
            secondary,
            payload: Payload::MAX.into(),
            aux_delay: T_MAFS,
            aux_every: None,
        }
    }

    /// How long each PDU on 37 to 39 lasts.
    pub fn primary_airtime(&self) -> Duration {
        self.primary.airtime(ADV_EXT_IND_BYTES)
    }

    /// How long each AUX packet of a chain lasts. None is longer than the first.
    pub fn airtimes(&self) -> impl Iterator<Item = Duration> + use<> {
        let phy = self.secondary;
        self.payload.fragments().map(move |fragment| phy.airtime(fragment.pdu_bytes))
    }

    /// From the start of a chain's first packet to the end of its last.
    pub fn chain_length(&self) -> Duration {
        self.airtimes().reduce(|sum, next| sum + self.aux_delay + next).unwrap_or_default()
    }

    /// The mean time from the end of an event's last PDU to the start of its chain.
    pub fn mean_wait(&self) -> Duration {
        // A chain with its own period comes half of one later, on average.
        self.aux_delay + self.aux_every.unwrap_or_default() / 2
    }
}

impl Advertiser {
    /// The PHY of its PDUs on 37 to 39.
    pub fn primary_phy(&self) -> Phy {
        self.extended.map_or(Phy::Le1M, |extended| extended.primary)
    }

    /// Of the PHYs that a scanner must receive it on, the one with the least range.
    pub fn weakest_phy(&self) -> Phy {
        let primary = self.primary_phy();
        let secondary = self.extended.map(|extended| extended.secondary);
        secondary
            .filter(|phy| phy.sensitivity_shift() > primary.sensitivity_shift())
            .unwrap_or(primary)
    }

    /// The longest packet that a scanner must receive whole.
    pub fn longest_packet(&self) -> Duration {
        self.extended.iter().flat_map(Extended::airtimes).fold(self.airtime, Duration::max)
    }

    /// The longest time from the end of an event's last PDU to the start of its chain.
    pub fn longest_wait(&self) -> Duration {
        self.extended.map_or(Duration::ZERO, |extended| {
            let period = extended.aux_every.unwrap_or_default();
            extended.aux_delay + period + self.clock_ppm.drift(period)
        })
    }

    /// The longest time from the end of an event's last PDU to the end of its chain.
    pub fn longest_tail(&self) -> Duration {
        self.longest_wait() + self.extended.map_or(Duration::ZERO, |it| it.chain_length())
    }

    /// How long an event can keep the next from starting. That includes its chain, unless chains
    /// have their own period.
    pub fn longest_event(&self, scan: ScanKind) -> Duration {
        match self.extended {
            Some(Extended { aux_every: None, .. }) => self.event_length() + self.longest_tail(),
            _ => self.longest_on_primary(scan),
        }
    }

    /// How long an event can last on the primary channels, with the requests that follow its PDUs.
    pub(crate) fn longest_on_primary(&self, scan: ScanKind) -> Duration {
        let if_scanned = match scan {
            ScanKind::Active => self.event_length_if_scanned(),
            ScanKind::Passive => self.event_length(),
        };
        if_scanned.max(self.event_length_if_answered())
    }
}
