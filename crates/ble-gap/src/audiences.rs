//! Which scanners a node's PDU may be strong enough for, and which other PDUs may harm it there.
//!
//! In a large network, most scanners are far too distant, and so are most of the PDUs that overlap
//! one. Bounds on their strengths rule those out. That never changes a PDU's fate where it is sensed.

use std::ops::Range;

use ble_des_core::draw::{Purpose, Stream};
use ble_des_core::{Actor, DeviceId, Instant, ScannerId};
use ble_phy::{Dbm, Decibels, Fate, LARGEST_NORMAL, Position, Receiver, at_most};

use crate::{Group, Links, Role, Signal};

/// Among fewer scanners than this, the bounds would cost more than they save.
const FEWEST_SCANNERS: usize = 16;
/// The lists are begun afresh once they hold this many entries, of 12 bytes each.
const MOST_ENTRIES: usize = 1 << 21;
/// A link is in range if it takes no more fading than this many deviations to be sensed, which
/// about one PDU in six has.
const FADING_IN_RANGE: f64 = 1.0;

/// A scanner that a device may reach.
#[derive(Debug, Clone, Copy)]
struct Hearer {
    scanner: ScannerId,
    /// Fading must add at least this to a PDU, in dB.
    shortfall: f32,
    /// Its draw must be at least this for that.
    least_luck: at_most::Luck,
}

/// What the bounds need of a device.
#[derive(Debug, Clone, Copy)]
struct Sender {
    device: DeviceId,
    position: Position,
    tx_power: Dbm,
}

impl Sender {
    fn of(links: Links<'_>, group: &Group<'_>, device: DeviceId) -> Self {
        let position = links.position(group, device).unwrap_or_default();
        Self { device, position, tx_power: group.settings.tx_power }
    }
}

/// What they need of a scanner, close together in memory.
#[derive(Debug, Clone, Copy)]
struct Listener {
    position: Position,
    radio: Actor,
    /// The weakest PDU that it senses.
    weakest: Dbm,
}

impl Listener {
    fn of(links: Links<'_>, id: ScannerId) -> Self {
        // No signal is taken to be weaker than the least, so that sensitivity takes them all.
        let sensitivity = links.setup.scanners[id.index()].sensitivity.filter(|it| *it > Dbm::MIN);
        Self {
            position: links.scanner_position(id, Instant::ZERO),
            radio: links.radio(Actor::Scanner(id)),
            weakest: sensitivity.unwrap_or(Dbm(f64::NEG_INFINITY)),
        }
    }

    /// No less than a device's strength here, before fading.
    #[inline(always)]
    fn bound(&self, links: Links<'_>, sender: &Sender) -> Dbm {
        let path_loss = &links.setup.path_loss;
        let draws = || links.shadowing_draws(Actor::Device(sender.device), self.radio);
        at_most::median(path_loss, sender.tx_power, sender.position, self.position)
            + at_most::normal(path_loss.shadowing, draws)
    }
}

/// A PDU that overlaps the one that has ended.
#[derive(Debug, Clone, Copy)]
struct Overlap<'a> {
    signal: Signal<'a>,
    /// Its sender and the draws of its fading, if its strength can be bounded.
    source: Option<(Sender, Stream)>,
}

/// The scanners that each device may reach in one run. A list is made when it is first asked for.
#[derive(Debug, Default)]
pub struct Audiences<'a> {
    listeners: Vec<Listener>,
    /// For each device, its part of `hearers`.
    lists: Vec<Option<Range<usize>>>,
    hearers: Vec<Hearer>,
    /// The PDU that is being taken to its audience, and what overlapped it.
    pdu: Option<Signal<'a>>,
    overlaps: Vec<Overlap<'a>>,
    /// These two are kept only for their memory.
    shortfalls: Vec<f32>,
    places: Vec<u32>,
}

impl<'a> Audiences<'a> {
    /// Forgets the last run.
    pub fn clear(&mut self) {
        self.listeners.clear();
        self.lists.clear();
        self.hearers.clear();
    }

    /// Whether it can rule scanners out for a group's PDUs. Nothing may move.
    #[inline]
    pub fn serves(links: Links<'_>, group: &Group<'_>) -> bool {
        group.node.is_some()
            && group.chains.is_none()
            && links.setup.scanners.len() >= FEWEST_SCANNERS
            && group.settings.standing_place().is_some()
            && !links.has_moving_scanner
    }

    /// Takes an advertising PDU of a group that it serves, which has just ended, with all that
    /// overlapped it. Adds each scanner that may sense it to `audience`, in order.
    pub fn begin(
        &mut self,
        links: Links<'_>,
        pdu: Signal<'a>,
        others: impl Iterator<Item = Signal<'a>>,
        audience: &mut Vec<ScannerId>,
    ) {
        let fading_draws = |signal: Signal<'_>| signal.id.draws(links.draws, Purpose::Fading);
        self.pdu = Some(pdu);
        self.overlaps.extend(others.map(|signal| {
            let is_served = signal.role == Role::Advertising && Self::serves(links, signal.group);
            let sender = is_served.then(|| Sender::of(links, signal.group, signal.id.device));
            Overlap { signal, source: sender.map(|sender| (sender, fading_draws(signal))) }
        }));

        let list = self.list(links, pdu.group, pdu.id.device);
        let list = &self.hearers[list];
        let draws = fading_draws(pdu);
        let draws = |hearer: &Hearer| draws.child(hearer.scanner.0.into());
        let is_lucky = |hearer: &Hearer| at_most::Luck::of(draws(hearer)) >= hearer.least_luck;
        let lucky = sift(list.iter().map(is_lucky), &mut self.places).map(|place| &list[place]);
        let gain = |hearer| at_most::normal(links.setup.path_loss.fading, || draws(hearer));
        audience.extend(lucky.filter(|it| gain(it).0 >= it.shortfall.into()).map(|it| it.scanner));
    }

