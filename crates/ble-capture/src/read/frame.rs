//! A packet as any kind of file hands it out.

use std::time::Duration as Timestamp;

use super::error::CaptureError;

/// What a packet begins with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Link {
    /// A link type of pcap and pcapng.
    Numbered(u16),
    /// A packet of HCI whose first byte, which tells its type, would have been this.
    Hci(u8),
}

/// A packet as its file holds it.
pub(super) struct Frame<'a> {
    pub(super) link: Link,
    pub(super) interface: u32,
    pub(super) stamp: Timestamp,
    /// In a trace of ours, its run.
    pub(super) run: Option<u64>,
    pub(super) data: &'a [u8],
}

pub(super) type Take<'a> = dyn FnMut(Frame<'_>) -> Result<(), CaptureError> + 'a;

/// The `N` bytes at a place, if they are there.
pub(super) fn bytes_at<const N: usize>(data: &[u8], place: usize) -> Option<[u8; N]> {
    data.get(place..)?.first_chunk().copied()
}
