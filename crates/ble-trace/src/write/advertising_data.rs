//! What a captured packet holds for its host (Core specification, vol 3, part C, 11).
//!
//! That is a row of structures, each with its length and its type. Zeros then mark the rest as not
//! significant.

use ble_des_core::Peer;

const SHORTENED_NAME: u8 = 0x08;
const COMPLETE_NAME: u8 = 0x09;
/// The type for a manufacturer's data, and the company that is set aside for tests.
const TEST_MANUFACTURER: &[u8] = &[0xFF, 0xFF, 0xFF];
/// A type that is not assigned, which takes two bytes less.
const UNASSIGNED: &[u8] = &[0xFE];
/// A structure's length and its type.
const LEAST_OVERHEAD: usize = 2;

/// `length` bytes that hold a protocol's data, or with none, as much of the sender's name as fits.
pub(super) fn filled(sender: Peer, data: &[u8], length: usize) -> Vec<u8> {
    let mut bytes = match data {
        [] => name(sender, length),
        _ => wrapped(data, length).unwrap_or_else(|| data.to_vec()),
    };
    bytes.resize(length, 0);
    bytes
}

/// A protocol's data as structures that any decoder takes, if there is room for that.
pub(super) fn wrapped(data: &[u8], length: usize) -> Option<Vec<u8>> {
    let under = |heading: &[u8]| {
        let parts = data.chunks(usize::from(u8::MAX) - heading.len());
        let structure =
            |part: &[u8]| [&[(heading.len() + part.len()) as u8], heading, part].concat();
        parts.flat_map(structure).collect::<Vec<_>>()
    };
    [TEST_MANUFACTURER, UNASSIGNED].into_iter().map(under).find(|bytes| bytes.len() <= length)
}

fn name(sender: Peer, length: usize) -> Vec<u8> {
    let name = sender.to_string();
    let kept = &name.as_bytes()[..name.len().min(length.saturating_sub(LEAST_OVERHEAD))];
    if kept.is_empty() {
        return Vec::new();
    }
    let kind = if kept.len() == name.len() { COMPLETE_NAME } else { SHORTENED_NAME };
    [&[kept.len() as u8 + 1, kind], kept].concat()
}
