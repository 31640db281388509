//! Follows the unconnected runs of one point of the lattice from event to event.

use ble_gap::params::{Asks, Scanner};

use super::earlier::Earlier;
use super::errors::Probe;
use super::ledger::Ledger;
use super::pdu::{Next, Request};
use super::radio::Radio;
use crate::NoPrediction;
use crate::room::askers::Askers;
use crate::room::hearing::{By, EVERY_SCANNER, Goal, Hearing};
use crate::room::lattice::Coordinates;
use crate::room::layout::longest_hold;
use crate::room::march::{OUT_OF_RANGE, RANGE_CHECK_EVERY, Reach};
use crate::room::pace::{Event, Pace};
use crate::room::timing::Timing;
use crate::room::{CHANNELS, Room, cost, exchange};
use crate::units::micros;

/// A back-off that the crowd invites so many times as often as the target does is driven by the
/// crowd alone, at the events that no initiator listens to.
const DRIVEN_BY_CROWD: f64 = 8.0;

/// What all the paths through a room have in common.
pub(super) struct Plan<'a> {
    pub(super) room: &'a Room<'a>,
    /// Each scanner's settings while it initiates, if it ever does.
    initiating: Vec<Option<Scanner>>,
    /// For each scanner, whether an event that only it listens to changes what comes later.
    remembers: Vec<bool>,
    /// From the start of an event until its last PDU has surely ended.
    longest_event: f64,
}

impl<'a> Plan<'a> {
    pub(super) fn of(room: &'a Room<'a>) -> Self {
        let target = &room.setup.target;
        let scanners = &room.setup.scanners;
        let remembers = scanners.iter().zip(&room.offers).map(|(scanner, offers)| {
            let by_crowd = room.mean(|channel| offers[channel].invitations);
            let is_driven = by_crowd * room.intervals.interval >= DRIVEN_BY_CROWD;
            scanner.connect.is_some() || (scanner.asks == Asks::WithBackOff && !is_driven)
        });
        let hold = longest_hold(target).max(exchange::connect_request_length());
        Self {
            room,
            initiating: scanners.iter().map(|it| it.initiating()).collect(),
            remembers: remembers.collect(),
            longest_event: micros(target.event_length()) + (CHANNELS - 1) as f64 * hold,
        }
    }
}

/// One history of the runs that are not yet connected.
pub(super) struct Path<'a> {
    plan: &'a Plan<'a>,
    pub(super) room: &'a Room<'a>,
    pace: Pace<'a>,
    pub(super) point: Coordinates,
    pub(super) hearing: Hearing<'a>,
    pub(super) askers: Askers,
    pub(super) radios: Vec<Radio<'a>>,
    pub(super) timings: Vec<Timing<'a>>,
    /// The share of the point's runs that is not yet connected.
    pub(super) mass: f64,
    pub(super) probe: Probe,
    /// The last PDU of the event in hand that was listened to.
    pub(super) earlier_pdu: Option<Earlier>,
    /// The last request that was sent in that event.
    pub(super) earlier_request: Option<Earlier>,
    /// Those that follow the PDU in hand.
    pub(super) requests: Vec<Request>,
    is_past_horizon: bool,
}

impl<'a> Path<'a> {
    /// The path at time zero, and the target's first event.
    pub(super) fn start(plan: &'a Plan<'a>, mut point: Coordinates, probe: Probe) -> (Self, Event) {
        let room = plan.room;
        let (timings, pace, first) = room.start(&mut point);
        let goal = Goal { scanners: EVERY_SCANNER, by: By::Discovery };
        let mut hearing = Hearing::at(room, goal, &mut point);
        if probe == Probe::EvenCrowd {
            hearing.among(None);
        }
        let scanners = room.setup.scanners.iter().zip(&plan.initiating);
        let radios = scanners.map(|(own, initiating)| Radio::at_zero(own, initiating.as_ref()));
        let mut path = Self {
            plan,
            room,
            pace,
            point,
            hearing,
            askers: Askers::new(room),
            radios: radios.collect(),
            timings,
            mass: 1.0,
            probe,
            earlier_pdu: None,
            earlier_request: None,
            requests: Vec::new(),
            is_past_horizon: false,
        };
        for scanner in 0..path.radios.len() {
            if path.radios[scanner].knows_address() {
                path.initiate(scanner, 0.0);
            }
        }
        room.work.add(cost::PATH);
        (path, first)
    }

