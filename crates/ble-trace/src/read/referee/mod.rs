//! Applies the model's rules of reception to one run's events.

mod chains;
mod connecting;
mod nodes;

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use ble_des_core::{DeviceId, Duration, Instant};
use ble_gap::params::{Advertiser, Latency, Setup, Until};
use ble_gap::{AdvertiserSet, Transmission};
use ble_phy::airtime::SCAN_REQ;
use ble_phy::{Channel, Fate, Receiver};
use ble_scenario::limits;
use ble_sim::{ChainReception, DiscoveryTracker, Outcome};

use super::air::{EndedPdu, InFlight, RequestRule, TracedAir};
use super::conformity::{AdvertiserWatch, Conformity};
use super::lines::{Kind, Line, PduType};
use super::listeners::Listeners;
use super::names::{Names, named};
use crate::Problem;
use crate::words::{fate_named, fate_word};
use chains::Chains;
use connecting::DataPacket;

/// Stands for any device with a name of its own.
const UNKNOWN: DeviceId = DeviceId(u32::MAX);
/// A silence at a run's end may be longer than an interval by one part in this, as clocks err.
const QUIET_LEEWAY: u64 = 5;
const LONGEST_NAME: usize = 200;
/// Far outside any run, and far inside what an instant can hold.
const LONGEST_TIME: u64 = 1 << 60;

#[derive(Default)]
struct Sender<'a> {
    watch: Option<AdvertiserWatch<'a>>,
    /// What it has on air: a PDU, and an AUX packet.
    in_flight: [Option<InFlight>; 2],
    /// Its packet of a connection that is on air.
    data: Option<DataPacket>,
    /// The span that its latest PDU points to, if that is extended.
    pointer: Option<Range<Instant>>,
    chains: Chains,
    /// Whether it has started an advertising PDU.
    has_begun: bool,
    /// When its latest event started, if it is one of the scenario's devices.
    event: Option<Instant>,
    /// The kind of frame in its latest event. Kind 0 counts.
    frame: u64,
    /// Whether its latest advertising PDU holds the message of `until: Delivered`.
    is_measured: bool,
    is_discovered: bool,
    /// The end of the last request that it received.
    asked_at: Option<Instant>,
}

impl Sender<'_> {
    /// Whether the tracker should be told of a discovery. It cannot tell unknown devices apart, so
    /// an inventory tells it only of the first.
    fn is_news(&mut self, until: Until) -> bool {
        !(until == Until::All && std::mem::replace(&mut self.is_discovered, true))
    }
}

pub(super) struct Referee<'a> {
    setup: &'a Setup,
    advertisers: &'a AdvertiserSet<'a>,
    air: TracedAir,
    request_rule: RequestRule,
    senders: HashMap<String, Sender<'a>>,
    scanners: Listeners<'a>,
    /// When all that is sought had been discovered.
    settled_at: Option<Instant>,
    /// The time of the last event.
    latest: Instant,
    /// That of the last which shows that the run had not been stopped.
    last_begun: Instant,
    /// When the run ends if nothing is discovered.
    last: Instant,
}

/// What is gathered over all the runs of a trace.
pub(super) struct Seen<'a> {
    pub(super) names: Names<'a>,
    pub(super) conformity: Conformity,
    pub(super) tracker: DiscoveryTracker<'a>,
}

impl<'a> Referee<'a> {
    pub(super) fn new(
        setup: &'a Setup,
        advertisers: &'a AdvertiserSet<'a>,
        request_rule: RequestRule,
    ) -> Self {
        Self {
            setup,
            advertisers,
            air: TracedAir::new(setup),
            request_rule,
            senders: HashMap::new(),
            scanners: Listeners::new(setup),
            settled_at: None,
            latest: Instant::ZERO,
            last_begun: Instant::ZERO,
            last: Instant::ZERO
                + setup.silent_after().map_or(setup.horizon, |silent| silent.min(setup.horizon)),
        }
    }

