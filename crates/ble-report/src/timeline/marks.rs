//! The part of a run that its picture shows.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use ble_des_core::{Actor, DeviceId, Duration, Instant, ScannerId};
use ble_gap::AdvertiserSet;
use ble_gap::params::Setup;
use ble_phy::{Channel, Fate, Phy};
use ble_sim::record::{Happening, Pdu, PduKind, Record};
use ble_trace::words::fate_phrase;

/// Enough for ten minutes of a beacon at 100 ms, and few enough for a browser.
pub(super) const MOST_MARKS: usize = 30_000;

/// What a scanner does for a stretch of time. The later are drawn over the earlier.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Activity {
    /// A window on the PHY of the device that is drawn.
    Window(Channel),
    OtherPhy(Channel),
    /// A booking of that device's chain.
    Fetching,
    /// A booking of another's.
    Away,
    Pause,
}

/// A scanner's window, booking or pause.
pub(super) struct Window {
    pub scanner: ScannerId,
    pub activity: Activity,
    pub span: Range<Instant>,
}

/// A PDU of the device that is drawn, or a scan request to it.
pub(super) struct PduMark {
    pub channel: Channel,
    pub span: Range<Instant>,
    pub fate: Fate,
    /// Its fate in words, if anyone listened.
    pub story: Option<String>,
}

pub(super) struct Marks {
    /// The target, or the device that an inventory waited for.
    pub device: DeviceId,
    pub windows: Vec<Window>,
    pub pdus: Vec<PduMark>,
    /// The time of the last event that the marks cover, but for windows that closed later.
    pub end: Instant,
    /// Whether the run went on past [`MOST_MARKS`].
    pub cut: bool,
    /// Not where each scanner has its own, since a story is of one of them.
    tells_strengths: bool,
    phy: Phy,
    /// The ends of the chains that the PDUs which are drawn point to.
    chains: BTreeSet<Instant>,
    chain_length: Duration,
    /// Each scanner's open window, as its place in `windows`.
    open: BTreeMap<ScannerId, usize>,
}

impl Marks {
    pub fn of(device: DeviceId, setup: &Setup) -> Self {
        let advertisers = AdvertiserSet::new(setup);
        let group = advertisers.group_of(device).unwrap_or(advertisers.target());
        Self {
            device,
            phy: group.layout.phy,
            chains: BTreeSet::new(),
            chain_length: group.chains.map_or(Duration::ZERO, |chains| chains.length),
            tells_strengths: setup.has_range() && (setup.scanners.len() == 1 || !setup.is_placed()),
            windows: Vec::new(),
            pdus: Vec::new(),
            end: Instant::default(),
            cut: false,
            open: BTreeMap::new(),
        }
    }

    /// Whether an AUX packet of the device belongs to one of those chains.
    fn is_pointed_to(&self, packet: Pdu) -> bool {
        let chain_end = self.chains.range(packet.end..).next();
        chain_end.is_some_and(|end| *end <= packet.start + self.chain_length)
    }

    pub fn add(&mut self, record: &Record<'_>) {
        self.cut |= self.windows.len() + self.pdus.len() >= MOST_MARKS;
        if self.cut {
            return;
        }
        let Record { at, actor, channel, phy, what, .. } = *record;
        match (what, actor) {
            (Happening::WindowClose, Actor::Scanner(scanner)) => {
                if let Some(place) = self.open.remove(&scanner) {
                    self.windows[place].span.end = at;
                }
                return;
            }
            (Happening::WindowOpen, Actor::Scanner(scanner)) => {
                self.open.insert(scanner, self.windows.len());
                let span = at..Instant::MAX;
                let activity = if phy == self.phy { Activity::Window } else { Activity::OtherPhy };
                self.windows.push(Window { scanner, activity: activity(channel), span });
            }
            (Happening::Pause(lasts), Actor::Scanner(scanner)) => {
                self.windows.push(Window {
                    scanner,
                    activity: Activity::Pause,
                    span: at..at + lasts,
                });
            }
            (Happening::Booking(booked), Actor::Scanner(scanner)) => {
                let activity =
                    if booked.device == self.device { Activity::Fetching } else { Activity::Away };
                self.windows.push(Window { scanner, activity, span: booked.from..booked.until });
            }
            // Those that are still due when a run stops would only lengthen it.
            (Happening::PduStart(Pdu { kind: PduKind::Aux { .. }, .. }, _), _) => return,
            (Happening::PduEnd(pdu, delivery), sender) => {
                let is_own = sender == Actor::Device(self.device);
                let kind = match pdu.kind {
                    // The other kinds of frame count in no figure.
                    PduKind::Advertising { frame: Some(1..), .. } => None,
                    PduKind::Advertising { pointer, .. } if is_own => {
                        self.chains.extend(pointer.map(|pointer| pointer.chain_end));
                        Some("")
                    }
                    PduKind::Aux { .. } if is_own && self.is_pointed_to(pdu) => Some("AUX "),
                    PduKind::Aux { .. } => return,
                    PduKind::ScanResponse { .. } if is_own => Some("response "),
                    PduKind::ScanRequest { to } if to == self.device => Some("request "),
                    _ => None,
                };
                let audible = delivery.fate != Fate::NotListening;
                let mark = kind.map(|kind| PduMark {
                    channel,
                    span: pdu.start..pdu.end,
                    fate: delivery.fate,
                    story: audible.then(|| {
                        let strength = if self.tells_strengths {
                            format!(", {:.0} dBm", pdu.rssi.0)
                        } else {
                            String::new()
                        };
                        format!("{kind}{}{strength}", fate_phrase(&delivery))
                    }),
                });
                self.pdus.extend(mark);
            }
            _ => {}
        }
        self.end = self.end.max(at);
    }
}
