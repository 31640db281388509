//! What a trace has on air, and what that does to each PDU.

use std::collections::{BTreeMap, HashMap};

use ble_des_core::Instant;
use ble_gap::Transmission;
use ble_gap::params::Setup;
use ble_phy::{AirLog, Arrival, Channel, Dbm, Fate, LogEntry, Medium, OnAir, Phy, Power, Receiver};
use ble_scenario::wording::grouped;

use super::lines::Line;
use crate::Problem;

/// Where strengths matter one by one, each PDU is held against all that began during the oldest.
const MOST_HELD: usize = 100_000;

/// How a device judges a scan request that something overlaps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RequestRule {
    /// The request is destroyed: nothing is placed, or the trace's version holds no more.
    AnyOverlap,
    /// By the strengths at the device.
    Strengths,
}

/// A PDU's sender, its start and its strengths.
struct Logged {
    sender: String,
    start: Instant,
    phy: Phy,
    rssi: Dbm,
    rssi_at: BTreeMap<String, f64>,
}

impl Logged {
    fn at(&self, radio: &str) -> Arrival {
        Arrival {
            start: self.start,
            phy: self.phy,
            level: self.rssi_at.get(radio).map_or(self.rssi, |&level| Dbm(level)),
        }
    }
}

/// A PDU between its start and its end.
#[derive(Clone, Copy)]
pub(super) struct InFlight {
    pub(super) channel: Channel,
    phy: Phy,
    start: Instant,
    power: Power,
    on_air: OnAir,
    entry: LogEntry,
}

/// A PDU that has just ended.
#[derive(Clone, Copy)]
pub(super) struct Ended {
    pub(super) sent: Transmission,
    power: Power,
    interference: Power,
    entry: LogEntry,
}

impl Ended {
    pub(super) fn is_overlapped(self) -> bool {
        self.interference != Power::ZERO
    }
}

pub(super) struct Air {
    medium: Medium,
    log: Option<AirLog<Logged>>,
    /// What in the scenario needs each PDU's strength, if anything.
    needs_strength: Option<&'static str>,
}

impl Air {
    pub(super) fn new(setup: &Setup) -> Self {
        let needs = [
            (setup.is_placed(), "a placed device"),
            (setup.has_capture(), "a `capture_margin`"),
            (setup.has_range(), "a `sensitivity` or `locks`"),
        ];
        Self {
            medium: Medium::default(),
            log: setup.has_range().then(AirLog::default),
            needs_strength: needs.into_iter().find(|need| need.0).map(|need| need.1),
        }
    }

    pub(super) fn start(
        &mut self,
        line: &Line,
        channel: Channel,
        start: Instant,
    ) -> Result<InFlight, Problem> {
        let (phy, mut power, mut entry) = (line.phy, Power::ANY, LogEntry::default());
        if let Some(need) = self.needs_strength {
            let rssi_at = line.rssi_at.clone().unwrap_or_default();
            let rssi =
                line.rssi.filter(|level| is_possible(level) && rssi_at.values().all(is_possible));
            let rssi = rssi.map(Dbm).ok_or_else(|| {
                Problem::Unstated(format!("the scenario has {need}, so each pdu_start needs an `rssi` from -150 to 30, as does each radio of an `rssi_at`"))
            })?;
            power = rssi.into();
            if let Some(log) = &mut self.log {
                let sender = line.device.clone();
                entry = log.start(channel, start, Logged { sender, start, phy, rssi, rssi_at });
                if log.held(channel) > MOST_HELD {
                    return Err(Problem::Limit(format!(
                        "{} PDUs that start during one",
                        grouped(MOST_HELD as u64)
                    )));
                }
            }
        }
        Ok(InFlight {
            channel,
            phy,
            start,
            power,
            on_air: self.medium.start(channel, power),
            entry,
        })
    }

    pub(super) fn end(&mut self, pdu: InFlight, end: Instant) -> Ended {
        let InFlight { channel, phy, start, power, on_air, entry } = pdu;
        self.log.iter_mut().for_each(|log| log.end(entry, end));
        let interference = self.medium.end(channel, power, on_air);
        Ended { sent: Transmission { channel, phy, start, end }, power, interference, entry }
    }

    /// What keeps a PDU from a scanner that listened to all of it.
    pub(super) fn harm(&self, pdu: Ended, scanner: &str, receiver: Receiver) -> Option<Fate> {
        let Some(log) = &self.log else { return receiver.harm_of_sum(pdu.power, pdu.interference) };
        let (own, others) = log.overlaps(pdu.entry);
        receiver.harm(own.at(scanner), others.map(|other| other.at(scanner)))
    }

    /// What keeps a request from a device, which has the receiver of the scanner that asks. `line`
    /// is the request's end.
    pub(super) fn harm_at_device(
        &self,
        request: Ended,
        line: &Line,
        asker: Receiver,
        rule: RequestRule,
    ) -> Result<Option<Fate>, Problem> {
        let collided = request.is_overlapped().then_some(Fate::Collided);
        let Some(log) = &self.log else { return Ok(collided) };
        let (own, others) = log.overlaps(request.entry);
        let device = line.to.as_deref().unwrap_or_default();
        let level = own.rssi_at.get(device).copied().map(Dbm);
        if rule == RequestRule::AnyOverlap {
            return Ok(asker.harm_of_request(own.start, own.phy, level, []).or(collided));
        }
        let stated = line.overlaps.iter().flatten();
        let stated: HashMap<_, _> = stated.map(|it| ((&*it.device, it.t_ns), it.rssi)).collect();
        if !stated.values().all(is_possible) {
            let why = "each of `overlaps` needs an `rssi` from -150 to 30";
            return Err(Problem::Malformed(why.to_owned()));
        }
        let arrival = |other: &Logged| {
            let at_asker = other.at(&line.device);
            let stated = stated.get(&(&*other.sender, other.start.as_nanos()));
            let at_device = stated.or_else(|| other.rssi_at.get(device));
            at_device.map_or(at_asker, |&level| Arrival { level: Dbm(level), ..at_asker })
        };
        Ok(asker.harm_of_request(own.start, own.phy, level, others.map(arrival)))
    }
}

fn is_possible(level: &f64) -> bool {
    (Dbm::MIN.0..=Dbm::MAX.0).contains(level)
}
