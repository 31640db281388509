//! How long PDUs are, and how much data they hold.

use std::ops::Range;

use ble_des_core::Duration;
use serde::Serialize;

use crate::Phy;

/// The turn-round time between a PDU and its answer (Core specification, vol 6, part B, 4.1.1).
pub const T_IFS: Duration = Duration::from_micros(150);
/// A SCAN_REQ, which holds two addresses.
pub const SCAN_REQ: Duration = Phy::Le1M.airtime(2 * ADDRESS_BYTES);
/// A CONNECT_IND, which holds two addresses and the connection's parameters (2.3.3.1).
pub const CONNECT_IND: Duration = Phy::Le1M.airtime(2 * ADDRESS_BYTES + LINK_DATA_BYTES);
/// An ADV_DIRECT_IND, which holds two addresses and no data.
pub const ADV_DIRECT_IND: Duration = Phy::Le1M.airtime(2 * ADDRESS_BYTES);
/// A packet of a connection that has nothing to say.
pub const EMPTY_PDU: Duration = Phy::Le1M.airtime(0);
/// The bytes of an ADV_EXT_IND after its header: an extended header's first two, an ADI and a pointer.
pub const ADV_EXT_IND_BYTES: u64 = EXTENDED_HEADER_BYTES + POINTER_BYTES;
/// The least time from a PDU's end to the start of the AUX packet that it points to (4.1.2).
pub const T_MAFS: Duration = Duration::from_micros(300);
/// The furthest that an AUX pointer reaches from the start of its PDU: 13 bits of 300 µs (2.3.4.5).
pub const LONGEST_POINTER: Duration = Duration::from_micros(8_192 * 300 - 1);

const ADDRESS_BYTES: u64 = 6;
const LINK_DATA_BYTES: u64 = 22;
/// Its length, its flags and an ADI, which every extended PDU here has.
const EXTENDED_HEADER_BYTES: u64 = 4;
const POINTER_BYTES: u64 = 3;
const LONGEST_PDU_BYTES: u64 = 255;

/// Bytes of advertising or scan response data in a legacy PDU.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(transparent)]
pub struct Payload(u8);

impl Payload {
    /// The most that a legacy PDU holds.
    pub const MAX: Self = Self(31);

    /// A payload of this size, if it fits.
    pub fn new(bytes: u8) -> Option<Self> {
        (bytes <= Self::MAX.0).then_some(Self(bytes))
    }

    /// The longest payload whose PDU lasts no longer than `airtime`, or else an empty one.
    pub fn fitting(airtime: Duration) -> Self {
        let longest = (0..=Self::MAX.0).map(Self).rfind(|p| p.airtime() <= airtime);
        longest.unwrap_or(Self(0))
    }

    /// Its size.
    pub const fn bytes(self) -> u8 {
        self.0
    }

    /// How long an advertising PDU or SCAN_RSP with this payload lasts.
    pub const fn airtime(self) -> Duration {
        Phy::Le1M.airtime(ADDRESS_BYTES + self.0 as u64)
    }
}

/// Bytes of advertising data in a chain of AUX packets.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(transparent)]
pub struct ExtendedPayload(u16);

/// One AUX packet's share of a payload.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Fragment {
    /// Which bytes of the data it holds.
    pub data: Range<u64>,
    /// The bytes of its PDU after the header.
    pub pdu_bytes: u64,
}

impl ExtendedPayload {
    /// The most that a chain holds.
    pub const MAX: Self = Self(1_650);

    /// A payload of this size, if it fits.
    pub fn new(bytes: u16) -> Option<Self> {
        (bytes <= Self::MAX.0).then_some(Self(bytes))
    }

    /// Its size.
    pub const fn bytes(self) -> u16 {
        self.0
    }

    /// Its AUX_ADV_IND, which has the address, and then any AUX_CHAIN_INDs. All but the last are
    /// full, and point to the next.
    pub fn fragments(self) -> impl Iterator<Item = Fragment> {
        let all = u64::from(self.0);
        let from = move |sent: u64, header: u64| match header + all - sent {
            pdu_bytes @ ..=LONGEST_PDU_BYTES => Fragment { data: sent..all, pdu_bytes },
            _ => Fragment {
                data: sent..sent + LONGEST_PDU_BYTES - header - POINTER_BYTES,
                pdu_bytes: LONGEST_PDU_BYTES,
            },
        };
        std::iter::successors(Some(from(0, EXTENDED_HEADER_BYTES + ADDRESS_BYTES)), move |last| {
            (last.data.end < all).then(|| from(last.data.end, EXTENDED_HEADER_BYTES))
        })
    }
}

impl From<Payload> for ExtendedPayload {
    fn from(payload: Payload) -> Self {
        Self(payload.0.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn airtimes_are_those_of_the_specification() {
        assert_eq!(Payload::MAX.airtime(), Duration::from_micros(376));
        assert_eq!(Payload(0).airtime(), Duration::from_micros(128));
        assert_eq!(SCAN_REQ, Duration::from_micros(176));
        assert_eq!(CONNECT_IND, Duration::from_micros(352));
        assert_eq!(EMPTY_PDU, Duration::from_micros(80));
        assert_eq!(Payload::new(32), None);
        assert_eq!(Payload::fitting(Duration::from_micros(300)), Payload(21));
    }

    #[test]
    fn a_chain_fills_all_its_pdus_but_the_last() {
        let pdus =
            |bytes| ExtendedPayload(bytes).fragments().map(|it| it.pdu_bytes).collect::<Vec<_>>();
        assert_eq!(ADV_EXT_IND_BYTES, 7);
        assert_eq!([pdus(0), pdus(245), pdus(246)], [vec![10], vec![255], vec![255, 8]]);
        assert_eq!([pdus(242 + 251), pdus(242 + 252)], [vec![255, 255], vec![255, 255, 8]]);
        assert_eq!(pdus(1_650), [255, 255, 255, 255, 255, 255, 172]);
        assert_eq!(ExtendedPayload::new(1_651), None);
    }
}
