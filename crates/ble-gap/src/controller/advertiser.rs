//! A controller's advertiser: its events, its scan responses and its AUX packets.

use std::ops::Range;

use ble_des_core::draw::{Draws, Purpose};
use ble_des_core::{DeviceId, Duration, Instant};

use super::advertising::Advertising;
use super::aux_sending::AuxSending;
use super::exchange::{Invitation, Response};
use super::orders::{Order, Orders};
use super::spans::{OwnSpans, overlap};
use crate::clock::phase_below;
use crate::host::{Advert, Data};
use crate::params::{Extended, NodeGroup, ScanKind};
use crate::{Chain, Clock, Group, PduId, Role, ScheduleError, Transmission};

/// An advertiser's packet on a primary channel.
#[derive(Debug, Clone, Copy)]
pub struct Outgoing {
    /// When and where it is on air.
    pub sent: Transmission,
    /// The advertising PDU that it is, or that it follows.
    pub id: PduId,
    /// Which of those.
    pub role: Role,
    /// When that PDU's event starts.
    pub event_start: Instant,
}

/// What only a node's advertiser has.
#[derive(Debug, Clone)]
struct OfNode {
    /// With a scanner on the same radio.
    spans: Option<OwnSpans>,
    /// With a protocol.
    orders: Option<Orders>,
}

/// One advertiser in one run. While it is stopped, its next PDU is at [`Instant::NEVER`].
#[derive(Debug, Clone)]
pub struct AdvertiserRole<'a> {
    machine: Advertising<'a>,
    /// Its scan response, from the request's end to its own.
    pub(super) response: Option<Box<Response>>,
    aux: AuxSending,
    node: Option<Box<OfNode>>,
}

impl<'a> AdvertiserRole<'a> {
    /// At the start of a run.
    pub fn new(
        group: &'a Group<'a>,
        draws: Draws<'_>,
        id: DeviceId,
    ) -> Result<Self, ScheduleError> {
        let mut role = Self::before_zero(group, draws, id, None)?;
        if group.is_steady {
            role.catch_up(draws)?;
        } else {
            role.machine.stop();
        }
        Ok(role)
    }

    /// At the last of its events that starts at or before time zero.
    fn before_zero(
        group: &'a Group<'a>,
        draws: Draws<'_>,
        id: DeviceId,
        adv_interval: Option<Duration>,
    ) -> Result<Self, ScheduleError> {
        let node = group.node.map(|node| OfNode {
            spans: node.has_both_roles().then(|| OwnSpans::new(node.guard, node.yields)),
            orders: node.host.as_ref().map(|_| Orders::new(node.guard)),
        });
        Ok(Self {
            machine: Advertising::new(group, draws, id, adv_interval)?,
            response: None,
            aux: AuxSending::default(),
            node: node.map(Box::new),
        })
    }

    /// Moves on to the first of its events that is not over at time zero.
    fn catch_up(&mut self, draws: Draws<'_>) -> Result<(), ScheduleError> {
        self.machine.earlier_chains(draws).for_each(|chain| self.point_to(chain));
        // An event that is over by zero sends no PDU in the run, but its chain may be yet to come,
        // and its span may not be over.
        while self.machine.event_start() + self.group().layout.length <= Instant::ZERO {
            self.machine.chain(draws).into_iter().for_each(|chain| self.point_to(chain));
            let packets = packets_of(&self.machine);
            self.spans_mut().into_iter().for_each(|spans| spans.fix(packets.clone()));
            if let Some(orders) = self.node.as_mut().and_then(|node| node.orders.as_mut()) {
                orders.wait_for_event(self.machine.event_start());
            }
            self.machine.next_event(draws)?;
        }
        self.plan_span();
        Ok(())
    }

    /// The devices that share its settings.
    #[inline]
    pub fn group(&self) -> &'a Group<'a> {
        self.machine.group()
    }

    /// Its clock.
    pub(super) fn clock(&self, draws: Draws<'_>) -> Clock {
        self.group().clock(draws, self.machine.pdu_id().device)
    }

