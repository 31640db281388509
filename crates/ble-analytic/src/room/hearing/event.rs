//! One event's chance, from those of its PDUs at each scanner that listens.

use ble_gap::params::Latency;

use super::{Hearing, Role, spoils};
use crate::room::CHANNELS;
use crate::room::askers::AskingChance;
use crate::room::backoff::Invitation;
use crate::room::chance::Chance;
use crate::room::exchange::{PerPacket, exchange_lengths};
use crate::room::layout::{Hold, Layout};
use crate::room::listening::Audience;
use crate::units::micros;

/// Keep a load, and a chance, from being zero where they are divided by.
const LEAST_LOAD: f64 = 1e-9;
const LEAST_CHANCE: f64 = 1e-12;

/// One scanner's try at one PDU.
#[derive(Debug, Clone, Copy)]
pub(in crate::room) struct Attempt {
    pub(in crate::room) scanner: usize,
    /// The chance that the air is clear enough, which it shares with the scanners that rank above.
    pub(in crate::room) reached: f64,
    /// The chance that it then receives the PDU, which is independent of the other scanners.
    pub(in crate::room) received: f64,
}

/// What the requests after one PDU give.
struct Requests {
    /// The chance that one brings a response.
    answered: f64,
    /// What the others do to the next PDU.
    failed: Hold,
}

/// What one PDU of an event gives.
struct Pdu {
    chance: Chance,
    /// The least that its audience loses to the crowd, as a multiple of the load.
    harm: f64,
    /// The mean time by which a failed exchange holds up the next PDU, if the wait goes on.
    holds_up: f64,
}

