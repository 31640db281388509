//! The part of a run that its picture shows.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use ble_des_core::{Actor, DeviceId, Duration, Instant, ScannerId};
use ble_gap::AdvertiserSet;
use ble_gap::params::Setup;
use ble_phy::{Channel, Fate, Phy};
use ble_sim::record::{Delivery, Happening, Pdu, PduKind, Record};
use ble_trace::words::{discovery_phrase, fate_phrase};

use super::attempts::AttemptMarks;
use super::lanes::Lane;
use super::subject::Subject;

/// Enough for ten minutes of a beacon at 100 ms, and few enough for a browser.
pub(super) const MOST_MARKS: usize = 30_000;

/// What a scanner does for a stretch of time. The later are drawn over the earlier.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Activity {
    /// A window on the PHY of the device that is drawn.
    Window(Channel),
    /// The same, in an attempt to connect.
    Initiating(Channel),
    OtherPhy(Channel),
    /// A booking of that device's chain.
    Fetching,
    /// A booking of another's.
    Away,
    Pause,
    OwnEvent,
}

/// A scanner's window, booking, pause or own event.
pub(super) struct Window {
    /// Which set of lanes it is in.
    pub place: usize,
    pub scanner: ScannerId,
    pub activity: Activity,
    pub span: Range<Instant>,
}

/// A PDU of a device that is drawn, a request to it, or an anchor.
pub(super) struct PduMark {
    pub place: usize,
    pub lane: Lane,
    pub span: Range<Instant>,
    pub fate: Fate,
    /// Its fate in words, if anyone listened.
    pub story: Option<String>,
}

/// A packet that a node sends, in its own lanes.
pub(super) struct SentMark {
    pub place: usize,
    pub channel: Channel,
    pub span: Range<Instant>,
    pub story: String,
}

/// A node's first discovery of a device that is drawn.
pub(super) struct DiscoveryMark {
    pub place: usize,
    pub at: Instant,
    pub story: String,
}

/// Why a picture ends before its run does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cut {
    /// The run went on past [`MOST_MARKS`].
    Full,
    /// It would take too long to replay any more.
    Costly,
}

pub(super) struct Marks<'a> {
    pub setup: &'a Setup,
    pub subject: Subject,
    pub windows: Vec<Window>,
    pub pdus: Vec<PduMark>,
    pub sent: Vec<SentMark>,
    pub discoveries: Vec<DiscoveryMark>,
    pub attempts: AttemptMarks,
    /// How often a node did not listen to another's packet, which leaves no mark in its lanes.
    pub unheard: usize,
    /// The time of the last event that the marks cover, but for windows that closed later.
    pub end: Instant,
    pub cut: Option<Cut>,
    /// Nothing that starts after this is replayed.
    affordable: Instant,
    /// Not where each scanner has its own, since a story is of one of them.
    tells_strengths: bool,
    /// The devices that are drawn, and their PHYs.
    devices: Vec<DeviceId>,
    phys: Vec<Phy>,
    /// The ends of the chains that the PDUs which are drawn point to.
    chains: BTreeSet<Instant>,
    chain_length: Duration,
    /// Each scanner's open window, as its place in `windows`.
    open: BTreeMap<ScannerId, usize>,
}

impl<'a> Marks<'a> {
    pub fn of(subject: Subject, setup: &'a Setup, affordable: Instant) -> Self {
        let advertisers = AdvertiserSet::new(setup);
        let devices = subject.devices();
        let groups = || devices.iter().filter_map(|device| advertisers.group_of(*device));
        Self {
            setup,
            subject,
            phys: groups().map(|group| group.layout.phy).collect(),
            chains: BTreeSet::new(),
            chain_length: groups().find_map(|it| it.chains).map_or(Duration::ZERO, |it| it.length),
            devices,
            tells_strengths: setup.has_range() && (setup.scanners.len() == 1 || !setup.is_placed()),
            windows: Vec::new(),
            pdus: Vec::new(),
            sent: Vec::new(),
            discoveries: Vec::new(),
            attempts: AttemptMarks::new(setup),
            unheard: 0,
            end: Instant::default(),
            cut: None,
            affordable,
            open: BTreeMap::new(),
        }
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        let of_nodes = self.sent.len() + self.discoveries.len();
        self.windows.len() + self.pdus.len() + of_nodes + self.attempts.count()
    }

    /// Whether an AUX packet of the device belongs to one of those chains.
    fn is_pointed_to(&self, packet: Pdu) -> bool {
        let chain_end = self.chains.range(packet.end..).next();
        chain_end.is_some_and(|end| *end <= packet.start + self.chain_length)
    }

