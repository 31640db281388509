//! Applies the model's rules of reception to one run's events.

use std::collections::HashMap;

use ble_des_core::{Actor, DeviceId, Duration, Instant};
use ble_gap::AdvertiserSet;
use ble_gap::params::{Advertiser, Latency, ScanKind, Scanner, Setup, Until};
use ble_phy::airtime::T_IFS;
use ble_phy::{Channel, Dbm, Fate, Loss, Medium, OnAir, Power, Receiver};
use ble_scenario::limits;
use ble_scenario::wording::shortened;
use ble_sim::{DiscoveryTracker, Outcome};

use super::lines::{Kind, Line, PduType};
use crate::Problem;
use crate::words::{actor_named, fate_word};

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
struct Sender {
    in_flight: Option<InFlight>,
    is_discovered: bool,
}

struct ScannerState<'a> {
    name: String,
    settings: &'a Scanner,
    tuned: Option<(Channel, Instant)>,
    deaf_until: Instant,
}

pub(super) struct Referee<'a> {
    setup: &'a Setup,
    advertisers: AdvertiserSet<'a>,
    medium: Medium,
    tracker: DiscoveryTracker,
    senders: HashMap<String, Sender>,
    scanners: Vec<ScannerState<'a>>,
    /// When the target's latest event started, and the channels that it has used, a bit each.
    event: Option<(Instant, u64)>,
    /// Until when a scanner may be turning round for an exchange that the trace has yet to show.
    turning_until: Instant,
    /// The time of the last event.
    latest: Instant,
}

fn named(name: &str) -> String {
    format!("`{}`", shortened(name, 40))
}

impl<'a> Referee<'a> {
    pub(super) fn new(setup: &'a Setup) -> Self {
        Self {
            setup,
            advertisers: AdvertiserSet::new(setup),
            medium: Medium::default(),
            tracker: DiscoveryTracker::new(setup),
            senders: HashMap::new(),
            scanners: Vec::new(),
            event: None,
            turning_until: Instant::MIN,
            latest: Instant::ZERO,
        }
    }

