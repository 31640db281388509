//! Tells a run edge by edge, for traces.

use std::collections::{HashSet, VecDeque};
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use ble_des_core::{Actor, DeviceId, Edge, Instant, RunId, ScannerId, Seed};
use ble_gap::params::Setup;
use ble_gap::{Data, LinkPacket, Links, Refusal, Role, Signal, Transmission, Window};
use ble_phy::{Channel, Dbm, Fate, Phy};

use super::EventEngine;
use super::bystanders::Subject;
use crate::halt::Halt;
use crate::outcome::{DiscoveryTracker, Outcome};
use crate::prepared::PreparedPoint;
use crate::record::{
    Booked, Delivery, Discovered, Happening, MOST_OVERLAPS_NAMED, Overlap, Pdu, PduKind, Record,
};

/// Is told of every edge. By default it does nothing, and costs nothing.
pub(super) trait Observer {
    /// Whether what is under way when the run stops should be ended.
    const WANTS_ENDS: bool;

    /// The only device that it wants, if others' PDUs matter only where they overlap that one's.
    fn subject(&self) -> Option<Subject> {
        None
    }
    fn window(&mut self, _: ScannerId, _: Window, _: Edge) {}
    /// Something happens to a scanner, whose window is open or next unless it is stopped.
    fn note(&mut self, _: ScannerId, _: Option<Window>, _: Instant, _: Happening<'_>) {}
    /// The same, for something that is told only once its edge has had all its other effects.
    fn note_later(&mut self, _: ScannerId, _: Instant, _: Happening<'static>) {}
    /// A scanner counts a discovery, which may not be its first of that device.
    fn discovers(&mut self, _: ScannerId, _: Instant, _: Discovered) {}
    /// What came of a scanner's attempt to book from the PDU that is about to end.
    fn books(&mut self, _: ScannerId, _: Result<Booked, Refusal>) {}
    fn starts(
        &mut self,
        _: Transmission,
        _: Signal<'_>,
        _: Links<'_>,
        _: impl FnOnce() -> (PduKind, Data),
    ) {
    }
    /// What overlapped the request that is about to end.
    fn overlaps(&mut self, _: impl Iterator<Item = Overlap>) {}
    /// The fate, at one radio that listened, of the PDU that is about to end.
    fn meets(&mut self, _: Actor, _: Fate) {}
    fn ends(&mut self, _: Actor, _: Transmission, _: Fate) {}
    /// A packet of a link starts, or ends with a fate.
    fn link_packet(&mut self, _: LinkPacket, _: Signal<'_>, _: Links<'_>, _: Option<Fate>) {}
    /// An edge has had all its effects.
    fn proceed(&mut self) -> Result<(), Halt> {
        Ok(())
    }
}

pub(super) struct Unobserved;

impl Observer for Unobserved {
    const WANTS_ENDS: bool = false;
}

struct InFlight {
    sender: Actor,
    /// `None` if the replay is about another device.
    pdu: Option<Pdu>,
    data: Data,
    overlapped_by: Vec<Actor>,
}

/// Passes records on, until it is told to break off.
struct Teller<'f> {
    tell: &'f mut dyn FnMut(&Record<'_>) -> ControlFlow<()>,
    flow: ControlFlow<()>,
}

impl Teller<'_> {
    fn tell(&mut self, record: &Record<'_>) {
        if self.flow.is_continue() {
            self.flow = (self.tell)(record);
        }
    }
}

struct Recorder<'f> {
    teller: Teller<'f>,
    /// The first scanner that is a node's.
    first_of_node: usize,
    focus: Option<DeviceId>,
    subject: Option<Subject>,
    /// What is on air on each channel, oldest first.
    in_flight: [VecDeque<InFlight>; Channel::COUNT],
    levels: Vec<(Actor, Dbm)>,
    overlaps: Vec<Overlap>,
    fates: Vec<(Actor, Fate)>,
    received_by: Vec<Actor>,
    lost_at: Vec<Actor>,
    booked: Vec<(ScannerId, Booked)>,
    refusal: Option<Refusal>,
    /// Each node's scanner, with each device that it has discovered.
    known: HashSet<(ScannerId, DeviceId)>,
    /// Those of the discoveries, and the initiators' steps, that are yet to be told.
    news: Vec<(ScannerId, Instant, Happening<'static>)>,
}

impl Recorder<'_> {
    /// Works out a signal's strength at each radio that may want it, and gives the greatest.
    fn measure(&mut self, signal: Signal<'_>, links: Links<'_>) -> Dbm {
        let scanners = (0..links.setup.scanners.len() as u32).map(ScannerId);
        let is_sender = |scanner: ScannerId| {
            let own = links.setup.scanners[scanner.index()].shares.map(Actor::Device);
            [Some(Actor::Scanner(scanner)), own].contains(&Some(signal.sender()))
        };
        let others = scanners.filter(|&scanner| !is_sender(scanner));
        let level = |scanner| (Actor::Scanner(scanner), links.at_scanner(signal, scanner).level);
        self.levels.clear();
        // With no places it is equally strong at every scanner, so one is enough.
        let wanted = if links.is_placed { usize::MAX } else { 1 };
        self.levels.extend(others.take(wanted).map(level));
        if let Role::Request(asker) = signal.role {
            let asked = Actor::Device(signal.id.device);
            self.levels.extend(links.at_device(signal, asker).map(|level| (asked, level)));
        }
        let strongest = self.levels.iter().map(|level| level.1).max_by(|a, b| a.0.total_cmp(&b.0));
        strongest.unwrap_or(Dbm::USUAL)
    }
}