    /// Its advertising PDU that is on air, or else the next.
    #[inline(always)]
    pub fn pdu(&self) -> Outgoing {
        Outgoing {
            sent: self.machine.pdu(),
            id: self.machine.pdu_id(),
            role: Role::Advertising,
            event_start: self.machine.event_start(),
        }
    }

    /// The same, unless a scan response comes first.
    #[inline(always)]
    pub fn packet(&self) -> Outgoing {
        match &self.response {
            Some(response) => response.packet(),
            None => self.pdu(),
        }
    }

    /// That packet has started.
    #[inline(always)]
    pub fn begin_packet(&mut self) {
        if let Some(node) = &mut self.node
            && let Some(orders) = &mut node.orders
            && self.machine.pdu_id().slot == 0
            && self.response.is_none()
        {
            orders.begin_event(self.machine.event_start());
        }
    }

    /// Its advertising PDU has ended.
    #[inline(always)]
    pub fn end_pdu(&mut self, draws: Draws<'_>) -> Result<(), ScheduleError> {
        let event_start = self.machine.event_start();
        self.machine.advance(draws)?;
        if self.node.is_some() && self.machine.pdu_id().slot == 0 {
            self.end_event(event_start, draws);
        }
        Ok(())
    }

    #[inline(never)]
    fn end_event(&mut self, start: Instant, draws: Draws<'_>) {
        if let Some(orders) = self.node.as_mut().and_then(|node| node.orders.as_mut()) {
            orders.end_event(start, &mut self.machine, draws);
        }
        self.plan_span();
    }

    /// It listens to a request, or answers it, from now until `end`. Its event's next PDU starts no
    /// sooner than `resumes`.
    pub(super) fn hold(&mut self, now: Instant, end: Instant, resumes: Instant) {
        self.machine.hold_until(resumes);
        let is_event_over = self.machine.pdu_id().slot == 0;
        let packets_end = if is_event_over { end } else { self.machine.event_end() };
        self.spans_mut().into_iter().for_each(|spans| spans.extend(now, packets_end));
    }

    /// It has received a CONNECT_IND, and sends nothing more until it `resumes`.
    pub(super) fn suspend(
        &mut self,
        invitation: Invitation,
        resumes: Instant,
        draws: Draws<'_>,
    ) -> Result<(), ScheduleError> {
        self.machine.suspend(invitation.event_start, resumes, draws)
    }

    /// Whether it has taken one request already, and so is deaf to another that ends now.
    pub fn is_engaged(&self, now: Instant) -> bool {
        self.response.is_some() || self.machine.is_suspended(now)
    }

    /// The chain that its advertising PDU points to, if it is extended.
    #[inline]
    pub fn chain(&self, draws: Draws<'_>) -> Option<Chain> {
        self.machine.chain(draws)
    }

    /// Queues a chain that a PDU points to.
    pub fn point_to(&mut self, chain: Chain) {
        // Any other chain lies within the span of its event.
        if has_own_period(self.group()) && !self.aux.holds(chain) {
            self.spans_mut().into_iter().for_each(|spans| spans.fix(chain.span()));
        }
        self.aux.point_to(chain, self.group().node.map_or(Instant::ZERO, NodeGroup::active_from));
    }

    /// The chain and the index of its AUX packet that is on air, or else of the next, if one is due.
    #[inline]
    pub fn aux_packet(&self) -> Option<(Chain, u8)> {
        self.aux.packet()
    }

    /// That packet has ended.
    pub fn end_aux_packet(&mut self) {
        if let Some(layout) = &self.machine.group().chains {
            self.aux.advance(layout);
        }
    }

    /// What its protocol put in the last event that has begun.
    pub fn data(&self) -> &Data {
        static NONE: Data = Data::NONE;
        self.orders().map_or(&NONE, |orders| &orders.sent_data)
    }

    /// When the events that its protocol asked for are over, once that is known. It tells once.
    pub fn take_done(&mut self) -> Option<Instant> {
        self.node.as_mut()?.orders.as_mut()?.done_at.take()
    }

