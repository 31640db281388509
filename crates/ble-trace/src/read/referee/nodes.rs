//! What only nodes bring: their own events, their protocols' discoveries, and their messages.

use ble_des_core::{DeviceId, Instant};
use ble_gap::params::Latency;
use ble_scenario::spelled;

use super::{QUIET_LEEWAY, Referee, Seen, UNKNOWN, instant};
use crate::Problem;
use crate::read::conformity::Conformity;
use crate::read::lines::{Kind, Line};
use crate::read::names::named;

impl Referee<'_> {
    pub(super) fn own_event(
        &mut self,
        line: &Line,
        at: Instant,
        seen: &mut Seen<'_>,
    ) -> Result<(), Problem> {
        let span = at..at + line.length("an `own_event`")?;
        let all = &mut seen.conformity;
        self.scanners.named_or_new(&line.device, all)?.yield_to(span, all);
        Ok(())
    }

    /// No event shows what a protocol counts, so it is believed. Any other discovery is worked out.
    /// A delivery is a discovery of the message.
    pub(super) fn discovery(
        &mut self,
        line: &Line,
        at: Instant,
        seen: &mut Seen<'_>,
    ) -> Result<(), Problem> {
        let is_delivery = line.kind == Kind::Delivery;
        let (of, need) = match is_delivery {
            true => (&line.sent_by, "a `delivery` needs `sent_by`"),
            false => (&line.of, "a `discovery` needs `of`"),
        };
        let of = of.as_deref().ok_or_else(|| Problem::Malformed(need.to_owned()))?;
        let counts = is_delivery == self.setup.delivers();
        let listener = self.scanners.named(&line.device).filter(|it| it.has_host && counts);
        let Some(by) = listener.map(|it| it.id) else { return Ok(()) };
        let event_start = match self.setup.latency {
            Latency::Encounter => at,
            Latency::EventToEvent => instant(line.event_ns).ok_or_else(|| {
                let why =
                    "the scenario's latency is `EventToEvent`, so a `discovery` needs `event_ns`";
                Problem::Unstated(why.to_owned())
            })?,
        };
        let until = self.setup.until;
        if self.sender(of)?.is_news(until) {
            seen.tracker.discover(seen.names.device(of).unwrap_or(UNKNOWN), by, event_start, at);
        }
        self.settle(at, seen);
        Ok(())
    }

    /// Takes the start of a node's first advertising PDU in the run.
    pub(super) fn node_begins(
        &mut self,
        line: &Line,
        device: DeviceId,
        seen: &mut Seen<'_>,
    ) -> Result<(), Problem> {
        let spans = self.scanners.named(&line.device).and_then(|own| own.spans.as_ref());
        if spans.is_some_and(|spans| !spans.has_any()) {
            return Err(Problem::Unstated(format!(
                "{} also scans in the scenario, so an `own_event` must begin before each of its advertising events",
                named(&line.device)
            )));
        }
        let repeats = self.settings(Some(device)).messages.is_some_and(|it| it.every.is_some());
        if repeats && seen.tracker.pools_pairs() {
            // No event shows whether this message began before zero, and so does not count.
            let start = instant(line.message_ns).ok_or_else(|| {
                Problem::Unstated(format!(
                    "the scenario gives {} repeating `messages`, so its pdu_start needs `message_ns`",
                    named(&line.device)
                ))
            })?;
            seen.tracker.begin_messages(device, start);
        }
        Ok(())
    }

    /// The run has been shown until `end`, by when each steady node should have advertised.
    pub(super) fn check_silent_nodes(&self, end: Instant, all: &mut Conformity) {
        for node in self.setup.each_node() {
            let Some(device) = node.device else { continue };
            let Some(group) = self.advertisers.group_of(device) else { continue };
            let longest = group.settings.longest_interval(group.adv_intervals(device).1);
            let is_due = Instant::ZERO + longest + longest / QUIET_LEEWAY < end;
            let is_steady = group.is_steady && group.settings.messages.is_none();
            let has_sent = || self.senders.get(&node.id.to_string()).is_some_and(|it| it.has_begun);
            if is_due && is_steady && !has_sent() {
                all.refute(|| {
                    format!(
                        "The trace shows no PDU of `{}` in {}, and in the scenario it advertises.",
                        node.id,
                        spelled(end.since(Instant::ZERO))
                    )
                });
            }
        }
    }
}
