//! An initiator's steps, against its `connect`.

use ble_des_core::{Duration, Instant};
use ble_gap::params::{Address, Connect};
use ble_phy::airtime::{CONNECT_IND, T_IFS};
use ble_scenario::spelled;
use ble_scenario::wording::counted;

use super::{Conformity, TWO_ROUNDINGS, apart, coincide, contrast, moment};

/// The step that the scenario has an initiator take next, if no packet brings another about.
#[derive(Clone, Copy)]
enum Next {
    /// None, until its scanner discovers the target.
    Discovery,
    Attempt(Instant),
    TimeOut(Instant),
    /// The start of its CONNECT_IND.
    Request(Instant),
    /// The failure of its link.
    NoAnswer(Instant),
    GivingUp(Instant),
    Nothing,
}

impl Next {
    fn moment(self) -> Option<Instant> {
        match self {
            Self::Attempt(at)
            | Self::TimeOut(at)
            | Self::Request(at)
            | Self::NoAnswer(at)
            | Self::GivingUp(at) => Some(at),
            Self::Discovery | Self::Nothing => None,
        }
    }
}

/// Who decides when an attempt is due.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Asker {
    Scenario,
    /// A protocol, which may ask for an attempt or call it off at any time.
    Protocol,
}

/// One initiator in one run.
pub(crate) struct AttemptWatch {
    /// Its name, safe to print.
    name: String,
    settings: Connect,
    asker: Asker,
    next: Next,
    made: u64,
    /// The end of the first PDU that it should have answered, and has not.
    invited: Option<Instant>,
}

impl AttemptWatch {
    pub(crate) fn new(name: String, settings: Connect, asker: Asker) -> Self {
        let next = match (asker, settings.address) {
            (Asker::Protocol, _) => Next::Nothing,
            (_, Address::Known) => Next::Attempt(Instant::ZERO),
            (_, Address::Sought) => Next::Discovery,
        };
        Self { name, settings, asker, next, made: 0, invited: None }
    }

    /// Whether the scenario has it take another step, even if the target is silent.
    pub(crate) fn has_step_left(&self) -> bool {
        self.next.moment().is_some()
    }

    /// Its scanner has discovered the target.
    pub(crate) fn finds_target(&mut self, at: Instant) {
        if matches!(self.next, Next::Discovery) {
            self.next = Next::Attempt(at);
        }
    }

    /// It has received a PDU of the target, and is free to answer as far as is known.
    pub(crate) fn invite(&mut self, at: Instant, all: &mut Conformity) {
        self.check_answered(at, all);
        self.invited.get_or_insert(at);
    }

    /// Something takes its radio. It sends no request that this would cut.
    pub(crate) fn is_taken(&mut self, at: Instant) {
        self.invited.take_if(|invited| at < *invited + T_IFS + CONNECT_IND);
    }

    fn check_answered(&self, now: Instant, all: &mut Conformity) {
        if let Some(invited) = self.invited.filter(|at| *at + T_IFS + CONNECT_IND < now) {
            all.refute(|| {
                format!(
                    "The trace shows {} not answering a PDU of the target that it received at {}.",
                    self.name,
                    moment(invited)
                )
            });
        }
    }

    pub(crate) fn is_due(&mut self, at: Instant, listens_from: Instant, all: &mut Conformity) {
        let is_expected = matches!(self.next, Next::Attempt(due) if coincide(due, at));
        if !is_expected && self.asker == Asker::Scenario {
            self.refute("with an attempt due", at, all);
        }
        let delay = listens_from.since(at);
        if apart(delay, self.settings.delay) > TWO_ROUNDINGS {
            let what = format!("{} with a `delay`", self.name);
            all.refute(|| contrast(&what, delay, &spelled(self.settings.delay)));
        }
        self.made += 1;
        let times_out = self.settings.timeout.map(|timeout| listens_from + timeout);
        self.next = times_out.map_or(Next::Nothing, Next::TimeOut);
    }

    pub(crate) fn answers(&mut self, at: Instant, all: &mut Conformity) {
        self.stops_listening("answering a PDU", at, all);
        self.next = Next::Request(at + T_IFS);
    }

