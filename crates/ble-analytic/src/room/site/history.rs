//! One device's events, and the neighbours that overlap them.
//!
//! A neighbour that has been near one event is followed along its own schedule, so it can overlap
//! later ones. New neighbours come at the mean rate. Each is followed backwards, and dropped if it
//! would already be among those that are followed. That keeps the mean load exact.

use std::ops::Range;

use ble_phy::{Channel, Phy};

use super::Site;
use super::exposure::{Exposure, Nearness};
use super::scramble::Scramble;
use super::sender::{Schedule, Sender};
use super::threshold::{Meeting, Source};
use crate::room::lattice::Coordinates;
use crate::room::strength::Spot;
use crate::room::{Work, cost};
use crate::units::micros;

/// One of the device's events.
#[derive(Debug, Clone)]
pub(super) struct Event<'a> {
    pub(super) start: f64,
    pub(super) channels: &'a [Channel],
    /// Where its meetings are in the list that was given.
    pub(super) meetings: Range<usize>,
}

/// One PDU of an event.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pdu {
    /// Its place in the event.
    pub(super) slot: usize,
    pub(super) channel: Channel,
    pub(super) start: f64,
    pub(super) end: f64,
}

impl Event<'_> {
    pub(super) fn pdus(&self, sender: &Sender) -> impl Iterator<Item = Pdu> {
        self.channels.iter().enumerate().map(|(slot, &channel)| {
            let start = self.start + slot as f64 * sender.pitch;
            Pdu { slot, channel, start, end: start + sender.airtime }
        })
    }
}

/// A neighbour that is followed.
#[derive(Debug, Clone, Copy)]
struct Neighbour<'a> {
    nearness: &'a Nearness,
    schedule: Schedule,
    /// Its draws that last for the whole run.
    lasting: Scramble,
    spot: Spot,
    /// How many of the device's events have passed since it was near one.
    apart_for: usize,
}

pub(super) struct History<'a> {
    site: &'a Site<'a>,
    sender: &'a Sender,
    exposure: &'a Exposure,
    /// The device's number in its group.
    member: u32,
    /// The device at its next event.
    own: Schedule,
    /// When its events so far started.
    starts: Vec<f64>,
    followed: Vec<Neighbour<'a>>,
    /// The fraction that decides the first neighbour of the next event.
    first_neighbour: f64,
    /// What each neighbour's lasting draws branch from.
    run: Scramble,
    draws: Scramble,
}

impl<'a> History<'a> {
    pub(super) fn at(
        site: &'a Site<'a>,
        sender: &'a Sender,
        exposure: &'a Exposure,
        member: u32,
        point: &mut Coordinates,
    ) -> Self {
        let wait = point.major();
        let first_neighbour = point.major();
        let mut draws = Scramble::of(point);
        let interval = sender.interval(member, || point.major());
        Self {
            site,
            sender,
            exposure,
            member,
            own: sender.first(interval, wait, &site.normal, &mut draws),
            starts: Vec::new(),
            followed: Vec::new(),
            first_neighbour,
            run: Scramble::of(point),
            draws,
        }
    }

