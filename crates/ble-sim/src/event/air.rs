//! What is on air, and what it does to each PDU.

use ble_des_core::draw::Stream;
use ble_des_core::{Actor, ScannerId};
use ble_gap::{Links, Role, Signal, Transmission};
use ble_phy::{AirLog, Channel, Fate, LogEntry, Medium, OnAir, Power, Receiver};

/// A PDU between its start and its end.
#[derive(Clone, Copy, Default)]
pub(super) struct Ticket {
    on_air: OnAir,
    entry: LogEntry,
}

/// A PDU that has just ended.
#[derive(Clone, Copy)]
pub(super) struct Ended {
    pub(super) power: Power,
    pub(super) interference: Power,
    channel: Channel,
    entry: LogEntry,
}

pub(super) struct Air<'a> {
    medium: Medium,
    /// Kept only where the sum of the overlaps does not tell enough.
    log: Option<AirLog<Signal<'a>>>,
}

impl<'a> Air<'a> {
    pub(super) fn new(has_range: bool) -> Self {
        Self { medium: Medium::default(), log: has_range.then(AirLog::default) }
    }

    pub(super) fn clear(&mut self) {
        self.medium = Medium::default();
        self.log.iter_mut().for_each(AirLog::clear);
    }

    #[inline(always)]
    pub(super) fn start(&mut self, pdu: Transmission, power: Power, signal: Signal<'a>) -> Ticket {
        let entry = match &mut self.log {
            Some(log) => log.start(pdu.channel, pdu.start, signal),
            None => LogEntry::default(),
        };
        Ticket { on_air: self.medium.start(pdu.channel, power), entry }
    }

    #[inline]
    pub(super) fn end(&mut self, pdu: Transmission, power: Power, ticket: Ticket) -> Ended {
        self.log.iter_mut().for_each(|log| log.end(ticket.entry, pdu.end));
        let interference = self.medium.end(pdu.channel, power, ticket.on_air);
        Ended { power, interference, channel: pdu.channel, entry: ticket.entry }
    }

    /// That PDU's fate at a scanner that listened to all of it. `luck` gives its draws of loss.
    #[inline(always)]
    pub(super) fn fate(
        &self,
        pdu: Ended,
        links: Links<'_>,
        scanner: ScannerId,
        receiver: &Receiver,
        luck: impl FnOnce() -> Stream,
    ) -> Fate {
        self.harm(pdu, links, scanner, receiver)
            .unwrap_or_else(|| receiver.chance(pdu.channel, luck))
    }

    /// The signals that overlapped it, in the order of their starts. It knows them among placed
    /// devices.
    pub(super) fn overlaps(&self, pdu: Ended) -> impl Iterator<Item = Signal<'a>> {
        self.log.iter().flat_map(move |log| log.overlaps(pdu.entry).1.copied())
    }

    #[inline]
    fn harm(
        &self,
        pdu: Ended,
        links: Links<'_>,
        scanner: ScannerId,
        receiver: &Receiver,
    ) -> Option<Fate> {
        let Some(log) = &self.log else { return receiver.harm_of_sum(pdu.power, pdu.interference) };
        let (own, others) = log.overlaps(pdu.entry);
        let arrival = |signal: &Signal<'_>| links.at_scanner(*signal, scanner);
        receiver.harm(arrival(own), others.map(arrival))
    }
}

/// The radio that sends a signal.
pub(super) fn sender(signal: Signal<'_>) -> Actor {
    match signal.role {
        Role::Request(scanner) => Actor::Scanner(scanner),
        Role::Advertising | Role::Response => Actor::Device(signal.id.device),
    }
}
