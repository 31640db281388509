//! The chains that a trace's pointers announce, and the AUX packets that make them up.

use std::collections::VecDeque;
use std::ops::Range;

use ble_des_core::{Actor, DeviceId, Instant};
use ble_phy::Fate;
use ble_scenario::wording::grouped;
use ble_sim::{ChainReception, DiscoveryTracker};

use super::{Referee, Seen, UNKNOWN, instant, unharmed};
use crate::Problem;
use crate::read::air::EndedPdu;
use crate::read::conformity::{Conformity, ROUNDING, check_aux_packet};
use crate::read::lines::Line;
use crate::read::names::named;

/// How many PDUs of one device may be waiting for their chains.
const MOST_WAITING: u64 = 100_000;

struct Announced {
    span: Range<Instant>,
    /// When its next packet is to start, as far as is known, and on which channel.
    next: (Option<Instant>, Option<u64>),
    pointers: u64,
    reception: ChainReception,
}

/// One device's chains that are not over, in order.
#[derive(Default)]
pub(super) struct Chains {
    announced: VecDeque<Announced>,
    waiting: u64,
}

impl Chains {
    /// Takes the start of an `adv_ext`, and gives the span that it points to. `reception` is for
    /// that chain, if it is new.
    pub(super) fn announce(
        &mut self,
        line: &Line,
        reception: ChainReception,
    ) -> Result<Range<Instant>, Problem> {
        let span =
            instant(line.aux_start_ns).zip(instant(line.aux_end_ns)).map(|(start, end)| start..end);
        let span = span.filter(|span| line.t_ns < span.start.as_nanos() && !span.is_empty()).ok_or_else(|| {
            Problem::Malformed("an `adv_ext` needs an `aux_start_ns` after its own start, and an `aux_end_ns` after that".to_owned())
        })?;
        self.waiting += 1;
        if self.waiting > MOST_WAITING {
            return Err(Problem::Limit(format!(
                "{} PDUs of a device that wait for their AUX packets",
                grouped(MOST_WAITING)
            )));
        }
        match self.announced.back_mut() {
            Some(last) if last.span == span => last.pointers += 1,
            Some(last) if span.start < last.span.end => {
                let name = named(&line.device);
                return Err(Problem::Impossible(format!(
                    "{name} points to a chain that starts before its last has ended"
                )));
            }
            _ => self.announced.push_back(Announced {
                span: span.clone(),
                next: (Some(span.start), line.aux_channel),
                pointers: 1,
                reception,
            }),
        }
        Ok(span)
    }

    /// The chain that an AUX packet with this start belongs to, if it was announced.
    fn under_way(&mut self, start: Instant) -> Option<&mut Announced> {
        self.announced.front_mut().filter(|chain| chain.span.start <= start + ROUNDING)
    }

    fn pop_if(&mut self, is_over: impl FnOnce(&Range<Instant>) -> bool) -> Option<Announced> {
        let chain = self.announced.pop_front_if(|chain| is_over(&chain.span))?;
        self.waiting -= chain.pointers;
        Some(chain)
    }

    /// Gives up those that should have been over by a time, and were not shown to their end.
    pub(super) fn expire(
        &mut self,
        name: &str,
        device: Option<DeviceId>,
        by: Instant,
        tracker: &mut DiscoveryTracker<'_>,
        all: &mut Conformity,
    ) {
        while let Some(mut chain) = self.pop_if(|span| span.end + ROUNDING < by) {
            refute_pointer(name, all);
            chain.reception.meet(|_| Fate::Lost);
            chain.reception.count(device.unwrap_or(UNKNOWN), chain.span.end, tracker);
        }
    }
}

fn refute_pointer(name: &str, all: &mut Conformity) {
    all.refute(|| {
        format!(
            "The trace shows {} pointing to an AUX packet that it does not send there.",
            named(name)
        )
    });
}

