//! One initiator's attempts, along one path.

use ble_gap::params::Connect;

use super::link_layer;
use crate::room::timing::EDGE_MARGIN;
use crate::units::micros;

/// The attempts of an initiator that knows the target's address.
#[derive(Debug, Clone, Copy)]
pub(super) struct Attempts<'a> {
    pub(super) connect: &'a Connect,
    /// When the first was due.
    pub(super) first_due: f64,
    /// When the one in hand is due, unless it has given up.
    pub(super) due: f64,
    /// How many have failed, or are bound to.
    used: f64,
    /// When it gives up, once that is settled.
    pub(super) gives_up: Option<f64>,
    /// How many requests it has sent in vain, and when it learns that of the last.
    failed_requests: f64,
    last_failure: f64,
}

impl<'a> Attempts<'a> {
    pub(super) fn due_at(time: f64, connect: &'a Connect) -> Self {
        Self {
            connect,
            first_due: time,
            due: time,
            used: 0.0,
            gives_up: None,
            failed_requests: 0.0,
            last_failure: 0.0,
        }
    }

    /// When the attempt in hand opens its first window.
    pub(super) fn listens_from(&self) -> f64 {
        self.due + micros(self.connect.delay)
    }

    pub(super) fn is_listening(&self, time: f64) -> bool {
        self.gives_up.is_none() && time >= self.listens_from() - EDGE_MARGIN
    }

    fn left(&self) -> f64 {
        self.connect.attempts.map_or(f64::INFINITY, |most| f64::from(most.get()) - self.used)
    }

    /// Uses up so many attempts, of which the last ends at a time.
    fn use_up(&mut self, count: f64, end: f64) {
        self.used += count;
        self.due = end + micros(self.connect.retry_after);
        self.gives_up = (self.left() <= 0.0).then_some(end);
    }

    /// When the attempt in hand times out, if it can.
    fn deadline(&self) -> Option<f64> {
        let timeout = self.connect.timeout.filter(|_| self.gives_up.is_none())?;
        Some(self.listens_from() + micros(timeout))
    }

    pub(super) fn times_out_by(&self, time: f64) -> bool {
        self.deadline().is_some_and(|end| end <= time)
    }

    /// Ends all the attempts that time out before a time, and tells whether there were any.
    #[inline]
    pub(super) fn time_out_before(&mut self, time: f64) -> bool {
        let Some(end) = self.deadline() else { return false };
        let overdue = time - end - EDGE_MARGIN;
        if overdue <= 0.0 {
            return false;
        }
        let period = end - self.due + micros(self.connect.retry_after);
        let count = (overdue / period).ceil().min(self.left());
        self.use_up(count, end + (count - 1.0) * period);
        true
    }

    /// Takes a request in vain, after a PDU that ends at a time. Gives when the attempt fails.
    pub(super) fn fail_request(&mut self, pdu_end: f64) -> f64 {
        let failure = link_layer::failure(pdu_end, self.connect);
        self.use_up(1.0, failure);
        self.failed_requests += 1.0;
        self.last_failure = failure;
        failure
    }

    /// The same as they stand at a time, when a time-out that falls on that very time is over.
    fn at(mut self, time: f64) -> Self {
        self.time_out_before(time + 2.0 * EDGE_MARGIN);
        self
    }

    /// How many have been due by a time, which is no earlier than its last request.
    pub(super) fn begun_by(self, time: f64) -> f64 {
        self.at(time).begun(time)
    }

    /// The same, if no attempt has timed out since it was last told the time.
    pub(super) fn begun(self, time: f64) -> f64 {
        self.used + f64::from(self.gives_up.is_none() && self.due <= time + EDGE_MARGIN)
    }

    /// Whether it has used all its attempts by such a time.
    pub(super) fn has_given_up_by(self, time: f64) -> bool {
        self.at(time).gives_up.is_some_and(|end| end <= time + EDGE_MARGIN)
    }

    /// How many requests it has sent in vain.
    pub(super) fn failed_requests(&self) -> f64 {
        self.failed_requests
    }

    /// How many it knows that of by a time, which is no earlier than the last.
    pub(super) fn known_failures(&self, time: f64) -> f64 {
        self.failed_requests - f64::from(self.last_failure > time)
    }
}
