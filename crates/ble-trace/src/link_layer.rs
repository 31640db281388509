//! The link layer's constants, for the captures that we write and those that `ble-capture` reads.

use ble_des_core::{Duration, Peer};
use ble_phy::Channel;
use crc::{CRC_24_BLE, Crc, Table};

pub const ADVERTISING_ACCESS_ADDRESS: [u8; 4] = 0x8E89_BED6_u32.to_le_bytes();

// The PDU header (Core specification, vol 6, part B, 2.3).
pub const ADV_IND: u8 = 0x00;
pub const ADV_DIRECT_IND: u8 = 0x01;
pub const ADV_NONCONN_IND: u8 = 0x02;
pub const SCAN_REQ: u8 = 0x03;
pub const SCAN_RSP: u8 = 0x04;
pub const CONNECT_IND: u8 = 0x05;
pub const ADV_SCAN_IND: u8 = 0x06;
pub const EXTENDED: u8 = 0x07;
pub const RANDOM_SENDER: u8 = 0x40;
pub const RANDOM_RECEIVER: u8 = 0x80;

// The extended header's flags, and the units of its pointer (2.3.4).
pub const HAS_ADDRESS: u8 = 0x01;
pub const HAS_TARGET: u8 = 0x02;
pub const HAS_TONE: u8 = 0x04;
pub const HAS_ADI: u8 = 0x08;
pub const HAS_POINTER: u8 = 0x10;
pub const FINE_UNIT: Duration = Duration::from_micros(30);
pub const COARSE_UNIT: Duration = Duration::from_micros(300);

// The flags of the link type `BLUETOOTH_LE_LL_WITH_PHDR`.
pub const CAPTURED_DEWHITENED: u16 = 1;
pub const CAPTURED_STRENGTH: u16 = 1 << 1;
pub const CAPTURED_ACCESS_ADDRESS: u16 = 1 << 4;
pub const CAPTURED_AUX: u16 = 1 << 7;
pub const CAPTURED_FROM_CENTRAL: u16 = 2 << 7;
pub const CAPTURED_FROM_PERIPHERAL: u16 = 3 << 7;
pub const CAPTURED_CRC_CHECKED: u16 = 1 << 10;
pub const CAPTURED_CRC_VALID: u16 = 1 << 11;
pub const CAPTURED_AUX_KIND_SHIFT: u32 = 12;
pub const CAPTURED_PHY_SHIFT: u32 = 14;

// The byte of an address that tells what kind of radio has it.
const ADVERTISER_ROLE: u8 = 0xAD;
const SCANNER_ROLE: u8 = 0x5C;
const NODE_ROLE: u8 = 0x0D;

/// The CRC that follows an advertising PDU.
pub fn crc(pdu: &[u8]) -> [u8; 3] {
    crc_from(CRC_24_BLE.init, pdu)
}

/// The CRC that follows a PDU of a connection, whose CONNECT_IND gave this initial value.
pub fn crc_from(init: u32, pdu: &[u8]) -> [u8; 3] {
    static CRC: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_24_BLE);
    let mut digest = CRC.digest_with_initial(init);
    digest.update(pdu);
    let [low, middle, high, _] = digest.finalize().to_le_bytes();
    [low, middle, high]
}

/// A channel's place in the band (1.4.1).
pub fn rf_channel(channel: Channel) -> u8 {
    match channel.index() {
        37 => 0,
        38 => 12,
        39 => 39,
        low @ ..=10 => low + 1,
        high => high + 2,
    }
}

/// The channel at a place in the band.
pub fn channel_at(rf_channel: u8) -> Option<Channel> {
    Channel::new(match rf_channel {
        0 => 37,
        12 => 38,
        39.. => rf_channel,
        low @ ..12 => low - 1,
        high => high - 2,
    })
}

/// A static random address that ends in the radio's number, least significant byte first.
pub fn address(radio: Peer) -> [u8; 6] {
    let (role, number) = match radio {
        Peer::Node(node) => (NODE_ROLE, node.0),
        Peer::Scanner(number) => (SCANNER_ROLE, number),
        Peer::Neighbour(number) => (ADVERTISER_ROLE, number),
        _ => (ADVERTISER_ROLE, 0),
    };
    let [a, b, c, d] = number.to_le_bytes();
    [a, b, c, d, role, 0xC2]
}
