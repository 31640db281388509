//! The chances of one PDU and of what follows it, for a path that takes them one at a time.

use super::{Attempt, Hearing, spoils};
use crate::room::exchange::PerPacket;

impl Hearing<'_> {
    /// Each try of an `audience` at a PDU, and the least share of the load that harms any of them.
    pub(in crate::room) fn tries(
        &mut self,
        channel: usize,
        audience: u64,
        time: f64,
    ) -> (&[Attempt], f64) {
        self.attempt(channel, audience, time);
        let harms = self.attempts.iter().map(|it| self.listeners[it.scanner].harm);
        (&self.attempts, harms.fold(f64::MAX, f64::min))
    }

    /// The chance that the `other` scanner's request spoils one's `own`, if both send one.
    pub(in crate::room) fn spoils(&self, own: usize, other: usize) -> f64 {
        spoils(self.room.setup, &self.listeners, own, other)
    }

    /// The chance that a lone scan request reaches the target, and that the response then arrives.
    pub(in crate::room) fn scan_exchange(&self, scanner: usize, channel: usize) -> PerPacket {
        let own = &self.listeners[scanner];
        let request = own.request[channel];
        let response = if request > 0.0 { own.exchange[channel] / request } else { 0.0 };
        PerPacket { request, response }
    }

    /// The chance that a lone connection request reaches the target.
    pub(in crate::room) fn connect_request(&self, scanner: usize, channel: usize) -> f64 {
        self.listeners[scanner].connect_request[channel]
    }

    /// The chance that one anchor brings a scanner the target's answer.
    pub(in crate::room) fn anchor(&self, scanner: usize) -> f64 {
        self.listeners[scanner].anchor
    }

    /// The chance that the target's best PDU is strong enough at a scanner, and is not lost there.
    pub(in crate::room) fn survives(&self, scanner: usize) -> f64 {
        let channels = self.room.setup.target.channels.iter();
        channels.map(|it| self.listeners[scanner].survives[it.place()]).fold(0.0, f64::max)
    }
}