    /// Takes one event, and says how its fate contradicts the events, if it does.
    pub(super) fn see(&mut self, line: &Line) -> Result<Option<String>, Problem> {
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
            Kind::WindowOpen | Kind::WindowClose => self.window(line, channel, at).map(|()| None),
            Kind::PduStart => self.starts(line, channel, at).map(|()| None),
            Kind::PduEnd => self.ends(line, channel, at),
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

    pub(super) fn outcome(self) -> Outcome {
        self.tracker.finish(|| false)
    }

    fn window(&mut self, line: &Line, channel: Channel, at: Instant) -> Result<(), Problem> {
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
            });
        }
        let tuned = &mut self.scanners[place].tuned;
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

    fn starts(&mut self, line: &Line, channel: Channel, at: Instant) -> Result<(), Problem> {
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
        if line.pdu == PduType::Adv && is_target(line) {
            self.follow_event(channel, at)?;
        }
        Ok(())
    }

    /// An event ends when a channel comes again, or when it has had its time.
    fn follow_event(&mut self, channel: Channel, at: Instant) -> Result<(), Problem> {
        if self.event.is_none()
            && self.setup.latency == Latency::EventToEvent
            && at != Instant::ZERO
        {
            return Err(Problem::Unstated("the scenario's latency is `EventToEvent`, so the target's first event must start at t_ns 0".to_owned()));
        }
        let (bit, longest) = (1 << channel.index(), self.advertisers.target().longest_event);
        let is_going =
            |&(start, used): &(Instant, u64)| used & bit == 0 && at < start + longest + longest;
        let is_whole = |(_, used): &(Instant, u64)| {
            used.count_ones() as usize >= self.setup.target.channels.len()
        };
        let (start, used) =
            self.event.filter(|event| is_going(event) && !is_whole(event)).unwrap_or((at, 0));
        self.event = Some((start, used | bit));
        Ok(())
    }

    /// A scanner hears nothing else during its request, or during the response to it.
    fn deafen(&mut self, line: &Line, until: Instant) {
        let scanner = match line.pdu {
            PduType::Adv => None,
            PduType::ScanReq => Some(&line.device),
            PduType::ScanRsp => line.to.as_ref(),
        };
        if let Some(listener) =
            self.scanners.iter_mut().find(|listener| Some(&listener.name) == scanner)
        {
            listener.deaf_until = until;
        }
    }

    fn settings(&self, name: &str) -> &'a Advertiser {
        let id = if let Some(Actor::Device(id)) = actor_named(name) { id } else { DeviceId(1) };
        self.advertisers.group_of(id).map_or(&self.setup.target, |group| group.settings)
    }

    fn ends(
        &mut self,
        line: &Line,
        channel: Channel,
        at: Instant,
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
        let is_scannable = self.settings(&line.device).scan_response.is_some();
        let may_lose = self.setup.scanners.iter().any(|scanner| scanner.loss.0 > 0.0);
        // Loss is chance, which no event shows.
        let fate_at = |name: &str, receiver: Receiver| match &line.lost_at {
            _ if !receiver.resolves(in_flight.power, interference) => Fate::Collided,
            Some(radios) if radios.iter().any(|radio| radio == name) => Fate::Lost,
            None if may_lose && line.fate.as_deref() == Some(fate_word(Fate::Lost)) => Fate::Lost,
            _ => Fate::Received,
        };

        let (mut fate, mut is_found, was_turning) =
            (Fate::NotListening, false, in_flight.start < self.turning_until);
        if line.pdu == PduType::ScanReq {
            fate = fate_at(
                line.to.as_deref().unwrap_or_default(),
                Receiver::new(Loss::default(), None),
            );
            self.turning_until = at + T_IFS;
        }
        for listener in &self.scanners {
            let listened = match line.pdu {
                PduType::Adv => listener.tuned.is_some_and(|(tuned, since)| {
                    tuned == channel && since.max(listener.deaf_until) <= in_flight.start
                }),
                PduType::ScanRsp => line.to.as_ref() == Some(&listener.name),
                PduType::ScanReq => false,
            };
            let here = if listened {
                fate_at(
                    &listener.name,
                    Receiver::new(Loss::default(), listener.settings.capture_margin),
                )
            } else {
                Fate::NotListening
            };
            let invites = line.pdu == PduType::Adv
                && is_scannable
                && listener.settings.kind == ScanKind::Active;
            if here == Fate::Received && invites {
                self.turning_until = at + T_IFS;
            }
            is_found |= here == Fate::Received && !invites;
            fate = fate.max(here);
        }
        self.deafen(line, at);
        self.count(line, at, fate, is_found);

        let is_overlapped = interference != Power::ZERO;
        let agrees = |recorded: &str| match fate {
            _ if recorded == fate_word(fate)
                || (was_turning && recorded == fate_word(Fate::NotListening)) =>
            {
                true
            }
            // Another simulator may judge collisions first.
            Fate::NotListening => is_overlapped && recorded == fate_word(Fate::Collided),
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

    fn count(&mut self, line: &Line, end: Instant, fate: Fate, is_found: bool) {
        let event_start = self.event.map_or(end, |(start, _)| start);
        if line.pdu == PduType::Adv && is_target(line) {
            self.tracker.hear(event_start, end, fate);
        }
        let is_sought =
            (is_target(line) || self.setup.until == Until::All) && !self.tracker.has_found_all();
        if let Some(sender) = self
            .senders
            .get_mut(&line.device)
            .filter(|sender| is_found && is_sought && !sender.is_discovered)
        {
            sender.is_discovered = true;
            self.tracker.discover(event_start, end);
        }
    }
}

fn is_target(line: &Line) -> bool {
    actor_named(&line.device) == Some(Actor::Device(DeviceId::TARGET))
}
