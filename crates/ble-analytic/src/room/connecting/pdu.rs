//! One PDU of the target along a path: who receives it, and what becomes of their requests.
//!
//! The runs that connect are taken out. Of the ways in which the others can go on, one coordinate
//! of the lattice picks one, in proportion to its chance.

use ble_phy::Channel;
use ble_phy::airtime::T_IFS;

use super::earlier::{Clearness, Earlier};
use super::errors::Probe;
use super::ledger::{Ledger, Success};
use super::link_layer::{Anchors, failure};
use super::path::Path;
use crate::room::backoff::Outcome;
use crate::room::cost;
use crate::room::exchange::{connect_request_length, exchange_lengths};
use crate::room::overlaps::Order;
use crate::units::micros;

/// Once less than this share of a point's runs is left, connecting is one more way that the lattice
/// can pick for all of them. That ends the path, and leaves the average as it is.
const FEW_LEFT: f64 = 0.1;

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

/// A request that one scanner sends.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Request {
    scanner: usize,
    is_connecting: bool,
    clearness: Clearness,
    /// The chance that no neighbour destroys it, given what has happened.
    clear: f64,
    /// The chance that the target receives it.
    arrives: f64,
    /// That, and it leads to a connection.
    connects: f64,
    anchors: Anchors,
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
        self.weigh_requests(pdu, order);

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
        let arrived = arrived.map(|it| it.scanner);
        match self.conclude(pdu, arrived) {
            Next::Pdu(free) => {
                self.remember(arrived.is_some(), (free - undisturbed).max(0.0));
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
        let clearness = Clearness { slot: pdu.slot, harm, usual };
        let factor = self.earlier_pdu.map_or(1.0, |it| it.factor(clearness, order));
        let clear = usual * factor;
        let bias = |scanner: usize| match self.radios[scanner].is_bystander() {
            true => 1.0,
            false => self.probe.factor_on(Probe::Reception),
        };

        if is_lone_initiator {
            let own = tries[0];
            let heard = (own.reached * factor).min(1.0) * own.received * bias(own.scanner);
            // This holds if it is missed.
            self.earlier_pdu = Some(Earlier::new(clearness, clear).unless(heard));
            self.requests.push(Request::by(own.scanner, true));
            return heard;
        }
        // One overlap serves for all, so one that a scanner cannot stand defeats the weaker ones.
        let overlap = self.point.major();
        self.earlier_pdu = Some(Earlier::new(clearness, f64::from(overlap < clear)));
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
    fn weigh_requests(&mut self, pdu: Pdu, order: &Order) {
        let channel = pdu.channel.place();
        let load = self.room.overlaps.loads[channel];
        for place in 0..self.requests.len() {
            let Request { scanner, is_connecting, .. } = self.requests[place];
            let others = self.requests.iter().filter(|it| it.scanner != scanner);
            let unspoiled: f64 =
                others.map(|it| 1.0 - self.hearing.spoils(scanner, it.scanner)).product();
            let connect = self.room.setup.scanners[scanner].connect.filter(|_| is_connecting);
            let usual = match is_connecting {
                true => self.hearing.connect_request_clear(scanner, channel),
                false => self.hearing.scan_request_clear(scanner, channel),
            };
            let own = &mut self.requests[place];
            own.clearness = Clearness::of(pdu.slot, usual, load);
            own.clear =
                usual * self.earlier_request.map_or(1.0, |it| it.factor(own.clearness, order));
            own.arrives = unspoiled * own.clear * self.hearing.request_survives(scanner, channel);
            if let Some(connect) = connect {
                own.arrives *= self.probe.factor_on(Probe::Requests);
                own.anchors =
                    Anchors::after(pdu.end, &connect, |time| self.hearing.anchor(scanner, time));
                own.connects = own.arrives * own.anchors.answered();
            }
        }
    }

    /// Keeps what the requests tell of the neighbours, for the PDUs that they make late by `hold`.
    fn remember(&mut self, has_arrived: bool, hold: f64) {
        let target = &self.room.setup.target;
        let Some(own) = self.requests.iter().max_by(|a, b| a.clear.total_cmp(&b.clear)) else {
            return;
        };
        let length = match own.is_connecting {
            true => connect_request_length(),
            false => exchange_lengths(target).unwrap_or_default().request,
        };
        let request = Earlier::new(own.clearness, own.clear);
        let request = match has_arrived {
            true => request.found_clear(),
            false => request.unless(self.requests.iter().map(|it| it.arrives).sum()),
        };
        self.earlier_request = Some(request.shifted(hold, length));
        // A request that has arrived shows that no neighbour began just after the PDU either.
        let unknown = if has_arrived { (hold - length).max(0.0) } else { hold };
        // A like neighbour overlaps a PDU from a stretch of starts that is two airtimes long.
        let width = 2.0 * micros(target.airtime);
        self.earlier_pdu = self.earlier_pdu.map(|it| it.found_clear().shifted(unknown, width));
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
        let horizon = micros(self.room.setup.horizon);
        for request in self.requests.iter().filter(|it| sent * it.connects > 0.0) {
            let Some(attempts) = self.radios[request.scanner].attempts() else { continue };
            let rivals =
                self.requests.iter().filter(|it| it.is_connecting && it.scanner != request.scanner);
            let rivals = rivals.filter_map(|it| self.radios[it.scanner].attempts());
            let failures = rivals.map(|it| failure(pdu.end, it.connect));
            let success = Success {
                mass: taken * sent * request.connects / connects,
                scanner: request.scanner,
                attempts,
                pdu_end: pdu.end,
                anchors: &request.anchors,
                rivals: failures.clone().count() as f64,
                rivals_by_horizon: failures.filter(|&time| time <= horizon).count() as f64,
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
        let response = self.hearing.response(scanner, pdu.channel.place());
        let is_answered = has_arrived
            && self.timings[scanner].is_unpaused(pdu.end, end)
            && self.point.is_within(response);
        let outcome = if is_answered { Outcome::Answered } else { Outcome::Failed };
        self.askers.observe(room, scanner, outcome);
        let radio = &mut self.radios[scanner];
        let dead_time = micros(room.setup.scanners[scanner].dead_time);
        let last_end = if has_arrived { end } else { pdu.end + lengths.request };
        radio.free_from = radio.free_from.max(if is_answered { end + dead_time } else { last_end });
        if is_answered && pdu.counts && radio.is_seeking() {
            self.initiate(scanner, end);
        }
        if has_arrived { end + micros(T_IFS) } else { last_end }
    }
}

impl Request {
    /// One whose chances are not yet known.
    fn by(scanner: usize, is_connecting: bool) -> Self {
        Self { scanner, is_connecting, ..Self::default() }
    }
}
