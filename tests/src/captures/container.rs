//! pcap and pcapng.

use std::fmt;

/// A record's time in nanoseconds, and its bytes.
pub type Frame = (u64, Vec<u8>);

/// A file's byte order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Endian {
    /// The least significant byte first.
    Little,
    /// The most significant first.
    Big,
}

/// A kind of file, with so many decimal places of a second in its times.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Container {
    /// With 6 or 9.
    Pcap(Endian, u8),
    /// With any number, or with 128 more for as many binary places.
    Pcapng(Endian, u8),
}

impl fmt::Display for Container {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pcap(endian, places) => write!(f, "{endian:?}-{places}.pcap"),
            Self::Pcapng(endian, places) => write!(f, "{endian:?}-{places}.pcapng"),
        }
    }
}

impl Container {
    /// Both byte orders, in every kind of resolution.
    pub const ALL: [Self; 8] = [
        Self::Pcap(Endian::Little, 6),
        Self::Pcapng(Endian::Big, 9),
        Self::Pcap(Endian::Big, 9),
        Self::Pcapng(Endian::Little, 6),
        Self::Pcap(Endian::Big, 6),
        Self::Pcapng(Endian::Little, 128 + 24),
        Self::Pcap(Endian::Little, 9),
        Self::Pcapng(Endian::Big, 7),
    ];

    /// A whole file.
    pub fn write(self, link: u16, frames: &[Frame]) -> Vec<u8> {
        let mut file = self.header(link);
        frames.iter().for_each(|frame| self.add(&mut file, frame));
        file
    }

    /// Each number in so many bytes.
    fn numbers(self, numbers: &[(u64, usize)]) -> Vec<u8> {
        let (Self::Pcap(endian, _) | Self::Pcapng(endian, _)) = self;
        let each = numbers.iter().map(|&(number, bytes)| match endian {
            Endian::Little => number.to_le_bytes()[..bytes].to_vec(),
            Endian::Big => number.to_be_bytes()[8 - bytes..].to_vec(),
        });
        each.flatten().collect()
    }

    fn block(self, kind: u64, parts: &[&[u8]]) -> Vec<u8> {
        let mut body = parts.concat();
        body.resize(body.len().next_multiple_of(4), 0);
        let length = (body.len() as u64 + 12, 4);
        [self.numbers(&[(kind, 4), length]), body, self.numbers(&[length])].concat()
    }

    /// What comes before the first record.
    pub fn header(self, link: u16) -> Vec<u8> {
        match self {
            Self::Pcap(_, places) => {
                let magic = if places == 6 { 0xA1B2_C3D4 } else { 0xA1B2_3C4D };
                self.numbers(&[(magic, 4), (2, 2), (4, 2), (0, 8), (65_535, 4), (link.into(), 4)])
            }
            Self::Pcapng(_, places) => {
                let section = self.numbers(&[(0x1A2B_3C4D, 4), (1, 2), (0, 2), (u64::MAX, 8)]);
                let interface = self.numbers(&[(link.into(), 2), (0, 6), (9, 2), (1, 2)]);
                let resolution = [places, 0, 0, 0, 0, 0, 0, 0];
                [self.block(0x0A0D_0D0A, &[&section]), self.block(1, &[&interface, &resolution])]
                    .concat()
            }
        }
    }

    /// Adds a record.
    pub fn add(self, file: &mut Vec<u8>, (nanos, bytes): &Frame) {
        let (Self::Pcap(_, places) | Self::Pcapng(_, places)) = self;
        let a_second = if places < 128 { 10_u64.pow(places.into()) } else { 1 << (places - 128) };
        let ticks = (u128::from(*nanos) * u128::from(a_second) / 1_000_000_000) as u64;
        let length = (bytes.len() as u64, 4);
        file.extend(match self {
            Self::Pcap(..) => [
                &self.numbers(&[(ticks / a_second, 4), (ticks % a_second, 4), length, length]),
                &bytes[..],
            ]
            .concat(),
            Self::Pcapng(..) => self.block(
                6,
                &[&self.numbers(&[(0, 4), (ticks >> 32, 4), (ticks, 4), length, length]), bytes],
            ),
        });
    }
}
