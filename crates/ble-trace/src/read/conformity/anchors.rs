//! The data packets that follow a CONNECT_IND, against the initiator's `conn_interval`.

use ble_des_core::Instant;
use ble_gap::Transmission;
use ble_gap::params::Connect;
use ble_phy::Fate;
use ble_phy::airtime::EMPTY_PDU;
use ble_scenario::spelled;
use ble_scenario::wording::counted;

use super::attempts::check_airtime;
use super::{Conformity, coincide, moment};

/// One link of one initiator.
pub(crate) struct AnchorWatch {
    /// The initiator's name, safe to print.
    name: String,
    settings: Connect,
    request_end: Instant,
    /// How many anchors it has had.
    anchors: u64,
    /// The answer that the target owes, to a packet that it has received.
    owed: Option<Transmission>,
}

impl AnchorWatch {
    pub(crate) fn new(name: String, settings: Connect, request_end: Instant) -> Self {
        Self { name, settings, request_end, anchors: 0, owed: None }
    }

    /// When its next anchor is, if it has one left.
    fn next_anchor(&self) -> Option<Instant> {
        let anchor = u8::try_from(self.anchors).ok().filter(|it| *it < Connect::ANCHORS)?;
        Some(self.request_end + self.settings.anchor_after(anchor))
    }

    /// Takes the initiator's packet, which has just ended with this fate at the target.
    pub(crate) fn polls(&mut self, sent: Transmission, fate: Fate, all: &mut Conformity) {
        self.check_answered(Instant::MAX, all);
        let due = self.next_anchor();
        if !due.is_some_and(|due| coincide(due, sent.start)) {
            all.refute(|| {
                let expected = due.map_or(format!("a link has only {}", Connect::ANCHORS), |due| {
                    let interval = spelled(self.settings.conn_interval);
                    format!("with a `conn_interval` of {interval} it is at {}", moment(due))
                });
                let seen = moment(sent.start);
                format!("The trace shows {} with an anchor at {seen}, and {expected}.", self.name)
            });
        }
        if sent.channel.is_primary() {
            all.refute(|| {
                format!(
                    "The trace shows {} with an anchor on channel {}, which is a primary one.",
                    self.name, sent.channel
                )
            });
        }
        check_airtime(&self.name, "a data packet", sent.end.since(sent.start), EMPTY_PDU, all);
        self.anchors += 1;
        self.owed = (fate == Fate::Received).then(|| sent.answer(EMPTY_PDU));
    }

    /// Takes the target's packet, which has just ended. Says whether the target owed one.
    pub(crate) fn is_answered(&mut self, sent: Transmission, all: &mut Conformity) -> bool {
        let owed = self.owed.take();
        if !owed.is_some_and(|it| it.channel == sent.channel && coincide(it.start, sent.start)) {
            all.refute(|| {
                format!(
                    "The trace shows the target with a data packet at {}, which answers none that it has just received from {} on that channel.",
                    moment(sent.start),
                    self.name
                )
            });
        }
        check_airtime("the target", "a data packet", sent.end.since(sent.start), EMPTY_PDU, all);
        owed.is_some()
    }

    fn check_answered(&self, by: Instant, all: &mut Conformity) {
        if let Some(owed) = self.owed.filter(|owed| owed.end < by) {
            all.refute(|| {
                format!(
                    "The trace shows the target with no answer at {} to a data packet that it has received from {}.",
                    moment(owed.start),
                    self.name
                )
            });
        }
    }

    /// The link has been shown until `end`, which is `Instant::MAX` if it has failed.
    pub(crate) fn finish(&self, end: Instant, all: &mut Conformity) {
        self.check_answered(end, all);
        if let Some(due) = self.next_anchor().filter(|due| *due + EMPTY_PDU < end) {
            all.refute(|| {
                format!(
                    "The trace shows {} with only {} after a CONNECT_IND, and by the scenario's `conn_interval` it has another at {}.",
                    self.name,
                    counted(self.anchors, "anchor"),
                    moment(due)
                )
            });
        }
    }
}
