//! The figures of connecting, and the sums over runs that they come from.

use ble_des_core::{Duration, NANOS_A_SECOND};
use ble_gap::AttemptFailure;
use serde::{Deserialize, Serialize};

use crate::pooled::{Ratio, add_each};

/// How many causes of failure there are.
pub(crate) const CAUSES: usize = AttemptFailure::ALL.len();

/// How the attempts to connect went, with `until: Connected`.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Connection {
    /// The share of CONNECT_INDs that led to no connection, if any was sent. One that still waits
    /// for its answer at the horizon does not count.
    pub requests_failed: Option<f64>,
    /// That share's standard error.
    pub requests_failed_se: Option<f64>,
    /// The attempts that came due in a run, of all initiators together, as a mean over all runs.
    pub mean_attempts: f64,
    /// That mean's standard error.
    pub mean_attempts_se: Option<f64>,
    /// The share of runs in which every initiator used all its attempts.
    pub gave_up: f64,
    /// Where the time went, if any run connected.
    pub time: Option<ConnectionTime>,
    /// The failed attempts, for each cause that any had.
    pub failures: Vec<FailedAttempts>,
}

/// Where the time of the initiator that succeeded went, as means over the runs that connected. The
/// parts add up to the mean latency.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ConnectionTime {
    /// Before its first attempt was due. With a protocol, also any attempt that was called off,
    /// and the time until it asked again.
    pub finding_s: f64,
    /// The `delay` of the attempt that succeeded.
    pub delay_s: f64,
    /// From then until the end of the PDU that it answered.
    pub waiting_s: f64,
    /// From then until the end of the target's first answer to arrive.
    pub establishing_s: f64,
    /// All its failed attempts, each from when it was due until the next was.
    pub failed_s: f64,
}

/// The attempts that failed for one cause.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FailedAttempts {
    /// The cause.
    pub cause: AttemptFailure,
    /// How many a run had, of all initiators together, as a mean over all runs.
    pub mean_attempts: f64,
    /// Their part of [`ConnectionTime::failed_s`], if any run connected.
    pub time_s: Option<f64>,
}

/// The parts of one run's latency, as in [`ConnectionTime`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stages {
    pub(crate) finding: Duration,
    pub(crate) delay: Duration,
    pub(crate) waiting: Duration,
    pub(crate) establishing: Duration,
    pub(crate) failed: [Duration; CAUSES],
}

/// What one run's initiators have done between them.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct RunAttempts {
    pub(crate) attempts: u64,
    /// The attempts that failed, by cause.
    pub(crate) failures: [u64; CAUSES],
    pub(crate) connected: Option<Stages>,
}

/// What the runs of a point with `connect` add up to. Times are in nanoseconds.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ConnectionSums {
    pub(crate) runs: u64,
    connected: u64,
    gave_up: u64,
    /// Attempts over runs.
    attempts: Ratio,
    /// Failed requests over all requests.
    pub(crate) requests: Ratio,
    failures: [u128; CAUSES],
    finding: u128,
    delay: u128,
    waiting: u128,
    establishing: u128,
    failed: [u128; CAUSES],
}

impl ConnectionSums {
    pub(crate) fn count_run(&mut self, run: &RunAttempts, gave_up: bool) {
        // Every failure but a time-out is that of a request.
        let timed_out = run.failures[AttemptFailure::TimedOut as usize];
        let failed_requests = run.failures.iter().sum::<u64>() - timed_out;
        let connected = u64::from(run.connected.is_some());
        let nanos = |time: Duration| u128::from(time.as_nanos());
        let stage = |part: fn(Stages) -> Duration| run.connected.map(part).map_or(0, nanos);
        self.add(&Self {
            runs: 1,
            connected,
            gave_up: gave_up.into(),
            attempts: Ratio::of(run.attempts, 1),
            requests: Ratio::of(failed_requests, failed_requests + connected),
            failures: run.failures.map(u128::from),
            finding: stage(|it| it.finding),
            delay: stage(|it| it.delay),
            waiting: stage(|it| it.waiting),
            establishing: stage(|it| it.establishing),
            failed: run.connected.map_or([0; CAUSES], |it| it.failed.map(nanos)),
        });
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.runs = self.runs.saturating_add(other.runs);
        self.connected = self.connected.saturating_add(other.connected);
        self.gave_up = self.gave_up.saturating_add(other.gave_up);
        self.attempts.add(&other.attempts);
        self.requests.add(&other.requests);
        add_each(&mut self.failures, &other.failures);
        self.finding = self.finding.saturating_add(other.finding);
        self.delay = self.delay.saturating_add(other.delay);
        self.waiting = self.waiting.saturating_add(other.waiting);
        self.establishing = self.establishing.saturating_add(other.establishing);
        add_each(&mut self.failed, &other.failed);
    }

    /// Whether sums that were read from a file can be those of so many runs.
    pub(crate) fn is_possible(&self, runs: u64) -> bool {
        self.runs == runs
            && self.connected.saturating_add(self.gave_up) <= runs
            && self.attempts.trials == u128::from(runs)
            && self.requests.hits <= self.requests.trials
            && self.requests.trials <= self.attempts.hits
    }

    pub(crate) fn figures(&self) -> Connection {
        let runs = self.runs.max(1) as f64;
        let mean_s = |nanos: u128| nanos as f64 / self.connected as f64 / NANOS_A_SECOND;
        let has_connected = self.connected > 0;
        let failures = AttemptFailure::ALL.into_iter().map(|cause| FailedAttempts {
            cause,
            mean_attempts: self.failures[cause as usize] as f64 / runs,
            time_s: has_connected.then(|| mean_s(self.failed[cause as usize])),
        });
        Connection {
            requests_failed: (self.requests.trials > 0).then(|| self.requests.share()),
            requests_failed_se: self.requests.error(self.runs),
            mean_attempts: self.attempts.share(),
            mean_attempts_se: self.attempts.error(self.runs),
            gave_up: self.gave_up as f64 / runs,
            time: has_connected.then(|| ConnectionTime {
                finding_s: mean_s(self.finding),
                delay_s: mean_s(self.delay),
                waiting_s: mean_s(self.waiting),
                establishing_s: mean_s(self.establishing),
                failed_s: self.failed.into_iter().map(mean_s).sum(),
            }),
            failures: failures.filter(|it| it.mean_attempts > 0.0).collect(),
        }
    }
}