impl Hearing<'_> {
    /// An event that starts at about `time`. Its PDUs are combined by inclusion and exclusion.
    pub(in crate::room) fn event(
        &mut self,
        layout: &Layout,
        audience: Audience,
        time: f64,
    ) -> Chance {
        let order = &self.room.orders[layout.order];
        if self.room.has_responses {
            self.invitations.fill(Invitation::default());
        }
        let mut pdus = [Chance::default(); CHANNELS];
        let mut harms = [0.0; CHANNELS];
        // The mean time by which failed exchanges have held up the PDU in hand.
        let mut late = 0.0;
        if self.chain_end.is_some() {
            self.listeners.iter_mut().for_each(|it| it.has_pointer = 0.0);
        }
        for (slot, &channel) in
            order.channels.iter().enumerate().filter(|&(slot, _)| audience[slot] != 0)
        {
            let start = layout.offsets[slot];
            let pdu = self.pdu(channel.place(), audience[slot], time + start);
            pdus[slot] = pdu.chance;
            harms[slot] = pdu.harm;
            pdus[slot].lag += pdu.chance.heard * (start + late);
            late += pdu.holds_up;
        }
        // The chance that every PDU of a set is heard, with a bit for each. They are clear together
        // more often than by chance, but no more often than the least likely one.
        let all_of = |set: usize| {
            let slots = || (0..CHANNELS).filter(move |slot| set >> slot & 1 == 1);
            match slots().map(|slot| pdus[slot].heard).product::<f64>() {
                0.0 => 0.0,
                apart => {
                    let harm = slots().map(|slot| harms[slot]).fold(f64::MAX, f64::min);
                    slots()
                        .map(|slot| pdus[slot].heard)
                        .fold(apart * (harm * order.shared[set]).exp(), f64::min)
                }
            }
        };
        // The chance that each PDU is the first to be heard.
        let [a, b, c] = pdus.map(|pdu| pdu.heard);
        let firsts =
            [a, b - all_of(0b011), (c - all_of(0b101) - all_of(0b110) + all_of(0b111)).max(0.0)];
        let firsts = firsts.map(|it| it * self.chain_clear * (1.0 + self.room.chance_boost));
        let heard = firsts.iter().sum::<f64>().min(1.0);
        let lag = match (self.room.setup.latency, self.chain_end) {
            (Latency::EventToEvent, _) => 0.0,
            (Latency::Encounter, Some(end)) => heard * end,
            (Latency::Encounter, None) => {
                let each = firsts.iter().zip(pdus).filter(|(first, _)| **first > 0.0);
                each.map(|(first, pdu)| first * pdu.lag / pdu.heard).sum()
            }
        };
        for (scanner, own) in
            self.invitations.iter_mut().enumerate().filter(|(_, own)| own.invited > 0.0)
        {
            // Only the runs that the event's other PDUs leave undiscovered count.
            let others = (0..CHANNELS).filter(|&slot| audience[slot] >> scanner & 1 == 0);
            let left: f64 = others.map(|slot| 1.0 - pdus[slot].heard).product();
            *own = own.scaled(left);
        }
        Chance { heard, lag, waking_error: 0.0 }
    }

    /// One PDU of the event in hand.
    ///
    /// Overlaps are nested: one that a scanner cannot stand defeats all that rank below it.
    fn pdu(&mut self, channel: usize, audience: u64, time: f64) -> Pdu {
        let target = &self.room.setup.target;
        let harm = self.attempt(channel, audience, time);
        let mut heard = 0.0;
        let mut missed = 1.0;
        // Each scanner counts where all that rank above it have missed the PDU.
        for attempt in
            self.attempts.iter().filter(|it| self.listeners[it.scanner].role == Role::Listens)
        {
            heard += attempt.reached * attempt.received * missed;
            missed *= 1.0 - attempt.received;
        }
        let Requests { answered, failed } = self.requests(channel, missed);
        let heard = heard + answered;
        let exchange = exchange_lengths(target).map_or(0.0, PerPacket::sum);
        let lag = heard * micros(target.airtime) + answered * exchange;
        // Requests that collide hold up the next PDU only once.
        let goes_on = (1.0 - heard).max(failed.requested);
        let holds_up = if failed.requested > 0.0 { failed.delay(target) / goes_on } else { 0.0 };
        Pdu { chance: Chance { heard, lag, waking_error: 0.0 }, harm, holds_up }
    }

    /// Works out the `attempts` of a PDU's audience, and gives its [`Pdu::harm`].
    pub(super) fn attempt(&mut self, channel: usize, audience: u64, time: f64) -> f64 {
        let room = self.room;
        let airtime = micros(self.room.setup.target.airtime);
        let listening = || self.ranking.iter().copied().filter(|it| audience >> it & 1 == 1);
        let on_air = |scanner: usize| self.asks[scanner] * room.offers[scanner][channel].on_air;
        let exchanges: f64 = listening().map(on_air).sum();
        let mut harm = f64::MAX;
        self.attempts.clear();
        for scanner in listening() {
            let own = &self.listeners[scanner];
            let offer = &room.offers[scanner][channel];
            let mut reached = own.clear[channel];
            let mut received = own.survives[channel];
            let mut besides = own.exchange_load;
            if offer.length > 0.0 || exchanges > 0.0 {
                // Nothing was received before time zero, so early on the crowd keeps it less.
                let since = time - airtime - offer.lag;
                let built_up = (since / offer.length.max(airtime)).clamp(0.0, 1.0);
                let foreign = (exchanges - on_air(scanner)) * own.harm.min(1.0);
                // An exchange is on air for all of them at once.
                let shared = 1.0 / (1.0 + built_up * exchanges * own.harm.min(1.0));
                let free = offer.free(self.asks[scanner], foreign, built_up).powf(own.load_factor);
                reached *= shared.max(free);
                received *= (free / shared).min(1.0);
                // The neighbour that keeps this scanner goes on to those on the other channels.
                besides += (1.0 - free) * received * self.asks[scanner];
            }
            harm = harm.min(own.harm + besides / room.overlaps.loads[channel].max(LEAST_LOAD));
            if self.chain_end.is_some() {
                // A second pointer to a chain helps only if the first was missed.
                let first = own.has_pointer;
                let chain = own.chain;
                self.listeners[scanner].has_pointer += (1.0 - first) * received * reached;
                received *= chain * (1.0 - first) / (1.0 - first * chain).max(LEAST_CHANCE);
            }
            self.attempts.push(Attempt { scanner, reached, received });
        }
        harm
    }

    /// The requests after a PDU, which the scanners that need no response have `missed` with this
    /// chance. It adds to each scanner's `invitations`.
    fn requests(&mut self, channel: usize, missed: f64) -> Requests {
        let listeners = &self.listeners;
        let attempts = &self.attempts;
        let awaiting =
            || attempts.iter().filter(|it| listeners[it.scanner].role == Role::AwaitsResponse);
        let setup = self.room.setup;
        let spoils = |own: usize, other: usize| spoils(setup, listeners, own, other);
        // Correlation counts only for a pair. Of three or more scanners, the others also keep
        // silent together, which makes up for their asking together.
        let is_pair = attempts.iter().filter(|it| listeners[it.scanner].is_asker).count() == 2;
        let shared = |it: usize| if is_pair { self.shared[it] } else { 0.0 };
        let asking = |it: usize| AskingChance { asks: self.asks[it], shared: shared(it) };
        // The chance that no request spoils that of `asker`, leaving out the scanner `except`. Each
        // other one must keep silent, or be too weak at the target.
        let unspoiled = |asker: usize, except: usize| -> f64 {
            let others = attempts.iter().filter(|it| {
                let own = &listeners[it.scanner];
                own.is_asker && own.role != Role::Listens && ![asker, except].contains(&it.scanner)
            });
            let each = others.map(|other| {
                let asks = asking(other.scanner).given_asking(asking(asker));
                1.0 - other.received * asks * spoils(asker, other.scanner)
            });
            each.product()
        };
        let mut answered = 0.0;
        let mut failed = Hold::default();
        for &Attempt { scanner, reached, received } in awaiting() {
            let invited = reached * received * missed;
            let succeeds =
                |asker: usize| listeners[asker].exchange[channel] * unspoiled(asker, scanner);
            // Another scanner gains by this one's silence only where this one would have spoiled
            // it.
            let yields = |other: usize| {
                asking(other).given_silent(asking(scanner))
                    * succeeds(other)
                    * spoils(other, scanner)
            };
            let others = awaiting().filter(|it| it.scanner != scanner);
            let yielded: f64 = others.map(|it| it.received * yields(it.scanner)).sum();
            let own =
                Invitation { invited: 1.0, answered: succeeds(scanner), yielded }.scaled(invited);
            answered += self.asks[scanner] * own.answered;
            let asked = self.asks[scanner] * invited;
            // The target may send a response that then does not arrive.
            let lost = listeners[scanner].request[channel] - listeners[scanner].exchange[channel];
            failed.requested += asked - self.asks[scanner] * own.answered;
            failed.answered += asked * lost * unspoiled(scanner, scanner);
            self.invitations[scanner] += own;
        }
        Requests { answered, failed }
    }
}
