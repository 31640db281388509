//! Tells a file's kind by its content, and hands out its packets one by one.

use std::io::{ErrorKind, Read};
use std::time::Duration as Timestamp;

use ble_scenario::wording::grouped;
use pcap_file::pcap::{PcapParser, PcapTsResolution};

use super::error::{CaptureError, limits};
use super::{btsnoop, pcapng};

/// How many of a file's first bytes tell its kind.
pub const HEAD_BYTES: usize = 8;
const PCAP_HEADER_BYTES: usize = 24;
const READ_BYTES: usize = 1 << 18;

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

/// The part of the input that has been read and not yet used.
pub(super) struct Buffer<'a> {
    input: &'a mut dyn Read,
    bytes: Vec<u8>,
    start: usize,
    end: usize,
    /// Of `start`, in the file.
    pub(super) offset: u64,
}

impl Buffer<'_> {
    pub(super) fn rest(&self) -> &[u8] {
        &self.bytes[self.start..self.end]
    }

    pub(super) fn skip(&mut self, bytes: usize) {
        self.start += bytes;
        self.offset += bytes as u64;
    }

    /// Reads on until so many bytes are there. False if the input ends first.
    fn fill(&mut self, bytes: usize) -> Result<bool, CaptureError> {
        while self.end - self.start < bytes {
            if self.start > 0 {
                self.bytes.copy_within(self.start..self.end, 0);
                (self.start, self.end) = (0, self.end - self.start);
            }
            self.bytes.resize(self.bytes.len().max(bytes), 0);
            match self.input.read(&mut self.bytes[self.end..]) {
                Ok(0) => return Ok(false),
                Ok(count) => self.end += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(true)
    }

    pub(super) fn is_over(&mut self) -> Result<bool, CaptureError> {
        Ok(!self.fill(1)?)
    }

    /// Makes sure of a record's bytes.
    pub(super) fn need(&mut self, bytes: usize) -> Result<(), CaptureError> {
        if bytes > limits::RECORD_BYTES {
            return Err(self.damaged(format!(
                "a record of {} bytes is past the limit of {} MiB",
                grouped(bytes as u64),
                limits::RECORD_BYTES >> 20
            )));
        }
        match self.fill(bytes)? {
            true => Ok(()),
            false => Err(CaptureError::Cut(self.offset + self.rest().len() as u64)),
        }
    }

    pub(super) fn damaged(&self, why: impl ToString) -> CaptureError {
        CaptureError::Damaged(self.offset, why.to_string())
    }
}

/// The `N` bytes at a place, if they are there.
pub(super) fn bytes_at<const N: usize>(data: &[u8], place: usize) -> Option<[u8; N]> {
    data.get(place..)?.first_chunk().copied()
}

pub(super) fn read(input: &mut dyn Read, take: &mut Take<'_>) -> Result<(), CaptureError> {
    let mut buffer = Buffer { input, bytes: vec![0; READ_BYTES], start: 0, end: 0, offset: 0 };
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
