//! What is on air, and what that does to each PDU.

use ble_des_core::Instant;

use crate::medium::{AirLog, LogEntry, Medium, OnAir};
use crate::{Arrival, Channel, Fate, Power, Receiver};

/// How much a room's receivers need to know of the PDUs that overlap one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OverlapDetail {
    /// Their summed power, which is the same at every radio.
    Sum,
    /// Each one's start, and its strength at the receiver.
    Each,
}

/// All the channels of one run. `T` is what tells a PDU's strength at any radio.
#[derive(Debug, Clone)]
pub struct Air<T> {
    medium: Medium,
    /// Kept only for [`OverlapDetail::Each`].
    log: Option<AirLog<T>>,
}

/// A PDU between its start and its end.
#[derive(Debug, Clone, Copy, Default)]
pub struct Started {
    power: Power,
    on_air: OnAir,
    entry: LogEntry,
}

/// A PDU that has just ended. It can be asked about until the next one starts.
#[derive(Debug, Clone, Copy)]
pub struct Ended {
    power: Power,
    interference: Power,
    entry: LogEntry,
}

impl Ended {
    /// Whether any other PDU overlapped it.
    #[inline]
    pub fn is_overlapped(self) -> bool {
        self.interference != Power::ZERO
    }
}

impl<T> Air<T> {
    /// Silence on every channel.
    pub fn new(detail: OverlapDetail) -> Self {
        let log = (detail == OverlapDetail::Each).then(AirLog::default);
        Self { medium: Medium::default(), log }
    }

    /// Forgets everything.
    pub fn clear(&mut self) {
        self.medium = Medium::default();
        self.log.iter_mut().for_each(AirLog::clear);
    }

    /// Puts a PDU on air. PDUs that end at the same instant must have been ended first.
    #[inline(always)]
    pub fn start(
        &mut self,
        channel: Channel,
        at: Instant,
        power: Power,
        pdu: impl FnOnce() -> T,
    ) -> Started {
        let entry = match &mut self.log {
            Some(log) => log.start(channel, at, pdu()),
            None => LogEntry::default(),
        };
        Started { power, on_air: self.medium.start(channel, power), entry }
    }

    /// Takes a PDU off the air.
    #[inline]
    pub fn end(&mut self, channel: Channel, at: Instant, pdu: Started) -> Ended {
        let Started { power, on_air, entry } = pdu;
        self.log.iter_mut().for_each(|log| log.end(entry, at));
        Ended { power, interference: self.medium.end(channel, power, on_air), entry }
    }

    /// How many PDUs it holds on a channel, which is what it costs to end one.
    pub fn held(&self, channel: Channel) -> usize {
        self.log.as_ref().map_or(0, |log| log.held(channel))
    }

    /// A PDU, and all that overlapped it in the order of their starts, if it knows each.
    pub fn overlaps(&self, pdu: Ended) -> Option<(&T, impl Iterator<Item = &T>)> {
        Some(self.log.as_ref()?.overlaps(pdu.entry))
    }

    /// What keeps a PDU from a receiver that listened to all of it. `arrival` tells how any PDU
    /// arrives there.
    #[inline]
    pub fn harm(
        &self,
        pdu: Ended,
        receiver: &Receiver,
        arrival: impl Fn(&T) -> Arrival,
    ) -> Option<Fate> {
        match self.overlaps(pdu) {
            Some((own, others)) => receiver.harm(arrival(own), others.map(arrival)),
            None => receiver.harm_of_sum(pdu.power, pdu.interference),
        }
    }
}
