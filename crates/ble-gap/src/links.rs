//! How strong each PDU is at each radio.

use ble_des_core::draw::{Draws, Purpose, Stream};
use ble_des_core::{Actor, DeviceId, Instant, ScannerId};
use ble_phy::{Arrival, Dbm, Decibels, LARGEST_NORMAL, Phy, Position, normal};

use crate::params::Setup;
use crate::{Group, PduId, Transmission};

/// Where draws are keyed by scanner, the keys below this have other uses.
const FIRST_SCANNER_KEY: u64 = 2;

/// The part that a PDU plays.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// A PDU of an advertising event, or an AUX packet.
    Advertising,
    /// This scanner's request after that PDU.
    Request(ScannerId),
    /// The response to it.
    Response,
}

impl Role {
    /// Tells apart the draws of the PDUs that share an id: an advertising PDU, its response, and
    /// each scanner's request.
    fn draw_key(self) -> u64 {
        match self {
            Self::Advertising => 0,
            Self::Response => 1,
            Self::Request(asker) => FIRST_SCANNER_KEY + u64::from(asker.0),
        }
    }
}

/// A PDU, as far as its strength depends on it.
#[derive(Debug, Clone, Copy)]
pub struct Signal<'a> {
    /// The group of the device that sends it, or is asked by it.
    pub group: &'a Group<'a>,
    /// The advertising PDU that it is, or that it follows.
    pub id: PduId,
    /// Which of those.
    pub role: Role,
    /// Its PHY.
    pub phy: Phy,
    /// When it starts.
    pub start: Instant,
}

impl<'a> Signal<'a> {
    /// The signal of something that is `sent`.
    #[inline]
    pub fn new(group: &'a Group<'a>, id: PduId, role: Role, sent: Transmission) -> Self {
        Self { group, id, role, phy: sent.phy, start: sent.start }
    }

    /// The radio that sends it.
    pub fn sender(self) -> Actor {
        match self.role {
            Role::Request(scanner) => Actor::Scanner(scanner),
            Role::Advertising | Role::Response => Actor::Device(self.id.device),
        }
    }
}

/// The paths between the radios of one run.
#[derive(Debug, Clone, Copy)]
pub struct Links<'a> {
    /// The radios.
    pub setup: &'a Setup,
    /// Whether any device has a place.
    pub is_placed: bool,
    /// Whether any scanner moves.
    pub has_moving_scanner: bool,
    /// The run's draws.
    pub draws: Draws<'a>,
}

