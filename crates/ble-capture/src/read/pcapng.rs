//! pcapng. Its blocks are taken raw, since one odd option must not cost the whole capture.

use std::time::Duration as Timestamp;

use byteorder::{BigEndian, ByteOrder, LittleEndian};
use pcap_file::pcapng::blocks::opt_common::COMMENT;
use pcap_file::pcapng::blocks::{
    ENHANCED_PACKET_BLOCK, INTERFACE_DESCRIPTION_BLOCK, PACKET_BLOCK, SECTION_HEADER_BLOCK,
    SIMPLE_PACKET_BLOCK,
};
use pcap_file::pcapng::{RawBlock, RawBlockParseError};

use super::buffer::Buffer;
use super::error::{CaptureError, limits};
use super::frame::{Frame, Link, Take, bytes_at};

/// A block's type and its two lengths.
const FRAMING_BYTES: usize = 12;
const PACKET_HEADER_BYTES: usize = 20;
const IF_NAME: u16 = 2;
const IF_TSRESOL: u16 = 9;
const MICROSECONDS: u8 = 6;
const BINARY: u8 = 0x80;

struct Interface {
    link: Link,
    resolution: u8,
    is_ours: bool,
}

pub(super) fn read(buffer: &mut Buffer<'_>, take: &mut Take<'_>) -> Result<(), CaptureError> {
    while !buffer.is_over()? {
        buffer.need(FRAMING_BYTES)?;
        match bytes_at(buffer.rest(), 8) {
            Some([0x1A, 0x2B, 0x3C, 0x4D]) => section::<BigEndian>(buffer, take)?,
            _ => section::<LittleEndian>(buffer, take)?,
        }
    }
    Ok(())
}

/// Reads up to the next section, which may have the other byte order.
fn section<B: ByteOrder>(buffer: &mut Buffer<'_>, take: &mut Take<'_>) -> Result<(), CaptureError> {
    let (mut interfaces, start) = (Vec::new(), buffer.offset);
    while !buffer.is_over()? {
        if buffer.offset > start && buffer.rest().starts_with(&SECTION_HEADER_BLOCK.to_le_bytes()) {
            break;
        }
        let block = match RawBlock::from_slice::<B>(buffer.rest()) {
            Ok((_, block)) => block,
            Err(RawBlockParseError::IncompleteBuffer(..)) => {
                let stated = bytes_at::<4>(buffer.rest(), 4).map_or(0, |it| B::read_u32(&it));
                buffer.need((stated as usize).clamp(buffer.rest().len() + 1, usize::MAX))?;
                continue;
            }
            Err(RawBlockParseError::InvalidFormat(error)) => return Err(buffer.damaged(error)),
        };
        match block.type_ {
            INTERFACE_DESCRIPTION_BLOCK if interfaces.len() == limits::INTERFACES => {
                return Err(CaptureError::Limit(format!("{} interfaces", limits::INTERFACES)));
            }
            INTERFACE_DESCRIPTION_BLOCK => interfaces.push(
                interface::<B>(&block.body).ok_or_else(|| buffer.damaged("an interface is cut"))?,
            ),
            ENHANCED_PACKET_BLOCK | PACKET_BLOCK => {
                take(frame::<B>(&block, &interfaces).map_err(|why| buffer.damaged(why))?)?;
            }
            SIMPLE_PACKET_BLOCK => return Err(buffer.damaged("a simple packet block has no time")),
            _ => {}
        }
        buffer.skip(block.initial_len as usize);
    }
    Ok(())
}

fn option<B: ByteOrder>(mut options: &[u8], wanted: u16) -> Option<&[u8]> {
    loop {
        let (head, rest) = options.split_at_checked(4)?;
        let length = usize::from(B::read_u16(&head[2..]));
        match B::read_u16(head) {
            0 => return None,
            code if code == wanted => return rest.get(..length),
            _ => options = rest.get(length.next_multiple_of(4)..)?,
        }
    }
}

fn interface<B: ByteOrder>(body: &[u8]) -> Option<Interface> {
    let options = body.get(8..)?;
    Some(Interface {
        link: Link::Numbered(B::read_u16(body)),
        resolution: *option::<B>(options, IF_TSRESOL)
            .and_then(<[u8]>::first)
            .unwrap_or(&MICROSECONDS),
        is_ours: option::<B>(options, IF_NAME).is_some_and(|name| name.starts_with(b"ble-des")),
    })
}

fn frame<'a, B: ByteOrder>(
    block: &'a RawBlock<'_>,
    interfaces: &[Interface],
) -> Result<Frame<'a>, &'static str> {
    const CUT: &str = "a packet is longer than its block";
    let (head, rest) = block.body.split_at_checked(PACKET_HEADER_BYTES).ok_or(CUT)?;
    let id = if block.type_ == PACKET_BLOCK { B::read_u16(head).into() } else { B::read_u32(head) };
    let interface = interfaces.get(id as usize).ok_or("a packet names an unknown interface")?;
    let data = rest.get(..B::read_u32(&head[12..]) as usize).ok_or(CUT)?;
    let run = || {
        let comment = option::<B>(rest.get(data.len().next_multiple_of(4)..)?, COMMENT)?;
        let digits = comment.strip_prefix(b"run ")?.split(|byte| *byte == b':').next()?;
        str::from_utf8(digits).ok()?.parse().ok()
    };
    let ticks = u64::from(B::read_u32(&head[4..])) << 32 | u64::from(B::read_u32(&head[8..]));
    Ok(Frame {
        link: interface.link,
        interface: id,
        stamp: stamp(ticks, interface.resolution),
        run: interface.is_ours.then(run).flatten(),
        data,
    })
}

/// `resolution` is minus the exponent of a tick, to the base ten or two.
fn stamp(ticks: u64, resolution: u8) -> Timestamp {
    match resolution {
        MICROSECONDS => Timestamp::from_micros(ticks),
        9 => Timestamp::from_nanos(ticks),
        _ => {
            let base = if resolution & BINARY == 0 { 10_u128 } else { 2 };
            let a_second = base.saturating_pow((resolution & !BINARY).into());
            Timestamp::from_nanos_u128(u128::from(ticks) * 1_000_000_000 / a_second)
        }
    }
}
