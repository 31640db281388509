//! What one scanner is doing, along one path.

use ble_gap::params::{Address, Scanner};
use ble_phy::Channel;

use super::attempts::Attempts;
use crate::room::timing::Timing;

#[derive(Debug, Clone, Copy)]
enum Task<'a> {
    /// It scans and never connects, so only its scan requests matter.
    Bystander,
    /// It scans until it has discovered the target.
    Seeking,
    Initiating(Attempts<'a>),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Radio<'a> {
    /// Its settings while it initiates, if it ever does.
    initiating: Option<&'a Scanner>,
    scanner: &'a Scanner,
    task: Task<'a>,
    /// Until then it is busy with an earlier PDU of the target.
    pub(super) free_from: f64,
}

impl<'a> Radio<'a> {
    pub(super) fn at_zero(scanner: &'a Scanner, initiating: Option<&'a Scanner>) -> Self {
        let task = if initiating.is_some() { Task::Seeking } else { Task::Bystander };
        Self { initiating, scanner, task, free_from: 0.0 }
    }

    pub(super) fn knows_address(&self) -> bool {
        self.scanner.connect.as_ref().is_some_and(|it| it.address == Address::Known)
    }

    /// Makes its first attempt due at a time.
    pub(super) fn initiate(&mut self, time: f64, timing: &mut Timing<'_>) {
        if let Some(connect) = &self.scanner.connect {
            self.task = Task::Initiating(Attempts::due_at(time, connect));
            self.restart(timing);
        }
    }

    /// Gives it the windows of the attempt in hand.
    fn restart(&self, timing: &mut Timing<'_>) {
        if let (Task::Initiating(attempts), Some(settings)) = (&self.task, self.initiating) {
            timing.restart(settings, attempts.listens_from());
        }
    }

    #[inline]
    pub(super) fn time_out_before(&mut self, time: f64, timing: &mut Timing<'_>) {
        if let Task::Initiating(attempts) = &mut self.task
            && attempts.time_out_before(time)
        {
            self.restart(timing);
        }
    }

    /// Takes a connection request in vain, if it initiates, and gives when the attempt fails.
    pub(super) fn fail_request(&mut self, pdu_end: f64, timing: &mut Timing<'_>) -> Option<f64> {
        let Task::Initiating(attempts) = &mut self.task else { return None };
        let failure = attempts.fail_request(pdu_end);
        self.restart(timing);
        Some(failure)
    }

    pub(super) fn attempts(&self) -> Option<&Attempts<'a>> {
        match &self.task {
            Task::Initiating(attempts) => Some(attempts),
            Task::Bystander | Task::Seeking => None,
        }
    }

    pub(super) fn is_bystander(&self) -> bool {
        matches!(self.task, Task::Bystander)
    }

    pub(super) fn is_seeking(&self) -> bool {
        matches!(self.task, Task::Seeking)
    }

    /// Whether it can still make a connection.
    pub(super) fn is_trying(&self) -> bool {
        !self.is_bystander() && self.attempts().is_none_or(|it| it.gives_up.is_none())
    }

    /// Whether it listens to all of a PDU.
    #[inline]
    pub(super) fn listens(&self, timing: &Timing<'_>, on: Channel, start: f64, end: f64) -> bool {
        start >= self.free_from
            && self.attempts().is_none_or(|it| it.is_listening(start))
            && timing.holds(on, start, end)
    }
}
