//! The PDUs of one advertising event.

use ble_des_core::draw::{Draws, Purpose, Stream};
use ble_des_core::{DeviceId, Duration, Instant, ScannerId};
use ble_phy::Channel;

use crate::params::{Advertiser, ChannelOrder};

/// The first two are also the orders of two channels.
const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

/// A stretch of time on one channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Transmission {
    /// Its channel.
    pub channel: Channel,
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
}

/// Names an advertising PDU, to address its draws.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PduId {
    /// Its sender.
    pub device: DeviceId,
    /// Its event's number.
    pub event: u64,
    /// Its place in that event.
    pub slot: u8,
}

impl PduId {
    /// The draws that decide the loss of this PDU, or of what answers it, at one scanner.
    #[inline]
    pub fn luck(self, draws: Draws<'_>, purpose: Purpose, scanner: ScannerId) -> Stream {
        let pdu = draws.device(self.device, purpose).child(self.event).child(self.slot.into());
        pdu.child(scanner.0.into())
    }
}

/// What all the events of a group of devices look like, if no scan request holds them up.
#[derive(Debug, Clone, Copy)]
pub struct EventLayout {
    /// How long each PDU lasts.
    pub airtime: Duration,
    /// From one PDU's start to the next's.
    pub pitch: Duration,
    /// From the first PDU's start to the last's end.
    pub length: Duration,
    /// How many PDUs there are.
    pub pdus: u8,
    channels: [Channel; 3],
    orders: u8,
}

impl EventLayout {
    pub(crate) fn new(settings: &Advertiser) -> Self {
        let pdus = settings.channels.len();
        Self {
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
        // An order repeats its channels if it has fewer than three, so the first match counts.
        let slot = u64::from(order[0] != pdu.channel) << u8::from(order[1] != pdu.channel);
        let start = start + self.pitch * slot;
        pdu.overlaps(Transmission {
            channel: order[slot as usize],
            start,
            end: start + self.airtime,
        })
    }

    /// The PDUs of an event that starts at `start`, with its channels in this `order`.
    #[inline]
    pub fn transmissions(
        &self,
        start: Instant,
        order: [Channel; 3],
    ) -> impl Iterator<Item = Transmission> + use<> {
        let Self { airtime, pitch, .. } = *self;
        (0..self.pdus).map(move |slot| {
            let start = start + pitch * slot.into();
            Transmission { channel: order[usize::from(slot)], start, end: start + airtime }
        })
    }
}
