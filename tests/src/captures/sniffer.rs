//! What sniffers put before a packet.

use super::{Frame, Packet};

/// A sniffer's link type.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Link {
    /// 251: the packet alone.
    Bare,
    /// 256, which leaves the CRC to the reader.
    Unchecked,
    /// 256, which has checked it and has zeros in its place.
    Checked,
    /// 272 in protocol 2.
    Nordic2,
    /// 272 in protocol 3.
    Nordic3,
    /// Ubertooth's PPI, whose times lie on a grid.
    Ppi,
}

impl Link {
    /// All of them.
    pub const ALL: [Self; 6] =
        [Self::Bare, Self::Unchecked, Self::Checked, Self::Nordic2, Self::Nordic3, Self::Ppi];

    /// Its number.
    pub fn number(self) -> u16 {
        match self {
            Self::Bare => 251,
            Self::Unchecked | Self::Checked => 256,
            Self::Nordic2 | Self::Nordic3 => 272,
            Self::Ppi => 192,
        }
    }

    /// The packets as it would have them. One with its own clock gets late times from its host.
    pub fn frames(self, packets: &[Packet]) -> Vec<Frame> {
        let (mut frames, mut last_end) = (Vec::new(), 0);
        for packet in packets {
            let (micros, counter) = (packet.nanos / 1_000, frames.len() as u16);
            let late = packet.nanos.next_multiple_of(7_000_000);
            let mut bytes = packet.bytes.clone();
            frames.push(match self {
                Self::Bare => (packet.nanos, bytes.split_off(10)),
                Self::Unchecked if packet.flags() >> 14 < 2 && bytes.len() < 270 => {
                    bytes[9] &= !0b1100;
                    (packet.nanos, bytes)
                }
                Self::Unchecked | Self::Checked => {
                    bytes[9] |= if packet.is_damaged() { 0b0100 } else { 0b1100 };
                    bytes.last_chunk_mut::<3>().into_iter().for_each(|crc| *crc = [0; 3]);
                    (packet.nanos, bytes)
                }
                // It has one radio.
                Self::Nordic2 if micros < last_end => continue,
                Self::Nordic2 => (late, nordic(packet, 2, counter, micros - last_end)),
                Self::Nordic3 => {
                    (late, nordic(packet, 3, counter, micros + u64::from(u32::MAX) - 1_500_000))
                }
                Self::Ppi => (late, ppi(packet)),
            });
            last_end = micros + airtime(packet);
        }
        frames
    }
}

/// In microseconds.
fn airtime(packet: &Packet) -> u64 {
    let bits = 8 * (packet.bytes.len() - packet.start()) as u64;
    match (packet.flags() >> 14, packet.bytes[14]) {
        (0, _) => 40 + bits,
        (1, _) => 24 + bits / 2,
        (_, 0) => 376 + 8 * (bits + 3),
        _ => 376 + 2 * (bits + 3),
    }
}

fn nordic(packet: &Packet, protocol: u8, counter: u16, micros: u64) -> Vec<u8> {
    let channel = match packet.bytes[0] {
        0 => 37,
        12 => 38,
        39 => 39,
        low @ ..12 => low - 1,
        high => high - 2,
    };
    let (phy, aux) = ((packet.flags() >> 14) as u8, (packet.flags() >> 12 & 3) as u8);
    let flags = u8::from(!packet.is_damaged()) | aux << 1 | phy << 4;
    [
        &[0][..],
        &(packet.bytes.len() as u16).to_le_bytes(),
        &[protocol],
        &counter.to_le_bytes(),
        &[
            if protocol == 2 { 6 } else { 2 },
            10,
            flags,
            channel,
            packet.bytes[1].wrapping_neg(),
            0,
            0,
        ],
        &(micros as u32).to_le_bytes(),
        &packet.bytes[10..],
    ]
    .concat()
}

fn ppi(packet: &Packet) -> Vec<u8> {
    let clock = (packet.nanos / 400_000 * 4_000 % (3_125 << 20)) as u32;
    [
        &[0, 0, 24, 0, 147, 0, 0, 0][..],
        &30_006_u16.to_le_bytes(),
        &[12, 0, 0],
        &(2_402 + 2 * u16::from(packet.bytes[0])).to_le_bytes(),
        &[0],
        &clock.to_le_bytes(),
        &[0, 0, 0, 0],
        &packet.bytes[10..],
    ]
    .concat()
}
