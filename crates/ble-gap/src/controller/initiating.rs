//! The initiator's state machine: one attempt to connect after another (Core specification, vol 6,
//! part B, 4.4.4). It borrows its scanner's radio, windows and receiver.

use ble_des_core::draw::Draws;
use ble_des_core::{Instant, ScannerId};
use ble_phy::Fate;

use super::link::{Link, LinkPacket, Progress};
use super::scanning::Scanning;
use super::{Controllers, Outgoing, RequestKind, ScannerChange, ScannerRole};
use crate::clock::Clock;
use crate::params::{Address, Connect};
use crate::{AttemptFailure, AttemptStep, ScheduleError, Transmission, Windows};

#[derive(Debug, Clone, Copy)]
enum State {
    /// It has nothing to do, unless a protocol asks.
    Idle,
    /// Its scanner looks for the target.
    Finding,
    /// An attempt is due then.
    Due(Instant),
    /// It waits out its `delay`, or listens.
    Listening {
        times_out: Option<Instant>,
    },
    /// Its CONNECT_IND is due or on air.
    Requesting,
    Linking(Link),
    /// It has had its last anchor, and waits for an answer that will not come.
    Unanswered(Link),
    /// It has stopped trying at that time, and is yet to tell why.
    Stopping(Instant, AttemptStep),
}

/// What follows an attempt that fails.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Retries {
    Unlimited,
    /// So many more attempts.
    Left(u32),
    /// Nothing, since a protocol has asked for something else.
    CalledOff,
}

/// One initiator in one run.
#[derive(Debug, Clone)]
pub(super) struct Initiating<'a> {
    settings: &'a Connect,
    state: State,
    retries: Retries,
}

impl<'a> Initiating<'a> {
    /// One that has no protocol, at time zero.
    pub(super) fn new(settings: &'a Connect) -> Self {
        let state = match settings.address {
            Address::Known => State::Due(Instant::ZERO),
            Address::Sought => State::Finding,
        };
        Self { settings, state, retries: all_attempts(settings) }
    }

    /// Starts afresh, with all its attempts. One that has sent its request is seen through first.
    pub(super) fn start(&mut self, now: Instant) {
        self.retries = all_attempts(self.settings);
        if !self.has_requested() {
            self.state = State::Due(now);
        }
    }

    /// Makes no more attempts. Gives the step, if that has ended one.
    pub(super) fn call_off(&mut self) -> Option<AttemptStep> {
        self.retries = Retries::CalledOff;
        if self.has_requested() {
            return None;
        }
        let state = std::mem::replace(&mut self.state, State::Idle);
        (!matches!(state, State::Idle | State::Finding)).then_some(AttemptStep::CalledOff)
    }

    fn has_requested(&self) -> bool {
        matches!(self.state, State::Requesting | State::Linking(_) | State::Unanswered(_))
    }

    fn begin_attempt(&mut self, listens_from: Instant) -> AttemptStep {
        if let Retries::Left(left) = &mut self.retries {
            *left -= 1;
        }
        let times_out = self.settings.timeout.map(|timeout| listens_from + timeout);
        self.state = State::Listening { times_out };
        AttemptStep::Due { listens_from }
    }

    fn fail(&mut self, now: Instant, failure: AttemptFailure) -> AttemptStep {
        self.state = match self.retries {
            Retries::CalledOff => State::Stopping(now, AttemptStep::CalledOff),
            Retries::Left(0) => State::Stopping(now, AttemptStep::GaveUp),
            _ => State::Due(now + self.settings.retry_after),
        };
        AttemptStep::Failed(failure)
    }
}

fn all_attempts(settings: &Connect) -> Retries {
    settings.attempts.map_or(Retries::Unlimited, |attempts| Retries::Left(attempts.get()))
}