    pub fn add(&mut self, record: &Record<'_>) {
        self.cut = self.cut.or((self.count() >= MOST_MARKS).then_some(Cut::Full));
        if self.cut.is_some() {
            return;
        }
        match (record.what, record.actor) {
            (Happening::WindowClose, Actor::Scanner(scanner)) => {
                if let Some(place) = self.open.remove(&scanner) {
                    self.windows[place].span.end = record.at;
                }
                return;
            }
            // Those that are still due when a run stops would only lengthen it.
            (Happening::PduStart(Pdu { kind: PduKind::Aux { .. }, .. }, _), _) => return,
            (Happening::PduEnd(pdu, delivery), _) => {
                let marks = self.count();
                match self.subject.clone() {
                    Subject::Device(device) => self.add_pdu(device, record, pdu, delivery),
                    Subject::Nodes(nodes) => self.add_among(&nodes, record),
                }
                if matches!(pdu.kind, PduKind::Aux { .. }) && self.count() == marks {
                    return;
                }
            }
            _ if record.at > self.affordable => {
                self.cut = Some(Cut::Costly);
                self.end = self.end.max(self.affordable);
                return;
            }
            (Happening::Attempt(step), Actor::Scanner(by)) => {
                self.attempts.add(by, record.at, step)
            }
            (_, Actor::Scanner(scanner)) => self.add_activity(scanner, record),
            _ => {}
        }
        self.end = self.end.max(record.at);
    }

    fn add_activity(&mut self, scanner: ScannerId, record: &Record<'_>) {
        let Record { at, actor, channel, phy, what, .. } = *record;
        let Some(place) = self.subject.place_of(actor) else { return };
        let (activity, span) = match what {
            Happening::WindowOpen => {
                self.open.insert(scanner, self.windows.len());
                let activity = match self.phys.contains(&phy) {
                    true if self.attempts.log.is_listening(scanner) => Activity::Initiating,
                    true => Activity::Window,
                    false => Activity::OtherPhy,
                };
                (activity(channel), at..Instant::MAX)
            }
            Happening::Pause(lasts) => (Activity::Pause, at..at + lasts),
            Happening::OwnEvent(lasts) => (Activity::OwnEvent, at..at + lasts),
            Happening::Booking(booked) => {
                let is_drawn = self.devices.contains(&booked.device);
                let activity = if is_drawn { Activity::Fetching } else { Activity::Away };
                (activity, booked.from..booked.until)
            }
            Happening::Discovery(found)
                if self.setup.delivers() || self.devices.contains(&found.device) =>
            {
                let story = match self.subject {
                    Subject::Device(_) => format!("by {}", self.setup.peer(actor)),
                    Subject::Nodes(_) => discovery_phrase(found, self.setup),
                };
                return self.discoveries.push(DiscoveryMark { place, at, story });
            }
            _ => return,
        };
        self.windows.push(Window { place, scanner, activity, span });
    }

    /// Takes the end of a packet, in a picture about one device.
    fn add_pdu(&mut self, device: DeviceId, record: &Record<'_>, pdu: Pdu, delivery: Delivery<'_>) {
        let is_own = record.actor == Actor::Device(device);
        let kind = match pdu.kind {
            // The other kinds of frame count in no figure, but an initiator answers any.
            PduKind::Advertising { frame: Some(1..), .. } if !self.setup.connects() => return,
            PduKind::Advertising { pointer, .. } if is_own => {
                self.chains.extend(pointer.map(|pointer| pointer.chain_end));
                ""
            }
            PduKind::Aux { .. } if is_own && self.is_pointed_to(pdu) => "AUX ",
            PduKind::ScanResponse { .. } if is_own => "response ",
            PduKind::ScanRequest { to } if to == device && self.setup.connects() => "scan request ",
            PduKind::ScanRequest { to } if to == device => "request ",
            PduKind::ConnectRequest { .. } => "CONNECT_IND ",
            PduKind::Link { .. } if is_own => "answer ",
            // The answer to it stands for the anchor.
            PduKind::Link { .. } if delivery.fate == Fate::Received => return,
            PduKind::Link { .. } => "packet ",
            _ => return,
        };
        let lane = match pdu.kind {
            PduKind::ConnectRequest { .. } => Lane::Requests,
            PduKind::Link { .. } => Lane::Anchors,
            _ => Lane::of(record.channel),
        };
        let story = (delivery.fate != Fate::NotListening).then(|| {
            // The strength that matters to an initiator's packets is that at the target.
            let is_known = lane.is_channel() || is_own;
            let strength =
                (self.tells_strengths && is_known).then(|| format!(", {:.0} dBm", pdu.rssi.0));
            format!("{kind}{}{}", fate_phrase(&delivery, self.setup), strength.unwrap_or_default())
        });
        let span = pdu.start..pdu.end;
        self.pdus.push(PduMark { place: 0, lane, span, fate: delivery.fate, story });
    }
}
