//! One PDU of the target along a path: who receives it, and what becomes of their requests.
//!
//! The runs that connect are taken out. Of the ways in which the others can go on, one coordinate
//! of the lattice picks one, in proportion to its chance.

use ble_phy::Channel;
use ble_phy::airtime::T_IFS;

use super::ledger::{Ledger, Success};
use super::link_layer::established;
use super::path::Path;
use crate::room::backoff::Outcome;
use crate::room::cost;
use crate::room::exchange::{connect_request_length, exchange_lengths};
use crate::room::overlaps::Order;
use crate::units::micros;

/// Once less than this share of a point's runs is left, connecting is one more way that the lattice
/// can pick for all of them. That ends the path, and leaves the average as it is.
const FEW_LEFT: f64 = 0.05;

/// What the target does after a PDU.
#[derive(Debug, Clone, Copy)]
pub(super) enum Next {
    /// Its next PDU starts at this time, if the event has another.
    Pdu(f64),
    /// It stops advertising, and starts again at this time.
    Resumes(f64),
    /// All the runs are connected.
    Nothing,
}

/// What is known of an earlier PDU of the event. A neighbour that overlaps one often overlaps the
/// others.
#[derive(Debug, Clone, Copy)]
pub(super) struct Earlier {
    slot: usize,
    /// The chance that it was clear, given what has happened.
    clear: f64,
}

/// A request that one scanner sends.
#[derive(Debug, Clone, Copy)]
pub(super) struct Request {
    scanner: usize,
    is_connecting: bool,
    /// The chance that the target receives it.
    arrives: f64,
    /// That, and it leads to a connection.
    connects: f64,
}

/// The PDU in hand.
#[derive(Debug, Clone, Copy)]
struct Pdu {
    slot: usize,
    channel: Channel,
    start: f64,
    end: f64,
    /// Whether it is of the frame that discovers the target.
    counts: bool,
}