    /// Takes one event, and says how its fate contradicts the events, if it does.
    pub(super) fn see(
        &mut self,
        line: &Line,
        seen: &mut Seen<'_>,
    ) -> Result<Option<String>, Problem> {
        if line.t_ns.unsigned_abs().max(line.lasts_ns.unwrap_or(0)) > LONGEST_TIME
            || [&line.device]
                .into_iter()
                .chain(&line.of)
                .chain(&line.sent_by)
                .any(|name| name.len() > LONGEST_NAME)
        {
            return Err(Problem::Limit(format!(
                "2^60 ns on a time, or {LONGEST_NAME} bytes on a name"
            )));
        }
        let channel = || {
            let index = line
                .channel
                .ok_or_else(|| Problem::Malformed("missing field `channel`".to_owned()))?;
            let channel = u8::try_from(index).ok().and_then(Channel::new);
            channel.ok_or_else(|| Problem::Malformed("a channel is from 0 to 39".to_owned()))
        };
        let at = Instant::from_nanos(line.t_ns);
        self.latest = self.latest.max(at);
        if !line.may_follow_stop() {
            self.last_begun = self.last_begun.max(at);
        }
        match line.kind {
            Kind::WindowOpen | Kind::WindowClose => {
                self.window(line, channel()?, at, seen).map(|()| None)
            }
            Kind::Booking => Ok(None),
            Kind::OwnEvent => self.own_event(line, at, seen).map(|()| None),
            Kind::Discovery | Kind::Delivery => self.discovery(line, at, seen).map(|()| None),
            Kind::Pause => self.pause(line, at, seen).map(|()| None),
            Kind::Attempt => self.step(line, at, seen),
            Kind::PduStart if line.pdu == PduType::Data => {
                self.data_starts(line, channel()?, at, seen).map(|()| None)
            }
            Kind::PduEnd if line.pdu == PduType::Data => {
                let fate = self.data_ends(line, channel()?, at, seen)?;
                Ok(contradiction(line, fate, false))
            }
            Kind::PduStart => self.starts(line, channel()?, at, seen).map(|()| None),
            Kind::PduEnd => self.ends(line, channel()?, at, seen),
        }
    }

    /// Whether the run has been shown up to its discovery or its end.
    pub(super) fn is_over(&self) -> bool {
        let target = &self.setup.target;
        let scanners = self.setup.scanners.iter();
        let bursts = scanners.clone().flat_map(|it| [it.burst, it.connect.and_then(|it| it.burst)]);
        let waits = scanners.clone().filter_map(|scanner| scanner.connect);
        let quiet = scanners
            .map(|scanner| scanner.interval)
            .chain(bursts.flatten().map(|burst| burst.interval))
            .chain(waits.flat_map(|it| [it.interval, it.delay, it.retry_after, it.conn_interval]))
            .fold(target.adv_interval() + target.max_delay, Duration::max);
        // A node may give up the windows on both sides of an event, which its guard lengthens.
        let guard = self.setup.nodes.iter().map(|group| group.guard).max();
        let quiet = guard.map_or(quiet, |guard| (quiet + guard) * 2);
        // A protocol may fall silent at any time.
        self.settled_at.is_some()
            || self.setup.has_protocol()
            || self.may_be_hopeless()
            || self.latest + quiet + quiet / QUIET_LEEWAY >= self.last
    }

    /// Whether a run may end here with its goal unmet. A flood may die out at any time.
    fn may_be_hopeless(&self) -> bool {
        self.setup.delivers() || self.may_never_connect()
    }

    pub(super) fn outcome(self, seen: &mut Seen<'_>) -> Outcome {
        let stopped = self.settled_at.or(self.may_be_hopeless().then_some(self.last_begun));
        let end = stopped.unwrap_or(Instant::MAX).min(self.last);
        let all = &mut seen.conformity;
        self.scanners.finish(end.min(self.latest), all);
        self.check_silent_nodes(end.min(self.latest), all);
        // By name, so that the first mismatch is always the same one.
        for (name, mut sender) in self.senders.into_iter().collect::<BTreeMap<_, _>>() {
            let device = seen.names.device(&name);
            sender.chains.expire(&name, device, end.min(self.latest), &mut seen.tracker, all);
            sender.watch.into_iter().for_each(|watch| watch.finish(end, all));
        }
        let outcome = seen.tracker.finish(|| false);
        seen.tracker.begin();
        Outcome { last_found: outcome.last_found.filter(|device| *device != UNKNOWN), ..outcome }
    }

