//! Follows the undiscovered runs of one point of the lattice from event to event: takes out what
//! is heard, adds the delay, and moves on.

use super::askers::Askers;
use super::exchange::{PerPacket, exchange_lengths};
use super::found::Found;
use super::hearing::{Goal, Hearing};
use super::lattice::Coordinates;
use super::layout::longest_hold;
use super::listening::Listening;
use super::pace::{Event, Pace};
use super::profile::Profile;
use super::tail::{Decay, Thinning};
use super::timing::{Packet, Timing};
use super::waking::Waking;
use super::{CHANNELS, Room, cost};
use crate::NoPrediction;
use crate::starts::last_burst_end;
use crate::tail::LEAST_SHARE;
use crate::units::micros;

/// Runs are followed until this share of them is left.
const SPENT: f64 = 1e-6;
/// The same in a far tail.
const FAR_SPENT: f64 = LEAST_SHARE / 10.0;
/// A share of events heard that is as good as none, for a target that moves away.
pub(super) const OUT_OF_RANGE: f64 = 1e-10;
/// Whether it is out of range is checked once in so many events.
pub(super) const RANGE_CHECK_EVERY: u64 = 16;
/// A density with more cells than this is gathered at one quantile.
const WIDEST: usize = 1_024;
/// The same where no event has a better chance than [`FAINT`], so that its shape hardly matters.
const WIDEST_IF_FAINT: usize = 40;
const FAINT: f64 = 0.1;
/// Each PDU of an event but the last can hold up the next.
const MOST_HOLDS: f64 = (CHANNELS - 1) as f64;

/// How faithful one point's march has to be.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Detail {
    /// Only on average over the lattice.
    Average,
    /// At this very point, until this share of the runs is left.
    Whole { spent: f64 },
    /// Along one path of delays, which is the same for any goal.
    Path,
    /// On average, and in proportion to what is left, however little that is.
    Tail,
}

/// How far to go.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reach {
    pub(super) time: f64,
    /// Past that time, it goes on while it has done less work than this.
    pub(super) patience: u64,
}

/// Runs that have had the same number of events.
#[derive(Debug, Clone)]
pub(super) struct Cohort {
    event: Event,
    askers: Askers,
    /// Their mass. It includes the runs whose message is over, which the event's density does not.
    mass: f64,
}

/// What marches can share, so that they need not allocate.
#[derive(Debug, Default)]
pub(super) struct Scratch {
    sums: Vec<f64>,
    profile: Profile,
}

/// The march at one point of the lattice.
pub(super) struct March<'a> {
    room: &'a Room<'a>,
    timings: &'a [Timing<'a>],
    pace: Pace<'a>,
    pub(super) hearing: Hearing<'a>,
    /// One for each layout of an event.
    listening: Vec<Listening<'a>>,
    pub(super) point: Coordinates,
    pub(super) detail: Detail,
    /// Changes the chance that an event is heard.
    pub(super) bias: fn(f64) -> f64,
    /// The best chance that the last event had, of those that were listened to.
    best: f64,
}