    /// Whether a PDU is being taken to its audience.
    #[inline]
    pub fn has_pdu(&self) -> bool {
        self.pdu.is_some()
    }

    /// What keeps that PDU from one of them, which has listened to all of it.
    #[inline(never)]
    pub fn harm(&self, links: Links<'_>, scanner: ScannerId, receiver: &Receiver) -> Option<Fate> {
        let listener = &self.listeners[scanner.index()];
        let bound = |other: &Overlap<'_>| {
            let (sender, draws) = other.source.as_ref()?;
            let fading = links.setup.path_loss.fading;
            let gain = at_most::normal(fading, || draws.child(scanner.0.into()));
            Some((listener.bound(links, sender) + gain).bounded())
        };
        let arrival = |other: &Overlap<'_>| links.at_scanner(other.signal, scanner);
        let own = links.at_scanner(self.pdu?, scanner);
        receiver.harm_among_many(own, &self.overlaps, bound, arrival)
    }

    /// That PDU has been taken to all of them.
    pub fn end(&mut self) {
        self.pdu = None;
        self.overlaps.clear();
    }

    /// Those of the `wanted` scanners that are in range of a device at zero.
    pub fn in_range(
        &mut self,
        links: Links<'_>,
        group: &Group<'_>,
        device: DeviceId,
        wanted: &[bool],
    ) -> Vec<ScannerId> {
        let fading = group.settings.place.as_ref().map_or(0.0, |_| links.setup.path_loss.fading.0);
        let gain = Decibels(FADING_IN_RANGE * fading);
        let is_in_range = |scanner: &ScannerId| {
            let level = links.before_fading(group, device, *scanner) + gain;
            links.setup.scanners[scanner.index()].receiver().senses(level, group.layout.phy)
        };
        let is_wanted = |scanner: &ScannerId| wanted[scanner.index()];
        if !Self::serves(links, group) {
            let all = (0..wanted.len() as u32).map(ScannerId);
            return all.filter(is_wanted).filter(is_in_range).collect();
        }
        let list = self.list(links, group, device);
        let near = self.hearers[list].iter().filter(|it| f64::from(it.shortfall) <= gain.0);
        near.map(|it| it.scanner).filter(is_wanted).filter(is_in_range).collect()
    }

    /// A device's part of `hearers`.
    fn list(&mut self, links: Links<'_>, group: &Group<'_>, device: DeviceId) -> Range<usize> {
        let known = self.lists.get(device.index()).cloned().flatten();
        known.unwrap_or_else(|| self.add_list(links, Sender::of(links, group, device)))
    }

    fn add_list(&mut self, links: Links<'_>, sender: Sender) -> Range<usize> {
        if self.hearers.len() > MOST_ENTRIES {
            self.lists.clear();
            self.hearers.clear();
        }
        if self.listeners.is_empty() {
            let scanners = (0..links.setup.scanners.len() as u32).map(ScannerId);
            self.listeners.extend(scanners.map(|id| Listener::of(links, id)));
        }
        let fading = links.setup.path_loss.fading;
        let shortfall = |it: &Listener| (it.weakest.0 - it.bound(links, &sender).0) as f32;
        self.shortfalls.clear();
        self.shortfalls.extend(self.listeners.iter().map(shortfall));
        let is_possible = |shortfall: &f32| f64::from(*shortfall) <= LARGEST_NORMAL * fading.0;
        let possible = sift(self.shortfalls.iter().map(is_possible), &mut self.places);

        let first = self.hearers.len();
        self.hearers.extend(possible.map(|place| {
            let shortfall = self.shortfalls[place];
            let least_luck = at_most::Luck::needed(fading, Decibels(shortfall.into()));
            Hearer { scanner: ScannerId(place as u32), shortfall, least_luck }
        }));
        self.lists.resize(self.lists.len().max(sender.device.index() + 1), None);
        self.lists[sender.device.index()] = Some(first..self.hearers.len());
        first..self.hearers.len()
    }
}

/// The places of the items that are to be kept. It has no branch, which would be taken at random.
#[inline(always)]
fn sift<I: ExactSizeIterator<Item = bool>>(
    is_kept: I,
    places: &mut Vec<u32>,
) -> impl Iterator<Item = usize> + use<'_, I> {
    places.resize(places.len().max(is_kept.len()), 0);
    let places = places.as_mut_slice();
    let mut kept = 0;
    for (place, is_kept) in is_kept.enumerate() {
        places[kept] = place as u32;
        kept += usize::from(is_kept);
    }
    places[..kept].iter().map(|place| *place as usize)
}
