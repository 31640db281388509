//! What the kernel keeps for the nodes that follow a protocol.

use std::collections::VecDeque;

use ble_des_core::draw::{Draws, Purpose, Stream};
use ble_des_core::{
    DeviceId, Duration, Edge, EventQueue, Instant, NodeId, Owner, Peer, RunId, Timer,
};
use ble_gap::host::{ProtocolFault, limits};
use ble_gap::params::{Host, NodeGroup, NodeRoles};
use ble_gap::{Clock, Controllers, Data, Protocol};
use ble_phy::{Channel, Dbm};

use super::agenda::{Agenda, Deadline};
use crate::host_sums::{HostSums, RunFigures};
use crate::prepared::PreparedPoint;

/// About nine years: later than any horizon, yet short enough to add to without overflow.
const LONGEST_TIMER: Duration = Duration::from_nanos(1 << 58);

/// A packet that a node has received.
#[derive(Debug, Clone)]
pub(super) struct Received {
    pub(super) sender: Peer,
    pub(super) data: Data,
    pub(super) level: Dbm,
    pub(super) channel: Channel,
}

/// A discovery that is yet to be counted.
#[derive(Debug, Clone, Copy)]
pub(super) struct Discovery {
    pub(super) device: DeviceId,
    pub(super) event_start: Instant,
}

/// What waits for a host at this instant, until every packet that ends now has ended.
#[derive(Debug, Clone)]
pub(super) enum Mail {
    /// It is no discovery if its packet began before zero, or lacks the message that is measured.
    Report(Received, Option<Discovery>),
    Request(Received),
    /// One that it has counted itself.
    Discovery(Discovery),
}

/// Who counts a node's discoveries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Discovering {
    ByReports,
    Manually,
}

/// Counts a host's steps, to end one that would never let the run end.
#[derive(Debug, Clone, Copy, Default)]
struct Steps {
    period_start: Instant,
    in_period: u32,
    latest: Instant,
    at_latest: u32,
}

/// One node's host in one run.
pub(super) struct HostState<'a> {
    pub(super) roles: NodeRoles,
    pub(super) settings: &'a Host,
    timer: Timer,
    /// It is taken out while a handler runs.
    pub(super) protocol: Option<Box<dyn Protocol>>,
    pub(super) draws: Stream,
    clock: Clock,
    pub(super) warm_up: Duration,
    /// When it started, and its clock showed zero.
    pub(super) started: Instant,
    /// What its clock showed at the latest call.
    pub(super) reading: Duration,
    pub(super) inbox: VecDeque<Mail>,
    pub(super) agenda: Agenda,
    pub(super) discovering: Discovering,
    /// Whether it holds the message of `until: Delivered`.
    pub(super) is_holding: bool,
    steps: Steps,
}

impl<'a> HostState<'a> {
    fn new(roles: NodeRoles, group: &'a NodeGroup, timer: Timer, draws: Draws<'_>) -> Option<Self> {
        let clock = Clock::of_node(group.clock_ppm, draws, roles);
        let started = Instant::ZERO - clock.scale(group.warm_up);
        Some(Self {
            roles,
            settings: group.host.as_ref()?,
            timer,
            protocol: None,
            draws: draws.purpose(Purpose::Host).child(roles.id.0.into()),
            clock,
            warm_up: group.warm_up,
            started,
            reading: Duration::ZERO,
            inbox: VecDeque::new(),
            agenda: Agenda::default(),
            discovering: Discovering::ByReports,
            is_holding: false,
            steps: Steps { period_start: started, latest: started, ..Steps::default() },
        })
    }

    /// The deadline of something that its controller has timed.
    pub(super) fn deadline_at(&self, at: Instant) -> Deadline {
        Deadline { at, reading: self.clock.reading(at.since(self.started)) }
    }

    /// The deadline of a timer that it sets now.
    pub(super) fn deadline_after(&self, now: Instant, after: Duration) -> Deadline {
        let reading = self.reading + after.min(LONGEST_TIMER);
        // It is worked out from its start, so that a row of timers gathers no rounding.
        let at = if after.is_zero() { now } else { self.started + self.clock.scale(reading) };
        Deadline { at: at.max(now), reading }
    }

