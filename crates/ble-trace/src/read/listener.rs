//! One scanner of a trace, and when it can receive.

use std::ops::Range;

use ble_des_core::{Instant, ScannerId};
use ble_gap::params::{Address, NodeGroup, Scanner, Yields};
use ble_gap::{AttemptStep, Availability, Incoming, RequestKind, Transmission, Window};
use ble_phy::airtime::{CONNECT_IND, T_IFS};
use ble_phy::{Channel, Fate, Receiver};

use super::air::{EndedPdu, TracedAir};
use super::conformity::{Asker, Conformity, ScannerWatch, SpanWatch, WindowWatch, moment};
use super::initiator::Initiator;
use super::lines::{Kind, Line, PduType};
use super::names::named;
use crate::Problem;

pub(super) struct Listener<'a> {
    pub(super) name: String,
    pub(super) id: ScannerId,
    pub(super) settings: &'a Scanner,
    pub(super) receiver: Receiver,
    pub(super) watch: ScannerWatch,
    /// Unless a protocol chooses its windows, or it is between attempts.
    windows: Option<WindowWatch<'a>>,
    /// Whether it gives whole windows up for its node's own events.
    loses_windows: bool,
    /// With `connect`.
    pub(super) initiator: Option<Initiator>,
    /// The start and the kind of its latest request to the target.
    pub(super) asked_target: Option<(Instant, RequestKind)>,
    /// Only if its node also advertises.
    pub(super) spans: Option<SpanWatch>,
    /// Whether its node has a protocol, which then counts its discoveries.
    pub(super) has_host: bool,
    pub(super) availability: Availability,
    /// The window that is open. When it closes is not known yet.
    tuned: Option<Window>,
    /// Until when it may be turning round for an exchange that the trace has yet to show.
    turning_until: Instant,
    /// Zero, unless it warms up.
    listens_from: Instant,
}

impl<'a> Listener<'a> {
    pub(super) fn new(name: String, id: ScannerId, settings: &'a Scanner) -> Self {
        let scans = settings.connect.is_none_or(|connect| connect.address == Address::Sought);
        Self {
            windows: scans.then(|| WindowWatch::new(named(&name), id, settings)),
            loses_windows: false,
            initiator: settings.connect.map(|it| Initiator::new(named(&name), it, Asker::Scenario)),
            asked_target: None,
            spans: None,
            has_host: false,
            name,
            id,
            settings,
            receiver: settings.receiver(),
            watch: ScannerWatch::default(),
            availability: Availability::new(settings),
            tuned: None,
            listens_from: Instant::ZERO,
            turning_until: Instant::MIN,
        }
    }

    /// The same, as the scanner of one of these nodes.
    pub(super) fn of_node(self, group: &NodeGroup) -> Self {
        let has_host = group.host.is_some();
        let loses_windows = group.has_both_roles() && group.yields == Yields::Window;
        let windows = self.windows.filter(|_| !has_host);
        let asker = if has_host { Asker::Protocol } else { Asker::Scenario };
        Self {
            initiator: self.settings.connect.map(|it| Initiator::new(named(&self.name), it, asker)),
            loses_windows,
            windows: if loses_windows { windows.map(WindowWatch::yielding) } else { windows },
            spans: group.has_both_roles().then(|| SpanWatch::new(named(&self.name), group.guard)),
            has_host,
            listens_from: group.active_from(),
            ..self
        }
    }

    /// Something else takes its radio for a time that begins now.
    pub(super) fn is_taken(&mut self, time: Range<Instant>) {
        self.availability.pause_until(time.end);
        self.watch.is_taken(time.start);
        self.initiator.iter_mut().for_each(|initiator| initiator.watch.is_taken(time.start));
    }

    /// Gives its radio up for the span of an event of its node's own, which begins now.
    pub(super) fn yield_to(&mut self, span: Range<Instant>, all: &mut Conformity) {
        self.is_taken(span.clone());
        self.windows.iter_mut().for_each(|windows| windows.is_taken(span.clone(), all));
        match &mut self.spans {
            Some(spans) => spans.begins(span),
            None => all.refute(|| {
                let name = named(&self.name);
                format!(
                    "The trace shows {name} with an `own_event`, and in the scenario it only scans."
                )
            }),
        }
    }

    /// The run has been shown until `end`.
    pub(super) fn finish(&self, end: Instant, all: &mut Conformity) {
        self.watch.finish(&self.name, end, self.settings, all);
        self.initiator.iter().for_each(|initiator| initiator.finish(end, all));
        self.windows.iter().for_each(|windows| windows.finish(end, all));
    }

    /// Whether its windows are those of an attempt.
    pub(super) fn is_initiating(&self) -> bool {
        self.initiator.as_ref().is_some_and(Initiator::is_listening)
    }

