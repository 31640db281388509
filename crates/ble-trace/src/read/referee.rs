//! Applies the model's rules of reception to one run's events.

use std::collections::{BTreeMap, HashMap};

use ble_des_core::{Actor, DeviceId, Duration, Instant};
use ble_gap::params::{Advertiser, Latency, ScanKind, Scanner, Setup, Until};
use ble_gap::{AdvertiserSet, Transmission};
use ble_phy::airtime::T_IFS;
use ble_phy::{Channel, Dbm, Fate, Loss, Medium, OnAir, Power, Receiver};
use ble_scenario::limits;
use ble_sim::{DiscoveryTracker, Outcome};

use super::conformity::{AdvertiserWatch, Conformity, ScannerWatch};
use super::lines::{Kind, Line, PduType};
use super::names::{Names, named};
use crate::Problem;
use crate::words::{actor_named, fate_word};

/// Stands for any device with a name of its own.
const UNKNOWN: DeviceId = DeviceId(u32::MAX);
const LONGEST_NAME: usize = 200;
/// Far outside any run, and far inside what an instant can hold.
const LONGEST_TIME: u64 = 1 << 60;

#[derive(Clone, Copy)]
struct InFlight {
    channel: Channel,
    start: Instant,
    power: Power,
    on_air: OnAir,
}

#[derive(Default)]
struct Sender<'a> {
    watch: Option<AdvertiserWatch<'a>>,
    in_flight: Option<InFlight>,
    is_discovered: bool,
}

struct ScannerState<'a> {
    name: String,
    settings: &'a Scanner,
    tuned: Option<(Channel, Instant)>,
    deaf_until: Instant,
    /// Until when it may be turning round for an exchange that the trace has yet to show.
    turning_until: Instant,
    watch: ScannerWatch,
}

pub(super) struct Referee<'a> {
    setup: &'a Setup,
    advertisers: &'a AdvertiserSet<'a>,
    medium: Medium,
    tracker: DiscoveryTracker,
    senders: HashMap<String, Sender<'a>>,
    scanners: Vec<ScannerState<'a>>,
    /// When the target's latest event started.
    event: Option<Instant>,
    /// When all that is sought had been discovered.
    settled_at: Option<Instant>,
    /// The time of the last event.
    latest: Instant,
}

/// What is gathered over all the runs of a trace.
pub(super) struct Seen<'a> {
    pub(super) names: Names<'a>,
    pub(super) conformity: Conformity,
}

impl<'a> Referee<'a> {
    pub(super) fn new(setup: &'a Setup, advertisers: &'a AdvertiserSet<'a>) -> Self {
        Self {
            setup,
            advertisers,
            medium: Medium::default(),
            tracker: DiscoveryTracker::new(setup),
            senders: HashMap::new(),
            scanners: Vec::new(),
            event: None,
            settled_at: None,
            latest: Instant::ZERO,
        }
    }

    /// Takes one event, and says how its fate contradicts the events, if it does.
    pub(super) fn see(
        &mut self,
        line: &Line,
        seen: &mut Seen<'_>,
    ) -> Result<Option<String>, Problem> {
        let channel = Channel::new(line.channel)
            .ok_or_else(|| Problem::Malformed("a channel is from 0 to 39".to_owned()))?;
        if line.t_ns.unsigned_abs() > LONGEST_TIME || line.device.len() > LONGEST_NAME {
            return Err(Problem::Limit(format!(
                "2^60 ns on a time, or {LONGEST_NAME} bytes on a name"
            )));
        }
        let at = Instant::from_nanos(line.t_ns);
        self.latest = self.latest.max(at);
        match line.kind {
            Kind::WindowOpen | Kind::WindowClose => {
                self.window(line, channel, at, seen).map(|()| None)
            }
            Kind::PduStart => self.starts(line, channel, at, seen).map(|()| None),
            Kind::PduEnd => self.ends(line, channel, at, seen),
        }
    }

    /// Whether the run has been shown up to its discovery or its horizon.
    pub(super) fn is_over(&self) -> bool {
        let target = &self.setup.target;
        let quiet = self
            .setup
            .scanners
            .iter()
            .map(|scanner| scanner.interval)
            .fold(target.adv_interval() + target.max_delay, Duration::max);
        self.tracker.is_settled()
            || self.latest + quiet + quiet / 5 >= Instant::ZERO + self.setup.horizon
    }

    pub(super) fn outcome(self, all: &mut Conformity) -> Outcome {
        let end = self.settled_at.unwrap_or(Instant::MAX).min(Instant::ZERO + self.setup.horizon);
        self.scanners.iter().for_each(|scanner| scanner.watch.finish(&scanner.name, end, all));
        // By name, so that the first mismatch is always the same one.
        let watched =
            self.senders.into_iter().filter_map(|(name, sender)| Some((name, sender.watch?)));
        watched.collect::<BTreeMap<_, _>>().into_values().for_each(|watch| watch.finish(end, all));
        let outcome = self.tracker.finish(|| false);
        Outcome { last_found: outcome.last_found.filter(|device| *device != UNKNOWN), ..outcome }
    }

