//! One scanner of a trace, and when it can receive.

use std::ops::Range;

use ble_des_core::{Instant, ScannerId};
use ble_gap::params::{NodeGroup, Scanner, Yields};
use ble_gap::{Availability, Incoming, Window};
use ble_phy::airtime::T_IFS;
use ble_phy::{Channel, Fate, Receiver};

use super::air::{EndedPdu, TracedAir};
use super::conformity::{Conformity, ScannerWatch, SpanWatch, WindowWatch};
use super::lines::{Kind, Line, PduType};
use super::names::named;
use crate::Problem;

pub(super) struct Listener<'a> {
    pub(super) name: String,
    pub(super) id: ScannerId,
    pub(super) settings: &'a Scanner,
    pub(super) receiver: Receiver,
    pub(super) watch: ScannerWatch,
    /// Unless a protocol chooses its windows.
    windows: Option<WindowWatch<'a>>,
    /// Only if its node also advertises.
    pub(super) spans: Option<SpanWatch>,
    /// Whether its node has a protocol, which then counts its discoveries.
    pub(super) has_host: bool,
    pub(super) availability: Availability,
    /// The window that is open. When it closes is not known yet.
    tuned: Option<Window>,
    /// Until when it may be turning round for an exchange that the trace has yet to show.
    turning_until: Instant,
}

impl<'a> Listener<'a> {
    pub(super) fn new(name: String, id: ScannerId, settings: &'a Scanner) -> Self {
        Self {
            windows: Some(WindowWatch::new(named(&name), id, settings)),
            spans: None,
            has_host: false,
            name,
            id,
            settings,
            receiver: settings.receiver(),
            watch: ScannerWatch::default(),
            availability: Availability::new(settings),
            tuned: None,
            turning_until: Instant::MIN,
        }
    }

    /// The same, as the scanner of one of these nodes.
    pub(super) fn of_node(self, group: &NodeGroup) -> Self {
        let has_host = group.host.is_some();
        let loses_windows = group.has_both_roles() && group.yields == Yields::Window;
        let windows = self.windows.filter(|_| !has_host);
        Self {
            windows: if loses_windows { windows.map(WindowWatch::yielding) } else { windows },
            spans: group.has_both_roles().then(|| SpanWatch::new(named(&self.name), group.guard)),
            has_host,
            ..self
        }
    }

    /// Gives its radio up for the span of an event of its node's own, which begins now.
    pub(super) fn yield_to(&mut self, span: Range<Instant>, all: &mut Conformity) {
        self.availability.pause_until(span.end);
        self.watch.is_taken(span.start);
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
        self.windows.iter().for_each(|windows| windows.finish(end, all));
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
            (Some(windows), None) => windows.closes(at, may_be_cut, all),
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
        let is_in_window = self.tuned.is_some_and(|window| window.listens_to(pdu.sent));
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
