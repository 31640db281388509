//! One initiator of a trace: where it stands in its attempt, and what its packets have come to.

use ble_des_core::Instant;
use ble_gap::params::Connect;
use ble_gap::{AttemptFailure, AttemptStep, Transmission};
use ble_phy::Fate;

use super::conformity::{AnchorWatch, Asker, AttemptWatch, Conformity, coincide, moment};
use crate::words::Step;

enum Phase {
    /// No attempt is under way.
    Idle,
    /// It waits out its `delay`, or listens.
    Listening,
    /// It has answered a PDU, and its CONNECT_IND has not ended.
    Requesting,
    /// With why it will have failed, if it does.
    Linking(AttemptFailure, Box<AnchorWatch>),
    Connected(Instant),
}

pub(super) struct Initiator {
    /// Its name, safe to print.
    name: String,
    pub(super) settings: Connect,
    pub(super) watch: AttemptWatch,
    phase: Phase,
    /// The end of the last PDU of the target that it has received while it listened.
    heard: Option<Instant>,
}

impl Initiator {
    pub(super) fn new(name: String, settings: Connect, asker: Asker) -> Self {
        let watch = AttemptWatch::new(name.clone(), settings, asker);
        Self { name, settings, watch, phase: Phase::Idle, heard: None }
    }

    /// Whether its windows are those of an attempt, in which it neither reports nor asks.
    pub(super) fn is_listening(&self) -> bool {
        matches!(self.phase, Phase::Listening)
    }

    pub(super) fn is_requesting(&self) -> bool {
        matches!(self.phase, Phase::Requesting)
    }

    pub(super) fn has_connected_at(&self, at: Instant) -> bool {
        matches!(self.phase, Phase::Connected(then) if coincide(then, at))
    }

    /// It has received a PDU of the target while it listens.
    pub(super) fn hears_target(&mut self, at: Instant) {
        self.heard = Some(at);
    }

    /// Takes a step that the trace states, and gives it as the events have it. One that it cannot
    /// take where it stands is passed over. Only an attempt that is due has a use for `listens_from`.
    pub(super) fn take(
        &mut self,
        step: Step,
        at: Instant,
        listens_from: Instant,
        all: &mut Conformity,
    ) -> Option<AttemptStep> {
        let (taken, phase) = match (step, &self.phase) {
            (Step::Due, Phase::Idle) => {
                self.watch.is_due(at, listens_from, all);
                (AttemptStep::Due { listens_from }, Phase::Listening)
            }
            (Step::Answers, Phase::Listening) => {
                self.check_heard(at, all);
                self.watch.answers(at, all);
                (AttemptStep::Answers, Phase::Requesting)
            }
            (Step::Failed, Phase::Listening) => {
                self.watch.fails(at, all);
                (AttemptStep::Failed(AttemptFailure::TimedOut), Phase::Idle)
            }
            (Step::Failed, Phase::Linking(failure, anchors)) => {
                anchors.finish(Instant::MAX, all);
                self.watch.fails(at, all);
                (AttemptStep::Failed(*failure), Phase::Idle)
            }
            (Step::GaveUp, Phase::Idle) => {
                self.watch.gives_up(at, all);
                (AttemptStep::GaveUp, Phase::Idle)
            }
            (Step::CalledOff, Phase::Idle | Phase::Listening) => {
                self.watch.is_called_off(at, all);
                (AttemptStep::CalledOff, Phase::Idle)
            }
            _ => {
                self.refute(&format!("the step `{step}`"), at, all);
                return None;
            }
        };
        self.phase = phase;
        Some(taken)
    }

    fn check_heard(&self, at: Instant, all: &mut Conformity) {
        if !self.heard.is_some_and(|heard| coincide(heard, at)) {
            all.refute(|| {
                format!(
                    "The trace shows {} answering at {}, when it has received no PDU of the target.",
                    self.name,
                    moment(at)
                )
            });
        }
    }

    fn refute(&self, what: &str, at: Instant, all: &mut Conformity) {
        let standing = match self.phase {
            Phase::Idle => "no attempt is under way",
            Phase::Listening => "its attempt is still listening",
            Phase::Requesting => "its CONNECT_IND is still to come",
            Phase::Linking(..) => "its link has not failed yet",
            Phase::Connected(_) => "it has connected",
        };
        all.refute(|| {
            format!("The trace shows {} with {what} at {}, when {standing}.", self.name, moment(at))
        });
    }

    /// Its CONNECT_IND has just ended. If the attempt fails, that will be for this cause.
    pub(super) fn requests(
        &mut self,
        sent: Transmission,
        failure: AttemptFailure,
        all: &mut Conformity,
    ) {
        self.watch.requests(sent.start, sent.end, all);
        let anchors = AnchorWatch::new(self.name.clone(), self.settings, sent.end);
        self.phase = Phase::Linking(failure, Box::new(anchors));
    }

    /// The fate of its data packet, which has just ended. `if_awaited` is what that is if the
    /// target listens.
    pub(super) fn polls(
        &mut self,
        sent: Transmission,
        if_awaited: Fate,
        all: &mut Conformity,
    ) -> Fate {
        let Phase::Linking(failure, anchors) = &mut self.phase else {
            self.refute("a data packet", sent.start, all);
            return Fate::NotListening;
        };
        let has_arrived = *failure == AttemptFailure::NoAnswer;
        let fate = if has_arrived { if_awaited } else { Fate::NotListening };
        anchors.polls(sent, fate, all);
        fate
    }

    /// The same for the target's answer. If that is received, it has connected.
    pub(super) fn is_answered(
        &mut self,
        sent: Transmission,
        if_awaited: Fate,
        all: &mut Conformity,
    ) -> Fate {
        let Phase::Linking(_, anchors) = &mut self.phase else {
            self.refute("a data packet from the target", sent.start, all);
            return Fate::NotListening;
        };
        let fate = if anchors.is_answered(sent, all) { if_awaited } else { Fate::NotListening };
        if fate == Fate::Received {
            self.phase = Phase::Connected(sent.end);
            self.watch.connects();
        }
        fate
    }

    /// The run has been shown until `end`.
    pub(super) fn finish(&self, end: Instant, all: &mut Conformity) {
        if let Phase::Linking(_, anchors) = &self.phase {
            anchors.finish(end, all);
        }
        self.watch.finish(end, all);
    }
}
