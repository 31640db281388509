//! What a trace has on air, and what that does to each PDU.

use std::collections::{BTreeMap, HashMap};

use ble_des_core::Instant;
use ble_gap::params::Setup;
use ble_gap::{Interference, RequestAtDevice, Transmission};
use ble_phy::{Air, Arrival, Channel, Dbm, Ended, Fate, Phy, Power, Receiver, Started};
use ble_scenario::wording::grouped;

use super::lines::Line;
use crate::Problem;

/// Where strengths matter one by one, each PDU is held against all that began during the oldest.
const MOST_HELD: usize = 100_000;

/// How a device judges a request that something overlaps.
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
    on_air: Started,
}

/// A PDU that has just ended.
#[derive(Clone, Copy)]
pub(super) struct EndedPdu {
    pub(super) sent: Transmission,
    pub(super) on_air: Ended,
}

/// The air, with the strengths that the trace states.
pub(super) struct TracedAir {
    air: Air<Logged>,
    /// What in the scenario needs each PDU's strength, if anything.
    needs_strength: Option<&'static str>,
}

impl TracedAir {
    pub(super) fn new(setup: &Setup) -> Self {
        let needs = [
            (setup.is_placed(), "a placed device"),
            (setup.has_capture(), "a `capture_margin`"),
            (setup.has_range(), "a `sensitivity` or `locks`"),
        ];
        Self {
            air: Air::new(setup.overlap_detail()),
            needs_strength: needs.into_iter().find_map(|(has, what)| has.then_some(what)),
        }
    }

    /// The `rssi` of a PDU's start, if the scenario needs it.
    pub(super) fn strength(&self, line: &Line) -> Result<Option<Dbm>, Problem> {
        self.needs_strength.map(|need| stated_strength(line, need)).transpose()
    }

    pub(super) fn start(
        &mut self,
        line: &Line,
        channel: Channel,
        start: Instant,
    ) -> Result<InFlight, Problem> {
        let phy = line.phy;
        let rssi = self.strength(line)?;
        let power = rssi.map_or(Power::ANY, Power::from);
        let on_air = self.air.start(channel, start, power, || Logged {
            sender: line.device.clone(),
            start,
            phy,
            rssi: rssi.unwrap_or(Dbm::USUAL),
            rssi_at: line.rssi_at.clone().unwrap_or_default(),
        });
        if self.air.held(channel) > MOST_HELD {
            let most = grouped(MOST_HELD as u64);
            return Err(Problem::Limit(format!("{most} PDUs that start during one")));
        }
        Ok(InFlight { channel, phy, start, on_air })
    }

    pub(super) fn end(&mut self, pdu: InFlight, end: Instant) -> EndedPdu {
        let InFlight { channel, phy, start, on_air } = pdu;
        let sent = Transmission { channel, phy, start, end };
        EndedPdu { sent, on_air: self.air.end(channel, end, on_air) }
    }

    /// What keeps a PDU from a scanner that listened to all of it.
    pub(super) fn harm(&self, pdu: EndedPdu, scanner: &str, receiver: Receiver) -> Option<Fate> {
        self.air.harm(pdu.on_air, &receiver, |logged| logged.at(scanner))
    }

    /// A request as the device that it asks meets it. `line` is the request's end.
    pub(super) fn at_device(
        &self,
        request: EndedPdu,
        line: &Line,
        rule: RequestRule,
    ) -> Result<RequestAtDevice<impl Iterator<Item = Arrival>>, Problem> {
        let device = line.to.as_deref().unwrap_or_default();
        let (own, others) = self.air.overlaps(request.on_air).unzip();
        let level = own.and_then(|own| own.rssi_at.get(device)).copied().map(Dbm);
        let interference = match others.filter(|_| rule == RequestRule::Strengths) {
            None => Interference::Unmeasured { is_overlapped: request.on_air.is_overlapped() },
            Some(others) => {
                let stated = stated_overlaps(line)?;
                Interference::Measured(others.map(move |other| {
                    // Where the trace gives no strength at the device, that at the asker stands in.
                    let at_asker = other.at(&line.device);
                    let stated = stated.get(&(&*other.sender, other.start.as_nanos()));
                    let at_device = stated.or_else(|| other.rssi_at.get(device));
                    at_device.map_or(at_asker, |&level| Arrival { level: Dbm(level), ..at_asker })
                }))
            }
        };
        Ok(RequestAtDevice { sent: request.sent, level, interference })
    }
}

/// The strengths in the `overlaps` of a request's end, by sender and start.
fn stated_overlaps(line: &Line) -> Result<HashMap<(&str, i64), f64>, Problem> {
    let stated = line.overlaps.iter().flatten();
    let stated: HashMap<_, _> = stated.map(|it| ((&*it.device, it.t_ns), it.rssi)).collect();
    if !stated.values().all(is_possible) {
        let why = "each of `overlaps` needs an `rssi` from -150 to 30";
        return Err(Problem::Malformed(why.to_owned()));
    }
    Ok(stated)
}

/// The `rssi` of a PDU's start, which the scenario needs because it has `need`.
fn stated_strength(line: &Line, need: &str) -> Result<Dbm, Problem> {
    let mut at_radios = line.rssi_at.iter().flat_map(BTreeMap::values);
    let rssi = line.rssi.filter(|level| is_possible(level) && at_radios.all(is_possible));
    rssi.map(Dbm).ok_or_else(|| {
        Problem::Unstated(format!("the scenario has {need}, so each pdu_start needs an `rssi` from -150 to 30, as does each radio of an `rssi_at`"))
    })
}

fn is_possible(level: &f64) -> bool {
    (Dbm::MIN.0..=Dbm::MAX.0).contains(level)
}
