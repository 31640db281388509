//! Tells a file's kind by its content, and hands out its packets one by one.

use std::io::Read;
use std::time::Duration as Timestamp;

use pcap_file::pcap::{PcapParser, PcapTsResolution};

use super::buffer::Buffer;
use super::error::CaptureError;
use super::frame::{Frame, Link, Take};
use super::{btsnoop, pcapng};

/// How many of a file's first bytes tell its kind.
pub const HEAD_BYTES: usize = 8;
const PCAP_HEADER_BYTES: usize = 24;

const ARCHIVES: usize = 7;
/// Files that people take for captures, by how they begin. The archives come first.
const OTHER_KINDS: [(&[u8], &str); 13] = [
    (b"\x1f\x8b", "a gzip file: unpack it first"),
    (b"\x28\xb5\x2f\xfd", "a zstd file: unpack it first"),
    (b"\x04\x22\x4d\x18", "an LZ4 file: unpack it first"),
    (b"\xfd7zXZ", "an xz file: unpack it first"),
    (b"BZh", "a bzip2 file: unpack it first"),
    (b"7z\xbc\xaf", "a 7-Zip archive: unpack it first"),
    (b"PK\x03\x04", "a zip archive: unpack it first. An Android bug report has btsnoop_hci.log"),
    (b"{\"trace\"", "a JSON Lines trace, which `compare` reads. `trace` also writes .pcapng"),
    (b"\x89PNG", "a PNG picture"),
    (b"%PDF", "a PDF document"),
    (b"\xff\xfe", "UTF-16 text. PowerShell's `>` turns a capture into that"),
    (b"Bluetooth monitor", "btmon's text: have it write a file, with `btmon -w`"),
    (b"version https://git-lfs", "a Git LFS pointer: fetch the file itself"),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Container {
    Pcap,
    Pcapng,
    Btsnoop,
}

impl Container {
    fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0xA1, 0xB2, 0xC3, 0xD4, ..]
            | [0xD4, 0xC3, 0xB2, 0xA1, ..]
            | [0xA1, 0xB2, 0x3C, 0x4D, ..]
            | [0x4D, 0x3C, 0xB2, 0xA1, ..] => Some(Self::Pcap),
            [0x0A, 0x0D, 0x0D, 0x0A, ..] => Some(Self::Pcapng),
            _ => head.starts_with(b"btsnoop\0").then_some(Self::Btsnoop),
        }
    }
}

/// Whether a file that begins with these [`HEAD_BYTES`] is a capture, or an archive that may
/// hold one.
pub fn is_capture(head: &[u8]) -> bool {
    Container::of(head).is_some() || OTHER_KINDS[..ARCHIVES].iter().any(|it| head.starts_with(it.0))
}

pub(super) fn read(input: &mut dyn Read, take: &mut Take<'_>) -> Result<(), CaptureError> {
    let mut buffer = Buffer::new(input);
    buffer.fill(PCAP_HEADER_BYTES)?;
    match Container::of(buffer.rest()) {
        Some(Container::Pcap) => pcap(&mut buffer, take),
        Some(Container::Pcapng) => pcapng::read(&mut buffer, take),
        Some(Container::Btsnoop) => btsnoop::read(&mut buffer, take),
        None => Err(CaptureError::OtherKind(other_kind(buffer.rest()))),
    }
}

fn other_kind(head: &[u8]) -> &'static str {
    let known = OTHER_KINDS.iter().find(|(start, _)| head.starts_with(start));
    let is_text =
        head.iter().take(PCAP_HEADER_BYTES).all(|byte| *byte >= b' ' || byte.is_ascii_whitespace());
    match known {
        Some((_, kind)) => kind,
        None if head.is_empty() => "an empty file",
        None if is_text => "text",
        None => "a binary file of an unknown kind, which Wireshark may be able to save as pcapng",
    }
}

fn pcap(buffer: &mut Buffer<'_>, take: &mut Take<'_>) -> Result<(), CaptureError> {
    buffer.need(PCAP_HEADER_BYTES)?;
    let (_, parser) = PcapParser::new(buffer.rest()).map_err(|error| buffer.damaged(error))?;
    buffer.skip(PCAP_HEADER_BYTES);
    // The field's upper half tells of checksums.
    let link = Link::Numbered(u32::from(parser.header().datalink) as u16);
    let fraction = match parser.header().ts_resolution {
        PcapTsResolution::MicroSecond => Timestamp::from_micros,
        PcapTsResolution::NanoSecond => Timestamp::from_nanos,
    };
    while !buffer.is_over()? {
        match parser.next_raw_packet(buffer.rest()) {
            Ok((rest, packet)) => {
                let stamp =
                    Timestamp::from_secs(packet.ts_sec.into()) + fraction(packet.ts_frac.into());
                take(Frame { link, interface: 0, stamp, run: None, data: &packet.data })?;
                buffer.skip(buffer.rest().len() - rest.len());
            }
            Err(pcap_file::pcap::PcapParseError::IncompleteBuffer(needed, present)) => {
                buffer.need(buffer.rest().len().saturating_add(needed - present))?;
            }
            Err(error) => return Err(buffer.damaged(error)),
        }
    }
    Ok(())
}
