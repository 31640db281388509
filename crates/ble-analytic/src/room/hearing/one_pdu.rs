//! The chances of one PDU and of what follows it, for a path that takes them one at a time.

use ble_phy::Channel;

use super::{Attempt, Hearing, spoils};
use crate::room::{TINY, cost};

impl Hearing<'_> {
    /// Each try of an `audience` at a PDU, and the least share of the load that harms any of them.
    pub(in crate::room) fn tries(
        &mut self,
        channel: usize,
        audience: u64,
        time: f64,
    ) -> (&[Attempt], f64) {
        self.attempt(channel, audience, time);
        // Scanners on one channel receive the same neighbours, so those keep them busy together.
        // That decides whether two initiators that are in step stay so.
        for own in self.attempts.iter_mut().filter(|it| it.received > 0.0) {
            let survives = self.listeners[own.scanner].survives[channel];
            own.reached *= own.received / survives;
            own.received = survives;
        }
        let harms = self.attempts.iter().map(|it| self.listeners[it.scanner].harm);
        (&self.attempts, harms.fold(f64::MAX, f64::min))
    }

    /// The chance that the `other` scanner's request spoils one's `own`, if both send one.
    pub(in crate::room) fn spoils(&self, own: usize, other: usize) -> f64 {
        spoils(self.room.setup, &self.listeners, own, other)
    }

    /// The chance that a request is strong enough at the target, and is not lost.
    pub(in crate::room) fn request_survives(&self, scanner: usize, channel: usize) -> f64 {
        (1.0 - self.room.setup.scanners[scanner].loss.0[channel]) * self.listeners[scanner].followed
    }

    /// The chance that no neighbour destroys a scan request.
    pub(in crate::room) fn scan_request_clear(&self, scanner: usize, channel: usize) -> f64 {
        let survives = self.request_survives(scanner, channel);
        if survives > 0.0 { self.listeners[scanner].request[channel] / survives } else { 1.0 }
    }

    /// The same for a connection request.
    pub(in crate::room) fn connect_request_clear(&self, scanner: usize, channel: usize) -> f64 {
        self.listeners[scanner].connect_clear[channel]
    }

    /// The chance that a scan response arrives, if it is sent.
    pub(in crate::room) fn response(&self, scanner: usize, channel: usize) -> f64 {
        let own = &self.listeners[scanner];
        own.exchange[channel] / own.request[channel].max(TINY)
    }

    /// The chance that an anchor at a time brings a scanner the target's answer.
    pub(in crate::room) fn anchor(&self, scanner: usize, time: f64) -> f64 {
        let setup = self.room.setup;
        let own = &self.listeners[scanner];
        let settings = &setup.scanners[scanner];
        let mut both_strong = own.followed * own.sensed;
        if self.room.is_moving() {
            let moved = self.moved(time);
            let level = self.spot.level(&setup.target, moved, settings.position, &setup.path_loss);
            let link = self.room.receivers[scanner].link(level + own.shadowing);
            both_strong = link.followed * link.sensed;
            self.room.work.add(cost::LEVEL);
        }
        (1.0 - settings.loss.on(Channel::secondary(0))).powi(2) * both_strong
    }

    /// The chance that the target's best PDU is strong enough at a scanner, and is not lost there.
    pub(in crate::room) fn survives(&self, scanner: usize) -> f64 {
        let channels = self.room.setup.target.channels.iter();
        channels.map(|it| self.listeners[scanner].survives[it.place()]).fold(0.0, f64::max)
    }
}