    /// How many events its protocol has had it begin since time zero.
    pub fn events_sent(&self) -> u64 {
        self.orders().map_or(0, |orders| orders.events_sent)
    }

    /// When its next span takes the radio from its scanner. That may have passed, if the last is
    /// still under way.
    pub fn next_span(&self) -> Option<Instant> {
        self.spans()?.next_start()
    }

    fn orders(&self) -> Option<&Orders> {
        self.node.as_ref()?.orders.as_ref()
    }

    pub(super) fn spans(&self) -> Option<&OwnSpans> {
        self.node.as_ref()?.spans.as_ref()
    }

    pub(super) fn spans_mut(&mut self) -> Option<&mut OwnSpans> {
        self.node.as_mut()?.spans.as_mut()
    }

    fn plan_span(&mut self) {
        if let Some(spans) = self.node.as_mut().and_then(|node| node.spans.as_mut()) {
            spans.plan(self.machine.is_running().then(|| packets_of(&self.machine)));
        }
    }

    /// Whether its own events will take the radio for any of a time that may lie far ahead. No
    /// request to it can be foreseen, nor any order of its host.
    pub(super) fn will_take(&self, time: Range<Instant>, draws: Draws<'_>) -> bool {
        let Some(spans) = self.spans() else { return false };
        let mut machine = self.machine.clone();
        for events in 1.. {
            if !machine.is_running() || spans.around(packets_of(&machine)).start >= time.end {
                break;
            }
            let chain = machine.chain(draws).map(Chain::span);
            let mut packets = chain.into_iter().chain([packets_of(&machine)]);
            if packets.any(|packets| overlap(&spans.around(packets), &time)) {
                return true;
            }
            // A schedule's fault is reported when the run itself comes to it.
            let goes_on = self.orders().is_none_or(|orders| orders.goes_on_after(events));
            if !goes_on || machine.next_event(draws).is_err() {
                break;
            }
        }
        spans.overlap(time)
    }

    /// Forgets any order that was given before the run began.
    pub(super) fn reset(&mut self, draws: Draws<'_>) -> Result<(), ScheduleError> {
        *self = Self::new(self.group(), draws, self.machine.pdu_id().device)?;
        Ok(())
    }

    /// Draws a time below its `adv_interval`, or below a `pace` in place of that.
    pub(super) fn phase(&self, pace: Option<Duration>, draws: Draws<'_>) -> Duration {
        let stream = draws.device(self.machine.pdu_id().device, Purpose::Phase);
        phase_below(self.machine.interval(pace, draws), stream, 0)
    }

    /// Has it be under way at time zero, as if it had no protocol.
    pub(super) fn start_earlier(
        &mut self,
        advert: Advert,
        draws: Draws<'_>,
    ) -> Result<(), ScheduleError> {
        let id = self.machine.pdu_id().device;
        *self = Self::before_zero(self.group(), draws, id, advert.interval)?;
        if let Some(orders) = self.node.as_mut().and_then(|node| node.orders.as_mut()) {
            *orders = Orders::under_way(orders.guard(), advert.data);
        }
        self.catch_up(draws)
    }

    /// Takes an order of its host.
    pub(super) fn give(&mut self, order: Order, now: Instant, draws: Draws<'_>) {
        let orders = self.node.as_mut().and_then(|node| node.orders.as_mut());
        if orders.is_some_and(|orders| orders.give(order, now, &mut self.machine, draws)) {
            self.plan_span();
        }
    }
}

fn has_own_period(group: &Group<'_>) -> bool {
    matches!(group.settings.extended, Some(Extended { aux_every: Some(_), .. }))
}

/// When the current event is on air if no request follows its PDUs. That includes its chain, unless
/// chains have their own period.
fn packets_of(machine: &Advertising<'_>) -> Range<Instant> {
    let start = machine.event_start();
    start..start + machine.group().settings.longest_event(ScanKind::Passive)
}
