//! Follows each initiator's attempts through a run, to say where its time went.

use ble_des_core::{Duration, Instant, ScannerId};
use ble_gap::params::Setup;
use ble_gap::{AttemptFailure, AttemptStep};

use crate::connection::{CAUSES, ConnectionSums, RunAttempts, Stages};

/// One initiator in one run.
#[derive(Debug, Clone, Copy, Default)]
struct Initiator {
    /// When its latest attempt was due.
    due: Instant,
    /// When that began to listen.
    listens_from: Instant,
    /// The end of the PDU that it has answered, until the attempt is over.
    answered: Option<Instant>,
    /// Why and when its last attempt failed, while it waits to make the next.
    last_failure: Option<(AttemptFailure, Instant)>,
    /// The time that failed attempts have taken, by cause, each up to the next attempt.
    failed: [Duration; CAUSES],
    has_given_up: bool,
}

impl Initiator {
    fn count_failed(&mut self, cause: AttemptFailure, time: Duration) {
        self.failed[cause as usize] = self.failed[cause as usize] + time;
    }

    /// Where its time went, if it has connected now.
    fn stages(&self, now: Instant) -> Stages {
        let answered = self.answered.unwrap_or(now);
        let all_failed = self.failed.iter().fold(Duration::ZERO, |sum, time| sum + *time);
        Stages {
            finding: self.due.since(Instant::ZERO).saturating_sub(all_failed),
            delay: self.listens_from.since(self.due),
            waiting: answered.since(self.listens_from),
            establishing: now.since(answered),
            failed: self.failed,
        }
    }
}

/// The attempts of one run after another.
#[derive(Debug, Clone)]
pub(crate) struct Attempts {
    /// A place for each scanner, which is empty unless that has `connect`.
    initiators: Vec<Option<Initiator>>,
    run: RunAttempts,
    sums: ConnectionSums,
}

impl Attempts {
    pub(crate) fn new(setup: &Setup) -> Self {
        let each = setup.scanners.iter().map(|it| it.connect.map(|_| Initiator::default()));
        Self { initiators: each.collect(), run: RunAttempts::default(), sums: Default::default() }
    }

    /// Goes to time zero of the next run.
    pub(crate) fn begin(&mut self) {
        self.initiators.iter_mut().flatten().for_each(|it| *it = Initiator::default());
        self.run = RunAttempts::default();
    }

    /// Takes an initiator's step. They come in order of time, and none follows a connection.
    pub(crate) fn follow(&mut self, by: ScannerId, now: Instant, step: AttemptStep) {
        let Some(Some(initiator)) = self.initiators.get_mut(by.index()) else { return };
        let last_failure = initiator.last_failure.take();
        match step {
            AttemptStep::Due { listens_from } => {
                if let Some((cause, at)) = last_failure {
                    initiator.count_failed(cause, now.since(at));
                }
                initiator.due = now;
                initiator.listens_from = listens_from;
                initiator.has_given_up = false;
                self.run.attempts += 1;
            }
            AttemptStep::Answers => initiator.answered = Some(now),
            AttemptStep::Failed(cause) => {
                initiator.count_failed(cause, now.since(initiator.due));
                initiator.last_failure = Some((cause, now));
                initiator.answered = None;
                self.run.failures[cause as usize] += 1;
            }
            AttemptStep::GaveUp => initiator.has_given_up = true,
            AttemptStep::CalledOff => {}
            AttemptStep::Connected => {
                self.run.connected = Some(initiator.stages(now));
                initiator.answered = None;
                // Any other request that is still waiting for its answer has led to nothing.
                let beaten = self.initiators.iter().flatten().filter(|it| it.answered.is_some());
                self.run.failures[AttemptFailure::OtherInitiator as usize] += beaten.count() as u64;
            }
        }
    }

    /// Whether every initiator has used all its attempts.
    pub(crate) fn have_all_given_up(&self) -> bool {
        self.initiators.iter().flatten().all(|it| it.has_given_up)
    }

    /// Ends the run.
    pub(crate) fn finish(&mut self) {
        self.sums.count_run(&self.run, self.have_all_given_up());
    }

    /// The sums over all the runs that have ended.
    pub(crate) fn sums(&self) -> &ConnectionSums {
        &self.sums
    }
}