    /// Moves its clock on. Rounding must never turn it back.
    pub(super) fn reach(&mut self, deadline: Deadline) {
        self.reading = self.reading.max(deadline.reading);
    }

    /// Queues whatever it is told of next.
    pub(super) fn arm(&self, queue: &mut EventQueue) {
        let mail = (!self.inbox.is_empty()).then(|| (queue.now().max(self.started), Edge::Report));
        // A trace sees its last packets out, and passes over the deadlines that fall meanwhile.
        let wake = self.agenda.next().map(|at| (at.max(queue.now()), Edge::Wake));
        queue.arm_or_cancel(self.timer, mail.or(wake));
    }

    /// Counts a command, or a call that it has brought about itself.
    pub(super) fn step(&mut self, now: Instant) {
        let steps = &mut self.steps;
        if now >= steps.period_start + limits::BUSY_PERIOD {
            steps.period_start = now;
            steps.in_period = 0;
        }
        if now > steps.latest {
            steps.latest = now;
            steps.at_latest = 0;
        }
        steps.in_period = steps.in_period.saturating_add(1);
        steps.at_latest = steps.at_latest.saturating_add(1);
    }

    /// What it does wrong, if it has taken too many steps.
    pub(super) fn excess(&self) -> Option<ProtocolFault> {
        let is_stuck = self.steps.at_latest > limits::STEPS / 2;
        let fault = if is_stuck { ProtocolFault::Loops } else { ProtocolFault::Floods };
        (self.steps.in_period > limits::STEPS).then_some(fault)
    }
}

/// The hosts of one point, run after run.
pub(super) struct Hosts<'a> {
    prepared: &'a PreparedPoint<'a>,
    /// A place for each node, if any has a protocol.
    states: Vec<Option<HostState<'a>>>,
    /// The node that sends the message of `until: Delivered`.
    pub(super) origin: Option<NodeId>,
    pub(super) figures: RunFigures,
    sums: HostSums,
}

impl<'a> Hosts<'a> {
    pub(super) fn new(prepared: &'a PreparedPoint<'a>, queue: &mut EventQueue) -> Self {
        let setup = prepared.setup;
        let draws = prepared.keys.run(RunId(0));
        let has_protocol = setup.has_protocol();
        let states = setup.each_node().take_while(|_| has_protocol).map(|node| {
            let timer = queue.add_timer(Owner::Host(node.id));
            HostState::new(node, &setup.nodes[node.group], timer, draws)
        });
        Self {
            prepared,
            states: states.collect(),
            origin: setup.origin().map(|node| node.id),
            figures: RunFigures::default(),
            sums: HostSums::default(),
        }
    }

    /// Whether no node has a protocol.
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.states.is_empty()
    }

    /// Forgets the last run.
    pub(super) fn reset(&mut self, draws: Draws<'_>) {
        let groups = &self.prepared.setup.nodes;
        for state in &mut self.states {
            let renewed = |old: HostState<'a>| {
                HostState::new(old.roles, &groups[old.roles.group], old.timer, draws)
            };
            *state = state.take().and_then(renewed);
        }
        self.figures.clear();
    }

    /// A node's host, if it has a protocol.
    pub(super) fn get(&mut self, id: NodeId) -> Option<&mut HostState<'a>> {
        self.states.get_mut(id.index())?.as_mut()
    }

    /// Counts a run that has ended at this time.
    pub(super) fn end_run(&mut self, controllers: &Controllers<'_>, end: Instant) {
        if self.is_empty() {
            return;
        }
        self.sums.count_run(end.since(Instant::ZERO), &self.figures);
        for NodeRoles { group, device, scanner, .. } in
            self.states.iter().flatten().map(|it| it.roles)
        {
            let events = device.map_or(0, |id| controllers.advertiser(id).events_sent());
            let listened = scanner.map(|id| controllers.scanner(id).listened(end));
            self.sums.count_node(group, events, listened.unwrap_or_default());
        }
    }

    /// What they have counted over the runs.
    pub(super) fn sums(&self) -> Option<&HostSums> {
        (!self.is_empty()).then_some(&self.sums)
    }
}