impl Links<'_> {
    /// A PDU at a scanner that did not send it.
    pub fn at_scanner(&self, signal: Signal<'_>, scanner: ScannerId) -> Arrival {
        let Signal { group, id, role, phy, start } = signal;
        let faded = |level: Dbm, purpose| {
            let draws = || id.draws_at(self.draws, purpose, scanner);
            (level + normal(self.setup.path_loss.fading, draws)).bounded()
        };
        let sent = |purpose| {
            let level = self.unfaded(group, id.device, group.settings.tx_power, scanner, start);
            level.map_or_else(|| group.rssi(self.draws, id.device), |level| faded(level, purpose))
        };
        let level = match role {
            Role::Advertising => sent(Purpose::Fading),
            Role::Response => sent(Purpose::ResponseFading),
            Role::Request(_) if !self.is_placed => Dbm::USUAL,
            Role::Request(asker) => {
                let draws = || {
                    id.draws_at(self.draws, Purpose::RequestFading, asker)
                        .child(FIRST_SCANNER_KEY + u64::from(scanner.0))
                };
                (self.between(asker, scanner, start) + normal(self.setup.path_loss.fading, draws))
                    .bounded()
            }
        };
        Arrival { start, level, phy }
    }

    /// A scanner's request at the device that it asks, if that has a place.
    pub fn at_device(&self, request: Signal<'_>, asker: ScannerId) -> Option<Dbm> {
        let Signal { group, id, start, .. } = request;
        let path_loss = &self.setup.path_loss;
        let tx_power = self.setup.scanners[asker.index()].tx_power;
        let level = self.unfaded(group, id.device, tx_power, asker, start)?;
        let draws = || id.draws_at(self.draws, Purpose::RequestFading, asker);
        Some((level + normal(path_loss.fading, draws)).bounded())
    }

    /// A packet of a link at the radio that it is for. As with a request, its strength at a device
    /// with no place is not known.
    pub fn of_link_packet(&self, packet: Signal<'_>, to: Actor) -> Option<Dbm> {
        match (to, packet.role) {
            (Actor::Scanner(initiator), _) => Some(self.at_scanner(packet, initiator).level),
            (Actor::Device(_), Role::Request(initiator)) => self.at_device(packet, initiator),
            (Actor::Device(_), _) => None,
        }
    }

    /// Something that overlaps a request, at the device that is asked. A device with no place
    /// meets it as the asker does.
    pub fn beside_request(
        &self,
        other: Signal<'_>,
        request: Signal<'_>,
        asker: ScannerId,
    ) -> Arrival {
        let device = request.id.device;
        let Some(here) = self.position_at(request.group, device, other.start) else {
            return self.at_scanner(other, asker);
        };
        let unfaded = match other.role {
            Role::Request(sender) => {
                let tx_power = self.setup.scanners[sender.index()].tx_power;
                Some(self.across(here, device, tx_power, sender, other.start))
            }
            Role::Advertising | Role::Response => self.between_devices(other, device, here),
        };
        let fading = || normal(self.setup.path_loss.fading, || self.fading_draws(other, device));
        let level = match unfaded {
            Some(level) => (level + fading()).bounded(),
            None => other.group.rssi(self.draws, other.id.device),
        };
        Arrival { start: other.start, level, phy: other.phy }
    }

    /// No PDU that a device starts at or after `from` is stronger than this at a scanner.
    pub fn strongest(
        &self,
        group: &Group<'_>,
        device: DeviceId,
        scanner: ScannerId,
        from: Instant,
    ) -> Dbm {
        let Some(here) = self.position_at(group, device, from) else {
            return group.rssi(self.draws, device);
        };
        let settings = group.settings;
        let speed = settings.speed.relative_to(self.setup.scanners[scanner.index()].speed);
        let nearest = here.nearest(speed, self.scanner_position(scanner, from));
        let level = self.across(nearest, device, settings.tx_power, scanner, from);
        (level + Decibels(LARGEST_NORMAL * self.setup.path_loss.fading.0)).bounded()
    }

    /// Whether all the PDUs of a group's device are equally strong.
    pub fn is_steady(&self, group: &Group<'_>) -> bool {
        let settings = group.settings;
        let is_still = settings.speed.is_still() && !self.has_moving_scanner;
        settings.place.is_none() || (self.setup.path_loss.fading.0 == 0.0 && is_still)
    }

    /// Where a device is at time zero, if it has a place.
    pub fn position(&self, group: &Group<'_>, device: DeviceId) -> Option<Position> {
        let region = group.settings.place.as_ref()?.region(group.member(device));
        Some(region.drawn(|| self.draws.device(device, Purpose::Place)))
    }

    fn position_at(&self, group: &Group<'_>, device: DeviceId, at: Instant) -> Option<Position> {
        Some(self.position(group, device)?.moved(group.settings.speed, at))
    }

    /// A device's signal at another that is `here`, before fading, if its sender has a place.
    fn between_devices(
        &self,
        signal: Signal<'_>,
        receiver: DeviceId,
        here: Position,
    ) -> Option<Dbm> {
        let sender = signal.id.device;
        let there = self.position_at(signal.group, sender, signal.start)?;
        let path_loss = &self.setup.path_loss;
        let median = path_loss.median(signal.group.settings.tx_power, there.distance(here));
        Some(median + self.shadowing(Actor::Device(sender), Actor::Device(receiver)))
    }

    pub(crate) fn scanner_position(&self, scanner: ScannerId, at: Instant) -> Position {
        let settings = &self.setup.scanners[scanner.index()];
        // A node has one place, which is its advertiser's if it has both roles.
        let draws = || match settings.shares {
            Some(device) => self.draws.device(device, Purpose::Place),
            None => self.draws.scanner(scanner, Purpose::ScannerPlace),
        };
        settings.region().drawn(draws).moved(settings.speed, at)
    }

    /// The shadowing between the radios that have two roles.
    fn shadowing(&self, a: Actor, b: Actor) -> Decibels {
        normal(self.setup.path_loss.shadowing, || {
            self.shadowing_draws(self.radio(a), self.radio(b))
        })
    }

    /// The radio that has a role. One with both roles goes by its advertiser.
    pub(crate) fn radio(&self, role: Actor) -> Actor {
        match role {
            Actor::Scanner(id) => {
                self.setup.scanners[id.index()].shares.map_or(role, Actor::Device)
            }
            Actor::Device(_) => role,
        }
    }

    /// The draws of the shadowing between two radios.
    #[inline(always)]
    pub(crate) fn shadowing_draws(&self, a: Actor, b: Actor) -> Stream {
        // The pair is named in one order, so that its shadowing is the same both ways.
        match (a, b) {
            (Actor::Device(a), Actor::Device(b)) => {
                self.draws.device(a.min(b), Purpose::DeviceShadowing).child(a.max(b).0.into())
            }
            (Actor::Scanner(a), Actor::Scanner(b)) => {
                self.draws.scanner(a.min(b), Purpose::ScannerShadowing).child(a.max(b).0.into())
            }
            (Actor::Device(device), Actor::Scanner(scanner))
            | (Actor::Scanner(scanner), Actor::Device(device)) => {
                self.draws.device(device, Purpose::Shadowing).child(scanner.0.into())
            }
        }
    }

    /// The draws of a signal's fading at a device that it is not meant for.
    fn fading_draws(&self, signal: Signal<'_>, receiver: DeviceId) -> Stream {
        let draws = signal.id.draws(self.draws, Purpose::OverlapFading);
        draws.child(signal.role.draw_key()).child(receiver.0.into())
    }

    /// The strength before fading, either way, between a scanner and a device that has a place.
    pub fn unfaded(
        &self,
        group: &Group<'_>,
        device: DeviceId,
        tx_power: Dbm,
        scanner: ScannerId,
        at: Instant,
    ) -> Option<Dbm> {
        let position = self.position_at(group, device, at)?;
        Some(self.across(position, device, tx_power, scanner, at))
    }

    /// A device's strength at a scanner at zero, before any fading.
    pub(crate) fn before_fading(&self, group: &Group<'_>, device: DeviceId, at: ScannerId) -> Dbm {
        let level = self.unfaded(group, device, group.settings.tx_power, at, Instant::ZERO);
        level.unwrap_or_else(|| group.rssi(self.draws, device))
    }

    fn across(
        &self,
        position: Position,
        device: DeviceId,
        tx_power: Dbm,
        scanner: ScannerId,
        at: Instant,
    ) -> Dbm {
        let distance = position.distance(self.scanner_position(scanner, at));
        self.setup.path_loss.median(tx_power, distance)
            + self.shadowing(Actor::Device(device), Actor::Scanner(scanner))
    }

    fn between(&self, sender: ScannerId, receiver: ScannerId, at: Instant) -> Dbm {
        let tx_power = self.setup.scanners[sender.index()].tx_power;
        let distance =
            self.scanner_position(sender, at).distance(self.scanner_position(receiver, at));
        self.setup.path_loss.median(tx_power, distance)
            + self.shadowing(Actor::Scanner(sender), Actor::Scanner(receiver))
    }
}
