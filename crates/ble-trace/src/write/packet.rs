//! The bytes of a PDU as a sniffer would capture them (link type `BLUETOOTH_LE_LL_WITH_PHDR`).

use ble_des_core::{Actor, DeviceId, Duration, Peer, ScannerId};
use ble_gap::AdvertiserSet;
use ble_gap::params::{Advertiser, Connectable, Ppm, Setup};
use ble_phy::Phy;
use ble_phy::airtime::{self, LONGEST_POINTER, Payload};
use ble_sim::record::{Pdu, PduKind, Pointer, Record};

use super::advertising_data;
use super::connection::{self, Connection};
use crate::link_layer::*;

/// They do not say that the CRC has been checked, so Wireshark checks it.
const CAPTURE_FLAGS: u16 = CAPTURED_DEWHITENED | CAPTURED_STRENGTH | CAPTURED_ACCESS_ADDRESS;
const COARSE_FROM: Duration = Duration::from_micros(245_700);
const GOOD_CLOCK: Ppm = Ppm(50.0);

/// `record` is the end of `pdu`. A CONNECT_IND and a data packet have a `connection`.
pub(super) fn bytes(
    setup: &Setup,
    advertisers: &AdvertiserSet<'_>,
    record: &Record<'_>,
    pdu: Pdu,
    connection: Option<Connection>,
) -> Vec<u8> {
    if let (PduKind::Link { .. }, Some(connection)) = (pdu.kind, connection) {
        return empty_pdu(record, pdu, connection);
    }
    let device = match record.actor {
        Actor::Device(id) => advertisers.group_of(id).map(|group| (id, group.settings)),
        Actor::Scanner(_) => None,
    };
    let sender = setup.peer(record.actor);
    let (kind, payload) = match device {
        Some((id, settings)) if settings.extended.is_some() => {
            extended(sender, id, settings, pdu, record.data)
        }
        _ => legacy(setup, record, device.map(|(_, settings)| settings), pdu, connection),
    };
    let covered = [&[kind, payload.len() as u8][..], &payload].concat();
    let flags = match pdu.kind {
        PduKind::Aux { index: 0, .. } => CAPTURED_AUX,
        PduKind::Aux { .. } => CAPTURED_AUX | 1 << CAPTURED_AUX_KIND_SHIFT,
        _ => 0,
    };
    // Wireshark's own check counts the coding byte in, and a PDU's bytes only up to 255. So there
    // the capture vouches for the CRC, as a sniffer does.
    let is_vouched = record.phy.is_coded() || covered.len() > usize::from(u8::MAX);
    let flags = flags | if is_vouched { CAPTURED_CRC_CHECKED | CAPTURED_CRC_VALID } else { 0 };
    framed(record, pdu, ADVERTISING_ACCESS_ADDRESS, flags, &covered, crc(&covered))
}

/// A packet at an anchor.
fn empty_pdu(record: &Record<'_>, pdu: Pdu, connection: Connection) -> Vec<u8> {
    let covered = [connection::empty_header(record.actor), 0];
    let direction = match record.actor {
        Actor::Scanner(_) => CAPTURED_FROM_CENTRAL,
        Actor::Device(_) => CAPTURED_FROM_PERIPHERAL,
    };
    // Wireshark takes no CRC's initial value from a CONNECT_IND, so it cannot check this one.
    let flags = direction | CAPTURED_CRC_CHECKED | CAPTURED_CRC_VALID;
    let crc = crc_from(connection.crc_init(), &covered);
    framed(record, pdu, connection.access_address.to_le_bytes(), flags, &covered, crc)
}

/// Puts the capture's header and the access address before the bytes that a CRC covers.
fn framed(
    record: &Record<'_>,
    pdu: Pdu,
    access_address: [u8; 4],
    flags: u16,
    covered: &[u8],
    crc: [u8; 3],
) -> Vec<u8> {
    let strength = (pdu.rssi.0.round() as i8).cast_unsigned();
    let coding: &[u8] = match record.phy {
        Phy::Le1M | Phy::Le2M => &[],
        Phy::Coded => &[0],
        Phy::CodedS2 => &[1],
    };
    [
        &[rf_channel(record.channel), strength, 0, 0][..],
        &access_address,
        &(CAPTURE_FLAGS | flags | phy_code(record.phy) << CAPTURED_PHY_SHIFT).to_le_bytes(),
        &access_address,
        coding,
        covered,
        &crc,
    ]
    .concat()
}