    fn scanner(&mut self, name: &str) -> Option<&mut ScannerState<'a>> {
        self.scanners.iter_mut().find(|scanner| scanner.name == name)
    }

    fn window(
        &mut self,
        line: &Line,
        channel: Channel,
        at: Instant,
        seen: &mut Seen<'_>,
    ) -> Result<(), Problem> {
        let place = self
            .scanners
            .iter()
            .position(|listener| listener.name == line.device)
            .unwrap_or(self.scanners.len());
        if place == limits::SCANNERS {
            return Err(Problem::Limit(format!("{} scanners", limits::SCANNERS)));
        }
        if place == self.scanners.len() {
            let own = if let Some(Actor::Scanner(id)) = actor_named(&line.device) {
                id.index()
            } else {
                place
            };
            let settings = &self.setup.scanners[own.min(self.setup.scanners.len() - 1)];
            self.scanners.push(ScannerState {
                name: line.device.clone(),
                settings,
                tuned: None,
                deaf_until: Instant::ZERO,
                turning_until: Instant::MIN,
                watch: ScannerWatch::default(),
            });
        }
        let may_be_cut = self.tracker.is_settled() || at >= Instant::ZERO + self.setup.horizon;
        let ScannerState { tuned, watch, settings, .. } = &mut self.scanners[place];
        match line.kind {
            Kind::WindowOpen => watch.opens(&line.device, at, settings, &mut seen.conformity),
            _ => watch.closes(&line.device, at, may_be_cut, settings, &mut seen.conformity),
        }
        *tuned = match (line.kind, *tuned) {
            (Kind::WindowOpen, None) => Some((channel, at)),
            (Kind::WindowClose, Some((open, _))) if open == channel => None,
            (Kind::WindowOpen, _) => {
                return Err(Problem::Impossible(format!(
                    "{} opens a window before it has closed the last",
                    named(&line.device)
                )));
            }
            _ => {
                return Err(Problem::Impossible(format!(
                    "{} closes a window that it has not opened",
                    named(&line.device)
                )));
            }
        };
        Ok(())
    }

    fn starts(
        &mut self,
        line: &Line,
        channel: Channel,
        at: Instant,
        seen: &mut Seen<'_>,
    ) -> Result<(), Problem> {
        let power = match line.rssi.map(Dbm) {
            _ if !self.setup.has_capture() => Power::ANY,
            Some(level) if (Dbm::MIN..=Dbm::MAX).contains(&level) => level.into(),
            _ => return Err(Problem::Unstated("the scenario has a `capture_margin`, so each pdu_start needs an `rssi` from -150 to 30".to_owned())),
        };
        if self.senders.len() > limits::DEVICES as usize + limits::SCANNERS {
            return Err(Problem::Limit(format!("{} devices", limits::DEVICES)));
        }
        let in_flight =
            InFlight { channel, start: at, power, on_air: self.medium.start(channel, power) };
        if self
            .senders
            .entry(line.device.clone())
            .or_default()
            .in_flight
            .replace(in_flight)
            .is_some()
        {
            return Err(Problem::Impossible(format!(
                "{} starts a PDU before its last has ended",
                named(&line.device)
            )));
        }
        self.deafen(line, Instant::MAX);
        if line.pdu == PduType::ScanReq
            && let Some(scanner) = self.scanner(&line.device)
        {
            scanner.watch.asks(&line.device, scanner.settings, &mut seen.conformity);
        }
        if line.pdu != PduType::Adv {
            return Ok(());
        }
        seen.names.note_advertiser(&line.device);
        let is_first =
            self.event.is_none() && seen.names.device(&line.device) == Some(DeviceId::TARGET);
        if is_first && self.setup.latency == Latency::EventToEvent && at != Instant::ZERO {
            return Err(Problem::Unstated("the scenario's latency is `EventToEvent`, so the target's first event must start at t_ns 0".to_owned()));
        }
        Ok(())
    }

    /// Follows the events of a device whose name says which of the scenario's it is.
    fn watch(&mut self, name: &str, device: DeviceId, pdu: Transmission, all: &mut Conformity) {
        let Some((group, sender)) =
            self.advertisers.group_of(device).zip(self.senders.get_mut(name))
        else {
            let crowd = self.setup.neighbours();
            return all.refute(|| {
                format!("The trace shows `{device}`, and the scenario's crowd is of {crowd}.")
            });
        };
        let watch =
            sender.watch.get_or_insert_with(|| AdvertiserWatch::new(device, group, self.setup));
        let start = watch.see(pdu, all);
        if device == DeviceId::TARGET {
            self.event = Some(start);
        }
    }

    /// A scanner hears nothing else during its request, or during the response to it.
    fn deafen(&mut self, line: &Line, until: Instant) {
        let scanner = match line.pdu {
            PduType::Adv => None,
            PduType::ScanReq => Some(&line.device),
            PduType::ScanRsp => line.to.as_ref(),
        };
        if let Some(listener) = scanner.and_then(|name| self.scanner(name)) {
            listener.deaf_until = until;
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
        let in_flight = self
            .senders
            .get_mut(&line.device)
            .and_then(|sender| sender.in_flight.take())
            .filter(|in_flight| in_flight.channel == channel);
        let in_flight = in_flight.ok_or_else(|| {
            Problem::Impossible(format!(
                "{} ends a PDU that it has not started on this channel",
                named(&line.device)
            ))
        })?;
        let interference = self.medium.end(channel, in_flight.power, in_flight.on_air);
        let device = seen.names.device(&line.device);
        let is_scannable = self.settings(device).scan_response.is_some();
        if let Some(device) = device.filter(|_| line.pdu == PduType::Adv) {
            let pdu = Transmission { channel, start: in_flight.start, end: at };
            self.watch(&line.device, device, pdu, &mut seen.conformity);
        }
        let may_lose = self.setup.scanners.iter().any(|scanner| scanner.loss.0 > 0.0);
        // Loss is chance, which no event shows.
        let fate_at = |name: &str, receiver: Receiver| match &line.lost_at {
            _ if !receiver.resolves(in_flight.power, interference) => Fate::Collided,
            Some(radios) if radios.iter().any(|radio| radio == name) => Fate::Lost,
            None if may_lose && line.fate.as_deref() == Some(fate_word(Fate::Lost)) => Fate::Lost,
            _ => Fate::Received,
        };

        let (mut fate, mut is_found) = (Fate::NotListening, false);
        if line.pdu == PduType::ScanReq {
            fate = fate_at(
                line.to.as_deref().unwrap_or_default(),
                Receiver::new(Loss::default(), None),
            );
            if let Some(asker) = self.scanner(&line.device) {
                asker.turning_until = at + T_IFS;
            }
        }
        for listener in &mut self.scanners {
            let is_open = match line.pdu {
                PduType::Adv => listener.tuned.is_some_and(|(tuned, since)| {
                    tuned == channel && since.max(Instant::ZERO) <= in_flight.start
                }),
                PduType::ScanRsp => line.to.as_ref() == Some(&listener.name),
                PduType::ScanReq => false,
            };
            let here = match is_open {
                false => Fate::NotListening,
                true if line.pdu == PduType::Adv && in_flight.start < listener.deaf_until => {
                    Fate::Busy
                }
                true => fate_at(
                    &listener.name,
                    Receiver::new(Loss::default(), listener.settings.capture_margin),
                ),
            };
            // Whether it is turning round to ask shows only later, so the trace is believed.
            let is_turning = line.pdu == PduType::Adv && in_flight.start < listener.turning_until;
            let here = if is_turning && is_open && line.denies(&listener.name, here) {
                Fate::Busy
            } else {
                here
            };
            let invites = line.pdu == PduType::Adv
                && is_scannable
                && listener.settings.kind == ScanKind::Active;
            if here == Fate::Received && invites {
                // A device of another name is only guessed to be scannable.
                device.inspect(|_| listener.watch.invite(at));
                listener.turning_until = at + T_IFS;
            }
            is_found |=
                here == Fate::Received && !(invites && listener.settings.awaits_responses());
            fate = fate.max(here);
        }
        self.deafen(line, at);
        self.count(line, device, at, fate, is_found);

        let is_overlapped = interference != Power::ZERO;
        let agrees = |recorded: &str| match fate {
            _ if recorded == fate_word(fate) => true,
            // Another simulator may judge collisions first.
            Fate::NotListening | Fate::Busy => {
                is_overlapped && recorded == fate_word(Fate::Collided)
            }
            _ => false,
        };
        Ok(line.fate.as_deref().filter(|recorded| !agrees(recorded)).map(|recorded| {
            format!(
                "the fate {} of {} contradicts the events, by which it is `{}`.",
                named(recorded),
                named(&line.device),
                fate_word(fate)
            )
        }))
    }

    fn count(
        &mut self,
        line: &Line,
        device: Option<DeviceId>,
        end: Instant,
        fate: Fate,
        is_found: bool,
    ) {
        let (event_start, is_target) =
            (self.event.unwrap_or(end), device == Some(DeviceId::TARGET));
        if line.pdu == PduType::Adv && is_target {
            self.tracker.hear(event_start, end, fate);
        }
        let is_sought =
            (is_target || self.setup.until == Until::All) && !self.tracker.has_found_all();
        if let Some(sender) = self
            .senders
            .get_mut(&line.device)
            .filter(|sender| is_found && is_sought && !sender.is_discovered)
        {
            sender.is_discovered = true;
            self.tracker.discover(device.unwrap_or(UNKNOWN), event_start, end);
            self.settled_at = self.tracker.is_settled().then_some(end);
        }
    }
}
