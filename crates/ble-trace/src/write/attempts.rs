//! The initiators' steps in a run, joined into attempts and their stages for the formats that draw them.

use std::collections::BTreeMap;
use std::ops::Range;

use ble_des_core::{Instant, ScannerId};
use ble_gap::params::Setup;
use ble_gap::{AttemptFailure, AttemptStep};

use crate::words::failure_phrase;

/// What an initiator spends a stretch of time on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    /// It has not been asked to connect yet, or has been called off.
    Finding,
    /// It waits out its `retry_after`.
    Retrying,
    /// It waits out its `delay`.
    Delay,
    /// It listens for a PDU of the target.
    Waiting,
    /// It sends its request and its packets at the anchors.
    Establishing,
}

impl Stage {
    /// What users call it.
    pub const fn words(self) -> &'static str {
        match self {
            Self::Finding => "finding the target",
            Self::Retrying => "waiting to retry",
            Self::Delay => "host delay",
            Self::Waiting => "waiting for an event",
            Self::Establishing => "establishing",
        }
    }
}

/// How an attempt ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AttemptEnd {
    /// With a connection.
    Connected,
    /// With none, for this cause.
    Failed(AttemptFailure),
    /// By a protocol's command.
    CalledOff,
    /// With the run.
    Unfinished,
}

/// One attempt to connect.
#[derive(Debug, Clone)]
pub struct Attempt {
    /// Whose it is.
    pub by: ScannerId,
    /// Its place among that one's attempts, from 1.
    pub number: u64,
    /// What its initiator did from the end of the last attempt, or from zero, until this was due.
    pub lead: (Stage, Range<Instant>),
    /// From when it was due until it ended.
    pub span: Range<Instant>,
    /// How it ended.
    pub end: AttemptEnd,
    listens_from: Instant,
    answered: Option<Instant>,
}

impl Attempt {
    /// The stages that its span is made of, but for those that took no time.
    pub fn stages(&self) -> impl Iterator<Item = (Stage, Range<Instant>)> {
        let Range { start, end } = self.span;
        let listens_from = self.listens_from.min(end);
        let answered = self.answered.unwrap_or(end).min(end);
        let all = [
            (Stage::Delay, start..listens_from),
            (Stage::Waiting, listens_from..answered),
            (Stage::Establishing, answered..end),
        ];
        all.into_iter().filter(|(_, span)| !span.is_empty())
    }

    /// Its number and its end, such as `attempt 2: timed out`.
    pub fn title(&self) -> String {
        let end = match self.end {
            AttemptEnd::Connected => "connected",
            AttemptEnd::Failed(cause) => failure_phrase(cause),
            AttemptEnd::CalledOff => "called off",
            AttemptEnd::Unfinished => "unfinished",
        };
        format!("attempt {}: {end}", self.number)
    }
}

struct Initiator {
    made: u64,
    /// What it does between attempts, and since when. It does nothing once it has given up.
    idle: Option<(Stage, Instant)>,
    open: Option<Attempt>,
}

impl Initiator {
    fn has_given_up(&self) -> bool {
        self.idle.is_none() && self.open.is_none()
    }
}

/// Follows the initiators of one run.
pub struct AttemptLog {
    initiators: BTreeMap<ScannerId, Initiator>,
    /// The horizon, or the moment of the connection. What a trace holds after that does not count.
    last: Instant,
}

impl AttemptLog {
    /// One at time zero.
    pub fn new(setup: &Setup) -> Self {
        let idle = Some((Stage::Finding, Instant::ZERO));
        let scanners = (0..).map(ScannerId).zip(&setup.scanners);
        let initiators = scanners
            .filter(|(_, settings)| settings.connect.is_some())
            .map(|(id, _)| (id, Initiator { made: 0, idle, open: None }));
        Self { initiators: initiators.collect(), last: Instant::ZERO + setup.horizon }
    }

    /// Takes a step, and gives the attempt that it ends, if any.
    pub fn follow(&mut self, by: ScannerId, at: Instant, step: AttemptStep) -> Option<Attempt> {
        let initiator = self.initiators.get_mut(&by).filter(|_| at <= self.last)?;
        let end = match step {
            AttemptStep::Due { listens_from } => {
                let (stage, since) = initiator.idle.take().unwrap_or((Stage::Finding, at));
                initiator.made += 1;
                initiator.open = Some(Attempt {
                    by,
                    number: initiator.made,
                    lead: (stage, since..at),
                    span: at..at,
                    end: AttemptEnd::Unfinished,
                    listens_from,
                    answered: None,
                });
                return None;
            }
            AttemptStep::Answers => {
                initiator.open.as_mut()?.answered = Some(at);
                return None;
            }
            AttemptStep::GaveUp => {
                initiator.idle = None;
                return None;
            }
            AttemptStep::Failed(cause) => {
                initiator.idle = Some((Stage::Retrying, at));
                AttemptEnd::Failed(cause)
            }
            AttemptStep::CalledOff => {
                let since = initiator.idle.map_or(at, |(_, since)| since);
                initiator.idle = Some((Stage::Finding, since));
                AttemptEnd::CalledOff
            }
            AttemptStep::Connected => {
                self.last = at;
                AttemptEnd::Connected
            }
        };
        let attempt = initiator.open.take()?;
        Some(Attempt { span: attempt.span.start..at, end, ..attempt })
    }

    /// Whether a scanner's windows are those of an attempt.
    pub fn is_listening(&self, scanner: ScannerId) -> bool {
        let open = self.initiators.get(&scanner).and_then(|it| it.open.as_ref());
        open.is_some_and(|attempt| attempt.answered.is_none())
    }

    /// The attempts that are under way, if the run is shown until `end`.
    pub fn unfinished(&self, end: Instant) -> impl Iterator<Item = Attempt> {
        let end = end.min(self.last);
        let open = self.initiators.values().filter_map(|it| it.open.clone());
        open.map(move |it| Attempt { span: it.span.start..end.max(it.span.start), ..it })
    }

    /// The same for the stages of the initiators that are between attempts.
    pub fn idle(&self, end: Instant) -> impl Iterator<Item = (ScannerId, Stage, Range<Instant>)> {
        let end = end.min(self.last);
        self.initiators.iter().filter_map(move |(id, initiator)| {
            let (stage, since) = initiator.idle?;
            Some((*id, stage, since..end))
        })
    }

    /// The scanners that have `connect`.
    pub fn initiators(&self) -> impl Iterator<Item = ScannerId> {
        self.initiators.keys().copied()
    }

    /// Whether every initiator has used all its attempts.
    pub fn have_all_given_up(&self) -> bool {
        self.initiators.values().all(Initiator::has_given_up)
    }

    /// Whether a run with no connection may have ended before its horizon. For that, each initiator
    /// must have given up, or wait with no time-out for a target that sends only one message.
    pub fn may_have_ended(&self, setup: &Setup) -> bool {
        let falls_silent = setup.target.silent_after(setup.target.adv_interval()).is_some();
        let waits_for_ever = |id: &ScannerId, initiator: &Initiator| {
            let timeout = setup.scanners[id.index()].connect.and_then(|it| it.timeout);
            falls_silent && (initiator.made == 0 || timeout.is_none())
        };
        let mut each = self.initiators.iter();
        setup.connects()
            && !setup.has_protocol()
            && each.all(|(id, it)| it.has_given_up() || waits_for_ever(id, it))
    }
}