    /// Takes note of the time, if what has just happened has settled the run.
    fn settle(&mut self, now: Instant, seen: &Seen<'_>) {
        self.settled_at = self.settled_at.or(seen.tracker.is_settled().then_some(now));
    }

    /// Whether the run may have ended by now, so that nothing new need have started.
    fn may_be_over(&self, now: Instant) -> bool {
        self.settled_at.is_some() || now >= self.last
    }

    /// The sender of this name, which may be new.
    fn sender(&mut self, name: &str) -> Result<&mut Sender<'a>, Problem> {
        if self.senders.len() > limits::DEVICES as usize + limits::SCANNERS + limits::NODES as usize
        {
            return Err(Problem::Limit(format!("{} devices", limits::DEVICES)));
        }
        Ok(self.senders.entry(name.to_owned()).or_default())
    }

    fn window(
        &mut self,
        line: &Line,
        channel: Channel,
        at: Instant,
        seen: &mut Seen<'_>,
    ) -> Result<(), Problem> {
        let may_be_cut = self.may_be_over(at);
        let all = &mut seen.conformity;
        self.scanners.named_or_new(&line.device, all)?.tune(line, channel, at, may_be_cut, all)
    }

    fn pause(&mut self, line: &Line, at: Instant, seen: &mut Seen<'_>) -> Result<(), Problem> {
        let lasts = line.length("a pause")?;
        let listener = self.scanners.named_or_new(&line.device, &mut seen.conformity)?;
        listener.is_taken(at..at + lasts);
        listener.watch.pauses(&line.device, at, lasts, listener.settings, &mut seen.conformity);
        Ok(())
    }

    fn starts(
        &mut self,
        line: &Line,
        channel: Channel,
        at: Instant,
        seen: &mut Seen<'_>,
    ) -> Result<(), Problem> {
        let in_flight = self.air.start(line, channel, at)?;
        let setup = self.setup;
        let device = seen.names.device(&line.device);
        let is_target = line.pdu.is_advertising() && device == Some(DeviceId::TARGET);
        let node =
            device.filter(|id| self.advertisers.group_of(*id).is_some_and(|it| it.node.is_some()));
        let sender = self.sender(&line.device)?;
        let is_first = line.pdu.is_advertising() && !std::mem::replace(&mut sender.has_begun, true);
        if sender.in_flight[usize::from(line.pdu.is_aux())].replace(in_flight).is_some() {
            return Err(Problem::started_twice(&line.device));
        }
        if line.pdu.is_advertising() {
            sender.is_measured = line.measured;
        }
        let frames = u64::from(setup.target.frames.get());
        if is_target && frames > 1 {
            sender.frame = line.frame.filter(|frame| *frame < frames).ok_or_else(|| {
                Problem::Unstated(format!("the scenario has `frames`, so each pdu_start of the target needs a `frame` below {frames}"))
            })?;
        }
        sender.chains.expire(&line.device, device, at, &mut seen.tracker, &mut seen.conformity);
        match line.pdu {
            PduType::AdvExt => {
                let is_pooled = node.is_some() && seen.tracker.pools_pairs();
                let reception =
                    if is_pooled { ChainReception::by_pair() } else { ChainReception::default() };
                sender.pointer = Some(sender.chains.announce(line, reception)?);
            }
            PduType::AuxAdv | PduType::AuxChain => self.aux_starts(line, at, seen),
            PduType::Adv => sender.pointer = None,
            PduType::ScanReq | PduType::ScanRsp | PduType::ConnectInd | PduType::Data => {}
        }
        if let Some(kind) = line.pdu.request() {
            self.note_request(line, kind, at, seen)?;
        }
        self.deafen(line, Instant::MAX);
        if line.pdu == PduType::ScanReq
            && let Some(scanner) = self.scanners.named(&line.device)
        {
            scanner.watch.asks(&line.device, scanner.settings, &mut seen.conformity);
        }
        if !is_first {
            return Ok(());
        }
        seen.names.note_advertiser(&line.device);
        if let Some(misfit) = seen.names.misfit(&line.device) {
            seen.conformity.refute(|| misfit);
        }
        node.map_or(Ok(()), |node| self.node_begins(line, node, seen))?;
        if is_target && setup.latency == Latency::EventToEvent && at != Instant::ZERO {
            return Err(Problem::Unstated("the scenario's latency is `EventToEvent`, so the target's first event must start at t_ns 0".to_owned()));
        }
        Ok(())
    }

    /// Follows the events of a device whose name says which of the scenario's it is.
    fn watch(&mut self, name: &str, device: DeviceId, pdu: Transmission, seen: &mut Seen<'_>) {
        let all = &mut seen.conformity;
        let Some((group, sender)) =
            self.advertisers.group_of(device).zip(self.senders.get_mut(name))
        else {
            return;
        };
        let watch =
            sender.watch.get_or_insert_with(|| AdvertiserWatch::new(device, group, self.setup));
        let start = watch.see(pdu, sender.pointer.clone(), all);
        sender.event = Some(start);
        if sender.is_measured && start == pdu.start {
            seen.tracker.send_message(device, start);
        }
        let spans = self.scanners.named(name).and_then(|own| own.spans.as_ref());
        if let Some(spans) = spans.filter(|_| start == pdu.start) {
            spans.check_event(start, group, all);
        }
    }

    /// A scanner hears nothing else during its request, or during the response to it.
    fn deafen(&mut self, line: &Line, until: Instant) {
        let scanner = match line.pdu {
            PduType::ScanReq | PduType::ConnectInd => Some(&line.device),
            PduType::ScanRsp => line.to.as_ref(),
            _ => None,
        };
        if let Some(listener) = scanner.and_then(|name| self.scanners.named(name)) {
            listener.availability.exchange_until(until);
        }
    }

    /// A device with a name of its own is taken for one of the first group.
    fn settings(&self, device: Option<DeviceId>) -> &'a Advertiser {
        let group = self.advertisers.group_of(device.unwrap_or(DeviceId(1)));
        group.map_or(&self.setup.target, |group| group.settings)
    }

    fn ends(
        &mut self,
        line: &Line,
        channel: Channel,
        at: Instant,
        seen: &mut Seen<'_>,
    ) -> Result<Option<String>, Problem> {
        let sender = self.senders.get_mut(&line.device);
        let has_pointer = sender.as_ref().is_some_and(|sender| sender.pointer.is_some());
        let in_flight = sender
            .and_then(|sender| sender.in_flight[usize::from(line.pdu.is_aux())].take())
            .filter(|in_flight| in_flight.channel == channel);
        let in_flight = in_flight.ok_or_else(|| Problem::never_started(&line.device))?;
        if line.pdu.is_advertising() && has_pointer != (line.pdu == PduType::AdvExt) {
            return Err(Problem::Malformed(
                "`pdu` must be the same at a PDU's end as at its start".to_owned(),
            ));
        }
        let pdu = self.air.end(in_flight, at);
        let device = seen.names.device(&line.device);
        if let Some(device) = device.filter(|_| line.pdu.is_advertising()) {
            self.watch(&line.device, device, pdu.sent, seen);
        }
        // The AUX packets that are still due when a run stops have no `own_event`.
        let may_be_over = self.may_be_over(at) || (line.pdu.is_aux() && self.may_be_hopeless());
        if line.pdu.request().is_none()
            && !may_be_over
            && let Some(spans) =
                self.scanners.named(&line.device).and_then(|own| own.spans.as_ref())
        {
            spans.check_packet(at, &mut seen.conformity);
        }
        let fate = match line.pdu {
            PduType::ScanReq => self.request_fate(line, pdu)?,
            PduType::ConnectInd => self.deliver_connect_request(line, pdu, seen)?,
            PduType::AuxAdv | PduType::AuxChain => self.deliver_aux(line, pdu, device, seen),
            PduType::AdvExt => self.deliver_pointer(line, pdu, device)?,
            _ => self.deliver(line, pdu, device, seen),
        };
        self.deafen(line, at);
        Ok(contradiction(line, fate, pdu.on_air.is_overlapped()))
    }

    fn request_fate(&mut self, line: &Line, request: EndedPdu) -> Result<Fate, Problem> {
        let asked = line.to.as_deref().unwrap_or_default();
        let asker = self.scanners.named(&line.device).map_or_else(Receiver::default, |asker| {
            asker.turn(request.sent.end);
            asker.receiver
        });
        let Transmission { start, end, .. } = request.sent;
        // A scan request ends before a CONNECT_IND that starts with it.
        let is_answering = || {
            let device = self.senders.get_mut(asked);
            device.is_some_and(|device| device.asked_at.replace(end) > Some(start))
        };
        let at_device = self.air.at_device(request, line, self.request_rule)?;
        Ok(at_device.fate(&asker, || unharmed(self.setup, line, asked), is_answering))
    }

    /// Takes a device's legacy PDU to every scanner, and gives its best fate.
    fn deliver(
        &mut self,
        line: &Line,
        pdu: EndedPdu,
        device: Option<DeviceId>,
        seen: &mut Seen<'_>,
    ) -> Fate {
        let is_advertising = line.pdu == PduType::Adv;
        let end = pdu.sent.end;
        let settings = self.settings(device);
        let Some(sender) = self.senders.get_mut(&line.device) else { return Fate::NotListening };
        let event_start = sender.event.unwrap_or(end);
        let is_heard = is_advertising && sender.frame == 0 && device == Some(DeviceId::TARGET);
        let mut best = Fate::NotListening;
        for listener in self.scanners.iter_mut() {
            let fate =
                listener.meet(line, pdu, &self.air, unharmed(self.setup, line, &listener.name));
            best = best.max(fate);
            if let Some(device) = device.filter(|_| is_advertising) {
                seen.tracker.hear_pair(device, listener.id, event_start, end, fate);
            }
            if is_advertising && sender.is_measured {
                seen.tracker.offer_message(listener.id, end, fate);
            }
            if fate != Fate::Received {
                continue;
            }
            if listener.is_initiating() {
                if is_advertising && device == Some(DeviceId::TARGET) {
                    listener.hears_target(pdu.sent, &mut seen.conformity);
                }
                continue;
            }
            if is_advertising && listener.settings.is_invited_by(settings) {
                // A device of another name is only guessed to be scannable.
                // A protocol may call off the event for which its node held a request back.
                if device.is_some()
                    && !listener.has_host
                    && !listener.availability.is_away(pdu.sent.answer(SCAN_REQ))
                {
                    listener.watch.invite(end);
                }
                listener.turn(end);
            }
            if is_heard {
                seen.tracker.receive(listener.id, event_start);
            }
            let discovers = !is_advertising || listener.settings.discovers_by_pdu(settings);
            let discovers = discovers && !listener.has_host;
            if discovers && sender.frame == 0 && sender.is_news(self.setup.until) {
                seen.tracker.discover(device.unwrap_or(UNKNOWN), listener.id, event_start, end);
                if let Some(initiator) = &mut listener.initiator
                    && device == Some(DeviceId::TARGET)
                {
                    initiator.watch.finds_target(end);
                }
            }
        }
        if is_heard {
            seen.tracker.hear(event_start, end, best);
        }
        self.settle(end, seen);
        best
    }
}