impl Path<'_> {
    pub(super) fn pdu(
        &mut self,
        order: &Order,
        slot: usize,
        start: f64,
        counts: bool,
        ledger: &mut Ledger,
    ) -> Next {
        let room = self.room;
        let target = &room.setup.target;
        let end = start + micros(target.airtime);
        let pdu = Pdu { slot, channel: order.channels[slot], start, end, counts };
        let undisturbed = end + micros(target.gap);
        let audience = self.audience(pdu);
        room.work.add(cost::PATH_WINDOW * self.radios.len());
        if audience == 0 {
            return Next::Pdu(undisturbed);
        }
        room.work.add(cost::PATH_PDU_PER_SCANNER * self.radios.len());
        let sent = self.receive(pdu, order, audience);
        if self.requests.is_empty() {
            return Next::Pdu(undisturbed);
        }
        self.weigh_requests(pdu.channel);

        // From here on, `pick` lies among the chances of the ways that bring no connection.
        let Some(pick) = self.take_connected(sent, pdu, ledger) else { return Next::Nothing };
        if pick < 1.0 - sent {
            return Next::Pdu(undisturbed);
        }
        let mut pick = (pick - (1.0 - sent)) / sent;
        let arrived = self.requests.iter().find(|request| {
            pick -= request.arrives - request.connects;
            pick < 0.0
        });
        match self.conclude(pdu, arrived.map(|it| it.scanner)) {
            Next::Pdu(free) => {
                // A hold takes the next PDU away from the neighbours that it would have met.
                let is_held = free - undisturbed > micros(target.airtime);
                self.earlier = self.earlier.filter(|_| !is_held).map(Earlier::found_clear);
                Next::Pdu(free.max(undisturbed))
            }
            end => end,
        }
    }

    /// The scanners that listen to a PDU, a bit each.
    fn audience(&self, pdu: Pdu) -> u64 {
        let each = self.radios.iter().zip(&self.timings).enumerate();
        let listening = each.filter(|(_, (radio, timing))| {
            let can_answer = || timing.is_unpaused(pdu.end, pdu.end + connect_request_length());
            radio.listens(timing, pdu.channel, pdu.start, pdu.end)
                && (radio.attempts().is_none() || can_answer())
        });
        listening.map(|(scanner, _)| 1 << scanner).sum()
    }

    /// Fills `requests`, and gives the chance that they are sent. That is left open for an initiator
    /// that listens alone. Otherwise the lattice picks who receives the PDU, and it is 1.
    fn receive(&mut self, pdu: Pdu, order: &Order, audience: u64) -> f64 {
        let room = self.room;
        let scanners = || (0..self.radios.len()).filter(|scanner| audience >> scanner & 1 == 1);
        let is_lone_initiator =
            audience.count_ones() == 1 && scanners().all(|it| self.radios[it].attempts().is_some());
        if scanners().any(|it| self.is_invited(it)) {
            self.askers.advance(room, &self.timings, pdu.start, &mut self.hearing.asks);
        }
        self.requests.clear();
        let (tries, harm) = self.hearing.tries(pdu.channel.place(), audience, pdu.start);
        let usual = (-harm * room.overlaps.loads[pdu.channel.place()]).exp();
        let factor = self.earlier.map_or(1.0, |it| it.factor(pdu.slot, order, harm, usual));
        let clear = usual * factor;
        let bias = |scanner: usize| match self.radios[scanner].is_bystander() {
            true => 1.0,
            false => self.bias,
        };

        if is_lone_initiator {
            let own = tries[0];
            let heard = (own.reached * factor).min(1.0) * own.received * bias(own.scanner);
            // This holds if it is missed.
            let clear = if heard < 1.0 { (clear - heard).max(0.0) / (1.0 - heard) } else { 1.0 };
            self.earlier = Some(Earlier { slot: pdu.slot, clear });
            self.requests.push(Request::by(own.scanner, true));
            return heard;
        }
        // One overlap serves for all, so one that a scanner cannot stand defeats the weaker ones.
        let overlap = self.point.major();
        self.earlier = Some(Earlier { slot: pdu.slot, clear: f64::from(overlap < clear) });
        let mut receivers = 0_u64;
        for own in tries.iter().filter(|it| overlap < it.reached * factor) {
            let is_received = self.point.is_within(own.received * bias(own.scanner));
            receivers |= u64::from(is_received) << own.scanner;
        }
        for scanner in (0..self.radios.len()).filter(|scanner| receivers >> scanner & 1 == 1) {
            self.react(scanner, pdu);
        }
        1.0
    }

    /// Whether the target's PDUs invite a scan request from a scanner, as it is now.
    fn is_invited(&self, scanner: usize) -> bool {
        let setup = self.room.setup;
        self.radios[scanner].attempts().is_none()
            && setup.scanners[scanner].is_invited_by(&setup.target)
    }

    /// What a scanner does once it has received a PDU.
    fn react(&mut self, scanner: usize, pdu: Pdu) {
        let room = self.room;
        let target = &room.setup.target;
        let settings = &room.setup.scanners[scanner];
        self.radios[scanner].free_from = pdu.end + micros(settings.dead_time);
        if self.radios[scanner].attempts().is_some() {
            return self.requests.push(Request::by(scanner, true));
        }
        let request_end = pdu.end + exchange_lengths(target).unwrap_or_default().request;
        if self.is_invited(scanner) && self.timings[scanner].is_unpaused(pdu.end, request_end) {
            match self.point.is_within(self.hearing.asks[scanner]) {
                true => self.requests.push(Request::by(scanner, false)),
                false => self.askers.observe(room, scanner, Outcome::LetPass),
            }
        }
        if pdu.counts && self.radios[scanner].is_seeking() && settings.discovers_by_pdu(target) {
            self.initiate(scanner, pdu.end);
        }
    }

    /// Works out the chances of each request, among the crowd and the other requests.
    fn weigh_requests(&mut self, channel: Channel) {
        for place in 0..self.requests.len() {
            let Request { scanner, is_connecting, .. } = self.requests[place];
            let others = self.requests.iter().filter(|it| it.scanner != scanner);
            let unspoiled: f64 =
                others.map(|it| 1.0 - self.hearing.spoils(scanner, it.scanner)).product();
            let own = &mut self.requests[place];
            if is_connecting {
                own.arrives = unspoiled * self.hearing.connect_request(scanner, channel.place());
                own.connects = own.arrives * established(self.hearing.anchor(scanner));
            } else {
                own.arrives =
                    unspoiled * self.hearing.scan_exchange(scanner, channel.place()).request;
            }
        }
    }

    /// Takes out the runs that connect, if the requests are `sent` with this chance. If any run is
    /// left, it gives a point among the chances of not connecting.
    fn take_connected(&mut self, sent: f64, pdu: Pdu, ledger: &mut Ledger) -> Option<f64> {
        let connects = (sent * self.requests.iter().map(|it| it.connects).sum::<f64>()).min(1.0);
        let mut pick = self.point.major();
        let taken = if self.mass >= FEW_LEFT {
            pick *= 1.0 - connects;
            self.mass * connects
        } else if pick >= 1.0 - connects {
            self.mass
        } else {
            return Some(pick);
        };
        let initiators = self.requests.iter().filter(|it| it.is_connecting).count();
        for request in self.requests.iter().filter(|it| sent * it.connects > 0.0) {
            let Some(attempts) = self.radios[request.scanner].attempts() else { continue };
            let success = Success {
                mass: taken * sent * request.connects / connects,
                attempts,
                pdu_end: pdu.end,
                anchor: self.hearing.anchor(request.scanner),
                rivals: (initiators - 1) as f64,
            };
            ledger.connect(success, &self.radios);
        }
        self.mass -= taken;
        (self.mass > 0.0).then_some(pick)
    }

    /// Ends all the requests with no connection. One of them may have `arrived` at the target.
    fn conclude(&mut self, pdu: Pdu, arrived: Option<usize>) -> Next {
        let mut free = pdu.end;
        let mut resumes = None;
        for place in 0..self.requests.len() {
            let Request { scanner, is_connecting, .. } = self.requests[place];
            let has_arrived = arrived == Some(scanner);
            if is_connecting {
                let failure =
                    self.radios[scanner].fail_request(pdu.end, &mut self.timings[scanner]);
                resumes = resumes.or(failure.filter(|_| has_arrived));
                free = free.max(pdu.end + connect_request_length());
            } else {
                free = free.max(self.conclude_scan(scanner, pdu, has_arrived));
            }
        }
        resumes.map_or(Next::Pdu(free), Next::Resumes)
    }

    /// Ends a scan request, and gives the time from which it leaves the target free.
    fn conclude_scan(&mut self, scanner: usize, pdu: Pdu, has_arrived: bool) -> f64 {
        let room = self.room;
        let lengths = exchange_lengths(&room.setup.target).unwrap_or_default();
        let end = pdu.end + lengths.sum();
        let response = self.hearing.scan_exchange(scanner, pdu.channel.place()).response;
        let is_answered = has_arrived
            && self.timings[scanner].is_unpaused(pdu.end, end)
            && self.point.is_within(response);
        let outcome = if is_answered { Outcome::Answered } else { Outcome::Failed };
        self.askers.observe(room, scanner, outcome);
        let radio = &mut self.radios[scanner];
        let dead_time = micros(room.setup.scanners[scanner].dead_time);
        radio.free_from = radio.free_from.max(if is_answered { end + dead_time } else { end });
        if is_answered && pdu.counts && radio.is_seeking() {
            self.initiate(scanner, end);
        }
        if has_arrived { end + micros(T_IFS) } else { pdu.end + lengths.request }
    }
}

impl Request {
    /// One whose chances are not yet known.
    fn by(scanner: usize, is_connecting: bool) -> Self {
        Self { scanner, is_connecting, arrives: 0.0, connects: 0.0 }
    }
}

impl Earlier {
    fn found_clear(self) -> Self {
        Self { clear: 1.0, ..self }
    }

    /// How many times as likely as `usual` the PDU in a later slot is to be clear.
    fn factor(self, slot: usize, order: &Order, harm: f64, usual: f64) -> f64 {
        if usual >= 1.0 || usual <= 0.0 {
            return 1.0;
        }
        let both = 1 << self.slot | 1 << slot;
        let after_clear = (harm * order.shared[both]).exp().min(usual.recip());
        // The two cases must average to the usual chance.
        let after_overlap = (1.0 - usual * after_clear) / (1.0 - usual);
        self.clear * after_clear + (1.0 - self.clear) * after_overlap
    }
}
