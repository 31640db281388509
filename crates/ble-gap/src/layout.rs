//! The PDUs of one advertising event on the primary channels.

use std::hint::select_unpredictable;
use std::ops::Range;

use ble_des_core::draw::{Draws, Purpose, Stream};
use ble_des_core::{DeviceId, Duration, Instant, ScannerId};
use ble_phy::airtime::T_IFS;
use ble_phy::{Channel, Phy};

use crate::params::{Advertiser, ChannelOrder};

/// Every order of three channels. The first two leave the third channel last, so they are also
/// the orders of two channels.
const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

/// A stretch of time on one channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Transmission {
    /// Its channel.
    pub channel: Channel,
    /// Its PHY, which makes no difference to an overlap.
    pub phy: Phy,
    /// When it starts.
    pub start: Instant,
    /// When it ends.
    pub end: Instant,
}

impl Transmission {
    /// Whether the two share a channel and more than an instant.
    #[inline]
    pub fn overlaps(self, other: Self) -> bool {
        (self.channel == other.channel) & (self.start < other.end) & (other.start < self.end)
    }

    /// The packet of this length that answers it.
    #[inline]
    pub fn answer(self, airtime: Duration) -> Self {
        let start = self.end + T_IFS;
        Self { start, end: start + airtime, ..self }
    }
}

/// Names an advertising PDU, to address its draws.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PduId {
    /// Its sender.
    pub device: DeviceId,
    /// Its event's number, or its chain's.
    pub event: u64,
    /// Its index among that event's PDUs. A chain's packets are numbered on from 3.
    pub slot: u8,
}

impl PduId {
    /// The draws that decide the loss of this PDU, or of what answers it, at one scanner.
    #[inline]
    pub fn draws_at(self, draws: Draws<'_>, purpose: Purpose, scanner: ScannerId) -> Stream {
        self.draws(draws, purpose).child(scanner.0.into())
    }

    /// This PDU's draws for one purpose.
    #[inline]
    pub(crate) fn draws(self, draws: Draws<'_>, purpose: Purpose) -> Stream {
        draws.device(self.device, purpose).child(self.event).child(self.slot.into())
    }
}

/// Where an event or a packet must start, relative to a scan window, for the window to matter.
#[derive(Debug, Clone, Copy)]
pub struct Footprint {
    /// It must start less than this before the window opens.
    pub length: Duration,
    /// At least this much of it must come before the window closes.
    pub inside: Duration,
    /// The window counts as closing this much later.
    pub overhang: Duration,
}

impl Footprint {
    /// Anything of this length that touches a window.
    #[inline]
    pub fn of(length: Duration) -> Self {
        Self { length, inside: Duration::ZERO, overhang: Duration::ZERO }
    }
}

/// What all the events of a group of devices look like, if no scan request holds them up.
#[derive(Debug, Clone, Copy)]
pub struct EventLayout {
    /// The PHY of each PDU.
    pub phy: Phy,
    /// How long each lasts.
    pub airtime: Duration,
    /// From one PDU's start to the next's.
    pub pitch: Duration,
    /// From the first PDU's start to the last's end.
    pub length: Duration,
    /// How many PDUs there are.
    pub pdus: u8,
    /// The channels as listed, and repeated if there are fewer than three.
    channels: [Channel; 3],
    /// How many of [`ORDERS`] an event draws from.
    orders: u8,
}

impl EventLayout {
    pub(crate) fn new(settings: &Advertiser) -> Self {
        let pdus = settings.channels.len();
        Self {
            phy: settings.primary_phy(),
            airtime: settings.airtime,
            pitch: settings.airtime + settings.gap,
            length: settings.event_length(),
            pdus: pdus as u8,
            channels: std::array::from_fn(|slot| settings.channels[slot % pdus]),
            orders: match settings.channel_order {
                ChannelOrder::InOrder => 1,
                ChannelOrder::Random => (1..=pdus as u8).product(),
            },
        }
    }

    /// Whether every event has its channels in the same order.
    #[inline]
    pub fn is_fixed(&self) -> bool {
        self.orders == 1
    }

    /// An event's footprint. A window matters only if it can hold a whole PDU.
    #[inline]
    pub fn footprint(&self) -> Footprint {
        Footprint { inside: self.airtime, ..Footprint::of(self.length) }
    }

    /// The part of an event in which a PDU may be on a channel, if one ever is.
    pub fn part_on(&self, channel: Channel) -> Option<Range<Duration>> {
        let start = self.pitch * self.channels.iter().position(|it| *it == channel)? as u64;
        Some(if self.is_fixed() {
            start..start + self.airtime
        } else {
            Duration::ZERO..self.length
        })
    }

    /// The channels of one event. Only the first [`Self::pdus`] count.
    #[inline]
    pub fn order(&self, draws: Draws<'_>, device: DeviceId, event: u64) -> [Channel; 3] {
        if self.is_fixed() {
            return self.channels;
        }
        let drawn = draws.device(device, Purpose::ChannelOrder).below(event, self.orders.into());
        ORDERS[drawn as usize].map(|slot| self.channels[slot])
    }

    /// Whether an event that starts at `start`, with its channels in this `order`, overlaps `pdu`.
    #[inline]
    pub fn overlaps(&self, start: Instant, order: [Channel; 3], pdu: Transmission) -> bool {
        let (_, own) = self.on(start, order, pdu.channel);
        pdu.overlaps(own)
    }

    /// The slot and the PDU that an event has on `channel`. If it has none there, the PDU is on
    /// another channel, and so overlaps nothing on this one.
    #[inline]
    pub fn on(&self, start: Instant, order: [Channel; 3], channel: Channel) -> (u8, Transmission) {
        // An order repeats its channels if it has fewer than three, so the first match counts.
        // The shift gives that slot without a branch: 0, 1, or else 2.
        let slot = u8::from(order[0] != channel) << u8::from(order[1] != channel);
        let channel = in_slot(order, slot);
        let start = start + self.pitch * slot.into();
        (slot, Transmission { channel, phy: self.phy, start, end: start + self.airtime })
    }

    /// The PDUs of an event that starts at `start`, with its channels in this `order`.
    #[inline]
    pub fn transmissions(
        &self,
        start: Instant,
        order: [Channel; 3],
    ) -> impl Iterator<Item = Transmission> + use<> {
        let Self { phy, airtime, pitch, .. } = *self;
        (0..self.pdus).map(move |slot| {
            let start = start + pitch * slot.into();
            Transmission { channel: in_slot(order, slot), phy, start, end: start + airtime }
        })
    }
}

/// `order[slot]`, in registers. Indexing would store the order in memory, and wait to read it back.
#[inline]
fn in_slot([first, second, third]: [Channel; 3], slot: u8) -> Channel {
    select_unpredictable(slot == 0, first, select_unpredictable(slot == 1, second, third))
}