impl Referee<'_> {
    /// Takes an `adv_ext` to every scanner, and gives its best fate.
    pub(super) fn deliver_pointer(
        &mut self,
        line: &Line,
        pdu: EndedPdu,
        device: Option<DeviceId>,
    ) -> Result<Fate, Problem> {
        let mut best = Fate::NotListening;
        let Some(sender) = self.senders.get_mut(&line.device) else { return Ok(best) };
        let Some(chain) = sender.chains.announced.back_mut() else { return Ok(best) };
        let event_start = (sender.frame == 0).then_some(sender.event.unwrap_or(pdu.sent.end));
        for listener in self.scanners.iter_mut() {
            let fate =
                listener.meet(line, pdu, &self.air, unharmed(self.setup, line, &listener.name));
            // Whether a node's own event will be in the way shows only later, so the trace is believed.
            let may_refuse = fate == Fate::Received && listener.spans.is_some();
            if may_refuse && line.fate.is_none() {
                return Err(Problem::Unstated(format!(
                    "{} books no chain that its own event would overlap, so an `adv_ext` that reaches it needs a `fate`",
                    named(&listener.name)
                )));
            }
            let refuses = may_refuse && line.denies(&listener.name, Fate::Received);
            let book =
                || !refuses && listener.availability.book(pdu.sent, chain.span.clone()).is_ok();
            best = best.max(chain.reception.meet_pointer(listener.id, event_start, fate, book));
        }
        chain.reception.end_pointer(event_start.filter(|_| device == Some(DeviceId::TARGET)));
        Ok(best)
    }

    /// Takes the start of an AUX packet, which must be where the last pointer said.
    pub(super) fn aux_starts(&mut self, line: &Line, at: Instant, seen: &mut Seen<'_>) {
        let Some(sender) = self.senders.get_mut(&line.device) else { return };
        let Some(chain) = sender.chains.under_way(at) else { return };
        let (start, channel) = std::mem::replace(
            &mut chain.next,
            (line.aux_start_ns.map(Instant::from_nanos), line.aux_channel),
        );
        if start.is_some_and(|start| start.since(at).max(at.since(start)) > ROUNDING)
            || channel.is_some_and(|channel| Some(channel) != line.channel)
        {
            refute_pointer(&line.device, &mut seen.conformity);
        }
    }

    /// Takes an AUX packet to the scanners that have booked it, and gives its best fate.
    pub(super) fn deliver_aux(
        &mut self,
        line: &Line,
        packet: EndedPdu,
        device: Option<DeviceId>,
        seen: &mut Seen<'_>,
    ) -> Fate {
        if let Some((device, group)) =
            device.and_then(|id| Some((id, self.advertisers.group_of(id)?)))
        {
            let device = self.setup.peer(Actor::Device(device));
            check_aux_packet(device, group.settings, packet.sent, self.setup, &mut seen.conformity);
        }
        let Some(sender) = self.senders.get_mut(&line.device) else { return Fate::NotListening };
        let start = packet.sent.start;
        let end = packet.sent.end;
        let Some(chain) = sender.chains.under_way(start) else { return Fate::NotListening };
        let best = chain.reception.meet(|id| {
            self.scanners.numbered(id).map_or(Fate::NotListening, |listener| {
                listener.fetch(packet, &self.air, unharmed(self.setup, line, &listener.name))
            })
        });
        if let Some(chain) = sender.chains.pop_if(|span| span.end <= end + ROUNDING) {
            let device = device.unwrap_or(UNKNOWN);
            for (by, event_start) in chain.reception.reports() {
                let has_host = self.scanners.numbered(by).is_some_and(|it| it.has_host);
                if !has_host && sender.is_news(self.setup.until) {
                    seen.tracker.discover(device, by, event_start, end);
                }
            }
            chain.reception.count(device, end, &mut seen.tracker);
            self.settle(end, seen);
        }
        best
    }
}