    /// It has received a PDU of the target in such a window.
    pub(super) fn hears_target(&mut self, pdu: Transmission, all: &mut Conformity) {
        self.turn(pdu.end);
        let Some(initiator) = &mut self.initiator else { return };
        initiator.hears_target(pdu.end);
        // A protocol may call off the event for which its node held a request back.
        let is_sure = !(self.has_host && self.spans.is_some());
        if is_sure && !self.availability.is_away(pdu.answer(CONNECT_IND)) {
            initiator.watch.invite(pdu.end, all);
        }
    }

    /// Its initiator has taken a step. Any step ends the windows that it had, and an attempt that
    /// is due has its own.
    pub(super) fn follow(&mut self, step: AttemptStep, at: Instant, all: &mut Conformity) {
        if let Some(windows) = self.windows.take() {
            windows.stop(at, all);
        }
        let AttemptStep::Due { listens_from } = step else { return };
        // A protocol may call off the event that a window was given up for, or ask for one in it.
        let is_checked = !(self.has_host && self.loses_windows);
        let windows =
            WindowWatch::of_attempt(named(&self.name), self.id, self.settings, listens_from);
        let Some(mut windows) = windows.filter(|_| is_checked) else { return };
        if let Some(spans) = self.spans.as_ref().filter(|_| self.loses_windows) {
            windows = windows.yielding();
            spans.latest().into_iter().for_each(|span| windows.is_taken(span, all));
        }
        self.windows = Some(windows);
    }

    /// Opens or closes a window. `may_be_cut` says that the run may have ended here.
    pub(super) fn tune(
        &mut self,
        line: &Line,
        channel: Channel,
        at: Instant,
        may_be_cut: bool,
        all: &mut Conformity,
    ) -> Result<(), Problem> {
        let refuse = |deed: &str| Err(Problem::Impossible(format!("{} {deed}", named(&self.name))));
        self.tuned = match (line.kind, self.tuned) {
            (Kind::WindowOpen, None) => {
                Some(Window { channel, phy: line.phy, opens: at, closes: Instant::MAX })
            }
            (Kind::WindowClose, Some(open)) if open.channel == channel => None,
            (Kind::WindowOpen, _) => return refuse("opens a window before it has closed the last"),
            _ => return refuse("closes a window that it has not opened"),
        };
        match (&mut self.windows, self.tuned) {
            (Some(windows), Some(window)) => windows.opens(window, all),
            (Some(windows), None) => {
                // The step that cuts an initiator's window short is told after it.
                windows.closes(at, may_be_cut || self.initiator.is_some(), all);
            }
            (None, Some(_)) if !self.has_host => all.refute(|| {
                format!(
                    "The trace shows {} opening a window at {} in no attempt, and in the scenario it only listens to connect.",
                    named(&self.name),
                    moment(at)
                )
            }),
            (None, _) => {}
        }
        Ok(())
    }

    /// An exchange may go on from a PDU that ends at `at`.
    pub(super) fn turn(&mut self, at: Instant) {
        self.turning_until = at + T_IFS;
    }

    /// The fate here of an AUX packet that it has booked. `unharmed` is what it is if the air allows.
    pub(super) fn fetch(&mut self, packet: EndedPdu, air: &TracedAir, unharmed: Fate) -> Fate {
        self.availability.receive(Incoming::Aux, packet.sent, || {
            air.harm(packet, &self.name, self.receiver).unwrap_or(unharmed)
        })
    }

    /// The same for a PDU on a primary channel, which has just ended.
    pub(super) fn meet(
        &mut self,
        line: &Line,
        pdu: EndedPdu,
        air: &TracedAir,
        unharmed: Fate,
    ) -> Fate {
        let is_in_window =
            self.tuned.is_some_and(|window| window.listens_to(pdu.sent, self.listens_from));
        let is_own = self.spans.is_some() && line.device == self.name;
        let kind = match line.pdu {
            _ if is_own => return Fate::NotListening,
            PduType::Adv | PduType::AdvExt if is_in_window => Incoming::Advertisement,
            PduType::ScanRsp if line.to.as_ref() == Some(&self.name) => Incoming::Response,
            _ => return Fate::NotListening,
        };
        let may_be_turning = kind == Incoming::Advertisement && pdu.sent.start < self.turning_until;
        self.availability.receive(kind, pdu.sent, || {
            let fate = air.harm(pdu, &self.name, self.receiver).unwrap_or(unharmed);
            // Whether it is turning round to ask shows only later, so the trace is believed.
            if may_be_turning && line.denies(&self.name, fate) { Fate::Busy } else { fate }
        })
    }
}
