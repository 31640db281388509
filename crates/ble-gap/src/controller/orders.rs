//! What a host has asked of its advertiser.

use ble_des_core::draw::Draws;
use ble_des_core::{Duration, Instant};

use super::advertising::Advertising;
use crate::host::{Advert, Data, Spacing};

/// A change of what it sends.
#[derive(Debug, Clone)]
pub(super) enum Order {
    /// Nothing more.
    Stop,
    /// This, with a first event that starts no sooner than then.
    Start(Advert, Instant),
}

/// The state of an advertiser that a protocol starts and stops.
#[derive(Debug, Clone)]
pub(super) struct Orders {
    guard: Duration,
    /// The data of its next events.
    data: Data,
    /// That of the last event that has begun.
    pub(super) sent_data: Data,
    /// How many events are left, unless it is steady.
    events_left: Option<u32>,
    /// What follows the event that has taken the radio.
    waiting: Option<Order>,
    /// When its last event started.
    last_start: Instant,
    /// When the events that were asked for are over, once that is known.
    pub(super) done_at: Option<Instant>,
    /// How many events it has begun since time zero.
    pub(super) events_sent: u64,
}

impl Orders {
    pub(super) fn new(guard: Duration) -> Self {
        Self {
            guard,
            data: Data::NONE,
            sent_data: Data::NONE,
            events_left: None,
            waiting: None,
            last_start: Instant::MIN,
            done_at: None,
            events_sent: 0,
        }
    }

    /// The state of one that has been sending this since before the run.
    pub(super) fn under_way(guard: Duration, data: Data) -> Self {
        Self { sent_data: data.clone(), data, ..Self::new(guard) }
    }

    /// How long the radio needs before an event.
    pub(super) fn guard(&self) -> Duration {
        self.guard
    }

    /// Takes an order. Says whether it has changed the machine's current event, which it cannot
    /// once that has taken the radio.
    pub(super) fn give(
        &mut self,
        order: Order,
        now: Instant,
        machine: &mut Advertising<'_>,
        draws: Draws<'_>,
    ) -> bool {
        self.done_at = None;
        let is_too_late = machine.event_start() - self.guard < now;
        if is_too_late {
            self.waiting = Some(order);
        } else {
            self.follow(order, machine, draws);
        }
        !is_too_late
    }

    fn follow(&mut self, order: Order, machine: &mut Advertising<'_>, draws: Draws<'_>) {
        self.waiting = None;
        match order {
            Order::Stop => machine.stop(),
            Order::Start(advert, earliest) => {
                let mut start = earliest.max(self.free_from(machine));
                if advert.spacing == Spacing::Paced {
                    start = start.max(self.last_start + machine.interval(advert.interval, draws));
                }
                machine.restart(start, advert.interval, draws);
                self.events_left = advert.events;
                self.data = advert.data;
            }
        }
    }

    /// An event's first PDU has started.
    pub(super) fn begin_event(&mut self, start: Instant) {
        self.sent_data.clone_from(&self.data);
        self.events_sent += u64::from(start >= Instant::ZERO);
    }

    /// No event may start until the one that started then is over.
    pub(super) fn wait_for_event(&mut self, start: Instant) {
        self.last_start = start;
    }

    /// The latest that its last event can end, with any exchange or chain.
    fn free_from(&self, machine: &Advertising<'_>) -> Instant {
        self.last_start + machine.group().longest_event
    }

    /// The last PDU of an event has ended, and the machine has moved on to the next event.
    pub(super) fn end_event(
        &mut self,
        start: Instant,
        machine: &mut Advertising<'_>,
        draws: Draws<'_>,
    ) {
        self.wait_for_event(start);
        self.events_left = self.events_left.map(|left| left - 1);
        if let Some(order) = self.waiting.take() {
            self.follow(order, machine, draws);
        } else if self.events_left == Some(0) {
            machine.stop();
            self.done_at = Some(self.free_from(machine));
        }
    }

    /// Whether the event after its next so many is sent too, as far as is known.
    pub(super) fn goes_on_after(&self, events: u32) -> bool {
        self.waiting.is_none() && self.events_left.is_none_or(|left| left > events)
    }
}