impl ScannerRole<'_> {
    fn initiator_state(&self) -> Option<State> {
        self.initiator.as_ref().map(|initiator| initiator.state)
    }

    /// Whether its windows are those of an attempt, in which it neither reports nor asks.
    #[inline]
    pub fn is_initiating(&self) -> bool {
        matches!(self.initiator_state(), Some(State::Listening { .. } | State::Requesting))
    }

    /// It has discovered the target. If it was looking for that to connect, an attempt is due.
    pub fn find_target(&mut self, now: Instant) {
        if let Some(initiator) = &mut self.initiator
            && matches!(initiator.state, State::Finding)
        {
            initiator.start(now);
        }
    }

    /// When its initiator next takes a step that no packet brings about.
    pub fn next_step(&self) -> Option<Instant> {
        let initiator = self.initiator.as_ref()?;
        match initiator.state {
            State::Due(at) | State::Stopping(at, _) => Some(at),
            State::Listening { times_out } => times_out,
            State::Unanswered(link) => Some(link.fails_at(initiator.settings)),
            State::Idle | State::Finding | State::Requesting | State::Linking(_) => None,
        }
    }

    /// Takes that step, which is due.
    pub fn take_step(&mut self, now: Instant, draws: Draws<'_>) -> ScannerChange {
        let Some(initiator) = &mut self.initiator else { return ScannerChange::default() };
        match initiator.state {
            State::Due(_) => {
                let from = now + initiator.settings.delay;
                let step = Some(initiator.begin_attempt(from));
                let closed = self.close(now);
                if let Some(settings) = self.settings.initiating() {
                    let clock = Clock::of_scanner(self.settings, draws, self.id);
                    self.scanning =
                        Scanning::steady(Windows::starting(&settings, clock, from), from);
                }
                ScannerChange { closed, step }
            }
            State::Listening { .. } => {
                let step = Some(initiator.fail(now, AttemptFailure::TimedOut));
                let closed = self.close(now);
                self.scanning.stop();
                ScannerChange { closed, step }
            }
            State::Unanswered(link) => {
                ScannerChange { closed: None, step: Some(initiator.fail(now, link.failure)) }
            }
            State::Stopping(_, step) => {
                initiator.state = State::Idle;
                ScannerChange { closed: None, step: Some(step) }
            }
            _ => ScannerChange::default(),
        }
    }

    /// The packet of its link that is on air, or else the next.
    pub fn link_packet(&self) -> Option<LinkPacket> {
        let initiator = self.initiator.as_ref()?;
        let State::Linking(link) = initiator.state else { return None };
        Some(link.packet(initiator.settings, self.id))
    }

    /// That packet has ended, with this fate. Gives the step, if it has connected.
    pub fn end_link_packet(&mut self, fate: Fate) -> Option<AttemptStep> {
        let initiator = self.initiator.as_mut()?;
        let State::Linking(link) = &mut initiator.state else { return None };
        match link.advance(fate) {
            Progress::GoesOn => None,
            Progress::Unanswered => {
                initiator.state = State::Unanswered(*link);
                None
            }
            Progress::Connected => {
                initiator.state = State::Idle;
                Some(AttemptStep::Connected)
            }
        }
    }
}

impl Controllers<'_> {
    /// An initiator has received a PDU of the target. Gives its CONNECT_IND, if it is free to send one.
    pub fn answer(&mut self, id: ScannerId, pdu: Outgoing) -> Option<Transmission> {
        let sent = self.request_after(id, pdu, RequestKind::Connect)?;
        self.send_request(id, pdu, RequestKind::Connect, sent);
        let scanner = &mut self.scanners[id.index()];
        scanner.scanning.end_at(pdu.sent.end);
        scanner.initiator.as_mut()?.state = State::Requesting;
        Some(sent)
    }

    /// An initiator's CONNECT_IND has ended, with this fate at the target. It cannot tell which, so
    /// it goes on to its anchors.
    pub fn end_connect_request(
        &mut self,
        id: ScannerId,
        fate: Fate,
        draws: Draws<'_>,
    ) -> Result<(), ScheduleError> {
        let Some(request) = self.scanners[id.index()].request.take() else { return Ok(()) };
        let invitation = request.invitation;
        let others = self.scanners.iter().filter(|other| other.id != id);
        let rivals = others.filter_map(|other| other.last_request);
        let rivals = rivals.filter(|other| other.invitation.id == invitation.id);
        let failure = AttemptFailure::after_request(fate, rivals.map(|other| other.kind));

        let Some(initiator) = &mut self.scanners[id.index()].initiator else { return Ok(()) };
        let link = Link::new(request, failure);
        initiator.state = State::Linking(link);
        if fate != Fate::Received {
            return Ok(());
        }
        // If the link is set up, the run is over before the target would go on.
        let resumes = link.fails_at(initiator.settings);
        self.advertisers[invitation.id.device.index()].suspend(invitation, resumes, draws)
    }

    /// Whether nothing is under way, or due, that could bear on a connection but the target's PDUs.
    pub fn only_listen(&self) -> bool {
        self.scanners.iter().filter(|scanner| scanner.initiator.is_some()).all(|scanner| {
            scanner.request.is_none()
                && scanner.next_step().is_none()
                && scanner.link_packet().is_none()
        })
    }
}