    /// The next event, unless it starts after `last`. Its meetings are added to a list.
    pub(super) fn next_event(
        &mut self,
        last: f64,
        meetings: &mut Vec<Meeting>,
        work: &Work,
    ) -> Option<Event<'a>> {
        let start = self.own.start;
        if start > last {
            return None;
        }
        work.add(cost::SITE_EVENT + cost::SITE_STEP * self.followed.len());
        self.move_followed(start);
        self.add_new(start, work);
        let channels = self.sender.order(&mut self.draws);
        let first = meetings.len();
        let mut event = Event { start, channels, meetings: first..first };
        for neighbour in self.followed.iter().filter(|it| it.apart_for == 0) {
            let theirs = &self.site.senders[neighbour.nearness.sender];
            let their_event = Event {
                start: neighbour.schedule.start,
                channels: theirs.order(&mut self.draws),
                meetings: 0..0,
            };
            let mut meeting = Meeting {
                source: Source::of(theirs.settings(), neighbour.spot, start),
                shadowing: neighbour.lasting.branch(0),
                fading: neighbour.lasting.branch(1 + self.starts.len() as u64),
                overlapped: 0,
                locked: 0,
            };
            for own in event.pdus(self.sender) {
                let other = their_event.pdus(theirs).find(|it| it.channel == own.channel);
                if let Some(other) = other.filter(|it| it.start < own.end && own.start < it.end) {
                    let is_early = other.start + micros(Phy::Le1M.sync()) < own.start;
                    meeting.overlapped |= 1 << own.slot;
                    meeting.locked |= u8::from(is_early) << own.slot;
                }
            }
            meetings.extend((meeting.overlapped != 0).then_some(meeting));
        }
        event.meetings.end = meetings.len();
        self.starts.push(start);
        self.own = self.sender.after(self.own, 1, &self.site.normal, &mut self.draws);
        Some(event)
    }

    /// Takes the neighbours that are followed to the device's event at `start`.
    fn move_followed(&mut self, start: f64) {
        let site = self.site;
        self.followed.retain_mut(|it| {
            let is_near = is_near(site, it.nearness, &mut it.schedule, start, &mut self.draws);
            it.apart_for = if is_near { 0 } else { it.apart_for + 1 };
            it.apart_for < it.nearness.memory
        });
    }

    /// Finds the neighbours that are near the device's event at `start`, and are not yet followed.
    fn add_new(&mut self, start: f64, work: &Work) {
        let gap = |fraction: f64| -(1.0 - fraction).ln();
        let mut hazard = gap(self.first_neighbour);
        self.first_neighbour = self.draws.fraction();
        while let Some((place, member, next)) = self.exposure.neighbour_at(hazard) {
            hazard = next + gap(self.draws.fraction());
            work.add(cost::SITE_NEIGHBOUR);
            let exposure = self.exposure;
            let neighbour = self.new_neighbour(&exposure.senders[place], member, start, work);
            self.followed.extend(neighbour);
        }
    }

    /// A `member` of a group that is put near the device's event at `start`, unless it is dropped.
    fn new_neighbour(
        &mut self,
        nearness: &'a Nearness,
        member: u32,
        start: f64,
        work: &Work,
    ) -> Option<Neighbour<'a>> {
        let theirs = &self.site.senders[nearness.sender];
        let mut lasting = self.run.branch(nearness.sender as u64).branch(member.into());
        let interval = theirs.interval(member, || lasting.fraction());
        let is_own = theirs.place == self.sender.place && member == self.member;
        // It was picked at the rate of the group's shortest interval.
        if is_own || self.draws.fraction() * interval > nearness.least_interval {
            return None;
        }
        let offset = nearness.middle + (self.draws.fraction() - 0.5) * nearness.width;
        let schedule = theirs.starting(interval, start + offset, &mut self.draws);
        let mut earlier = schedule;
        for &before in self.starts.iter().rev().take(nearness.memory) {
            work.add(cost::SITE_STEP);
            if is_near(self.site, nearness, &mut earlier, before, &mut self.draws) {
                return None;
            }
        }
        let spot = Spot::of_member(theirs.settings(), member, || lasting.fraction());
        Some(Neighbour { nearness, schedule, lasting: lasting.branch(1), spot, apart_for: 0 })
    }
}

/// Takes a neighbour's `schedule` to the device's event at `start`, and tells whether it is near.
fn is_near(
    site: &Site<'_>,
    nearness: &Nearness,
    schedule: &mut Schedule,
    start: f64,
    draws: &mut Scramble,
) -> bool {
    let middle = start + nearness.middle;
    *schedule = site.senders[nearness.sender].nearest(*schedule, middle, &site.normal, draws);
    (schedule.start - middle).abs() < nearness.width / 2.0
}