/// The first byte of a legacy PDU's header, and its payload.
fn legacy(
    setup: &Setup,
    record: &Record<'_>,
    settings: Option<&Advertiser>,
    pdu: Pdu,
    connection: Option<Connection>,
) -> (u8, Vec<u8>) {
    let sender = setup.peer(record.actor);
    let is_scannable = settings.is_some_and(|it| it.scan_response.is_some());
    let is_connectable = settings.is_some_and(|it| it.connectable == Connectable::Yes);
    let is_directed =
        is_connectable && !is_scannable && pdu.end.since(pdu.start) == airtime::ADV_DIRECT_IND;
    let data = || match settings.filter(|_| !record.data.is_empty()) {
        Some(settings) => advertising_data::payload(sender, record.data, settings),
        None => advertising_data::name(
            sender,
            Payload::fitting(pdu.end.since(pdu.start)).bytes().into(),
        ),
    };
    let (kind, rest) = match pdu.kind {
        PduKind::ScanResponse { .. } => (SCAN_RSP, data()),
        PduKind::ScanRequest { to } => {
            (SCAN_REQ | RANDOM_RECEIVER, address(setup.peer(Actor::Device(to))).to_vec())
        }
        PduKind::ConnectRequest { to, conn_interval } => {
            let clock = match record.actor {
                Actor::Scanner(id) => setup.scanners[id.index()].clock_ppm,
                Actor::Device(_) => Ppm::default(),
            };
            let mut rest = address(setup.peer(Actor::Device(to))).to_vec();
            rest.extend(connection.iter().flat_map(|it| it.link_data(conn_interval, clock)));
            (CONNECT_IND | RANDOM_RECEIVER, rest)
        }
        _ if is_directed => {
            let first = setup.scanners.iter().position(|it| it.connect.is_some());
            let initiator = Actor::Scanner(ScannerId(first.unwrap_or_default() as u32));
            (ADV_DIRECT_IND | RANDOM_RECEIVER, address(setup.peer(initiator)).to_vec())
        }
        _ if is_connectable => (ADV_IND, data()),
        _ if is_scannable => (ADV_SCAN_IND, data()),
        _ => (ADV_NONCONN_IND, data()),
    };
    (kind | RANDOM_SENDER, [&address(sender)[..], &rest].concat())
}

/// The same for an extended one, which is neither connectable nor scannable.
fn extended(
    sender: Peer,
    device: DeviceId,
    settings: &Advertiser,
    pdu: Pdu,
    data: &[u8],
) -> (u8, Vec<u8>) {
    let (mut kind, mut header) = (EXTENDED, vec![HAS_ADI]);
    if let PduKind::Aux { index: 0, .. } = pdu.kind {
        (kind, header[0]) = (kind | RANDOM_SENDER, header[0] | HAS_ADDRESS);
        header.extend(address(sender));
    }
    // Wireshark joins a chain's packets by their ADI, so each device has its own.
    header.extend((device.0 as u16).to_le_bytes());
    if let Some(pointer) = pdu.kind.pointer() {
        header[0] |= HAS_POINTER;
        header.extend(aux_pointer(pdu, pointer, settings.clock_ppm));
    }
    let data = match (pdu.kind, settings.extended) {
        (PduKind::Aux { index, .. }, Some(extended)) => {
            let all = advertising_data::payload(sender, data, settings);
            let fragment = extended.payload.fragments().nth(index.into());
            fragment.map_or_else(Vec::new, |it| {
                all[it.data.start as usize..it.data.end as usize].to_vec()
            })
        }
        _ => Vec::new(),
    };
    (kind, [&[header.len() as u8][..], &header, &data].concat())
}

/// Whether a packet's protocol has left no room in it for the heading that its data needs.
pub(super) fn has_bare_data(advertisers: &AdvertiserSet<'_>, record: &Record<'_>) -> bool {
    let Actor::Device(sender) = record.actor else { return false };
    let group = advertisers.group_of(sender).filter(|_| !record.data.is_empty());
    group.is_some_and(|group| advertising_data::wrapped(record.data, group.settings).is_none())
}

/// Whether a PDU points further than a pointer's bits can tell.
pub(super) fn overreaches(pdu: Pdu) -> bool {
    pdu.kind.pointer().is_some_and(|pointer| pointer.to.start.since(pdu.start) > LONGEST_POINTER)
}

/// An offset of zero says that the packet is not to be found.
fn aux_pointer(pdu: Pdu, Pointer { to, .. }: Pointer, clock: Ppm) -> [u8; 3] {
    let offset = if overreaches(pdu) { Duration::ZERO } else { to.start.since(pdu.start) };
    let is_coarse = offset >= COARSE_FROM;
    let units = offset.as_nanos() / if is_coarse { COARSE_UNIT } else { FINE_UNIT }.as_nanos();
    let [low, high] = (units as u16 | phy_code(to.phy) << 13).to_le_bytes();
    [to.channel.index() | u8::from(clock <= GOOD_CLOCK) << 6 | u8::from(is_coarse) << 7, low, high]
}

/// The same in a pointer and in a capture's flags.
fn phy_code(phy: Phy) -> u16 {
    match phy {
        Phy::Le1M => 0,
        Phy::Le2M => 1,
        Phy::CodedS2 | Phy::Coded => 2,
    }
}