impl Observer for Recorder<'_> {
    const WANTS_ENDS: bool = true;

    fn subject(&self) -> Option<Subject> {
        self.subject
    }

    fn window(&mut self, scanner: ScannerId, window: Window, edge: Edge) {
        let (at, what) = match edge {
            Edge::WindowOpen => (window.opens, Happening::WindowOpen),
            _ => (window.closes, Happening::WindowClose),
        };
        self.teller.tell(&Record {
            at,
            actor: Actor::Scanner(scanner),
            channel: window.channel,
            phy: window.phy,
            what,
            data: &[],
        });
    }

    fn note(
        &mut self,
        scanner: ScannerId,
        window: Option<Window>,
        at: Instant,
        what: Happening<'_>,
    ) {
        let actor = Actor::Scanner(scanner);
        let channel = window.map_or(Channel::PRIMARY[0], |window| window.channel);
        let phy = window.map_or(Phy::Le1M, |window| window.phy);
        self.teller.tell(&Record { at, actor, channel, phy, what, data: &[] });
    }

    fn note_later(&mut self, scanner: ScannerId, at: Instant, what: Happening<'static>) {
        self.news.push((scanner, at, what));
    }

    fn discovers(&mut self, scanner: ScannerId, at: Instant, found: Discovered) {
        let is_in_focus = self.focus.is_none_or(|device| device == found.device);
        let is_told = is_in_focus && scanner.index() >= self.first_of_node;
        if is_told && self.known.insert((scanner, found.device)) {
            self.note_later(scanner, at, Happening::Discovery(found));
        }
    }

    fn books(&mut self, scanner: ScannerId, booking: Result<Booked, Refusal>) {
        match booking {
            Ok(booked) => self.booked.push((scanner, booked)),
            Err(refusal) => self.refusal = Some(refusal),
        }
    }

    fn starts(
        &mut self,
        sent: Transmission,
        signal: Signal<'_>,
        links: Links<'_>,
        kind: impl FnOnce() -> (PduKind, Data),
    ) {
        let Transmission { channel, phy, start, end } = sent;
        let sender = signal.sender();
        let is_in_focus = self.focus.is_none_or(|device| device == signal.id.device);
        let (kind, data) = is_in_focus.then(kind).unzip();
        let data = data.unwrap_or_default();
        let pdu = kind.map(|kind| Pdu { kind, start, end, rssi: self.measure(signal, links) });
        let in_flight = &mut self.in_flight[usize::from(channel.index())];
        let mut overlapped_by = Vec::new();
        // Only the newest PDUs on air are visited. An older one is overlapped by all of these, so
        // its list of names is full already.
        for other in in_flight.iter_mut().rev().take(MOST_OVERLAPS_NAMED) {
            if is_in_focus {
                overlapped_by.push(other.sender);
            }
            if other.pdu.is_some() && other.overlapped_by.len() < MOST_OVERLAPS_NAMED {
                other.overlapped_by.push(sender);
            }
        }
        in_flight.push_back(InFlight { sender, pdu, data: data.clone(), overlapped_by });
        let Some(pdu) = pdu else { return };
        self.teller.tell(&Record {
            at: start,
            actor: sender,
            channel,
            phy,
            what: Happening::PduStart(pdu, if links.is_placed { &self.levels } else { &[] }),
            data: data.bytes(),
        });
    }

    fn overlaps(&mut self, overlaps: impl Iterator<Item = Overlap>) {
        self.overlaps.extend(overlaps);
    }

    fn meets(&mut self, radio: Actor, fate: Fate) {
        self.fates.extend((fate != Fate::NotListening).then_some((radio, fate)));
        match fate {
            Fate::Received => self.received_by.push(radio),
            Fate::Lost => self.lost_at.push(radio),
            Fate::NotListening | Fate::Busy | Fate::TooWeak | Fate::Collided => {}
        }
    }

    fn ends(&mut self, sender: Actor, sent: Transmission, fate: Fate) {
        let Transmission { channel, phy, end, .. } = sent;
        if let (Some(subject), Actor::Device(device)) = (&mut self.subject, sender) {
            subject.sees_end(device, end);
        }
        let in_flight = &mut self.in_flight[usize::from(channel.index())];
        let place = in_flight.iter().position(|other| other.sender == sender);
        let Some(InFlight { pdu, data, mut overlapped_by, .. }) =
            place.and_then(|place| in_flight.remove(place))
        else {
            return;
        };
        overlapped_by.sort_unstable();
        overlapped_by.dedup();
        let delivery = Delivery {
            fate,
            fates: &self.fates,
            overlapped_by: &overlapped_by,
            overlaps: &self.overlaps,
            received_by: &self.received_by,
            lost_at: &self.lost_at,
            refusal: self.refusal.take().filter(|_| fate == Fate::Busy),
        };
        if let Some(pdu) = pdu {
            let what = Happening::PduEnd(pdu, delivery);
            let data = data.bytes();
            self.teller.tell(&Record { at: end, actor: sender, channel, phy, what, data });
        }
        // A booking is told after the end of the PDU that it was made from.
        for (scanner, booked) in self.booked.drain(..) {
            let actor = Actor::Scanner(scanner);
            let what = Happening::Booking(booked);
            self.teller.tell(&Record { at: end, actor, channel, phy, what, data: &[] });
        }
        self.fates.clear();
        self.overlaps.clear();
        self.received_by.clear();
        self.lost_at.clear();
    }

    fn link_packet(
        &mut self,
        packet: LinkPacket,
        signal: Signal<'_>,
        links: Links<'_>,
        fate: Option<Fate>,
    ) {
        if self.focus.is_some_and(|device| device != packet.id.device) {
            return;
        }
        let LinkPacket { to, anchor, .. } = packet;
        let Transmission { channel, phy, start, end } = packet.sent;
        let level = links.of_link_packet(signal, to);
        let kind = PduKind::Link { peer: to, anchor };
        let pdu = Pdu { kind, start, end, rssi: level.unwrap_or(Dbm::USUAL) };
        let levels = level.filter(|_| links.is_placed).map(|level| (to, level));
        let met = fate.filter(|fate| *fate != Fate::NotListening).map(|fate| (to, fate));
        let with_fate = |wanted: Fate| (fate == Some(wanted)).then_some(to);
        let received_by = with_fate(Fate::Received);
        let lost_at = with_fate(Fate::Lost);
        let delivery = fate.map(|fate| Delivery {
            fate,
            fates: met.as_slice(),
            overlapped_by: &[],
            overlaps: &[],
            received_by: received_by.as_slice(),
            lost_at: lost_at.as_slice(),
            refusal: None,
        });
        let (at, what) = match delivery {
            Some(delivery) => (end, Happening::PduEnd(pdu, delivery)),
            None => (start, Happening::PduStart(pdu, levels.as_slice())),
        };
        self.teller.tell(&Record { at, actor: signal.sender(), channel, phy, what, data: &[] });
    }

    fn proceed(&mut self) -> Result<(), Halt> {
        // Each is told after the end of the packet that brought it.
        for (scanner, at, what) in std::mem::take(&mut self.news) {
            self.note(scanner, None, at, what);
        }
        if self.teller.flow.is_break() { Err(Halt::Stopped) } else { Ok(()) }
    }
}

