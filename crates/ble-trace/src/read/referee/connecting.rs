//! What only connecting brings: the steps of attempts, CONNECT_INDs, and the data packets after them.

use ble_des_core::{DeviceId, Instant};
use ble_gap::{AttemptFailure, AttemptStep, RequestKind, Transmission};
use ble_phy::{Channel, Dbm, Fate};

use super::{Referee, Seen, instant, unharmed};
use crate::Problem;
use crate::read::air::EndedPdu;
use crate::read::conformity::{Conformity, coincide};
use crate::read::lines::Line;
use crate::read::names::named;
use crate::words::Step;

/// A data packet between its start and its end. It meets no other, so it is never on the air.
#[derive(Clone, Copy)]
pub(super) struct DataPacket {
    channel: Channel,
    start: Instant,
    /// Its strength at the radio that it is for, if that is known and matters.
    level: Option<Dbm>,
}

impl Referee<'_> {
    /// Takes a step of an initiator, and says how its outcome contradicts the events, if it does.
    pub(super) fn step(
        &mut self,
        line: &Line,
        at: Instant,
        seen: &mut Seen<'_>,
    ) -> Result<Option<String>, Problem> {
        let malformed = |why: &str| Problem::Malformed(why.to_owned());
        let step = line.step.ok_or_else(|| malformed("an `attempt` needs `step`"))?;
        let listens_from = match step {
            Step::Due => {
                instant(line.listens_from_ns).filter(|from| at <= *from).ok_or_else(|| {
                    malformed(
                        "the step `due` needs a `listens_from_ns`, no earlier than its `t_ns`",
                    )
                })?
            }
            _ => at,
        };
        // A PDU that is under way when the run stops may be answered, though no time-out is told.
        let is_late = at > self.settled_at.unwrap_or(self.last);
        let all = if is_late { &mut Conformity::default() } else { &mut seen.conformity };
        let name = named(&line.device);
        let listener = self.scanners.named_or_new(&line.device, all)?;
        let Some(initiator) = &mut listener.initiator else {
            refute_connecting(&line.device, all);
            return Ok(None);
        };
        if step == Step::Connected {
            return Ok((!initiator.has_connected_at(at)).then(|| {
                format!("the step `connected` of {name} contradicts the events, by which no answer arrives then.")
            }));
        }
        let Some(taken) = initiator.take(step, at, listens_from, all) else { return Ok(None) };
        listener.follow(taken, at, all);
        seen.tracker.attempt(listener.id, at, taken);
        self.settle(at, seen);
        Ok(match (taken, line.cause) {
            (AttemptStep::Failed(cause), Some(stated)) if stated != cause => Some(format!(
                "the cause `{stated}` of {name} contradicts the events, by which it is `{cause}`."
            )),
            _ => None,
        })
    }

    /// Takes the start of a request of either kind, which may come to spoil another.
    pub(super) fn note_request(
        &mut self,
        line: &Line,
        kind: RequestKind,
        at: Instant,
        seen: &mut Seen<'_>,
    ) -> Result<(), Problem> {
        let is_to_target = is_target(line.to.as_deref(), seen);
        if kind == RequestKind::Connect {
            let all = &mut seen.conformity;
            match &self.scanners.named_or_new(&line.device, all)?.initiator {
                None => refute_connecting(&line.device, all),
                Some(initiator) if !initiator.is_requesting() => {
                    return Err(Problem::Unstated(format!(
                        "{} sends a `connect_ind`, so its `attempt` needs the steps `due` and `answers` before that",
                        named(&line.device)
                    )));
                }
                Some(_) if !is_to_target => {
                    let why = "a `connect_ind` needs `to`, with the target's name";
                    return Err(Problem::Malformed(why.to_owned()));
                }
                Some(_) => {}
            }
        }
        if let Some(asker) = self.scanners.named(&line.device).filter(|_| is_to_target) {
            asker.asked_target = Some((at, kind));
        }
        Ok(())
    }

    /// Takes a CONNECT_IND to the target, and gives its fate.
    pub(super) fn deliver_connect_request(
        &mut self,
        line: &Line,
        request: EndedPdu,
        seen: &mut Seen<'_>,
    ) -> Result<Fate, Problem> {
        let fate = self.request_fate(line, request)?;
        let sent = request.sent;
        let others = self.scanners.iter().filter(|other| other.name != line.device);
        let rivals = others.filter_map(|other| other.asked_target);
        let rivals = rivals.filter(|(start, _)| coincide(*start, sent.start));
        let failure = AttemptFailure::after_request(fate, rivals.map(|(_, kind)| kind));

        let all = &mut seen.conformity;
        let Some(listener) = self.scanners.named(&line.device) else { return Ok(fate) };
        let Some(initiator) = &mut listener.initiator else { return Ok(fate) };
        initiator.requests(sent, failure, all);
        if listener.availability.is_away(sent) {
            all.refute(|| {
                format!(
                    "The trace shows {} sending a CONNECT_IND while a pause, a booking or its own event has its radio.",
                    named(&line.device)
                )
            });
        }
        let target = line.to.as_deref().and_then(|name| self.senders.get_mut(name));
        if let Some(watch) = target.and_then(|target| target.watch.as_mut())
            && fate == Fate::Received
        {
            watch.stop_until(sent.end + initiator.settings.failure_after());
        }
        Ok(fate)
    }

    pub(super) fn data_starts(
        &mut self,
        line: &Line,
        channel: Channel,
        start: Instant,
        seen: &Seen<'_>,
    ) -> Result<(), Problem> {
        let to = line.to.as_deref();
        let to = to.ok_or_else(|| Problem::Malformed("a `data` packet needs `to`".to_owned()))?;
        let anywhere = self.air.strength(line)?;
        let there = line.rssi_at.as_ref().and_then(|levels| levels.get(to)).copied().map(Dbm);
        // As with a request, the strength at a target with no place is not known.
        let level = if is_target(Some(to), seen) { there } else { there.or(anywhere) };
        let packet = DataPacket { channel, start, level };
        match self.sender(&line.device)?.data.replace(packet) {
            None => Ok(()),
            Some(_) => Err(Problem::started_twice(&line.device)),
        }
    }

    /// Takes a data packet to the other end of its link, and gives its fate.
    pub(super) fn data_ends(
        &mut self,
        line: &Line,
        channel: Channel,
        end: Instant,
        seen: &mut Seen<'_>,
    ) -> Result<Fate, Problem> {
        let packet = self.senders.get_mut(&line.device).and_then(|sender| sender.data.take());
        let packet = packet.filter(|packet| packet.channel == channel);
        let packet = packet.ok_or_else(|| Problem::never_started(&line.device))?;
        let sent = Transmission { channel, phy: line.phy, start: packet.start, end };
        let to = line.to.as_deref().unwrap_or_default();
        let name = match (is_target(Some(&line.device), seen), is_target(Some(to), seen)) {
            (true, false) => to,
            (false, true) => &line.device,
            _ => {
                let why = "a `data` packet must be from the target or `to` it";
                return Err(Problem::Malformed(why.to_owned()));
            }
        };
        let all = &mut seen.conformity;
        let listener = self.scanners.named_or_new(name, all)?;
        let Some(initiator) = &mut listener.initiator else {
            refute_connecting(name, all);
            return Ok(Fate::NotListening);
        };
        // The target has no receiver of its own, so it judges with the initiator's.
        let if_awaited = match packet.level {
            Some(level) if !listener.receiver.senses(level, sent.phy) => Fate::TooWeak,
            _ => unharmed(self.setup, line, to),
        };
        if name == line.device {
            return Ok(initiator.polls(sent, if_awaited, all));
        }
        let fate = initiator.is_answered(sent, if_awaited, all);
        if fate == Fate::Received {
            seen.tracker.attempt(listener.id, end, AttemptStep::Connected);
            self.settle(end, seen);
        }
        Ok(fate)
    }

    /// Whether a run may end here because the target's only message is over, and no attempt is
    /// left to fail.
    pub(super) fn may_never_connect(&self) -> bool {
        let target = &self.setup.target;
        let mut initiators = self.scanners.iter().filter_map(|it| it.initiator.as_ref());
        self.setup.connects()
            && target.silent_after(target.adv_interval()).is_some()
            && !initiators.any(|initiator| initiator.watch.has_step_left())
    }
}

fn is_target(name: Option<&str>, seen: &Seen<'_>) -> bool {
    name.and_then(|name| seen.names.device(name)) == Some(DeviceId::TARGET)
}

fn refute_connecting(name: &str, all: &mut Conformity) {
    all.refute(|| {
        format!(
            "The trace shows {} trying to connect, and in the scenario it has no `connect`.",
            named(name)
        )
    });
}