/// How the fate that a PDU's end states contradicts the one that the events give it, if it does.
fn contradiction(line: &Line, fate: Fate, is_overlapped: bool) -> Option<String> {
    let agrees = |recorded: &str| match (fate_named(recorded), fate) {
        (recorded, _) if recorded == Some(fate) => true,
        // Version 1 has one word for both.
        (Some(Fate::NotListening), Fate::Busy) => true,
        // Another simulator may judge collisions first.
        (Some(Fate::Collided), _) => fate < Fate::Collided && is_overlapped,
        _ => false,
    };
    line.fate.as_deref().filter(|recorded| !agrees(recorded)).map(|recorded| {
        format!(
            "the fate {} of {} contradicts the events, by which it is `{}`.",
            named(recorded),
            named(&line.device),
            fate_word(fate)
        )
    })
}

/// A time that a line states beside its own, unless that is past the limit.
fn instant(nanos: Option<i64>) -> Option<Instant> {
    nanos.filter(|it| it.unsigned_abs() <= LONGEST_TIME).map(Instant::from_nanos)
}

/// A PDU's fate at a radio if the air allows. Loss is chance, which no event shows.
fn unharmed(setup: &Setup, line: &Line, radio: &str) -> Fate {
    match &line.lost_at {
        Some(radios) if radios.iter().any(|it| it == radio) => Fate::Lost,
        None if line.fate.as_deref() == Some(fate_word(Fate::Lost)) && setup.has_loss() => {
            Fate::Lost
        }
        _ => Fate::Received,
    }
}