/// Replays any run of a point from its seed.
pub struct Replay<'a> {
    prepared: PreparedPoint<'a>,
}

impl<'a> Replay<'a> {
    /// Prepares a point.
    pub fn new(setup: &'a Setup, seed: Seed) -> Self {
        Self { prepared: PreparedPoint::new(setup, seed) }
    }

    /// Tells every edge of one run, and gives its outcome unless `tell` broke off.
    pub fn run(
        &self,
        run: RunId,
        tell: &mut dyn FnMut(&Record<'_>) -> ControlFlow<()>,
    ) -> Result<Option<Outcome>, Halt> {
        self.run_about(run, None, &AtomicBool::new(false), tell)
    }

    /// The same, until `stop` is set. With a `focus`, the only PDUs that it tells of are that
    /// device's and the requests to it, and an inventory waits for no other.
    pub fn run_about(
        &self,
        run: RunId,
        focus: Option<DeviceId>,
        stop: &AtomicBool,
        tell: &mut dyn FnMut(&Record<'_>) -> ControlFlow<()>,
    ) -> Result<Option<Outcome>, Halt> {
        let mut recorder = Recorder {
            teller: Teller { tell, flow: ControlFlow::Continue(()) },
            first_of_node: self.prepared.setup.plain_scanners().len(),
            focus,
            subject: focus.and_then(|device| Subject::of(&self.prepared, device)),
            in_flight: std::array::from_fn(|_| VecDeque::new()),
            levels: Vec::new(),
            overlaps: Vec::new(),
            fates: Vec::new(),
            received_by: Vec::new(),
            lost_at: Vec::new(),
            booked: Vec::new(),
            refusal: None,
            known: HashSet::new(),
            news: Vec::new(),
        };
        let mut tracker = DiscoveryTracker::new(self.prepared.setup, &[]);
        focus.into_iter().for_each(|device| tracker.await_only(device));
        match EventEngine::new(&self.prepared).observed(run, &mut tracker, stop, &mut recorder) {
            Ok(outcome) => Ok(Some(outcome)),
            Err(Halt::Stopped) => Ok(None),
            Err(failure) => Err(failure),
        }
    }
}
