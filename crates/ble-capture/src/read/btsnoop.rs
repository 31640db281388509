//! btsnoop, as Android and btmon write it.

use std::time::Duration as Timestamp;

use byteorder::{BigEndian, ByteOrder};

use super::buffer::Buffer;
use super::error::CaptureError;
use super::frame::{Frame, Link, Take};
use super::hci::{COMMAND, DATA, EVENT, H4, monitored};

const FILE_HEADER_BYTES: usize = 16;
const RECORD_HEADER_BYTES: usize = 24;
const BARE: u32 = 1_001;
const UART: u32 = 1_002;
const MONITOR: u32 = 2_001;

pub(super) fn read(buffer: &mut Buffer<'_>, take: &mut Take<'_>) -> Result<(), CaptureError> {
    buffer.need(FILE_HEADER_BYTES)?;
    let datalink = BigEndian::read_u32(&buffer.rest()[12..]);
    if ![BARE, UART, MONITOR].contains(&datalink) {
        return Err(CaptureError::OtherLink(format!("btsnoop records of type {datalink}")));
    }
    buffer.skip(FILE_HEADER_BYTES);
    while !buffer.is_over()? {
        buffer.need(RECORD_HEADER_BYTES)?;
        let included = BigEndian::read_u32(&buffer.rest()[4..]) as usize;
        let length = included.saturating_add(RECORD_HEADER_BYTES);
        buffer.need(length)?;
        let (head, data) = buffer.rest()[..length].split_at(RECORD_HEADER_BYTES);
        let flags = BigEndian::read_u32(&head[8..]);
        let (link, interface) = match (datalink, flags & 0b11) {
            (UART, _) => (Link::Numbered(H4), 0),
            (MONITOR, _) => (Link::Hci(monitored(flags as u16)), flags >> 16),
            (_, 0b10) => (Link::Hci(COMMAND), 0),
            (_, 0b11) => (Link::Hci(EVENT), 0),
            _ => (Link::Hci(DATA), 0),
        };
        let stamp = Timestamp::from_micros(BigEndian::read_u64(&head[16..]));
        take(Frame { link, interface, stamp, run: None, data })?;
        buffer.skip(length);
    }
    Ok(())
}
