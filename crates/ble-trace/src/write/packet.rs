//! The bytes of a PDU as a sniffer would capture them (link type `BLUETOOTH_LE_LL_WITH_PHDR`).

use ble_des_core::Actor;
use ble_gap::AdvertiserSet;
use ble_phy::Channel;
use ble_phy::airtime::Payload;
use ble_sim::record::{Pdu, PduKind};
use crc::{CRC_24_BLE, Crc};

use crate::words::Name;

const ADVERTISING_ACCESS_ADDRESS: [u8; 4] = 0x8E89_BED6_u32.to_le_bytes();
static CRC: Crc<u32> = Crc::<u32>::new(&CRC_24_BLE);

/// De-whitened, with a valid strength and access address. It does not say that the CRC has been
/// checked, so Wireshark checks it.
const CAPTURE_FLAGS: [u8; 2] = 0x0013_u16.to_le_bytes();

// The PDU header (Core specification, vol 6, part B, 2.3).
const ADV_NONCONN_IND: u8 = 0x02;
const SCAN_REQ: u8 = 0x03;
const SCAN_RSP: u8 = 0x04;
const ADV_SCAN_IND: u8 = 0x06;
const RANDOM_SENDER: u8 = 0x40;
const RANDOM_RECEIVER: u8 = 0x80;

// Types of advertising data.
const SHORTENED_NAME: u8 = 0x08;
const COMPLETE_NAME: u8 = 0x09;

pub(super) fn bytes(
    advertisers: &AdvertiserSet<'_>,
    sender: Actor,
    channel: Channel,
    pdu: Pdu,
) -> Vec<u8> {
    let data = || advertising_data(sender, Payload::fitting(pdu.end.since(pdu.start)));
    let scannable = matches!(sender, Actor::Device(device)
        if advertisers.group_of(device).is_some_and(|group| group.settings.scan_response.is_some()));
    let (kind, rest) = match pdu.kind {
        PduKind::Advertising { .. } if scannable => (ADV_SCAN_IND, data()),
        PduKind::Advertising { .. } => (ADV_NONCONN_IND, data()),
        PduKind::ScanResponse { .. } => (SCAN_RSP, data()),
        PduKind::ScanRequest { to } => {
            (SCAN_REQ | RANDOM_RECEIVER, address(Actor::Device(to)).to_vec())
        }
    };
    let from = address(sender);
    let header = [kind | RANDOM_SENDER, (from.len() + rest.len()) as u8];
    let covered = [&header[..], &from, &rest].concat();
    let strength = (pdu.rssi.0.round() as i8).cast_unsigned();
    [
        &[rf_channel(channel), strength, 0, 0][..],
        &ADVERTISING_ACCESS_ADDRESS,
        &CAPTURE_FLAGS,
        &ADVERTISING_ACCESS_ADDRESS,
        &covered,
        &CRC.checksum(&covered).to_le_bytes()[..3],
    ]
    .concat()
}

/// A channel's place in the band (Core specification, vol 6, part B, 1.4.1).
fn rf_channel(channel: Channel) -> u8 {
    match channel.index() {
        37 => 0,
        38 => 12,
        39 => 39,
        low @ ..=10 => low + 1,
        high => high + 2,
    }
}

/// A static random address that ends in the radio's number, least significant byte first.
fn address(radio: Actor) -> [u8; 6] {
    let (role, number) = match radio {
        Actor::Device(device) => (0xAD, device.0),
        Actor::Scanner(scanner) => (0x5C, scanner.0),
    };
    let [a, b, c, d] = number.to_le_bytes();
    [a, b, c, d, role, 0xC2]
}

/// As much of the sender's name as fits, then zeros, which mark the rest as not significant.
fn advertising_data(sender: Actor, payload: Payload) -> Vec<u8> {
    let length = usize::from(payload.bytes());
    let name = Name(sender).to_string();
    let kept = &name.as_bytes()[..name.len().min(length.saturating_sub(2))];
    let mut data = Vec::new();
    if !kept.is_empty() {
        let whole = kept.len() == name.len();
        data.push(kept.len() as u8 + 1);
        data.push(if whole { COMPLETE_NAME } else { SHORTENED_NAME });
        data.extend(kept);
    }
    data.resize(length, 0);
    data
}
