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
    /// Tells it from the device's others, to address its draws.
    pub number: u64,
    /// When the first starts.
    pub start: Instant,
    /// When the last ends.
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
    /// How long each packet lasts, but for the last of several.
    airtime: Duration,
    pitch: Duration,
    /// From an event's start to the earliest start of its chain.
    lead: Duration,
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
        let (mut number, mut start) = (event, start + self.lead);
        if let Some(every) = self.every {
            let clock = Clock::drawn(self.clock_ppm, || draws.device(device, Purpose::Clock));
            let period = clock.scale(every);
            let phase = phase_below(period, draws.device(device, Purpose::AuxPhase), 0);
            let (period, phase) = (period.as_nanos() as i64, phase.as_nanos() as i64);
            let periods = (start.as_nanos() - phase - 1).div_euclid(period) + 1;
            (number, start) =
                (periods.cast_unsigned(), Instant::from_nanos(phase + periods * period));
        }
        Chain { device, number, start, end: start + self.length }
    }

    /// The chains, earliest first, that may not be over at zero and that a device in steady state
    /// pointed to before its event at `first`. Those events are taken to have come evenly.
    pub(crate) fn earlier(
        &self,
        draws: Draws<'_>,
        device: DeviceId,
        first: Instant,
        interval: Duration,
    ) -> impl Iterator<Item = Chain> {
        let reach = (first + self.overhang()).since(Instant::ZERO).as_nanos();
        let events = (1..=reach.div_ceil(interval.as_nanos())).rev();
        events.map(move |back| self.chain(draws, device, 0, first - interval * back))
    }

    /// How long after an event's start any chain before its own is over.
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

    /// One of a chain's packets, with its name.
    pub fn packet(&self, draws: Draws<'_>, chain: Chain, index: u8) -> (PduId, Transmission) {
        let luck = draws.device(chain.device, Purpose::AuxChannel).child(chain.number);
        // Each packet draws among the channels that the chain has not used.
        let (mut used, mut channel) = (0_u64, 0);
        for earlier in 0..=index {
            let place = luck.below(earlier.into(), (Channel::SECONDARY - earlier).into()) as u32;
            channel = place;
            while let next = place + (used << (63 - channel)).count_ones()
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
