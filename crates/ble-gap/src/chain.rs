//! When, and on which channels, an extended advertiser sends its AUX packets.

use std::ops::Range;

use ble_des_core::draw::{Draws, Purpose};
use ble_des_core::{DeviceId, Duration, Instant};
use ble_phy::{Channel, Phy};

use crate::clock::{Clock, phase_below};
use crate::params::{Advertiser, Ppm};
use crate::{PduId, Transmission};

/// A chain's packets take the slots after those of an event's own PDUs.
const FIRST_SLOT: u8 = Channel::PRIMARY.len() as u8;

/// The AUX packets that one or more events point to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Chain {
    /// Their sender.
    pub device: DeviceId,
    /// Numbers the device's chains, to address their draws.
    pub number: u64,
    /// When the first packet starts.
    pub start: Instant,
    /// When the last packet ends.
    pub end: Instant,
}

impl Chain {
    /// The time that it takes.
    #[inline]
    pub fn span(self) -> Range<Instant> {
        self.start..self.end
    }
}

/// What all the chains of a group of devices look like.
#[derive(Debug, Clone, Copy)]
pub struct ChainLayout {
    /// How many packets each has.
    pub packets: u8,
    /// From the first packet's start to the last's end.
    pub length: Duration,
    phy: Phy,
    /// How long each packet lasts. The last of several may be shorter.
    airtime: Duration,
    /// From one packet's start to the next's.
    pitch: Duration,
    /// From an event's start to the earliest start of its chain.
    lead: Duration,
    /// The chains' own period, `aux_every`, if they have one.
    every: Option<Duration>,
    clock_ppm: Ppm,
}

impl ChainLayout {
    pub(crate) fn new(settings: &Advertiser) -> Option<Self> {
        let extended = settings.extended?;
        let airtime = extended.airtimes().next()?;
        Some(Self {
            packets: extended.airtimes().count() as u8,
            length: extended.chain_length(),
            phy: extended.secondary,
            airtime,
            pitch: airtime + extended.aux_delay,
            lead: settings.event_length() + extended.aux_delay,
            every: extended.aux_every,
            clock_ppm: settings.clock_ppm,
        })
    }

    /// The chain that a device's event of this number and start points to.
    #[inline(always)]
    pub fn chain(&self, draws: Draws<'_>, device: DeviceId, event: u64, start: Instant) -> Chain {
        let mut number = event;
        let mut start = start + self.lead;
        if let Some(every) = self.every {
            let clock = Clock::drawn(self.clock_ppm, || draws.device(device, Purpose::Clock));
            let period = clock.scale(every);
            let phase = phase_below(period, draws.device(device, Purpose::AuxPhase), 0);
            let period = period.as_nanos() as i64;
            let phase = phase.as_nanos() as i64;
            // Round up to the chains' own grid. The count is negative before time zero.
            let periods = (start.as_nanos() - phase - 1).div_euclid(period) + 1;
            // The period numbers the chain, so all the events that point to it share its draws.
            number = periods.cast_unsigned();
            start = Instant::from_nanos(phase + periods * period);
        }
        Chain { device, number, start, end: start + self.length }
    }

    /// The chains that a device in steady state pointed to before its event at `first`, and that
    /// may not be over at zero. The earliest comes first.
    ///
    /// The events before `first` are never drawn, so they are taken to have come every `interval`.
    pub(crate) fn earlier(
        &self,
        draws: Draws<'_>,
        device: DeviceId,
        first: Instant,
        interval: Duration,
    ) -> impl Iterator<Item = Chain> {
        let reach = (first + self.overhang()).since(Instant::ZERO).as_nanos();
        let events = (1..=reach.div_ceil(interval.as_nanos())).rev();
        // Only `aux_every` has an overhang, and it ignores the event's number.
        events.map(move |back| self.chain(draws, device, 0, first - interval * back))
    }

    /// For how long after an event's start an earlier chain than its own can still be on air.
    #[inline]
    pub fn overhang(&self) -> Duration {
        self.every.map_or(Duration::ZERO, |_| self.lead + self.length)
    }

    /// When one of a chain's packets is on air.
    #[inline]
    pub fn span(&self, chain: Chain, index: u8) -> Range<Instant> {
        let start = chain.start + self.pitch * index.into();
        start..chain.end.min(start + self.airtime)
    }

    /// One of a chain's packets, and what identifies it.
    pub fn packet(&self, draws: Draws<'_>, chain: Chain, index: u8) -> (PduId, Transmission) {
        let stream = draws.device(chain.device, Purpose::AuxChannel).child(chain.number);
        // Each packet draws among the channels that the chain has not used, so the draws of the
        // packets before this one are made again. `used` has a bit for each channel.
        let mut used = 0_u64;
        let mut channel = 0;
        for earlier in 0..=index {
            let unused = Channel::SECONDARY - earlier;
            let rank = stream.below(earlier.into(), unused.into()) as u32;
            // To find the unused channel of this rank, add the number of used ones up to it, until
            // that number stops growing. The shift drops the bits of higher channels.
            channel = rank;
            while let next = rank + (used << (u64::BITS - 1 - channel)).count_ones()
                && next != channel
            {
                channel = next;
            }
            used |= 1 << channel;
        }
        let Range { start, end } = self.span(chain, index);
        (
            PduId { device: chain.device, event: chain.number, slot: FIRST_SLOT + index },
            Transmission { channel: Channel::secondary(channel as u8), phy: self.phy, start, end },
        )
    }
}