    fn stops_listening(&mut self, deed: &str, at: Instant, all: &mut Conformity) {
        self.check_answered(at, all);
        self.invited = None;
        if self.next.moment().is_some_and(|due| due + TWO_ROUNDINGS < at) {
            self.refute(deed, at, all);
        }
    }

    /// Takes its CONNECT_IND, which has just ended.
    pub(crate) fn requests(&mut self, start: Instant, end: Instant, all: &mut Conformity) {
        if !matches!(self.next, Next::Request(due) if coincide(due, start)) {
            self.refute("sending a CONNECT_IND", start, all);
        }
        check_airtime(&self.name, "a CONNECT_IND", end.since(start), CONNECT_IND, all);
        self.next = Next::NoAnswer(end + self.settings.failure_after());
    }

    pub(crate) fn fails(&mut self, at: Instant, all: &mut Conformity) {
        const DEED: &str = "with an attempt that fails";
        self.stops_listening(DEED, at, all);
        if !matches!(self.next, Next::TimeOut(due) | Next::NoAnswer(due) if coincide(due, at)) {
            self.refute(DEED, at, all);
        }
        let is_last = self.settings.attempts.is_some_and(|most| self.made >= most.get().into());
        self.next = match self.asker {
            Asker::Protocol => Next::Nothing,
            Asker::Scenario if is_last => Next::GivingUp(at),
            Asker::Scenario => Next::Attempt(at + self.settings.retry_after),
        };
    }

    pub(crate) fn gives_up(&mut self, at: Instant, all: &mut Conformity) {
        let is_expected = match self.asker {
            Asker::Scenario => matches!(self.next, Next::GivingUp(due) if coincide(due, at)),
            Asker::Protocol => self.settings.attempts.is_some(),
        };
        if !is_expected {
            self.refute("giving up", at, all);
        }
        self.next = Next::Nothing;
    }

    pub(crate) fn is_called_off(&mut self, at: Instant, all: &mut Conformity) {
        self.stops_listening("being called off", at, all);
        if self.asker == Asker::Scenario {
            all.refute(|| {
                let name = &self.name;
                format!("The trace shows {name} being called off, and in the scenario it has no protocol.")
            });
        }
        self.next = Next::Nothing;
    }

    pub(crate) fn connects(&mut self) {
        self.next = Next::Nothing;
    }

    /// The run has been shown until `end`.
    pub(crate) fn finish(&self, end: Instant, all: &mut Conformity) {
        self.check_answered(end, all);
        if self.next.moment().is_some_and(|due| due + TWO_ROUNDINGS < end) {
            self.refute("with no further step, in a run that goes on", end, all);
        }
    }

    fn refute(&self, deed: &str, at: Instant, all: &mut Conformity) {
        all.refute(|| {
            format!(
                "The trace shows {} {deed} at {}, and {}.",
                self.name,
                moment(at),
                self.expected()
            )
        });
    }

    /// What the scenario has it do instead.
    fn expected(&self) -> String {
        let at = self.next.moment().map(moment).unwrap_or_default();
        let made = counted(self.made, "attempt");
        match self.next {
            Next::Discovery => "in the scenario it must discover the target first".to_owned(),
            Next::Attempt(_) if self.made == 0 => {
                format!("in the scenario its first attempt is due at {at}")
            }
            Next::Attempt(_) => format!(
                "by the scenario's `attempts` and `retry_after`, another attempt is due at {at}"
            ),
            Next::TimeOut(_) => format!("by the scenario's `timeout` it fails at {at}"),
            Next::Request(_) => format!("its CONNECT_IND is due at {at}"),
            Next::NoAnswer(_) => format!("by the scenario's `conn_interval` it fails at {at}"),
            Next::GivingUp(_) => format!("by the scenario's `attempts` it gives up after {made}"),
            Next::Nothing => "no `timeout` or `attempts` of the scenario leads to that".to_owned(),
        }
    }
}

/// Holds a packet of a connection, or the request for one, against its length.
pub(super) fn check_airtime(
    sender: &str,
    packet: &str,
    seen: Duration,
    expected: Duration,
    all: &mut Conformity,
) {
    if apart(seen, expected) > TWO_ROUNDINGS {
        all.refute(|| contrast(&format!("{sender} with {packet}"), seen, &spelled(expected)));
    }
}