impl<'a> March<'a> {
    pub(super) fn new(
        room: &'a Room<'a>,
        timings: &'a [Timing<'a>],
        pace: Pace<'a>,
        goal: Goal,
        mut point: Coordinates,
    ) -> Self {
        let hearing = Hearing::at(room, goal, &mut point);
        let target = &room.setup.target;
        let chain = target.extended.iter().flat_map(|extended| {
            extended.airtimes().scan(micros(target.event_length()), |end, airtime| {
                *end += micros(extended.aux_delay + airtime);
                Some(Packet { offset: *end - micros(airtime), length: micros(airtime) })
            })
        });
        let chain: Vec<_> = chain.collect();
        let listening = room.layouts(hearing.holds()).into_iter().map(|layout| {
            let order = &room.orders[layout.order];
            let mut listening = Listening::new(layout);
            for (scanner, timing) in timings.iter().enumerate() {
                let exchange =
                    exchange_lengths(target).filter(|_| hearing.awaits_response(scanner));
                let exchange = exchange.map_or(0.0, PerPacket::sum);
                listening.add(
                    scanner,
                    timing,
                    target,
                    &order.channels,
                    exchange,
                    chain.iter().copied(),
                );
            }
            listening
        });
        let listening: Vec<_> = listening.collect();
        room.work.add(cost::MARCH + cost::MARCH_PER_LISTENING * listening.len() * timings.len());
        Self {
            room,
            timings,
            pace,
            hearing,
            listening,
            point,
            detail: Detail::Average,
            bias: |it| it,
            best: 1.0,
        }
    }

    pub(super) fn cohort(&self, event: Event) -> Cohort {
        Cohort { mass: event.density.masses.iter().sum(), event, askers: Askers::new(self.room) }
    }

    /// Takes what is heard of the next event out of `cohort`, and into `found`.
    pub(super) fn hear(&mut self, cohort: &mut Cohort, found: &mut Found, scratch: &mut Scratch) {
        let room = self.room;
        let density = &mut cohort.event.density;
        let (from, to) = density.reach();
        let is_path = self.detail == Detail::Path;
        room.work.add(cost::WINDOW_CHECK + cost::WINDOW_CHECK_PER_SCANNER * self.timings.len());
        let last = to + room.last_offset() + MOST_HOLDS * longest_hold(&room.setup.target);
        // While no window is open, the delays are left to pile up. A path must draw each in turn.
        if !is_path && !self.timings.iter().any(|it| it.opens_within(from, last)) {
            return;
        }
        let touched = density.settle(&mut scratch.sums);
        room.work.add(cost::SETTLE + cost::SETTLE_PER_CELL * touched);
        let widest = match self.detail {
            Detail::Average if self.best < FAINT => WIDEST_IF_FAINT,
            Detail::Average | Detail::Tail => WIDEST,
            Detail::Whole { .. } => usize::MAX,
            Detail::Path => 0,
        };
        if density.masses.len() > widest {
            density.gather(self.point.minor());
        }
        let time = density.middle();
        if room.is_moving() {
            self.hearing.move_to(time);
        }
        cohort.askers.advance(room, self.timings, time, &mut self.hearing.asks);

        if room.contention() > 0.0 {
            cohort.askers.share(room, &mut self.hearing.shared);
        }

        let profile = &mut scratch.profile;
        let Some(best) =
            profile.compute(room, &self.listening, &mut self.hearing, density, self.bias)
        else {
            return;
        };
        if room.waking.is_some() {
            let each = profile.cells.iter().zip(&density.masses);
            found.add_waking_error(
                time,
                each.map(|(chance, mass)| mass * chance.waking_error).sum(),
            );
        }
        let before = cohort.mass;
        let mut taken = 0.0;
        for (cell, chance) in profile.cells.iter().enumerate().filter(|it| it.1.heard > 0.0) {
            let mass = density.masses[cell] * chance.heard.min(1.0);
            found.add(density.time(cell) + chance.lag / chance.heard, mass);
            density.masses[cell] -= mass;
            taken += mass;
        }
        cohort.mass = before - taken;
        self.best = best;
        cohort.askers.miss(room, &profile.invitations, before, taken);
    }

    /// Moves on to the next event of the message, or of the device. Runs that leave a burst sooner
    /// than others go to `later`.
    fn advance(&self, cohort: &mut Cohort, later: &mut Vec<Cohort>, scratch: &mut Scratch) {
        if let Some(event) = self.pace.advance(&mut cohort.event, &mut scratch.sums) {
            let own = Cohort { askers: cohort.askers.clone(), ..self.cohort(event) };
            cohort.mass -= own.mass;
            later.push(own);
        }
    }

    /// Takes what is heard of one event, or of its whole message, and gives what comes after it.
    pub(super) fn one_report(
        &mut self,
        event: Event,
        found: &mut Found,
        scratch: &mut Scratch,
    ) -> Result<Vec<Cohort>, NoPrediction> {
        let whole = self.cohort(event);
        let mut next = Vec::new();
        let mut cohort = whole.clone();
        self.hear(&mut cohort, found, scratch);
        if self.room.setup.target.messages.is_none() {
            // The next event comes whether or not this one was heard, so it has the whole mass.
            let mut after = Cohort { askers: cohort.askers, ..whole };
            self.advance(&mut after, &mut next, scratch);
            next.push(after);
            return Ok(next);
        }
        loop {
            self.advance(&mut cohort, &mut next, scratch);
            if cohort.event.density.masses.is_empty() || cohort.mass < FAR_SPENT {
                let event = self.pace.message_after(&cohort.event, 1.0, &mut self.point);
                return Ok(Vec::from_iter(
                    event.map(|it| Cohort { askers: cohort.askers, ..self.cohort(it) }),
                ));
            }
            self.hear(&mut cohort, found, scratch);
            self.room.work.check()?;
        }
    }

    /// Follows these runs until they are found, can no longer be, or are out of `reach`.
    pub(super) fn follow(
        &mut self,
        mut cohorts: Vec<Cohort>,
        reach: Reach,
        found: &mut Found,
        scratch: &mut Scratch,
    ) -> Result<(), NoPrediction> {
        let room = self.room;
        let weight = found.weight;
        let usual = self.hearing.usual_share();
        let began = room.work.done();
        if usual == 0.0 && !room.is_moving() {
            return Ok(());
        }
        let quantile = self.point.minor();
        let least = match self.detail {
            Detail::Whole { spent } => spent,
            Detail::Tail => FAR_SPENT,
            Detail::Average | Detail::Path => SPENT,
        };
        // No rate holds for the rest while the room changes, nor closely enough for a far tail.
        let settled = match self.detail {
            Detail::Tail => f64::INFINITY,
            _ => {
                let waking = room.waking.as_ref().map_or(0.0, Waking::last_change);
                waking.max(last_burst_end(room.setup))
            }
        };
        while let Some(mut cohort) = cohorts.pop() {
            let mut thinning = Thinning::new(quantile);
            let mut decay = Decay::new(room, usual);
            for events in 1_u64.. {
                // The message is over in all of these runs, so they wait for the next.
                if cohort.event.density.masses.is_empty() {
                    let Some(event) =
                        self.pace.message_after(&cohort.event, cohort.mass, &mut self.point)
                    else {
                        break;
                    };
                    cohort.event = event;
                }
                let time = cohort.event.density.earliest();
                let spent = (room.work.done() - began) as f64;
                // A point that stands for several others may do their work too.
                if time > reach.time && spent >= reach.patience as f64 * thinning.weight() {
                    found.censor(time, cohort.mass);
                    break;
                }
                if cohort.event.counts() {
                    self.hear(&mut cohort, found, scratch);
                }
                room.work.check()?;
                let time = cohort.event.density.middle().max(0.0);
                if cohort.mass < least {
                    found.add(time, cohort.mass);
                    break;
                }
                if events.is_multiple_of(RANGE_CHECK_EVERY)
                    && room.is_moving()
                    && self.is_out_of_range(time)
                {
                    break;
                }
                let is_steady = self.pace.is_steady(&cohort.event);
                if is_steady
                    && time >= settled
                    && let Some(rate) = decay.rate(time, cohort.mass)
                {
                    let bins = found.add_decay(time, cohort.mass, rate);
                    room.work.add(cost::DECAY_PER_BIN * bins);
                    break;
                }
                if is_steady
                    && self.detail == Detail::Average
                    && !thinning.keeps(events, time, cohort.mass, found)
                {
                    break;
                }
                self.advance(&mut cohort, &mut cohorts, scratch);
            }
            // Thinning may have raised it.
            found.weight = weight;
        }
        Ok(())
    }

    fn is_out_of_range(&mut self, time: f64) -> bool {
        self.hearing.move_to(time);
        self.hearing.is_past(time) && self.hearing.usual_share() < OUT_OF_RANGE
    }
}
