//! What a captured packet holds for its host (Core specification, vol 3, part C, 11).
//!
//! That is a row of structures, each with its length and its type. Zeros then mark the rest as not
//! significant.

use ble_des_core::Peer;
use ble_gap::params::Advertiser;

const SHORTENED_NAME: u8 = 0x08;
const COMPLETE_NAME: u8 = 0x09;
/// The type for a manufacturer's data, and the company that is set aside for tests.
const TEST_MANUFACTURER: &[u8] = &[0xFF, 0xFF, 0xFF];
/// A type that is not assigned, which takes two bytes less.
const UNASSIGNED: &[u8] = &[0xFE];
const LENGTH_BYTES: usize = 1;
const TYPE_BYTES: usize = 1;

/// A device's whole payload, with its protocol's data if it has any.
pub(super) fn payload(sender: Peer, data: &[u8], settings: &Advertiser) -> Vec<u8> {
    if data.is_empty() {
        return name(sender, settings.payload_bytes());
    }
    let mut bytes = wrapped(data, settings).unwrap_or_else(|| data.to_vec());
    bytes.resize(settings.payload_bytes(), 0);
    bytes
}

/// A protocol's data as structures that any decoder takes, if there is room for that.
pub(super) fn wrapped(data: &[u8], settings: &Advertiser) -> Option<Vec<u8>> {
    let rooms: Vec<_> = match settings.extended {
        Some(extended) => {
            let fragments = extended.payload.fragments();
            fragments.map(|it| (it.data.end - it.data.start) as usize).collect()
        }
        None => vec![settings.payload_bytes()],
    };
    [TEST_MANUFACTURER, UNASSIGNED].into_iter().find_map(|heading| under(heading, data, &rooms))
}

/// Each packet of a chain gets a structure of its own, since Wireshark decodes each by itself.
fn under(heading: &[u8], mut data: &[u8], rooms: &[usize]) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    for room in rooms {
        let free = room.checked_sub(LENGTH_BYTES + heading.len())?;
        let (part, rest) = data.split_at(free.min(data.len()));
        bytes.push((heading.len() + part.len()) as u8);
        bytes.extend(heading.iter().chain(part));
        if rest.is_empty() {
            return Some(bytes);
        }
        data = rest;
    }
    None
}

/// `length` bytes with as much of the sender's name as fits.
pub(super) fn name(sender: Peer, length: usize) -> Vec<u8> {
    let name = sender.to_string();
    let kept = &name.as_bytes()[..name.len().min(length.saturating_sub(LENGTH_BYTES + TYPE_BYTES))];
    let kind = if kept.len() == name.len() { COMPLETE_NAME } else { SHORTENED_NAME };
    let mut bytes = match kept {
        [] => Vec::new(),
        _ => [&[(TYPE_BYTES + kept.len()) as u8, kind], kept].concat(),
    };
    bytes.resize(length, 0);
    bytes
}