    /// Ends a scanner's scanning, and makes its first attempt due.
    pub(super) fn initiate(&mut self, scanner: usize, time: f64) {
        self.radios[scanner].initiate(time, &mut self.timings[scanner]);
        self.askers.stop(scanner, &mut self.hearing.asks);
    }

    /// Follows the runs until they are connected, can no longer be, or are out of `reach`.
    pub(super) fn follow(
        mut self,
        first: Event,
        reach: Reach,
        ledger: &mut Ledger,
    ) -> Result<(), NoPrediction> {
        let room = self.room;
        let began = room.work.done();
        let mut next = Some(first);
        let mut silent_until = f64::NEG_INFINITY;
        let mut events = 0_u64;
        while let Some(event) = next {
            let time = event.density.middle();
            self.move_on_to(time, ledger);
            if !self.has_hope(time, events) {
                break;
            }
            if time > reach.time && room.work.done() - began >= reach.patience {
                ledger.found.censor(time, self.mass);
                break;
            }
            let outcome = (time >= silent_until).then(|| self.event(&event, ledger));
            next = self.pace.next(event, &mut self.point);
            match outcome {
                None => {}
                // A message that was held up can end after the next should have begun.
                Some(Next::Pdu(_)) => silent_until = time,
                Some(Next::Resumes(time)) => {
                    silent_until = time;
                    next.iter_mut().for_each(|event| self.pace.resume(event, time));
                }
                Some(Next::Nothing) => return Ok(()),
            }
            events += 1;
            room.work.add(cost::PATH_EVENT + cost::PATH_EVENT_PER_SCANNER * self.radios.len());
            room.work.check()?;
        }
        self.pass_horizon(ledger);
        Ok(())
    }

    /// Counts the runs that are left as the horizon finds them, unless that has been done.
    fn pass_horizon(&mut self, ledger: &mut Ledger) {
        if !std::mem::replace(&mut self.is_past_horizon, true) {
            ledger.reach_horizon(self.mass, &self.radios);
        }
    }

    /// Takes the horizon and the time-outs that come before a time.
    #[inline]
    fn move_on_to(&mut self, time: f64, ledger: &mut Ledger) {
        if time > micros(self.room.setup.horizon) {
            self.pass_horizon(ledger);
        }
        for (radio, timing) in self.radios.iter_mut().zip(&mut self.timings) {
            radio.time_out_before(time, timing);
        }
    }

    /// Whether any scanner still tries to connect, and can hear the target now or later.
    #[inline]
    fn has_hope(&mut self, time: f64, events: u64) -> bool {
        if !events.is_multiple_of(RANGE_CHECK_EVERY) {
            return self.radios.iter().any(Radio::is_trying);
        }
        if self.room.is_moving() {
            self.hearing.move_to(time);
        }
        let is_in_range = |scanner: usize| {
            self.hearing.survives(scanner) >= OUT_OF_RANGE || !self.hearing.is_past(time)
        };
        self.radios.iter().enumerate().any(|(place, it)| it.is_trying() && is_in_range(place))
    }

    /// Whether a scanner that matters may be listening to an event that starts at a time.
    #[inline]
    fn is_attended(&self, time: f64) -> bool {
        let end = time + self.plan.longest_event;
        let mut each = self.radios.iter().zip(&self.timings).zip(&self.plan.remembers);
        each.any(|((radio, timing), &remembers)| {
            // An attempt can time out during the event, and the next one open a window.
            let may_restart = radio.attempts().is_some_and(|it| it.times_out_by(end));
            remembers && (may_restart || timing.opens_within(time, end))
        })
    }

    /// Takes the PDUs of one event in turn.
    #[inline]
    fn event(&mut self, event: &Event, ledger: &mut Ledger) -> Next {
        let room = self.room;
        let mut start = event.density.middle();
        if !self.is_attended(start) {
            return Next::Pdu(start);
        }
        if room.is_moving() {
            self.hearing.move_to(start);
        }
        let order = match &room.orders[..] {
            [only] => only,
            all => &all[(self.point.major() * all.len() as f64) as usize],
        };
        self.earlier_pdu = None;
        self.earlier_request = None;
        for slot in 0..order.channels.len() {
            self.move_on_to(start + micros(room.setup.target.airtime), ledger);
            match self.pdu(order, slot, start, event.counts(), ledger) {
                Next::Pdu(time) => start = time,
                end @ (Next::Resumes(_) | Next::Nothing) => return end,
            }
        }
        Next::Pdu(start)
    }
}
