//! What both engines work out once for a point.

use ble_des_core::draw::{Draws, Keys};
use ble_des_core::{Actor, DeviceId, Instant, Peer, ScannerId, Seed};
use ble_gap::params::{Floor, Mode, NodeRoles, Scanner, Setup};
use ble_gap::{AdvertiserSet, Group, Links, PduId, Role, Signal, Transmission};
use ble_phy::{Fate, Receiver};

/// A point's radios, ready for any of its runs.
#[derive(Debug, Clone)]
pub struct PreparedPoint<'a> {
    pub(crate) setup: &'a Setup,
    pub(crate) advertisers: AdvertiserSet<'a>,
    pub(crate) receivers: Vec<Receiver>,
    pub(crate) keys: Keys,
    pub(crate) has_capture: bool,
    pub(crate) has_range: bool,
    pub(crate) is_placed: bool,
    has_moving_scanner: bool,
    pub(crate) floor: Option<Floor>,
    /// When all that a run waits for has fallen silent for good.
    pub(crate) silent_from: Instant,
    /// The nodes that advertise, which have the last of the devices, in order.
    advertising_nodes: Vec<NodeRoles>,
    /// The same for the nodes that scan.
    scanning_nodes: Vec<NodeRoles>,
}

impl<'a> PreparedPoint<'a> {
    /// Prepares a point.
    pub fn new(setup: &'a Setup, seed: Seed) -> Self {
        Self {
            setup,
            advertisers: AdvertiserSet::new(setup),
            receivers: setup.scanners.iter().map(Scanner::receiver).collect(),
            keys: Keys::new(seed),
            advertising_nodes: setup.each_node().filter(|node| node.device.is_some()).collect(),
            scanning_nodes: setup.each_node().filter(|node| node.scanner.is_some()).collect(),
            has_capture: setup.has_capture(),
            has_range: setup.has_range(),
            is_placed: setup.is_placed(),
            has_moving_scanner: setup.scanners.iter().any(|it| !it.speed.is_still()),
            floor: setup.floor(),
            silent_from: setup.silent_after().map_or(Instant::NEVER, |time| Instant::ZERO + time),
        }
    }

    pub(crate) fn horizon(&self) -> Instant {
        Instant::ZERO + self.setup.horizon
    }

    #[inline]
    pub(crate) fn scanners(&self) -> impl Iterator<Item = ScannerId> + use<> {
        (0..self.receivers.len() as u32).map(ScannerId)
    }

    /// [`Setup::node_of`] an advertiser, without a search.
    pub(crate) fn node_of_device(&self, id: DeviceId) -> Option<NodeRoles> {
        let first = self.advertising_nodes.first()?.device?;
        self.advertising_nodes.get(id.index().checked_sub(first.index())?).copied()
    }

    /// The same for a scanner.
    pub(crate) fn node_of_scanner(&self, id: ScannerId) -> Option<NodeRoles> {
        let first = self.scanning_nodes.first()?.scanner?;
        self.scanning_nodes.get(id.index().checked_sub(first.index())?).copied()
    }

    /// [`Setup::peer`], without a search.
    pub(crate) fn peer(&self, role: Actor) -> Peer {
        let node = match role {
            Actor::Device(id) => self.node_of_device(id),
            Actor::Scanner(id) => self.node_of_scanner(id),
        };
        node.map_or_else(|| role.plain_peer(), |node| Peer::Node(node.id))
    }

    /// Whether a run seeks the target, and one other device destroys its every PDU for ever.
    pub(crate) fn is_target_blocked(&self, draws: Draws<'a>) -> bool {
        // A protocol may know of the target without hearing it.
        let is_sought = self.setup.nodes.is_empty()
            || !(self.setup.measures_pairs() || self.setup.has_protocol());
        is_sought && self.is_blocked(draws, DeviceId::TARGET)
    }

    pub(crate) fn links(&self, draws: Draws<'a>) -> Links<'a> {
        let Self { setup, is_placed, has_moving_scanner, .. } = *self;
        Links { setup, is_placed, has_moving_scanner, draws }
    }

    /// Whether one other device destroys every PDU of `victim` for ever.
    pub(crate) fn is_blocked(&self, draws: Draws<'a>, victim: DeviceId) -> bool {
        self.blocks(draws, victim).is_some_and(|blocks| {
            let mut suspects = self.advertisers.groups().iter().filter(|group| is_regular(group));
            suspects.any(|group| group.ids().any(|other| blocks(group, other)))
        })
    }

    /// The test of whether a device does, unless none can.
    pub(crate) fn blocks(
        &self,
        draws: Draws<'a>,
        victim: DeviceId,
    ) -> Option<impl Fn(&Group<'_>, DeviceId) -> bool> {
        let links = self.links(draws);
        let repeats = move |group: &Group<'_>| is_regular(group) && links.is_steady(group);
        let own = self.advertisers.group_of(victim).filter(|group| repeats(group))?;
        let timetable = own.timetable(draws, victim);
        let period = timetable.intervals.periodic;
        let start = own.start(draws, victim, &timetable).at + period;
        let pdus = move || own.layout.transmissions(start, own.layout.order(draws, victim, 0));
        Some(move |group: &Group<'_>, other: DeviceId| {
            let other_period = group.adv_interval(draws, other);
            if other == victim
                || !period.as_nanos().is_multiple_of(other_period.as_nanos())
                || !repeats(group)
            {
                return false;
            }
            let order = group.layout.order(draws, other, 0);
            let timetable = group.timetable(draws, other);
            let mut cursor = group.start(draws, other, &timetable);
            pdus().all(|pdu| {
                timetable.seek(&mut cursor, pdu.start - group.layout.length);
                // A PDU that outlasts a whole period meets the second of these, if it meets any.
                let events = [cursor.at, cursor.at + other_period];
                let event = events.into_iter().find(|&at| group.layout.overlaps(at, order, pdu));
                let hit = event.and_then(|at| {
                    group.layout.transmissions(at, order).find(|it| it.overlaps(pdu))
                });
                hit.is_some_and(|hit| self.destroys(links, (group, other, hit), (own, victim, pdu)))
            })
        })
    }

    /// Whether a PDU of steady strength keeps another from every scanner that could receive it.
    fn destroys(&self, links: Links<'_>, other: Steady<'_>, own: Steady<'_>) -> bool {
        let arrival = |(group, device, pdu): Steady<'_>, scanner| {
            let id = PduId { device, event: 0, slot: 0 };
            links.at_scanner(Signal::new(group, id, Role::Advertising, pdu), scanner)
        };
        let hears =
            |id: &ScannerId| self.setup.scanners[id.index()].deafness(own.0.settings).is_none();
        let receivers = (0..).map(ScannerId).zip(&self.receivers).filter(|(id, _)| hears(id));
        let fates = receivers.map(|(scanner, receiver)| {
            receiver
                .harm(arrival(own, scanner), [arrival(other, scanner)])
                .unwrap_or(Fate::Received)
        });
        fates.max() == Some(Fate::Collided)
    }
}

/// A PDU whose strength depends only on its sender.
type Steady<'a> = (&'a Group<'a>, DeviceId, Transmission);

/// Whether all the events of a group's devices are alike and evenly spaced.
fn is_regular(group: &Group<'_>) -> bool {
    let settings = group.settings;
    group.is_steady
        && settings.delay_choices() == 1
        && !matches!(settings.mode, Mode::Cycle(_) | Mode::Custom(_))
        && settings.clock_ppm.0 == 0.0
        && settings.burst.is_none()
        && settings.messages.is_none()
        && group.layout.is_fixed()
}
